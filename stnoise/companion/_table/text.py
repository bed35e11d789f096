"""From a file to its text, and from a line to its fields."""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from stnoise.companion._table.cells import SPREADSHEET_ERROR

MAX_BYTES = 20 * 10**6
_LONGEST_LINE = 100_000  # characters

# A line that starts with #, unless that is the start of a spreadsheet's error such as #N/A.
COMMENT = re.compile(rf"^[ \t]*(?!{SPREADSHEET_ERROR})#.*", re.MULTILINE)
_ROW_WITH_LINE_ENDS = re.compile(
    r"""
    (?: [^"\n]*+ (?<![^,;|\t\n "]) " [^"]{0,500}+ " )++  # quoted cells, each beginning a field
    [^"\n]*+ $
    """,
    re.MULTILINE | re.VERBOSE,
)
_SIGNATURES = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"  # of .zip and .xlsx, .gz, and .xls
_REPLACEMENTS = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{MINUS SIGN}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\0": "\N{REPLACEMENT CHARACTER}",  # pandas would end a cell there, without a word
}


class Line(NamedTuple):
    number: int  # counted from 1
    start: int  # its place in the text
    text: str


def read_text(path: Path) -> str:
    """The decoded file, with plain line ends, spaces and minus signs."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError("it is over 20 MB, the limit; read it with pandas, and call OU.fit")
    data = path.read_bytes()
    if data.startswith(_SIGNATURES):
        raise ValueError("it is a workbook or an archive; save it as CSV")
    try:
        # The file is not JSON, but this function tells UTF-8, UTF-16 and UTF-32 apart in any text.
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # the Western European encoding of Windows
    text = text.rstrip("\0\x1a")  # Some loggers fill a file up with these.
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    return text.rstrip(" \n")


def lines_of(text: str) -> Iterator[Line]:
    """Each line in turn. A list of them all could take thirty times the file's size."""
    for number, match in enumerate(re.finditer(r"^.*", text, re.MULTILINE), start=1):
        yield Line(number, match.start(), match[0])


def rows_of(text: str) -> Iterator[Line]:
    """Like `lines_of`, but a quoted cell may go on over a few lines, which then count as one."""
    end = 0  # of the last row
    for line in lines_of(text):
        if line.start < end:
            continue
        if line.text.count('"') % 2 and not COMMENT.match(line.text):
            whole = _ROW_WITH_LINE_ENDS.match(text, line.start)
            line = line._replace(text=whole[0].replace("\n", " ")) if whole else line
        end = line.start + len(line.text)
        yield line


def fields(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if len(line) > _LONGEST_LINE:
        raise ValueError(
            f"a line has over {_LONGEST_LINE:,} characters. The series must run down a column"
        )
    if separator == " ":
        line = line.replace("\t", " ").strip()
    # With a space as the separator, skipinitialspace makes a run of spaces count as one.
    [cells] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]
