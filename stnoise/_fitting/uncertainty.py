"""Stage 5 of a fit: how well the data pin each estimate down.

An exact likelihood gives standard errors by its curvature at the peak. Where the data fix only a
combination of parameters, the peak is a long ridge, and the curvature understates the errors. They
are then widened to span that ridge. An approximate likelihood brings its own errors.

With an exact likelihood, each parameter falls under the first row that applies:

    The parameter is                         Its own error    All errors span its ridge to
    ---------------------------------------  ---------------  ----------------------------
    stopped by a bound, and no scale         infinite         -
    at a sharp peak                          from curvature   -
    not a scale, such as a fitted error      widened          95 %
    a scale that may be tiny, or far longer  infinite         99 %
    one that may be far longer if the mean
        is integrated out, and not fitted    widened          99 %
    a scale beyond the data's extent         widened          95 %
    any other scale                          from curvature   -

A fitted error is at a sharp peak if the likelihood is a parabola in its square, even at 0. If it is
known only roughly all the same, or the record is short, the scales' errors cover the longer side of
their ranges.

Afterwards, an estimate whose error is far larger than itself is called loose, and not resolved. If
that would befall the only scale, the errors span its ridge to 95 % with the mean fitted instead.
"""

import math
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.likelihood import Z_95, Examination, longer_side, stderr_of_error
from stnoise._fitting.parameters import ERROR_RATIO, FLAT, FittedError, Parameter, Scale
from stnoise._fitting.search import (
    DIFFERENCE,
    ROUGH_TOLERANCE,
    Cost,
    Peak,
    Surface,
    descend,
    held_at,
    inside,
)

Z_99 = 2.58  # standard errors on each side of a 99 % range
# The log-likelihood falls by z²/2 at the ends of a range of z standard errors.
FALL_95, FALL_99 = Z_95**2 / 2, 3.32

# A peak is sharp if the error of its coordinate is below SHARP, and a scale lies between so many
# steps and this share of the extent. It is then a parabola, and far from both limits.
SHARP, SHARP_FROM_STEPS, SHARP_TO_EXTENTS = 0.1, 0.6, 0.25
LONG_RECORD = 200  # in scales; from here on, a symmetric 95 % range covers about 93 % or more
FAR_LONGER = 3  # a scale is resolved only if so many times its estimate can be ruled out
LOOSE = 3  # an estimate whose error is so many times its value counts as not resolved
RIDGE_SAMPLES = 0.1, 0.3, 0.6, 0.85, 1.0  # shares of the way from a ridge's peak to each end

# Without a curvature to go by, a scale is too short to resolve if it is this close to its lower
# bound, or if it is below one step and has this relative error.
NEAR_BOUND, VAGUE = 1.1, 0.5

# Finite differences for the curvature: first in the coordinates, and then in standard errors.
FIRST_STEP, SECOND_STEP = 0.01, 0.02
AT_BOUND = 2 * FIRST_STEP  # closer than this, those differences would reach beyond the bound

Limit = Literal["short", "long", "bound"]


class Uncertainty(NamedTuple):
    """All three are by label, as in `Surface.estimates`."""

    stderr: dict[str, float]  # infinite for what is not resolved
    # The scales that could as well be vanishingly short or far longer, and the model's other
    # parameters if they were stopped by a bound.
    limits: dict[str, Limit]
    loose: list[str]  # further estimates that are not resolved, since they slide along a ridge


def assess(
    surface: Surface, peak: Array, examination: Examination, rivals: Sequence[Peak]
) -> Uncertainty:
    """The ``examination`` holds the likelihood's own standard errors, if it has any.

    The error of tau also allows for the ``rivals``, which are other fits that may be the right one.
    """
    scatter = examination.scatter
    if scatter is None:
        stderr, limits = _from_curvature(surface, peak)
        if "error" in stderr:
            stderr["error"] = stderr_of_error(surface.estimates(peak)["error"], stderr["error"])
    else:
        stderr, limits = _from_scatter(surface, peak, scatter, examination.standing_alone)
    for rival in rivals:
        stderr["tau"] = math.hypot(stderr["tau"], rival.point["tau"] - surface.point(peak)["tau"])
    limits |= {parameter.label: "bound" for parameter in _stopped(surface, peak)}
    stderr = stderr | dict.fromkeys(limits, math.inf)

    # A signed estimate may well be near 0, so its unit counts as a size too. The mean and the error
    # have no size of their own. But with a fitted error, the far end of a ridge is found only
    # roughly, so an error of the mean that dwarfs the std is no number worth giving.
    sizes = surface.estimates(peak)
    sizes["mean"] = sizes["std"] if "error" in sizes else math.inf
    for parameter in surface.parameters:
        if parameter.signed:
            sizes[parameter.label] = max(abs(sizes[parameter.label]), parameter.unit)
    loose = [
        label
        for label, size in sizes.items()
        if label != "error" and LOOSE * size < stderr[label] < math.inf
    ]
    return Uncertainty(stderr | dict.fromkeys(loose, math.inf), limits, loose)


