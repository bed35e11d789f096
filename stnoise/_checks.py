"""Checks of users' arguments. Every error names the argument and what would be right."""

import inspect
import math
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stnoise._dates import is_time, time_refusal

Array: TypeAlias = NDArray[Any]


def _as_float(name: str, value: Any) -> float:
    """The value as a float, or NaN if it is not one real number."""
    if isinstance(value, float):
        return float(value)
    if type(value) is not int:
        if is_time(value):
            raise time_refusal(name)
        # float() accepts each of these, but none is what a user means by a number.
        is_flag_or_text = isinstance(value, bool | np.bool_ | str | bytes)
        is_array = len(getattr(value, "shape", ())) > 0
        is_complex = getattr(getattr(value, "dtype", None), "kind", None) == "c"
        if is_flag_or_text or is_array or is_complex or np.ma.is_masked(value):
            return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def finite(name: str, value: Any) -> float:
    number = _as_float(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return number


def positive(name: str, value: Any) -> float:
    number = _as_float(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return number


def not_negative(name: str, value: Any) -> float:
    number = _as_float(name, value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")
    return abs(number)  # -0.0 becomes 0.0


def whole(name: str, value: Any, least: int = 0) -> int:
    """An integer of at least ``least``; a float such as 1e5 counts if it is whole."""
    number = _as_float(name, value)
    if not (number.is_integer() and number >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def one_or_many(value: Any) -> tuple[Any, ...]:
    """A number or a sequence, as a tuple."""
    many = isinstance(value, tuple | list) or getattr(value, "ndim", 0) > 0
    return tuple(value) if many else (value,)


def stable_step(name: str, step: float, limit: float) -> None:
    """Refuse a step at which Euler's method blows up."""
    if step >= limit:
        raise ValueError(
            f"Euler's method is unstable at {name}={step:g}: it needs {name} < {limit:#.4g}. "
            f"Use {name}={limit / 2:.1g} or less. Where you choose the method, 'exact' is right "
            f"for any {name}."
        )


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line, however deep in the package it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("stnoise."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
