"""Stepping independent OU modes: the engine behind every generator but real-space Euler."""

import math
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array, stable_step
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Basis
from stnoise._engine.kernels import kernels
from stnoise._engine.normals import Normals
from stnoise._threads import LARGE, for_each, parts_of_rows


def exact_step(z: Array | float, std: Array | float) -> tuple[Array, Array]:
    """The decay and gain of Eq. (10) for a step of ``z`` time constants."""
    return np.exp(-z), std * np.sqrt(-np.expm1(-2 * z))


def step_mean(z: Array) -> tuple[Array, Array]:
    """The weight and spread of a unit OU process's mean over a step, given the step's two ends.

    The mean is ``weight * (start + end) + spread * normal``, with weight tanh(u)/2u and
    spread² (u - tanh u)/u², where u = z/2.
    """
    u = np.maximum(z / 2, 1e-300)  # never zero, so that tanh(u)/u is defined
    # u - tanh(u) cancels for small u. Lambert's continued fraction tanh u = u/(1 + u²/f) does not.
    # Here f = 3 + u²/(5 + u²/(7 + ...)) is cut off at 21, and it is used only for u < 1.
    square = np.minimum(u, 1.0) ** 2
    fraction = np.full_like(u, 21.0)
    for odd in range(19, 1, -2):
        fraction = odd + square / fraction
    ratio = np.tanh(u) / u
    variance = np.where(u < 1, u / (fraction + square), (1 - ratio) / u)
    return ratio / 2, np.sqrt(variance)


def _relax_in_parts(block: Array, state: Array, decay: Array, gain: Array) -> None:
    """The kernel `relax`, on several threads."""
    relax = kernels().relax

    def relax_part(part: tuple[slice, slice]) -> None:
        _, columns = part
        relax(block[:, *part], state[part], decay[columns], gain[columns])

    for_each(relax_part, parts_of_rows(*state.shape))


class Edge(NamedTuple):
    """A boundary value: a fixed ``level`` plus an OU process, whose ``std`` may be 0."""

    level: float
    tau: float = math.inf
    std: float = 0.0


class Step(NamedTuple):
    """The coefficients of one step, for each mode."""

    decay: Array
    gain: Array
    mean: tuple[Array, Array] | None  # `step_mean`'s weight and scaled spread, if averaging


