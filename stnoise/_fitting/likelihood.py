"""Stage 2 of a fit: what the later stages may assume of any likelihood. `choice` picks one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import ClassVar, NamedTuple

from stnoise._checks import Array
from stnoise._fitting.data.record import Record
from stnoise._fitting.parameters import ERROR_RATIO, FLAT, Parameter, Point

Z_95 = 1.96  # standard errors on each side of a 95 % range


class Profile(NamedTuple):
    """The best mean and std at one point, and the log-likelihood with them.

    All are in the units of the record's values.
    """

    log_likelihood: float
    mean: float
    std: float
    mean_variance: float  # of the estimated mean, if the point were known; pairs give NaN


# What a likelihood returns where rounding defeats it. It is finite, so that a search can retreat.
IMPOSSIBLE = Profile(-1e300, 0.0, 1.0, 1.0)


class Test(NamedTuple):
    """A test of whether the model fits."""

    p: float
    finding: str  # what is wrong, if p is small
    advice: str = "The standard errors assume that it fits, so do not rely on them."


class Examination(NamedTuple):
    """What a likelihood says of the data at its peak."""

    residuals: Array  # arranged like the record's values; standard normals, if the model fits
    test: Test  # of whether the model fits
    # The standard errors, by label, with "std", "mean" and a fitted "error". An exact likelihood
    # leaves this None, since they follow from its curvature.
    scatter: dict[str, float] | None = None
    # The labels whose errors hold even if a scale exceeds the data's extent.
    standing_alone: Collection[str] = ()


class Likelihood(ABC):
    """The probability of one record, as a function of named parameters."""

    approximation: ClassVar[str] = ""  # its name in a summary, unless the likelihood is exact
    is_slow: ClassVar[bool] = False  # whether its search needs a progress bar

    def __init__(self, record: Record, parameters: Sequence[Parameter]) -> None:
        """``parameters`` are the model's. The record adds one for a measurement error."""
        self.record = record
        self.parameters = [*parameters, *record.error_parameters()]

    @abstractmethod
    def profile(self, point: Point) -> Profile:
        """The search calls this at many points."""

    @abstractmethod
    def examine(self, point: Point) -> Examination:
        """This is called once, at the peak."""

    def whitened(self, point: Point) -> Array:
        """The data as standard normals that are as independent as this likelihood can make them."""
        return self.examine(point).residuals

    def variance_of_sum(self, point: Point, weights: Array) -> float:
        """The model's variance of Σ weights × values, where the weights are 0 at each gap.

        Only an approximate likelihood needs this. Its own gains are no test of a pattern.
        """
        raise NotImplementedError

    def gaussian_profile(
        self, point: Point, *, count: float, squares: float, log_determinant: float
    ) -> tuple[float, float]:
        """The log-likelihood and the variance of ``count`` Gaussian numbers x.

        With C their covariance matrix at a std of 1, ``squares`` is xᵀC⁻¹x, and
        ``log_determinant`` is that of C.
        """
        if self.record.known_error:
            variance = (self.record.known_error / point[ERROR_RATIO]) ** 2
        else:
            variance = max(squares / count, 1e-300)  # the most likely one
        total = count * math.log(2 * math.pi * variance) + squares / variance + log_determinant
        return -float(total) / 2, variance


def longer_side(stderr_of_log: float) -> float:
    """The relative error that covers a 95 % range in a logarithm, which reaches further up."""
    return math.expm1(Z_95 * min(stderr_of_log, FLAT)) / Z_95


def stderr_of_error(error: float, stderr_of_square: float) -> float:
    """The standard error of a fitted measurement error.

    Likelihoods are smooth in its square. So near 0 the 95 % range of the error itself is lopsided,
    and the result covers the longer side.
    """
    reach = Z_95 * stderr_of_square
    high = math.sqrt(error**2 + reach)
    # If the data allow no error at all, the range must reach a little beyond 0.
    low = math.sqrt(error**2 - reach) if reach < error**2 else -0.01 * error
    return max(error - low, high - error) / Z_95
