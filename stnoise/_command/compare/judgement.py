"""Judge whether two versions of a figure agree, and say what that judgement is worth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._command.cautions import listed
from stnoise._command.compare.series import (
    ROUNDING,
    Figure,
    Series,
    allowance,
    deviations,
    height,
    rounding,
    threshold,
)

FEWEST = 300  # realizations; with fewer, the standard errors are themselves too uncertain
# One error bar has exploded if it is this many times the other. From 300 realizations on, chance
# changes the error of a product of Gaussians by about a tenth.
EXPLODED = 5


class _Pair(NamedTuple):
    """One series on both sides."""

    panel: str  # empty for a recorded result
    label: str
    ours: Series
    theirs: Series

    @property
    def name(self) -> str:
        return _name(self.panel, self.label)

    def at(self, chosen: Array) -> "_Pair":
        """The pair with only the chosen points."""
        return self._replace(ours=self.ours.at(chosen), theirs=self.theirs.at(chosen))


def _name(panel: str, label: str) -> str:
    return f"{label!r} in panel {panel}" if panel else repr(label)


def judge(ours: Figure, theirs: Figure, counts: tuple[float, float]) -> tuple[bool | None, str]:
    """Return whether two figures agree, or None if that cannot be told, and a text with details.

    `counts` holds the numbers of realizations.
    """
    differences = []
    for side, own, other in ("this folder", ours, theirs), ("the reference", theirs, ours):
        if lone := [_name(*key) for key in own if key not in other]:
            differences.append(f"only {side} has the series {listed(lone)}")

    curves: list[_Pair] = []
    points: list[_Pair] = []
    not_finite = []
    for key in [key for key in ours if key in theirs]:
        pair = _Pair(*key, ours[key], theirs[key])
        if mismatch := _mismatch(pair):
            differences.append(mismatch)
            continue
        is_finite = _is_finite(pair.ours)  # By now it is so on both sides, or on neither.
        if not is_finite.all():
            not_finite.append(pair.name)
        if is_finite.any():
            (curves if pair.ours.stderr is None else points).append(pair.at(is_finite))

    details = []
    curve_differences = list(_differing_curves(curves, counts))
    differences += curve_differences
    if curves and not curve_differences:
        details.append(f"curves agree to {ROUNDING:g}")

    agrees: bool | None = True if curves else None
    if points and min(counts) < FEWEST:
        agrees = None
        details.append(f"the points need {FEWEST} realizations")
    elif points:
        differences += _exploded_errors(points, counts)
        agrees, detail = _judge_points(points, counts)
        details.append(detail)
    if not_finite:
        details.append(f"not judged where both sides are NaN or infinite: {listed(not_finite)}")

    if differences:
        return False, "; ".join([listed(differences, "; "), *details])
    return agrees, "; ".join(details) or "it holds no numbers"


def _is_finite(series: Series) -> Array:
    if series.stderr is None:
        return np.isfinite(series.y)
    return np.isfinite(series.y) & np.isfinite(series.stderr)


def _mismatch(pair: _Pair) -> str:
    """Why the two sides cannot be held against each other point by point, or "" if they can."""
    ours, theirs = pair.ours, pair.theirs
    if (ours.stderr is None) != (theirs.stderr is None):
        return f"{pair.name} has errors on one side only"
    same_places = ours.x.shape == theirs.x.shape and np.allclose(
        ours.x, theirs.x, rtol=0, atol=rounding(theirs.x), equal_nan=True
    )
    if not same_places:
        return f"the series {pair.name} has other points"
    both_nan = np.isnan(ours.y) & np.isnan(theirs.y)
    both_finite = np.isfinite(ours.y) & np.isfinite(theirs.y)
    values_are_alike = both_finite | both_nan | (ours.y == theirs.y)
    unlike = (_is_finite(ours) != _is_finite(theirs)) | ~values_are_alike
    if unlike.any():
        return f"{pair.name} is {_both_sides(pair, int(unlike.argmax()))}"
    return ""


def _both_sides(pair: _Pair, index: int) -> str:
    """A text such as "2e+09 ± 4.5e+08 against 1 ± 0.014"."""
    texts = []
    for side in pair.ours, pair.theirs:
        error = "" if side.stderr is None else f" ± {side.stderr[index]:.2g}"
        texts.append(f"{side.y[index]:.4g}{error}")
    return " against ".join(texts)


def _differing_curves(curves: list[_Pair], counts: tuple[float, float]) -> Iterator[str]:
    for pair in curves:
        worst = np.abs(deviations(pair.ours, pair.theirs, counts)).max()
        if worst > 1:
            yield f"the curve {pair.name} differs by {worst * ROUNDING:.2g} of its height"


def _exploded_errors(points: list[_Pair], counts: tuple[float, float]) -> Iterator[str]:
    """A huge error bar would excuse any difference, so it counts as one itself."""
    # Most errors fall with the root of the realizations. Some, such as a fit's, stay the same.
    our_count, their_count = counts
    expected = (their_count / our_count) ** 0.5
    highest, lowest = EXPLODED * max(expected, 1), min(expected, 1) / EXPLODED
    for pair in points:
        assert pair.ours.stderr is not None and pair.theirs.stderr is not None
        ours_exploded = pair.ours.stderr / highest > _yardstick(pair.theirs)
        theirs_exploded = pair.theirs.stderr * lowest > _yardstick(pair.ours)
        exploded = ours_exploded | theirs_exploded
        if exploded.any():
            where = _both_sides(pair, int(exploded.argmax()))
            yield f"an error bar of {pair.name} has exploded: {where}"


def _yardstick(series: Series) -> Array:
    """The errors against which the other side's are held.

    An event so rare that this side never saw it has no error, and any other would be infinitely
    larger. There the series' height stands in, or 1 if all of it is 0.
    """
    assert series.stderr is not None
    stand_in = height(series.y) if series.y.any() else 1.0
    return np.where(series.stderr > rounding(series.y), series.stderr, stand_in)


def _judge_points(points: list[_Pair], counts: tuple[float, float]) -> tuple[bool | None, str]:
    count = sum(len(pair.ours.y) for pair in points)
    allowed = threshold(count, min(counts))
    worst_of_each = [np.abs(deviations(pair.ours, pair.theirs, counts)).max() for pair in points]
    worst = np.max(worst_of_each)  # Unlike the built-in max, this never skips a NaN.
    agrees = bool(worst <= allowed)
    which = f"worst of {count} points" if count > 1 else "1 point,"
    detail = f"{which} {worst:.1f} errors off, {allowed:.1f} allowed"
    if not agrees:
        detail += f", in {points[int(np.argmax(worst_of_each))].name}"
    return agrees, f"{detail}; {_sensitivity(points, counts, allowed)}"


def _sensitivity(points: list[_Pair], counts: tuple[float, float], allowed: float) -> str:
    """The smallest difference that is detected, for each result or panel, the vaguest first."""
    limits: dict[str, float] = {}
    heights: dict[str, float] = {}
    for pair in points:
        where = f"panel {pair.panel}" if pair.panel else repr(pair.label)
        limit = allowed * float(allowance(pair.ours, pair.theirs, counts).max())
        limits[where] = max(limits.get(where, 0), limit)
        heights[where] = max(heights.get(where, 0), float(np.abs(pair.theirs.y).max()))

    def share(where: str) -> float:
        return limits[where] / heights[where] if heights[where] else np.inf

    texts = []
    for where in sorted(limits, key=share, reverse=True):
        of_what = " of its height" if where.startswith("panel") else ""
        percent = f" or {float(f'{100 * share(where):.2g}'):g} %{of_what}" if heights[where] else ""
        texts.append(f"{limits[where]:.2g}{percent} in {where}")
    return f"it could detect a difference above {listed(texts)}"
