"""The complex waves of a torus, which a drift can move by any distance."""

import functools
import math
from typing import Any

import numpy as np
from scipy import fft

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._engine.transforms import ComplexTransform


def travelling_shape(torus: tuple[int, ...]) -> tuple[int, ...]:
    """How many `TravellingWaves` a torus has along each axis."""
    *leading, last = torus
    return (*(2 * (size // 2) + 1 for size in leading), last // 2 + 1)


class TravellingWaves:
    """The waves exp(i k·r) of the same torus as some real `Waves`.

    A frame is the real part of their sum. The waves k and -k then give the same pattern, so the
    last axis has only k >= 0. The order is that of NumPy's ``rfftn``, with one addition. On an axis
    of even size the shortest wave is a zigzag, which is both k = π/dx and k = -π/dx. The two differ
    once they have moved by part of a site. Each gets half of the variance, so that no direction is
    preferred, and ``+π/dx`` is an extra entry at the end of the axis.
    """

    def __init__(self, real: Waves) -> None:
        self.grid, self.shape, self.torus = real.grid, real.shape, real.mode_shape
        self.mode_shape = travelling_shape(self.torus)
        self._window = (slice(None), *map(slice, self.shape))
        self._transform = ComplexTransform(self.torus)
        # For each axis, the number of periods that each wave has around the torus.
        *leading, last = self.torus
        self._periods = [*map(_signed_periods, leading), np.arange(last // 2 + 1)]

    def phase_over(self, sites: tuple[float, ...]) -> Array:
        """Each wave's k·r, for a displacement r that is given in sites."""
        axes = zip(self._periods, self.torus, sites, strict=True)
        along_each_axis = [2 * np.pi * periods / size * shift for periods, size, shift in axes]
        return functools.reduce(np.add.outer, along_each_axis)

    def from_real(self, values: Array | float) -> Array:
        """For each wave here, the value of the real wave with the same wave number."""
        places = [np.maximum(2 * np.abs(periods) - 1, 0) for periods in self._periods]
        return np.broadcast_to(values, self.torus)[np.ix_(*places)]

    def shares(self) -> Array:
        """The share of the torus's real waves that each wave stands for. The sum is 1."""
        axes = zip(self._periods, self.torus, strict=True)
        *leading, _ = (np.where(2 * np.abs(periods) == size, 0.5, 1) for periods, size in axes)
        counts = functools.reduce(np.multiply.outer, [*leading, self._with_mirror_image()])
        return counts / math.prod(self.torus)

    def amplitude_per_height(self) -> Array:
        """The amplitude that gives a wave the height 1 in a frame. It broadcasts over the waves."""
        return math.prod(self.torus) / self._with_mirror_image()

    def _with_mirror_image(self) -> Array:
        """Along the last axis, 2 for a wave that also stands for -k, and 1 for the others."""
        periods, size = self._periods[-1], self.torus[-1]
        return np.where((periods == 0) | (2 * periods == size), 1, 2)

    def to_sites(self, block: Array) -> Array:
        """The frames for a complex block, whose first axis counts them. It may be overwritten."""
        for axis, size in enumerate(self.torus[:-1], start=1):
            if size % 2 == 0:  # at the sites, the two zigzags are one
                before: Any = (slice(None),) * axis
                block[*before, size // 2] += block[*before, size]
                block = block[*before, :size]
        return self._transform.backward(block)[self._window]

    def to_modes(self, frames: Array) -> Array:
        """Amplitudes that give these frames, which must cover the torus."""
        block = fft.rfftn(frames, axes=range(1, frames.ndim))
        for axis, size in enumerate(self.torus[:-1], start=1):
            if size % 2 == 0:  # the two zigzags share the amplitude
                zigzag = (*(slice(None),) * axis, slice(size // 2, size // 2 + 1))
                block[zigzag] /= 2
                block = np.concatenate([block, block[zigzag]], axis)
        # The zigzag of the last axis is its own mirror image, and so needs no such step.
        return block


def _signed_periods(size: int) -> Array:
    """0, 1, 2, ..., -2, -1 as for an FFT, and for an even size then +size/2."""
    periods = fft.ifftshift(np.arange(size) - size // 2)
    return periods if size % 2 else np.append(periods, size // 2)
