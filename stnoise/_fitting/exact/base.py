"""What the exact likelihoods share."""

import math
from abc import abstractmethod

from stnoise._checks import Array
from stnoise._fitting.exact.whiteness import whiteness
from stnoise._fitting.likelihood import Examination, Likelihood, Profile
from stnoise._fitting.parameters import Point

# Subtracting the mean's share from a sum of squares leaves nothing but rounding if the data lie on
# the model's own curve. Keep this share of the sum, so that its logarithm stays finite.
LEAST_SHARE = 1e-30


class ExactLikelihood(Likelihood):
    """A Gaussian likelihood. Its whitened residuals test the model."""

    @abstractmethod
    def innovations(self, point: Point, mean: float) -> Array:
        """Numbers that the model makes independent, with its std, arranged like the values."""

    @abstractmethod
    def least_variance(self, point: Point) -> float:
        """The smallest variance of an innovation before it is scaled, at a std of 1."""

    def whitened(self, point: Point) -> Array:
        best = self.profile(point)
        return self.innovations(point, best.mean) / best.std

    def examine(self, point: Point) -> Examination:
        residuals = self.whitened(point)
        return Examination(residuals, whiteness(residuals))

    def profile_from_sums(
        self, point: Point, *, squares: float, overlap: float, weight: float, log_determinant: float
    ) -> Profile:
        """Fit the mean by generalised least squares.

        With the values y, a field 1 that is one everywhere, and the covariance matrix C at a std of
        1, the sums are ``squares`` = yᵀC⁻¹y, ``overlap`` = 1ᵀC⁻¹y and ``weight`` = 1ᵀC⁻¹1.
        """
        about_mean = max(squares - overlap**2 / weight, LEAST_SHARE * squares)
        log_likelihood, variance = self.gaussian_profile(
            point, count=self.record.count, squares=about_mean, log_determinant=log_determinant
        )
        return Profile(log_likelihood, overlap / weight, math.sqrt(variance), variance / weight)
