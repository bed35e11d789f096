"""``manifest.json``: what produced each file in an output folder."""

import contextlib
import hashlib
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from stnoise import __version__
from stnoise._command.catalog import PACKAGE, Notebook
from stnoise._command.plan import Run
from stnoise._command.results.folder import write_whole
from stnoise._notebook.verdict import OUTCOMES

Entry = dict[str, Any]  # the record of one notebook's run; docs/command.md lists its keys

NAME = "manifest.json"
FORMAT_VERSION = 1
_LIBRARIES = ("matplotlib", "numba", "numpy", "papermill", "scipy")
# What every entry has. "results" and "samples" are missing from older manifests.
_REQUIRED_FIELDS = {
    "parameters": dict,
    "code": str,
    "versions": dict,
    "verdicts": list,
    "files": dict,
}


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


def describe(run: Run) -> Entry:
    """The part of an entry that is known before the run."""
    versions = {"python": platform.python_version(), "stnoise": __version__}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # numba is optional
            versions[library] = metadata.version(library)
    return {
        "preset": run.preset,
        "parameters": run.parameters,
        "seed": run.parameters.get("seed"),
        "code": fingerprint(run.notebook),
        "versions": versions,
    }


def is_current(entry: Entry, wanted: Entry, folder: Path) -> bool:
    """Whether `entry` records the `wanted` run, and its files in `folder` are unchanged."""
    if any(entry[key] != wanted[key] for key in ("parameters", "code", "versions")):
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
    if not all(isinstance(entry[key], kind) for key, kind in _REQUIRED_FIELDS.items()):
        return False
    return all(_is_verdict(verdict) for verdict in entry["verdicts"])


def _is_verdict(verdict: dict[str, Any]) -> bool:
    return verdict["outcome"] in OUTCOMES and "name" in verdict and "detail" in verdict
