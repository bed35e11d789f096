"""Finding the most likely parameters, and saying how far they can be trusted."""

import math
from collections.abc import Callable

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.data.base import with_errors
from stnoise._fitting.diagnostics import reported
from stnoise._fitting.likelihoods.banded import NoisySeries
from stnoise._fitting.likelihoods.whiteness import whiteness
from stnoise._fitting.parameters import FAR, Likelihood, Record
from stnoise._fitting.result import Fit, M
from stnoise._fitting.search import Cost, descend, minimise
from stnoise._fitting.uncertainty import is_sharp, limit_of, local_errors, quantities, widened

CLEARLY = 5.4  # a gain in log-likelihood that chance gives about once in 2,000 fits


def _cost(likelihood: Likelihood) -> Cost:
    return lambda x: -likelihood.profile(*np.exp(x)).log_likelihood


def best_fit(kind: Callable[..., M], record: Record, likelihood: Likelihood) -> Fit[M]:
    """The search is over the scales' logarithms."""
    scales, bounds = record.scales, np.log([scale.bounds for scale in record.scales])

    cost = _cost(likelihood)
    likely = [
        (0.0, 0.0) if scale.name == "error" else (-1, high - math.log(FAR))
        for scale, (_, high) in zip(scales, bounds, strict=True)
    ]
    x = minimise(cost, bounds, likely, likelihood.tolerance)
    best = likelihood.profile(*np.exp(x))
    error = local_errors(cost, record, likelihood, x, np.eye(len(x)))
    limits = [
        None
        if s.name == "error" or is_sharp(s, x[i], error[i])
        else limit_of(cost, x, bounds, i, s.extent)
        for i, s in enumerate(scales)
    ]
    error = widened(error, record, likelihood, x, limits)
    white = likelihood.residuals(best.mean, *np.exp(x)) / best.amplitude
    if record.grid is None and not (record.measured or record.window):
        advice = _better_explanation(record, white, x[0], best.log_likelihood)
    else:
        advice = []
    log_likelihood = best.log_likelihood - np.isfinite(white).sum() * math.log(record.spread)
    whole = white[np.isfinite(white.reshape(len(white), -1)[:, 0])]
    found = quantities(record, likelihood, x)
    return reported(
        kind, record, found, error, limits, whiteness(whole), white, float(log_likelihood), advice
    )


def _better_explanation(record: Record, white: Array, x: float, plain: float) -> list[str]:
    """Both a measurement error and an exposure leave successive residuals correlated."""
    even = np.median(record.intervals) == 1
    if even and abs(white[1:] @ white[:-1]) < 2 * math.exp(-math.exp(-x)) * math.sqrt(len(white)):
        return []
    rivals = {"measurement error. Pass error='fit', or its known size": with_errors(record, "fit")}
    if even:
        rivals["means over each step, as a camera takes. Pass average=True"] = record._replace(
            window=1
        )
    gains = {}
    for advice, rival in rivals.items():
        rival_likelihood, bounds = NoisySeries(rival), np.log([s.bounds for s in rival.scales])
        start = np.array(
            [max(x, math.log(np.median(record.intervals[np.isfinite(record.intervals)]))), -1]
        )
        y = descend(_cost(rival_likelihood), start[: len(bounds)], bounds, 0.02)
        gains[advice] = rival_likelihood.profile(*np.exp(y)).log_likelihood - plain
    gain, advice = max((gain, advice) for advice, gain in gains.items())
    return [f"the data are explained clearly better by {advice}."] if gain > CLEARLY else []
