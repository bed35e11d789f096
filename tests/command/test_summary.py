"""A sweep's table and picture, from results that are made up here."""

import csv
import itertools
import math
from types import SimpleNamespace
from unittest import mock

import pytest

from stnoise._command.plan import Run
from stnoise._command.results import picture
from stnoise._command.results.summary import Result, write_summary
from stnoise._command.results.table import results_table


def sweep(xs, values=None, stderr=0.1, **more):
    """A sweep of x, in which each run recorded y."""
    results = []
    for x, value in zip(xs, values or itertools.count(1), strict=False):
        run = Run(SimpleNamespace(name="study"), "quick", {}, {"x": x})
        recorded = {"value": value, "stderr": stderr, **more}
        results.append(Result(run, "finished", {"results": {"y": recorded}}))
    return results


def drawn(folder, results):
    """The picture's only panel."""
    with mock.patch.object(picture, "_save", wraps=picture._save) as save:
        picture.draw_summary(folder, results)
    [axes] = save.call_args.args[0].axes
    return axes


def test_a_theory_gets_a_column_and_a_line_and_the_picture_has_two_files(tmp_path):
    results = sweep([0, 1], [0.25, 1.234567], stderr=0.0021, theory=1.5)
    write_summary(tmp_path, results)
    with (tmp_path / "summary.csv").open(newline="") as file:
        header, first, _ = csv.reader(file)
    assert (header[-3:], first[-3:]) == (["y", "y_stderr", "y_theory"], ["0.25", "0.0021", "1.5"])
    assert results_table(results).splitlines() == [
        "x  y                theory",
        "0  0.25 ± 0.0021    1.5",
        "1  1.2346 ± 0.0021  1.5",
    ]
    axes = drawn(tmp_path, results)
    assert [[0, 1.5], [1, 1.5]] in [line.get_xydata().tolist() for line in axes.lines]
    assert (tmp_path / "summary.pdf").read_bytes().startswith(b"%PDF")

    # Both files are recognized as stnoise's own, and go when a sweep has nothing to show.
    assert picture.draw_summary(tmp_path, [Result(results[0].run, "failed")]) == ([], [])
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]


@pytest.mark.parametrize(
    ("value", "stderr", "remark"),
    [
        ("nan", 0.1, "NaN at x = 2"),
        ("-inf", 0.1, "too large to draw at x = 2"),
        (1.7e308, 1.7e308, "too large to draw at x = 2"),
        (5.0, "inf", "error bar left out at x = 2"),
    ],
)
def test_the_picture_says_what_it_leaves_out(tmp_path, value, stderr, remark):
    results = [*sweep([1]), *sweep([2], [value], stderr), Result(sweep([3])[0].run, "failed")]
    axes = drawn(tmp_path, results)
    assert axes.get_title(loc="left") == f"× {remark}\nfailed: x=3"
    assert [list(line.get_xdata()) for line in axes.lines if line.get_marker() == "x"] == [[2]]
    assert results_table(results).splitlines()[-1] == "3  failed"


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
def test_tick_labels_stand_apart(tmp_path, monkeypatch, xs):
    monkeypatch.setattr(picture, "_PRINT_DPI", 50)
    axes = drawn(tmp_path, sweep(xs))
    low, high = axes.get_xlim()
    labels = [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= min(len(xs), 2)
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
