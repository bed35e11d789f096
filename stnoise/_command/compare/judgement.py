"""Judge whether two versions of a figure agree, and say what that judgement is worth.

The limit for simulated points, about six combined standard errors, comes from Bernstein's
inequality for means of products of Gaussians. A statistic with much heavier tails has more false
alarms. Below `FEWEST` realizations the errors are themselves uncertain, so the limit is multiplied
by Student's quantile: for one point it is 24 errors at 100 realizations, and 59 at 10. The limit
for error bars is multiplied by that quantile's square, and is scaled for each side's realizations.

NaN or infinity on one side is a difference. The same on both sides is not judged.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from stnoise._checks import Array
from stnoise._command.cautions import listed
from stnoise._command.compare.series import (
    FALSE_ALARM,
    ROUNDING,
    allowance,
    deviations,
    height,
    rounding,
    threshold,
)
from stnoise._notebook.figure_table import Figure, Points

AGREES, DIFFERS, NOT_JUDGED = "agrees", "DIFFERS", "not judged"

FEWEST = 300  # realizations; with fewer, the errors are too uncertain to establish agreement
# One error bar has exploded if it is this many times the other. From 300 realizations on, chance
# changes the error of a product of Gaussians by about a tenth.
EXPLODED = 5


class _Pair(NamedTuple):
    """One series on both sides."""

    panel: str  # empty for a recorded result
    name: str  # for messages
    ours: Points
    theirs: Points


def _name(panel: str, label: str) -> str:
    return f"{label!r} in panel {panel}" if panel else repr(label)


def judge(ours: Figure, theirs: Figure, counts: tuple[float, float]) -> tuple[str, str]:
    """Return whether two figures agree, as one of the three words above, and a text with details.

    `counts` holds the numbers of realizations.
    """
    differences = []
    for side, own, opposite in ("this folder", ours, theirs), ("the reference", theirs, ours):
        if lone := [_name(*key) for key in own if key not in opposite]:
            differences.append(f"only {side} has the series {listed(lone)}")

    curves = []  # how far each is off, in units of the allowed rounding
    points = []
    not_finite = []
    for key in [key for key in ours if key in theirs]:
        name, one, other = _name(*key), ours[key], theirs[key]
        if mismatch := _mismatch(one, other):
            differences.append(f"{name} {mismatch}")
            continue
        is_finite = _is_finite(one)  # By now it is so on both sides, or on neither.
        if not is_finite.all():
            not_finite.append(name)
        one, other = one.at(is_finite), other.at(is_finite)
        if is_finite.any() and one.stderr is not None:
            points.append(_Pair(key[0], name, one, other))
        elif is_finite.any():
            curves.append(worst := np.abs(deviations(one, other, counts)).max())
            if worst > 1:
                differences.append(
                    f"the curve {name} differs by {worst * ROUNDING:.2g} of its height"
                )

    outcome = AGREES if curves else NOT_JUDGED
    details = [f"curves agree to {ROUNDING:g}"] if curves and max(curves) <= 1 else []
    if points:
        outcome, detail = _judge_points(points, counts)
        details.append(detail)
    if not_finite:
        details.append(f"not judged where both sides are NaN or infinite: {listed(not_finite)}")
    if differences:
        return DIFFERS, "; ".join([listed(differences, "; "), *details])
    return outcome, "; ".join(details) or "it holds no numbers"


def _is_finite(series: Points) -> Array:
    if series.stderr is None:
        return np.isfinite(series.y)
    return np.isfinite(series.y) & np.isfinite(series.stderr)


def _mismatch(ours: Points, theirs: Points) -> str:
    """Why the two sides cannot be held against each other point by point, or "" if they can."""
    if (ours.stderr is None) != (theirs.stderr is None):
        return "has errors on one side only"
    same_places = ours.x.shape == theirs.x.shape and np.allclose(
        ours.x, theirs.x, rtol=0, atol=rounding(theirs.x), equal_nan=True
    )
    if not same_places:
        return "has other points"
    both_nan = np.isnan(ours.y) & np.isnan(theirs.y)
    both_finite = np.isfinite(ours.y) & np.isfinite(theirs.y)
    values_are_alike = both_finite | both_nan | (ours.y == theirs.y)
    unlike = (_is_finite(ours) != _is_finite(theirs)) | ~values_are_alike
    return f"is {_both_sides(ours, theirs, unlike)}" if unlike.any() else ""


def _both_sides(ours: Points, theirs: Points, chosen: Array) -> str:
    """The first of the `chosen` points, as in "2e+09 ± 4.5e+08 against 1 ± 0.014"."""
    index = chosen.argmax()
    texts = []
    for side in ours, theirs:
        error = "" if side.stderr is None else f" ± {side.stderr[index]:.2g}"
        texts.append(f"{side.y[index]:.4g}{error}")
    return " against ".join(texts)


def _judge_points(points: list[_Pair], counts: tuple[float, float]) -> tuple[str, str]:
    count = sum(len(pair.ours.y) for pair in points)
    has_enough = min(counts) >= FEWEST
    # From few realizations, an error may be far too small by chance. Both limits are then widened
    # by Student's quantile, which is at least 3.9, so that only a gross difference counts. The
    # ratio of two such errors is widened twice, once for each.
    freedom = max(min(counts) - 1, 1)
    widening = 1 if has_enough else -stdtrit(freedom, FALSE_ALARM / (2 * count))
    if exploded := list(_exploded_errors(points, counts, EXPLODED * widening**2)):
        return DIFFERS, listed(exploded, "; ")

    allowed = widening * threshold(count, min(counts))
    worst_of_each = [np.abs(deviations(pair.ours, pair.theirs, counts)).max() for pair in points]
    worst = np.max(worst_of_each)  # Unlike the built-in max, this never skips a NaN.
    which = f"worst of {count} points" if count > 1 else "1 point,"
    detail = f"{which} {worst:.1f} errors off, {allowed:.1f} allowed"
    if not worst <= allowed:
        return DIFFERS, f"{detail}, in {points[np.argmax(worst_of_each)].name}"
    if not has_enough:
        return NOT_JUDGED, f"no gross difference, but the points need {FEWEST} realizations"
    return AGREES, f"{detail}; {_sensitivity(points, counts, allowed)}"


def _exploded_errors(
    points: list[_Pair], counts: tuple[float, float], limit: float
) -> Iterator[str]:
    """A huge error bar would excuse any difference, so it counts as one itself."""
    # Most errors fall with the root of the realizations. Some, such as a fit's, stay the same.
    our_count, their_count = counts
    expected = (their_count / our_count) ** 0.5
    highest, lowest = limit * max(expected, 1), min(expected, 1) / limit
    for _, name, ours, theirs in points:
        assert ours.stderr is not None and theirs.stderr is not None
        ours_exploded = ours.stderr / highest > _yardstick(theirs)
        theirs_exploded = theirs.stderr * lowest > _yardstick(ours)
        if (exploded := ours_exploded | theirs_exploded).any():
            yield f"an error bar of {name} has exploded: {_both_sides(ours, theirs, exploded)}"


def _yardstick(series: Points) -> Array:
    """The errors against which the other side's are held.

    An event so rare that this side never saw it has no error, and any other would be infinitely
    larger. There the series' height stands in, or 1 if all of it is 0.
    """
    assert series.stderr is not None
    stand_in = height(series.y) if series.y.any() else 1.0
    return np.where(series.stderr > rounding(series.y), series.stderr, stand_in)


def _sensitivity(points: list[_Pair], counts: tuple[float, float], allowed: float) -> str:
    """The smallest difference that is detected, for each result or panel."""
    limits: dict[str, float] = defaultdict(float)
    heights: dict[str, float] = defaultdict(float)
    for panel, name, ours, theirs in points:
        where = f"panel {panel}" if panel else name
        limits[where] = max(limits[where], allowed * allowance(ours, theirs, counts).max())
        heights[where] = max(heights[where], np.abs(theirs.y).max())
    texts = []
    for where, limit in limits.items():
        percent = (
            f" or {float(f'{100 * limit / heights[where]:.2g}'):g} %" if heights[where] else ""
        )
        texts.append(f"{limit:.2g}{percent} in {where}")
    return f"it could detect a difference above {', '.join(texts)}"
