"""The kernels in NumPy and SciPy. Each overwrites ``block``, whose rows are time steps."""

import numpy as np
from scipy.signal import lfilter

from stnoise._checks import Array


def normals(rng: np.random.Generator, block: Array) -> None:
    """Fill the block with standard normal numbers, row by row."""
    rng.standard_normal(out=block)


def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    """Eq. (10) for each column: ``state = decay * state + gain * normal``, row after row."""
    steps, width = block.shape
    block *= gain
    if steps > 8 * width:  # a call of lfilter costs about as much as eight rows
        for m in range(width):
            carry = decay[m : m + 1] * state[m]
            block[:, m] = lfilter([1.0], [1.0, -decay[m]], block[:, m], zi=carry)[0]
    else:
        previous = state
        for row in block:
            np.multiply(previous, decay, state)
            row += state
            previous = row
    state[:] = block[-1]


def chain(block: Array, ratio: float) -> None:
    """Eq. (19) along each row: ``row[j] += ratio * row[j - 1]``."""
    block[:] = lfilter([1.0], [1.0, -ratio], block)


def diffuse(
    block: Array,
    line: Array,
    stencil: tuple[float, float, float],
    ghosts: tuple[int, int],
    edge: tuple[float, float],
) -> None:
    """Euler steps of Eq. (53) on ``line``, which has a ghost site outside each end.

    ``stencil`` holds the weights of a site, of its neighbours and of its normal number. Before
    each step the ghosts copy the entries ``ghosts`` of the line. If the block is as wide as the
    line, the ghosts are OU processes, and ``edge`` is their decay and gain.
    """
    keep, side, gain = stencil
    moving = block.shape[1] == len(line)
    left, sites, right = line[:-2], line[1:-1], line[2:]
    inner = block[:, 1:-1] if moving else block
    inner *= gain
    pull = np.empty_like(sites)
    for step, row in enumerate(inner):
        line[0], line[-1] = line[ghosts[0]], line[ghosts[1]]
        np.add(left, right, pull)
        pull *= side
        sites *= keep
        sites += pull
        sites += row
        row[:] = sites
        if moving:
            for end in (0, -1):
                line[end] = edge[0] * line[end] + edge[1] * block[step, end]
