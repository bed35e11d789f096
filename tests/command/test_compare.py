import json
import math
import re
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from lessons import code_cells, run, watching
from reference import ROOT
from scipy import optimize

import stnoise as sn
from stnoise._command.compare import judgement, series

FIGURES, LESSON = ROOT / "figures", ROOT / "notebooks/04_gsr_process.ipynb"


def rerun(folder="mine", **parameters):
    """Lesson 04's figures in a results folder, without a kernel's cost or its conclusion."""
    with watching():
        run(code_cells(LESSON)[:-1], out_dir=folder, **parameters)
    manifest = json.loads((FIGURES / "manifest.json").read_bytes())
    entry = manifest["notebooks"][LESSON.stem]
    entry["parameters"].update({"realizations": 1000, **parameters})
    manifest["notebooks"] = {LESSON.stem: entry}
    Path(folder, "manifest.json").write_text(json.dumps(manifest))


def test_another_seed_agrees(command):
    rerun(seed=1)
    result = command("compare", "mine")
    assert result.code == 0 and result.out.startswith("fig2_gsr: agrees (curves agree")
    assert [path.name for path in Path("mine/compare").iterdir()] == ["fig2_gsr.png"]
    assert "02_product_field: not judged (only in the reference)" in result.out
    assert "The reference is our own run" in result.out and "% in panel" in result.out
    with mock.patch("stnoise._command.compare.folders.draw", return_value=b""):
        everything = command("compare", "mine", FIGURES)
    assert everything.code == 0 and "gsr_beside_product: needs no comparison" in everything.out


@pytest.mark.parametrize("reference", [[], [FIGURES]])
def test_a_clean_run_of_all_lessons_reads_as_a_success(command, reference):
    shutil.copytree(FIGURES, "mine", ignore=shutil.ignore_patterns("*.p??", "notebooks"))
    with mock.patch("stnoise._command.compare.folders.draw", return_value=b""):
        result = command("compare", "mine", *reference)
    assert result.code == 0 and "Every comparison agrees" in result.out
    assert "judged" not in result.out and " 1 points" not in result.out


def test_a_wrong_amplitude_differs(command):
    def louder(model, waves, right=sn.GSR._spectrum):
        spectrum = right(model, waves)
        return spectrum._replace(std_per_sigma=1.1 * spectrum.std_per_sigma)

    with mock.patch.object(sn.GSR, "_spectrum", louder):
        rerun()
    result = command("compare", "mine")
    assert result.code == 1 and "fig2_gsr: DIFFERS (curves agree" in result.out


@pytest.mark.parametrize(
    "name, old, new, code, message",
    [
        ("manifest.json", '"tau": 20.0', '"tau": 5.0', 0, "other parameters: tau 5.0 against 20.0"),
        ("manifest.json", '"realizations": 100000', '"realizations": 20', 2, "need 300"),
        ("fig2_gsr.csv", '(6)",0,1,', '(6)",0,1.000001,', 1, "differs by 1e-06"),
        ("fig2_gsr.csv", "series,x,", "series,lag,", 0, "fig2_gsr: agrees"),  # as in version 1
        ("fig2_gsr.csv", '(6)",0,1,', '(6)",0,nan,', 1, "DIFFERS"),
        ("fig2_gsr.csv", "b,simulation,1,", "b,simulation,1.5,", 1, "other points"),
        ("fig2_gsr.csv", "b,simulation,1,", "b,simulation,one,", 2, "line"),
    ],
)
def test_what_is_named_and_what_is_judged(command, name, old, new, code, message):
    shutil.copytree(FIGURES, "mine", ignore=shutil.ignore_patterns("*.p??", "notebooks"))
    path = Path("mine", name)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with mock.patch("stnoise._command.compare.folders.draw", return_value=b""):
        result = command("compare", "mine")
    assert result.code == code and message in result.out + result.err


def write_results(folder, results, realizations=1000, seed=0, **more):
    """A results folder of one notebook, which recorded `results`: (value, stderr) by name."""
    entry = {
        "parameters": {"realizations": realizations, "seed": seed},
        "code": "",
        "versions": {},
        "verdicts": [],
        "files": {},
        "results": {
            name: {"value": value, "stderr": stderr} for name, (value, stderr) in results.items()
        },
        **more,
    }
    Path(folder).mkdir(parents=True)
    manifest = {"format_version": 1, "notebooks": {"study": entry}}
    Path(folder, "manifest.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize(
    "mine, reference, code, finding",
    [
        ((1.1, 0.1), (1.0, 0.1), 0, "agrees (1 point, 0.7 errors off"),
        ((3.0, 0.1), (1.0, 0.1), 1, "DIFFERS (1 point, 14.1 errors off"),
        ((1.0, None), (1.0, None), 0, "agrees (curves agree"),
        ((1.001, None), (1.0, None), 1, "DIFFERS (the curve 'rate' differs by 0.001"),
    ],
)
def test_recorded_results_are_compared_with_those_of_the_reference(
    command, mine, reference, code, finding
):
    write_results("mine", {"rate": mine})
    write_results("reference", {"rate": reference})
    result = command("compare", "mine", "reference")
    assert result.code == code
    assert result.out.startswith(f"study_results: {finding}")


