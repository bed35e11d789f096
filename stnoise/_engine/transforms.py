"""Fast orthonormal transforms of blocks of frames, and what SciPy and the cache need of them."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.lib import NumpyVersion
from scipy import fftpack

from stnoise._checks import Array
from stnoise._engine.base import BLOCK

# To modes and back. Only scipy.fftpack has a Fourier transform from n real numbers to n real
# numbers, and a call through scipy.fft would make a small step a third slower.
_RING = fftpack.rfft, fftpack.irfft
_WALLS: dict[str, Any] = {
    boundary: [functools.partial(transform, type=kind, norm="ortho") for transform in pair]
    for boundary, kind, pair in [
        ("dirichlet", 1, (fftpack.dst, fftpack.idst)),
        ("neumann", 2, (fftpack.dct, fftpack.idct)),
    ]
}


class Transform:
    """Acts on all axes of a block but the first, which counts frames."""

    def __init__(self, shape: tuple[int, ...], boundary: str) -> None:
        self._forward, self._backward = _WALLS.get(boundary, _RING)
        self._axes = range(1, len(shape) + 1)
        self._norms = [] if boundary in _WALLS else _norms(shape)
        # From version 1.18, SciPy transforms long lines in pairs, and rounds a line that is left
        # over differently. A frame must get the same bits in any company, so small ones always go
        # in pairs, and large ones alone.
        self._alone = 2 * math.prod(shape) > BLOCK
        self._in_pairs = max(shape) >= 300 and not self._alone
        self._stagger = len(shape) > 1 and shape[-1] % 64 == 0

    def backward(self, block: Array) -> Array:
        """It may overwrite the block."""
        return self._evenly(self._to_sites, block)

    def forward(self, block: Array) -> Array:
        return self._evenly(self._to_modes, block.copy())

    def _evenly(self, transform: Callable[[Array], Array], block: Array) -> Array:
        if self._alone and len(block) > 1:
            for frame in block[:, None]:
                frame[...] = transform(frame)
            return block
        if self._in_pairs and len(block) % 2:
            return transform(np.concatenate([block, block[:1]]))[:-1]
        return transform(block)

    def _to_sites(self, block: Array) -> Array:
        for norm in self._norms:
            block *= norm
        if self._stagger:
            block = _staggered(block)
        for axis in self._axes:
            block = self._backward(block, axis=axis, overwrite_x=True)
        return block

    def _to_modes(self, block: Array) -> Array:
        for axis in self._axes:
            block = self._forward(block, axis=axis, overwrite_x=True)
        for norm in self._norms:
            block /= norm
        return block


def _norms(shape: tuple[int, ...]) -> list[Array]:
    """Factors whose product turns a ring's orthonormal amplitudes into FFTPACK's.

    One covers the last two axes, which saves a pass. A third is kept apart to save memory.
    """
    norms = [np.full(n, math.sqrt(n / 2)) for n in shape]
    for n, norm in zip(shape, norms, strict=True):
        norm[0] = norm[n % 2 - 1] = math.sqrt(n)  # the constant and the zigzag have no sine
    plane = functools.reduce(np.multiply.outer, norms[-2:])
    return [plane[None], *(norm[:, None, None] for norm in norms[:-2])]


def _staggered(block: Array) -> Array:
    """A copy with gaps between its rows.

    When rows lie a power of two apart, a column falls into a few sets of the cache, and a
    transform along it takes three times as long.
    """
    gaps = (0, 0, 1, 8) if block.ndim == 4 else (0, 0, 8)
    copy = np.empty(np.add(block.shape, gaps))[tuple(map(slice, block.shape))]
    copy[...] = block
    return copy


def fast_size(n: int) -> int:
    """The first size from n on with no prime factor above 5.

    SciPy's next_fast_len may change between versions, and saved streams depend on this size.
    """
    powers = range(min(n.bit_length(), 40))
    odd = (3**i * 5**j for i in powers for j in powers)
    return min(m << ((n - 1) // m).bit_length() for m in odd)


def workspace(shape: tuple[int, ...], boundary: str) -> int:
    """The doubles that SciPy's tables and scratch lines take, as measured and rounded up.

    A sine transform is a Fourier transform of twice the length. A length with a large prime factor
    goes through Bluestein's method, on complex lines of twice that again.
    """
    total, awkward = 0, 5
    if NumpyVersion(scipy.__version__) >= "1.18.0":
        awkward = 3 if boundary == "dirichlet" else 4
    for n in shape:
        length = rest = 2 * (n + 1) if boundary == "dirichlet" else n
        for factor in range(2, 50):
            while rest % factor == 0:
                rest //= factor
        lines = min(math.prod(shape) // n, 8)  # SciPy works on several at once
        total += length * (2 + 2 * lines) * (1 if rest == 1 else awkward)
    return total
