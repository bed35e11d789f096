"""What a user asks of a model, and what the model makes of it."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from stnoise._checks import choice, finite, one_or_many, positive, whole
from stnoise._engine.base import Engine
from stnoise._grid import Grid
from stnoise._memory import fits_in_memory


class Request(NamedTuple):
    """The checked arguments of ``stream``."""

    grid: Grid | None
    shape: tuple[int, ...]
    dt: float
    method: str
    edge: Any  # None, a number or a model
    average: bool

    def check_memory(self, mode_shape: tuple[int, ...]) -> None:
        """Refuse a stream whose working arrays would not fit."""
        what, remedy = f"A stream of shape {self.shape}", "Use fewer sites."
        if mode_shape != self.shape:
            what += f", padded to {mode_shape} for its open boundary,"
            remedy = "Use a larger dx, fewer sites, or a boundary that needs no padding."
        fits_in_memory((14 if self.average else 8) * math.prod(mode_shape), what, remedy)


class Plan(NamedTuple):
    """A request, the engine that carries it out, and that engine's σ."""

    request: Request
    engine: Engine
    sigma: float


class Source(Protocol):
    """All that this layer knows of a model. The underscores keep it from users."""

    def _plan(self, request: Request) -> Plan:
        """Carry out a request, or refuse it."""

    def _describe(self) -> dict[str, Any]:
        """Its registered ``kind``, and the arguments that make it again."""


def make_request(where: Any, dt: Any, method: Any, edge: Any, average: Any) -> Request:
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
    return Request(grid, shape, positive("dt", dt), method, edge, bool(average))
