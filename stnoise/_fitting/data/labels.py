"""The labels of pandas' and xarray's objects, and dates as numbers in a unit."""

import datetime
from typing import Any

import numpy as np

from stnoise._checks import Array, choice
from stnoise._dates import is_time

_DAY = 86_400.0
SECONDS = {  # in each unit; years and months have their mean lengths
    "Y": 365.2425 * _DAY,
    "M": 30.436875 * _DAY,
    "W": 7 * _DAY,
    "D": _DAY,
    "h": 3600.0,
    "min": 60.0,
    "m": 60.0,
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}
# Steps count as even if the longest is within this factor of the shortest. That allows for months
# of 28 to 31 days, and for the days on which the clock changes.
EVEN_STEPS = 1.2


def is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def index_of(data: Any, axis: int = 0) -> Any:
    """Pandas' index or xarray's coordinate along an axis; None if there is none."""
    if is_pandas(data):
        return data.axes[axis]
    if hasattr(data, "indexes"):
        return data.indexes.get(data.dims[axis])
    return None


def dates_of(data: Any) -> Any:
    """The index along the first axis if it holds dates, durations or text; otherwise None."""
    index = index_of(data)
    if index is None or len(index) == 0:
        return None
    return index if is_time(index[0]) or isinstance(index[0], str) else None


def require_same_labels(data: Any, error: Any) -> None:
    """Errors go with the values by position, which is wrong if pandas' labels say otherwise."""
    if not (is_pandas(data) and is_pandas(error)):
        return
    if not all(ours.equals(theirs) for ours, theirs in zip(data.axes, error.axes, strict=False)):
        raise ValueError("error and data have different labels; pass error.reindex_like(data)")


def uneven_index(data: Any, axis: int = 0) -> list[str]:
    """A warning, if the index says that rows are absent."""
    index = index_of(data, axis)
    if index is None or len(index) < 3:
        return []
    try:
        # Pandas' dates, durations and periods have a frequency, and offer themselves as integers.
        positions = np.asarray(index.asi8 if hasattr(index, "freq") else index)
        if positions.dtype.kind in "OU":  # Python's dates, or text
            positions = positions.astype("datetime64[us]")
        steps = np.diff(positions.astype(float))
    except (TypeError, ValueError):  # labels that are no positions
        return []
    steps *= np.sign(steps[0])  # a falling index is even too
    if steps.max() > EVEN_STEPS * steps.min():
        return [
            "the data's index is uneven, but the rows are taken as evenly spaced. If rows are "
            "absent, put them back as NaN, with .asfreq() or .reindex(); OU.fit also takes "
            "times=. If the index is no position, pass .to_numpy()."
        ]
    return []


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


def in_unit(name: str, times: Any, unit: str) -> Array:
    """Durations, or the time since the first date. Numbers are taken to be in the unit already."""
    seconds = SECONDS[choice("unit", unit, tuple(SECONDS))]
    if np.ma.is_masked(times):
        raise _unknown_time(name)
    array = np.asarray(times)
    if array.dtype.kind in "OUT":  # text, or objects such as dates with a time zone
        array = _numpy_times(name, array)
    if not is_time(array):
        return array

    time_type = array.dtype.kind  # "M" for dates, and "m" for durations
    resolution, _ = np.datetime_data(array.dtype)
    if resolution in "YM":  # NumPy refuses to divide months or years by a second
        array = array.astype(f"{time_type}8[s]")
    elapsed = array - array.flat[0] if time_type == "M" and array.size else array
    return elapsed / np.timedelta64(1, "s") / seconds


def _numpy_times(name: str, objects: Array) -> Array:
    items = [_python_time(name, item) for item in objects.ravel().tolist()]
    if len({_has_zone(item) for item in items}) > 1:
        raise ValueError(f"{name} mixes dates with and without a time zone; give all of them one")
    return np.array([_numpy_time(item) for item in items]).reshape(objects.shape)


def _python_time(name: str, item: Any) -> Any:
    """Text and pandas' periods become dates."""
    if type(item).__name__ == "Period":
        item = item.to_timestamp()
    if isinstance(item, str):
        is_month = len(item) == len("2020-01")
        try:
            item = datetime.datetime.fromisoformat(f"{item}-01" if is_month else item)
        except ValueError:
            raise ValueError(
                f"{name} holds {item!r}, which is no date like '2020-01-31'. So that days and "
                "months are never swapped, convert it first: pd.to_datetime(..., format=...), or "
                "pd.Timedelta(...) for a duration."
            ) from None
    if item is None or item != item:  # NaN and NaT differ from themselves
        raise _unknown_time(name)
    return item


def _has_zone(item: Any) -> bool:
    return getattr(item, "tzinfo", None) is not None


def _numpy_time(item: Any) -> Any:
    if _has_zone(item):
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    if hasattr(item, "to_numpy"):  # pandas' own types keep their nanoseconds this way
        return item.to_numpy()
    if isinstance(item, datetime.date):
        return np.datetime64(item, "us")
    return np.timedelta64(item) if isinstance(item, datetime.timedelta) else item


def _unknown_time(name: str) -> ValueError:
    return ValueError(f"{name} must be finite; drop the samples whose time is unknown")
