"""Looking for a drift or for unequal axes, which most fits of a field assume to be absent.

Each search compares the mean squared difference at two lags. A drift makes the next frame more
alike on one side than on the other. Unequal lengths make one axis smoother than another. A finding
must be beyond chance, and also large enough to matter.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.approximate import replicates
from stnoise._fitting.approximate.displacement import displacement
from stnoise._fitting.approximate.pairs import Lag, Pairs, along_axis
from stnoise._fitting.approximate.short_lags import nearest_pairs
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.family import FittableField
from stnoise._fitting.predictions.field import FieldPrediction

FALSE_ALARM = 1e-4  # of each search
# The least ratios of the mean squares. They go with a bias of about 3 % in tau, and with lengths
# that differ by a quarter.
CLEAR_DRIFT, CLEARLY_UNEQUAL = 1.03, 1.2
DISTANCES = 1, 3, 8  # in steps; a measurement error hides the shortest, and a short lam the longest
SAME_DISTANCE = 1.15  # at most, as the ratio of two lags along axes with different spacings
FEWEST_SLICES, FEWEST_PAIRS = 8, 30  # with fewer, the test is not valid
# The searches see about so many values, but at least so many frames, which keeps them quick.
SAMPLE_VALUES, SAMPLE_FRAMES, FRAMES_FOR_PEAK = 2**17, 32, 4


class _Comparison(NamedTuple):
    one: Lag
    other: Lag
    expected: float = 1.0  # the model's ratio of their mean squared differences
    tries: int = 1  # the number of lags that these were picked from


class Symmetry:
    """The searches in one record. ``prediction`` is of ``model``, with its std and error."""

    def __init__(
        self,
        frames: Frames,
        model: FittableField,
        prediction: FieldPrediction,
        has_site_means: bool,
    ) -> None:
        self._grid, self._prediction = frames.grid, prediction
        self._sites = math.prod(frames.grid.shape)
        self._values = _first_frames(frames.values, SAMPLE_FRAMES)
        if has_site_means:  # which may well differ more along one axis
            counts = np.maximum(np.isfinite(self._values).sum(axis=0), 1)
            self._values = self._values - np.nansum(self._values, axis=0) / counts
        self._pairs = Pairs(self._values)
        self._slicing = replicates.slicing(self._values, frames, model)
        # Without a drift, each step leans one way or the other afresh, however long tau is.
        by_frame = replicates.slicing(self._values, frames, model, axis=0)
        self._for_drift = by_frame if len(by_frame.starts) >= FEWEST_SLICES else self._slicing

    def has_drift(self) -> bool:
        """For a model at rest."""
        axes, steps = self._values.ndim, nearest_pairs(self._pairs, 0)
        comparisons = []
        for axis, distance in itertools.product(range(1, axes), DISTANCES):
            forward, backward = (along_axis(axis, n, axes)[1:] for n in (distance, -distance))
            comparisons.append(_Comparison((steps, *forward), (steps, *backward)))
        # A fast drift may leave no correlation along any axis.
        peak = self._peak(steps)
        comparisons.append(_Comparison((steps, *peak), (steps, *-peak), tries=self._sites))
        return self._clearest(comparisons, CLEAR_DRIFT, self._for_drift) is not None

    def has_other_drift(self, sites_per_frame: Array) -> bool:
        """Whether the pattern clearly goes somewhere else than a moving model says."""
        steps = nearest_pairs(self._pairs, 0)
        seen, assumed = (steps, *self._peak(steps)), (steps, *map(round, steps * sites_per_frame))
        comparison = _Comparison(seen, assumed, tries=self._sites)
        return self._clearest([comparison], CLEARLY_UNEQUAL, self._for_drift) == (seen, assumed)

    def _peak(self, steps: int) -> Array:
        few = Pairs(_first_frames(self._values, FRAMES_FOR_PEAK * steps))
        return np.rint(displacement(few, steps, self._grid)).astype(int)

    def longer_and_shorter_axis(self) -> tuple[int, int] | None:
        """Two of the grid's axes whose lengths clearly differ, if there are any."""
        found = self._clearest(list(self._equal_distances()), CLEARLY_UNEQUAL, self._slicing)
        if found is None:
            return None
        smoother, rougher = (int(np.flatnonzero(lag)[0]) - 1 for lag in found)
        return smoother, rougher

    def _equal_distances(self) -> Iterator[_Comparison]:
        """For each two axes, the lags along them that span about the same distance."""
        spacing, shape = self._grid.spacing, self._grid.shape
        pairs_of_axes = itertools.combinations(range(len(shape)), 2)
        for (first, second), steps in itertools.product(pairs_of_axes, DISTANCES):
            distance = steps * max(spacing[first], spacing[second])
            lags, reached, squares = [], [], []
            for axis in first, second:
                sites = round(distance / spacing[axis])
                if sites <= shape[axis] // 2:
                    lags.append(along_axis(1 + axis, sites, 1 + len(shape)))
                    reached.append(sites * spacing[axis])
                    squares.append(self._prediction.mean_square_step(axis, sites))
            # Rounding may leave nothing of the squares, if lam is huge.
            if len(lags) == 2 and max(reached) <= SAME_DISTANCE * min(reached) and min(squares) > 0:
                yield _Comparison(lags[0], lags[1], expected=squares[0] / squares[1])

    def _clearest(
        self, comparisons: list[_Comparison], least: float, slicing: replicates.Slicing
    ) -> tuple[Lag, Lag] | None:
        """The lags of the largest ratio that is beyond chance; the more alike one comes first."""
        if len(slicing.starts) < FEWEST_SLICES:
            return None
        largest, found = math.log(least), None
        for comparison in comparisons:
            log_ratio, p = self._compare(comparison, slicing)
            if p * comparison.tries * len(comparisons) < FALSE_ALARM and abs(log_ratio) > largest:
                lags = comparison.one, comparison.other
                largest, found = abs(log_ratio), lags if log_ratio < 0 else lags[::-1]
        return found

    def _compare(self, comparison: _Comparison, slicing: replicates.Slicing) -> tuple[float, float]:
        """The logarithm of the ratio over the model's, and the chance of one so far from 0."""
        log_means, by_slice = [], []
        for lag in comparison.one, comparison.other:
            count, squares, _ = map(slicing.joined, self._pairs.at(lag, slicing.axis))
            if count.sum() < FEWEST_PAIRS or not squares.any():
                return 0.0, 1.0
            log_means.append(math.log(squares.sum() / count.sum()))
            by_slice.append(squares / squares.sum() - count / count.sum())
        log_ratio = log_means[0] - log_means[1] - math.log(comparison.expected)
        terms = (by_slice[0] - by_slice[1])[:, None]
        return log_ratio, slicing.p_values(log_ratio, terms).item()


def _first_frames(values: Array, fewest: int) -> Array:
    """From the first frame that has a value, until the sample is large enough."""
    counts = np.count_nonzero(~np.isnan(values).reshape(len(values), -1), axis=1)
    is_enough = (np.cumsum(counts) >= SAMPLE_VALUES) & (np.cumsum(counts > 0) >= fewest)
    last = np.argmax(is_enough) if is_enough.any() else len(values)
    return values[np.argmax(counts > 0) : last + 1]
