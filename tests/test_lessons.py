"""The form of the lessons, their explorers, and the committed figures that they drew."""

import csv
import hashlib
import inspect
import itertools
import warnings
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from reference import ROOT, ring

import stnoise as sn
from stnoise import companion, paper
from stnoise._command import catalog
from stnoise._command.results import manifest
from stnoise.companion import verdicts

FIGURES = ROOT / "figures"
every_lesson = pytest.mark.parametrize("lesson", catalog.find_notebooks(), ids=lambda n: n.name)


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", ())


def has_picture(cell):
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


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
    assert all(tagged(cell, "explorer") == tagged(cell, "nbval-ignore-output") for cell in cells)
    explorers = [index for index, cell in enumerate(code) if tagged(cell, "explorer")]
    assert explorers and all(has_picture(code[index - 1]) for index in explorers)
    solutions = [cell for cell in cells if tagged(cell, "solution")]
    assert len(solutions) in (2, 3) and all(c.metadata.jupyter.source_hidden for c in solutions)
    printed = "".join(output.get("text", "") for cell in code for output in cell.outputs)
    assert "Verdict: agrees" in printed and "DISAGREES" not in printed and "too few" not in printed
    assert catalog.preset_parameters(lesson).get("realizations", 1000) >= 1000


def run(lesson, out_dir, monkeypatch):
    """Run a lesson's cells here, with few realizations, and catch its explorers and pictures."""
    seen = SimpleNamespace(explorers=[], pictures=[])
    monkeypatch.setattr(
        companion, "explore", lambda f, **choices: seen.explorers.append((f, choices))
    )
    monkeypatch.setattr(companion, "check_parameters", lambda namespace: None)
    monkeypatch.setattr("IPython.display.display", lambda image: seen.pictures.append(image.data))
    namespace = {}
    for source in lesson.code:
        exec(source, namespace)
        namespace.update(realizations=10, out_dir=str(out_dir))
    return seen


@every_lesson
def test_explorers_at_their_extremes_and_figures_against_todays_code(lesson, tmp_path, monkeypatch):
    with warnings.catch_warnings(action="error"):
        seen = run(lesson, tmp_path, monkeypatch)
        [(draw, choices)] = seen.explorers
        defaults = inspect.signature(draw).parameters
        assert all(defaults[name].default in values for name, values in choices.items())
        seen.pictures.clear()
        corners = list(itertools.product(*((values[0], values[-1]) for values in choices.values())))
        for corner in [*corners, corners[0]]:
            draw(**dict(zip(choices, corner, strict=True)))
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


@every_lesson
def test_committed_figures_are_those_of_the_paper_preset(lesson):
    entry = manifest.read_manifest(FIGURES)[lesson.name]
    assert (entry["preset"], entry["parameters"]) == (
        "paper",
        catalog.preset_parameters(lesson, "paper"),
    )
    assert {v["outcome"] for v in entry["verdicts"]} <= {"agrees", "differs, as it should"}
    names = [f"{name}.{kind}" for name in lesson.figures for kind in ("csv", "pdf", "png")]
    assert entry["files"] == {
        n: hashlib.sha256((FIGURES / n).read_bytes()).hexdigest() for n in names
    }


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
    assert head == ["panel", "series", "lag", "value", "stderr"]
    assert {tuple(row[:2]) for row in table if row[4]} == set(PAPERS_SERIES[name])
    for key, (last, theory) in PAPERS_SERIES[name].items():
        lag, value, stderr = np.array([r[2:] for r in table if tuple(r[:2]) == key], float).T
        expected = theory(lag)
        assert (lag[0], lag[-1]) == (0, last)
        assert verdicts.covariances(name, value, expected, expected[0], 100_000).outcome == "agrees"
        if (name, key[0]) != ("fig2_gsr", "a"):  # which also averages around the ring
            # An estimated standard error is itself uncertain by 0.6 % at this size.
            assert stderr == pytest.approx(np.hypot(expected, expected[0]) / 1e5**0.5, rel=0.03)
