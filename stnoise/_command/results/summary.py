"""A sweep's ``summary.csv``, with a row for each run, and its picture."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from stnoise._atomic import replacing
from stnoise._canvas import COLOURS, as_cell, as_label, styled_figure
from stnoise._command.plan import Run
from stnoise._command.results.folder import write_whole
from stnoise._notebook.report import COLUMNS
from stnoise._notebook.verdict import DISAGREES, OUTCOMES, Verdict, count

NAME = "summary.csv"
PICTURE = "summary.png"

_LONGEST_HEADER = 100_000  # characters that are read to recognize a summary
# The PNG's metadata holds this mark, which tells it from a user's picture of the same name.
_MARK = "stnoise summary"
_MARK_WITHIN_BYTES = 1000

_MOST_PANELS = 60
_MOST_COLUMNS = 3
_PANEL_WIDTH = 3.6  # inches, like the next two
_PANEL_HEIGHT = 3
_MARGIN_WIDTH = 1
_DPI = 150
_MARKERS = "os^vD"  # Five markers and six colours give thirty lines before a style repeats.

_EXACT_FLOAT_LIMIT = 2**53  # Above this, neighbouring integers can become the same float.
# Ratios of the largest swept value to the smallest.
_LOG_AXIS_FROM = 30
_TICKS_ONLY_AT_DECADES_FROM = 1000


@dataclass
class Result:
    """What became of a run. Its status is ``not run``, ``failed`` or ``finished``."""

    run: Run
    status: str = "not run"
    entry: dict[str, Any] = field(default_factory=dict)  # of the manifest; empty unless finished

    @property
    def verdicts(self) -> list[Verdict]:
        return [
            Verdict(stored["name"], stored["outcome"], stored["detail"])
            for stored in self.entry.get("verdicts", ())
        ]

    @property
    def recorded(self) -> dict[str, dict[str, Any]]:
        """The ``value`` and ``stderr`` of each result that the notebook recorded, by name."""
        return self.entry.get("results", {})

    @property
    def ok(self) -> bool:
        return self.status == "finished" and not count(self.verdicts, DISAGREES)


class _Point(NamedTuple):
    x: Any  # the value of the swept parameter, which need not be a number
    value: float
    stderr: float


_Lines = dict[str, list[_Point]]  # the contents of a panel, by the label in its legend


def check_replaceable(folder: Path) -> None:
    """Raise ``ValueError`` if `folder` has a ``summary.csv`` that no sweep wrote."""
    path = folder / NAME
    if not path.exists():
        return
    # A spreadsheet may have saved it with a byte-order mark.
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline(_LONGEST_HEADER)
    has_first_columns = header.startswith(",".join(COLUMNS.before_swept))
    has_later_columns = ",".join(COLUMNS.after_swept) in header
    if not (has_first_columns and has_later_columns):
        raise ValueError(
            f"{path} is not the summary of a sweep. Move it away, or choose another --out."
        )


def write_summary(folder: Path, results: Sequence[Result]) -> None:
    """Write ``summary.csv``, with a row for each run, including those that have not finished."""
    # Every name that any run recorded, once, in the order of first appearance.
    names = list(dict.fromkeys(name for result in results for name in result.recorded))
    header = [*COLUMNS.before_swept, *results[0].run.swept, *COLUMNS.after_swept]
    for name in names:
        header += [as_cell(name), as_cell(f"{name}_stderr")]

    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(header)
    for result in results:
        table.writerow(_row(result, names))
    write_whole(folder / NAME, text.getvalue())


def _row(result: Result, names: Sequence[str]) -> list[Any]:
    """A run's row of the summary. The cells of the `names` that it did not record stay empty."""
    run = result.run
    row: list[Any] = [
        as_cell(cell) for cell in (run.folder, run.notebook.name, *run.swept.values())
    ]
    row.append(result.status)
    row += [count(result.verdicts, outcome) for outcome in OUTCOMES]
    for name in names:
        recorded = result.recorded.get(name, {})
        row += [recorded.get("value"), recorded.get("stderr")]
    return row


