"""From a column of text to dates. The order of day, month and year is never guessed."""

import datetime
import itertools
import re
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._dates import MONTH_NAME
from stnoise.companion._table.cells import Column, as_missing, shortened
from stnoise.companion._table.one_date import month_number, read_day, split_off_clock

ORDERS = "day first", "month first", "year first"
CENTURY_REMARK = "The years have two digits, so their century is assumed."
_NO_YEAR_REMARK = "The times have no year, so they are counted from the start of 1900."
_HALF_CENTURY = 50
# The seconds after which a time starts over, by the largest unit that its format has.
_TURNS = {"%[djmbBUW]": 365 * 86_400, "%[HITR]": 86_400, "%M": 3600}


class Dates(NamedTuple):
    values: Array  # datetime64, for each row
    remark: str = ""  # on how they were read


def from_parts(year: Array, month: Array, day: Array, seconds: Array | float = 0.0) -> Array:
    """The dates with these parts, and NaT for each that does not exist."""
    parts = np.array(np.broadcast_arrays(year, month, day), float)
    highest = np.array([[9999], [12], [31]])
    exists = ((parts >= 1) & (parts <= highest) & (parts == np.floor(parts))).all(axis=0)
    year, month, day = np.where(exists, parts, 1).astype(np.int64)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists &= days.astype("datetime64[M]") == months  # 30 February has run into March
    return np.where(exists, days + as_duration(seconds), np.datetime64("NaT", "us"))


