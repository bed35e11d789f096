"""Read a figure's numbers, and judge whether two versions of them agree.

A figure has two kinds of series. Simulated points have standard errors, and must agree within a
multiple of them. Curves have none, and must agree up to rounding.
"""

import csv
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array

FALSE_ALARM = 1e-4  # the largest chance that a correct figure is reported as differing
ROUNDING = 1e-8  # the difference allowed between curves, as a share of the largest value
FEWEST = 300  # realizations; with fewer, the standard errors are themselves too uncertain

_SMALLEST_SCALE = 1e-290  # stands in for the largest value of an all-zero curve, to avoid 0 / 0


class Series(NamedTuple):
    x: Array
    y: Array
    stderr: Array | None  # None for a curve


Figure = dict[tuple[str, str], Series]  # by panel and label


def read_figure(path: Path) -> Figure | None:
    """The series in a figure's CSV file, or None if the file has other columns than a figure's."""
    rows = defaultdict(list)
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        table = csv.reader(file)
        try:
            heading = next(table, [])
            # The third column is the horizontal axis, whose heading varies.
            if heading[:2] != ["panel", "series"] or heading[3:] != ["value", "stderr"]:
                return None
            for row in table:
                if not any(row):  # a blank line
                    continue
                panel, label, x, y, stderr = row
                simulated = bool(stderr)
                rows[panel, label, simulated].append((float(x), float(y), float(stderr or 0)))
        except (ValueError, csv.Error) as error:
            raise ValueError(
                f"{path}, line {table.line_num}: {error}. Run its notebook again, to rewrite it."
            ) from None

    figure = {}
    for (panel, label, simulated), points in rows.items():
        positions, values, errors = np.array(points).T
        # A curve may have the same label as simulated points, and then needs a key of its own.
        if not simulated and (panel, label, True) in rows:
            label = f"{label} (curve)"
        figure[panel, label] = Series(positions, values, errors if simulated else None)
    return figure


def _rounding(values: Array) -> float:
    """The largest difference from `values` that counts as rounding."""
    finite = values[np.isfinite(values)]
    return ROUNDING * float(np.abs(finite).max(initial=_SMALLEST_SCALE))


def deviations(ours: Series, theirs: Series, counts: tuple[float, float]) -> Array:
    """The difference at each point, in units of the two sides' combined standard error.

    For curves, the unit is the allowed rounding. `counts` holds the numbers of realizations.
    """
    with np.errstate(invalid="ignore"):  # infinity minus infinity
        difference = ours.y - theirs.y
        rounding = _rounding(theirs.y)
    if ours.stderr is None or theirs.stderr is None:
        # The same infinity, or NaN on both sides, counts as no difference.
        same = (ours.y == theirs.y) | (np.isnan(ours.y) & np.isnan(theirs.y))
        return np.where(same, 0, difference / rounding)

    # A sample whose mean is low by chance also has a low spread, which would exaggerate its
    # deviation. So both sides use the larger of the two standard deviations of one realization.
    our_count, their_count = counts
    spread = np.maximum(ours.stderr * our_count**0.5, theirs.stderr * their_count**0.5)
    combined_error = spread * math.sqrt(1 / our_count + 1 / their_count)
    return difference / (combined_error + rounding)  # The rounding covers points with no error.


def threshold(points: int, count: float) -> float:
    """The largest deviation allowed, in standard errors, among means of `count` realizations.

    The chance that any of `points` correct means exceeds it is at most ``FALSE_ALARM``. This is
    Bernstein's bound for means of products of Gaussians, which allows for their skew.
    """
    # Each point has two tails, and each tail gets the chance exp(-exponent).
    exponent = math.log(2 * points / FALSE_ALARM)
    gaussian_part = math.sqrt(2 * exponent)
    skew_part = exponent * math.sqrt(2 / count)
    return gaussian_part + skew_part


def judge(ours: Figure, theirs: Figure, counts: tuple[float, float]) -> tuple[bool | None, str]:
    """Return whether two figures agree, or None if that cannot be told, and a text with details."""
    unpaired = ours.keys() ^ theirs.keys()
    if unpaired:
        _, label = min(unpaired)
        return False, f"only one side has the series {label!r}"

    has_curves = False
    point_deviations: list[float] = []
    for key, series in ours.items():
        _, label = key
        if not _same_points(series, theirs[key]):
            return False, f"the series {label!r} has other points"
        sizes = np.abs(deviations(series, theirs[key], counts))
        if series.stderr is not None:
            point_deviations.extend(sizes)
        elif sizes.max() <= 1:  # False for a NaN, which therefore counts as a difference
            has_curves = True
        else:
            share = sizes.max() * ROUNDING
            return False, f"the curve {label!r} differs by {share:.2g} of its height"

    details = [f"curves agree to {ROUNDING:g}"] if has_curves else []
    if not point_deviations:
        if has_curves:
            return True, details[0]
        return None, "nothing in it is independent of the sampling"
    if min(counts) < FEWEST:
        details.append(f"the points need {FEWEST} realizations")
        return None, "; ".join(details)

    points = len(point_deviations)
    worst = np.max(point_deviations)  # Unlike the built-in max, this never skips a NaN.
    allowed = threshold(points, min(counts))
    details.append(f"worst of {points} points {worst:.1f} errors off, {allowed:.1f} allowed")
    return bool(worst <= allowed), "; ".join(details)


def _same_points(ours: Series, theirs: Series) -> bool:
    """Whether two series are of the same kind, and have their points at the same positions."""
    same_kind = (ours.stderr is None) == (theirs.stderr is None)
    if not same_kind or ours.x.shape != theirs.x.shape:
        return False
    return np.allclose(ours.x, theirs.x, rtol=0, atol=_rounding(theirs.x))
