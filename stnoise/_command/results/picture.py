"""A sweep's picture, ``summary.png`` and ``summary.pdf``, with a panel for each recorded result."""

import io
import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from stnoise._canvas import COLOURS, as_label, styled_figure
from stnoise._command.cautions import listed
from stnoise._command.results.summary import Result, by_recorded_name

# Each file's metadata. Without a date, the same sweep gives the same bytes.
FILES: dict[str, dict[str, None]] = {"summary.png": {}, "summary.pdf": {"CreationDate": None}}

_MOST_PANELS = 60
_MOST_COLUMNS = 3
_PANEL_WIDTH = 3.4  # inches, like the next three: one column of a journal
_PANEL_HEIGHT = 2.6
_LEGEND_ROW_HEIGHT = 0.2
_CHARACTER_WIDTH = 0.07  # a generous mean for the legend's font
_REMARK_WIDTH = 46  # characters
_PRINT_DPI = 300
_MANY_PANELS, _DPI_FOR_MANY = 6, 150  # A sheet of more is for looking at, and is slow to draw.
_MARKERS = "os^vD"  # Five markers and six colours give thirty lines before a style repeats.
_WARNING_COLOUR = "#B00020"

_EXACT_FLOAT_LIMIT = 2**53  # Above this, neighbouring integers can become the same float.
_LARGEST_DRAWN = 1e300  # Beyond this, Matplotlib overflows as it works out the axis.
_LOG_AXIS_FROM = 30  # the ratio of the largest swept value to the smallest
_MOST_CATEGORIES = 12  # that get a label


def draw_summary(results: Sequence[Result]) -> dict[str, bytes]:
    """The contents of the picture's files, or nothing if no run recorded a result.

    The horizontal axis is the first swept parameter that varies. Each combination of the other
    swept parameters gets a line.
    """
    panels = list(by_recorded_name(results).items())
    if not panels:
        return {}
    shown = panels[:_MOST_PANELS]
    first = results[0].run.swept
    varying = [name for name in first if any(r.run.swept[name] != first[name] for r in results)]
    x_name, *line_names = varying or list(first)[:1]

    # Four panels fill a square, where three columns would leave two gaps.
    columns = 2 if len(shown) == 4 else min(len(shown), _MOST_COLUMNS)
    rows = math.ceil(len(shown) / columns)
    several_notebooks = len({notebook for (notebook, _), _ in shown}) > 1
    with styled_figure(_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows) as figure:
        legend: dict[str, Any] = {}
        for position, ((notebook, name), its_results) in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, position)
            axes.set(xlabel=as_label(x_name), ylabel=as_label(name))
            axes.set_title(as_label(notebook) if several_notebooks else "", loc="right")
            legend |= _draw_panel(axes, its_results, name, x_name, line_names)
        if len(shown) < len(panels):
            figure.suptitle(f"The first {len(shown)} of {len(panels)} results")
        if len(legend) > 1:
            _add_legend(figure, legend)
        return _as_files(figure, _PRINT_DPI if len(shown) <= _MANY_PANELS else _DPI_FOR_MANY)


def _as_files(figure: Any, dpi: int) -> dict[str, bytes]:
    files = {}
    for name, metadata in FILES.items():
        content = io.BytesIO()
        figure.savefig(content, format=name.split(".")[-1], dpi=dpi, metadata=metadata)
        figure.set_layout_engine("none")  # The second file keeps the layout, and is drawn once.
        files[name] = content.getvalue()
    return files


