"""A fitted field on the grid of its frames, in memory that is proportional to those."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stnoise._checks import Array, one_or_many
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Waves
from stnoise._engine.modes import Modes
from stnoise._engine.normals import make_normals
from stnoise._fitting.data.field import Frames
from stnoise._fitting.family import FittableField
from stnoise._fitting.fitted.base import Curve, covariance_estimator, last_lag, surrogate_rng
from stnoise._fitting.fitted.window import window_waves
from stnoise._grid import Grid
from stnoise._stream.covariance import Table, read_table

LONGEST_SEARCH = 50  # in log(time): beyond this, a correlation is taken never to fall to 1/e


def correlation_table(model: FittableField, grid: Grid, times: Array) -> Array:
    """The correlation on an open or periodic grid, at these times and at each lag in space."""
    if grid.boundary == "open":
        return model._open_correlations(grid, times)
    waves = Waves(grid)
    rate, variance, _ = model._spectrum(waves)
    at_origin = variance * waves.weights((0,) * len(grid.shape))
    return waves.to_sites(at_origin * _decay(rate, times, len(grid.shape)))


def _decay(rate: Array | float, times: Array, axes: int) -> Array:
    """Each wave's correlation at these times, which are a new first axis."""
    return np.exp(-times.reshape(-1, *[1] * axes) * rate)


class _OpenTable:
    """A `Table` for an open grid. A stream's would need the whole padded torus."""

    def __init__(self, model: FittableField, std: float, frames: Frames) -> None:
        self._model, self._std, self._frames = model, std, frames
        self.shape, self.size = frames.grid.shape, math.prod(frames.grid.shape)

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        """On an open grid the origin is always site 0."""
        times = self._frames.dt * steps
        return self._std**2 * self._model._open_correlations(self._frames.grid, times)


class FittedField:
    """See `Fitted`."""

    def __init__(self, frames: Frames, model: FittableField, std: float, error: float) -> None:
        self._frames, self._model, self._std, self._error = frames, model, std, error
        self._grid, self._is_open = frames.grid, frames.grid.boundary == "open"

    def _modes(self) -> Modes:
        """The engine that steps this field."""
        if self._is_open:
            waves, rate, variance = window_waves(self._model, self._grid)
        else:
            waves = Waves(self._grid)
            rate, variance, _ = self._model._spectrum(waves)
        return Modes(waves, rate, self._std * np.sqrt(variance), self._frames.dt, offset=0.0)

    def covariance(self, sites: Any, steps: Any) -> Array:
        table: Table
        table = _OpenTable(self._model, self._std, self._frames) if self._is_open else self._modes()
        covariance = read_table(table, self._grid.boundary, sites, steps, is_even=True)
        is_same_value = np.equal(steps, 0)
        for lag in one_or_many(sites) if len(self._grid.shape) > 1 else [sites]:
            is_same_value = is_same_value & np.equal(lag, 0)
        return (covariance + self._error**2 * is_same_value)[()]

    def correlation_time(self) -> float:
        """Between walls it is that of the mean correlation over the sites."""
        from scipy.optimize import brentq

        correlation = self._correlation_in_time()
        at_zero = correlation(np.zeros(1))[0]

        def excess(log_time: float) -> float:
            return correlation(np.exp([log_time]))[0] / at_zero - 1 / math.e

        low = high = math.log(self._model.tau)
        while excess(low) <= 0:
            low -= 1
        while excess(high) >= 0 and high < low + LONGEST_SEARCH:
            high += 1
        return math.exp(brentq(excess, low, high, xtol=1e-6)) if excess(high) < 0 else math.inf

    def surrogates(self, count: int) -> Iterator[Array]:
        rng = surrogate_rng(self._frames.values)
        modes, normals = self._modes(), make_normals("philox", rng)
        present = ~np.isnan(self._frames.values)
        errors = self._frames.errors.known if self._frames.known_error else self._error
        frames_at_once = 1 + 8 * BLOCK // modes.size
        for _ in range(count):
            made, state = np.empty(present.shape), modes.start(normals, 1, None)
            for first in range(0, len(made), frames_at_once):
                part = made[first : first + frames_at_once]
                block = np.empty((len(part), 1, modes.draws))
                state, steps = modes.advance(state, normals, block, modes.dt)
                state = state.copy()  # it is a row of the block, which to_sites overwrites
                part[...] = modes.to_sites(steps)
            if self._error:
                made[present] += errors * rng.standard_normal(self._frames.count)
            yield np.where(present, made, np.nan)

    def curves(self) -> list[Curve]:
        values, grid = self._frames.values, self._grid
        steps = [self._frames.dt, *grid.spacing]
        scales = [self._model.tau, *np.broadcast_to(self._model.lam, len(grid.shape))]
        curves = []
        for axis, (step, scale) in enumerate(zip(steps, scales, strict=True)):
            last = last_lag(scale / step, values.shape[axis])
            if last == 0:  # an axis with a single site
                continue
            lags = np.arange(last + 1)
            if axis == 0:
                correlation = self._correlation_in_time()(step * lags)
            else:
                correlation = self._in_space(axis - 1, lags)
            expected = self._std**2 * correlation + self._error**2 * (lags == 0)
            estimate = covariance_estimator(~np.isnan(values), axis, last, on_grid=np.nan_to_num)
            label = f"distance along axis {axis}" if axis else "lag in time"
            curves.append(Curve(label, step * lags, expected, estimate))
        return curves

    # Between walls the covariance depends on the site. The next two average it over all pairs of
    # values at each lag, as the estimate from the data does.

    def _correlation_in_time(self) -> Callable[[Array], Array]:
        """A function of the lags in time."""
        axes = len(self._grid.shape)
        if self._is_open:
            one_site = Grid((1,) * axes, self._grid.dx, boundary="open")
            return lambda times: self._model._open_correlations(one_site, times).ravel()
        rate, variance, _ = self._model._spectrum(Waves(self._grid))

        def correlation(times: Array) -> Array:
            by_wave = variance * _decay(rate, times, axes)
            return by_wave.reshape(len(times), -1).mean(axis=1)

        return correlation

    def _in_space(self, axis: int, lags: Array) -> Array:
        size = self._grid.shape[axis]
        if self._is_open:
            (at_once,) = self._model._open_correlations(self._grid, np.zeros(1))
            return np.moveaxis(at_once, axis, 0).reshape(size, -1)[lags, 0]
        waves = Waves(self._grid)
        variance = np.moveaxis(self._model._spectrum(waves).variance, axis, 0)
        along_axis = variance.reshape(size, -1).mean(axis=1)
        phases, boundary = waves.phases()[axis], self._grid.boundary
        return np.array([along_axis @ _mean_products(phases, boundary, lag) for lag in lags])


def _mean_products(phases: Array, boundary: str, lag: int) -> Array:
    """For each orthonormal wave ψ of a line, the mean of ψ(x) ψ(x + lag) over the pairs of sites.

    A product of two sines or cosines is a term in cos(θ lag), plus one that varies with x. On a
    ring the second cancels between each sine and its cosine. Between walls it sums like a geometric
    series.
    """
    size = len(phases)
    pairs, even_part = size - lag, np.cos(phases * lag)
    if boundary == "periodic":
        return even_part / size
    if boundary == "dirichlet":
        from_walls = np.sin(phases * (lag + 1)) / np.sin(phases)
        return (even_part + from_walls / pairs) / (size + 1)
    from_mirrors = np.zeros(size)  # the first wave is the constant, which has no such term
    from_mirrors[1:] = -np.sin(phases[1:] * lag) / np.sin(phases[1:])
    return (even_part + from_mirrors / pairs) / size
