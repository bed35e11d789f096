"""The kernels of ``plain``, compiled by numba."""

from numba import njit

from stnoise._checks import Array
from stnoise._engine.kernels.ziggurat import normals

__all__ = ["chain", "diffuse", "normals", "relax"]


@njit(nogil=True, cache=True)
def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    steps, width = block.shape
    if width == 1:  # keep the one value in a register
        x, d, g = state[0], decay[0], gain[0]
        for step in range(steps):
            x = d * x + g * block[step, 0]
            block[step, 0] = x
        state[0] = x
        return
    for step in range(steps):
        row = block[step]
        for m in range(width):
            x = decay[m] * state[m] + gain[m] * row[m]
            state[m] = x
            row[m] = x


@njit(nogil=True, cache=True)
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


@njit(nogil=True, cache=True)
def diffuse(
    block: Array,
    line: Array,
    stencil: tuple[float, float, float],
    ghosts: tuple[int, int],
    edge: tuple[float, float],
) -> None:
    keep, side, gain = stencil
    size = len(line) - 2
    moving = block.shape[1] == len(line)
    first = 1 if moving else 0
    for step in range(len(block)):
        line[0], line[-1] = line[ghosts[0]], line[ghosts[1]]
        row = block[step, first : first + size]
        for j in range(size):
            row[j] = keep * line[j + 1] + side * (line[j] + line[j + 2]) + gain * row[j]
        for j in range(size):
            line[j + 1] = row[j]
        if moving:
            line[0] = edge[0] * line[0] + edge[1] * block[step, 0]
            line[-1] = edge[0] * line[-1] + edge[1] * block[step, -1]
