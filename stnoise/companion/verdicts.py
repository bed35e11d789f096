"""Printed verdicts on whether a simulation agrees with a theory.

Every statistical verdict takes two options:

``false_alarm``
    The most that the chance may be of rejecting a correct simulation, over all its points
    together. The default is 1e-4. Each point's p-value comes from its law under the theory, and
    the smallest is multiplied by the number of points, which is valid however they are correlated.
``should_differ``
    Marks a comparison with a theory that is known to be wrong. Rejecting it is then the success.
    Not rejecting it is a failure from 100,000 realizations on, which show any difference above 3 %
    of one member's standard deviation. With fewer, the verdict says that they are too few.

A value that is NaN, masked or infinite makes any verdict DISAGREES.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stnoise._arrays import number_array, real_array
from stnoise._checks import Array, positive, whole
from stnoise._notebook.verdict import AGREES, DIFFERS, DISAGREES, TOO_FEW, Verdict, announce

Verdict.__module__ = __name__
FALSE_ALARM = 1e-4
_FEWEST = 300  # with fewer realizations, even a variance that is wrong by half would often pass
_PLENTY = 100_000


def _numbers(**named: ArrayLike) -> list[Array]:
    arrays = [real_array(name, value) for name, value in named.items()]
    for name, array in zip(named, arrays, strict=True):
        if not array.size:
            raise ValueError(f"{name} is empty, so there is nothing to judge")
    return arrays


def _judge(
    name: str,
    inputs: Sequence[ArrayLike],
    p_values: ArrayLike,
    finding: str,
    count: int,
    false_alarm: float,
    should_differ: bool,
    plenty: bool | None = None,
) -> Verdict:
    if positive("false_alarm", false_alarm) >= 1:
        raise ValueError(f"false_alarm must lie between 0 and 1, not {false_alarm!r}")
    if np.isnan(p_values).any() or not all(np.isfinite(x).all() for x in inputs):
        detail = "a value is NaN, masked, infinite or impossible"
        return announce(name, DISAGREES, f"{count:,} realizations; {detail}")
    p = min(1.0, np.size(p_values) * float(np.min(p_values)))
    if p < false_alarm:
        outcome = DIFFERS if should_differ else DISAGREES
    elif should_differ and (count >= _PLENTY if plenty is None else plenty):
        outcome, finding = DISAGREES, f"it should differ, but does not; {finding}"
    else:
        outcome = TOO_FEW if should_differ or count < _FEWEST else AGREES
    shown = f"= {p:.2g}" if p >= 1e-12 else "< 1e-12"
    detail = f"{count:,} realizations; {finding}; p {shown} at false-alarm rate {false_alarm:g}"
    return announce(name, outcome, detail)


def _worst(deviation: Array, stderr: ArrayLike) -> str:
    z = np.abs(deviation) / np.maximum(stderr, 1e-300)
    which = f"worst of {z.size} points" if z.size > 1 else "1 point,"
    return f"{which} {z.max():.1f} standard errors off"


def _chernoff(measured: Array, weights: Array, count: int) -> Array:
    """A bound on the chance of a mean at least this far out, on the side where it lies."""
    scale = np.maximum(np.abs(weights).max(axis=-1), 1e-300)
    x, w = measured / scale, weights / scale[..., None]
    # The bound holds for every θ between the poles. Bisect for the best one, where K'(θ) = x.
    low, high = 0.5 / np.minimum(w.min(axis=-1), -1e-9), 0.5 / np.maximum(w.max(axis=-1), 1e-9)
    low, high = low * (1 - 1e-12), high * (1 - 1e-12)
    for _ in range(70):
        theta = (low + high) / 2
        below = np.sum(w / (1 - 2 * theta[..., None] * w), axis=-1) < x
        low, high = np.where(below, theta, low), np.where(below, high, theta)
    rate = theta * x + np.sum(np.log1p(-2 * theta[..., None] * w), axis=-1) / 2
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
    """Judge means over ``count`` members of sums Σ wᵢ zᵢ², with independent standard normal zᵢ.

    ``weights`` has one more axis than ``measured``, for i. The tails come from Chernoff's bound.
    """
    (x, w), count = _numbers(measured=measured, weights=weights), whole("count", count, 1)
    if w.shape[:-1] != x.shape:
        raise ValueError(f"weights needs the shape {x.shape} plus one axis, not {w.shape}")
    finding = _worst(x - w.sum(axis=-1), np.sqrt(2 * np.sum(w**2, axis=-1) / count))
    return _judge(
        name, (x, w), 2 * _chernoff(x, w, count), finding, count, false_alarm, should_differ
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
    """Judge means of products XY of centred Gaussians.

    ``variance`` is theirs under the theory, or its geometric mean if X and Y differ in it. Since
    4XY = (X + Y)² − (X − Y)², each product is a quadratic form with two weights.
    """
    x, c, v = np.broadcast_arrays(
        *_numbers(measured=measured, expected=expected, variance=variance)
    )
    weights = np.stack([c + v, c - v], axis=-1) / 2
    return quadratic_forms(
        name, x, weights, count, false_alarm=false_alarm, should_differ=should_differ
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
    """Judge mean squares of centred Gaussians by the exact chi-squared law."""
    x, v = _numbers(measured=measured, expected=expected)
    count, ratio = whole("count", count, 1), x / v
    p = 2 * np.minimum(special.chdtr(count, count * ratio), special.chdtrc(count, count * ratio))
    finding = _worst(ratio - 1, np.sqrt(2 / count))
    return _judge(name, (x, v), p, finding, count, false_alarm, should_differ)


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
    """Judge means of Gaussians with the given variance.

    With ``bounded`` the values may have any law within [−1, 1], and Bernstein's bound is used.
    """
    x, m = number_array("measured", measured), number_array("expected", expected)
    count, gap = whole("count", count, 1), np.abs(x - m)
    squared_error, plenty = _numbers(variance=variance)[0] / count, count >= _PLENTY
    if bounded:
        p = 2 * np.exp(-(gap**2) / (2 * squared_error + 4 * gap / (3 * count)))
        plenty &= bool(count**2 * squared_error.max() > 1000)  # else the bound is too loose
    else:
        p = special.erfc(gap / np.sqrt(2 * squared_error))
    inputs, finding = (gap, squared_error), _worst(gap, np.sqrt(squared_error))
    return _judge(name, inputs, p, finding, count, false_alarm, should_differ, plenty)


def distribution(
    name: str,
    samples: ArrayLike,
    cdf: Callable[[Array], Array],
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge independent samples against a distribution function (Kolmogorov and Smirnov)."""
    from scipy.stats import ks_1samp

    values = _numbers(samples=samples)[0].ravel()
    test = ks_1samp(values, cdf)
    finding = f"distribution off by at most {test.statistic:.3f}"
    return _judge(name, [values], test.pvalue, finding, len(values), false_alarm, should_differ)


