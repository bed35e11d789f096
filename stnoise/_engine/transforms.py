"""Fast orthonormal transforms between sites and modes, their best sizes, and their memory."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import scipy
from numpy.lib import NumpyVersion
from scipy import fftpack

from stnoise._checks import Array
from stnoise._engine.base import BLOCK
from stnoise._threads import LARGE, cut, for_each

# To modes and back. Only scipy.fftpack has a Fourier transform from n real numbers to n real
# numbers, and a call through scipy.fft would make a small step a third slower.
_RING = fftpack.rfft, fftpack.irfft
_WALLS: dict[str, Any] = {
    "dirichlet": (
        functools.partial(fftpack.dst, type=1, norm="ortho"),
        functools.partial(fftpack.idst, type=1, norm="ortho"),
    ),
    "neumann": (
        functools.partial(fftpack.dct, type=2, norm="ortho"),
        functools.partial(fftpack.idct, type=2, norm="ortho"),
    ),
}

_LONG_LINE = 300  # sites from which a line is treated as one that SciPy may pair with another
_STAGGER_MULTIPLE = 64  # rows whose length is a multiple of this get gaps: see _staggered
_ROW_GAP = 8  # doubles, which is a cache line of 64 bytes
_STRIP_ROWS = 1024  # A longer strip is no narrower, or threads would share cache lines.
_FACTOR_LIMIT = 50  # a length with a prime factor above this counts as awkward for SciPy
_LINES_AT_ONCE = 8  # the most lines that SciPy is taken to work on together


class _Evenly:
    """Applies a transform so that no frame's bits depend on how many frames the block has.

    From version 1.18, SciPy transforms long lines in pairs, and rounds a line that is left over
    differently. So small frames always go in pairs, and large ones alone.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._alone = 2 * math.prod(shape) > BLOCK
        self._in_pairs = max(shape) >= _LONG_LINE and not self._alone

    def __call__(self, transform: Callable[[Array], Array], block: Array) -> Array:
        if self._alone and len(block) > 1:
            # Real frames replace their modes, which saves memory.
            out = block if np.isrealobj(block) else np.empty((len(block), *self._shape))
            for frame, result in zip(block[:, None], out[:, None], strict=True):
                result[...] = transform(frame)
            return out
        if self._in_pairs and len(block) % 2:
            padded = np.concatenate([block, block[:1]])  # a spare frame completes the last pair
            return transform(padded)[:-1]
        return transform(block)


class Transform:
    """The transform between sites and modes, for a block whose first axis counts frames.

    An axis whose boundary is None is left as it is.
    """

    def __init__(self, shape: tuple[int, ...], boundaries: Sequence[str | None]) -> None:
        axes = enumerate(boundaries, start=1)
        self._pairs = {axis: _WALLS.get(word, _RING) for axis, word in axes if word}
        is_ring = [word is not None and word not in _WALLS for word in boundaries]
        self._evenly = _Evenly(shape)
        self._stagger = len(shape) > 1 and shape[-1] % _STAGGER_MULTIPLE == 0
        self._is_large = _is_large(shape)
        # One factor covers the last two axes, which saves a pass, but never a whole large frame.
        self._norms = _norms(shape, is_ring, joined=min(2, len(shape) - self._is_large))

    def backward(self, block: Array) -> Array:
        """The sites for a block of modes. It may overwrite the block."""
        return self._evenly(self._large_to_sites if self._is_large else self._to_sites, block)

    def forward(self, block: Array) -> Array:
        """The modes for a block of sites, which is left as it is."""
        return self._evenly(self._to_modes, block.copy())

    def _to_sites(self, block: Array) -> Array:
        for norm in self._norms:
            block *= norm
        if self._stagger:
            block = _staggered(block)
        for axis, (_, backward) in self._pairs.items():
            block = backward(block, axis=axis, overwrite_x=True)
        return block

    def _large_to_sites(self, block: Array) -> Array:
        """The same for a block of one frame: in place, on several threads, and piece by piece."""
        first_axis, other_axes = self._pairs.keys() & {1}, sorted(self._pairs.keys() - {1})

        def on_slab(rows: slice) -> None:
            slab = block[:, rows]
            for norm in self._norms:
                slab *= norm[rows] if len(norm) > 1 else norm
            crosses_rows = 2 in other_axes and block.ndim == 4  # as only in a box
            slab[...] = self._along(other_axes, slab, self._stagger and crosses_rows)

        def on_strip(columns: slice) -> None:
            block[:, :, columns] = self._along(first_axis, block[:, :, columns], self._stagger)

        for_each(on_slab, _slabs(block))
        for_each(on_strip, _strips(block))
        return block

    def _along(self, axes: Iterable[int], block: Array, stagger: bool) -> Array:
        if stagger:
            block = _staggered(block)
        for axis in axes:
            _, backward = self._pairs[axis]
            block = backward(block, axis=axis, overwrite_x=True)
        return block

    def _to_modes(self, block: Array) -> Array:
        for axis, (forward, _) in self._pairs.items():
            block = forward(block, axis=axis, overwrite_x=True)
        for norm in self._norms:
            block /= norm
        return block


