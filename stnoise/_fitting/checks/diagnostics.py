"""Stage 6 of a fit: what the user must be warned of.

A diagnostic is a function that looks at the `Evidence` and yields a sentence for each fault that it
finds: the cause, and the remedy. To add one, write it and put it in a list at the end of this file.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.checks.patterns import Pattern
from stnoise._fitting.checks.symmetry import Symmetry
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.record import Record
from stnoise._fitting.data.series import Series
from stnoise._fitting.likelihood import Test
from stnoise._fitting.parameters import Parameter, Scale
from stnoise._fitting.predictions.correlations import drifts
from stnoise._fitting.predictions.field import FieldPrediction
from stnoise._fitting.uncertainty import Uncertainty

POOR_FIT = 1e-3  # the p-value below which a fit warns, so that a right model seldom does
# How many standard errors from 0 a correlation must lie. The first only rewords a warning, and the
# second causes one on its own.
CLEARLY_NEGATIVE, CLEARLY_ALIKE = 3, 6
STRONG = 0.3  # a correlation between neighbours that no scale far below one step can give
TRACEABLE = 0.5  # the least tau, in steps, at which a drifting pattern keeps a correlation of 0.14
SAMPLE_WIDTH = 32  # lines on each other axis that suffice to see a negative correlation

R = TypeVar("R", bound=Record, covariant=True)


@dataclass(frozen=True)
class Evidence(Generic[R]):
    """All that the earlier stages found."""

    record: R
    parameters: Sequence[Parameter]  # the model's, and so without the error ratio
    model: Any  # the best one, with a std of 1
    # By label. The scales are in the user's units; std, mean and error in those of the record.
    estimates: dict[str, float]
    uncertainty: Uncertainty
    log_likelihood: float | None  # the exact maximum for the record's values, if it is known
    residuals: Array  # arranged like the record's values
    test: Test
    patterns: Sequence[Pattern]  # that were found in the mean

    def scales(self) -> list[Scale]:
        return [parameter for parameter in self.parameters if isinstance(parameter, Scale)]


Diagnostic = Callable[[Evidence[R]], Iterator[str]]


def misleading_labels(evidence: Evidence[Record]) -> Iterator[str]:
    yield from evidence.record.notes


def scale_too_short(evidence: Evidence[Record]) -> Iterator[str]:
    for scale in evidence.scales():
        if evidence.uncertainty.limits.get(scale.label) == "short":
            step = "spacing" if scale.along else "time step"
            yield (
                f"{scale.label} is not resolved: it may be any value far below the {step} "
                f"({scale.step:.3g}), {_why_so_short(evidence.record, scale)}"
            )


def _why_so_short(record: Record, scale: Scale) -> str:
    lines = np.moveaxis(record.values, scale.along, 0)
    sample = lines[:, *[slice(SAMPLE_WIDTH)] * (lines.ndim - 1)]
    mean = np.nansum(sample) / max(1, np.isfinite(sample).sum())
    deviations = np.nan_to_num(sample - mean)
    correlation = np.sum(deviations[1:] * deviations[:-1]) / (np.sum(deviations**2) or 1)
    if correlation <= -CLEARLY_NEGATIVE / math.sqrt(deviations.size):
        return (
            f"since neighbouring values have the negative correlation {correlation:.2f}, which "
            "this model cannot have. Look for an oscillation, or for data that were differenced."
        )
    if correlation >= max(STRONG, CLEARLY_ALIKE / math.sqrt(deviations.size)):
        return (
            f"although neighbouring values have the correlation {correlation:.2f}. The model "
            "misses something in the data, so see its other warnings and its plot."
        )
    return "since the data show no clear correlation. Sample more finely, or take more data."


def scale_too_long(evidence: Evidence[Record]) -> Iterator[str]:
    for scale in evidence.scales():
        limit = evidence.uncertainty.limits.get(scale.label)
        whole = "grid" if scale.along else "record"
        if limit == "long":
            yield (
                f"{scale.label} is not resolved: it may be as long as the {whole} "
                f"({scale.extent:.3g}) or longer. Use a longer {whole}, or remove a trend."
            )
        elif limit is None and evidence.estimates[scale.label] > scale.extent:
            yield (
                f"{scale.label} is longer than the {whole} ({scale.extent:.3g}), so no decay over "
                "that range was seen: the value is an extrapolation that rests on the model."
            )


def stopped_by_a_bound(evidence: Evidence[Record]) -> Iterator[str]:
    for parameter in evidence.parameters:
        if evidence.uncertainty.limits.get(parameter.label) == "bound":
            low, high = parameter.bounds
            yield (
                f"{parameter.label} is not resolved: the search ended at an end of its range, "
                f"{low:.3g} to {high:.3g}, and the best value may lie beyond. Try another model."
            )


def only_a_combination(evidence: Evidence[Record]) -> Iterator[str]:
    if loose := evidence.uncertainty.loose:
        yield (
            f"not resolved, as the data fix only a combination of parameters: {', '.join(loose)}. "
            "Use a longer record or a larger grid."
        )


def poor_fit(evidence: Evidence[Record]) -> Iterator[str]:
    test = evidence.test
    if test.p < POOR_FIT:
        yield f"the model does not fit: {test.finding} (p < {POOR_FIT:g}). {test.advice}"


def varying_mean(evidence: Evidence[Record]) -> Iterator[str]:
    for pattern in evidence.patterns:
        # Rounded so, it is printed as 480, and not as 4.8e+02.
        size = float(f"{pattern.size * evidence.record.half_range:.2g}")
        if pattern.kind == "trend":
            yield (
                f"the data have a trend: they {'rise' if size > 0 else 'fall'} by about "
                f"{abs(size):g} over the record, which makes tau too long. Subtract a fitted "
                "straight line, and fit again."
            )
        elif pattern.kind == "cycle":
            yield (
                f"the data have a cycle with a period of {pattern.period:.4g} and an amplitude of "
                f"about {size:g}, which distorts tau. Subtract a fitted sine of that period, or "
                "the average at each phase, and fit again."
            )
        else:
            yield (
                f"the mean varies from site to site, over a range of about {size:g}, which makes "
                "tau too long. Subtract each site's own mean, as in "
                "data - np.nanmean(data, axis=0), and fit again."
            )


def doubtful_velocity(evidence: Evidence[Frames]) -> Iterator[str]:
    frames, model = evidence.record, evidence.model
    if not drifts(model, frames.grid):
        return
    if frames.falling:
        yield (
            f"the labels of {' and '.join(frames.falling)} run backwards, but the velocity follows "
            "the order of the array, so its sign is the opposite of what they suggest. Sort the "
            "data first, with .sortby() or .sort_index()."
        )
    is_fitted = any(parameter.name == "velocity" for parameter in evidence.parameters)
    if is_fitted and model.tau < TRACEABLE * frames.dt:
        yield (
            "the velocity is not to be trusted, since hardly any of a frame's pattern was found "
            "again in the next. It may change too fast, or cross most of the grid in one dt. Take "
            "frames more often, or use a larger window."
        )


def varying_mean_or_broken_symmetry(evidence: Evidence[Frames]) -> Iterator[str]:
    """An ignored drift or unequal axes can feign any pattern that was judged by the model."""
    asymmetries = list(_broken_symmetry(evidence))
    if asymmetries:
        sure = [pattern for pattern in evidence.patterns if not pattern.gain_needed]
        evidence = replace(evidence, patterns=sure)
    yield from varying_mean(evidence)
    yield from asymmetries


def _broken_symmetry(evidence: Evidence[Frames]) -> Iterator[str]:
    """A drift or unequal axes, unless the fit allows for them."""
    frames, model, estimates = evidence.record, evidence.model, evidence.estimates
    prediction = FieldPrediction(
        frames, model, estimates["std"], estimates.get("error", frames.known_error)
    )
    has_site_means = any(pattern.kind == "sites" for pattern in evidence.patterns)
    symmetry = Symmetry(frames, model, prediction, has_site_means)
    sites_per_frame = frames.dt * np.array(model._sites_per_time(frames.grid))
    if sites_per_frame.any():
        if symmetry.has_other_drift(sites_per_frame):
            yield (
                "the pattern's drift is not the model's velocity, which makes tau too short. If "
                'you gave the velocity, check its signs, order and units, or pass velocity="fit".'
            )
    elif symmetry.has_drift():
        yield (
            "the pattern has a drift, which this fit ignores, and which makes tau too short. "
            f'Fit it with Matern.fit(..., velocity="fit"){_without_walls(frames)}.'
        )
    if not isinstance(model.lam, tuple) and (found := symmetry.longer_and_shorter_axis()):
        longer, shorter = (("first", "second", "third")[axis] for axis in found)
        yield (
            f"the axes differ: the pattern is longer along the grid's {longer} axis than along "
            f"its {shorter}, but this fit has one lam. Check dx, or fit a length for each "
            f"with Matern.fit(..., anisotropic=True){_without_walls(frames)}."
        )


def _without_walls(frames: Frames) -> str:
    has_walls = frames.grid.boundary not in ("open", "periodic")
    return ", on the middle of the data as an open grid" if has_walls else ""


def columns_move_together(evidence: Evidence[Series]) -> Iterator[str]:
    series = evidence.record
    if not (series.is_table and len(series.shape) == 2):
        return
    changes = np.nan_to_num(np.diff(series.laid_out(series.values), axis=0))
    products = changes[:, 1:] * changes[:, :-1]  # of neighbouring columns
    if products.sum() > CLEARLY_ALIKE * math.sqrt(np.sum(products**2)):
        yield (
            "neighbouring columns move together, but are taken as independent series. If each row "
            "is a series, transpose the data. If they are a field, use a field model's fit."
        )


# The warnings appear in this order: first those on the data, then on the scales, then on the model.
FOR_ALL: list[Diagnostic[Record]] = [
    scale_too_short,
    scale_too_long,
    stopped_by_a_bound,
    only_a_combination,
    poor_fit,
]
FOR_SERIES: list[Diagnostic[Series]] = [
    columns_move_together,
    misleading_labels,
    *FOR_ALL,
    varying_mean,
]
FOR_FIELDS: list[Diagnostic[Frames]] = [
    misleading_labels,
    *FOR_ALL,
    doubtful_velocity,
    varying_mean_or_broken_symmetry,
]
