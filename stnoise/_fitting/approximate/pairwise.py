"""The pairwise likelihood: the log-densities of all pairs of values at a few short lags, summed.

Two values with the variance V and the covariance c have a sum and a difference that are
independent, with the variances 2(V + c) and 2(V - c). So each lag needs only the mean squares of
those two, and the search never touches the data. The likelihood is ruled by the correlation at
short lags, and not by the shortest waves as Whittle's is. That makes it the better one for a model
that is only roughly right.

Its standard errors and its test come from how those mean squares vary along the record.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.approximate import replicates
from stnoise._fitting.approximate.base import (
    ERROR_VARIANCE,
    LOG_STD,
    SLOPE_STEP,
    ApproximateLikelihood,
)
from stnoise._fitting.approximate.linearised import LinearisedFit
from stnoise._fitting.approximate.neighbours import prediction_errors
from stnoise._fitting.approximate.pairs import Pairs
from stnoise._fitting.approximate.short_lags import short_lags
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.likelihood import Examination, Profile, Test, longer_side
from stnoise._fitting.parameters import ERROR_RATIO, Point, by_name
from stnoise._fitting.predictions.correlations import correlations_at, drifts, interpolation_gap

# Data that span so many correlation times or lengths along one axis give sound errors, however
# short they are along the others. A velocity needs only the changes from frame to frame, so even a
# frozen flow always has one.
ENOUGH_MEMORIES = 6
PLAUSIBLE = 0.01  # the p-value from which an explanation of a misfit is offered
SMALLEST_SQUARE = 1e-12  # of the variance; below this, 1 - correlation is mostly rounding

_MISFIT = "the data's correlation at short lags differs from the model's"
_ADVICE = (
    "The estimates are those of the closest model, and their standard errors hold for that. "
    "fit.plot() shows whether the difference is large enough to matter."
)
_ADVICE_FOR_A_STREAM = (
    "The data look like a rough field that a stream has moved by parts of a site, which differs "
    "from the continuum and biases the estimates. Generate it on a finer grid, and keep every "
    "second or fourth site."
)


class Pairwise(ApproximateLikelihood):
    """A *cell* is the differences at one lag, or the sums. All differences come first."""

    approximation = "pairwise"

    def __init__(self, frames: Frames, family: Family[FittableField]) -> None:
        super().__init__(frames, family)
        self._pairs = Pairs(frames.values)
        guess = {parameter.label: parameter.starts[0] for parameter in family.parameters}
        drift = family.model(by_name(family.parameters, guess))._sites_per_time(frames.grid)
        self._lags = short_lags(self._pairs, frames.dt * np.array(drift))

        # Within a frame, a lag and its negative have the same pairs.
        places = self._lags.places()
        self._used = np.array([tuple(place) > (0,) * len(place) for place in places])
        counts, squares = self._cells(along=0, join=np.sum)
        self._used[self._used] = counts[: len(counts) // 2] > 0
        self._counts, self._squares = counts[counts > 0], squares[counts > 0]
        if not places[self._used, 0].any():
            raise ValueError(
                "no two values of nearby frames lie close enough together for a pairwise fit. "
                "Crop the data to where they are dense. A given velocity must not carry the "
                "pattern across the whole grid in one dt; check its units."
            )

    def _cells(self, along: int, join: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Each cell's number of pairs, and half its sum of squares.

        ``join`` adds up the slices across the axis ``along``. The cells are the last axis.
        """
        counts, differences, sums = [], [], []
        for place in self._lags.places()[self._used]:
            at_lag = self._pairs.at(self._lags.lag(place), along)
            counts.append(join(at_lag.number))
            differences.append(join(at_lag.differences))
            sums.append(join(at_lag.sums))
        return np.transpose(counts + counts), np.transpose(differences + sums) / 2

    def _expected(self, point: Point) -> Array:
        """Half of each cell's mean square, V ∓ c, at a std of 1 and without measurement error."""
        times = self._frames.dt * self._lags.steps
        windows = correlations_at(
            self._family.model(point), self._frames.grid, times, self._lags.sites()
        )
        correlation = windows.ravel()[self._used]
        return np.maximum(np.concatenate([1 - correlation, 1 + correlation]), SMALLEST_SQUARE)

    def profile(self, point: Point) -> Profile:
        expected = self._expected(point) + point.get(ERROR_RATIO, 0.0) ** 2
        # Each value is in many pairs. Counting it once keeps the search's tolerances meaningful.
        weight = self.record.count / self._counts.sum()
        log_likelihood, variance = self.gaussian_profile(
            point,
            count=self.record.count,
            squares=weight * float(np.sum(self._squares / expected)),
            log_determinant=weight * float(self._counts @ np.log(expected)),
        )
        return Profile(log_likelihood, self._mean, math.sqrt(variance), mean_variance=math.nan)

    def examine(self, point: Point) -> Examination:
        slicing = replicates.slicing(self._frames.values, self._frames, self._family.model(point))
        counts, squares = self._cells(slicing.axis, slicing.joined)

        def linearise(with_error: bool) -> tuple[LinearisedFit, dict[str, float]]:
            labels, log_expected = self._near(point, with_error)
            linearised = LinearisedFit(log_expected, len(labels), counts, squares, slicing)
            return linearised, dict(zip(labels, linearised.standard_errors(), strict=True))

        linearised, errors = linearise(with_error=self.record.errors.to_fit)
        of_adjusted = dict(errors)
        if point.get(ERROR_RATIO) == 0:
            # An error that fits as 0 cannot fall further, so the data may as well leave it there.
            linearised, errors = linearise(with_error=False)
            of_adjusted |= {label: max(errors[label], of_adjusted[label]) for label in errors}

        for label in LOG_STD, *(each.label for each in self._model_parameters if not each.signed):
            of_adjusted[label] = longer_side(of_adjusted[label])
        if ERROR_VARIANCE in of_adjusted:
            of_adjusted[ERROR_VARIANCE] *= self._error_unit(point)
        deviations = slicing.joined(self._pairs.sum_by_slice(slicing.axis))
        of_mean = slicing.standard_errors(deviations[:, None] / self.record.count).item()

        scatter = self._standard_errors(point, of_adjusted, of_mean)
        signed = [each.label for each in self._model_parameters if each.signed]
        return Examination(
            residuals=self._residuals(point),
            test=self._test(point, linearised, np.array([*errors.values()])),
            scatter=scatter,
            standing_alone=list(scatter) if slicing.memories >= ENOUGH_MEMORIES else signed,
        )

    def _test(self, point: Point, linearised: LinearisedFit, errors: Array) -> Test:
        """A stream's drift differs a little from the continuum's, which counts if it matters."""
        contrasts, model, frames = self._contrasts(), self._family.model(point), self._frames
        test = Test(linearised.p_value(contrasts), _MISFIT, _ADVICE)
        if not drifts(model, frames.grid):
            return test
        gap = interpolation_gap(model, frames.grid, frames.dt, self._lags.steps, self._lags.sites())
        in_covariance = self.profile(point).std ** 2 * gap.ravel()[self._used]
        in_cells = np.concatenate([-in_covariance, in_covariance])
        as_a_stream = linearised.p_value(contrasts, known=in_cells)
        if np.all(np.abs(linearised.shifts(in_cells)) < errors):
            return test._replace(p=max(test.p, as_a_stream))
        return test._replace(advice=_ADVICE_FOR_A_STREAM) if as_a_stream > PLAUSIBLE else test

    def _residuals(self, point: Point) -> Array:
        model, error_ratio = self._family.model(point), point.get(ERROR_RATIO, 0.0)
        steps, shift = self._lags.steps[1], self._lags.centres[1]
        errors = prediction_errors(self._frames, model, error_ratio, steps, shift)
        return errors / self.profile(point).std

    def _error_unit(self, point: Point) -> float:
        """A change in the error's variance that alters the smallest mean square clearly."""
        smallest = self._expected(point).min() + point[ERROR_RATIO] ** 2
        return float(self.profile(point).std ** 2 * smallest)

    def _near(self, point: Point, with_error: bool) -> tuple[list[str], Callable[[Array], Array]]:
        """The adjusted quantities, and the cells' log expectations for any shifts of those."""
        parameters, std = self._model_parameters, self.profile(point).std
        error_variance = (std * point.get(ERROR_RATIO, 0.0)) ** 2
        labels = [*(parameter.label for parameter in parameters), LOG_STD]
        error_unit = 0.0
        if with_error:
            labels.append(ERROR_VARIANCE)
            error_unit = self._error_unit(point)
        # Slopes need room on both sides, and the model is never tried beyond its bounds.
        centres = {}
        for parameter in parameters:
            low, high = map(parameter.coordinate, parameter.bounds)
            coordinate = parameter.coordinate(parameter.entry(point))
            centres[parameter.label] = min(max(coordinate, low + SLOPE_STEP), high - SLOPE_STEP)

        def log_expected(shifts: Array) -> Array:
            shift = dict(zip(labels, shifts, strict=True))
            moved = {p.label: p.value(centres[p.label] + shift[p.label]) for p in parameters}
            variance = std**2 * math.exp(2 * shift[LOG_STD])
            of_errors = error_variance + error_unit * shift.get(ERROR_VARIANCE, 0.0)
            return np.log(variance * self._expected(by_name(parameters, moved)) + of_errors)

        return labels, log_expected

    def _contrasts(self) -> Array:
        """The patterns of misfit that are tested: a row of weights for the cells.

        They are each ring of lags in each window, a tilt along each axis, and for each two axes a
        stretch along them or along their diagonal. Only the differences count, since the sums
        mostly repeat the variance.
        """
        step, *offsets = self._lags.places()[self._used].T
        ring = np.max(np.abs(offsets), axis=0)
        rows = [(step == s) & (ring == r) for s, r in sorted(set(zip(step, ring, strict=True)))]
        rows += [(step > 0) * np.sign(offset) for offset in offsets]
        for one, other in itertools.combinations(offsets, 2):
            rows += [np.abs(one) - np.abs(other), np.sign(one * other)]
        return np.hstack([rows, np.zeros(np.shape(rows))])
