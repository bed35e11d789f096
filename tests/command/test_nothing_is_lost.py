"""Verdicts, results and files survive, and a sweep that misleads gets a warning."""

import csv
import errno
import os
import shlex
from pathlib import Path
from unittest.mock import Mock

import pytest

from stnoise._command import cautions
from stnoise._command.catalog import find_notebooks
from stnoise._command.plan import plan
from stnoise._command.results import folder, overwriting
from stnoise._command.results.manifest import read_manifest

OUT = Path("results")
REPORT = "from stnoise.companion import record, verdicts\n"


def rows():
    with (OUT / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_no_cell_can_erase_a_verdict_or_a_result(command, write_notebook):
    write_notebook(
        Path("mine.ipynb"),
        REPORT + "from IPython.display import clear_output\n"
        "verdicts.close('cleared', 1, 2); record('y', a); clear_output()",
        "%%capture\nverdicts.close('captured', 1, 2); record('z', 2 * a, theory=float('nan'))",
        "import sys; verdicts.close('last', 1, 2); sys.exit(0)",
        parameters="a = 1",
    )
    result = command("reproduce", "mine.ipynb", "--sweep", "a=1,2", "--jobs", 2)
    assert result.code == 1 and "DISAGREES: 6" in result.out
    assert [(row["y"], row["z"], row["disagrees"]) for row in rows()] == [
        ("1.0", "2.0", "3"),
        ("2.0", "4.0", "3"),
    ]
    assert "a=2/mine: warning: the theory of 'z' is NaN" in result.err


def test_two_notebooks_that_write_the_same_name_keep_both_files(command, write_notebook):
    for name in "a", "b":
        code = f"from pathlib import Path\nPath(out_dir, 'result.csv').write_text('{name}' * n)"
        write_notebook(Path(f"{name}.ipynb"), code, parameters="n = 1\nout_dir = ''")
    result = command("reproduce", "a.ipynb", "b.ipynb")
    moved = OUT / "notebooks/a-files/result.csv"
    assert result.code == 0 and f"a wrote result.csv too. Its version is now {moved}" in result.out
    assert (moved.read_text(), (OUT / "result.csv").read_text()) == ("a", "b")
    assert command("reproduce", "a.ipynb", "b.ipynb", "--resume").out.count("skipped") == 2

    result = command("reproduce", "a.ipynb", "-p", "n", 2)
    assert "other parameters (n 2 against 1 before)" in result.out
    files = {name: list(entry["files"]) for name, entry in read_manifest(OUT).items()}
    assert files == {"a": ["result.csv"], "b": ["notebooks/b-files/result.csv"]}
    assert sorted(path.read_text() for path in OUT.rglob("*.csv")) == ["aa", "b"]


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

    (OUT / "in.txt").write_text("my own")
    result = command("reproduce", "mine.ipynb", "-p", "fails", "false", "-p", "data", "b.csv")
    assert result.code == 0 and "replaced in.txt" in result.out and str(kept) in result.out
    assert sorted(path.name for path in OUT.rglob("*.txt")) == ["above.txt", "in.txt"]


def test_a_file_that_only_an_earlier_run_wrote_is_named(tmp_path):
    (tmp_path / "extra.txt").write_text("from k = 1")
    earlier = {"mine": {"files": {"extra.txt": ""}}}
    _, [note] = overwriting.make_room(folder.Stage(tmp_path, "mine"), {"files": {}}, earlier)
    assert "did not write extra.txt" in note


def test_the_files_of_a_killed_run_are_kept(tmp_path, capsys):
    stage = folder.Stage(tmp_path, "mine")
    stage.out_dir.mkdir(parents=True)
    (stage.out_dir / "checkpoint.npz").write_text("hours of work")
    with folder.locked(tmp_path):
        assert (stage.unfinished / "checkpoint.npz").read_text() == "hours of work"
    assert str(stage.unfinished) in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="replaces flock")
def test_a_lock_from_another_host_is_passed_or_named(tmp_path, monkeypatch, recwarn):
    monkeypatch.setattr("fcntl.flock", Mock(side_effect=OSError(errno.ENOSYS, "No flock")))
    lock = tmp_path / folder.LOCK
    with folder.locked(tmp_path):
        left_by_a_kill = lock.read_text().replace(os.uname().nodename, "another-host")
    lock.write_text(left_by_a_kill)
    try:
        with folder.locked(tmp_path):
            return
    except ValueError as refusal:
        assert f"delete {lock}" in str(refusal)
    lock.unlink()
    with folder.locked(tmp_path):
        assert lock.exists()


