"""Showing an ordinary Matplotlib figure in a notebook, and saving it."""

import io
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from stnoise._figures.alt_text import alt_text
from stnoise._figures.contents import Contents, contents_of
from stnoise._figures.digest import figure_digest
from stnoise._figures.files import save, save_part
from stnoise.companion.lesson import note

_MARGINS = "left", "right", "bottom", "top", "wspace", "hspace"
_BOX_PADDING = 0.05  # inches of space around a figure from which something sticks out


def show(figure: Any, name: str = "", out_dir: str | os.PathLike[str] = "") -> None:
    """Display a Matplotlib figure with alt text, and optionally save it with its numbers.

    Like ``plt.show()``, it ends the work on a figure: the next ``plt.plot`` starts a new one.
    Unless you chose a layout or margins, it first calls ``tight_layout``.

    Parameters
    ----------
    figure
        The figure, such as ``fig`` after ``fig, ax = plt.subplots()``.
    name
        The name of its files, without an ending.
    out_dir
        The folder for ``name.png``, ``name.pdf`` and ``name.csv``, which is made if necessary.
        If it is empty, nothing is written.

    Notes
    -----
    The CSV file has the numbers of ``plot`` and its relatives, ``scatter`` without gaps, ``bar``,
    ``hist``, ``stairs``, an upright ``stem``, ``imshow``, a rectangular ``pcolormesh``, and
    ``errorbar`` with drawn points and symmetric vertical bars. A note names whatever else is drawn,
    except for text, guides such as ``axhline``, and contours over an image. That includes 3-D axes,
    any plot with a ``transform``, and pandas' plots of regular dates without ``x_compat=True``.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> fig, ax = plt.subplots()
    >>> points = ax.errorbar([1, 2], [0.6, 0.4], yerr=0.1, fmt="s", label="simulation")
    >>> sn.companion.show(fig, "decay", "my_figures")
    <Figure: 17e9dd7a>
    """
    from matplotlib.figure import Figure

    if not isinstance(figure, Figure):
        raise ValueError(
            f"show needs a Matplotlib figure, not {type(figure).__name__}. Pass the fig of "
            "fig, ax = plt.subplots(), or plt.gcf()."
        )
    try:
        stem = _file_stem(name) if out_dir else ""
        _lay_out(figure)
        box = display_figure(figure)
        if out_dir:
            panels = contents_of(figure)
            _report_missing_numbers(panels, stem)
            _rasterize_meshes(figure)
            save(figure, panels, Path(out_dir), stem, box)
    finally:
        # Jupyter would show a figure that is still open once more, at the end of the cell.
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close(figure)


def display_figure(figure: Any) -> Any:
    """Display a figure, with whatever sticks out of it, such as a legend beside the axes.

    Return the box, in inches, that holds all of it, or None if nothing sticks out.
    """
    from IPython.display import Image, display

    text = f"<Figure: {figure_digest(figure)}>"

    class Picture(Image):
        def __repr__(self) -> str:  # the output's plain text, which nbval compares
            return text

    picture = snapshot(figure)
    box = _box_around(figure)
    if box is not None:
        picture = snapshot(figure, box)
    png = io.BytesIO()
    picture.save(png, "PNG")
    display(Picture(png.getvalue(), metadata={"alt": alt_text(figure)}))
    return box


def snapshot(figure: Any, box: Any = None) -> Any:
    """The figure as a picture in 256 colours, which keeps notebooks small."""
    from PIL import Image

    png = io.BytesIO()
    uncompressed = {"compress_level": 0}  # this PNG is only read back, and never stored
    save_part(figure, png, box, format="png", dpi=figure.dpi, pil_kwargs=uncompressed)
    drawn = Image.open(png).convert("RGBA")
    on_white = Image.alpha_composite(Image.new("RGBA", drawn.size, "white"), drawn).convert("RGB")
    return on_white.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _file_stem(name: Any) -> str:
    """The name for a figure's files, without an ending such as .png that the user gave it."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError('a figure needs a name to be saved, as in show(fig, "decay", out_dir)')
    if "/" in name or "\\" in name:
        raise ValueError(f"the name {name!r} holds a folder; give the folder as out_dir")
    stem, ending = os.path.splitext(name)
    return stem if ending.lower() in (".png", ".pdf", ".csv") else name


def _lay_out(figure: Any) -> None:
    """Make room for the labels, unless the user has taken charge of the layout."""
    from matplotlib import rcParams

    margins_are_set = any(
        getattr(figure.subplotpars, side) != rcParams[f"figure.subplot.{side}"]  # type: ignore[index]
        for side in _MARGINS
    )
    placed_by_hand = any(axes.get_subplotspec() is None for axes in figure.axes)
    if figure.get_layout_engine() is None and not margins_are_set and not placed_by_hand:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            # Where this cannot help, it warns and changes nothing.
            figure.tight_layout(pad=0.6, w_pad=1.5, h_pad=1.5)
        figure.set_layout_engine(None)  # or Matplotlib would draw each picture twice


def _box_around(figure: Any) -> Any:
    """A box that holds all that is drawn, or None if the figure itself does."""
    from matplotlib.transforms import Bbox

    page = figure.bbox_inches
    drawn = figure.get_tightbbox()
    both = Bbox.union([page, drawn])
    pixel = 1 / figure.dpi
    sticks_out = both.width > page.width + pixel or both.height > page.height + pixel
    return both.padded(_BOX_PADDING) if sticks_out else None


def _rasterize_meshes(figure: Any) -> None:
    """Have each pcolormesh saved as pixels. A PDF would otherwise hold a polygon for each cell."""
    from matplotlib.collections import QuadMesh

    for mesh in figure.findobj(QuadMesh):
        mesh.set_rasterized(True)


def _report_missing_numbers(panels: list[Contents], name: str) -> None:
    """Print a note for each panel that shows data which the CSV file will not hold."""
    for panel in panels:
        note(
            panel.left_out,
            f"{name}.csv leaves out this part of panel {panel.letter}: "
            f"{', '.join(panel.left_out)}. help(show) lists the plots whose numbers it can hold.",
        )
