"""Reading a stationary covariance at given lags, and finding where it falls to 1/e."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array, one_or_many
from stnoise._engine.base import BLOCK
from stnoise._grid import Grid, boundaries
from stnoise._stream.plan import Plan, Source

LONGEST_LAG = 2**61  # in steps or sites; twice as much still fits an int64
SMALLEST_TORUS = 16  # sites on each axis of a torus that stands in for an endless medium


class Table(Protocol):
    """The part of an `Engine` that gives covariances."""

    shape: tuple[int, ...]
    size: int  # the numbers that one lag in time takes to work out

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        """The covariance of ``origin`` with every site, for each of ``steps`` >= 0 later."""


def covariance(plan: Plan, sites: Any = 0, steps: Any = 0, origin: Any = None) -> Array:
    """See ``Stream.covariance``."""
    is_even = not plan.request.drifts
    return read_table(plan.engine, _boundaries(plan), sites, steps, origin, is_even=is_even)


def _boundaries(plan: Plan) -> tuple[str, ...]:
    """Each axis's boundary, or "edge" if an edge makes the sites of an open line differ."""
    if plan.request.edge is not None:
        return ("edge",)
    # Without a grid all components are alike, as the sites of an open grid are.
    return (
        boundaries(plan.request.grid) if plan.request.grid else ("open",) * len(plan.engine.shape)
    )


