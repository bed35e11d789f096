"""``manifest.json``: what produced each file in an output folder."""

import contextlib
import functools
import hashlib
import json
import platform
from collections.abc import Collection
from importlib import metadata
from pathlib import Path
from typing import Any

from stnoise import __version__
from stnoise._command.catalog import PACKAGE, Notebook
from stnoise._command.plan import Run
from stnoise._command.results.folder import write_whole
from stnoise._command.running.watch import as_json
from stnoise._notebook.values import as_source
from stnoise._notebook.verdict import OUTCOMES

Entry = dict[str, Any]  # the record of one notebook's run; docs/command.md lists its keys

NAME = "manifest.json"
FORMAT_VERSION = 1
_LIBRARIES = ("matplotlib", "numba", "numpy", "papermill", "scipy")
# What every entry has. "results" and "samples" are missing from the oldest manifests.
_REQUIRED_FIELDS = {
    "parameters": dict,
    "code": str,
    "versions": dict,
    "verdicts": list,
    "files": dict,
}
_OPTIONAL_FIELDS = {"literals": dict, "computed": list, "reassigned": dict, "warnings": list}


def read_manifest(folder: Path) -> dict[str, Entry]:
    """The entries of a folder's manifest, by notebook. A folder without a manifest has none."""
    path = folder / NAME
    if not path.exists():
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
        if version == FORMAT_VERSION and all(map(_is_entry, manifest["notebooks"].values())):
            return dict(manifest["notebooks"])
        newer = version > FORMAT_VERSION
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        newer = False  # The file is not JSON, or does not have the structure of a manifest.
    if newer:
        raise ValueError(
            f"{path} has format version {version}, newer than this stnoise reads "
            f"({FORMAT_VERSION}). Upgrade stnoise, or choose another --out."
        )
    raise ValueError(
        f"{path} is damaged, or is not a stnoise manifest. Move it away, or choose another --out."
    )


def write_manifest(folder: Path, entries: dict[str, Entry]) -> None:
    manifest = {"format_version": FORMAT_VERSION, "notebooks": dict(sorted(entries.items()))}
    write_whole(folder / NAME, json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "stnoise": __version__}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # numba is optional
            versions[library] = metadata.version(library)
    return versions


def describe(run: Run) -> Entry:
    """The part of an entry that is known before the run."""
    described = describe_parameters(run)
    return {
        "preset": run.preset,
        **described,
        "seed": described["parameters"].get("seed"),
        "code": fingerprint(run.notebook),
        "versions": dict(_versions()),
    }


def describe_parameters(run: Run) -> Entry:
    """An entry's ``parameters``, and its ``literals`` if it needs any."""
    parameters = {name: _storable(value) for name, value in run.parameters.items()}
    # JSON cannot tell a tuple from a list, or the key 1 from "1". Python's own form can.
    literals = {}
    for name, value in run.parameters.items():
        if value != parameters[name]:
            literals[name] = as_source(value)
    described = {"parameters": parameters}
    return {**described, "literals": literals} if literals else described


def _storable(value: Any) -> Any:
    try:
        return as_json(value)
    except TypeError:  # such as a set or a complex number
        return as_source(value)


def parameter_changes(one: Entry, other: Entry, ignore: Collection[str] = ()) -> str:
    """A text that lists the parameters that both entries have, with different values."""
    others = other.get("parameters", {})
    changes = []
    for name, value in one.get("parameters", {}).items():
        if name not in ignore and name in others and value != others[name]:
            changes.append(f"{name} {value!r} against {others[name]!r}")
    return ", ".join(changes)


def executed_path(notebook: str) -> str:
    """Where the executed notebook is kept, relative to the run's folder."""
    return f"notebooks/{notebook}.ipynb"


def displaced_folder(notebook: str) -> str:
    """Where a notebook's file is moved to when another notebook writes one of the same name."""
    return f"notebooks/{notebook}-files/"


def is_current(entry: Entry, wanted: Entry, given: Collection[str], folder: Path) -> bool:
    """Whether `entry` records the `wanted` run, and its files in `folder` are unchanged.

    `given` names the parameters that the command is to set.
    """
    if any(entry.get(key) != wanted.get(key) for key in ("code", "versions", "literals")):
        return False
    # The same code works out the computed parameters again, unless one is now given.
    computed = set(entry.get("computed", ()))
    names = {*entry["parameters"], *wanted["parameters"]} - (computed - set(given))
    for name in names:
        if entry["parameters"].get(name, ...) != wanted["parameters"].get(name, ...):
            return False
    for name, digest in entry["files"].items():
        path = folder / name
        if not path.is_file() or sha256(path) != digest:
            return False
    return True


def fingerprint(notebook: Notebook) -> str:
    """A hash of the package's sources and the notebook's code cells."""
    sources = {}
    # Hidden files and Jupyter's checkpoints are left by editors, and are not part of the package.
    for path in [*PACKAGE.rglob("[!.]*.py"), *PACKAGE.glob("*.mplstyle")]:
        if ".ipynb_checkpoints" not in path.parts:
            # Reading as text makes the hash the same for Windows and Unix line ends.
            sources[path.relative_to(PACKAGE).as_posix()] = path.read_text(encoding="utf-8")
    all_code = json.dumps([sources, notebook.code], sort_keys=True)
    return hashlib.sha256(all_code.encode()).hexdigest()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_entry(entry: Entry) -> bool:
    """Whether `entry` has what the command reads from it.

    Some kinds of damage raise an exception instead, which `read_manifest` treats like False.
    """
    for result in entry.get("results", {}).values():
        # These raise unless they are numbers, or text such as "nan".
        float(result["value"])
        float(result["stderr"] or 0)
        float(result.get("theory", 0))
    for key, kind in _OPTIONAL_FIELDS.items():
        if key in entry and not isinstance(entry[key], kind):
            return False
    if not all(isinstance(entry[key], kind) for key, kind in _REQUIRED_FIELDS.items()):
        return False
    return all(_is_verdict(verdict) for verdict in entry["verdicts"])


def _is_verdict(verdict: dict[str, Any]) -> bool:
    return verdict["outcome"] in OUTCOMES and "name" in verdict and "detail" in verdict
