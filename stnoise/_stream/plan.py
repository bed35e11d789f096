"""What a user asks of a model, and what the model makes of it."""

import math
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

import numpy as np

from stnoise._checks import choice, finite, one_or_many, positive, whole
from stnoise._engine.base import Engine
from stnoise._engine.transforms import workspace
from stnoise._grid import Grid
from stnoise._machine import fits_in_memory

DOUBLES = 14, 20  # for each mode at the peak, without step means and with them
EACH_MORE = 7, 10  # and for each further member


class Request(NamedTuple):
    """The checked arguments of ``stream``."""

    grid: Grid | None
    shape: tuple[int, ...]  # of one member
    dt: float
    method: str
    edge: Any  # None, a number or a model
    average: bool
    members: int | None
    stored: int | None = None  # the length of the state in the file that this comes from

    @property
    def frame_shape(self) -> tuple[int, ...]:
        return (self.members, *self.shape) if self.members else self.shape

    def check_memory(self, mode_shape: tuple[int, ...], transformed: bool = True) -> None:
        """Refuse a stream whose working arrays would not fit, before any of them is made."""
        modes, members = math.prod(mode_shape), self.members or 1
        if self.stored is not None and modes * members > self.stored:
            wanted = _short((modes * members,))
            raise ValueError(f"expected a state of shape {wanted}, found {self.stored}")
        what, remedy = f"A stream of shape {_short(self.shape)}", "Use fewer sites."
        if mode_shape != self.shape:
            what += f", padded to {_short(mode_shape)} for its open boundary,"
            remedy = "Use a larger dx, fewer sites, or a boundary that needs no padding."
        doubles = (DOUBLES[self.average] + EACH_MORE[self.average] * (members - 1)) * modes
        if members > 1:
            what, remedy = (
                f"{what} with {members:,} members",
                f"Use fewer members at a time. {remedy}",
            )
        if self.grid and transformed and modes > 2**12:
            doubles += workspace(mode_shape, self.grid.boundary)
        fits_in_memory(doubles, what, remedy)


def _short(shape: tuple[int, ...]) -> str:
    return str(tuple(n if n < 10**15 else f"{Decimal(n):.1e}" for n in shape)).replace("'", "")


class Plan(NamedTuple):
    """A request, the engine that carries it out, and that engine's σ."""

    request: Request
    engine: Engine
    sigma: float
    source: "Source | None" = None  # what to save, if the model itself holds code


class Source(Protocol):
    """All that this layer knows of a model. The underscores keep it from users."""

    def _plan(self, request: Request) -> Plan:
        """Carry out a request, or refuse it."""

    def _endless_length(self, plan: Plan, axis: int) -> float:
        """The 1/e length of the medium, where an open grid is too short to show it."""

    @classmethod
    def _restored(cls, **arguments: Any) -> "Source":
        """The model with the arguments that `_describe` gave."""

    def _describe(self) -> dict[str, Any]:
        """Its registered ``kind``, and the arguments that make it again."""


def make_request(
    where: Any, dt: Any, method: Any, edge: Any, average: Any, members: Any
) -> Request:
    """``where`` is a grid, or the shape of an OU stream."""
    grid = where if isinstance(where, Grid) else None
    shape = grid.shape if grid else tuple(whole("shape", n, 1) for n in one_or_many(where))
    choice("method", method, ("exact", "euler"))
    if not isinstance(average, bool | np.bool_ | int):
        raise ValueError(f"average must be True or False, not {average!r}")
    if average and method == "euler":
        raise ValueError("average=True needs method='exact': Euler has no law within a step")
    if edge is not None and not hasattr(edge, "_plan"):
        edge = finite("edge, unless it is an OU,", edge)
    count = None if members is None else whole("members", members, 1)
    return Request(grid, shape, positive("dt", dt), method, edge, bool(average), count)