@pytest.mark.parametrize(
    "one, other, finding",
    [
        ((2e9, 4.5e8), (1, 0.014), "has exploded"),
        ((2e9, 4.5e8), (1, 0), "has exploded"),
        ((1.7e308, 1.7e308), (1, 0.014), "has exploded"),
        ((5000, "inf"), (5, 0.1), "5000 ± inf"),
        ((5, "nan"), (5, 0.1), "5 ± nan"),
        (("nan", 0.1), (5, 0.1), "nan ± 0.1"),
        (("nan", None), (5, None), "nan"),
        (("inf", None), ("-inf", None), "inf"),
        ((5, None), (5, 0.1), "errors on one side only"),
    ],
)
def test_a_number_or_an_error_bar_that_blew_up_differs(command, one, other, finding):
    write_results("one", {"rate": one, "fine": (1, 0.1)})
    write_results("other", {"rate": other, "fine": (1, 0.1)}, realizations=100_000, seed=1)
    for folders in ("one", "other"), ("other", "one"):
        result = command("compare", *folders)
        assert result.code == 1 and "DIFFERS" in result.out and finding in result.out


@pytest.mark.parametrize(
    "mine, reference",
    [
        ((1, 0.1), (1, 0.01)),  # as the root of the realizations has it
        ((1, 0.1), (1, 0.1)),  # the error of a fit, which they do not change
        ((0, 0), (0.001, 0.0001)),  # an event that the shorter run never saw
    ],
)
def test_errors_that_may_well_differ(command, mine, reference):
    write_results("mine", {"rate": mine})
    write_results("reference", {"rate": reference}, realizations=1_000_000 if not mine[0] else 1e5)
    assert command("compare", "mine", "reference").code == 0


def test_all_that_is_not_judged_is_named(command):
    shared = {"fine": (1, 0.1), "broken": ("nan", 0.1), "plain": (3, None)}
    write_results("mine/tau=1", shared, files={"a.npy": "1", "b.npy": "2"})
    write_results("theirs/tau=1", {**shared, "plain": (4, None)}, seed=1, files={"a.npy": "3"})
    write_results("mine/tau=2", shared)
    write_results("theirs/tau=3", shared)
    result = command("compare", "mine", "theirs")
    assert result.code == 0
    for text in [
        "both sides are NaN or infinite: 'broken'",
        "the seed or the realizations differ: 'plain', 3 against 4",
        "only this folder has b.npy",
        "a.npy has other bytes on the two sides",
        "tau=2/study: not judged (only in this folder)",
        "tau=3/study: not judged (only in the reference)",
        "In all, agrees: 1; DIFFERS: 0; not judged: 4.",
    ]:
        assert text in result.out


@pytest.mark.parametrize(
    "results, files, crashed, finding",
    [
        ({"rate": (1, 0.1)}, {}, False, "the result 'rate'"),
        ({}, {"plot.png": "1"}, False, "plot.png"),
        ({}, {}, True, "latest run"),
    ],
)
def test_a_crash_or_anything_missing_is_a_failure(command, results, files, crashed, finding):
    write_results("one", {"fine": (1, 0.1), **results}, files=files)
    write_results("other", {"fine": (1, 0.1)})
    if crashed:
        Path("one/notebooks").mkdir()
        Path("one/notebooks/study.failed.ipynb").touch()
    for folders in ("one", "other"), ("other", "one"):
        result = command("compare", *folders)
        assert result.code == 1 and re.search(f"study: DIFFERS .*{finding}", result.out)


@pytest.mark.parametrize("lost", ["from the manifest", "from the disk"])
def test_a_figure_of_the_paper_that_is_missing_is_a_failure(command, lost):
    shutil.copytree(FIGURES, "mine", ignore=shutil.ignore_patterns("*.p??", "notebooks"))
    Path("mine/fig2_gsr.csv").unlink()
    if lost == "from the manifest":
        manifest = Path("mine/manifest.json")
        manifest.write_bytes(manifest.read_bytes().replace(b"fig2_gsr.csv", b"other.csv"))
    with mock.patch("stnoise._command.compare.folders.draw", return_value=b""):
        result = command("compare", "mine")
    assert result.code == 1 and re.search("DIFFERS .*fig2_gsr.csv", result.out)


