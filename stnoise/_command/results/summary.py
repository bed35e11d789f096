"""A sweep's ``summary.csv``, with a row for each run, and its picture."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stnoise._atomic import replacing
from stnoise._canvas import COLOURS, as_cell, as_label, styled_figure
from stnoise._command.plan import Run
from stnoise._command.results.folder import write_whole
from stnoise._notebook.outputs import COLUMNS
from stnoise._notebook.verdict import DISAGREES, OUTCOMES, Verdict, count

NAME, PICTURE = "summary.csv", "summary.png"
_FIRST, _LAST = COLUMNS
_MARK = "stnoise summary"
_MOST_PANELS = 60


@dataclass
class Result:
    """What became of a run. Its status is ``not run``, ``failed`` or ``finished``."""

    run: Run
    status: str = "not run"
    entry: dict[str, Any] = field(default_factory=dict)

    @property
    def verdicts(self) -> list[Verdict]:
        found = self.entry.get("verdicts", ())
        return [Verdict(v["name"], v["outcome"], v["detail"]) for v in found]

    @property
    def recorded(self) -> dict[str, dict[str, Any]]:
        return self.entry.get("results", {})

    @property
    def ok(self) -> bool:
        return self.status == "finished" and not count(self.verdicts, DISAGREES)


def check_replaceable(folder: Path) -> None:
    """Refuse to write over a table that no sweep wrote."""
    path = folder / NAME
    if path.exists():
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline(100_000)
        if not (header.startswith(",".join(_FIRST)) and ",".join(_LAST) in header):
            raise ValueError(
                f"{path} is not the summary of a sweep. Move it away, or choose another --out."
            )


def write_summary(folder: Path, results: Sequence[Result]) -> None:
    names = list(dict.fromkeys(name for result in results for name in result.recorded))
    text = io.StringIO()
    table = csv.writer(text)
    columns = [as_cell(name + ending) for name in names for ending in ("", "_stderr")]
    table.writerow([*_FIRST, *results[0].run.swept, *_LAST, *columns])
    for result in results:
        run = result.run
        counts = [count(result.verdicts, outcome) for outcome in OUTCOMES]
        numbers = [
            result.recorded.get(n, {}).get(key) for n in names for key in ("value", "stderr")
        ]
        texts = map(as_cell, (run.folder, run.notebook.name, *run.swept.values()))
        table.writerow([*texts, result.status, *counts, *numbers])
    write_whole(folder / NAME, text.getvalue())


def draw_summary(folder: Path, results: Sequence[Result]) -> None:
    """Each result against the first parameter that varies, with a line for each of the others."""
    path, swept = folder / PICTURE, [result.run.swept for result in results]
    if path.exists() and _MARK.encode() not in path.read_bytes()[:1000]:
        print(f"{path} was not drawn by stnoise, so it is left as it is.", flush=True)
        return
    varied = [name for name in swept[0] if any(row[name] != swept[0][name] for row in swept)]
    axis, *others = varied or list(swept[0])[:1]
    panels: dict[tuple[str, str], dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for result, row in zip(results, swept, strict=True):
        line = ", ".join(f"{name} = {row[name]}" for name in others)
        for name, found in result.recorded.items():
            point = row[axis], float(found["value"]), float(found["stderr"] or 0)
            panels[result.run.notebook.name, name][line].append(point)
    if not panels:
        path.unlink(missing_ok=True)
        return
    shown = list(panels.items())[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    with styled_figure(1 + 3.6 * columns, 3 * rows) as figure:
        for index, ((notebook, name), lines) in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, index)
            axes.set(title=as_label(notebook), xlabel=as_label(axis), ylabel=as_label(name))
            _draw_lines(axes, lines, [row[axis] for row in swept])
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=150, metadata={"Software": _MARK})


def _draw_lines(axes: Any, lines: dict[str, list[Any]], every_x: list[Any]) -> None:
    # A float cannot tell long seeds apart, so they are names, as text and booleans are.
    numeric = all(type(x) in (int, float) and abs(x) < 2**53 for x in every_x)
    names = list(dict.fromkeys(map(str, every_x)))
    if not numeric:
        axes.set_xticks(range(len(names)), [as_label(name) for name in names])
    elif min(every_x) > 0 and max(every_x) >= 30 * min(every_x):
        axes.set_xscale("log")
        axes.tick_params(which="minor", labelbottom=False)
        axes.xaxis.set_major_formatter("{x:g}")
        if max(every_x) < 1000 * min(every_x):
            axes.xaxis.get_major_locator().set_params(subs=(1, 3))
    handles = []
    for number, points in enumerate(lines.values()):
        placed = sorted((x if numeric else names.index(str(x)), y, e) for x, y, e in points)
        x, y, error = (
            [v if math.isfinite(v) else math.nan for v in c] for c in zip(*placed, strict=True)
        )
        style = {"color": COLOURS[number % 6], "marker": "os^vD"[number % 5], "markersize": 4}
        handles.append(axes.errorbar(x, y, error, linestyle="-" if numeric else "none", **style))
    if any(lines):
        axes.legend(handles, map(as_label, lines))
