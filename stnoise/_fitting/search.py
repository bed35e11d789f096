"""The least value of a cost, in any number of dimensions, and the cost's shape around it."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array

Cost = Callable[[Array], float]

WIDEST = 5.0  # the error of a scale's logarithm along a direction in which the likelihood is flat


def minimise(
    cost: Cost, bounds: Array, likely: list[tuple[float, float]], tolerance: float
) -> Array:
    """A coarse scan, which cannot stall on the plateau of very short scales, and then a simplex."""
    wide, costly = sum(low < high for low, high in likely), tolerance > 1e-6
    count = max(4, (10 if costly else 24) // wide**2)
    scan = [np.unique(np.linspace(*ends, count)) for ends in likely]
    x = min(map(np.array, itertools.product(*scan)), key=cost)
    if not costly:
        return descend(cost, x, bounds, tolerance)
    x = descend(cost, _probed(cost, x, bounds), bounds, 0.1)
    if (peak := _newton(cost, x, bounds)) is not None:
        return peak
    for _ in range(3):
        x = descend(cost, x, bounds, tolerance)
        x, stalled = _probed(cost, x, bounds), x
        if cost(x) > cost(stalled) - 1e-6:
            break
    return x


def _probed(cost: Cost, x: Array, bounds: Array) -> Array:
    """The best of x and a scan of its last axis. A simplex stalls where an error is near 0."""
    trials = (np.append(x[:-1], y) for y in np.clip([-4, -3, -2, -1, 1], *bounds[-1]))
    return min([x, *trials], key=cost)


def _newton(cost: Cost, x: Array, bounds: Array) -> Array | None:
    """Near a clear peak this needs far fewer costs than a simplex. Elsewhere it gives up."""
    steps = 1e-3 * np.eye(len(x))
    for _ in range(4):
        here = cost(x)
        up, down = (np.array([cost(x + s * a) for a in steps]) for s in (1, -1))
        curvature = np.diag(up + down - 2 * here)
        for i, j in itertools.combinations(range(len(x)), 2):
            curvature[i, j] = curvature[j, i] = cost(x + steps[i] + steps[j]) - up[i] - up[j] + here
        if np.linalg.eigvalsh(curvature)[0] < 1e-6:
            return None
        move = 1e-3 * np.linalg.solve(curvature, (down - up) / 2)
        x = x + move
        if np.abs(move).max() > 0.3 or np.any((x < bounds[:, 0]) | (x > bounds[:, 1])):
            return None
        if np.abs(move).max() < 1e-3:
            return x
    return None


def descend(cost: Cost, start: Array, bounds: Array, tolerance: float) -> Array:
    from scipy.optimize import minimize

    simplex = np.vstack([start, start + 0.5 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": math.inf, "maxfev": 4000}
    return minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x


def held_at(cost: Cost, x: Array, bounds: Array, i: int, value: float) -> Array:
    """The best point with coordinate i held at this value. The best point overall is x."""
    from scipy.optimize import minimize_scalar

    def point(others: Array) -> Array:
        return np.insert(np.atleast_1d(others), i, value)

    def held(others: Array) -> float:
        return cost(point(others))

    others, limits = np.delete(x, i), np.delete(bounds, i, axis=0)
    if len(others) > 1:
        return point(descend(held, others, limits, 1e-3))
    return point(
        min([others, *(minimize_scalar(held, bounds=pair).x for pair in limits)], key=held)
    )


def ridge(cost: Cost, x: Array, bounds: Array, i: int, rise: float) -> list[Array]:
    """Best points for values of coordinate i, out to where the cost has risen by so much."""
    from scipy.optimize import brentq

    level = cost(x) + rise

    def excess(value: float) -> float:
        return cost(held_at(cost, x, bounds, i, value)) - level

    ends = [brentq(excess, x[i], end, xtol=0.02) if excess(end) > 0 else end for end in bounds[i]]
    values = (x[i] + (end - x[i]) * share for end in ends for share in (0.1, 0.3, 0.6, 0.85, 1))
    return [held_at(cost, x, bounds, i, value) for value in values]


def error_axes(cost: Cost, x: Array, free: Array) -> Array:
    """The half-axes of the ellipse of one standard error, as rows, from the cost's curvature.

    It lies along the rows of ``free``. It can be very narrow, so a second pass takes its
    differences along the first's axes.
    """
    steps = axes = 1e-2 * free
    for _ in range(2 if len(free) else 0):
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
