"""A notebook's named results."""

import math
from typing import Any

from stnoise._arrays import real_array
from stnoise._notebook.outputs import COLUMNS, publish


def record(name: str, value: Any, stderr: Any = None) -> None:
    """Show one named result, and hand it to ``stnoise reproduce``.

    It reaches the manifest and, in a sweep, the columns ``name`` and ``name_stderr`` of
    summary.csv and a panel of summary.png. A run may record each name once.
    """
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise ValueError(f"a result's name must be one line of text, not {name!r}")
    if name in sum(COLUMNS, ()):
        raise ValueError(f"{name!r} is a column of every summary; give the result another name")
    number = _one(f"the value of {name!r}", value)
    error = None if stderr is None else _one(f"the stderr of {name!r}", stderr)
    if error is not None and error < 0:
        raise ValueError(f"the stderr of {name!r} must not be negative, but is {error:g}")
    print(f"Result: {name} = {number:.4g}" + ("" if error is None else f" ± {error:.2g}"))
    publish("result", {"name": name, "value": _stored(number), "stderr": _stored(error)})


def _one(what: str, value: Any) -> float:
    array = real_array(what, value)
    if array.size != 1 or value is None:
        raise ValueError(f"{what} must be one number; record each part under a name of its own")
    return float(array.item())


def _stored(number: float | None) -> float | str | None:
    """JSON has no NaN or infinity, so they travel as text."""
    return number if number is None or math.isfinite(number) else str(number)