def read_table(
    table: Table,
    words: Sequence[str],
    sites: Any,
    steps: Any,
    origin: Any = None,
    *,
    is_even: bool = True,
) -> Array:
    """The covariances at a user's lags. The arguments are those of ``Stream.covariance``.

    ``words`` are the boundaries of the axes. ``is_even`` says that a lag in space and its mirror
    image have the same covariance.
    """
    axes = len(table.shape)
    if not axes and (np.any(sites) or np.any(origin)):
        raise ValueError("this stream has one component and no sites; give a lag in time as steps=")
    lags = _per_axis("sites", sites, axes) if axes else []
    if origin is not None and axes:
        starts = _per_axis("origin", origin, axes)
    else:  # On an open axis any start will do, so take one that leaves room for the lag.
        each_axis = zip(words, lags, table.shape, strict=True)
        starts = [
            np.maximum(-d, 0) if word == "open" else np.asarray(n // 2) for word, d, n in each_axis
        ]
    is_ring, is_open = (np.isin(words, [word])[:, None] for word in ("periodic", "open"))

    time, *starts_and_lags = np.broadcast_arrays(_integers("steps", steps), *starts, *lags)
    first, lag = np.array(starts_and_lags, np.int64).reshape(2, axes, time.size)  # axis, pair
    second = first + lag
    size = np.array(table.shape, np.int64)[:, None]
    outside = (first < 0) | (first >= size) | (second < 0) | (second >= size)
    if np.any(outside & ~is_ring):
        where = origin if origin is not None or is_open.all() else "the middle site"
        raise ValueError(
            f"origin and origin + sites must both lie on the grid of shape {table.shape}; "
            f"use a shorter lag or another origin (origin is {where})"
        )

    # A table looks forward in time, so for a negative lag the two sites change places.
    backward = time.ravel() < 0
    first, second = np.where(backward, second, first), np.where(backward, first, second)
    lag = second - first
    # Along an axis whose sites are all alike, every pair can start at an end, to save work.
    lag = np.where(is_open & is_even, np.abs(lag), lag)
    lag = np.where(is_ring, lag % size, lag)
    first = np.where(is_ring | is_open, np.where(lag < 0, size - 1, 0), first)
    second = first + lag
    return _look_up(table, first, second, np.abs(time.ravel())).reshape(time.shape)[()]


def _integers(name: str, value: Any) -> Array:
    array = np.asarray(value)
    is_numeric = not np.isnan(real_array(name, value)).any() and array.dtype.kind in "iuf"
    if not (is_numeric and np.all((np.abs(array) < 2 * LONGEST_LAG) & (array == array // 1))):
        raise ValueError(f"{name} counts sites or steps, so it must be whole, not {value!r}")
    return array.astype(np.int64)


def _per_axis(name: str, value: Any, axes: int) -> list[Array]:
    """A lag or an origin as one array of integers for each axis."""
    if axes == 1:
        is_wrapped = isinstance(value, tuple) and len(value) == 1
        return [_integers(name, value[0] if is_wrapped else value)]
    parts = [_integers(name, part) for part in one_or_many(value)]
    if len(parts) == 1 and parts[0].ndim == 0 and parts[0] == 0:  # a lone 0 serves all axes
        return parts * axes
    if len(parts) != axes:
        raise ValueError(
            f"{name} needs one entry for each of the {axes} axes, such as "
            f"{(1, 0, 0)[:axes]}, not {value!r}"
        )
    return parts


def _look_up(table: Table, first: Array, second: Array, steps: Array) -> Array:
    """The covariance of each pair, with one transform for each distinct first site and lag."""
    result = np.empty(len(steps))
    batch = max(1, BLOCK // table.size)
    for origin in sorted({tuple(site) for site in first.T.tolist()}):
        pairs = np.flatnonzero(np.all(np.array(origin) == first.T, axis=1))
        lags, lag_number = np.unique(steps[pairs], return_inverse=True)
        for low in range(0, len(lags), batch):
            frames = table.covariance(origin, lags[low : low + batch])
            in_batch = (lag_number >= low) & (lag_number < low + batch)
            chosen = pairs[in_batch]
            result[chosen] = frames[(lag_number[in_batch] - low, *second[:, chosen])]
    return result


def with_noise(model: Source, plan: Plan) -> tuple[Source, Plan]:
    """The model and plan on which to measure a stream's scales.

    An amplitude does not change the scales. So a noiseless stream, whose correlation would be 0/0,
    gets those of any other amplitude.
    """
    if covariance(plan) > 0:
        return model, plan
    noisy = (plan.source or model)._with_unit_amplitude()
    return noisy, noisy._plan(plan.request)


def correlation_time(plan: Plan) -> float:
    """See ``Stream.correlation_time``."""
    variance = covariance(plan)
    if variance == 0:
        return math.nan
    middle = tuple(n // 2 for n in plan.engine.shape)
    time = plan.engine.correlation_time(middle)
    if time is None:
        steps = crossing(lambda lag: covariance(plan, steps=lag) / variance, LONGEST_LAG)
        time = plan.request.dt * steps
    return float(time)


def correlation_length(model: Source, plan: Plan, grid: Grid, axis: int) -> float:
    """See ``Stream.correlation_length``."""
    size, direction = grid.shape[axis], np.eye(len(grid.shape), dtype=int)[axis]
    middle, variance = np.array(grid.shape) // 2, covariance(plan)
    if variance == 0:  # a spectrum without any waves has no length
        return math.nan
    is_endless = _boundaries(plan)[axis] == "open"
    is_ring = _boundaries(plan)[axis] == "periodic"

    def correlation(lag: int) -> float:
        between = covariance(plan, tuple(lag * direction))
        if is_endless or is_ring:
            return float(between / variance)
        variance_there = covariance(plan, origin=tuple(middle + lag * direction))
        return float(between / np.sqrt(variance) / np.sqrt(variance_there))

    if is_endless:
        last_lag = size - 1
    elif is_ring:
        last_lag = size // 2
    else:
        last_lag = (size - 1) // 2
    lag = crossing(correlation, last_lag)
    if is_endless and lag == math.inf:
        return plan.correlation_length or _length_beyond_window(model, plan, grid, axis)
    return lag * grid.spacing[axis]


def _length_beyond_window(model: Source, plan: Plan, window: Grid, axis: int) -> float:
    """An open grid is cut from a padded torus, which is large enough to measure the length on."""
    assert plan.wave_shape is not None
    axes = list(zip(plan.wave_shape, boundaries(window), strict=True))
    shape = tuple(max(n, SMALLEST_TORUS) if word == "open" else n for n, word in axes)
    closed = tuple("periodic" if word == "open" else word for _, word in axes)
    torus = Grid(shape, window.dx, boundary=closed)
    request = plan.request._replace(grid=torus, shape=shape, members=None, stored=None)
    return correlation_length(model, model._plan(request), torus, axis)


def crossing(correlation: Callable[[int], Any], last: int) -> float:
    """The lag at which a correlation falls to 1/e, or infinity if that is beyond ``last``.

    Between whole lags the logarithm is interpolated, which is exact for an exponential.
    """
    level = 1 / math.e
    # Double the lag until the correlation is below the level, and then bisect.
    low, high = 0, min(1, last)
    at_low = 1.0
    while (at_high := correlation(high)) > level:
        if high == last:
            return math.inf
        low, at_low = high, at_high
        high = min(2 * high, last)
    while high - low > 1:
        middle = (low + high) // 2
        at_middle = correlation(middle)
        if at_middle > level:
            low, at_low = middle, at_middle
        else:
            high, at_high = middle, at_middle
    if at_high > 0:
        return low + math.log(at_low / level) / math.log(at_low / at_high)
    return low + (at_low - level) / (at_low - at_high)
