"""The kernels in NumPy and SciPy. Each overwrites ``block``, of (steps, members, columns).

``state`` is the step before the block, and no kernel changes it.
"""

import itertools

import numpy as np
from scipy.signal import lfilter

from stnoise._checks import Array
from stnoise._engine.kernels import philox

QUADS = 8192  # counters worked on at a time
_ROWS_PER_FILTER = 8  # a call of lfilter costs about as much as a loop over so many rows


def normals(rng: np.random.Generator, block: Array) -> None:
    """Fill the block with standard normal numbers, row by row."""
    rng.standard_normal(out=block)


def counted(block: Array, key: Array, position: int, first_member: int) -> None:
    """Give each member its own sequence of normal numbers, from number ``position`` on."""
    steps, members, width = block.shape
    # A counter gives a quad of four numbers. Whole quads are made, and start:end is cut from them.
    start = position % 4
    end = start + steps * width
    quads_each = (end + 3) // 4  # for each member
    numbers = np.empty((members, quads_each, 4), np.float32)
    together = max(1, QUADS // quads_each)  # members worked on at a time
    for first, quad in itertools.product(range(0, members, together), range(0, quads_each, QUADS)):
        out = numbers[first : first + together, quad : quad + QUADS]
        member = np.arange(len(out), dtype=np.uint64)[:, None] + (first_member + first)
        index = np.arange(out.shape[1], dtype=np.uint64) + (position // 4 + quad)
        words = philox.bits(index, index >> np.uint64(32), member, key[2], key[0], key[1])
        for i in (0, 2):  # Box-Muller makes two normal numbers from each pair of words
            radius = philox.radius(words[i], words[i + 1])
            cos, sin = philox.direction(words[i + 1])
            out[..., i], out[..., i + 1] = radius * cos, radius * sin
    wanted = numbers.reshape(members, -1)[:, start:end]
    block[...] = wanted.reshape(members, steps, width).swapaxes(0, 1)


def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    """Eq. (10) for each column: ``row = decay * previous + gain * row``."""
    block *= gain
    # Python loops over the columns or over the steps, whichever is cheaper.
    if len(block) > _ROWS_PER_FILTER * state.size:
        for column, factor in enumerate(decay):
            carry = factor * state[None, :, column]
            series = block[:, :, column]
            series[...] = lfilter([1.0], [1.0, -factor], series, axis=0, zi=carry)[0]
    else:
        kept = np.empty_like(state)
        for row in block:
            row += np.multiply(state, decay, kept)
            state = row


def turn(block: Array, state: Array, real: Array, imaginary: Array, gain: Array) -> None:
    """`relax` for complex numbers, whose two parts are neighbouring columns.

    The decay is ``real + imaginary``. The first has an entry for each column. The second is a
    complex array without a real part, and has an entry for each pair of columns.
    """
    block *= gain
    kept = np.empty_like(state)
    turned, old = kept.view(complex), state.view(complex)
    for row, new in zip(block, block.view(complex), strict=True):
        row += np.multiply(state, real, kept)
        new += np.multiply(old, imaginary, turned)
        state, old = row, new


def add_ends(block: Array, state: Array, ends: Array, real: Array, imaginary: Array) -> None:
    """Add ``weight * start + conj(weight) * end`` to each row, with a weight as in `turn`.

    Each step starts where the one before ended, and the first at ``state``.
    """
    work = np.empty_like(block)
    np.add(state, ends[0], work[0])
    np.add(ends[:-1], ends[1:], work[1:])
    work *= real
    block += work
    np.subtract(state, ends[0], work[0])
    np.subtract(ends[:-1], ends[1:], work[1:])
    np.multiply(work.view(complex), imaginary, work.view(complex))
    block += work


def chain(block: Array, ratio: float) -> None:
    """Eq. (19) along each row of a block with two axes: ``row[j] += ratio * row[j - 1]``."""
    block[:] = lfilter([1.0], [1.0, -ratio], block)


def diffuse(
    block: Array,
    state: Array,
    stencil: tuple[float, float, float],
    ghosts: tuple[int, int],
    edge: tuple[float, float],
) -> None:
    """Euler steps of Eq. (53).

    ``stencil`` holds the weights of a site, of its neighbours and of its normal number. ``ghosts``
    are the sites whose values stand outside the two ends, or -1 for a zero there. But if the decay
    in ``edge`` is not negative, the two end columns are OU processes with that decay and gain.
    """
    keep, side, gain = stencil
    edge_decay, edge_gain = edge
    moving_edges = edge_decay >= 0
    # The working line always has a ghost at each end, which the state has only if they move.
    members, columns = state.shape
    if moving_edges:
        line = np.zeros((members, columns))
        line[...] = state
        inner = block[..., 1:-1]
    else:
        line = np.zeros((members, columns + 2))
        line[:, 1:-1] = state
        inner = block
    # These are all views, so they follow the line from step to step.
    left, sites, right = line[:, :-2], line[:, 1:-1], line[:, 2:]
    first_and_last = slice(None, None, line.shape[1] - 1)
    ends = line[:, first_and_last]

    inner *= gain
    pull = np.empty_like(sites)
    for step, row in enumerate(inner):
        if ghosts[0] >= 0:
            ends[:, 0], ends[:, 1] = sites[:, ghosts[0]], sites[:, ghosts[1]]
        # sites = keep * sites + side * (left + right) + row, with no temporary array.
        np.add(left, right, pull)
        pull *= side
        sites *= keep
        sites += pull
        sites += row
        row[...] = sites
        if moving_edges:
            kicks = block[step, :, first_and_last]
            ends[...] = kicks[...] = edge_decay * ends + edge_gain * kicks
