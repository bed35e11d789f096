"""The kernels of ``plain``, which documents them, compiled by numba.

Their speed depends on the form of the loops, so measure before you rearrange one. Indices are cast
to uint64 where numba would otherwise test each of them for a negative value.
"""

from typing import Any

import numpy as np
from numba import njit, uint64

from stnoise._checks import Array
from stnoise._engine.kernels import philox
from stnoise._engine.kernels.jit import kernel, use_widest_vectors
from stnoise._engine.kernels.ziggurat import normals

__all__ = ["add_ends", "chain", "counted", "diffuse", "normals", "relax", "turn"]

QUADS = 256  # counters worked on at a time, whose buffers fit the first cache
_inline: Any = njit(error_model="numpy", forceinline=True)
_bits, _radius, _direction = _inline(philox.bits), _inline(philox.radius), _inline(philox.direction)


@kernel
def _quads(counters: Array, key: Array, words: Array, radii: Array, out: Array, n: int) -> None:
    """Write four normal numbers for each of n counters to ``out``.

    ``counters`` has a row of quads' indices and a row of members. ``words`` and ``radii`` are
    scratch space. There are three loops, since only short, separate ones become vector code.
    """
    use_widest_vectors()
    index, member, salt, key0, key1 = counters[0], counters[1], key[2], key[0], key[1]
    for i in range(n):
        a, b, c, d = _bits(index[i], index[i] >> uint64(32), member[i], salt, key0, key1)
        # (a, b) and (c, d) are Box-Muller pairs. Each half of words holds one word of each pair.
        words[2 * i], words[2 * i + 1] = a, c
        words[2 * i + 2 * QUADS], words[2 * i + 2 * QUADS + 1] = b, d
    for i in range(2 * n):
        radii[i] = _radius(words[i], words[i + 2 * QUADS])
    for i in range(2 * n):
        cos, sin = _direction(words[i + 2 * QUADS])
        out[2 * i], out[2 * i + 1] = radii[i] * cos, radii[i] * sin


@kernel
def counted(block: Array, key: Array, position: int, first_member: int) -> None:
    use_widest_vectors()
    steps, members, width = block.shape
    if members == 1:  # its steps follow one another in memory, so treat them as one long row
        steps, width = 1, steps * width
    # A counter gives a quad of four numbers. Whole quads are made, and start:end is cut from them.
    flat, start, end = block.reshape(-1), position % 4, position % 4 + steps * width
    quads_each = (end + 3) // 4  # for each member
    counters, words = np.empty((2, QUADS), np.uint64), np.empty(4 * QUADS, np.uint32)
    radii, numbers = np.empty(2 * QUADS, np.float32), np.empty(4 * QUADS, np.float32)
    # A pass takes a piece of one member's quads or, if they are few, all of several members'.
    together, piece = max(1, QUADS // quads_each), min(quads_each, QUADS)
    for first in range(0, members, together):
        group = min(together, members - first)
        for quad in range(0, quads_each, piece):
            n = min(piece, quads_each - quad)
            for g in range(group):
                for i in range(n):
                    counters[0, uint64(g * n + i)] = position // 4 + quad + i
                    counters[1, uint64(g * n + i)] = first_member + first + g
            _quads(counters, key, words, radii, numbers, group * n)
            # Copy the numbers into the block, in runs that end where a step's row does.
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
        for member in range(members):
            for j in range(width):
                new[member, j] = decay[j] * old[member, j] + gain[j] * new[member, j]
        old = new


@kernel
def turn(block: Array, state: Array, real: Array, imaginary: Array, gain: Array) -> None:
    for step in range(len(block)):
        for member in range(len(state)):
            old = block[step - 1, member] if step else state[member]
            new = block[step, member]
            for wave in range(len(imaginary)):
                re, im = 2 * wave, 2 * wave + 1
                old_re, old_im, twist = old[re], old[im], imaginary[wave].imag
                new[re] = gain[re] * new[re] + real[re] * old_re - twist * old_im
                new[im] = gain[im] * new[im] + real[im] * old_im + twist * old_re


@kernel
def add_ends(block: Array, state: Array, ends: Array, real: Array, imaginary: Array) -> None:
    for step in range(len(block)):
        for member in range(len(state)):
            start = ends[step - 1, member] if step else state[member]
            end, row = ends[step, member], block[step, member]
            for wave in range(len(imaginary)):
                re, im, twist = 2 * wave, 2 * wave + 1, imaginary[wave].imag
                row[re] = row[re] + real[re] * (start[re] + end[re]) - twist * (start[im] - end[im])
                row[im] = row[im] + real[im] * (start[im] + end[im]) + twist * (start[re] - end[re])


@kernel
def chain(block: Array, ratio: float) -> None:
    steps, width = block.shape
    in_fours = steps - steps % 4
    for i in range(0, in_fours, 4):  # each site waits for the one before, so do four rows at once
        a = b = c = d = 0.0
        for j in range(width):
            block[i, j] = a = ratio * a + block[i, j]
            block[i + 1, j] = b = ratio * b + block[i + 1, j]
            block[i + 2, j] = c = ratio * c + block[i + 2, j]
            block[i + 3, j] = d = ratio * d + block[i + 3, j]
    for i in range(in_fours, steps):  # the rows that are left over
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
        for member in range(len(new)):
            for j in range(last - 1):  # every column but the two ends
                pull = side * (old[member, j] + old[member, j + 2])
                new[member, j + 1] = keep * old[member, j + 1] + pull + gain * new[member, j + 1]
            if edge[0] >= 0:  # the end columns are OU processes
                new[member, 0] = edge[0] * old[member, 0] + edge[1] * new[member, 0]
                new[member, last] = edge[0] * old[member, last] + edge[1] * new[member, last]
                continue
            # The end columns are sites, whose outer neighbours are ghosts. On a line of one site,
            # last is 0 and both neighbours are ghosts.
            before = old[member, ghosts[0]] if ghosts[0] >= 0 else 0.0
            after = old[member, ghosts[1]] if ghosts[1] >= 0 else 0.0
            pull = side * (before + (old[member, 1] if last else after))
            new[member, 0] = keep * old[member, 0] + pull + gain * new[member, 0]
            if last:
                pull = side * (old[member, last - 1] + after)
                new[member, last] = keep * old[member, last] + pull + gain * new[member, last]
        old = new
