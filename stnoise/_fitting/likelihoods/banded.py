"""Exact likelihoods of OU values with measurement error, or of their means over a window.

After subtracting r times the value before, with r the decay between the two, such values have a
tridiagonal covariance. LAPACK factorises that in linear time.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._fitting.parameters import Profile, Record


class Chains(NamedTuple):
    """Chains of values, end to end. Each value keeps ``1 - loss`` of the one before."""

    change: Array  # of the values: this one less the one before
    before: Array
    ones: Array | float  # what a mean of 1 adds to a value; the same along a chain
    loss: Array
    diagonal: Array
    beside: Array


def _lagged(y: Array) -> tuple[Array, Array]:
    before = np.roll(y, 1)
    return y - before, before


def _bands(loss: Array, variance: Any, nugget: Any) -> tuple[Array, Array]:
    """For an OU process of this variance, plus white noise of the variance ``nugget``."""
    r, earlier = 1 - loss, np.roll(nugget, 1) if np.ndim(nugget) else nugget
    beside = -r * earlier
    return variance * loss * (1 + r) + nugget - r * beside, beside[1:]


class Banded:
    tolerance = 2e-5

    def __init__(self, record: Record) -> None:
        self._record, self._known = record, record.known_error
        self.profile = functools.lru_cache(64)(self._profile)

    def _chains(self, *scales: float) -> Chains:
        """At a std of 1."""
        raise NotImplementedError

    def _ratio(self, scales: tuple[float, ...]) -> float:
        """The measurement error over the std."""
        return scales[-1] * self._record.scales[-1].unit if self._record.measured else 0.0

    def _factors(self, *scales: float) -> tuple[Chains, Array, Array]:
        chains = self._chains(*scales)
        pivots, lower, _ = lapack.dpttrf(chains.diagonal, chains.beside, True, True)
        return chains, pivots, lower

    def _profile(self, *scales: float) -> Profile:
        chains, pivots, lower = self._factors(*scales)
        if not pivots.min() > 0:  # by rounding, at absurd scales
            return Profile(-1e300, 0.0, 1.0, 1.0)
        sides = np.empty((2, n := len(pivots)))  # the values, and a mean of 1
        np.multiply(chains.loss, chains.before, sides[0])
        sides[0] += chains.change
        np.multiply(chains.loss, chains.ones, sides[1])
        solved = lapack.dpttrs(pivots, lower, sides.T)[0].T
        (yy, yb), (_, bb) = np.einsum("in,jn->ij", solved, sides)
        squares = max(yy - yb**2 / bb, 1e-30 * yy, 1e-300)
        power = (self._known / self._ratio(scales)) ** 2 if self._known else squares / n
        total = n * math.log(2 * math.pi * power) + squares / power + np.log(pivots).sum()
        return Profile(float(-total / 2), yb / bb, math.sqrt(power), power / bb)

    def residuals(self, mean: float, *scales: float) -> Array:
        chains, pivots, lower = self._factors(*scales)
        y = chains.change + chains.loss * (chains.before - mean * chains.ones)
        return _undo(lower, y[:, None])[:, 0] / np.sqrt(pivots)

    def coloured(self, white: Array, *scales: float) -> Array:
        """Values with this law, from a column of normal numbers for each set of them."""
        chains, pivots, lower = self._factors(*scales)
        y = white * np.sqrt(pivots)[:, None]
        y[1:] += lower[:, None] * y[:-1]
        return _undo(chains.loss[1:] - 1, y)


def _undo(lower: Array, y: Array) -> Array:
    """Solve x[i] + lower[i - 1] x[i - 1] = y[i]."""
    return lapack.dtbtrs(np.array([np.ones(len(y)), np.append(lower, 0)]), y, "L", diag="U")[0]


class NoisySeries(Banded):
    """The scales are tau and, with a measurement error, its ratio to the std."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self._steps, self._group = np.unique(
            np.append(np.inf, record.intervals), return_inverse=True
        )
        self._lagged = _lagged(record.values)
        self._shares = (record.errors / self._known) ** 2 if self._known else 1.0

    def _chains(self, *scales: float) -> Chains:
        z, errors = self._record.window / scales[0], self._ratio(scales) ** 2 * self._shares
        each = -np.expm1(-self._steps / scales[0])
        loss = each[self._group]
        if z < 5:  # means are like values with more variance, and white noise of a negative one
            series = z / 3 * (1 + z**2 / 20 * (1 + z**2 / 42 * (1 + z**2 / 72)))
            less = series if z < 0.1 else 2 * (math.sinh(z) - z) / z**2
            more = (math.sinh(z / 2) / (z / 2)) ** 2 if z else 1.0
            if np.ndim(errors):
                return Chains(*self._lagged, 1.0, loss, *_bands(loss, more, errors - less))
            diagonal, beside = _bands(np.append(1, each), more, errors - less)  # once for each step
            return Chains(
                *self._lagged, 1.0, loss, diagonal[1:][self._group], beside[self._group[1:]]
            )
        # That would cancel, so take each mean's variance and its covariance with the one before.
        link = (math.expm1(-z) / z) ** 2 * np.exp(z - self._steps / scales[0])[self._group]
        diagonal, beside = _bands(loss, 0.0, 2 * (z + math.expm1(-z)) / z**2 + errors)
        return Chains(*self._lagged, 1.0, loss, diagonal - 2 * (1 - loss) * link, beside + link[1:])


