"""The file that holds a saved stream. docs/restarts.md describes the format."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._atomic import replacing
from stnoise._checks import Array

FORMAT = "stnoise.stream"
VERSION = 1
BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


def describe_rng(rng: np.random.Generator) -> Mapping[str, Any]:
    kind = type(rng.bit_generator)
    if kind not in [getattr(np.random, name) for name in BIT_GENERATORS]:
        raise ValueError(
            f"cannot save a stream driven by {kind.__name__}; "
            f"give rng a seed or one of NumPy's bit generators: {', '.join(BIT_GENERATORS)}"
        )
    return rng.bit_generator.state


def restore_rng(state: Mapping[str, Any]) -> np.random.Generator:
    if state["bit_generator"] not in BIT_GENERATORS:
        raise ValueError(f"unknown bit generator {state['bit_generator']!r}")
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return np.random.Generator(bits)


def _plain_array(name: object, value: ArrayLike) -> Array:
    if not isinstance(name, str):
        raise ValueError(f"the names in extra must be strings, not {name!r}")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"extra[{name!r}] is not an array: {error}") from None
    if array.dtype.hasobject or isinstance(value, np.ma.MaskedArray):
        raise ValueError(
            f"extra[{name!r}] holds Python objects or a mask, which the file cannot keep; "
            "pass plain arrays of numbers or text, and a mask as an array of its own"
        )
    return array


def write(
    path: str | os.PathLike[str],
    header: Mapping[str, Any],
    arrays: Mapping[str, Array],
    extra: Mapping[str, ArrayLike],
) -> None:
    if not isinstance(extra, Mapping):
        raise ValueError("extra must be a dict of arrays, such as extra={'u': u}")
    members: dict[str, Any] = dict(arrays)
    for index, (name, value) in enumerate(extra.items()):
        members[f"extra_{index}"] = _plain_array(name, value)
    whole = {"format": FORMAT, "version": VERSION, **header, "extra": list(extra)}
    members["header"] = np.array(json.dumps(whole, default=np.ndarray.tolist))
    with replacing(path) as file:
        np.savez(file, **members)


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header, and the arrays by their names in the file."""
    foreign = ValueError(f"{path} is not a saved stream; load reads what Stream.save wrote")
    with open(path, "rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise foreign
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = _header(archive)
                ours = header is not None and header.get("version") == VERSION
                arrays = {name: archive[name] for name in archive.files} if ours else {}
        except MemoryError:
            raise
        except Exception as error:  # zipfile, zlib and NumPy each have errors of their own
            raise damaged(path, error) from error
    if header is None:
        raise foreign
    if not ours:
        raise ValueError(
            f"{path} has format version {header.get('version')!r}, from a newer stnoise; "
            f"this one reads version {VERSION}. Upgrade stnoise to load it."
        )
    return header, arrays


def _header(archive: Mapping[str, Array]) -> dict[str, Any] | None:
    try:
        header = json.loads(str(archive["header"]))
    except (KeyError, ValueError):
        return None
    return header if isinstance(header, dict) and header.get("format") == FORMAT else None


def damaged(path: str | os.PathLike[str], error: Exception) -> ValueError:
    return ValueError(
        f"{path} is truncated or damaged ({type(error).__name__}: {error}); "
        "copy it again, or restart from an earlier file"
    )
