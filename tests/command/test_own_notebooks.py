import csv
import os
import re
import shlex
from pathlib import Path

import nbformat
import numpy as np
import pytest
from lessons import run, watching
from nbformat.v4 import new_code_cell
from PIL import Image
from reference import ROOT

from stnoise._command.catalog import find_notebooks
from stnoise._command.plan import plan
from stnoise._command.results.manifest import read_manifest

PLAIN = """\
%config InlineBackend.figure_format = "png"
a, b = 1, 2
n = 5
x = -0.5
flag = True
name = "abc"
anything = None
sizes = (1, 2)
later = n * 2
"""
RECORD = "from stnoise.companion import record\n"


def table(folder):
    with Path(folder, "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "name, text, value",
    [
        ("n", "0", 0),
        ("n", "1e3", 1000),
        ("n", "-0.5", -0.5),
        ("x", "3", 3.0),
        ("flag", "False", False),
        ("flag", False, False),
        ("name", "010", "010"),
        ("a", "-7", -7),
        ("anything", "true", True),
        ("anything", "a b", "a b"),
        ("sizes", "[3, 4]", [3, 4]),
    ],
)
def test_values_of_a_plain_parameters_cell(notebooks, write_notebook, name, text, value):
    write_notebook(Path("mine.ipynb"), parameters=PLAIN)
    [planned] = plan(find_notebooks(["mine"]), "quick", {name: text}, {})
    assert repr(planned.parameters[name]) == repr(value) and planned.given == (name,)


@pytest.mark.parametrize(
    "cell, arguments, message",
    [
        (PLAIN, "-p flga true", "Did you mean 'flag'"),
        (PLAIN, "-p flag maybe", "true or false"),
        (PLAIN, "-p n 0,5", "decimal comma"),
        (PLAIN, "--out mine", "would overwrite"),
        ("status = 1", "--sweep status=1,2", "column of every summary"),
        ("a = (", "", "line 1 of the parameters cell"),
        ("", "-p a 1", "tag the cell"),
    ],
)
def test_mistakes(command, write_notebook, cell, arguments, message):
    Path("mine/notebooks").mkdir(parents=True)
    write_notebook(Path("mine/notebooks/a.ipynb"), parameters=cell)
    result = command("reproduce", "mine/notebooks/a.ipynb", *arguments.split())
    assert result.code == 2 and message in result.err


def test_a_plain_notebook_runs_at_home_and_resumes(command, write_notebook):
    (home := Path("my work")).mkdir()
    (home / "helper.py").write_text("factor = 3")
    (home / "data.txt").write_text("7")
    code = "import helper\nprint(x * helper.factor, open('data.txt').read(), flag, name, sizes)"
    path = write_notebook(home / "mine.ipynb", code, parameters=PLAIN)
    before = path.read_bytes()
    arguments = ["reproduce", path, "--sweep", "x=-1,0", "-p", "flag", "false", "--resume"]
    assert command(*arguments, "-p", "name", 'a"{b}\\', "--jobs", 2).code == 0
    executed = nbformat.read("results/x=-1/notebooks/mine.ipynb", 4)
    assert executed.cells[-1].outputs[0].text == '-3.0 7 False a"{b}\\ (1, 2)\n'
    assert path.read_bytes() == before and len(list(home.glob("*.*"))) == 3
    arguments[3:4] = "x=0", "-p", "name", 'a"{b}\\'
    assert "skipped" in command(*arguments).out
    path.write_bytes(before.replace(b"x * helper", b"x + helper"))
    assert "skipped" not in command(*arguments).out


def test_results_reach_the_summary_with_the_same_bytes_for_any_jobs(command, write_notebook):
    code = RECORD + "record('=$\\\\bad$, y', a * b, 0.1)\nrecord('_z', float('nan'))"
    write_notebook(Path("mine.ipynb"), code, parameters="a: float = -0.5\nb = 1\nkind = 'x'")
    sweeps = "--sweep", "a=-2,3", "--sweep", "kind=$\\no$,_u"
    for jobs in 1, 3:
        assert command("reproduce", "mine.ipynb", *sweeps, "--jobs", jobs, "--out", jobs).code == 0
    for name in "summary.csv", "summary.png", "summary.pdf", "a=3_kind=_u/manifest.json":
        assert Path("1", name).read_bytes() == Path("3", name).read_bytes()
    rows, column = table("3"), "'=$\\bad$, y"
    fixed = ["status", "agrees", "disagrees", "too_few", "differs"]
    assert list(rows[0])[4:] == [*fixed, column, f"{column}_stderr", "_z", "_z_stderr"]
    assert [list(row.values())[-4:] for row in rows[1:3]] == [
        [y, "0.1", "nan", ""] for y in ("-2.0", "3.0")
    ]
    results = read_manifest(Path("3/a=3_kind=_u"))["mine"]["results"]
    assert results[column[1:]] == {"value": 3, "stderr": 0.1}
    colours = {
        tuple(c) for c in np.reshape(Image.open("3/summary.png").convert("RGB"), (-1, 3)).tolist()
    }
    assert {(0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)} <= colours  # a line for each kind
    Path("3/summary.png").write_text("my own")
    again = command("reproduce", "mine.ipynb", *sweeps, "--resume", "--out", 3)
    kept = Path("3/moved-aside/1/summary.png")
    assert str(kept) in again.err and kept.read_text() == "my own"
    assert table("3") == rows


