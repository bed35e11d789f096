"""Replacing a file so that it is never seen half written."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_NAME_LENGTH = 50  # how much of a file's name its draft keeps, since names have a limited length


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of ``path`` once the block has ended without error."""
    target = Path(path).resolve()  # so that a symbolic link is followed, and not replaced
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: its folder does not exist; create it first")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is a folder or a device; give the name of a file")
    # The draft lies beside the target, because renaming is atomic only within one file system.
    draft = target.with_name(f".{target.name[:_NAME_LENGTH]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            # The data must be on the disk before the renaming, or a crash could lose both files.
            file.flush()
            os.fsync(file.fileno())
        try:
            os.replace(draft, target)
        except OSError as error:
            raise cannot_replace(target, error) from None
    finally:
        draft.unlink(missing_ok=True)


def cannot_replace(path: Path, error: OSError) -> OSError:
    """An error of the same type as ``error``, with a message that says what to do."""
    return type(error)(
        f"cannot replace {path} ({error.strerror or error}). If another program such as Excel has "
        "it open, close the file and try again. Nothing was changed."
    )


def create(path: Path, data: bytes) -> bool:
    """Write a new file, whole or not at all, and return True. If it exists, just return False."""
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
