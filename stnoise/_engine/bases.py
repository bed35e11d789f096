"""Linear maps from independent modes to lattice sites.

The first axis of every block counts frames. ``to_sites`` may overwrite its argument.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._engine.kernels import kernels
from stnoise._engine.transforms import Transform
from stnoise._grid import Grid, boundaries


class Basis:
    """The identity: each site is a mode of its own."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.mode_shape = shape

    def to_sites(self, block: Array) -> Array:
        return block

    def to_modes(self, block: Array) -> Array:
        return block

    def weights(self, site: tuple[int, ...]) -> Array:
        """How much each mode contributes to one site."""
        impulse = np.zeros(self.mode_shape)
        impulse[site] = 1.0
        return self.to_modes(impulse[None])[0]


class Chain(Basis):
    """Eq. (19): each site is ``ratio`` times the site before it, plus its own mode."""

    def __init__(self, size: int, ratio: float) -> None:
        super().__init__((size,))
        self.ratio = ratio

    def to_sites(self, block: Array) -> Array:
        kernels().chain(block, self.ratio)
        return block

    def to_modes(self, block: Array) -> Array:
        modes = block.copy()
        modes[:, 1:] -= self.ratio * block[:, :-1]
        return modes

    def weights(self, site: tuple[int, ...]) -> Array:
        back = site[0] - np.arange(self.shape[0])
        return np.where(back >= 0, self.ratio ** np.abs(back), 0.0)


class Waves(Basis):
    """The real, orthonormal eigenvectors of the lattice Laplacian (54), axis by axis.

    On a ring the order is the constant, then cosine and minus sine of each wave number. Real
    modes need no Hermitian symmetry, so the zero mode, the Nyquist mode and odd sizes are no
    special cases. With ``padded``, the sites of an open axis are the first of a larger ring.
    """

    def __init__(self, grid: Grid, padded: tuple[int, ...] | None = None) -> None:
        self.grid, self.shape, self.boundaries = grid, grid.shape, boundaries(grid)
        self.mode_shape = padded or grid.shape
        self._window = (slice(None), *map(slice, grid.shape))
        self._transform = Transform(self.mode_shape, self.boundaries)

    def phases(self) -> list[Array]:
        """For each axis, each mode's wave number times the spacing: from 0 to π."""
        return list(map(phases, self.mode_shape, self.boundaries))

    @functools.cached_property
    def _chords(self) -> list[Array]:
        """On a lattice, 2 sin(phase/2) takes the place of the phase in a second derivative."""
        return [2 * np.sin(axis_phases / 2) for axis_phases in self.phases()]

    def eigenvalues(self, length: float | tuple[float, ...]) -> Array:
        """The lattice's (k · length)² for each mode, from the Laplacian's eigenvalues (59).

        ``length`` may have an entry for each axis.
        """
        lengths = length if isinstance(length, tuple) else (length,) * len(self.shape)
        axes = zip(self._chords, lengths, self.grid.spacing, strict=True)
        along_each_axis = [(chords * (own / dx)) ** 2 for chords, own, dx in axes]
        return functools.reduce(np.add.outer, along_each_axis)

    def to_sites(self, block: Array) -> Array:
        return self._transform.backward(block)[self._window]

    def to_modes(self, block: Array) -> Array:
        return self._transform.forward(block)


def phases(size: int, boundary: str) -> Array:
    """How far each of the `Waves` along one axis advances from a site to the next, in radians."""
    mode = np.arange(size)
    if boundary == "dirichlet":
        return np.pi * ((mode + 1) / (size + 1))
    if boundary == "neumann":
        return np.pi * (mode / size)
    periods = (mode + 1) // 2  # a cosine and a sine share each wave number
    return np.pi * (periods * 2 / size)


class Spectrum(NamedTuple):
    """A field as independent OU processes, one for each of its `Waves`."""

    rate: Array | float  # each wave's correlation in time is exp(-rate |t|)
    variance: Array  # each wave's, if the model's std is 1; their mean is the variance of a site
    std_per_sigma: float = math.nan  # the model's std at σ = 1, if white noise drives it
