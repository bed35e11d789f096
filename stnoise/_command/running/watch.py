"""Watch a notebook from inside its kernel, and report what only the kernel can know.

That is the values that the parameters really took, any later cell that changed one, and the files
that were written beside the notebook. The reports have the form that `_notebook.report` reads.

The kernel loads this file by its path. It uses the standard library alone, because importing the
package would slow down a notebook that does not need it.
"""

import json
import math
import os
import sys
from collections.abc import Callable
from typing import Any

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


def start(shell: Any, orders_file: str) -> None:
    """Begin to watch the IPython `shell`, as `runner.Job` has ordered in a JSON file."""
    with open(orders_file, "rb") as file:
        orders = json.load(file)

    def report(kind: str, data: dict[str, Any]) -> None:
        with open(orders["report_file"], "ab", buffering=0) as file:
            file.write(f"{json.dumps([kind, data])}\n".encode())

    parameters = _Parameters(shell.user_ns, orders["names"], orders["last_setting_cell"], report)
    shell.events.register("post_run_cell", parameters.after_cell)
    if orders["shared_folder"]:
        sys.addaudithook(_Files(orders["shared_folder"], report).on_event)


_Report = Callable[[str, dict[str, Any]], None]


class _Parameters:
    """Reports the parameters once they are set, and each change after that."""

    def __init__(
        self, namespace: dict[str, Any], names: list[str], last_setting_cell: str, report: _Report
    ) -> None:
        self._namespace = namespace
        self._names = names
        self._last_setting_cell = last_setting_cell.strip()  # its source
        self._report = report
        self._before: dict[str, dict[str, Any]] | None = None  # until that cell has run

    def after_cell(self, result: Any) -> None:
        # Magics such as %%capture run their body as an inner cell, which is not in the history.
        if result is None or not result.info.store_history:
            return
        source = result.info.raw_cell
        if self._before is None and source.strip() != self._last_setting_cell:
            return
        now = {name: self._state(name) for name in self._names if name in self._namespace}
        if self._before is None:
            self._report("parameters", now)
            self._before = now
            return
        for name, state in now.items():
            if name in self._before and state != self._before[name]:
                change = {"name": name, "old": self._before[name], "new": state}
                self._report("change", {**change, "cell": result.execution_count, "source": source})
                self._before[name] = state

    def _state(self, name: str) -> dict[str, Any]:
        """The ``value`` of a variable or, if JSON cannot hold that, the object's ``id``."""
        value = self._namespace[name]
        try:
            return {"value": as_json(value)}
        except (TypeError, RecursionError):
            return {"id": id(value)}


class _Files:
    """Reports the files that Python writes afresh in the folder that all the runs share."""

    def __init__(self, folder: str, report: _Report) -> None:
        self._folder = os.path.join(folder, "")  # ends in a separator
        self._report = report
        self._seen: set[str] = set()

    def on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Python calls this for every audit event, so it must be quick and never raise."""
        if event == "open":
            path, _, flags = arguments
            if flags & os.O_TRUNC:  # Reading and appending lose nothing.
                self._written(path)
        elif event == "os.rename":
            self._written(arguments[1])

    def _written(self, path: Any) -> None:
        try:
            given = os.fsdecode(path)
            full = os.path.abspath(given)
            name = os.path.relpath(full, self._folder)
        except (TypeError, ValueError, OSError):  # a file descriptor, or another drive
            return
        is_nearby = full.startswith(self._folder) or not os.path.isabs(given)
        # Caches live in such folders. So does out_dir, while the notebook runs.
        is_hidden = any(
            part.startswith((".", "__pycache__")) for part in name.split(os.sep) if part != ".."
        )
        if is_nearby and not is_hidden and name not in self._seen:
            self._seen.add(name)
            self._report("shared file", {"name": name})