class ComplexTransform:
    """``irfftn`` over all axes but the first. It works in place, and so is quicker than SciPy's."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._evenly = _Evenly(shape)

    def backward(self, block: Array) -> Array:
        """The sites for a block of complex amplitudes. It may overwrite the block."""
        return self._evenly(self._to_sites, block)

    def _to_sites(self, block: Array) -> Array:
        if not _is_large(self._shape):
            return self._from_axis(1, block)
        frame = np.empty((1, *self._shape))

        def on_strip(columns: slice) -> None:
            block[:, :, columns] = fftpack.ifft(block[:, :, columns], axis=1, overwrite_x=True)

        def on_slab(rows: slice) -> None:
            frame[:, rows] = self._from_axis(2, block[:, rows])

        for_each(on_strip, _strips(block))
        for_each(on_slab, _slabs(block))
        return frame

    def _from_axis(self, first: int, block: Array) -> Array:
        for axis in range(first, len(self._shape)):
            block = fftpack.ifft(block, axis=axis, overwrite_x=True)
        # FFTPACK takes the same real and imaginary parts in the same order, but without the
        # imaginary parts of the constant and the zigzag, which do not show at the sites.
        parts = block.view(float)
        parts[..., 1] = parts[..., 0]
        return fftpack.irfft(parts[..., 1 : 1 + self._shape[-1]])


def _is_large(shape: tuple[int, ...]) -> bool:
    return len(shape) > 1 and math.prod(shape) >= LARGE


def _strips(block: Array) -> list[slice]:
    """Ranges of a frame's second axis. A transform along the first can take them one by one."""
    _, rows, columns, *rest = block.shape
    return cut(columns, min(rows, _STRIP_ROWS) * math.prod(rest))


def _slabs(block: Array) -> list[slice]:
    """Ranges of a frame's first axis. Transforms along the others can take them one by one."""
    return cut(block.shape[1], block[0, 0].size)


def _norms(shape: tuple[int, ...], is_ring: list[bool], joined: int) -> list[Array]:
    """The factors that turn a ring's orthonormal amplitudes into FFTPACK's.

    The first covers the last ``joined`` axes. If that leaves the first axis, a second covers it.
    """
    if not any(is_ring):
        return []
    norms = [np.ones(n) for n in shape]
    for n, norm in itertools.compress(zip(shape, norms, strict=True), is_ring):
        norm[:] = math.sqrt(n / 2)
        # Two waves have no sine: the constant and, for even n, the zigzag, which comes last.
        norm[0] = math.sqrt(n)
        if n % 2 == 0:
            norm[-1] = math.sqrt(n)
    last_axes = functools.reduce(np.multiply.outer, norms[-joined:])
    return [last_axes[None], *(norm.reshape(-1, *[1] * joined) for norm in norms[:-joined])]


def _staggered(block: Array) -> Array:
    """A copy with gaps between its rows.

    When rows lie a power of two apart, a column falls into a few sets of the cache, and a
    transform along it takes three times as long.
    """
    gaps = (0, 0, 1, _ROW_GAP) if block.ndim == 4 else (0, 0, _ROW_GAP)
    padded = np.empty(np.add(block.shape, gaps))
    copy = padded[tuple(slice(length) for length in block.shape)]
    copy[...] = block
    return copy


def fast_size(n: int) -> int:
    """The first size from n on with no prime factor above 5.

    SciPy's next_fast_len may change between versions, and saved streams depend on this size.
    """
    powers = range(min(n.bit_length(), 40))
    odd_parts = (3**i * 5**j for i in powers for j in powers)
    # The shift doubles each odd part just often enough to reach n.
    return min(odd << ((n - 1) // odd).bit_length() for odd in odd_parts)


def workspace(shape: tuple[int, ...], boundaries: Sequence[str]) -> int:
    """The doubles that SciPy's tables and scratch lines take, as measured and rounded up.

    A sine transform is a Fourier transform of twice the length. A length with a large prime factor
    goes through Bluestein's method, on complex lines of twice that again.
    """
    total = 0
    for n, boundary in zip(shape, boundaries, strict=True):
        bluestein_cost = 5  # as a multiple of the usual memory
        if NumpyVersion(scipy.__version__) >= "1.18.0":
            bluestein_cost = 3 if boundary == "dirichlet" else 4
        length = 2 * (n + 1) if boundary == "dirichlet" else n
        lines = min(math.prod(shape) // n, _LINES_AT_ONCE)
        doubles = length * (2 + 2 * lines)
        if _has_large_factor(length):
            doubles *= bluestein_cost
        total += doubles
    return total


def _has_large_factor(length: int) -> bool:
    for factor in range(2, _FACTOR_LIMIT):
        while length % factor == 0:
            length //= factor
    return length != 1
