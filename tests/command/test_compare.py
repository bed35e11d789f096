import json
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from lessons import code_cells, run, watching
from reference import ROOT
from scipy import stats

import stnoise as sn
from stnoise._command.compare import series

FIGURES, LESSON = ROOT / "figures", ROOT / "notebooks/04_gsr_process.ipynb"


def rerun(folder="mine", **parameters):
    """Lesson 04's figures in a results folder, without a kernel's cost."""
    with watching():
        run(code_cells(LESSON), out_dir=folder, **parameters)
    manifest = json.loads((FIGURES / "manifest.json").read_bytes())
    entry = manifest["notebooks"][LESSON.stem]
    entry["parameters"].update({"realizations": 1000, **parameters})
    manifest["notebooks"] = {LESSON.stem: {**entry, "results": {}}}
    Path(folder, "manifest.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize("seed", [1, 2])
def test_other_seeds_agree(command, seed):
    rerun(seed=seed)
    result = command("compare", "mine")
    assert result.code == 0 and result.out.startswith("fig2_gsr: agrees (curves agree")
    assert [path.name for path in Path("mine/compare").iterdir()] == ["fig2_gsr.png"]
    everything = command("compare", "mine", FIGURES)
    assert everything.code == 0 and "gsr_beside_product: not judged" in everything.out


def test_a_wrong_amplitude_differs(command):
    def louder(model, waves, right=sn.GSR._spectrum):
        spectrum = right(model, waves)
        return spectrum._replace(variance=1.1**2 * spectrum.variance)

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
        ("fig2_gsr.csv", '(6)",0,1,', '(6)",0,nan,', 1, "DIFFERS"),
        ("fig2_gsr.csv", "b,simulation,1,", "b,simulation,1.5,", 1, "other points"),
        ("fig2_gsr.csv", "b,simulation,1,", "b,simulation,one,", 2, "line"),
    ],
)
def test_what_is_named_and_what_is_judged(command, name, old, new, code, message):
    shutil.copytree(FIGURES, "mine", ignore=shutil.ignore_patterns("*.p??", "notebooks"))
    path = Path("mine", name)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with mock.patch("stnoise._command.compare.folders.draw"):
        result = command("compare", "mine")
    assert result.code == code and message in result.out + result.err


def test_a_folder_without_results(command):
    result = command("compare", "nowhere")
    assert result.code == 2 and "no manifest.json" in result.err


def test_the_false_alarm_rate_for_skewed_means_with_estimated_errors(monkeypatch):
    monkeypatch.setattr(series, "FALSE_ALARM", 0.01)
    rng, runs, alarms = np.random.default_rng(0), 2000, 0
    for _ in range(runs):
        sides = (rng.standard_normal((n, 10)) ** 2 for n in (300, 1000))
        a, b = ({"k": series.Series(np.arange(10), x.mean(0), stats.sem(x))} for x in sides)
        alarms += not series.judge(a, b, (300, 1000))[0]
    assert alarms <= runs * 0.01
