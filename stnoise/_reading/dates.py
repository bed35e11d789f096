"""From text to dates.

A cell is split into its day and its time of day. The days are tried in every form of `FORMS`, and
the form that reads the most of them wins. If two do equally well but disagree, the user must pick.

Python's own ``strptime`` reads them, because pandas 2 holds no date before 1677.
"""

import contextlib
import datetime
import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from stnoise._checks import Array
from stnoise._dates import MONTH_NAME
from stnoise._reading.cells import Cells, convert
from stnoise._reading.clocks import in_their_century, with_turns, without_summer_time

# The forms of a day, after `_SPELLINGS` have been applied. Those with a name may be rivals, and the
# option `dates` chooses among them by that name. A new form must also match "date" in `cells.py`,
# so that its column is recognised.
FORMS = {
    "": [
        *("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%G W%V %u", "%Y D%j"),
        *("%Y %m", "%Y M%m", "%Y %b", "%m %Y", "%b %Y", "%b %y"),  # months
    ],
    "day first": ["%d %m %Y", "%d %m %y", "%d %b %y"],
    "month first": ["%m %d %Y", "%m %d %y", "%b %d %y"],
    "year first": ["%y %m %d", "%y %m", "%y D%j", "%y %b %d"],
}
_ONLY_IF_CHOSEN = "%y %b %d"  # By custom, 01-Jan-20 has the day first.
# Replacements that bring each day into one spelling, in this order. They also turn what `strptime`
# does not know, such as a quarter, into the day or the month at which it starts.
_SPELLINGS: list[tuple[str, Any]] = [
    (r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", ""),  # Monday 5 May: 5 May
    (r"(?<=\d)(st|nd|rd|th)\b", ""),  # 1st: 1
    (rf"{MONTH_NAME}[a-z]*", r" \1 "),  # 5September: 5 Sep
    (r"^(\d{4})(\d\d)(\d\d)?\b", r"\1 \2 \3"),  # 20240131: 2024 01 31
    (r"(?<=\d)(?=[MQW]\d)", " "),  # 2024Q1: 2024 Q1
    (r"[-./,' ]+", " "),  # From here on, single spaces separate the parts.
    (r"^ ?(Q\d) (\d{4})", r"\2 \1"),  # Q3 2024: 2024 Q3
    (r"Q([1-4])\b", lambda quarter: str(3 * int(quarter[1]) - 2)),  # 2024 Q3: 2024 7
    (r"(W\d\d?) *$", r"\1 1"),  # A week starts on its first day.
]

_CLOCK = re.compile(
    rf"""
    (?: (?<=\d) \ ?T                                     # after a T,
      | (?<=^\d{{8}}) \ ? | (?<=^\d{{4}}-\d\d-\d\d) \s      # after 20240131 or 2024-01-31,
      | [ ,_]+ (?= \d\d? (?: : | \ ?[ap]m\b ) )          # as in 12:30 or 1 pm,
      | (?<=\d) \ (?= \d\d? \.\d\d\.\d\d (?!\d) ) )      # or as in 12.30.00
    (?P<hour> 2[0-4] | [01]?\d )
    (?: (?: : | (?=\d\d) | \.(?=\d\d\.) ) (?P<minute> [0-5]?\d )
        (?: [:.]? (?P<second> [0-6]?\d (?: [.,]\d+ )? ) )? )?
    (?: \ ? (?P<half> [ap] ) \.?m\b\.? )?
    (?: \ ? (?P<zone> (?!{MONTH_NAME}) (?-i: [A-Z]{{3,5}} | Z | UT ) | utc | gmt ) )?
    (?: \ ? (?P<offset> \+\d\d | -0\d | -1[0-2] ) :? (?P<offset_minutes> \d\d )? )?
    (?![^ ,])
    """,
    re.IGNORECASE | re.VERBOSE,
)
_FIRST_DAYS = 10  # A form is tried only if it reads one of these. Some may be units or notes.


def read_dates(cells: Cells, order: str, remarks: list[str]) -> Array:
    """Each cell's date, or NaT. `order` is a name in `FORMS`, and may be empty."""
    parts = convert(cells, _split, [("day", object), ("seconds", float), ("zone", object)])
    days = pd.Series(convert(pd.Series(parts["day"]), _respelt, object), dtype=object)
    first_days = days.unique()[:_FIRST_DAYS]

    readings = {}
    for name, forms in FORMS.items():
        for form in forms:
            is_ruled_out = order and name and name != order
            is_unasked = form == _ONLY_IF_CHOSEN and not order
            if not (is_ruled_out or is_unasked) and any(_parse(day, form) for day in first_days):
                readings[name, form] = _in_form(days, form)
    if not readings:
        return np.full(len(cells), np.datetime64("NaT", "us"))

    fewest = min(np.isnat(dates).sum() for dates in readings.values())
    best = {key: dates for key, dates in readings.items() if np.isnat(dates).sum() == fewest}
    (_, form), dates = next(iter(best.items()))
    example = cells.iloc[np.isnat(dates).argmin()]
    if not all(np.array_equal(dates, rival, equal_nan=True) for rival in best.values()):
        doubt = (
            "has a year of two digits" if "%y" in form else "could have the day or the month first"
        )
        options = " or ".join(f"dates={name!r}" for name, _ in best)
        raise ValueError(f"{example} {doubt}; set {options}")
    if form == "%b %y" and _may_be_days(first_days):
        as_year = re.sub(r"\d+", "%y", re.sub("[A-Za-z]+", "%b", example))
        raise ValueError(
            f"the number in {example} could be a year or a day; set dates={as_year!r} for a year, "
            f"or dates={as_year.replace('%y', '%d')!r} for a day"
        )

    if "%y" in form:
        dates = in_their_century(dates, remarks)
    return without_summer_time(dates + as_duration(parts["seconds"]), parts["zone"], remarks)


def read_in_format(cells: Cells, form: str, remarks: list[str]) -> Array:
    """Each cell's date, or NaT, by the user's format for ``strptime``."""
    if re.search("%[UVW]", form) and not re.search("%[aAuw]", form):
        cells, form = cells + " 1", f"{form} %u"  # strptime takes a week only with its day.
    dates = _in_form(cells, form)
    if "%y" in form:
        return in_their_century(dates, remarks)
    return dates if re.search("%[YGcx]", form) else with_turns(dates, form, remarks)


def as_duration(seconds: Array) -> Array:
    """NaN becomes NaT."""
    with np.errstate(invalid="ignore"):
        return np.rint(seconds * 1e6).astype("timedelta64[us]")


def _split(text: str) -> tuple[str, float, str]:
    """The day, the seconds since midnight less any offset from UTC, and the name of the zone."""
    text, _, _ = text.partition(" - ")  # A span of time counts by its start.
    clock = _CLOCK.search(text)
    if not clock:
        return text, 0, ""
    hours = int(clock["hour"])
    if clock["half"] and hours <= 12:
        hours = hours % 12 + 12 * (clock["half"] in "pP")
    minutes = int(clock["minute"] or 0)
    if offset := clock["offset"]:
        hours -= int(offset)
        minutes -= int(offset[0] + (clock["offset_minutes"] or "0"))
    seconds = 3600 * hours + 60 * minutes + float((clock["second"] or "0").replace(",", "."))
    zone = "" if offset else clock["zone"] or ""
    return text[: clock.start()] + text[clock.end() :], seconds, zone


def _respelt(day: str) -> str:
    for pattern, replacement in _SPELLINGS:
        day = re.sub(pattern, replacement, day, flags=re.IGNORECASE)
    return day.strip()


def _in_form(texts: Cells, form: str) -> Array:
    return convert(texts, lambda text: _parse(text, form), "datetime64[us]")


def _parse(text: str, form: str) -> datetime.datetime | None:
    """The date, in UTC if it has an offset, or None if the text does not have this form."""
    with contextlib.suppress(ValueError, OverflowError, re.error):
        date = datetime.datetime.strptime(text, form)
        return date.replace(tzinfo=None) - (date.utcoffset() or datetime.timedelta())
    return None


def _may_be_days(texts: Array) -> bool:
    """Jan-20 may be a month of 2020, or a day of January. Rows a month apart settle that."""
    days = [day for text in texts if (day := _parse(f"{text} 2000", "%b %d %Y"))]
    return any(one.month == following.month for one, following in itertools.pairwise(days))
