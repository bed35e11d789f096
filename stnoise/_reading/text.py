"""From a file to plain text, with each row on a line of its own."""

import re
from pathlib import Path

from stnoise._reading.cells import SPREADSHEET_ERROR
from stnoise._text import decode

MAX_BYTES = 20 * 10**6
# A line that starts with #, unless that is the start of a spreadsheet's error such as #N/A.
COMMENT = re.compile(rf"^[ \t]*(?!{SPREADSHEET_ERROR})#[# ]*(.*)", re.MULTILINE)

_SIGNATURES = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"  # of .zip and .xlsx, .gz, and .xls
_REPLACEMENTS = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{BYTE ORDER MARK}": "",  # Files that were joined have several.
    "\0": "\N{REPLACEMENT CHARACTER}",  # pandas would end a cell there, without a word
}
_ROW_WITH_QUOTES = re.compile(
    r"""
    ^ (?![ \t]*\#)
    (?: [^"\n]*+ (?<![^,;|\t\n "]) "       # A quoted cell begins a field,
        [^"\n]*+                           # and may go on over a few lines.
        (?: \n (?![^"\n]*\d[,;|\t ]+-?\d) [^"\n]*+ ){0,5}+ "  # But two numbers make a new row.
    )++
    [^"\n]*+ $
    """,
    re.MULTILINE | re.VERBOSE,
)


def read_text(path: Path, encoding: str) -> str:
    """The file's text, with plain line ends, spaces and minus signs. `encoding` may be empty."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError("it is over 20 MB, the limit; read it with pandas, and call OU.fit")
    data = path.read_bytes()
    if data.startswith(_SIGNATURES):
        raise ValueError("it is a workbook or an archive; save it as CSV")
    try:
        text = data.decode(encoding) if encoding else decode(data)
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"{error}. Name its encoding, as in encoding='shift_jis'") from None

    text = text.rstrip("\0\x1a")  # Some loggers fill a file up with these.
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    return _ROW_WITH_QUOTES.sub(_on_one_line, text).rstrip(" \n")


def _on_one_line(row: re.Match[str]) -> str:
    """Empty comments take the place of the row's later lines, so that no line number changes."""
    return row[0].replace("\n", " ") + "\n#" * row[0].count("\n")
