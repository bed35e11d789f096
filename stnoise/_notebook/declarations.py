"""What a parameters cell declares, and which values it takes. The command shares these rules."""

import ast
import contextlib
import difflib
import json
import math
import numbers
import operator
import os
import re
import reprlib
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

MAX_DIGITS = 1000
_KINDS: dict[str, type] = {"int": int, "float": float, "str": str, "bool": bool}
_TESTS = {
    "above": operator.gt,
    "at least": operator.ge,
    "below": operator.lt,
    "at most": operator.le,
}
_BOUND = rf"({'|'.join(_TESTS)}) (-?\d+(?:\.\d+)?(?:e-?\d+)?)"
_WHITE = " For the white limit, use a value far below the step, such as 1e-6 of it."


class Parameter(NamedTuple):
    """One line of a parameters cell, such as ``tau: float = 1.0  # a time (above 0)``."""

    kind: type  # from the annotation, or else ``object``
    default: Any  # or ``...``, if it is no literal
    meaning: str = ""

    def parsed(self, name: str, text: Any) -> Any:
        """Like `checked`, for text. Without an annotation, the default shows what is meant."""
        if self.kind is not object:
            return self.checked(name, text)
        if type(self.default) in (bool, float, str):
            return self.checked(name, coerce(name, type(self.default), text))
        if type(self.default) is int:  # `tau = 5` may become 0.5
            whole = coerce(name, float, text).is_integer()
            return self.checked(name, coerce(name, int if whole else float, text))
        value: Any = {"true": True, "false": False}.get(str(text).lower(), text)
        with contextlib.suppress(SyntaxError, TypeError, ValueError):  # a number, None or a list
            value = json.loads(json.dumps(ast.literal_eval(value), allow_nan=False))
        return self.checked(name, value)

    def checked(self, name: str, value: Any) -> Any:
        """The value in the declared type, or a ``ValueError`` that names the parameter."""
        result = value if self.kind is object else coerce(name, self.kind, value)
        bounds = re.search(rf"\((?:{_BOUND}(?:, )?)+\)$", self.meaning)
        for word, limit in re.findall(_BOUND, bounds[0] if bounds else ""):
            if not (isinstance(result, numbers.Real) and _TESTS[word](result, float(limit))):
                rule = "positive" if (word, limit) == ("above", "0") else f"{word} {limit}"
                white = _WHITE if name in ("tau", "lam") and result == 0 else ""
                raise ValueError(f"{name} must be {rule}, not {reprlib.repr(value)}.{white}")
        return result


def declarations(source: str) -> dict[str, Parameter]:
    """The names that a cell assigns. Lines with IPython's magics are passed over."""
    lines = re.sub(r"(?m)^[%!].*", "", source).encode().splitlines()  # ast counts bytes
    found = {}
    for node in ast.parse(b"\n".join(lines)).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        kind = _KINDS.get(getattr(getattr(node, "annotation", None), "id", ""), object)
        comment = lines[(node.end_lineno or 1) - 1][node.end_col_offset :].decode()
        try:
            default = ast.literal_eval(node.value)
        except (ValueError, TypeError):
            default = ...
        for target in targets:
            for part in getattr(target, "elts", [target]):  # a, b = 1, 2
                if isinstance(part, ast.Name):
                    own = default if part is target else ...
                    found[part.id] = Parameter(kind, own, comment.partition("#")[2].strip())
    return found


def coerce(name: str, kind: type, value: object) -> Any:
    """Return `value` as a bool, int, float or str, or raise a ``ValueError`` that names `name`."""
    if kind is bool:
        if (word := str(value).strip().lower()) not in ("true", "false", "1", "0"):
            raise ValueError(f"{name} must be true or false, not {reprlib.repr(value)}.")
        return word in ("true", "1")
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
    return int(number) if kind is int else float(number)


def unknown(what: str, name: str, choices: Collection[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest that is."""
    nearest = difflib.get_close_matches(name.lower()[:100], choices, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {name[:100]!r}.{hint} Choose from: {', '.join(choices)}."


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
