"""The second rule: a run is reused only if its inputs are the same.

The inputs are the parameters, the code, the installed libraries, and the files that the run used,
which `running.watch_files` reports. Their record holds paths, so it is hidden and is no part of the
manifest. It repeats the run's entry in the manifest, and is valid only beside that entry.
"""

import functools
import glob
import hashlib
import math
import os
from importlib import metadata
from pathlib import Path

from stnoise._command.execution import Execution
from stnoise._command.plan import Run
from stnoise._command.results import manifest
from stnoise._command.results.folder import digest, displaced_folder, read_record, write_record
from stnoise._command.results.locks import BOOKKEEPING
from stnoise._command.results.stage import Stage
from stnoise._notebook.values import as_source

_LARGEST_HASHED = 2**30  # bytes. A larger file is known by its size and time of change.
_UNKNOWN = "changed during the run"  # so the state that the run saw is not known
_ABSENT = "absent"


def remember(run: Run, entry: manifest.Entry, ran: Execution, stage: Stage) -> None:
    """Record the inputs of a run that has just been published."""
    home = run.notebook.home or Path()
    # A name that leads to something that the run has made, or to the notebook, is no input.
    made = [home / name for name in ran.files("written") | ran.files("appended")]
    made += [stage.folder / name for name in (manifest.NAME, *entry["files"])]
    places = [path.resolve() for path in (*made, run.notebook.path)]
    no_inputs = {folder for path in places for folder in (path, *path.parents)}
    named = {name for name in ran.files("named") if (home / name).resolve() not in no_inputs}

    files = ran.files("read") | named
    inputs = [(name, "") for name in files]
    used = [Path(name) for name in files if os.path.isfile(home / name)]
    for folder in ran.files("listed") | {name for name in named if os.path.isdir(home / name)}:
        # Only further files of the kinds that it used can matter, and a queue's logs cannot.
        kinds = {path.suffix for path in used if path.parent == Path(folder)} - {"", ".py"}
        inputs += [(folder, f"*{glob.escape(kind)}") for kind in kinds or [""]]

    states = [(*each, _state(home, *each, stage.started)) for each in sorted(inputs)]
    record = {"request": _request(run), "entry": entry, "inputs": states}
    write_record(_record_path(run, stage.folder), record)


def earlier_run(run: Run, folder: Path, strict: bool = True) -> tuple[manifest.Entry | None, str]:
    """The manifest's entry for `run` if it can be reused. If not, None and any reason to tell.

    A part of a sweep is not `strict` about the other parts' runs, whose numbers it only copies into
    the summary. It then looks at no output, and at no input that is particular to their machines.
    """
    name = run.notebook.name
    entry = manifest.read_manifest(folder).get(name)
    if entry is None:
        return None, ""
    record = read_record(_record_path(run, folder))
    if record.get("entry") != entry:
        return None, "its inputs were not recorded"
    # A computed default is missing from the request, or has a value there that the run did not use.
    if record["request"] != _request(run) or set(run.given) & set(entry.get("computed", ())):
        return None, "its parameters, code or libraries have changed"

    for path, pattern, before in record["inputs"]:
        now = _state(run.notebook.home or Path(), path, pattern)
        may_be_local = pattern or before == _UNKNOWN or now == _ABSENT
        if now != before and (strict or not may_be_local):
            return None, f"{Path(path, pattern)} has changed"
    if strict:
        for file, recorded in entry["files"].items():
            places = folder / file, folder / displaced_folder(name) / file
            if not any(digest(place) == recorded for place in places):
                return None, f"{folder / file} has changed"
        if not (folder / manifest.executed_path(name)).is_file():
            return None, "its executed notebook is gone"
    return entry, ""


def _record_path(run: Run, folder: Path) -> Path:
    return folder / BOOKKEEPING / f"inputs-{run.notebook.name}.json"


def _request(run: Run) -> list[object]:
    """The inputs that are known before the run."""
    code = manifest.fingerprint(run.notebook.code)
    return [as_source(run.parameters), code, manifest.versions(), _own_packages()]


@functools.cache
def _own_packages() -> str:
    """A hash of the modules that were installed from a folder or a repository.

    Such packages are often the user's own, and change without a new version number.
    """
    modules = []
    for package in metadata.distributions():
        if package.read_text("direct_url.json"):
            files = (package.read_text("RECORD") or "").splitlines()  # each with its hash
            modules += [line for line in files if ".py," in line]
    return _hash(sorted(modules))


def _state(home: Path, name: str, pattern: str, started: float = math.inf) -> str | None:
    """A text that changes with a file, or with the files in a folder that match a `pattern`."""
    path = home / name
    paths = sorted(path.glob(pattern)) if pattern else [path]
    stats = {each.name: each.stat() for each in paths if os.path.isfile(each)}
    if any(stat.st_ctime > started or stat.st_mtime > started for stat in stats.values()):
        return _UNKNOWN
    stamps = [(file, stat.st_size, stat.st_mtime_ns) for file, stat in stats.items()]
    if pattern:
        return _hash([stamps, [each.name for each in paths if each.name != "__pycache__"]])
    if not stats:
        return _ABSENT
    [stat] = stats.values()
    if stat.st_size > _LARGEST_HASHED:
        return _hash(stamps)
    return _digest_once(path.absolute(), stat.st_mtime_ns, stat.st_ctime_ns)


@functools.cache
def _digest_once(path: Path, *times_of_change: int) -> str | None:
    """The points of a sweep share their data, which need to be read only once."""
    return digest(path)


def _hash(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
