"""Residuals that respect edges and gaps: each value less what its earlier neighbours predict.

The neighbours are some sites of the frame before, where the pattern came from, and some that come
earlier in the same frame. This is Vecchia's approximation. If the model is right, each residual is
exactly a standard normal. More neighbours leave less correlation between the residuals.

There are up to 55, or about a dozen if gaps are scattered. For 2-D Matérn noise with λ = 4 dx, the
largest correlation that is left is 0.02 at ν = 1.5 and 0.07 at ν = 2.5. With a tenth of the values
missing, the latter is 0.4. Unequal measurement errors are replaced by their root mean square.
"""

import itertools
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.approximate.pairs import Lag, overlap
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.family import FittableField
from stnoise._fitting.predictions.correlations import correlations_at

# By the grid's axes, the largest squared distance of a neighbour. A smooth field needs the wide
# choice, which has at most 55 neighbours, so that each has a bit in an int64. The narrow has 13.
WIDE = {1: 9, 2: 10, 3: 4}
NARROW = {1: 9, 2: 2, 3: 1}
# Each arrangement of missing neighbours needs a matrix of its own. Edges and a fixed mask make few
# arrangements. Scattered gaps make more than this, and then the narrow choice is taken.
MOST_ARRANGEMENTS = 2000
FIRST_FRAMES = 10  # in which the arrangements are counted first
LEAST_ERROR = 1e-10  # of the variance; it keeps a very smooth field's matrices invertible


class _Neighbours(NamedTuple):
    """Which neighbours each value has. Values that have the same ones share their weights."""

    lags: list[Lag]  # from a value to each of its neighbours
    codes: Array  # one for each arrangement; bit k is set if neighbour k is present
    arrangement: Array  # for each value, its index in `codes`


def prediction_errors(
    frames: Frames, model: FittableField, error_ratio: float, steps: int, shift: Array
) -> Array:
    """Over their standard deviations at a std of 1, and with NaN for gaps.

    The frame before lies ``steps`` back, and the pattern has since moved by ``shift`` whole sites.
    """
    axes = len(frames.grid.shape)
    deviations = frames.values - np.nanmean(frames.values)
    present, filled = ~np.isnan(deviations), np.nan_to_num(deviations)
    lags, codes, arrangement = _affordable_neighbours(present, steps, shift)
    has = (codes[:, None] >> np.arange(len(lags))) % 2 == 1  # axes: arrangement, neighbour

    matrix = _correlations(frames, model, np.array([(0,) * (1 + axes), *lags]), steps)
    matrix += (error_ratio**2 + LEAST_ERROR) * np.eye(len(matrix))
    # An absent neighbour is made independent of all the others, and so gets no weight.
    among = np.where(has[:, :, None] & has[:, None], matrix[1:, 1:], np.eye(len(lags)))
    with_value = has * matrix[0, 1:]
    weights = np.linalg.solve(among, with_value[..., None])[..., 0]  # axes: arrangement, neighbour
    variance = np.maximum(matrix[0, 0] - weights @ matrix[0, 1:], LEAST_ERROR)

    for lag, weight in zip(lags, weights.T, strict=True):
        here, there = overlap(present.shape, lag)
        deviations[here] -= weight[arrangement[here]] * filled[there]
    return deviations / np.sqrt(variance)[arrangement]


def _affordable_neighbours(present: Array, steps: int, shift: Array) -> _Neighbours:
    axes = present.ndim - 1
    # Scattered gaps usually show in the first frames, which saves a slow pass over all the data.
    for part in present[: FIRST_FRAMES * steps], present:
        wide = _neighbours(part, WIDE[axes], steps, shift)
        if len(wide.codes) > MOST_ARRANGEMENTS:
            return _neighbours(present, NARROW[axes], steps, shift)
    return wide


def _neighbours(present: Array, squared_distance: int, steps: int, shift: Array) -> _Neighbours:
    axes = present.ndim - 1
    box = itertools.product(range(-squared_distance, squared_distance + 1), repeat=axes)
    near = [offset for offset in box if np.dot(offset, offset) <= squared_distance]
    in_this_frame = [(0, *offset) for offset in near if offset < (0,) * axes]
    in_frame_before = [(-steps, *(offset - shift)) for offset in near]
    lags = in_this_frame + in_frame_before

    codes = np.zeros(present.shape, np.int64)
    for bit, lag in enumerate(lags):
        here, there = overlap(present.shape, lag)
        codes[here] += present[there] * np.int64(2**bit)
    codes[~present] = 0  # A gap needs no weights.
    distinct = np.unique(codes)
    return _Neighbours(lags, distinct, np.searchsorted(distinct, codes))


def _correlations(frames: Frames, model: FittableField, places: Array, steps: int) -> Array:
    """The matrix for these places, each a row of a frame's number (0 or -``steps``) and a site."""
    lags = places[None] - places[:, None]  # axes: place, place, entry of the lag
    lags[lags[..., 0] < 0] *= -1  # the model looks forward in time
    matrix = np.empty(lags.shape[:2])
    for step in 0, steps:
        is_at_step = lags[..., 0] == step
        sites = lags[is_at_step][:, 1:]  # axes: pair of places, axis of the grid
        # Ask once for the box that holds all these lags, and look each of them up in it.
        first, last = sites.min(axis=0), sites.max(axis=0)
        box = [np.arange(low, high + 1)[None] for low, high in zip(first, last, strict=True)]
        [in_box] = correlations_at(model, frames.grid, np.array([frames.dt * step]), box)
        matrix[is_at_step] = in_box[tuple((sites - first).T)]
    return matrix
