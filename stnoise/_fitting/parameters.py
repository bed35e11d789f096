"""The parameters that a fit searches for.

The mean and the standard deviation are not among them: once the others are given, both have a
closed form.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

# Values by name, in the user's units, as a model's constructor takes them. A parameter that has an
# entry for each axis is a tuple.
Point = dict[str, Any]

# The measurement error over the model's std. It is searched for in place of the error itself,
# because std then keeps its closed form.
ERROR_RATIO = "error_ratio"

SHORTEST_SCALE = 1e-3  # in steps; neighbours are then independent to rounding
LONGEST_SCALE = 1e6  # in extents; so far out that no real peak lies beyond
START_SPACING = 1.5  # at most, between the logarithms of a scale's starts
FLAT = 5.0  # the error of a coordinate along a direction in which the likelihood has no curvature


@dataclass(frozen=True)
class Parameter:
    """One number to search for, in the user's units.

    A positive parameter is searched by its logarithm, and a signed one by its value over ``unit``.
    """

    name: str  # the model's argument
    bounds: tuple[float, float]
    starts: tuple[float, ...]  # the values to try before the search goes downhill
    signed: bool = False
    unit: float = 1.0  # for a signed parameter: a change by this much alters the model clearly
    axis: int | None = None  # if the argument is a tuple, the place of this entry in it

    def __post_init__(self) -> None:
        low, high = self.bounds
        if not (self.signed or low > 0):
            raise ValueError(f"the bounds of {self.name} must be positive, unless signed=True")
        if not (self.starts and all(low <= start <= high for start in self.starts)):
            raise ValueError(f"{self.name} needs one or more starts, all within its bounds")

    @property
    def label(self) -> str:
        """Its name, with the axis for an entry of a tuple: ``"tau"`` or ``"lam[1]"``."""
        return self.name if self.axis is None else f"{self.name}[{self.axis}]"

    def for_each_axis(self, axes: int) -> list[Self]:
        """Independent copies, which the model gets as one tuple."""
        return [replace(self, axis=axis) for axis in range(axes)]

    def coordinate(self, value: float) -> float:
        """A value as the search sees it."""
        return value / self.unit if self.signed else math.log(value / self.unit)

    def value(self, coordinate: float) -> float:
        """The inverse of `coordinate`."""
        return self.unit * (float(coordinate) if self.signed else math.exp(coordinate))


@dataclass(frozen=True, kw_only=True)
class Scale(Parameter):
    """A correlation time or length. The data may be too coarse for it, or too short.

    Its ``unit`` is the step between the values.
    """

    extent: float  # the longest lag in the data
    along: int  # the axis of the data that shows it: 0 for time

    @classmethod
    def between(cls, name: str, step: float, extent: float, along: int) -> Self:
        """The scale of data that have this step and extent."""
        shortest_start = step / math.e
        count = 1 + math.ceil(math.log(extent / shortest_start) / START_SPACING)
        starts = tuple(np.geomspace(shortest_start, extent, count).tolist())
        bounds = SHORTEST_SCALE * step, LONGEST_SCALE * extent
        return cls(name, bounds, starts, unit=step, extent=extent, along=along)


def by_name(parameters: Iterable[Parameter], by_label: Mapping[str, float]) -> Point:
    """Gather the entries ``lam[0]``, ``lam[1]``, ... into tuples. Other keys pass through."""
    names = {each.label: each.name for each in parameters if each.axis is not None}
    point: Point = {}
    for label, value in by_label.items():
        if label in names:
            point[names[label]] = (*point.get(names[label], ()), value)
        else:
            point[label] = value
    return point
