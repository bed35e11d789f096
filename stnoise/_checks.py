"""Checks of users' arguments. Every error names the argument and what would be right."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def _as_float(value: Any) -> float:
    """The value as a float, or NaN if it is not one real number."""
    if isinstance(value, float):
        return float(value)
    if isinstance(value, bool | np.bool_ | str | bytes | complex):
        return math.nan
    try:
        return math.nan if getattr(value, "shape", ()) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def finite(name: str, value: Any) -> float:
    number = _as_float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return number


def positive(name: str, value: Any) -> float:
    number = _as_float(value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return number


def whole(name: str, value: Any, least: int = 0) -> int:
    """An integer of at least ``least``; a float such as 1e5 counts if it is whole."""
    number = _as_float(value)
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


def real_array(name: str, data: Any) -> Array:
    """Lists, arrays, masked arrays or pandas objects as float64, with NaN for every gap."""
    kind = getattr(getattr(data, "dtype", None), "kind", None)
    if kind in ("M", "m"):
        raise ValueError(
            f"{name} holds dates or durations; turn them into numbers in a unit of your choice, "
            "such as (times - times[0]) / np.timedelta64(1, 'D') for days"
        )
    try:
        if np.iscomplexobj(data):
            raise TypeError("it is complex; treat the real and imaginary parts separately")
        if isinstance(data, np.ma.MaskedArray):
            return np.ma.filled(data.astype(float), np.nan)
        if hasattr(data, "iloc"):
            return data.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None


def stable_step(name: str, step: float, limit: float) -> None:
    if step >= limit:
        raise ValueError(
            f"Euler's method is unstable at {name}={step:g}: it needs {name} < {limit:#.4g}. "
            f"Lower {name}, or use method='exact', which is right for any {name}."
        )
