"""Testing whether a fit's residuals are independent and Gaussian."""

import itertools
import math

import numpy as np
from scipy import fft
from scipy.special import chdtrc

from stnoise._checks import Array


def whiteness(residuals: Array) -> tuple[float, str]:
    """A p-value for both tests together, and what the worse one found."""
    white = residuals - residuals.mean()
    white /= math.sqrt(np.mean(white * white)) or 1.0
    tests = [(_uncorrelated(white), "still correlated")]
    if white.size >= 20:
        tests.append((_gaussian(white.ravel()), "not Gaussian"))
    p, finding = min(tests)
    # Šidák's allowance for picking the worse of two tests, which are independent under the model.
    return p * (2 - p) if len(tests) == 2 else p, finding


def _uncorrelated(white: Array) -> float:
    """A portmanteau test over a window of lags in time and space, which wrap around.

    No degrees of freedom are taken off for the fitted scales. A long tau uses up almost none
    within the window, and counting one would then raise false alarms.
    """
    n = white.size
    reach = {1: 24, 2: 4, 3: 2, 4: 1}[white.ndim]
    spans = [min(reach, max(size // 4, size > 2)) for size in white.shape]
    window = itertools.product(*(range(-span, span + 1) for span in spans))
    lags = np.array([lag for lag in window if lag > (0,) * white.ndim])
    waves = fft.rfftn(white)
    correlation = fft.irfftn(waves.real**2 + waves.imag**2, white.shape)[tuple(lags.T)] / n
    return float(chdtrc(len(lags), n * np.sum((correlation + 1 / (n - 1)) ** 2)))


def _gaussian(white: Array) -> float:
    """D'Agostino and Pearson's test of skewness and kurtosis."""
    from scipy.stats import normaltest

    return float(normaltest(white).pvalue) if white.any() else 0.0
