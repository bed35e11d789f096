"""Each row's time, from one column or several, as dates or as plain numbers."""

import functools
import re
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise.companion._table import headings
from stnoise.companion._table.cells import Column, Kind, as_missing, shortened
from stnoise.companion._table.clock_changes import undo_clock_changes
from stnoise.companion._table.dates import (
    CENTURY_REMARK,
    ORDERS,
    Dates,
    as_duration,
    from_parts,
    read_dates,
    read_with_format,
    with_century,
)
from stnoise.companion._table.numbers import find_decimal_mark, read_numbers
from stnoise.companion._table.one_date import COMPACT, month_number

_DAY = 86_400  # seconds
# The option `dates` can name these counts. Each has its zero, and its unit in seconds.
_COUNTS = {"excel": (np.datetime64("1899-12-30"), _DAY), "unix": (np.datetime64("1970-01-01"), 1)}
DATE_WORDS = *ORDERS, *_COUNTS, "numbers"
# The ranges in which plain numbers get a remark: the years 1954 to 2064, and 2001 to 2065.
_LIKELY_COUNTS = {
    "excel": (2e4, 6e4, "a spreadsheet's serial days"),
    "unix": (1e9, 3e9, "Unix seconds"),
}
_LONGEST_COUNT = 3000 * 365 * _DAY  # seconds
_MOSTLY = 0.9  # If this share of some numbers are dates such as 20240131, the rest are mistakes.


class TimeOptions(NamedTuple):
    dates: str  # the user's option
    decimal_mark: str  # empty unless the user gave it
    separator: str


class Times(NamedTuple):
    values: Array  # datetime64 or float, in the order of the file
    remarks: list[str]


def read_times(columns: list[Column], kinds: list[Kind], options: TimeOptions) -> Times:
    """`kinds` says what each of the `columns` holds."""
    first, *others = columns
    if others and columns[-1].heading.lower() in headings.MILLISECOND:
        # As a format's %f, 50 would be half a second.
        whole_format = options.dates.removesuffix(" %f")
        whole = read_times(columns[:-1], kinds[:-1], options._replace(dates=whole_format))
        if whole.values.dtype.kind != "M":
            raise ValueError("milliseconds can be added only to dates; set time to one column")
        fraction = as_duration(_numbers(columns[-1], options) / 1000)
        return whole._replace(values=whole.values + fraction)
    if "%" in options.dates:
        dates = read_with_format(functools.reduce(Column.joined, columns), options.dates)
    elif kinds[0] == "clock":
        raise ValueError(
            f"{first.heading!r} is a time of day. Name the column with its date too, as in "
            "time='date+time', or if there is none give its form, as in dates='%H:%M:%S'"
        )
    elif "clock" in kinds and len(columns) > 2 and kinds[1] != "clock":
        count = kinds.index("clock")  # as in year, month, day and 12:30
        days = _from_columns(columns[:count], options)
        day_texts, codes = np.unique(days.values.astype("datetime64[D]"), return_inverse=True)
        as_text = first._replace(texts=[str(day) for day in day_texts], codes=codes)
        dates = read_dates(functools.reduce(Column.joined, columns[count:], as_text), "")
    elif "clock" in kinds:
        dates = read_dates(functools.reduce(Column.joined, columns), _order(options))
    elif kinds[0] == "date" or (others and COMPACT.fullmatch(first.texts[0])):
        days = read_dates(first, _order(options))
        dates = days._replace(values=days.values + _time_of_day(others, options))
    elif others:
        dates = _from_columns(columns, options)
    else:
        return _from_numbers(first, options)
    return _continuous(dates)


def _order(options: TimeOptions) -> str:
    return options.dates if options.dates in ORDERS else ""


def _continuous(dates: Dates) -> Times:
    values, remark = undo_clock_changes(dates.values)
    return Times(values, [text for text in (dates.remark, remark) if text])


def _numbers(column: Column, options: TimeOptions) -> Array:
    mark = options.decimal_mark or find_decimal_mark(column, options.separator, ())
    values = read_numbers(column, mark).values
    if not np.isfinite(values).all():
        line, text = column.first(~np.isfinite(values))
        raise ValueError(
            f"line {line}: {shortened(text)!r}, under {column.heading!r}, is no time. Set time to "
            "another column, give the form as in dates='%Y-%j', or skip the line with "
            + as_missing(text)
        )
    return values


