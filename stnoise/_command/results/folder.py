"""Hold an output folder for one command, and change its files only whole."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from stnoise._atomic import replacing

LOCK = ".stnoise.lock"
STAGING = ".stnoise-staging"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create `folder` and keep other runs out. The system drops the lock if the holder dies."""
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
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
        with contextlib.suppress(OSError):  # Windows refuses, and removes it on release.
            (folder / LOCK).unlink()
        lock.release()


@contextlib.contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty folder inside the locked `folder`, from which a move is atomic."""
    path = folder.resolve() / STAGING
    try:
        path.mkdir()
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def write_whole(path: Path, text: str) -> None:
    """Replace `path` with `text`, or leave it as it was."""
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))
