"""Stepping waves that travel while they decay.

Each wave's amplitude a is a complex OU process, with the rate γ + i k·v:

    da/dt = -(γ + i k·v) a + white noise.

Over a step, z = (γ + i k·v) dt. Its real part x damps the wave, and its imaginary part ω turns it.
A state holds the real and the imaginary part of each amplitude side by side.

No code here multiplies two general complex numbers while stepping. NumPy may fuse the operations of
such a product, and the bits would then depend on the back end and on how the steps are grouped.
"""

import math
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Waves
from stnoise._engine.kernels import kernels
from stnoise._engine.modes import Modes, exact_step, step_mean
from stnoise._engine.normals import Normals
from stnoise._engine.travelling import TravellingWaves
from stnoise._threads import LARGE, for_each, parts_of_rows

SCAN_FACTOR = 1.1  # between the times at which the correlation is tried, in search of 1/e
_DAMPING_RANGE = 1e-300, 1e300  # of x; within it, none of the ratios below is 0/0 or ∞/∞


def turning_step_mean(z: Array) -> tuple[Array, Array]:
    """`step_mean` for a complex z = x + iω.

    The mean is ``weight * start + conj(weight) * end + spread * normal``. With A = x / sinh x,

        weight = (x coth x - A exp(-iω) - iω) / |z|²,    spread² = 2x (1 - 2 Re weight) / |z|².

    Both cancel badly for a small z, so they are regrouped into sums of positive terms.
    """
    x, omega = np.clip(z.real, *_DAMPING_RANGE), z.imag
    size = np.hypot(x, omega)
    of_damping, of_turning = (x / size) ** 2, (omega / size) ** 2  # shares of |z|²
    still_weight, still_spread = step_mean(x)

    # Each "lack" is 1 minus a factor that is close to 1 for a small z.
    with np.errstate(over="ignore"):
        factor = x / np.sinh(x)  # A
    damping_lack = np.where(x < 1, factor * _sinhc_minus_one(np.minimum(x, 1) ** 2), 1 - factor)
    half_lack = _one_minus_sinc(omega / 2)
    real_lack = damping_lack + factor * half_lack * (2 - half_lack)  # 1 - A sinc²(ω/2)
    imaginary_lack = damping_lack + factor * _one_minus_sinc(omega)  # 1 - A sinc ω
    still_lack = x / 2 * still_spread**2  # 1 - 2 still_weight

    real = of_damping * still_weight + of_turning * factor * np.sinc(omega / (2 * np.pi)) ** 2 / 2
    imaginary = -(omega / size) * imaginary_lack / size
    variance = 2 * (x / size) * (of_damping * still_lack + of_turning * real_lack) / size
    return real + 1j * imaginary, np.sqrt(variance)


def _sinhc_minus_one(square: Array) -> Array:
    """sinh(y)/y - 1 by Taylor's series, for y² from -1 to 1. For y² < 0, sinh becomes sin."""
    total = np.zeros_like(square)
    for n in range(18, 0, -2):
        total = (1 + total) * square / (n * (n + 1))
    return total


def _one_minus_sinc(y: Array) -> Array:
    small = -_sinhc_minus_one(-(np.minimum(np.abs(y), 1) ** 2))
    return np.where(np.abs(y) < 1, small, 1 - np.sinc(y / np.pi))


class _Factor(NamedTuple):
    """A complex factor for each wave, as two parts that each multiply a state exactly."""

    real: Array  # twice for each wave, as a state has two numbers for it
    imaginary: Array  # a complex array, whose real part is 0

    @classmethod
    def empty(cls, waves: int) -> "_Factor":
        return cls(np.empty(2 * waves), np.zeros(waves, complex))

    def fill(self, waves: slice, values: Array) -> None:
        _for_both_parts(self.real, waves, values.real)
        self.imaginary.imag[waves] = values.imag


def _for_both_parts(array: Array, waves: slice, values: Array) -> None:
    array[0::2][waves] = array[1::2][waves] = values


class _Step(NamedTuple):
    """The coefficients of one step."""

    decay: _Factor  # exp(-z)
    gain: Array
    mean: tuple[_Factor, Array] | None  # the weight and the scaled spread, if averaging


