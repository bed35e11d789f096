"""The debiased Whittle likelihood (Guillaumin and others), for windows and for fields with gaps.

It takes the data's Fourier amplitudes as independent, each with its exact expected power for this
window and these gaps. They are not independent, so the curvature gives no standard errors. Those,
and the test of the model, come from surrogate data instead.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from stnoise._checks import Array
from stnoise._fitting.approximate.base import (
    ERROR_VARIANCE,
    LOG_STD,
    SLOPE_STEP,
    ApproximateLikelihood,
    inverted,
)
from stnoise._fitting.approximate.neighbours import prediction_errors
from stnoise._fitting.approximate.pairs import Pairs
from stnoise._fitting.approximate.periodogram import Periodogram
from stnoise._fitting.approximate.short_lags import nearest_pairs
from stnoise._fitting.likelihood import Examination, Profile, Test
from stnoise._fitting.parameters import ERROR_RATIO, Point, by_name
from stnoise._fitting.predictions.field import FieldPrediction
from stnoise._progress import progress

SURROGATES = 40  # which leaves the standard errors themselves uncertain by 11 %

# The test pools the waves into bands, with these edges in cycles per step and per site.
FREQUENCY_EDGES, WAVE_NUMBER_EDGES = (1 / 32, 1 / 6), (1 / 16, 1 / 6, 1 / 3)
FEWEST_IN_BAND = 20  # waves; with fewer, a band's power is too far from Gaussian to be tested


class Whittle(ApproximateLikelihood):
    approximation = "debiased Whittle"
    is_slow = True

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

        prediction = FieldPrediction(self._frames, self._family.model(point), best.std, error)
        outcomes = []
        with progress(SURROGATES, " surrogates") as report:
            for surrogate in prediction.surrogates(SURROGATES):
                outcomes.append(refit.of(periodogram.power_of(surrogate)))
                report(len(outcomes))

        of_mean = math.sqrt(best.mean_variance)
        scatter = self._standard_errors(point, refit.shift_errors(outcomes), of_mean)
        test = _band_test(refit.of(periodogram.power), outcomes)
        return Examination(self._residuals(point), test, scatter)

    def _residuals(self, point: Point) -> Array:
        """Not the `whitened` data, which are far too strong at the edges and beside gaps."""
        model, error_ratio = self._family.model(point), point.get(ERROR_RATIO, 0.0)
        steps = nearest_pairs(Pairs(self._frames.values), axis=0)
        no_shift = np.zeros(len(self._frames.grid.shape), int)  # A drift needs a pairwise fit.
        errors = prediction_errors(self._frames, model, error_ratio, steps, no_shift)
        return errors / self.profile(point).std

    def _slopes(self, point: Point, std: float) -> dict[str, Array]:
        """How the expected power changes with each quantity that the fit has adjusted."""
        values = {each.label: each.entry(point) for each in self._model_parameters}
        power = self._power_of_model(self._family.model(point))
        slopes = {}
        for parameter in self._model_parameters:
            coordinate = parameter.coordinate(values[parameter.label])
            at_upper_bound = coordinate + SLOPE_STEP > parameter.coordinate(parameter.bounds[1])
            step = -SLOPE_STEP if at_upper_bound else SLOPE_STEP
            moved = values | {parameter.label: parameter.value(coordinate + step)}
            moved_model = self._family.model(by_name(self._model_parameters, moved))
            slopes[parameter.label] = std**2 * (self._expected_power(moved_model) - power) / step
        slopes[LOG_STD] = 2 * std**2 * power
        if self.record.errors.to_fit:
            slopes[ERROR_VARIANCE] = np.ones_like(power)
        return slopes


class _Refitted(NamedTuple):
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
        self._inverse, self._unseen = inverted((self._slopes * self._weights) @ self._slopes.T)
        self._bands = _bands(periodogram.shape)
        self._testable = np.bincount(self._bands, self._weights) >= FEWEST_IN_BAND

    def of(self, power: Array) -> _Refitted:
        excess = self._weights * (power / self._expected - 1).ravel()
        shifts = self._inverse @ (self._slopes @ excess)
        left = excess - self._weights * (shifts @ self._slopes)
        by_band = np.bincount(self._bands, left)[self._testable]
        return _Refitted(dict(zip(self._labels, shifts, strict=True)), by_band)

    def shift_errors(self, surrogates: list[_Refitted]) -> dict[str, float]:
        """The standard error of each adjusted quantity."""
        errors = {}
        for label, unseen in zip(self._labels, self._unseen, strict=True):
            shifts = [outcome.shifts[label] for outcome in surrogates]
            errors[label] = math.hypot(np.std(shifts, ddof=1), unseen)
        return errors


def _bands(shape: tuple[int, ...]) -> Array:
    """The number of each wave's band."""
    cycles = [np.abs(fft.fftfreq(size)) for size in shape[:-1]] + [fft.rfftfreq(shape[-1])]
    frequency, *wave_vector = np.ix_(*cycles)
    wave_number = np.sqrt(sum(component**2 for component in wave_vector))
    in_time = np.digitize(frequency, FREQUENCY_EDGES)
    in_space = np.digitize(wave_number, WAVE_NUMBER_EDGES)
    return (in_time * (len(WAVE_NUMBER_EDGES) + 1) + in_space).ravel()


def _band_test(data: _Refitted, surrogates: list[_Refitted]) -> Test:
    """Student's test of each band's excess against the surrogates', with Bonferroni's allowance."""
    by_chance, count = np.array([each.excess for each in surrogates]), len(surrogates)
    # The surrogates' mean is uncertain too, which widens the spread of a new value about it.
    spread = by_chance.std(axis=0, ddof=1) * math.sqrt(1 + 1 / count)
    t = (data.excess - by_chance.mean(axis=0)) / spread
    each_band = 2 * special.stdtr(count - 1, -np.abs(t))
    p = float(np.min(len(t) * each_band, initial=1))
    return Test(
        p,
        finding="the whitened residuals are too strong or too weak in some band of waves",
        advice="Do not rely on the estimates or their standard errors, since the shortest waves "
        "decide this approximate fit.",
    )
