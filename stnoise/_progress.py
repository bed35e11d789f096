"""Showing how far an ensemble has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from stnoise import _environment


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
        with open(setting, "a", encoding="ascii") as file:
            last = 0.0

            def report(done: int) -> None:
                nonlocal last
                if done == total or time.monotonic() - last > 0.25:
                    print(done, total, file=file, flush=True)
                    last = time.monotonic()

            report(0)
            yield report
    else:
        from tqdm import tqdm

        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        where: Any = _Cell() if hasattr(shell, "kernel") else None
        quiet = type("Bar", (tqdm,), {"monitor_interval": 0})  # which starts no thread
        hidden = False if where else None  # None: shown on a terminal only
        options = {"unit": unit, "delay": 2, "leave": False, "disable": hidden}
        with quiet(total=total, file=where, ascii=False, **options) as bar:
            yield lambda done: bar.update(done - bar.n)


class _Cell:
    """A line of a cell's output. tqdm's own widget would be an error in the reopened notebook."""

    _handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        data = {"text/plain": text.strip()}
        if self._handle:
            self._handle.update(data, raw=True)
        elif text.strip():
            self._handle = display(data, raw=True, display_id=True)

    def flush(self) -> None:
        pass
