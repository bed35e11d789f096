"""Verdicts: the outcomes of checks against theory. Lessons make them; the command lists them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from stnoise._notebook.report import publish

# Manifests store these exact words, so changing one would make older manifests unreadable.
AGREES = "agrees"
DISAGREES = "DISAGREES"
TOO_FEW = "too few realizations to judge"
DIFFERS = "differs, as it should"
OUTCOMES = AGREES, DISAGREES, TOO_FEW, DIFFERS

# The latest verdict of each name in this process. A cell that runs again replaces its own.
latest: dict[str, "Verdict"] = {}


@dataclass(frozen=True)
class Verdict:
    """The result of one check against theory.

    Attributes
    ----------
    name
        What was checked.
    outcome
        ``"agrees"``, ``"DISAGREES"``, ``"differs, as it should"`` or ``"too few realizations to
        judge"``.
    detail
        The numbers behind the outcome, as one line of text.
    """

    name: str
    outcome: str
    detail: str

    def __str__(self) -> str:
        return f"Verdict: {self.outcome} | {self.name}\n    {self.detail}"

    def _ipython_display_(self) -> None:
        """Show nothing in Jupyter, because `announce` has printed the verdict already."""


class Disagreement(AssertionError):
    """A notebook has ended, and some of its verdicts disagree."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows in place of a traceback, whose lines would not point at the cause."""
        return [f"{type(self).__name__}: {self}"]


def announce(name: str, outcome: str, detail: str) -> Verdict:
    """Make a verdict, print it, hand it to the command, and return it."""
    name_on_one_line = " ".join(name.split())
    verdict = Verdict(name_on_one_line, outcome, detail)
    latest[verdict.name] = verdict
    print(verdict)
    publish("verdict", asdict(verdict))
    return verdict


def count(verdicts: Sequence[Verdict], outcome: str) -> int:
    return sum(verdict.outcome == outcome for verdict in verdicts)


def tally(verdicts: Sequence[Verdict]) -> str:
    """The number of verdicts of each outcome, for example ``agrees: 3; DISAGREES: 1``."""
    parts = []
    for outcome in OUTCOMES:
        number = count(verdicts, outcome)
        if number:
            parts.append(f"{outcome}: {number}")
    return "; ".join(parts) or "no verdicts"


def concerns(verdicts: Sequence[Verdict]) -> list[str]:
    """An indented text for each verdict that disagrees or had too few realizations."""
    return [
        f"  {verdict.outcome} | {verdict.name}\n      {verdict.detail}"
        for verdict in verdicts
        if verdict.outcome in (DISAGREES, TOO_FEW)
    ]
