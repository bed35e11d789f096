"""One series, or several that share their parameters."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array, positive
from stnoise._fitting.data.labels import (
    dates_in_columns,
    dates_of,
    is_pandas,
    other_time_step,
    time_first,
    uneven_index,
    unlike_steps,
    unstacked,
    with_absent_rows,
)
from stnoise._fitting.data.record import (
    Errors,
    Record,
    error_for_each_value,
    known_errors,
    standardised,
    wants_fitted_error,
)
from stnoise._fitting.data.units import in_unit
from stnoise._fitting.parameters import Scale

FEWEST_VALUES = 5  # three parameters, and something left to check them
# Months, and the days on which the clock changes, differ from their mean length by less than these
# shares. So means may overlap by the first, and dates may differ from a given dt by the second.
ALLOWED_OVERLAP, ALLOWED_MISMATCH = 0.1, 0.15
# Times that lie on an even grid count as evenly sampled with gaps if at least this share of the
# intervals is one step.
SINGLE_STEPS = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class Series(Record):
    """The values that are present, with one series after the other in one array."""

    step: float  # the shortest time between two values, in the user's unit
    intervals: Array  # from each value to the next, in steps; infinite from one series to the next
    exposure: float  # the time over which a value is a mean, in steps; 0 for instant values
    possible_exposure: float  # the one to try if the data are to decide, and otherwise 0
    has_times: bool  # whether the user gave times, and not just dt

    # Where each value stood in the user's data. Separate series count as columns.
    shape: tuple[int, ...]
    rows: Array
    columns: Array
    is_table: bool  # whether the user's data were one array

    def time_scale(self) -> Scale:
        """The parameter ``tau``. Its extent is the length of all the series together."""
        steps = float(self.finite_intervals.sum())
        return Scale.between("tau", self.step, self.step * steps, along=0)

    @functools.cached_property
    def finite_intervals(self) -> Array:
        return self.intervals[np.isfinite(self.intervals)]

    @functools.cached_property
    def median_interval(self) -> float:
        return float(np.median(self.finite_intervals))

    @functools.cached_property
    def usual_interval(self) -> float:
        """The median, except that gaps in even sampling do not lengthen it."""
        whole = np.rint(self.finite_intervals)
        on_a_grid = np.allclose(self.finite_intervals, whole, rtol=0, atol=1e-6)
        return 1.0 if on_a_grid and np.mean(whole == 1) > SINGLE_STEPS else self.median_interval

    def elapsed(self) -> Array:
        """Each value's time since the start of its own series."""
        if not self.has_times:
            closest = int(self.intervals.argmin())
            rows_in_a_step = self.rows[closest + 1] - self.rows[closest]
            return self.step / rows_in_a_step * self.rows
        starts_anew = np.append(True, np.isinf(self.intervals))
        running = np.cumsum(np.where(starts_anew, 0, np.append(0, self.intervals)))
        return self.step * (running - np.maximum.accumulate(np.where(starts_anew, running, 0)))

    def laid_out(self, like_values: Array) -> Array:
        table = np.full(self.shape, np.nan)
        table.reshape(len(table), -1)[self.rows, self.columns] = like_values
        return table


class _Samples(NamedTuple):
    """The values that are present, column after column. Each array has an entry for each."""

    values: Array
    times: Array  # the row numbers, if the user gave no times
    errors: Array
    rows: Array
    columns: Array


def read_values(
    data: Any, *, dt: Any, times: Any, unit: str | None, error: Any, average: Any
) -> Series:
    """Check the arguments of `OU.fit`, and make a record of them."""
    data, error = time_first(data, error)
    if times is None:
        data, error = unstacked(data, error)
    several = _separate_series(data)
    if unit is not None and dt is not None:
        dt = in_unit("dt", dt, unit)[()]
    if unit is not None and times is None:
        times = _times_from_index(data, several)
    dt = _checked_sampling(dt, times, unit, average)

    fit_error = wants_fitted_error(error)
    given_error = 0 if fit_error else error
    if several:
        samples, shape = _pooled_samples(data, several, times, given_error, unit)
    else:
        samples, shape = _samples(data, times, given_error, unit)

    intervals = _intervals(samples)
    if times is not None and dt is not None:
        intervals = _reconciled_with_dt(intervals, dt, average)
    shortest = float(intervals.min())
    step = shortest if times is not None else shortest * dt  # without times, intervals count rows

    notes = dates_in_columns(data)
    if times is None:
        for series in several or [data]:
            notes += uneven_index(series) or other_time_step(series, dt, unit)
        notes += unlike_steps(several)

    # Only values that follow each other without a pause are taken for exposures unasked.
    one_step = dt if times is None else step
    is_even = np.median(intervals) <= (1 + ALLOWED_MISMATCH) * shortest

    values, centre, half_range = standardised(samples.values)
    return Series(
        values=values,
        centre=centre,
        half_range=half_range,
        errors=Errors(to_fit=True) if fit_error else known_errors(samples.errors, half_range),
        notes=tuple(dict.fromkeys(notes)),
        step=step,
        intervals=intervals / shortest,
        exposure=dt / step if average else 0.0,
        possible_exposure=one_step / step if average is None and is_even else 0.0,
        has_times=times is not None,
        shape=shape,
        rows=samples.rows,
        columns=samples.columns,
        is_table=not several,
    )


def _separate_series(data: Any) -> list[Any]:
    """The series of a dict or a list. It is empty if the data are one series or one table.

    A list of equally long lists is a table with time first, as NumPy would read it. A list cannot
    be one if its items differ in length, and is not meant as one if they are pandas' series.
    """
    if isinstance(data, Mapping):
        return list(data.values())
    if not (isinstance(data, list | tuple) and data and all(map(_is_sequence, data))):
        return []
    lengths_differ = len({len(item) for item in data}) > 1
    return list(data) if lengths_differ or all(map(is_pandas, data)) else []


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or len(getattr(value, "shape", ())) > 0


