"""What a result needs of its model: covariances, surrogate data, and the curves of its picture."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.data.lags import lag_sums, unwrapped_size

SEED_VALUES = 1000  # so many of the data's first values make up the surrogates' seed
SCALES_SHOWN = 4  # a curve ends after so many tau or lam, where the correlation is 2 %
FEWEST_LAGS, MOST_LAGS = 8, 2000  # on a curve


class Curve(NamedTuple):
    """The covariance along one axis of the data."""

    label: str
    lags: Array  # in the user's units
    expected: Array  # by the model, with the measurement error at lag 0
    estimate: Callable[[Array], Array]  # from the record's values, or from a surrogate


class Plane(NamedTuple):
    """The covariance over the model's variance, against the lags in time and along one axis."""

    label: str
    lags: Array  # in space, with both signs; all lags are in the user's units
    times: Array
    expected: Array  # axes: time, lag
    measured: Array


class Prediction(Protocol):
    """A model with the gaps, errors and exposure of a record, in the units of its values."""

    def covariance(self, sites: Any, steps: Any) -> Array:
        """See `Fit.covariance`."""

    def correlation_time(self) -> float:
        """The time in which the model's correlation at a site falls to 1/e."""

    def surrogates(self, count: int) -> Iterator[Array]:
        """Data that follow the model about a mean of 0, arranged like the record's values.

        There are none if they would cost out of all proportion to the data.
        """

    def planes(self) -> list[Plane]:
        """One for each axis in space."""

    def curves(self) -> list[Curve]:
        """One for time, and one for each axis in space."""


def surrogate_rng(values: Array) -> np.random.Generator:
    """A generator that is seeded by the data, so that they always give the same errors and picture.

    With one seed for all, every fit of one shape would share the same luck, and its errors could
    be too small every time. Only the ups and downs count, which no choice of units changes.
    """
    first = values[~np.isnan(values)][:SEED_VALUES]
    return np.random.default_rng(np.packbits(np.diff(first) > 0).tolist())


def last_lag(scale: float, length: float) -> int:
    """Where a curve ends, for a scale and a length of the data that are both in steps."""
    wanted = min(max(SCALES_SHOWN * scale, FEWEST_LAGS), MOST_LAGS)
    return int(min(wanted, length // 2))  # longer lags have too few pairs


def covariance_estimator(
    present: Array, axis: int, last: int, on_grid: Callable[[Array], Array]
) -> Callable[[Array], Array]:
    """A function from values to their covariance at the lags 0 to ``last``, over all their pairs.

    ``on_grid`` puts values on an even grid that has zeros where there are none.
    """

    def sums(values: Array) -> Array:
        gridded = on_grid(values)
        size = unwrapped_size(gridded.shape[axis], last)
        return lag_sums(gridded, [axis], [size], pooled=True).ravel()[: last + 1]

    pairs = np.rint(sums(present.astype(float)))
    pairs[pairs <= 0] = np.nan

    def estimate(values: Array) -> Array:
        deviations = values - np.nanmean(values)
        covariance = sums(deviations) / pairs
        covariance[0] = np.nanmean(deviations**2)  # the grid may hold two values in one place
        return covariance

    return estimate


def covariance_at_lags(values: Array, last_step: int) -> Callable[[Sequence[Array]], Array]:
    """A function from lags to the data's covariance there, which is NaN where it has no pairs.

    It takes an array of lags for each axis of the data, and these broadcast. Those in time reach
    up to ``last_step``. Those in space get NaN beyond half of their axis.
    """
    longest = [last_step, *(sites // 2 for sites in values.shape[1:])]
    sizes = [unwrapped_size(n, last) for n, last in zip(values.shape, longest, strict=True)]

    def sums(x: Array) -> Array:
        return lag_sums(x, range(values.ndim), sizes)[: last_step + 1].copy()

    pairs = np.rint(sums((~np.isnan(values)).astype(float)))
    table = sums(np.nan_to_num(values - np.nanmean(values))) / np.where(pairs > 0, pairs, np.nan)

    def covariance(lags: Sequence[Array]) -> Array:
        found = table[tuple(lag % size for lag, size in zip(lags, sizes, strict=True))]
        for lag, last in zip(lags, longest, strict=True):
            found = np.where(np.abs(lag) <= last, found, np.nan)
        return found

    return covariance
