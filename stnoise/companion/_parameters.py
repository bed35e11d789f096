"""The rules for parameter values, shared by the command and the notebooks."""

import ast
import difflib
import math
import numbers
import os
import re
import reprlib
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from typing import Any

Value = int | float | str

MAX_DIGITS = 1000
_KINDS: dict[str, type] = {"int": int, "float": float, "str": str}
_MINIMUM = {"seed": 0, "transient": 0, "realizations": 2}


def check_parameters(namespace: dict[str, Any]) -> None:
    """Convert a notebook's parameters to their declared types, in place, and check them.

    Call it as ``check_parameters(globals())`` in the cell after the parameters. It raises
    ``ValueError`` for a value out of range, and for a name that papermill injected but the
    notebook does not declare.
    """
    kinds, injected = _from_history(namespace.get("In", ()))
    if not kinds:
        # nbval keeps no history and changes no value. Python 3.14 has no annotations here either.
        kinds = {"seed": int, "realizations": int, **namespace.get("__annotations__", {})}
    for name in injected:
        if name not in kinds:
            raise ValueError(unknown("parameter", name, kinds))
    for name, kind in kinds.items():
        if name in namespace and kind in _KINDS.values():
            namespace[name] = coerce(name, kind, namespace[name])


def coerce(name: str, kind: type, value: object) -> Value:
    """Return `value` as an int, float or str, or raise a ``ValueError`` that names `name`."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        wanted = "text" if kind is str else "a number"
        raise ValueError(f"{name} must be {wanted}, not {reprlib.repr(value)}.")
    if kind is str:
        return str(value)

    number = _decimal(name, value)
    shown = reprlib.repr(value)
    if not number.is_finite() or (kind is float and math.isinf(float(number))):
        raise ValueError(f"{name} must be finite, not {shown}.")
    if kind is int:
        if number.adjusted() >= MAX_DIGITS:
            raise ValueError(f"{name} must have at most {MAX_DIGITS} digits.")
        if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.000", value.strip()):
            raise ValueError(
                f"{name} is {shown}, which is ambiguous: write {int(number)} or {int(number)}000."
            )
        if number != number.to_integral_value():
            raise ValueError(f"{name} must be a whole number, not {shown}.")

    result = int(number) if kind is int else float(number)
    if name in _MINIMUM:
        if result < _MINIMUM[name]:
            raise ValueError(f"{name} must be at least {_MINIMUM[name]}, not {shown}.")
    elif result <= 0:
        small = " For the white limit, use a value far below the step, such as 1e-6 of it."
        white = small if name in ("tau", "lam") and result == 0 else ""
        raise ValueError(f"{name} must be positive, not {shown}.{white}")
    return result


def unknown(what: str, name: str, choices: Collection[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest that is."""
    nearest = difflib.get_close_matches(name.lower()[:100], choices, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {name[:100]!r}.{hint} Choose from: {', '.join(choices)}."


def declarations(source: str) -> list[tuple[str, type, ast.expr]]:
    """The name, type and value of each ``name: type = value`` statement in a cell."""
    return [
        (node.target.id, _KINDS[node.annotation.id], node.value)
        for node in _statements(source)
        if isinstance(node, ast.AnnAssign)
        and isinstance(node.target, ast.Name)
        and isinstance(node.annotation, ast.Name)
        and node.annotation.id in _KINDS
        and node.value is not None
    ]


def _decimal(name: str, value: str | numbers.Real) -> Decimal:
    # Decimal keeps every digit of a long seed, and reads "1e5", "100_000" and "010" as people do.
    if isinstance(value, numbers.Integral):
        return Decimal(int(value))
    try:
        return Decimal(str(value))
    except InvalidOperation:
        message = f"{name} must be a number, not {reprlib.repr(value)}."
        if re.search(r"\d,\d", str(value)):
            message += " Write a decimal point in place of a decimal comma, and no other commas."
        raise ValueError(message) from None


def _from_history(history: Collection[str]) -> tuple[dict[str, type], list[str]]:
    """The types in the latest parameters cell, and the names that papermill set after it."""
    following = ""
    for source in reversed(list(history)):
        kinds = {name: kind for name, kind, _ in declarations(source)}
        if "out_dir" in kinds:
            injected = _statements(following) if following.startswith("# Parameters\n") else []
            return kinds, [ast.unparse(n.targets[0]) for n in injected if isinstance(n, ast.Assign)]
        following = source
    return {}, []


def _statements(source: str) -> list[ast.stmt]:
    try:
        return ast.parse(source).body
    except SyntaxError:  # The history also holds the cells that failed.
        return []
