"""Where a notebook's files wait until it has run to its end."""

import contextlib
import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from stnoise._command.catalog import Notebook
from stnoise._command.results.folder import Author, Change, changing
from stnoise._command.results.locks import BOOKKEEPING, locked


def author_of(notebook: Notebook, folder: Path) -> Author:
    """A notebook is known by its place as seen from the results, so the two may move together."""
    if notebook.ours:
        return Author(notebook.name, "lesson")
    try:
        place = os.path.relpath(notebook.path, folder.resolve())
    except ValueError:  # They are on different drives.
        place = str(notebook.path)
    return Author(notebook.name, hashlib.sha256(os.fsencode(place)).hexdigest()[:12])


class Stage:
    """The hidden folder that one run writes into, within its results `folder`."""

    def __init__(self, folder: Path, notebook: Notebook) -> None:
        self.folder = folder
        self.author = author_of(notebook, folder)
        self.root = folder.resolve() / BOOKKEEPING / "-".join(self.author)
        self.out_dir = self.root / "out"  # `root` catches paths such as out_dir/../a
        self.started = 0.0  # when the run began, by the clock of the file system
        self.failed_folder = f"notebooks/{notebook.name}-failed/"

    def written(self) -> dict[str, Path]:
        """Each file or link that the notebook wrote, by the name that it gets in the results."""
        paths = [path for path in self.root.rglob("*") if path.is_file() or path.is_symlink()]
        found = {}
        for path in paths:
            if self.out_dir in path.parents:
                found[path.relative_to(self.out_dir).as_posix()] = path
        for path in paths:
            if self.out_dir not in path.parents:
                name = path.relative_to(self.root).as_posix()
                found[f"beside-out_dir/{name}" if name in found else name] = path
        return dict(sorted(found.items()))

    def remove_earlier(self, change: Change, *folders: str) -> None:
        """Remove what earlier runs of this notebook have put into these folders."""
        for name in change.written_by(self.author):
            if name.startswith(folders):
                change.put(name, self.author, None)

    def clear(self) -> None:
        """Remove the stage. Files that are still here are from a run that did not finish."""
        if written := self.written():
            with changing(self.folder) as change:
                self.remove_earlier(change, self.failed_folder)
                for name, path in written.items():
                    change.put(self.failed_folder + name, self.author, path)
            tqdm.write(
                f"stnoise: the files of an unfinished run are in "
                f"{self.folder / self.failed_folder}, until that notebook has run again.",
                sys.stderr,
            )
        shutil.rmtree(self.root, ignore_errors=True)


@contextlib.contextmanager
def staging(folder: Path, notebook: Notebook) -> Iterator[Stage]:
    """Yield an empty `Stage`. Meanwhile no other command can run this notebook into `folder`."""
    with locked(folder, f"run-{notebook.name}"):
        stage = Stage(folder, notebook)
        stage.clear()  # after a run that was killed
        stage.out_dir.mkdir(parents=True)
        stage.started = stage.out_dir.stat().st_mtime
        try:
            yield stage
        finally:
            stage.clear()
