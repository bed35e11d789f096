"""What a running notebook reports to the command, such as verdicts and recorded results.

The command names a file in an environment variable, and each report is appended to it as a line of
JSON. The cell's outputs would not do, because ``clear_output`` and ``%%capture`` erase them.
"""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from stnoise import _environment

Reports = defaultdict[str, list[dict[str, Any]]]  # by kind, each in the order of its arrival


class _Columns(NamedTuple):
    before_swept: tuple[str, ...]
    after_swept: tuple[str, ...]


# The fixed columns of a sweep's summary. No result and no swept parameter may take one of these
# names. The last four count verdicts, in the order of `verdict.OUTCOMES`.
COLUMNS = _Columns(
    before_swept=("folder", "notebook"),
    after_swept=("status", "agrees", "disagrees", "too_few", "differs"),
)


def publish(kind: str, data: dict[str, Any]) -> None:
    """Report `data` to the command. If no command runs this notebook, do nothing."""
    path = _environment.report_file()
    if not path:
        return
    line = json.dumps([kind, data]) + "\n"
    # One unbuffered write keeps the line whole, even if threads or processes report at once.
    with open(path, "ab", buffering=0) as file:
        file.write(line.encode())


def read_reports(path: Path) -> Reports:
    """All that a notebook reported."""
    reports: Reports = defaultdict(list)
    # What follows the last line end is empty, unless the kernel was killed while it wrote.
    *lines, _ = path.read_bytes().split(b"\n")
    for line in lines:
        kind, data = json.loads(line)
        reports[kind].append(data)
    return reports
