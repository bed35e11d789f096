"""A file of arrays with a header of JSON, and no pickles."""

import json
import math
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy

from stnoise._atomic import replacing
from stnoise._checks import Array

FORMAT = "stnoise.stream"
VERSIONS = 1, 2


def write(path: str | os.PathLike[str], header: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, **header}, default=np.ndarray.tolist)
    with replacing(path) as file:
        np.savez(file, **arrays, header=np.array(text))


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header, and the arrays by their names in the file."""
    foreign = ValueError(f"{path} is not a saved stream; load reads what Stream.save wrote")
    with open(path, "rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise foreign
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                _check_sizes(archive.zip, os.fstat(file.fileno()).st_size)
                header = _header(archive)
                ours = header is not None and header.get("version") in VERSIONS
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
            f"this one reads up to version {VERSIONS[-1]}. Upgrade stnoise to load it."
        )
    return header, arrays


def _check_sizes(archive: zipfile.ZipFile, length: int) -> None:
    """NumPy allocates what a member's own header claims, before it reads the numbers."""
    for member in archive.infolist():
        with archive.open(member) as file:
            if file.read(6) != npy.MAGIC_PREFIX:
                continue
            reader = (
                npy.read_array_header_1_0 if file.read(2)[0] == 1 else npy.read_array_header_2_0
            )
            shape, _, dtype = reader(file)
        squeeze = 1 if member.compress_type == zipfile.ZIP_STORED else 1032  # deflate's limit
        if math.prod(shape) * max(dtype.itemsize, 1) > min(member.file_size, squeeze * length):
            raise ValueError(f"{member.filename} claims more numbers than the file holds")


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
