"""Exact likelihoods with a measurement error, an exposure or missing frames.

Each arranges its data as chains of OU values. `chains` has the algebra for any intervals between
the values, and `even_chains` a quicker one for equal intervals.
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.exact.base import ExactLikelihood
from stnoise._fitting.exact.chains import Bands, SeriesChain, ou_bands
from stnoise._fitting.exact.even_chains import EvenChains
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.likelihood import IMPOSSIBLE, Profile
from stnoise._fitting.parameters import ERROR_RATIO, Parameter, Point
from stnoise._machine import fits_in_memory

WEAKEST_EIGENVALUE = 1e-14  # of the largest; smaller ones are rounding, and may be negative
MATRICES = 12  # of all pairs of sites, that a window holds at once


class Chained:
    """Data with the axes (chain, value), and what a mean of 1 adds to the values of each chain."""

    def __init__(self, values: Array, ones: Array) -> None:
        self._values, self._ones = np.ascontiguousarray(values), ones

    @functools.cached_property
    def even(self) -> EvenChains:
        return EvenChains(self._values, self._ones)

    @functools.cached_property
    def end_to_end(self) -> tuple[Array, Array, Array]:
        """Each value's change, the value before, and ``ones``.

        The difference y' - r y is ``change + loss * previous``. A chain's first value has the loss
        1, so whatever stands before it cancels.
        """
        values = self._values.ravel()
        previous = np.roll(values, 1)
        return values - previous, previous, np.repeat(self._ones, self._values.shape[1])


class Banded(ExactLikelihood):
    @abstractmethod
    def chains(self, point: Point) -> tuple[Chained, Bands]:
        """The data, and their covariance at this point."""

    def least_variance(self, point: Point) -> float:
        _, bands = self.chains(point)
        return float(bands.factorised().pivots.min())

    def profile(self, point: Point) -> Profile:
        data, bands = self.chains(point)
        factors = bands.factorised()
        if not factors.pivots.min() > 0:  # by rounding, at absurd scales
            return IMPOSSIBLE
        # The differences of the data, and those of a constant 1. They are written in place, since
        # the search spends its time here.
        change, previous, ones = data.end_to_end
        both = np.empty((2, len(factors.pivots)))
        np.multiply(factors.loss, previous, both[0])
        both[0] += change
        np.multiply(factors.loss, ones, both[1])
        (squares, overlap), (_, weight) = np.einsum("in,jn->ij", factors.solve(both.T).T, both)
        log_determinant = np.log(factors.pivots).sum()
        return self.profile_from_sums(
            point, squares=squares, overlap=overlap, weight=weight, log_determinant=log_determinant
        )

    def innovations(self, point: Point, mean: float) -> Array:
        data, bands = self.chains(point)
        change, previous, ones = data.end_to_end
        return bands.factorised().whiten(change + bands.loss * (previous - mean * ones))


class NoisySeries(Banded):
    """OU series with a measurement error, or their means over an exposure."""

    def __init__(self, series: Series, parameters: Sequence[Parameter]) -> None:
        super().__init__(series, parameters)
        self._chain, self._data = SeriesChain(series), Chained(series.values[None], np.ones(1))

    def chains(self, point: Point) -> tuple[Chained, Bands]:
        return self._data, self._chain.bands(point["tau"], point.get(ERROR_RATIO, 0.0))

    def profile(self, point: Point) -> Profile:
        even = self._chain.as_even_chain(point["tau"], point.get(ERROR_RATIO, 0.0))
        if even is None:
            return super().profile(point)
        return self.profile_from_sums(point, **self._data.even.sums(*even))


class _Modes(NamedTuple):
    """Whole frames in an orthonormal basis in which the model's modes are independent."""

    data: Chained  # one chain for each mode
    rate: Array | float
    variance: Array
    to_frames: Callable[[Array], Array]  # it takes the axes (mode, value)


class NoisyModes(Banded):
    """Whole frames with one measurement error, which is white in any orthonormal basis."""

    def __init__(
        self, frames: Frames, parameters: Sequence[Parameter], intervals: Array | None = None
    ) -> None:
        """``intervals`` are those along a chain, from `_intervals`. By default it runs in time."""
        super().__init__(frames, parameters)
        self._kept = frames.whole_frames
        if intervals is None:
            intervals = _intervals(self._kept, frames.dt)
        self._intervals, self._group = np.unique(intervals, return_inverse=True)

    @abstractmethod
    def modes(self, point: Point) -> _Modes: ...

    def _losses(self, modes: _Modes) -> Array:
        """Axes: mode, length of the interval. The last is the infinite one that starts a chain."""
        rate = np.broadcast_to(modes.rate, modes.variance.shape)
        return -np.expm1(-np.outer(rate, self._intervals))

    def chains(self, point: Point) -> tuple[Chained, Bands]:
        modes = self.modes(point)
        loss = self._losses(modes).take(self._group, axis=1).ravel()
        variance = np.repeat(modes.variance, len(self._group))
        return modes.data, ou_bands(loss, variance, point.get(ERROR_RATIO, 0.0) ** 2)

    def profile(self, point: Point) -> Profile:
        if len(self._intervals) > 2:  # there is more than the start and one length of step
            return super().profile(point)
        modes, white = self.modes(point), point.get(ERROR_RATIO, 0.0) ** 2
        sums = modes.data.even.sums(self._losses(modes)[:, 0], modes.variance, white)
        return self.profile_from_sums(point, **sums)

    def innovations(self, point: Point, mean: float) -> Array:
        by_mode = super().innovations(point, mean).reshape(-1, len(self._group))
        white = np.full_like(self.record.values, np.nan)
        white[self._kept] = self.modes(point).to_frames(by_mode).reshape(-1, *white.shape[1:])
        return white