class Modes:
    """An `Engine` of OU modes with given rates and standard deviations, in a basis.

    With ``average``, a frame is the mean over a step, not the value at its end. The modes in the
    slice ``euler`` take Euler's step, Eq. (12), in place of the exact one, Eq. (10).
    """

    def __init__(
        self,
        basis: Basis,
        rate: Array | float,
        std: Array | float,
        dt: float,
        *,
        offset: Array | float,
        average: bool = False,
        euler: slice | None = None,
    ) -> None:
        self.basis = basis
        self.shape = basis.shape
        self.dt = dt
        self.offset = offset
        self.average = average
        self.euler = euler
        self.size = math.prod(basis.mode_shape)
        self.draws = self.size * (2 if average else 1)  # a step's mean needs a number of its own
        self.rate = self._for_each_mode(rate)
        self.std = self._for_each_mode(std)
        if not np.isfinite(self.std.max()):
            raise OverflowError
        self._step = self._coefficients(dt)

    def _for_each_mode(self, values: Array | float) -> Array:
        return np.ravel(values) if np.ndim(values) else np.full(self.size, values)

    def _coefficients(self, dt: float) -> Step:
        """The coefficients for a step of ``dt``."""
        decay, gain = np.empty(self.size), np.empty(self.size)
        mean = (np.empty(self.size), np.empty(self.size)) if self.average else None
        # In pieces, or the temporary arrays would double a large stream's memory.
        for low in range(0, self.size, BLOCK):
            part = slice(low, low + BLOCK)
            z, std = self.rate[part] * dt, self.std[part]
            decay[part], gain[part] = exact_step(z, std)
            if mean is not None:
                weight, spread = mean
                weight[part], unit_spread = step_mean(z)
                spread[part] = unit_spread * std
        if self.euler is not None:
            rate = self.rate[self.euler]
            if rate.size:
                stable_step("dt", dt, 2 / rate.max())
                decay[self.euler] = 1 - rate * dt
                gain[self.euler] = self.std[self.euler] * np.sqrt(2 * (rate * dt))
        return Step(decay, gain, mean)

    def _stationary_std(self) -> Array:
        """Each mode's standard deviation in the long run. Euler's step makes it exceed ``std``."""
        if self.euler is None:
            return self.std
        std = self.std.copy()
        std[self.euler] /= np.sqrt(1 - self.rate[self.euler] * self.dt / 2)
        return std

    def to_sites(self, rows: Array) -> Array:
        return self.basis.to_sites(rows.reshape(-1, *self.basis.mode_shape))

    def start(self, normals: Normals, members: int, fluctuation: Array | None) -> Array:
        if fluctuation is not None:
            return np.ascontiguousarray(self.basis.to_modes(fluctuation)).reshape(members, -1)
        block = np.empty((1, members, self.size))
        normals.fill(block)
        return np.multiply(block[0], self._stationary_std(), out=block[0])

    def frame(self, state: Array) -> Array:
        return self.to_sites(state.copy())  # the transform may overwrite its input

    def advance(
        self, state: Array, normals: Normals, block: Array, dt: float
    ) -> tuple[Array, Array]:
        step = self._step if dt == self.dt else self._coefficients(dt)
        relax = kernels().relax if self.size < LARGE else _relax_in_parts
        normals.fill(block)
        if step.mean is None:
            relax(block, state, step.decay, step.gain)
            return block[-1], block
        # Half of the normal numbers step the modes, and half scatter the means (see step_mean).
        weight, spread = step.mean
        ends = np.ascontiguousarray(block[..., : self.size])
        scatter = block[..., self.size :]
        # means = weight * (start + end) + spread * scatter, in place to save memory.
        means = np.empty(ends.shape)
        means[0] = state
        relax(ends, state, step.decay, step.gain)
        means[1:] = ends[:-1]  # each step starts where the one before ended
        means += ends
        means *= weight
        scatter *= spread
        means += scatter
        return ends[-1], means

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        lag = steps[:, None]
        z = self.rate * self.dt
        # Each mode's autocovariance, with the axes (lag, mode), first for a unit variance.
        if self.average:
            weight, spread = step_mean(z)
            same_step = 2 * weight**2 * (1 + np.exp(-z)) + spread**2
            later = (np.expm1(-z) / z) ** 2 * np.exp(-z * np.maximum(lag - 1, 0))
            of_modes = np.where(lag == 0, same_step, later)
        else:
            of_modes = np.exp(-z * lag)
        if self.euler is not None:
            of_modes[:, self.euler] = self._step.decay[self.euler] ** lag
        # The modes are independent, so each adds its variance times its weights at the two sites.
        of_modes *= self._stationary_std() ** 2 * self.basis.weights(origin).ravel()
        return self.to_sites(of_modes)

    def correlation_time(self, origin: tuple[int, ...]) -> float | None:
        from scipy.optimize import brentq

        if self.average or self.euler is not None:
            return None
        # The correlation is a sum of the modes' exponentials, each with its share of the variance.
        share = (self.std * self.basis.weights(origin).ravel()) ** 2
        rate = self.rate[share > 0]
        share = share[share > 0] / share.sum()

        def excess(log_time: float) -> float:
            return share @ np.exp(-rate * math.exp(log_time)) - 1 / math.e

        if rate.min() == rate.max():
            return float(1 / rate[0])
        # The answer lies between the times of the fastest and the slowest mode.
        bracket = math.log(0.5 / rate.max()), math.log(2 / rate.min())
        return math.exp(brentq(excess, *bracket, xtol=1e-14))
