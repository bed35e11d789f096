"""Have pandas split the table's rows, and keep only the columns that are needed."""

import csv
import io
import itertools
import re
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise.companion._table.cells import Column, is_data
from stnoise.companion._table.choice import Choice
from stnoise.companion._table.layout import Layout
from stnoise.companion._table.text import COMMENT, fields, lines_of

# pandas fills each short line up to the table's width. That may add this many cells for each
# character of the file, so that time and memory stay in proportion to its size.
_MOST_CELLS_PER_CHARACTER = 5
_FEW_CELLS = 10**6
# Of the columns that are kept. Only a file of nearly empty lines reaches this, which is under 1 GB.
_MOST_CELLS_KEPT = 25 * 10**6
_LINES_FOR_ALIGNMENT = 200

_OPEN_QUOTE = "line {line} opens a quotation mark that hides the rows after it; close or remove it"


def read_columns(text: str, layout: Layout, choice: Choice) -> tuple[dict[int, Column], str]:
    """The chosen columns by their places, and a phrase on any row of another length."""
    # Removing a comment's whole line would shift the line numbers in the messages.
    body = COMMENT.sub("#", text[layout.first_line.start :])
    line_count = body.count("\n") + 1
    beyond = layout.width  # the place of a field that no row should have
    others = [place for place in range(layout.width) if place not in choice.time]
    last_number = max((place for place in others if layout.kinds[place] == "number"), default=0)
    places = {0, choice.value, *choice.time, beyond}
    if layout.separator == " ":
        places |= {others[0], last_number}
    most_cells = max(_MOST_CELLS_PER_CHARACTER * len(body), _FEW_CELLS)
    if line_count * layout.width > most_cells or line_count * len(places) > _MOST_CELLS_KEPT:
        raise ValueError(
            f"most of its lines are empty, or far shorter than the table's {layout.width} columns; "
            "remove them, and keep one table in each file"
        )

    if layout.separator == " ":
        body = _with_blanks_filled(body, layout)
    table = _split(body, layout, sorted(places))
    if len(table) == line_count:
        lines = layout.first_line.number + np.arange(line_count, dtype=np.int32)
    else:
        lines = _first_lines_of_rows(body, layout)

    columns = {}
    for place in sorted(places):
        codes, texts = table.pop(f"c{place}").factorize()
        name = layout.name(place) if place < beyond else ""
        columns[place] = Column(
            name, [text.strip() for text in texts], codes.astype(np.int32), lines
        )
    is_comment = columns[0].rows_where([text == "#" for text in columns[0].texts])
    columns = {place: column.only(~is_comment) for place, column in columns.items()}

    return columns, _unevenness(columns, layout, choice, others[0], last_number)


def _with_blanks_filled(body: str, layout: Layout) -> str:
    """In a table whose columns are aligned by spaces, write a gap into each empty cell."""
    lines = (line.text for line in itertools.islice(lines_of(body), _LINES_FOR_ALIGNMENT))
    full_rows = [line for line in lines if len(line.split()) == layout.width and line[0] != "#"]
    full_rows = [line for line in full_rows if any(map(is_data, line.split()))]
    if layout.width < 3 or not full_rows:
        return body
    # For each column, from the leftmost to the rightmost character of its cells.
    cells = np.array([[word.span() for word in re.finditer(r"\S+", line)] for line in full_rows])
    starts, ends = cells[:, :, 0].min(axis=0), cells[:, :, 1].max(axis=0)
    is_padded = any("  " in line for line in full_rows)  # Single spaces align only by accident.
    if not is_padded or (starts[1:] < ends[:-1]).any():
        return body

    def filled(short_line: re.Match[str]) -> str:
        row = ["NA"] * layout.width
        for word in re.finditer(r"\S+", short_line[0]):
            [places] = np.nonzero((word.start() < ends) & (word.end() > starts))
            if len(places) != 1 or row[places[0]] != "NA":
                return short_line[0]
            row[places[0]] = word[0]
        return " ".join(row) if any(map(is_data, row)) else short_line[0]

    short = rf"^[ \t]*+\S++(?:[ \t]++\S++){{1,{layout.width - 2}}}[ \t]*+$"
    return re.sub(short, filled, body, flags=re.MULTILINE)


def _split(body: str, layout: Layout, places: list[int]) -> Any:
    import pandas as pd

    # A heading of our own tells pandas the width, which it would otherwise take from the first row.
    heading = layout.separator.join(f"c{place}" for place in range(layout.width + 1))
    try:
        return pd.read_csv(
            io.BytesIO(f"{heading}\n{body}\n".encode(errors="replace")),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            usecols=places,
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        starts = _first_lines_of_rows(body, layout)
        if "EOF inside string" in str(error):
            raise ValueError(_OPEN_QUOTE.format(line=starts[-1])) from None
        raise ValueError(f"its rows cannot be split: {str(error).strip()}") from None


def _first_lines_of_rows(body: str, layout: Layout) -> Array:
    """The line on which each row begins, where quoted cells hold line ends.

    A stray quotation mark looks the same, and would swallow the rows up to the next one.
    """
    source = io.StringIO(f"{body}\n")
    reader = csv.reader(source, delimiter=layout.separator, skipinitialspace=True)
    starts = []
    line = layout.first_line.number
    try:
        for row in reader:
            later_lines = [part for cell in row if "\n" in cell for part in cell.split("\n")[1:]]
            if any(_is_like_a_row(part, layout) for part in later_lines):
                raise csv.Error
            starts.append(line)
            line = layout.first_line.number + reader.line_num
    except csv.Error:
        raise ValueError(_OPEN_QUOTE.format(line=line)) from None
    return np.array(starts, np.int32)


def _is_like_a_row(line: str, layout: Layout) -> bool:
    cells = fields(line.replace('"', ""), layout.separator)
    return sum(map(is_data, cells)) >= min(2, layout.width)


def _unevenness(
    columns: dict[int, Column], layout: Layout, choice: Choice, first_other: int, last_number: int
) -> str:
    """A field too many or too few may have moved the value into another column."""

    def is_filled(place: int) -> Array:
        column = columns[place]
        return column.rows_where([text[:1] not in ("", "#") for text in column.texts])

    # A line with a word or nothing where the others have their time is a note, of any length.
    key = choice.time[0] if choice.time else 0
    first = columns[key]
    is_row = np.ones(len(first.codes), bool)
    if layout.kinds[key] in ("number", "date"):
        is_word = [not text[:1].isdigit() and not is_data(text) for text in first.texts]
        is_row = ~first.rows_where(is_word)

    faults = {"more": is_filled(layout.width)}
    if layout.separator == " ":  # Between spaces, an empty cell leaves no trace.
        is_empty = columns[last_number].rows_where(
            [not text for text in columns[last_number].texts]
        )
        faults["fewer"] = is_filled(first_other) & is_empty
    for word, rows in faults.items():
        if (rows & is_row).any():
            line, _ = first.first(rows & is_row)
            return f"line {line} has {word} than the {layout.width} fields of the others"
    return ""
