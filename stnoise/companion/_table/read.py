"""Measured data for the lessons: their own table, and a series from a user's CSV file."""

import csv
import io
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._dates import CLOCK, COMPACT_DATE, DATE, MONTH_NAME

MAX_BYTES = 20 * 10**6

# In order of preference. The comma is last, because a file with another separator may use it too,
# as its decimal mark.
_SEPARATORS = ";\t|,"
# The separator is guessed from this many lines at the end of the file, far from any titles.
_LINES_FOR_SEPARATOR = 50
# This many cells at the top of a column decide whether it holds dates or clock times.
_CELLS_FOR_KIND = 9

# What people write for a missing value, in lower case.
_GAPS = {"", "-", "--", ".", "?", "na", "n/a", "nan", "#n/a", "null", "none", "missing"}
# Numbers that may stand for a missing value. They may also be measurements, so they are refused
# only if they lie more than _OUTLIER_STDS standard deviations from the mean of the other values.
_GAP_CODES = (-99, -999, -9999, -99.9, -99.99, -999.9, 9999, 999.9)
_OUTLIER_STDS = 8

# This only tells data from headings, so it also matches forms that `_numbers` goes on to refuse.
_NUMBER = re.compile(
    r"""
    [+-]?
    [\d.,' ]* \d [.,]?    # digits, with any marks for decimals or thousands
    (e[+-]?\d+)?          # an exponent
    """,
    re.IGNORECASE | re.VERBOSE,
)
_YEAR_LAST_DATE = re.compile(
    r"""
    (?P<first>\d\d?) [-./ ]       # the day or the month
    (?P<second>\d\d?) [-./ ]      # the other of the two
    (?P<year>\d\d(?:\d\d)?) \b
    (?P<rest>.*)                  # such as a time of day
    """,
    re.VERBOSE,
)
# For each order, the template that rewrites a match of _YEAR_LAST_DATE as year-month-day.
_ISO_TEMPLATES = {
    "day first": r"\g<year>-\g<second>-\g<first>\g<rest>",
    "month first": r"\g<year>-\g<first>-\g<second>\g<rest>",
}
# A line that starts with #, unless that is the start of a spreadsheet's gap, #N/A.
_COMMENT_LINE = re.compile(r"^#(?!N/A).*", re.MULTILINE)
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d +[-+]?[\d.]")

# Both are keyed by the number of the line in the file, so that a message can point to it.
Column = dict[int, str]
Rows = dict[int, list[str]]


def read_series(path: str | os.PathLike[str], column: str = "", dates: str = "") -> Any:
    """One column of a CSV file of up to 20 MB, as a pandas series in the order of time.

    Its index is the column of dates or, if there is none, the first other one. A lone column is
    numbered from 0. ``column`` is the heading of the values, if there are several. ``dates`` is
    ``"day first"`` or ``"month first"``, for dates such as 01/02/2024 that could be either.
    """
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("reading data needs the extra `data`: run `pip install pandas`") from None
    if dates not in ("", "day first", "month first"):
        raise ValueError(f"dates must be 'day first', 'month first' or empty, not {dates!r}")
    try:
        columns = _columns(_text(Path(path).expanduser()))
        time_heading, holds_dates = _time_column(columns, column)
        value_heading = _value_column(columns, column, time_heading)
        series = pd.Series(_numbers(columns[value_heading]), name=value_heading)
        if time_heading is not None:
            series.index = _time_index(time_heading, columns[time_heading], holds_dates, dates)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    return series.sort_index()


