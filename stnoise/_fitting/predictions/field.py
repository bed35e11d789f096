"""A fitted field on the grid of its frames, in memory that is proportional to those."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stnoise._checks import Array, one_or_many
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Waves
from stnoise._engine.drift import DriftingModes, engine_for
from stnoise._engine.modes import Modes
from stnoise._engine.normals import make_normals
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.family import FittableField
from stnoise._fitting.predictions.base import (
    SCALES_SHOWN,
    Curve,
    Plane,
    covariance_at_lags,
    covariance_estimator,
    last_lag,
    surrogate_rng,
)
from stnoise._fitting.predictions.correlations import at_all_times, correlations_at, decay, drifts
from stnoise._fitting.predictions.window import torus_for_drift, window_waves
from stnoise._grid import WALLS, Grid, boundaries
from stnoise._stream.covariance import read_table

PLANE_LAGS = 60  # at most, on each side of a plane
LONGEST_SEARCH = 50  # in log(time): beyond this, a correlation is taken never to fall to 1/e


class _LagTable:
    """A `Table` from the model's formula. A stream's would need the whole padded torus."""

    def __init__(self, model: FittableField, std: float, frames: Frames) -> None:
        self._model, self._std, self._frames = model, std, frames
        self.shape, self.size = frames.grid.shape, math.prod(frames.grid.shape)

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        times = self._frames.dt * steps
        lags = [np.arange(sites) - start for sites, start in zip(self.shape, origin, strict=True)]
        grid, lags = self._frames.grid, at_all_times(lags, times)
        return self._std**2 * correlations_at(self._model, grid, times, lags)


class FieldPrediction:
    """See `Prediction`."""

    def __init__(self, frames: Frames, model: FittableField, std: float, error: float) -> None:
        self._frames, self._model, self._std, self._error = frames, model, std, error
        self._grid, self._drifts = frames.grid, drifts(model, frames.grid)
        # Otherwise the correlation is a sum over the grid's own waves.
        self._has_formula = self._drifts or frames.grid.boundary == "open"

    def _engine(self) -> Modes | DriftingModes | None:
        """The engine that steps this field, or None if that would need too large a torus."""
        grid, model = self._grid, self._model
        if grid.boundary == "open" and not self._drifts:
            waves, rate, variance = window_waves(model, grid)
        else:
            torus = torus_for_drift(model, grid) if grid.boundary == "open" else grid.shape
            if torus is None:
                return None
            waves = Waves(grid, torus)
            rate, variance, _ = model._spectrum(waves)
        std, velocity = self._std * np.sqrt(variance), model._sites_per_time(grid)
        return engine_for(waves, rate, std, self._frames.dt, velocity)

    def covariance(self, sites: Any, steps: Any) -> Array:
        formula = _LagTable(self._model, self._std, self._frames)
        table = formula if self._has_formula else self._engine()
        assert table is not None
        covariance = read_table(
            table, boundaries(self._grid), sites, steps, is_even=not self._drifts
        )
        is_same_value = np.equal(steps, 0)
        for lag in one_or_many(sites) if len(self._grid.shape) > 1 else [sites]:
            is_same_value = is_same_value & np.equal(lag, 0)
        return (covariance + self._error**2 * is_same_value)[()]

    def correlation_time(self) -> float:
        """Between walls it is that of the mean correlation over the sites."""
        from scipy.optimize import brentq

        correlation = self._along(axis=0, lags=np.zeros(1, int))
        at_zero = correlation(np.zeros(1)).item()

        def excess(log_time: float) -> float:
            return correlation(np.exp([log_time])).item() / at_zero - 1 / math.e

        # From early on, since a pattern that drifts round a ring comes back.
        low = high = math.log(min(self._model.tau, self._frames.dt))
        while excess(low) <= 0:
            low -= 1
        while excess(high) >= 0 and high < low + LONGEST_SEARCH:
            high += 1
        return math.exp(brentq(excess, low, high, xtol=1e-6)) if excess(high) < 0 else math.inf

    def surrogates(self, count: int) -> Iterator[Array]:
        rng = surrogate_rng(self._frames.values)
        modes, normals = self._engine(), make_normals("philox", rng)
        if modes is None:
            return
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
                correlation = self._along(0, np.zeros(1, int))(step * lags).ravel()
            else:
                correlation = self._along(axis - 1, lags)(np.zeros(1)).ravel()
            expected = self._std**2 * correlation + self._error**2 * (lags == 0)
            estimate = covariance_estimator(~np.isnan(values), axis, last, on_grid=np.nan_to_num)
            label = f"distance along axis {axis}" if axis else "lag in time"
            curves.append(Curve(label, step * lags, expected, estimate))
        return curves

    def planes(self) -> list[Plane]:
        """Each follows the fitted drift along the other axes, or an oblique one would leave it."""
        values, grid, dt = self._frames.values, self._grid, self._frames.dt
        lengths = np.divide(self._model.lam, grid.spacing)
        tau, drift = self._model.tau / dt, dt * np.array(self._model._sites_per_time(grid))
        # The ranges follow the ridge that a drift makes, for as long as it is in view.
        crossings = [sites / 2 / abs(v) for sites, v in zip(grid.shape, drift, strict=True) if v]
        last_step = last_lag(min([tau / 2, *np.divide(crossings, SCALES_SHOWN)]), len(values))
        steps = _thinned(last_step)
        centres = np.rint(np.outer(drift, steps)).astype(int)[..., None]  # axes: axis, time, 1
        measured, variance = covariance_at_lags(values, last_step), self._std**2 + self._error**2

        planes = []
        for axis in (axis for axis, size in enumerate(grid.shape) if size > 1):
            scale = (lengths[axis] + abs(drift[axis]) * tau) / 2
            half = _thinned(last_lag(scale, grid.shape[axis]))
            sites = np.concatenate([-half[:0:-1], half])
            window = [*centres[:axis], np.tile(sites, (len(steps), 1)), *centres[axis + 1 :]]
            if self._drifts:
                correlation = correlations_at(self._model, grid, dt * steps, window)
            else:
                correlation = self._along(axis, sites)(dt * steps)
            expected = self._std**2 * correlation.reshape(len(steps), len(sites))
            expected[0, len(half) - 1] += self._error**2
            planes.append(
                Plane(
                    label=f"lag along axis {axis + 1}",
                    lags=grid.spacing[axis] * sites,
                    times=dt * steps,
                    expected=expected / variance,
                    measured=measured([steps[:, None], *window]) / variance,
                )
            )
        return planes

    def mean_square_step(self, axis: int, lag: int) -> float:
        """The mean squared difference of two values that lie so many sites apart in a frame."""
        variance, covariance = self._along(axis, np.array([0, lag]))(np.zeros(1)).ravel()
        if (boundary := boundaries(self._grid)[axis]) in WALLS:
            # The first values of the pairs cover all but `lag` sites at one wall. The second ones
            # are their mirror image.
            sites = self._grid.shape[axis]
            line = Waves(Grid(sites, boundary=boundary))
            at_wall = np.sum(line.to_modes(np.eye(lag, sites)) ** 2, axis=0)
            by_wave = self._by_wave(axis)(np.zeros(1)).ravel()
            variance = by_wave @ (1 - at_wall) / (sites - lag)
        return float(2 * (self._std**2 * (variance - covariance) + self._error**2))

    def _along(self, axis: int, lags: Array) -> Callable[[Array], Array]:
        """A function from lags in time to the correlation, with the axes (time, lag along axis).

        Between walls the covariance depends on the site. It is then averaged over all pairs of
        values at each lag, as the estimate from the data is.
        """
        grid = self._grid
        if self._has_formula:
            window = [lags if each == axis else np.zeros(1, int) for each in range(len(grid.shape))]

            def by_formula(times: Array) -> Array:
                found = correlations_at(self._model, grid, times, at_all_times(window, times))
                return found.reshape(len(times), len(lags))

            return by_formula

        by_wave, along_axis = self._by_wave(axis), Waves(grid).phases()[axis]

        def by_waves(times: Array) -> Array:
            covariances = by_wave(times)
            products = (
                _mean_products(along_axis, boundaries(grid)[axis], abs(lag)) for lag in lags
            )
            return np.transpose([covariances @ each for each in products])

        return by_waves

    def _by_wave(self, axis: int) -> Callable[[Array], Array]:
        """A function from lags in time to the covariance of each wave along one axis.

        It is the mean over the waves of the other axes, and has the axes (time, wave).
        """
        rate, variance, _ = self._model._spectrum(Waves(self._grid))
        others = tuple(1 + each for each in range(variance.ndim) if each != axis)
        return lambda times: np.mean(variance * decay(rate, times, variance.ndim), axis=others)


def _thinned(last: int) -> Array:
    """Even lags from 0 up to about ``last``, and no more than a picture needs."""
    return np.arange(0, last + 1, 1 + last // PLANE_LAGS)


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
