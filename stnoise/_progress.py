"""Showing how far an ensemble has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from stnoise import _environment

_FILE_INTERVAL = 0.25  # the seconds that must pass between lines in a file, except for the last
_BAR_DELAY = 2  # seconds before the bar appears, so that a short run shows none
# The seconds between redraws. nbval reads a cell's messages only once the cell has ended, and
# Jupyter drops those beyond a few thousand.
_BAR_INTERVAL = 1


@contextlib.contextmanager
def progress(total: int, unit: str = " members") -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of members done.

    ``STNOISE_PROGRESS`` may be ``off``, or a file to which lines ``done total`` are appended for
    another process to show. Otherwise a bar appears in a terminal or in Jupyter.
    """
    setting = _environment.progress()
    if not setting:
        yield lambda done: None
    elif isinstance(setting, str):
        with _to_file(setting, total) as report:
            yield report
    else:
        with _new_bar(total, unit) as bar:
            yield lambda done: bar.update(done - bar.n)  # tqdm takes the increase


@contextlib.contextmanager
def _to_file(path: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that appends a line ``done total`` to the file, unless it just did."""
    with open(path, "a", encoding="ascii") as file:
        last_written = 0.0

        def report(done: int) -> None:
            nonlocal last_written
            if done == total or time.monotonic() - last_written > _FILE_INTERVAL:
                print(done, total, file=file, flush=True)
                last_written = time.monotonic()

        report(0)
        yield report


def _new_bar(total: int, unit: str) -> Any:
    """A tqdm bar that shows in a notebook's cell or on a terminal, and vanishes when closed."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # or tqdm would start a thread, which workers=1 promises not to do

    output: Any
    if _in_notebook():
        output, disable = _Cell(), False
    else:
        output, disable = None, None  # to tqdm: standard error, and only if that is a terminal
    return Bar(
        total=total,
        unit=unit,
        file=output,
        disable=disable,
        delay=_BAR_DELAY,
        mininterval=_BAR_INTERVAL,
        leave=False,
        ascii=False,
    )


def _in_notebook() -> bool:
    if "IPython" not in sys.modules:  # a kernel would have imported it already
        return False
    shell = sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")  # IPython in a terminal has none


class _Cell:
    """A file for tqdm to write to, which shows the latest text as one line of a cell's output.

    tqdm has a widget for notebooks, but that shows as an error once the notebook is reopened.

    The output begins and ends empty, and the text arrives only in updates, which nbval ignores. So
    nbval finds nothing to compare, whether or not the run was slow enough to show a bar.
    """

    _handle: Any = None  # IPython's handle on the line, once there is one

    def write(self, text: str) -> None:
        from IPython.display import display

        line = text.strip()
        if line and not self._handle:
            self._handle = display({}, raw=True, display_id=True)
        if self._handle:
            self._handle.update({"text/plain": line} if line else {}, raw=True)

    def flush(self) -> None:
        pass
