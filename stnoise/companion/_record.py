"""A notebook's named results."""

import math
from typing import Any

from stnoise._arrays import real_array
from stnoise._notebook.report import COLUMNS, publish


def record(name: str, value: Any, stderr: Any = None, *, theory: Any = None) -> None:
    """Print one named result, and hand it to ``stnoise reproduce``.

    It reaches the manifest, and a sweep's summary and picture.

    Parameters
    ----------
    name
        The result's name, as one line of text. A run may record each name once.
    value
        The result, which is one real number.
    stderr
        Its standard error, if it has one, in the same unit.
    theory
        The value that you expect, which a sweep draws as a line. Only `verdicts` test it.

    Examples
    --------
    >>> sn.companion.record("variance", 0.507, 0.011, theory=0.5)
    Result: variance = 0.507 ± 0.011 (theory: 0.5)
    """
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ValueError(f"a result's name must be one line of text, not {name!r}")
    if any(name in group for group in COLUMNS):
        raise ValueError(f"{name!r} is a column of every summary; give the result another name")
    number = _one_number(f"the value of {name!r}", value)
    text = f"Result: {name} = {number:.4g}"

    error = None
    if stderr is not None:
        error = _one_number(f"the stderr of {name!r}", stderr)
        if error < 0:
            raise ValueError(f"the stderr of {name!r} must not be negative, but is {error:g}")
        text += f" ± {error:.2g}"

    result = {"name": name, "value": _for_json(number), "stderr": _for_json(error)}
    if theory is not None:
        expected = _one_number(f"the theory of {name!r}", theory)
        result["theory"] = _for_json(expected)
        text += f" (theory: {expected:.4g})"

    print(text)
    publish("result", result)


def _one_number(what: str, value: Any) -> float:
    """The value as a float. ``what`` is its name in messages."""
    array = real_array(what, value)
    if array.size != 1 or value is None:  # real_array turns None into NaN
        raise ValueError(f"{what} must be one number; record each part under a name of its own")
    return float(array.item())


def _for_json(number: float | None) -> float | str | None:
    """The number itself, or its text if it is NaN or infinite, which JSON cannot hold."""
    if number is None or math.isfinite(number):
        return number
    return str(number)
