"""What a verdict is, for the lessons that reach one and the command that reports it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from stnoise._notebook.outputs import publish

OUTCOMES = "agrees", "DISAGREES", "too few realizations to judge", "differs, as it should"
AGREES, DISAGREES, TOO_FEW, DIFFERS = OUTCOMES


@dataclass(frozen=True)
class Verdict:
    """``outcome`` is "agrees", "DISAGREES", "differs, as it should" or "too few ..."."""

    name: str
    outcome: str
    detail: str

    def __str__(self) -> str:
        return f"Verdict: {self.outcome} | {self.name}\n    {self.detail}"

    def _ipython_display_(self) -> None:
        """It was printed when it was reached, so Jupyter need not show it again."""


def announce(name: str, outcome: str, detail: str) -> Verdict:
    verdict = Verdict(" ".join(name.split()), outcome, detail)
    print(verdict)
    publish("verdict", asdict(verdict))
    return verdict


def count(verdicts: Sequence[Verdict], outcome: str) -> int:
    return sum(verdict.outcome == outcome for verdict in verdicts)


def tally(verdicts: Sequence[Verdict]) -> str:
    """For example ``agrees: 3; DISAGREES: 1``."""
    parts = [f"{outcome}: {n}" for outcome in OUTCOMES if (n := count(verdicts, outcome))]
    return "; ".join(parts) or "no verdicts"


def concerns(verdicts: Sequence[Verdict]) -> list[str]:
    """The verdicts that a reader must not miss, indented."""
    return [
        f"  {verdict.outcome} | {verdict.name}\n      {verdict.detail}"
        for verdict in verdicts
        if verdict.outcome in (DISAGREES, TOO_FEW)
    ]
