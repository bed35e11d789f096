"""OU values with a measurement error, or their means over an exposure, in linear time.

Such values are no Markov chain. But subtract from each value r times the one before, with r the
decay between the two: these differences are correlated only with their neighbours. Their covariance
matrix is tridiagonal, and LAPACK factorises it in linear time.

Everything here is for a process whose std is 1. The ``loss`` of a value is 1 - r, which stays
accurate as r nears 1. It is 1 where a new chain starts.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from stnoise._checks import Array
from stnoise._fitting.data.series import Series

SHORT_EXPOSURE = 0.1  # in τ; below this sinh z - z cancels, and its Taylor series is used
LONG_EXPOSURE = 5.0  # in τ; from here on, the two large terms of a mean's variance would cancel


class Bands(NamedTuple):
    """The covariance matrix of the differences."""

    loss: Array
    diagonal: Array
    beside: Array  # of each difference with the next

    def factorised(self) -> "Factors":
        """This overwrites the bands."""
        pivots, lower, _ = lapack.dpttrf(self.diagonal, self.beside, True, True)
        return Factors(self.loss, pivots, lower)


class Factors(NamedTuple):
    """The covariance matrix as L D Lᵀ, where L has ones on its diagonal and ``lower`` below it."""

    loss: Array
    pivots: Array  # the diagonal of D
    lower: Array

    def solve(self, columns: Array) -> Array:
        """The inverse of the covariance matrix times these columns."""
        return lapack.dpttrs(self.pivots, self.lower, columns)[0]

    def whiten(self, differences: Array) -> Array:
        """Independent numbers of unit variance, from differences that follow this covariance."""
        return _solve_recurrence(self.lower, differences) / np.sqrt(self.pivots)

    def colour(self, normals: Array) -> Array:
        """The values themselves, from independent standard normal numbers."""
        differences = normals * np.sqrt(self.pivots)
        differences[1:] += self.lower * differences[:-1]
        return _solve_recurrence(self.loss[1:] - 1, differences)


def _solve_recurrence(lower: Array, y: Array) -> Array:
    """The x with x[i] + lower[i - 1] x[i - 1] = y[i]."""
    banded = np.array([np.ones(len(y)), np.append(lower, 0)])
    return lapack.dtbtrs(banded, y[:, None], "L", diag="U")[0][:, 0]


def ou_bands(loss: Array, variance: Any, white: Any) -> Bands:
    """For an OU process with this variance, plus white noise with the variance ``white``."""
    white_before = np.roll(white, 1) if np.ndim(white) else white
    diagonal, with_previous = _entries(loss, variance, white, white_before)
    return Bands(loss, diagonal, with_previous[1:])  # the first value has no previous one


def _entries(loss: Array, variance: Any, white: Any, white_before: Any) -> tuple[Array, Array]:
    """The variance of each difference y' - r y, and its covariance with the one before."""
    decay = 1 - loss
    fresh = variance * loss * (1 + decay)  # the OU process's own innovation: variance × (1 - r²)
    with_previous = -decay * white_before
    return fresh + white - decay * with_previous, with_previous


class SeriesChain:
    """The bands of a series. Equal intervals form a group, and share the work."""

    def __init__(self, series: Series) -> None:
        self._step, self._exposure = series.step, series.exposure
        since_previous = np.append(np.inf, series.intervals)
        self._intervals, self._group = np.unique(since_previous, return_inverse=True)
        self._is_one_even_chain = bool(np.all(series.intervals == 1))
        self._error_shares: Any = 1.0  # each value's squared error over the mean of those
        if series.known_error:
            self._error_shares = (series.errors.known / series.known_error) ** 2

    def as_even_chain(self, tau: float, error_ratio: float) -> tuple[Array, float, float] | None:
        """The arguments of `EvenChains.sums`, if there is one such chain with one error for all."""
        exposure = self._exposure * self._step / tau
        if not self._is_one_even_chain or np.ndim(self._error_shares) or exposure >= LONG_EXPOSURE:
            return None
        variance, deficit = _means_as_values(exposure)
        return -np.expm1([-self._step / tau]), variance, error_ratio**2 - deficit

    def bands(self, tau: float, error_ratio: float) -> Bands:
        tau_in_steps = tau / self._step
        intervals, exposure = self._intervals / tau_in_steps, self._exposure / tau_in_steps
        errors = error_ratio**2 * self._error_shares
        group_loss = -np.expm1(-intervals)
        loss = group_loss[self._group]
        if exposure >= LONG_EXPOSURE:
            return self._bands_of_long_means(loss, intervals, exposure, errors)

        variance, deficit = _means_as_values(exposure)
        white = errors - deficit
        if np.ndim(white):
            return ou_bands(loss, variance, white)
        # With one error for all, the bands depend on the interval alone.
        diagonal, with_previous = _entries(group_loss, variance, white, white)
        return Bands(loss, diagonal[self._group], with_previous[self._group][1:])

    def _bands_of_long_means(self, loss: Array, intervals: Array, z: float, errors: Any) -> Bands:
        """From each mean's variance, and its covariance with the mean before."""
        variance = 2 * (z + math.expm1(-z)) / z**2
        with_previous = ((math.expm1(-z) / z) ** 2 * np.exp(z - intervals))[self._group]
        independent = ou_bands(loss, 0.0, variance + errors)
        diagonal = independent.diagonal - 2 * (1 - loss) * with_previous
        return Bands(loss, diagonal, independent.beside + with_previous[1:])


def _means_as_values(z: float) -> tuple[float, float]:
    """Means over z correlation times have the covariances of instant values with more variance.

    Only at lag 0 do they have less. This returns that larger variance, and the deficit at lag 0,
    which acts as white noise with a negative variance.
    """
    variance = (math.sinh(z / 2) / (z / 2)) ** 2 if z else 1.0
    if z < SHORT_EXPOSURE:
        return variance, z / 3 * (1 + z**2 / 20 * (1 + z**2 / 42 * (1 + z**2 / 72)))
    return variance, 2 * (math.sinh(z) - z) / z**2
