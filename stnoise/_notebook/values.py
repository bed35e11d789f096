"""Turn what a user typed into the value of a parameter, and a value back into Python code."""

import ast
import math
import numbers
import os
import re
import reprlib
from decimal import Decimal, InvalidOperation
from typing import Any

# Of an integer. Without a limit, the short text "1e999999999" would be expanded in memory.
MAX_DIGITS = 1000

_BOOLEANS = {"true": True, "false": False}
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")
# "10.000" is ten in English, and ten thousand where the point groups digits.
_AMBIGUOUS_THOUSANDS = r"[1-9]\d{0,2}\.000"
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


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


def is_infinity(value: object) -> bool:
    """Whether `value` is infinite, or a word for that. Text such as "1e999" is merely too large."""
    if isinstance(value, str):
        return _INFINITY.fullmatch(value.strip()) is not None
    return isinstance(value, float) and math.isinf(value)


def like_default(name: str, default: Any, text: Any) -> Any:
    """Convert `text` for a parameter without an annotation, guided by the type of its default."""
    if type(default) in (bool, str):
        return coerce(name, type(default), text)
    has_brackets = str(text).startswith(_OPENING)

    # Someone who writes `shape = 64` may still want to try (8, 8), and None for a seed.
    if type(default) in (int, float) and not has_brackets and text != "None":
        if is_infinity(text):
            return float(text)
        number = coerce(name, float, text)
        # Likewise, someone who writes `tau = 5` may want to try 0.5.
        return coerce(name, int, text) if type(default) is int and number.is_integer() else number

    if str(text).lower() in _BOOLEANS:
        return _BOOLEANS[str(text).lower()]
    try:
        value = literal(text)
    except ValueError:
        if has_brackets and type(default) in (int, float, tuple, list, dict, set):
            raise ValueError(
                f"{name} is {reprlib.repr(text)}, which is no Python literal. Close each bracket, "
                "put text in quotes, and put quotes around the whole value for the shell."
            ) from None
        return text
    if isinstance(value, tuple) and isinstance(default, list) and not has_brackets:
        return list(value)  # 1,2 has no brackets to say what it is
    return value


def literal(text: str) -> Any:
    """The value of a Python literal, in which ``inf`` is infinity. Raise ``ValueError`` if not."""
    try:
        expression = ast.parse(text.strip(), mode="eval")
        return ast.literal_eval(_InfinityAsNumber().visit(expression))
    except (SyntaxError, TypeError, RecursionError, MemoryError):  # the last two: deep nesting
        raise ValueError(f"{text!r} is no literal") from None


class _InfinityAsNumber(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(math.inf) if node.id == "inf" else node


def as_source(value: Any) -> str:
    """Python code for a literal's value. Unlike its repr, that also runs if it holds infinity."""
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    if isinstance(value, dict):
        pairs = (f"{as_source(key)}: {as_source(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if not isinstance(value, list | tuple | set) or not value:
        return repr(value)
    items = [as_source(item) for item in value]
    if isinstance(value, list):
        return "[" + ", ".join(items) + "]"
    if isinstance(value, set):
        return "{" + ", ".join(sorted(items)) + "}"  # A set's own order changes from run to run.
    return f"({items[0]},)" if len(items) == 1 else "(" + ", ".join(items) + ")"


def split_values(text: str) -> list[str]:
    """Split a sweep's list at the commas outside brackets, so that ``(8,8),(9,9)`` has two values.

    If its brackets do not pair up, the text is no list of literals, and every comma counts.
    """
    values = [""]
    depth = 0
    quote = ""  # the mark that opened a string within brackets, until that string ends
    is_escaped = False
    for character in text:
        if quote:
            quote = "" if character == quote and not is_escaped else quote
            is_escaped = character == "\\" and not is_escaped
        elif character in "'\"" and depth > 0:
            quote = character
        elif character in _OPENING:
            depth += 1
        elif character in _CLOSING and depth > 0:
            depth -= 1
        elif character == "," and depth == 0:
            values.append("")
            continue
        values[-1] += character
    return [value.strip() for value in (text.split(",") if depth else values)]
