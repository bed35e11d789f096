"""The picture of a fit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from stnoise._canvas import COLOURS, styled_figure
from stnoise._checks import Array
from stnoise._fitting.parameters import Record
from stnoise._fitting.surrogates import fitted_covariance, surrogates, usual_step


def _lagged(x: Array, axis: int, lags: int) -> Array:
    """The sums of products at each lag along one axis, over all the others."""
    size = fft.next_fast_len(x.shape[axis] + lags, real=True)
    power = np.abs(fft.rfft(np.moveaxis(x, axis, -1), size)) ** 2
    return fft.irfft(power.reshape(-1, power.shape[-1]).sum(0), size)[: lags + 1]


def _estimator(record: Record, axis: int, lags: int) -> Callable[[Array], Array]:
    """The covariance at lags from 0 up. The times of a series go to the nearest step."""
    if record.grid is None:
        steps = np.minimum(record.intervals / usual_step(record), lags + 2)
        slots = np.rint(np.cumsum(np.append(0, steps))).astype(int)

    def gridded(x: Array) -> Array:
        return np.bincount(slots, x) if record.grid is None else np.nan_to_num(x)

    pairs = np.rint(_lagged(gridded(1.0 * np.isfinite(record.values)), axis, lags))

    def estimate(values: Array) -> Array:
        x = values - np.nanmean(values)
        found = _lagged(gridded(x), axis, lags) / np.where(pairs > 0, pairs, np.nan)
        return np.append(np.nanmean(x * x), found[1:])

    return estimate


def plot(model: Any, record: Record, error: float, residuals: Array) -> Any:
    spacing = [
        record.scales[0].unit * usual_step(record),
        *(record.grid.spacing if record.grid else ()),
    ]
    span = list(record.values.shape)
    if record.grid is None:
        ends = np.flatnonzero(np.isinf(np.append(record.intervals, np.inf)))
        elapsed = np.cumsum(np.where(np.isinf(record.intervals), 0, record.intervals))
        span = [np.diff(np.append(0, elapsed)[ends], prepend=0).max() / usual_step(record) + 1]
    reach = [model.tau, *[getattr(model, "lam", 0)] * (len(spacing) - 1)]
    lags = [
        int(min(max(4 * r / d, 8), 2000, n // 2))
        for r, d, n in zip(reach, spacing, span, strict=True)
    ]
    estimators = {axis: _estimator(record, axis, n) for axis, n in enumerate(lags) if n}
    count = int(np.clip(2e7 // record.values.size, 40, 200))
    made = [[f(x) for f in estimators.values()] for x in surrogates(model, record, error, count)]
    variance = fitted_covariance(model, record, error, 0, 0)
    panels = len(estimators) + 2
    columns = 2 if panels == 4 else 3
    with styled_figure(3 * columns, 2.9 * math.ceil(panels / columns)) as figure:
        axes = [
            figure.add_subplot(math.ceil(panels / columns), columns, i + 1) for i in range(panels)
        ]
        for i, (axis, estimate) in enumerate(estimators.items()):
            n, unit = np.arange(lags[axis] + 1), record.spread**2 / variance
            sites = tuple(n * (axis == k) for k in range(1, len(spacing))) if axis else 0
            law = fitted_covariance(model, record, error, sites, 0 if axis else n) / variance
            band = np.quantile([one[i] * unit for one in made], [0.025, 0.975], axis=0)
            x = n * spacing[axis]
            axes[i].fill_between(
                x, *band, color=COLOURS[0], alpha=0.2, lw=0, label="95 % by chance"
            )
            axes[i].plot(x, np.ravel(law), color=COLOURS[0], label="model")
            axes[i].plot(x, estimate(record.values) * unit, ".", color=COLOURS[1], label="data")
            where = f"distance along axis {axis}" if axis else "lag in time"
            axes[i].set(xlabel=where, ylabel="covariance / model's variance")
        axes[0].legend(loc="upper right")
        _residuals(axes[-2], axes[-1], residuals, record.grid is not None)
        figure.draw_without_rendering()  # the ticks take our style only if they are made here
    return figure


def _residuals(left: Any, right: Any, residuals: Array, is_field: bool) -> None:
    white = residuals.T[np.isfinite(residuals.T)]
    if is_field:
        flat = residuals.reshape(len(residuals), -1)
        left.imshow(
            flat,
            aspect="auto",
            origin="lower",
            cmap="RdBu_r",
            vmin=-3,
            vmax=3,
            interpolation="nearest",
        )
        left.set(xlabel="site", ylabel="frame", title="residuals")
    else:
        left.plot(white, ".", markersize=2, color=COLOURS[1], rasterized=True)
        left.set(xlabel="value number", ylabel="residual")
    z = np.linspace(-1, 1, 201) * max(4, np.abs(white).max())
    right.hist(white, z[::5], density=True, color=COLOURS[1], alpha=0.6)
    right.plot(z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi), color=COLOURS[0])
    right.set(xlabel="residual", ylabel="probability density")
