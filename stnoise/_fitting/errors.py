"""How well the data pin the parameters down. A point x holds the scales' logarithms."""

import math

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.base import Likelihood
from stnoise._fitting.data import Record
from stnoise._fitting.search import Cost, descend, error_axes, held_at, ridge

COVERS = 1.96  # standard errors that span a 95 % range
RESOLVED = 3.32  # the fall in log-likelihood that rules a value out at 99 % confidence


def limit_of(cost: Cost, x: Array, bounds: Array, i: int, extent: float) -> str | None:
    """Whether scale i could as well be vanishingly "short", or as "long" as the record."""
    longest = max(math.log(extent), x[i] + math.log(3))
    for limit, value in ("short", bounds[i, 0]), ("long", longest):
        if cost(held_at(cost, x, bounds, i, value)) - cost(x) < RESOLVED:
            return limit
    return None


def quantities(likelihood: Likelihood, x: Array) -> Array:
    """The logarithms of the scales and of std, and the mean."""
    at = likelihood.profile(*np.exp(x))
    return np.array([*x, math.log(at.amplitude**2 * likelihood.variance(*np.exp(x))) / 2, at.mean])


def standard_errors(
    cost: Cost, record: Record, likelihood: Likelihood, x: Array, limits: list[str | None]
) -> Array:
    """Those of the `quantities`: from the curvature, or from the whole ridge of a loose scale."""
    bounds, found = np.log([scale.bounds for scale in record.scales]), quantities(likelihood, x)

    def restricted(x: Array) -> float:
        """The cost with the mean integrated out. Fitting it hides the slowest wave's variance."""
        at = likelihood.profile(*np.exp(x))
        return -at.log_likelihood - math.log(at.mean_variance) / 2

    def local(cost: Cost, x: Array, free: Array) -> Array:
        """Their own errors at fixed scales, and what the free scales pass on to them."""
        own = [*0 * x, 0.5 / record.values.size, likelihood.profile(*np.exp(x)).mean_variance]
        shifts = error_axes(cost, x, free) / 100
        slopes = (quantities(likelihood, x + a) - quantities(likelihood, x - a) for a in shifts)
        return np.sqrt(np.add(own, sum((50 * slope) ** 2 for slope in slopes)))

    if "long" in limits and all(limits):
        return np.full(len(found), math.inf)
    error = local(cost, x, np.eye(len(x)))
    for i, scale in enumerate(record.scales if len(x) > 1 else ()):
        far = max(math.log(scale.extent), x[i] + math.log(3))
        rise = restricted(held_at(restricted, x, bounds, i, far)) - restricted(x)
        if limits[i] or rise < RESOLVED:
            level = RESOLVED  # allow for every value that is not ruled out
        elif x[i] > math.log(scale.extent):
            level = COVERS**2 / 2
        else:
            continue
        peak = descend(restricted, x, bounds, 1e-3)
        for point in ridge(restricted, peak, bounds, i, level):
            left = COVERS * math.sqrt(max(1 - (restricted(point) - restricted(peak)) / level, 0))
            reach = left * local(restricted, point, np.delete(np.eye(len(x)), i, axis=0))
            gaps = quantities(likelihood, point) - found + np.array([-reach, reach])
            gaps[:, :-1] = np.expm1(np.minimum(gaps[:, :-1], 50))
            error = np.maximum(error, np.abs(gaps).max(axis=0) / COVERS)
    return error
