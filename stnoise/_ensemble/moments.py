"""Running means and spreads of what a statistic returns."""

from typing import Any

import numpy as np

from stnoise._arrays import number_array
from stnoise._checks import Array


class Moments:
    """The count, means and summed squared deviations of some members of an ensemble.

    There is one mean for each name in the dict that the statistic returns. If it returns a single
    array instead, that has the name None.
    """

    def __init__(self) -> None:
        self.count = 0
        self.mean: dict[Any, Array] = {}
        self.squares: dict[Any, Array] = {}
        self.samples: list[tuple[slice, dict[Any, Array]]] = []  # members, and their values
        self.without_rng: list[dict[Any, Array]] = []  # the means of groups that drew nothing

    def add(self, member: int, count: int, mean: dict[Any, Array], squares: dict[Any, Any]) -> None:
        """Merge in the moments of ``count`` more members, by Chan, Golub and LeVeque's update.

        ``member`` is the index of the first of them, for the error message. A name that is missing
        from ``squares`` has no spread.
        """
        if not self.count:
            self.mean = dict(mean)
            self.squares = {key: np.zeros(x.shape) for key, x in mean.items()}
        if _shapes(mean) != _shapes(self.mean):
            raise ValueError(
                f"member {member} returned the shape {_shapes(mean)}, but earlier ones "
                f"{_shapes(self.mean)}; the statistic must always return the same names and shapes"
            )
        share = count / (self.count + count)
        for key, old_mean in self.mean.items():
            shift = mean[key] - old_mean
            self.mean[key] = old_mean + share * shift
            # Add the spread within the new members, and that between their mean and the old one.
            self.squares[key] += squares.get(key, 0.0) + self.count * share * np.abs(shift) ** 2
        self.count += count


def summed(samples: dict[Any, Array]) -> tuple[dict[Any, Array], dict[Any, Any]]:
    """The means of samples with the members first, and their summed squared deviations."""
    mean = {key: np.asarray(x.mean(axis=0)) for key, x in samples.items()}
    squares = {key: np.sum(np.abs(x - mean[key]) ** 2, axis=0) for key, x in samples.items()}
    return mean, squares


def as_returned(named: dict[Any, Any]) -> Any:
    """The values in the form that the statistic returned: a dict, or a single one without it."""
    return named[None] if list(named) == [None] else named


def _shapes(named: dict[Any, Array]) -> Any:
    return as_returned({key: x.shape for key, x in named.items()})


def numbers(value: Any) -> Array:
    """A statistic's result as a new array. A masked value becomes NaN, and so does its mean."""
    if value is None or isinstance(value, str | bytes):
        raise TypeError(f"the statistic must return an array or a dict of arrays, not {value!r}")
    # Copied, since the statistic may write its next result into the same array.
    return number_array("the statistic's result", value).copy()
