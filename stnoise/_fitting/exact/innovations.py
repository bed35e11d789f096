"""Exact likelihoods of data without measurement error, from sums that are taken once.

Each model turns its data into independent innovations. For an OU mode y with the decay r, the
innovation y' - r y is written as (y' - y) + (1 - r) y, which stays accurate as r nears 1. So an
innovation is a combination of a few *features*, here the change y' - y and the previous value y,
that do not depend on the parameters.

Innovations that share their coefficients form a *group*. The sum of their squares follows from the
sums of products of the group's features, so the search never has to touch the data again.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.exact.base import ExactLikelihood
from stnoise._fitting.likelihood import IMPOSSIBLE, Profile
from stnoise._fitting.parameters import Parameter, Point


class Sums(NamedTuple):
    """Sums over the innovations of each group. The last axis of each array counts the groups.

    The last feature is the previous value, which is the only one that a mean shifts. A mean of 1
    shifts it by an amount called b here: 1 for a site, and for a wave its overlap with a constant.
    With the features f and the coefficients c, an innovation is Σᵢ cᵢ fᵢ − mean · c_last · b.
    """

    size: Array  # the number of innovations
    products: Array  # Σ fᵢ fⱼ, with the axes (i, j, group)
    with_b: Array  # Σ fᵢ b, with the axes (i, group)
    b_squared: Array


class Terms(NamedTuple):
    """How a point combines the features, for each group."""

    coefficients: Array  # axes: feature, group
    variance: Array  # of an innovation, at a std of 1


class Innovations(ExactLikelihood):
    sums: Sums

    @abstractmethod
    def terms(self, point: Point) -> Terms: ...

    def least_variance(self, point: Point) -> float:
        return float(self.terms(point).variance.min())

    def profile(self, point: Point) -> Profile:
        coefficients, variance = self.terms(point)
        if not variance.min() > 0:  # it underflows at absurd scales
            return IMPOSSIBLE
        # Each sum runs over the groups g, and is divided by the group's variance. In turn they are
        # Σ (cᵢ fᵢ)², Σ (cᵢ fᵢ)(c_last b) and Σ (c_last b)².
        weighted, sums = coefficients / variance, self.sums
        return self.profile_from_sums(
            point,
            squares=np.einsum("ig,ijg,jg->", weighted, sums.products, coefficients),
            overlap=np.einsum("ig,ig,g->", coefficients, sums.with_b, weighted[-1]),
            weight=np.sum(coefficients[-1] * weighted[-1] * sums.b_squared),
            log_determinant=np.sum(sums.size * np.log(variance)),
        )


def _ou_terms(z: Array) -> Terms:
    """For steps of z correlation times. An infinite step stands for a stationary start."""
    loss = -np.expm1(-z)
    return Terms(np.array([np.ones_like(loss), loss]), loss * (2 - loss))


def _features(y: Array) -> tuple[Array, Array]:
    """The change and the previous value along axis 0. The first value is its own previous one."""
    previous = np.concatenate([y[:1], y[:-1]])
    return y - previous, previous


class PlainSeries(Innovations):
    """OU series. The intervals of one length form a group."""

    def __init__(self, series: Series, parameters: Sequence[Parameter]) -> None:
        super().__init__(series, parameters)
        since_previous = np.append(np.inf, series.intervals)
        intervals, self._group = np.unique(since_previous, return_inverse=True)
        self._intervals = series.step * intervals
        self._features = features = _features(series.values)

        def by_group(terms: Array) -> Array:
            return np.bincount(self._group, terms)

        count = np.bincount(self._group)
        products = np.array([[by_group(f * g) for f in features] for g in features])
        self.sums = Sums(count, products, np.array([by_group(f) for f in features]), count)

    def terms(self, point: Point) -> Terms:
        return _ou_terms(self._intervals / point["tau"])

    def innovations(self, point: Point, mean: float) -> Array:
        (_, loss), variance = self.terms(point)
        change, previous = self._features
        return (change + loss[self._group] * (previous - mean)) / np.sqrt(variance)[self._group]


class PlainWaves(Innovations):
    """A field whose modes are waves. Each wave has two groups: its start, and all its steps."""

    def __init__(
        self,
        frames: Frames,
        parameters: Sequence[Parameter],
        waves: Waves,
        spectrum: Callable[[Point], Spectrum],
    ) -> None:
        super().__init__(frames, parameters)
        self._waves, self._spectrum, self._dt = waves, spectrum, frames.dt
        self._y = y = waves.to_modes(frames.values).reshape(len(frames.values), -1)  # frame, wave
        self._b = b = waves.to_modes(np.ones((1, *waves.shape))).ravel()

        start = np.zeros_like(y[:1]), y[:1]
        steps = np.diff(y, axis=0), y[:-1]
        products, with_b = [], []
        for features in start, steps:
            products.append([[np.einsum("tw,tw->w", f, g) for f in features] for g in features])
            with_b.append([b * f.sum(axis=0) for f in features])
        # Join the two along the last axis: the starts of all waves, and then their steps.
        count = np.repeat([1, len(y) - 1], len(b))
        self.sums = Sums(
            count,
            np.concatenate(products, axis=-1),
            np.concatenate(with_b, axis=-1),
            count * np.tile(b**2, 2),
        )

    def terms(self, point: Point) -> Terms:
        spectrum = self._spectrum(point)
        z = np.full((2, len(self._b)), np.inf)  # the waves' starts, and then their steps
        z[1] = spectrum.rate * self._dt
        coefficients, fresh = _ou_terms(z)
        return Terms(coefficients.reshape(2, -1), (fresh * spectrum.variance).ravel())

    def innovations(self, point: Point, mean: float) -> Array:
        (_, loss), variance = self.terms(point)
        _, step_loss = loss.reshape(2, -1)
        start_std, step_std = np.sqrt(variance).reshape(2, -1)
        white = self._y - mean * self._b
        white[1:] -= (1 - step_loss) * white[:-1]
        white[0] /= start_std
        white[1:] /= step_std
        return self._waves.to_sites(white.reshape(-1, *self._waves.shape))


class ProductLine(Innovations):
    """The product field on an open line. Eq. (20) gives its innovations.

    That equation is an OU step in time of an OU step in space, so there are four features. The four
    groups are the corner, the rest of the first frame, the rest of site 0, and all other values.
    """

    def __init__(self, frames: Frames, parameters: Sequence[Parameter]) -> None:
        super().__init__(frames, parameters)
        self._steps = {"tau": frames.dt, "lam": frames.grid.spacing[0]}
        in_time = _features(frames.values)
        features = [both.T for feature in in_time for both in _features(feature.T)]
        first, rest = slice(1), slice(1, None)
        groups = [[f[t, x] for f in features] for t in (first, rest) for x in (first, rest)]

        count = np.array([group[0].size for group in groups])
        with_b = np.array([[f.sum() for f in group] for group in groups]).T
        products = [
            [[np.einsum("tx,tx->", f, g) for f in group] for g in group] for group in groups
        ]
        self.sums = Sums(count, np.array(products).T, with_b, count)

    def terms(self, point: Point) -> Terms:
        in_time = _ou_terms(np.array([np.inf, self._steps["tau"] / point["tau"]]))
        in_space = _ou_terms(np.array([np.inf, self._steps["lam"] / point["lam"]]))
        return Terms(
            np.kron(in_time.coefficients, in_space.coefficients),
            np.kron(in_time.variance, in_space.variance),
        )

    def innovations(self, point: Point, mean: float) -> Array:
        white = self.record.values - mean
        for name, along_it in ("tau", white), ("lam", white.T):  # both are views of one array
            z = self._steps[name] / point[name]
            along_it[1:] -= math.exp(-z) * along_it[:-1]
            along_it[1:] /= math.sqrt(-math.expm1(-2 * z))
        return white
