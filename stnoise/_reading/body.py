"""Have pandas split the rows below the headings, and keep only the columns that are needed."""

import io
import itertools
import re

import numpy as np
import pandas as pd

from stnoise._reading.cells import Cells, convert, is_datum
from stnoise._reading.layout import Column, Layout
from stnoise._reading.text import COMMENT

# pandas fills each short line up to the table's width. That may add this many cells for each
# character of the file, so that time and memory stay in proportion to its size.
_MOST_CELLS_PER_CHARACTER = 5
_FEW_CELLS = 10**6


def read_cells(text: str, layout: Layout, chosen: list[Column]) -> tuple[list[Cells], pd.Index]:
    """The cells of the chosen columns, and the lines that have a field too many or few.

    Such a field may have moved the value into another column. Comments are left out.
    """
    # Removing a comment's whole line would shift the line numbers in the messages.
    body = COMMENT.sub("#", text.split("\n", layout.start)[-1])
    lines, width = body.count("\n") + 1, len(layout.columns)
    if lines * width > max(_MOST_CELLS_PER_CHARACTER * len(body), _FEW_CELLS):
        raise ValueError(
            f"most of its lines are empty, or far shorter than the table's {width} columns; "
            "remove them, and keep one table in each file"
        )
    is_spaced = layout.separator == " "
    if is_spaced:
        body = _with_blanks_filled(body, layout)

    # Between spaces an empty cell leaves no trace, except that the last numbers are then missing.
    numbers = [column for column in layout.columns if column.kind == "number"]
    last = max(column.place for column in numbers + chosen)
    places = {
        0,
        width - 1,
        width,
        *(column.place for column in chosen),
        *([1, last] if is_spaced else []),
    }
    # A heading of our own tells pandas the width, and gives it a place for a field too many.
    heading = layout.separator.join(map(str, range(width + 1)))
    try:
        table = pd.read_csv(
            io.BytesIO(f"{heading}\n{body}\n".encode()),
            sep=r"\s+" if is_spaced else layout.separator,
            usecols=sorted(places),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:
        table = pd.DataFrame()
    if len(table) != lines:
        unclosed = re.search(r'^[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+"[^"\n]*+$', body, re.MULTILINE)
        line = layout.start + 1 + body.count("\n", 0, unclosed.start() if unclosed else 0)
        raise ValueError(f"line {line} opens a quotation mark that hides rows; close or remove it")
    table.index += layout.start + 1
    table = table[table["0"] != "#"]

    def cells(place: int, name: str = "") -> Cells:
        stripped = convert(table[str(place)], str.strip, object)
        return pd.Series(stripped, table.index, object, name, copy=False)

    # A further word is only a flag or part of a remark, unless a number has moved into the remarks.
    is_uneven = convert(cells(width), is_datum, bool)
    if layout.columns[-1].kind in ("word", "gap"):
        is_uneven |= (cells(width) != "") & convert(cells(width - 1), is_datum, bool)
    if is_spaced:
        is_uneven |= (table["1"] != "") & (table[str(last)] == "")
    return [cells(column.place, column.name) for column in chosen], table.index[is_uneven]


def _with_blanks_filled(body: str, layout: Layout) -> str:
    """In a table whose columns are aligned by spaces, write a gap into each blank cell."""
    width = len(layout.columns)
    full = [row.text for row in layout.rows if len(row.text.split()) == width]
    # Single spaces align only by accident.
    if width < 3 or not any("  " in line for line in full):
        return body
    spans = np.array([[word.span() for word in re.finditer(r"\S+", line)] for line in full])
    starts, ends = spans[:, :, 0].min(axis=0), spans[:, :, 1].max(axis=0)
    if (starts[1:] < ends[:-1]).any():
        return body
    cuts = [0, *(ends[:-1] + starts[1:] + 1) // 2, None]

    def filled(short: re.Match[str]) -> str:
        line = short[0]
        cells = [line[start:end].strip() for start, end in itertools.pairwise(cuts)]
        is_aligned = list(filter(None, cells)) == line.split() and any(map(is_datum, cells))
        return " ".join(cell or "NA" for cell in cells) if is_aligned else line

    short = rf"^[ \t]*+\S++(?:[ \t]++\S++){{1,{width - 2}}}[ \t]*+$"
    return re.sub(short, filled, body, flags=re.MULTILINE)
