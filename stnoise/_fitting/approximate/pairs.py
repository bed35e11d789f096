"""Sums over all pairs of a field's values that lie a given lag apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array

Lag = tuple[int, ...]  # in frames, and then in sites along each axis


class PairSums(NamedTuple):
    """For pairs (x, y) of deviations from the mean. Each has an entry for each slice."""

    number: Array  # of pairs
    differences: Array  # Σ (x - y)²
    sums: Array  # Σ (x + y)²

    def correlation(self) -> float:
        """Over all slices; 0 without pairs. It never leaves the range from -1 to 1."""
        sums, differences = np.sum(self.sums), np.sum(self.differences)
        return float((sums - differences) / (sums + differences)) if sums + differences > 0 else 0.0


class Pairs:
    """The pairs within an array whose axes are (frame, *grid.shape), with NaN for gaps.

    No pair wraps around the edges. On a periodic grid that leaves out a few, which costs little.
    """

    def __init__(self, values: Array) -> None:
        self.shape = values.shape
        is_present = ~np.isnan(values)
        self.present = is_present.astype(float)
        self.deviations = np.where(is_present, values - values[is_present].mean(), 0.0)
        self.squares = self.deviations**2

    def at(self, lag: Lag, along: int = 0) -> PairSums:
        """The sums for each slice across the axis ``along``. A pair counts where it starts."""
        first, second = overlap(self.shape, lag)
        axes = list(range(len(self.shape)))

        def sum_of_products(one: Array, other: Array) -> Array:
            by_slice = np.zeros(self.shape[along])
            by_slice[first[along]] = np.einsum(one[first], axes, other[second], axes, [along])
            return by_slice

        products = sum_of_products(self.deviations, self.deviations)
        squares = sum_of_products(self.squares, self.present)
        squares += sum_of_products(self.present, self.squares)
        count = sum_of_products(self.present, self.present)
        return PairSums(count, np.maximum(squares - 2 * products, 0), squares + 2 * products)

    def count(self, lag: Lag) -> float:
        first, second = overlap(self.shape, lag)
        axes = list(range(len(self.shape)))
        return float(np.einsum(self.present[first], axes, self.present[second], axes, []))

    def sum_by_slice(self, along: int) -> Array:
        """The sum of the deviations in each slice across an axis."""
        return np.einsum(self.deviations, range(len(self.shape)), [along])


def along_axis(axis: int, length: int, axes: int) -> Lag:
    """The lag of this length along one of the data's axes."""
    return tuple(length if each == axis else 0 for each in range(axes))


def overlap(shape: Sequence[int], lag: Lag) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Where the pairs start, and where they end."""
    first, second = [], []
    for size, shift in zip(shape, lag, strict=True):
        length, start = max(size - abs(shift), 0), max(-shift, 0)
        first.append(slice(start, start + length))
        second.append(slice(start + shift, start + shift + length))
    return tuple(first), tuple(second)