@pytest.mark.parametrize("realizations", [2, 10, 100])
def test_a_gross_difference_fails_at_any_number_of_realizations(command, realizations):
    for name, value in ("one", 1), ("near", 1.01), ("far", 1000):
        write_results(name, {"rate": (value, 0.001)}, realizations)
    assert command("compare", "far", "one").code == 1
    near = command("compare", "near", "one")
    assert near.code == 2 and "need 300 realizations" in near.out


def test_an_error_bar_that_blew_up_differs_at_few_realizations(command):
    write_results("one", {"rate": (2e9, 1.5e9)}, 20)
    write_results("other", {"rate": (1, 0.1)}, 20)
    assert "has exploded" in command("compare", "one", "other").out


def test_a_nan_alone_is_no_agreement(command):
    write_results("mine", {"broken": ("nan", None)})
    result = command("compare", "mine", "mine")
    assert result.code == 2 and "not judged" in result.out and "'broken'" in result.out


def test_a_line_says_what_it_could_have_detected(command):
    write_results("mine", {"rate": (2, 0.1)}, realizations=300)
    limit = bernstein_limit(1, 300) * math.hypot(0.1, 0.1)
    said = f"could detect a difference above {limit:.2g} or {100 * limit / 2:.0f} % in 'rate'"
    assert said in command("compare", "mine", "mine").out


def bernstein_limit(points, realizations):
    """The deviation, in standard errors, at which the chance of a false alarm falls to 1e-4.

    A mean of n squared Gaussians, in units of its standard error, is sub-gamma with variance 1 and
    scale c = sqrt(2 / n). Bernstein's inequality then bounds the chance of each tail beyond z by
    exp(-h(c z) / c**2), where h(u) = 1 + u - sqrt(1 + 2 u).
    """
    scale = math.sqrt(2 / realizations)

    def chance_of_an_alarm(z):
        h = 1 + scale * z - math.sqrt(1 + 2 * scale * z)
        return points * 2 * math.exp(-h / scale**2)

    return optimize.brentq(lambda z: chance_of_an_alarm(z) - 1e-4, 0, 100)


@pytest.mark.parametrize("points, my_count, their_count", [(1, 300, 300), (50, 100_000, 1000)])
@pytest.mark.parametrize("share, code", [(0.999, 0), (1.001, 1), (-0.999, 0), (-1.001, 1)])
def test_a_point_may_be_off_by_bernsteins_bound_and_no_more(
    command, points, my_count, their_count, share, code
):
    # One realization has the standard deviation 1 on both sides.
    my_error, their_error = 1 / math.sqrt(my_count), 1 / math.sqrt(their_count)
    limit = bernstein_limit(points, min(my_count, their_count)) * math.hypot(my_error, their_error)
    names = [f"point {number}" for number in range(points)]
    mine = dict.fromkeys(names, (1.0, my_error))
    mine[names[-1]] = (1.0 + share * limit, my_error)
    write_results("mine", mine, my_count, seed=1)
    write_results("reference", dict.fromkeys(names, (1.0, their_error)), their_count, seed=2)
    assert command("compare", "mine", "reference").code == code


def test_a_folder_without_results(command):
    result = command("compare", "nowhere")
    assert result.code == 2 and "no manifest.json" in result.err


@pytest.mark.parametrize("counts", [(300, 1000), (2, 2), (5, 1000), (30, 30)])
def test_the_false_alarm_rate_for_skewed_means_with_estimated_errors(monkeypatch, counts):
    for module in series, judgement:
        monkeypatch.setattr(module, "FALSE_ALARM", 0.01)
    rng, runs, alarms = np.random.default_rng(0), 2000, 0
    key = ("panel", "label")
    for _ in range(runs):
        sides = (rng.standard_normal((n, 10)) ** 2 for n in counts)
        a, b = (
            {key: series.Points(np.arange(10), x.mean(0), x.std(0, ddof=1) / math.sqrt(len(x)))}
            for x in sides
        )
        alarms += judgement.judge(a, b, counts)[0] == "DIFFERS"
    assert alarms <= runs * 0.01


def test_a_verdict_that_disagrees_is_a_difference(command):
    verdict = {"name": "variance", "outcome": "DISAGREES", "detail": ""}
    write_results("mine", {"rate": (1, 0.1)}, verdicts=[verdict])
    write_results("theirs", {"rate": (1, 0.1)})
    result = command("compare", "mine", "theirs")
    assert result.code == 1 and "in this folder it disagrees with theory: variance" in result.out


def test_a_sweep_with_points_from_earlier_code_is_named(command):
    for folder, code in ("mine/a=1", "new"), ("mine/a=2", "old"), ("theirs", "old"):
        write_results(folder, {"rate": (1, 0.1)}, code=code)
    assert "from 2 versions of the code" in command("compare", "mine", "theirs").out
