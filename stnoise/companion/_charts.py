"""`Chart`, which the notebooks of versions 1.0 and 1.1 draw with. New code uses `show`."""

import itertools
import string
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._canvas import COLOURS, new_figure, styled_figure
from stnoise.companion._figure_files import save
from stnoise.companion._series import IMAGE_ROW, Contents, Series, image_rows
from stnoise.companion._show import display_figure


def _copy(data: ArrayLike) -> Any:
    """Masked values become gaps. Dates and labels stay as they are, for Matplotlib."""
    try:
        return real_array("data", data).copy()
    except ValueError:
        return np.array(data)


class Panel:
    """One pair of axes, made by `Chart.panel`.

    ``colour`` is an index into the palette, or a Matplotlib colour; by default each series takes
    the next index. ``in_legend=False`` keeps a series out of the legend, and further keywords go
    to Matplotlib. ``sample=True`` marks a curve or image that depends on the random numbers, which
    ``stnoise compare`` then passes over.
    """

    def __init__(self, letter: str, title: str, legend: str, settings: dict[str, Any]) -> None:
        self._letter, self._title, self._legend, self._settings = letter, title, legend, settings
        self._strokes: list[Callable[[Any], object]] = []
        self._series: list[Series] = []
        self._samples: list[str] = []
        self._next_colour = itertools.count()

    def _style(self, label: str, colour: int | str | None, style: dict[str, Any]) -> dict[str, Any]:
        if style.pop("sample", False):
            self._samples.append(label)
        chosen = next(self._next_colour) if colour is None else colour
        return {
            "label": label if style.pop("in_legend", True) else "",
            "color": chosen if isinstance(chosen, str) else COLOURS[chosen % len(COLOURS)],
            **style,
        }

    def curve(
        self, label: str, x: ArrayLike, y: ArrayLike, colour: int | str | None = None, **style: Any
    ) -> None:
        """A line without error bars: a formula, or a single path."""
        xs, ys = np.broadcast_arrays(_copy(x), _copy(y))
        style = self._style(label, colour, style)
        if "marker" in style:
            style = {"linestyle": "none", "markersize": 4, "fillstyle": "none", **style}
        self._series.append(Series(label, xs, ys))
        self._strokes.append(lambda axes: axes.plot(xs, ys, **style))

    def points(
        self,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        stderr: ArrayLike,
        colour: int | str | None = None,
        *,
        shown: slice = slice(None),
        **style: Any,
    ) -> None:
        """Simulated values with their standard errors. All are saved; ``shown`` are drawn."""
        data = np.broadcast_arrays(_copy(x), _copy(y), _copy(stderr))
        marks = {"marker": "s", "markersize": 4.5, "fillstyle": "none", "markeredgewidth": 0.9}
        bars = {"linestyle": "none", "elinewidth": 0.8, "zorder": 3}
        style = self._style(label, colour, {**marks, **bars, **style})
        self._series.append(Series(label, *data))
        self._strokes.append(lambda axes: axes.errorbar(*(d[shown] for d in data), **style))

    def histogram(
        self,
        label: str,
        samples: ArrayLike,
        edges: ArrayLike,
        colour: int | None = None,
        **style: Any,
    ) -> None:
        """The density of independent samples, with binomial standard errors."""
        samples = (values := _copy(samples))[~np.isnan(values)]
        counts, bins = np.histogram(samples, np.asarray(edges))
        share, width, n = counts / np.size(samples), np.diff(bins), np.size(samples)
        error = np.sqrt(np.maximum(share, 1 / n) * (1 - share) / n)  # an empty bin counts as one
        self.points(label, bins[:-1] + width / 2, share / width, error / width, colour, **style)

    def image(
        self, values: ArrayLike, x: ArrayLike, y: ArrayLike, *, bar: str = "", **style: Any
    ) -> None:
        """A picture of ``values[y, x]``; by default red is positive and blue negative.

        ``bar`` is the label of a colour bar. Each row is saved as a series.
        """
        rows, xs, ys = _copy(values), _copy(x), _copy(y)
        if style.pop("sample", False):
            self._samples.append(IMAGE_ROW)
        if "cmap" not in style:
            top = style.get("vmax", np.nanmax(np.abs(rows)))
            style = {"cmap": "RdBu_r", "vmin": -top, "vmax": top, **style}
        self._series += image_rows(rows, xs, ys)

        def draw(axes: Any) -> None:
            mesh = axes.pcolormesh(xs, ys, rows, rasterized=True, **style)
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # later lines do not widen it
            if bar:
                axes.figure.colorbar(mesh, ax=axes, label=bar)

        self._strokes.insert(0, draw)

    def contours(
        self, values: ArrayLike, x: ArrayLike, y: ArrayLike, levels: ArrayLike, **style: Any
    ) -> None:
        """Lines of equal ``values[y, x]``. They are not saved."""
        style = {"colors": "black", "linewidths": 1, "linestyles": "solid", **style}
        self._strokes.append(lambda axes: axes.contour(x, y, values, levels, **style))

    def guide(self, label: str, *, x: float | None = None, y: float | None = None) -> None:
        """A dotted line across the panel at the given ``x`` or ``y``. It is not saved."""
        style = {"label": label, "color": "0.4", "linestyle": ":", "linewidth": 1}
        self._strokes.append(
            lambda axes: axes.axhline(y, **style) if x is None else axes.axvline(x, **style)
        )

    def _draw(self, axes: Any, lettered: bool) -> None:
        axes.set(**{key: x for key, x in self._settings.items() if key.endswith("scale")})
        for stroke in self._strokes:
            stroke(axes)
        axes.set(title=f"({self._letter}) {self._title}" if lettered else self._title)
        axes.set(**{key: x for key, x in self._settings.items() if not key.endswith("scale")})
        if self._legend and (labels := axes.get_legend_handles_labels()[1]):
            short = max(map(len, labels)) <= 20 or not lettered
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.22), "ncols": 1 + short}
            axes.legend(**(below if self._legend == "below" else {"loc": self._legend}))


