"""Sums of products at each lag, by FFT, and the sample autocovariance that they give."""

from __future__ import annotations  # keeps the signature short in help()

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from stnoise._arrays import real_array
from stnoise._checks import Array, warn_user, whole
from stnoise._fitting.data.labels import uneven_index, with_absent_rows
from stnoise._machine import fits_in_memory


def lag_sums(x: Array, axes: Sequence[int], sizes: Sequence[int], pooled: bool = False) -> Array:
    """Σᵢ x[i] x[i + lag] for every lag along these axes. Negative lags are at the far end.

    The axes are first filled up with zeros to ``sizes``, and the lags wrap around at those. With
    ``pooled``, the sums also run over all the other axes, which are left with the length 1.
    """
    waves = fft.rfftn(x, sizes, axes)
    power = waves.real**2 + waves.imag**2
    if pooled:
        others = tuple(axis for axis in range(x.ndim) if axis not in axes)
        power = power.sum(axis=others, keepdims=True)
    return fft.irfftn(power, sizes, axes)


def unwrapped_size(length: int, max_lag: int) -> int:
    """A size for `lag_sums` at which no lag up to ``max_lag`` wraps around."""
    return fft.next_fast_len(length + max_lag, real=True)


def autocovariance(
    data: ArrayLike,
    max_lag: int,
    *,
    axis: int = 0,
    mean: ArrayLike | None = None,
    periodic: bool = False,
    adjusted: bool = False,
) -> Array:
    """The sample autocovariance Σᵢ (xᵢ − mean)(xᵢ₊ₗ − mean) / n at each lag l, by FFT.

    Parameters
    ----------
    data
        Real numbers. NaN and masked values are gaps, which keep their place. So are the rows that
        an otherwise even index skips.
    max_lag
        The longest lag, counted in values. It must be below the series' length, unless
        ``periodic`` is true.
    axis
        The axis of ``data`` along which each series runs.
    mean
        The known mean, which broadcasts against ``data``. None subtracts each series' own mean.
        That lowers the result, much so for a short series: pass the true mean of a simulation.
    periodic
        If True, the lags wrap around, as on a ring.
    adjusted
        If True, divide each lag by its number of pairs, in place of the number of values present.
        A lag without pairs is then NaN, as is a series without values.

    Returns
    -------
    ndarray
        The shape of ``data``, except that ``axis`` holds the lags 0 to ``max_lag``.

    Examples
    --------
    >>> sn.autocovariance([1, 2, 3, 4], 3).round(4)
    array([ 1.25  ,  0.3125, -0.375 , -0.5625])
    """
    values, max_lag = real_array("data", data), whole("max_lag", max_lag)
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"data must hold at least one series, but its shape is {values.shape}")
    axis = np.lib.array_utils.normalize_axis_index(axis, values.ndim)
    if mean is not None:
        values = values - _known_mean(mean, values.shape)
    values = with_absent_rows(values, data, axis)
    n = values.shape[axis]
    for note in uneven_index(data, axis):
        warn_user(note)
    if max_lag >= n and not periodic:
        raise ValueError(f"max_lag must be below the series' length {n}, not {max_lag}")
    if np.isinf(values).any():
        raise ValueError("data holds infinite values; replace them by NaN to treat them as gaps")
    fits_in_memory(values.size // n * max_lag, "The result", "Lower max_lag.")
    size = n if periodic else unwrapped_size(n, max_lag)

    def sums_up_to_max_lag(x: Array) -> Array:
        return lag_sums(x, [axis], [size]).take(np.arange(max_lag + 1) % size, axis)

    present = ~np.isnan(values)
    count = present.sum(axis, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        if mean is None:
            for _ in range(2):  # the second pass removes what rounding left of a large offset
                values = values - np.nansum(values, axis, keepdims=True) / count
        if adjusted:
            count = np.rint(sums_up_to_max_lag(present.astype(float)))
        products = sums_up_to_max_lag(np.where(present, values, 0.0))  # a gap adds nothing
        return np.where(count > 0, products / count, np.nan)


def _known_mean(mean: ArrayLike, shape: tuple[int, ...]) -> Array:
    known = real_array("mean", mean)
    if not np.isfinite(known).all():
        raise ValueError("mean must be finite, or None to subtract each series' own mean")
    try:
        return np.broadcast_to(known, shape)
    except ValueError:
        raise ValueError(
            f"mean has shape {known.shape}, which does not broadcast to the data's {shape}"
        ) from None
