"""The one path that every fit takes.

1. `data` checks the user's data, and makes a `Record` of them.
2. `likelihoods` picks a `Likelihood` for that record and a `Family` of models.
3. `search` finds its peak.
4. `uncertainty` gives the standard errors, and finds the scales that are not resolved.
5. `patterns` looks for a mean that is not constant, and `diagnostics` writes the warnings.
6. `result` holds all that in the user's units. Its picture and covariances come from `fitted`.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from stnoise._checks import Array, warn_user
from stnoise._fitting.data.base import Record
from stnoise._fitting.data.field import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.diagnostics import FOR_FIELDS, FOR_SERIES, POOR_FIT, Diagnostic, Evidence
from stnoise._fitting.family import Family, Fittable, FittableField
from stnoise._fitting.fitted.field import FittedField
from stnoise._fitting.fitted.series import FittedSeries
from stnoise._fitting.likelihoods import choice
from stnoise._fitting.likelihoods.base import Likelihood
from stnoise._fitting.patterns import Outcome, find_patterns
from stnoise._fitting.result import Fit, FitWarning, MakeFitted, result_of
from stnoise._fitting.search import Surface, find_peak
from stnoise._fitting.uncertainty import assess

M = TypeVar("M", bound=Fittable)
F = TypeVar("F", bound=FittableField)
R = TypeVar("R", bound=Record)


def fit_series(series: Series, family: Family[M]) -> Fit[M]:
    choose = functools.partial(choice.for_series, parameters=family.parameters)
    return announced(run(series, family, choose, FOR_SERIES, FittedSeries))


def fit_field(
    frames: Frames,
    family: Family[F],
    method: str = "auto",
    check: Callable[[Fit[F]], None] | None = None,
) -> Fit[F]:
    """``check`` may refuse the result, before any of its warnings is issued."""
    choose = functools.partial(choice.for_field, family=family, method=method)
    fit = run(frames, family, choose, FOR_FIELDS, FittedField)
    if check is not None:
        check(fit)
    return announced(fit)


def run(
    record: R,
    family: Family[M],
    choose: Callable[[R], Likelihood],
    diagnostics: Sequence[Diagnostic[R]],
    fitted: MakeFitted,
) -> Fit[M]:
    """Stages 2 to 6."""
    likelihood = choose(record)
    surface = Surface(likelihood)
    peak = find_peak(surface)
    point = surface.point(peak)
    examination = likelihood.examine(point)
    whitened = likelihood.whitened(point) if likelihood.approximation else examination.residuals
    outcome = Outcome(likelihood, point, whitened)
    refit = functools.partial(_refit, record, choose)
    evidence = Evidence(
        record=record,
        parameters=family.parameters,
        model=family.model(point),
        estimates=surface.estimates(peak),
        uncertainty=assess(surface, peak, examination),
        log_likelihood=surface.profile(peak).log_likelihood,
        residuals=examination.residuals,
        test=examination.test,
        peak=peak,
        patterns=list(find_patterns(outcome, refit, is_rejected=examination.test.p < POOR_FIT)),
    )
    warnings = [warning for diagnostic in diagnostics for warning in diagnostic(evidence)]
    return result_of(family, evidence, warnings, likelihood.approximation, fitted)


def _refit(record: R, choose: Callable[[R], Likelihood], values: Array) -> Outcome:
    """Stages 2 and 3 alone, for other values with the same times, gaps and errors."""
    surface = Surface(choose(replace(record, values=values)))
    point = surface.point(find_peak(surface))
    return Outcome(surface.likelihood, point, surface.likelihood.whitened(point))


def announced(fit: Fit[M]) -> Fit[M]:
    """Issue a fit's warnings."""
    for warning in fit.warnings:
        warn_user(warning, FitWarning)
    return fit
