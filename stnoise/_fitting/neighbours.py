"""Residuals that respect edges and gaps: each value less what its earlier neighbours predict.

The neighbours are a few sites of the frame before, where the pattern came from, and a few that
come earlier in the same frame. This is Vecchia's approximation. If the model is right, each
residual is exactly a standard normal, and they are nearly independent.
"""

import itertools

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.data.field import Frames
from stnoise._fitting.family import FittableField
from stnoise._fitting.pairs import overlap

# By the grid's axes, the largest squared distance of a neighbour. That makes 10 to 13 of them.
NEAR = {1: 9, 2: 2, 3: 1}
LEAST_ERROR = 1e-10  # of the variance; it keeps a very smooth field's matrices invertible


def prediction_errors(
    frames: Frames, model: FittableField, error_ratio: float, steps: int, shift: Array
) -> Array:
    """Over their standard deviations at a std of 1, and with NaN for gaps.

    The frame before lies ``steps`` back, and the pattern has since moved by ``shift`` whole sites.
    """
    axes = len(frames.grid.shape)
    near = [
        np.array(o)
        for o in itertools.product(range(-3, 4), repeat=axes)
        if np.dot(o, o) <= NEAR[axes]
    ]
    lags = [(0, *offset) for offset in near if tuple(offset) < (0,) * axes]
    lags += [(-steps, *(offset - shift)) for offset in near]
    deviations = frames.values - np.nanmean(frames.values)
    present, filled = ~np.isnan(deviations), np.nan_to_num(deviations)

    # Values that lack the same neighbours share their weights. A bit stands for each neighbour.
    pattern = np.zeros(present.shape, int)
    for bit, lag in enumerate(lags):
        here, there = overlap(present.shape, lag)
        pattern[here] += present[there] * 2**bit
    patterns = np.flatnonzero(np.bincount(pattern.ravel()))
    has = (patterns[:, None] >> np.arange(len(lags))) % 2  # axes: pattern, neighbour

    matrix = _correlations(frames, model, np.array([(0,) * (1 + axes), *lags]))
    matrix += (error_ratio**2 + LEAST_ERROR) * np.eye(len(matrix))
    # An absent neighbour is made independent of all the others, and so gets no weight.
    among = np.where(has[:, :, None] & has[:, None], matrix[1:, 1:], np.eye(len(lags)))
    with_value = has * matrix[0, 1:]
    weights = np.zeros((2 ** len(lags), len(lags)))
    weights[patterns] = np.linalg.solve(among, with_value[..., None])[..., 0]
    variance = np.maximum(matrix[0, 0] - weights @ matrix[0, 1:], LEAST_ERROR)

    for bit, lag in enumerate(lags):
        here, there = overlap(present.shape, lag)
        deviations[here] -= weights[pattern[here], bit] * filled[there]
    return deviations / np.sqrt(variance)[pattern]


def _correlations(frames: Frames, model: FittableField, places: Array) -> Array:
    """The matrix for these places, each a row of a frame's number and a site."""
    lags = (places[None] - places[:, None]).reshape(-1, places.shape[1])
    lags[lags[:, 0] < 0] *= -1  # the model looks forward in time
    distinct, number = np.unique(lags, axis=0, return_inverse=True)
    # Each lag is a window of its own, with a single site.
    windows = [sites[:, None] for sites in distinct[:, 1:].T]
    found = model._correlations_at(frames.grid, frames.dt * distinct[:, 0], windows)
    return found.ravel()[number].reshape(len(places), len(places))
