"""A sweep's results as tables: ``summary.csv``, and a shorter form for the terminal."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tabulate import tabulate

from stnoise._canvas import as_cell
from stnoise._command.plan import Run
from stnoise._notebook.report import COLUMNS
from stnoise._notebook.verdict import DISAGREES, OUTCOMES, Verdict, count

NAME = "summary.csv"

_MOST_ROWS = 60  # for the terminal
_MOST_DIGITS = 12


@dataclass
class Result:
    """What became of a run. Its status is ``not run``, ``failed`` or ``finished``."""

    run: Run
    status: str = "not run"
    entry: dict[str, Any] = field(default_factory=dict)  # of the manifest; empty unless finished

    @property
    def verdicts(self) -> list[Verdict]:
        return [
            Verdict(stored["name"], stored["outcome"], stored["detail"])
            for stored in self.entry.get("verdicts", ())
        ]

    @property
    def recorded(self) -> dict[str, dict[str, Any]]:
        """The ``value``, ``stderr`` and any ``theory`` of each recorded result, by name."""
        return self.entry.get("results", {})

    @property
    def ok(self) -> bool:
        return self.status == "finished" and not count(self.verdicts, DISAGREES)


def by_recorded_name(results: Sequence[Result]) -> dict[tuple[str, str], list[Result]]:
    """For the name of each notebook and of each result that it recorded, all runs of it."""
    names = dict.fromkeys((r.run.notebook.name, name) for r in results for name in r.recorded)
    return {
        (notebook, name): [result for result in results if result.run.notebook.name == notebook]
        for notebook, name in names
    }


def result_columns(name: str, has_theory: bool) -> list[str]:
    """The headings of the columns that one recorded result takes."""
    columns = [name, f"{name}_stderr"]
    return [*columns, f"{name}_theory"] if has_theory else columns


def as_csv(results: Sequence[Result]) -> bytes:
    """``summary.csv``, with a row for each run, including those that have not finished."""
    # Every name that any run recorded, in the order of first appearance.
    has_theory: dict[str, bool] = {}
    for result in results:
        for name, recorded in result.recorded.items():
            has_theory[name] = has_theory.get(name, False) or "theory" in recorded
    header = [*COLUMNS.before_swept, *results[0].run.swept, *COLUMNS.after_swept]
    for name in has_theory:
        header += result_columns(name, has_theory[name])

    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(map(as_cell, header))
    for result in results:
        run = result.run
        row = [*map(as_cell, (run.folder, run.notebook.name, *run.swept.values())), result.status]
        row += [count(result.verdicts, outcome) for outcome in OUTCOMES]
        for name in has_theory:  # The cells of the results that it did not record stay empty.
            keys = ["value", "stderr", "theory"] if has_theory[name] else ["value", "stderr"]
            row += map(result.recorded.get(name, {}).get, keys)
        table.writerow(row)
    return text.getvalue().encode(errors="backslashreplace")


def results_table(results: Sequence[Result]) -> str:
    """A table for each recorded result, as text for the terminal."""
    tables = []
    rows_left = _MOST_ROWS
    for (_, name), its_results in by_recorded_name(results).items():
        rows = [_row(result, name) for result in its_results]
        if rows_left > 0:
            tables.append(tabulate(rows[:rows_left], "keys", "plain", disable_numparse=True))
        rows_left -= len(rows)
    if rows_left < 0:
        tables.append(f"{NAME} has the rest.")
    return "".join(f"\n{table}\n" for table in tables)


def _row(result: Result, name: str) -> dict[str, Any]:
    recorded = result.recorded.get(name)
    if not recorded:
        return {**result.run.swept, name: "" if result.status == "finished" else result.status}
    row = {**result.run.swept, name: _with_error(float(recorded["value"]), recorded["stderr"])}
    if "theory" in recorded:
        row["theory"] = f"{float(recorded['theory']):.4g}"
    return row


def _with_error(value: float, stderr: float | str | None) -> str:
    """The value with its error, and with as many digits as it takes to reach that error's."""
    if stderr is None:
        return f"{value:.6g}"
    error = float(stderr)
    digits = 4
    if 0 < error < abs(value) < math.inf:
        decades_apart = math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
        digits = min(decades_apart + 2, _MOST_DIGITS)
    return f"{value:.{digits}g} ± {error:.2g}"
