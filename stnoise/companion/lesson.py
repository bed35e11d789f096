"""Exercises, and what keeps a lesson true whatever its student types or sets."""

import base64
import builtins
import contextlib
import html
import inspect
import io
import json
import textwrap
from collections.abc import Callable
from types import FunctionType
from typing import Any

from stnoise._machine import fits_in_memory
from stnoise._notebook.outputs import publish
from stnoise.companion._answers import reply_to_numbers, reply_to_word
from stnoise.companion._parameters import checked_names

__all__ = ["check", "key", "limit", "note", "own", "solution"]

MOST_UPDATES = 3e13  # a hundred times Fig. 3 at the paper's scale


def own(function: Any) -> Any:
    """Cut a function off from the names that are set after `check_parameters`.

    It sees the lesson's imports, its parameters, and the other functions with this decorator.
    `solution` relies on it, and so do the lessons of version 1.1. Do not use it on a function that
    a student may edit, since the variables that they define are hidden from it too.
    """
    names = checked_names or dict(function.__globals__)
    for name in vars(builtins).keys() & names.keys() - {"__name__"}:
        del names[name]  # a student's `sum` from an earlier run
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__, names[function.__name__] = function.__kwdefaults__, copy
    return copy


def solution(function: Callable[[], Any]) -> Any:
    """Run a worked solution now, as by `own`, and return its answer.

    Its code and what it prints go into a box that stays shut until it is clicked.
    """
    from IPython.display import display

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        answer = own(function)()
    code = ""
    with contextlib.suppress(OSError):
        code = textwrap.dedent(inspect.getsource(function).split("():\n", 1)[-1])
    title = function.__name__.replace("_", " ")
    parts = "".join(
        f'<pre style="white-space: pre-wrap">{html.escape(text.strip())}</pre>'
        for text in (printed.getvalue(), code)
    ).replace("</pre><pre", "</pre><hr><pre")
    box = f"<details><summary>Show {html.escape(title)}</summary>{parts}</details>"
    display({"text/html": box, "text/plain": f"({title}, hidden)"}, raw=True)
    return answer


def key(*right: float | str) -> str:
    """The right numbers, or one word, in a form for `check` that cannot be read at a glance."""
    values = [x.lower() if isinstance(x, str) else float(f"{x:.4g}") for x in right]
    return base64.b32encode(json.dumps(values)[::-1].encode()).decode().rstrip("=").lower()


def check(answer: Any, key: str, hint: str, within: float = 0.03) -> None:
    """Say whether an answer is right, to a relative error ``within``. It never raises.

    Numbers may also be typed as text, with fractions and simple arithmetic: ``"0.223, -1/2"``.
    The reply says whether a wrong answer is close, and which of several numbers is off.
    """
    padding = "=" * (-len(key) % 8)
    right = json.loads(base64.b32decode(key + padding, casefold=True)[::-1])
    if answer is None or answer is ...:
        print("No answer yet. Put yours in the cell above, run it, and then run this one.")
    elif isinstance(right[0], str):
        print(reply_to_word(answer, right[0], hint))
    else:
        print(reply_to_numbers(answer, right, hint, within))


def note(applies: Any, text: str) -> None:
    """If it ``applies``, say that the parameters leave the range that the text describes."""
    if applies:
        print(f"Note: {text}")
        publish("note", {"text": text})


def limit(names: str, *, updates: float, numbers: float) -> None:
    """Refuse over 3e13 lattice ``updates``, or more ``numbers`` at once than memory can hold.

    ``names`` says which parameters to change.
    """
    if not updates <= MOST_UPDATES:
        raise ValueError(
            f"This run needs {updates:.1e} lattice updates, and the limit is {MOST_UPDATES:.0e}, "
            f"which is a hundred times the paper's Fig. 3. Change {names}."
        )
    fits_in_memory(int(min(numbers, 1e300)), "This run", f"Change {names}.")
