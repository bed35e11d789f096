"""Lock an output folder for one command, and replace its files without leaving any half written.

A notebook writes into a staging folder. Its files are moved into the output folder only once it has
run to its end.
"""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from stnoise._atomic import cannot_replace, replacing

LOCK = ".stnoise.lock"
STAGING = ".stnoise-staging"
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP  # as on some network file systems


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create `folder` and keep other runs out. The system drops the lock if the holder dies."""
    lock = FileLock(folder / LOCK, timeout=0)  # Do not wait for another run.
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _acquire(lock, folder)
    except Timeout:
        raise ValueError(
            f"{folder} is in use by another run. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise ValueError(f"Cannot write into {folder}: {reason}. Choose another --out.") from None
    try:
        shutil.rmtree(folder / STAGING, ignore_errors=True)  # left by a run that was killed
        yield
    finally:
        shutil.rmtree(folder / STAGING, ignore_errors=True)
        with contextlib.suppress(OSError):  # Windows refuses, and removes it on release.
            (folder / LOCK).unlink()
        lock.release()


def _acquire(lock: BaseFileLock, folder: Path) -> None:
    """Take the lock. On a file system without locks, warn and go on."""
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        # NotImplementedError has no errno, and means the same as ENOSYS.
        if getattr(error, "errno", errno.ENOSYS) not in _NO_LOCKS:
            raise
        print(f"stnoise: {folder} cannot be locked, so start no second run in it.", file=sys.stderr)


@contextlib.contextmanager
def staging(folder: Path, name: str) -> Iterator[Path]:
    """Yield an empty folder for a notebook to write into, and remove it afterwards.

    It is inside the locked `folder`, because a move is atomic only within one file system.
    """
    path = folder.resolve() / STAGING / name
    try:
        path.mkdir(parents=True)
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def publish(stage: Path, files: Sequence[str], folder: Path) -> None:
    """Move all of these files from `stage` into `folder`, in this order, or none of them."""
    moved: list[tuple[Path, Path]] = []
    try:
        for number, file in enumerate(files):
            target = folder / file
            backup = stage / f".stnoise-old-{number}"
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                shutil.copy2(target, backup)
            os.replace(stage / file, target)
            moved.append((target, backup))
    except OSError as error:
        # Undo the moves so far. A file without a backup did not exist before.
        for moved_file, its_backup in reversed(moved):
            if its_backup.exists():
                os.replace(its_backup, moved_file)
            else:
                moved_file.unlink()
        raise cannot_replace(target, error) from None


def write_whole(path: Path, text: str) -> None:
    """Replace `path` with `text`, or leave it as it was."""
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))
