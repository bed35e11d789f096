"""Show how far a notebook is: its cell, and the realizations of the ensemble in that cell."""

import re
import sys
import time
from pathlib import Path
from typing import Self

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 10.0
_TAIL_BYTES = 200  # Only the last line of the progress file matters, so only its end is read.


class Progress:
    """The progress of one notebook: a bar if stderr is a terminal, or else an occasional line.

    The kernel appends lines of ``<done> <total>`` to the file at `path`.
    """

    def __init__(self, label: str, cells: int, path: Path) -> None:
        self.label = label
        self.cells = cells
        self.path = path
        self.cell = 0  # the running cell, counted from 1
        self._last_print_time = time.monotonic()
        self._bar = None
        path.touch()
        if sys.stderr.isatty():
            self._bar = tqdm(
                desc=label,
                total=cells,
                leave=False,
                dynamic_ncols=True,
                bar_format="{desc} |{bar}| {elapsed}",
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def next_cell(self) -> None:
        self.path.write_bytes(b"")  # Forget the realizations of the previous cell.
        self.cell += 1

    def show(self) -> None:
        done, total = self._realizations()
        text = f"{self.label}: cell {self.cell}/{self.cells}"
        if total:
            text += f", {done}/{total} realizations"
        if self._bar is not None:
            finished_cells = max(self.cell - 1, 0)
            share_of_this_cell = done / max(total, 1)
            self._bar.n = min(finished_cells + share_of_this_cell, self.cells)
            self._bar.set_description_str(text)
        elif time.monotonic() - self._last_print_time >= SECONDS_BETWEEN_LINES:
            self._last_print_time = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    def _realizations(self) -> tuple[int, int]:
        """The kernel's latest counts of finished and of all realizations, or (0, 0) if none."""
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - _TAIL_BYTES, 0))
            # A line without its line end is still being written, and does not match.
            reports = re.findall(rb"(\d+) (\d+)\r?\n", file.read())
        if not reports:
            return 0, 0
        done, total = reports[-1]
        return int(done), int(total)
