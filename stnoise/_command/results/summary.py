"""``summary.csv``: one row for each run of a sweep."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stnoise._command.plan import Run
from stnoise._command.results.folder import write_whole
from stnoise._command.results.report import count
from stnoise.companion._outcome import DISAGREES, OUTCOMES, Verdict

NAME = "summary.csv"
_FIRST = ("folder", "notebook")
_LAST = ("status", "agrees", "disagrees", "too_few", "differs")


@dataclass
class Result:
    """What became of a run. Its status is ``not run``, ``failed`` or ``finished``."""

    run: Run
    status: str = "not run"
    verdicts: list[Verdict] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return self.status == "finished" and not count(self.verdicts, DISAGREES)


def check_replaceable(folder: Path) -> None:
    """Refuse to write over a table that no sweep wrote."""
    path = folder / NAME
    if path.exists():
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline(10_000).strip()
        if not (header.startswith(",".join(_FIRST)) and header.endswith(",".join(_LAST))):
            raise ValueError(
                f"{path} is not the summary of a sweep. Move it away, or choose another --out."
            )


def write_summary(folder: Path, results: Sequence[Result]) -> None:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow([*_FIRST, *results[0].run.swept, *_LAST])
    for result in results:
        run = result.run
        counts = [count(result.verdicts, outcome) for outcome in OUTCOMES]
        values = map(_as_text, run.swept.values())
        table.writerow([run.folder, run.notebook.name, *values, result.status, *counts])
    write_whole(folder / NAME, text.getvalue())


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
