"""The power of each Fourier amplitude of data with gaps, and its exact expectation."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from stnoise._checks import Array
from stnoise._fitting.data.lags import lag_sums

WEAKEST_POWER = 1e-12  # of the variance; below this an expected power is mostly rounding
FORGOTTEN = 1e-16  # a correlation that adds nothing to the expected power


class Periodogram:
    """The power of each Fourier amplitude of data with given gaps, and its expectation."""

    def __init__(self, values: Array) -> None:
        self.present, self.shape = ~np.isnan(values), values.shape
        self.count = int(self.present.sum())
        self._pairs = np.rint(_weighted_pairs(self.present.astype(float)))
        self.power = self.power_of(values)

        # rfftn keeps half of the amplitudes. Each stands for its mirror image too, except in the
        # planes that hold both.
        self.weights = np.ones(self.power.shape)
        self.weights[..., 0] = 0.5
        if self.shape[-1] % 2 == 0:
            self.weights[..., -1] = 0.5
        self.weights.flat[0] = 0  # subtracting the mean has removed it

    def amplitudes(self, values: Array) -> Array:
        return fft.rfftn(np.nan_to_num(values - np.nanmean(values))) / math.sqrt(self.count)

    def power_of(self, values: Array) -> Array:
        amplitudes = self.amplitudes(values)
        return amplitudes.real**2 + amplitudes.imag**2

    def expected(self, correlations: Array) -> Array:
        """The expected power at a variance of 1, from a `correlation_table`."""
        return np.maximum(_transformed(self._pairs, correlations) / self.count, WEAKEST_POWER)


def variance_of_weighted_sum(weights: Array, correlations: Array) -> float:
    """The sum is the amplitude at frequency 0 of data that are seen through these weights."""
    return float(_transformed(_weighted_pairs(weights), correlations).flat[0])


def _weighted_pairs(weights: Array) -> Array:
    """The sum over the pairs of places at each lag, of the product of their weights.

    The pairs at a negative lag in time are those at the opposite lag, so only lags >= 0 are kept,
    and they count twice.
    """
    doubled = [2 * size for size in weights.shape]
    pairs = lag_sums(weights, range(weights.ndim), doubled)[: len(weights)]
    pairs[1:] *= 2
    return pairs


def _transformed(pairs: Array, correlations: Array) -> Array:
    """The Fourier transform of the correlation times the pairs.

    To the FFT the lags l and l - n look alike, so the negative lags in space are added onto the
    positive ones.
    """
    sizes = [doubled // 2 for doubled in pairs.shape[1:]]
    is_even = correlations.shape[1:] != pairs.shape[1:]  # with a drift, both signs are listed
    if is_even:  # in a long record most lags in time have no correlation left, and are skipped
        at_same_site = correlations.reshape(len(pairs), -1)[:, 0]
        correlations = correlations[: 1 + np.flatnonzero(at_same_site > FORGOTTEN).max(initial=0)]
    in_time = slice(len(correlations))

    folded = np.zeros((len(correlations), *sizes))
    # Take each quadrant of the lags in space.
    for sides in itertools.product(*(_sides(size, is_even) for size in sizes)):
        their_correlations = correlations[in_time, *(side.in_correlations for side in sides)]
        their_pairs = pairs[in_time, *(side.in_pairs for side in sides)]
        folded[:, *(side.in_folded for side in sides)] += their_correlations * their_pairs
    in_space = fft.rfftn(folded, axes=range(1, folded.ndim))
    return fft.fft(in_space, len(pairs), axis=0).real


class _Side(NamedTuple):
    """Where the lags of one sign along one axis stand in three arrays."""

    in_correlations: slice
    in_pairs: slice
    in_folded: slice


def _sides(size: int, is_even: bool) -> tuple[_Side, _Side]:
    positive = _Side(slice(size), slice(size), slice(None))
    # If the correlation is even, the lags 1 - n to -1 have that of the lags n - 1 down to 1.
    mirrored, own = slice(None, 0, -1), slice(size + 1, None)
    negative = _Side(mirrored if is_even else own, own, slice(1, None))
    return positive, negative