class Chart:
    """A figure of one or more panels, two or three to a row.

    It serves notebooks that already use it. For a new figure, use Matplotlib and `show`.

    Parameters
    ----------
    name
        The stem of its files. A chart without a name can be shown but not saved.
    column
        The heading of the CSV file's third column, which holds the horizontal axis.
    height
        The height of a row of panels, in inches.
    """

    def __init__(self, name: str = "", *, column: str = "lag", height: float = 2.9) -> None:
        self._name, self._column, self._height = name, column, height
        self._panels: list[Panel] = []

    def panel(
        self, xlabel: str, ylabel: str, title: str = "", *, legend: str = "best", **settings: Any
    ) -> Panel:
        """Add a panel. ``legend`` is a place that Matplotlib knows, ``"below"``, or empty for none.

        Further keywords, such as ``yscale`` or ``xlim``, go to the panel's axes.
        """
        letter = string.ascii_lowercase[len(self._panels)]
        self._panels.append(
            Panel(letter, title, legend, dict(xlabel=xlabel, ylabel=ylabel, **settings))
        )
        return self._panels[-1]

    def _size(self) -> tuple[float, float]:
        if not self._panels:
            raise ValueError("a chart needs a panel to be shown")
        return 4.6 if len(self._panels) == 1 else 7.2, self._layout()[0] * self._height

    def _layout(self) -> tuple[int, int]:
        columns = 2 if len(self._panels) == 4 else min(len(self._panels), 3)
        return -(-len(self._panels) // columns), columns

    def _draw(self, figure: Any) -> None:
        for index, panel in enumerate(self._panels, 1):
            panel._draw(figure.add_subplot(*self._layout(), index), len(self._panels) > 1)

    def figure(self) -> Any:
        """The chart as a new Matplotlib figure, drawn with your own settings and not with ours."""
        figure = new_figure(*self._size())
        self._draw(figure)
        return figure

    def show(self, out_dir: str = "") -> None:
        """Display the chart and, unless ``out_dir`` is empty, write its PNG, PDF and CSV there."""
        if out_dir and not self._name:
            raise ValueError("a chart needs a name to be saved")
        with styled_figure(*self._size()) as figure:
            self._draw(figure)
            box = display_figure(figure)
            if out_dir:
                figure.set_layout_engine("none")  # it is laid out already
                panels = [Contents(p._letter, p._series, p._samples) for p in self._panels]
                save(figure, panels, Path(out_dir), self._name, self._column, box)
