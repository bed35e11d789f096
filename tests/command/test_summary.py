"""A sweep's table and picture, from results that are made up here."""

import itertools
import math
from types import SimpleNamespace
from unittest import mock

import pytest

from stnoise._command.plan import Run
from stnoise._command.results import picture
from stnoise._command.results.summary import Result, as_csv, results_table


def sweep(xs, values=None, stderr=0.1, **more):
    """A sweep of x, in which each run recorded y."""
    results = []
    for x, value in zip(xs, values or itertools.count(1), strict=False):
        run = Run(SimpleNamespace(name="study"), "quick", {}, {"x": x})
        recorded = {"value": value, "stderr": stderr, **more}
        results.append(Result(run, "finished", {"results": {"y": recorded}}))
    return results


def drawn(results):
    """The picture's only panel."""
    with mock.patch.object(picture, "_as_files", wraps=picture._as_files) as save:
        picture.draw_summary(results)
    [axes] = save.call_args.args[0].axes
    return axes


def crosses(axes):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "x"]


def test_a_theory_gets_a_column_and_a_line_and_the_picture_has_two_files():
    results = sweep([0, 1], [0.25, 1.234567], stderr=0.0021, theory=1.5)
    header, first, _ = as_csv(results).decode().splitlines()
    assert header.endswith(",y,y_stderr,y_theory") and first.endswith(",0.25,0.0021,1.5")
    assert [line.split() for line in results_table(results).strip().splitlines()] == [
        ["x", "y", "theory"],
        ["0", "0.25", "±", "0.0021", "1.5"],
        ["1", "1.2346", "±", "0.0021", "1.5"],
    ]
    assert [[0, 1.5], [1, 1.5]] in [line.get_xydata().tolist() for line in drawn(results).lines]
    assert picture.draw_summary(results)["summary.pdf"].startswith(b"%PDF")
    assert picture.draw_summary([Result(results[0].run, "failed")]) == {}


def test_a_run_that_disagrees_is_crossed_out():
    results = sweep([1, 2, 3], [5, 6, 7])
    results[1].entry["verdicts"] = [{"name": "y", "outcome": "DISAGREES", "detail": ""}]
    axes = drawn(results)
    assert axes.get_title(loc="left") == "× DISAGREES at x = 2"
    assert crosses(axes) == [[[2, 6]]]


@pytest.mark.parametrize(
    ("value", "stderr", "remark"),
    [
        ("nan", 0.1, "NaN at x = 2"),
        ("-inf", 0.1, "too large to draw at x = 2"),
        (1.7e308, 1.7e308, "too large to draw at x = 2"),
        (5.0, "inf", "error bar left out at x = 2"),
    ],
)
def test_the_picture_says_what_it_leaves_out(value, stderr, remark):
    results = [*sweep([1]), *sweep([2], [value], stderr), Result(sweep([3])[0].run, "failed")]
    axes = drawn(results)
    assert axes.get_title(loc="left") == f"× {remark}\n× failed at x = 3"
    assert [x for [[x, _]] in crosses(axes)] == [2, 3]
    assert results_table(results).split()[-2:] == ["3", "failed"]


@pytest.mark.parametrize(
    "xs",
    [
        [0.0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8],
        [0, 1e-6, 1e-3, 1.0],
        [0.00011, 0.00012, 0.00013],
        [100_000, 200_000, 900_000],
        [1e-30, 1.0, 1.1, 1e15],
        [0.5, 1.5, math.inf],
        [(8, 8), (16, 16)],
        [0.0],
    ],
)
def test_tick_labels_stand_apart(monkeypatch, xs):
    monkeypatch.setattr(picture, "_PRINT_DPI", 50)
    axes = drawn(sweep(xs))
    low, high = axes.get_xlim()
    labels = [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= min(len(xs), 2)
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
