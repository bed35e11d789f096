"""Report the files that a notebook uses, from inside its kernel.

Python announces each file that it opens in an audit event. Compiled libraries such as HDF5 and
other programs announce nothing, so a file also counts if the notebook merely holds its name. The
kinds of report are:

- ``read``: a file that was opened, imported or looked for, before the run wrote it
- ``written``: a file that was written afresh
- ``appended``: a file that was only added to
- ``named``: a file whose name is in the code or a variable, or a folder that a parameter names
- ``listed``: a folder that was searched

Like `watch`, this file is loaded by its path and uses the standard library alone.
"""

import contextlib
import functools
import inspect
import itertools
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from os.path import exists, isfile  # as they are before `start`, so that they report nothing
from pathlib import Path, PurePath
from types import CodeType
from typing import Any

# The system's files, installed libraries and caches. The manifest has the libraries' versions.
_NOT_THE_USERS = re.compile(
    r"""
    ^/(dev(?!/shm)|proc|sys|etc|usr/share)(/|$)
    | (^|/)(site-packages|dist-packages|__pycache__|\.cache|Caches|\.stnoise)(/|$)
    | \.(pyc|nbi|nbc)$
    """,
    re.VERBOSE,
)
_MOST_ITEMS = 1000  # that are searched for names in one variable
_LONGEST_NAME = 1000  # characters


def start(shell: Any, orders: dict[str, Any], report: Callable[..., None]) -> None:
    """Begin to watch the IPython `shell`, as `runner.execute` has ordered."""
    watcher = _FileWatcher(shell, orders, report)
    shell.events.register("post_run_cell", watcher.after_cell)
    sys.addaudithook(watcher.on_event)
    # Asking about a file causes no event, so these functions get one. Path.exists uses them.
    for name in "exists", "isfile", "getsize", "getmtime":
        setattr(os.path, name, _announcing(getattr(os.path, name)))
    Path.stat = _announcing(Path.stat)  # type: ignore[method-assign]


def _announcing(function: Any) -> Any:
    @functools.wraps(function)
    def ask(*arguments: Any, **options: Any) -> Any:
        sys.audit("stnoise.ask", *arguments)
        return function(*arguments, **options)

    ask.__module__ = "os.path"  # pickle looks a function up by its module and name
    return ask


class _FileWatcher:
    def __init__(self, shell: Any, orders: dict[str, Any], report: Callable[..., None]) -> None:
        self._shell = shell
        self._parameters = set(orders["names"]) - {"out_dir"}
        self._fresh_out_dir = orders["out_dir"] and os.path.abspath(orders["out_dir"])
        self._report = report
        self._home = os.path.join(os.getcwd(), "")
        standard_library = os.path.dirname(os.__file__)
        self._skipped = tuple(
            f"{path}{os.sep}" for path in [standard_library, *orders["own_folders"]]
        )
        self._seen: set[tuple[str, str]] = set()
        self._handlers: dict[str, Callable[..., Any]] = {
            "open": self._on_open,
            "os.rename": lambda _, path, *rest: self._note("written", path),
            "os.listdir": self._on_listing,
            "os.scandir": self._on_listing,
            "os.mkdir": self._on_mkdir,
            # A compiled module comes with its path. Any other is first sought beside the notebook.
            "import": lambda name, path, *_: self._note("read", path or f"{name.split('.')[0]}.py"),
            "stnoise.ask": lambda path: self._note("read", path),
            "exec": self._on_exec,
        }

    def on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Python calls this for every audit event, so it must be quick and never raise."""
        if event in self._handlers:
            # Some events have a file descriptor or None in place of a path.
            with contextlib.suppress(TypeError, ValueError, OSError, AttributeError):
                self._handlers[event](*arguments)

    def after_cell(self, _: Any) -> None:
        for name, value in list(self._shell.user_ns.items()):
            if not name.startswith("_") and name not in self._shell.user_ns_hidden:
                for text in _texts(value):
                    if exists(text) if name in self._parameters else isfile(text):
                        self._note("named", text)

    def _on_open(self, path: Any, _: Any, flags: int) -> None:
        if flags & (os.O_TRUNC | os.O_EXCL):
            self._note("written", path)
        else:
            self._note("appended" if flags & os.O_WRONLY else "read", path)

    def _on_listing(self, path: Any) -> None:
        # Every import searches the notebook's folder. Two of our frames lie above the cause.
        cause, _ = list(itertools.islice(traceback.walk_stack(inspect.currentframe()), 3))[-1]
        if "importlib" not in cause.f_code.co_filename:
            self._note("listed", path or os.curdir)

    def _on_exec(self, code: CodeType) -> None:
        """A module is imported, or a statement of a cell begins."""
        is_generated = code.co_filename.startswith("<")
        if is_generated or (isfile(code.co_filename) and not self._note("read", code.co_filename)):
            return
        for text in _texts(code):
            for word in text, *text.split():  # the words of a shell command too
                if isfile(word):
                    self._note("named", word)

    def _on_mkdir(self, path: Any, *_: Any) -> None:
        """Let a notebook make out_dir, as it can under papermill, although it is there already."""
        if os.path.abspath(path) == self._fresh_out_dir != os.getcwd():
            self._fresh_out_dir = None
            os.rmdir(path)  # This fails, and rightly so, if there is anything in it.

    def _note(self, use: str, path: Any) -> bool:
        """Report one use of a file, once. Return whether the file is the user's."""
        given = os.fsdecode(path)
        full = os.path.abspath(given)
        # A name that is relative to the notebook stays right if its folder is moved or copied.
        is_nearby = f"{full}{os.sep}".startswith(self._home) or not os.path.isabs(given)
        name = os.path.relpath(full, self._home) if is_nearby else full
        is_ours = f"{full}{os.sep}".startswith(self._skipped)
        if is_ours or _NOT_THE_USERS.search(name.replace(os.sep, "/")):
            return False
        if (use, name) not in self._seen and ("written", name) not in self._seen:
            self._seen.add((use, name))
            self._report(use, {"name": name})
        return True


def _texts(value: Any) -> Iterator[str]:
    """The strings and paths in a value, or among the constants of a piece of code."""
    queue = [value]
    for item in queue:  # It grows on the way.
        if isinstance(item, str | PurePath) and len(str(item)) < _LONGEST_NAME:
            yield str(item)
        elif isinstance(item, CodeType):
            queue += item.co_consts
        elif isinstance(item, list | tuple | set | dict):
            items = item.values() if isinstance(item, dict) else item
            queue += itertools.islice(items, max(_MOST_ITEMS - len(queue), 0))
