"""What becomes of the files in a results folder whose names a new run wants."""

import shutil
from pathlib import Path

from stnoise._command.cautions import listed
from stnoise._command.results import manifest
from stnoise._command.results.folder import Stage
from stnoise._command.results.manifest import Entry


def make_room(
    stage: Stage, entry: Entry, entries: dict[str, Entry]
) -> tuple[dict[str, Path], list[str]]:
    """Prepare to publish the run whose manifest entry is `entry`. The folder is not changed yet.

    The newest run always gets the name that it asks for. Another notebook's file of that name is
    kept under a new one, which is written into that notebook's entry among `entries`.

    Return the staged copies of such files by their new names, and notes for the user.
    """
    earlier = entries.get(stage.notebook, {"files": {}})
    copies: dict[str, Path] = {}
    notes = []
    unrecorded = []
    for file, digest in entry["files"].items():
        target = stage.folder / file
        if not target.is_file() or (present := manifest.sha256(target)) == digest:
            continue
        owners = _other_owners(stage, file, entries)
        for owner, its_file in owners.items():
            new_name = manifest.displaced_folder(owner) + its_file
            copies[new_name] = stage.own / f"displaced-{len(copies)}"
            shutil.copy2(target, copies[new_name])
            entries[owner]["files"][new_name] = entries[owner]["files"].pop(its_file)
            notes.append(f"{owner} wrote {file} too. Its version is now {stage.folder / new_name}")
        if not owners and earlier["files"].get(file) != present:
            unrecorded.append(file)

    if unrecorded:
        notes.append(f"replaced {listed(unrecorded)}, which had been edited or put there by hand.")
    stale = [
        file
        for file in earlier["files"]
        if file not in entry["files"]
        and (stage.folder / file).exists()
        and not file.startswith(manifest.displaced_folder(stage.notebook))
    ]
    if stale:
        notes.append(
            f"this run did not write {listed(stale)}. What is there is from an earlier run."
        )
    if changes := manifest.parameter_changes(entry, earlier):
        notes.append(f"replaced the results of a run with other parameters ({changes} before).")
    return copies, notes


def _other_owners(stage: Stage, file: str, entries: dict[str, Entry]) -> dict[str, str]:
    """The other notebooks that wrote this file, each with its own name for it."""
    target = stage.folder / file
    owners = {}
    for notebook, entry in entries.items():
        if notebook == stage.notebook:
            continue
        for its_file in entry["files"]:
            if its_file.casefold() != file.casefold():
                continue
            # Whether Result.csv is the same file as result.csv depends on the file system.
            path = stage.folder / its_file
            if path.exists() and path.samefile(target):
                owners[notebook] = its_file
    return owners