def fraction(
    name: str,
    hits: ArrayLike,
    probability: float,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge independent trials, true or false, against a probability by the binomial law."""
    [trials] = _numbers(hits=hits)
    k, n = int(np.count_nonzero(trials)), trials.size
    p = 2 * min(special.bdtr(k, n, probability), special.bdtr(n - k, n, 1 - probability))
    finding = f"{k / n:.1%} hits against {probability:.1%}"
    return _judge(name, [trials], p, finding, n, false_alarm, should_differ)


def rank(
    name: str,
    observed: float,
    surrogates: ArrayLike,
    *,
    false_alarm: float = FALSE_ALARM,
    should_differ: bool = False,
) -> Verdict:
    """Judge whether a value is too large to be one more of these surrogates.

    That takes more than 1/``false_alarm`` of them. ``should_differ`` fails once so many reach the
    value that more surrogates could not reject it.
    """
    x, others = inputs = _numbers(observed=observed, surrogates=surrogates)
    n, reached = others.size, int(np.count_nonzero(others >= x))
    finding = f"{reached} reach the observed {x.item():.3g}"
    if 0 < (n + 1) * false_alarm <= 1 and np.isfinite(np.append(others, x)).all():
        need = f"false-alarm rate {false_alarm:g} needs {1 / false_alarm:,.0f}"
        return announce(name, TOO_FEW, f"{n:,} realizations; {finding}; {need}")
    plenty = special.bdtrc(reached - 1, n, false_alarm) < false_alarm
    p = (reached + 1) / (n + 1)
    return _judge(name, inputs, p, finding, n, false_alarm, should_differ, plenty)


def close(name: str, value: ArrayLike, reference: ArrayLike, tolerance: float = 1e-12) -> Verdict:
    """Judge two computations that involve no chance, relative to the reference's largest value."""
    x, y = number_array("value", value), number_array("reference", reference)
    error = np.abs(x - y).max() / max(np.abs(y).max(), 1e-300)
    if error < tolerance:
        return announce(name, AGREES, f"no sampling; relative difference < {tolerance:g}")
    detail = f"no sampling; relative difference {error:.2g}, above the tolerance {tolerance:g}"
    return announce(name, DISAGREES, detail)
