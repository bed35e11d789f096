"""Exercises with hidden solutions, and notes and limits for the parameters that students set."""

import base64
import contextlib
import html
import inspect
import io
import json
import textwrap
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from stnoise._machine import fits_in_memory
from stnoise._notebook.report import publish
from stnoise.companion._answers import reply_to_method, reply_to_numbers, reply_to_word

__all__ = ["check", "key", "limit", "note", "solution"]

MOST_UPDATES = 3e13  # a hundred times Fig. 3 at the paper's scale
_MOST_NUMBERS = 1e300  # a cap beyond any memory, because int() refuses infinity
_BASE32_BLOCK = 8  # Base32 text is padded with "=" to a multiple of this length


def solution(function: Callable[..., Any]) -> Any:
    """A decorator that shows a worked solution in a box, which stays shut until it is clicked.

    Parameters
    ----------
    function
        The solution, whose name is the box's title. If it needs no arguments, it is run, and the
        box also holds what it prints.

    Returns
    -------
    object
        What the function returned, or the function itself if it needs arguments.
    """
    from IPython.display import display

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        answer = function() if _needs_no_arguments(function) else function
    title = function.__name__.replace("_", " ")
    parts = [printed.getvalue(), _source(function)]
    contents = "<hr>".join(_preformatted(part) for part in parts if part)
    box = f"<details><summary>Show {html.escape(title)}</summary>{contents}</details>"
    display({"text/html": box, "text/plain": f"({title}, hidden)"}, raw=True)
    return answer


def _needs_no_arguments(thing: Any) -> bool:
    """Whether this is a function that can be called as it is, unlike ``np.linalg.cholesky``."""
    if not inspect.isfunction(thing):
        return False
    parameters = inspect.signature(thing).parameters.values()
    return all(parameter.default is not parameter.empty for parameter in parameters)


def _source(function: Callable[..., Any]) -> str:
    """A function's code without its decorator, or "" if Python cannot find it."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
    except OSError:
        return ""
    return source[source.find("def ") :]


def _preformatted(text: str) -> str:
    return f'<pre style="white-space: pre-wrap">{html.escape(text.strip())}</pre>'


def key(*right: float | str) -> str:
    """Encode an exercise's right answer for `check`, so that it cannot be read at a glance.

    Parameters
    ----------
    *right
        The right numbers in their order, which are kept to four digits, or one word.

    Returns
    -------
    str
        The key. Anyone can decode it, so it does not suit an exam.
    """
    values = [value.lower() if isinstance(value, str) else float(f"{value:.4g}") for value in right]
    # Students' copies of the lessons hold such keys, so `check` must go on reading this format.
    backwards = json.dumps(values)[::-1]
    encoded = base64.b32encode(backwards.encode()).decode()
    return encoded.rstrip("=").lower()


def _decode_key(key: str) -> list[Any]:
    """The right numbers, or the one word, that `key` encoded."""
    padding = "=" * (-len(key) % _BASE32_BLOCK)
    backwards = base64.b32decode(key + padding, casefold=True)
    return json.loads(backwards[::-1])


def check(
    answer: Any,
    key: str,
    hint: str,
    within: float = 0.03,
    *,
    given: Mapping[str, Any] | None = None,
    mistakes: Mapping[str, str] | None = None,
) -> None:
    """Print whether a student's answer is right, close or off. It never raises.

    The answer may be a function, which is called with any ``given`` arguments.

    Parameters
    ----------
    answer
        Numbers, a word, text such as ``"0.223, -1/2"``, or a function that returns one of these.
        None means that there is no answer yet.
    key
        The right answer, from `key`.
    hint
        A sentence for a wrong answer.
    within
        The relative error that each number may have.
    given
        The arguments, in their order, for an exercise in which the student writes a method.
    mistakes
        For such an exercise, the key of what each usual mistake returns, and a sentence on it.

    Examples
    --------
    >>> def answer():
    ...     return np.exp(-1.5), 0.5
    >>> lesson = sn.companion.lesson
    >>> lesson.check(answer, lesson.key(0.2231, -0.5), hint="Mind the sign.")
    Not yet. The first number is right, and the second number is off. Hint: Mind the sign.
    """
    right = _decode_key(key)
    call = ", ".join(f"{name}={value}" for name, value in (given or {}).items())
    if given or _needs_no_arguments(answer):
        try:
            answer = answer(*(given or {}).values())
        except Exception as error:  # A half-written answer must not stop Run All Cells.
            print(f"Not yet: your function failed.\n{_where_and_why(error)}", end="")
            return

    if answer is None or answer is ...:
        print("No answer yet. Put yours in place of None in the cell above, and run both cells.")
    elif given:
        known = [(_decode_key(wrong), sentence) for wrong, sentence in (mistakes or {}).items()]
        print(reply_to_method(answer, right, hint, within, known, call))
    elif isinstance(right[0], str):
        print(reply_to_word(answer, right[0], hint))
    else:
        print(reply_to_numbers(answer, right, hint, within))


def _where_and_why(error: Exception) -> str:
    """The line of the student's function at which an error arose, and the error's message."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]  # the first is that of `check`
    lines = [f"    line {frame.lineno}: {frame.line}\n" for frame in frames]
    return "".join(lines + traceback.format_exception_only(error))


def note(applies: Any, text: str) -> None:
    """Print a note if it applies, and hand it to ``stnoise reproduce``.

    Parameters
    ----------
    applies
        The condition.
    text
        What to print after "Note:".
    """
    if applies:
        print(f"Note: {text}")
        publish("note", {"text": text})


def limit(names: str, *, updates: float, numbers: float) -> None:
    """Refuse a run of over 3e13 lattice updates, or one that memory cannot hold.

    Parameters
    ----------
    names
        What the error advises to change, such as ``"sites or realizations"``.
    updates
        Sites times steps times realizations.
    numbers
        How many numbers of 8 bytes the run holds at once.
    """
    if not updates <= MOST_UPDATES:  # unlike `>`, this also refuses NaN
        raise ValueError(
            f"This run needs {updates:.1e} lattice updates, and the limit is {MOST_UPDATES:.0e}, "
            f"which is a hundred times the paper's Fig. 3. Change {names}."
        )
    fits_in_memory(int(min(numbers, _MOST_NUMBERS)), "This run", f"Change {names}.")
