"""What the command decides, or refuses, before it starts a kernel."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stnoise._command.catalog import find_notebooks
from stnoise._command.plan import Run, plan


@pytest.mark.parametrize(
    "name", ["01", "1", "01_first", "01_first.ipynb", "notebooks/01_first.ipynb"]
)
def test_ways_to_name_a_notebook(notebooks, name):
    assert [notebook.name for notebook in find_notebooks([name, "1"])] == ["01_first"]


def test_an_edited_copy_is_not_mistaken_for_the_original(notebooks, write_notebook):
    write_notebook(Path("01_first.ipynb"), "edited")
    [mine], [ours] = find_notebooks(["01_first.ipynb"]), find_notebooks(["01_first"])
    assert (mine.code[-1], mine.ours, ours.ours) == ("edited", False, True)
    with pytest.raises(ValueError, match="Two notebooks are called 01_first"):
        find_notebooks(["01_first.ipynb", "01"])


@pytest.mark.parametrize("name", ["fig2", "Fig2", "fig2_gsr", "gsr_ring_and_line"])
def test_a_figure_names_its_notebook(name):
    assert [notebook.name for notebook in find_notebooks([name])] == ["04_gsr_process"]


def test_presets_differ_only_in_realizations(notebooks):
    quick = {"tau": 20.0, "realizations": 1000, "method": "exact", "seed": 0}
    assert plan(find_notebooks(), "quick", {}, {})[0].parameters == quick
    first, second = plan(find_notebooks(), "paper", {}, {})
    assert first.parameters == {**quick, "realizations": 100_000}
    assert second.parameters == {"lam": 1.0, "seed": 3}


def test_list_shows_titles_parameters_and_figures(command):
    result = command("list")
    assert result.code == 0
    assert "01_first: A title\n  figures: fig\n" in result.out
    assert re.search(r"tau = 20\.0 +correlation time τ \(above 0\)\n", result.out)


def test_the_package_runs_as_a_module():
    version = subprocess.check_output([sys.executable, "-m", "stnoise", "--version"], text=True)
    assert version.startswith("stnoise ")


def test_a_parameter_goes_to_the_notebooks_that_have_it(notebooks):
    runs = plan(find_notebooks(), "paper", {"seed": "7", "lam": "2"}, {"tau": ["5", "0.5"]})
    labels = ["tau=5/01_first", "tau=5/02_second", "tau=0.5/01_first", "tau=0.5/02_second"]
    assert [run.label for run in runs] == labels
    assert runs[2].parameters == {"tau": 0.5, "realizations": 100_000, "method": "exact", "seed": 7}
    assert runs[3].parameters == {"lam": 2.0, "seed": 7}


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text(max_size=200), min_size=2, max_size=2, unique=True))
def test_any_text_gets_a_plain_folder_of_its_own(texts):
    first, second = (Run(None, "quick", {}, {"method": text}).folder for text in texts)
    assert first != second
    assert re.fullmatch(r"method=[\w%~-]{0,120}", first, re.ASCII)


MANY = ",".join(map(str, range(2, 1002)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("01_frist", "Did you mean '01_first'"),
        ("01 -p seed 1 09", "Unknown notebook '09'"),
        ("elsewhere/01_first.ipynb", "no file elsewhere"),
        ("--jobs 0", "--jobs.* not in the range"),
        ("-p tua 5", "Did you mean 'tau'"),
        ("01 -p lam 5", "lam belongs to 02_second"),
        ("-p tau -1e5", "tau must be positive"),
        ("-p lam 0,5", "lam .*decimal comma"),
        ("-p out_dir x", "--out"),
        ("-p tau 1 --sweep tau=2,3", "tau is given twice"),
        ("--sweep tau=5,nan", "tau must be finite"),
        ("--sweep tau=5,5.0", "twice"),
        ("--sweep tau", "tau=5,10,20"),
        pytest.param(f"--sweep tau={MANY} --sweep seed={MANY}", "limit is 1000", id="huge"),
        ("--params missing.yaml", "missing.yaml"),
        ("--preset papre", "paper"),
        ("--workers 0", "--workers.* not in the range"),
        ("--part 0/4", "from 1 to N"),
        ("--part 5/4", "from 1 to N"),
        ("--part /4", "from 1 to N"),
        ("--out lessons/01_first.ipynb", "it is a file"),
        ("--out=", "empty"),
        ("--colour", "--colour"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(command, arguments, message):
    result = command("reproduce", *arguments.split())
    assert result.code == 2
    assert re.search(message, result.err)
    assert not Path("results").exists()


def test_a_scheduler_that_does_not_answer_is_refused(command, monkeypatch):
    def connect(address):
        raise ConnectionError(f"No scheduler answers at {address}.")

    monkeypatch.setattr("stnoise._ensemble.executors.connect", connect)
    result = command("reproduce", "--scheduler", "somewhere")
    assert (result.code, result.err) == (2, "stnoise: No scheduler answers at somewhere.\n")
    assert not Path("results").exists()
