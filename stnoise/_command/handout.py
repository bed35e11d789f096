"""Copy the lessons for a student: all or some, with their solutions or as a handout without."""

import json
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import nbformat

from stnoise import __version__
from stnoise._atomic import create
from stnoise._command.catalog import Notebook, find_notebooks

HANDOUT = ".stnoise-handout"  # This file marks a folder as a handout, as its notebooks do too.

_LINK = re.compile(r"\[([^\]]+)\]\((\w+)\.ipynb(#\w+)?\)")  # its text, a lesson and a section
_OVERVIEW = "00_start_here"
_VERDICTS = "## Verdicts"  # the overview's one section to which other lessons link
_README = """\
# Lessons on correlated noise

{contents}

## Install

You need Python 3.11 or later, and the file `{wheel}` from your lecturer.
Put it into this folder, open a terminal here, and run:

```sh
python3 -m venv .venv
source .venv/bin/activate
python -m pip install "{wheel}[numba,lab,data]"
```

On Windows, the first two commands are `py -m venv .venv` and `.venv\\Scripts\\activate`.

## Start

In this folder, activate `.venv` as above, and open JupyterLab:

```sh
stnoise lab .
```

Run each cell with Shift+Enter as you read. To get an original lesson back, rename your copy and run
that command again.
"""


def copy_lessons(folder: Path, only: Sequence[str], solutions: bool) -> list[Notebook]:
    """Write the lessons named in `only`, or else all, and return them. No file is replaced."""
    if folder.is_file():
        raise ValueError(f"{folder} is a file. Name a folder for the notebooks.")

    # A folder that is a handout stays one, with the same choice of lessons. Its notebooks record
    # both, because a hidden file is easily lost on the way to a student.
    marks = [mark for mark in map(_mark_of, folder.glob("*.ipynb")) if mark.get("handout")]
    is_handout = marks or (folder / HANDOUT).exists()
    if solutions and is_handout:
        print("This folder is a handout, so it gets no solutions.")
        solutions = False
    only = only or [name for mark in marks for name in mark.get("only", ())]

    lessons = sorted(find_notebooks(only), key=lambda lesson: lesson.name)
    names = [lesson.name for lesson in lessons]
    # A link may lead to any notebook that the folder will hold, also from an earlier copy.
    present = {*names, *(path.stem for path in folder.glob("*.ipynb"))}

    folder.mkdir(parents=True, exist_ok=True)
    kept = []  # the files that were there already
    for lesson in lessons:
        document = nbformat.reads(lesson.text, as_version=4)
        _mend_links(document, present)
        if not solutions:
            remove_solutions(document)
            document.metadata.stnoise["only"] = names if only else []
        if not create(folder / lesson.path.name, f"{nbformat.writes(document)}\n".encode()):
            kept.append(lesson.path.name)
    if not solutions:
        create(folder / HANDOUT, b"While this file is here, stnoise lab adds no solutions.\n")
    if only or not solutions:
        create(folder / "README.md", _readme(lessons, present).encode())

    if copied := len(lessons) - len(kept):
        print(f"Copied {copied} of {len(lessons)} notebooks to {folder}")
    if kept:
        print(f"Kept your {', '.join(kept)}. For a fresh copy, rename yours and run this again.")
        if not solutions and not all(_mark_of(folder / name).get("handout") for name in kept):
            print("The files that were kept may hold solutions.")
    return lessons


def remove_solutions(document: Any) -> None:
    """Drop the cells that are tagged as solutions, and mark the notebook as part of a handout."""
    document.cells = [
        cell for cell in document.cells if "solution" not in cell.metadata.get("tags", ())
    ]
    for cell in document.cells:
        # The stored count of verdicts includes those of the solutions.
        if cell.source == "verdicts.conclude()":
            cell.outputs = []
    document.metadata.setdefault("stnoise", {})["handout"] = True


def _mark_of(path: Path) -> dict[str, Any]:
    """Our part of a notebook's metadata. It is empty for a file that is not a lesson."""
    try:
        return dict(json.loads(path.read_bytes())["metadata"]["stnoise"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _mend_links(document: Any, present: Collection[str]) -> None:
    """Mark an absent lesson as left out, in place of a link. For the overview, link the README."""

    def mended(link: re.Match[str]) -> str:
        text, lesson, section = link.groups("")
        if lesson in present:
            return link[0]
        return f"[{text}](README.md{section})" if lesson == _OVERVIEW else f"{text} (left out)"

    for cell in document.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK.sub(mended, cell.source)


def _readme(lessons: Sequence[Notebook], present: Collection[str]) -> str:
    contents = "\n".join(f"- [{lesson.title}]({lesson.path.name})" for lesson in lessons)
    parts = [_README.format(contents=contents, wheel=f"stnoise-{__version__}-py3-none-any.whl")]
    if _OVERVIEW not in present:  # its section on verdicts then moves here
        overview = find_notebooks()[0]
        cells = nbformat.reads(overview.text, as_version=4).cells
        parts += [f"{cell.source}\n" for cell in cells if cell.source.startswith(_VERDICTS)]
    return "\n".join(parts)
