"""What the labels of pandas' and xarray's objects say about their axes."""

import math
import re
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._dates import is_from, is_time
from stnoise._fitting.data.units import SECONDS, in_unit, in_unit_of
from stnoise._machine import fits_in_memory

# Steps in time count as even if the longest is within this factor of the shortest. That allows for
# months of 28 to 31 days, and for the days on which the clock changes.
EVEN_STEPS = 1.2
# Plain coordinates are often rounded, or stored as float32. They may be off by this factor.
ROUNDED = 1.05

_TIME_NAME = re.compile(r"t|frames?|(.*[_ ])?(time|date)s?([_ ].*|step|stamp|time)?", re.IGNORECASE)
_OTHER_LABELS = "error and data have different labels; pass error.reindex_like(data)"


def is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def _is_xarray(data: Any) -> bool:
    return is_from("xarray", data) and hasattr(data, "coords") and hasattr(data, "dtype")


def _holds_times(index: Any) -> bool:
    return index is not None and len(index) > 0 and is_time(index[0])


def index_of(data: Any, axis: int = 0) -> Any:
    """Pandas' index or xarray's coordinate along an axis; None if there is none."""
    if is_pandas(data):
        index = data.axes[axis]
    elif _is_xarray(data):
        dimension = data.dims[axis]
        # The dates need not be the dimension's own coordinate.
        along_it = [each for each in data.coords.values() if each.dims == (dimension,)]
        indexes = [data.indexes.get(dimension), *(each.to_index() for each in along_it)]
        index = next(filter(_holds_times, indexes), indexes[0])
    else:
        return None
    return index if getattr(index, "nlevels", 1) == 1 else _positions_in_levels(index)


def _time_level(index: Any) -> int | None:
    """The level of a MultiIndex that holds dates, or else is named like a time."""
    levels = range(index.nlevels)
    with_dates = [level for level in levels if _holds_times(index.levels[level])]
    named = [level for level in levels if _TIME_NAME.fullmatch(str(index.names[level]))]
    return next(iter(with_dates + named), None)


def _positions_in_levels(index: Any) -> Any:
    """A plain index that stands for a MultiIndex, or None."""
    level = _time_level(index)
    if level is not None:
        return index.get_level_values(level)
    names = [str(name).lower() for name in index.names[-2:]]
    if names == ["year", "month"] and all(each.dtype.kind in "iu" for each in index.levels[-2:]):
        return 12 * index.get_level_values(-2) + index.get_level_values(-1)
    varying = [level for level in range(index.nlevels) if len(index.unique(level)) > 1]
    return index.get_level_values(varying[0]) if len(varying) == 1 else None


def dates_of(data: Any) -> Any:
    """The index along the first axis if it holds dates, durations or text; otherwise None."""
    index = index_of(data)
    if index is None or len(index) == 0:
        return None
    return index if is_time(index[0]) or isinstance(index[0], str) else None


def time_first(data: Any, error: Any) -> tuple[Any, Any]:
    """The data with time as their first axis, and the errors arranged and scaled like them."""
    error = in_unit_of(data, error)
    if _is_xarray(data) and _is_xarray(error) and set(error.dims) <= set(data.dims):
        for dimension in error.indexes.keys() & data.indexes.keys():
            if not error.indexes[dimension].equals(data.indexes[dimension]):
                raise ValueError(_OTHER_LABELS)
        error = error.broadcast_like(data).transpose(*data.dims).to_numpy()
    if is_pandas(data) and is_pandas(error):
        # Errors go with the values by position, which is wrong if the labels say otherwise.
        pairs = zip(data.axes, error.axes, strict=False)
        if not all(ours.equals(theirs) for ours, theirs in pairs):
            raise ValueError(_OTHER_LABELS)

    # A pandas table is never turned, since its columns may be series that begin on those dates.
    axis = _time_axis(data) if _is_xarray(data) else 0
    if axis == 0:
        return data, error
    if np.shape(error) == data.shape:
        error = np.moveaxis(np.asanyarray(error), axis, 0)
    return data.transpose(data.dims[axis], ...), error


def _time_axis(data: Any) -> int:
    """The axis of an xarray object that has dates, or else is named like a time.

    The first axis stays the time if it shows either sign, or if no axis does.
    """
    axes = range(data.ndim)
    with_dates = [axis for axis in axes if _holds_times(index_of(data, axis))]
    named = [axis for axis in axes if _TIME_NAME.fullmatch(str(data.dims[axis]))]
    candidates = with_dates + named
    return candidates[0] if candidates and 0 not in candidates else 0


