"""What a single cell looks like, and a column of cells."""

import re
from typing import Literal, NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._dates import CLOCK, DATE, MONTH_NAME

Kind = Literal["gap", "number", "date", "clock", "text"]

SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?|NULL!)"
# What people and programs write for a missing value.
_GAP = re.compile(
    rf"|[.?]|-+|\*+|na|n/a|<na>|nan|nat|null|none|missing|{SPREADSHEET_ERROR}", re.IGNORECASE
)
# This only tells data from headings, so it also matches forms that `numbers` goes on to refuse.
_NUMBER = re.compile(
    r"""
    [+-]? [$€£]?
    (?=[.,]?\d) [\d.,' ]+    # digits, with any marks for decimals or thousands
    ([ed][+-]?\d+)?          # an exponent
    \ ?[%$€£]?
    | [+-]? inf(inity)?
    | [+-]? \d+ [.,] \d+ \ ? [^\d.,:\s-]{1,6}    # with a unit or a flag, such as 12.5 °C or 12.5*
    | [+-]? \d+ \ ? [°*] [a-z]?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_OTHER_DATE = re.compile(
    rf"""
    \d{{4}} (/\d\d?|M\d\d|[- ]?Q[1-4]) $        # 2024/1, 2024M01 or 2024-Q1
    | \d\d? [-/] \d{{4}} $                      # 1/2024
    | \d{{4}} [- ] {MONTH_NAME}                 # 2024-Jan
    | \d{{4}} -? W\d\d $                        # 2024-W05
    | \d+ \ days? ,? \ \d+:\d\d                 # 2 days 06:00:00, as pandas writes a duration
    | \d{{8}} [T ] \d\d:?\d\d                   # 20240131T0600
    | (mon|tue|wed|thu|fri|sat|sun) \w* ,? \ .* {MONTH_NAME} .* \d
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_DATUM = 64  # characters; no number and no date needs more


def kind_of(cell: str) -> Kind:
    if len(cell) > _LONGEST_DATUM:
        return "text"
    if _GAP.fullmatch(cell):
        return "gap"
    if DATE.match(cell) or _OTHER_DATE.match(cell):
        return "date"
    if CLOCK.match(cell):
        return "clock"
    return "number" if _NUMBER.fullmatch(cell) else "text"


def is_data(cell: str) -> bool:
    return kind_of(cell) not in ("gap", "text")


def is_mistyped(cell: str) -> bool:
    """Whether text is nearly a number or a date, such as 1o.5, and so cannot be a heading."""
    digits = sum(character.isdigit() for character in cell)
    letters = sum(character.isalpha() for character in cell)
    # T2 and PM10 are headings. So is 20d, with which some files give a column's format.
    begins_like_a_number = re.match(r"[-+<>~.]*\d|[OolI][.,]\d", cell)
    is_format = re.fullmatch(r"\d+[sdn]", cell)
    return bool(begins_like_a_number) and digits >= letters and not is_format


class Column(NamedTuple):
    """The cells of one column. Each distinct text is kept once, and converted once."""

    heading: str
    texts: list[str]
    codes: Array  # for each row, the place of its cell in `texts`
    lines: Array  # for each row, its line in the file

    def rows_where(self, chosen_texts: Array | list[bool]) -> Array:
        """Which rows hold one of the chosen texts."""
        return np.asarray(chosen_texts, bool)[self.codes]

    def only(self, rows: Array) -> "Column":
        """The column with only these rows, and only their texts."""
        if rows.all():
            return self
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = [text for text, used in zip(self.texts, is_used, strict=True) if used]
        new_places = np.cumsum(is_used) - 1
        return Column(self.heading, texts, new_places[codes], self.lines[rows])

    def text(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def first(self, rows: Array) -> tuple[int, str]:
        """The line and the text of the first of these rows."""
        row = int(rows.argmax())
        return int(self.lines[row]), self.text(row)

    def joined(self, other: "Column") -> "Column":
        """The column whose cells are those of both, with a space between them."""
        count = len(other.texts)
        both = self.codes.astype(np.int64) * count + other.codes  # one number for each pair
        pairs, codes = np.unique(both, return_inverse=True)
        texts = [f"{self.texts[pair // count]} {other.texts[pair % count]}" for pair in pairs]
        return Column(self.heading, texts, codes, self.lines)


def shortened(text: str, length: int = 40) -> str:
    """A cell for a message."""
    return text if len(text) <= length else f"{text[: length - 1]}…"


def as_missing(text: str) -> str:
    """The option that names this text as a gap."""
    code = shortened(text, 200)
    return f"missing={code!r}" if len(code.split()) == 1 else f"""missing='"{code}"'"""
