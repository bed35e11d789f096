"""Linear maps from independent modes to lattice sites.

The first axis of every block counts frames. ``to_sites`` may overwrite its argument.
"""

import functools
import math

import numpy as np
from scipy import fftpack

from stnoise._checks import Array
from stnoise._engine.kernels import BLOCK, kernels

# To modes and back. A call through scipy.fft would make a small step a third slower.
WALLS = {
    boundary: [functools.partial(transform, type=kind, norm="ortho") for transform in pair]
    for boundary, kind, pair in [
        ("dirichlet", 1, (fftpack.dst, fftpack.idst)),
        ("neumann", 2, (fftpack.dct, fftpack.idct)),
    ]
}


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
        self._axes = tuple(range(1, len(shape) + 1))
        self._window = tuple(map(slice, shape))
        # From version 1.18, SciPy transforms long lines in pairs, and rounds a line that is left
        # over differently. Frames that can share a block must get the same bits in any company.
        self._in_pairs = max(self.mode_shape) >= 300 and 2 * math.prod(self.mode_shape) <= BLOCK
        self._stagger = len(shape) > 1 and self.mode_shape[-1] % 64 == 0

    @functools.cached_property
    def _norms(self) -> list[Array]:
        """Factors whose product turns a ring's orthonormal amplitudes into FFTPACK's.

        One covers the last two axes, which saves a pass. A third is kept apart to save memory.
        """
        norms = [np.sqrt(np.where(self._angles(n) % 1 == 0, n, n / 2)) for n in self.mode_shape]
        plane = functools.reduce(np.multiply.outer, norms[-2:])
        return [plane[None], *(norm[:, None, None] for norm in norms[:-2])]

    def _angles(self, n: int) -> Array:
        """Each mode's phase advance from site to site, over π."""
        mode = np.arange(n)
        if self.boundary == "dirichlet":
            return (mode + 1) / (n + 1)
        if self.boundary == "neumann":
            return mode / n
        return (mode + 1) // 2 * 2 / n

    def eigenvalues(self, spacing: tuple[float, ...]) -> Array:
        """Minus the Laplacian's eigenvalue for each mode: the lattice's k², as in Eq. (59)."""
        axes = [
            (2 * np.sin(np.pi / 2 * self._angles(n)) / dx) ** 2
            for n, dx in zip(self.mode_shape, spacing, strict=True)
        ]
        return functools.reduce(np.add.outer, axes)

    def to_sites(self, block: Array) -> Array:
        frames = len(block)
        if self._in_pairs and frames % 2:
            block = np.concatenate([block, block[:1]])
        if self.boundary in WALLS:
            _, transform = WALLS[self.boundary]
        else:
            # Only scipy.fftpack offers the transform from n real numbers to n real numbers.
            transform = fftpack.irfft
            for norm in self._norms:
                block *= norm
        if self._stagger:
            block = _staggered(block)
        for axis in self._axes:
            block = transform(block, axis=axis, overwrite_x=True)
        return block[:frames, *self._window]

    def to_modes(self, block: Array) -> Array:
        transform = WALLS[self.boundary][0] if self.boundary in WALLS else fftpack.rfft
        for axis in self._axes:
            block = transform(block, axis=axis, overwrite_x=axis > 1)
        if self.boundary not in WALLS:
            for norm in self._norms:
                block /= norm
        return block


def _staggered(block: Array) -> Array:
    """A copy with gaps between its rows.

    When rows lie a power of two apart, a column falls into a few sets of the cache, and a
    transform along it takes three times as long.
    """
    gaps = (0, 0, 1, 8) if block.ndim == 4 else (0, 0, 8)
    copy = np.empty(np.add(block.shape, gaps))[tuple(map(slice, block.shape))]
    copy[...] = block
    return copy
