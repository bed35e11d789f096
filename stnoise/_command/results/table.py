"""A sweep's results as a table for the terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from stnoise._command.results.summary import NAME, Result

_MOST_ROWS = 60
_WIDTH = 100  # characters. Columns that do not fit go into a further table.
_GAP = "  "
_MOST_DIGITS = 12

_Column = list[str]  # its heading, and a cell for each run


def results_table(results: Sequence[Result]) -> str:
    """The table as text. It is empty if no run recorded a result."""
    names = list(dict.fromkeys(name for result in results for name in result.recorded))
    if not names:
        return ""
    shown = results[:_MOST_ROWS]
    keys = [[name, *(str(row.run.swept[name]) for row in shown)] for name in shown[0].run.swept]
    if len({row.run.notebook.name for row in shown}) > 1:
        keys.append(["notebook", *(row.run.notebook.name for row in shown)])

    blocks: list[list[_Column]] = [list(keys)]
    for name in names:
        columns = _columns(name, shown)
        has_results = len(blocks[-1]) > len(keys)
        if has_results and _width([*blocks[-1], *columns]) > _WIDTH:
            blocks.append(list(keys))
        blocks[-1] += columns
    text = "\n\n".join(_aligned(block) for block in blocks)
    if len(results) > len(shown):
        text += f"\n{NAME} has {len(results) - len(shown)} more rows."
    return text


def _columns(name: str, rows: Sequence[Result]) -> list[_Column]:
    """The column of one result, and that of its theory if it has one."""
    values = [name]
    theories = ["theory"]
    for row in rows:
        recorded = row.recorded.get(name, {})
        absent = "" if row.status == "finished" else row.status
        values.append(_with_error(recorded) if recorded else absent)
        theories.append(f"{float(recorded['theory']):.4g}" if "theory" in recorded else "")
    return [values, theories] if any(theories[1:]) else [values]


def _with_error(recorded: Mapping[str, Any]) -> str:
    """The value with its error, and with as many digits as it takes to reach that error's."""
    value = float(recorded["value"])
    if recorded["stderr"] is None:
        return f"{value:.6g}"
    error = float(recorded["stderr"])
    digits = 4
    if 0 < error < abs(value) < math.inf:
        decades_apart = math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
        digits = min(decades_apart + 2, _MOST_DIGITS)
    return f"{value:.{digits}g} ± {error:.2g}"


def _width(columns: Sequence[_Column]) -> int:
    return sum(max(map(len, column)) + len(_GAP) for column in columns)


def _aligned(columns: Sequence[_Column]) -> str:
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join(_GAP.join(row).rstrip() for row in zip(*padded, strict=True))
