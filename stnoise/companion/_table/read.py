"""Read one series from a user's table.

1. `text` decodes the file.
2. `layout` finds the separator, the headings and the first row of data.
3. `choice` picks the columns of the values and of the time.
4. `body` has pandas split the rows.
5. `numbers` and `times` convert the cells.
6. `rows` leaves out the notes, and sorts the rest.
7. `description` says what was read.

A step that would have to guess raises ``ValueError``, and names the option that settles the matter.
"""

import csv
import functools
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from stnoise.companion._table import headings
from stnoise.companion._table.body import read_columns
from stnoise.companion._table.cells import as_missing, shortened
from stnoise.companion._table.choice import choose
from stnoise.companion._table.description import describe
from stnoise.companion._table.layout import Layout, find_layout
from stnoise.companion._table.numbers import find_decimal_mark, read_numbers, refuse_gap_codes
from stnoise.companion._table.rows import in_order, rows_of_data, skipped_lines
from stnoise.companion._table.text import lines_of, read_text
from stnoise.companion._table.times import DATE_WORDS, TimeOptions, read_times

_DECIMAL_MARKS = {"decimal point": ".", "decimal comma": ","}
_NO_CODES = "none"  # among `missing`, it says that far outliers were measured

E = TypeVar("E", bound=Exception)


class _Options(NamedTuple):
    column: str
    decimal_mark: str  # "." or ",", if the user has said which
    time: str
    dates: str
    missing: tuple[str, ...]


def read_series(
    path: str | os.PathLike[str],
    column: str = "",
    dates: str = "",
    *,
    time: str = "",
    missing: str = "",
) -> Any:
    r"""Read one column of a table, such as a CSV file, as a pandas series in the order of time.

    Most files need no options. Where the reader would have to guess, it raises ``ValueError``,
    and the message names the option to give. It needs pandas, which the extra ``data`` installs.

    Parameters
    ----------
    path
        A text file of up to 20 MB. Commas, semicolons, tabs, bars or spaces separate its columns.
    column
        The heading of the values, or their place such as ``"column 3"``, counted from 1. If
        1,234 or 1.234 could mean either kind of number, add ``", decimal comma"`` or
        ``", decimal point"``.
    dates
        How to read the times: ``"day first"``, ``"month first"``, ``"year first"``, a format for
        ``strptime``, ``"excel"`` for serial days, ``"unix"`` for seconds since 1970, or
        ``"numbers"``.
    time
        The heading or place of the times. Join several by ``+``, from the year down, as in
        ``"YR+MON"``. ``"rows"`` numbers the rows from 0.
    missing
        The codes for gaps, separated by spaces, as in ``"-999 M"``. A line whose time is such a
        word is skipped. ``"none"`` says that a repeated far outlier is no code.

    Returns
    -------
    pandas.Series
        The values, with NaN for each gap. The index holds dates or numbers.
        ``attrs["description"]`` says in words what was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["date,level", "2024-01-01,7.5", "2024-01-02,-999", "2024-01-03,8.1"]
    >>> _ = Path("gauge.csv").write_text("\n".join(rows))
    >>> series = sn.companion.read_series("gauge.csv", missing="-999")
    >>> series.name, series.index.name, series.tolist()
    ('level', 'date', [7.5, nan, 8.1])
    """
    try:
        import pandas  # noqa: F401
    except ImportError:
        raise ImportError("reading data needs the extra `data`: run `pip install pandas`") from None
    options = _checked_options(column, dates, time, missing)
    understood = ""
    try:
        text = read_text(Path(path).expanduser())
        understood = f"First line: {shortened(next(lines_of(text)).text)!r}"
        names = [options.column, options.time, *options.time.split("+")]
        named = [name.strip() for name in names if name and headings.numbered(name.strip()) is None]
        layout = find_layout(text, named, decimal_comma=options.decimal_mark == ",")
        understood = layout.understood()
        return _series(text, layout, options)
    except (ValueError, csv.Error) as error:
        raise _brief(ValueError(f"{path}: {error}.\n{understood}".strip())) from None
    except OSError as error:
        raise _brief(error) from None


