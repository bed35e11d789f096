"""The argument ``velocity``: checking it, and what it does to a grid and to a formula."""

import math
from typing import Any

from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, finite, one_or_many
from stnoise._grid import WALLS, Grid, boundaries
from stnoise._stream.plan import Request

Velocity = float | tuple[float, ...] | None


def checked_velocity(value: Any) -> Velocity:
    """A number on a line, and otherwise a tuple."""
    if value is None:
        return None
    entries = tuple(finite("velocity", entry) for entry in one_or_many(value))
    if not 1 <= len(entries) <= 3:
        raise ValueError(
            f"velocity must be a number, or have an entry for each of up to 3 axes, not {value!r}"
        )
    return entries if len(entries) > 1 else entries[0]


def moves(velocity: Velocity) -> bool:
    return velocity is not None and any(one_or_many(velocity))


def for_each_axis(velocity: Velocity, axes: int) -> tuple[float, ...]:
    """The components on so many axes. A lone 0 serves any number of them."""
    if velocity is None or velocity == 0:
        return (0.0,) * axes
    entries = one_or_many(velocity)
    if len(entries) != axes:
        example = (*entries, 0.0, 0.0)[:axes] if axes > 1 else entries[0]
        raise ValueError(
            f"velocity needs one entry for each axis of the grid, which has {axes}, such as "
            f"velocity={example}; got {velocity}"
        )
    return entries


def sites_per_time(velocity: Velocity, grid: Grid) -> tuple[float, ...]:
    axes = zip(for_each_axis(velocity, len(grid.shape)), grid.spacing, strict=True)
    return tuple(speed / dx for speed, dx in axes)


def require_room_to_move(request: Request, grid: Grid, speeds: tuple[float, ...]) -> None:
    """Refuse what a field cannot have if it drifts with these speeds along the axes."""
    if any(speed and word in WALLS for speed, word in zip(speeds, boundaries(grid), strict=True)):
        raise ValueError(
            f"a field with a velocity cannot have walls in its way (boundary={grid.boundary!r}). "
            "On each axis along which it drifts, use boundary='open' or 'periodic'."
        )
    if request.method != "exact":
        raise ValueError("a velocity needs method='exact', which is right for any dt")
    if request.edge is not None:
        raise ValueError("a field with a velocity takes no edge. Leave the edge out.")


def drift_reach(velocity: Velocity, grid: Grid, tau: float, level: float) -> list[int]:
    """For each axis, the sites that a pattern travels before exp(-t/τ) has fallen to ``level``."""
    lifetime = -math.log(level) * tau
    return [
        math.ceil(abs(speed) * lifetime) if speed else 0 for speed in sites_per_time(velocity, grid)
    ]


def lag_vector(x: Any, axes: int) -> tuple[ArrayLike, ...]:
    """The lag along each of so many axes. In every model, that is what a tuple means."""
    lags = x if isinstance(x, tuple) else (x,)
    if len(lags) != axes:
        raise ValueError(
            f"x must be a tuple with the lag along each axis, but it has {len(lags)} and this "
            f"covariance has {axes}. Give several distances as a list. For GSR noise, dim sets "
            "the number of axes."
        )
    return lags


def comoving(lags: tuple[ArrayLike, ...], t: ArrayLike, velocity: Velocity) -> list[Array]:
    """r - vt: the lag along each axis, as an observer who drifts with the field sees it."""
    if moves(velocity) and len(lags) != (needed := len(one_or_many(velocity))):
        raise ValueError(
            f"the velocity {velocity} needs a lag along each of its {needed} axes, but x has "
            f"{len(lags)}. Give x as a tuple with one entry for each axis, and for GSR also "
            f"dim={needed}. On a grid, use stream.covariance."
        )
    axes = zip(lags, for_each_axis(velocity, len(lags)), strict=True)
    time = real_array("t", t)
    # An axis without drift is left alone, since 0 times an infinite t would be NaN.
    return [real_array("x", lag) - (speed * time if speed else 0) for lag, speed in axes]
