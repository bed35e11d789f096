"""Say in words what was read."""

from typing import Any

import numpy as np

from stnoise._checks import Array

_DAY = 86_400
# Each unit in seconds. Months and years differ in length, and get a range of their own.
_UNITS = {"day": _DAY, "hour": 3600, "minute": 60, "second": 1}
_CALENDAR_STEPS = {"1 month": (28, 31), "3 months": (89, 92), "1 year": (365, 366)}  # in days


def describe(series: Any, skipped_lines: int, remarks: list[str]) -> str:
    times = series.index.to_numpy()
    time = f"the time {series.index.name!r}" if series.index.name else "the row number"
    first, last = _ends(times)
    step = f", usually in steps of {_usual_step(times)}" if len(times) > 1 else ""
    present = int(series.count())
    counts = (
        f"{_count(present, 'value')}, {_count(len(series) - present, 'gap')} and "
        f"{_count(skipped_lines, 'skipped line')}"
    )
    return " ".join(
        [
            f"Read the column {series.name!r} against {time}, from {first} to {last}{step}.",
            f"There are {counts}.",
            *remarks,
        ]
    )


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}" if number == 1 else f"{number} {thing}s"


def _ends(times: Array) -> list[str]:
    ends = times[[0, -1]]
    if times.dtype.kind != "M":
        return [f"{end:.12g}" for end in ends]
    unit: Any = next(
        (u for u in ("D", "m", "s") if (times == times.astype(f"M8[{u}]")).all()), "ms"
    )
    return [str(text).replace("T", " ") for text in np.datetime_as_string(ends, unit)]


def _usual_step(times: Array) -> str:
    steps = np.diff(times)
    # Of two middle steps take the shorter, and not their mean, which may never occur.
    middle = (len(steps) - 1) // 2
    step = np.partition(steps, middle)[middle]
    if times.dtype.kind != "M":
        return f"{step:.4g}"
    seconds = step / np.timedelta64(1, "s")
    for words, (shortest, longest) in _CALENDAR_STEPS.items():
        follows_the_calendar = len(set(steps[:24].tolist())) > 1 or words == "1 year"
        if shortest <= seconds / _DAY <= longest and follows_the_calendar:
            return words
    unit = next((name for name, length in _UNITS.items() if seconds >= length), "second")
    number = f"{seconds / _UNITS[unit]:.4g}"
    return f"{number} {unit}" if number == "1" else f"{number} {unit}s"
