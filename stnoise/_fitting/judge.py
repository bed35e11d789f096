"""Finding the most likely parameters, and saying how far they can be trusted."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.base import FAR, Likelihood, Scale
from stnoise._fitting.data import Record
from stnoise._fitting.result import Fit, FitWarning, M
from stnoise._fitting.search import Cost, error_axes, lowest, minimise
from stnoise._fitting.whiteness import whiteness

POOR_FIT = 1e-3  # the residual p-value below which a fit warns
RESOLVED = 3.32  # the fall in log-likelihood that rules a value out at 99 % confidence


def best_fit(kind: Callable[..., M], record: Record, likelihood: Likelihood) -> Fit[M]:
    """The search is over the scales' logarithms."""
    scales, bounds = record.scales, np.log([scale.bounds for scale in record.scales])

    def cost(x: Array) -> float:
        return -likelihood.profile(*np.exp(x)).log_likelihood

    def derived(x: Array) -> Array:
        """The logarithm of std, and the mean."""
        at = likelihood.profile(*np.exp(x))
        return np.array([math.log(at.amplitude**2 * likelihood.variance(*np.exp(x))) / 2, at.mean])

    x = minimise(cost, bounds, [(-1, high - math.log(FAR)) for _, high in bounds])
    best = likelihood.profile(*np.exp(x))
    limits = [_limit(cost, x, bounds, i, scale.extent) for i, scale in enumerate(scales)]
    axes = error_axes(cost, x)
    # The errors of std and mean: their own at fixed scales, and what the scales pass on to them.
    passed_on = sum(((derived(x + a / 100) - derived(x - a / 100)) * 50) ** 2 for a in axes)
    own = np.array([0.5 / record.values.size, best.mean_variance])
    log_std_error, mean_error = np.sqrt(own + passed_on)
    if "long" in limits and all(limits):
        log_std_error = mean_error = math.inf

    values, stderr, notes = {}, {}, []
    for scale, at, relative, limit in zip(scales, x, np.hypot.reduce(axes), limits, strict=True):
        values[scale.name] = value = math.exp(at) * scale.unit
        stderr[scale.name] = math.inf if limit else value * abs(relative)
        notes += _scale_warning(scale, value, limit)
    std = record.spread * math.exp(derived(x)[0])
    stderr.update(std=std * log_std_error, mean=record.spread * mean_error)
    p, finding = whiteness(likelihood.residuals(best.mean, *np.exp(x)))
    if p < POOR_FIT:
        notes.append(
            f"the model does not fit: the whitened residuals are {finding} (p < {POOR_FIT:g}). "
            "The standard errors assume that it fits, so do not rely on them."
        )
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=3)
    return Fit(
        kind(**values, std=std, mean=record.centre + record.spread * best.mean),
        {name: float(error) for name, error in stderr.items()},
        best.log_likelihood - record.values.size * math.log(record.spread),
        p,
        notes,
    )


def _limit(cost: Cost, x: Array, bounds: Array, i: int, extent: float) -> str | None:
    """Whether scale i could as well be vanishingly "short", or as "long" as the record."""
    longest = max(math.log(extent), x[i] + math.log(3))
    for limit, value in ("short", bounds[i, 0]), ("long", longest):
        if lowest(cost, x, bounds, i, value) - cost(x) < RESOLVED:
            return limit
    return None


def _scale_warning(scale: Scale, value: float, limit: str | None) -> list[str]:
    name, (step, whole), extent = scale.name, scale.words, scale.unit * scale.extent
    if limit == "short":
        return [
            f"{name} is not resolved: it may be any value far below the {step} ({scale.unit:.3g}), "
            "since the data show no clear correlation. Sample more finely, or take more data."
        ]
    if limit == "long":
        return [
            f"{name} is not resolved: it may be as long as the {whole} ({extent:.3g}) or "
            f"longer. Use a longer {whole}, or remove a trend."
        ]
    if value > extent:
        return [
            f"{name} is longer than the {whole} ({extent:.3g}), so no decay over that range "
            "was seen: the value is an extrapolation that rests on the model."
        ]
    return []