def test_what_later_cells_do_to_a_sweep_is_reported(command, write_notebook):
    declared = """\
import os
omega = 1.0
shape = (2, 2)
day = "2020-01-01"
dt = omega / 10
home = os.getcwd()
n = 5
out_dir = ""
"""
    write_notebook(
        Path("mine.ipynb"),
        "import datetime\nday = datetime.date.fromisoformat(day)\n"
        "print(shape)\nshape = list(shape)",
        "%%capture\nomega = 2.0\nn = 6",
        "out_dir = '.'\n"
        "for name in 'shared.txt', f'own{shape[0]}.txt':\n"
        "    open(name, 'w').close()",
        parameters=declared,
    )
    arguments = ["reproduce", "mine.ipynb", "--sweep", "shape=(8,8),(16,16)", "--jobs", 2]
    arguments += ["-p", "omega", 3, "-p", "day", "2021-02-03", "--resume"]
    result = command(*arguments)
    assert result.code == 0 and "warnings above: 6" in result.out
    assert "line 5 of the parameters cell works out dt from the default of omega" in result.err
    assert result.err.count("cell 4 reassigns omega from 3.0 to 2.0") == 2
    assert result.err.count("cell 5 reassigns out_dir") == 2
    assert "several runs write shared.txt, so" in result.err

    entry = read_manifest(OUT / "shape=16x16")["mine"]
    used = {"omega": 3, "shape": [16, 16], "day": "2021-02-03", "n": 5, "dt": 0.1}
    assert entry["parameters"] == used and entry["literals"] == {"shape": "(16, 16)"}
    assert entry["reassigned"] == {"omega": 2, "n": 6}
    assert '"(16, 16)\\n"' in (OUT / "shape=16x16/notebooks/mine.ipynb").read_text()

    again = command(*arguments)
    assert again.out.count("skipped") == 2 and again.err.count("reassigns omega") == 2


@pytest.mark.parametrize(
    ("cell", "warned"),
    [
        ("dt = tau / 10\nsteps = 5 / dt", ["dt from the default of tau", "steps from the default"]),
        ("import random\nrandom.seed(tau)", ["line 3 of the parameters cell uses the default"]),
        ("if tau > 1:\n    n = 5", ["works out n from"]),
        ("out_dir = 'a'\npath = out_dir + '/b'", ["path from the default of out_dir"]),
        ("f = lambda t: t / tau\ndef g():\n    return tau", []),
        ("print(tau)\nxs = [tau for tau in (1, 2)]", []),
        ("lam = 2\ndx = lam / 10", []),
    ],
)
def test_values_worked_out_in_the_parameters_cell(notebooks, write_notebook, cell, warned):
    write_notebook(Path("mine.ipynb"), parameters=f"tau = 1\n{cell}")
    warnings = cautions.before_running(plan(find_notebooks(["mine"]), "quick", {}, {"tau": "23"}))
    assert len(warnings) == len(warned)
    assert all(text in warning for text, warning in zip(warned, warnings, strict=True))


def test_a_derived_value_that_is_given_needs_no_warning(notebooks, write_notebook):
    write_notebook(Path("mine.ipynb"), parameters="tau = 1\ndt = tau / 10")
    runs = plan(find_notebooks(["mine"]), "quick", {"tau": "2", "dt": "0.2"}, {})
    assert cautions.before_running(runs) == []


def test_earlier_runs_are_named_with_the_command_for_all(command, write_notebook):
    write_notebook(Path("my study.ipynb"), parameters="nu = 0.5\nlam_x = 1\nsite = (0,)")
    base = "reproduce", "my study.ipynb", "-p", "site", "(0, 1)", "--jobs", 2
    assert not command(*base, "--sweep", "nu=0.5,inf", "--sweep", "lam_x=2").err
    result = command(*base, "--sweep", "nu=0.15", "--sweep", "lam_x=2", "--resume")
    assert "leaves out earlier runs in results: nu=0.5_lam_x=2/my study, nu=inf" in result.err

    _, *suggested = shlex.split(result.err.splitlines()[-1])
    everything = command(*suggested)
    assert everything.out.count("skipped") == 3 and not everything.err
    assert [row["nu"] for row in rows()] == ["0.15", "0.5", "inf"]
