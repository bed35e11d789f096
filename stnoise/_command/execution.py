"""What came of running one notebook."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from stnoise._notebook.report import Reports
from stnoise._notebook.verdict import Verdict

_MOST_WARNINGS = 20  # different ones from one run


@dataclass
class Execution:
    """A notebook as far as it ran, and what it reported."""

    document: Any
    error: str | None = None  # why it failed
    exited_in: int | None = None  # the cell that called sys.exit(0), if others were to follow
    reports: Reports = field(default_factory=lambda: defaultdict(list))

    @property
    def notes(self) -> list[str]:
        notes = [report["text"] for report in self.reports["note"]]
        if self.exited_in:
            notes.append(f"cell {self.exited_in} called sys.exit, so the later cells did not run.")
        return notes

    @property
    def verdicts(self) -> list[Verdict]:
        return [Verdict(**report) for report in self.reports["verdict"]]

    @property
    def warnings(self) -> list[str]:
        """The warnings that Python showed in the notebook, each once."""
        texts = list(dict.fromkeys(report["text"] for report in self.reports["warning"]))
        if len(texts) > _MOST_WARNINGS:
            texts[_MOST_WARNINGS:] = ["the executed notebook has further warnings."]
        return texts

    def files(self, use: str) -> set[str]:
        """The files that the notebook used in one of the ways that `watch_files` tells apart."""
        return {report["name"] for report in self.reports[use]}
