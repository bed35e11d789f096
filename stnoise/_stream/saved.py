"""Turning a stream into a header and arrays, and back.

The file is a NumPy ``.npz`` archive without pickles. It has the lowest version that describes it:

    1  OU, ProductOU and GSR, with none of the options below
    2  members, Philox normals, Matern or Spectral
    3  a velocity, or an absolute spectrum
    4  a grid whose axes have different boundaries

Its arrays are:

    header                  a string of JSON
    state                   each mode less its expected value, as flat float64, in the order of the
                            draws (see `_engine.normals`), one member after another. For GSR noise
                            with Euler's method it has the sites, and a ghost site beyond each end.
    value                   the present frame, only at t = 0, so that ``initial`` keeps every bit
    model_power, model_tau  for Spectral, the values of its functions for each wave
    extra_0, extra_1, ...   the user's arrays

The header's keys are:

    format, version         "stnoise.stream", and 1 to 4
    model                   the name of the model's class, as ``kind``, and its arguments
    shape                   the shape of one member's frame
    grid                    ``dx`` and ``boundary``, or null for OU; from version 4 on, the
                            boundary may be a list
    dt, method, average     as passed to ``stream``
    edge                    the same; an OU edge has the form of ``model``
    steps                   the number of steps of the length ``dt``
    other_time              the duration of all other steps, as [numerator, denominator]
    rng                     NumPy's ``bit_generator.state``, of PCG64, PCG64DXSM, MT19937, Philox or
                            SFC64; with Philox normals, their ``key`` and ``position``
    members                 their number, or null; from version 2 on
    extra                   the names of the user's arrays, in order
"""

import os
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import holds_mask
from stnoise._checks import Array, whole
from stnoise._engine.normals import Normals, NumpyNormals, restore_normals
from stnoise._engine.stencil import Stencil
from stnoise._grid import Grid
from stnoise._stream import archive
from stnoise._stream.plan import Plan, Source, make_request

# The model classes by their names in a file. Each adds itself, as this layer cannot import them.
KINDS: dict[str, type[Source]] = {}

_VERSION_1_KINDS = ("OU", "ProductOU", "GSR")
_VERSION_3_ARGUMENTS = ("velocity", "absolute")
_MODEL_PREFIX = "model_"  # marks the arrays in a file that are arguments of the model


class Position(NamedTuple):
    """How far a stream has come: its state and its time."""

    state: Array  # the engine's, with a row for each member
    value: Array | None = None  # the frame itself, if computing it from the state would round it
    steps: int = 0  # the number of steps of the stream's own dt
    other_time: Fraction = Fraction(0)  # the exact sum of all other steps


class Saved(NamedTuple):
    """All that a file holds, in the order of the arguments of ``Stream``."""

    model: Source
    plan: Plan
    normals: Normals
    position: Position
    extra: Mapping[str, Any]


def save(path: str | os.PathLike[str], saved: Saved) -> None:
    """Write a stream to ``path``, or refuse one that would not load with the same numbers."""
    if not isinstance(saved.extra, Mapping):
        raise ValueError("extra must be a dict of arrays, such as extra={'u': u}")
    header = _header_of(saved)
    _check_subclasses(saved, header)

    state = saved.position.state
    if _ghosts(saved.plan):
        state = np.pad(state, [(0, 0), (1, 1)])
    arrays = {"state": state.ravel()}
    # A model's arrays move out of the JSON header, and are stored as arrays.
    for name, argument in list(header["model"].items()):
        if isinstance(argument, np.ndarray):
            arrays[_MODEL_PREFIX + name] = header["model"].pop(name)
    if saved.position.value is not None:
        arrays["value"] = saved.position.value
    # The user's arrays go by number, with their names in the header, so that any name is safe.
    for index, (name, value) in enumerate(saved.extra.items()):
        arrays[f"extra_{index}"] = _plain_array(name, value)
    archive.write(path, header, arrays)


def _header_of(saved: Saved) -> dict[str, Any]:
    """The header for a stream, in the oldest version of the format that can describe it."""
    request = saved.plan.request
    grid, edge = request.grid, request.edge
    model = saved.plan.source or saved.model
    header: dict[str, Any] = {
        "version": 1,
        "model": model._describe(),
        "shape": request.shape,
        "grid": None if grid is None else {"dx": grid.dx, "boundary": grid.boundary},
        "dt": request.dt,
        "method": request.method,
        "average": request.average,
        "edge": edge if edge is None or isinstance(edge, float) else edge._describe(),
        "steps": saved.position.steps,
        "other_time": saved.position.other_time.as_integer_ratio(),
        "rng": saved.normals.describe(),
        "extra": list(saved.extra),
    }
    uses_philox = "key" in header["rng"]
    newer_model = header["model"]["kind"] not in _VERSION_1_KINDS
    if request.members or uses_philox or newer_model:
        header.update(version=2, members=request.members)
    if any(name in header["model"] for name in _VERSION_3_ARGUMENTS):
        header.update(version=3, members=request.members)
    if grid is not None and isinstance(grid.boundary, tuple):
        header.update(version=4, members=request.members)
    return header


