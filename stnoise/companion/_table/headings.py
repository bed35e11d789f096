"""What a heading says about its column."""

import re

# The parts of a date, from the year down, each with the headings that it goes by.
DATE_PARTS = {
    "year": ("year", "yr", "yy", "yyyy"),
    "month": ("month", "mon", "mo", "mm", "mth"),
    "day": ("day", "dy", "dd", "da"),
    "hour": ("hour", "hr", "hh", "hhmm"),
    "minute": ("minute", "min", "mn", "mi", "mm"),
    "second": ("second", "sec", "ss"),
}
MILLISECOND = "ms", "msec", "millisecond", "milliseconds"
# After a year, each of these takes the place of the month and the day.
QUARTER = "quarter", "qtr", "q"
WEEK = "week", "wk"
DAY_OF_YEAR = "doy", "jday", "yday", "dayofyear", "day of year", "julian day", *DATE_PARTS["day"]

_TIME = re.compile(
    r"""
    (?<![a-z])
    ( date \w* | time \w* | stamp | datum | zeit | epoch | elapsed | years? | yr | yy | yyyy
      | months? | weeks? | days? | hours? | minutes? | seconds? | secs? | [mhb]?jd )
    (?![a-z])
    | (?-i:^t$) | ^t[ _/(\[]+ (s|ms|min|h|d) \b
    """,
    re.IGNORECASE | re.VERBOSE,
)
_COUNTER = re.compile(r"|#|n|i|id|no\.?|nr\.?|index|row|record|sample|unnamed: 0", re.IGNORECASE)
_UNIT = re.compile(
    r"""
    [(\[].* | .*[/%°^].* | deg.*    # [m], m/s, °C or degC
    | [mkhcµu]?(m|s|g|pa|bar|v|a|w|k|hz|l) | min | sec | h | d | c | ft | ppm | utc | avg | smp
    | met(er|re)s | volts | seconds | days | yr | mo | dy | hr | mn |
      [ymd]{2,4}[-.][ymd]{2}.* | \d+[sdn]
    """,
    re.IGNORECASE | re.VERBOSE,
)


def means_time(heading: str) -> bool:
    # A rate, such as "feet per second" or "mm/day", is no time.
    return (
        _TIME.search(re.sub(r"(per |/)(sec|min|hour|day|month|year|yr)\w*", "", heading))
        is not None
    )


def may_count_rows(heading: str) -> bool:
    return _COUNTER.fullmatch(heading) is not None


def is_unit(cell: str) -> bool:
    """Whether a cell is more likely a unit below a heading than a heading itself."""
    return _UNIT.fullmatch(cell) is not None


def numbered(name: str) -> int | None:
    """The place, counted from 0, that a name such as "column 3" stands for. Otherwise None."""
    match = re.fullmatch(r"column +(\d{1,9})", name, re.IGNORECASE)
    return int(match[1]) - 1 if match else None
