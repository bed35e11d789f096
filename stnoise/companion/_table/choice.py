"""Which column holds the values, and which columns hold the time."""

import difflib
import itertools
import re
from typing import NamedTuple

from stnoise._dates import MONTH_NAME
from stnoise.companion._table import headings
from stnoise.companion._table.cells import is_data, kind_of, shortened
from stnoise.companion._table.layout import Layout
from stnoise.companion._table.one_date import COMPACT

ROWS = "rows"  # as the option `time`, it numbers the rows from 0
_MOST_SHOWN = 20  # headings in a message


class Choice(NamedTuple):
    """The places of the columns, counted from 0."""

    value: int
    time: list[int]  # from the year down; empty if the rows are just numbered


def choose(layout: Layout, column: str, time: str, has_format: bool) -> Choice:
    """`column` and `time` are the user's options, and may be empty.

    `has_format` says that the user has given the form of the dates.
    """
    value = _place(layout, "column", column) if column else None
    if not time:
        times = _time_as_text(layout, value, has_format) or _find_time(layout, value)
    elif time in layout.headings or "+" not in time:
        is_rows = time == ROWS and ROWS not in layout.headings
        times = [] if is_rows else _with_clock(layout, _place(layout, "time", time), value)
    else:
        times = [_place(layout, "time", part.strip()) for part in time.split("+")]

    if value is None:
        value = _only_values(layout, times)
    if value in times:
        raise ValueError(f"{layout.name(value)!r} cannot be both the column and the time")
    return Choice(value, times)


def _place(layout: Layout, option: str, name: str) -> int:
    """The column that a user's name stands for."""
    if name in layout.headings:
        return layout.headings.index(name)
    place = headings.numbered(name)
    if place is not None and 0 <= place < layout.width:
        return place
    nearest = difflib.get_close_matches(name, layout.headings[:1000], n=1)
    same_letters = [each for each in layout.headings if each.lower() == name.lower()]
    guess = f" Did you mean {(same_letters or nearest)[0]!r}?" if same_letters or nearest else ""
    raise ValueError(
        f"it has no column {shortened(name)!r}.{guess} Set {option} to a heading, or to a place "
        f"such as {option}='column {layout.width}'"
    )


def _only_values(layout: Layout, times: list[int]) -> int:
    """The column of values, if no other is possible."""
    others = [place for place in range(layout.width) if place not in times]
    numbers = [place for place in others if layout.kinds[place] == "number"]
    candidates = [place for place in numbers if not _counts_rows(layout, place)] or numbers
    # The sample may have missed the few values of a column that is mostly gaps.
    candidates = candidates or [place for place in others if layout.kinds[place] == "gap"]
    if not candidates:
        raise ValueError("it has no column of numbers beside its times; set column and time")
    if len(candidates) > 1:
        names = [shortened(layout.name(place)) for place in candidates[:_MOST_SHOWN]]
        raise ValueError(
            f"set column to the heading of the values, one of {names}, or to their place, as in "
            f"column='column {candidates[-1] + 1}'"
        )
    return candidates[0]


def _time_as_text(layout: Layout, value: int | None, has_format: bool) -> list[int]:
    """A column that seems to hold the times, though in no form that the reader knows.

    Numbering the rows in its place would hide any gaps.
    """
    if "date" in layout.kinds or "clock" in layout.kinds:
        return []
    for place in range(layout.width):
        if place == value or layout.kinds[place] != "text":
            continue
        heading = layout.headings[place]
        is_named = headings.means_time(heading) or (place == 0 and not heading)
        has_parts = all(re.search(rf"\d|^{MONTH_NAME}", cell, re.I) for cell in layout.top(place))
        if is_named and has_parts and has_format:
            return [place]
        if is_named and has_parts and layout.kinds.count("number") == 1:
            raise ValueError(
                f"{layout.name(place)!r} seems to hold the times, in an unknown form. Give that, "
                f"as in dates='%B %Y'. If the rows are evenly spaced, you may set time={ROWS!r}"
            )
    return []


