"""Dates and durations as numbers in a unit."""

import datetime
from typing import Any

import numpy as np

from stnoise._checks import Array, choice
from stnoise._dates import is_time

_DAY = 86_400.0
SECONDS = {"Y": 365.2425 * _DAY, "M": 30.436875 * _DAY, "W": 7 * _DAY, "D": _DAY, "h": 3600.0}
SECONDS |= {"min": 60.0, "m": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def index_of(data: Any) -> Any:
    """The dates or durations along the first axis of a pandas or xarray object, or None."""
    index = data.index if hasattr(data, "iloc") else None
    if hasattr(data, "indexes"):
        index = data.indexes.get(data.dims[0])
    dated = index is not None and len(index) and (is_time(index[0]) or isinstance(index[0], str))
    return index if dated else None


def in_unit(name: str, times: Any, unit: str) -> Array:
    """Durations, or the time since the first date. Numbers are taken to be in the unit already."""
    seconds = SECONDS[choice("unit", unit, tuple(SECONDS))]
    if np.ma.is_masked(times):
        raise ValueError(f"{name} must be finite; drop the samples whose time is unknown")
    array = np.asarray(times)  # dates with a time zone become objects
    if array.dtype.kind in "OUT":
        items = [_moment(name, item) for item in array.ravel().tolist()]
        if len({zoned for _, zoned in items}) > 1:
            raise ValueError(
                f"{name} mixes dates with and without a time zone; give all of them one"
            )
        array = np.array([item for item, _ in items]).reshape(array.shape)
    if array.dtype.kind not in "Mm":
        return array
    if np.datetime_data(array.dtype)[0] in "YM":
        array = array.astype(f"{array.dtype.kind}8[s]")
    elapsed = array - array.flat[0] if array.dtype.kind == "M" and array.size else array
    return elapsed / np.timedelta64(1, "s") / seconds


def _moment(name: str, item: Any) -> tuple[Any, bool]:
    """The item for NumPy, and whether it had a time zone."""
    item = item.to_timestamp() if type(item).__name__ == "Period" else item
    if isinstance(item, str):
        try:
            item = datetime.datetime.fromisoformat(f"{item}-01" if len(item) == 7 else item)
        except ValueError:
            raise ValueError(
                f"{name} holds {item!r}, which is no date like '2020-01-31'. So that days and "
                "months are never swapped, convert it first: pd.to_datetime(..., format=...), or "
                "pd.Timedelta(...) for a duration."
            ) from None
    if item != item or item is None:
        raise ValueError(f"{name} must be finite; drop the samples whose time is unknown")
    if zoned := getattr(item, "tzinfo", None) is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    if hasattr(item, "to_numpy"):  # pandas' own keep their nanoseconds
        return item.to_numpy(), zoned
    if isinstance(item, datetime.date):
        return np.datetime64(item, "us"), zoned
    return np.timedelta64(item) if isinstance(item, datetime.timedelta) else item, zoned
