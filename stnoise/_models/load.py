"""Bringing a saved stream back."""

import os
from fractions import Fraction
from typing import Any

import numpy as np

from stnoise._checks import Array, whole
from stnoise._grid import Grid
from stnoise._models.base import Model, make_plan
from stnoise._models.gsr import GSR
from stnoise._models.ou import OU
from stnoise._models.product import ProductOU
from stnoise._stream import saved as _archive
from stnoise._stream.stream import Stream


def load(path: str | os.PathLike[str]) -> Stream:
    """Read what `Stream.save` wrote. The stream continues bit for bit.

    Loading runs no code from the file. A truncated, foreign or newer file raises ``ValueError``.
    """
    header, arrays = _archive.read(path)
    try:
        return _restore(header, arrays)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise _archive.damaged(path, error) from error


def _model(description: dict[str, Any]) -> Model:
    arguments = dict(description)
    return {"OU": OU, "ProductOU": ProductOU, "GSR": GSR}[arguments.pop("kind")](**arguments)


def _restore(header: dict[str, Any], arrays: dict[str, Array]) -> Stream:
    shape, edge = tuple(header["shape"]), header["edge"]
    plan = make_plan(
        Grid(shape, **header["grid"]) if header["grid"] else shape,
        header["dt"],
        header["method"],
        _model(edge) if isinstance(edge, dict) else edge,
        header["average"],
    )
    stream = Stream(_model(header["model"]), plan, _archive.restore_rng(header["rng"]))
    stream._engine.state[:] = _checked(arrays["state"], stream._engine.state.shape)
    if "value" in arrays:
        stream._value = _checked(arrays["value"], stream.shape)
    stream._steps = whole("steps", header["steps"])
    stream._other_time = Fraction(*header["other_time"])
    stream.extra = {name: arrays[f"extra_{index}"] for index, name in enumerate(header["extra"])}
    return stream


def _checked(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape != shape or array.dtype.kind != "f" or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers of shape {shape}, found shape {array.shape}")
    return array.astype(float, copy=False)