def draw_summary(folder: Path, results: Sequence[Result]) -> None:
    """Draw ``summary.png``, with a panel for each recorded result.

    The horizontal axis is the first swept parameter that varies. Each combination of the other
    swept parameters gets a line.
    """
    path = folder / PICTURE
    if path.exists() and _MARK.encode() not in path.read_bytes()[:_MARK_WITHIN_BYTES]:
        print(f"{path} was not drawn by stnoise, so it is left as it is.", flush=True)
        return
    x_name, *line_names = _varying_parameters(results)
    panels = _panels(results, x_name, line_names)
    if not panels:
        path.unlink(missing_ok=True)  # It would show an earlier sweep.
        return

    shown = list(panels.items())[:_MOST_PANELS]
    # Four panels fill a square, where three columns would leave two gaps.
    columns = 2 if len(shown) == 4 else min(len(shown), _MOST_COLUMNS)
    rows = math.ceil(len(shown) / columns)
    every_x = [result.run.swept[x_name] for result in results]
    with styled_figure(_MARGIN_WIDTH + _PANEL_WIDTH * columns, _PANEL_HEIGHT * rows) as figure:
        for position, ((notebook, name), lines) in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, position)
            axes.set(title=as_label(notebook), xlabel=as_label(x_name), ylabel=as_label(name))
            _draw_lines(axes, lines, every_x)
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=_DPI, metadata={"Software": _MARK})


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
        label = ", ".join(f"{name} = {run.swept[name]}" for name in line_names)
        for name, recorded in result.recorded.items():
            value = float(recorded["value"])  # The manifest holds NaN and infinity as text.
            stderr = float(recorded["stderr"] or 0)
            panels[run.notebook.name, name][label].append(_Point(run.swept[x_name], value, stderr))
    return panels


def _draw_lines(axes: Any, lines: _Lines, every_x: list[Any]) -> None:
    """Draw one panel. `every_x` covers all the runs, so all panels get the same scale."""
    # Text and booleans are drawn as evenly spaced categories. So are long seeds, which a float
    # cannot tell apart.
    numeric = all(type(x) in (int, float) and abs(x) < _EXACT_FLOAT_LIMIT for x in every_x)
    categories = list(dict.fromkeys(str(x) for x in every_x))
    if numeric:
        _choose_scale(axes, min(every_x), max(every_x))
    else:
        axes.set_xticks(range(len(categories)), [as_label(name) for name in categories])

    handles = []
    for number, points in enumerate(lines.values()):
        if not numeric:
            points = [point._replace(x=categories.index(str(point.x))) for point in points]
        points = sorted(points)
        handle = axes.errorbar(
            [point.x for point in points],
            [_finite_or_nan(point.value) for point in points],
            [_finite_or_nan(point.stderr) for point in points],
            linestyle="-" if numeric else "none",
            color=COLOURS[number % len(COLOURS)],
            marker=_MARKERS[number % len(_MARKERS)],
            markersize=4,
        )
        handles.append(handle)
    if any(lines):  # If only one parameter varies, the only label is empty.
        axes.legend(handles, [as_label(label) for label in lines])


def _choose_scale(axes: Any, smallest: float, largest: float) -> None:
    """Make the horizontal axis logarithmic if its values are positive and span a wide range."""
    if smallest > 0 and largest >= _LOG_AXIS_FROM * smallest:
        axes.set_xscale("log")
        axes.tick_params(which="minor", labelbottom=False)
        axes.xaxis.set_major_formatter("{x:g}")
        if largest < _TICKS_ONLY_AT_DECADES_FROM * smallest:
            axes.xaxis.get_major_locator().set_params(subs=(1, 3))  # 1, 3, 10, 30 and so on


def _finite_or_nan(number: float) -> float:
    """`number`, or NaN in place of an infinity. Matplotlib leaves a gap at a NaN."""
    return number if math.isfinite(number) else math.nan
