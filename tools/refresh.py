"""Execute a checkout's notebooks in place, so that every run stores the same bytes.

``python tools/refresh.py [NOTEBOOK]...``
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from stnoise._atomic import replacing
from stnoise._command.catalog import PACKAGE, find_notebooks, read_notebook
from stnoise._command.cli import guarded
from stnoise._command.running.runner import execute
from stnoise._command.signals import uninterrupted
from stnoise._notebook.verdict import DISAGREES, concerns, count, tally

# These replace the metadata that Jupyter stores, which depends on the machine's Python.
_KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
_LANGUAGE = {"file_extension": ".py", "name": "python", "pygments_lexer": "ipython3"}
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Execute the checkout's notebooks in place.")
    parser.add_argument("notebooks", nargs="*", metavar="NOTEBOOK")
    names = parser.parse_args(argv).notebooks

    def refresh_all() -> int:
        # A list, so that a failure does not keep the later notebooks from being refreshed.
        refreshed = [refresh(notebook.path) for notebook in find_notebooks(names)]
        return 0 if all(refreshed) else 1

    return guarded(refresh_all)


def refresh(path: Path) -> bool:
    """Run a notebook, store its outputs in it, and return True.

    If anything is wrong, say so, leave the file as it was, and return False.
    """
    if path.is_relative_to(PACKAGE):
        raise ValueError("These notebooks belong to an installed package. Run this in a checkout.")
    before = path.read_bytes()
    with uninterrupted():
        notebook = read_notebook(path, ours=True)
        execution = execute(notebook, {}, {"STNOISE_PROGRESS": "off"}, path.stem)
    verdicts = execution.verdicts
    print(f"{path.stem}: {tally(verdicts)}", *concerns(verdicts), sep="\n", flush=True)

    problem = execution.error
    if not problem and count(verdicts, DISAGREES):
        problem = "a verdict disagrees."
    if not problem and path.read_bytes() != before:
        problem = "it was edited while it ran."
    if not problem:
        document = _with_outputs(nbformat.reads(before.decode(), as_version=4), execution.document)
        problem = _machine_path(document)
    if problem:
        print(f"{path.stem}: NOT REFRESHED: {problem}", file=sys.stderr, flush=True)
        return False
    with replacing(path) as file:
        file.write(f"{nbformat.writes(document)}\n".encode())
    return True


def _with_outputs(document: NotebookNode, executed: NotebookNode) -> NotebookNode:
    """Return `document` with the outputs of `executed`, but none of papermill's times and paths."""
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
    """A cell's outputs, without what changes from run to run."""
    kept: list[NotebookNode] = []
    for output in outputs:
        # Where the kernel splits printed text into outputs depends on timing, so join the pieces.
        if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
            continue
        data = output.get("data")
        is_widget_fallback = "stnoise-still" in str(data)  # see stnoise.companion._explore
        if is_widget_fallback:
            continue
        if data:
            data.pop(_WIDGET_VIEW, None)  # A widget's id is random. Its picture stays.
        kept.append(output)
    return kept


def _machine_path(document: NotebookNode) -> str | None:
    """A message about the first output that shows a path of this machine, or None."""
    folders = (PACKAGE.parent, Path(sys.prefix), Path(sys.base_prefix), Path.home())
    # The root folder has no name, and would match every slash.
    marks = [f"{folder}{os.sep}" for folder in folders if folder.name]
    marks.append(f"{os.sep}ipykernel_")  # as in the file name that a cell's warning shows
    for cell in document.cells:
        for output in cell.get("outputs", ()):
            text = output.get("text") or output.get("data", {}).get("text/plain", "")
            for line in text.splitlines():
                if any(mark in line for mark in marks):
                    return f"cell {cell.execution_count} prints a path of this machine: {line}"
    return None


if __name__ == "__main__":
    raise SystemExit(main())
