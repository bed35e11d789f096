"""Draw two versions of a figure on the same axes, with their differences below."""

from pathlib import Path
from typing import Any

import numpy as np

from stnoise._atomic import replacing
from stnoise._canvas import COLOURS, as_label, styled_figure
from stnoise._command.compare.series import Figure, deviations, threshold

# The most panels that are drawn, and the most series in a legend. A panel with more series holds
# the rows of an image, and gets no legend.
MOST = 12

_LARGEST_DEVIATION = 50  # Larger ones, and those that are not numbers, are drawn at this limit.
_PANEL_WIDTH = 3.8  # inches, like the next two
_MARGIN_WIDTH = 1
_HEIGHT = 5.5
_DPI = 130


def draw(path: Path, ours: Figure, theirs: Figure, counts: tuple[float, float]) -> None:
    """Write the picture to `path`. `counts` holds the numbers of realizations of the two sides."""
    panels = list(dict.fromkeys(panel for panel, _ in ours))[:MOST]
    points = sum(len(series.x) for series in ours.values() if series.stderr is not None)
    allowed = threshold(max(points, 1), min(counts))
    with styled_figure(_MARGIN_WIDTH + _PANEL_WIDTH * len(panels), _HEIGHT) as figure:
        figure.suptitle(f"{as_label(path.stem)}: open marks and dashes are the reference")
        grid = figure.subplots(2, len(panels), squeeze=False, sharex="col", height_ratios=(2, 1))
        for panel, (top, bottom) in zip(panels, grid.T, strict=True):
            _draw_panel(top, bottom, panel, ours, theirs, counts)
            for level in (-allowed, allowed):
                bottom.axhline(level, color="0.4", linestyle=":")
        grid[0, 0].set(ylabel="value")
        grid[1, 0].set(ylabel="difference / error")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=_DPI)


def _draw_panel(
    top: Any, bottom: Any, panel: str, ours: Figure, theirs: Figure, counts: tuple[float, float]
) -> None:
    """Draw the shared series of one panel on `top`, and their deviations on `bottom`."""
    labels = [label for its_panel, label in ours if its_panel == panel and (panel, label) in theirs]
    handles = []
    for number, label in enumerate(labels):
        our_series = ours[panel, label]
        their_series = theirs[panel, label]
        colour = COLOURS[number % len(COLOURS)]
        style: dict[str, Any] = {"color": colour}
        if our_series.stderr is None:
            handles += top.plot(our_series.x, our_series.y, linewidth=0.7, **style)
            top.plot(their_series.x, their_series.y, "--", linewidth=1.8, **style)
        else:
            style.update(linestyle="none", marker="o", markersize=3)
            larger_and_open = {**style, "markersize": 5, "fillstyle": "none"}
            handles.append(top.errorbar(our_series.x, our_series.y, our_series.stderr, **style))
            top.errorbar(their_series.x, their_series.y, their_series.stderr, **larger_and_open)
        if our_series.x.shape == their_series.x.shape:
            heights = np.nan_to_num(deviations(our_series, their_series, counts), nan=np.inf)
            heights[np.isnan(our_series.y) & np.isnan(their_series.y)] = np.nan  # not judged
            bottom.plot(
                our_series.x, heights.clip(-_LARGEST_DEVIATION, _LARGEST_DEVIATION), **style
            )
    top.set(title=as_label(f"({panel})"))
    if 0 < len(labels) <= MOST:
        top.legend(handles, [as_label(label) for label in labels], fontsize=7)
