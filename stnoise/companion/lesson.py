"""Exercises with hidden solutions, and notes and limits for the parameters that students set."""

import base64
import builtins
import contextlib
import html
import inspect
import io
import json
import re
import textwrap
from collections.abc import Callable
from types import FunctionType
from typing import Any

from stnoise._machine import fits_in_memory
from stnoise._notebook.report import publish
from stnoise.companion._answers import reply_to_numbers, reply_to_word
from stnoise.companion._parameters import checked_names

__all__ = ["check", "key", "limit", "note", "solution"]

MOST_UPDATES = 3e13  # a hundred times Fig. 3 at the paper's scale
_MOST_NUMBERS = 1e300  # a cap beyond any memory, because int() refuses infinity
_BASE32_BLOCK = 8  # Base32 text is padded with "=" to a multiple of this length


def _isolated(function: Any) -> Any:
    """A copy of a function that cannot see the names set after `check_parameters`."""
    namespace = dict(checked_names or function.__globals__)

    # A student's variable from an earlier run, such as `sum`, would hide the built-in function.
    for name in vars(builtins):
        if name in namespace and name != "__name__":
            del namespace[name]

    # A function's globals cannot be replaced, so a new function is built from the same code.
    return FunctionType(function.__code__, namespace, closure=function.__closure__)


def solution(function: Callable[[], Any]) -> Any:
    """Run a worked solution now, and return its answer.

    Its code and what it prints go into a box that stays shut until it is clicked. It sees only the
    names that were set before `check_parameters`, so a student's variables cannot change it.

    Parameters
    ----------
    function
        The solution, as a function without arguments. Its name, with spaces for underscores, is the
        box's title. Usually you write ``@lesson.solution`` above its definition.

    Returns
    -------
    object
        Whatever the function returns. After use as a decorator, the function's name therefore
        stands for the answer, and no longer for the function.
    """
    from IPython.display import display

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        answer = _isolated(function)()
    code = _body_source(function)
    title = function.__name__.replace("_", " ")
    contents = f"{_preformatted(printed.getvalue())}<hr>{_preformatted(code)}"
    box = f"<details><summary>Show {html.escape(title)}</summary>{contents}</details>"
    display({"text/html": box, "text/plain": f"({title}, hidden)"}, raw=True)
    return answer


def _body_source(function: Callable[[], Any]) -> str:
    """The code below a function's ``def`` line, or "" if Python cannot find its source."""
    try:
        source = inspect.getsource(function)
    except OSError:
        return ""
    body = source.split("():\n", 1)[-1]  # a solution has no arguments, so its def line ends so
    # Without its def line, a return statement would be an error if a student copied the code.
    return re.sub(r"^return ", "answer = ", textwrap.dedent(body), flags=re.M)


def _preformatted(text: str) -> str:
    return f'<pre style="white-space: pre-wrap">{html.escape(text.strip())}</pre>'


def key(*right: float | str) -> str:
    """Encode an exercise's right answer for `check`, so that it cannot be read at a glance.

    Parameters
    ----------
    *right
        The right numbers, in the order in which the exercise asks for them, or one word. Numbers
        are rounded to four significant digits, and a word is put in lower case.

    Returns
    -------
    str
        The key, which consists of lower-case letters and digits. Paste it into the lesson's call of
        `check`. Anyone can decode it, so it does not suit an exam.

    Examples
    --------
    >>> key = sn.companion.lesson.key(np.exp(-1.5))
    >>> key
    'luytgmrsfyyfw'
    >>> sn.companion.lesson.check(0.223, key, hint="The correlation is exp(-t/tau).")
    Right.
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


def check(answer: Any, key: str, hint: str, within: float = 0.03) -> None:
    """Print whether a student's answer is right. It never raises, whatever the answer is.

    The reply says whether a wrong answer is close, and which of several numbers is off.

    Parameters
    ----------
    answer
        A number, a sequence of numbers, or a word. Numbers may also be typed as text, with
        fractions and simple arithmetic: ``"0.223, -1/2"``. ``None`` and ``...`` mean that there is
        no answer yet.
    key
        The right answer, as the function `key` encoded it.
    hint
        A sentence that is printed after a wrong value.
    within
        The relative error that each number may have. The default allows 3 %.

    Examples
    --------
    >>> key = sn.companion.lesson.key(0.2231, -0.5)
    >>> sn.companion.lesson.check("exp(-1.5), -1/2", key, hint="Mind the sign.")
    Right.
    >>> sn.companion.lesson.check([0.22, 0.5], key, hint="Mind the sign.")
    Not yet. The first number is right, and the second number is off. Hint: Mind the sign.
    """
    right = _decode_key(key)
    if answer is None or answer is ...:
        print("No answer yet. Put yours in the cell above, run it, and then run this one.")
    elif isinstance(right[0], str):
        print(reply_to_word(answer, right[0], hint))
    else:
        print(reply_to_numbers(answer, right, hint, within))


def note(applies: Any, text: str) -> None:
    """Print a note if it applies, and hand it to ``stnoise reproduce``.

    A lesson uses it when the parameters leave the range that its explanations describe.

    Parameters
    ----------
    applies
        The condition. If it is false, nothing happens.
    text
        The note, which is printed after "Note:".

    Examples
    --------
    >>> dt, tau = 2, 1
    >>> sn.companion.lesson.note(dt > tau, "The step exceeds tau, so the paths look white.")
    Note: The step exceeds tau, so the paths look white.
    """
    if applies:
        print(f"Note: {text}")
        publish("note", {"text": text})


def limit(names: str, *, updates: float, numbers: float) -> None:
    """Refuse a run that would take too long, or need more memory than the machine has.

    Parameters
    ----------
    names
        The parameters that would make the run smaller, as words that follow "Change" in the error's
        message, such as ``"sites or realizations"``.
    updates
        The number of lattice updates in the whole run: sites times steps times realizations.
    numbers
        How many numbers of 8 bytes the run holds in memory at once.

    Raises
    ------
    ValueError
        If there are more than 3e13 updates.
    MemoryError
        If memory cannot hold the numbers.

    Examples
    --------
    A small run passes in silence:

    >>> sn.companion.lesson.limit("sites or steps", updates=256 * 5000, numbers=256)
    """
    if not updates <= MOST_UPDATES:  # unlike `>`, this also refuses NaN
        raise ValueError(
            f"This run needs {updates:.1e} lattice updates, and the limit is {MOST_UPDATES:.0e}, "
            f"which is a hundred times the paper's Fig. 3. Change {names}."
        )
    fits_in_memory(int(min(numbers, _MOST_NUMBERS)), "This run", f"Change {names}.")
