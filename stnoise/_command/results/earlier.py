"""Find the earlier runs in a sweep's folder that its new summary leaves out."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from stnoise._command.cautions import listed
from stnoise._command.plan import Run
from stnoise._command.results import manifest


class _Point(NamedTuple):
    """One notebook's run in one folder of a sweep."""

    folder: str
    notebook: str
    values: dict[str, str]  # of its parameters, as they would be typed

    @property
    def swept_names(self) -> list[str]:
        """Read from the folder's name. In tau=5_lam=2, each name ends a piece before an "="."""
        names = []
        for piece in self.folder.split("=")[:-1]:
            fitting = [name for name in self.values if f"_{piece}".endswith(f"_{name}")]
            if fitting:
                names.append(max(fitting, key=len))
        return names


def left_out(out: Path, runs: Sequence[Run], arguments: Sequence[Sequence[str]]) -> str:
    """A warning about the finished runs in `out` that are not among `runs`, or "" if there is none.

    `arguments` are those of this command but its sweeps, each as its words, such as
    ``("-p", "tau", "5")``.
    """
    planned = {(run.folder, run.notebook.name) for run in runs}
    points = _points(out)
    omitted = [point for point in points if (point.folder, point.notebook) not in planned]
    if not omitted:
        return ""
    labels = [f"{point.folder}/{point.notebook}" for point in omitted]
    warning = f"the summary leaves out earlier runs in {out}: {listed(labels)}."

    notebooks = {run.notebook.name for run in runs}
    if any(point.notebook not in notebooks for point in omitted):
        warning += " To include another notebook, name it in the command too."
    omitted = [point for point in omitted if point.notebook in notebooks]
    if omitted:
        command = _command_for_all(omitted, runs, arguments)
        warning += (
            "\n  For a summary of all, run this. It repeats any run whose code or other parameters "
            f"differ.\n  {command}"
        )
    return warning


def _points(out: Path) -> list[_Point]:
    points = []
    for path in sorted(out.glob(f"*=*/{manifest.NAME}")):
        try:
            entries = manifest.read_manifest(path.parent)
        except ValueError:  # It is not this sweep's, so its damage need not stop anything.
            continue
        for notebook, entry in entries.items():
            points.append(_Point(path.parent.name, notebook, _as_typed(entry)))
    return points


def _as_typed(entry: manifest.Entry) -> dict[str, str]:
    values = {name: str(value) for name, value in entry["parameters"].items()}
    for name, source in entry.get("literals", {}).items():
        values[name] = source.replace("float('inf')", "inf").replace("float('-inf')", "-inf")
    return values


def _command_for_all(
    omitted: Sequence[_Point], runs: Sequence[Run], arguments: Sequence[Sequence[str]]
) -> str:
    """The command line of the smallest sweep that holds the earlier points and the new ones."""
    # The earlier order of the names comes first, so that the earlier folders are found again.
    names = [name for point in omitted for name in point.swept_names] + list(runs[0].swept)
    every_run = [point.values for point in omitted]
    every_run += [_as_typed(manifest.describe_parameters(run)) for run in runs]

    words = ["stnoise", "reproduce"]
    for argument in arguments:
        is_now_swept = argument[0] == "-p" and argument[1] in names
        if not is_now_swept:
            words += argument
    for name in dict.fromkeys(names):
        # 5 and 5.0 are the same value, and a sweep refuses to have it twice.
        values = {_order(run[name]): run[name] for run in every_run if name in run}
        words += ["--sweep", f"{name}={','.join(values[key] for key in sorted(values))}"]
    return shlex.join([*words, "--resume"])


def _order(text: str) -> tuple[Any, ...]:
    """A key that sorts numbers by their value, and all else after them."""
    for kind in int, float:  # int first, which keeps every digit of a long seed
        try:
            return 0, kind(text)
        except ValueError:
            continue
    return 1, text
