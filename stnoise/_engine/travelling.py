"""The complex waves of a grid, which a drift can move by any distance."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._engine.transforms import ComplexTransform, Transform
from stnoise._grid import WALLS


def travelling_shape(shape: tuple[int, ...], boundaries: Sequence[str]) -> tuple[int, ...]:
    """How many `TravellingWaves` there are along each of their axes, for real waves of a shape."""
    axes = list(zip(shape, boundaries, strict=True))
    *leading, last = (size for size, word in axes if word not in WALLS)
    between_walls = (size for size, word in axes if word in WALLS)
    return (*between_walls, *(2 * (size // 2) + 1 for size in leading), last // 2 + 1)


class TravellingWaves:
    """The waves exp(i k·r) that span the same sites as some real `Waves`.

    The axes without walls form a torus. Between walls nothing can travel, so the waves stay real
    there, and each of them has a torus of its own. In a block those axes therefore come first.

    A frame is the real part of the waves' sum. The waves k and -k then give the same pattern, so
    the last axis has only k >= 0. The order is that of NumPy's ``rfftn``, with one addition. On an
    axis of even size the shortest wave is a zigzag, which is both k = π/dx and k = -π/dx. The two
    differ once they have moved by part of a site. Each gets half of the variance, so that no
    direction is preferred, and ``+π/dx`` is an extra entry at the end of the axis.
    """

    def __init__(self, real: Waves) -> None:
        self.grid, self.shape, self._real_shape = real.grid, real.shape, real.mode_shape
        self.mode_shape = travelling_shape(real.mode_shape, real.boundaries)
        self._window = (slice(None), *map(slice, self.shape))
        walls = [word if word in WALLS else None for word in real.boundaries]
        self._walled = [axis for axis, word in enumerate(walls) if word]
        self._moving = [axis for axis, word in enumerate(walls) if not word]
        self._order = self._walled + self._moving  # the grid's axes, in the order of a block's
        self._across = tuple(real.mode_shape[axis] for axis in self._walled)
        self._torus = tuple(real.mode_shape[axis] for axis in self._moving)
        self._on_torus = ComplexTransform(self._torus)
        self._between_walls = Transform(real.mode_shape, walls)
        # For each axis of the torus, the number of periods that each wave has around it.
        *leading, last = self._torus
        self._periods = [*map(_signed_periods, leading), np.arange(last // 2 + 1)]

    def phase_over(self, sites: tuple[float, ...]) -> Array:
        """Each wave's k·r, for a displacement r that is given in sites."""
        axes = zip(self._periods, self._torus, self._moving, strict=True)
        along_each_axis = [2 * np.pi * periods / size * sites[axis] for periods, size, axis in axes]
        return np.broadcast_to(functools.reduce(np.add.outer, along_each_axis), self.mode_shape)

    def weights_across(self, site: tuple[int, ...]) -> Array:
        """The factor that the walls give each wave at a site. It broadcasts over the waves."""
        impulse = np.zeros([n if a in self._walled else 1 for a, n in enumerate(self._real_shape)])
        impulse[tuple(at if axis in self._walled else 0 for axis, at in enumerate(site))] = 1
        return self._between_walls.forward(impulse[None])[0].transpose(self._order)

    def from_real(self, values: Array | float) -> Array:
        """For each wave here, the value of the real wave with the same wave number."""
        places = [np.maximum(2 * np.abs(periods) - 1, 0) for periods in self._periods]
        in_order = np.broadcast_to(values, self._real_shape).transpose(self._order)
        return in_order[..., *np.ix_(*places)]

    def shares(self) -> Array:
        """The share of its torus's real waves that each wave stands for. The sum is 1."""
        axes = zip(self._periods, self._torus, strict=True)
        *leading, _ = (np.where(2 * np.abs(periods) == size, 0.5, 1) for periods, size in axes)
        counts = functools.reduce(np.multiply.outer, [*leading, self._with_mirror_image()])
        return counts / math.prod(self._torus)

    def amplitude_per_height(self) -> Array:
        """The amplitude that gives a wave the height 1 on its torus. It broadcasts over waves."""
        return math.prod(self._torus) / self._with_mirror_image()

    def _with_mirror_image(self) -> Array:
        """Along the last axis, 2 for a wave that also stands for -k, and 1 for the others."""
        periods, size = self._periods[-1], self._torus[-1]
        return np.where((periods == 0) | (2 * periods == size), 1, 2)

    def to_sites(self, block: Array) -> Array:
        """The frames for a complex block, whose first axis counts them. It may be overwritten."""
        block = block.reshape(-1, *self.mode_shape[len(self._across) :])  # each is a torus
        for axis, size in enumerate(self._torus[:-1], start=1):
            if size % 2 == 0:  # at the sites, the two zigzags are one
                before: Any = (slice(None),) * axis
                block[*before, size // 2] += block[*before, size]
                block = block[*before, :size]
        frames = self._on_torus.backward(block)
        if self._walled:
            frames = frames.reshape(-1, *self._across, *self._torus)
            frames = np.moveaxis(frames, range(1, frames.ndim), np.add(self._order, 1))
            frames = self._between_walls.backward(frames)
        return frames[self._window]

    def to_modes(self, frames: Array) -> Array:
        """Amplitudes that give these frames, which must cover the torus."""
        tori = self._between_walls.forward(frames).transpose(0, *np.add(self._order, 1))
        first = 1 + len(self._across)  # of the torus's axes
        block = fft.rfftn(tori, axes=range(first, frames.ndim))
        for axis, size in enumerate(self._torus[:-1], start=first):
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
