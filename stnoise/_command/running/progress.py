"""Show how far a notebook is: its cell, and the realizations of the ensemble in that cell."""

import re
import sys
import time
from pathlib import Path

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
        path.touch()
        self.bar = tqdm(
            desc=label,
            total=cells,
            leave=False,
            dynamic_ncols=True,
            bar_format="{desc} |{bar}| {elapsed}",
            disable=None,  # unless it is a terminal
        )

    def next_cell(self, **_: object) -> None:
        self.path.write_bytes(b"")  # Forget the realizations of the previous cell.
        self.cell += 1

    def show(self) -> None:
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - _TAIL_BYTES, 0))
            # A line without its line end is still being written, and does not match.
            counts = re.findall(rb"(\d+) (\d+)\r?\n", file.read())
        text = f"{self.label}: cell {self.cell}/{self.cells}"
        self.bar.n = max(self.cell - 1, 0)
        if counts:
            done, total = map(int, counts[-1])
            text += f", {done}/{total} realizations"
            self.bar.n += done / max(total, 1)
        if not self.bar.disable:
            self.bar.set_description_str(text)
        elif time.monotonic() - self._last_print_time >= SECONDS_BETWEEN_LINES:
            self._last_print_time = time.monotonic()
            print(text, file=sys.stderr, flush=True)
