"""The kernels of ``plain``, compiled by numba."""

from typing import Any

import numpy as np
from numba import njit, uint64

from stnoise._checks import Array
from stnoise._engine.kernels import philox
from stnoise._engine.kernels.jit import kernel
from stnoise._engine.kernels.ziggurat import normals

__all__ = ["chain", "counted", "diffuse", "normals", "relax"]

QUADS = 256  # counters worked on at a time, whose buffers fit the first cache
_inline: Any = njit(error_model="numpy", forceinline=True)
_bits, _radius, _direction = _inline(philox.bits), _inline(philox.radius), _inline(philox.direction)


@kernel
def _quads(counters: Array, key: Array, words: Array, pairs: Array, out: Array, n: int) -> None:
    """Four normals for each of n counters. Only short, separate loops become vector code."""
    low, member, salt, k, m = counters[0], counters[1], key[2], key[0], key[1]
    for i in range(n):
        a, b, c, d = _bits(low[i], low[i] >> uint64(32), member[i], salt, k, m)
        words[2 * i], words[2 * i + 1] = a, c
        words[2 * i + 2 * QUADS], words[2 * i + 2 * QUADS + 1] = b, d
    for i in range(2 * n):
        pairs[i] = _radius(words[i], words[i + 2 * QUADS])
    for i in range(2 * n):
        cos, sin = _direction(words[i + 2 * QUADS])
        out[2 * i], out[2 * i + 1] = pairs[i] * cos, pairs[i] * sin


@kernel
def counted(block: Array, key: Array, position: int) -> None:
    steps, members, width = block.shape
    if members == 1:
        steps, width = 1, steps * width
    flat, start, end = block.reshape(-1), position % 4, position % 4 + steps * width
    each = (end + 3) // 4  # counters for each member
    counters, words = np.empty((2, QUADS), np.uint64), np.empty(4 * QUADS, np.uint32)
    pairs, numbers = np.empty(2 * QUADS, np.float32), np.empty(4 * QUADS, np.float32)
    together, piece = max(1, QUADS // each), min(each, QUADS)
    for first in range(0, members, together):
        group = min(together, members - first)
        for quad in range(0, each, piece):
            n = min(piece, each - quad)
            for g in range(group):
                for i in range(n):
                    counters[0, uint64(g * n + i)] = position // 4 + quad + i
                    counters[1, uint64(g * n + i)] = first + g
            _quads(counters, key, words, pairs, numbers, group * n)
            at, stop = max(4 * quad, start), min(4 * (quad + n), end)
            step, column = divmod(at - start, width)
            while at < stop:
                run = min(stop - at, width - column)
                for g in range(group):
                    target = uint64((step * members + first + g) * width + column)
                    source = uint64(4 * g * n + at - 4 * quad)
                    for j in range(uint64(run)):
                        flat[target + j] = numbers[source + j]
                at, step, column = at + run, step + 1, 0


@kernel
def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    steps, members, width = block.shape
    if members * width == 1:  # keep the one value in a register
        x, d, g = state[0, 0], decay[0], gain[0]
        for step in range(steps):
            x = d * x + g * block[step, 0, 0]
            block[step, 0, 0] = x
        return
    old = state
    for step in range(steps):
        new = block[step]
        for k in range(members):
            for m in range(width):
                new[k, m] = decay[m] * old[k, m] + gain[m] * new[k, m]
        old = new


@kernel
def chain(block: Array, ratio: float) -> None:
    steps, width = block.shape
    whole = steps - steps % 4
    for i in range(0, whole, 4):  # each site waits for the one before, so do four rows at once
        a = b = c = d = 0.0
        for j in range(width):
            block[i, j] = a = ratio * a + block[i, j]
            block[i + 1, j] = b = ratio * b + block[i + 1, j]
            block[i + 2, j] = c = ratio * c + block[i + 2, j]
            block[i + 3, j] = d = ratio * d + block[i + 3, j]
    for i in range(whole, steps):
        a = 0.0
        for j in range(width):
            block[i, j] = a = ratio * a + block[i, j]


@kernel
def diffuse(
    block: Array,
    state: Array,
    stencil: tuple[float, float, float],
    ghosts: tuple[int, int],
    edge: tuple[float, float],
) -> None:
    keep, side, gain = stencil
    last, old = state.shape[1] - 1, state
    for step in range(len(block)):
        new = block[step]
        for k in range(len(new)):
            for j in range(last - 1):
                pull = side * (old[k, j] + old[k, j + 2])
                new[k, j + 1] = keep * old[k, j + 1] + pull + gain * new[k, j + 1]
            if edge[0] >= 0:
                new[k, 0] = edge[0] * old[k, 0] + edge[1] * new[k, 0]
                new[k, last] = edge[0] * old[k, last] + edge[1] * new[k, last]
                continue
            before = old[k, ghosts[0]] if ghosts[0] >= 0 else 0.0
            after = old[k, ghosts[1]] if ghosts[1] >= 0 else 0.0
            pull = side * (before + (old[k, 1] if last else after))
            new[k, 0] = keep * old[k, 0] + pull + gain * new[k, 0]
            if last:
                pull = side * (old[k, last - 1] + after)
                new[k, last] = keep * old[k, last] + pull + gain * new[k, last]
        old = new
