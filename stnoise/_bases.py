"""Linear maps from independent modes to lattice sites.

The first axis of every block counts frames. ``to_sites`` may overwrite its argument.
"""

import functools

import numpy as np
from scipy import fft, fftpack

from ._checks import Array
from ._kernels import kernels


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
        self._window = (slice(None), *map(slice, shape))

    @functools.cached_property
    def _norms(self) -> list[Array]:
        """For each axis, what turns orthonormal amplitudes into FFTPACK's."""
        norms = []
        for axis, n in zip(self._axes, self.mode_shape, strict=True):
            norm = np.sqrt(np.where(self._angles(n) % 1 == 0, n, n / 2))
            norms.append(norm.reshape(n, *[1] * (len(self.shape) - axis)))
        return norms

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
        if block.ndim > 2 and block.shape[-1] % 64 == 0:
            block = _staggered(block)
        if self.boundary == "dirichlet":
            return fft.idstn(block, 1, axes=self._axes, norm="ortho", overwrite_x=True)
        if self.boundary == "neumann":
            return fft.idctn(block, 2, axes=self._axes, norm="ortho", overwrite_x=True)
        for axis, norm in zip(self._axes, self._norms, strict=True):
            block *= norm
            # Only scipy.fftpack offers the transform from n real numbers to n real numbers.
            block = fftpack.irfft(block, axis=axis, overwrite_x=True)
        return block[self._window]

    def to_modes(self, block: Array) -> Array:
        if self.boundary == "dirichlet":
            return fft.dstn(block, 1, axes=self._axes, norm="ortho")
        if self.boundary == "neumann":
            return fft.dctn(block, 2, axes=self._axes, norm="ortho")
        for axis, norm in zip(self._axes, self._norms, strict=True):
            block = fftpack.rfft(block, axis=axis)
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