def _turn_in_parts(block: Array, state: Array, real: Array, imaginary: Array, gain: Array) -> None:
    """The kernel `turn`, on several threads."""
    turn = kernels().turn

    def turn_part(part: tuple[slice, slice]) -> None:
        _, columns = part
        waves = slice(columns.start // 2, columns.stop // 2)
        turn(block[:, *part], state[part], real[columns], imaginary[waves], gain[columns])

    for_each(turn_part, parts_of_rows(*state.shape))


class DriftingModes:
    """An `Engine` like `Modes`, whose whole pattern moves by ``velocity`` in sites per unit time.

    ``rate`` and ``std`` are those of the real waves that ``waves`` was made from.
    """

    def __init__(
        self,
        waves: TravellingWaves,
        rate: Array | float,
        std: Array,
        dt: float,
        *,
        velocity: tuple[float, ...],
        offset: float,
        average: bool = False,
    ) -> None:
        self.waves, self.shape = waves, waves.shape
        self.dt, self.average = dt, average
        self.offset: Array | float = offset
        self.size = 2 * math.prod(waves.mode_shape)
        self.draws = self.size * (2 if average else 1)
        with np.errstate(all="ignore"):
            frequency = waves.phase_over(velocity).ravel()
            self.rate = waves.from_real(rate).ravel() + 1j * frequency
            heights = waves.from_real(std) * np.sqrt(waves.shares())
            self.std = (heights * waves.amplitude_per_height()).ravel()  # of either part
        if not (np.isfinite(self.std).all() and np.isfinite(frequency).all()):
            raise OverflowError
        self._step = self._coefficients(dt)

    def _z(self, dt: float, waves: slice = slice(None)) -> Array:
        """A complex product would turn an infinite damping into NaN."""
        rate = self.rate[waves]
        with np.errstate(over="ignore"):
            damping, turn = np.clip(rate.real * dt, *_DAMPING_RANGE), rate.imag * dt
        if not np.isfinite(turn).all():
            raise ValueError(f"velocity times dt={dt:g} is beyond the range of float64; lower one")
        return damping + 1j * turn

    def _coefficients(self, dt: float) -> _Step:
        count = len(self.rate)
        decay, gain = _Factor.empty(count), np.empty(self.size)
        mean = (_Factor.empty(count), np.empty(self.size)) if self.average else None
        # In pieces, or the temporary arrays would double a large stream's memory.
        for low in range(0, count, BLOCK):
            part = slice(low, low + BLOCK)
            z, std = self._z(dt, part), self.std[part]
            decay.fill(part, np.exp(-z))
            _for_both_parts(gain, part, exact_step(z.real, std)[1])
            if mean is not None:
                weight, spread = turning_step_mean(z)
                mean[0].fill(part, weight)
                _for_both_parts(mean[1], part, spread * std)
        return _Step(decay, gain, mean)

    def to_sites(self, rows: Array) -> Array:
        return self.waves.to_sites(rows.view(complex).reshape(-1, *self.waves.mode_shape))

    def start(self, normals: Normals, members: int, fluctuation: Array | None) -> Array:
        if fluctuation is not None:
            amplitudes = np.ascontiguousarray(self.waves.to_modes(fluctuation))
            return amplitudes.view(float).reshape(members, -1)
        block = np.empty((1, members, self.size))
        normals.fill(block)
        return np.multiply(block[0], np.repeat(self.std, 2), out=block[0])

    def frame(self, state: Array) -> Array:
        return self.to_sites(state.copy())  # the transform may overwrite its input

    def advance(
        self, state: Array, normals: Normals, block: Array, dt: float
    ) -> tuple[Array, Array]:
        step = self._step if dt == self.dt else self._coefficients(dt)
        turn = kernels().turn if self.size < LARGE else _turn_in_parts
        normals.fill(block)
        if step.mean is None:
            turn(block, state, *step.decay, step.gain)
            return block[-1], block
        # Half of the normal numbers step the waves, and half scatter the means.
        weight, spread = step.mean
        ends = np.ascontiguousarray(block[..., : self.size])
        turn(ends, state, *step.decay, step.gain)
        means = np.multiply(block[..., self.size :], spread)
        kernels().add_ends(means, state, ends, *weight)
        return ends[-1], means

    def _variances(self) -> Array:
        """What each wave adds to the variance of a site, apart from its weights between walls."""
        heights = self.std.reshape(self.waves.mode_shape) / self.waves.amplitude_per_height()
        return heights**2

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        lag, z = steps[:, None], self._z(self.dt)
        # Each amplitude's autocorrelation, with the axes (lag, wave).
        if self.average:
            weight, spread = turning_step_mean(z)
            of_ends = np.abs(weight) ** 2 + (weight.conj() ** 2 * np.exp(-z)).real
            later = (np.expm1(-z) / z) ** 2 * _decay(z, np.maximum(lag - 1, 0))
            of_waves = np.where(lag == 0, 2 * of_ends + spread**2, later)
        else:
            of_waves = _decay(z, lag)
        from_origin = np.exp(-1j * self.waves.phase_over(origin)) * self.waves.weights_across(
            origin
        )
        heights = of_waves.reshape(-1, *self.waves.mode_shape) * (self._variances() * from_origin)
        return self.waves.to_sites(heights * self.waves.amplitude_per_height())

    def correlation_time(self, origin: tuple[int, ...]) -> float | None:
        """On a ring the pattern returns, so this is the first time at which 1/e is reached."""
        from scipy.optimize import brentq

        if self.average:
            return None
        share = (self._variances() * self.waves.weights_across(origin) ** 2).ravel()
        rate, share = self.rate[share > 0], share[share > 0] / share.sum()

        def excess(time: float) -> float:
            return share @ (np.exp(-rate.real * time) * np.cos(rate.imag * time)) - 1 / math.e

        # No wave's correlation falls faster than |rate|, so the answer is later than this.
        early = 0.5 / np.abs(rate).max()
        while excess(late := SCAN_FACTOR * early) > 0:
            early = late
        return float(brentq(excess, early, late, xtol=1e-14 * early))


def engine_for(
    waves: Waves,
    rate: Array | float,
    std: Array,
    dt: float,
    velocity: tuple[float, ...],
    offset: float = 0.0,
    average: bool = False,
) -> Modes | DriftingModes:
    """The exact engine for real waves, which move by ``velocity`` in sites per unit time."""
    if not any(velocity):
        return Modes(waves, rate, std, dt, offset=offset, average=average)
    travelling = TravellingWaves(waves)
    return DriftingModes(
        travelling, rate, std, dt, velocity=velocity, offset=offset, average=average
    )


def _decay(z: Array, steps: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(-z.real * steps) * np.exp(-1j * (z.imag * steps))
