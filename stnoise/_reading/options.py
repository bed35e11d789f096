"""The options of `read_series`, checked and taken apart."""

import re
from typing import NamedTuple

ROWS = "rows"  # as `time`, it numbers the rows from 0
NO_CODES = "none"  # among `missing`, it says that far outliers were measured
_DATE_WORDS = "day first", "month first", "year first", "excel", "unix", "numbers"
_DECIMAL_MARKS = {"point": ".", "comma": ","}


class Options(NamedTuple):
    """Each is empty if the user has not given it."""

    column: str
    decimal_mark: str  # "." or ","
    time: str
    dates: str
    missing: list[str]
    encoding: str

    def with_missing(self, *codes: str) -> str:
        """The option `missing` with these codes added, as advice in a message."""
        words = [
            code if len(code.split()) == 1 else f'"{code}"' for code in (*self.missing, *codes)
        ]
        return f"missing={' '.join(words)!r}"


def checked_options(column: str, dates: str, time: str, missing: str, encoding: str) -> Options:
    if isinstance(missing, int | float):
        missing = str(missing)
    column, dates, time = column or "", dates or "", time or ""
    for value in column, dates, time, missing, encoding:
        if not isinstance(value, str):
            raise ValueError(f"each option must be text, such as 'column 3', and not {value!r}")
    if dates and dates not in _DATE_WORDS and "%" not in dates:
        raise ValueError(
            f"dates must be one of {_DATE_WORDS}, or a format such as '%d.%m.%Y'; not {dates!r}"
        )

    column, decimal_mark = column.strip(), ""
    if ending := re.search(r"(^|, )decimal (point|comma)$", column):
        column, decimal_mark = column[: ending.start()], _DECIMAL_MARKS[ending[2]]
    # A code is a word, or any text in double quotes.
    codes = [quoted or word for quoted, word in re.findall(r'"([^"]*)"|(\S+)', missing)]
    return Options(column, decimal_mark, time.strip(), dates, codes, encoding)
