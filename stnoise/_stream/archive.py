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
VERSIONS = 1, 2, 3, 4

_ZIP_SIGNATURE = b"PK\x03\x04"  # the first bytes of a zip file, and so of an .npz file
_DEFLATE_LIMIT = 1032  # the largest factor by which zip's compression can shrink data


def write(path: str | os.PathLike[str], header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Write the header and the arrays as one .npz file, atomically."""
    # The state of a bit generator may hold arrays, which JSON takes as lists.
    text = json.dumps({"format": FORMAT, **header}, default=np.ndarray.tolist)
    with replacing(path) as file:
        np.savez(file, **arrays, header=np.array(text))


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header, and the arrays by their names in the file."""
    foreign = ValueError(f"{path} is not a saved stream; load reads what Stream.save wrote")
    with open(path, "rb") as file:
        # A file that ends within the signature passes here, and is reported as truncated below.
        if not _ZIP_SIGNATURE.startswith(file.read(len(_ZIP_SIGNATURE))):
            raise foreign
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                _check_sizes(archive.zip, os.fstat(file.fileno()).st_size)
                header = _header(archive)
                readable = header is not None and header.get("version") in VERSIONS
                arrays = {name: archive[name] for name in archive.files} if readable else {}
        except MemoryError:  # the file may be sound, and only too large for this machine
            raise
        except Exception as error:  # zipfile, zlib and NumPy each have errors of their own
            raise damaged(path, error) from error
    if header is None:
        raise foreign
    if not readable:
        raise ValueError(
            f"{path} has format version {header.get('version')!r}, from a newer stnoise; "
            f"this one reads up to version {VERSIONS[-1]}. Upgrade stnoise to load it."
        )
    return header, arrays


def _check_sizes(archive: zipfile.ZipFile, archive_bytes: int) -> None:
    """Refuse an array that claims to be larger than the file allows.

    NumPy allocates what an array's own header claims, before it reads the numbers.
    """
    for member in archive.infolist():
        with archive.open(member) as file:
            if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
                continue  # not an array
            major_version = file.read(2)[0]
            if major_version == 1:
                shape, _, dtype = npy.read_array_header_1_0(file)
            else:
                shape, _, dtype = npy.read_array_header_2_0(file)
        claimed_bytes = math.prod(shape) * max(dtype.itemsize, 1)
        # The size in the zip's directory is only a claim too, so the real size bounds it.
        expansion = 1 if member.compress_type == zipfile.ZIP_STORED else _DEFLATE_LIMIT
        if claimed_bytes > min(member.file_size, expansion * archive_bytes):
            raise ValueError(f"{member.filename} claims more numbers than the file holds")


def _header(archive: Mapping[str, Array]) -> dict[str, Any] | None:
    """The parsed header, or None if the archive has none that `write` made."""
    try:
        header = json.loads(str(archive["header"]))
    except (KeyError, ValueError):
        return None
    return header if isinstance(header, dict) and header.get("format") == FORMAT else None


def damaged(path: str | os.PathLike[str], error: Exception) -> ValueError:
    """The error to raise for a saved stream whose reading failed with ``error``."""
    return ValueError(
        f"{path} is truncated or damaged ({type(error).__name__}: {error}); "
        "copy it again, or restart from an earlier file"
    )
