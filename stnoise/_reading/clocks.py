"""Make the times run on, where a clock was changed or a two-digit year starts over."""

import datetime
import re

import numpy as np
import pandas as pd

from stnoise._checks import Array

_HOUR = np.timedelta64(1, "h")
_REMARK = "The clock was put back or forward, so all times are given by the clock of the first row."
_SUMMER_AND_WINTER = r"(\w+)DT \1ST|(\w+)S([TZ]) \2\3|BST GMT"  # EDT EST, or CEST CET
_MONTHS = 2, 3, 4, 9, 10, 11  # in which clocks change, in either hemisphere
_NIGHT = 5  # hours from the last hour of Saturday, in which they change
_OTHER_SEASON = range(4, 9)  # the months from putting the clock back to putting it forward
_HALF_CENTURY = 50
# The seconds after which a time starts over, by the largest unit that its format has.
_TURNS = {"%[djmbBUW]": 365 * 86_400, "%[HI]": 86_400, "%M": 3600, "": 60}


def without_summer_time(dates: Array, zones: Array, remarks: list[str]) -> Array:
    """Undo the changes that the names of the time zone show. A single name is ignored."""
    names = sorted(set(zones) - {""})
    if len(names) < 2:
        return dates
    if not re.fullmatch(_SUMMER_AND_WINTER, " ".join(names)):
        raise ValueError(
            f"its times are in the zones {', '.join(names[:9])}. Replace each name by its offset "
            "from UTC, such as -05:00"
        )
    is_summer = (zones == names[0]).astype(int)
    remarks.append(_REMARK)
    return dates - (is_summer - is_summer[(zones != "").argmax()]) * _HOUR


def without_repeated_hours(dates: Array, remarks: list[str]) -> Array:
    """Undo the changes that an hour which appears twice shows.

    Nothing is changed unless that explains every step back in time. A missing hour alone could
    just as well be a gap.
    """
    if dates[-1] < dates[0]:
        return without_repeated_hours(dates[::-1], remarks)[::-1]
    steps = np.diff(dates)
    is_back = steps <= 0 * _HOUR
    if not is_back.any():
        return dates

    later = pd.DatetimeIndex(dates[1:] + _HOUR)
    may_change = (later.day_name() == "Sunday") & (later.hour <= _NIGHT) & later.month.isin(_MONTHS)
    usual = np.median(steps)
    # A row that is merely written twice also makes a step of 0, unless the steps are an hour.
    put_back = may_change & (abs(steps + _HOUR - usual) <= usual / 2) & (steps > -_HOUR)
    if (is_back & ~put_back).any():
        return dates
    months_apart = (later.month - later.month[is_back.argmax()]) % 12
    skips_an_hour = abs(steps - _HOUR - usual) <= usual / 2
    put_forward = may_change & skips_an_hour & months_apart.isin(_OTHER_SEASON)
    remarks.append(_REMARK)
    return dates + np.append(0, np.cumsum(is_back) - np.cumsum(put_forward)) * _HOUR


def in_their_century(dates: Array, remarks: list[str]) -> Array:
    """Complete two-digit years, so that each row stays close in time to the one before.

    The latest of them is put as late as it can be without lying beyond next year. ``strptime``
    alone puts 68 into 2068 and 69 into 1969, which would tear a record apart.
    """
    known = ~np.isnat(dates)
    if not known.any():
        return dates
    months = dates[known].astype("datetime64[M]")
    years = months.astype(int) // 12 + 1970
    running = np.unwrap(years, period=100)  # 99 to 00 is a step of 1
    steps = np.diff(running)
    if (steps < 0).any() and (steps > 0).any() and np.ptp(running) >= _HALF_CENTURY:
        raise ValueError(
            "its years have two digits and are not in order, so their centuries are unclear; sort "
            "the rows, or write four digits"
        )
    next_year = datetime.date.today().year + 1
    completed = running + 100 * ((next_year - running.max()) // 100)
    dates[known] = months + 12 * (completed - years) + (dates[known] - months)
    remarks.append("The years have two digits, so their century is assumed.")
    return dates


def with_turns(dates: Array, form: str, remarks: list[str]) -> Array:
    """Let times without a year go on, wherever they start over as a clock does at midnight."""
    known = ~np.isnat(dates)
    turns = np.cumsum(np.diff(dates[known], prepend=dates[known][:1]) < np.timedelta64(0, "s"))
    if 3 * turns.max(initial=0) > len(turns):
        raise ValueError("its dates have no year, and are not in order; sort the rows")
    seconds = next(seconds for codes, seconds in _TURNS.items() if re.search(codes, form))
    dates[known] += turns * np.timedelta64(seconds, "s")
    remarks.append("The times have no year, so they are counted from the start of 1900.")
    return dates
