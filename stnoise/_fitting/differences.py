"""The derivatives of a cost, by finite differences."""

import itertools
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array

# The step of the finite differences. With a million values, rounding then changes a curvature by
# about 0.01, where a standard error of 1 in a coordinate is a curvature of 1.
DIFFERENCE = 2e-4


def inside(x: Array, bounds: Array, reach: Array | float) -> Array:
    """The point nearest to x from which differences can reach so far without leaving the bounds."""
    return np.clip(x, bounds[:, 0] + reach, bounds[:, 1] - reach)


def derivatives(cost: Callable[[Array], float], x: Array) -> tuple[Array, Array]:
    """The gradient and the matrix of second derivatives, by finite differences."""
    steps = DIFFERENCE * np.eye(len(x))
    here = cost(x)
    above = np.array([cost(x + step) for step in steps])
    below = np.array([cost(x - step) for step in steps])
    second = np.diag(above + below - 2 * here)
    for i, j in itertools.combinations(range(len(x)), 2):
        second[i, j] = second[j, i] = cost(x + steps[i] + steps[j]) - above[i] - above[j] + here
    return (above - below) / (2 * DIFFERENCE), second / DIFFERENCE**2
