"""Turn a preset, settings and sweeps into a list of checked runs."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from stnoise._command.catalog import PRESETS, Notebook, find_notebooks, preset_parameters
from stnoise._notebook.declarations import Parameter, unknown
from stnoise._notebook.outputs import COLUMNS

MAX_COMBINATIONS = 1000
_MAX_FOLDER_NAME = 120


@dataclass(frozen=True)
class Run:
    """One notebook with all its parameters. Outside a sweep, `swept` and `folder` are empty."""

    notebook: Notebook
    preset: str
    parameters: dict[str, Any]
    swept: dict[str, Any]
    given: tuple[str, ...] = ()  # the parameters that are not left to the notebook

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
        name: parameter for notebook in notebooks for name, parameter in notebook.parameters.items()
    }
    for name in (*settings, *sweeps):
        if name not in kinds:
            raise ValueError(_not_a_parameter(name, kinds))
        if name in sweeps and name in sum(COLUMNS, ()):
            raise ValueError(f"{name} is a column of every summary. Rename it, to sweep it.")
    count = math.prod(len(values) for values in sweeps.values())
    if count > MAX_COMBINATIONS:
        raise ValueError(
            f"The sweep has {count} combinations and the limit is {MAX_COMBINATIONS}. "
            "Split it into smaller sweeps."
        )

    axes = [_axis(name, kinds[name], values) for name, values in sweeps.items()]
    runs = []
    for pairs in itertools.product(*axes):
        swept = {name: value for name, (_, value) in zip(sweeps, pairs, strict=True)}
        combination = {name: text for name, (text, _) in zip(sweeps, pairs, strict=True)}
        for notebook in notebooks:
            parameters = preset_parameters(notebook, preset)
            given = {**PRESETS[preset], **settings, **combination}
            given = {name: given[name] for name in notebook.parameters if name in given}
            for name, value in given.items():
                parameters[name] = notebook.parameters[name].parsed(name, value)
            runs.append(Run(notebook, preset, parameters, swept, tuple(given)))
    return runs


def _axis(name: str, parameter: Parameter, texts: Sequence[str]) -> list[tuple[str, Any]]:
    values: dict[str, Any] = {}
    for text in texts:
        value = parameter.parsed(name, text)
        key = _label(value).lower()  # Some file systems ignore case.
        if key in values:
            raise ValueError(f"The sweep of {name} has {text!r} twice. Keep one.")
        values[key] = text, value
    return list(values.values())


def _label(value: Any) -> str:
    if not isinstance(value, int | float):
        return quote(str(value), safe="", errors="surrogateescape").replace(".", "%2E")
    return repr(value).removesuffix(".0")


def _not_a_parameter(name: str, kinds: Mapping[str, Parameter]) -> str:
    if name == "out_dir":
        return "out_dir is set by --out alone. Use --out DIR."
    owners = [notebook.name for notebook in find_notebooks() if name in notebook.parameters]
    elsewhere = f" ({name} belongs to {', '.join(owners)}.)" if owners else ""
    if not kinds:
        return (
            f"There is no parameter {name!r}: tag the cell that sets it as 'parameters'.{elsewhere}"
        )
    return unknown("parameter", name, kinds) + elsewhere
