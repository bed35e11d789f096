"""Watch a notebook from inside its kernel, and report what only the kernel can know.

That is the values that the parameters really took, any later cell that changed one, the warnings,
and the cause of an error.

The kernel loads this file by its path. It uses the standard library alone, because importing the
package would slow down a notebook that does not need it.
"""

import math
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

Report = Callable[[str, dict[str, Any]], None]  # takes the kind of a report, and its data

# A longer list or array is data and no parameter. Reading it after each cell would be slow.
_MOST_ITEMS = 10_000


def as_json(value: Any) -> Any:
    """`value` as JSON can hold it. Raise ``TypeError`` if it has no such form.

    Tuples and arrays become lists. Keys, paths, NaN and infinity become text.
    """
    is_from_numpy = type(value).__module__ == "numpy"
    if is_from_numpy and hasattr(value, "tolist") and value.size <= _MOST_ITEMS:
        value = value.tolist()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, list | tuple) and len(value) <= _MOST_ITEMS:
        return [as_json(item) for item in value]
    if isinstance(value, dict) and len(value) <= _MOST_ITEMS:
        return {str(key): as_json(item) for key, item in value.items()}
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")


def start(shell: Any, orders: dict[str, Any], report: Report) -> None:
    """Begin to watch the IPython `shell`, as `runner.execute` has ordered."""
    # IPython's own exit() would shut the kernel down a little later, which looks like a crash.
    shell.user_ns.update(exit=sys.exit, quit=sys.exit)
    watcher = _Watcher(shell.user_ns, orders, report)
    shell.events.register("pre_run_cell", watcher.before_cell)
    shell.events.register("post_run_cell", watcher.after_cell)
    warnings.showwarning = watcher.on_warning


class _Watcher:
    def __init__(self, namespace: dict[str, Any], orders: dict[str, Any], report: Report) -> None:
        self._namespace = namespace
        self._names = orders["names"]
        self._last_setting_cell = orders["last_setting_cell"].strip()  # its source
        self._report = report
        self._show_warning = warnings.showwarning
        self._cell = 0  # the number of the running cell
        self._before: dict[str, Any] | None = None  # the parameters, once they have been set

    def before_cell(self, cell: Any) -> None:
        # Magics such as %%capture run their body as an inner cell, which is not in the history.
        self._cell += cell.store_history

    def on_warning(self, message: Any, category: Any, *place: Any, **more: Any) -> None:
        self._report("warning", {"text": f"{category.__name__} in cell {self._cell}: {message}"})
        self._show_warning(message, category, *place, **more)

    def after_cell(self, result: Any) -> None:
        if result is None or not result.info.store_history:
            return
        # Some errors, such as an unknown magic, never reach papermill.
        if error := result.error_before_exec or result.error_in_exec:
            self._report("error", {"text": f"{type(error).__name__}: {error}"})

        source = result.info.raw_cell
        now = {name: self._value(name) for name in self._names if name in self._namespace}
        if self._before is not None:
            for name, old in self._before.items():
                if name in now and now[name] != old:
                    change = {"name": name, "old": old, "new": now[name], "source": source}
                    self._report("change", {**change, "cell": self._cell})
                    self._before[name] = now[name]
        elif source.strip() == self._last_setting_cell:
            self._report("parameters", now)
            self._before = now

    def _value(self, name: str) -> Any:
        """The value of a variable or, if JSON cannot hold that, a text that identifies it."""
        value = self._namespace[name]
        try:
            return as_json(value)
        except (TypeError, RecursionError):
            return object.__repr__(value)
