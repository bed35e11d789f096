"""How well the data pin the parameters down. A point x holds the scales' logarithms."""

import math

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.parameters import Likelihood, Record, Scale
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


def quantities(record: Record, likelihood: Likelihood, x: Array) -> Array:
    """The logarithms of the scales and of std, and the mean. A ratio to std becomes an error."""
    at = likelihood.profile(*np.exp(x))
    found = np.array([*x, math.log(at.amplitude**2) / 2, at.mean])
    found[-3] += found[-2] if record.measured else 0
    return found


def local_errors(
    cost: Cost, record: Record, likelihood: Likelihood, x: Array, free: Array
) -> Array:
    """The quantities' own errors at fixed scales, and what the free scales pass on to them."""
    own = np.zeros(len(x) + 2)
    own[-1] = likelihood.profile(*np.exp(x)).mean_variance
    if not record.known_error:  # which fixes the std, given their ratio
        own[-2 - record.measured : -1] = 0.5 / np.isfinite(record.values).sum()
    for a in error_axes(cost, x, free) / 100:
        own += (
            50 * (quantities(record, likelihood, x + a) - quantities(record, likelihood, x - a))
        ) ** 2
    return np.sqrt(own)


def is_sharp(scale: Scale, at: float, error: float) -> bool:
    """Whether the peak is so narrow, and so far from the limits, that they need no test."""
    return error < 0.1 and (scale.name == "error" or -0.5 < at < math.log(scale.extent / 4))


def widened(
    error: Array, record: Record, likelihood: Likelihood, x: Array, limits: list[str | None]
) -> Array:
    """The errors from the curvature, widened to span the whole ridge of each loose scale."""
    bounds, found = np.log([s.bounds for s in record.scales]), quantities(record, likelihood, x)

    def restricted(x: Array) -> float:
        """The cost with the mean integrated out. Fitting it hides the slowest wave's variance."""
        at = likelihood.profile(*np.exp(x))
        return -at.log_likelihood - math.log(at.mean_variance) / 2

    if "long" in limits and all(limits[: len(x) - record.measured]):
        return np.full(len(found), math.inf)
    sharp = [is_sharp(*each) for each in zip(record.scales, x, error, strict=False)]
    for i, scale in enumerate(record.scales if len(x) > 1 else ()):
        if sharp[i] or (scale.name == "error" and record.known_error):
            continue
        far = max(math.log(scale.extent), x[i] + math.log(3))
        rise = restricted(held_at(restricted, x, bounds, i, far)) - restricted(x)
        if scale.name == "error":  # it may well be 0, where the curvature says nothing
            level = COVERS**2 / 2
        elif limits[i] or rise < RESOLVED:
            level = RESOLVED  # allow for every value that is not ruled out
        elif x[i] > math.log(scale.extent):
            level = COVERS**2 / 2
        else:
            continue
        others = np.delete(np.eye(len(x)), i, axis=0)
        peak = descend(restricted, x, bounds, 1e-3)
        for point in ridge(restricted, peak, bounds, i, level):
            left = COVERS * math.sqrt(max(1 - (restricted(point) - restricted(peak)) / level, 0))
            reach = left * local_errors(restricted, record, likelihood, point, others)
            gaps = quantities(record, likelihood, point) - found + np.array([-reach, reach])
            gaps[:, :-1] = np.expm1(np.minimum(gaps[:, :-1], 50))
            if scale.name == "error" and point[i] < bounds[i, 0] + 1e-6:
                gaps[:, i] = -1.01  # the bound stands for no error at all, which must be covered
            error = np.maximum(error, np.abs(gaps).max(axis=0) / COVERS)
    return error
