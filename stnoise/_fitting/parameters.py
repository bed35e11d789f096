"""What the fitter needs: parameters, and a likelihood of them.

The mean and the amplitude have closed forms, so only the others, the scales, are searched.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from stnoise._checks import Array
from stnoise._grid import Grid

FAR = 1e6  # the upper bound lies about this far beyond any likely value


class Scale(NamedTuple):
    """A positive parameter. A likelihood gets it as a multiple of ``unit``."""

    name: str
    unit: float
    bounds: tuple[float, float]  # of the search, in units
    extent: float  # the largest value that the data span, in units
    words: tuple[str, str] = ("unit", "range")  # what a warning calls the unit and the extent
    doubt: str = ""  # why the data may call for a value near 0, if not for lack of correlation


class Record(NamedTuple):
    """The data are ``centre + spread * values``. A series keeps no gaps, and a field has NaN."""

    values: Array
    centre: float
    spread: float
    intervals: Array  # between a series' values in units of tau's scale; infinite between series
    scales: list[Scale]  # one called "error" is the measurement error over the model's std
    notes: tuple[str, ...] = ()  # warnings
    errors: Any = 0.0  # the measurement error over spread: one, one for each value, or "fit"
    window: float = 0.0  # over which a value is a mean, in the same units as the intervals
    grid: Grid | None = None
    present: Array | None = None  # for series: where in the user's array the values stood

    @property
    def measured(self) -> bool:
        return self.scales[-1].name == "error"

    @property
    def known_error(self) -> float | None:
        """The root mean square of the errors; None if it is to be fitted."""
        return None if isinstance(self.errors, str) else float(np.sqrt(np.mean(self.errors**2)))


class Profile(NamedTuple):
    """The best mean and amplitude for given scales, and the log-likelihood there."""

    log_likelihood: float
    mean: float
    amplitude: float  # the model's std
    mean_variance: float  # of the estimated mean, were the scales known


class Likelihood(Protocol):
    tolerance: float  # to which the search takes the scales' logarithms

    @property
    def profile(self) -> Callable[..., Profile]:
        """The function from the scales to their profile."""

    def residuals(self, mean: float, *scales: float) -> Array:
        """Numbers that the model makes independent, with its std, laid out as the values."""
