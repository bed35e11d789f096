"""All that the fitter knows of models. The underscores keep these methods from users."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Protocol, TypeVar

from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._fitting.parameters import ERROR_RATIO, Parameter, Point
from stnoise._grid import Grid

# How the covariance factorises, which decides whether an open grid has an exact likelihood.
# "separable": it is a function of the lag in space times exp(-|t|/τ).
# "product": that function is exp(-|x|/λ), on a line.
Structure = Literal["general", "separable", "product"]


class Fittable(Protocol):
    """A model of a series. The fitter always gives its amplitude as ``std``."""

    @property
    def tau(self) -> float: ...

    @property
    def std(self) -> Any: ...


class FittableField(Fittable, Protocol):
    """A model of a field."""

    @property
    def lam(self) -> Any: ...

    def __hash__(self) -> int:
        """A model is a frozen value, so what was computed from it can be cached."""

    def _spectrum(self, waves: Waves) -> Spectrum:
        """Each wave's rate and variance."""

    def _reach(self, grid: Grid, level: float) -> list[int]:
        """For each axis, the lag in sites beyond which the correlation stays below ``level``."""

    def _drift_reach(self, grid: Grid, level: float) -> list[int]:
        """`_reach`, plus the way that a drifting pattern goes before it has faded to ``level``."""

    def _open_correlations(self, grid: Grid, times: Array) -> Array:
        """The endless medium's correlation at lags in time >= 0, and at each lag of an open grid.

        The result has the shape ``(len(times), *grid.shape)``.
        """

    def _sites_per_time(self, grid: Grid) -> tuple[float, ...]:
        """The velocity along each axis, which is 0 for a model at rest."""


M = TypeVar("M", bound=Fittable, covariant=True)


@dataclass(frozen=True)
class Family(Generic[M]):
    """The models among which a fit chooses."""

    make: Callable[..., M]  # the class
    parameters: Sequence[Parameter]
    fixed: Mapping[str, Any] = field(default_factory=dict)  # arguments that are not free
    structure: Structure = "general"

    def model(self, point: Point, std: float = 1.0, mean: float = 0.0) -> M:
        """The model at a point of the search."""
        arguments = {name: value for name, value in point.items() if name != ERROR_RATIO}
        return self.make(**{**self.fixed, **arguments}, std=std, mean=mean)
