"""Users' data, checked and freed of their units, ready to be fitted."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array, uneven_index
from stnoise._checks import Array, positive
from stnoise._fitting.base import FAR, Scale
from stnoise._grid import Grid

FEWEST = 5  # values in a series: three parameters, and something left to check them


class Record(NamedTuple):
    """The data are ``centre + spread * values``."""

    values: Array
    centre: float
    spread: float
    intervals: Array  # between the values of a series, or the one between a field's frames
    scales: list[Scale]
    notes: tuple[str, ...] = ()  # warnings


def _scale(name: str, unit: float, extent: float, doubt: str) -> Scale:
    """The search runs from a thousandth of a step to a million records."""
    words = ("time step", "record") if name == "tau" else ("spacing", "grid")
    return Scale(name, unit, (1e-3, FAR * extent), extent, words, doubt)


def _standardised(values: Array) -> tuple[Array, float, float]:
    low, high = float(values.min()), float(values.max())
    if math.isinf(low) or math.isinf(high):
        raise ValueError("data holds infinite values; remove them (in a series, NaN marks a gap)")
    if low == high:
        raise ValueError(f"data is constant (every value is {low:g}), so there is no noise to fit")
    centre, scale = low / 2 + high / 2, high / 2 - low / 2
    return (values - centre) / scale, centre, scale


def series(data: ArrayLike, dt: float | None, times: ArrayLike | None) -> Record:
    values = real_array("data", data)
    if values.ndim != 1:
        raise ValueError(
            f"data must be one series, but its shape is {values.shape}; "
            "for a field use ProductOU.fit or GSR.fit"
        )
    if (dt is None) == (times is None):
        got = "neither" if dt is None else "both"
        raise ValueError(f"give either dt, for even sampling, or times; got {got}")
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < FEWEST:
        raise ValueError(
            f"data has too few points: {len(present)} present, and a fit needs at least {FEWEST}"
        )
    if times is None:
        unit, intervals = positive("dt", dt), np.diff(present).astype(float)
    else:
        unit, intervals = 1.0, np.diff(_increasing(times, values.shape)[present])
    shortest = float(intervals.min())
    intervals /= shortest
    kept, centre, spread = _standardised(values[present])
    tau = _scale("tau", unit * shortest, float(intervals.sum()), _alternating(kept, 0))
    notes = _uneven(data) if times is None else _close_pair(kept, intervals, shortest, present)
    if times is not None and notes:
        tau = tau._replace(doubt="because of the values that are too close in time.")
    return Record(kept, centre, spread, intervals, [tau], notes)


def _uneven(data: ArrayLike) -> tuple[str, ...]:
    return (note,) if (note := uneven_index(data)) else ()


def _alternating(values: Array, axis: int) -> str:
    """The reason for a scale near 0, if neighbours along this axis are clearly anticorrelated."""
    lines = np.moveaxis(values, axis, 0)[:, *[slice(32)] * (values.ndim - 1)]  # a sample suffices
    x = lines - lines.mean()
    r = np.sum(x[1:] * x[:-1]) / (np.sum(x * x) or 1)
    if r > -3 / math.sqrt(x.size):
        return ""
    return (
        f"since neighbouring values have the negative correlation {r:.2f}, which this model cannot "
        "have. Look for an oscillation, or for data that were differenced."
    )


def _close_pair(values: Array, intervals: Array, unit: float, at: Array) -> tuple[str, ...]:
    """A warning if one change is far too large for its interval, by the measure of the others."""
    squares = np.diff(values) ** 2
    usual = np.median(intervals)
    surprise = squares / np.minimum(intervals / usual, 1)
    i = int(np.argmax(surprise))
    if intervals[i] > usual / 30 or surprise[i] <= 100 * np.mean(squares[intervals >= usual]):
        return ()
    return (
        f"times[{at[i]}] and times[{at[i + 1]}] are only {intervals[i] * unit:.3g} apart, but "
        "their values differ far more than that allows, which pulls tau down. If that is "
        "measurement error, replace each such pair by its mean.",
    )


def _increasing(times: ArrayLike, shape: tuple[int, ...]) -> Array:
    at = real_array("times", times)
    if at.shape != shape:
        raise ValueError(f"times has shape {at.shape} but data {shape}; give one time per value")
    if not np.isfinite(at).all():
        raise ValueError("times must be finite; drop the samples whose time is unknown")
    if len(wrong := np.flatnonzero(np.diff(at) <= 0)):
        i = wrong[0] + 1
        if at[i] == at[i - 1]:
            raise ValueError(
                f"times must increase, but times[{i}] = {at[i]:g} is repeated; "
                "keep one value for each time"
            )
        raise ValueError(
            f"times must increase, but times[{i}] = {at[i]:g} follows {at[i - 1]:g}; "
            "sort times and data together, with np.argsort(times)"
        )
    return at


def field(data: ArrayLike, grid: Grid, dt: float) -> Record:
    values, dt = real_array("data", data), positive("dt", dt)
    if values.shape[1:] != grid.shape:
        raise ValueError(
            f"data has shape {values.shape}, which does not match the grid: it must be "
            f"(frames, {', '.join(map(str, grid.shape))}), time first"
        )
    if len(values) < 3 or values[0].size < 3:
        raise ValueError(
            f"data of shape {values.shape} has too few points: a field needs at least 3 frames "
            "and 3 sites. For one site use OU.fit."
        )
    if gaps := int(np.isnan(values).sum()):
        raise ValueError(
            f"data has gaps ({gaps} NaN or masked values), which a fit of a field does not "
            "support. Fit a stretch of complete frames, or one site's series with OU.fit."
        )
    standardised = _standardised(values)
    if (values == values[0]).all():
        raise ValueError("data is constant in time, so there is no tau to fit")
    frames = values.reshape(len(values), -1)
    if (frames == frames[:, :1]).all():
        raise ValueError("data is constant in space, so there is no lam to fit; use OU.fit")
    dx = min(grid._spacing)
    size = max(n * step for n, step in zip(grid.shape, grid._spacing, strict=True))
    across = _alternating(standardised[0], 1 + grid._spacing.index(dx))
    tau = _scale("tau", dt, len(values) - 1.0, _alternating(standardised[0], 0))
    lam = _scale("lam", dx, size / dx, across)
    return Record(*standardised, np.ones(1), [tau, lam], _uneven(data))
