"""Find the table in the top of a file: its separator, its headings and its first rows.

One rule finds the data. Most of its rows have the same `Shape`, and the headings stand above the
first row of that shape.
"""

import csv
import itertools
import re
from collections import Counter
from typing import NamedTuple

from stnoise._reading.cells import TIME_HEADING, UNIT, Kind, is_datum, kind_of, matches
from stnoise._reading.options import Options
from stnoise._reading.text import COMMENT

# In order of preference. A file with another separator may have commas too, as its decimal mark.
# Any file may have spaces, as in "2024-01-31 12:00".
_SEPARATORS = ";\t|, "
_NO_SEPARATOR = ";"  # for a single column, whose lines it leaves whole
_TOP_LINES, _TOP_CHARACTERS = 3000, 130_000  # Python's csv module splits no longer cell.
_MOST_SHOWN = 20  # columns in a message


class Shape(NamedTuple):
    """What the rows of data have in common, whichever of their values are missing."""

    width: int
    lead: tuple[Kind, ...]  # the kinds of the cells before the first datum


class Row(NamedTuple):
    line: int  # counted from 1
    text: str
    cells: list[str]
    shape: Shape | None  # None for a comment, and for a row without a datum


class Column(NamedTuple):
    place: int  # counted from 0
    heading: str  # as in the file, where it may be empty or repeated
    name: str  # the heading if it has one of its own, and otherwise such as "column 3"
    kind: Kind  # of most of its data
    top: list[str]  # its cells in the first rows


class Layout(NamedTuple):
    separator: str
    columns: list[Column]
    rows: list[Row]  # the first ones that hold data
    has_headings: bool
    start: int  # the number of lines above the body, which begins below the headings

    def understood(self) -> str:
        """The headings and the first row, for a message."""
        shown = self.columns[:_MOST_SHOWN]
        names = [column.name[:80] for column in shown]
        cells = [column.top[0][:80] for column in shown]
        text = f"Headings: {names}\nFirst row (line {self.rows[0].line}): {cells}"
        return text if text.isascii() else f"{text}\nIf that is garbled, set encoding."


def find_layout(text: str, options: Options) -> Layout:
    lines = text[:_TOP_CHARACTERS].split("\n")[:_TOP_LINES]
    if len(text) > _TOP_CHARACTERS:
        lines.pop()  # It may be cut short.
    separator, rows, shape = _split(lines, options.decimal_mark)

    first_usual = [row.shape for row in rows].index(shape)
    # Each line may end in a separator, and the empty column after that needs no heading.
    usual = (row.cells for row in rows if row.shape == shape)
    last = max(place for cells in usual for place, cell in enumerate(cells) if cell)
    filled = shape._replace(width=last + 1)
    heading_row = _heading_row(rows, first_usual, filled, separator, options)
    if heading_row:
        start, headings = heading_row.line, _headings(heading_row, filled, separator)
    else:
        # The first rows may well have fewer columns, but a title begins differently.
        alike = (row for row in rows if row.shape and row.shape.lead == shape.lead)
        start = next(row for row in alike if len(row.cells) >= min(shape.width, 2)).line - 1
        headings = [f"column {place + 1}" for place in range(shape.width)]

    data = [row for row in rows if row.line > start and row.shape]
    # Only the rows of the usual width show for certain what each column holds.
    tops = zip(*(row.cells for row in data if len(row.cells) == shape.width), strict=True)
    columns = []
    counts = Counter[str]()
    for place, (heading, top) in enumerate(itertools.zip_longest(headings, tops, fillvalue="")):
        counts[heading] += 1
        name = heading if heading and counts[heading] == 1 else f"column {place + 1}"
        cells = list(top or [""])
        columns.append(Column(place, heading, name, _main_kind(cells), cells))

    # "1,5" below a lone heading, and "2024-01-31 1,5", can be read in two ways.
    is_below_a_word = first_usual and len(rows[first_usual - 1].cells) == 1
    pattern = r"(.* )?[-+]?\d+(\.\d{3})*,\d*\D*" if is_below_a_word else r".*\d +[-+]?\d+,\d*"
    has_two_headings = heading_row and len(heading_row.cells) > 1
    is_settled = has_two_headings or options.time or options.decimal_mark or separator != ","
    if not is_settled and all(matches(pattern, row.text) for row in data):
        raise ValueError(
            "its commas could separate two columns, or be decimal commas. Set time='column 1' for "
            "two columns, or else column='decimal comma'"
        )
    return Layout(separator, columns, data, heading_row is not None, start)