def could_be_white(peak: Peak) -> bool:
    """Whether the likelihood allows all the scales to be far below their steps at once."""
    surface = peak.surface
    shortest = {scale.label: scale.bounds[0] for scale in surface.scales}
    white = surface.coordinates({**surface.values(peak.x), **shortest})
    return surface.cost(white) - surface.cost(peak.x) < FALL_99


def _stopped(surface: Surface, peak: Array) -> list[Parameter]:
    """The parameters at a bound. For scales and the error that is normal, and judged otherwise."""
    at_bound = np.abs(surface.bounds - peak[:, None]).min(axis=1) < AT_BOUND
    return [
        parameter
        for parameter, is_there in zip(surface.parameters, at_bound, strict=True)
        if is_there and not isinstance(parameter, Scale) and parameter.name != ERROR_RATIO
    ]


def _signed_labels(surface: Surface) -> set[str]:
    return {"mean", "error", *(each.label for each in surface.parameters if each.signed)}


def _smooth_estimates(surface: Surface, x: Array) -> dict[str, float]:
    """The estimates, but with the square of a fitted error, which unlike it is smooth at 0."""
    estimates = surface.estimates(x)
    if "error" in estimates:
        estimates["error"] **= 2
    return estimates


def _from_scatter(
    surface: Surface, peak: Array, scatter: dict[str, float], standing_alone: Collection[str]
) -> tuple[dict[str, float], dict[str, Limit]]:
    estimates = surface.estimates(peak)
    limits: dict[str, Limit] = {}
    for scale in surface.scales:
        value = estimates[scale.label]
        relative_error = scatter[scale.label] / value
        at_lower_bound = value < NEAR_BOUND * scale.bounds[0]
        may_be_far_longer = Z_99 * relative_error > math.log(_far(scale, value) / value)
        longest = scale.bounds[1] / NEAR_BOUND if scale.label in standing_alone else scale.extent
        if at_lower_bound or (value < scale.step and relative_error > VAGUE):
            limits[scale.label] = "short"
        elif may_be_far_longer or value > longest:
            limits[scale.label] = "long"
    if "long" in limits.values():
        # The others slide along with it, further than slopes can tell.
        sliding = [label for label in scatter if label not in standing_alone]
        return scatter | dict.fromkeys(sliding, math.inf), limits
    return scatter, limits


def _far(scale: Scale, value: float) -> float:
    """The long value that the data must rule out, if the scale is to count as resolved."""
    return max(scale.extent, FAR_LONGER * value)


def _from_curvature(surface: Surface, peak: Array) -> tuple[dict[str, float], dict[str, Limit]]:
    """The standard errors are those of the `_smooth_estimates`."""
    estimates, scales = _smooth_estimates(surface, peak), surface.scales
    stopped = _stopped(surface, peak)
    free = [parameter for parameter in surface.parameters if parameter not in stopped]
    directions = np.eye(len(peak))[[surface.place(parameter) for parameter in free]]
    stderr = _local_errors(surface, _with_slope_as_curvature(surface, peak), peak, directions)
    # With a known error, the ratio merely stands for std, which needs no second look.
    blunt = [
        parameter
        for parameter in free
        if _reported(parameter) in estimates and not _is_sharp(parameter, estimates, stderr)
    ]
    if blunt and isinstance(blunt[-1], FittedError):  # it is always the last parameter
        # Its curvature may mean nothing, as at a bound. Its ridge is spanned below instead.
        stderr = _local_errors(surface, surface.cost, peak, directions[:-1])
    elif "error" in stderr:
        # A rough error or a short record hides a longer scale more easily than a shorter one.
        is_rough = stderr["error"] > 2 * SHARP * estimates["error"]  # both are of the square
        for scale in scales:
            value = estimates[scale.label]
            if is_rough or scale.extent < LONG_RECORD * value:
                stderr[scale.label] = value * longer_side(stderr[scale.label] / value)

    limits: dict[str, Limit] = {}
    for scale in scales:
        if scale in blunt and (limit := _limit(surface, peak, scale)):
            limits[scale.label] = limit
    if "long" in limits.values() and len(limits) == len(scales):
        return dict.fromkeys(stderr, math.inf), limits

    if len(surface.parameters) > 1:  # a lone parameter has no other to trade against
        for parameter in blunt:
            fall = _fall_to_span(surface, peak, parameter, parameter.label in limits)
            if fall is not None:
                is_error = isinstance(parameter, FittedError)  # which the mean does not disturb
                cost = surface.cost if is_error else _restricted_cost(surface)
                spanning = _ridge_errors(surface, cost, peak, parameter, fall)
                if _would_hide_a_resolved_scale(surface, parameter, estimates, spanning, limits):
                    spanning = _ridge_errors(surface, surface.cost, peak, parameter, FALL_95)
                stderr = {label: max(stderr[label], spanning[label]) for label in stderr}
    return stderr, limits