def _find_time(layout: Layout, value: int | None) -> list[int]:
    places = [place for place in range(layout.width) if place != value]
    for place in places:
        if layout.kinds[place] == "date":
            return _with_clock(layout, place, value)
    numbers = [place for place in places if layout.kinds[place] in ("number", "clock")]
    if not numbers:
        return []  # There is nothing beside the values.
    if value is None and len(numbers) == 1:  # These are the values, unless those are all gaps.
        [place] = numbers
        is_time = headings.means_time(layout.headings[place]) and _is_in_order(layout, place)
        return numbers if is_time and "gap" in layout.kinds else []

    for place in numbers:
        if all(COMPACT.fullmatch(cell) for cell in layout.top(place)):
            return _with_clock(layout, place, value)
    parts = _date_parts(layout, places)
    leaves_a_value = value is not None or set(numbers) - set(parts)
    if len(parts) > 1 and leaves_a_value:
        return parts

    # Otherwise the time is a column in order: preferably one that says so, and not a mere counter.
    ordered = [place for place in numbers if _is_in_order(layout, place)]
    if value is None and len(numbers) == 2 and numbers[0] in ordered:
        return numbers[:1]
    named = [place for place in ordered if headings.means_time(layout.headings[place])]
    counters = [place for place in numbers if _counts_rows(layout, place)]
    first_other = [place for place in numbers if place not in counters][:1]
    first_if_ordered = [place for place in first_other if place in ordered]
    first_if_named = [each for each in first_other if headings.means_time(layout.headings[each])]
    return (named or first_if_ordered or first_if_named or counters or first_other)[:1]


def _with_clock(layout: Layout, place: int, value: int | None) -> list[int]:
    """A column, and if it holds days alone, any columns with their time of day."""
    top = layout.top(place)
    is_dates = layout.kinds[place] == "date" or all(COMPACT.fullmatch(cell) for cell in top)
    if not is_dates or any(":" in cell for cell in top):
        return [place]
    others = [other for other in range(layout.width) if other not in (place, value)]
    for other in others:
        if layout.kinds[other] == "clock":
            next_cells = layout.top(other + 1) if other + 1 < layout.width else [""]
            has_half_days = all(cell.lower() in ("am", "pm") for cell in next_cells)
            next_heading = "".join(layout.headings[other + 1 : other + 2]).lower()
            goes_on = has_half_days or (next_heading in headings.MILLISECOND and other + 1 != value)
            return [place, other, other + 1] if goes_on else [place, other]
    days_repeat = len(set(top)) < len(top)
    return [place, *_date_parts(layout, others, first="hour")] if days_repeat else [place]


def _date_parts(layout: Layout, places: list[int], first: str = "year") -> list[int]:
    """The columns headed like year, month, day and so on, as far as they go without a break."""
    names = {place: layout.headings[place].lower() for place in places}
    found: list[int] = []
    wanted = itertools.dropwhile(lambda part: part != first, headings.DATE_PARTS)
    has_day_of_year = False
    for part in wanted:
        if part == "day" and has_day_of_year:
            continue
        matches = [place for place in places if names[place] in headings.DATE_PARTS[part]]
        if part == "month" and not matches:
            instead = *headings.DAY_OF_YEAR, *headings.WEEK, *headings.QUARTER
            matches = [place for place in places if names[place] in instead]
            has_day_of_year = True
        if part == "hour" and not matches:
            matches = [place for place in places if names[place] == "time"]  # such as 1230
        matches = [place for place in matches if place not in found and _is_whole(layout, place)]
        if not matches:
            break
        found.append(matches[0])
    return found


def _is_whole(layout: Layout, place: int) -> bool:
    """Whether a column can be part of a date. "mm" may also head millimetres of rain."""
    pattern = rf"\d+(\.0*)?|{MONTH_NAME}\w*\.?"
    return all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in layout.top(place))


def _top_numbers(layout: Layout, place: int) -> list[float]:
    """The first few numbers of a column, roughly. Cells that are not plain are left out."""
    cells = [cell.replace(",", ".") for cell in layout.top(place) if is_data(cell)]
    plain = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    return [float(cell) for cell in cells if re.fullmatch(plain, cell)]


def _is_in_order(layout: Layout, place: int) -> bool:
    if any(kind_of(cell) == "gap" for cell in layout.top(place)):
        return False
    steps = [b - a for a, b in itertools.pairwise(_top_numbers(layout, place))]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _counts_rows(layout: Layout, place: int) -> bool:
    """Whether a column only numbers the rows, as pandas' and R's first one does by default."""
    if not headings.may_count_rows(layout.headings[place]):
        return False
    if not layout.headings[place] and (place > 0 or not layout.has_heading_line):
        return False
    numbers = _top_numbers(layout, place)
    steps = [b - a for a, b in itertools.pairwise(numbers)]
    if layout.headings[place]:
        return bool(steps) and all(step == 1 for step in steps)
    return all(number.is_integer() for number in numbers)  # Rows may have been dropped or sorted.
