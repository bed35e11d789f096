"""`Chart`, which the notebooks of versions 1.0 and 1.1 draw with. New code uses `show`."""

from __future__ import annotations

import itertools
import math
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

_WIDTH_OF_ONE_PANEL = 4.6  # the figure's width in inches
_WIDTH_OF_SEVERAL_PANELS = 7.2
_MOST_PANELS_IN_A_ROW = 3
_BELOW_THE_AXES = 0.5, -0.22  # the top centre of a legend, in fractions of the panel
_LONGEST_SHORT_LABEL = 20  # in characters; such labels get two columns even below a narrow panel

_POINT_STYLE = {"marker": "s", "markersize": 4.5, "fillstyle": "none", "markeredgewidth": 0.9}
# Matplotlib's lines have the zorder 2, so the points lie on top of the curves.
_ERROR_BAR_STYLE = {"linestyle": "none", "elinewidth": 0.8, "zorder": 3}


def _copy(data: ArrayLike) -> Any:
    """A copy of the data, since the caller may change them before the chart is drawn.

    Numbers become floats, with NaN for masked values. Dates and labels stay as they are.
    """
    try:
        return real_array("data", data).copy()
    except ValueError:
        return np.array(data)


class Panel:
    """One pair of axes of a `Chart`. Make it with `Chart.panel`, which supplies the arguments.

    The methods that draw pass further keywords on to Matplotlib, apart from two of their own.
    ``in_legend=False`` keeps a series out of the legend. ``sample=True`` marks a curve or image
    that depends on the random numbers, which ``stnoise compare`` then passes over.

    Parameters
    ----------
    letter
        The panel's name in the CSV file. In a chart of several panels it also begins the title.
    title, legend
        The title and the place of the legend, as in `Chart.panel`.
    settings
        A dictionary of keywords for Matplotlib's ``Axes.set``, such as ``xlabel``.
    """

    def __init__(self, letter: str, title: str, legend: str, settings: dict[str, Any]) -> None:
        self._letter = letter
        self._title = title
        self._legend = legend
        self._settings = settings
        # The axes do not exist until the chart is shown. So each method stores a stroke: a function
        # that takes the axes and draws on them.
        self._strokes: list[Callable[[Any], object]] = []
        self._series: list[Series] = []  # the numbers for the CSV file
        self._samples: list[str] = []  # the labels of the series with sample=True
        self._next_colour = itertools.count()

    def _style(self, label: str, colour: int | str | None, style: dict[str, Any]) -> dict[str, Any]:
        """Matplotlib's keywords for a series. This consumes ``sample`` and ``in_legend``."""
        if style.pop("sample", False):
            self._samples.append(label)
        in_legend = style.pop("in_legend", True)
        if colour is None:
            colour = next(self._next_colour)
        if not isinstance(colour, str):
            colour = COLOURS[colour % len(COLOURS)]
        return {"label": label if in_legend else "", "color": colour, **style}

    def curve(
        self, label: str, x: ArrayLike, y: ArrayLike, colour: int | str | None = None, **style: Any
    ) -> None:
        """Add a line without error bars, such as a formula or a single path.

        Parameters
        ----------
        label
            The name of the series, in the legend and in the CSV file.
        x, y
            The coordinates of its points. They broadcast together to a 1-D array.
        colour
            An index into the palette, or a Matplotlib colour as text. By default the series takes
            the next index.
        **style
            ``in_legend``, ``sample``, or keywords for Matplotlib's ``plot``. With a ``marker``, the
            points are not joined unless you also give a ``linestyle``.
        """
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
        """Add simulated values with their standard errors.

        Parameters
        ----------
        label
            The name of the series, in the legend and in the CSV file.
        x, y
            The coordinates of the points.
        stderr
            The standard error of each ``y``, which its bar spans to either side. It broadcasts
            with ``x`` and ``y`` to a 1-D array.
        colour
            An index into the palette, or a Matplotlib colour as text. By default the series takes
            the next index.
        shown
            The slice of the points that is drawn, such as ``slice(None, None, 5)`` for every fifth.
            All of them are saved.
        **style
            ``in_legend``, ``sample``, or keywords for Matplotlib's ``errorbar``.
        """
        xs, ys, errors = np.broadcast_arrays(_copy(x), _copy(y), _copy(stderr))
        style = self._style(label, colour, {**_POINT_STYLE, **_ERROR_BAR_STYLE, **style})
        self._series.append(Series(label, xs, ys, errors))
        self._strokes.append(
            lambda axes: axes.errorbar(xs[shown], ys[shown], errors[shown], **style)
        )

    def histogram(
        self,
        label: str,
        samples: ArrayLike,
        edges: ArrayLike,
        colour: int | None = None,
        **style: Any,
    ) -> None:
        """Add the probability density of independent samples, with binomial standard errors.

        Each bin becomes one point at its centre.

        Parameters
        ----------
        label
            The name of the series, in the legend and in the CSV file.
        samples
            The values, in an array of any shape. NaN and masked values are left out. Values outside
            the edges count towards the total, so the density is that of the whole distribution.
        edges
            The edges of the bins, in rising order. There is one more edge than there are bins.
        colour
            An index into the palette. By default the series takes the next index.
        **style
            Further keywords, as for `points`.
        """
        values = _copy(samples)
        values = values[~np.isnan(values)]
        total = values.size  # it includes the samples outside the edges
        counts, bin_edges = np.histogram(values, np.asarray(edges))
        widths = np.diff(bin_edges)
        centres = bin_edges[:-1] + widths / 2

        shares = counts / total
        # An empty bin counts as holding one sample here, or its error would be zero.
        nonzero_shares = np.maximum(shares, 1 / total)
        errors = np.sqrt(nonzero_shares * (1 - shares) / total)
        self.points(label, centres, shares / widths, errors / widths, colour, **style)

    def image(
        self, values: ArrayLike, x: ArrayLike, y: ArrayLike, *, bar: str = "", **style: Any
    ) -> None:
        """Add a picture of a table of values. Each row is saved as a series.

        By default red is positive and blue negative, on a scale that is symmetric about zero.

        Parameters
        ----------
        values
            The array ``values[y, x]``, of shape (len(y), len(x)).
        x, y
            The positions of its columns and of its rows.
        bar
            The label of a colour bar. If it is empty, there is no bar.
        **style
            ``sample``, or keywords for Matplotlib's ``pcolormesh``. A ``cmap`` replaces both the
            default colours and the symmetric scale.
        """
        rows, xs, ys = _copy(values), _copy(x), _copy(y)
        if style.pop("sample", False):
            self._samples.append(IMAGE_ROW)
        if "cmap" not in style:
            # Symmetric limits put zero at the white middle of the colour map.
            largest = style.get("vmax", np.nanmax(np.abs(rows)))
            style = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest, **style}
        self._series += image_rows(rows, xs, ys)

        def draw(axes: Any) -> None:
            mesh = axes.pcolormesh(xs, ys, rows, rasterized=True, **style)
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # later lines do not widen it
            if bar:
                axes.figure.colorbar(mesh, ax=axes, label=bar)

        self._strokes.insert(0, draw)  # first, so that the picture sets the limits

    def contours(
        self, values: ArrayLike, x: ArrayLike, y: ArrayLike, levels: ArrayLike, **style: Any
    ) -> None:
        """Add contour lines, which are black by default. They are not saved in the CSV file.

        Parameters
        ----------
        values
            The array ``values[y, x]``, of shape (len(y), len(x)).
        x, y
            The positions of its columns and of its rows.
        levels
            The values at which lines are drawn, in rising order.
        **style
            Keywords for Matplotlib's ``contour``.
        """
        style = {"colors": "black", "linewidths": 1, "linestyles": "solid", **style}
        self._strokes.append(lambda axes: axes.contour(x, y, values, levels, **style))

    def guide(self, label: str, *, x: float | None = None, y: float | None = None) -> None:
        """Add a dotted line across the panel. It is not saved in the CSV file.

        Parameters
        ----------
        label
            Its name in the legend. If it is empty, the line has no entry there.
        x, y
            Give ``x`` for a vertical line at that position, or ``y`` for a horizontal one.
        """
        style = {"label": label, "color": "0.4", "linestyle": ":", "linewidth": 1}
        if x is None:
            self._strokes.append(lambda axes: axes.axhline(y, **style))
        else:
            self._strokes.append(lambda axes: axes.axvline(x, **style))

    def _draw(self, axes: Any, is_one_of_several: bool) -> None:
        # The scales come before the strokes, so that automatic limits suit them. The other settings
        # come after, so that the user's own limits have the last word.
        scales = {key: value for key, value in self._settings.items() if key.endswith("scale")}
        others = {key: value for key, value in self._settings.items() if key not in scales}
        axes.set(**scales)
        for stroke in self._strokes:
            stroke(axes)
        axes.set(title=f"({self._letter}) {self._title}" if is_one_of_several else self._title)
        axes.set(**others)
        if self._legend:
            self._draw_legend(axes, is_one_of_several)

    def _draw_legend(self, axes: Any, is_one_of_several: bool) -> None:
        _, labels = axes.get_legend_handles_labels()
        if not labels:
            return
        if self._legend == "below":
            has_long_label = any(len(label) > _LONGEST_SHORT_LABEL for label in labels)
            columns = 1 if is_one_of_several and has_long_label else 2
            axes.legend(loc="upper center", bbox_to_anchor=_BELOW_THE_AXES, ncols=columns)
        else:
            axes.legend(loc=self._legend)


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

    Examples
    --------
    >>> t = np.linspace(0, 5, 50)
    >>> chart = sn.companion.Chart("decay")
    >>> panel = chart.panel("lag", "correlation", yscale="log")
    >>> panel.curve("theory", t, np.exp(-t))
    >>> panel.points("simulation", [1, 2], [0.36, 0.14], stderr=0.01)
    >>> chart.figure().savefig("decay.png")
    """

    def __init__(self, name: str = "", *, column: str = "lag", height: float = 2.9) -> None:
        self._name = name
        self._column = column
        self._height = height
        self._panels: list[Panel] = []

    def panel(
        self, xlabel: str, ylabel: str, title: str = "", *, legend: str = "best", **settings: Any
    ) -> Panel:
        """Add a panel, after those that the chart already has.

        Parameters
        ----------
        xlabel, ylabel
            The labels of the horizontal and of the vertical axis.
        title
            The text above the panel. In a chart of several panels, (a), (b) and so on precede it.
        legend
            The place of the legend: one that Matplotlib knows, such as ``"upper right"``, or
            ``"below"``. If it is empty, there is no legend.
        **settings
            Keywords for Matplotlib's ``Axes.set``, such as ``yscale`` or ``xlim``.

        Returns
        -------
        Panel
            The new panel, whose methods add curves, points and pictures to it.
        """
        letter = string.ascii_lowercase[len(self._panels)]
        panel = Panel(letter, title, legend, dict(xlabel=xlabel, ylabel=ylabel, **settings))
        self._panels.append(panel)
        return panel

    def _size(self) -> tuple[float, float]:
        """The figure's width and height in inches."""
        if not self._panels:
            raise ValueError("a chart needs a panel to be shown")
        width = _WIDTH_OF_ONE_PANEL if len(self._panels) == 1 else _WIDTH_OF_SEVERAL_PANELS
        rows, _ = self._layout()
        return width, rows * self._height

    def _layout(self) -> tuple[int, int]:
        """The numbers of rows and of columns of panels."""
        count = len(self._panels)
        if count == 4:  # a square, so that the fourth is not alone in its row
            return 2, 2
        columns = min(count, _MOST_PANELS_IN_A_ROW)
        return math.ceil(count / columns), columns

    def _draw(self, figure: Any) -> None:
        rows, columns = self._layout()
        for number, panel in enumerate(self._panels, start=1):
            axes = figure.add_subplot(rows, columns, number)
            panel._draw(axes, is_one_of_several=len(self._panels) > 1)

    def figure(self) -> Any:
        """Draw the chart with your own Matplotlib settings, and not in the lessons' style.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure with a pair of axes for each panel. It is not displayed, and pyplot does
            not know of it.
        """
        figure = new_figure(*self._size())
        self._draw(figure)
        return figure

    def show(self, out_dir: str = "") -> None:
        """Display the chart in the lessons' style, and optionally save it with its numbers.

        Parameters
        ----------
        out_dir
            The folder for the chart's PNG, PDF and CSV files, which is made if necessary. If it is
            empty, nothing is written.
        """
        if out_dir and not self._name:
            raise ValueError("a chart needs a name to be saved")
        with styled_figure(*self._size()) as figure:
            self._draw(figure)
            box = display_figure(figure)
            if out_dir:
                figure.set_layout_engine("none")  # it is laid out already
                panels = [
                    Contents(panel._letter, panel._series, panel._samples) for panel in self._panels
                ]
                save(figure, panels, Path(out_dir), name=self._name, heading=self._column, box=box)