def _would_hide_a_resolved_scale(
    surface: Surface,
    parameter: Parameter,
    estimates: dict[str, float],
    stderr: dict[str, float],
    limits: dict[str, Limit],
) -> bool:
    """Whether these errors call a series' tau loose, although the likelihood has closed its range.

    With the mean integrated out, the ridge of a lone scale often has no end. It then ends in a
    random walk, whose mean could be anything, and such errors would tell the user nothing.
    """
    is_lone_and_resolved = surface.scales == [parameter] and not limits
    return is_lone_and_resolved and stderr[parameter.label] > LOOSE * estimates[parameter.label]


def _reported(parameter: Parameter) -> str:
    """The label of the estimate that a parameter stands for."""
    return "error" if parameter.name == ERROR_RATIO else parameter.label


def _is_sharp(parameter: Parameter, estimates: dict[str, float], stderr: dict[str, float]) -> bool:
    value, error = estimates[_reported(parameter)], stderr[_reported(parameter)]
    if isinstance(parameter, FittedError):  # here the value is its square
        return error < SHARP * (value + (parameter.unit * estimates["std"]) ** 2)
    is_narrow = error < SHARP * (parameter.unit if parameter.signed else value)
    if isinstance(parameter, Scale):
        shortest, longest = SHARP_FROM_STEPS * parameter.step, SHARP_TO_EXTENTS * parameter.extent
        return is_narrow and shortest < value < longest
    return is_narrow


def _rise(surface: Surface, cost: Cost, peak: Array, parameter: Parameter, value: float) -> float:
    """How much the cost rises if one parameter is held at a value, and the others adjust."""
    place, coordinate = surface.place(parameter), parameter.coordinate(value)
    return cost(held_at(cost, peak, surface.bounds, place, coordinate)) - cost(peak)


def _limit(surface: Surface, peak: Array, scale: Scale) -> Limit | None:
    """The end of a scale's range that the data cannot rule out at 99 % confidence, if any."""
    if _rise(surface, surface.cost, peak, scale, scale.bounds[0]) < FALL_99:
        return "short"
    far = _far(scale, surface.values(peak)[scale.label])
    return "long" if _rise(surface, surface.cost, peak, scale, far) < FALL_99 else None


def _restricted_cost(surface: Surface) -> Cost:
    """The cost with the mean integrated out, in place of fitted.

    A fitted mean absorbs the slowest wave, and so makes long scales look less likely than they are.
    """

    def cost(x: Array) -> float:
        best = surface.profile(x)
        return -best.log_likelihood - math.log(best.mean_variance) / 2

    return cost


def _fall_to_span(
    surface: Surface, peak: Array, parameter: Parameter, is_unresolved: bool
) -> float | None:
    """How far down a parameter's ridge the errors must reach; None if the curvature will do."""
    if not isinstance(parameter, Scale):  # such as an error near 0, where the peak is lopsided
        return FALL_95
    value = surface.values(peak)[parameter.label]
    # `_limit` has asked the same of the likelihood itself, which decides what the user is told.
    # Errors must cover the truth, so for them the more cautious cost gets a say too.
    cost, far = _restricted_cost(surface), _far(parameter, value)
    if is_unresolved or _rise(surface, cost, peak, parameter, far) < FALL_99:
        return FALL_99  # allow for every value that is not ruled out
    return FALL_95 if value > parameter.extent else None


def _ridge_errors(
    surface: Surface, cost: Cost, peak: Array, parameter: Parameter, fall: float
) -> dict[str, float]:
    """Standard errors whose 95 % ranges span a ridge, down to this fall in the log-likelihood."""
    place = surface.place(parameter)
    top = descend(cost, peak, surface.bounds, ROUGH_TOLERANCE)
    # A fitted error's coordinate suits only the peak, and far from it gives no usable curvature.
    others = [
        each != parameter and not isinstance(each, FittedError) for each in surface.parameters
    ]
    across = np.eye(len(peak))[others]
    estimates = _smooth_estimates(surface, peak)

    furthest = dict.fromkeys(estimates, 0.0)  # from each estimate
    for x in _ridge(cost, top, surface.bounds, place, fall):
        # The ridge has a width too, which shrinks to nothing at its ends.
        fall_left = max(1 - (cost(x) - cost(top)) / fall, 0)
        width = _local_errors(surface, cost, x, across)
        for label, value in _smooth_estimates(surface, x).items():
            low, high = _range(surface, label, value, Z_95 * math.sqrt(fall_left) * width[label])
            furthest[label] = max(furthest[label], estimates[label] - low, high - estimates[label])
    return {label: distance / Z_95 for label, distance in furthest.items()}


