"""Testing whether a fit's residuals are independent and Gaussian."""

import itertools
import math

import numpy as np
from scipy.special import chdtrc

from stnoise._checks import Array
from stnoise._fitting.data.lags import lag_sums
from stnoise._fitting.likelihood import Test

# The longest lag that is tested, by the data's number of axes. That makes 24 to 62 lags in all:
# enough to catch most faults, and few enough that one fault is not drowned.
LONGEST_LAG = {1: 24, 2: 4, 3: 2, 4: 1}
FEWEST_FOR_SHAPE = 20  # values; with fewer, the test of the kurtosis is not valid


def whiteness(residuals: Array) -> Test:
    """Both tests together. Frames that are missing, and so NaN, are left out."""
    first_site = residuals.reshape(len(residuals), -1)[:, 0]
    white = residuals[~np.isnan(first_site)]
    white -= white.mean()
    white /= math.sqrt(np.mean(white * white)) or 1.0

    correlation = Test(_uncorrelated(white), "the whitened residuals are still correlated")
    if white.size < FEWEST_FOR_SHAPE:
        return correlation
    shape = Test(_gaussian(white.ravel()), "the whitened residuals are not Gaussian")
    worse = min(correlation, shape)
    # Šidák's allowance for picking the worse of two tests, which are independent under the model.
    return Test(worse.p * (2 - worse.p), worse.finding)


def _uncorrelated(white: Array) -> float:
    """A portmanteau test over a window of lags in time and space, which wrap around.

    No degrees of freedom are taken off for the fitted scales. A long tau uses up almost none
    within the window, and counting one would then raise false alarms.
    """
    lags_by_axis = []
    for size in white.shape:
        # On a short axis, long lags wrap around and repeat the short ones.
        longest = min(LONGEST_LAG[white.ndim], max(size // 4, 1)) if size > 2 else 0
        lags_by_axis.append(range(-longest, longest + 1))
    # A lag and its negative give the same sum, so half of the window is enough.
    zero = (0,) * white.ndim
    lags = np.array([lag for lag in itertools.product(*lags_by_axis) if lag > zero])

    count = white.size
    correlations = lag_sums(white, range(white.ndim), white.shape)[tuple(lags.T)] / count
    by_chance = -1 / (count - 1)  # what subtracting the mean leaves in independent numbers
    return float(chdtrc(len(lags), count * np.sum((correlations - by_chance) ** 2)))


def _gaussian(white: Array) -> float:
    """D'Agostino and Pearson's test of skewness and kurtosis."""
    from scipy.stats import normaltest

    return float(normaltest(white).pvalue) if white.any() else 0.0
