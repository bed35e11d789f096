"""Showing how far an ensemble has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from stnoise import _environment


@contextlib.contextmanager
def progress(total: int) -> Iterator[Callable[[int], object]]:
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
        from tqdm.auto import tqdm

        hidden = False if "ipykernel" in sys.modules else None  # None: shown on a terminal only
        quiet = type("Bar", (tqdm,), {"monitor_interval": 0})  # which starts no thread
        with quiet(total=total, unit=" members", delay=2, leave=False, disable=hidden) as bar:
            yield lambda done: bar.update(done - bar.n)
