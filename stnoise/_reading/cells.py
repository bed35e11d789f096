"""What a cell or a heading looks like, and converting a column of cells."""

import re
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from stnoise._checks import Array
from stnoise._dates import DATE, MONTH_NAME

# The texts in one column. Its name is the heading, and its index holds the lines' numbers.
Cells: TypeAlias = pd.Series
Kind = Literal["gap", "date", "clock", "number", "word"]

SPREADSHEET_ERROR = r"\#(?:N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?|NULL!)"
# 202401, 20240131, 2024013106 and so on, down to the second. These could be plain numbers too.
DATE_AS_NUMBER = r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])([0-3]\d(([01]\d|2[0-4])([0-5]\d){0,2})?)?"

# The first pattern that matches the start of a cell gives its kind. They only tell data from titles
# and one column from another, and so also match cells that cannot be read, such as 1o.5.
_KINDS: dict[Kind, str] = {
    "gap": rf"(|[.?]|-+|\*+|na|n/a|<na>|nan|nat|null|none|missing|{SPREADSHEET_ERROR})$",
    "date": rf"""
        {DATE.pattern}
        | {DATE_AS_NUMBER} ($ | [T ]\d)
        | \d{{4}} (/\d\d?$ | [- ]?[MQW]\d | [- ]{MONTH_NAME})  # 2024/1, 2024-Q1 or 2024 Jan
        | (\d\d?[-/] | Q\d[- ]) \d{{4}} $                      # 1/2024 or Q1 2024
        | (mon|tue|wed|thu|fri|sat|sun) \w* \.? ,? \ (\d | {MONTH_NAME})
        """,
    "clock": r"\d\d?:\d\d",
    "number": r"""
        (?! \d+[a-z]$ | .*[a-z]{2}\ +[a-z]{2} )  # but no label such as 2m, no sentence,
        (?! (19|20)\d\d \S* \ [a-z]{5} )         # and no title that begins with a year
        ( [^\w\#]{0,3} \d | [-+]?inf$ | [OolI][.,]\d | .*\ -?\d+[.,]\d+$ )
        """,
}
_PATTERNS = {kind: re.compile(text, re.IGNORECASE | re.VERBOSE) for kind, text in _KINDS.items()}
_LONGEST_DATUM = 80  # characters; no number and no date needs more

# The parts of a date, from the year down, each with the headings that it goes by.
DATE_PARTS = {
    "year": "year|yr|yy|yyyy",
    "month": "month|mon|mo|mm|mth",
    "day": "day|dy|dd|da",
    "hour": "hour|hr|hh",
    "minute": "minute|min|mn|mi|mm",
    "second": "second|sec|ss",
}
# After a year, a quarter, a week or a day of the year takes the place of the month and the day.
# Each has the letter that marks it in a date, as in 2024-Q1.
PERIODS = {
    "Q": "quarter|qtr|q",
    "W": "week|wk",
    "D": f"doy|jday|yday|day ?of ?year|julian day|{DATE_PARTS['day']}",
}
COUNTER = r"|#|n|i|id|no\.?|nr\.?|index|row|record|sample|unnamed: 0"  # of the rows

TIME_HEADING = r"""(?x)
    (?! .* (per\ |/) (sec|min|hour|day|month|year|yr) )  # A rate, such as mm/day, is no time.
    (.*[^a-z])?
    ( date \w* | time \w* | stamp | datum | zeit | epoch | elapsed | years? | yr | yy | yyyy
      | months? | weeks? | days? | hours? | minutes? | seconds? | secs? | [mhb]?jd )
    ([^a-z].*)?
    | (?-i:t) | t [ _/(\[]+ (s|ms|min|h|d) \b .* | time \W .* | date/.*
    """
# A cell that is more likely a unit below a heading than a heading itself.
UNIT = r"""(?x)
    [(\[].* | \w{0,3}[/%°^].{0,5} | deg.*    # [m], m/s, °C or degC
    | [mkhcµu]?(m|s|g|pa|bar|v|a|w|k|hz|l) | min | sec | h | d | c | ft | ppm | utc | avg | smp
    | met(er|re)s | volts | seconds | days | yr | mo | dy | hr | mn
    | [ymd]{2,4}[-./][ymd]{2}.* | \d+[sdn]   # the form of a column
    """


def matches(pattern: str, text: str) -> bool:
    return re.fullmatch(pattern, text, re.IGNORECASE) is not None


def kind_of(cell: str) -> Kind:
    if len(cell) <= _LONGEST_DATUM:
        for kind, pattern in _PATTERNS.items():
            if pattern.match(cell):
                return kind
    return "word"


def is_datum(cell: str) -> bool:
    """Whether it is a number, a date or a time of day, or nearly one."""
    return kind_of(cell) not in ("gap", "word")


def convert(cells: Cells, function: Callable[[str], Any], dtype: Any) -> Array:
    """The result of `function` for each cell. It is called once for each distinct text."""
    codes, texts = pd.factorize(cells.to_numpy())
    return np.fromiter(map(function, texts), dtype, len(texts))[codes]


def first(cells: Cells, chosen: Array) -> str:
    """The first of the chosen cells, for a message, as in "line 3: 'abc'"."""
    row = chosen.argmax()
    return f"line {cells.index[row]}: {cells.iloc[row]!r:.80}"
