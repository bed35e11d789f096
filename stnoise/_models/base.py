"""What all models share: their amplitudes, and the way that a stream is set up."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, finite, positive
from stnoise._engine.modes import Edge
from stnoise._engine.normals import Normals
from stnoise._stream.plan import Plan, Request
from stnoise._stream.saved import KINDS, Position
from stnoise._stream.stream import Stream

AMPLITUDES = ("sigma", "std", "epsilon")
_WHITE = {
    "tau": "For noise that is white in time, give sigma and a tau far below dt, such as dt / 1e6, "
    "and stream it with average=True.",
    "lam": "For noise that is white in space, use GSR with a lam far below dx, such as dx / 1e6, "
    "or independent sites: OU(tau, ...).stream(grid.shape, dt=dt).",
}


@dataclass(frozen=True, repr=False)
class Model:
    """The amplitude and mean. An amplitude that was not given reads back as None."""

    _kind: ClassVar[str]

    sigma: float | None = field(default=None, kw_only=True)
    std: float | None = field(default=None, kw_only=True)
    epsilon: float | None = field(default=None, kw_only=True)
    mean: float = field(default=0.0, kw_only=True)

    def __init_subclass__(cls, kind: str = "", **options: Any) -> None:
        """``class Name(Model, kind="Name")`` lets `load` find the class by that kind."""
        super().__init_subclass__(**options)
        if kind:
            cls._kind, KINDS[kind] = kind, cls

    def __post_init__(self) -> None:
        given = [name for name in AMPLITUDES if getattr(self, name) is not None]
        if not given and not self.__dataclass_fields__["sigma"].init:
            raise ValueError("give std, the field's standard deviation")
        if len(given) != 1:
            raise ValueError(
                "give exactly one amplitude: std (the field's standard deviation), sigma (the "
                "white noise's strength) or epsilon (sigma**2 / 2); got "
                + (" and ".join(given) or "none")
            )
        for name in (*self._scales(), *given):
            object.__setattr__(self, name, self._checked(name, getattr(self, name)))
        object.__setattr__(self, "mean", finite("mean", self.mean))

    def _checked(self, name: str, value: Any) -> Any:
        if name in _WHITE and isinstance(value, int | float) and value == 0:
            raise ValueError(f"{name} must be positive, not {value!r}. {_WHITE[name]}")
        return positive(name, value)

    def _scales(self) -> list[str]:
        return [item.name for item in dataclasses.fields(self) if not item.kw_only]

    def _arguments(self) -> dict[str, Any]:
        names = (*self._scales(), *AMPLITUDES, "mean")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={x!r}" for name, x in self._arguments().items() if x)
        return f"{type(self).__name__}({arguments})"

    def _describe(self) -> dict[str, Any]:
        return {"kind": self._kind, **self._arguments()}

    @classmethod
    def _restored(cls, **arguments: Any) -> "Model":
        return cls(**arguments)

    def _sigma(self, std_per_sigma: float) -> float:
        """σ, given the standard deviation that σ = 1 would have."""
        if self.std is not None:
            return self.std / std_per_sigma
        return self.sigma or math.sqrt(2 * (self.epsilon or 0.0))

    def _std(self, std_per_sigma: float) -> float:
        return self.std or self._sigma(std_per_sigma) * std_per_sigma

    def _plan(self, request: Request) -> Plan:
        raise NotImplementedError

    def _endless_length(self, plan: Plan, axis: int) -> float:
        return 0.0

    def _check_initial(self, request: Request, frame: Array) -> None:
        """Refuse a start that this model cannot honour."""

    def _as_edge(self) -> Edge:
        raise ValueError(f"edge must be a number or an OU, not {self!r}")

    def _open(self, request: Request, normals: Normals, initial: ArrayLike | None) -> Stream[Self]:
        try:
            plan = self._plan(request)
        except ArithmeticError:
            raise ValueError(
                f"{self} with dt={request.dt:g} on {request.grid or request.shape} is beyond the "
                "range of float64. Bring lam nearer to dx, or choose units in which all are near 1."
            ) from None
        if initial is None:
            return Stream(self, plan, normals)
        frame = real_array("initial", initial)
        if frame.shape not in ((), request.shape, request.frame_shape):
            each = f", or one for each member, {request.frame_shape}" if request.members else ""
            raise ValueError(
                f"initial must be a number or a frame of shape {request.shape}{each}, "
                f"not {frame.shape}"
            )
        if not np.isfinite(frame).all():
            raise ValueError("initial must be finite, but it holds NaN or infinity")
        value = np.full(request.frame_shape, frame)
        self._check_initial(request, value)
        frames = value.reshape(-1, *request.shape) - plan.engine.offset
        state = plan.engine.start(normals, len(frames), frames)
        return Stream(self, plan, normals, Position(state, value))


def edge_of(request: Request) -> Edge | None:
    if isinstance(request.edge, Model):
        return request.edge._as_edge()
    return None if request.edge is None else Edge(request.edge)