def restore(path: str | os.PathLike[str]) -> Saved:
    """What `save` wrote to ``path``. Contents that make no sense are reported as damage."""
    header, arrays = archive.read(path)
    try:
        header["model"] |= {
            name.removeprefix(_MODEL_PREFIX): array
            for name, array in arrays.items()
            if name.startswith(_MODEL_PREFIX)
        }
        model, plan = _rebuilt(header, arrays["state"].size)
        position = _stored_position(header, arrays, plan)
        extra = {name: arrays[f"extra_{index}"] for index, name in enumerate(header["extra"])}
        return Saved(model, plan, restore_normals(header["rng"]), position, extra)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise archive.damaged(path, error) from error


def _stored_position(header: dict[str, Any], arrays: dict[str, Array], plan: Plan) -> Position:
    members = plan.request.members or 1
    ghosts = _ghosts(plan)
    width = plan.engine.size + 2 * ghosts
    rows = _checked(arrays["state"], (members * width,)).reshape(members, width)
    return Position(
        state=np.ascontiguousarray(rows[:, ghosts : width - ghosts]),
        value=_checked(arrays["value"], plan.request.frame_shape) if "value" in arrays else None,
        steps=whole("steps", header["steps"]),
        other_time=Fraction(*header["other_time"]),
    )


def _ghosts(plan: Plan) -> int:
    """The number of columns, 0 or 1, that a file adds at each end of the engine's state.

    For Euler's method in real space, a file always has a ghost site outside each end of the line.
    The engine's own state has them only if they are OU processes.
    """
    if isinstance(plan.engine, Stencil) and not plan.engine.edge.std:
        return 1
    return 0


def _rebuilt(header: dict[str, Any], stored: int) -> tuple[Source, Plan]:
    """The model and the plan that a header describes.

    ``stored`` is the length of the file's state. A header that asks for a larger stream is refused
    before anything is allocated for it.
    """
    model = _model(header["model"])
    shape = tuple(header["shape"])
    edge = header["edge"]
    where = Grid(shape, **header["grid"]) if header["grid"] else shape
    if isinstance(edge, dict):
        edge = _model(edge)
    request = make_request(
        where,
        dt=header["dt"],
        method=header["method"],
        edge=edge,
        average=header["average"],
        members=header.get("members"),  # absent in version 1
    )
    return model, model._plan(request._replace(stored=stored))


def _check_subclasses(saved: Saved, header: dict[str, Any]) -> None:
    """Refuse a user's subclass of a model, unless its base class gives the same numbers.

    A file names only the classes in `KINDS`, so a subclass loads as its base.
    """
    models = [part for part in (saved.model, saved.plan.request.edge) if hasattr(part, "_plan")]
    subclasses = [type(model) for model in models if type(model) not in KINDS.values()]
    if subclasses and not _loads_alike(saved, header):
        raise ValueError(
            f"cannot save a stream of {subclasses[0].__name__}: it would load as its base class, "
            "which gives other numbers. Use the base class, or keep the seed and skip to this step."
        )


def _loads_alike(saved: Saved, header: dict[str, Any]) -> bool:
    """Whether a stream rebuilt from the header takes the same trial step as this one."""
    state = saved.position.state
    members = len(state)

    def trial_frames(plan: Plan) -> Array:
        engine = plan.engine
        _checked(state, (members, engine.size))  # the compiled kernels check no bounds
        block = np.empty((1, members, engine.draws))
        # Normal numbers from a fixed seed leave the stream's own generator where it is.
        _, rows = engine.advance(state, NumpyNormals(0), block, saved.plan.request.dt)
        return engine.to_sites(rows) + engine.offset

    try:
        own_frames = trial_frames(saved.plan)
        _, rebuilt_plan = _rebuilt(header, state.size)
        return np.array_equal(own_frames, trial_frames(rebuilt_plan))
    except (TypeError, ValueError):  # the base class refuses these arguments, or this state
        return False


def _model(description: dict[str, Any]) -> Source:
    """The model whose ``_describe`` gave this description."""
    arguments = dict(description)
    kind = arguments.pop("kind")
    return KINDS[kind]._restored(**arguments)


def _plain_array(name: object, value: ArrayLike) -> Array:
    """An entry of ``extra`` as an array that can be stored without a pickle."""
    if not isinstance(name, str):
        raise ValueError(f"the names in extra must be strings, not {name!r}")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"extra[{name!r}] is not an array: {error}") from None
    if array.dtype.hasobject or holds_mask(value):
        raise ValueError(
            f"extra[{name!r}] holds Python objects or a mask, which the file cannot keep; "
            "pass plain arrays of numbers or text, and a mask as an array of its own"
        )
    return array


def _checked(array: Array, shape: tuple[int, ...]) -> Array:
    """The array as float64, if it has this shape and holds finite floats."""
    if array.shape != shape or array.dtype.kind != "f" or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers of shape {shape}, found shape {array.shape}")
    return array.astype(float, copy=False)
