"""A fitted OU process at the times of a series."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._engine.bases import Basis
from stnoise._engine.modes import Modes
from stnoise._fitting.data.series import Series
from stnoise._fitting.exact.chains import SeriesChain
from stnoise._fitting.family import Fittable
from stnoise._fitting.predictions.base import (
    Curve,
    Plane,
    covariance_estimator,
    last_lag,
    surrogate_rng,
)
from stnoise._stream.covariance import read_table

# The even grid for a curve has at most so many places for each value, or this many in all.
PLACES_PER_VALUE, FEW_PLACES = 20, 100_000


class SeriesPrediction:
    """See `Prediction`. A step is the series' usual interval."""

    def __init__(self, series: Series, model: Fittable, std: float, error: float) -> None:
        self._series, self._tau, self._std, self._error = series, model.tau, std, error
        self._dt = series.step * series.usual_interval

    def covariance(self, sites: Any, steps: Any) -> Array:
        exposure = self._series.step * self._series.exposure
        process = Modes(
            Basis(()),
            rate=1 / self._tau,
            std=self._std,
            dt=exposure or self._dt,
            offset=0.0,
            average=exposure > 0,
        )
        covariance = read_table(process, (), sites, steps)
        lags = np.abs(np.asarray(steps))
        if exposure:  # that was for means that touch, but these may have pauses between them
            pause = np.maximum(lags * self._dt - exposure, 0)
            later = read_table(process, (), sites=0, steps=1) * np.exp(-pause / self._tau)
            covariance = np.where(lags == 0, covariance, later)
        return (covariance + self._error**2 * (lags == 0))[()]

    def correlation_time(self) -> float:
        return self._tau

    def surrogates(self, count: int) -> Iterator[Array]:
        rng = surrogate_rng(self._series.values)
        factors = SeriesChain(self._series).bands(self._tau, self._error / self._std).factorised()
        for _ in range(count):
            yield self._std * factors.colour(rng.standard_normal(self._series.count))

    def planes(self) -> list[Plane]:
        return []

    def curves(self) -> list[Curve]:
        """Each value goes to the nearest place of an even grid."""
        series = self._series
        intervals = series.intervals / series.usual_interval
        last = last_lag(self._tau / self._dt, _longest_series(intervals) + 1)

        # Long pauses and many short series would make that grid mostly empty. A coarser one then
        # keeps its size in proportion to the data.
        stride, most = 1, max(PLACES_PER_VALUE * series.count, FEW_PLACES)
        while (places := _places(intervals / stride, last // stride))[-1] > most:
            stride *= 2

        present = np.ones(series.count, bool)
        estimate = covariance_estimator(
            present, 0, last // stride, on_grid=lambda values: np.bincount(places, values)
        )
        steps = stride * np.arange(last // stride + 1)
        return [Curve("lag in time", self._dt * steps, self.covariance(0, steps), estimate)]


def _longest_series(intervals: Array) -> float:
    """The time from the first to the last value of the longest series."""
    starts_anew = np.isinf(intervals)
    series_number = np.cumsum(starts_anew)
    return float(np.bincount(series_number, np.where(starts_anew, 0, intervals)).max())


def _places(intervals: Array, last: int) -> Array:
    """Each value's place on an even grid. A pause longer than every lag shown is cut short."""
    shortened = np.minimum(intervals, last + 2)
    return np.rint(np.cumsum(np.append(0, shortened))).astype(int)
