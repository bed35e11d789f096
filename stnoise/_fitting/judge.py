"""Finding the most likely parameters, and saying how far they can be trusted."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.base import FAR, Likelihood, Scale
from stnoise._fitting.data import Record
from stnoise._fitting.errors import limit_of, quantities, standard_errors
from stnoise._fitting.result import Fit, FitWarning, M
from stnoise._fitting.search import minimise
from stnoise._fitting.whiteness import whiteness

POOR_FIT = 1e-3  # the residual p-value below which a fit warns
LOOSE = 3.0  # a relative error beyond which a value is not resolved
_NO_CORRELATION = "since the data show no clear correlation. Sample more finely, or take more data."


def best_fit(kind: Callable[..., M], record: Record, likelihood: Likelihood) -> Fit[M]:
    """The search is over the scales' logarithms."""
    scales, bounds = record.scales, np.log([scale.bounds for scale in record.scales])

    def cost(x: Array) -> float:
        return -likelihood.profile(*np.exp(x)).log_likelihood

    x = minimise(cost, bounds, [(-1, high - math.log(FAR)) for _, high in bounds])
    best = likelihood.profile(*np.exp(x))
    limits = [limit_of(cost, x, bounds, i, scale.extent) for i, scale in enumerate(scales)]
    found, error = quantities(likelihood, x), standard_errors(cost, record, likelihood, x, limits)

    values = {scale.name: math.exp(at) * scale.unit for scale, at in zip(scales, x, strict=True)}
    values["std"] = record.spread * math.exp(found[-2])
    stderr = {name: value * error[i] for i, (name, value) in enumerate(values.items())}
    stderr["mean"], notes = record.spread * error[-1], list(record.notes)
    for scale, limit in zip(scales, limits, strict=True):
        notes += _scale_warning(scale, values[scale.name], limit)
        if limit:
            stderr[scale.name] = math.inf
    loose = [name for name, value in values.items() if LOOSE * value < stderr[name] < math.inf]
    if loose:
        stderr.update(dict.fromkeys(loose, math.inf))
        notes.append(
            f"not resolved, as the data fix only a combination of parameters: {', '.join(loose)}. "
            "Use a longer record or a larger grid."
        )
    p, finding = whiteness(likelihood.residuals(best.mean, *np.exp(x)))
    if p < POOR_FIT:
        notes.append(
            f"the model does not fit: the whitened residuals are {finding} (p < {POOR_FIT:g}). "
            "The standard errors assume that it fits, so do not rely on them."
        )
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=3)
    return Fit(
        kind(**values, mean=record.centre + record.spread * best.mean),
        {name: float(error) for name, error in stderr.items()},
        best.log_likelihood - record.values.size * math.log(record.spread),
        p,
        notes,
    )


def _scale_warning(scale: Scale, value: float, limit: str | None) -> list[str]:
    name, (step, whole), extent = scale.name, scale.words, scale.unit * scale.extent
    if limit == "short":
        return [
            f"{name} is not resolved: it may be any value far below the {step} ({scale.unit:.3g}), "
            + (scale.doubt or _NO_CORRELATION)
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
