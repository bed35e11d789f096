"""A sweep's picture, ``summary.png`` and ``summary.pdf``, with a panel for each recorded result."""

import io
import itertools
import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from stnoise._atomic import replacing
from stnoise._canvas import COLOURS, as_label, styled_figure
from stnoise._command.cautions import listed
from stnoise._command.results.summary import Result

# A file's metadata holds this mark, which tells it from a user's picture of the same name. Without
# a date, the same sweep gives the same bytes.
_MARK = "stnoise summary"
_FILES = {
    "summary.png": {"Software": _MARK},
    "summary.pdf": {"Creator": _MARK, "CreationDate": None},
}

_MOST_PANELS = 60
_MOST_COLUMNS = 3
_PANEL_WIDTH = 3.4  # inches, like the next three: one column of a journal
_PANEL_HEIGHT = 2.6
_LEGEND_ROW_HEIGHT = 0.2
_CHARACTER_WIDTH = 0.07  # a generous mean for the legend's and the ticks' font
_PRINT_DPI = 300
_MANY_PANELS, _DPI_FOR_MANY = 6, 150  # A sheet of more is for looking at, and is slow to draw.
_MARKERS = "os^vD"  # Five markers and six colours give thirty lines before a style repeats.
_WARNING_COLOUR = "#B00020"

_EXACT_FLOAT_LIMIT = 2**53  # Above this, neighbouring integers can become the same float.
_LARGEST_DRAWN = 1e300  # Beyond this, Matplotlib overflows as it works out the axis.
_LOG_AXIS_FROM = 30  # the ratio of the largest swept value to the smallest
_CHARACTERS_ON_AXIS = 36  # of tick labels that fit side by side, with a space after each


class _Point(NamedTuple):
    x: Any  # the value of the swept parameter, which need not be a number
    value: float
    stderr: float
    theory: float  # NaN if none was recorded


_Lines = dict[str, list[_Point]]  # the contents of a panel, by the label in the legend


def draw_summary(folder: Path, results: Sequence[Result]) -> tuple[list[Path], list[str]]:
    """Draw the picture. Return the files that were written, and notes for the user.

    The horizontal axis is the first swept parameter that varies. Each combination of the other
    swept parameters gets a line.
    """
    paths, notes = [], []
    for name in _FILES:
        path = folder / name
        if path.exists() and _MARK.encode() not in path.read_bytes():
            notes.append(f"{path} was not drawn by stnoise, so it is left as it is.")
        else:
            paths.append(path)
    x_name, *line_names = _varying_parameters(results)
    panels = _panels(results, x_name, line_names)
    if not panels:
        for path in paths:
            path.unlink(missing_ok=True)  # It would show an earlier sweep.
        return [], notes
    if len(panels) > _MOST_PANELS:
        notes.append(f"the picture shows the first {_MOST_PANELS} of {len(panels)} results.")
        panels = dict(list(panels.items())[:_MOST_PANELS])

    # Four panels fill a square, where three columns would leave two gaps.
    columns = 2 if len(panels) == 4 else min(len(panels), _MOST_COLUMNS)
    rows = math.ceil(len(panels) / columns)
    every_x = list({repr(r.run.swept[x_name]): r.run.swept[x_name] for r in results}.values())
    labels = list(dict.fromkeys(label for lines in panels.values() for label in lines))
    several_notebooks = len({notebook for notebook, _ in panels}) > 1
    with styled_figure(_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows) as figure:
        for position, ((notebook, name), lines) in enumerate(panels.items(), start=1):
            axes = figure.add_subplot(rows, columns, position)
            axes.set(xlabel=as_label(x_name), ylabel=as_label(name))
            failed = [
                result.run.folder
                for result in results
                if result.run.notebook.name == notebook and result.status != "finished"
            ]
            remarks = _draw_panel(axes, lines, labels, every_x, x_name)
            if failed:
                remarks.append(f"failed: {listed(failed)}")
            _add_heading(axes, notebook if several_notebooks else "", remarks)
        _add_legend(figure, labels, any(map(_has_theory, panels.values())))
        dpi = _PRINT_DPI if len(panels) <= _MANY_PANELS else _DPI_FOR_MANY
        _save(figure, paths, dpi)
    return paths, notes


