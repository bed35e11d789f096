"""Checking a notebook's parameters from inside it."""

import difflib
from collections.abc import Iterable, Iterator
from typing import Any

from stnoise._notebook.declarations import INJECTED_CELL_START, Declaration, declarations, unknown

# The notebook's names at the latest check. A solution sees only these; see `lesson.solution`.
checked_names: dict[str, Any] = {}

# How alike two names must be, on difflib's scale from 0 to 1, to suggest a misspelling.
_SIMILARITY_FOR_HINT = 0.4  # in an error that is raised in any case
_SIMILARITY_FOR_NOTE = 0.6  # for a note about a name that the user may have added on purpose


def check_parameters(namespace: dict[str, Any], names: str = "") -> None:
    """Convert a notebook's parameters to their declared types, in place, and check them.

    Call it as ``check_parameters(globals())`` in the cell after the parameters. It finds the
    parameters cell in IPython's history, as the latest that declares ``out_dir: str``. A
    parameter's bounds end its comment there, such as ``(above 0)`` or
    ``(at least 2, at most 1e9)``. Without that history, as in a script, it knows no bounds, and
    only converts the variables that are annotated as int, float or str.

    Parameters
    ----------
    namespace
        The notebook's variables, ``globals()``. The converted values are written back into it.
    names
        The parameters that the notebook needs, separated by spaces, so that one that has been
        misspelt in the cell is found. These must be finite. Any other float may be infinite, if its
        bounds allow that.

    Raises
    ------
    ValueError
        If a value cannot be converted or is outside its bounds, if the cell does not set one of
        ``names``, or if papermill injected a name that the notebook does not declare.

    Examples
    --------
    Here a dictionary stands in for the ``globals()`` of a notebook that has run one cell. IPython
    keeps the history under the name ``In``.

    >>> cell = '''
    ... tau: float = 5  # the correlation time (above 0)
    ... out_dir: str = ""  # the folder for the figures
    ... '''
    >>> namespace = {"In": [cell], "tau": 5, "out_dir": ""}
    >>> sn.companion.check_parameters(namespace, "tau")
    >>> namespace["tau"]
    5.0
    """
    history = namespace.get("In", ())  # IPython's list of the source of every cell that has run
    runs = list(_parameters_cells(history))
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
    checked_names.clear()
    checked_names.update(namespace)


def _annotated_parameters(namespace: dict[str, Any]) -> dict[str, Declaration]:
    """The variables that are annotated as int, float or str, without defaults or bounds."""
    annotations = namespace.get("__annotations__", {})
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
    known = needed or list(first_declared)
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


def _parameters_cells(history: Iterable[str]) -> Iterator[tuple[dict[str, Declaration], list[str]]]:
    """For each run of the parameters cell, what it declared and which names papermill then set.

    The history has no cell tags, so that cell is recognised by its declaring ``out_dir: str``.
    """
    sources = list(history)
    next_sources = [*sources[1:], ""]
    for source, next_source in zip(sources, next_sources, strict=False):
        if "out_dir" not in source:  # this spares most cells from being parsed
            continue
        try:
            declared = declarations(source)
            if "out_dir" not in declared or declared["out_dir"].kind is not str:
                continue
            is_injected = next_source.startswith(INJECTED_CELL_START)
            injected = list(declarations(next_source)) if is_injected else []
        except SyntaxError:  # the history also holds the cells that failed
            continue
        yield declared, injected
