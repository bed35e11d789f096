"""A stream's saved form, both ways. docs/restarts.md describes it."""

import contextlib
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

KINDS: dict[str, type[Source]] = {}  # each model class enters itself


class Position(NamedTuple):
    """Where a stream stands."""

    state: Array
    value: Array | None = None  # the frame, where it is known better than the state gives it
    steps: int = 0  # of the stream's own dt
    other_time: Fraction = Fraction(0)  # the exact sum of all other steps


class Saved(NamedTuple):
    model: Source
    plan: Plan
    normals: Normals
    position: Position
    extra: Mapping[str, Any]


def save(path: str | os.PathLike[str], saved: Saved) -> None:
    request, position, edge = saved.plan.request, saved.position, saved.plan.request.edge
    if not isinstance(saved.extra, Mapping):
        raise ValueError("extra must be a dict of arrays, such as extra={'u': u}")
    header: dict[str, Any] = {
        "version": 1,
        "model": (saved.plan.source or saved.model)._describe(),
        "shape": request.shape,
        "grid": request.grid and {"dx": request.grid.dx, "boundary": request.grid.boundary},
        "dt": request.dt,
        "method": request.method,
        "average": request.average,
        "edge": edge if edge is None or isinstance(edge, float) else edge._describe(),
        "steps": position.steps,
        "other_time": position.other_time.as_integer_ratio(),
        "rng": saved.normals.describe(),
        "extra": list(saved.extra),
    }
    older = header["model"]["kind"] in ("OU", "ProductOU", "GSR")
    if request.members or "key" in header["rng"] or not older:  # all else stays version 1
        header.update(version=2, members=request.members)
    _check_subclasses(saved, header)
    ghosts = _ghosts(saved.plan)
    state = np.pad(position.state, [(0, 0), (1, 1)]) if ghosts else position.state
    arrays = {"state": state.ravel()}
    for name in [name for name, x in header["model"].items() if isinstance(x, np.ndarray)]:
        arrays[f"model_{name}"] = header["model"].pop(name)
    if position.value is not None:
        arrays["value"] = position.value
    for index, (name, value) in enumerate(saved.extra.items()):
        arrays[f"extra_{index}"] = _plain_array(name, value)
    archive.write(path, header, arrays)


def restore(path: str | os.PathLike[str]) -> Saved:
    header, arrays = archive.read(path)
    try:
        header["model"] |= {k[6:]: x for k, x in arrays.items() if k.startswith("model_")}
        model, plan = _rebuilt(header, arrays["state"].size)
        members, ghosts = plan.request.members or 1, _ghosts(plan)
        width = plan.engine.size + 2 * ghosts
        state = _checked(arrays["state"], (members * width,)).reshape(members, width)
        position = Position(
            np.ascontiguousarray(state[:, ghosts : width - ghosts]),
            _checked(arrays["value"], plan.request.frame_shape) if "value" in arrays else None,
            whole("steps", header["steps"]),
            Fraction(*header["other_time"]),
        )
        extra = {name: arrays[f"extra_{index}"] for index, name in enumerate(header["extra"])}
        return Saved(model, plan, restore_normals(header["rng"]), position, extra)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise archive.damaged(path, error) from error


def _ghosts(plan: Plan) -> int:
    """The file has a site outside each end of Euler's line, also where the engine needs none."""
    return int(isinstance(plan.engine, Stencil) and not plan.engine.edge.std)


def _rebuilt(header: dict[str, Any], stored: int) -> tuple[Source, Plan]:
    model, shape, edge = _model(header["model"]), tuple(header["shape"]), header["edge"]
    where = Grid(shape, **header["grid"]) if header["grid"] else shape
    edge = _model(edge) if isinstance(edge, dict) else edge
    options = header["dt"], header["method"], edge, header["average"], header.get("members")
    request = make_request(where, *options)
    return model, model._plan(request._replace(stored=stored))


def _check_subclasses(saved: Saved, header: dict[str, Any]) -> None:
    """A subclass loads as its base, so it can be saved only if that makes the same numbers."""
    parts = saved.model, saved.plan.request.edge
    strangers = [type(x) for x in parts if hasattr(x, "_plan") and type(x) not in KINDS.values()]
    state, request = saved.position.state, saved.plan.request

    def step(plan: Plan) -> Array:
        _checked(state, (len(state), plan.engine.size))
        block = np.empty((1, len(state), plan.engine.draws))
        rows = plan.engine.advance(state, NumpyNormals(0), block, request.dt)[1]
        return plan.engine.to_sites(rows) + plan.engine.offset

    with contextlib.suppress(TypeError, ValueError):
        if not strangers or np.array_equal(step(saved.plan), step(_rebuilt(header, state.size)[1])):
            return
    raise ValueError(
        f"cannot save a stream of {strangers[0].__name__}: it would load as its base class, which "
        "gives other numbers. Use the base class, or keep the seed and skip to this step."
    )


def _model(description: dict[str, Any]) -> Source:
    arguments = dict(description)
    return KINDS[arguments.pop("kind")]._restored(**arguments)


def _plain_array(name: object, value: ArrayLike) -> Array:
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
    if array.shape != shape or array.dtype.kind != "f" or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers of shape {shape}, found shape {array.shape}")
    return array.astype(float, copy=False)