def _save(figure: Any, paths: Sequence[Path], dpi: int) -> None:
    for path in paths:
        picture = io.BytesIO()
        figure.savefig(picture, format=path.suffix[1:], dpi=dpi, metadata=_FILES[path.name])
        figure.set_layout_engine("none")  # The second file keeps the layout, and is drawn once.
        with replacing(path) as file:
            file.write(picture.getvalue())


def _varying_parameters(results: Sequence[Result]) -> list[str]:
    """The swept parameters that take several values. If none does, the first swept parameter."""
    first = results[0].run.swept
    varying = []
    for name in first:
        if any(result.run.swept[name] != first[name] for result in results):
            varying.append(name)
    return varying or list(first)[:1]


def _panels(
    results: Sequence[Result], x_name: str, line_names: Sequence[str]
) -> dict[tuple[str, str], _Lines]:
    """The lines of each panel, by the names of the notebook and of the recorded result."""
    panels: dict[tuple[str, str], _Lines] = defaultdict(lambda: defaultdict(list))
    for result in results:
        run = result.run
        label = ", ".join(f"{name} = {_as_text(run.swept[name])}" for name in line_names)
        for name, recorded in result.recorded.items():
            point = _Point(
                x=run.swept[x_name],
                value=float(recorded["value"]),  # The manifest holds NaN and infinity as text.
                stderr=float(recorded["stderr"] or 0),
                theory=float(recorded.get("theory", math.nan)),
            )
            panels[run.notebook.name, name][label].append(point)
    return panels


def _as_text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _has_theory(lines: _Lines) -> bool:
    return any(not math.isnan(point.theory) for points in lines.values() for point in points)


def _style(number: int) -> dict[str, Any]:
    colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4, "markerfacecolor": "none"}


def _draw_panel(
    axes: Any, lines: _Lines, labels: list[str], every_x: list[Any], x_name: str
) -> list[str]:
    """Draw one result, and return remarks on what could not be drawn.

    `labels` and `every_x` cover all the runs, so that all panels get the same styles and scale.
    """
    # Text, tuples and infinity are drawn as evenly spaced categories. So are long seeds, which a
    # float cannot tell apart.
    numeric = all(type(x) in (int, float) and abs(x) < _EXACT_FLOAT_LIMIT for x in every_x)
    # A solid line is a theory. Without one, a dashed line joins the points to guide the eye.
    joined = numeric and not _has_theory(lines)
    left_out = defaultdict(list)  # the swept values, by the reason
    for label, points in lines.items():
        style = _style(labels.index(label))
        if numeric:
            points = sorted(points, key=lambda point: point.x)
        places = [point.x if numeric else every_x.index(point.x) for point in points]
        values = [_drawable(point.value) for point in points]
        errors = [_drawable(point.stderr) for point in points]
        theories = [_drawable(point.theory) for point in points]
        axes.errorbar(places, values, errors, linestyle="--" if joined else "none", **style)
        if numeric and len(points) > 1:
            axes.plot(places, theories, color=style["color"], linewidth=1)
        else:
            axes.plot(places, theories, "_", color=style["color"], markersize=16)

        for place, point in zip(places, points, strict=True):
            if reason := _why_left_out(point):
                left_out[reason].append(_as_text(point.x))
                _mark(axes, place)

    if numeric:
        _number_the_axis(axes, sorted(every_x))
    else:
        _name_the_categories(axes, [_as_text(x) for x in every_x])
    return [
        f"× {reason} at {x_name} = {listed(list(dict.fromkeys(where)))}"
        for reason, where in left_out.items()
    ]


def _drawable(number: float) -> float:
    """`number`, or NaN if it is too large to draw. Matplotlib leaves a gap at a NaN."""
    return number if abs(number) < _LARGEST_DRAWN else math.nan


def _why_left_out(point: _Point) -> str:
    """Why a point or a part of it is missing from the picture, or "" if it is whole."""
    if math.isnan(point.value):
        return "NaN"
    if math.isnan(_drawable(point.value)):
        return "too large to draw"
    if math.isnan(_drawable(point.stderr)):
        return "error bar left out"
    return "theory too large to draw" if abs(point.theory) >= _LARGEST_DRAWN else ""


