"""What the rows of data look like, judged by a sample of lines from all over the file."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from stnoise.companion._table.cells import Kind, is_data, kind_of
from stnoise.companion._table.text import COMMENT, fields, lines_of

# In order of preference. The comma is last, because a file with another separator may use it too,
# as its decimal mark.
_SEPARATORS = ";\t|,"
_NO_SEPARATOR = ";"  # for a single column, whose lines it leaves whole
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 300_000  # A sample has fewer lines if they are very long.


class Shape(NamedTuple):
    separator: str
    kinds: list[Kind]  # of each column: what most of its cells are
    lengths: set[int]  # the numbers of fields that they have

    @property
    def data_places(self) -> list[int]:
        return [place for place, kind in enumerate(self.kinds) if kind not in ("gap", "text")]

    @property
    def key(self) -> int:
        """The column by which a row of data is recognised: the dates, or else the first numbers."""
        return self.kinds.index("date") if "date" in self.kinds else self.data_places[0]


def find_shape(text: str, decimal_comma: bool) -> Shape:
    """`decimal_comma` says that the user has declared the commas in numbers to be decimal."""
    sample = _sample(text)
    return _shape(sample, _separator(sample, decimal_comma))


def _sample(text: str) -> list[str]:
    """Lines with a digit, other than comments, from all over the file."""
    if len(text) <= _SAMPLE_CHARACTERS:
        lines = text.split("\n")
    else:
        lines = []
        share = len(text) // _SAMPLE_LINES
        for start in range(0, len(text), share):
            # The first whole line in each share of the file that has a digit.
            match = re.compile(r"\n([^\n\d]*\d.*)\n").search(text, start, start + 2 * share)
            lines += [match[1]] if match else []
        lines = lines or [line.text for line in itertools.islice(lines_of(text), _SAMPLE_LINES)]
    lines = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    # Titles and notes have digits too, but seldom begin with one.
    like_data = [line for line in lines if re.match(r"\W*\d", line)]
    if len(like_data) >= max(3, len(lines) / 10):
        lines = like_data
    stride = max(len(lines) // _SAMPLE_LINES, sum(map(len, lines)) // _SAMPLE_CHARACTERS, 1)
    return lines[::-stride]  # from the end, which is far from any titles


def _separator(sample: list[str], decimal_comma: bool) -> str:
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    half = len(sample) / 2
    for separator in _SEPARATORS:
        # Where commas are decimal, they can separate only if the numbers are in quotes.
        is_possible = separator != "," or not decimal_comma or any('"' in line for line in sample)
        if is_possible and sum(separator in line for line in unquoted) > half:
            return separator
    # Spaces are tried last, because they also occur within a field, as in "2024-01-31 12:00".
    spaced = [line for line in unquoted if re.search(r"\S +[-+]?[\d.]", line)]
    if len(spaced) > half:
        return " "
    # A table with a gap in most rows may have its separator in only a few.
    return next((mark for mark in ";\t|" if any(mark in line for line in unquoted)), _NO_SEPARATOR)


def _shape(sample: list[str], separator: str) -> Shape:
    rows = [fields(line, separator) for line in sample]
    rows = [row for row in rows if any(map(is_data, row))]
    if not rows:
        raise ValueError("it holds no numbers")
    # A title may hold a number too, so go by the most common length. Gaps can shorten a row to 1.
    lengths = Counter(len(row) for row in rows)
    usual = max(lengths, key=lambda length: (length > 1, lengths[length]))
    if lengths[usual] == 1 and lengths[1] > 2:  # A lone longer line is a title after all.
        usual = 1

    kinds: list[Kind] = []
    for cells in zip(*(row for row in rows if len(row) == usual), strict=True):
        counts = Counter(kind_of(cell) for cell in cells)
        del counts["gap"]
        texts = counts.pop("text", 0)
        if counts and counts.total() >= texts / 2:
            kinds.append(max(counts, key=counts.__getitem__))
        else:
            kinds.append("text" if texts else "gap")
    while kinds[-1] == "gap":  # Every line may end in a separator.
        kinds.pop()
    if set(kinds) <= {"gap", "text"}:
        raise ValueError("it holds no column of numbers")
    return Shape(separator, kinds, set(lengths))
