"""The first rule: the command never destroys what it did not write.

`Change.put` is the only function that replaces or removes a file in a results folder. It keeps a
hidden record of the author and the hash of each file that it has put there. It destroys a file only
if that record shows the same author and the same bytes, and moves anything else aside.

The record is written after the files. So a kill, or the loss of the record, can only cause a file
of our own to be moved aside.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from stnoise._atomic import cannot_replace, replacing
from stnoise._command.results.locks import BOOKKEEPING, locked

ASIDE = "moved-aside"
_PATIENCE = 600  # seconds to wait while other parts of a sweep change the folder
_ONE_THREAD = threading.Lock()  # keeps the jobs of one command apart, even without file locks


class Author(NamedTuple):
    """Who wrote a file."""

    notebook: str  # its name, or "" for a file that the command makes, such as a summary
    origin: str  # tells two authors of the same name apart


def displaced_folder(notebook: str) -> str:
    """Where a notebook's file goes when another notebook writes one of the same name."""
    return f"notebooks/{notebook}-files/"


def digest(path: Path) -> str | None:
    """The SHA-256 hash of a file, or None for a folder or anything else that cannot be read."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(path: Path) -> dict[str, Any]:
    """One of the hidden records. Without it the command only gets more careful."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def write_record(path: Path, record: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=1, sort_keys=True).encode())


def folder_lock(folder: Path) -> contextlib.AbstractContextManager[None]:
    """Wait until no other command changes `folder`, and keep them waiting during the block."""
    return locked(folder, "folder", _PATIENCE)


@contextlib.contextmanager
def changing(folder: Path) -> Iterator["Change"]:
    """Yield a `Change` to `folder`. If the block raises, all of the change is undone."""
    path = folder / BOOKKEEPING / "written.json"
    with _ONE_THREAD, folder_lock(folder):
        change = Change(folder, read_record(path))
        shutil.rmtree(change.drafts, ignore_errors=True)  # after a command that was killed
        try:
            with change.undo:
                yield change
                write_record(path, change.record)
                change.undo.pop_all()
        except OSError as error:
            raise cannot_replace(change.target, error) from None
        finally:
            shutil.rmtree(change.drafts, ignore_errors=True)
    for old, new in change.moved:
        tqdm.write(f"stnoise: {old} is kept as {new}", sys.stderr)


class Change:
    """Several changes to the files in a results folder, which succeed or fail together."""

    def __init__(self, folder: Path, record: dict[str, Any]) -> None:
        self.folder = folder
        self.record = record  # for each file's name, its `Author` and its hash, in one list
        self.target = folder  # the file that is being changed
        self.drafts = folder / BOOKKEEPING / "drafts"
        self.undo = contextlib.ExitStack()
        self.moved: list[tuple[str, Path]] = []  # what had to give way, and where it is now
        self._numbers = itertools.count()

    def put(self, name: str, author: Author, new: Path | bytes | None) -> str | None:
        """Give the file `name` new content, and return its hash.

        `new` is a file to move there, or the bytes to write, or None to remove the file.
        """
        target = self.target = self.folder / name
        notebook, origin, recorded = self.record.pop(name, ("", "", ""))
        is_unchanged = digest(target) == recorded
        backup = None
        if is_unchanged and (notebook, origin) == author:
            if new is None:
                self._take_away(self._draft())
                with contextlib.suppress(OSError):
                    os.removedirs(target.parent)  # if that was its last file
            else:  # A copy, so that the name is never without a file.
                backup = self._draft()
                shutil.copy2(target, backup)
        elif is_unchanged and notebook not in ("", author.notebook):
            displaced = displaced_folder(notebook) + name
            self.put(displaced, Author(notebook, origin), target)
            self.moved.append((f"the {name} that {notebook} wrote", self.folder / displaced))
        elif os.path.lexists(target):
            self._take_away(self._aside / name)
            self.moved.append((f"the earlier {target}", self._aside / name))
        if new is None:
            return None

        for parent in Path(name).parents:  # A file may have the name of a folder that is needed.
            if os.path.isfile(self.folder / parent):
                self.put(parent.as_posix(), author, None)
                self.target = target
        if isinstance(new, bytes):
            content, new = new, self._draft()
            with replacing(new) as file:
                file.write(content)
        _move(new, target)
        # They are undone in reverse order: first the new file leaves, and then the old one returns.
        if backup:
            self.undo.callback(_move, backup, target)
        self.undo.callback(_move, target, new)
        new_digest = digest(target)
        self.record[name] = [*author, new_digest or ""]
        return new_digest

    def written_by(self, author: Author) -> list[str]:
        """The names of the files that `author` was the last to write."""
        return [name for name, (*writer, _) in self.record.items() if writer == [*author]]

    def _take_away(self, destination: Path) -> None:
        _move(self.target, destination)
        self.undo.callback(_move, destination, self.target)

    def _draft(self) -> Path:
        """A name for a file on its way. It is near, since a move is atomic only within one disk."""
        self.drafts.mkdir(exist_ok=True)
        return self.drafts / str(next(self._numbers))

    @cached_property
    def _aside(self) -> Path:
        """A new folder for what this change moves aside, so that no name in it is taken."""
        folders = (self.folder / ASIDE / str(number) for number in itertools.count(1))
        return next(folder for folder in folders if not os.path.lexists(folder))


def _move(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    os.replace(source, destination)
