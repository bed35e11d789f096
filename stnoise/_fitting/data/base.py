"""What series and fields share."""

import math
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._fitting.parameters import FAR, Record, Scale


def scale(name: str, unit: float, extent: float, doubt: str) -> Scale:
    """The search runs from a thousandth of a step to a million records."""
    words = ("time step", "record") if name == "tau" else ("spacing", "grid")
    return Scale(name, unit, (1e-3, FAR * extent), extent, words, doubt)


def standardised(values: Array) -> tuple[Array, float, float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if math.isinf(low) or math.isinf(high):
        raise ValueError("data holds infinite values; remove them (NaN marks a gap)")
    if low == high:
        raise ValueError(f"data is constant (every value is {low:g}), so there is no noise to fit")
    centre, spread = low / 2 + high / 2, high / 2 - low / 2
    return (values - centre) / spread, centre, spread


def alternating(values: Array, axis: int) -> str:
    """The reason for a scale near 0, if neighbours along this axis are clearly anticorrelated."""
    lines = np.moveaxis(values, axis, 0)[:, *[slice(32)] * (values.ndim - 1)]  # a sample suffices
    x = np.nan_to_num(lines - np.nansum(lines) / max(1, np.isfinite(lines).sum()))
    r = np.sum(x[1:] * x[:-1]) / (np.sum(x * x) or 1)
    if r > -3 / math.sqrt(x.size):
        return ""
    return (
        f"since neighbouring values have the negative correlation {r:.2f}, which this model cannot "
        "have. Look for an oscillation, or for data that were differenced."
    )


def error_array(error: Any, shape: tuple[int, ...]) -> Array:
    """One error for each value. Those along the first axis alone serve all columns."""
    errors = real_array("error", error)
    if errors.shape != shape[: errors.ndim]:
        raise ValueError(f"error has shape {errors.shape}; give one number, or the data's {shape}")
    return np.broadcast_to(errors.T, shape[::-1]).T


def same_labels(data: Any, error: Any) -> None:
    """Errors go with the values by position, which is wrong if pandas' labels say otherwise."""
    labelled = hasattr(data, "iloc") and hasattr(error, "iloc")
    if labelled and not all(a.equals(b) for a, b in zip(data.axes, error.axes, strict=False)):
        raise ValueError("error and data have different labels; pass error.reindex_like(data)")


def with_errors(record: Record, errors: Array | str) -> Record:
    """``errors`` is "fit", or has one entry for each value that is present."""
    if isinstance(errors, str):
        if errors != "fit":
            raise ValueError(
                f"error must be a number, one for each value, or 'fit', not {errors!r}"
            )
        ratio = Scale("error", 0.5, (1e-4, 1e3), 1.0)
        return record._replace(errors=errors, scales=[*record.scales, ratio])
    if not (np.isfinite(errors).all() and errors.min() >= 0):
        raise ValueError("error must be finite and not negative, wherever the data have a value")
    if not errors.any():
        return record
    alike = errors.min() == errors.max()
    record = record._replace(errors=(errors.flat[0] if alike else errors) / record.spread)
    ratio = Scale("error", (record.known_error or 0) / np.nanstd(record.values), (1e-4, 1e3), 1.0)
    return record._replace(scales=[*record.scales, ratio])
