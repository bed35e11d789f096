"""Choosing the lags of a pairwise likelihood from the data.

Short lags say the most. But where neighbours are almost equal, a measurement error can only be told
from the field itself by lags at which the correlation has clearly fallen. So each axis gets a few
lags, from its nearest pairs out to there. In later frames they are centred on the moving pattern.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.approximate.pairs import Lag, Pairs, along_axis

LAGS_IN_TIME = 2
LAGS_IN_SPACE = {1: 4, 2: 3, 3: 2}  # on each side, by the grid's axes; 22 to 312 lags in all
FALLEN = 0.7  # the longest lag is the first with this share of the nearest pairs' correlation
LONGEST_SHARE = 1 / 3  # of an axis, unless it is very short; longer lags have too few pairs
USUAL_PAIRS = 0.1  # a lag is worth using with this share of the pairs that scattered gaps leave
MOST_TRIES = 64  # in search of the nearest pairs


class ShortLags(NamedTuple):
    """A window of lags in space for each of a few lags in time."""

    steps: Array  # the lags in time, from 0 up
    offsets: list[Array]  # for each axis, the lags from the window's centre; they are symmetric
    centres: Array  # axes: lag in time, axis of the grid

    def sites(self) -> list[Array]:
        """For each axis, the lags in sites, with a row for each lag in time."""
        return [np.add.outer(*pair) for pair in zip(self.centres.T, self.offsets, strict=True)]

    def places(self) -> Array:
        """A row for each lag: the number of its step, and its offsets counted from the centre."""
        shape = len(self.steps), *map(len, self.offsets)
        middle = 0, *(len(offsets) // 2 for offsets in self.offsets)
        return np.indices(shape).reshape(len(shape), -1).T - middle

    def lag(self, place: Array) -> Lag:
        step, *numbers = place
        axes = zip(self.centres[step], self.offsets, numbers, strict=True)
        in_space = (centre + offsets[len(offsets) // 2 + n] for centre, offsets, n in axes)
        return tuple(map(int, (self.steps[step], *in_space)))


def short_lags(pairs: Pairs, sites_per_frame: Array) -> ShortLags:
    """``sites_per_frame`` is a first guess of the drift."""
    axes = len(pairs.shape)

    def with_the_pattern(steps: int) -> Lag:
        # Clipped, so that any velocity gives whole numbers. Such a lag has no pairs either way.
        sites = np.clip(steps * sites_per_frame, -max(pairs.shape), max(pairs.shape))
        return (steps, *map(round, sites))

    steps = np.append(0, _lengths(pairs, 0, with_the_pattern, LAGS_IN_TIME))
    offsets = []
    for axis in range(1, axes):
        lag = functools.partial(along_axis, axis, axes=axes)
        lengths = _lengths(pairs, axis, lag, LAGS_IN_SPACE[axes - 1])
        offsets.append(np.concatenate([-lengths[::-1], [0], lengths]))
    centres = np.array([with_the_pattern(step)[1:] for step in steps])
    return ShortLags(steps, offsets, centres)


def _lengths(pairs: Pairs, axis: int, lag: Callable[[int], Lag], count: int) -> Array:
    """Up to ``count`` lengths along one axis, which grow by a steady factor."""
    size, unit = pairs.shape[axis], nearest_pairs(pairs, axis)
    fallen = FALLEN * pairs.at(lag(unit)).correlation()
    longest = count  # in units
    while 2 * longest * unit <= LONGEST_SHARE * size:
        if fallen <= 0 or pairs.at(lag(longest * unit)).correlation() < fallen:
            break
        longest *= 2
    multiples = np.maximum(np.rint(np.geomspace(1, longest, count)), np.arange(1, count + 1))
    lengths = unit * multiples.astype(int)
    return lengths[lengths < size]


def nearest_pairs(pairs: Pairs, axis: int) -> int:
    """The shortest lag along an axis that has many pairs. It is 2 if every other frame is empty."""
    by_chance = pairs.present.sum() * pairs.present.mean()
    for length in range(1, min(pairs.shape[axis] // 2, MOST_TRIES) + 1):
        if pairs.count(along_axis(axis, length, len(pairs.shape))) >= USUAL_PAIRS * by_chance:
            return length
    return 1
