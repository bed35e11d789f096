"""Draw two versions of a figure on the same axes, with their differences below."""

import io

import numpy as np

from stnoise._canvas import COLOURS, as_label, styled_figure
from stnoise._command.compare.series import deviations, threshold
from stnoise._notebook.figure_table import Figure

# The most panels that are drawn, and the most series in a legend. A panel with more series holds
# the rows of an image, and gets no legend.
MOST = 12

_LARGEST_DEVIATION = 50  # Larger ones are drawn at this limit.
_PANEL_WIDTH = 3.8  # inches, like the next two
_MARGIN_WIDTH = 1
_HEIGHT = 5.5
_DPI = 130
# The style of our series and of the reference's.
_CURVES = {"linewidth": 0.7}, {"linewidth": 1.8, "linestyle": "--"}
_POINTS = {"fmt": "o", "markersize": 3}, {"fmt": "o", "markersize": 5, "fillstyle": "none"}


def draw(name: str, ours: Figure, theirs: Figure, counts: tuple[float, float]) -> bytes:
    """The picture as a PNG file. `counts` holds the numbers of realizations of the two sides."""
    panels = list(dict.fromkeys(panel for panel, _ in ours))[:MOST]
    points = sum(len(series.x) for series in ours.values() if series.stderr is not None)
    allowed = threshold(max(points, 1), min(counts))
    with styled_figure(_MARGIN_WIDTH + _PANEL_WIDTH * len(panels), _HEIGHT) as figure:
        figure.suptitle(f"{as_label(name)}: open marks and dashes are the reference")
        grid = figure.subplots(2, len(panels), squeeze=False, sharex="col", height_ratios=(2, 1))
        for panel, (top, bottom) in zip(panels, grid.T, strict=True):
            keys = [key for key in ours if key[0] == panel and key in theirs]
            handles = []
            for number, key in enumerate(keys):
                one, other = ours[key], theirs[key]
                colour = COLOURS[number % len(COLOURS)]
                style, their_style = _CURVES if one.stderr is None else _POINTS
                handles.append(top.errorbar(*one, color=colour, **style))
                top.errorbar(*other, color=colour, **their_style)
                if one.x.shape == other.x.shape:
                    heights = deviations(one, other, counts)
                    heights = np.clip(heights, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)
                    bottom.errorbar(one.x, heights, color=colour, **style)
            top.set(title=as_label(f"({panel})"))
            if 0 < len(keys) <= MOST:
                top.legend(handles, [as_label(label) for _, label in keys], fontsize=7)
            for level in (-allowed, allowed):
                bottom.axhline(level, color="0.4", linestyle=":")
        grid[0, 0].set(ylabel="value")
        grid[1, 0].set(ylabel="difference / error")
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI)
    return png.getvalue()
