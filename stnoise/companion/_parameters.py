"""Checking a notebook's parameters from inside it."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator
from typing import Any

from stnoise._notebook.declarations import Parameter, declarations, unknown

checked_names: dict[str, Any] = {}  # the notebook's names at the latest check


def check_parameters(namespace: dict[str, Any], names: str = "") -> None:
    """Convert a notebook's parameters to their declared types, in place, and check them.

    Call it as ``check_parameters(globals())`` in the cell after the parameters. It raises
    ``ValueError`` for a value outside the bounds that end its comment, such as ``(above 0)`` or
    ``(at least 2, at most 1e9)``, and for a name that papermill injected but the notebook does not
    declare. ``names`` lists, with spaces, the parameters that the notebook needs, so that one
    that has been misspelt in the cell is found.
    """
    cells = list(_parameters_cells(namespace.get("In", ())))
    if cells:
        declared, injected = cells[-1]
        for name in injected:
            if name not in declared:
                raise ValueError(unknown("parameter", name, declared))
        _check_spelling(declared, names.split(), cells[0][0])
    else:  # nbval keeps no history and changes no value
        kinds = namespace.get("__annotations__", {}).items()
        declared = {name: Parameter(kind, ...) for name, kind in kinds if kind in (int, float, str)}
    for name, parameter in declared.items():
        if name in namespace:
            namespace[name] = parameter.checked(name, namespace[name])
    checked_names.clear()
    checked_names.update(namespace)


def _check_spelling(declared: Iterable[str], needed: list[str], first: Iterable[str]) -> None:
    """Without a list of the needed names, the cell as it first ran gives cause for a warning."""
    known = needed or list(first)
    strangers = [name for name in declared if name not in known]
    for name in known:
        near = difflib.get_close_matches(name, strangers, n=1, cutoff=0.4)
        if needed and name not in declared:
            guess = f" Is {near[0]!r} a misspelling of it?" if near else ""
            raise ValueError(f"The parameters cell no longer sets {name!r}.{guess} Put it back.")
    for stranger in strangers:
        for name in difflib.get_close_matches(stranger, known, n=1, cutoff=0.6):
            print(f"Note: {stranger!r} is not one of this notebook's parameters. Is it {name!r}?")


def _parameters_cells(history: Iterable[str]) -> Iterator[tuple[dict[str, Parameter], list[str]]]:
    """Each run of the cell that declares ``out_dir: str``, and what papermill set after it."""
    sources = list(history)
    for source, following in zip(sources, [*sources[1:], ""], strict=False):
        with contextlib.suppress(SyntaxError):  # the history also holds the cells that failed
            declared = declarations(source) if "out_dir" in source else {}
            if "out_dir" in declared and declared["out_dir"].kind is str:
                injected = following.startswith("# Parameters\n")
                yield declared, list(declarations(following)) if injected else []