@pytest.mark.parametrize(
    "code, message",
    [("record('y', 1); record('y', 2)", "recorded 'y' twice"), ("record('a', 1)", "clash")],
)
def test_a_name_that_is_taken(command, write_notebook, code, message):
    write_notebook(Path("mine.ipynb"), RECORD + code, parameters="a = 1")
    result = command("reproduce", "mine.ipynb", "--sweep", "a=1")
    assert result.code == 1 and message in result.err and table("results")[0]["status"] == "failed"


def cell_tagged(document, tag):
    [cell] = [cell for cell in document.cells if tag in cell.metadata.get("tags", ())]
    return cell


def test_a_new_study_names_itself_and_checks_whatever_equation_it_has(command):
    name = 'Ann\'s "first" study.ipynb' if os.name == "posix" else "first study.ipynb"
    assert command("new", name).code == 0
    study = nbformat.read(name, 4)
    [line] = re.findall("^stnoise .*", study.cells[0].source, re.M)
    assert shlex.split(line)[2] == name

    def outcomes(**parameters):
        cells = [cell for cell in study.cells if cell.cell_type == "code"]
        with watching() as seen:
            names = run(cells, **parameters)
        return names["result"], re.findall(r"Verdict: (\w+)", seen.text())

    # For du/dt = -u + phi, a wave with the variance v and the rate r adds v / (1 + r) to <u²>.
    rates = 1 + 4 * 2.0**2 * np.sin(np.pi * np.arange(32) / 32) ** 2
    exact = np.sum(1 / rates / (1 + rates)) / np.sum(1 / rates)
    result, found = outcomes()
    assert abs(result.mean["mean_square"] - exact) < 4 * result.stderr["mean_square"]
    assert found == outcomes(std=0.0)[1] == ["agrees"]

    equation = cell_tagged(study, "equation")
    equation.source = equation.source.replace("-u + phi", "-2 * u + 1 + phi")
    assert outcomes()[1] == outcomes(std=0.0)[1] == ["agrees"]
    with pytest.raises(AssertionError, match=r"DISAGREES \| mean_square at half the step"):
        outcomes(dt=0.9)


def blocks_of_the_study_page():
    page = (ROOT / "docs/study.md").read_text("utf-8")
    return re.findall(r"^```(sh|py)\n(.*?)^```", page, re.M | re.S)


def test_the_recipe_for_independent_points(command):
    command("new", "study.ipynb")
    shared = [cell for cell in nbformat.read("study.ipynb", 4).cells if cell.cell_type == "code"]
    _, recipe = blocks_of_the_study_page()[-1]
    later = [new_code_cell(cell.source.replace("=seed", "=point_seed")) for cell in shared[2:]]
    own = [*shared[:2], new_code_cell(recipe), *later]

    def ratio(cells):
        """The equation is linear, so with the same random numbers this is exactly 4."""
        with watching():
            runs = [run(cells, std=std, check_step=False, realizations=50) for std in (2.0, 1.0)]
        strong, weak = (names["result"].mean["mean_square"] for names in runs)
        return strong / weak

    assert ratio(shared) == pytest.approx(4) and ratio(own) != pytest.approx(4)


def test_the_page_on_a_study_gives_a_resonance_curve(command):
    scripts = []
    for kind, block in blocks_of_the_study_page()[:-1]:
        if block.startswith("import matplotlib"):
            scripts.append({})
            exec(block, scripts[-1])
        elif kind == "py":
            study = nbformat.read("neurons.ipynb", 4)
            if block.startswith("def"):
                cell_tagged(study, "equation").source = block
            elif block.startswith("dt"):
                cell_tagged(study, "parameters").source += f"\n{block}"
            else:
                study.cells.insert(-1, new_code_cell(block))
            nbformat.write(study, "neurons.ipynb")
        for line in block.splitlines() if kind == "sh" else ():
            small = line.replace("0.02,0.05,0.1,0.2,0.4,", "0.2,").replace("tau=0.1,1", "tau=0.1")
            small = re.sub("--out (first|second)", r"-p duration 10 \g<0>", small)
            result = command(*shlex.split(small)[1:])
            assert result.code == 0, result
            assert ("neurons_results: agrees" in result.out) == ("compare" in line)
    assert read_manifest(Path("results"))["neurons"]["verdicts"][0]["outcome"] == "agrees"
    rows = [(row["response"], row["response_stderr"]) for row in table("resonance")]
    (weak, best, strong), errors = np.array(rows, float).T
    assert best - max(weak, strong) > 4 * np.hypot.reduce(errors)
    assert Path("resonance/summary.png").exists()

    the_map, curves = scripts
    assert the_map["image"].get_array().tolist() == [pytest.approx([weak, best, strong])]
    assert len(curves["axes"].containers) == 2
    # On a ring, the wave k of GSR noise has a variance in proportion to 1 / (1 + 4 λ² sin²(k / 2)).
    power = 1 / (1 + 4 * 4**2 * np.sin(np.pi * np.arange(32) / 32) ** 2)
    last = curves["curve"]
    assert np.all(abs(last["S"] - 0.2**2 * power[:17] / power.mean()) < 4.5 * last["stderr"])

    edited = Path("neurons.ipynb").read_bytes()
    assert command("new", "neurons").code == 2 and Path("neurons.ipynb").read_bytes() == edited
