"""The third rule: what is wrong with a run reaches the terminal, and nothing else changes it."""

import csv
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell

from stnoise._command import cautions
from stnoise._command.catalog import find_notebooks
from stnoise._command.plan import plan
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
    assert "line 5 of the parameters cell uses the default of omega" in result.err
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
        (
            "dt = tau / 10\nsteps = 5 / dt",
            ["line 2 of the parameters cell uses the default of tau"],
        ),
        ("import random\nrandom.seed(tau)", ["line 3 of the parameters cell uses the default"]),
        ("if tau > 1:\n    n = 5", ["the default of tau"]),
        ("out_dir = 'a'\npath = out_dir + '/b'", ["the default of out_dir"]),
        ("print(tau)", ["the default of tau"]),
        ("f = lambda t: t / tau\ndef g():\n    return tau", []),
        ("xs = [tau for tau in (1, 2)]", []),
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


def test_earlier_runs_are_named_until_the_sweep_includes_them(command, write_notebook, no_kernels):
    write_notebook(Path("my study.ipynb"), parameters="tau = None")
    base = "reproduce", "my study.ipynb", "--resume", "--sweep"
    assert not command(*base, "tau=1.0").err
    assert not command(*base, "tau=1").err and len(rows()) == 1
    assert "leaves out earlier runs in results: tau=1/my study." in command(*base, "tau=2").err
    everything = command(*base, "tau=1,2")
    assert everything.out.count("skipped") == 2 and not everything.err


def test_pythons_warnings_reach_the_terminal_and_the_manifest(command, write_notebook, tmp_path):
    write_notebook(
        Path("mine.ipynb"),
        "import warnings\nwarnings.warn('seen')",
        "%%capture\nwarnings.warn('captured', RuntimeWarning)",
        "with warnings.catch_warnings(action='ignore'):\n    warnings.warn('unwanted')",
        "for k in range(many):\n    warnings.warn(f'number {k}')\nassert not many",
        parameters="many = 0",
    )
    expected = ["UserWarning in cell 2: seen", "RuntimeWarning in cell 3: captured"]
    for _ in "run", "skipped":
        result = command("reproduce", "mine.ipynb", "--resume")
        assert result.code == 0 and "warnings above: 2" in result.out
        assert result.err.splitlines() == [f"mine: warning: {text}" for text in expected]
    assert read_manifest(OUT)["mine"]["warnings"] == expected
    assert "UserWarning: seen" in (OUT / "notebooks/mine.ipynb").read_text()

    failed = command("reproduce", "mine.ipynb", "-p", "many", 1000)
    assert failed.code == 1 and "number 0" in failed.err and failed.err.count("warning:") == 21


def test_no_start_up_file_runs_and_exit_ends_a_run(command, write_notebook, monkeypatch):
    Path("startup.py").write_text("from numpy import max")
    Path("site").mkdir()
    Path("site/usercustomize.py").write_text("import builtins; builtins.max = min")
    Path("site/mine.py").write_text("number = -3")
    monkeypatch.setenv("PYTHONSTARTUP", str(Path("startup.py").resolve()))
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))
    # Python imports usercustomize only outside a virtual environment, so this stands in for it.
    Path("site/sitecustomize.py").write_text("import usercustomize")
    code = "import mine\nassert max(mine.number, 0) == 0\nexit()"
    result = command("reproduce", write_notebook(Path("study.ipynb"), code, "1 / 0"))
    assert result.code == 0 and "cell 3 called sys.exit" in result.out, result.err


def test_a_second_parameters_cell_may_not_undo_a_sweep(command, write_notebook, no_kernels):
    second = new_code_cell("tau = 1", metadata={"tags": ["parameters"]})
    write_notebook(Path("mine.ipynb"), second)
    result = command("reproduce", "mine.ipynb", "--sweep", "tau=2,3")
    assert result.code == 2 and "would set tau again" in result.err
    assert command("reproduce", "mine.ipynb", "--sweep", "seed=2,3").code == 0
