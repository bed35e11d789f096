"""Turn a preset, settings and sweeps into a list of checked runs."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from stnoise._command.catalog import Notebook, find_notebooks, preset_parameters
from stnoise.companion._declarations import coerce, unknown

MAX_COMBINATIONS = 1000
_MAX_FOLDER_NAME = 120


@dataclass(frozen=True)
class Run:
    """One notebook with all its parameters. Outside a sweep, `swept` and `folder` are empty."""

    notebook: Notebook
    preset: str
    parameters: dict[str, Any]
    swept: dict[str, Any]

    @property
    def folder(self) -> str:
        """A name that is safe on any file system, such as ``tau=5_lam=0.5``."""
        name = "_".join(f"{key}={_label(value)}" for key, value in self.swept.items())
        if len(name) > _MAX_FOLDER_NAME:
            return f"{name[:100]}_{hashlib.sha256(name.encode()).hexdigest()[:16]}"
        return name

    @property
    def label(self) -> str:
        return f"{self.folder}/{self.notebook.name}" if self.swept else self.notebook.name


def plan(
    notebooks: Sequence[Notebook],
    preset: str,
    settings: Mapping[str, object],
    sweeps: Mapping[str, Sequence[str]],
) -> list[Run]:
    """Every run asked for. A bad name or value raises ``ValueError`` here, before any starts."""
    kinds = {
        name: parameter.kind
        for notebook in notebooks
        for name, parameter in notebook.parameters.items()
    }
    for name in (*settings, *sweeps):
        if name not in kinds:
            raise ValueError(_not_a_parameter(name, kinds))
    count = math.prod(len(values) for values in sweeps.values())
    if count > MAX_COMBINATIONS:
        raise ValueError(
            f"The sweep has {count} combinations and the limit is {MAX_COMBINATIONS}. "
            "Split it into smaller sweeps."
        )

    axes = [_axis(name, kinds[name], values) for name, values in sweeps.items()]
    runs = []
    for combination in itertools.product(*axes):
        swept = dict(zip(sweeps, combination, strict=True))
        for notebook in notebooks:
            parameters = preset_parameters(notebook, preset)
            for name, value in {**settings, **swept}.items():
                if name in parameters:
                    parameters[name] = notebook.parameters[name].checked(name, value)
            runs.append(Run(notebook, preset, parameters, swept))
    return runs


def _axis(name: str, kind: type, texts: Sequence[str]) -> list[Any]:
    values: dict[str, Any] = {}
    for text in texts:
        value = coerce(name, kind, text)
        key = _label(value).lower()  # Some file systems ignore case.
        if key in values:
            raise ValueError(f"The sweep of {name} has {text!r} twice. Keep one.")
        values[key] = value
    return list(values.values())


def _label(value: Any) -> str:
    if isinstance(value, str):
        return quote(value, safe="", errors="surrogateescape").replace(".", "%2E")
    return repr(value).removesuffix(".0")


def _not_a_parameter(name: str, kinds: Mapping[str, type]) -> str:
    if name == "out_dir":
        return "out_dir is set by --out alone. Use --out DIR."
    owners = [notebook.name for notebook in find_notebooks() if name in notebook.parameters]
    elsewhere = f" ({name} belongs to {', '.join(owners)}.)" if owners else ""
    return unknown("parameter", name, kinds) + elsewhere
