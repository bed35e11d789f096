"""The frames of a field."""

from typing import Any

import numpy as np

from stnoise._arrays import real_array, uneven_index
from stnoise._checks import positive
from stnoise._fitting.data.base import (
    alternating,
    error_array,
    same_labels,
    scale,
    standardised,
    with_errors,
)
from stnoise._fitting.parameters import Record
from stnoise._grid import Grid
from stnoise._machine import fits_in_memory


def field(data: Any, grid: Grid, dt: float, error: Any = 0) -> Record:
    values, dt = real_array("data", data), positive("dt", dt)
    same_labels(data, error)
    if values.shape[1:] != grid.shape:
        raise ValueError(
            f"data has shape {values.shape}, which does not match the grid: it must be "
            f"(frames, {', '.join(map(str, grid.shape))}), time first"
        )
    fits_in_memory(6 * values.size, f"A fit of shape {values.shape}", "Crop the data.")
    present = ~np.isnan(values)
    rows = present.reshape(len(values), -1) if values.size else np.zeros((0, 0), bool)
    if rows.any(axis=1).sum() < 3 or rows.any(axis=0).sum() < 3:
        raise ValueError(
            f"data of shape {values.shape} has too few points: a field needs at least 3 frames "
            "and 3 sites with values. For one site use OU.fit."
        )
    scaled, centre, spread = standardised(values)
    frames = values.reshape(rows.shape)
    if not np.any(np.fmax.reduce(frames, 0) > np.fmin.reduce(frames, 0)):
        raise ValueError("data is constant in time, so there is no tau to fit")
    if not np.any(np.fmax.reduce(frames, 1) > np.fmin.reduce(frames, 1)):
        raise ValueError("data is constant in space, so there is no lam to fit; use OU.fit")
    dx = min(grid.spacing)
    size = max(n * step for n, step in zip(grid.shape, grid.spacing, strict=True))
    tau = scale("tau", dt, len(values) - 1.0, alternating(scaled, 0))
    lam = scale("lam", dx, size / dx, alternating(scaled, 1 + grid.spacing.index(dx)))
    notes = tuple(filter(None, [uneven_index(data)]))
    record = Record(scaled, centre, spread, np.ones(1), [tau, lam], notes, grid=grid)
    if not isinstance(error, str):
        error = (
            error_array(error, values.shape)[present] if np.ndim(error) else error_array(error, ())
        )
    return with_errors(record, error)
