"""The least value of a cost, in any number of dimensions, and the cost's shape around it."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array

Cost = Callable[[Array], float]

WIDEST = 5.0  # the error of a scale's logarithm along a direction in which the likelihood is flat


def minimise(cost: Cost, bounds: Array, likely: list[tuple[float, float]]) -> Array:
    """A coarse scan, which cannot stall on the plateau of very short scales, and then a simplex."""
    scan = [np.linspace(low, high, max(4, 24 // len(bounds) ** 2)) for low, high in likely]
    return _descend(cost, min(map(np.array, itertools.product(*scan)), key=cost), bounds, 1e-7)


def _descend(cost: Cost, start: Array, bounds: Array, tolerance: float) -> Array:
    from scipy.optimize import minimize

    simplex = np.vstack([start, start + 0.5 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": math.inf, "maxfev": 4000}
    return minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x


def lowest(cost: Cost, x: Array, bounds: Array, i: int, value: float) -> float:
    """The least cost with coordinate i held at this value. The best point overall is x."""
    from scipy.optimize import minimize_scalar

    def held(others: Array) -> float:
        return cost(np.insert(np.atleast_1d(others), i, value))

    others, limits = np.delete(x, i), np.delete(bounds, i, axis=0)
    if len(others) > 1:
        return held(_descend(held, others, limits, 1e-3))
    return min([held(others), *(minimize_scalar(held, bounds=pair).fun for pair in limits)])


def error_axes(cost: Cost, x: Array) -> Array:
    """The half-axes of the ellipse of one standard error, as rows, from the cost's curvature.

    The ellipse can be very narrow, so a second pass takes its differences along the first's axes.
    """
    steps = 1e-2 * np.eye(len(x))
    for _ in range(2):
        curvature = [
            [cost(x + a + b) - cost(x + a - b) - cost(x - a + b) + cost(x - a - b) for a in steps]
            for b in steps
        ]
        values, vectors = np.linalg.eigh(np.array(curvature) / 4)
        axes = vectors.T @ steps
        flat = np.sum(axes**2, axis=1) / WIDEST**2
        axes /= np.sqrt(np.maximum(values, flat))[:, None]
        steps = axes / 50
    return axes
