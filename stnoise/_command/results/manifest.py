"""``manifest.json``: what produced each file in an output folder.

The form is ``{"format_version": 1, "notebooks": {NAME: ENTRY, ...}}``. NaN and infinity are written
as text. The keys of an entry are below, and the last four appear only if they hold something.

    preset      "quick" or "paper"
    parameters  the value of each but ``out_dir``, after the parameters cell and the user's values.
                A string that the cell computes is left out, since it might be a path or a password.
    seed        the seed
    code        a SHA-256 hash of the package's sources and the notebook's code cells
    versions    those of Python, stnoise, Matplotlib, NumPy, papermill, SciPy and any numba
    verdicts    a list with the ``name``, ``outcome`` and ``detail`` of each
    files       the SHA-256 hash of each file that the notebook wrote
    results     the ``value``, ``stderr`` and any ``theory`` of each recorded result
    samples     for each figure, the curves and images that are single realizations
    literals    the Python form of each value that JSON would change, such as a tuple
    computed    the names of the parameters whose defaults are computed
    reassigned  the last value of each parameter that a later cell replaced, or null if no number
    warnings    the run's warnings, which ``--resume`` prints again
"""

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
from stnoise._command.catalog import PACKAGE
from stnoise._command.running.watch import as_json
from stnoise._notebook.values import as_source
from stnoise._notebook.verdict import OUTCOMES

Entry = dict[str, Any]  # the record of one notebook's run

NAME = "manifest.json"
FORMAT_VERSION = 1
_LIBRARIES = ("matplotlib", "numba", "numpy", "papermill", "scipy")
# What the command needs of every entry. "results" and "samples" are missing from the oldest.
_REQUIRED_FIELDS = {"parameters": dict, "verdicts": list, "files": dict}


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


def as_bytes(entries: dict[str, Entry]) -> bytes:
    manifest = {"format_version": FORMAT_VERSION, "notebooks": dict(sorted(entries.items()))}
    text = json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
    return text.encode(errors="backslashreplace")


@functools.cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "stnoise": __version__}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # numba is optional
            found[library] = metadata.version(library)
    return found


def stored_parameters(values: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """An entry's ``parameters`` and ``literals``."""
    parameters = {}
    literals = {}
    for name, value in values.items():
        try:
            parameters[name] = as_json(value)
        except TypeError:  # such as a set or a complex number
            parameters[name] = as_source(value)
        # JSON cannot tell a tuple from a list, or the key 1 from "1". Python's own form can.
        if value != parameters[name]:
            literals[name] = as_source(value)
    return parameters, literals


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


def failed_path(notebook: str) -> str:
    """The same for a run that failed. The file is there as long as that run is the latest."""
    return f"notebooks/{notebook}.failed.ipynb"


@functools.cache
def fingerprint(cells: tuple[str, ...]) -> str:
    """A hash of the package's sources and of a notebook's code `cells`."""
    sources = {}
    # Hidden files and Jupyter's checkpoints are left by editors, and are not part of the package.
    for path in [*PACKAGE.rglob("[!.]*.py"), *PACKAGE.glob("*.mplstyle")]:
        if ".ipynb_checkpoints" not in path.parts:
            # Reading as text makes the hash the same for Windows and Unix line ends.
            sources[path.relative_to(PACKAGE).as_posix()] = path.read_text(encoding="utf-8")
    all_code = json.dumps([sources, cells], sort_keys=True)
    return hashlib.sha256(all_code.encode()).hexdigest()


def _is_entry(entry: Entry) -> bool:
    """Whether `entry` has what the command reads from it.

    Some kinds of damage raise an exception instead, which `read_manifest` treats like False.
    """
    for result in entry.get("results", {}).values():
        # These raise unless they are numbers, or text such as "nan".
        float(result["value"])
        float(result["stderr"] or 0)
        float(result.get("theory", 0))
    has_fields = all(isinstance(entry[key], kind) for key, kind in _REQUIRED_FIELDS.items())
    return has_fields and all(verdict["outcome"] in OUTCOMES for verdict in entry["verdicts"])
