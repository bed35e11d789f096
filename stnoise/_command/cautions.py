"""Warnings about runs that finish, but cannot mean what the user thinks."""

import ast
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from stnoise._command.plan import Run
from stnoise._notebook.declarations import parse_cell

_MOST_NAMES = 5  # of a list in a message


def listed(names: Sequence[str], separator: str = ", ") -> str:
    """The first few names, and the number of the others."""
    shown = separator.join(names[:_MOST_NAMES])
    return shown if len(names) <= _MOST_NAMES else f"{shown} and {len(names) - _MOST_NAMES} more"


def before_running(runs: Sequence[Run]) -> list[str]:
    """What can be told from the notebooks' code. Each warning comes once for the whole batch."""
    warnings = []
    for run in runs:
        for text in (*_stale_values(run), *_dropped_values(run)):
            warnings.append(f"{run.notebook.name}: warning: {text}")
    return list(dict.fromkeys(warnings))


def _stale_values(run: Run) -> Iterator[str]:
    """New values are set after the parameters cell, so ``dt = tau / 10`` in it has the old tau."""
    notebook = run.notebook
    changed = [
        name
        for name, parameter in notebook.parameters.items()
        if run.parameters.get(name, ...) != parameter.default
    ]
    if notebook.out_dir:
        changed.append("out_dir")
    tree, _ = parse_cell(notebook.parameters_cell)
    for statement in tree.body:
        assigned, read = _names_in(statement)
        is_set_anyway = assigned and assigned.issubset(changed)
        if (old_values := sorted(read.intersection(changed))) and not is_set_anyway:
            yield (
                f"line {statement.lineno} of the parameters cell uses the default of "
                f"{' and '.join(old_values)}, because new values are set only after that cell. "
                "Move the line to a later cell."
            )


def _names_in(node: ast.AST) -> tuple[set[str], set[str]]:
    """The names that this code assigns, and those that it reads, at the time when it runs."""
    if isinstance(node, ast.Name):
        return (set(), {node.id}) if isinstance(node.ctx, ast.Load) else ({node.id}, set())
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        return _names_in(node.args)  # Its body runs later, and then sees the new values.
    assigned: set[str] = set()
    read: set[str] = set()
    for assigned_there, read_there in map(_names_in, ast.iter_child_nodes(node)):
        assigned |= assigned_there
        read |= read_there
    if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp):
        return set(), read - assigned  # Its loop variables are its own.
    return assigned, read


def _dropped_values(run: Run) -> Iterator[str]:
    """Like papermill, the command replaces the whole cell that an earlier run injected."""
    if not run.given:
        return
    dropped = [
        name
        for name, value in run.notebook.earlier_values.items()
        if name not in run.given and run.parameters.get(name, ...) != value
    ]
    if dropped:
        yield (
            f"an earlier run of papermill set {', '.join(dropped)} in this file. That cell is "
            "replaced, so the defaults hold again. To keep a value, give it with -p."
        )


def changed_parameters(run: Run, changes: list[dict[str, Any]], out_dir: Path) -> Iterator[str]:
    """A warning for each value from the command that a later cell replaced."""
    first_changes = {change["name"]: change for change in reversed(changes)}
    for name, change in first_changes.items():
        cell, new = change["cell"], change["new"]
        if name == "out_dir" and run.notebook.out_dir and not str(new).startswith(str(out_dir)):
            yield (
                f"cell {cell} reassigns out_dir, so the files written after that are not kept "
                "with the results. Set out_dir in the parameters cell alone."
            )
        elif name in run.given:
            values = f" from {change['old']} to {new}" if is_numbers(new) else ""
            yield (
                f"cell {cell} reassigns {name}{values}, so the code after that does not see the "
                f"value that you gave. Set {name} in the parameters cell alone."
            )


def is_conversion(change: Mapping[str, Any]) -> bool:
    """Whether a cell only gave a parameter another form, as in ``day = pd.Timestamp(day)``."""
    if is_numbers(change["old"]) and is_numbers(change["new"]):
        return False
    try:
        tree, _ = parse_cell(change["source"])
    except SyntaxError:
        return False
    assignments = (node for node in ast.walk(tree) if isinstance(node, ast.Assign | ast.AnnAssign))
    return any(change["name"] in assigned & read for assigned, read in map(_names_in, assignments))


def is_numbers(value: Any) -> bool:
    """Whether a value from the kernel is a number, or a list or dictionary of numbers."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return all(is_numbers(item) for item in value)
    return isinstance(value, int | float) or value in ("inf", "-inf", "nan")


def results_not_finite(results: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """A warning for each recorded number that is NaN or infinite."""
    for name, result in results.items():
        for part, number in result.items():
            if number is not None and not math.isfinite(float(number)):
                what = f"the result {name!r}" if part == "value" else f"the {part} of {name!r}"
                yield f"{what} is {'NaN' if number == 'nan' else 'infinite'}."
                break
