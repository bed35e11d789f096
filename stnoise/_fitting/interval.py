"""The profile-likelihood range of a series' ``tau``."""

import math
from collections.abc import Sequence

import numpy as np

from stnoise._checks import Array
from stnoise._fitting import choice
from stnoise._fitting.data.series import Series
from stnoise._fitting.parameters import Parameter
from stnoise._fitting.search import Surface, held_at
from stnoise._fitting.uncertainty import FALL_95

FIRST_STRIDE = 0.25  # in log(tau). The strides double until they have passed an end of the range.


def tau_interval(
    series: Series, parameters: Sequence[Parameter], peak: Array
) -> tuple[float, float]:
    """All the values at which the best likelihood is within `FALL_95` of that at the peak."""
    from scipy.optimize import brentq

    [tau] = [parameter for parameter in parameters if parameter.name == "tau"]
    surface = Surface(choice.for_series(series, [tau]), parameters)
    place = surface.place(tau)

    def excess(coordinate: float) -> float:
        best = held_at(surface.cost, peak, surface.bounds, place, coordinate)
        return surface.cost(best) - surface.cost(peak) - FALL_95

    def end(bound: float, if_open: float) -> float:
        if excess(bound) <= 0:
            return if_open
        inside, stride = peak[place], math.copysign(FIRST_STRIDE, bound - peak[place])
        while excess(outside := float(np.clip(inside + stride, *surface.bounds[place]))) <= 0:
            inside, stride = outside, 2 * stride
        return tau.value(brentq(excess, inside, outside, xtol=1e-5))

    lowest, highest = surface.bounds[place]
    return end(lowest, 0.0), end(highest, math.inf)
