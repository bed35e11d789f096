"""A figure's numbers, and whether two sets of them agree."""

import csv
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array

FALSE_ALARM = 1e-4  # for each figure
ROUNDING = 1e-8  # of a curve's largest value
FEWEST = 300  # realizations; with fewer, the standard errors are themselves too uncertain


class Series(NamedTuple):
    x: Array
    y: Array
    stderr: Array | None  # None for a curve


Figure = dict[tuple[str, str], Series]  # by panel and label


def read_figure(path: Path) -> Figure | None:
    """None, if the table is not a figure's."""
    rows = defaultdict(list)
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        table = csv.reader(file)
        try:
            heading = next(table, [])
            if heading[:2] != ["panel", "series"] or heading[3:] != ["value", "stderr"]:
                return None
            for panel, label, x, y, error in filter(any, table):
                rows[panel, label, bool(error)].append((float(x), float(y), float(error or 0)))
        except (ValueError, csv.Error) as error:
            raise ValueError(
                f"{path}, line {table.line_num}: {error}. Run its notebook again, to rewrite it."
            ) from None
    figure = {}
    for (panel, label, simulated), points in rows.items():
        at, values, errors = np.array(points).T
        key = panel, label + " (curve)" * (not simulated and (panel, label, True) in rows)
        figure[key] = Series(at, values, errors if simulated else None)
    return figure


def _rounding(values: Array) -> float:
    return ROUNDING * float(np.abs(values[np.isfinite(values)]).max(initial=1e-290))


def deviations(ours: Series, theirs: Series, counts: tuple[float, float]) -> Array:
    """The differences, in both sides' standard errors or, for curves, in the allowed rounding.

    A sample that is low by chance also has a low spread. So each side takes the other's spread,
    scaled to its own count, where that is larger.
    """
    with np.errstate(invalid="ignore"):
        gap, unit = ours.y - theirs.y, _rounding(theirs.y)
    if ours.stderr is None or theirs.stderr is None:
        same = (ours.y == theirs.y) | (np.isnan(ours.y) & np.isnan(theirs.y))
        return np.where(same, 0, gap / unit)
    spread = np.maximum(ours.stderr * counts[0] ** 0.5, theirs.stderr * counts[1] ** 0.5)
    return gap / (spread * math.sqrt(1 / counts[0] + 1 / counts[1]) + unit)


def threshold(points: int, count: float) -> float:
    """Standard errors that none of the points exceeds, but with the chance ``FALSE_ALARM``.

    It is Bernstein's bound for means of products of Gaussians, which allows for their skew.
    """
    t = math.log(2 * points / FALSE_ALARM)
    return math.sqrt(2 * t) + t * math.sqrt(2 / count)


def judge(ours: Figure, theirs: Figure, counts: tuple[float, float]) -> tuple[bool | None, str]:
    """Whether they agree, or None if that cannot be told; and what was found."""
    if odd := ours.keys() ^ theirs.keys():
        return False, f"only one side has the series {min(odd)[1]!r}"
    curves, points = 0, []
    for key, series in ours.items():
        x, _, stderr = theirs[key]
        alike = x.shape == series.x.shape and (stderr is None) == (series.stderr is None)
        if not alike or not np.allclose(series.x, x, rtol=0, atol=_rounding(x)):
            return False, f"the series {key[1]!r} has other points"
        z = np.abs(deviations(series, theirs[key], counts))
        if stderr is not None:
            points += list(z)
        elif not z.max() <= 1:
            return False, f"the curve {key[1]!r} differs by {z.max() * ROUNDING:.2g} of its height"
        curves += stderr is None
    found = [f"curves agree to {ROUNDING:g}"] if curves else []
    if not points:
        return (
            (True, found[0]) if curves else (None, "nothing in it is independent of the sampling")
        )
    if min(counts) < FEWEST:
        return None, "; ".join([*found, f"the points need {FEWEST} realizations"])
    worst, allowed = np.max(points), threshold(len(points), min(counts))
    found.append(f"worst of {len(points)} points {worst:.1f} errors off, {allowed:.1f} allowed")
    return bool(worst <= allowed), "; ".join(found)
