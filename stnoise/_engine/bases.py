"""Linear maps from independent modes to lattice sites.

The first axis of every block counts frames. ``to_sites`` may overwrite its argument.
"""

import functools

import numpy as np

from stnoise._checks import Array
from stnoise._engine.kernels import kernels
from stnoise._engine.transforms import Transform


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
    special cases. With ``padded``, the sites are the first ``shape`` of a larger ring.
    """

    def __init__(
        self, shape: tuple[int, ...], boundary: str, padded: tuple[int, ...] | None = None
    ) -> None:
        self.shape = shape
        self.mode_shape = padded or shape
        self.boundary = boundary
        self._window = (slice(None), *map(slice, shape))
        self._transform = Transform(self.mode_shape, boundary)

    def _angles(self, n: int) -> Array:
        """Each mode's phase advance from site to site, over π."""
        mode = np.arange(n)
        if self.boundary == "dirichlet":
            return (mode + 1) / (n + 1)
        if self.boundary == "neumann":
            return mode / n
        return (mode + 1) // 2 * 2 / n

    @functools.cached_property
    def _chords(self) -> list[Array]:
        return [2 * np.sin(np.pi / 2 * self._angles(n)) for n in self.mode_shape]

    def eigenvalues(self, spacing: tuple[float, ...]) -> Array:
        """Minus the Laplacian's eigenvalue for each mode: the lattice's k², as in Eq. (59)."""
        axes = [(chord / dx) ** 2 for chord, dx in zip(self._chords, spacing, strict=True)]
        return functools.reduce(np.add.outer, axes)

    def phases(self) -> list[Array]:
        """For each axis, each mode's wave number times the spacing: from 0 to π."""
        return [np.pi * self._angles(n) for n in self.mode_shape]

    def to_sites(self, block: Array) -> Array:
        return self._transform.backward(block)[self._window]

    def to_modes(self, block: Array) -> Array:
        return self._transform.forward(block)
