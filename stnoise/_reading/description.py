"""Say in words what was read."""

import numpy as np
import pandas as pd

from stnoise._checks import Array

_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}  # in seconds
_ROUNDING = 0.1  # of a step; times such as 1856.0417 are even only to their last digit
_MOSTLY = 0.9  # If this share of the steps are whole multiples of the usual one, rows are absent.


def describe(series: pd.Series, skipped_lines: int, remarks: list[str]) -> str:
    times = series.index
    against = f"the time {times.name!r}" if times.name else "the row number"
    first, last = _ends(times.to_numpy())
    span = f"from {first} to {last}"
    absent = 0
    if len(times) > 1:
        steps, unit = _steps(times)
        usual = np.quantile(steps, 0.5, method="lower")  # The mean of two may never occur.
        span += f", usually in steps of {_count(usual, unit)}"
        multiples = np.maximum(np.rint(steps / usual), 1)
        if np.mean(abs(steps / usual - multiples) < _ROUNDING) >= _MOSTLY:
            absent = (multiples - 1).sum()

    present = series.count()
    counts = _count(present, "value"), _count(len(series) - present, "gap")
    sentences = [
        f"Read the column {series.name!r} against {against}, {span}.",
        f"There are {', '.join(counts)} and {_count(skipped_lines, 'skipped line')}.",
    ]
    if absent:
        sentences.append(f"The file has no row for another {_count(absent, 'step')}.")
    return " ".join(sentences + remarks)


def _count(number: float, thing: str) -> str:
    digits = f"{number:.0f}" if number == round(number) else f"{number:.4g}"
    return f"{digits} {thing}{'s' if thing and digits != '1' else ''}".strip()


def _ends(times: Array) -> list[str]:
    if times.dtype.kind != "M":
        return [f"{end:.12g}" for end in times[[0, -1]]]
    units = (unit for unit in "Dms" if (times == times.astype(f"M8[{unit}]")).all())
    ends = times[[0, -1]].astype(f"M8[{next(units, 'ms')}]")
    return [str(end).replace("T", " ") for end in ends]


def _steps(times: pd.Index) -> tuple[Array, str]:
    """The steps from each time to the next, in a unit that suits them, and that unit."""
    if times.dtype.kind != "M":
        return np.diff(times), ""
    months = np.diff(12 * times.year + times.month)
    if months.all() and (times.day.nunique() == 1 or times.is_month_end.all()):
        return (months, "month") if (months % 12).any() else (months // 12, "year")
    seconds = np.diff(times) / np.timedelta64(1, "s")
    unit = next((name for name in _UNITS if np.median(seconds) >= _UNITS[name]), "second")
    return seconds / _UNITS[unit], unit
