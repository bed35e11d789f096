"""The debiased Whittle likelihood (Guillaumin and others), for windows and for fields with gaps.

It takes the data's Fourier amplitudes as independent, each with its exact expected power for this
window and these gaps. They are not independent, so the curvature gives no standard errors. Those,
and the test of the model, come from surrogate data instead.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from stnoise._checks import Array
from stnoise._fitting.data.field import Frames
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.fitted.field import FittedField, correlation_table
from stnoise._fitting.likelihoods.base import Z_95, Examination, Likelihood, Profile, error_range
from stnoise._fitting.likelihoods.periodogram import Periodogram, _transformed, _weighted_pairs
from stnoise._fitting.likelihoods.whiteness import Test
from stnoise._fitting.parameters import ERROR_RATIO, FLAT, Parameter, Point, Scale, by_name
from stnoise._machine import fits_in_memory
from stnoise._progress import progress

FEWEST_FRAMES, FEWEST_VALUES = 10, 200  # the approximation needs many Fourier amplitudes
SURROGATES = 40  # which leaves the standard errors themselves uncertain by 11 %
# The bounds of a scale, in steps and in extents. The periodogram hardly changes beyond them.
SHORTEST_SCALE, LONGEST_SCALE = math.exp(-3), 20
SLOPE_STEP = 1e-3  # in a parameter's coordinate, for the slope of the expected power

# The test pools the waves into bands, with these edges in cycles per step and per site.
FREQUENCY_EDGES, WAVE_NUMBER_EDGES = (1 / 32, 1 / 6), (1 / 16, 1 / 6, 1 / 3)
FEWEST_IN_BAND = 20  # waves; with fewer, a band's power is too far from Gaussian to be tested


class Whittle(Likelihood):
    approximation = "debiased Whittle"
    is_slow = True

    def __init__(self, frames: Frames, family: Family[FittableField]) -> None:
        _require_enough(frames)
        self._model_parameters = [_narrowed(parameter) for parameter in family.parameters]
        super().__init__(frames, self._model_parameters)
        self._frames, self._family = frames, family
        self._periodogram = Periodogram(frames.values)
        self._mean = float(np.nanmean(frames.values))
        self._times = frames.dt * np.arange(len(frames.values))
        # A step in the error ratio leaves the model's own power as it was, and so reuses it.
        self._power_of_model = functools.lru_cache(6)(self._expected_power)

    def _expected_power(self, model: FittableField) -> Array:
        return self._periodogram.expected(correlation_table(model, self._frames.grid, self._times))

    def _relative_power(self, point: Point) -> Array:
        """The expected power at a std of 1. A measurement error adds the same to each wave."""
        return self._power_of_model(self._family.model(point)) + point.get(ERROR_RATIO, 0.0) ** 2

    def profile(self, point: Point) -> Profile:
        periodogram, expected = self._periodogram, self._relative_power(point)
        # Each complex amplitude is two real numbers.
        log_likelihood, variance = self.gaussian_profile(
            point,
            count=2 * periodogram.weights.sum(),
            squares=2 * float(np.vdot(periodogram.weights, periodogram.power / expected)),
            log_determinant=2 * float(np.vdot(periodogram.weights, np.log(expected))),
        )
        mean_variance = variance * expected.flat[0] / periodogram.count
        return Profile(log_likelihood, self._mean, math.sqrt(variance), mean_variance)

    def examine(self, point: Point) -> Examination:
        best, periodogram = self.profile(point), self._periodogram
        error = best.std * point.get(ERROR_RATIO, 0.0)
        expected = best.std**2 * self._relative_power(point)
        refit = _LinearRefit(periodogram, expected, self._slopes(point, best.std))

        fitted = FittedField(self._frames, self._family.model(point), best.std, error)
        outcomes = []
        with progress(SURROGATES, " surrogates") as report:
            for surrogate in fitted.surrogates(SURROGATES):
                outcomes.append(refit.of(periodogram.power_of(surrogate)))
                report(len(outcomes))

        scatter = self._standard_errors(point, best, refit.shift_errors(outcomes))
        test = _band_test(refit.of(periodogram.power), outcomes)
        residuals = np.where(periodogram.present, self.whitened(point), np.nan)
        return Examination(residuals / np.nanstd(residuals), test, scatter)

    def _slopes(self, point: Point, std: float) -> dict[str, Array]:
        """How the expected power changes with each quantity that the fit has adjusted."""
        values = {each.label: _entry(point, each) for each in self._model_parameters}
        power = self._power_of_model(self._family.model(point))
        slopes = {}
        for parameter in self._model_parameters:
            coordinate = parameter.coordinate(values[parameter.label])
            at_upper_bound = coordinate + SLOPE_STEP > parameter.coordinate(parameter.bounds[1])
            step = -SLOPE_STEP if at_upper_bound else SLOPE_STEP
            moved = values | {parameter.label: parameter.value(coordinate + step)}
            moved_model = self._family.model(by_name(self._model_parameters, moved))
            slopes[parameter.label] = std**2 * (self._expected_power(moved_model) - power) / step
        slopes["log std"] = 2 * std**2 * power
        if self.record.errors.to_fit:  # its variance, since the slope in the error vanishes at 0
            slopes["error variance"] = np.ones_like(power)
        return slopes

    def _standard_errors(
        self, point: Point, best: Profile, shift_errors: dict[str, float]
    ) -> dict[str, float]:
        """From the standard errors of the quantities of `_slopes`, which are mostly logarithms."""
        stderr = {}
        for parameter in self._model_parameters:
            per_coordinate = parameter.unit if parameter.signed else _entry(point, parameter)
            stderr[parameter.label] = per_coordinate * shift_errors[parameter.label]
        stderr["std"] = best.std * shift_errors["log std"]
        stderr["mean"] = math.sqrt(best.mean_variance)
        if self.record.errors.to_fit:
            error = best.std * point[ERROR_RATIO]
            low, high = error_range(error, Z_95 * shift_errors["error variance"])
            stderr["error"] = max(error - low, high - error) / Z_95  # the longer side
        return stderr

    def whitened(self, point: Point) -> Array:
        """The gaps have values too, which balance those beside them."""
        periodogram = self._periodogram
        expected = self.profile(point).std ** 2 * self._relative_power(point)
        amplitudes = periodogram.amplitudes(self.record.values) / np.sqrt(expected)
        return fft.irfftn(amplitudes, periodogram.shape, norm="ortho")

    def variance_of_sum(self, point: Point, weights: Array) -> float:
        correlations = correlation_table(self._family.model(point), self._frames.grid, self._times)
        # The sum is the amplitude at frequency 0 of data that are seen through these weights.
        of_signal = _transformed(_weighted_pairs(weights), correlations).flat[0]
        of_errors = point.get(ERROR_RATIO, 0.0) ** 2 * np.sum(weights**2)
        return float(self.profile(point).std ** 2 * (of_signal + of_errors))


def _entry(point: Point, parameter: Parameter) -> float:
    value = point[parameter.name]
    return value if parameter.axis is None else value[parameter.axis]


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


class _Outcome(NamedTuple):
    """What a fit of one set of data would find."""

    shifts: dict[str, float]  # of each adjusted quantity, from the peak of the real data
    excess: Array  # of power in each band of waves, after those shifts


class _LinearRefit:
    """Fits data that are close to the fitted model by one linear step, in place of a search.

    The step is Fisher's scoring: a weighted least-squares fit of the relative excess of power.
    """

    def __init__(self, periodogram: Periodogram, expected: Array, slopes: dict[str, Array]) -> None:
        self._expected, self._weights = expected, periodogram.weights.ravel()
        self._labels = list(slopes)
        self._slopes = np.array([(slope / expected).ravel() for slope in slopes.values()])
        information = (self._slopes * self._weights) @ self._slopes.T
        strengths, directions = np.linalg.eigh(information)
        seen = strengths > 1e-13 * strengths.max()  # the others are lost in rounding
        self._inverse = (directions[:, seen] / strengths[seen]) @ directions[:, seen].T
        self._unseen_share = np.linalg.norm(directions[:, ~seen], axis=1)  # of each quantity
        self._bands = _bands(periodogram.shape)
        self._testable = np.bincount(self._bands, self._weights) >= FEWEST_IN_BAND

    def of(self, power: Array) -> _Outcome:
        excess = self._weights * (power / self._expected - 1).ravel()
        shifts = self._inverse @ (self._slopes @ excess)
        left = excess - self._weights * (shifts @ self._slopes)
        by_band = np.bincount(self._bands, left)[self._testable]
        return _Outcome(dict(zip(self._labels, shifts, strict=True)), by_band)

    def shift_errors(self, surrogates: list[_Outcome]) -> dict[str, float]:
        """The standard error of each adjusted quantity."""
        errors = {}
        for label, unseen in zip(self._labels, self._unseen_share, strict=True):
            shifts = [outcome.shifts[label] for outcome in surrogates]
            # No refit moves along a direction that the data do not see, but its error is not 0.
            errors[label] = math.hypot(np.std(shifts, ddof=1), FLAT * unseen)
        return errors


def _bands(shape: tuple[int, ...]) -> Array:
    """The number of each wave's band."""
    cycles = [np.abs(fft.fftfreq(size)) for size in shape[:-1]] + [fft.rfftfreq(shape[-1])]
    frequency, *wave_vector = np.ix_(*cycles)
    wave_number = np.sqrt(sum(component**2 for component in wave_vector))
    in_time = np.digitize(frequency, FREQUENCY_EDGES)
    in_space = np.digitize(wave_number, WAVE_NUMBER_EDGES)
    return (in_time * (len(WAVE_NUMBER_EDGES) + 1) + in_space).ravel()


def _band_test(data: _Outcome, surrogates: list[_Outcome]) -> Test:
    """Student's test of each band's excess against the surrogates', with Bonferroni's allowance."""
    by_chance, count = np.array([each.excess for each in surrogates]), len(surrogates)
    # The surrogates' mean is uncertain too, which widens the spread of a new value about it.
    spread = by_chance.std(axis=0, ddof=1) * math.sqrt(1 + 1 / count)
    t = (data.excess - by_chance.mean(axis=0)) / spread
    each_band = 2 * special.stdtr(count - 1, -np.abs(t))
    p = float(np.min(len(t) * each_band, initial=1))
    return Test(p, "too strong or too weak in some band of waves")
