"""Telling the user what a notebook's verdicts were."""

from collections.abc import Sequence

from stnoise._notebook.verdict import DISAGREES, OUTCOMES, TOO_FEW, Verdict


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
