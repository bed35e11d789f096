"""Lock an output folder for one command, and replace its files without leaving any half written.

A notebook writes into a staging folder. Its files are moved into the output folder only once it has
run to its end. If it fails or is stopped, they are set aside in a folder of their own.
"""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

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
        # Where the system has no locks, filelock takes the file's existence for the lock.
        raise ValueError(
            f"{folder} is in use by another run. Wait for it, or choose another --out. "
            f"If that run was killed, delete {folder / LOCK}"
        ) from None
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise ValueError(f"Cannot write into {folder}: {reason}. Choose another --out.") from None
    try:
        for left_over in folder.glob(f"{STAGING}/*"):  # from a run that was killed
            _clear(Stage(folder, left_over.name))
        yield
    finally:
        with contextlib.suppress(OSError):  # It may not exist.
            (folder / STAGING).rmdir()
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


class Stage(NamedTuple):
    """Where a notebook's files wait until it has ended.

    That is inside the locked `folder`, because a move is atomic only within one file system.
    """

    folder: Path  # of the results
    notebook: str

    @property
    def root(self) -> Path:
        return self.folder.resolve() / STAGING / self.notebook

    @property
    def out_dir(self) -> Path:
        """What the notebook writes into. The folder above catches paths such as out_dir/../a."""
        return self.root / "run" / "out"

    @property
    def own(self) -> Path:
        """For the files that the command itself adds, such as the manifest."""
        return self.root / "own"

    @property
    def unfinished(self) -> Path:
        """Where the files of a run that did not finish are kept."""
        return self.folder / "notebooks" / f"{self.notebook}-failed"

    def written(self) -> dict[str, Path]:
        """Each file or link that the notebook wrote, by the name that it gets in the results."""
        found = {}
        above = self.out_dir.parent
        paths = [path for path in above.rglob("*") if path.is_file() or path.is_symlink()]
        for path in paths:
            if self.out_dir in path.parents:
                found[path.relative_to(self.out_dir).as_posix()] = path
        for path in paths:
            if self.out_dir not in path.parents:
                name = path.relative_to(above).as_posix()
                found[f"beside-out_dir/{name}" if name in found else name] = path
        return dict(sorted(found.items()))

    def set_aside(self) -> str:
        """Move the notebook's files to `unfinished`. Return a sentence on that, if it wrote any."""
        written = self.written()
        if not written:
            return ""
        shutil.rmtree(self.unfinished, ignore_errors=True)
        for name, path in written.items():
            (self.unfinished / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, self.unfinished / name)
        return f"The files that it wrote are in {self.unfinished} until its next run."


@contextlib.contextmanager
def staging(folder: Path, notebook: str) -> Iterator[Stage]:
    """Yield an empty `Stage`, and remove it afterwards."""
    stage = Stage(folder, notebook)
    try:
        stage.own.mkdir(parents=True)
        stage.out_dir.parent.mkdir()
        yield stage
    finally:
        _clear(stage)


def _clear(stage: Stage) -> None:
    if where := stage.set_aside():
        print(f"stnoise: a run of {stage.notebook} did not finish. {where}", file=sys.stderr)
    shutil.rmtree(stage.root, ignore_errors=True)


def publish(stage: Stage, files: Mapping[str, Path]) -> None:
    """Move all of these files into the results folder, in this order, or none of them.

    `files` has each file's present path under its new name.
    """
    with contextlib.ExitStack() as undo:
        for number, (name, source) in enumerate(files.items()):
            target = stage.folder / name
            backup = stage.own / f"old-{number}" if target.exists() else None
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                if backup:
                    shutil.copy2(target, backup)
                os.replace(source, target)
            except OSError as error:
                raise cannot_replace(target, error) from None
            undo.callback(_move_back, target, source, backup)
        undo.pop_all()  # All have arrived, so nothing is undone.


def _move_back(target: Path, source: Path, backup: Path | None) -> None:
    os.replace(target, source)
    if backup:
        os.replace(backup, target)


def write_whole(path: Path, text: str) -> None:
    """Replace `path` with `text`, or leave it as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))