def _text(path: Path) -> str:
    """The decoded file, with plain line ends and minus signs, and each comment cut to "#"."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError("it is over 20 MB, the limit; read it with pandas, and call OU.fit")
    data = path.read_bytes()
    if data.startswith(b"PK"):  # the signature of a ZIP archive, which an .xlsx file is too
        raise ValueError("it is a workbook or an archive; save it as CSV")
    try:
        # The file is not JSON, but this function tells UTF-8, UTF-16 and UTF-32 apart in any text.
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # the Western European encoding of Windows
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    text = "\n".join(text.splitlines())
    # Removing a comment's whole line would shift the line numbers in the messages.
    return _COMMENT_LINE.sub("#", text)


def _is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def _is_data(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a clock time."""
    if _is_gap(cell):
        return False
    return bool(_NUMBER.fullmatch(cell) or DATE.match(cell) or CLOCK.match(cell))


def _has_data(cells: Iterable[str]) -> bool:
    return any(_is_data(cell) for cell in cells)


def _columns(text: str) -> dict[str, Column]:
    """The table's columns by heading, without the titles above it and its empty columns."""
    separator = _separator(text)
    rows = _rows(text, separator)
    data_lines = [line for line, row in rows.items() if _has_data(row)]
    if not data_lines:
        raise ValueError("it holds no numbers")

    # A title may hold a number too, so the table's width is the most common one.
    widths = Counter(len(rows[line]) for line in data_lines)
    [(width, _)] = widths.most_common(1)
    first_line = _first_line(rows, data_lines, width)
    headings = _headings(rows, first_line, width, separator)
    body = _body(rows, first_line, width)

    columns: dict[str, Column] = {}
    for place, heading in enumerate(headings):
        cells = {line: row[place] if place < len(row) else "" for line, row in body.items()}
        # Beside a time and a value, a column without a heading is taken to number the rows.
        is_row_numbers = not heading and width >= 3
        if any(cells.values()) and not is_row_numbers:
            unique_heading = f"column {place + 1}" if heading in columns else heading
            columns[unique_heading] = cells
    return columns


def _separator(text: str) -> str:
    """The character between the fields, guessed from the last lines that hold a digit."""
    lines_with_digits = [line for line in text.split("\n") if re.search(r"\d", line)]
    sample = lines_with_digits[-_LINES_FOR_SEPARATOR:]
    half = len(sample) / 2
    for separator in _SEPARATORS:
        if sum(separator in line for line in sample) > half:
            return separator
    # Spaces are tried last, because they also occur within a field, as in "2024-01-31 12:00".
    spaced_lines = [line for line in sample if _SPACE_BETWEEN_NUMBERS.search(line)]
    if len(spaced_lines) > half:
        return " "
    return ";"  # there is only one column, and this separator leaves its lines whole


def _rows(text: str, separator: str) -> Rows:
    """The fields of each line that is not a comment."""
    # With a space as the separator, skipinitialspace makes a run of spaces count as one.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = {}
    for row in reader:
        if row != ["#"]:
            rows[reader.line_num] = [cell.strip() for cell in row]
    return rows


def _first_line(rows: Rows, data_lines: list[int], width: int) -> int:
    """The number of the line on which the data begin, below any titles and headings."""
    plain_lines = (line for line in data_lines if _is_plain_data_row(rows[line], width))
    first_line = next(plain_lines, data_lines[0])
    # The table may begin with rows that have a gap or a remark. They still start with data.
    while True:
        previous = rows.get(first_line - 1, [])
        if len(previous) != width or not _is_data(previous[0]):
            return first_line
        first_line -= 1


def _is_plain_data_row(row: list[str], width: int) -> bool:
    """Whether a row has the table's width and only data and gaps, unlike a title or headings."""
    if len(row) != width or not all(_is_data(cell) or _is_gap(cell) for cell in row):
        return False
    # A single filled cell in a wider table could be a title, such as a year.
    filled = [cell for cell in row if cell]
    return width == 1 or len(filled) > 1


