"""Read a notebook's parameters cell, and convert and check values for its parameters.

The command and `companion.check_parameters` both use this module, so they refuse the same values.
"""

import ast
import difflib
import numbers
import operator
import re
import reprlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from stnoise._notebook.values import coerce, is_infinity, like_default

INJECTED_CELL_START = "# Parameters\n"  # papermill begins the cell that it inserts with this

_KINDS: dict[str, type] = {"int": int, "float": float, "str": str, "bool": bool}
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
_WHITE_NOISE_HINT = " For the white limit, use a value far below the step, such as 1e-6 of it."

_LONGEST_NAME = 100  # characters of an unknown name that are matched and shown
_LEAST_SIMILARITY = 0.4  # difflib's ratio, from 0 to 1, for a name to be suggested


class Declaration(NamedTuple):
    """One line of a parameters cell, such as ``tau: float = 1.0  # a time (above 0)``."""

    kind: type  # the annotation if it is int, float, str or bool, and otherwise ``object``
    default: Any  # ``...`` if the value in the cell is not a literal
    meaning: str = ""  # the line's comment, which may end in bounds
    finite: bool = False  # whether infinity is refused even if the bounds allow it

    def parsed(self, name: str, text: Any) -> Any:
        """The checked value of `text`, which comes from the command line or a parameter file.

        Unlike `checked`, this also converts the value of a parameter that has no annotation.
        """
        if self.kind is not object:
            return self.checked(name, text)
        return self.checked(name, like_default(name, self.default, text))

    def checked(self, name: str, value: Any) -> Any:
        """Return `value` in the declared type.

        Raise a ``ValueError`` that names the parameter if the value cannot be converted, or is
        outside the declared bounds.
        """
        if self.kind is float and is_infinity(value) and not self.finite:
            result = float(value)
        elif self.kind is object:
            result = value
        else:
            result = coerce(name, self.kind, value)
        # The bounds of a tuple or a list hold for each of its entries.
        entries = result if isinstance(result, tuple | list) else [result]
        for words, limit in _bounds(self.meaning):
            if all(_is_within(entry, words, limit) for entry in entries):
                continue
            rule = "positive" if (words, limit) == ("above", "0") else f"{words} {limit}"
            message = f"{name} must be {rule}, not {reprlib.repr(value)}."
            if name in ("tau", "lam") and result == 0:
                message += _WHITE_NOISE_HINT
            raise ValueError(message)
        return result


def _is_within(value: Any, words: str, limit: str) -> bool:
    return isinstance(value, numbers.Real) and _COMPARISONS[words](value, float(limit))


def _bounds(comment: str) -> list[tuple[str, str]]:
    """The bounds that end a comment, as pairs such as ``("at most", "1e9")``."""
    brackets = re.search(_BOUNDS_AT_END, comment)
    return re.findall(_BOUND, brackets[0]) if brackets else []


def parse_cell(source: str) -> tuple[ast.Module, str]:
    """A cell's syntax tree, and the plain Python that it comes from. Line numbers are kept."""
    # Most of IPython's magics and shell commands fill a line, and can simply be blanked.
    python = re.sub(r"(?m)^[%!].*", "", source)
    try:
        return ast.parse(python), python
    except SyntaxError:
        # Those such as `files = !ls` need IPython, which takes a while to import.
        from IPython.core.inputtransformer2 import TransformerManager

        translator = TransformerManager()
        blank_lines = "\n" * (len(source) - len(source.lstrip("\n")))  # IPython drops these
        python = blank_lines + translator.transform_cell(re.sub(r"\A%%.*", "#", source))
        return ast.parse(python), python


def declarations(source: str) -> dict[str, Declaration]:
    """The parameters that a cell's source assigns, by name. The cell is not run."""
    tree, python = parse_cell(source)
    lines = python.encode().splitlines()  # ast gives columns in bytes, not in characters
    found = {}
    for node in _assignments(tree):
        kind = _annotated_kind(node)
        # An assignment within an `if` or a `try` may not happen, so its value is not known.
        is_certain = node in tree.body
        default = _literal(node.value) if node.value and is_certain else ...
        meaning = _comment_after(node, lines)
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        for target in targets:
            if isinstance(target, ast.Name):
                found[target.id] = Declaration(kind, default, meaning)
            elif isinstance(target, ast.Tuple | ast.List):
                # In `a, b = 1, 2`, the default belongs to the pair and to neither of the names.
                for element in target.elts:
                    if isinstance(element, ast.Name):
                        found[element.id] = Declaration(kind, ..., meaning)
    return found


def _assignments(parent: ast.AST) -> Iterator[ast.Assign | ast.AnnAssign]:
    """The assignments to a cell's global names, in their order."""
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            yield node
        elif isinstance(node, ast.If | ast.Try | ast.ExceptHandler | ast.With):
            yield from _assignments(node)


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


def unknown(what: str, name: str, choices: Collection[str]) -> str:
    """The error message for a name that is not among `choices`. It suggests the closest choice."""
    nearest = difflib.get_close_matches(
        name.lower()[:_LONGEST_NAME], choices, n=1, cutoff=_LEAST_SIMILARITY
    )
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {name[:_LONGEST_NAME]!r}.{hint} Choose from: {', '.join(choices)}."
