"""Running a lesson's cells in this process, to look at what they did."""

import contextlib
import io
from types import SimpleNamespace
from unittest import mock

import matplotlib
import nbformat

from stnoise import companion
from stnoise._figures.digest import figure_digest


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
def without_drawing(on_figure=lambda figure: None):
    """Let `show` save only a figure's table. Drawing takes most of its time, and nbval tests it."""

    def settle_limits(figure):  # as drawing would
        return [axes.get_xlim() for axes in figure.axes]

    with (
        mock.patch("stnoise.companion._show._lay_out", settle_limits),
        mock.patch("stnoise.companion._show.display_figure", on_figure),
        mock.patch("stnoise._figures.files._METADATA", {}),
    ):
        yield


@contextlib.contextmanager
def watching(draw=False):
    """Catch what is printed and displayed, each figure's digest, and the explorers."""
    seen = SimpleNamespace(explorers=[], pictures=[], boxes=[])

    def display(thing, raw=False):
        seen.boxes.append(thing) if raw else seen.pictures.append(repr(thing))

    def note_figure(figure):
        seen.pictures.append(figure_digest(figure))

    with (
        contextlib.nullcontext() if draw else without_drawing(note_figure),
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
