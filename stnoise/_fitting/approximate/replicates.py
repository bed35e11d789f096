"""The scatter of a sum over correlated data, found from those data alone.

The data are cut into slices along one axis, and each slice adds a term to the sum. The slowest
cosines of that series of terms scatter as the sum itself would, and independently of each other. So
they stand in for repeating the experiment. This is known as the equal-weighted cosine estimator.
Cutting the record into blocks would do the same, but needs longer records to be as unbiased.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from stnoise._checks import Array
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.family import FittableField

# Slices are joined until each spans half a correlation time or length, within these bounds on their
# number. The correlation of successive ones then shows the slow changes, and not the fast ones.
FEWEST_SLICES, MOST_SLICES = 20, 256
MEMORIES_PER_COSINE = 4  # a cosine's half period must span so many correlation times or lengths
MOST_COSINES = 30  # which leave a standard error itself uncertain by 13 %
# A test needs more cosines than a standard error does, since it looks far out into the tails.
FEWEST_FOR_ERRORS, FEWEST_FOR_TESTS = 6, 16
# In degrees of freedom. Terms that are squares have heavy tails, so their scatter is less well
# known than that of Gaussian ones.
WORTH_OF_A_COSINE = 2 / 3
# A series of terms cannot show a memory reliably unless it spans so many of them. A longer memory
# is believed only as far as the model has it too.
TRUSTED_MEMORIES = 12
# Real data often differ from place to place. So time is cut if it spans this many τ.
ENOUGH_IN_TIME = 40


class Slicing(NamedTuple):
    """Where the data are cut."""

    axis: int  # of the data: 0 is time
    starts: Array  # the first slice of each group that is joined
    memories: float  # how many correlation times or lengths the axis spans

    def joined(self, by_slice: Array) -> Array:
        return np.add.reduceat(by_slice, self.starts)

    def standard_errors(self, terms: Array) -> Array:
        """Of the sums of ``terms``, which has a row for each group and a column for each sum.

        They are widened by Student's t, so that 1.96 of them cover 95 % with few replicates too.
        """
        replicates = self._replicates(terms, FEWEST_FOR_ERRORS)
        degrees_of_freedom = WORTH_OF_A_COSINE * len(replicates)
        widening = special.stdtrit(degrees_of_freedom, 0.975) / special.ndtri(0.975)
        return widening * np.sqrt(np.mean(replicates**2, axis=0))

    def p_values(self, totals: Array | float, terms: Array) -> Array:
        """Student's test of whether totals that scatter like the sums of ``terms`` could be 0."""
        replicates = self._replicates(terms, FEWEST_FOR_TESTS)
        spread = np.maximum(np.sqrt(np.mean(replicates**2, axis=0)), 1e-300)
        return 2 * special.stdtr(len(replicates), -np.abs(totals) / spread)

    def _replicates(self, terms: Array, fewest: int) -> Array:
        """Rows that each scatter about 0 as the sum of ``terms`` does about its expectation."""
        slices = len(terms)
        wanted = int(np.clip(self.memories / MEMORIES_PER_COSINE, fewest, MOST_COSINES))
        cosines = fft.dct(terms, norm="ortho", axis=0)[1 : wanted + 1] * math.sqrt(slices)
        # If successive terms are correlated, the faster cosines are too weak. They are raised by
        # what an autoregressive series with the same correlation would have lost.
        longest_memory = slices / np.clip(self.memories, 2, TRUSTED_MEMORIES)
        kept = np.clip(_successive_correlation(terms), 0, math.exp(-1 / longest_memory))
        frequency = np.pi * np.arange(1, len(cosines) + 1)[:, None] / slices
        return cosines * np.sqrt(1 + kept**2 - 2 * kept * np.cos(frequency)) / (1 - kept)


def slicing(
    values: Array, frames: Frames, model: FittableField, axis: int | None = None
) -> Slicing:
    """Cut ``values``, which are some or all of the frames, across one of their axes.

    By default it is the axis along which they vary most independently.
    """
    tau = model.tau / frames.dt
    lengths = np.divide(model.lam, frames.grid.spacing)
    speeds = np.abs(model._sites_per_time(frames.grid)) * frames.dt
    # A drift carries the same pattern through many slices in space, and then out of a window.
    travelled = speeds * min(tau, len(values))
    if frames.grid.boundary == "open" and speeds.any():
        tau = min(tau, 1 / np.max(speeds / (frames.grid.shape + lengths)))
    scales = np.maximum([tau, *(lengths + travelled)], 1)  # in steps

    present = ~np.isnan(values)
    axes = range(values.ndim)
    filled = [np.flatnonzero(present.any(tuple(set(axes) - {each}))) for each in axes]
    memories = [
        min(len(own), (np.ptp(own) + 1) / scale) for own, scale in zip(filled, scales, strict=True)
    ]
    if axis is None:
        axis = 0 if memories[0] >= ENOUGH_IN_TIME else int(np.argmax(memories))
    count = len(filled[axis])
    group = max(int(min(scales[axis] / 2, count / FEWEST_SLICES)), math.ceil(count / MOST_SLICES))
    return Slicing(axis, filled[axis][::group], memories[axis])


def _successive_correlation(terms: Array) -> Array:
    """For each column, corrected for the first-order bias of a short series."""
    slices, centred = len(terms), terms - terms.mean(axis=0)
    squares = np.maximum(np.sum(centred**2, axis=0), 1e-300)
    found = np.sum(centred[1:] * centred[:-1], axis=0) / squares
    return found + (1 + 4 * found) / slices