def _draw_panel(
    axes: Any, results: list[Result], name: str, x_name: str, line_names: list[str]
) -> dict[str, Any]:
    """Draw one recorded result of one notebook. Return the legend's handles by their labels."""
    xs = [result.run.swept[x_name] for result in results]
    # Text, tuples and infinity are drawn as evenly spaced categories. So are long seeds, which a
    # float cannot tell apart.
    numeric = all(type(x) in (int, float) and abs(x) < _EXACT_FLOAT_LIMIT for x in xs)
    categories = list(dict.fromkeys(map(_as_text, xs)))

    lines = defaultdict(list)  # the place, value, error and theory of each point, by its label
    flawed = defaultdict(list)  # the swept values, by what is wrong there
    for x, result in zip(xs, results, strict=True):
        place = x if numeric else categories.index(_as_text(x))
        recorded = result.recorded.get(name, {})
        # The manifest holds NaN and infinity as text.
        value, theory = (float(recorded.get(key, "nan")) for key in ("value", "theory"))
        stderr = float(recorded.get("stderr") or 0)
        label = ", ".join(f"{other} = {_as_text(result.run.swept[other])}" for other in line_names)
        lines[label or "simulation"].append((place, value, stderr, theory))
        if flaw := _flaw(result, value, stderr, theory):
            flawed[flaw].append(_as_text(x))
            _mark(axes, place, value)

    legend = {}
    has_theory = any("theory" in result.recorded.get(name, ()) for result in results)
    for number, (label, points) in enumerate(lines.items()):
        table = np.array(sorted(points)).T
        places, values, errors, theories = np.where(abs(table) < _LARGEST_DRAWN, table, np.nan)
        colour = COLOURS[number % len(COLOURS)]
        style = {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 4, "fillstyle": "none"}
        # A solid line is a theory. Without one, a dashed line joins the points to guide the eye.
        joints = "--" if numeric and not has_theory else "none"
        legend[label] = axes.errorbar(places, values, errors, color=colour, ls=joints, **style)
        form = "-" if numeric and len(points) > 1 else "_"
        axes.plot(places, theories, form, color=colour, linewidth=1, markersize=16)
    if has_theory:
        [legend["theory"]] = axes.plot([], [], color="0.3", linewidth=1)

    if numeric:
        _number_the_axis(axes, sorted(xs))
    else:
        _name_the_categories(axes, categories)
    remarks = [
        textwrap.fill(f"× {flaw} at {x_name} = {listed(list(dict.fromkeys(where)))}", _REMARK_WIDTH)
        for flaw, where in flawed.items()
    ]
    axes.set_title(as_label("\n".join(remarks)), color=_WARNING_COLOUR, fontsize=7)
    return legend


def _as_text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _flaw(result: Result, value: float, stderr: float, theory: float) -> str:
    """Why a point cannot be trusted or is not drawn whole, or "" if all is well."""
    if not result.ok:
        return "DISAGREES" if result.status == "finished" else result.status
    if math.isnan(value):
        return "NaN" if result.recorded else "not recorded"
    if abs(value) >= _LARGEST_DRAWN or abs(theory) >= _LARGEST_DRAWN:
        return "too large to draw"
    return "" if stderr < _LARGEST_DRAWN else "error bar left out"


def _mark(axes: Any, place: float, value: float) -> None:
    """Cross a point out. If it is not drawn, the cross goes on the panel's top edge."""
    style = {"color": _WARNING_COLOUR, "markersize": 8, "clip_on": False, "zorder": 3}
    if abs(value) < _LARGEST_DRAWN:
        axes.plot(place, value, "x", **style)
    else:
        axes.plot(place, 1, "x", transform=axes.get_xaxis_transform(), **style)


def _number_the_axis(axes: Any, values: list[float]) -> None:
    """Choose the scale of the horizontal axis for these swept values, which ascend."""
    from matplotlib.ticker import LogLocator

    nonzero = [value for value in values if value != 0] or [0]
    smallest, largest = nonzero[0], nonzero[-1]
    if not (smallest > 0 and largest >= _LOG_AXIS_FROM * smallest):
        axes.locator_params("x", nbins=4, integer=all(type(value) is int for value in values))
        return

    decades = math.log10(largest) - math.log10(smallest)
    locator = LogLocator(subs=(1, 3) if decades < 3 else (1,), numticks=5)
    ticks = [t for t in locator.tick_values(smallest, largest) if smallest <= t <= largest]
    if values[0] == 0:
        # The axis is linear from 0 to the smallest value, for an eighth of the rest's length.
        axes.set_xscale("symlog", linthresh=smallest, linscale=decades / 6)
        axes.set_xlim(-0.3 * smallest, largest * 10 ** (decades / 20))
        ticks.insert(0, 0)
    else:
        axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()


def _name_the_categories(axes: Any, names: list[str]) -> None:
    labels = [as_label(name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}") for name in names]
    every = math.ceil(len(names) / _MOST_CATEGORIES)
    axes.set_xticks(range(0, len(names), every), labels[::every], rotation=40, ha="right")
    axes.set_xlim(-0.5, len(names) - 0.5)


def _add_legend(figure: Any, handles: dict[str, Any]) -> None:
    """One legend below all the panels, where it hides no point."""
    width, height = figure.get_size_inches()
    entry_width = 0.5 + _CHARACTER_WIDTH * max(map(len, handles))
    columns = max(1, int(width / entry_width))
    figure.set_size_inches(width, height + _LEGEND_ROW_HEIGHT * math.ceil(len(handles) / columns))
    labels = [as_label(label) for label in handles]
    figure.legend(handles.values(), labels, loc="outside lower center", ncols=columns)
