"""Stepping independent OU modes: the engine behind every generator but real-space Euler."""

import math
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array, stable_step
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Basis
from stnoise._engine.kernels import kernels
from stnoise._engine.normals import Normals


def exact_step(z: Array | float, std: Array | float) -> tuple[Array, Array]:
    """The decay and gain of Eq. (10) for a step of ``z`` time constants."""
    return np.exp(-z), std * np.sqrt(-np.expm1(-2 * z))


def step_mean(z: Array) -> tuple[Array, Array]:
    """The law of a unit OU process's mean over a step, given the step's two ends.

    The mean is ``weight * (start + end) + spread * normal``, with weight tanh(u)/2u and
    spread² (u - tanh u)/u², where u = z/2.
    """
    u = np.maximum(z / 2, 1e-300)
    # u - tanh(u) cancels for small u. Lambert's continued fraction tanh u = u/(1 + u²/f) does not.
    square = np.minimum(u, 1.0) ** 2
    fraction = np.full_like(u, 21.0)
    for odd in range(19, 1, -2):
        fraction = odd + square / fraction
    ratio = np.tanh(u) / u
    return ratio / 2, np.sqrt(np.where(u < 1, u / (fraction + square), (1 - ratio) / u))


class Edge(NamedTuple):
    """A boundary value: a fixed ``level`` plus an OU process, whose ``std`` may be 0."""

    level: float
    tau: float = math.inf
    std: float = 0.0


class Step(NamedTuple):
    """The coefficients of one step, for each mode."""

    decay: Array
    gain: Array
    mean: tuple[Array, Array] | None


class Modes:
    """An `Engine` of OU modes with given rates and standard deviations, in a basis.

    The modes in the slice ``euler`` take the step (12) in place of (10).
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
        self.basis, self.dt, self.offset, self.average = basis, dt, offset, average
        self.shape, self.euler = basis.shape, euler
        self.size = math.prod(basis.mode_shape)
        self.draws = self.size * (2 if average else 1)
        self.rate, self.std = (
            np.ravel(x) if np.ndim(x) else np.full(self.size, x) for x in (rate, std)
        )
        if not np.isfinite(self.std.max()):
            raise OverflowError
        self._step = self._coefficients(dt)

    def _coefficients(self, dt: float) -> Step:
        """Worked out in pieces, or the temporary arrays would double a large stream's memory."""
        rows = [np.empty(self.size) for _ in range(4 if self.average else 2)]
        for low in range(0, self.size, BLOCK):
            part = slice(low, low + BLOCK)
            z, std = self.rate[part] * dt, self.std[part]
            rows[0][part], rows[1][part] = exact_step(z, std)
            if self.average:
                rows[2][part], spread = step_mean(z)
                rows[3][part] = spread * std
        if self.euler is not None and (rate := self.rate[self.euler]).size:
            stable_step("dt", dt, 2 / rate.max())
            rows[0][self.euler] = 1 - rate * dt
            rows[1][self.euler] = self.std[self.euler] * np.sqrt(2 * (rate * dt))
        return Step(rows[0], rows[1], (rows[2], rows[3]) if self.average else None)

    def _stationary_std(self) -> Array:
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
        normals.fill(block := np.empty((1, members, self.size)))
        return np.multiply(block[0], self._stationary_std(), block[0])

    def frame(self, state: Array) -> Array:
        return self.to_sites(state.copy())

    def advance(
        self, state: Array, normals: Normals, block: Array, dt: float
    ) -> tuple[Array, Array]:
        step = self._step if dt == self.dt else self._coefficients(dt)
        normals.fill(block)
        if step.mean is None:
            kernels().relax(block, state, step.decay, step.gain)
            return block[-1], block
        ends, means = block[..., : self.size], block[..., self.size :]
        ends, sums = np.ascontiguousarray(ends), np.empty(ends.shape)
        sums[0] = state
        kernels().relax(ends, state, step.decay, step.gain)
        sums[1:] = ends[:-1]
        sums += ends
        sums *= step.mean[0]
        means *= step.mean[1]
        return ends[-1], np.add(sums, means, sums)

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        lag, z = steps[:, None], self.rate * self.dt
        if self.average:
            weight, spread = step_mean(z)
            at_once = 2 * weight**2 * (1 + np.exp(-z)) + spread**2
            later = (np.expm1(-z) / z) ** 2 * np.exp(-z * np.maximum(lag - 1, 0))
            memory = np.where(lag == 0, at_once, later)
        else:
            memory = np.exp(-z * lag)
        if self.euler is not None:
            memory[:, self.euler] = self._step.decay[self.euler] ** lag
        memory *= self._stationary_std() ** 2 * self.basis.weights(origin).ravel()
        return self.to_sites(memory)

    def correlation_time(self, origin: tuple[int, ...]) -> float | None:
        from scipy.optimize import brentq

        if self.average or self.euler is not None:
            return None
        share = (self.std * self.basis.weights(origin).ravel()) ** 2
        rate, share = self.rate[share > 0], share[share > 0] / share.sum()

        def excess(log_time: float) -> float:
            return share @ np.exp(-rate * math.exp(log_time)) - 1 / math.e

        if rate.min() == rate.max():
            return float(1 / rate[0])
        bracket = math.log(0.5 / rate.max()), math.log(2 / rate.min())
        return math.exp(brentq(excess, *bracket, xtol=1e-14))
