"""A fitted model's law on the data's own sampling, and artificial data that follow it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from stnoise._checks import Array, one_or_many
from stnoise._engine.transforms import fast_size
from stnoise._fitting.likelihoods.banded import NoisySeries
from stnoise._fitting.parameters import Record
from stnoise._grid import Grid


def usual_step(record: Record) -> float:
    """In the units of the record's intervals. Gaps in even sampling do not lengthen it."""
    steps = record.intervals[np.isfinite(record.intervals)]
    return (
        1.0
        if np.allclose(steps, np.rint(steps), 0, 1e-6) and np.mean(steps < 1.5) > 0.1
        else float(np.median(steps))
    )


def fitted_covariance(model: Any, record: Record, error: float, sites: Any, steps: Any) -> Array:
    unit = record.scales[0].unit
    dt, window = unit * usual_step(record), unit * record.window
    stream = model.stream(record.grid or (), dt=window or dt, average=bool(window), rng=0)
    law, lags = stream.covariance(sites, steps), np.abs(np.asarray(steps))
    if window:  # the means may lie further apart than they are long
        later = stream.covariance(steps=1) * np.exp(-np.maximum(lags * dt - window, 0) / model.tau)
        law = np.where(lags == 0, law, later)
    same = lags == 0
    for lag in one_or_many(sites) if len(stream.shape) > 1 else [sites]:
        same = same & np.equal(lag, 0)
    return (law + error**2 * same)[()]


def surrogates(model: Any, record: Record, error: float, count: int) -> Iterator[Array]:
    """Laid out and scaled like the record's values, about a mean of 0. They always repeat."""
    rng, values, std = np.random.default_rng(0), record.values, model.std / record.spread
    unit = record.scales[0].unit
    if record.grid is None:
        law = NoisySeries(record)
        ratio = error / model.std / record.scales[-1].unit
        for _ in range(count):
            yield (
                std
                * law.coloured(rng.standard_normal((len(values), 1)), model.tau / unit, ratio)[:, 0]
            )
        return
    grid, present = record.grid, ~np.isnan(values)
    errors = record.errors if np.ndim(record.errors) else error / record.spread
    if grid.boundary == "open":  # a band or a standard error needs no padding to 1e-6
        sizes = zip(grid.shape, grid.spacing, strict=True)
        shape = tuple(fast_size(n + min(math.ceil(5 * model.lam / dx), 3 * n)) for n, dx in sizes)
        grid = Grid(shape, grid.dx, boundary="periodic")
    window = (slice(None), *map(slice, values.shape[1:]))
    stream, rows = (
        model.stream(grid, dt=unit, rng=rng, normals="philox"),
        1 + 2**18 // math.prod(grid.shape),
    )
    for _ in range(count):
        stream.step(40 * model.tau)  # to an independent field
        made = np.empty(values.shape)
        for low in range(0, len(made), rows):
            made[low : low + rows] = stream.take(min(rows, len(made) - low))[window]
        made = (made - model.mean) / record.spread
        if error:
            made[present] += errors * rng.standard_normal(present.sum())
        yield np.where(present, made, np.nan)
