"""Read the verdicts that a notebook printed, and report them."""

import re
from collections.abc import Sequence
from typing import TypedDict

AGREES = "agrees"
DISAGREES = "DISAGREES"
TOO_FEW = "too few realizations to judge"
DIFFERS = "differs, as it should"
OUTCOMES = (AGREES, DISAGREES, TOO_FEW, DIFFERS)

_VERDICT = re.compile(rf"Verdict: ({'|'.join(OUTCOMES)}) \| (.*)(?:\n    (.*))?")


class Verdict(TypedDict):
    name: str
    outcome: str
    detail: str


def parse_verdicts(stdout: str) -> list[Verdict]:
    """The verdicts in one cell's whole output."""
    return [
        Verdict(name=name.strip(), outcome=outcome, detail=detail.strip())
        for outcome, name, detail in _VERDICT.findall(stdout)
    ]


def count(verdicts: Sequence[Verdict], outcome: str) -> int:
    return sum(verdict["outcome"] == outcome for verdict in verdicts)


def tally(verdicts: Sequence[Verdict]) -> str:
    """For example ``agrees: 3; DISAGREES: 1``."""
    parts = [f"{outcome}: {n}" for outcome in OUTCOMES if (n := count(verdicts, outcome))]
    return "; ".join(parts) or "no verdicts"


def concerns(verdicts: Sequence[Verdict]) -> list[str]:
    """The verdicts that a reader must not miss, indented."""
    return [
        f"  {verdict['outcome']} | {verdict['name']}\n      {verdict['detail']}"
        for verdict in verdicts
        if verdict["outcome"] in (DISAGREES, TOO_FEW)
    ]