def _intervals(numbers: Array, step: float) -> Array:
    """From each of these frames or sites back to the one before. For the first it is infinite."""
    return step * np.diff(numbers, prepend=-np.inf)


class NoisyWaves(NoisyModes):
    """On a torus or between walls, the modes are waves whatever the parameters."""

    def __init__(
        self,
        frames: Frames,
        parameters: Sequence[Parameter],
        waves: Waves,
        spectrum: Callable[[Point], Spectrum],
    ) -> None:
        super().__init__(frames, parameters)
        self._waves, self._spectrum = waves, spectrum
        amplitudes = waves.to_modes(frames.values[self._kept]).reshape(len(self._kept), -1)
        self._data = Chained(amplitudes.T, ones=waves.to_modes(np.ones((1, *waves.shape))).ravel())

    def modes(self, point: Point) -> _Modes:
        spectrum = self._spectrum(point)
        return _Modes(self._data, spectrum.rate, spectrum.variance, self._to_frames)

    def _to_frames(self, amplitudes: Array) -> Array:
        return self._waves.to_sites(amplitudes.T.copy().reshape(-1, *self._waves.shape))


class SeparableWindow(NoisyModes):
    """A small open grid, for a model in which all modes decay at the rate 1/τ.

    The modes are the eigenvectors of the dense correlation matrix of the sites.
    """

    def __init__(self, frames: Frames, family: Family[FittableField]) -> None:
        super().__init__(frames, family.parameters)
        self._family, self._grid = family, frames.grid
        matrix = math.prod(frames.grid.shape) ** 2
        fits_in_memory(MATRICES * matrix, "An exact fit on this grid", "Leave out method.")
        self._by_site = frames.values[self._kept].reshape(len(self._kept), -1).T
        sites = np.indices(frames.grid.shape).reshape(len(frames.grid.shape), -1)
        self._lags = tuple(np.abs(sites[:, :, None] - sites[:, None]))  # for each pair of sites
        # Many of the search's steps change only tau or the error, which leave the modes alone.
        self._diagonalised = functools.lru_cache(4)(self._diagonalise)

    def modes(self, point: Point) -> _Modes:
        in_space = tuple(item for item in point.items() if item[0] not in ("tau", ERROR_RATIO))
        return self._diagonalised(in_space)._replace(rate=1 / point["tau"])

    def _diagonalise(self, in_space: tuple[tuple[str, Any], ...]) -> _Modes:
        model = self._family.model({"tau": 1.0, **dict(in_space)})
        (at_once,) = model._open_correlations(self._grid, np.zeros(1))
        variance, vectors = np.linalg.eigh(at_once[self._lags])
        variance = np.maximum(variance, WEAKEST_EIGENVALUE * variance.max())
        data = Chained(vectors.T @ self._by_site, ones=vectors.sum(axis=0))
        return _Modes(data, 1.0, variance, lambda amplitudes: (vectors @ amplitudes).T)


class NoisyProduct(NoisyModes):
    """The product field on an open line of any length.

    It is an OU process along both axes of the data, so the chains can run along either. They take
    the longer one. The other is diagonalised, and its matrix is then smaller than the data.
    """

    def __init__(self, frames: Frames, parameters: Sequence[Parameter]) -> None:
        [sites], [dx] = frames.grid.shape, frames.grid.spacing
        intervals = {  # by the name of each axis's scale
            "tau": _intervals(frames.whole_frames, frames.dt),
            "lam": _intervals(np.arange(sites), dx),
        }
        self._is_wide = sites > len(frames.whole_frames)
        self._across, self._along = ("tau", "lam") if self._is_wide else ("lam", "tau")
        super().__init__(frames, parameters, intervals[self._along])
        self._intervals_across = intervals[self._across]
        self._values = self._turned(frames.values[self._kept])
        self._diagonalised = functools.lru_cache(3)(self._diagonalise)

    def _turned(self, values: Array) -> Array:
        """From the axes (frame, site) to (across, along), or back."""
        return values if self._is_wide else values.T

    def modes(self, point: Point) -> _Modes:
        return self._diagonalised(point[self._across])._replace(rate=1 / point[self._along])

    def _diagonalise(self, scale: float) -> _Modes:
        """The inverse of an OU process's covariance matrix is tridiagonal, which is far quicker."""
        loss = -np.expm1(-self._intervals_across / scale)
        decay, fresh = 1 - loss, loss * (2 - loss)
        diagonal = 1 / fresh + np.append((decay**2 / fresh)[1:], 0)
        inverse_variance, vectors = eigh_tridiagonal(diagonal, -(decay / fresh)[1:])
        data = Chained(vectors.T @ self._values, ones=vectors.sum(axis=0))
        return _Modes(data, 1.0, 1 / inverse_variance, lambda modes: self._turned(vectors @ modes))
