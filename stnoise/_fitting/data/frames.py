"""The frames of a field."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array, positive
from stnoise._fitting.data.labels import (
    dates_in_columns,
    falling_labels,
    other_spacing,
    other_time_step,
    step_of_dates,
    time_first,
    uneven_index,
    with_absent_rows,
)
from stnoise._fitting.data.record import (
    Errors,
    Record,
    error_for_each_value,
    known_errors,
    standardised,
    wants_fitted_error,
)
from stnoise._fitting.data.units import in_unit
from stnoise._fitting.parameters import Scale
from stnoise._grid import Grid, boundaries
from stnoise._machine import fits_in_memory

FEWEST_FRAMES = FEWEST_SITES = 3
COPIES = 6  # of the data, which even the leanest likelihood holds at its peak


@dataclass(frozen=True, kw_only=True, eq=False)
class Frames(Record):
    """The values have the axes (frame, *grid.shape), and NaN for each gap."""

    grid: Grid
    dt: float
    falling: tuple[str, ...] = ()  # the axes whose labels run backwards
    precision: float  # the relative rounding of the user's numbers

    def time_scale(self) -> Scale:
        """The parameter ``tau``."""
        return Scale.between("tau", self.dt, self.dt * (len(self.values) - 1), along=0)

    def length_scale(self) -> Scale:
        """The parameter ``lam``, with the grid's finest spacing and its longest side."""
        finest = min(self.grid.spacing)
        longest = max(n * dx for n, dx in zip(self.grid.shape, self.grid.spacing, strict=True))
        return Scale.between("lam", finest, longest, along=1 + self.grid.spacing.index(finest))

    def length_scales(self) -> list[Scale]:
        """The parameter ``lam`` as a tuple, with an entry for each axis."""
        scales = []
        for axis, (sites, dx) in enumerate(zip(self.grid.shape, self.grid.spacing, strict=True)):
            scales.append(replace(Scale.between("lam", dx, sites * dx, along=1 + axis), axis=axis))
        return scales

    @functools.cached_property
    def whole_frames(self) -> Array:
        """The numbers of the frames that have no gap."""
        has_gap = np.isnan(self.values).reshape(len(self.values), -1).any(axis=1)
        return np.flatnonzero(~has_gap)

    @property
    def has_partial_frames(self) -> bool:
        """Whether some frame has both values and gaps."""
        return self.count > len(self.whole_frames) * self.values[0].size

    def rounding(self) -> float:
        """About how far rounding has moved each value."""
        return self.precision * (abs(self.centre) / self.half_range + 1)


def read_frames(data: Any, grid: Grid, dt: Any, error: Any = 0, unit: str | None = None) -> Frames:
    """Check the arguments of a field's ``fit``, and make a record of them."""
    if "open" in boundaries(grid) and grid.boundary != "open":
        raise ValueError(
            f"a fit needs all axes open or none, and not {grid.boundary}. Crop a few lam off each "
            "wall, and the second half off each periodic axis. Then fit with boundary='open'."
        )
    data, error = time_first(data, error)
    array, dt = real_array("data", data), _time_step(data, dt, unit)
    if array.shape[1:] != grid.shape:
        raise ValueError(
            f"data has shape {array.shape}, which does not match the grid: it must be "
            f"(frames, {', '.join(map(str, grid.shape))}), time first"
        )
    given_shape, array = array.shape, with_absent_rows(array, data)
    fits_in_memory(COPIES * array.size, f"A fit of shape {array.shape}", "Crop the data.")
    by_site = array.reshape(len(array), np.prod(grid.shape))  # axes: frame, site
    present = ~np.isnan(by_site)
    filled_frames, filled_sites = present.any(axis=1).sum(), present.any(axis=0).sum()
    if filled_frames < FEWEST_FRAMES or filled_sites < FEWEST_SITES:
        raise ValueError(
            f"data of shape {array.shape} has too few points: a field needs at least "
            f"{FEWEST_FRAMES} frames and {FEWEST_SITES} sites with values, and this has "
            f"{filled_frames} and {filled_sites}. For one site use OU.fit."
        )
    values, centre, half_range = standardised(array)
    if not _varies(by_site, axis=0):
        raise ValueError("data is constant in time, so there is no tau to fit")
    if not _varies(by_site, axis=1):
        raise ValueError("data is constant in space, so there is no lam to fit; use OU.fit")

    if wants_fitted_error(error):
        errors = Errors(to_fit=True)
    elif np.ndim(error):
        sizes = with_absent_rows(error_for_each_value(error, given_shape), data)
        errors = known_errors(sizes[present.reshape(array.shape)], half_range)
    else:
        errors = known_errors(real_array("error", error), half_range)
    return Frames(
        values=values,
        centre=centre,
        half_range=half_range,
        errors=errors,
        notes=(
            *dates_in_columns(data),
            *uneven_index(data),
            *other_time_step(data, dt, unit),
            *other_spacing(data, grid.spacing),
        ),
        grid=grid,
        dt=dt,
        falling=tuple(falling_labels(data, array.ndim)),
        precision=_precision(by_site[np.argmax(present.sum(axis=1))]),
    )


def _time_step(data: Any, dt: Any, unit: str | None) -> float:
    """The given ``dt``, or else the step between the data's dates."""
    if unit is not None:
        dt = step_of_dates(data, unit) if dt is None else in_unit("dt", dt, unit)[()]
    if dt is None:
        raise ValueError(
            "give dt, the time between frames. If the data's labels are dates, you may instead "
            "give the unit that tau is to have, such as unit='D'."
        )
    return positive("dt", dt)


def _varies(table: Array, axis: int) -> bool:
    """Whether any line along this axis holds two different values. Gaps are passed over."""
    return bool(np.any(np.fmax.reduce(table, axis) > np.fmin.reduce(table, axis)))


def _precision(sample: Array) -> float:
    """Data are often stored as float32, and that shows even after they have become float64."""
    with np.errstate(over="ignore"):
        was_single = np.array_equal(sample, sample.astype(np.float32), equal_nan=True)
    return float(np.finfo(np.float32 if was_single else np.float64).eps)
