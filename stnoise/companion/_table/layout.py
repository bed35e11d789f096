"""Where a file's table is: its headings, and the line on which its data begin."""

import itertools
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stnoise.companion._table import headings
from stnoise.companion._table.cells import Kind, is_data, is_mistyped, kind_of, shortened
from stnoise.companion._table.shape import Shape, find_shape
from stnoise.companion._table.text import COMMENT, Line, fields, rows_of

_TOP_LINES = 1000  # are searched for a heading that the user has named
_MOST_LINES_ABOVE = 100_000  # the table
_HEADING_ROWS = 6  # above the data that may be headings or units
_FIRST_ROWS = 30  # of the data that are kept, to tell times from other numbers
_MOST_SHOWN = 20  # columns in a message

Cells = list[str]


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: list[str]  # as in the file; "" where it has none
    kinds: list[Kind]  # of each column: what most of its cells are
    first_line: Line  # of the data
    first_rows: list[Cells]  # each is filled up to the table's width
    has_heading_line: bool
    may_be_one_column: bool  # whether the commas that separate two columns could be decimal ones

    @property
    def width(self) -> int:
        return len(self.headings)

    def name(self, place: int) -> str:
        """A column's heading or, if it has none of its own, a name such as "column 3"."""
        heading = self.headings[place]
        is_its_own = heading and self.headings.index(heading) == place
        return heading if is_its_own else f"column {place + 1}"

    def top(self, place: int) -> Cells:
        return [row[place] for row in self.first_rows]

    def understood(self) -> str:
        """The headings and the first row, for a message."""
        places = range(min(self.width, _MOST_SHOWN))
        more = f" and {self.width - _MOST_SHOWN} more" if self.width > _MOST_SHOWN else ""
        names = [shortened(self.name(place)) for place in places]
        cells = [shortened(self.first_rows[0][place]) for place in places]
        return f"Headings: {names}{more}\nFirst row (line {self.first_line.number}): {cells}"


class _Row(NamedTuple):
    line: Line
    cells: Cells
    is_comment: bool

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def find_layout(text: str, named: Sequence[str], decimal_comma: bool) -> Layout:
    """`named` are the headings that the user asked for."""
    shape = find_shape(text, decimal_comma)
    above, first_line = _start_of_data(text, shape, named)
    heading_row = _heading_row(above, shape, named)
    found = _fitted_headings(heading_row, shape) if heading_row else None
    names = found or [""] * len(shape.kinds)

    padding: list[Kind] = ["gap"] * (len(names) - len(shape.kinds))
    first_rows: list[Cells] = []
    for line in itertools.islice(rows_of(text[first_line.start :]), _FIRST_ROWS):
        row = _row(line, shape.separator)
        if not first_rows or (not row.is_comment and any(map(is_data, row.cells))):
            first_rows.append([row.cell(place) for place in range(len(names))])
    return Layout(
        separator=shape.separator,
        headings=names,
        kinds=[*shape.kinds, *padding],
        first_line=first_line,
        first_rows=first_rows,
        has_heading_line=found is not None,
        may_be_one_column=_commas_may_be_decimal(shape, heading_row, first_rows),
    )


def _row(line: Line, separator: str) -> _Row:
    """A comment is split too, since headings often stand behind a #."""
    is_comment = COMMENT.match(line.text) is not None
    text = line.text.lstrip("# ") if is_comment else line.text
    return _Row(line, fields(text, separator), is_comment)


def _start_of_data(text: str, shape: Shape, named: Sequence[str]) -> tuple[list[_Row], Line]:
    """The last few filled rows above the data, and the data's first line.

    The table is found by its first row that is beyond doubt. Rows with gaps or mistakes may lead up
    to that one, and belong to the data too.
    """
    heading_line = _line_with_name(text, shape, named)
    above: deque[_Row] = deque(maxlen=_HEADING_ROWS)
    start = None  # of the present run of rows that may be data
    for line in rows_of(text):
        if start is None and line.number > _MOST_LINES_ABOVE:
            break
        if line.number < heading_line or not line.text.strip():
            continue
        row = _row(line, shape.separator)
        if not any(row.cells) or (row.is_comment and start):
            continue
        if row.is_comment or line.number == heading_line:
            above.append(row)
        elif _is_surely_data(row, shape):
            return list(above), start or line
        elif _may_be_data(row, shape, above[-1] if above else None, start is not None):
            start = start or line
        else:
            above.append(row)
            start = None
    if start is None:
        raise ValueError("no row of numbers was found below its titles")
    return list(above), start


def _line_with_name(text: str, shape: Shape, named: Sequence[str]) -> int:
    """The number of the first line that has a heading which the user named; otherwise 0."""
    is_first = True
    for line in itertools.islice(rows_of(text), _TOP_LINES if named else 0):
        if any(name in line.text for name in named):
            row = _row(line, shape.separator)
            is_wide_enough = len(row.cells) >= len(shape.kinds) - 1
            # Headings may be numbers. But a name that happens to be a value must skip no data.
            may_be_headings = is_first or not _is_surely_data(row, shape)
            if is_wide_enough and may_be_headings and set(named) & set(row.cells):
                return line.number
        is_first = is_first and not line.text.strip()
    return 0


