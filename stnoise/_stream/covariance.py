"""Reading a stream's stationary law at given lags, and finding where it falls to 1/e."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array, one_or_many
from stnoise._engine.base import BLOCK, Engine
from stnoise._grid import Grid
from stnoise._stream.plan import Plan, Source


def _integers(name: str, value: Any) -> Array:
    array = np.asarray(value)
    if np.isnan(real_array(name, value)).any() or array.dtype.kind not in "iuf":
        array = np.array(np.nan)
    if not np.all((np.abs(array) < 2**62) & (array == array // 1)):
        raise ValueError(f"{name} counts sites or steps, so it must be whole, not {value!r}")
    return array.astype(np.int64)


def _per_axis(name: str, value: Any, dim: int) -> list[Array]:
    if dim == 1:
        return [
            _integers(name, value[0] if isinstance(value, tuple) and len(value) == 1 else value)
        ]
    parts = [_integers(name, part) for part in one_or_many(value)]
    if len(parts) == 1 and parts[0].ndim == 0 and parts[0] == 0:
        return parts * dim
    if len(parts) != dim:
        raise ValueError(
            f"{name} needs one entry for each of the {dim} axes, such as "
            f"{(1, 0, 0)[:dim]}, not {value!r}"
        )
    return parts


def _boundary(plan: Plan) -> str:
    """Here "open" means that all sites are alike."""
    grid = plan.request.grid
    return "edge" if plan.request.edge is not None else grid.boundary if grid else "open"


def covariance(plan: Plan, sites: Any = 0, steps: Any = 0, origin: Any = None) -> Array:
    """See ``Stream.covariance``."""
    engine, boundary = plan.engine, _boundary(plan)
    dim = len(engine.shape)
    if not dim and (np.any(sites) or np.any(origin)):
        raise ValueError("this stream has one component and no sites; give a lag in time as steps=")
    lags = _per_axis("sites", sites, dim) if dim else []
    if origin is not None and dim:
        starts = _per_axis("origin", origin, dim)
    elif boundary == "open":
        starts = [np.maximum(-lag, 0) for lag in lags]
    else:
        starts = [np.asarray(n // 2) for n in engine.shape]
    time, *rest = np.broadcast_arrays(_integers("steps", steps), *starts, *lags)
    size = np.array(engine.shape, np.int64)[:, None]
    first, lag = np.array(rest, np.int64).reshape(2, dim, time.size)
    second = first + lag
    if boundary == "periodic":
        first, second = 0 * first, lag % size
    elif np.any((first < 0) | (first >= size) | (second < 0) | (second >= size)):
        where = origin if origin is not None or boundary == "open" else "the middle site"
        raise ValueError(
            f"origin and origin + sites must both lie on the grid of shape {engine.shape}; "
            f"use a shorter lag or another origin (origin is {where})"
        )
    elif boundary == "open":
        first, second = 0 * first, np.abs(lag)
    backward = time.ravel() < 0
    first, second = np.where(backward, second, first), np.where(backward, first, second)
    return _look_up(engine, first, second, np.abs(time.ravel())).reshape(time.shape)[()]


def _look_up(engine: Engine, first: Array, second: Array, steps: Array) -> Array:
    """One transform for each distinct pair of a first site and a lag in time."""
    result = np.empty(len(steps))
    batch = max(1, BLOCK // engine.size)
    for origin in sorted({tuple(site) for site in first.T.tolist()}):
        chosen = np.flatnonzero(np.all(np.array(origin) == first.T, axis=1))
        lags, row = np.unique(steps[chosen], return_inverse=True)
        for low in range(0, len(lags), batch):
            frames = engine.covariance(origin, lags[low : low + batch])
            now = (row >= low) & (row < low + batch)
            result[chosen[now]] = frames[(row[now] - low, *second[:, chosen[now]])]
    return result


def correlation_time(plan: Plan) -> float:
    variance = covariance(plan)
    if variance == 0:
        return math.nan
    time = plan.engine.correlation_time(tuple(n // 2 for n in plan.engine.shape))
    if time is None:
        time = plan.request.dt * crossing(lambda n: covariance(plan, 0, n) / variance, 2**61)
    return float(time)


def correlation_length(model: Source, plan: Plan, grid: Grid, axis: int) -> float:
    size, unit = grid.shape[axis], np.eye(len(grid.shape), dtype=int)[axis]
    middle, variance = np.array(grid.shape) // 2, covariance(plan)
    endless = _boundary(plan) == "open"
    alike = endless or grid.boundary == "periodic"

    def correlation(lag: int) -> float:
        if alike:
            return float(covariance(plan, tuple(lag * unit)) / variance)
        there = covariance(plan, origin=tuple(middle + lag * unit))
        return float(covariance(plan, tuple(lag * unit)) / np.sqrt(variance) / np.sqrt(there))

    lag = crossing(correlation, size - 1 if endless else size // 2 if alike else (size - 1) // 2)
    if endless and lag == math.inf:
        return model._endless_length(plan, axis)
    return lag * grid.spacing[axis]


def crossing(correlation: Callable[[int], Any], last: int) -> float:
    """The lag at which a correlation falls to 1/e, or infinity if that is beyond ``last``.

    Between whole lags the logarithm is interpolated, which is exact for an exponential.
    """
    level = 1 / math.e
    low, high, upper = 0, min(1, last), 1.0
    while (lower := correlation(high)) > level:
        if high == last:
            return math.inf
        low, high, upper = high, min(2 * high, last), lower
    while high - low > 1:
        middle = (low + high) // 2
        if (value := correlation(middle)) > level:
            low, upper = middle, value
        else:
            high, lower = middle, value
    if lower > 0:
        return low + math.log(upper / level) / math.log(upper / lower)
    return low + (upper - level) / (upper - lower)