def dates_in_columns(data: Any) -> list[str]:
    """A warning, if a pandas table seems to have its time across and not down."""
    is_table = is_pandas(data) and data.ndim == 2
    if is_table and _holds_times(index_of(data, 1)) and not _holds_times(index_of(data, 0)):
        return [
            "the table's columns are dates, but its rows are taken as the time. "
            "If time runs across, pass data.T, and otherwise .to_numpy()."
        ]
    return []


def unstacked(data: Any, error: Any) -> tuple[Any, Any]:
    """A pandas series in which several stations' records are stacked becomes a dict of those."""
    if not (is_pandas(data) and data.ndim == 1 and data.index.nlevels > 1):
        return data, error
    level = _time_level(data.index)
    if level is None or data.index.get_level_values(level).is_unique:
        return data, error
    others = [other for other in range(data.index.nlevels) if other != level]
    groups = data.groupby(level=others if len(others) > 1 else others[0], dropna=False).indices
    if np.shape(error) == data.shape:
        error = {key: np.asarray(error)[rows] for key, rows in groups.items()}
    return {key: data.iloc[rows] for key, rows in groups.items()}, error


def _steps(index: Any) -> tuple[Array, bool] | None:
    """The steps between an index's positions, and whether they are times in seconds.

    They are None if the labels are no positions. A falling index has positive steps too.
    """
    if index is None or len(index) < 2:
        return None
    are_times = is_time(index[0]) or isinstance(index[0], str)
    try:
        if isinstance(index[0], str):
            index = np.asarray(index).astype("datetime64[us]")
        elif hasattr(index, "to_timestamp"):  # pandas' periods
            index = index.to_timestamp()
        elif getattr(index, "tz", None) is not None:
            index = index.tz_convert(None)
        steps = np.diff(in_unit("index", index, "s") if are_times else np.asarray(index, float))
    except (TypeError, ValueError):
        return None
    return steps * (np.sign(steps[0]) or 1), are_times


def _row_numbers(steps: Array) -> Array | None:
    """Each row's place on an even grid, if most steps are one step of it and the rest are more."""
    usual = np.median(steps)
    is_single = (steps <= EVEN_STEPS * usual) & (usual <= EVEN_STEPS * steps)
    if not (steps.min() > 0 and is_single.mean() > 0.5):
        return None
    in_steps = steps / steps[is_single].mean()  # months need their mean
    whole = np.rint(in_steps)
    is_on_grid = whole.min() == 1 and np.abs(in_steps - whole).max() <= EVEN_STEPS - 1
    return np.cumsum([0, *whole]).astype(int) if is_on_grid else None


def with_absent_rows(array: Array, data: Any, axis: int = 0) -> Array:
    """An array of the data's shape, with a row of NaN for each one that the data's index skips."""
    found = _steps(index_of(data, axis))
    rows = None if found is None else _row_numbers(found[0])
    if rows is None or rows[-1] == len(rows) - 1:
        return array
    by_row = np.moveaxis(array, axis, 0)
    shape = int(rows[-1]) + 1, *by_row.shape[1:]
    remedy = "If the index is no position, pass .to_numpy()."
    fits_in_memory(math.prod(shape), "Putting back the rows that the index skips", remedy)
    filled = np.full(shape, np.nan)
    filled[rows] = by_row
    return np.moveaxis(filled, 0, axis)


def uneven_index(data: Any, axis: int = 0) -> list[str]:
    """A warning, if the index is uneven in a way that `with_absent_rows` cannot mend."""
    found = _steps(index_of(data, axis))
    if found is None:
        return []
    steps, are_times = found
    if not steps.max() > EVEN_STEPS * steps.min() or _row_numbers(steps) is not None:
        return []
    shortest, longest = (_in_words(step, are_times) for step in (steps.min(), steps.max()))
    return [
        f"the data's index is uneven, with steps from {shortest} to {longest}, but the rows are "
        "taken as evenly spaced. If rows are absent, put them back as NaN, with .asfreq() or "
        ".reindex(); OU.fit also takes times=. If the index is no position, pass .to_numpy()."
    ]