def _split(lines: list[str], decimal_mark: str) -> tuple[str, list[Row], Shape]:
    """The first separator that divides most rows, the rows, and their usual shape."""
    separators = _SEPARATORS
    if decimal_mark == "," and not any('"' in line for line in lines):
        separators = separators.replace(",", "")  # It could separate only numbers in quotes.
    for place, separator in enumerate([*separators, _NO_SEPARATOR]):
        rows = [_row(*each, separator) for each in enumerate(lines, start=1) if each[1].strip()]
        shapes = Counter(row.shape for row in rows if row.shape)
        if not shapes:
            continue
        [(shape, _)] = shapes.most_common(1)
        usual = [row for row in rows if row.shape == shape]
        if separator == " ":  # A space may also stand before a unit, as in "12.5 °C".
            divides = any(is_datum(cell) for row in usual for cell in row.cells[1:])
        else:
            divides = separator in re.sub(r'"[^"]*"', "", usual[0].text)
        if divides or place == len(separators):
            return separator, rows, shape
    raise ValueError("it holds no numbers that run down a column")


def _row(line: int, text: str, separator: str) -> Row:
    """A comment is split too, since headings often stand behind a #."""
    comment = COMMENT.match(text)
    content = comment[1] if comment else text
    if separator == " ":
        content = content.expandtabs().strip()
    # With a space as the separator, skipinitialspace makes a run of spaces count as one.
    [cells] = csv.reader([content], delimiter=separator, skipinitialspace=True)
    cells = [cell.strip() for cell in cells]
    lead = tuple(kind_of(cell) for cell in itertools.takewhile(lambda c: not is_datum(c), cells))
    has_data = len(lead) < len(cells) and not comment
    return Row(line, text, cells, Shape(len(cells), lead) if has_data else None)


def _heading_row(
    rows: list[Row], first_usual: int, shape: Shape, separator: str, options: Options
) -> Row | None:
    """The row with a heading that the user has named, or else the likeliest above the data."""
    key = len(shape.lead)  # the first column of data
    named = {options.column, *options.time.split("+")} - {""}

    def may_be_headings(row: Row) -> bool:
        headings = _headings(row, shape, separator)
        if not headings or is_datum(headings[key]):
            return False
        return any(kind_of(each) != "gap" and each not in options.missing for each in headings)

    for row in rows:
        if named.intersection(row.cells) and may_be_headings(row):
            return row

    # Whatever lies above the last rows of words belongs to a title or an instrument's settings.
    candidates: list[Row] = []
    for row in reversed(rows[:first_usual]):
        if may_be_headings(row):
            candidates.append(row)
        elif candidates and row.shape:
            break

    def merit(row: Row) -> tuple[object, ...]:
        key_heading = _headings(row, shape, separator)[key]
        names_the_time = matches(TIME_HEADING, key_heading)
        is_like_pandas = not key_heading and all(row.cells[1:])  # whose index has no heading
        units = sum(matches(UNIT, cell) for cell in row.cells)
        is_words = not row.shape and units < len(row.cells)
        is_plain = not COMMENT.match(row.text)
        return is_words, names_the_time or is_like_pandas, is_plain, -units, row.line

    return max(candidates, key=merit, default=None)


def _headings(row: Row, shape: Shape, separator: str) -> list[str]:
    """A heading for each column, or nothing if this row has the wrong number of cells for that."""
    cells = row.cells
    if separator == " " and len(cells) > shape.width:
        cells = re.split(r"\s{2,}", row.text.strip("# \t"))  # Headings may hold single spaces.
    # R and pandas may give their row names no heading at all. But one word is usually a title.
    is_like_r = row.text.startswith('"') or (separator == " " and shape.width > 2)
    if len(cells) == shape.width - 1 and is_like_r and all(cells):
        return ["", *cells]
    return cells if len(cells) >= shape.width else []


def _main_kind(cells: list[str]) -> Kind:
    """The most common kind, apart from gaps. Words may be codes for gaps, and so count less."""
    counts = Counter(map(kind_of, cells))
    weights: dict[Kind, float] = {"gap": 0, "word": 0.5}
    return max(counts, key=lambda kind: counts[kind] * weights.get(kind, 1))
