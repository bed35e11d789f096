"""What the three models share: their amplitudes, and the way that a stream is set up."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array, choice, finite, fits_in_memory, one_or_many, positive, whole
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.stencil import Stencil
from stnoise._grid import Grid, require_grid
from stnoise._stream.stream import Stream

AMPLITUDES = ("sigma", "std", "epsilon")


@dataclass(frozen=True, repr=False)
class Model:
    """The amplitude and mean. An amplitude that was not given reads back as None."""

    _kind: ClassVar[str]

    sigma: float | None = field(default=None, kw_only=True)
    std: float | None = field(default=None, kw_only=True)
    epsilon: float | None = field(default=None, kw_only=True)
    mean: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        given = [name for name in AMPLITUDES if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(
                "give exactly one amplitude: std (the field's standard deviation), sigma (the "
                "white noise's strength) or epsilon (sigma**2 / 2); got "
                + (" and ".join(given) or "none")
            )
        for name in (*self._scales(), *given):
            object.__setattr__(self, name, positive(name, getattr(self, name)))
        object.__setattr__(self, "mean", finite("mean", self.mean))

    def _scales(self) -> list[str]:
        return [item.name for item in dataclasses.fields(self) if not item.kw_only]

    def _arguments(self) -> dict[str, float]:
        names = (*self._scales(), *AMPLITUDES, "mean")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={x!r}" for name, x in self._arguments().items() if x)
        return f"{type(self).__name__}({arguments})"

    def _describe(self) -> dict[str, Any]:
        return {"kind": self._kind, **self._arguments()}

    def _sigma(self, std_per_sigma: float) -> float:
        """σ, given the standard deviation that σ = 1 would have."""
        if self.std is not None:
            return self.std / std_per_sigma
        return self.sigma or math.sqrt(2 * (self.epsilon or 0.0))

    def _std(self, std_per_sigma: float) -> float:
        return self.std or self._sigma(std_per_sigma) * std_per_sigma

    def _build(self, plan: "Plan") -> tuple[Modes | Stencil, float]:
        """The engine that carries out the plan, and its σ."""
        raise NotImplementedError

    def _check_initial(self, plan: "Plan", frame: Array) -> None:
        """Refuse a start that this model cannot honour."""

    def _as_edge(self) -> Edge:
        raise ValueError(f"edge must be a number or an OU, not {self!r}")

    def _open(self, plan: "Plan", rng: Any, initial: ArrayLike | None) -> Stream:
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"rng must be None, an integer >= 0, a SeedSequence or a Generator, not {rng!r}"
            ) from error
        stream = Stream(self, plan, generator)
        stream._start(initial)
        return stream


@dataclass(frozen=True, repr=False)
class FieldModel(Model):
    """A model with a length as well as a time."""

    tau: float
    lam: float

    def _std_per_sigma(self) -> float:
        """Both fields have the variance σ²/(4τλ) on the continuous line."""
        return 0.5 / math.sqrt(self.tau) / math.sqrt(self.lam)

    def _line_sigma(self) -> float:
        """σ on the continuous, endless line."""
        return self._sigma(self._std_per_sigma())

    def stream(
        self,
        grid: Grid,
        *,
        dt: float,
        rng: Any = None,
        method: str = "exact",
        initial: ArrayLike | None = None,
        edge: "float | Model | None" = None,
        average: bool = False,
    ) -> Stream:
        """Start one realization of the field on a grid.

        Parameters
        ----------
        grid
            The lattice and its boundary.
        dt
            The time step Δt.
        rng
            A seed, or anything else that ``numpy.random.default_rng`` takes.
        method
            ``"exact"`` is right for any ``dt``. ``"euler"`` is the first-order scheme, Eq. (21)
            or (53), on a line only; it is biased, and refused where it is unstable.
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary.
        edge
            A number or an `OU`. For `ProductOU` on an open line it is site 0. For Euler `GSR` on
            a Dirichlet line it lies outside each end, independently; an `OU` edge then needs a
            transient of a few ``tau``.
        average
            Return the exact mean over each step, in place of the field at the step's end.
        """
        return self._open(make_plan(require_grid(grid), dt, method, edge, average), rng, initial)


class Plan(NamedTuple):
    """The checked arguments of ``stream``."""

    grid: Grid | None
    shape: tuple[int, ...]
    dt: float
    method: str
    edge: float | Model | None
    average: bool

    def boundary_value(self) -> Edge | None:
        if isinstance(self.edge, Model):
            return self.edge._as_edge()
        return None if self.edge is None else Edge(self.edge)

    def check_memory(self, mode_shape: tuple[int, ...]) -> None:
        """Refuse a stream whose working arrays would not fit."""
        what, remedy = f"A stream of shape {self.shape}", "Use fewer sites."
        if mode_shape != self.shape:
            what += f", padded to {mode_shape} for its open boundary,"
            remedy = "Use a larger dx, fewer sites, or a boundary that needs no padding."
        fits_in_memory((14 if self.average else 8) * math.prod(mode_shape), what, remedy)


def make_plan(where: Any, dt: Any, method: Any, edge: Any, average: Any) -> Plan:
    """``where`` is a grid, or the shape of an OU stream."""
    grid = where if isinstance(where, Grid) else None
    shape = grid.shape if grid else tuple(whole("shape", n, 1) for n in one_or_many(where))
    choice("method", method, ("exact", "euler"))
    if not isinstance(average, bool | np.bool_ | int):
        raise ValueError(f"average must be True or False, not {average!r}")
    if average and method == "euler":
        raise ValueError("average=True needs method='exact': Euler has no law within a step")
    if edge is not None and not isinstance(edge, Model):
        edge = finite("edge, unless it is an OU,", edge)
    return Plan(grid, shape, positive("dt", dt), method, edge, bool(average))
