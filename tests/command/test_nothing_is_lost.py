"""The first rule: the command never destroys what it did not write."""

import errno
import itertools
import json
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stnoise._command.results.locks import locked
from stnoise._command.results.manifest import read_manifest
from stnoise._command.running import runner

OUT = Path("results")
TABLE = "panel,series,x,value,stderr\na,curve,0,{},\n"


@pytest.fixture
def pretend(monkeypatch):
    """A stand-in for kernels. A run writes the `files`, each with a number of its own."""
    plan = mock.Mock(files=["data.csv"], error=None, numbers=itertools.count())

    def run(execution, kernel, _):
        out_dir = json.loads((kernel.scratch / "orders.json").read_bytes())["out_dir"]
        for name in plan.files:
            path = Path(out_dir, name)
            path.parent.mkdir(exist_ok=True)
            path.write_text(TABLE.format(next(plan.numbers)))
        return plan.error

    monkeypatch.setattr(runner, "_papermill", run)
    pictures = {"summary.png": b"png", "summary.pdf": b"pdf"}
    monkeypatch.setattr("stnoise._command.results.picture.draw_summary", lambda _: pictures)
    monkeypatch.setattr("stnoise._command.compare.folders.draw", lambda *_: b"png")
    return plan


def visible(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and ".stnoise" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


NOTEBOOKS = ["neurons/study.ipynb", "lasers/study.ipynb", "other.ipynb"]
OUTPUTS = ["data.csv", "deep/data.csv", "summary.csv"]
USERS_NAMES = [
    *OUTPUTS,
    "summary.png",
    "compare/data.png",
    "moved-aside/1/data.csv",
    "notebooks/study.ipynb",
    "notebooks/study.failed.ipynb",
    "notebooks/study-files/data.csv",
    "notebooks/study-failed/data.csv",
    "n=1/data.csv",
    "n=1/notebooks/study.ipynb",
]
runs = st.fixed_dictionaries(
    {
        "notebook": st.sampled_from(NOTEBOOKS),
        "options": st.sampled_from(["", "--resume", "--sweep n=1", "--sweep n=1,2 --part 1/2"]),
        "files": st.lists(st.sampled_from(OUTPUTS), unique=True),
        "error": st.sampled_from([None, None, "it failed"]),
        "killed_at": st.none() | st.integers(0, 12),
    }
)
steps = st.one_of(runs, st.sampled_from(USERS_NAMES), st.sampled_from(["manifest", "compare"]))


def kill_at(number, run):
    """Leave the results as they are at that move of a file, as if `run` had died there."""
    moves = itertools.count()

    def replace(source, target, replace=os.replace):
        if next(moves) == number:
            shutil.copytree(OUT, "at the kill")
        replace(source, target)

    with mock.patch("os.replace", replace):
        run()
    if os.path.exists("at the kill"):
        shutil.rmtree(OUT)
        os.rename("at the kill", OUT)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(history=st.lists(steps, min_size=6, max_size=14))
def test_every_byte_that_the_user_wrote_is_still_somewhere(
    command, write_notebook, pretend, history
):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in NOTEBOOKS:
            Path(name).parent.mkdir(exist_ok=True)
            write_notebook(Path(name), parameters="n = 0\nout_dir = ''")
        users = set()

        def save(path, content):
            if path.exists():  # The user may overwrite their own work.
                users.discard(path.read_bytes())
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            users.add(content)

        for number, step in enumerate(history):
            if step == "compare":
                command("compare", OUT, OUT)
            elif step == "manifest":
                entries = {k: {**v, "note": number} for k, v in read_manifest(OUT).items()}
                edited = {"format_version": 1, "notebooks": entries, "note": number}
                save(OUT / "manifest.json", json.dumps(edited).encode())
            elif isinstance(step, str):
                save(OUT / step, TABLE.format(f"{number}.5").encode())
            else:
                pretend.files, pretend.error = step["files"], step["error"]

                def run(step=step):
                    result = command("reproduce", step["notebook"], *step["options"].split())
                    assert result.code in (0, bool(step["error"])), result.err

                kill_at(step["killed_at"], run)
            assert users <= set(visible(OUT).values())


def test_a_rerun_replaces_its_own_files_and_says_where_others_went(
    command, write_notebook, pretend
):
    write_notebook(Path("study.ipynb"))
    pretend.files = ["data.csv", "extra.csv"]
    for _ in range(2):
        assert not command("reproduce", "study.ipynb").err
    assert len(visible(OUT)) == 4

    (OUT / "notebooks/study.ipynb").write_text("my notes")
    (OUT / "data.csv").unlink()
    (OUT / "data.csv").mkdir()
    (OUT / "data.csv/mine.txt").write_text("mine")
    pretend.files = ["data.csv"]
    result = command("reproduce", "study.ipynb", "-p", "tau", 3)
    aside = OUT / "moved-aside/1"
    assert visible(aside) == {"notebooks/study.ipynb": b"my notes", "data.csv/mine.txt": b"mine"}
    assert str(aside / "data.csv") in result.err and str(aside / "notebooks") in result.err
    assert "did not write extra.csv" in result.out and "(tau 3.0 against 20.0 before)" in result.out


def test_a_file_gives_way_to_a_folder(command, write_notebook, pretend):
    write_notebook(Path("study.ipynb"))
    OUT.mkdir()
    (OUT / "deep").write_text("mine")
    pretend.files = ["deep/data.csv"]
    assert command("reproduce", "study.ipynb").code == 0
    assert visible(OUT / "moved-aside/1") == {"deep": b"mine"}


def test_two_notebooks_of_one_name_both_survive(command, write_notebook, pretend):
    for name in "neurons", "lasers":
        Path(name).mkdir()
        write_notebook(Path(name, "study.ipynb"), f"print({name!r})")
    command("reproduce", "neurons/study.ipynb")
    first = visible(OUT)
    assert command("reproduce", "lasers/study.ipynb", "--resume").code == 0
    assert visible(OUT / "moved-aside/1") == first
    assert "lasers" in (OUT / "notebooks/study.ipynb").read_text()


def test_two_notebooks_that_write_the_same_name_keep_both_files(command, write_notebook, pretend):
    for name in "a", "b":
        write_notebook(Path(f"{name}.ipynb"))
    result = command("reproduce", "a.ipynb", "b.ipynb")
    moved = OUT / "notebooks/a-files/data.csv"
    assert result.code == 0 and f"that a wrote is kept as {moved}" in result.err
    assert (moved.read_text(), (OUT / "data.csv").read_text()) == (TABLE.format(0), TABLE.format(1))
    assert command("reproduce", "a.ipynb", "b.ipynb", "--resume").out.count("skipped") == 2

    command("reproduce", "a.ipynb")
    tables = {name: data.decode() for name, data in visible(OUT).items() if name.endswith("csv")}
    assert tables == {"data.csv": TABLE.format(2), "notebooks/b-files/data.csv": TABLE.format(1)}


def test_a_released_folder_loses_nothing(command, pretend, no_kernels):
    (OUT / "seed=1").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("data") / "manifest_v1.json", OUT / "seed=1/manifest.json")
    heading = b"folder,notebook,tau,status,agrees,disagrees,too_few,differs\r\n"
    (OUT / "summary.csv").write_bytes(heading)
    before, entries = visible(OUT), read_manifest(OUT / "seed=1")
    assert command("reproduce", "02", "--sweep", "seed=1").code == 0
    assert set(before.values()) <= set(visible(OUT).values())
    assert read_manifest(OUT / "seed=1")["01_first"] == entries["01_first"]


