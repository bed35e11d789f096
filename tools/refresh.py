"""Execute a checkout's notebooks in place, to the same bytes each time.

``python tools/refresh.py [NOTEBOOK]...``
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from stnoise._command.catalog import PACKAGE, find_notebooks
from stnoise._command.cli import guarded
from stnoise._command.results.folder import write_whole
from stnoise._command.running.runner import execute
from stnoise._notebook.verdict import DISAGREES, concerns, count, tally

_KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
_LANGUAGE = {"file_extension": ".py", "name": "python", "pygments_lexer": "ipython3"}
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Execute the checkout's notebooks in place.")
    parser.add_argument("notebooks", nargs="*", metavar="NOTEBOOK")
    names = parser.parse_args(argv).notebooks

    def refresh_all() -> int:
        failures = sum(not refresh(notebook.path) for notebook in find_notebooks(names))
        return 1 if failures else 0

    return guarded(refresh_all)


def refresh(path: Path) -> bool:
    """Store a notebook's outputs in it. If anything is wrong, say so and leave it as it was."""
    if path.is_relative_to(PACKAGE):
        raise ValueError("These notebooks belong to an installed package. Run this in a checkout.")
    before = path.read_bytes()
    execution = execute(path, {}, {"STNOISE_PROGRESS": "off"})
    verdicts = execution.verdicts
    print(f"{path.stem}: {tally(verdicts)}", *concerns(verdicts), sep="\n", flush=True)

    problem = execution.error
    if not problem and count(verdicts, DISAGREES):
        problem = "a verdict disagrees."
    if not problem and path.read_bytes() != before:
        problem = "it was edited while it ran."
    if not problem:
        document = _with_outputs(nbformat.reads(before.decode(), 4), execution.document)
        problem = _machine_path(document)
    if problem:
        print(f"{path.stem}: NOT REFRESHED: {problem}", file=sys.stderr, flush=True)
        return False
    write_whole(path, f"{nbformat.writes(document)}\n")
    return True


def _with_outputs(document: NotebookNode, executed: NotebookNode) -> NotebookNode:
    """Take outputs alone from `executed`, and so none of papermill's times and paths."""
    for key in ("papermill", "widgets"):
        document.metadata.pop(key, None)
    document.metadata.update(kernelspec=_KERNELSPEC, language_info=_LANGUAGE)
    for cell, ran in zip(document.cells, executed.cells, strict=True):
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if cell.cell_type == "code":
            cell.execution_count = ran.execution_count
            cell.outputs = _repeatable(ran.outputs)
    return document


def _repeatable(outputs: Sequence[NotebookNode]) -> list[NotebookNode]:
    """Keep the picture of a widget, whose id is random. Drop data for the command. Join text."""
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        elif output.get("data") != {} and "stnoise-still" not in str(output.get("data")):
            output.get("data", {}).pop(_WIDGET_VIEW, None)
            kept.append(output)
    return kept


def _machine_path(document: NotebookNode) -> str | None:
    folders = (PACKAGE.parent, Path(sys.prefix), Path(sys.base_prefix), Path.home())
    marks = [f"{os.sep}ipykernel_", *(f"{path}{os.sep}" for path in folders if path.name)]
    for cell in document.cells:
        for output in cell.get("outputs", ()):
            text = output.get("text") or output.get("data", {}).get("text/plain", "")
            for line in text.splitlines():
                if any(mark in line for mark in marks):
                    return f"cell {cell.execution_count} prints a path of this machine: {line}"
    return None


if __name__ == "__main__":
    raise SystemExit(main())
