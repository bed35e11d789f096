"""A column's numbers: decimal marks, gaps, and numbers that are codes for gaps."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise.companion._table.cells import Column, kind_of

# Numbers that are often written for a missing value: 99, -9.99, 9999, -888, and the ends of the
# range of 16-bit and 32-bit integers. Anything from 1e19 on counts too.
_USUAL_CODE = re.compile(r"9{2,}(\.9+)?|9\.9+|7{3,}|8{3,}|3276[78]|65535|214748364[78]")
_HUGE = 1e19
# Agencies mark a provisional or estimated value so. A k or an m could be a factor instead.
_FLAG = re.compile(r" ?[*#†]+| [bcdeprsu]| [AEP]")
_FEWEST_OTHERS = 10  # distinct values, to show that an unusual number does not belong to them


class _Far(NamedTuple):
    """How far out a number must lie, in standard deviations of the others, to be refused."""

    from_mean: float
    from_nearest: float


# The less like a code a number looks, and the rarer it is, the further out it must lie.
_REPEATED_CODE = _Far(from_mean=4, from_nearest=1.5)
_LONE_CODE = _Far(from_mean=8, from_nearest=3)
_REPEATED_OTHER = _Far(from_mean=8, from_nearest=5)


class Numbers(NamedTuple):
    values: Array  # for each row; NaN for a gap, and for text that is no number
    unreadable: Array  # which rows hold such text
    remark: str  # on any units or flags that were passed over


def read_numbers(column: Column, decimal_mark: str, missing: Collection[str] = ()) -> Numbers:
    """`decimal_mark` is "." or ",", and `missing` holds the user's codes for gaps."""
    values = np.full(len(column.texts), np.nan)
    unreadable = np.zeros(len(values), bool)
    endings: dict[str, list[int]] = defaultdict(list)  # the places of the texts that have each
    for place, text in enumerate(column.texts):
        if text in missing:
            continue
        try:
            values[place], ending = _number(text, decimal_mark)
            if ending:
                endings[ending].append(place)
        except ValueError:
            unreadable[place] = kind_of(text) != "gap"

    # A unit can be passed over only if every number has it. 5.1 mV beside 3.2 V cannot.
    count = np.count_nonzero(~np.isnan(values))
    for ending, places in list(endings.items()):
        if len(places) < count and not _FLAG.fullmatch(ending):
            values[places], unreadable[places] = np.nan, True
            del endings[ending]
    marks = ", ".join(repr(ending.strip()) for ending in endings)
    remark = f"What follows the numbers is passed over: {marks}." if marks else ""

    for code in missing:  # 99 also stands for 99.00
        with contextlib.suppress(ValueError):
            values[values == float(code.replace(",", "."))] = np.nan
    return Numbers(values[column.codes], column.rows_where(unreadable), remark)


def _number(text: str, decimal_mark: str) -> tuple[float, str]:
    """The number, and any unit or flag that follows it."""
    if decimal_mark == "." or "." not in text:
        try:
            return float(text.replace(decimal_mark, ".")), ""
        except ValueError:
            pass
    if kind_of(text) != "number":
        raise ValueError
    ending = re.split(r"\d[.,]?", text)[-1]
    text = re.sub("[$€£]", "", text.removesuffix(ending))
    thousands = "[,' ]" if decimal_mark == "." else "[.' ]"
    whole, mark, fraction = text.partition(decimal_mark)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({thousands}\d{{3}})+", whole):
        whole = re.sub(thousands, "", whole)
    if "." in whole:
        raise ValueError
    return float(f"{whole}{'.' if mark else ''}{fraction}".lower().replace("d", "e")), ending


def find_decimal_mark(column: Column, separator: str, missing: Collection[str]) -> str:
    """Return "." or ",". Raise ``ValueError`` if 1,234 or 1.234 could be either kind of number."""

    def numbers_with(mark: str) -> list[str]:
        marked = [text for text in column.texts if mark in text and text not in missing]
        return [text for text in marked if re.fullmatch(r"[^a-cf-zA-CF-Z:]*\d\D{0,7}", text)]

    with_comma, with_point = numbers_with(","), numbers_with(".")
    if with_comma:
        both = next((text for text in with_comma if "." in text), None)
        if both:  # the later mark is the decimal one, as in 1,234.5
            return max(",.", key=both.rindex)
        if any(text.count(",") > 1 for text in with_comma):
            return "."
        if not all(map(_may_group_thousands, with_comma)):
            return ","
        if not all(map(_may_group_thousands, with_point)):
            return "."
        raise _question("comma", with_comma[0], column.heading)

    if with_point and all(map(_may_group_thousands, with_point)):
        if any(text.count(".") > 1 for text in with_point):
            return ","
        # 987 beside 1.012 is either a smooth series, or one that jumps by a factor of 1000.
        has_hundreds = any(
            re.fullmatch(r"[-+]?\d{3}", text) for text in column.texts if text not in missing
        )
        if separator != "," and has_hundreds:
            raise _question("point", with_point[0], column.heading)
    return "."


def _may_group_thousands(text: str) -> bool:
    """True for 1,234 and 1.234, but not for 1,23 or 0,234 or 1234.567."""
    return re.fullmatch(r"\D{0,2}[1-9]\d{0,2}([.,]\d{3})+\D{0,2}", text) is not None


def _question(mark: str, example: str, heading: str) -> ValueError:
    return ValueError(
        f"the {mark} in {example}, under {heading!r}, could mark decimals or thousands. Say which "
        "mark the file has for decimals, by ending column in ', decimal point' or ', decimal comma'"
    )


def refuse_gap_codes(values: Array, missing: Collection[str]) -> None:
    """Refuse a number such as -999 that lies far from the rest, since it would distort a fit."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(distinct) < 2:
        return
    # A code lies at an end of the range, and a file has only a few of them.
    ends = sorted({*range(len(distinct))[:5], *range(len(distinct))[-5:]})
    usual_codes = [place for place in ends if _is_usual_code(distinct[place])]
    rest = [place for place in ends if place not in usual_codes]
    extremes = rest[:1] + rest[-1:] if len(distinct) >= _FEWEST_OTHERS + 2 else []
    suspects = sorted(usual_codes + [place for place in extremes if counts[place] > 1])
    if not suspects or len(suspects) == len(distinct):
        return

    others, weights = np.delete(distinct, suspects), np.delete(counts, suspects)
    mean = np.average(others, weights=weights)
    std = np.sqrt(np.average((others - mean) ** 2, weights=weights))
    found = []
    for place in suspects:
        if place in usual_codes:
            far = _REPEATED_CODE if counts[place] > 1 else _LONE_CODE
        else:
            far = _REPEATED_OTHER
        beyond = max(others[0] - distinct[place], distinct[place] - others[-1])
        if abs(distinct[place] - mean) > far.from_mean * std and beyond > far.from_nearest * std:
            found.append(place)
    if not found:
        return

    codes = [repr(float(distinct[place])).removesuffix(".0") for place in found]
    given = [code if len(code.split()) == 1 else f'"{code}"' for code in missing]
    raise ValueError(
        f"{' and '.join(codes)} looks like a code for a gap. It fills {counts[found].sum():,} of "
        f"{counts.sum():,} rows, and the others lie between {others[0]:.6g} and {others[-1]:.6g}. "
        f"If so, set missing={' '.join([*given, *codes])!r}. If it was measured, set "
        f"missing={' '.join([*given, 'none'])!r}"
    )


def _is_usual_code(number: float) -> bool:
    size = abs(number)
    return size >= _HUGE or _USUAL_CODE.fullmatch(f"{size:.10g}") is not None
