"""Plain papermill and nbval on the notebooks, as the README tells a reader to run them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from reference import ROOT

LESSON = "notebooks/04_gsr_process.ipynb"


def printed_command(program):
    """The command as the README prints it. The book's front page must print the same."""
    [command] = re.findall(rf"^{program} .*", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert f"\n{command}\n" in (ROOT / "docs/index.md").read_text("utf-8")
    return command


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Run a command with this environment activated, in a source folder without any notebooks."""
    monkeypatch.chdir(tmp_path)
    Path("notebooks").mkdir()
    for name in "conftest.py", "pyproject.toml":
        shutil.copy(ROOT / name, name)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.delenv("STNOISE_PROGRESS")

    def run(command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.run(command, shell=True, encoding="utf-8", **pipes)

    return run


def copy_lesson(name, *edits):
    text = (ROOT / name).read_text("utf-8")
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    Path(name).write_text(text, "utf-8")


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def write_notebook(path, *sources):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [new_code_cell(source) for source in sources]
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def test_the_readmes_papermill_command_draws_fig_2_with_another_length(shell):
    copy_lesson(LESSON)
    done = shell(printed_command("papermill"))
    assert done.returncode == 0, done.stdout
    assert Path("my_fig2/fig2_gsr.png").is_file()
    # Eq. (46) at equal times falls as exp(-x / lam).
    table = Path("my_fig2/fig2_gsr.csv").read_text("utf-8")
    at_0, at_5 = (float(re.search(rf'a,"continuum.*",{x},(.*),', table)[1]) for x in (0, 5))
    assert at_5 / at_0 == pytest.approx(np.exp(-1))
    outputs = [output for cell in code_cells("my_fig2.ipynb") for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def test_the_readmes_nbval_command_fails_just_the_cells_whose_pictures_change(shell):
    copy_lesson(
        LESSON,
        ("model.covariance(0, fine_t) / variance", "1.02 * model.covariance(0, fine_t) / variance"),
        (
            "left.pcolormesh(x, t, noise.take(steps)",
            "left.pcolormesh(x, t, 1.02 * noise.take(steps)",
        ),
    )
    film = "notebooks/00_start_here.ipynb"
    copy_lesson(film, ("gsr_noise.take(40)", "1.02 * gsr_noise.take(40)"))

    done = shell(printed_command("pytest"))
    failed = re.findall(r"^FAILED (\S+)::Cell (\d+)", done.stdout, re.M)
    last_lines = [code_cells(path)[int(n)].source.splitlines()[-1] for path, n in failed]
    assert [line.partition(",")[0] for line in last_lines] == [
        "animate(films",
        "show(fig",
        "explore(show_ring",
    ], done.stdout
    assert "fig2_gsr" in last_lines[1]


def test_a_disagreement_fails_papermill_once_the_files_are_written(shell):
    copy_lesson(LESSON, ('result.mean[\\"time\\"], ', '1.5 * result.mean[\\"time\\"], '))
    done = shell(f"papermill {LESSON} out.ipynb -p out_dir out")
    assert done.returncode == 1 and "DISAGREES | Fig. 2b against Eq. (62)" in done.stdout
    assert len(list(Path("out").iterdir())) == 9  # three figures
    _, error = code_cells("out.ipynb")[-1].outputs
    [message] = error.traceback  # this is all that JupyterLab shows
    assert "Fig. 2b" in message and len(message.splitlines()) == 4


def test_nbval_passes_a_notebook_whose_ensemble_shows_a_progress_bar(shell):
    write_notebook(
        "mine.ipynb",
        "import time\nimport stnoise as sn\nfrom stnoise import _progress\n"
        "_progress._BAR_DELAY = _progress._BAR_INTERVAL = 0  # every ensemble now counts as long",
        "def slow(rng):\n    time.sleep(0.001)\n    return rng.random()\n"
        "print(sn.ensemble_average(slow, 600, rng=0).mean)",
    )
    assert shell("papermill mine.ipynb stored.ipynb").returncode == 0
    kinds = [output.output_type for output in code_cells("stored.ipynb")[1].outputs]
    assert kinds == ["display_data", "stream"]  # so there was a bar
    done = shell("pytest --nbval stored.ipynb")
    assert done.returncode == 0, done.stdout
