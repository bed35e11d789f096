"""The kernels in NumPy and SciPy. Each overwrites ``block``, of (steps, members, columns).

None changes ``state``, the step before the block.
"""

import itertools

import numpy as np
from scipy.signal import lfilter

from stnoise._checks import Array
from stnoise._engine.kernels import philox

QUADS = 8192  # counters worked on at a time


def normals(rng: np.random.Generator, block: Array) -> None:
    """Fill the block with standard normal numbers, row by row."""
    rng.standard_normal(out=block)


def counted(block: Array, key: Array, position: int) -> None:
    """Give each member its own sequence of normal numbers, from number ``position`` on."""
    steps, members, width = block.shape
    start, end = position % 4, position % 4 + steps * width
    each = (end + 3) // 4  # counters for each member
    numbers = np.empty((members, each, 4), np.float32)
    together = max(1, QUADS // each)
    for first, quad in itertools.product(range(0, members, together), range(0, each, QUADS)):
        out = numbers[first : first + together, quad : quad + QUADS]
        member = np.arange(len(out), dtype=np.uint64)[:, None] + first
        low = np.arange(out.shape[1], dtype=np.uint64) + (position // 4 + quad)
        words = philox.bits(low, low >> np.uint64(32), member, key[2], key[0], key[1])
        for i in (0, 2):
            size, (cos, sin) = philox.radius(*words[i : i + 2]), philox.direction(words[i + 1])
            out[..., i], out[..., i + 1] = size * cos, size * sin
    own = numbers.reshape(members, -1)[:, start:end]
    block[...] = own.reshape(members, steps, width).swapaxes(0, 1)


def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    """Eq. (10) for each column: ``row = decay * previous + gain * row``."""
    block *= gain
    if len(block) > 8 * state.size:  # a call of lfilter costs about as much as eight rows
        for m, d in enumerate(decay):
            carry = d * state[None, :, m]
            block[:, :, m] = lfilter([1.0], [1.0, -d], block[:, :, m], axis=0, zi=carry)[0]
    else:
        kept = np.empty_like(state)
        for row in block:
            row += np.multiply(state, decay, kept)
            state = row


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
    moving = edge[0] >= 0
    line = np.zeros((len(state), state.shape[1] + (0 if moving else 2)))
    left, sites, right = line[:, :-2], line[:, 1:-1], line[:, 2:]
    (line if moving else sites)[...] = state
    inner, ends = block[..., 1:-1] if moving else block, line[:, :: line.shape[1] - 1]
    inner *= gain
    pull = np.empty_like(sites)
    for step, row in enumerate(inner):
        if ghosts[0] >= 0:
            ends[:, 0], ends[:, 1] = sites[:, ghosts[0]], sites[:, ghosts[1]]
        np.add(left, right, pull)
        pull *= side
        sites *= keep
        sites += pull
        sites += row
        row[...] = sites
        if moving:
            kicks = block[step, :, :: line.shape[1] - 1]
            ends[...] = kicks[...] = edge[0] * ends + edge[1] * kicks
