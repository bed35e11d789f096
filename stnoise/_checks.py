"""Checks of users' arguments. Every error names the argument and what would be right."""

import contextlib
import functools
import math
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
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


@functools.cache
def _memory() -> int:
    """Bytes of memory in this machine, or in this container if that is less."""
    import psutil

    total = psutil.virtual_memory().total
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            total = min(total, int(Path("/sys/fs/cgroup", limit).read_text()))
    return total


def _size(count: int) -> str:
    for power, unit in enumerate(("bytes", "kB", "MB", "GB", "TB", "PB")):
        if count < 999.5 * 1000**power:
            return f"{count / 1000**power:.3g} {unit}"
    return f"{Decimal(count):.3g} bytes"


def fits_in_memory(doubles: int, what: str, remedy: str) -> None:
    if doubles > 2**20 and 8 * doubles > _memory():
        raise MemoryError(
            f"{what} needs {_size(8 * doubles)}, but this machine has {_size(_memory())} "
            f"of memory. {remedy}"
        )