def _headings(rows: Rows, first_line: int, width: int, separator: str) -> list[str]:
    """The last filled row above the data if it is wide enough, or else "column 1" and so on."""
    rows_above = [row for line, row in rows.items() if line < first_line and any(row)]
    candidate = rows_above[-1] if rows_above else []
    if separator == "," and width == 2 and len(candidate) == 1:
        raise ValueError(
            "it has one heading but two columns. If these are decimal commas, write points; "
            "otherwise give each column a heading"
        )
    if len(candidate) >= width:
        return candidate[:width]
    return [f"column {place + 1}" for place in range(width)]


def _body(rows: Rows, first_line: int, width: int) -> Rows:
    """The rows of data. None has a filled cell beyond ``width``, but some may be shorter."""
    body = {}
    for line, row in rows.items():
        if line < first_line:
            continue
        if any(row[width:]):
            raise ValueError(f"line {line} has more than the {width} fields of the others")
        # In a lone column an empty line is a gap. Dropping it would shift all later values in time.
        if any(row) or width == 1:
            body[line] = row
    return body


def _time_column(columns: dict[str, Column], value_heading: str) -> tuple[str | None, bool]:
    """The heading of the times, or None if there are none, and whether they are dates.

    If there are both dates and clock times, this changes ``columns``: the clock times are appended
    to the dates, and their own column is removed.
    """
    candidates = [heading for heading in columns if heading != value_heading]

    def find(pattern: re.Pattern[str], any_or_all: Callable[[Iterable[Any]], bool]) -> str | None:
        """The heading of the first column in which any, or all, of the top cells match."""
        for heading in candidates:
            top_cells = list(columns[heading].values())[:_CELLS_FOR_KIND]
            if any_or_all(pattern.match(cell) for cell in top_cells):
                return heading
        return None

    # A single 20240131 could be an ordinary number, so in that form all the cells must match.
    date_heading = find(DATE, any) or find(COMPACT_DATE, all)
    if date_heading is None:
        has_times = len(columns) > 1
        return (candidates[0] if has_times else None), False

    clock_heading = find(CLOCK, all)
    if clock_heading is not None:
        clock_times = columns.pop(clock_heading)
        days = columns[date_heading]
        columns[date_heading] = {line: f"{day} {clock_times[line]}" for line, day in days.items()}
    return date_heading, True


def _value_column(columns: dict[str, Column], requested: str, time_heading: str | None) -> str:
    """The heading of the values: the one requested, or else the only one that is possible."""
    candidates = [
        heading
        for heading, cells in columns.items()
        if heading != time_heading and _has_data(cells.values())
    ]
    if not candidates:
        raise ValueError("it has no column of numbers beside its times")
    needs_no_choice = not requested and len(candidates) == 1
    if requested not in candidates and not needs_no_choice:
        raise ValueError(f"set column to the heading of the values, one of {candidates}")
    return requested or candidates[0]


def _time_index(heading: str, cells: Column, holds_dates: bool, date_order: str) -> Any:
    """The times as a pandas index, in the order of the file. None may be missing or repeated."""
    import pandas as pd

    for line, cell in cells.items():
        if _is_gap(cell):
            raise ValueError(f"line {line} has no time; fill it in, or remove the line")
    times = _dates(cells, date_order) if holds_dates else _numbers(cells)
    index = pd.Index(times, name=heading)

    # Dates are certainly times, and can be sorted. Numbers out of order may well be the values.
    is_in_order = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if not holds_dates and not is_in_order:
        raise ValueError(
            f"{heading!r} is taken for the time, but is not in order. Sort the rows, or set "
            "column to the heading of the values"
        )
    is_repeated = index.duplicated()
    if is_repeated.any():
        line = list(cells)[is_repeated.argmax()]
        raise ValueError(
            f"line {line} repeats the time {cells[line]}; keep one, or join "
            "the columns that make up the time"
        )
    return index


