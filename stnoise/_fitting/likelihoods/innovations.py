"""Exact Gaussian likelihoods from sums that are taken once.

Every model turns its data into independent innovations. For an OU mode y with decay d, the
innovation y' - d y is written as (y' - y) + (1 - d) y, which stays accurate as d nears 1. So an
innovation is a combination of a few features that do not depend on the parameters, and the sum of
its squares over a group of like innovations follows from the features' Gram matrix. The last
feature is always the undifferenced one, and so the only one that the mean shifts.
"""

import math
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._fitting.parameters import Profile, Record


class Innovations:
    """A `Likelihood` from sums over groups of innovations. The last axes count the groups."""

    tolerance = 1e-7
    count: Array  # innovations in the group
    gram: Array  # sums of feature times feature
    cross: Array  # sums of feature times b, the last feature of a field that is 1 everywhere
    ones: Array  # sums of b squared

    def terms(self, *scales: float) -> tuple[Array, Array]:
        """Each group's coefficients of the features, and its innovations' relative variance."""
        raise NotImplementedError

    def profile(self, *scales: float) -> Profile:
        c, variance = self.terms(*scales)
        weighted = c / variance
        squares = np.einsum("ig,ijg,jg->", weighted, self.gram, c)
        overlap = np.einsum("ig,ig,g->", c, self.cross, weighted[-1])
        weight = np.sum(c[-1] * weighted[-1] * self.ones)
        n = self.count.sum()
        power = max((squares - overlap**2 / weight) / n, 1e-30 * squares / n, 1e-300)
        spread = np.sum(self.count * np.log(variance))
        log_likelihood = -0.5 * (n * (math.log(2 * math.pi * power) + 1) + spread)
        return Profile(float(log_likelihood), overlap / weight, math.sqrt(power), power / weight)


def _transition(z: Array) -> tuple[Array, Array]:
    """For steps of z time constants: the coefficients of (y' - y, y), and 1 - d²."""
    loss = -np.expm1(-z)
    return np.array([np.ones_like(loss), loss]), loss * (2 - loss)


def _features(y: Array) -> tuple[Array, Array]:
    """Change and previous value along axis 0. The start follows itself, infinitely later."""
    previous = np.concatenate([y[:1], y[:-1]])
    return y - previous, previous


class Series(Innovations):
    """One OU series. Steps of equal length form a group."""

    def __init__(self, record: Record) -> None:
        intervals = np.append(np.inf, record.intervals)
        self._intervals, self._group = np.unique(intervals, return_inverse=True)
        self._features = _features(record.values)
        self.count = self.ones = np.bincount(self._group)
        self.cross = np.array([np.bincount(self._group, f) for f in self._features])
        self.gram = np.array(
            [[np.bincount(self._group, f * g) for f in self._features] for g in self._features]
        )

    def terms(self, *scales: float) -> tuple[Array, Array]:
        return _transition(self._intervals / scales[0])

    def residuals(self, mean: float, *scales: float) -> Array:
        (_, loss), variance = self.terms(*scales)
        change, previous = self._features
        return (change + loss[self._group] * (previous - mean)) / np.sqrt(variance)[self._group]


class FieldWaves(Innovations):
    """A field whose modes are waves. Each has two groups: its start, and all its steps.

    For given scales, ``spectrum`` returns each wave's rate and variance.
    """

    def __init__(
        self,
        record: Record,
        waves: Waves,
        spectrum: Callable[..., tuple[Array | float, Array]],
    ) -> None:
        self._waves, self._spectrum = waves, spectrum
        self._y = y = waves.to_modes(record.values).reshape(len(record.values), -1)
        self._b = b = waves.to_modes(np.ones((1, *waves.shape))).ravel()
        start, steps = (0 * y[:1], y[:1]), (np.diff(y, axis=0), y[:-1])
        self.count = np.repeat([1, len(y) - 1], len(b))
        self.ones = self.count * np.tile(b**2, 2)
        self.cross = np.hstack([[b * f.sum(0) for f in part] for part in (start, steps)])
        self.gram = np.dstack(
            [[[np.einsum("tm,tm->m", f, g) for f in part] for g in part] for part in (start, steps)]
        )

    def terms(self, *scales: float) -> tuple[Array, Array]:
        rate, power = self._spectrum(*scales)
        z = np.full((2, len(power)), np.inf)
        z[1] = rate
        c, fresh = _transition(z)
        return c.reshape(2, -1), (fresh * power).ravel()

    def residuals(self, mean: float, *scales: float) -> Array:
        c, variance = self.terms(*scales)
        loss, spread = c[1].reshape(2, -1), np.sqrt(variance).reshape(2, -1)
        white = self._y - mean * self._b
        white[1:] -= (1 - loss[1]) * white[:-1]
        white[0] /= spread[0]
        white[1:] /= spread[1]
        return self._waves.to_sites(white.reshape(-1, *self._waves.shape))


class ProductLine(Innovations):
    """The product field on an open line, where Eq. (20) gives the innovations.

    The four groups are the corner, the rest of the first frame, the rest of site 0, and the bulk.
    """

    _ENDS = (slice(1), slice(1, None))

    def __init__(self, record: Record) -> None:
        self._values = record.values
        features = [g.T for f in _features(record.values) for g in _features(f.T)]
        groups = [[f[t, x] for f in features] for t in self._ENDS for x in self._ENDS]
        self.count = self.ones = np.array([group[0].size for group in groups])
        self.cross = np.array([[f.sum() for f in group] for group in groups]).T
        self.gram = np.array(
            [[[np.einsum("tx,tx->", f, g) for f in group] for g in group] for group in groups]
        ).T

    def terms(self, *scales: float) -> tuple[Array, Array]:
        in_time, in_space = (_transition(np.array([np.inf, 1 / scale])) for scale in scales)
        return np.kron(in_time[0], in_space[0]), np.kron(in_time[1], in_space[1])

    def residuals(self, mean: float, *scales: float) -> Array:
        white = self._values - mean
        for view, scale in zip((white, white.T), scales, strict=True):
            view[1:] -= math.exp(-1 / scale) * view[:-1]
            view[1:] /= math.sqrt(-math.expm1(-2 / scale))
        return white
