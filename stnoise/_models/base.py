"""What all models share: their arguments, and the way that a stream is started."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, finite, not_negative, positive
from stnoise._engine.normals import Normals
from stnoise._grid import boundaries
from stnoise._stream.plan import Plan, Request
from stnoise._stream.saved import KINDS, Position
from stnoise._stream.stream import Stream

# A user who gives 0 for one of these wants white noise, and is told how to get it.
_WHITE_NOISE = {
    "tau": "For noise that is white in time, give sigma and a tau far below dt, such as dt / 1e6, "
    "and stream it with average=True.",
    "lam": "For noise that is white in space, use GSR with a lam far below dx, such as dx / 1e6, "
    "or independent sites: OU(tau, ...).stream(grid.shape, dt=dt).",
}


@dataclass(frozen=True, repr=False)
class Model:
    """The amplitude and mean. An amplitude that was not given reads back as None."""

    _kind: ClassVar[str]  # its name in saved streams
    _amplitudes: ClassVar[tuple[str, ...]] = ("sigma", "std", "epsilon")  # those that it takes

    sigma: float | None = field(default=None, kw_only=True)
    std: float | None = field(default=None, kw_only=True)
    epsilon: float | None = field(default=None, kw_only=True)
    mean: float = field(default=0.0, kw_only=True)

    def __init_subclass__(cls, kind: str = "", **options: Any) -> None:
        """``class Name(Model, kind="Name")`` lets `load` find the class by that kind."""
        super().__init_subclass__(**options)
        if kind:
            cls._kind = kind
            KINDS[kind] = cls

    def __post_init__(self) -> None:
        # The class is frozen, so its fields cannot be assigned in the usual way.
        for name in (*self._given_amplitudes(), *_own_names(self)):
            object.__setattr__(self, name, self._checked(name, getattr(self, name)))
        object.__setattr__(self, "mean", finite("mean", self.mean))

    def _given_amplitudes(self) -> list[str]:
        """The name of the one amplitude. Any other number of them is refused."""
        given = [name for name in self._amplitudes if getattr(self, name) is not None]
        if not given and self._amplitudes == ("std",):
            raise ValueError("give std, the field's standard deviation")
        if len(given) != 1:
            raise ValueError(
                "give exactly one amplitude: std (the field's standard deviation), sigma (the "
                "white noise's strength) or epsilon (sigma**2 / 2); got "
                + (" and ".join(given) or "none")
            )
        return given

    def __repr__(self) -> str:
        shown = _arguments(self)
        if shown["mean"] == 0:
            del shown["mean"]
        listed = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        return f"{type(self).__name__}({listed})"

    def _checked(self, name: str, value: Any) -> Any:
        """An argument as it is to be stored. By default each must be a positive number."""
        if name in self._amplitudes:
            return not_negative(name, value)  # 0 is the noiseless control of a sweep
        if name in _WHITE_NOISE and isinstance(value, int | float) and value == 0:
            raise ValueError(f"{name} must be positive, not {value!r}. {_WHITE_NOISE[name]}")
        return positive(name, value)

    def _plan(self, request: Request) -> Plan:
        """Build the engine for a stream, or refuse the request."""
        raise NotImplementedError

    def _with_unit_amplitude(self) -> "Model":
        """This model with its amplitude set to 1, whichever of them it was given."""
        [given] = self._given_amplitudes()
        unit: dict[str, Any] = {given: 1.0}
        return dataclasses.replace(self, **unit)

    def _describe(self) -> dict[str, Any]:
        """What a saved stream keeps of the model."""
        return {"kind": self._kind, **_arguments(self)}

    @classmethod
    def _restored(cls, **arguments: Any) -> "Model":
        """The model with the arguments that `_describe` gave."""
        return cls(**arguments)


M = TypeVar("M", bound=Model)


def _own_names(model: Model) -> list[str]:
    """The names of the arguments beside the amplitude and the mean, such as tau and lam."""
    shared = {item.name for item in dataclasses.fields(Model)}
    names = [item.name for item in dataclasses.fields(model) if item.compare]  # not mere notes
    return [name for name in names if name not in shared]


def _arguments(model: Model) -> dict[str, Any]:
    """The arguments that make this model again. Options that are switched off are left out."""
    names = (*_own_names(model), *model._amplitudes, "mean")
    values = {name: getattr(model, name) for name in names}
    off = {item.name for item in dataclasses.fields(model) if item.default is False}
    return {
        name: value
        for name, value in values.items()
        if value is not None and not (name in off and value is False)
    }


def open_stream(
    model: M, request: Request, normals: Normals, initial: ArrayLike | None
) -> Stream[M]:
    """A stream at t = 0, with the given start or a stationary one."""
    try:
        plan = model._plan(request)
    except ArithmeticError:
        raise ValueError(
            f"{model} with dt={request.dt:g} on {request.grid or request.shape} is beyond the "
            "range of float64. Bring lam nearer to dx, or choose units in which all are near 1."
        ) from None
    if initial is None:
        return Stream(model, plan, normals)

    frame = _initial_frame(request, initial)
    _check_start(model, plan, frame)
    fluctuation = frame.reshape(-1, *request.shape) - plan.engine.offset  # axes: member, sites
    state = plan.engine.start(normals, len(fluctuation), fluctuation)
    return Stream(model, plan, normals, Position(state, frame))


def _initial_frame(request: Request, initial: ArrayLike) -> Array:
    given = real_array("initial", initial)
    if given.shape not in ((), request.shape, request.frame_shape):
        each = f", or one for each member, {request.frame_shape}" if request.members else ""
        raise ValueError(
            f"initial must be a number or a frame of shape {request.shape}{each}, not {given.shape}"
        )
    if not np.isfinite(given).all():
        raise ValueError("initial must be finite, but it holds NaN or infinity")
    return np.full(request.frame_shape, given)


def _check_start(model: Model, plan: Plan, frame: Array) -> None:
    """Refuse a start that an open grid cannot honour."""
    grid, edge = plan.request.grid, plan.request.edge
    if grid is None or "open" not in boundaries(grid):
        return
    if plan.wave_shape is not None:
        raise ValueError(
            f"initial cannot be set for {type(model).__name__} on an open grid, because the medium "
            "outside the window needs a start too. Leave it out, or use another boundary."
        )
    if isinstance(edge, float) and np.any(frame[..., 0] != edge):  # the edge is site 0
        raise ValueError(
            f"initial and edge share the corner at site 0 and t = 0, so they must agree there: "
            f"initial has {frame[..., 0]}, edge is {edge}"
        )
