"""Printed verdicts on whether a simulation agrees with a theory.

A verdict may judge an array of points at once. It multiplies their smallest p-value by their
number, which is valid however they are correlated, and says DISAGREES if the result is below
``false_alarm``. So does any value that is NaN, masked or infinite. A statistical verdict needs 300
realizations to say "agrees". With fewer it can still reject the theory.

With ``should_differ``, a theory that is not rejected counts as a failure from 100,000 realizations
on, which show any difference above 3 % of one member's standard deviation. With fewer, the verdict
says that they are too few.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stnoise import _environment
from stnoise._arrays import number_array, real_array
from stnoise._checks import Array, positive, whole
from stnoise._notebook.verdict import (
    AGREES,
    DIFFERS,
    DISAGREES,
    TOO_FEW,
    Disagreement,
    Verdict,
    announce,
    concerns,
    latest,
    tally,
)

Verdict.__module__ = __name__  # it is defined in a private module, but documented in this one
FALSE_ALARM = 1e-4

_FEWEST = 300  # with fewer realizations, even a variance that is wrong by half would often pass
_PLENTY = 100_000  # so many realizations show any difference above 3 % of a standard deviation
# Unless the members' variances add up to more than this, Bernstein's bound is too loose for a
# difference that fails to show to count as a failure.
_BERNSTEIN_TOTAL_VARIANCE = 1000
_SMALLEST_PRINTED_P = 1e-12
_TINY = 1e-300  # a floor for divisors, which avoids 0/0

# The search for the best θ in Chernoff's bound.
_BISECTIONS = 70  # enough to shrink the widest interval, about 1e9, to below 1e-12
_SMALLEST_WEIGHT = 1e-9  # keeps the interval finite where no weight is positive, or none negative
_INSIDE_POLES = 1 - 1e-12  # moves the interval's ends off the poles


def _numbers(**named: ArrayLike) -> list[Array]:
    """Each argument as a real array that is not empty. Its keyword is its name in messages."""
    arrays = [real_array(name, value) for name, value in named.items()]
    for name, array in zip(named, arrays, strict=True):
        if not array.size:
            raise ValueError(f"{name} is empty, so there is nothing to judge")
    return arrays


def _judge(
    name: str,
    *,
    inputs: Sequence[ArrayLike],
    p_values: ArrayLike,
    finding: str,
    count: int,
    false_alarm: float,
    should_differ: bool,
    plenty: bool | None = None,
) -> Verdict:
    """Turn the p-values of all points into one verdict, print it and return it.

    ``inputs`` are only checked for being finite. ``finding`` describes the deviation in words.
    ``plenty`` says whether the ``count`` realizations are enough that a real difference would have
    shown. By default they are from `_PLENTY` on.
    """
    if positive("false_alarm", false_alarm) >= 1:
        raise ValueError(f"false_alarm must lie between 0 and 1, not {false_alarm!r}")
    # This comes first, so that a broken simulation cannot pass as "differs, as it should".
    if np.isnan(p_values).any() or not all(np.isfinite(values).all() for values in inputs):
        detail = "a value is NaN, masked, infinite or impossible"
        return announce(name, DISAGREES, f"{count:,} realizations; {detail}")
    if plenty is None:
        plenty = count >= _PLENTY

    # Bonferroni's correction: each further point is a further chance of a false alarm.
    p_value = min(1.0, np.size(p_values) * float(np.min(p_values)))
    if p_value < false_alarm:
        outcome = DIFFERS if should_differ else DISAGREES
    elif should_differ and plenty:
        outcome = DISAGREES
        finding = f"it should differ, but does not; {finding}"
    elif should_differ or count < _FEWEST:
        outcome = TOO_FEW
    else:
        outcome = AGREES

    if p_value >= _SMALLEST_PRINTED_P:
        p_text = f"p = {p_value:.2g}"
    else:
        p_text = f"p < {_SMALLEST_PRINTED_P:g}"
    detail = f"{count:,} realizations; {finding}; {p_text} at false-alarm rate {false_alarm:g}"
    return announce(name, outcome, detail)


def _describe_worst(deviation: Array, stderr: ArrayLike) -> str:
    """A phrase such as "worst of 26 points 2.1 standard errors off"."""
    z_scores = np.abs(deviation) / np.maximum(stderr, _TINY)
    which = f"worst of {z_scores.size} points" if z_scores.size > 1 else "1 point,"
    return f"{which} {z_scores.max():.1f} standard errors off"


def _ratio(numerator: ArrayLike, denominator: ArrayLike, both_zero: float) -> Array:
    """The quotient, with ``both_zero`` for 0/0, which a control without noise produces."""
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.divide(numerator, denominator)
    return np.where(np.equal(numerator, 0) & np.equal(denominator, 0), both_zero, quotient)


def _chernoff(measured: Array, weights: Array, count: int) -> Array:
    """For each point, a bound on the chance of a mean at least this far out on the same side.

    One member's Σ wᵢ zᵢ² has the cumulant generating function K(θ) = −Σ log(1 − 2θwᵢ)/2. For a
    mean x of ``count`` members, Chernoff's bound is exp(−count (θx − K(θ))).
    """
    # The bound does not depend on the unit. In this one, the same search suits every point.
    scale = np.maximum(np.abs(weights).max(axis=-1), _TINY)
    measured = measured / scale
    weights = weights / scale[..., None]

    # K has a pole at each θ = 1/(2wᵢ), and the bound holds between the two that are nearest to 0.
    most_negative = np.minimum(weights.min(axis=-1), -_SMALLEST_WEIGHT)
    most_positive = np.maximum(weights.max(axis=-1), _SMALLEST_WEIGHT)
    low = 0.5 / most_negative * _INSIDE_POLES
    high = 0.5 / most_positive * _INSIDE_POLES

    # The bound is tightest where K'(θ) = x. Since K' rises with θ, bisection finds that place.
    for _ in range(_BISECTIONS):
        theta = (low + high) / 2
        slope = np.sum(weights / (1 - 2 * theta[..., None] * weights), axis=-1)
        is_too_low = slope < measured
        low = np.where(is_too_low, theta, low)
        high = np.where(is_too_low, high, theta)

    minus_k = np.sum(np.log1p(-2 * theta[..., None] * weights), axis=-1) / 2
    rate = theta * measured + minus_k
    with np.errstate(over="ignore"):  # where the theory has no variance, and the data have some
        return np.exp(-count * np.maximum(rate, 0))


def quadratic_forms(
    name: str,
    measured: ArrayLike,
    weights: ArrayLike,
    count: int,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge means of sums Σ wᵢ zᵢ², in which the zᵢ are independent and standard normal.

    Any quadratic function of centred Gaussians without a linear or constant term, such as a field's
    mean square, is such a sum. The p-value is Chernoff's upper bound, which is about ten
    times too high, and so errs towards "agrees".

    Parameters
    ----------
    name
        What is being checked, in a few words.
    measured
        The mean of the sum over the realizations.
    weights
        The wᵢ under the theory, in the unit of ``measured``. They have its shape plus a last axis
        for i, and their sum along that axis is the expected value.
    count
        The number of independent realizations in each mean.
    false_alarm
        An upper limit on the chance of rejecting a correct simulation.
    should_differ
        If true, the theory is known to be wrong, and rejecting it is the success.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    measured, weights = _numbers(measured=measured, weights=weights)
    count = whole("count", count, 1)
    if weights.shape[:-1] != measured.shape:
        raise ValueError(
            f"weights needs the shape {measured.shape} plus one axis, not {weights.shape}"
        )
    # Each zᵢ² has the mean 1 and the variance 2.
    expected = weights.sum(axis=-1)
    stderr = np.sqrt(2 * np.sum(weights**2, axis=-1) / count)
    p_values = 2 * _chernoff(measured, weights, count)  # a deviation to either side counts
    return _judge(
        name,
        inputs=[measured, weights],
        p_values=p_values,
        finding=_describe_worst(measured - expected, stderr),
        count=count,
        false_alarm=false_alarm,
        should_differ=should_differ,
    )


def covariances(
    name: str,
    measured: ArrayLike,
    expected: ArrayLike,
    variance: ArrayLike,
    count: int,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge means of products XY of centred, jointly Gaussian variables.

    Since 4XY = (X + Y)² − (X − Y)², each product is one of the `quadratic_forms`, with two weights.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    measured
        The mean of XY over the realizations.
    expected
        The covariance of X and Y under the theory.
    variance
        The variance of X and of Y under the theory, or the geometric mean of the two if they
        differ.
    count
        The number of independent realizations in each mean.
    false_alarm
        An upper limit on the chance of rejecting a correct simulation.
    should_differ
        If true, the theory is known to be wrong, and rejecting it is the success.

    Returns
    -------
    Verdict
        The outcome, which is also printed.

    Examples
    --------
    >>> model = sn.OU(tau=2, std=1)
    >>> paths = model.stream(900, dt=1, rng=0).take(5)  # axes: time, realization
    >>> measured = np.mean(paths[0] * paths, axis=1)
    >>> expected = model.covariance(np.arange(5))
    >>> from stnoise.companion import verdicts
    >>> verdict = verdicts.covariances("OU", measured, expected, 1, 900, false_alarm=0.01)
    Verdict: agrees | OU
        900 realizations; worst of 5 points 0.7 standard errors off; p = 1 at false-alarm rate 0.01
    """
    arrays = _numbers(measured=measured, expected=expected, variance=variance)
    measured, expected, variance = np.broadcast_arrays(*arrays)
    # X + Y and X − Y are independent, with the variances 2 (variance ± expected).
    weights = np.stack([expected + variance, expected - variance], axis=-1) / 2
    return quadratic_forms(
        name, measured, weights, count, false_alarm=false_alarm, should_differ=should_differ
    )