def _mark(axes: Any, place: float) -> None:
    """Put a cross on the top edge of the panel, where it cannot be taken for a value."""
    on_the_edge = axes.get_xaxis_transform()  # x is a swept value, and y a share of the height
    axes.plot([place], [1], "x", color=_WARNING_COLOUR, transform=on_the_edge, clip_on=False)


def _add_heading(axes: Any, title: str, remarks: list[str]) -> None:
    characters = int(0.8 * _PANEL_WIDTH / _CHARACTER_WIDTH) + 8  # The font of a remark is small.
    lines = [title] if title else []
    for remark in remarks:
        lines += textwrap.wrap(remark, characters)
    style = {"color": _WARNING_COLOUR, "fontsize": 7} if remarks else {}
    axes.set_title(as_label("\n".join(lines)), **style)


def _number_the_axis(axes: Any, values: list[float]) -> None:
    """Choose the scale and ticks of the horizontal axis for these swept values, which ascend."""
    from matplotlib.ticker import MaxNLocator

    nonzero = [value for value in values if value != 0] or [0]
    smallest, largest = nonzero[0], nonzero[-1]
    if not (smallest > 0 and largest >= _LOG_AXIS_FROM * smallest):
        are_whole = all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=are_whole))
        return

    has_control = values[0] == 0
    if has_control:
        # The axis is linear from 0 to the smallest value, for an eighth of the rest's length.
        decades = math.log10(largest) - math.log10(smallest)
        axes.set_xscale("symlog", linthresh=smallest, linscale=decades / 6)
        axes.set_xlim(-0.3 * smallest, largest * 10 ** (decades / 20))
    else:
        axes.set_xscale("log")
    ticks = [0] * has_control + _logarithmic_ticks(nonzero)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()


def _logarithmic_ticks(values: list[float]) -> list[float]:
    """Ticks whose labels do not touch: the swept values if they allow it, or else round numbers."""
    low, high = math.log10(values[0]), math.log10(values[-1])

    def are_legible(ticks: list[float]) -> bool:
        for left, right in itertools.pairwise(ticks):
            room = _CHARACTERS_ON_AXIS * (math.log10(right) - math.log10(left)) / (high - low)
            if room < (len(f"{left:g}") + len(f"{right:g}")) / 2 + 1:
                return False
        return True

    def round_numbers(digits: tuple[int, ...], every: int) -> list[float]:
        powers = [p for p in range(math.floor(low), math.ceil(high) + 1) if p % every == 0]
        ticks = [float(f"{digit}e{power}") for power in powers for digit in digits]
        return [tick for tick in ticks if values[0] <= tick <= values[-1]]

    fine = [values, round_numbers((1, 2, 5), 1), round_numbers((1, 3), 1)]
    coarser = (round_numbers((1,), every) for every in itertools.count(1))
    return next(ticks for ticks in itertools.chain(fine, coarser) if are_legible(ticks))


def _name_the_categories(axes: Any, names: list[str]) -> None:
    names = [name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}" for name in names]
    crowded = len(names) * (max(map(len, names)) + 1) > _CHARACTERS_ON_AXIS
    slanted = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    every = math.ceil(len(names) / 12)  # Even slanted, no more than twelve fit.
    places = range(0, len(names), every)
    axes.set_xticks(places, [as_label(names[place]) for place in places], **slanted)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _add_legend(figure: Any, labels: list[str], has_theory: bool) -> None:
    """One legend below all the panels, where it hides no point."""
    from matplotlib.lines import Line2D

    entries = [
        (label or "simulation", Line2D([], [], linestyle="none", **_style(number)))
        for number, label in enumerate(labels)
    ]
    if has_theory:
        entries.append(("theory", Line2D([], [], color="0.3", linewidth=1)))
    if len(entries) == 1:
        return
    width, height = figure.get_size_inches()
    entry_width = 0.5 + _CHARACTER_WIDTH * max(len(label) for label, _ in entries)
    columns = max(1, min(len(entries), int(width / entry_width)))
    figure.set_size_inches(width, height + _LEGEND_ROW_HEIGHT * math.ceil(len(entries) / columns))
    texts, handles = [as_label(label) for label, _ in entries], [handle for _, handle in entries]
    figure.legend(handles, texts, loc="outside lower center", ncols=columns)
