"""Exact likelihoods with a measurement error, an exposure or missing frames.

Each arranges its data as chains of OU values, end to end. `chains` has the algebra.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._fitting.chains import Bands, SeriesChain, ou_bands
from stnoise._fitting.data.field import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.likelihoods.base import IMPOSSIBLE, ExactLikelihood, Profile
from stnoise._fitting.parameters import ERROR_RATIO, Parameter, Point

WEAKEST_EIGENVALUE = 1e-14  # of the largest; smaller ones are rounding, and may be negative


class Chained(NamedTuple):
    """Data as chains. The difference y' - r y is ``change + loss * previous``."""

    change: Array
    previous: Array
    ones: Array | float  # what a mean of 1 adds to each value; it is the same along a chain

    @classmethod
    def of(cls, values: Array, ones: Array | float) -> "Chained":
        # A chain's first value has the loss 1, so whatever stands before it cancels.
        previous = np.roll(values, 1)
        return cls(values - previous, previous, ones)


class Banded(ExactLikelihood):
    @abstractmethod
    def chains(self, point: Point) -> tuple[Chained, Bands]:
        """The data, and their covariance at this point."""

    def profile(self, point: Point) -> Profile:
        data, bands = self.chains(point)
        factors = bands.factorised()
        if not factors.pivots.min() > 0:  # by rounding, at absurd scales
            return IMPOSSIBLE
        # The differences of the data, and those of a constant 1. They are written in place, since
        # the search spends its time here.
        both = np.empty((2, len(factors.pivots)))
        np.multiply(factors.loss, data.previous, both[0])
        both[0] += data.change
        np.multiply(factors.loss, data.ones, both[1])
        (squares, overlap), (_, weight) = np.einsum("in,jn->ij", factors.solve(both.T).T, both)
        log_determinant = np.log(factors.pivots).sum()
        return self.profile_from_sums(
            point, squares=squares, overlap=overlap, weight=weight, log_determinant=log_determinant
        )

    def innovations(self, point: Point, mean: float) -> Array:
        data, bands = self.chains(point)
        differences = data.change + bands.loss * (data.previous - mean * data.ones)
        return bands.factorised().whiten(differences)


class NoisySeries(Banded):
    """OU series with a measurement error, or their means over an exposure."""

    def __init__(self, series: Series, parameters: Sequence[Parameter]) -> None:
        super().__init__(series, parameters)
        self._chain, self._data = SeriesChain(series), Chained.of(series.values, ones=1.0)

    def chains(self, point: Point) -> tuple[Chained, Bands]:
        return self._data, self._chain.bands(point["tau"], point.get(ERROR_RATIO, 0.0))


class _Modes(NamedTuple):
    """Whole frames in an orthonormal basis in which the model's modes are independent."""

    data: Chained  # one chain for each mode
    rate: Array | float
    variance: Array
    to_sites: Callable[[Array], Array]  # it takes the axes (frame, mode)


class NoisyModes(Banded):
    """Whole frames with one measurement error, which is white in any orthonormal basis."""

    def __init__(self, frames: Frames, parameters: Sequence[Parameter]) -> None:
        super().__init__(frames, parameters)
        self._kept = frames.whole_frames
        since_previous = np.diff(self._kept, prepend=-np.inf)
        steps, self._group = np.unique(since_previous, return_inverse=True)
        self._intervals = frames.dt * steps

    @abstractmethod
    def modes(self, point: Point) -> _Modes: ...

    def _chained(self, amplitudes: Array, ones: Array) -> Chained:
        """From amplitudes with the axes (mode, frame), and those of a frame of ones."""
        return Chained.of(amplitudes.ravel(), np.repeat(ones, len(self._kept)))

    def chains(self, point: Point) -> tuple[Chained, Bands]:
        modes = self.modes(point)
        rate = np.broadcast_to(modes.rate, modes.variance.shape)
        group_loss = -np.expm1(-np.outer(rate, self._intervals))
        loss = group_loss.take(self._group, axis=1).ravel()
        variance = np.repeat(modes.variance, len(self._kept))
        return modes.data, ou_bands(loss, variance, point.get(ERROR_RATIO, 0.0) ** 2)

    def innovations(self, point: Point, mean: float) -> Array:
        by_frame = super().innovations(point, mean).reshape(-1, len(self._kept)).T.copy()
        white = np.full_like(self.record.values, np.nan)
        white[self._kept] = self.modes(point).to_sites(by_frame).reshape(-1, *white.shape[1:])
        return white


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
        ones = waves.to_modes(np.ones((1, *waves.shape))).ravel()
        self._data = self._chained(amplitudes.T, ones)

    def modes(self, point: Point) -> _Modes:
        spectrum = self._spectrum(point)
        return _Modes(self._data, spectrum.rate, spectrum.variance, self._to_sites)

    def _to_sites(self, amplitudes: Array) -> Array:
        return self._waves.to_sites(amplitudes.reshape(-1, *self._waves.shape))


class SeparableWindow(NoisyModes):
    """A small open grid, for a model in which all modes decay at the rate 1/τ.

    The modes are the eigenvectors of the dense correlation matrix of the sites.
    """

    def __init__(self, frames: Frames, family: Family[FittableField]) -> None:
        super().__init__(frames, family.parameters)
        self._family, self._grid = family, frames.grid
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
        data = self._chained(vectors.T @ self._by_site, ones=vectors.sum(axis=0))
        return _Modes(data, 1.0, variance, lambda amplitudes: amplitudes @ vectors.T)
