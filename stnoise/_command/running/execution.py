"""What came of running a notebook. It is apart from the runner, which is slow to import."""

from dataclasses import dataclass
from typing import Any

from stnoise._notebook.outputs import published
from stnoise._notebook.verdict import Verdict


@dataclass
class Execution:
    """A notebook as far as it ran, and why it stopped if that was before its end."""

    document: Any
    error: str | None = None

    @property
    def notes(self) -> list[str]:
        return [data["text"] for data in published(self.document, "note")]

    @property
    def verdicts(self) -> list[Verdict]:
        return [Verdict(**data) for data in published(self.document, "verdict")]
