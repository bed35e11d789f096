"""Running means and spreads of what a statistic returns."""

from typing import Any

import numpy as np

from stnoise._arrays import number_array
from stnoise._checks import Array


class Moments:
    """A count, means and summed squared deviations, by name. A lone array has the name None."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: dict[Any, Array] = {}
        self.squares: dict[Any, Array] = {}
        self.samples: list[tuple[slice, dict[Any, Array]]] = []  # members, and their values

    def add(self, member: int, count: int, mean: dict[Any, Array], squares: dict[Any, Any]) -> None:
        """Merge in a group of members (Chan, Golub and LeVeque), which starts at ``member``."""
        if not self.count:
            self.mean = dict(mean)
            self.squares = {key: np.zeros(x.shape) for key, x in mean.items()}
        if _shapes(mean) != _shapes(self.mean):
            raise ValueError(
                f"member {member} returned the shape {_shapes(mean)}, but earlier ones "
                f"{_shapes(self.mean)}; the statistic must always return the same names and shapes"
            )
        share = count / (self.count + count)
        for key, old in self.mean.items():
            shift = mean[key] - old
            self.mean[key] = old + share * shift
            self.squares[key] += squares.get(key, 0.0) + self.count * share * np.abs(shift) ** 2
        self.count += count


def summed(samples: dict[Any, Array]) -> tuple[dict[Any, Array], dict[Any, Any]]:
    """The means of samples with the members first, and their summed squared deviations."""
    mean = {key: np.asarray(x.mean(axis=0)) for key, x in samples.items()}
    return mean, {key: np.sum(np.abs(x - mean[key]) ** 2, axis=0) for key, x in samples.items()}


def as_returned(named: dict[Any, Any]) -> Any:
    return named[None] if list(named) == [None] else named


def _shapes(named: dict[Any, Array]) -> Any:
    return as_returned({key: x.shape for key, x in named.items()})


def numbers(value: Any) -> Array:
    """A copy of what a statistic returned. A masked value is NaN, and so is then its mean."""
    if value is None or isinstance(value, str | bytes):
        raise TypeError(f"the statistic must return an array or a dict of arrays, not {value!r}")
    return number_array("the statistic's result", value).copy()
