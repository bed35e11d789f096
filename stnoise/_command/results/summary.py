"""A sweep's ``summary.csv``, with a row for each run."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stnoise._canvas import as_cell
from stnoise._command.plan import Run
from stnoise._command.results.folder import write_whole
from stnoise._notebook.report import COLUMNS
from stnoise._notebook.verdict import DISAGREES, OUTCOMES, Verdict, count

NAME = "summary.csv"

_LONGEST_HEADER = 100_000  # characters that are read to recognize a summary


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


def check_replaceable(folder: Path) -> None:
    """Raise ``ValueError`` if `folder` has a ``summary.csv`` that no sweep wrote."""
    path = folder / NAME
    if not path.exists():
        return
    # A spreadsheet may have saved it with a byte-order mark.
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline(_LONGEST_HEADER)
    has_first_columns = header.startswith(",".join(COLUMNS.before_swept))
    has_later_columns = ",".join(COLUMNS.after_swept) in header
    if not (has_first_columns and has_later_columns):
        raise ValueError(
            f"{path} is not the summary of a sweep. Move it away, or choose another --out."
        )


def result_columns(name: str, has_theory: bool) -> list[str]:
    """The headings of the columns that one recorded result takes."""
    columns = [name, f"{name}_stderr"]
    return [*columns, f"{name}_theory"] if has_theory else columns


def write_summary(folder: Path, results: Sequence[Result]) -> None:
    """Write ``summary.csv``, with a row for each run, including those that have not finished."""
    # Every name that any run recorded, in the order of first appearance.
    has_theory: dict[str, bool] = {}
    for result in results:
        for name, recorded in result.recorded.items():
            has_theory[name] = has_theory.get(name, False) or "theory" in recorded
    header = [*COLUMNS.before_swept, *results[0].run.swept, *COLUMNS.after_swept]
    for name in has_theory:
        header += [as_cell(column) for column in result_columns(name, has_theory[name])]

    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(header)
    for result in results:
        table.writerow(_row(result, has_theory))
    write_whole(folder / NAME, text.getvalue())


def _row(result: Result, has_theory: dict[str, bool]) -> list[Any]:
    """A run's row of the summary. The cells of the results that it did not record stay empty."""
    run = result.run
    row: list[Any] = [
        as_cell(cell) for cell in (run.folder, run.notebook.name, *run.swept.values())
    ]
    row.append(result.status)
    row += [count(result.verdicts, outcome) for outcome in OUTCOMES]
    for name in has_theory:
        recorded = result.recorded.get(name, {})
        row += [recorded.get("value"), recorded.get("stderr")]
        if has_theory[name]:
            row.append(recorded.get("theory"))
    return row
