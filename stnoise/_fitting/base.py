"""What the fitter needs: parameters, and a likelihood of them.

The mean and the amplitude have closed forms, so only the others, the scales, are searched.
"""

from typing import NamedTuple, Protocol

from stnoise._checks import Array

FAR = 1e6  # the upper bound lies about this far beyond any likely value


class Scale(NamedTuple):
    """A positive parameter. A likelihood gets it as a multiple of ``unit``."""

    name: str
    unit: float
    bounds: tuple[float, float]  # of the search, in units
    extent: float  # the largest value that the data span, in units
    words: tuple[str, str] = ("unit", "range")  # what a warning calls the unit and the extent
    doubt: str = ""  # why the data may call for a value near 0, if not for lack of correlation


class Profile(NamedTuple):
    """The best mean and amplitude for given scales, and the log-likelihood there."""

    log_likelihood: float
    mean: float
    amplitude: float
    mean_variance: float  # of the estimated mean, were the scales known


class Likelihood(Protocol):
    def profile(self, *scales: float) -> Profile: ...

    def variance(self, *scales: float) -> float:
        """The square of the model's ``std`` at unit amplitude."""

    def residuals(self, mean: float, *scales: float) -> Array:
        """Numbers that the model makes independent and of equal variance, laid out as the data."""
