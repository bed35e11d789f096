"""The kernels of ``plain``, compiled by numba."""

from stnoise._checks import Array
from stnoise._engine.kernels.jit import kernel
from stnoise._engine.kernels.ziggurat import normals

__all__ = ["chain", "diffuse", "normals", "relax"]


@kernel
def relax(block: Array, state: Array, decay: Array, gain: Array) -> None:
    steps, width = block.shape
    if width == 1:  # keep the one value in a register
        x, d, g = state[0], decay[0], gain[0]
        for step in range(steps):
            x = d * x + g * block[step, 0]
            block[step, 0] = x
        return
    previous = state
    for step in range(steps):
        row = block[step]
        for m in range(width):
            row[m] = decay[m] * previous[m] + gain[m] * row[m]
        previous = row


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
    last, old = len(state) - 1, state
    for step in range(len(block)):
        row = block[step]
        inner, left, here, right = row[1:last], old[: last - 1], old[1:last], old[2:]
        for j in range(last - 1):
            inner[j] = keep * here[j] + side * (left[j] + right[j]) + gain * inner[j]
        if edge[0] >= 0:
            row[0] = edge[0] * old[0] + edge[1] * row[0]
            row[last] = edge[0] * old[last] + edge[1] * row[last]
        else:
            before = old[ghosts[0]] if ghosts[0] >= 0 else 0.0
            after = old[ghosts[1]] if ghosts[1] >= 0 else 0.0
            row[0] = keep * old[0] + side * (before + (old[1] if last else after)) + gain * row[0]
            if last:
                row[last] = keep * old[last] + side * (old[last - 1] + after) + gain * row[last]
        old = row