def _from_numbers(column: Column, options: TimeOptions) -> Times:
    if options.dates in _COUNTS:
        zero, unit = _COUNTS[options.dates]
        # Serial days are rounded, so that whole minutes would be off by microseconds.
        seconds = np.round(_numbers(column, options) * unit, 3)
        remark = ""
        if options.dates == "unix" and np.abs(seconds).max() > _LONGEST_COUNT:
            seconds, remark = seconds / 1000, "The times are read as milliseconds since 1970."
        if np.abs(seconds).max() > _LONGEST_COUNT:
            raise ValueError(f"{column.heading!r} is too large for that; set dates='numbers'")
        return _continuous(Dates(zero + as_duration(seconds), remark))
    if options.dates != "numbers" and (dates := _from_compact(column)) is not None:
        return _continuous(Dates(dates))

    values = _numbers(column, options)
    remark = "The times are read as plain numbers."
    # Such as 221230 or 2020.11, whose steps would be wrong at the end of each month or year.
    packed = r"\d{5,8}|\d{4}\.(0\d|1[0-2])"
    if all(re.fullmatch(packed, text) for text in column.texts[:100]) and not options.dates:
        remark += " If they are packed dates or clock times, give their form, as in dates='%y%m%d'."
    if options.dates in ORDERS and all(re.fullmatch(r"\d{6}|\d{8}", t) for t in column.texts[:100]):
        raise ValueError("for dates that are numbers, give their form, as in dates='%y%m%d'")
    for word, (low, high, meaning) in _LIKELY_COUNTS.items():
        if low < values.min() and values.max() < high and not options.dates:
            remark += f" If they are {meaning}, dates={word!r} makes dates of them."
    return Times(values, [remark])


def _from_compact(column: Column) -> Array | None:
    """The dates, if the column holds numbers such as 202401 or 2024013106. Otherwise None."""
    if not COMPACT.fullmatch(column.texts[0]):
        return None
    parts = np.zeros((len(column.texts), 6), np.int32)
    for place, text in enumerate(column.texts):
        if len(text) == len(column.texts[0]) and (match := COMPACT.fullmatch(text)):
            year, month, day, *clock = match.groups()
            parts[place] = [int(part or 0) for part in (year, month, day or 1, *clock)]
    years, months, days, hours, minutes, seconds = parts.T
    dates = from_parts(years, months, days, 3600 * hours + 60 * minutes + seconds)[column.codes]
    is_wrong = np.isnat(dates)
    if is_wrong.mean() > 1 - _MOSTLY and is_wrong.sum() > 1:
        return None
    if is_wrong.any():
        line, text = column.first(is_wrong)
        raise ValueError(
            f"line {line}: {shortened(text)!r} is no date like the others. If they are all plain "
            f"numbers, set dates='numbers'. Otherwise skip the line with {as_missing(text)}"
        )
    return dates


def _from_columns(columns: list[Column], options: TimeOptions) -> Dates:
    """From a year, a month, a day and so on. A day of the year may take the place of those two."""
    year_column, second, *rest = columns
    year = _numbers(year_column, options)
    is_short = year < 100
    if is_short.all() and year_column.heading.lower() not in headings.DATE_PARTS["year"]:
        raise ValueError(
            f"{year_column.heading!r} is taken for the year, but has two digits. List the columns "
            "of time from the year down, or give their form, as in dates='%y %m %d'"
        )
    year = with_century(year, is_short)

    letter = _period_letter(second)
    if letter:  # These are read like 2024Q1.
        years = year_column._replace(
            texts=[f"{each:.0f}" for each in year], codes=np.arange(len(year))
        )
        texts = [letter + text.lstrip("MQW") for text in second.texts]
        dates = read_dates(years.joined(second._replace(texts=texts)), "").values
    elif second.heading.lower() in headings.DAY_OF_YEAR:
        day = _numbers(second, options)
        day = np.where((day >= 1) & (day < 367), day, np.nan)
        dates = from_parts(year, np.ones(1), np.ones(1), _DAY * (day - 1))
    else:
        by_name = np.array([month_number(text) for text in second.texts])[second.codes]
        month = by_name if by_name.all() else _numbers(second, options)
        day = _numbers(rest.pop(0), options) if rest else np.ones(1)
        dates = from_parts(year, month, day)
    dates = dates + _time_of_day(rest, options)

    if np.isnat(dates).any():
        row = int(np.isnat(dates).argmax())
        cells = ", ".join(f"{column.heading} {column.text(row)}" for column in columns)
        raise ValueError(
            f"line {year_column.lines[row]}: {cells} is no date. Set time to the columns from the "
            "year down, joined by +, or give their form, as in dates='%Y %j'"
        )
    return Dates(dates, CENTURY_REMARK if is_short.any() else "")


def _period_letter(column: Column) -> str:
    """Q for quarters, W for weeks, M for months such as M01, and otherwise nothing."""
    if written := re.fullmatch(r"([MQW])\d\d?", column.texts[0]):
        return written[1]
    if column.heading.lower() in headings.QUARTER:
        return "Q"
    return "W" if column.heading.lower() in headings.WEEK else ""


def _time_of_day(columns: list[Column], options: TimeOptions) -> Array:
    """From as many of the hour, the minute and the second as there are."""
    if len(columns) > 3:
        raise ValueError("time has too many columns; it goes from the year down to the second")
    parts = [_numbers(column, options) for column in columns]
    if len(parts) == 1 and parts[0].max() > 24:  # 1230 for half past twelve
        parts = list(np.divmod(parts[0], 100))
    seconds: Array | float = 0.0
    for part, unit, highest in zip(parts, (3600, 60, 1), (24, 59.999, 60.999), strict=False):
        if (is_wrong := (part < 0) | (part > highest)).any():
            line, _ = columns[0].first(is_wrong)
            raise ValueError(f"line {line} has no valid time of day; set time to other columns")
        seconds = seconds + unit * part
    return as_duration(seconds)