def _is_surely_data(row: _Row, shape: Shape) -> bool:
    others = [place for place in shape.data_places if place != shape.key]
    has_value = not others or any(is_data(row.cell(place)) for place in others)
    return has_value and kind_of(row.cell(shape.key)) == shape.kinds[shape.key]


def _may_be_data(row: _Row, shape: Shape, previous: _Row | None, follows_data: bool) -> bool:
    key = row.cell(shape.key)
    if len(shape.kinds) == 1:
        # Right below a heading, words with a decimal number are a value, as in "about 1.5".
        is_below_words = previous is not None and previous.line.number == row.line.number - 1
        is_wordy_value = is_below_words and re.search(r"(^| )[-+]?\d+[.,]\d+$", key) is not None
        return kind_of(key) == "gap" or is_mistyped(key) or is_wordy_value
    if len(row.cells) == 1 and kind_of(key) != "date":
        return follows_data  # Otherwise it is a title, such as a year.
    if is_data(key) or is_mistyped(key):
        return True
    # What is left is a value without a proper time, or headings that are numbers.
    has_value = any(is_data(row.cell(place)) for place in shape.data_places)
    if not has_value or headings.means_time(key):
        return False
    follows_headings = (
        previous is not None and not previous.is_comment and _is_full(previous, shape)
    )
    return follows_data or follows_headings


def _is_full(row: _Row, shape: Shape) -> bool:
    """Whether a row has a word above each column of data. The index may lack one, as in pandas."""
    found = _fitted_headings(row, shape)
    needed = [place for place in shape.data_places if place not in (0, shape.key)]
    return found is not None and all(found[place] for place in needed)


def _heading_row(above: list[_Row], shape: Shape, named: Sequence[str]) -> _Row | None:
    """Of the rows above the data, the one with the headings.

    That is the last one, unless it gives units, is a remark, or the user named another.
    """

    def names_the_time(row: _Row) -> bool:
        key_heading = (_fitted_headings(row, shape) or [""] * len(shape.kinds))[shape.key]
        is_words = not any(map(is_data, row.cells))  # unlike "Date, 2024-01-31" above a table
        is_like_pandas = not key_heading and _is_full(row, shape)  # whose index has no heading
        has_time = is_like_pandas or headings.means_time(key_heading)
        return len(shape.kinds) > 1 and is_words and has_time

    def is_candidate(row: _Row) -> bool:
        if _fitted_headings(row, shape) is None:
            return False
        if not row.is_comment or set(named) & set(row.cells):
            return True
        # A remark such as "Oslo, Norway" or "my data" is too easily taken for two headings.
        is_like_prose = len(row.cells) == 1 or (len(row.cells) == 2 and " " in row.line.text[2:])
        return len(row.cells) == len(shape.kinds) and (names_the_time(row) or not is_like_prose)

    candidates = [row for row in above if is_candidate(row)]
    with_time = [row for row in candidates if names_the_time(row)]

    def gives_units(row: _Row) -> bool:
        """A heading may be a unit too, so that alone does not tell."""
        filled = [cell for cell in row.cells if cell]
        units = sum(map(headings.is_unit, filled))
        if units == len(filled) and any(cell[0] in "([" for cell in filled):
            return True
        is_below_headings = bool(with_time) and with_time[0].line.number < row.line.number
        return is_below_headings and units > (len(filled) / 2 if row in with_time else 0)

    def merit(row: _Row) -> tuple[int, ...]:
        standing = 0
        if row.is_comment:  # It beats a title only by naming the time, where nothing else does.
            standing = 1 if row in with_time and all(each.is_comment for each in with_time) else -1
        is_complete = len(row.cells) >= len(shape.kinds) and _is_full(row, shape)
        found = len(set(named) & set(row.cells))
        return found, is_complete, not gives_units(row), standing, row.line.number

    return max(candidates, key=merit, default=None)


def _fitted_headings(row: _Row, shape: Shape) -> Cells | None:
    """A heading for each column, if this row has the right number of cells for that."""
    cells, width = row.cells, len(shape.kinds)
    if shape.separator == " " and len(cells) > width and len(cells) not in shape.lengths:
        cells = re.split(r"\s{2,}", row.line.text.strip("# "))  # Headings may hold single spaces.
        if len(cells) != width:
            return [row.cells[0], " ".join(row.cells[1:])] if width == 2 else None
    if len(cells) == width - 1:
        # R gives the column of row names no heading at all. But one word is usually a title.
        is_like_r = width > 2 or row.line.text.startswith('"') or shape.separator == ","
        return ["", *cells] if is_like_r else None
    if len(cells) < width:
        return None
    filled = max(place + 1 for place, cell in enumerate(cells) if cell)
    return cells[: max(width, filled)]


def _commas_may_be_decimal(shape: Shape, heading_row: _Row | None, rows: list[Cells]) -> bool:
    """As in the lines "x", "1,5" and "2,25", or in "2024-01-31 12,5"."""
    if shape.separator != "," or len(shape.kinds) != 2:
        return False
    if heading_row is not None and len(heading_row.cells) > 1:
        return False
    before_comma = r"(.* )?[-+]?\d+" if heading_row else r".* [-+]?\d+"
    return all(re.fullmatch(before_comma, row[0]) and re.fullmatch(r"\d*", row[1]) for row in rows)
