"""What a user asks of a model, and what the model makes of it."""

import math
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

import numpy as np

from stnoise._checks import choice, finite, one_or_many, positive, whole
from stnoise._engine.base import Engine
from stnoise._engine.transforms import workspace
from stnoise._engine.travelling import travelling_shape
from stnoise._grid import Grid, boundaries
from stnoise._machine import fits_in_memory

# The doubles that a stream holds at its peak for each mode, measured with tests/stream/peak.py.
# The key is whether it returns step means.
FIRST_MEMBER = {False: 8, True: 14}
EACH_FURTHER_MEMBER = {False: 5, True: 8}
TRANSFORM_COPIES = 2  # for each member, while its waves are turned into sites
EDGE = 2  # an edge gives each site a mean of its own
DRIFT = 2  # its coefficients are complex, and its transform needs a further array
UNEVEN_STEP = 4  # a step of another length works out coefficients of its own
FEW_MODES = 2**12  # up to here, SciPy's work space is not worth estimating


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
    drifts: bool = False  # whether the model has a velocity other than 0

    @property
    def frame_shape(self) -> tuple[int, ...]:
        return (self.members, *self.shape) if self.members else self.shape

    def check_memory(self, wave_shape: tuple[int, ...] | None, uneven: bool = False) -> None:
        """Refuse a stream whose working arrays would not fit, before any of them is made.

        ``wave_shape`` is as in `Plan`. With ``uneven``, the check is for a step of another ``dt``.
        """
        modes, members = math.prod(wave_shape or self.shape), self.members or 1
        if self.grid and self.drifts and wave_shape:
            modes = 2 * math.prod(travelling_shape(wave_shape, boundaries(self.grid)))
        if self.stored is not None and modes * members > self.stored:  # a damaged file
            wanted = short_shape((modes * members,))
            raise ValueError(f"expected a state of shape {wanted}, found {self.stored}")

        each_mode = FIRST_MEMBER[self.average] + EACH_FURTHER_MEMBER[self.average] * (members - 1)
        doubles = each_mode * modes
        if self.edge is not None:
            doubles += EDGE * modes
        if self.drifts:
            doubles += DRIFT * modes
        if wave_shape:
            doubles += TRANSFORM_COPIES * members * modes
        if self.grid and wave_shape and modes > FEW_MODES:
            doubles += workspace(wave_shape, boundaries(self.grid))

        what, remedy = f"A stream of shape {short_shape(self.shape)}", "Use fewer sites."
        if wave_shape and wave_shape != self.shape:
            what += f", padded to {short_shape(wave_shape)} for its open boundary,"
            remedy = "Use a larger dx, fewer sites, or a boundary that needs no padding."
            if self.drifts:
                remedy = (
                    "The padding grows with velocity * tau: lower that, or use a periodic grid."
                )
        if members > 1:
            what += f" with {members:,} members"
            remedy = f"Use fewer members at a time. {remedy}"
        if uneven:
            doubles += (UNEVEN_STEP + DRIFT * self.drifts) * modes
            what += " that takes a step of another dt"
            remedy = f"Keep to the stream's own dt. {remedy}"
        fits_in_memory(doubles, what, remedy)


def short_shape(shape: tuple[int, ...]) -> str:
    """A shape for a message. An absurd size would otherwise be printed with hundreds of digits."""
    sizes = tuple(n if n < 10**15 else f"{Decimal(n):.1e}" for n in shape)
    return str(sizes).replace("'", "")


class Plan(NamedTuple):
    """A request, the engine that carries it out, and what the stream needs to know beside it."""

    request: Request
    engine: Engine
    sigma: float
    wave_shape: tuple[int, ...] | None = None  # if the modes are waves; padded on an open grid
    correlation_length: float | None = None  # of the endless medium, if it has a closed form
    source: "Source | None" = None  # what to save, if the model itself holds code


class Source(Protocol):
    """All that this layer knows of a model. The underscores keep it from users."""

    def _plan(self, request: Request) -> Plan:
        """Carry out a request, or refuse it."""

    def _with_unit_amplitude(self) -> "Source":
        """The same model with an amplitude of 1."""

    def _describe(self) -> dict[str, Any]:
        """Its registered ``kind``, and the arguments that make it again."""

    @classmethod
    def _restored(cls, **arguments: Any) -> "Source":
        """The model with the arguments that `_describe` gave."""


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
        raise ValueError(
            "average=True needs method='exact': Euler does not define the field within a step"
        )
    if edge is not None and not hasattr(edge, "_plan"):
        edge = finite("edge, unless it is an OU,", edge)
    count = None if members is None else whole("members", members, 1)
    return Request(grid, shape, positive("dt", dt), method, edge, bool(average), count)
