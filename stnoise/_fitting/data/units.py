"""Dates, durations and quantities as numbers in a unit. No library is imported for its objects."""

import datetime
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array, choice
from stnoise._dates import is_from, is_time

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
# The years of climate models' calendars, in days. The others have the ordinary mean length.
_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def in_unit(name: str, times: Any, unit: str) -> Array:
    """Durations, or the time since the first date. Numbers are taken to be in the unit already."""
    seconds = SECONDS[choice("unit", unit, tuple(SECONDS))]
    if np.ma.is_masked(times):
        raise _unknown_time(name)
    if is_from("astropy", times) and (elapsed := _astropy_seconds(name, times)) is not None:
        return elapsed / seconds
    array = np.asarray(times)
    if array.size and is_from("cftime", first := array.flat[0]):
        if unit in ("Y", "M") and first.calendar in _YEARS:
            seconds *= _YEARS[first.calendar] * _DAY / SECONDS["Y"]
        array = np.array([date - first for date in array.flat]).reshape(array.shape)
    if array.dtype.kind in "OUT":  # text, or objects such as dates with a time zone
        array = _numpy_times(name, array)
    if not is_time(array):
        return array

    time_type = array.dtype.kind  # "M" for dates, and "m" for durations
    resolution, _ = np.datetime_data(array.dtype)
    if resolution in "YM":  # NumPy refuses to divide months or years by a second
        array = array.astype(f"{time_type}8[s]")
    second = np.timedelta64(1, "s")
    if time_type == "m" or not array.size:
        return array / second / seconds
    # Nanoseconds overflow beyond 292 years, so the whole seconds are subtracted on their own.
    whole = array.astype("datetime64[s]")
    fraction = (array - whole) / second
    return ((whole - whole.flat[0]) / second + (fraction - fraction.flat[0])) / seconds


def _astropy_seconds(name: str, times: Any) -> Array | None:
    """Of a Time, a TimeDelta or a Quantity. It is None for an array without a unit."""
    if type(times).__name__ == "Time":
        times = times - times.ravel()[0]
    if type(times).__name__ == "TimeDelta":
        return real_array(name, times.to_value("sec"))
    if getattr(times, "unit", None) is None:
        if np.any(getattr(times, "mask", False)):
            raise _unknown_time(name)
        return None
    if not times.unit.is_equivalent("s"):
        raise ValueError(f"{name} is in {times.unit.to_string()!r}, which is no unit of time")
    return real_array(name, times) * times.unit.to("s")


def in_unit_of(data: Any, error: Any) -> Any:
    """The error in the data's unit, if both are astropy's quantities."""
    data_unit, error_unit = (
        getattr(each, "unit", None) if is_from("astropy", each) else None for each in (data, error)
    )
    if data_unit is None or error_unit is None:
        return error
    if not error_unit.is_equivalent(data_unit):
        raise ValueError(f"error is in {str(error_unit)!r} but data in {str(data_unit)!r}")
    return real_array("error", error) * error_unit.to(data_unit)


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
