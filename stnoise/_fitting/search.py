"""Stage 3 of a fit: finding the likelihood's peak.

The search moves an array x with one coordinate for each parameter. Only a `Surface` knows which
is which: everything else uses names.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.differences import derivatives
from stnoise._fitting.likelihoods.base import Likelihood, Profile
from stnoise._fitting.parameters import ERROR_RATIO, Parameter, Point, by_name
from stnoise._progress import progress

Cost = Callable[[Array], float]

# Tolerances in the log-likelihood. The first puts an estimate within 0.0005 standard errors of the
# peak. The second is for searches that only feed a comparison or an error bar.
PEAK_TOLERANCE, ROUGH_TOLERANCE = 1e-7, 1e-4
LONGEST_STEP = 3.0  # in the coordinates: a factor of 20 in a positive parameter
MOST_STEPS = 100  # a search usually takes 5 to 20
ATTEMPTS = 3
LEAST_CURVATURE = 1e-3
USUAL_CALLS = 100  # of the cost; only the progress bar needs this guess


class Surface:
    """A likelihood as a function of the search's coordinates."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.record = likelihood, likelihood.record
        self.parameters = likelihood.parameters
        self.bounds = np.array([[p.coordinate(end) for end in p.bounds] for p in self.parameters])
        self._remembered = functools.lru_cache(256)(self._profile)

    def place(self, parameter: Parameter) -> int:
        """Where a parameter's coordinate stands in x."""
        return self.parameters.index(parameter)

    def values(self, x: Array) -> dict[str, float]:
        """The parameters' values, by label."""
        return {p.label: p.value(at) for p, at in zip(self.parameters, x, strict=True)}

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


def find_peak(surface: Surface) -> Array:
    """Try all combinations of the parameters' starts, and go downhill from the best.

    One start would not do: at very short scales the likelihood is flat, and a search stalls there.
    """
    with _counted(surface) as cost:
        return descend(cost, min(_starts(surface), key=cost), surface.bounds, PEAK_TOLERANCE)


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

    This is SciPy's Newton method in a trust region. It needs about half the evaluations of L-BFGS-B
    or a simplex here, and the trust region keeps it from leaping onto a plateau.
    """
    from scipy.optimize import minimize

    # The method knows no bounds, so beyond them the cost is continued as a constant.
    def clipped(x: Array) -> Array:
        return np.clip(x, bounds[:, 0], bounds[:, 1])

    @functools.lru_cache(2)
    def local(x: tuple[float, ...]) -> tuple[Array, Array]:
        return derivatives(lambda near: cost(clipped(near)), np.array(x))

    def stop_if_close(x: Array) -> None:
        if _gain_left(*local(tuple(x))) < tolerance:
            raise StopIteration

    x = start
    for _ in range(ATTEMPTS):
        found = minimize(
            lambda x: cost(clipped(x)),
            x,
            method="trust-exact",
            jac=lambda x: local(tuple(x))[0],
            hess=lambda x: local(tuple(x))[1],
            callback=stop_if_close,
            options={"max_trust_radius": LONGEST_STEP, "gtol": tolerance, "maxiter": MOST_STEPS},
        ).x
        x, gain = clipped(found), cost(x) - cost(clipped(found))
        # A coordinate that has left its bounds feels no slope. From the bound, it may come back.
        if np.array_equal(x, found) or gain < tolerance:
            break
    return x


def _gain_left(gradient: Array, curvature: Array) -> float:
    """How much lower the cost would get, if it were the parabola with these derivatives.

    A direction with almost no curvature, or a negative one, counts as just barely curved.
    """
    principal, directions = np.linalg.eigh(curvature)
    slopes = gradient @ directions
    return float(np.sum(slopes**2 / np.maximum(principal, LEAST_CURVATURE)) / 2)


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