def _brief(error: E) -> E:
    """Have Jupyter show the message alone, since a traceback says nothing about the file."""
    lines = [f"{type(error).__name__}: {error}"]
    vars(error)["_render_traceback_"] = functools.partial(list, lines)  # IPython looks for this
    return error


def _checked_options(column: str, dates: str, time: str, missing: str) -> _Options:
    if dates and dates not in DATE_WORDS and "%" not in str(dates):
        words = ", ".join(map(repr, DATE_WORDS))
        message = f"dates must be {words}, a format such as '%d.%m.%Y', or empty; not {dates!r}"
        raise _brief(ValueError(message))
    for name, value in ("column", column), ("time", time):
        if value and not isinstance(value, str):
            raise ValueError(f"{name} must be a heading, or text such as 'column 3', not {value!r}")
    if not isinstance(missing, str | int | float):
        raise ValueError(f"missing must be text such as '-999 99', not {missing!r}")

    column = (column or "").strip()
    decimal_mark = ""
    for words, mark in _DECIMAL_MARKS.items():
        if column == words or column.endswith(f", {words}"):
            column, decimal_mark = column.removesuffix(words).removesuffix(", "), mark
    # A code is a word, or any text in double quotes.
    codes = [quoted or word for quoted, word in re.findall(r'"([^"]*)"|(\S+)', str(missing))]
    return _Options(column, decimal_mark, (time or "").strip(), dates or "", tuple(codes))


def _series(text: str, layout: Layout, options: _Options) -> Any:
    import pandas as pd

    if layout.may_be_one_column and not (options.decimal_mark or options.time):
        raise ValueError(
            "its commas could separate two columns, or be decimal commas. Set time='column 1' for "
            "two columns, or else column='decimal comma'"
        )
    choice = choose(layout, options.column, options.time, has_format="%" in options.dates)
    columns, unevenness = read_columns(text, layout, choice)
    remarks = []
    if unevenness and headings.numbered(options.column) is None:
        raise ValueError(
            f"{unevenness}. If the value is the same field from the left in every row, say so by "
            f"column='column {choice.value + 1}'"
        )
    if unevenness:
        remarks.append(f"Note that {unevenness}.")

    cells = columns[choice.value]
    mark = options.decimal_mark or find_decimal_mark(cells, layout.separator, options.missing)
    values, unreadable, on_numbers = read_numbers(cells, mark, options.missing)
    is_row = rows_of_data(columns, layout, choice, ~np.isnan(values), options.missing)
    if (unreadable & is_row).any():
        line, cell = cells.first(unreadable & is_row)
        raise ValueError(
            f"line {line}: {shortened(cell)!r} is no number. If it marks a gap, set "
            f"{as_missing(cell)}"
        )
    values = values[is_row]
    if np.isnan(values).all():
        raise ValueError(f"it has no column of numbers under {cells.heading!r}; set column")

    time_columns = [columns[place].only(is_row) for place in choice.time]
    if time_columns:
        kinds = [layout.kinds[place] for place in choice.time]
        time_options = TimeOptions(options.dates, options.decimal_mark, layout.separator)
        times, on_times = read_times(time_columns, kinds, time_options)
        remarks += on_times
        # A clock goes by the name of its date's column.
        named = time_columns[:1] if kinds[1:] == ["clock"] else time_columns
        index = pd.Index(times, name="+".join(column.heading for column in named))
        series = pd.Series(values, index, name=cells.heading)
        if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
            remarks.append("The rows were not in the order of time, and have been sorted.")
        series = in_order(series, time_columns[0], layout, is_chosen=bool(options.time))
    else:
        series = pd.Series(values, name=cells.heading)
    if _NO_CODES not in options.missing:
        refuse_gap_codes(series.to_numpy(), options.missing)

    if on_numbers:
        remarks.append(on_numbers)
    if mark == ",":
        remarks.append("The numbers have decimal commas.")
    skipped = skipped_lines(text, layout, len(series), cells if layout.width == 1 else None)
    series.attrs["description"] = describe(series, skipped, remarks)
    return series
