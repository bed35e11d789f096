"""Each row's time, from one column or several, as a date or as a plain number."""

import numpy as np

from stnoise._checks import Array
from stnoise._reading.cells import DATE_PARTS, PERIODS, Cells, matches
from stnoise._reading.dates import FORMS, as_duration, read_dates, read_in_format
from stnoise._reading.layout import Column
from stnoise._reading.numbers import find_decimal_mark, read_numbers
from stnoise._reading.options import Options

# The option `dates` can name these counts. Each has its zero, and its unit in seconds.
_COUNTS = {"excel": (np.datetime64("1899-12-30"), 86_400), "unix": (np.datetime64("1970-01-01"), 1)}
# The ranges in which plain numbers get a remark: the years 1954 to 2064, and 2001 to 2065.
_LIKELY_COUNTS = {
    "excel": (2e4, 6e4, "a spreadsheet's serial days"),
    "unix": (1e9, 3e9, "Unix seconds"),
}
_LONGEST_COUNT = 1e11  # seconds, or some 3,000 years


def read_times(
    cells: list[Cells], columns: list[Column], options: Options, remarks: list[str]
) -> Array:
    """The times in these columns, with NaN or NaT where they cannot be read."""
    if "%" in options.dates:
        return read_in_format(joined(cells), options.dates, remarks)
    is_told_numbers = options.dates not in FORMS
    looks_like_numbers = columns[0].kind == "number" and not options.dates
    if len(cells) == 1 and (is_told_numbers or looks_like_numbers):
        return _from_numbers(cells[0], options, remarks)

    order = "" if is_told_numbers else options.dates
    if columns[0].kind == "date" or len(cells) == 1:
        day, clock = cells[0], cells[1:]
    else:
        day, clock = _day_from_parts(cells, columns)
        # Two digits are taken for a year only if their heading says so.
        order = "year first" if matches(DATE_PARTS["year"], columns[0].heading) else order
    if clock:
        # Hours, minutes and seconds in columns of their own may be written as 5.0.
        parts = joined(clock).str.replace(r"(?<![:.]\d\d)\.0+(?!\S)", "", regex=True)
        has_clock = ":" in columns[0].top[0]  # Then only a zone or the like follows.
        day = (
            day
            + (" " if has_clock else "T")
            + parts.str.replace(r"(?<=\d) (?=\d)", ":", regex=True)
        )
    return read_dates(day, order, remarks)


def joined(cells: list[Cells]) -> Cells:
    return cells[0].str.cat(cells[1:], sep=" ") if len(cells) > 1 else cells[0]


def _day_from_parts(cells: list[Cells], columns: list[Column]) -> tuple[Cells, list[Cells]]:
    """The day from a year, a month and a day or the like, and the columns that are left."""
    year, second, *rest = cells
    letters = [letter for letter, name in PERIODS.items() if matches(name, columns[1].heading)]
    has_later_months = not set(columns[1].top) <= {"1", "2", "3", "4"}
    if letters:
        parts = [year, letters[0] + second.str.lstrip("QW")]
    elif rest or matches(DATE_PARTS["month"], columns[1].heading) or has_later_months:
        parts, rest = cells[:3], cells[3:]
    else:
        raise ValueError(
            f"{second.name!r} could count months, quarters or half-years. For months set "
            "dates='%Y %m', and for quarters give it the heading quarter"
        )
    return joined(parts).str.replace(r"\.0+(?!\S)", "", regex=True), rest


def _from_numbers(cells: Cells, options: Options, remarks: list[str]) -> Array:
    numbers, _ = read_numbers(cells, options.decimal_mark or find_decimal_mark(cells, []))
    if options.dates in _COUNTS:
        zero, unit = _COUNTS[options.dates]
        # Serial days are rounded, so that whole minutes would be off by microseconds.
        seconds = np.round(numbers * unit, 3)
        if options.dates == "unix" and (abs(seconds) > _LONGEST_COUNT).any():
            seconds /= 1000
            remarks.append("The times are read as milliseconds since 1970.")
        return zero + as_duration(np.where(abs(seconds) < _LONGEST_COUNT, seconds, np.nan))

    if not options.dates:
        remarks.append("The times are read as plain numbers.")
        # The steps of 221230 or 2020.11 would be wrong at the end of each month or year.
        if cells.head(100).str.fullmatch(r"\d{5,8}|\d{4}\.(0\d|1[0-2])").all():
            remarks.append("If they are packed dates, give their form, as in dates='%y%m%d'.")
        for word, (low, high, meaning) in _LIKELY_COUNTS.items():
            if not ((numbers < low) | (numbers > high)).any():
                remarks.append(f"If they are {meaning}, dates={word!r} makes dates of them.")
    return numbers