def _times_from_index(data: Any, several: list[Any]) -> Any:
    """The dates of the data's index, or a list of each series' dates; None unless all have them."""
    if not several:
        return dates_of(data)
    dates = [dates_of(series) for series in several]
    return None if any(index is None for index in dates) else dates


def _checked_sampling(dt: Any, times: Any, unit: str | None, average: Any) -> Any:
    """Refuse options that contradict each other, and return ``dt`` as a number or None."""
    if not isinstance(average, bool | np.bool_ | None):
        raise ValueError(f"average must be True, False or None, not {average!r}")
    has_neither = dt is None and times is None
    # Beside times, dt is the exposure of means, or a step that the dates are checked against.
    has_both = dt is not None and times is not None and not (average or unit)
    if has_neither or has_both:
        raise ValueError(
            "give either dt, for even sampling, or times; got "
            f"{'neither' if has_neither else 'both'}. For dates in a pandas "
            "index, give the unit that tau is to have, such as unit='D'."
        )
    if average and dt is None:
        raise ValueError("average=True needs dt, the time over which each value is a mean")
    return None if dt is None else positive("dt", dt)


def _samples(
    data: Any, times: Any, error: Any, unit: str | None
) -> tuple[_Samples, tuple[int, ...]]:
    """The samples of one series or one table, and its shape."""
    data, error = time_first(data, error)  # Each of several series has labels of its own.
    table = real_array("data", data)
    if table.ndim not in (1, 2):
        raise ValueError(
            f"data must be one series, or several in columns, but its shape is {table.shape}; "
            "for a field use the fit of GSR, ProductOU or Matern"
        )
    errors = error_for_each_value(error, table.shape)
    if times is None:
        table, errors = (with_absent_rows(array, data) for array in (table, errors))
        row_times = np.arange(len(table), dtype=float)
    else:
        numbers = times if unit is None else in_unit("times", times, unit)
        row_times = _increasing(numbers, len(table))

    # Transposed, so that each column's values follow one another.
    present = ~np.isnan(table.T)
    columns, rows = np.nonzero(np.atleast_2d(present))
    return _Samples(
        table.T[present], row_times[rows], errors.T[present], rows, columns
    ), table.shape


def _pooled_samples(
    data: Any, several: list[Any], times: Any, error: Any, unit: str | None
) -> tuple[_Samples, tuple[int, ...]]:
    """The samples of separate series, and the shape of a table that would hold them as columns."""
    each_times, each_error = (
        _one_for_each("times", times, data),
        _one_for_each("error", error, data),
    )
    parts, longest = [], 0
    for column, series in enumerate(several):
        part, shape = _samples(series, each_times[column], each_error[column], unit)
        if len(shape) != 1:
            raise ValueError("each of several series must have one axis")
        parts.append(part._replace(columns=np.full(len(part.values), column)))
        longest = max(longest, shape[0])
    joined = _Samples(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    return joined, (longest, len(several))


def _one_for_each(name: str, option: Any, data: Any) -> list[Any]:
    """An option of several series, which is one value for all or has an entry for each."""
    if isinstance(option, Mapping):
        if not isinstance(data, Mapping) or option.keys() != data.keys():
            raise ValueError(f"{name} is a dict, so the data must be one with the same keys")
        return [option[key] for key in data]
    if not _is_sequence(option):
        return [option] * len(data)
    if len(option) != len(data):
        raise ValueError(f"there are {len(data)} series, so {name} needs an entry for each of them")
    return list(option)


def _increasing(times: Any, count: int) -> Array:
    """The user's times as numbers, if there are so many and each is later than the one before."""
    at = real_array("times", times)
    if at.shape != (count,):
        raise ValueError(f"times has shape {at.shape} but data {(count,)}; give one time per value")
    if not np.isfinite(at).all():
        raise ValueError("times must be finite; drop the samples whose time is unknown")
    out_of_order = np.flatnonzero(np.diff(at) <= 0) + 1
    if len(out_of_order) == 0:
        return at
    i = out_of_order[0]
    if at[i] == at[i - 1]:
        raise ValueError(
            f"times must increase, but times[{i}] = {at[i]:g} is repeated; "
            "keep one value for each time"
        )
    raise ValueError(
        f"times must increase, but times[{i}] = {at[i]:g} follows {at[i - 1]:g}; "
        "sort times and data together, with np.argsort(times)"
    )


def _intervals(samples: _Samples) -> Array:
    """The time from each value to the next.

    An infinite interval separates two series: after it, an OU process has forgotten everything.
    """
    same_series = np.diff(samples.columns) == 0
    if len(samples.values) < FEWEST_VALUES or not same_series.any():
        raise ValueError(
            f"data has too few points: {len(samples.values)} present, and a fit needs at least "
            f"{FEWEST_VALUES}, with two in one series. Time is the first axis."
        )
    return np.where(same_series, np.diff(samples.times), np.inf)


def _reconciled_with_dt(intervals: Array, dt: float, average: bool) -> Array:
    """The intervals, where the user gave ``dt`` as well as times."""
    shortest = float(intervals.min())
    if average:
        if shortest < (1 - ALLOWED_OVERLAP) * dt:
            raise ValueError(f"means over dt={dt:g} overlap: two are only {shortest:g} apart")
        return np.maximum(intervals, dt)  # the likelihood holds only for means that do not overlap
    if abs(shortest / dt - 1) > ALLOWED_MISMATCH:
        raise ValueError(f"dt is {dt:g}, but the dates are {shortest:g} apart; leave dt out")
    return intervals
