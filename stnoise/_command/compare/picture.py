"""Two versions of a figure, above their differences."""

from pathlib import Path

import numpy as np

from stnoise._atomic import replacing
from stnoise._canvas import COLOURS, as_label, styled_figure
from stnoise._command.compare.series import Figure, deviations, threshold

MOST = 12  # series in a panel; more are the rows of an image, and get no legend


def draw(path: Path, ours: Figure, theirs: Figure, counts: tuple[float, float]) -> None:
    panels = list(dict.fromkeys(panel for panel, _ in ours))[:MOST]
    points = sum(len(series.x) for series in ours.values() if series.stderr is not None)
    allowed = threshold(max(points, 1), min(counts))
    with styled_figure(1 + 3.8 * len(panels), 5.5) as figure:
        figure.suptitle(f"{as_label(path.stem)}: open marks and dashes are the reference")
        grid = figure.subplots(2, len(panels), squeeze=False, sharex="col", height_ratios=(2, 1))
        for panel, (top, bottom) in zip(panels, grid.T, strict=True):
            keys, handles = [key for key in ours if key[0] == panel and key in theirs], []
            for number, key in enumerate(keys):
                a, b, colour = ours[key], theirs[key], COLOURS[number % len(COLOURS)]
                marks = {"color": colour, "linestyle": "none", "marker": "o", "markersize": 3}
                if a.stderr is None:
                    handles += top.plot(a.x, a.y, color=colour, linewidth=0.7)
                    top.plot(b.x, b.y, "--", color=colour, linewidth=1.8)
                else:
                    handles.append(top.errorbar(*a, **marks))
                    top.errorbar(*b, **{**marks, "markersize": 5}, fillstyle="none")
                if a.x.shape == b.x.shape:
                    z = np.nan_to_num(deviations(a, b, counts), nan=np.inf).clip(-50, 50)
                    bottom.plot(a.x, z, **({"color": colour} if a.stderr is None else marks))
            for level in -allowed, allowed:
                bottom.axhline(level, color="0.4", linestyle=":")
            top.set(title=as_label(f"({panel})"))
            if 0 < len(keys) <= MOST:
                top.legend(handles, [as_label(label) for _, label in keys], fontsize=7)
        grid[0, 0].set(ylabel="value")
        grid[1, 0].set(ylabel="difference / error")
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=130)
