"""Stage 3 of a fit: finding the likelihood's peak.

The search moves an array x with one coordinate for each parameter. Only a `Surface` knows which
is which: everything else uses names.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.exact.base import ExactLikelihood
from stnoise._fitting.likelihood import Likelihood, Profile
from stnoise._fitting.parameters import (
    ERROR_RATIO,
    START_SPACING,
    FittedError,
    Parameter,
    Point,
    Scale,
    by_name,
)
from stnoise._progress import progress

Cost = Callable[[Array], float]

# Tolerances in the log-likelihood. The first puts an estimate within 0.0005 standard errors of the
# peak. The second is for searches that only feed a comparison or an error bar.
PEAK_TOLERANCE, ROUGH_TOLERANCE = 1e-7, 1e-4
FIRST_RADIUS, LONGEST_STEP = 1.0, 3.0  # in the coordinates; 3 is a factor of 20 in a scale
MOST_STEPS = 100  # a search usually takes 5 to 20
SHORTEST_STEP = 1e-7  # if not even this goes downhill, the search is at a cusp, and has ended
LEAST_CURVATURE = 1e-3
ERROR_RATIOS = 0.3, 2  # to std, that a search with a fitted error tries
USUAL_CALLS = 100  # of the cost; only the progress bar needs this guess
# The step of the finite differences. With a million values, rounding then changes a curvature by
# about 0.01, where a standard error of 1 in a coordinate is a curvature of 1.
DIFFERENCE = 2e-4


class Surface:
    """A likelihood as a function of the search's coordinates."""

    def __init__(self, likelihood: Likelihood, parameters: Sequence[Parameter] = ()) -> None:
        """``parameters`` may replace the likelihood's own, to give them other coordinates."""
        self.likelihood, self.record = likelihood, likelihood.record
        self.parameters = list(parameters or likelihood.parameters)
        self.scales = [each for each in self.parameters if isinstance(each, Scale)]
        self.bounds = np.array([[p.coordinate(end) for end in p.bounds] for p in self.parameters])
        self._remembered = functools.lru_cache(256)(self._profile)

    def place(self, parameter: Parameter) -> int:
        """Where a parameter's coordinate stands in x."""
        return self.parameters.index(parameter)

    def values(self, x: Array) -> dict[str, float]:
        """The parameters' values, by label."""
        return {p.label: p.value(at) for p, at in zip(self.parameters, x, strict=True)}

    def coordinates(self, values: dict[str, float]) -> Array:
        """The inverse of `values`. Anything beyond a bound is moved onto it."""
        x = [p.coordinate(values[p.label]) for p in self.parameters]
        return np.clip(x, *self.bounds.T)

    def point(self, x: Array) -> Point:
        return by_name(self.parameters, self.values(x))

    def profile(self, x: Array) -> Profile:
        return self._remembered(tuple(x))

    def _profile(self, x: tuple[float, ...]) -> Profile:
        return self.likelihood.profile(self.point(np.array(x)))

    def cost(self, x: Array) -> float:
        """What the search lowers."""
        return -self.profile(x).log_likelihood

    def estimates(self, x: Array) -> dict[str, float]:
        """All that a fit reports at x, by label.

        The std, the mean and the error are in the units of the record's values.
        """
        estimates, best = self.values(x), self.profile(x)
        error_ratio = estimates.pop(ERROR_RATIO, 0.0)
        estimates["std"], estimates["mean"] = best.std, best.mean
        if self.record.errors.to_fit:
            estimates["error"] = best.std * error_ratio
        return estimates


class Peak(NamedTuple):
    """The highest point of a surface."""

    surface: Surface
    x: Array

    @property
    def point(self) -> Point:
        return self.surface.point(self.x)

    @property
    def estimates(self) -> dict[str, float]:
        return self.surface.estimates(self.x)

    @property
    def log_likelihood(self) -> float:
        return self.surface.profile(self.x).log_likelihood


def find_peak(likelihood: Likelihood) -> Peak:
    """Search from all combinations of the parameters' starts."""
    surface = Surface(likelihood)
    return _from_best_start(surface, _starts(surface))


def find_peak_with_error(likelihood: Likelihood, plain: Peak) -> Peak:
    """Search with a fitted error, starting from the far quicker exact fit without one."""
    without = plain.surface
    assert isinstance(without.likelihood, ExactLikelihood)
    # An error begins to matter once it rivals the part of the data that is easiest to predict.
    unit = math.sqrt(without.likelihood.least_variance(plain.point))
    surface = Surface(likelihood, [*without.parameters, FittedError(unit=unit)])

    found = without.values(plain.x)
    starts = [{**found, ERROR_RATIO: 0.0}]
    # An error makes all scales seem shorter, so try ever longer ones, up to the data's extents.
    while any(found[scale.label] < scale.extent for scale in surface.scales):
        for scale in surface.scales:
            found[scale.label] = min(math.exp(START_SPACING) * found[scale.label], scale.extent)
        starts += [{**found, ERROR_RATIO: ratio} for ratio in ERROR_RATIOS]
    return _from_best_start(surface, map(surface.coordinates, starts))


