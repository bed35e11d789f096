"""Show how far a notebook is: its cell, and the realizations of the ensemble in that cell."""

import re
import sys
import time
from pathlib import Path
from typing import Self

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 10.0


class Progress:
    """A bar on a terminal, and an occasional line elsewhere.

    The kernel appends lines of ``<done> <total>`` to the file at `path`.
    """

    def __init__(self, label: str, cells: int, path: Path) -> None:
        self.label, self.cells, self.path = label, cells, path
        self.cell = 0
        self._last_line = time.monotonic()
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
        self.path.write_bytes(b"")
        self.cell += 1

    def show(self) -> None:
        done, total = self._realizations()
        text = f"{self.label}: cell {self.cell}/{self.cells}"
        if total:
            text += f", {done}/{total} realizations"
        if self._bar is not None:
            self._bar.n = min(max(self.cell - 1, 0) + done / max(total, 1), self.cells)
            self._bar.set_description_str(text)
        elif time.monotonic() - self._last_line >= SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    def _realizations(self) -> tuple[int, int]:
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - 200, 0))
            lines = re.findall(rb"(\d+) (\d+)\r?\n", file.read())
        return (int(lines[-1][0]), int(lines[-1][1])) if lines else (0, 0)
