"""The parameters that a fit searches for.

The mean and the standard deviation are not among them: once the others are given, both have a
closed form.

A model's ``_free_parameters`` lists its own. Bounds, starts and ``unit`` are in the user's units,
so derive them from ``frames.dt`` and ``frames.grid.spacing`` if they have a dimension.

- A positive number is ``Parameter(name, bounds, starts)``. The search tries every combination of
  all parameters' starts, so give few. It never leaves the bounds, and warns if it ends on one.
- One that may be 0 or negative also needs ``signed=True``, and as ``unit`` a change that alters the
  model clearly.
- One with an entry for each axis is ``*parameter.for_each_axis(dimensions)``. The model's argument
  and its standard error are then tuples.
- A correlation time or length is ``Scale.between(name, step, extent, along)``, with the shortest
  and the longest lag on the data's axis ``along``, where 0 is time. The fit then also warns if the
  data cannot resolve it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

# Values by name, in the user's units, as a model's constructor takes them. A parameter that has an
# entry for each axis is a tuple.
Point = dict[str, Any]

# The measurement error over the model's std. A likelihood adds it to the model's parameters if the
# data have an error. If the error is to be fitted, std keeps its closed form and the ratio gives
# the error. If the error is known, the ratio gives std. Users never see it.
ERROR_RATIO = "error_ratio"

SHORTEST_SCALE = 1e-3  # in steps; neighbours are then independent to rounding
LONGEST_SCALE = 1e6  # in extents; so far out that no real peak lies beyond
START_SPACING = 1.5  # at most, between the logarithms of a scale's starts
FLAT = 5.0  # the error of a coordinate along a direction in which the likelihood has no curvature


@dataclass(frozen=True)
class Parameter:
    """One number to search for, in the user's units.

    The search sees its *coordinate*: log(value / unit) if it is positive, and value / unit if it is
    signed. So ``unit`` matters only for a signed one, where a change by so much should alter the
    model clearly.
    """

    name: str  # the model's argument
    bounds: tuple[float, float]
    starts: tuple[float, ...]  # the values to try before the search goes downhill
    signed: bool = False
    unit: float = 1.0
    axis: int | None = None  # if the argument is a tuple, the place of this entry in it

    def __post_init__(self) -> None:
        low, high = self.bounds
        if not (self.signed or low > 0 or self.name == ERROR_RATIO):
            raise ValueError(f"the bounds of {self.name} must be positive, unless signed=True")
        if not (self.starts and all(low <= start <= high for start in self.starts)):
            raise ValueError(f"{self.name} needs one or more starts, all within its bounds")

    @property
    def label(self) -> str:
        """Its name, with the axis for an entry of a tuple: ``"tau"`` or ``"lam[1]"``."""
        return self.name if self.axis is None else f"{self.name}[{self.axis}]"

    def entry(self, point: Point) -> float:
        """Its value at a point."""
        return point[self.name] if self.axis is None else point[self.name][self.axis]

    def for_each_axis(self, axes: int) -> list[Self]:
        """Independent copies, which the model gets as one tuple."""
        return [replace(self, axis=axis) for axis in range(axes)]

    def coordinate(self, value: float) -> float:
        """A value as the search sees it."""
        return value / self.unit if self.signed else math.log(value / self.unit)

    def value(self, coordinate: float) -> float:
        """The inverse of `coordinate`. It stays within the bounds, since a model may insist."""
        low, high = self.bounds
        value = self.unit * (float(coordinate) if self.signed else math.exp(coordinate))
        return min(max(value, low), high)


@dataclass(frozen=True, kw_only=True)
class Scale(Parameter):
    """A correlation time or length. The data may be too coarse for it, or too short.

    Those are told apart by the step between the values, and by the longest lag that the data have.
    """

    step: float
    extent: float
    along: int  # the axis of the data that shows it: 0 is time, and 1 the grid's first axis

    def for_each_axis(self, axes: int) -> list[Self]:
        raise ValueError("each axis has its own step and extent; use frames.length_scales()")

    @classmethod
    def between(cls, name: str, step: float, extent: float, along: int) -> Self:
        """The scale of data that have this step and extent."""
        shortest_start = step / math.e
        count = 1 + math.ceil(math.log(extent / shortest_start) / START_SPACING)
        starts = tuple(np.geomspace(shortest_start, extent, count).tolist())
        bounds = SHORTEST_SCALE * step, LONGEST_SCALE * extent
        return cls(name, bounds, starts, unit=step, step=step, extent=extent, along=along)


@dataclass(frozen=True)
class FittedError(Parameter):
    """The `ERROR_RATIO` of an error that is to be fitted, and so may be 0.

    Its coordinate is log(1 + (value / unit)²). Below ``unit`` that is the square, in which a
    likelihood is smooth and has a slope, even at 0. Above it, it is a logarithm like any other.
    """

    name: str = ERROR_RATIO
    bounds: tuple[float, float] = 0.0, 500.0
    starts: tuple[float, ...] = 0.0, 0.1, 0.5
    unit: float = 0.03  # for an approximate likelihood; an exact one gets a unit to suit its data

    def coordinate(self, value: float) -> float:
        return math.log1p((value / self.unit) ** 2)

    def value(self, coordinate: float) -> float:
        return self.unit * math.sqrt(math.expm1(max(coordinate, 0)))


def by_name(parameters: Sequence[Parameter], by_label: Mapping[str, float]) -> Point:
    """Gather the entries ``lam[0]``, ``lam[1]``, ... into tuples. Other keys pass through."""
    entries = [each for each in parameters if each.axis is not None]
    names = {each.label: each.name for each in entries}
    point: Point = {}
    for label, value in by_label.items():
        if label in names:
            name = names[label]
            axes = range(sum(each.name == name for each in entries))
            point[name] = tuple(by_label[f"{name}[{axis}]"] for axis in axes)
        else:
            point[label] = value
    return point