def test_the_files_of_a_failed_run_and_those_beside_out_dir_are_kept(command, write_notebook):
    code = (
        "out_dir.joinpath('in.txt').write_text('in')\n"
        "out_dir.parent.joinpath('above.txt').write_text('above')\n"
        "assert isinstance(data, Path) and not fails"
    )
    declared = "from pathlib import Path\nfails = True\ndata = Path('a')\nout_dir = Path('output')"
    write_notebook(Path("mine.ipynb"), code, parameters=declared)
    failed = command("reproduce", "mine.ipynb")
    kept = OUT / "notebooks/mine-failed"
    assert failed.code == 1 and f"are in {kept}" in failed.err
    assert sorted(path.name for path in kept.iterdir()) == ["above.txt", "in.txt"]

    result = command("reproduce", "mine.ipynb", "-p", "fails", "false", "-p", "data", "b.csv")
    assert result.code == 0 and not kept.exists()
    assert sorted(path.name for path in OUT.rglob("*.txt")) == ["above.txt", "in.txt"]


@pytest.mark.skipif(os.name != "posix", reason="replaces flock")
def test_a_lock_from_another_host_is_passed_or_named(tmp_path, monkeypatch, recwarn):
    monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(errno.ENOSYS, "No flock")))
    lock = tmp_path / ".stnoise/command.lock"
    with locked(tmp_path, "command"):
        left_by_a_kill = lock.read_text().replace(os.uname().nodename, "another-host")
    lock.write_text(left_by_a_kill)
    try:
        with locked(tmp_path, "command"):
            return
    except ValueError as refusal:
        assert f"delete {lock}" in str(refusal)
    lock.unlink()
    with locked(tmp_path, "command"):
        assert lock.exists()
