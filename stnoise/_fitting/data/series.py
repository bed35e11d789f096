"""One series, or several that share their parameters."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stnoise._arrays import real_array, uneven_index
from stnoise._checks import Array, positive
from stnoise._fitting.data.base import (
    alternating,
    error_array,
    same_labels,
    scale,
    standardised,
    with_errors,
)
from stnoise._fitting.data.labels import in_unit, index_of
from stnoise._fitting.parameters import Record

FEWEST = 5  # values in a series: three parameters, and something left to check them


class _Table(NamedTuple):
    """Series in columns. ``times`` is in steps, if the user gave none."""

    values: Array
    times: Array
    errors: Array


def series(
    data: Any, dt: Any, times: Any, unit: Any = None, error: Any = 0, average: Any = False
) -> Record:
    if not isinstance(average, bool | np.bool_):
        raise ValueError(f"average must be True or False, not {average!r}")
    parts = _separate(data)
    if unit is not None:
        dt = dt if dt is None else in_unit("dt", dt, unit)[()]
        indexes = [index_of(part) for part in parts or [data]]
        if times is None and all(index is not None for index in indexes):
            times = indexes if parts else indexes[0]
    if (dt is None and times is None) or not (dt is None or times is None or average or unit):
        got = "neither" if dt is None else "both"
        raise ValueError(
            f"give either dt, for even sampling, or times; got {got}. For dates in a pandas "
            "index, give the unit that tau is to have, such as unit='D'."
        )
    if average and dt is None:
        raise ValueError("average=True needs dt, the time over which each value is a mean")
    dt, known = dt if dt is None else positive("dt", dt), 0 if isinstance(error, str) else error
    each = [_one_each(*x, data) for x in (("times", times), ("error", known))] if parts else []
    given = zip(parts, *each, strict=True) if parts else [(data, times, known)]
    whole = _joined([_table(x, t, e, unit) for x, t, e in given], bool(parts))

    present = ~np.isnan(whole.values)
    at, own = whole.times.T[present.T], np.nonzero(np.atleast_2d(present.T))[0]
    intervals = np.where(np.diff(own) == 0, np.diff(at), np.inf)
    if len(at) < FEWEST or np.isinf(intervals).all():
        raise ValueError(
            f"data has too few points: {len(at)} present, and a fit needs at least {FEWEST}, "
            "with two in one series. Time is the first axis."
        )
    step = dt if times is None else 1.0
    if average and times is not None:
        if intervals.min() < 0.9 * dt:  # months, and days on which the clock changes, come close
            raise ValueError(
                f"means over dt={dt:g} overlap: two are only {intervals.min():g} apart"
            )
        intervals = np.maximum(intervals, dt)
    shortest = float(intervals.min())
    if times is not None and dt is not None and not average and abs(shortest / dt - 1) > 0.15:
        raise ValueError(f"dt is {dt:g}, but the dates are {shortest:g} apart; leave dt out")
    intervals /= shortest
    values, centre, spread = standardised(whole.values.T[present.T])
    extent = float(intervals[np.isfinite(intervals)].sum())
    tau = scale("tau", step * shortest, extent, alternating(values, 0))
    notes = [_alike_columns(whole.values) if not parts else None]
    if times is None:
        notes += [*set(map(uneven_index, parts or [data])), _unlike_steps(parts)]
    elif (
        pair := isinstance(known, int | float)
        and error == 0
        and _close_pair(values, intervals, shortest, present)
    ):
        notes, tau = (
            [*notes, pair],
            tau._replace(doubt="because of the values that are too close in time."),
        )
    window = dt / step / shortest if average else 0.0
    record = Record(values, centre, spread, intervals, [tau], tuple(filter(None, notes)))
    record = record._replace(window=window, present=present)
    return with_errors(record, error if isinstance(error, str) else whole.errors.T[present.T])


def _separate(data: Any) -> list[Any]:
    """The series of a dict, or of a list that cannot be rows: of pandas series, or ragged."""
    if isinstance(data, Mapping):
        return list(data.values())
    if isinstance(data, list | tuple) and data and all(map(_is_many, data)):
        ragged = len(set(map(len, data))) > 1
        return list(data) if ragged or all(hasattr(part, "iloc") for part in data) else []
    return []


def _is_many(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or len(getattr(value, "shape", ())) > 0


def _one_each(name: str, value: Any, data: Any) -> list[Any]:
    count = len(data)
    if isinstance(value, Mapping):
        if not isinstance(data, Mapping) or value.keys() != data.keys():
            raise ValueError(f"{name} is a dict, so the data must be one with the same keys")
        return [value[key] for key in data]
    if _is_many(value) and len(value) != count:
        raise ValueError(f"there are {count} series, so {name} needs an entry for each of them")
    return list(value) if _is_many(value) else [value] * count


def _table(data: Any, times: Any, error: Any, unit: str | None) -> _Table:
    values = real_array("data", data)
    same_labels(data, error)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"data must be one series, or several in columns, but its shape is {values.shape}; "
            "for a field use the fit of GSR, ProductOU or Matern"
        )
    at: Array = np.arange(len(values), dtype=float)
    if times is not None:
        at = _increasing(times if unit is None else in_unit("times", times, unit), at.shape)
    return _Table(values, error_array(at, values.shape), error_array(error, values.shape))


def _joined(tables: list[_Table], as_columns: bool) -> _Table:
    """Separate series become columns, filled up with gaps."""
    if not as_columns:
        return tables[0]
    if any(table.values.ndim != 1 for table in tables):
        raise ValueError("each of several series must have one axis")
    whole = np.full((3, max(len(table.values) for table in tables), len(tables)), np.nan)
    for column, table in enumerate(tables):
        whole[:, : len(table.values), column] = table
    return _Table(*whole)


def _unlike_steps(parts: list[Any]) -> str | None:
    indexes = [index for index in map(index_of, parts) if index is not None and len(index) > 1]
    steps = [np.diff(in_unit("index", i[:2], "s"))[0] for i in indexes if not isinstance(i[0], str)]
    if not steps or max(steps) <= 1.2 * min(steps):
        return None
    return (
        "the series' dates have different steps, but all are taken as dt. Give unit= in its place."
    )


def _alike_columns(values: Array) -> str | None:
    if values.ndim == 1 or values.shape[1] < 2:
        return None
    changes = np.nan_to_num(np.diff(values / np.nanmax(np.abs(values)), axis=0))
    products = changes[:, 1:] * changes[:, :-1]
    if products.sum() <= 6 * math.sqrt(np.sum(products**2)):
        return None
    return (
        "neighbouring columns move together, but are taken as independent series. If each row is "
        "a series, transpose the data. If they are a field, use a field model's fit."
    )


def _close_pair(values: Array, intervals: Array, unit: float, present: Array) -> str | None:
    """A warning if one change is far too large for its interval, by the measure of the others."""
    squares = np.diff(values) ** 2
    usual = np.median(intervals[np.isfinite(intervals)])
    surprise = squares / np.minimum(intervals / usual, 1)
    i = int(np.argmax(surprise))
    if intervals[i] > usual / 30 or surprise[i] <= 100 * np.mean(squares[intervals >= usual]):
        return None
    at = np.nonzero(present.T)[-1]
    return (
        f"times[{at[i]}] and times[{at[i + 1]}] are only {intervals[i] * unit:.3g} apart, but "
        "their values differ far more than that allows, which pulls tau down. If that is "
        "measurement error, replace each such pair by its mean, or give error=."
    )


def _increasing(times: Any, shape: tuple[int, ...]) -> Array:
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
