"""The CSV file of a figure, which `companion.show` writes and ``stnoise compare`` reads.

It has a row for each point. Simulated points have a standard error, and those of a curve have none.
"""

import csv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array

HEADINGS = ["panel", "series", "x", "value", "stderr"]


class Points(NamedTuple):
    """One series of a figure."""

    x: Array
    y: Array
    stderr: Array | None  # None for a curve

    def at(self, chosen: Array) -> "Points":
        """The series with only the chosen points."""
        stderr = None if self.stderr is None else self.stderr[chosen]
        return Points(self.x[chosen], self.y[chosen], stderr)


Figure = dict[tuple[str, str], Points]  # by panel and label


def read_figure(path: Path) -> Figure | None:
    """The series in a figure's CSV file, or None if the file has other columns than a figure's."""
    rows = defaultdict(list)
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        table = csv.reader(file)
        try:
            heading = next(table, [])
            # Tables that version 1 stored may have another heading for x, such as "lag".
            if [*heading[:2], "x", *heading[3:]] != HEADINGS:
                return None
            for row in table:
                if not any(row):  # a blank line
                    continue
                panel, label, x, y, stderr = row
                simulated = bool(stderr)
                rows[panel, label, simulated].append((float(x), float(y), float(stderr or 0)))
        except (ValueError, csv.Error) as error:
            raise ValueError(
                f"{path}, line {table.line_num}: {error}. Run its notebook again, to rewrite it."
            ) from None

    figure = {}
    for (panel, label, simulated), points in rows.items():
        positions, values, errors = np.array(points).T
        # A curve may have the same label as simulated points, and then needs a key of its own.
        if not simulated and (panel, label, True) in rows:
            label = f"{label} (curve)"
        figure[panel, label] = Points(positions, values, errors if simulated else None)
    return figure
