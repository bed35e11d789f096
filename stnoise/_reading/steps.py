"""The steps from a file to a series.

1. `text` decodes the file.
2. `layout` finds the separator and the headings.
3. `columns` picks the columns of the values and of the time.
4. `body` has pandas split the rows.
5. `times` reads the times, with `dates` and `clocks`. A line with no time and no value is a note.
6. `numbers` reads the values, and looks for a code for gaps among them.
7. `description` says what was read.

A step that would have to guess raises ``ValueError``, and names the option that settles the matter.
No such advice may discard a value, so only a cell without digits is ever called a possible gap.
"""

import contextlib
import re
from pathlib import Path

import numpy as np
import pandas as pd

from stnoise._checks import Array
from stnoise._reading.body import read_cells
from stnoise._reading.cells import Cells, convert, first, is_datum, kind_of, matches
from stnoise._reading.clocks import without_repeated_hours
from stnoise._reading.columns import choose
from stnoise._reading.description import describe
from stnoise._reading.layout import Layout, find_layout
from stnoise._reading.numbers import find_decimal_mark, read_numbers, refuse_gap_codes
from stnoise._reading.options import ROWS, Options
from stnoise._reading.text import read_text
from stnoise._reading.times import joined, read_times


def read(path: Path, options: Options) -> pd.Series:
    understood = ""
    try:
        text = read_text(path, options.encoding)
        layout = find_layout(text, options)
        understood = f"\n{layout.understood()}"
        return _series(text, layout, options)
    except ValueError as error:
        raise ValueError(f"{path}: {error}.{understood}") from None


def _series(text: str, layout: Layout, options: Options) -> pd.Series:
    remarks: list[str] = []  # for the description; each step may add some
    value_column, time_columns = choose(layout.columns, options)
    (cells, *time_cells), uneven_lines = read_cells(text, layout, [value_column, *time_columns])

    if time_columns:
        times = read_times(time_cells, time_columns, options, remarks)
        is_row = _rows_with_a_time(times, time_cells, cells, options)
    else:
        is_row = _rows_between_notes(cells, options)
    cells = cells[is_row]

    uneven_lines = uneven_lines.intersection(cells.index)
    if len(uneven_lines):
        raise ValueError(
            f"line {uneven_lines[0]} has more or fewer fields than the others, so its value is in "
            "doubt. Write NA for an empty cell, and put a cell that holds a separator in quotes"
        )

    series = pd.Series(_values(cells, layout, options, remarks), name=cells.name)
    if time_columns:
        # A clock goes by the name of its date's column, and `time` finds it by that name.
        has_own_name = time_columns[0].kind == "date" and "+" not in options.time
        named = time_columns[:1] if has_own_name else time_columns
        name = "+".join(column.name for column in named)
        series = _in_order(series, times[is_row], name, cells.index, options, remarks)
    refuse_gap_codes(series.to_numpy(), options)

    filled_lines = sum(1 for _ in re.finditer(r"\S.*", text))
    filled_rows = len(series) - (0 if len(layout.columns) > 1 else (cells == "").sum())
    skipped = filled_lines - layout.has_headings - filled_rows
    series.attrs["description"] = describe(series, skipped, remarks)
    return series


def _rows_with_a_time(
    times: Array, time_cells: list[Cells], cells: Cells, options: Options
) -> Array:
    """Which rows have a time. Any other must be a note, or be named in `missing`."""
    has_time = ~pd.isna(times)
    others = joined([each[~has_time] for each in time_cells]).str.strip()
    is_named = time_cells[0][~has_time].isin(options.missing).to_numpy()
    is_lost = convert(cells[~has_time], is_datum, bool) & ~is_named
    if is_lost.any():
        text = time_cells[0][~has_time].iloc[is_lost.argmax()]
        remedy = "Correct it, or give the times' form, as in dates='%d.%m.%Y' or dates='%H:%M'"
        if has_time.any() and matches(r"\D+", text) and kind_of(text) == "word":
            remedy = f"If it is no measurement, skip the line with {options.with_missing(text)}"
        raise ValueError(
            f"{first(others, is_lost)} is no time that can be read. {remedy}. Otherwise set time "
            f"to other columns, from the year down, or to {ROWS!r} if the rows are evenly spaced. "
            "For plain numbers, set dates='numbers'"
        )
    return has_time


def _rows_between_notes(cells: Cells, options: Options) -> Array:
    """All rows but the words above the first value and below the last, such as a unit.

    Without times, an empty line is a gap. Dropping it would shift all later values.
    """

    def is_entry(cell: str) -> bool:
        return cell in options.missing or (cell != "" and kind_of(cell) != "word")

    entries = convert(cells, is_entry, bool)
    return np.maximum.accumulate(entries) & np.maximum.accumulate(entries[::-1])[::-1]


def _values(cells: Cells, layout: Layout, options: Options, remarks: list[str]) -> Array:
    """The number in each cell, with NaN for a gap."""
    cells = cells.mask(cells.isin(options.missing), "")
    numbers = [column for column in layout.columns if column.kind == "number"]
    neighbours = [cell for column in numbers for cell in column.top]
    mark = options.decimal_mark or find_decimal_mark(cells, neighbours)
    values, unit = read_numbers(cells, mark)

    unread = cells[np.isnan(values)]
    is_wrong = convert(unread, lambda cell: kind_of(cell) != "gap", bool)
    if is_wrong.any():
        text = unread.iloc[is_wrong.argmax()]
        remedy = "Write it as the other numbers are written"
        if matches(r"\D{1,80}", text):
            remedy = (
                f"If it marks a gap, set {options.with_missing(text)}. If it is the heading, set "
                f"column={text!r}"
            )
        raise ValueError(f"{first(unread, is_wrong)} is no number. {remedy}")
    for code in options.missing:  # 99 also stands for 99.00
        with contextlib.suppress(ValueError):
            values[values == float(code.replace(",", "."))] = np.nan
    if np.isnan(values).all():
        raise ValueError(f"it has no column of numbers under {cells.name!r}; set column")

    if unit:
        remarks.append(f"The numbers are followed by {unit!r}.")
    if mark == ",":
        remarks.append("The numbers have decimal commas.")
    return values


def _in_order(
    series: pd.Series,
    times: Array,
    name: str,
    lines: pd.Index,
    options: Options,
    remarks: list[str],
) -> pd.Series:
    """The values against their times, sorted, and with one row for each time."""
    is_dates = times.dtype.kind == "M"
    index = pd.Index(without_repeated_hours(times, remarks) if is_dates else times, name=name)
    if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        # Dates are certainly times, and can be sorted. Numbers out of order may well be values.
        if not is_dates and not options.time:
            raise ValueError(
                f"{name!r} is taken for the time, but is not in order. If it is the time, set "
                f"time={name!r}. Otherwise set time to another column, or time={ROWS!r}"
            )
        remarks.append("The rows were not in the order of time, and have been sorted.")

    # A row that is written twice says nothing new, and neither does a gap beside a value.
    by_time = series.groupby(index)
    contradicts = series.notna() & (series != by_time.transform("first"))
    if contradicts.any():
        row = contradicts.argmax()
        raise ValueError(
            f"line {lines[row]} repeats the time {index[row]}, with another value. If further "
            "columns make up the time, list them all with the largest unit first, as in "
            f"time='column 1+column 2'. If the rows are evenly spaced, set time={ROWS!r}"
        )
    return by_time.first()
