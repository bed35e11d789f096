"""The command with real kernels."""

import csv
import errno
import hashlib
import json
import os
import shutil
import signal
import sys
import threading
from pathlib import Path
from unittest.mock import Mock

import nbformat
import psutil
import pytest

from stnoise._command.catalog import read_notebook
from stnoise._command.results import collect, manifest
from stnoise._command.results.manifest import read_manifest
from stnoise._command.running import progress, runner

DATA = Path(__file__).with_name("data")
OUT = Path("results")
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

HANG = """\
import os, pathlib, subprocess, sys, time
pathlib.Path(out_dir, "fig.csv").write_text("half")
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
pathlib.Path("starting").write_text(f"{os.getpid()} {child.pid}")
os.rename("starting", "started")
time.sleep(600)
"""


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    """A file that stands in for the package's sources, which a test may edit."""
    path = tmp_path / "package" / "model.py"
    path.parent.mkdir()
    path.write_bytes(b"x = 1\n")
    monkeypatch.setattr(manifest, "PACKAGE", path.parent)
    # The command hashes the sources once, but here many commands share a process.
    monkeypatch.setattr(manifest, "fingerprint", manifest.fingerprint.__wrapped__)
    return path


def contents(folder):
    """The files of a results folder, without the command's hidden bookkeeping."""
    files = [path for path in folder.rglob("*") if path.is_file() and ".stnoise" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_writes_figures_notebook_and_a_repeatable_manifest(command, tmp_path):
    arguments = ["reproduce", "01", "--params", DATA / "parameters_v1.yaml", "-p", "seed", 2**100]
    assert command(*arguments).code == 0
    written = contents(OUT)
    figures = ["fig.csv", "fig.pdf", "fig.png"]
    assert sorted(written) == [*figures, "manifest.json", "notebooks/01_first.ipynb"]
    assert written["fig.csv"].decode() == repr((2.5, 100_000, "euler", 2**100))
    assert not any(tmp_path.name.encode() in data for data in written.values())

    entry = read_manifest(OUT)["01_first"]
    assert entry["seed"] == 2**100
    assert entry["files"] == dict.fromkeys(figures, hashlib.sha256(written["fig.csv"]).hexdigest())
    [verdict] = entry["verdicts"]
    assert verdict.pop("detail").startswith("1,000 realizations; 1 point, 0.0 standard errors")
    assert verdict == {"name": "variance", "outcome": "agrees"}

    other = Path("{résultats} 'b'/c")
    assert command(*arguments, "--out", other).code == 0
    assert (other / "manifest.json").read_bytes() == written["manifest.json"]


def test_a_failure_keeps_earlier_results_and_stops_no_other_notebook(command):
    OUT.mkdir()
    shutil.copy(DATA / "manifest_v1.json", OUT / "manifest.json")
    (OUT / "notebooks").mkdir()
    for name in ("fig.csv", "notebooks/01_first.ipynb"):
        (OUT / name).write_text("earlier")
    earlier = read_manifest(OUT)["01_first"]

    result = command("reproduce", "-p", "method", "raise")
    assert result.code == 1
    assert "ValueError: dt is past the limit" in result.err
    written = contents(OUT)
    assert written["fig.csv"] == written["notebooks/01_first.ipynb"] == b"earlier"
    assert "fig.png" not in written
    assert b"traceback" in written["notebooks/01_first.failed.ipynb"]
    assert list(read_manifest(OUT)) == ["01_first", "02_second"]
    assert read_manifest(OUT)["01_first"] == earlier


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("import os; os._exit(7)", "died in cell 3: it exited with code 7"),
        pytest.param("import os; os.kill(os.getpid(), 9)", "memory runs out", marks=posix),
        pytest.param("import os; os.kill(os.getpid(), 11)", "Segmentation fault", marks=posix),
        ("%nonsense", "UsageError: Line magic function `%nonsense` not found"),
        ("exit(4)", "raised SystemExit: 4"),
        ("raise SystemExit(0)", "did not write fig.png"),
    ],
)
def test_a_notebook_can_fail_without_an_ordinary_exception(
    command, notebooks, write_notebook, cell, message
):
    write_notebook(notebooks / "03_bad.ipynb", cell, figures=["fig"])
    result = command("reproduce", "03")
    assert result.code == 1
    assert message in result.err
    assert list(contents(OUT)) == ["notebooks/03_bad.failed.ipynb"]


