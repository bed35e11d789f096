"""The one path that every fit takes.

1. `data` checks the user's data, and makes a `Record` of them.
2. `choice` picks a `Likelihood` for that record and a `Family` of models: an `exact` one if it can,
   and otherwise an `approximate` one.
3. `search` finds its peak, where the likelihood tests the model.
4. `checks.patterns` looks for a mean that is not constant.
5. `uncertainty` gives the standard errors, and finds the scales that are not resolved.
6. `checks.diagnostics` writes the warnings.
7. `result` holds all that in the user's units. Its picture and covariances are `predictions`.

Stages 2 and 3 run a second time if the data call for it: for a series whose values turn out to be
exposures, and for a field that does not follow its model.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from stnoise._checks import Array, warn_user
from stnoise._fitting import choice
from stnoise._fitting.approximate.pairwise import Pairwise
from stnoise._fitting.checks.diagnostics import (
    FOR_FIELDS,
    FOR_SERIES,
    POOR_FIT,
    Diagnostic,
    Evidence,
)
from stnoise._fitting.checks.patterns import Outcome, Pattern, find_patterns
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.record import Errors, Record
from stnoise._fitting.data.series import Series
from stnoise._fitting.family import Family, Fittable, FittableField
from stnoise._fitting.likelihood import Examination, Likelihood
from stnoise._fitting.predictions.field import FieldPrediction
from stnoise._fitting.predictions.series import SeriesPrediction
from stnoise._fitting.result import Fit, FitWarning, Predict, result_of
from stnoise._fitting.search import Peak, find_peak, find_peak_with_error
from stnoise._fitting.uncertainty import assess, could_be_white

M = TypeVar("M", bound=Fittable)
F = TypeVar("F", bound=FittableField)
R = TypeVar("R", bound=Record)

CLEARLY_BETTER = 5.4  # a gain in log-likelihood that chance gives exposures once in 2,000 fits
WORTH_A_LOOK = 2  # standard errors by which successive residuals must be alike, to try exposures

_CLOSEST = (
    "The estimates are therefore those of the closest model, from a pairwise fit, and their "
    "standard errors hold for that. fit.plot() shows how close it is."
)


class Solution(NamedTuple):
    """What stages 2 to 4 find."""

    peak: Peak
    examination: Examination
    patterns: list[Pattern]
    log_likelihood: float | None  # the exact maximum, if it is known
    rivals: tuple[Peak, ...] = ()  # other fits that the data allow; tau's range spans them


def fit_series(series: Series, family: Family[M]) -> Fit[M]:
    choose = functools.partial(choice.for_series, parameters=family.parameters)
    solution = solve(series, choose)
    if series.possible_exposure and _look_like_exposures(series, solution):
        means = replace(series, exposure=series.possible_exposure)
        # A trend or a cycle is smooth too, and must not pass for an exposure.
        values = series.values - sum(pattern.values for pattern in solution.patterns)
        as_means, as_instants = (
            _search(replace(x, values=values), choose) for x in (means, series)
        )
        if as_means.log_likelihood - as_instants.log_likelihood > CLEARLY_BETTER:
            series, solution = means, solve(means, choose)
        elif not solution.patterns:
            solution = solution._replace(rivals=(as_means,))
    return report(series, family, solution, FOR_SERIES, SeriesPrediction)


def fit_field(
    frames: Frames,
    family: Family[F],
    method: str = "auto",
    check: Callable[[F, float], None] | None = None,
) -> Fit[F]:
    """``check`` may refuse the model and the error that an exact likelihood has found."""
    solution = solve(frames, functools.partial(choice.for_field, family=family, method=method))
    if check is not None and solution.log_likelihood is not None:
        estimates = solution.peak.estimates
        model = family.model(solution.peak.point, estimates["std"])
        check(model, estimates.get("error", frames.known_error))
    if method == "auto" and solution.examination.test.p < POOR_FIT:
        # A pairwise fit refuses walls, and too few or too many values. The first fit then stands.
        with contextlib.suppress(ValueError, MemoryError):
            solution = _with_closest_model(frames, family, solution)
    return report(frames, family, solution, FOR_FIELDS, FieldPrediction)


def solve(record: R, choose: Callable[[R], Likelihood]) -> Solution:
    """Stages 2 to 4."""
    peak = _search(record, choose)
    likelihood = peak.surface.likelihood
    examination = likelihood.examine(peak.point)
    is_exact = not likelihood.approximation
    whitened = examination.residuals if is_exact else likelihood.whitened(peak.point)

    def refit(values: Array) -> Outcome:
        """For other values with the same times, gaps and errors."""
        other = _search(replace(record, values=values), choose)
        likelihood = other.surface.likelihood
        return Outcome(likelihood, other.point, likelihood.whitened(other.point))

    outcome = Outcome(likelihood, peak.point, whitened)
    patterns = list(find_patterns(outcome, refit, is_rejected=examination.test.p < POOR_FIT))
    return Solution(peak, examination, patterns, peak.log_likelihood if is_exact else None)


def _search(record: R, choose: Callable[[R], Likelihood]) -> Peak:
    """Stages 2 and 3 alone."""
    likelihood = choose(record)
    if not record.errors.to_fit or isinstance(likelihood, Pairwise):
        return find_peak(likelihood)

    @functools.cache
    def plain() -> Peak:
        return find_peak(choose(replace(record, errors=Errors())))

    is_exact = not likelihood.approximation
    noisy = find_peak_with_error(likelihood, plain()) if is_exact else find_peak(likelihood)
    # In data without any correlation, nothing tells the error from the noise that the user wants.
    # The pairwise likelihood cannot judge that, since its gains are no test.
    return plain() if could_be_white(noisy) else noisy


def _look_like_exposures(series: Series, solution: Solution) -> bool:
    """Means over each step leave successive residuals alike, which is quick to check."""
    residuals = solution.examination.residuals
    # A fitted tau absorbs part of their correlation, and narrows its spread by one step's decay.
    decay = math.exp(-series.step / solution.peak.point["tau"])
    by_chance = decay * math.sqrt(series.count)
    return bool(np.sum(residuals[1:] * residuals[:-1]) > WORTH_A_LOOK * by_chance)


def _with_closest_model(frames: Frames, family: Family[F], rejected: Solution) -> Solution:
    """Replace the estimates by the pairwise fit's, and keep the test that rejected the model.

    The other likelihoods are ruled by the shortest waves, so for a wrong model they can miss even
    the variance. The pairwise one matches the correlation of nearby values.
    """
    errors = rejected.peak.surface.record.errors  # none are fitted to white noise
    peak = find_peak(choice.for_field(replace(frames, errors=errors), family, "pairwise"))
    examination = peak.surface.likelihood.examine(peak.point)
    test = rejected.examination.test._replace(advice=_CLOSEST)
    return rejected._replace(peak=peak, examination=examination._replace(test=test))


def report(
    record: R,
    family: Family[M],
    solution: Solution,
    diagnostics: Sequence[Diagnostic[R]],
    predict: Predict,
) -> Fit[M]:
    """Stages 5 to 7. This also issues the warnings."""
    peak, examination, patterns, log_likelihood, rivals = solution
    evidence = Evidence(
        record=record,
        parameters=family.parameters,
        model=family.model(peak.point),
        estimates=peak.estimates,
        uncertainty=assess(peak.surface, peak.x, examination, rivals),
        log_likelihood=log_likelihood,
        residuals=examination.residuals,
        test=examination.test,
        patterns=patterns,
    )
    warnings = [warning for diagnostic in diagnostics for warning in diagnostic(evidence)]
    for warning in warnings:
        warn_user(warning, FitWarning)
    return result_of(family, evidence, warnings, [peak, *rivals], predict)
