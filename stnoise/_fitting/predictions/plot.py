"""The picture of a fit."""

import math
from typing import Any

import numpy as np

from stnoise._canvas import COLOURS, styled_figure
from stnoise._checks import Array
from stnoise._fitting.predictions.base import Curve, Plane, Prediction

MODEL_COLOUR, DATA_COLOUR = COLOURS[:2]
GAP_COLOUR = "0.8"
CONTOURS = 0.2, 0.4, 0.6, 0.8  # of the model's correlation in a plane
PANEL_INCHES = 3.0, 2.9
# The band comes from as many surrogates as have this many values together, which takes about a
# second. With fewer than 40, no surrogate would be expected beyond each edge of the band.
SURROGATE_VALUES, FEWEST_SURROGATES, MOST_SURROGATES = 2e7, 40, 200
BAND = 0.025, 0.975  # its edges, as quantiles


def plot(prediction: Prediction, values: Array, residuals: Array) -> Any:
    """A panel for the covariance along each axis, and two for the residuals.

    A field also gets the plane of time and each axis and, unless it is a line, a residual frame.
    """
    curves = prediction.curves()
    count = int(np.clip(SURROGATE_VALUES // values.size, FEWEST_SURROGATES, MOST_SURROGATES))
    by_chance: list[list[Array]] = [[] for _ in curves]
    for surrogate in prediction.surrogates(count):
        for curve, estimates in zip(curves, by_chance, strict=True):
            estimates.append(curve.estimate(surrogate))

    planes = prediction.planes()
    has_map = len(planes) > 1
    panels = len(curves) + 2 + len(planes) + has_map
    columns = 2 if panels == 4 else 3
    rows, (width, height) = math.ceil(panels / columns), PANEL_INCHES
    with styled_figure(width * columns, height * rows) as figure:
        axes = iter([figure.add_subplot(rows, columns, number + 1) for number in range(panels)])
        covariance_axes = [next(axes) for _ in curves]
        for ax, curve, estimates in zip(covariance_axes, curves, by_chance, strict=True):
            _draw_covariance(ax, curve, curve.estimate(values), estimates)
        covariance_axes[0].legend(loc="upper right")
        _draw_residuals(next(axes), residuals)
        _draw_histogram(next(axes), residuals[np.isfinite(residuals)])
        for plane in planes:
            _draw_plane(next(axes), plane)
        if has_map:
            _draw_residual_frame(next(axes), residuals)
        figure.draw_without_rendering()  # the ticks take our style only if they are made here
    return figure


def _draw_covariance(ax: Any, curve: Curve, measured: Array, by_chance: list[Array]) -> None:
    variance = curve.expected[0]
    if by_chance:
        low, high = np.quantile(by_chance, BAND, axis=0) / variance
        ax.fill_between(
            curve.lags, low, high, color=MODEL_COLOUR, alpha=0.2, lw=0, label="95 % by chance"
        )
    ax.plot(curve.lags, curve.expected / variance, color=MODEL_COLOUR, label="model")
    ax.plot(curve.lags, measured / variance, ".", color=DATA_COLOUR, label="data")
    ax.set(xlabel=curve.label, ylabel="covariance / model's variance")


def _draw_residuals(ax: Any, residuals: Array) -> None:
    if residuals.ndim == 1:
        ax.plot(residuals, ".", markersize=2, color=DATA_COLOUR, rasterized=True)
        ax.set(xlabel="value number", ylabel="residual")
        return
    by_site = residuals.reshape(len(residuals), -1)
    _draw_map(ax, by_site)
    ax.set(xlabel="site", ylabel="frame", title="residuals")


def _draw_residual_frame(ax: Any, residuals: Array) -> None:
    """The fullest frame, or of a volume its fullest slice; among equals, the most central."""
    long_axes = [axis for axis in range(1, residuals.ndim) if residuals.shape[axis] > 1][-2:]
    maps = np.moveaxis(residuals, long_axes, [-2, -1])
    counts = np.isfinite(maps).sum(axis=(-2, -1))
    fullest = np.argwhere(counts == counts.max())
    chosen = fullest[np.argmin(np.abs(fullest - np.array(counts.shape) / 2).sum(axis=1))]
    _draw_map(ax, maps[tuple(chosen)])
    up, across = (f"site along axis {axis}" for axis in long_axes)
    ax.set(xlabel=across, ylabel=up, title=f"residuals of frame {chosen[0]}")


def _draw_map(ax: Any, residuals: Array) -> None:
    colours = {"cmap": "RdBu_r", "vmin": -3, "vmax": 3}
    ax.imshow(residuals, aspect="auto", origin="lower", interpolation="nearest", **colours)
    ax.set_facecolor(GAP_COLOUR)


def _draw_plane(ax: Any, plane: Plane) -> None:
    """A drift tilts the ridge of this picture."""
    lags = plane.lags, plane.times
    picture = ax.pcolormesh(*lags, plane.measured, cmap="Oranges", vmin=0, vmax=1, rasterized=True)
    ax.contour(*lags, plane.expected, levels=CONTOURS, colors=MODEL_COLOUR, linewidths=1)
    ax.set(xlabel=plane.label, ylabel="lag in time", title="data, and the model's lines")
    ax.set_facecolor(GAP_COLOUR)
    bar = ax.figure.colorbar(picture, cax=ax.inset_axes([1.03, 0, 0.05, 1]), label="correlation")
    bar.ax.hlines(CONTOURS, 0, 1, colors=MODEL_COLOUR, linewidths=1)


def _draw_histogram(ax: Any, residuals: Array) -> None:
    z = np.linspace(-1, 1, 201) * max(4, np.abs(residuals).max())
    ax.hist(residuals, bins=z[::5], density=True, color=DATA_COLOUR, alpha=0.6)
    ax.plot(z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi), color=MODEL_COLOUR)
    ax.set(xlabel="residual", ylabel="probability density")
