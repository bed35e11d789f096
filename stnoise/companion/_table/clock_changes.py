"""Local time that is put back by an hour in autumn, so that an hour appears twice."""

import numpy as np

from stnoise._checks import Array

_HOUR = np.timedelta64(1, "h")
_MONTHS = 2, 3, 4, 9, 10, 11  # in which clocks change, in either hemisphere
_LAST_HOUR = 4  # They change between Saturday's last hour and this hour of Sunday.
_OTHER_SEASON = 4  # months at least between putting the clock back and putting it forward


def undo_clock_changes(dates: Array) -> tuple[Array, str]:
    """The dates by a clock that keeps running as it did at the start, and a remark if it changed.

    Nothing is changed unless an hour is repeated, and that explains every step back in time. A
    missing hour alone could just as well be a gap.
    """
    if len(dates) < 3:
        return dates, ""
    if dates[-1] < dates[0] and np.mean(dates[1:] < dates[:-1]) > 0.5:
        forwards, remark = _undo(dates[::-1])
        return forwards[::-1], remark
    return _undo(dates)


def _undo(dates: Array) -> tuple[Array, str]:
    steps = np.diff(dates)
    back = np.flatnonzero(steps <= 0 * _HOUR)
    if not len(back) or (steps[back] <= -_HOUR).any() or not _may_change(dates[back + 1]).all():
        return dates, ""
    usual = np.median(steps)
    # A row that is merely written twice also makes a step of 0, unless the steps are an hour.
    if (np.abs(steps[back] + _HOUR - usual) > usual / 2).any():
        return dates, ""

    forward = np.flatnonzero(np.abs(steps - _HOUR - usual) <= usual / 2)
    months_apart = (_month(dates[forward + 1]) - _month(dates[back[:1]])) % 12
    is_spring = (months_apart >= _OTHER_SEASON) & (months_apart <= 12 - _OTHER_SEASON)
    forward = forward[is_spring & _may_change(dates[forward + 1])]

    hours = np.zeros(len(dates), int)
    hours[back + 1], hours[forward + 1] = 1, -1
    day = dates[back[0] + 1].astype("datetime64[D]")
    remark = (
        f"The clock was put back on {day}. So all times are given by the clock of the first row."
    )
    return dates + np.cumsum(hours) * _HOUR, remark


def _month(dates: Array) -> Array:
    return dates.astype("datetime64[M]").astype(int) % 12 + 1


def _may_change(dates: Array) -> Array:
    an_hour_later = dates + _HOUR
    days = an_hour_later.astype("datetime64[D]")
    is_sunday = np.is_busday(days, weekmask="Sun")
    is_night = an_hour_later - days <= (_LAST_HOUR + 1) * _HOUR
    return is_sunday & is_night & np.isin(_month(dates), _MONTHS)
