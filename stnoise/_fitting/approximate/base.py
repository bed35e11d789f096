"""What Whittle's likelihood and the pairwise one share.

Both compare many mean squares with their expectations, as if those were independent. They are not,
so the curvature gives no standard errors. Each finds its own way to the scatter of the quantities
that the fit adjusts: the coordinates of the model's parameters, `LOG_STD` and `ERROR_VARIANCE`.
"""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy import fft

from stnoise._checks import Array
from stnoise._fitting.approximate.periodogram import Periodogram, variance_of_weighted_sum
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.likelihood import Likelihood, stderr_of_error
from stnoise._fitting.parameters import ERROR_RATIO, FLAT, Parameter, Point, Scale
from stnoise._fitting.predictions.correlations import correlation_table
from stnoise._machine import fits_in_memory

FEWEST_FRAMES, FEWEST_VALUES = 10, 200  # either approximation needs many values
# The bounds of a scale, in steps and in extents. The likelihoods hardly change beyond them.
SHORTEST_SCALE, LONGEST_SCALE = math.exp(-3), 20
SLOPE_STEP = 1e-3  # in a parameter's coordinate, for the slope of an expectation
# The measurement error is adjusted by its square, since the slope in the error vanishes at 0.
LOG_STD, ERROR_VARIANCE = "log std", "error variance"


class ApproximateLikelihood(Likelihood):
    """For a field on an open or periodic grid, with any gaps. The periodogram whitens it."""

    def __init__(self, frames: Frames, family: Family[FittableField]) -> None:
        _require_enough(frames)
        self._model_parameters = [_narrowed(parameter) for parameter in family.parameters]
        super().__init__(frames, self._model_parameters)
        self._frames, self._family = frames, family
        self._mean = float(np.nanmean(frames.values))
        self._times = frames.dt * np.arange(len(frames.values))
        # A step in the error ratio leaves the model's own power as it was, and so reuses it.
        self._power_of_model = functools.lru_cache(6)(self._expected_power)

    @functools.cached_property
    def _periodogram(self) -> Periodogram:
        return Periodogram(self._frames.values)

    def _expected_power(self, model: FittableField) -> Array:
        return self._periodogram.expected(correlation_table(model, self._frames.grid, self._times))

    def _relative_power(self, point: Point) -> Array:
        """The expected power at a std of 1. A measurement error adds the same to each wave."""
        return self._power_of_model(self._family.model(point)) + point.get(ERROR_RATIO, 0.0) ** 2

    def whitened(self, point: Point) -> Array:
        """The gaps have values too, which balance those beside them."""
        periodogram = self._periodogram
        expected = self.profile(point).std ** 2 * self._relative_power(point)
        amplitudes = periodogram.amplitudes(self.record.values) / np.sqrt(expected)
        return fft.irfftn(amplitudes, periodogram.shape, norm="ortho")

    def variance_of_sum(self, point: Point, weights: Array) -> float:
        correlations = correlation_table(self._family.model(point), self._frames.grid, self._times)
        of_signal = variance_of_weighted_sum(weights, correlations)
        of_errors = point.get(ERROR_RATIO, 0.0) ** 2 * np.sum(weights**2)
        return float(self.profile(point).std ** 2 * (of_signal + of_errors))

    def _standard_errors(
        self, point: Point, of_adjusted: dict[str, float], of_mean: float
    ) -> dict[str, float]:
        """From the standard errors of the adjusted quantities, which are mostly logarithms."""
        stderr, std = {}, self.profile(point).std
        for parameter in self._model_parameters:
            per_coordinate = parameter.unit if parameter.signed else parameter.entry(point)
            stderr[parameter.label] = per_coordinate * of_adjusted[parameter.label]
        stderr["std"] = std * of_adjusted[LOG_STD]
        stderr["mean"] = of_mean
        if self.record.errors.to_fit:
            error = std * point[ERROR_RATIO]
            stderr["error"] = stderr_of_error(error, of_adjusted[ERROR_VARIANCE])
        return stderr


def inverted(information: Array) -> tuple[Array, Array]:
    """The inverse within the directions that the data see, and the errors from all the others.

    No refit moves along a direction that the data do not see, but its error is not 0.
    """
    strengths, directions = np.linalg.eigh(information)
    seen = strengths > 1e-13 * strengths.max()  # the others are lost in rounding
    inverse = (directions[:, seen] / strengths[seen]) @ directions[:, seen].T
    return inverse, FLAT * np.linalg.norm(directions[:, ~seen], axis=1)


def _require_enough(frames: Frames) -> None:
    """Refuse data that are too few for the approximation, or too many for the memory."""
    values = frames.values
    filled = int(np.isfinite(values).reshape(len(values), -1).any(axis=1).sum())
    if filled < FEWEST_FRAMES or frames.count < FEWEST_VALUES:
        raise ValueError(
            f"data has too few points: a window or a field with gaps needs at least "
            f"{FEWEST_FRAMES} frames and {FEWEST_VALUES} values, and this has {filled} "
            f"and {frames.count}"
        )
    # Counting the pairs takes four arrays in which each axis is doubled.
    doubles = (10 + 4 * 2**values.ndim) * values.size
    remedy = "Crop the data, or take fewer frames."
    fits_in_memory(doubles, f"A fit of shape {values.shape}", remedy)


def _narrowed(parameter: Parameter) -> Parameter:
    if not isinstance(parameter, Scale):
        return parameter
    bounds = SHORTEST_SCALE * parameter.step, LONGEST_SCALE * parameter.extent
    # The mean's wave is left out, so a huge std with huge scales can make a false peak out there.
    starts = tuple(start for start in parameter.starts if start < parameter.extent / 2)
    return replace(parameter, bounds=bounds, starts=starts)