def test_resume_skips_only_what_is_unchanged(command, notebooks, source, monkeypatch):
    arguments = ["reproduce", "01", "--resume", "-p", "method", "wrong"]
    assert command(*arguments).code == 1
    monkeypatch.setattr(runner, "execute", Mock(side_effect=OSError("runs again")))

    skipped = command(*arguments, "-p", "tau", "2e1")
    assert skipped.code == 1
    assert "skipped" in skipped.out
    assert "DISAGREES | variance" in skipped.out
    assert "runs again" in command(*arguments, "-p", "seed", 1).err
    assert "runs again" in command(*arguments[:2], *arguments[3:]).err

    for path, old, new, reruns in [
        (OUT / "fig.csv", b"20.0", b"21.0", True),
        (OUT / "fig.pdf", None, None, True),
        (OUT / "notebooks/01_first.ipynb", None, None, True),
        (OUT / "manifest.json", b'"numpy": "', b'"numpy": "0', True),
        (notebooks / "01_first.ipynb", b"(10, 1)", b"(11, 1)", True),
        (notebooks / "01_first.ipynb", b"A title", b"New words", False),
        (source, b"1", b"2", True),
        (source, b"\n", b"\r\n", False),
    ]:
        original = path.read_bytes()
        path.write_bytes(original.replace(old, new)) if old else path.unlink()
        assert ("runs again" in command(*arguments).err) == reruns, (path, old)
        path.write_bytes(original)


def test_a_sweep_has_a_folder_and_a_row_for_each_combination(command):
    result = command("reproduce", "01", "--sweep", "tau=0.5", "--sweep", "method=few,=1+../x")
    assert result.code == 0
    assert "too few realizations to judge | variance" in result.out
    with (OUT / "summary.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["method"], row["status"], row["agrees"], row["too_few"]) for row in rows] == [
        ("few", "finished", "0", "1"),
        ("'=1+../x", "finished", "1", "0"),
    ]
    assert (OUT / rows[1]["folder"] / "fig.csv").read_text() == repr((0.5, 1000, "=1+../x", 0))

    again = command("reproduce", "01", "--sweep", "tau=0.5", "--sweep", "method=few", "--resume")
    assert again.code == 0
    assert "skipped" in again.out


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_as_many_notebooks_run_at_once_as_jobs_allows(command, monkeypatch, jobs):
    """Stand-ins for the kernels end only once `jobs` of them have met, so no timing is involved."""
    meeting = threading.Barrier(jobs, timeout=60)
    places = threading.Semaphore(jobs)

    def run(*_):
        assert places.acquire(blocking=False)
        meeting.wait()
        places.release()

    monkeypatch.setattr(runner, "_papermill", run)
    result = command("reproduce", "02", "--sweep", "seed=1,2,3,4,5,6", "--jobs", jobs)
    assert result.code == 0 and "6 of 6 finished" in result.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}', "newer"),
        ('{"format_version": 1, "noteb', "damaged"),
        ('{"format_version": 1, "notebooks": {"a": {}}}', "damaged"),
        ("[]", "damaged"),
    ],
)
def test_a_manifest_that_is_not_understood_is_left_alone(command, text, message):
    OUT.mkdir()
    (OUT / "manifest.json").write_text(text)
    result = command("reproduce")
    assert result.code == 2
    assert message in result.err
    assert contents(OUT) == {"manifest.json": text.encode()}


