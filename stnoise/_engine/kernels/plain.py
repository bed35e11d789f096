"""The kernels in NumPy and SciPy. Each overwrites ``block``, whose rows are time steps.

None changes ``state``, the row before the block.
"""

import numpy as np
from scipy.signal import lfilter

from stnoise._checks import Array


def normals(rng: np.random.Generator, block: Array) -> None:
    """Fill the block with standard normal numbers, row by row."""
    rng.standard_normal(out=block)


def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    """Eq. (10) for each column: ``row = decay * previous + gain * row``."""
    steps, width = block.shape
    block *= gain
    if steps > 8 * width:  # a call of lfilter costs about as much as eight rows
        for m in range(width):
            carry = decay[m : m + 1] * state[m]
            block[:, m] = lfilter([1.0], [1.0, -decay[m]], block[:, m], zi=carry)[0]
    else:
        kept = np.empty_like(state)
        for row in block:
            row += np.multiply(state, decay, kept)
            state = row


def chain(block: Array, ratio: float) -> None:
    """Eq. (19) along each row: ``row[j] += ratio * row[j - 1]``."""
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
    line = state.copy() if moving else np.concatenate([[0.0], state, [0.0]])
    left, sites, right = line[:-2], line[1:-1], line[2:]
    inner = block[:, 1:-1] if moving else block
    inner *= gain
    pull = np.empty_like(sites)
    for step, row in enumerate(inner):
        if ghosts[0] >= 0:
            line[0], line[-1] = sites[ghosts[0]], sites[ghosts[1]]
        np.add(left, right, pull)
        pull *= side
        sites *= keep
        sites += pull
        sites += row
        row[:] = sites
        if moving:
            for end in (0, -1):
                line[end] = block[step, end] = edge[0] * line[end] + edge[1] * block[step, end]
