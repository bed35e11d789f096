"""Replacing a file so that it is never seen half written."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` once the block has ended without error."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: its folder does not exist; create it first")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is a folder or a device; give the name of a file")
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        try:
            os.replace(draft, target)
        except OSError as error:
            raise cannot_replace(target, error) from None
    finally:
        draft.unlink(missing_ok=True)


def cannot_replace(path: Path, error: OSError) -> OSError:
    return type(error)(
        f"cannot replace {path} ({error.strerror or error}). If another program such as Excel has "
        "it open, close the file and try again. Nothing was changed."
    )


def create(path: Path, data: bytes) -> bool:
    """Write a new file, whole or not at all. If there is one already, leave it and say False."""
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(data)
    except BaseException:  # half a notebook would be kept as the student's own from then on
        path.unlink()
        raise
    return True