def _from_best_start(surface: Surface, starts: Iterable[Array]) -> Peak:
    """One start would not do: at very short scales the likelihood is flat, and a search stalls."""
    with _counted(surface) as cost:
        return Peak(surface, descend(cost, min(starts, key=cost), surface.bounds, PEAK_TOLERANCE))


def _starts(surface: Surface) -> Iterator[Array]:
    """The entries of a tuple go through their starts in step, or there would be too many."""
    counts: dict[str, int] = {}
    for each in surface.parameters:
        counts[each.name] = max(counts.get(each.name, 0), len(each.starts))
    for combination in itertools.product(*map(range, counts.values())):
        number = dict(zip(counts, combination, strict=True))
        x = []
        for each in surface.parameters:
            last = len(each.starts) - 1
            x.append(each.coordinate(each.starts[min(number[each.name], last)]))
        yield np.array(x)


@contextlib.contextmanager
def _counted(surface: Surface) -> Iterator[Cost]:
    """The surface's cost, with a progress bar if the likelihood is slow."""
    if not surface.likelihood.is_slow:
        yield surface.cost
        return
    calls = itertools.count(1)
    with progress(USUAL_CALLS, " steps") as report:

        def cost(x: Array) -> float:
            report(min(next(calls), USUAL_CALLS - 1))
            return surface.cost(x)

        yield cost


def descend(cost: Cost, start: Array, bounds: Array, tolerance: float) -> Array:
    """The nearest minimum within the bounds, to within ``tolerance`` of its cost.

    This is Newton's method in a trust region, which keeps it from leaping onto a plateau. SciPy's
    version knows no bounds, and a fitted error often ends on one. Its methods that do know them
    need about twice as many evaluations.
    """
    x, radius = start, FIRST_RADIUS
    low, high = bounds.T
    for _ in range(MOST_STEPS):
        centre = inside(x, bounds, DIFFERENCE)
        gradient, curvature = derivatives(cost, centre)
        gradient += curvature @ (x - centre)
        is_free = ~((x <= low) & (gradient > 0) | (x >= high) & (gradient < 0))

        # A direction with almost no curvature, or a negative one, counts as just barely curved.
        principal, directions = np.linalg.eigh(curvature[np.ix_(is_free, is_free)])
        principal = np.maximum(principal, LEAST_CURVATURE)
        slopes = gradient[is_free] @ directions
        gain_left = np.sum(slopes**2 / principal) / 2  # if the cost were this parabola
        if gain_left < tolerance:
            return x

        step = np.zeros(len(x))
        while True:
            step[is_free] = directions @ _step_within(radius, slopes, principal)
            trial = np.clip(x + step, low, high)
            if cost(trial) < cost(x):
                break
            radius = float(np.linalg.norm(step)) / 4
            if not radius > SHORTEST_STEP:
                return x
        x, radius = trial, min(2 * radius, LONGEST_STEP)
    return x


def _step_within(radius: float, slopes: Array, curvatures: Array) -> Array:
    """The step to a parabola's lowest point. Its flattest directions are damped until it fits."""
    damping = 0.0
    while np.hypot.reduce(step := -slopes / (curvatures + damping)) > radius:
        damping = 2 * damping + curvatures.min() / 4
    return step


def held_at(cost: Cost, x: Array, bounds: Array, place: int, coordinate: float) -> Array:
    """The lowest point at which one coordinate has a given value. The lowest of all is x."""
    from scipy.optimize import minimize_scalar

    def completed(others: Array) -> Array:
        return np.insert(np.atleast_1d(others), place, coordinate)

    def cost_of_others(others: Array) -> float:
        return cost(completed(others))

    others, their_bounds = np.delete(x, place), np.delete(bounds, place, axis=0)
    if len(others) > 1:
        others = descend(cost_of_others, others, their_bounds, ROUGH_TOLERANCE)
    elif len(others) == 1:  # one coordinate can be searched over its whole range
        found = minimize_scalar(cost_of_others, bounds=their_bounds[0]).x
        others = min([others, found], key=cost_of_others)
    return completed(others)


def inside(x: Array, bounds: Array, reach: Array | float) -> Array:
    """The point nearest to x from which differences can reach so far without leaving the bounds."""
    return np.clip(x, bounds[:, 0] + reach, bounds[:, 1] - reach)


def derivatives(cost: Callable[[Array], float], x: Array) -> tuple[Array, Array]:
    """The gradient and the matrix of second derivatives, by finite differences."""
    steps = DIFFERENCE * np.eye(len(x))
    here = cost(x)
    above = np.array([cost(x + step) for step in steps])
    below = np.array([cost(x - step) for step in steps])
    second = np.diag(above + below - 2 * here)
    for i, j in itertools.combinations(range(len(x)), 2):
        second[i, j] = second[j, i] = cost(x + steps[i] + steps[j]) - above[i] - above[j] + here
    return (above - below) / (2 * DIFFERENCE), second / DIFFERENCE**2
