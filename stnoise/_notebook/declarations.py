"""Read a notebook's parameters cell, and convert and check values for its parameters.

The command and `companion.check_parameters` both use this module, so they refuse the same values.
"""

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

# Of an integer. Without a limit, the short text "1e999999999" would be expanded in memory.
MAX_DIGITS = 1000

_KINDS: dict[str, type] = {"int": int, "float": float, "str": str, "bool": bool}
_BOOLEANS = {"true": True, "false": False}
_COMPARISONS = {
    "above": operator.gt,
    "at least": operator.ge,
    "below": operator.lt,
    "at most": operator.le,
}
_DIGITS = r"\d+(?:_\d+)*"
_NUMBER = rf"[-+]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?\d+)?"  # as in Python
# One bound, such as "at most 1e9". The two groups are the words and the limit.
_BOUND = rf"({'|'.join(_COMPARISONS)}) ({_NUMBER})"
# Bounds count only in brackets at the end of a comment, such as "(above 0, at most 1)".
_BOUNDS_AT_END = rf"\((?:{_BOUND}(?:, *)?)+\)$"
# "10.000" is ten in English, and ten thousand where the point groups digits.
_AMBIGUOUS_THOUSANDS = r"[1-9]\d{0,2}\.000"
_WHITE_NOISE_HINT = " For the white limit, use a value far below the step, such as 1e-6 of it."

_LONGEST_NAME = 100  # characters of an unknown name that are matched and shown
_LEAST_SIMILARITY = 0.4  # difflib's ratio, from 0 to 1, for a name to be suggested


class Parameter(NamedTuple):
    """One line of a parameters cell, such as ``tau: float = 1.0  # a time (above 0)``."""

    kind: type  # the annotation if it is int, float, str or bool, and otherwise ``object``
    default: Any  # ``...`` if the value in the cell is not a literal
    meaning: str = ""  # the line's comment, which may end in bounds

    def parsed(self, name: str, text: Any) -> Any:
        """The checked value of `text`, which comes from the command line or a parameter file.

        Unlike `checked`, this also converts the value of a parameter that has no annotation.
        """
        if self.kind is not object:
            return self.checked(name, text)
        return self.checked(name, _like_default(name, self.default, text))

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` in the declared type.

        Raise a ``ValueError`` that names the parameter if the value cannot be converted, or is
        outside the declared bounds.
        """
        result = value if self.kind is object else coerce(name, self.kind, value)
        for words, limit in _bounds(self.meaning):
            if isinstance(result, numbers.Real) and _COMPARISONS[words](result, float(limit)):
                continue
            rule = "positive" if (words, limit) == ("above", "0") else f"{words} {limit}"
            message = f"{name} must be {rule}, not {reprlib.repr(value)}."
            if name in ("tau", "lam") and result == 0:
                message += _WHITE_NOISE_HINT
            raise ValueError(message)
        return result


def _bounds(comment: str) -> list[tuple[str, str]]:
    """The bounds that end a comment, as pairs such as ``("at most", "1e9")``."""
    brackets = re.search(_BOUNDS_AT_END, comment)
    return re.findall(_BOUND, brackets[0]) if brackets else []


def _like_default(name: str, default: Any, text: Any) -> Any:
    """Convert `text` for a parameter without an annotation, guided by the type of its default."""
    if type(default) in (bool, float, str):
        return coerce(name, type(default), text)
    if type(default) is int:
        # Someone who writes `tau = 5` may still want to try 0.5.
        is_whole = coerce(name, float, text).is_integer()
        return coerce(name, int if is_whole else float, text)

    # The default, such as None or a list, gives no type. Read a Python literal if the text is one
    # that the manifest's JSON can hold, and otherwise keep the text.
    value: Any = _BOOLEANS.get(str(text).lower(), text)
    with contextlib.suppress(SyntaxError, TypeError, ValueError):
        literal = ast.literal_eval(value)
        value = json.loads(json.dumps(literal, allow_nan=False))
    return value


def declarations(source: str) -> dict[str, Parameter]:
    """The parameters that a cell's source assigns, by name. The cell is not run."""
    # IPython's magics and shell commands are not Python. Blanking them keeps the line numbers.
    python = re.sub(r"(?m)^[%!].*", "", source)
    lines = python.encode().splitlines()  # ast gives columns in bytes, not in characters
    found = {}
    for node in ast.parse(b"\n".join(lines)).body:
        if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
            continue
        kind = _annotated_kind(node)
        default = _literal(node.value)
        meaning = _comment_after(node, lines)
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        for target in targets:
            if isinstance(target, ast.Name):
                found[target.id] = Parameter(kind, default, meaning)
            elif isinstance(target, ast.Tuple | ast.List):
                # In `a, b = 1, 2`, the default belongs to the pair and to neither of the names.
                for element in target.elts:
                    if isinstance(element, ast.Name):
                        found[element.id] = Parameter(kind, ..., meaning)
    return found


def _annotated_kind(node: ast.Assign | ast.AnnAssign) -> type:
    if isinstance(node, ast.AnnAssign) and isinstance(node.annotation, ast.Name):
        return _KINDS.get(node.annotation.id, object)
    return object


def _literal(expression: ast.expr) -> Any:
    """The value of a literal, or ``...`` for an expression that would have to be run."""
    try:
        return ast.literal_eval(expression)
    except (ValueError, TypeError):
        return ...


def _comment_after(node: ast.stmt, lines: list[bytes]) -> str:
    """The comment on a statement's last line. ast drops comments, so it is read from `lines`."""
    last_line = lines[(node.end_lineno or 1) - 1]
    rest = last_line[node.end_col_offset :].decode()
    _, _, comment = rest.partition("#")
    return comment.strip()


def coerce(name: str, kind: type, value: object) -> Any:
    """Return `value` as a bool, int, float or str, or raise a ``ValueError`` that names `name`."""
    if kind is bool:
        return _boolean(name, value)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    # Python counts a bool as a number, so it has to be refused separately.
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        wanted = "text" if kind is str else "a number"
        raise ValueError(f"{name} must be {wanted}, not {reprlib.repr(value)}.")
    if kind is str:
        return str(value)

    number = _decimal(name, value)
    shown = reprlib.repr(value)
    # A Decimal such as 1e999 is finite, but overflows as a float.
    if not number.is_finite() or (kind is float and math.isinf(float(number))):
        raise ValueError(f"{name} must be finite, not {shown}.")
    if kind is not int:
        return float(number)

    if number.adjusted() >= MAX_DIGITS:  # adjusted() is the exponent of the leading digit
        raise ValueError(f"{name} must have at most {MAX_DIGITS} digits.")
    if isinstance(value, str) and re.fullmatch(_AMBIGUOUS_THOUSANDS, value.strip()):
        raise ValueError(
            f"{name} is {shown}, which is ambiguous: write {int(number)} or {int(number)}000."
        )
    if number != number.to_integral_value():
        raise ValueError(f"{name} must be a whole number, not {shown}.")
    return int(number)


def _boolean(name: str, value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not {reprlib.repr(value)}.")
    return word in ("true", "1")


def unknown(what: str, name: str, choices: Collection[str]) -> str:
    """The error message for a name that is not among `choices`. It suggests the closest choice."""
    nearest = difflib.get_close_matches(
        name.lower()[:_LONGEST_NAME], choices, n=1, cutoff=_LEAST_SIMILARITY
    )
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {name[:_LONGEST_NAME]!r}.{hint} Choose from: {', '.join(choices)}."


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
