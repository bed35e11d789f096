"""Recognising dates and durations, as objects and as text.

NumPy turns a date into a count of nanoseconds without a word, so every reader of users' numbers
asks here first. No library is imported to recognise its objects.
"""

import datetime
import re
from typing import Any

MONTH_NAME = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"

# Each pattern is matched at the start of a text.
DATE = re.compile(
    rf"""
    \d{{1,4}}([-./])\d\d?\1\d    # 2024-01-31, 31.1.2024 or 1/31/24
    | \d{{4}}-\d\d$              # 2024-01
    | \d.{{0,3}}{MONTH_NAME}     # 31 Jan or 1st Feb
    | {MONTH_NAME}\w*\W+\d       # January 31
    """,
    re.IGNORECASE | re.VERBOSE,
)
CLOCK = re.compile(r"\d\d?:\d\d")
_DURATION = re.compile(r"[\d.]+ ?(days?|h|min|s)\b", re.IGNORECASE)


def is_time(value: Any) -> bool:
    """Whether it is a date or a duration, or an array whose type is one."""
    type_code = getattr(getattr(value, "dtype", None), "kind", None)
    is_numpys = type_code in ("M", "m")  # datetime64 and timedelta64
    is_pythons = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
    is_pandas_period = type(value).__name__ == "Period"
    is_astropys = type(value).__name__ in ("Time", "TimeDelta") and is_from("astropy", value)
    return is_numpys or is_pythons or is_pandas_period or is_astropys or is_from("cftime", value)


def is_from(library: str, value: Any) -> bool:
    """Whether the value's class, or one that it derives from, belongs to this library."""
    return any(kind.__module__.startswith(library) for kind in type(value).__mro__)


def is_time_text(text: str) -> bool:
    """Whether the text begins like a date, a time of day or a duration."""
    return any(pattern.match(text.strip()) for pattern in (DATE, CLOCK, _DURATION))


def time_refusal(name: str) -> ValueError:
    """The error for an argument that holds dates where numbers are needed."""
    return ValueError(
        f"{name} holds dates or durations; turn them into numbers in a unit of your choice, "
        "such as (times - times[0]) / np.timedelta64(1, 'D') for days. A fit also takes unit='D'."
    )
