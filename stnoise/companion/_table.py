"""Measured data for the lessons: their own table, and a series from a user's CSV file."""

import csv
import io
import json
import os
import re
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._dates import CLOCK, COMPACT_DATE, DATE, MONTH_NAME

MAX_BYTES = 20 * 10**6
_GAPS = {"", "-", "--", ".", "?", "na", "n/a", "nan", "#n/a", "null", "none", "missing"}
_NUMBER = re.compile(r"[+-]?[\d.,' ]*\d[.,]?(e[+-]?\d+)?", re.I)
_DAY_OR_MONTH = re.compile(r"(\d\d?)[-./ ](\d\d?)[-./ ](\d\d(?:\d\d)?)\b(.*)")

Column = dict[int, str]  # by line number


def nino12() -> tuple[Array, Array]:
    """The years 1950-2010, and the Niño 1+2 sea-surface temperature in °C by year and month.

    The region is 0-10°S, 90-80°W. The data are from NOAA's National Weather Service (ERSST.v3b),
    are in the public domain, and were taken from statsmodels' ``elnino`` data set.
    """
    text = files(__package__).joinpath("nino12.csv").read_text("utf-8")
    table = np.loadtxt(text.splitlines(), delimiter=",")
    return table[:, 0].astype(int), table[:, 1:]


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
        time, dated = _time_column(columns, column)
        others = [n for n, cells in columns.items() if n != time and _is_data([*cells.values()])]
        if not others:
            raise ValueError("it has no column of numbers beside its times")
        if column not in others and (column or len(others) != 1):
            raise ValueError(f"set column to the heading of the values, one of {others}")
        name = column or others[0]
        values = pd.Series(_numbers(columns[name]), name=name)
        if time is not None:
            if blank := [line for line, text in columns[time].items() if text.lower() in _GAPS]:
                raise ValueError(f"line {blank[0]} has no time; fill it in, or remove the line")
            index = _dates(columns[time], dates) if dated else _numbers(columns[time])
            values.index = pd.Index(index, name=time)
            if not (
                dated
                or values.index.is_monotonic_increasing
                or values.index.is_monotonic_decreasing
            ):
                raise ValueError(
                    f"{time!r} is taken for the time, but is not in order. Sort the rows, or set "
                    "column to the heading of the values"
                )
            if (repeated := values.index.duplicated()).any():
                line = list(columns[time])[repeated.argmax()]
                raise ValueError(
                    f"line {line} repeats the time {columns[time][line]}; keep one, or join "
                    "the columns that make up the time"
                )
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    return values.sort_index()


def _time_column(columns: dict[str, Column], values: str) -> tuple[str | None, bool]:
    """Its heading, and whether it holds dates. A column of clock times is joined to them."""

    def find(pattern: re.Pattern[str], test: Any) -> str | None:
        found = (n for n, c in columns.items() if test(map(pattern.match, list(c.values())[:9])))
        return next((name for name in found if name != values), None)

    if (dates := find(DATE, any) or find(COMPACT_DATE, all)) is None:
        return next((n for n in columns if n != values and len(columns) > 1), None), False
    if (clock := find(CLOCK, all)) is not None:
        hours = columns.pop(clock)
        columns[dates] = {line: f"{day} {hours[line]}" for line, day in columns[dates].items()}
    return dates, True


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError("it is over 20 MB, the limit; read it with pandas, and call OU.fit")
    data = path.read_bytes()
    if data[:2] == b"PK":
        raise ValueError("it is a workbook or an archive; save it as CSV")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"(?m)^#(?!N/A).*", "#", "\n".join(text.splitlines()))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _GAPS]
    return any(_NUMBER.fullmatch(cell) or DATE.match(cell) or CLOCK.match(cell) for cell in filled)


