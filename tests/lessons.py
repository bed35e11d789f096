"""Running a lesson's cells in this process, to look at what they did."""

import contextlib
import io
from types import SimpleNamespace
from unittest import mock

import matplotlib
import nbformat

from stnoise import companion


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", ())


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def explorer_cells(path):
    """The explorer's cell, and those that the book runs before it."""
    tags = "parameters", "for-explorer", "explorer"
    return [
        cell
        for cell in code_cells(path)
        if any(tagged(cell, tag) for tag in tags) or "check_parameters(" in cell.source
    ]


@contextlib.contextmanager
def watching():
    """Catch what is printed and displayed, and the explorers."""
    seen = SimpleNamespace(explorers=[], pictures=[], boxes=[])

    def display(thing, raw=False):
        seen.boxes.append(thing) if raw else seen.pictures.append(thing.data)

    with (
        mock.patch.object(companion, "explore", lambda f, **c: seen.explorers.append((f, c))),
        mock.patch("IPython.display.display", display),
        matplotlib.rc_context(),  # a lesson sets its style for the whole process
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        seen.text = printed.getvalue
        yield seen


def run(cells, **parameters):
    """The names after these cells. As under papermill, the parameters follow their cell."""
    names = {"In": []}
    for cell in cells:
        names["In"].append(cell.source)
        exec(cell.source, names)
        if tagged(cell, "parameters"):
            names.update({name: x for name, x in parameters.items() if name in names})
    return names
