"""Which column holds the values, and which columns hold the time."""

import difflib

import pandas as pd

from stnoise._dates import MONTH_NAME
from stnoise._reading.cells import COUNTER, DATE_PARTS, PERIODS, TIME_HEADING, matches
from stnoise._reading.layout import Column
from stnoise._reading.options import ROWS, Options

_CLOCK = r"\d\d?:\d\d.*|\d\d?\.\d\d\.\d\d"
_AFTER_CLOCK = r"[ap]m|(?-i:[A-Z]{2,4}T|UTC|MES?Z)|[-+]\d\d:?\d\d"  # in a column of its own
_PART_OF_DATE = rf"[MQW]?\d+(\.0*)?|{MONTH_NAME}\w*\.?"  # "mm" may also head millimetres of rain.
_MOST_SHOWN = 20  # headings in a message


def choose(columns: list[Column], options: Options) -> tuple[Column, list[Column]]:
    """The values' column, and those of the time from the year down, or none to number the rows."""
    value = _named(columns, "column", options.column) if options.column else _lone_numbers(columns)
    others = [column for column in columns if column is not value]
    is_heading = any(column.name == options.time for column in columns)
    if not options.time:
        times = _with_clock(_find_time(others, value), others)
    elif options.time == ROWS and not is_heading:
        times = []
    else:
        names = [options.time] if is_heading else options.time.split("+")
        times = _with_clock([_named(columns, "time", name.strip()) for name in names], others)

    value = value or _only_values([column for column in columns if column not in times])
    if value in times:
        raise ValueError(f"{value.name!r} cannot be both the column and the time")
    return value, times


def _named(columns: list[Column], option: str, name: str) -> Column:
    """The column that a user's heading or place stands for."""
    by_name = {f"column {column.place + 1}": column for column in columns}
    by_name |= {column.name: column for column in columns}
    if found := by_name.get(name.lower() if matches(r"column \d+", name) else name):
        return found
    in_lower_case = {each.lower(): each for each in by_name}
    nearest = difflib.get_close_matches(name.lower(), in_lower_case, n=1)
    guess = f" Did you mean {in_lower_case[nearest[0]]!r}?" if nearest else ""
    raise ValueError(
        f"it has no column {name!r}.{guess} Set {option} to a heading, or to a place such as "
        f"{option}='column {len(columns)}'"
    )


def _measurements(columns: list[Column]) -> list[Column]:
    """The columns of numbers, without any that only counts the rows."""
    numbers = [column for column in columns if column.kind == "number"]
    return [column for column in numbers if not _counts_rows(column)] or numbers


def _lone_numbers(columns: list[Column]) -> Column | None:
    """The only column of numbers. It holds the values, unless its heading says otherwise."""
    found = _measurements(columns)
    if len(found) == 1 and (len(columns) == 1 or not _is_named_time(found[0])):
        return found[0]
    return None


def _only_values(columns: list[Column]) -> Column:
    """Of the columns beside the time, the one with the values, if no other is possible."""
    candidates = _measurements(columns) or columns  # The first rows may hold only gaps.
    if not candidates:
        raise ValueError("it has no column of numbers beside its times; set column and time")
    if len(candidates) > 1:
        names = [column.name[:80] for column in candidates[:_MOST_SHOWN]]
        raise ValueError(
            f"set column to the heading of the values, one of {names}, or to their place, as in "
            f"column='column {candidates[-1].place + 1}'"
        )
    return candidates[0]


def _find_time(columns: list[Column], value: Column | None) -> list[Column]:
    """Dates, or else the parts of a date, or else the column that is most like a time."""
    for column in columns:
        if column.kind == "date":
            return [column]
    parts = _date_parts(columns, list(DATE_PARTS.values()))
    if len(parts) == 1:  # a year, but no month
        patterns = [DATE_PARTS["year"], "|".join(PERIODS.values()), *list(DATE_PARTS.values())[3:]]
        parts = _date_parts(columns, patterns)
    if len(parts) > 1 and (value or len(parts) < len(columns)):
        return parts

    def merit(column: Column) -> tuple[bool, ...]:
        # While the values' column is not known, order alone could make the two change places.
        is_in_order = value is not None and _is_in_order(column)
        return _is_named_time(column), is_in_order, not _counts_rows(column)

    # Times in an unknown form count too. Numbering the rows in their place would hide any gaps.
    candidates = [column for column in columns if column.kind == "number" or _is_named_time(column)]
    return [max(candidates, key=merit)] if candidates else []


def _is_named_time(column: Column) -> bool:
    return column.kind == "clock" or matches(TIME_HEADING, column.heading)


def _date_parts(columns: list[Column], patterns: list[str]) -> list[Column]:
    """A column whose heading matches each pattern, as far as they go without a break."""
    found: list[Column] = []
    for pattern in patterns:
        unused = [c for c in columns if c not in found and matches(pattern, c.heading)]
        usable = [column for column in unused if _mostly(_PART_OF_DATE, column)]
        if not usable:
            break
        found.append(usable[0])
    return found


def _with_clock(times: list[Column], columns: list[Column]) -> list[Column]:
    """Add any columns with the time of day, AM and PM, or the time zone."""
    is_dates = len(times) > 1 or (times and times[0].kind == "date")
    if not is_dates:
        return times
    rest = [column for column in columns if column not in times]
    if not any(":" in column.top[0] for column in times):
        # 18.00.00 could be another date, so it must stand right after the day.
        clocks = [c for c in rest if c.kind == "clock" or c.place == times[-1].place + 1]
        times = times + [column for column in clocks if _mostly(_CLOCK, column)][:1]
    for column in rest:
        has_clock = any(":" in each.top[0] for each in times)
        if has_clock and column.place == times[-1].place + 1 and _mostly(_AFTER_CLOCK, column):
            times = [*times, column]
    return times


def _mostly(pattern: str, column: Column) -> bool:
    return 2 * sum(matches(pattern, cell) for cell in column.top) > len(column.top)


def _is_in_order(column: Column) -> bool:
    """Judged roughly, by the plain numbers in the first rows. A row may be written twice."""
    texts = pd.Series(column.top).str.replace(",", ".")
    numbers = pd.to_numeric(texts, errors="coerce").dropna()
    is_sorted = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return is_sorted and 2 * numbers.nunique() > len(texts)


def _counts_rows(column: Column) -> bool:
    """Whether a column only numbers the rows, as pandas' and R's first one does by default."""
    return matches(COUNTER, column.heading) and _mostly(r"\d+", column) and _is_in_order(column)