def as_duration(seconds: Array | float) -> Array:
    """NaN becomes NaT."""
    with np.errstate(invalid="ignore"):
        return np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def with_century(years: Array, is_short: Array) -> Array:
    """Complete the two-digit years, so that each row stays close in time to the one before.

    The latest of them is put as late as it can be without lying beyond next year.
    """
    short = years[is_short]
    if not len(short):
        return years
    steps = (np.diff(short) + _HALF_CENTURY) % 100 - _HALF_CENTURY  # 99 to 00 is a step of 1
    running = short[0] + np.append(0, np.cumsum(steps))
    is_in_order = (steps >= 0).all() or (steps <= 0).all()
    if not is_in_order and np.ptp(running) >= _HALF_CENTURY:
        raise ValueError(
            "its years have two digits and are not in order, so their centuries are unclear; sort "
            "the rows, or write four digits"
        )
    next_year = datetime.date.today().year + 1
    completed = years.copy()
    completed[is_short] = running + 100 * ((next_year - running.max()) // 100)
    return completed


def read_dates(column: Column, order: str) -> Dates:
    """Any offset is converted to UTC. `order` is one of `ORDERS`, or empty.

    Without an order, all are tried. Then only one may give valid dates, or all must give the same.
    """
    if re.match(r"\d+ day", column.texts[0]):
        return _from_durations(column)
    if re.match(r"\d{4}[-/.]\d|\d{8}", column.texts[0]):
        dates = _by_pandas(column, "ISO8601")
        if not np.isnat(dates).any():
            return Dates(dates)

    days, seconds = _days_and_seconds(column)
    if not order:
        _require_a_clear_year(days)
    readings = {each: _in_order(days, seconds, each) for each in ([order] if order else ORDERS)}
    valid = {each: dates for each, dates in readings.items() if not np.isnat(dates.values).any()}
    if not order and any(month_number(word) for word in re.findall("[A-Za-z]+", days.texts[0])):
        valid = dict(list(valid.items())[:1])  # By custom, 01-Jan-20 has the day first.
    if not valid:
        return _last_resort(column, list(readings.values()))

    first, *others = valid.values()
    for other in others:
        if (differs := first.values != other.values).any():
            _, example = column.first(differs)
            doubt = "could have the day or the month first"
            if first.remark:
                doubt = "has a year of two digits, and its parts could be in several orders"
            options = " or ".join(f"dates={each!r}" for each in valid)
            raise ValueError(f"{example} {doubt}; set {options}")
    return first


def read_with_format(column: Column, date_format: str) -> Dates:
    """`date_format` is for ``strptime``."""
    try:
        if re.search("%[UVW]", date_format) and not re.search("%[aAuw]", date_format):
            # strptime takes a week only together with its day.
            mondays = column._replace(texts=[f"{text} Mon" for text in column.texts])
            dates = _by_pandas(mondays, f"{date_format} %a")
        else:
            dates = _by_pandas(column, date_format)
    except (ValueError, re.error) as error:
        reason = str(error).rstrip(".")
        raise ValueError(f"dates={date_format!r} is no format for strptime: {reason}") from None
    if np.isnat(dates).any():
        line, text = column.first(np.isnat(dates))
        raise ValueError(
            f"line {line}: {shortened(text)!r} does not have the form dates={date_format!r}. "
            f"Change that, or skip the line with {as_missing(text)}"
        )
    if "%y" in date_format:
        return Dates(_in_their_century(dates), CENTURY_REMARK)
    if re.search("%[YGcxF]", date_format):
        return Dates(dates)

    # Without a year, only the order of the rows can tell where a time starts over.
    turns = np.append(0, np.cumsum(dates[1:] < dates[:-1]))
    if turns[-1] > len(dates) / 3:
        raise ValueError("its dates have no year, and are not in order; sort the rows")
    turn = next((turn for codes, turn in _TURNS.items() if re.search(codes, date_format)), 60)
    return Dates(dates + as_duration(turns * turn), _NO_YEAR_REMARK)


def _from_durations(column: Column) -> Dates:
    import pandas as pd

    durations = pd.to_timedelta(column.texts, errors="coerce").to_numpy()[column.codes]
    if np.isnat(durations).any():
        line, text = column.first(np.isnat(durations))
        raise ValueError(f"line {line}: {text!r} is no duration; skip it with {as_missing(text)}")
    return Dates(np.datetime64("1900-01-01") + durations, _NO_YEAR_REMARK)


def _by_pandas(column: Column, date_format: str) -> Array:
    import pandas as pd

    dates = pd.to_datetime(column.texts, format=date_format, utc=True, errors="coerce")
    return dates.tz_localize(None).to_numpy()[column.codes]


def _in_their_century(dates: Array) -> Array:
    """strptime puts 68 into 2068 and 69 into 1969, which would tear a record apart."""
    months = dates.astype("datetime64[M]")
    years = months.astype(np.int64) // 12 + 1970
    right_years = with_century(years % 100, np.ones(len(years), bool))
    return months + (12 * (right_years - years)).astype("timedelta64[M]") + (dates - months)


def _days_and_seconds(column: Column) -> tuple[Column, Array]:
    """Split each cell into the text of its day, and its time of day in seconds."""
    days: dict[str, int] = {}  # Many rows share a day, which is then read only once.
    day_codes = np.empty(len(column.texts), np.int32)
    seconds = np.zeros(len(column.texts))
    for place, text in enumerate(column.texts):
        day, seconds[place] = split_off_clock(text)
        day_codes[place] = days.setdefault(day, len(days))
    day_column = column._replace(texts=list(days), codes=day_codes[column.codes])
    return day_column, seconds[column.codes]


def _in_order(days: Column, seconds: Array, order: str) -> Dates:
    parts = np.zeros((len(days.texts), 4), np.int32)
    for place, text in enumerate(days.texts):
        parts[place] = read_day(text, order)
    year, month, day, is_short = parts[days.codes].T
    if is_short.any():
        # A leap year stands in, so that a wrong order fails here and not over its centuries.
        roughly = from_parts(np.where(is_short, 2000, year), month, day, seconds)
        if np.isnat(roughly).any():
            return Dates(roughly)
        try:
            year = with_century(year, is_short > 0)
        except ValueError:
            if order != "year first":
                raise
            return Dates(from_parts(0 * year, month, day))  # Those were days, taken for years.
    return Dates(from_parts(year, month, day, seconds), CENTURY_REMARK if is_short.any() else "")


def _require_a_clear_year(days: Column) -> None:
    """Jan-20 may be a month of 2020, or a day of January. Rows a month apart settle that."""
    matches = [
        re.fullmatch(r"([A-Za-z]+)\W*(\d\d?)|(\d\d?)\W*([A-Za-z]+)", text)
        for text in days.texts[:100]
    ]
    if not all(matches):
        return
    pairs = [(m[1] or m[4], int(m[2] or m[3])) for m in matches if m]
    cannot_be_days = any(not 1 <= number <= 31 for _, number in pairs)
    months_change = all(a != b for (a, _), (b, _) in itertools.pairwise(pairs))
    example = days.texts[0]
    if example[0].isalpha() and (cannot_be_days or months_change):
        return
    as_year = re.sub(r"\d+", "%y", re.sub("[A-Za-z]+", "%b", example))
    raise ValueError(
        f"the number in {example} could be a year or a day; set dates={as_year!r} for a year, or "
        f"dates={as_year.replace('%y', '%d')!r} for a day"
    )


def _last_resort(column: Column, readings: list[Dates]) -> Dates:
    """Let pandas guess each date's form. That is safe with a month's name and a full year."""
    is_safe = re.compile(rf"(?=.*{MONTH_NAME})(?=.*\b\d{{4}}\b)", re.IGNORECASE)
    if all(is_safe.match(text) for text in column.texts):
        dates = _by_pandas(column, "mixed")
        if not np.isnat(dates).any():
            return Dates(dates)
    # The order that gets furthest is probably the one that was meant, so report its failure.
    failures = max((np.isnat(reading.values) for reading in readings), key=np.argmax)
    line, text = column.first(failures)
    raise ValueError(
        f"line {line}: {shortened(text)!r} is no date like the others. Give their form, as in "
        f"dates='%d.%m.%Y %H:%M', or skip the line with {as_missing(text)}"
    )
