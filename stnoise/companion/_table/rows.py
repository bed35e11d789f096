"""Which lines are rows of the series, and their order in time."""

import re
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise.companion._table.cells import Column, as_missing, is_data, kind_of
from stnoise.companion._table.choice import ROWS, Choice
from stnoise.companion._table.layout import Layout

_SHORTEST_DATE = len("202401")  # that is written as a number


def rows_of_data(
    columns: dict[int, Column],
    layout: Layout,
    choice: Choice,
    has_value: Array,
    missing: tuple[str, ...],
) -> Array:
    """Which rows belong to the series. A line with neither a time nor a value is a note."""
    if not choice.time:
        # An empty line is then a gap. Dropping it would shift all later values in time.
        return np.ones(len(has_value), bool)

    time = columns[choice.time[0]]
    # A code such as 99 for the values must not drop the row whose time is 99.
    is_named = [
        text in missing and (kind_of(text) != "number" or len(text) >= _SHORTEST_DATE)
        for text in time.texts
    ]
    # Only the rows without a value need a look at their time, which is far quicker than all.
    is_in_doubt = np.bincount(time.codes, ~has_value, len(time.texts)) > 0
    is_no_time = np.zeros(len(time.texts), bool)
    for place in np.flatnonzero(is_in_doubt):
        text = time.texts[place]
        is_no_time[place] = not is_data(text) and not _is_like(text, layout.top(choice.time[0])[0])
    is_row = ~time.rows_where(is_named) & (has_value | ~time.rows_where(is_no_time))

    is_timeless = is_row & time.rows_where([not re.search(r"\d", text) for text in time.texts])
    if is_timeless.any() and any(re.search(r"\d", text) for text in layout.top(choice.time[0])):
        line, text = time.first(is_timeless)
        raise ValueError(
            f"line {line} has a value but no time. Skip it with {as_missing(text)}, or set time to "
            "another column"
        )
    return is_row


def _is_like(text: str, other: str) -> bool:
    """Whether two texts have the same pattern of digits and letters, as dates of one form do."""

    def pattern(cell: str) -> str:
        return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell))

    return "0" in pattern(text) and pattern(text) == pattern(other)


def in_order(series: Any, time: Column, layout: Layout, is_chosen: bool) -> Any:
    """The series sorted by time, with one row for each."""
    index = series.index
    if index.is_monotonic_increasing and index.is_unique:
        return series
    # Dates are certainly times, and can be sorted. Numbers out of order may well be the values.
    is_in_order = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if index.dtype.kind != "M" and not is_in_order and not is_chosen:
        raise ValueError(
            f"{index.name!r} is taken for the time, but is not in order. If it is the time, set "
            f"time={index.name!r}. Otherwise set time to another column, or time={ROWS!r}"
        )

    # A row that is written twice says nothing new, and neither does a gap beside a value.
    values = series.to_numpy()
    order = np.lexsort((values, index.to_numpy()))  # NaN comes last among equal times
    times, values = index.to_numpy()[order], values[order]
    is_repeat = np.append(False, times[1:] == times[:-1])
    contradicts = is_repeat & ~np.isnan(values) & (values != np.roll(values, 1))
    if contradicts.any():
        place = int(contradicts.argmax())
        row = max(order[place], order[place - 1])
        numbers = [place for place, kind in enumerate(layout.kinds) if kind == "number"]
        example = "+".join(map(layout.name, numbers[:2])) if len(numbers) > 2 else "year+month"
        raise ValueError(
            f"line {time.lines[row]} repeats the time {index[row]}, with another value. If "
            "further columns make up the time, list them all with the largest unit first, as in "
            f"time={example!r}. If the rows are evenly spaced, set time={ROWS!r}"
        )
    return series.iloc[order[~is_repeat]]


def skipped_lines(text: str, layout: Layout, rows: int, lone_column: Column | None) -> int:
    """The lines that are neither empty, nor the headings, nor a row of the series."""
    empty = sum(1 for _ in re.finditer(r"^[ \t]*$", text, re.MULTILINE))
    if lone_column is not None:  # There, an empty line may be a row.
        rows -= int(lone_column.rows_where([cell == "" for cell in lone_column.texts]).sum())
    return max(text.count("\n") + 1 - empty - layout.has_heading_line - rows, 0)
