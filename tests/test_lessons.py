"""The form of the lessons, their explorers, and the committed figures that they drew."""

import csv
import hashlib
import html
import inspect
import itertools
import re
import warnings

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from lessons import code_cells, explorer_cells, run, tagged, watching
from reference import ROOT, ring

import stnoise as sn
from stnoise import paper
from stnoise._command import catalog
from stnoise._command.handout import remove_solutions
from stnoise._command.plan import plan
from stnoise._command.results import manifest
from stnoise.companion import verdicts

FIGURES = ROOT / "figures"
every_lesson = pytest.mark.parametrize("lesson", catalog.find_notebooks(), ids=lambda n: n.name)


def has_picture(cell):
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


def output_text(cell):
    return "".join(output.get("text") or output.data["text/plain"] for output in cell.outputs)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@every_lesson
def test_form(lesson):
    cells = nbformat.read(lesson.path, 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert all(word in cells[0].source for word in ("**Question.**", "**You need**", "**Time:**"))
    assert lesson.path.stat().st_size < 1_000_000
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert all(0 < len(cell.source.splitlines()) <= 22 for cell in code)
    assert cells[0].source.startswith(f"# {lesson.name[:2]} ") and "all below it" in code[0].source
    assert cells[-1].source == "verdicts.conclude()"
    names = re.findall(r"Verdict: [^|]+\| ([^\n]+)", "".join(map(output_text, code)))
    assert len(set(names)) == len(names), "a verdict would replace another of its name"
    assert all(re.search("<Figure: [0-9a-f]{8}", output_text(c)) for c in code if has_picture(c))
    [explorer] = [cell for cell in code if tagged(cell, "explorer")]
    assert [cell for cell in code if tagged(cell, "nbval-ignore-output")] == [explorer]
    assert has_picture(explorer) and len(explorer.outputs) == 1
    assert "run all cells down to this one" in explorer.outputs[0].data["text/plain"]
    exercises = [t for c in code for t in ("answer", "check", "solution") if tagged(c, t)]
    assert exercises in (["answer", "check", "solution"] * n for n in (2, 3, 4))
    for cell in filter(lambda cell: tagged(cell, "solution"), code):
        [box] = cell.outputs
        assert cell.metadata.jupyter.source_hidden and box.data["text/html"][:9] == "<details>"
        shown = re.findall(r"<pre.*?>(.*?)</pre>", box.data["text/html"], re.S)[-1]
        compile(html.unescape(shown), "the solution as it is shown", "exec")
    remove_solutions(handout := nbformat.read(lesson.path, 4))
    assert not re.search(r"worked solution|Show solution|solution_|Verdicts: ", str(handout))
    for before, cell in itertools.pairwise(cells):
        if cell.cell_type == "code" and not tagged(cell, "check") and not tagged(cell, "solution"):
            assert before.cell_type == "markdown", f"no sentence introduces {cell.source[:40]!r}"
    assert "simplefilter" not in str(lesson.code) and "filterwarnings" not in str(lesson.code)
    printed = "".join(output.get("text", "") for cell in code for output in cell.outputs)
    assert "Verdict: agrees" in printed and "DISAGREES" not in printed and "too few" not in printed
    assert "Result: " in printed and "Note: " not in printed
    assert plan([lesson], "quick", {}, {})[0].parameters.get("realizations", 1000) >= 1000


@every_lesson
def test_explorers_at_their_extremes_and_figures_against_todays_code(lesson, tmp_path):
    with warnings.catch_warnings(action="error"), watching() as seen:
        run(code_cells(lesson.path), realizations=10, out_dir=str(tmp_path))
        assert not plt.get_fignums(), "Jupyter would show an open figure a second time"
        run(explorer_cells(lesson.path))
        [(draw, choices), (draw_in_the_book, _)] = seen.explorers
        defaults = inspect.signature(draw).parameters
        assert all(defaults[name].default in values for name, values in choices.items())
        seen.pictures.clear()
        corners = list(itertools.product(*((values[0], values[-1]) for values in choices.values())))
        for corner in corners:
            draw(**dict(zip(choices, corner, strict=True)))
        # This one differs if a later cell has taken over a name that the explorer reads.
        draw_in_the_book(**dict(zip(choices, corners[0], strict=True)))
    assert len(set(seen.pictures)) == len(corners) and seen.pictures[0] == seen.pictures[-1]

    assert sorted(path.stem for path in tmp_path.glob("*.csv")) == sorted(lesson.figures)
    for name in lesson.figures:
        (head, *today), (old_head, *committed) = (
            rows(f / f"{name}.csv") for f in (tmp_path, FIGURES)
        )
        stale = f"{name} is stale: run `make figures`"
        assert head == old_head and len(today) == len(committed), stale
        assert [(*r[:2], bool(r[4])) for r in today] == [(*r[:2], bool(r[4])) for r in committed], (
            stale
        )
        # Simulated values depend on the realizations, and so do quantiles of the surrogates.
        fixed = np.array([not r[4] and not r[1].endswith(" % of surrogates") for r in today])
        new, old = (np.array([r[2:4] for r in table], float) for table in (today, committed))
        tolerance = 1e-5 if lesson.name == "08_fitting_data" else 1e-8  # that of a fit's optimum
        np.testing.assert_allclose(new[:, 0], old[:, 0], 1e-9, 1e-12, err_msg=stale)
        np.testing.assert_allclose(
            new[fixed, 1], old[fixed, 1], tolerance, tolerance, err_msg=stale
        )


def test_an_explorer_sees_the_variables_that_a_student_defines():
    cells = explorer_cells(ROOT / "notebooks/04_gsr_process.ipynb")
    [function] = [cell for cell in cells if "def show_ring" in cell.source]
    function.source = "level = 2\n" + function.source.replace(
        "show(fig)", "show(fig); return level"
    )
    with watching():
        names = run([*cells, *cells])  # Run All, twice
        first = names["show_ring"]()
        names["level"] = 3
        assert (first, names["show_ring"]()) == (2, 3)


@pytest.mark.parametrize(
    "number, parameters, note",
    [
        ("01", {"sigma": 100, "tau": 0.01}, ""),
        ("02", {"lam": 1e6}, "Bring lam2 near lam"),
        ("03", {"lam": 200, "sites": 1}, ""),
        ("04", {"lam": 0.3, "tau": 2}, ""),
        ("04", {"lam": 1000, "sites": 7, "tau": 2000}, ""),
        ("04", {"sites": 1024, "transient": 0}, ""),
        ("05", {"tau": 100, "lam": 0.01}, ""),
        ("06", {"sites": 9, "lam": 5, "transient": 0, "dt": 0.3}, "transient of 120"),
        ("06", {"lam": 0.2, "dt": 5}, ""),
        ("07", {"tau": 5, "lam": 50}, ""),
        ("07", {"lam": 0.1}, ""),
        ("09", {"sigma": 5, "dt": 0.1}, "Lower dt"),
        ("09", {"sigma": 0.3, "realizations": 4000}, ""),
        ("09", {"sigma": 0.03}, ""),
        ("10", {"tau": 0.01, "lam": 100, "speed": 2e4}, ""),
        ("10", {"tau": 5}, ""),
        ("11", {"lam": 2, "tau": 20, "speed": 3.3}, ""),
        ("11", {"lam": 0.5, "speed": 70}, ""),
    ],
    ids=str,
)
def test_other_parameters_give_true_results_or_a_note(number, parameters, note):
    [lesson] = catalog.find_notebooks([number])
    # The ensembles of magnets and of fields are slow, and depend on none of these parameters.
    slow = "average_order|against_tau"
    cells = [
        cell
        for cell in code_cells(lesson.path)
        if not tagged(cell, "solution") and not re.search(slow, cell.source)
    ]
    with warnings.catch_warnings(action="error"), watching() as seen:
        names = run(cells, **{"realizations": 400, **parameters})
    assert "DISAGREES" not in seen.text() and ("Note: " in seen.text()) == bool(note)
    assert note in seen.text().partition("Verdict")[0]
    if number == "02":
        assert all(len(names[name].mean["space"]) == 26 for name in ("result", "result2"))
    if number == "04" and names["lam"] == 1000:
        assert names["with_images"] == pytest.approx(names["lattice_in_space"], rel=1e-6)
    if number == "04" and names["sites"] == 1024:
        assert "half-way: ring 0.0000, line 0.0000" in seen.text()
    if number == "06":  # the dips that the text describes
        for profile in names["predicted_profile"].values():
            assert profile[0] < 0.95 < 1 < profile[-1]
    if number == "07":
        formula, solver = np.array(re.findall(r"formula (\S+), solver (\S+)", seen.text()), float).T
        assert solver == pytest.approx(formula, rel=0.04)


@pytest.mark.parametrize(
    "number, name, value, message",
    [
        ("04", "dt", 1e-9, "limit is 3e.13.* dt"),
        ("04", "sites", 10**6, "needs 64 TB.* sites"),
        ("04", "sites", 1, "sites must be at least 2"),
        ("06", "lam", 10, "Set dt to 0.005"),
        *((f"0{n}", "realizations", 10**15, "limit is.*realizations") for n in "12346789"),
    ],
)
def test_a_run_that_cannot_finish_is_refused_at_the_top(number, name, value, message):
    [lesson] = catalog.find_notebooks([number])
    with watching() as seen, pytest.raises((ValueError, MemoryError), match=message):
        run(code_cells(lesson.path), **{name: value})
    assert not seen.pictures


@every_lesson
def test_committed_figures_are_those_of_the_paper_preset(lesson):
    entry = manifest.read_manifest(FIGURES)[lesson.name]
    assert (entry["preset"], entry["parameters"]) == (
        "paper",
        plan([lesson], "paper", {}, {})[0].parameters,
    )
    assert {v["outcome"] for v in entry["verdicts"]} <= {"agrees", "differs, as it should"}
    names = [f"{name}.{kind}" for name in lesson.figures for kind in ("csv", "pdf", "png")]
    assert entry["files"] == {
        n: hashlib.sha256((FIGURES / n).read_bytes()).hexdigest() for n in names
    }


def series(name, label):
    """The columns x, value and stderr of a committed figure's simulated points."""
    return np.array([row[2:] for row in rows(FIGURES / f"{name}.csv") if row[1] == label], float).T


@pytest.mark.parametrize("label, sign", [("fast, τ = 0.001", -1), ("slow, τ = 1", 1)])
def test_the_effect_of_lam_on_the_order_changes_sign_as_lesson_09_says(label, sign):
    lam, order, stderr = series("order_fast_and_slow", label)
    ends = np.isin(lam, [0.1, 2])  # the range that the explorer's text asks for
    assert sign * np.diff(order[ends]).item() > 4 * np.hypot(*stderr[ends])


def fig_3(t):
    model, grid = sn.GSR(20, 2, sigma=1), ring(256)
    euler = paper.lattice_covariance(model, grid, 0, t, euler_dt=0.1)
    return euler / paper.lattice_covariance(model, grid, 0, 0)


def fig_2(x, t):
    covariance = paper.lattice_covariance(sn.GSR(20, 10, sigma=1), ring(64), x, t)
    return covariance / covariance[0]


PAPERS_SERIES = {
    "fig1_product_field": {
        ("a", "simulation, λ = 100, τ = 100"): (300, lambda x: np.exp(-x / 100)),
        ("a", "simulation, λ = 50, τ = 80"): (300, lambda x: np.exp(-x / 50)),
        ("b", "simulation, λ = 100, τ = 100"): (300, lambda t: np.exp(-t / 100)),
        ("b", "simulation, λ = 50, τ = 80"): (300, lambda t: np.exp(-t / 80)),
    },
    "fig2_gsr": {
        ("a", "simulation"): (64, lambda x: fig_2(x, 0)),
        ("b", "simulation"): (64, lambda t: fig_2(0, t)),
    },
    "fig3_boundaries": {("a", "periodic"): (25, fig_3), ("a", "OU boundaries"): (25, fig_3)},
}


@pytest.mark.parametrize("name", PAPERS_SERIES)
def test_the_papers_figures_agree_with_the_captions_at_full_scale(name):
    head, *table = rows(FIGURES / f"{name}.csv")
    assert head == ["panel", "series", "x", "value", "stderr"]
    assert {tuple(row[:2]) for row in table if row[4]} == set(PAPERS_SERIES[name])
    for key, (last, theory) in PAPERS_SERIES[name].items():
        lag, value, stderr = np.array([r[2:] for r in table if tuple(r[:2]) == key], float).T
        expected = theory(lag)
        assert (lag[0], lag[-1]) == (0, last)
        assert verdicts.covariances(name, value, expected, expected[0], 100_000).outcome == "agrees"
        if (name, key[0]) != ("fig2_gsr", "a"):  # which also averages around the ring
            # An estimated standard error is itself uncertain by 0.6 % at this size.
            assert stderr == pytest.approx(np.hypot(expected, expected[0]) / 1e5**0.5, rel=0.03)


def own_data_part(**parameters):
    """Run the last part of lesson 08. Return its names, and what it printed."""
    cells = code_cells(ROOT / "notebooks/08_fitting_data.ipynb")
    needed = [cell for cell in cells[2:] if re.search(r"def quiet_fit|= nino12", cell.source)]
    part = [cell for cell in cells if cell.id.startswith("own-data")]
    with watching(draw=True) as seen:
        return run([*cells[:2], *needed, *part], **parameters), seen.text()


def test_lesson_08_fits_a_file_in_any_units(tmp_path):
    days = np.datetime64("2001-01-01") + np.flatnonzero(np.arange(2000) % 7 < 5)
    x = 1e5 + 300 * sn.OU(6, std=1).stream(dt=1, rng=0).take(2000)[(days - days[0]).astype(int)]
    rows = (
        f"{day.item():%d.%m.%Y};{value:.2f}".replace(".", ",").replace(",", ".", 2)
        for day, value in zip(days, x, strict=True)
    )
    (path := tmp_path / "mine.csv").write_text("\n".join(["Gauge 7", "day;Pa", *rows]))
    names, printed = own_data_part(data=str(path), out_dir=str(tmp_path))
    fit = names["own"]
    assert abs(fit.model.tau - 6) < 4 * fit.stderr["tau"] and fit.warnings == []
    assert "Pa, with tau in days" in printed and "Read the column 'Pa'" in printed
    assert (tmp_path / "your_fit.png").exists() and (tmp_path / "your_series.png").exists()


@pytest.mark.parametrize(
    "heading, unit",
    [("Time (s)", "seconds"), ("t [min]", "minutes"), ("depth (m)", "units of depth (m)")],
)
def test_lesson_08_takes_the_unit_from_a_heading(tmp_path, heading, unit):
    x = sn.OU(6, std=1).stream(dt=1, rng=0).take(300)
    rows = (f"{index / 2},{value}" for index, value in enumerate(x))
    (path := tmp_path / "mine.csv").write_text("\n".join([f"{heading},V", *rows]))
    assert f"V, with tau in {unit}:" in own_data_part(data=str(path), time=heading)[1]


def test_lesson_08_removes_what_it_is_asked_to_and_uses_the_files_errors(tmp_path):
    count, step = 3000, 100  # seconds, so three and a half days
    seconds = step * np.arange(count)
    errors = np.resize([0.1, 0.3], count)
    noise = sn.OU(600, std=1).stream(dt=step, rng=0).take(count)
    noise += errors * np.random.default_rng(1).standard_normal(count)
    x = noise + 3 * np.sin(2 * np.pi * seconds / 86400) + 5 * seconds / seconds[-1]
    stamps = np.datetime64("2024-05-01T00:00:00") + seconds
    rows = [
        f"{stamp},{value},{error}" for stamp, value, error in zip(stamps, x, errors, strict=True)
    ]
    (path := tmp_path / "mine.csv").write_text("\n".join([r"when,cost in $\x$,sigma", *rows]))

    options = {"data": str(path), "column": "column 2", "errors": "sigma", "remove": "day trend"}
    names, _ = own_data_part(**options)
    fit = names["own"]
    assert abs(fit.model.tau - 10) < 4 * fit.stderr["tau"] and fit.warnings == []
    assert fit.error == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert (
        names["picture"]
        .get_suptitle()
        .startswith(f"cost in $\\x$\nτ = {fit.model.tau:.3g} minutes")
    )
    with pytest.raises(ValueError, match="remove takes the words"):
        own_data_part(**options | {"remove": "season"})