def _numbers(cells: Column) -> Array:
    """A column's numbers, with NaN for each gap. A comma is read as a decimal point."""
    _refuse_ambiguous_commas(cells)
    values = []
    for line, cell in cells.items():
        try:
            values.append(np.nan if _is_gap(cell) else float(cell.replace(",", ".")))
        except ValueError:
            remedy = "add a column with its date" if CLOCK.match(cell) else "mend or remove it"
            raise ValueError(f"line {line}: {cell!r} is no number; {remedy}") from None
    numbers = np.array(values)
    _refuse_gap_codes(numbers)
    return numbers


def _refuse_ambiguous_commas(cells: Column) -> None:
    """Commas are safely decimal if there are no points, and one of them cannot group thousands."""
    filled = [cell for cell in cells.values() if not _is_gap(cell)]
    with_comma = [cell for cell in filled if "," in cell]
    if not with_comma:
        return
    has_points = any("." in cell for cell in filled)
    if has_points or all(_could_group_thousands(cell) for cell in with_comma):
        raise ValueError(
            f"the comma in {with_comma[0]} could mark decimals or thousands; write the numbers "
            "with a decimal point and no other marks"
        )


def _could_group_thousands(cell: str) -> bool:
    """True for 1,234, but not for 1,23 or 0,234."""
    ends_in_three_digits = re.search(r",\d{3}$", cell) is not None
    return ends_in_three_digits and not cell.startswith(("0,", "-0,"))


def _refuse_gap_codes(numbers: Array) -> None:
    """Refuse a number such as -999 that lies far from the rest, since it would distort a fit."""
    is_code = np.isin(numbers, _GAP_CODES)
    codes = numbers[is_code]
    others = numbers[~is_code & np.isfinite(numbers)]
    if not codes.size or not others.size:
        return
    distance = np.abs(codes - others.mean()).max()
    if distance > _OUTLIER_STDS * others.std():
        raise ValueError(f"{codes[0]:g} looks like a code for a gap; leave such fields blank")


def _dates(cells: Column, order: str) -> Any:
    """A column's dates as a pandas index without a time zone. Any offset is converted to UTC.

    If ``order`` is empty, both "day first" and "month first" are tried. Then either only one of
    them may give valid dates, or both must give the same.
    """
    orders = [order] if order else list(_ISO_TEMPLATES)
    readings = [_dates_in_order(cells, each) for each in orders]
    valid = [reading for reading in readings if not reading.isna().any()]
    if not valid:
        # The order that gets further is probably the one that was meant, so report its failure.
        first_failures = [reading.isna().argmax() for reading in readings]
        line = list(cells)[max(first_failures)]
        raise ValueError(
            f"line {line}: {cells[line]!r} is no date like the others; write 2024-01-31"
        )
    if len(valid) == 2 and not valid[0].equals(valid[1]):
        first_difference = (valid[0] != valid[1]).argmax()
        example = list(cells.values())[first_difference]
        raise ValueError(
            f"{example} could have the day or the month first; "
            "set dates to 'day first' or 'month first'"
        )
    return valid[0].tz_localize(None)


def _dates_in_order(cells: Column, order: str) -> Any:
    """The dates in UTC for one order of day and month, with NaT for each that is invalid."""
    import pandas as pd

    texts = [_year_first(cell, order) for cell in cells.values()]
    names_months = any(
        re.search(MONTH_NAME, text, re.IGNORECASE) for text in texts[:_CELLS_FOR_KIND]
    )
    # With "mixed", pandas guesses each date's format. That is safe only if the month is a word.
    date_format = "mixed" if names_months else "ISO8601"
    return pd.to_datetime(texts, format=date_format, utc=True, errors="coerce")


def _year_first(text: str, order: str) -> str:
    """Rewrite a date such as 31.01.2024 as 2024-01-31. Other forms are returned unchanged."""
    date = _YEAR_LAST_DATE.fullmatch(text)
    if date is None:
        return text
    if len(date["year"]) == 2:
        raise ValueError(f"the year in {text} has two digits, so its place is unclear; write four")
    return date.expand(_ISO_TEMPLATES[order])