Modes = tuple[tuple[Array, Array], Array, Any, Array, Callable[[Array], Array]]


class NoisyModes(Banded):
    """Whole frames in an orthonormal basis, which leaves an error that is white as it was.

    For tau and lam, ``modes`` gives the lagged amplitudes mode after mode, those of a frame of
    ones, the modes' rates and variances, and the map back to frames.
    """

    def __init__(self, record: Record, modes: Callable[[float, float], Modes]) -> None:
        super().__init__(record)
        self._modes, self._frames = modes, np.flatnonzero(_whole_frames(record))
        self._steps, self._group = np.unique(
            np.diff(self._frames, prepend=-np.inf), return_inverse=True
        )

    @classmethod
    def in_waves(cls, record: Record, waves: Waves, spectrum: Callable[..., Any]) -> "NoisyModes":
        y = waves.to_modes(record.values[_whole_frames(record)])
        lagged, ones = _lagged(y.reshape(len(y), -1).T.ravel()), waves.to_modes(np.ones_like(y[:1]))
        return cls(record, lambda *x: (lagged, ones.ravel(), *spectrum(*x), waves.to_sites))

    @classmethod
    def separable(cls, record: Record, in_space: Callable[[float], Any]) -> "NoisyModes":
        """All modes of the correlation in space share one rate."""
        frames = record.values[_whole_frames(record)]
        sites = np.indices(frames.shape[1:]).reshape(frames.ndim - 1, -1)
        lags = tuple(np.abs(sites[:, :, None] - sites[:, None]))

        @functools.lru_cache(4)
        def diagonal(lam: float) -> tuple[Any, ...]:
            variances, vectors = np.linalg.eigh(in_space(lam)[lags])
            y = vectors.T @ frames.reshape(len(frames), -1).T
            return _lagged(y.ravel()), np.maximum(variances, 1e-14 * variances[-1]), vectors

        def modes(tau: float, lam: float) -> Modes:
            lagged, variances, vectors = diagonal(lam)
            return (
                lagged,
                vectors.sum(0),
                1 / tau,
                variances,
                lambda y: y.reshape(len(y), -1) @ vectors.T,
            )

        return cls(record, modes)

    def _chains(self, *scales: float) -> Chains:
        lagged, ones, rate, variance, _ = self._modes(*scales[:2])
        loss = -np.expm1(-np.outer(np.broadcast_to(rate, ones.shape), self._steps))
        loss, count = loss.take(self._group, axis=1).ravel(), len(self._frames)
        bands = _bands(loss, np.repeat(variance, count), self._ratio(scales) ** 2)
        return Chains(*lagged, np.repeat(ones, count), loss, *bands)

    def residuals(self, mean: float, *scales: float) -> Array:
        white, frames = super().residuals(mean, *scales), np.full_like(self._record.values, np.nan)
        shape = len(self._frames), *frames.shape[1:]
        amplitudes = white.reshape(-1, shape[0]).T.reshape(shape).copy()
        frames[self._frames] = self._modes(*scales[:2])[-1](amplitudes).reshape(shape)
        return frames


def _whole_frames(record: Record) -> Array:
    return ~np.isnan(record.values.reshape(len(record.values), -1)[:, 0])
