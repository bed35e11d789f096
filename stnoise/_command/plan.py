"""Turn a preset, settings and sweeps into a list of checked runs."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from stnoise._command.catalog import PRESETS, Notebook, find_notebooks
from stnoise._notebook.declarations import Declaration, unknown
from stnoise._notebook.report import COLUMNS

MAX_COMBINATIONS = 1000

# File systems limit the length of a name. A longer name than this is cut to its first characters,
# followed by a hash of the whole name that keeps different combinations apart.
_MAX_FOLDER_NAME = 120
_KEPT_CHARACTERS = 100
_HASH_DIGITS = 16


@dataclass(frozen=True)
class Run:
    """One notebook with all its parameters. Outside a sweep, `swept` and `folder` are empty."""

    notebook: Notebook
    preset: str
    parameters: dict[str, Any]
    swept: dict[str, Any]  # this run's value of each swept parameter
    given: tuple[str, ...] = ()  # the names set by the preset or the user

    @property
    def given_values(self) -> dict[str, Any]:
        return {name: self.parameters[name] for name in self.given}

    @property
    def folder(self) -> str:
        """The run's folder in a sweep, such as ``tau=5_lam=0.5``. Any file system accepts it."""
        name = "_".join(f"{key}={_label(value)}" for key, value in self.swept.items())
        if len(name) > _MAX_FOLDER_NAME:
            digest = hashlib.sha256(name.encode()).hexdigest()
            return f"{name[:_KEPT_CHARACTERS]}_{digest[:_HASH_DIGITS]}"
        return name

    @property
    def label(self) -> str:
        """The name of the run in messages."""
        return f"{self.folder}/{self.notebook.name}" if self.swept else self.notebook.name


def plan(
    notebooks: Sequence[Notebook],
    preset: str,
    settings: Mapping[str, object],
    sweeps: Mapping[str, Sequence[str]],
) -> list[Run]:
    """Every run asked for. A bad name or value raises ``ValueError`` here, before any starts."""
    declared: dict[str, Declaration] = {}
    for notebook in notebooks:
        declared.update(notebook.parameters)
    for name in (*settings, *sweeps):
        if name not in declared:
            raise ValueError(_not_a_parameter(name, declared))
        if name in sweeps and name in (*COLUMNS.before_swept, *COLUMNS.after_swept):
            raise ValueError(f"{name} is a column of every summary. Rename it, to sweep it.")
    count = math.prod(len(values) for values in sweeps.values())
    if count > MAX_COMBINATIONS:
        raise ValueError(
            f"The sweep has {count} combinations and the limit is {MAX_COMBINATIONS}. "
            "Split it into smaller sweeps."
        )

    for name, texts in sweeps.items():
        # Two values must not share a folder, and some file systems ignore case.
        labels = [_label(declared[name].parsed(name, text)).lower() for text in texts]
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"The sweep of {name} has {max(labels, key=labels.count)} twice. Keep one."
            )

    runs = []
    # Without a sweep, the product has one empty combination, so each notebook runs once.
    for combination in itertools.product(*sweeps.values()):
        # Each notebook gets the text as it was typed, to convert to the type that it declares.
        typed = dict(zip(sweeps, combination, strict=True))
        swept = {name: declared[name].parsed(name, text) for name, text in typed.items()}
        runs += [_run(notebook, preset, {**settings, **typed}, swept) for notebook in notebooks]
    return runs


def _run(
    notebook: Notebook, preset: str, settings: Mapping[str, object], swept: dict[str, Any]
) -> Run:
    """The run of one notebook, with those of the `settings` that the notebook declares."""
    parameters = {name: each.default for name, each in notebook.parameters.items()}
    overrides = {**PRESETS[preset], **settings}
    given = tuple(name for name in notebook.parameters if name in overrides)
    for name in given:
        if name in notebook.declared_again:
            raise ValueError(
                f"{notebook.path.name} has several cells with the tag 'parameters', and a later "
                f"one would set {name} again. Move all parameters into one cell, and tag only that."
            )
        parameters[name] = notebook.parameters[name].parsed(name, overrides[name])
    if not given:  # Then the cell that papermill once injected stays, and has the last word.
        parameters.update(notebook.earlier_values)
    # Only the run itself can tell a default that is no literal.
    known = {name: value for name, value in parameters.items() if value is not ...}
    return Run(notebook, preset, known, swept, given)


def _label(value: Any) -> str:
    """A value as it appears in a folder's name."""
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    if isinstance(value, tuple) and len(value) > 1 and all(type(n) in (int, float) for n in value):
        return "x".join(_label(number) for number in value)  # such as 8x8
    encoded = quote(str(value), safe="", errors="surrogateescape")
    return encoded.replace(".", "%2E")  # quote() keeps dots, but Windows drops them at a name's end


def _not_a_parameter(name: str, declared: Mapping[str, Declaration]) -> str:
    """The error message for a name that none of the chosen notebooks declares."""
    if name == "out_dir":
        return "out_dir is set by --out alone. Use --out DIR."
    owners = [notebook.name for notebook in find_notebooks() if name in notebook.parameters]
    elsewhere = f" ({name} belongs to {', '.join(owners)}.)" if owners else ""
    if not declared:
        return (
            f"There is no parameter {name!r}: tag the cell that sets it as 'parameters'.{elsewhere}"
        )
    return unknown("parameter", name, declared) + elsewhere
