"""Checking a notebook's parameters from inside it."""

import difflib
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from stnoise._notebook.declarations import INJECTED_CELL_START, Declaration, declarations, unknown

# How alike two names must be, on difflib's scale from 0 to 1, to suggest a misspelling.
_SIMILARITY_FOR_HINT = 0.4  # in an error that is raised in any case
_SIMILARITY_FOR_NOTE = 0.6  # for a note about a name that the user may have added on purpose


def check_parameters(namespace: dict[str, Any], names: str = "") -> None:
    """Convert a notebook's parameters to their declared types, in place, and check them.

    Call it in the cell after the parameters. It finds their cell in IPython's history, by its
    declaring ``out_dir: str`` or the ``names``, and reads the bounds that end each comment there.
    In a script it only converts the variables that are annotated as int, float or str.

    Parameters
    ----------
    namespace
        The notebook's ``globals()``.
    names
        The parameters that the cell must set, separated by spaces. These must be finite.

    Raises
    ------
    ValueError
        If a value is bad, or a name is missing or unknown.
    """
    history = namespace.get("In", ())  # IPython's list of the source of every cell that has run
    runs = list(_parameters_cells(history, names.split()))
    if runs:
        first_declared, _ = runs[0]
        declared, injected = runs[-1]
        for name in injected:
            if name not in declared:
                raise ValueError(unknown("parameter", name, declared))
        _check_spelling(declared, needed=names.split(), first_declared=first_declared)
    else:
        # nbval keeps no history, so the bounds are unknown. It changes no value either.
        declared = _annotated_parameters(namespace)
    for name, parameter in declared.items():
        if name in namespace:
            parameter = parameter._replace(finite=name in names.split())
            namespace[name] = parameter.checked(name, namespace[name])


def _annotated_parameters(namespace: dict[str, Any]) -> dict[str, Declaration]:
    """The variables that are annotated as int, float or str, without defaults or bounds."""
    annotations = namespace.get("__annotations__", {})
    if sys.version_info >= (3, 14) and "__annotate__" in namespace:  # which makes them on demand
        from annotationlib import Format, call_annotate_function

        annotations = call_annotate_function(namespace["__annotate__"], Format.FORWARDREF)
    return {
        name: Declaration(kind, default=...)
        for name, kind in annotations.items()
        if kind in (int, float, str)
    }


def _check_spelling(
    declared: Iterable[str], needed: list[str], first_declared: Iterable[str]
) -> None:
    """Raise if a needed name is not declared, and print a note for a new name like a known one.

    The known names are the ``needed`` ones or, if that list is empty, those that the parameters
    cell declared when it first ran.
    """
    known = [*(needed or first_declared), "out_dir"]
    new_names = [name for name in declared if name not in known]
    for name in needed:
        if name not in declared:
            similar = difflib.get_close_matches(name, new_names, n=1, cutoff=_SIMILARITY_FOR_HINT)
            guess = f" Is {similar[0]!r} a misspelling of it?" if similar else ""
            raise ValueError(f"The parameters cell no longer sets {name!r}.{guess} Put it back.")
    for name in new_names:
        similar = difflib.get_close_matches(name, known, n=1, cutoff=_SIMILARITY_FOR_NOTE)
        if similar:
            print(f"Note: {name!r} is not one of this notebook's parameters. Is it {similar[0]!r}?")


def _parameters_cells(
    history: Iterable[str], needed: list[str]
) -> Iterator[tuple[dict[str, Declaration], list[str]]]:
    """For each run of the parameters cell, what it declared and which names papermill then set.

    The history has no cell tags, so that cell is recognised by its giving a type to ``out_dir``,
    or to half of the ``needed`` names. It is then still found if one name is misspelt.
    """
    sources = list(history)
    next_sources = [*sources[1:], ""]
    for source, next_source in zip(sources, next_sources, strict=False):
        if not any(name in source for name in ("out_dir", *needed)):  # spares parsing most cells
            continue
        try:
            declared = declarations(source)
            typed = {name for name, each in declared.items() if each.kind is not object}
            has_needed = needed and 2 * len(typed.intersection(needed)) >= len(needed)
            if "out_dir" not in typed and not has_needed:
                continue
            is_injected = next_source.startswith(INJECTED_CELL_START)
            injected = list(declarations(next_source)) if is_injected else []
        except SyntaxError:  # the history also holds the cells that failed
            continue
        yield declared, injected
