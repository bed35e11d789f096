"""From estimates and errors to a result with its warnings."""

import math
import sys
import warnings
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.parameters import Record, Scale
from stnoise._fitting.result import Fit, FitWarning, M

POOR_FIT = 1e-3  # the residual p-value below which a fit warns
LOOSE = 3.0  # a relative error beyond which a value is not resolved
_NO_CORRELATION = "since the data show no clear correlation. Sample more finely, or take more data."


def reported(
    kind: Callable[..., M],
    record: Record,
    found: Array,
    error: Array,
    limits: list[str | None],
    test: tuple[float, str],
    white: Array,
    log_likelihood: float | None,
    advice: list[str],
) -> Fit[M]:
    """The result in the user's units, from the `quantities` and their errors."""
    scales, x = record.scales, found[:-2]
    values = {scale.name: math.exp(at) * scale.unit for scale, at in zip(scales, x, strict=True)}
    values["std"] = record.spread * math.exp(found[-2])
    stderr = {name: value * error[i] for i, (name, value) in enumerate(values.items())}
    measured = values.pop("error", 0) * record.spread
    if record.known_error is None:
        stderr["error"] *= record.spread
    else:
        stderr.pop("error", None)
        measured = record.known_error * record.spread
    stderr["mean"], notes = record.spread * error[-1], list(record.notes)
    for scale, limit in zip(scales[: len(values) - 1], limits, strict=False):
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
    p, finding = test
    if p < POOR_FIT:
        notes.append(
            f"the model does not fit: the whitened residuals are {finding} (p < {POOR_FIT:g}). "
            "The standard errors assume that it fits, so do not rely on them."
        )
    _warn(notes := notes + advice)
    if record.present is not None:  # back into the places that the values had
        white, listed = np.full(record.present.shape, np.nan), white
        white.T[record.present.T] = listed
    model = kind(**values, mean=record.centre + record.spread * float(found[-1]))
    stderr = {name: float(stderr[name]) for name in sorted(stderr, key="error".__eq__)}
    return Fit(model, stderr, log_likelihood, p, notes, float(measured), white, record)


def _warn(notes: list[str]) -> None:
    """At the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("stnoise."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=level)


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