def variances(
    name: str,
    measured: ArrayLike,
    expected: ArrayLike,
    count: int,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge mean squares of centred Gaussians by the exact chi-squared distribution.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    measured
        The mean square over the realizations, about the true mean and not about the sample's.
    expected
        The variance under the theory.
    count
        The number of independent realizations in each mean, and so of degrees of freedom.
    false_alarm
        An upper limit on the chance of rejecting a correct simulation.
    should_differ
        If true, the theory is known to be wrong, and rejecting it is the success.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    measured, expected = _numbers(measured=measured, expected=expected)
    count = whole("count", count, 1)
    ratio = _ratio(measured, expected, both_zero=1.0)
    chi_squared = count * ratio  # it has `count` degrees of freedom
    lower_tail = special.chdtr(count, chi_squared)
    upper_tail = special.chdtrc(count, chi_squared)
    return _judge(
        name,
        inputs=[measured, expected],
        p_values=2 * np.minimum(lower_tail, upper_tail),
        finding=_describe_worst(ratio - 1, stderr=np.sqrt(2 / count)),
        count=count,
        false_alarm=false_alarm,
        should_differ=should_differ,
    )


def means(
    name: str,
    measured: ArrayLike,
    expected: ArrayLike,
    variance: ArrayLike,
    count: int,
    *,
    bounded: bool = False,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge means of Gaussian or of bounded values.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    measured
        The mean over the realizations. A
        complex mean is judged by the modulus of its deviation.
    expected
        The mean under the theory, in the unit of ``measured``.
    variance
        The variance of one realization under the theory, and not that of the mean.
    count
        The number of independent realizations in each mean.
    bounded
        If true, the values may have any distribution within [−1, 1], and Bernstein's bound is used.
        Otherwise they must be Gaussian.
    false_alarm
        An upper limit on the chance of rejecting a correct simulation.
    should_differ
        If true, the theory is known to be wrong, and rejecting it is the success.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    measured = number_array("measured", measured)  # unlike `_numbers`, this allows complex values
    expected = number_array("expected", expected)
    count = whole("count", count, 1)
    deviation = np.abs(measured - expected)
    [variance] = _numbers(variance=variance)
    squared_error = variance / count
    plenty = count >= _PLENTY
    if bounded:
        # Bernstein's inequality, for values that lie at most 2 from their mean.
        range_term = 4 * deviation / (3 * count)
        p_values = 2 * np.exp(-_ratio(deviation**2, 2 * squared_error + range_term, both_zero=0.0))
        total_variance = count**2 * squared_error.max()
        plenty = plenty and bool(total_variance > _BERNSTEIN_TOTAL_VARIANCE)
    else:
        scaled = _ratio(deviation, np.sqrt(2 * squared_error), both_zero=0.0)
        p_values = special.erfc(scaled)  # both tails together
    return _judge(
        name,
        inputs=[deviation, squared_error],
        p_values=p_values,
        finding=_describe_worst(deviation, stderr=np.sqrt(squared_error)),
        count=count,
        false_alarm=false_alarm,
        should_differ=should_differ,
        plenty=plenty,
    )


def distribution(
    name: str,
    samples: ArrayLike,
    cdf: Callable[[Array], Array],
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge independent samples against a distribution, by the Kolmogorov-Smirnov test.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    samples
        The values, in an array of any shape. Each counts as one realization.
    cdf
        The continuous cumulative distribution function under the theory. It takes an array of
        values, and returns the probability of lying at or below each.
    false_alarm
        An upper limit on the chance of rejecting a correct simulation.
    should_differ
        If true, the theory is known to be wrong, and rejecting it is the success.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    from scipy.stats import ks_1samp

    [samples] = _numbers(samples=samples)
    test = ks_1samp(samples.ravel(), cdf)
    return _judge(
        name,
        inputs=[samples],
        p_values=test.pvalue,
        finding=f"distribution off by at most {test.statistic:.3f}",
        count=samples.size,
        false_alarm=false_alarm,
        should_differ=should_differ,
    )


def fraction(
    name: str,
    hits: ArrayLike,
    probability: float,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge independent true-or-false trials against a probability, by the binomial test.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    hits
        The result of each trial, in an array of any shape. An entry that is true, or not zero, is a
        hit.
    probability
        The chance of a hit under the theory, from 0 to 1.
    false_alarm
        An upper limit on the chance of rejecting a correct simulation.
    should_differ
        If true, the theory is known to be wrong, and rejecting it is the success.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    [trials] = _numbers(hits=hits)
    count = trials.size
    hit_count = int(np.count_nonzero(trials))
    # The chance of at least so many hits is that of at most so many misses.
    lower_tail = special.bdtr(hit_count, count, probability)
    upper_tail = special.bdtr(count - hit_count, count, 1 - probability)
    return _judge(
        name,
        inputs=[trials],
        p_values=2 * min(lower_tail, upper_tail),
        finding=f"{hit_count / count:.1%} hits against {probability:.1%}",
        count=count,
        false_alarm=false_alarm,
        should_differ=should_differ,
    )


def rank(
    name: str,
    observed: float,
    surrogates: ArrayLike,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge whether an observed value is too large to come from the surrogates' distribution.

    The test is one-sided. Its p-value is the share of all values, the observed one included, that
    reach the observed one.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    observed
        The value of a statistic for the data. It is one number.
    surrogates
        The values of the same statistic for independent sets of surrogate data, in an array of any
        shape. A rejection needs at least 1/``false_alarm`` of them, and with fewer the verdict says
        that they are too few.
    false_alarm
        An upper limit on the chance of rejecting data that do have the surrogates' distribution.
    should_differ
        If true, the surrogates' model is known to be wrong, and rejecting it is the success. The
        verdict is then DISAGREES once so many reach the observed value that more surrogates could
        not lead to a rejection.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    value, surrogates = _numbers(observed=observed, surrogates=surrogates)
    count = surrogates.size
    reached = int(np.count_nonzero(surrogates >= value))
    finding = f"{reached} reach the observed {value.item():.3g}"

    # The smallest possible p-value is 1/(count + 1). A false_alarm that is not positive, and values
    # that are not finite, are left for `_judge` to report.
    cannot_reject = 0 < (count + 1) * false_alarm <= 1
    if cannot_reject and np.isfinite(value).all() and np.isfinite(surrogates).all():
        need = f"false-alarm rate {false_alarm:g} needs {1 / false_alarm:,.0f}"
        return announce(name, TOO_FEW, f"{count:,} realizations; {finding}; {need}")

    # This is the chance that at least so many reach the value, if the true p-value is false_alarm.
    # Where it is tiny, the true p-value is larger, and more surrogates would not help.
    chance_of_so_many = special.bdtrc(reached - 1, count, false_alarm)
    plenty = chance_of_so_many < false_alarm
    return _judge(
        name,
        inputs=[value, surrogates],
        p_values=(reached + 1) / (count + 1),  # the observed value counts as one of them
        finding=finding,
        count=count,
        false_alarm=false_alarm,
        should_differ=should_differ,
        plenty=plenty,
    )


def close(name: str, value: ArrayLike, reference: ArrayLike, tolerance: float = 1e-12) -> Verdict:
    """Judge whether two computations that involve no chance give the same numbers.

    Parameters
    ----------
    name
        What is being checked, in a few words.
    value, reference
        The result to check and the one to trust. They are real or complex numbers, or arrays that
        broadcast together.
    tolerance
        The two agree if their largest difference, divided by the largest absolute value in
        ``reference``, is below this.

    Returns
    -------
    Verdict
        The outcome, which is also printed.
    """
    value = number_array("value", value)
    reference = number_array("reference", reference)
    largest_difference = np.abs(value - reference).max()
    error = largest_difference / max(np.abs(reference).max(), _TINY)
    if error < tolerance:
        return announce(name, AGREES, f"no sampling; relative difference < {tolerance:g}")
    detail = f"no sampling; relative difference {error:.2g}, above the tolerance {tolerance:g}"
    return announce(name, DISAGREES, detail)


def conclude() -> None:
    """Print the count of verdicts, and raise an error if any disagrees.

    Call it in a notebook's last cell, so that a disagreement fails the notebook under papermill or
    nbval. Under ``stnoise reproduce`` the run finishes, keeps its files, and gives the exit code 1.

    Only the latest verdict of each name counts, so that you can correct a cell and run it again.
    Give each comparison a name of its own, which stays the same when a parameter changes.

    Raises
    ------
    AssertionError
        If a verdict disagrees. The message names each that does.
    """
    verdicts = list(latest.values())
    print(f"Verdicts: {len(verdicts)} in all ({tally(verdicts)})")

    disagreeing = [verdict for verdict in verdicts if verdict.outcome == DISAGREES]
    is_run_by_the_command = bool(_environment.report_file())
    if disagreeing and not is_run_by_the_command:
        lines = [
            "A result does not agree with its theory.",
            *concerns(disagreeing),
            "Correct the cell that made this verdict, run it again, and then run this one. If you "
            "have renamed or removed the verdict, restart the kernel.",
        ]
        raise Disagreement("\n".join(lines))
