"""A field model's correlation on a grid, at the lags that a fit needs."""

from collections.abc import Sequence

import numpy as np

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._engine.drift import engine_for
from stnoise._fitting.family import FittableField
from stnoise._grid import Grid

FORGOTTEN_AFTER = 37  # in τ; no correlation is above 1e-16 any longer


def drifts(model: FittableField, grid: Grid) -> bool:
    return any(model._sites_per_time(grid))


def decay(rate: Array | float, times: Array, axes: int) -> Array:
    """Each wave's correlation at these times, which are a new first axis."""
    return np.exp(-times.reshape(-1, *[1] * axes) * rate)


def correlation_table(model: FittableField, grid: Grid, times: Array) -> Array:
    """The correlation on an open or periodic grid, at rising times and at each lag in space.

    An axis of n sites has the lags 0 to n - 1. With a drift, the lags -n to -1 follow them, and
    the times at which nothing is left of the correlation are dropped.
    """
    if drifts(model, grid):
        times = times[times <= FORGOTTEN_AFTER * model.tau]
        lags = [np.r_[:sites, -sites:0] for sites in grid.shape]
        return correlations_at(model, grid, times, at_all_times(lags, times))
    if grid.boundary == "open":
        return model._open_correlations(grid, times)
    waves = Waves(grid)
    rate, variance, _ = model._spectrum(waves)
    at_origin = variance * waves.weights((0,) * len(grid.shape))
    return waves.to_sites(at_origin * decay(rate, times, len(grid.shape)))


def at_all_times(lags: Sequence[Array], times: Array) -> list[Array]:
    """The same lags for each time, as `correlations_at` takes them."""
    return [np.broadcast_to(along_axis, (len(times), len(along_axis))) for along_axis in lags]


def correlations_at(model: FittableField, grid: Grid, times: Array, lags: Sequence[Array]) -> Array:
    """The correlation on an open or periodic grid, at a window of lags for each time >= 0.

    ``lags`` has an array for each axis, of whole sites with either sign, and with a row for each
    time. The result's axes are the time, and then the lag along each axis. A model that can be
    fitted with a drift has a formula for this. Any other is looked up in its `correlation_table`.
    """
    if formula := getattr(model, "_correlations_at", None):
        return formula(grid, times, lags)
    if drifts(model, grid):
        raise ValueError(f"{type(model).__name__} cannot be fitted with a velocity; use Matern")
    distances = [np.abs(along_axis) for along_axis in lags]
    if grid.boundary == "open":  # a window that just holds the lags is quicker
        grid = Grid(tuple(int(each.max()) + 1 for each in distances), grid.dx, boundary="open")
    else:
        distances = [each % sites for each, sites in zip(distances, grid.shape, strict=True)]
    distinct, numbers = np.unique(times, return_inverse=True)
    table = correlation_table(model, grid, distinct)
    rows = zip(numbers, *distances, strict=True)
    return np.array([table[number][np.ix_(*window)] for number, *window in rows])


def interpolation_gap(
    model: FittableField, grid: Grid, dt: float, steps: Array, lags: Sequence[Array]
) -> Array:
    """How far a stream's correlation lies above `correlations_at`.

    A stream moves a pattern by part of a site with the grid's waves, which lack the continuum's
    finest detail. The gap comes from the shortest waves, so any large torus shows it.
    """
    shape = grid.shape if grid.boundary == "periodic" else tuple(2 * n for n in grid.shape)
    torus = Grid(shape, grid.dx, boundary="periodic")
    waves = Waves(torus)
    rate, variance, _ = model._spectrum(waves)
    engine = engine_for(waves, rate, np.sqrt(variance), dt, model._sites_per_time(grid))
    table = engine.covariance((0,) * len(shape), steps)
    rows = zip(table, *(each % size for each, size in zip(lags, shape, strict=True)), strict=True)
    of_stream = np.array([frame[np.ix_(*window)] for frame, *window in rows])
    return of_stream - correlations_at(model, torus, dt * steps, lags)