def _in_words(step: float, is_seconds: bool) -> str:
    if not is_seconds:
        return f"{step:.4g}"
    unit = next((unit for unit in ("D", "h", "min") if abs(step) >= SECONDS[unit]), "s")
    return f"{step / SECONDS[unit]:.4g} {unit}"


def _only_counts(index: Any, steps: Array) -> bool:
    """Whether an index merely numbers the rows, as pandas' does by default."""
    is_whole = index.dtype.kind in "iu"
    return type(index).__name__ == "RangeIndex" or (is_whole and np.median(steps) == 1)


def step_of_dates(data: Any, unit: str) -> float | None:
    """The usual step between the dates along the first axis, or None if there are no dates."""
    dates = dates_of(data)
    if dates is None or len(dates) < 2:
        return None
    steps = np.abs(np.diff(in_unit("the data's index", dates, unit)))
    rows = _row_numbers(steps)
    return float(np.median(steps) if rows is None else steps.sum() / rows[-1])


def other_time_step(data: Any, dt: float, unit: str | None) -> list[str]:
    """A warning, if the labels of the first axis are not `dt` apart."""
    index = index_of(data)
    found = _steps(index)
    if found is None:
        return []
    steps, are_times = found
    step = float(np.median(steps))
    if not are_times:
        if _only_counts(index, steps) or _are_alike(step, dt, ROUNDED):
            return []
        return [
            f"the data's times are {step:.4g} apart, but dt is {dt:.4g}, and tau follows dt. "
            f"Give dt={step:.4g}, or pass .to_numpy() if you mean another unit."
        ]
    # Without a unit, dt may be in any of them, or count the steps.
    lengths = [SECONDS[unit]] if unit else [*SECONDS.values(), step]
    if any(_are_alike(step / length, dt, EVEN_STEPS) for length in lengths):
        return []
    given = f"{dt:.4g} {unit or ''}".strip()
    return [
        f"the data's dates are {_in_words(step, True)} apart, but dt is {given}, and "
        "tau follows dt. Leave dt out, and give the unit that tau is to have, such as unit='D'."
    ]


def other_spacing(data: Any, spacing: tuple[float, ...]) -> list[str]:
    """A warning for each axis in space whose coordinates are not the grid's dx apart."""
    warnings = []
    for axis, dx in enumerate(spacing, start=1):
        index = index_of(data, axis)
        found = _steps(index)
        if found is None or found[1]:
            continue
        steps, _ = found
        name = f"{data.dims[axis]!r}" if _is_xarray(data) else "the columns"
        if steps.max() > ROUNDED * steps.min():
            warnings.append(
                f"the coordinates of {name} are uneven, with steps from {steps.min():.4g} to "
                f"{steps.max():.4g}, but the sites are taken as dx = {dx:.4g} apart. Put absent "
                "sites back as NaN with .reindex(), or pass .to_numpy() if they are no positions."
            )
        elif not _only_counts(index, steps) and not _are_alike(steps.mean(), dx, ROUNDED):
            warnings.append(
                f"the coordinates of {name} are {steps.mean():.4g} apart, but the grid's dx is "
                f"{dx:.4g}, and lam follows dx. Give the grid that spacing, or pass .to_numpy() if "
                "you mean another unit."
            )
    return warnings


def falling_labels(data: Any, axes: int) -> list[str]:
    """The names of the axes whose labels run backwards, as latitudes often do."""
    names = []
    for axis in range(axes):
        index = index_of(data, axis)
        if _steps(index) is not None and np.asarray(index)[-1] < np.asarray(index)[0]:
            names.append(
                repr(data.dims[axis]) if _is_xarray(data) else ("the rows", "the columns")[axis]
            )
    return names


def _are_alike(one: float, other: float, factor: float) -> bool:
    return other / factor <= one <= other * factor


def unlike_steps(several: list[Any]) -> list[str]:
    """A warning, if the dates of several series begin with different steps."""
    first_steps = []
    for dates in map(dates_of, several):
        if dates is not None and len(dates) > 1 and not isinstance(dates[0], str):
            first, second = in_unit("index", dates[:2], "s")
            first_steps.append(second - first)
    if first_steps and max(first_steps) > EVEN_STEPS * min(first_steps):
        return [
            "the series' dates have different steps, but all are taken as dt. "
            "Give unit= in its place."
        ]
    return []