def _columns(text: str) -> dict[str, Column]:
    """By heading, without the titles above them and the empty rows and columns."""
    lines = [line for line in text.split("\n") if re.search(r"\d", line)][-50:]
    mark = next((m for m in ";\t|," if sum(m in line for line in lines) > len(lines) / 2), "")
    spaced = sum(bool(re.search(r"\d +[-+]?[\d.]", line)) for line in lines) > len(lines) / 2
    mark = mark or (" " if spaced else ";")
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    numbered = ((reader.line_num, row) for row in reader if row != ["#"])
    rows = {line: [cell.strip() for cell in row] for line, row in numbered}
    data = [line for line, row in rows.items() if _is_data(row)]
    if not data:
        raise ValueError("it holds no numbers")
    width = Counter(len(rows[line]) for line in data).most_common(1)[0][0]
    whole = (
        line
        for line in data
        if len(rows[line]) == width and all(_is_data([c]) or c.lower() in _GAPS for c in rows[line])
    )
    first = next((line for line in whole if width == 1 or sum(map(bool, rows[line])) > 1), data[0])
    while _is_data(rows.get(first - 1, [])[:1]) and len(rows[first - 1]) == width:
        first -= 1  # it began with a gap
    above = [row for line, row in rows.items() if line < first and any(row)]
    if mark == "," and width == 2 and above and len(above[-1]) == 1:
        raise ValueError(
            "it has one heading but two columns. If these are decimal commas, write points; "
            "otherwise give each column a heading"
        )
    heading = (
        above[-1]
        if above and len(above[-1]) >= width
        else [f"column {i + 1}" for i in range(width)]
    )
    body = {line: row for line, row in rows.items() if line >= first and (any(row) or width == 1)}
    for line, row in body.items():
        if any(row[width:]):
            raise ValueError(f"line {line} has more than the {width} fields of the others")
    columns = {}
    for i, name in enumerate(heading[:width]):
        cells = {line: "".join(row[i : i + 1]) for line, row in body.items()}
        if any(cells.values()) and (name or width < 3):  # a table's row numbers have no heading
            columns[name if name not in columns else f"column {i + 1}"] = cells
    return columns


def _numbers(cells: Column) -> Any:
    texts = [text for text in cells.values() if text.lower() not in _GAPS]
    commas = [text for text in texts if "," in text]
    if commas and (
        any("." in t for t in texts)
        or all(re.search(r",\d{3}$", t) and not re.match(r"-?0,", t) for t in commas)
    ):
        raise ValueError(
            f"the comma in {commas[0]} could mark decimals or thousands; write the numbers with a "
            "decimal point and no other marks"
        )
    values = []
    for line, text in cells.items():
        try:
            values.append(np.nan if text.lower() in _GAPS else float(text.replace(",", ".")))
        except ValueError:
            remedy = "add a column with its date" if CLOCK.match(text) else "mend or remove it"
            raise ValueError(f"line {line}: {text!r} is no number; {remedy}") from None
    array = np.array(values)
    codes = np.isin(array, (-99, -999, -9999, -99.9, -99.99, -999.9, 9999, 999.9))
    rest = array[~codes & np.isfinite(array)]
    if codes.any() and rest.size and np.abs(array[codes] - rest.mean()).max() > 8 * rest.std():
        raise ValueError(
            f"{array[codes][0]:g} looks like a code for a gap; leave such fields blank"
        )
    return array


def _dates(cells: Column, order: str) -> Any:
    import pandas as pd

    readings = []
    for name, form in ("day first", r"\3-\2-\1\4"), ("month first", r"\3-\1-\2\4"):
        texts = [_year_first(text, form) for text in cells.values()]
        named = any(re.search(MONTH_NAME, text, re.I) for text in texts[:9])
        if order in ("", name):
            readings.append(
                pd.to_datetime(
                    texts, format="mixed" if named else "ISO8601", utc=True, errors="coerce"
                )
            )
    good = [reading for reading in readings if not reading.isna().any()]
    if not good:
        line = list(cells)[max(reading.isna().argmax() for reading in readings)]
        raise ValueError(
            f"line {line}: {cells[line]!r} is no date like the others; write 2024-01-31"
        )
    if not good[0].equals(good[-1]):
        raise ValueError(
            f"{list(cells.values())[(good[0] != good[-1]).argmax()]} could have the day or the "
            "month first; set dates to 'day first' or 'month first'"
        )
    return good[0].tz_localize(None)


def _year_first(text: str, form: str) -> str:
    if not (found := _DAY_OR_MONTH.fullmatch(text)):
        return text
    if len(found[3]) == 2:
        raise ValueError(f"the year in {text} has two digits, so its place is unclear; write four")
    return found.expand(form)
