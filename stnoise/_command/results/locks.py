"""Locks that keep commands out of each other's way, also across machines that share a folder."""

import contextlib
import errno
import functools
import sys
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

# The hidden folder within a results folder, for locks, records and files that are on their way.
BOOKKEEPING = ".stnoise"

_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP  # as on some network file systems


@contextlib.contextmanager
def locked(folder: Path, name: str, patience: float = 0) -> Iterator[None]:
    """Create `folder`, and hold its lock called `name`. The system frees it if the holder dies.

    If another command holds it for more than `patience` seconds, raise ``ValueError``.
    """
    # The file is never removed, or two commands could each lock a file of this name.
    path = folder / BOOKKEEPING / f"{name}.lock"
    lock = FileLock(path, timeout=patience)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        # Where the system has no locks, filelock may take the file's existence for the lock.
        raise ValueError(
            f"{folder} is in use by another run. Wait for it, or choose another --out. "
            f"If that run was killed, delete {path}"
        ) from None
    except (OSError, NotImplementedError) as error:
        # NotImplementedError has no errno, and means the same as ENOSYS.
        if getattr(error, "errno", errno.ENOSYS) not in _NO_LOCKS:
            reason = "it is a file" if folder.is_file() else error
            raise ValueError(
                f"Cannot write into {folder}: {reason}. Choose another --out."
            ) from None
        _warn_once()
    try:
        yield
    finally:
        lock.release()


@functools.cache
def _warn_once() -> None:
    print("stnoise: the folder cannot be locked, so start no second run in it.", file=sys.stderr)
