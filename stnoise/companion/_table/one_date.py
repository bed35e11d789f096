"""The parts of one date that is written as text."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from stnoise._dates import MONTH_NAME

# 202401, 20240131, 2024013106 and so on, down to the second. These could be plain numbers too.
COMPACT = re.compile(
    r"""
    (1[6-9]\d\d|2[01]\d\d) (0[1-9]|1[0-2])
    (?: ([0-3]\d) (?: ([01]\d|2[0-4]) ([0-5]\d)? ([0-5]\d)? )? )?
    """,
    re.VERBOSE,
)

_MONTHS = MONTH_NAME.strip("()").split("|")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_PERIOD = re.compile(r"(?P<year>\d{4})[- ]?(?P<kind>[MQW])(?P<number>\d\d?)")  # 2024M01, 2024-Q1
_CLOCK_AT_END = re.compile(r"(?:^|[T ,_]+)(\d\d?:\d\d.*|\d\d? ?[ap]m)$", re.IGNORECASE)
_CLOCK = re.compile(
    r"""
    (?P<hour>\d\d?) (?: :(?P<minute>[0-5]\d) (?: :(?P<second>[0-6]\d(?:[.,]\d+)?) )? )?
    \ ? (?: (?P<half>[ap]) \.?m\.? )?
    \ ? (?: z | [a-z]{3,4} )?                                      # the name of a time zone
    \ ? (?: (?P<sign>[-+]) (?P<hours>\d\d) :? (?P<minutes>\d\d)? )?  # its offset from UTC
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Day(NamedTuple):
    year: int
    month: int
    day: int = 1
    has_short_year: bool = False  # of two digits


_NO_DAY = Day(0, 0, 0)


def month_number(text: str) -> int:
    """1 for "Jan" or "January", and so on; 0 for any other text."""
    name = text[:3].lower()
    return _MONTHS.index(name) + 1 if name in _MONTHS else 0


def split_off_clock(text: str) -> tuple[str, float]:
    """The text of the day, and the time of day in seconds."""
    text, _, _ = text.partition(" - ")  # A span of time counts by its start.
    clock = _CLOCK_AT_END.search(text)
    return (text[: clock.start()], _seconds(clock[1])) if clock else (text, 0.0)


def _seconds(text: str) -> float:
    """Since midnight, less any offset from UTC. It is NaN if the text is no time of day."""
    clock = _CLOCK.fullmatch(text)
    if clock is None or int(clock["hour"]) > (12 if clock["half"] else 24):
        return np.nan
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    minutes = 60 * hour + int(clock["minute"] or 0)
    if clock["sign"]:
        offset = 60 * int(clock["hours"]) + int(clock["minutes"] or 0)
        minutes -= offset if clock["sign"] == "+" else -offset
    return 60 * minutes + float((clock["second"] or "0").replace(",", "."))


def read_day(text: str, order: str) -> Day:
    """`order`, such as "day first", counts only where the text itself leaves a doubt.

    For text that is no day, all the parts are 0.
    """
    if compact := COMPACT.fullmatch(text):
        year, month, day, hour, *_ = compact.groups()
        return _NO_DAY if hour else Day(int(year), int(month), int(day or 1))
    if period := _PERIOD.fullmatch(text):
        return _start_of_period(int(period["year"]), period["kind"], int(period["number"]))

    without_weekday = _WEEKDAY.sub("", text)
    without_endings = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", without_weekday)
    words = re.findall(r"\d+|[^-./,' \d]+", without_endings)
    roles = _roles(words, order)
    if not roles:
        return _NO_DAY
    parts = dict(zip(roles, words, strict=True))
    year, month, day = parts["y"], parts["m"], parts.get("d", "1")
    if not re.fullmatch(r"\d\d|\d{4}", year) or not re.fullmatch(r"\d\d?", day):
        return _NO_DAY
    month_as_number = int(month) if re.fullmatch(r"\d\d?", month) else month_number(month)
    return Day(int(year), month_as_number, int(day), has_short_year=len(year) == 2)


def _start_of_period(year: int, kind: str, number: int) -> Day:
    """Of a month, a quarter or a week. Weeks are numbered as in ISO 8601."""
    if kind != "W":
        return Day(year, number if kind == "M" else 3 * number - 2)
    try:
        monday = datetime.date.fromisocalendar(year, number, 1)
    except ValueError:
        return _NO_DAY
    return Day(monday.year, monday.month, monday.day)


def _roles(words: list[str], order: str) -> str:
    """Which word is the year, the month and the day, as in "dmy". It is empty if unclear."""
    if len(words) not in (2, 3):
        return ""
    is_name = [not word.isdecimal() for word in words]
    is_full_year = [word.isdecimal() and len(word) == 4 for word in words]
    is_told_year_first = order == "year first" and not is_name[0] and not is_full_year[-1]
    has_year_first = is_full_year[0] or is_told_year_first
    if len(words) == 2:
        return "ym" if has_year_first else "my"
    if has_year_first:
        return "ymd"
    if is_name[0]:
        return "mdy"
    if is_name[1]:
        return "dmy"
    return {"day first": "dmy", "month first": "mdy"}.get(order, "")
