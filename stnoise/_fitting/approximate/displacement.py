"""How far a pattern has moved between two frames: the peak of their cross-correlation.

A likelihood has almost no slope far from that peak, so a search for the velocity must start there.
"""

from typing import Any

import numpy as np
from scipy import fft

from stnoise._checks import Array
from stnoise._fitting.approximate.pairs import Pairs
from stnoise._fitting.approximate.short_lags import nearest_pairs
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.lags import unwrapped_size
from stnoise._fitting.parameters import Parameter
from stnoise._grid import Grid

LONGEST_SHARE = 0.75  # of an open axis, that a pattern may move and still be found
CLEAR = 4.5  # standard errors; a lower peak may be the largest of many chance correlations
FEWEST_PAIRS = 0.2  # of the most that any lag has; with fewer, a correlation is too uncertain


def velocity_parameters(frames: Frames) -> list[Parameter]:
    """The parameter ``velocity``: one number on a line, and otherwise one for each axis."""
    grid, pairs = frames.grid, Pairs(frames.values)
    steps = nearest_pairs(pairs, 0)
    guesses = displacement(pairs, steps, grid) / steps  # in sites for each frame
    parameters = []
    for axis, (sites, dx, guess) in enumerate(zip(grid.shape, grid.spacing, guesses, strict=True)):
        unit = dx / frames.dt  # one site in each frame
        parameters.append(
            Parameter(
                "velocity",
                bounds=(-sites * unit, sites * unit),
                starts=(float(guess * unit),),
                signed=True,
                unit=unit,
                axis=axis if len(grid.shape) > 1 else None,
            )
        )
    return parameters


def displacement(pairs: Pairs, steps: int, grid: Grid) -> Array:
    """In sites, to a fraction of one. It is 0 without a clear peak."""
    # More than half-way round a ring is the same as a shorter way back.
    share = 0.5 if grid.boundary == "periodic" else LONGEST_SHARE
    shape, longest = grid.shape, [int(share * sites) for sites in grid.shape]
    axes = tuple(range(1, len(pairs.shape)))
    sizes = [unwrapped_size(sites, last) for sites, last in zip(shape, longest, strict=True)]
    lags = [np.arange(-last, last + 1) for last in longest]
    present, deviations, squares = (
        fft.rfftn(array, sizes, axes) for array in (pairs.present, pairs.deviations, pairs.squares)
    )

    def sum_of_products(one: Array, other: Array, later: int) -> Array:
        """At each of the lags in space, with ``other`` so many frames later."""
        spectrum = np.einsum("t...,t...->...", one[: len(one) - later].conj(), other[later:])
        return fft.irfftn(spectrum, sizes)[np.ix_(*lags)]

    count = np.rint(sum_of_products(present, present, steps))
    both_squares = sum_of_products(squares, present, steps)
    both_squares += sum_of_products(present, squares, steps)
    usable = (count > FEWEST_PAIRS * count.max()) & (both_squares > 1e-9 * both_squares.max())
    products = sum_of_products(deviations, deviations, steps)
    correlation = np.divide(2 * products, both_squares, where=usable, out=np.zeros_like(products))

    # By Bartlett's formula, so many pairs are worth one independent pair if frames are unrelated.
    within_a_frame = sum_of_products(deviations, deviations, 0)
    alike = np.sum(within_a_frame**2) / within_a_frame.max() ** 2
    is_clear = correlation * np.sqrt(np.maximum(count, 0) / alike) > CLEAR
    if not is_clear.any():
        return np.zeros(len(shape))
    peak = np.unravel_index(np.argmax(np.where(is_clear, correlation, 0)), correlation.shape)
    whole = [along_axis[place] for along_axis, place in zip(lags, peak, strict=True)]
    return np.add(whole, [_vertex(correlation, usable, peak, axis) for axis in range(len(shape))])


def _vertex(correlation: Array, usable: Array, peak: tuple[np.intp, ...], axis: int) -> float:
    """The top of the parabola through the peak and its two neighbours, measured from the peak."""
    three: Any = (*peak[:axis], slice(max(peak[axis] - 1, 0), peak[axis] + 2), *peak[axis + 1 :])
    if usable[three].sum() < 3:
        return 0.0
    before, top, after = correlation[three]
    bend = 2 * top - before - after
    return float(np.clip((after - before) / (2 * bend), -0.5, 0.5)) if bend > 0 else 0.0
