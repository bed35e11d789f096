"""From cells to numbers: decimal marks, thousands, units, and numbers that stand for gaps."""

import math
import re
from collections import Counter

import numpy as np

from stnoise._checks import Array
from stnoise._reading.cells import Cells, convert
from stnoise._reading.options import NO_CODES, Options

# 99, -9.99, 9999, -888, the ends of the range of 16-bit and 32-bit integers, and 1e19 or more.
_COMMON_CODE = re.compile(
    r"9{2,}(\.9+)?|9\.9+|7{3,}|8{3,}|3276[78]|65535|214748364[78]|.*e\+(19|[2-9]\d|\d{3})"
)
_MOST_CODES = 5  # at each end of the range
_FEWEST_VALUES = 12  # distinct ones, to show that an unusual number does not belong to them
# How far a number must lie from the others' mean and from the nearest of them, in their standard
# deviations. The less like a code it looks, and the rarer it is, the further out it must lie.
_REPEATED_CODE, _LONE_CODE, _REPEATED_OTHER = (4, 1.5), (8, 3), (8, 5)


def _pattern(decimal_mark: str, thousands: str) -> re.Pattern[str]:
    return re.compile(
        rf"""
        (?P<sign> [-+]? ) [$€£]? (?= [{decimal_mark}]? \d )
        (?P<whole> [1-9]\d{{0,2}} (?: [{thousands}' ] \d{{3}} )+ | \d* )
        (?: [{decimal_mark}] (?P<fraction> \d* ) )?
        (?: [eEdD] (?P<exponent> [-+]? \d+ ) )?      # Fortran writes a D
        (?: \ ?[*\#†]+ | \ [bcdeprsuAEP]             # a mark for a provisional value
          | \ ? (?P<unit> (?: [^\W\d_] | [%‰°$€£] ) [^\s.,]{{0,11}} (?: \ [^\W\d]+ )? ) )?
        """,
        re.VERBOSE,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # for each decimal mark


def read_numbers(cells: Cells, decimal_mark: str) -> tuple[Array, str]:
    """Each cell's number or NaN, and the unit that follows the numbers, if any.

    A number with another unit than most is not read, since 5.1 mV beside 3.2 V would be wrong.
    """
    pattern = _NUMBER[decimal_mark]
    units = Counter(match["unit"] for match in map(pattern.fullmatch, cells.unique()) if match)
    unit = max(units, key=units.__getitem__, default=None)

    def number(text: str) -> float:
        match = pattern.fullmatch(text)
        if not match or match["unit"] != unit:
            return math.nan
        sign, whole, fraction, exponent, _ = match.groups("0")
        digits = whole if whole.isdigit() else re.sub(r"\D", "", whole)
        value = float(f"{sign}{digits}.{fraction}e{exponent}")
        return value if math.isfinite(value) else math.nan

    return convert(cells, number, float), unit or ""


def find_decimal_mark(cells: Cells, neighbours: list[str]) -> str:
    """The mark with which a number can be read that the other mark cannot read.

    Only numbers such as 1,234 and 1.234 leave it open. A point is then taken for the decimal mark,
    unless the cells or their `neighbours` in other columns raise a doubt.
    """
    open_cases = []
    for text in cells.unique():
        if "." in text or "," in text:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            open_cases += [text] if marks else []
    # 987 beside 1.012 is either a smooth series, or one that jumps by a factor of 1000.
    has_hundreds = any(re.fullmatch(r"[-+]?\d{3}", text) for text in cells.unique())
    has_commas = any("," in text for text in (*open_cases, *neighbours))
    if open_cases and (has_commas or has_hundreds):
        raise ValueError(
            f"the mark in {open_cases[0]}, under {cells.name!r}, could be for decimals or "
            "thousands. Say which mark the file has for decimals, by ending column in "
            "', decimal point' or ', decimal comma'"
        )
    return "."


def refuse_gap_codes(values: Array, options: Options) -> None:
    """Refuse a number such as -999 that lies far from the rest, since it would distort a fit."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    places = range(len(distinct))
    suspects = {}  # the limits for each, by its place in `distinct`
    ordinary = []
    for place in sorted({*places[:_MOST_CODES], *places[-_MOST_CODES:]}):
        if _COMMON_CODE.fullmatch(f"{abs(distinct[place]):.10g}"):
            suspects[place] = _REPEATED_CODE if counts[place] > 1 else _LONE_CODE
        else:
            ordinary.append(place)
    for place in ordinary[:1] + ordinary[-1:]:
        if counts[place] > 1 and len(distinct) >= _FEWEST_VALUES:
            suspects[place] = _REPEATED_OTHER
    if NO_CODES in options.missing or len(suspects) == len(distinct):
        return

    others, weights = np.delete([distinct, counts], list(suspects), axis=1)
    mean = np.average(others, weights=weights)
    std = np.sqrt(np.average((others - mean) ** 2, weights=weights))
    codes = []
    for place, (from_mean, from_nearest) in suspects.items():
        value = float(distinct[place])
        beyond = max(others[0] - value, value - others[-1])
        if abs(value - mean) > from_mean * std and beyond > from_nearest * std:
            codes.append(repr(value).removesuffix(".0"))
    if codes:
        raise ValueError(
            f"{' and '.join(codes)} looks like a code for a gap, since the others lie between "
            f"{others[0]:.6g} and {others[-1]:.6g}. If so, set {options.with_missing(*codes)}. If "
            f"it was measured, set {options.with_missing(NO_CODES)}"
        )
