"""What the later stages may assume of any data: a `Record`."""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._fitting.parameters import ERROR_RATIO, FittedError, Parameter

LEAST_SIGNAL = 0.1  # the share of the data's variance that a first guess leaves to the model
# The search for a known error's ratio to std stays within these multiples of its first guess.
ERROR_RATIO_BOUNDS = 1e-4, 1e3


class Errors(NamedTuple):
    """The measurement errors, in the units of a record's values."""

    known: Array | float = 0.0  # one standard deviation, or one for each value that is present
    to_fit: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """The user's data are ``centre + half_range * values``.

    The values lie between -1 and 1, so that no sum of their squares can overflow or lose its digits
    to a large offset.
    """

    values: Array
    centre: float
    half_range: float
    errors: Errors
    notes: tuple[str, ...]  # warnings about the data's labels, which the values no longer show

    @functools.cached_property
    def count(self) -> int:
        """The number of values that are present."""
        return self.values.size - int(np.count_nonzero(np.isnan(self.values)))

    @functools.cached_property
    def known_error(self) -> float:
        """The root mean square of the given errors; 0 if there are none."""
        return math.sqrt(np.mean(np.square(self.errors.known)))

    @property
    def has_errors(self) -> bool:
        return self.errors.to_fit or self.known_error > 0

    def error_parameters(self) -> list[Parameter]:
        """What a measurement error adds to the search.

        The ratio of the error to the std is needed also if the error is known: it then gives std.
        """
        if self.errors.to_fit:
            return [FittedError()]
        if not self.known_error:
            return []
        total = float(np.nanvar(self.values))
        signal = max(total - self.known_error**2, LEAST_SIGNAL * total)
        typical = self.known_error / math.sqrt(signal)
        low, high = ERROR_RATIO_BOUNDS
        return [Parameter(ERROR_RATIO, (low * typical, high * typical), (typical,), unit=typical)]

    def laid_out(self, like_values: Array) -> Array:
        """An array that is arranged like `values`, rearranged like the user's data."""
        return like_values


def standardised(data: Array) -> tuple[Array, float, float]:
    """The values, centre and half range of a `Record`."""
    low, high = float(np.nanmin(data)), float(np.nanmax(data))
    if math.isinf(low) or math.isinf(high):
        raise ValueError("data holds infinite values; remove them (NaN marks a gap)")
    if low == high:
        raise ValueError(f"data is constant (every value is {low:g}), so there is no noise to fit")
    # Each is halved first, so as not to overflow.
    centre, half_range = low / 2 + high / 2, high / 2 - low / 2
    return (data - centre) / half_range, centre, half_range


def wants_fitted_error(error: Any) -> bool:
    """Whether the argument ``error`` is the word "fit". Any other text is refused."""
    if isinstance(error, str) and error != "fit":
        raise ValueError(f"error must be a number, one for each value, or 'fit', not {error!r}")
    return isinstance(error, str)


def error_for_each_value(error: Any, shape: tuple[int, ...]) -> Array:
    """The given errors in the data's shape. Errors along the first axis alone serve all columns."""
    errors = real_array("error", error)
    if errors.shape != shape[: errors.ndim]:
        raise ValueError(f"error has shape {errors.shape}; give one number, or the data's {shape}")
    missing_axes = (1,) * (len(shape) - errors.ndim)
    return np.broadcast_to(errors.reshape(errors.shape + missing_axes), shape)


def known_errors(sizes: Array, half_range: float) -> Errors:
    """From the errors of the values that are present, in the user's units."""
    if not (np.isfinite(sizes).all() and sizes.min() >= 0):
        raise ValueError("error must be finite and not negative, wherever the data have a value")
    if sizes.min() == sizes.max():  # equal errors allow quicker likelihoods
        return Errors(float(sizes.flat[0]) / half_range)
    return Errors(sizes / half_range)