def test_the_kernel_is_this_interpreter_with_the_options_and_shows_progress(
    command, notebooks, write_notebook, monkeypatch
):
    spec = Path("jupyter/kernels/python3/kernel.json")
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "x", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(Path("jupyter").resolve()))
    connect = Mock()
    monkeypatch.setattr("stnoise._ensemble.executors.connect", connect)

    def show(progress, show=progress.Progress.show):
        reported = progress.path.read_bytes()
        show(progress)
        if reported:
            Path("shown").touch()

    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(progress.Progress, "show", show)
    write_notebook(
        notebooks / "03_long.ipynb",
        "import os, sys, time\n"
        "with open(os.environ['STNOISE_PROGRESS'], 'a') as file:\n"
        "    file.write('10 1000\\n250 1000\\n5')\n"
        "while not os.path.exists('shown'):\n"
        "    time.sleep(0.05)\n"
        "print(sys.executable, os.environ['STNOISE_WORKERS'], os.environ['STNOISE_SCHEDULER'])",
    )
    result = command("reproduce", "03", "--workers", 3, "--scheduler", "somewhere")
    assert result.code == 0
    assert "03_long: cell 3/3, 250/1000 realizations\n" in result.err
    executed = nbformat.read(OUT / "notebooks/03_long.ipynb", 4)
    assert "".join(o.text for o in executed.cells[-1].outputs) == f"{sys.executable} 3 somewhere\n"
    assert "somewhere" not in (OUT / "manifest.json").read_text()
    connect.return_value.close.assert_called_once()


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_no_process_no_lock_and_whole_figures(
    command, start_command, notebooks, write_notebook, wait_for, name
):
    write_notebook(notebooks / "03_hang.ipynb", HANG)
    OUT.mkdir()
    process = start_command("reproduce", "03", "01", "--jobs", "2")
    for sign in Path("started"), OUT / "manifest.json":
        wait_for(lambda sign=sign: sign.exists() or process.poll() is not None)

    second = command("reproduce", "02")
    assert second.code == 2
    assert "in use" in second.err

    process.send_signal(signal.Signals[name])
    _, errors = process.communicate()
    wait_for(lambda: all(is_gone(int(pid)) for pid in Path("started").read_text().split()))
    if name == "SIGKILL":
        write_notebook(notebooks / "03_hang.ipynb", "1 / 0")
        assert "03_hang-failed" in command("reproduce", "03").err
    else:
        assert process.returncode == 128 + signal.Signals[name], errors
        assert "interrupted" in errors
        assert "Traceback" not in errors
    assert (OUT / "fig.csv").read_text() == repr((20.0, 1000, "exact", 0))  # from the other job
    assert "01_first" in read_manifest(OUT) and "03_hang" not in read_manifest(OUT)
    assert (OUT / "notebooks/03_hang-failed/fig.csv").read_text() == "half"
    assert not list(OUT.glob(".stnoise/03_hang*"))


@posix
def test_a_signal_while_files_are_published_waits_for_the_manifest(
    command, monkeypatch, send_signal
):
    def publish(*arguments, publish=collect._publish):
        send_signal(signal.SIGTERM)
        return publish(*arguments)

    monkeypatch.setattr(collect, "_publish", publish)
    assert command("reproduce", "--jobs", 1).code == 128 + signal.SIGTERM
    assert list(read_manifest(OUT)) == ["01_first"]


def test_a_misspelt_name_from_papermill_stops_the_notebook(tmp_path, write_notebook):
    check = "from stnoise.companion import check_parameters\ncheck_parameters(globals())"
    path = write_notebook(tmp_path / "a.ipynb", check)
    assert (
        "'tua'. Did you mean 'tau'?"
        in runner.execute(read_notebook(path), {"tua": 5}, {}, "a").error
    )


@pytest.mark.parametrize("name", ["fig.pdf", "01_first.ipynb", "manifest.json"])
def test_a_file_that_is_open_elsewhere_leaves_all_results_old(command, monkeypatch, name):
    assert command("reproduce", "01").code == 0
    before = contents(OUT)

    def replace(source, target, replace=os.replace):
        if Path(target).name == name and Path(target).parent.name in ("results", "notebooks"):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace)
    result = command("reproduce", "01", "-p", "tau", 3)
    assert result.code == 1 and name in result.err and "close the file" in result.err
    new = repr((3.0, 1000, "exact", 0)).encode()
    set_aside = {f"notebooks/01_first-failed/fig.{kind}": new for kind in ("png", "pdf", "csv")}
    after = contents(OUT)
    assert after.pop("notebooks/01_first.failed.ipynb") and after == {**before, **set_aside}


@posix
def test_a_folder_without_locks_is_still_used(command, monkeypatch):
    monkeypatch.setattr("fcntl.flock", Mock(side_effect=OSError(errno.ENOLCK, "No locks")))
    result = command("reproduce", "02")
    assert result.code == 0 and "cannot be locked" in result.err


def test_an_output_that_comes_late_is_waited_for(command, notebooks, write_notebook):
    late = """\
import threading
kernel = get_ipython().kernel
def status(state, *arguments, publish=kernel._publish_status, **options):
    if state == "idle":
        kernel._publish_status = publish
    threading.Event().wait(5 * (state == "idle"))
    publish(state, *arguments, **options)
kernel._publish_status = status"""
    write_notebook(notebooks / "03_late.ipynb", late)
    assert command("reproduce", "03").code == 0
