"""Measure how far apart two versions of a figure's numbers are.

A figure has two kinds of series. Simulated points have standard errors, and must agree within a
multiple of them. Curves have none, and must agree up to rounding.
"""

import math

import numpy as np

from stnoise._checks import Array
from stnoise._notebook.figure_table import Points

FALSE_ALARM = 1e-4  # the largest chance that a correct figure is reported as differing
ROUNDING = 1e-8  # the difference allowed between curves, as a share of the largest value

_SMALLEST_SCALE = 1e-290  # stands in for the largest value of an all-zero curve, to avoid 0 / 0


def rounding(values: Array) -> float:
    """The largest difference from `values` that counts as rounding."""
    return ROUNDING * height(values)


def height(values: Array) -> float:
    """The largest finite size among `values`."""
    finite = values[np.isfinite(values)]
    return float(np.abs(finite).max(initial=_SMALLEST_SCALE))


def allowance(ours: Points, theirs: Points, counts: tuple[float, float]) -> Array:
    """The unit in which a difference is measured, at each point.

    For simulated points it is the two sides' combined standard error, and for curves the allowed
    rounding. `counts` holds the numbers of realizations.
    """
    if ours.stderr is None or theirs.stderr is None:
        return np.full(len(ours.y), rounding(theirs.y))
    # A sample whose mean is low by chance also has a low spread, which would exaggerate its
    # deviation. So both sides use the larger of the two standard deviations of one realization.
    our_count, their_count = counts
    with np.errstate(over="ignore"):
        from_ours = ours.stderr * math.sqrt(1 + our_count / their_count)
        from_theirs = theirs.stderr * math.sqrt(1 + their_count / our_count)
    return np.maximum(from_ours, from_theirs) + rounding(theirs.y)  # for points with no error


def deviations(ours: Points, theirs: Points, counts: tuple[float, float]) -> Array:
    """The difference at each point, in units of its `allowance`."""
    with np.errstate(invalid="ignore", over="ignore"):  # such as infinity minus infinity
        return (ours.y - theirs.y) / allowance(ours, theirs, counts)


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