def _range(surface: Surface, label: str, value: float, reach: float) -> tuple[float, float]:
    """``value ± reach``, taken on the scale on which the likelihood is closest to a parabola."""
    if label in _signed_labels(surface):
        return value - reach, value + reach
    factor = math.exp(min(reach / value, 50))  # capped, since it may be absurd on a flat ridge
    return value / factor, value * factor


def _ridge(cost: Cost, top: Array, bounds: Array, place: int, fall: float) -> list[Array]:
    """The best points for several values of one coordinate, out to where the cost has so risen."""
    from scipy.optimize import brentq

    def excess(coordinate: float) -> float:
        return cost(held_at(cost, top, bounds, place, coordinate)) - cost(top) - fall

    points, middle = [], top[place]
    for bound in bounds[place]:
        end = brentq(excess, middle, bound, xtol=0.02) if excess(bound) > 0 else bound
        for share in RIDGE_SAMPLES:
            points.append(held_at(cost, top, bounds, place, middle + share * (end - middle)))
    return points


def _local_errors(surface: Surface, cost: Cost, x: Array, directions: Array) -> dict[str, float]:
    """Standard errors from the curvature at x, if x may move along the rows of ``directions``."""
    estimates, record = _smooth_estimates(surface, x), surface.record
    # First the errors that would remain if x were known exactly.
    stderr = dict.fromkeys(estimates, 0.0)
    stderr["mean"] = math.sqrt(surface.profile(x).mean_variance)
    if not record.known_error:  # with one, x fixes the std
        stderr["std"] = estimates["std"] / math.sqrt(2 * record.count)
    if record.errors.to_fit:
        stderr["error"] = estimates["error"] * math.sqrt(2 / record.count)

    # Then what each independent error of x passes on.
    share = 0.01  # of a standard error, so that the estimates change linearly
    for axis in _error_axes(cost, x, surface.bounds, directions):
        step = share * axis
        centre = inside(x, surface.bounds, np.abs(step))
        above, below = (_smooth_estimates(surface, end) for end in (centre + step, centre - step))
        for label in stderr:
            stderr[label] = math.hypot(stderr[label], (above[label] - below[label]) / (2 * share))
    return stderr


def _with_slope_as_curvature(surface: Surface, peak: Array) -> Cost:
    """The cost, changed so that its curvature tells how large an error that fits as 0 may be.

    At that bound the cost may rise with a slope s. This alone limits the 95 % range to 1.92/s,
    which is what a curvature of about s² would do. The error is the last coordinate.
    """
    if not isinstance(surface.parameters[-1], FittedError) or peak[-1] > 0:
        return surface.cost
    slope = (surface.cost(np.append(peak[:-1], DIFFERENCE)) - surface.cost(peak)) / DIFFERENCE
    return lambda x: surface.cost(x) + (slope * x[-1]) ** 2 / 2


def _error_axes(cost: Cost, x: Array, bounds: Array, directions: Array) -> Array:
    """The half-axes of the ellipse of one standard error, as rows.

    The ellipse can be so narrow that differences along the coordinates miss its long axis. So a
    second pass takes its differences along the axes that the first one found.
    """
    if len(directions) == 0:
        return directions
    rough = _axes_from_steps(cost, x, bounds, FIRST_STEP * directions)
    return _axes_from_steps(cost, x, bounds, SECOND_STEP * rough)


def _axes_from_steps(cost: Cost, x: Array, bounds: Array, steps: Array) -> Array:
    centre = inside(x, bounds, 2 * np.abs(steps).max(axis=0))

    def on_both_sides(step: Array) -> float:
        return cost(centre + step) + cost(centre - step)

    # The matrix of second derivatives, in a basis whose vectors are the steps.
    differences = [[on_both_sides(a + b) - on_both_sides(a - b) for a in steps] for b in steps]
    curvatures, rotation = np.linalg.eigh(np.array(differences) / 4)
    principal_steps = rotation.T @ steps
    # A step with the curvature c is √c standard errors long. No half-axis may exceed FLAT.
    least = np.sum(principal_steps**2, axis=1) / FLAT**2
    return principal_steps / np.sqrt(np.maximum(curvatures, least))[:, None]
