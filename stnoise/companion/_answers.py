"""Reading a student's answer, and wording the reply.

In the book, docs/answers.js does the same for numbers and words.
"""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from stnoise._arrays import real_array

# A wrong number counts as close within this share of the right one, or within twice the exercise's
# tolerance if that is more. Rounding early or reading from a graph errs by about so much.
CLOSE = 0.1

_ORDINALS = "first", "second", "third", "fourth", "fifth", "sixth"
# These may stand around the word that is asked for, as in "it is np.linalg.cholesky".
_FILLERS = {"np", "numpy", "scipy", "linalg", "it", "is", "s", "the", "a", "routine", "function"}
_FILLERS |= {"decomposition", "factorisation", "factorization", "factor", "method"}

# A number such as 1,208 or 12,000,000, with no further digits or commas on either side.
_GROUPED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d,])")
_COMMA_BETWEEN_DIGITS = re.compile(r"(?<=\d),(?=\d)")
# These turn what people write on paper into Python, one after another.
_REWRITES = [
    (r"[−–—]", "-"),
    (r"\^", "**"),
    (r"%", "/100"),
    (r"\band\b", ";"),
    (r"[^,;=:≈]*[=:≈]", " "),  # a label, as in "tau = 7.39"
    # A sign for times. An x is one only between numbers or brackets, as in "7.85 x 10^-5".
    (r"[×·]|(?<=[\d)]) *x *(?=[\d(])", "*"),
    (r"(?<![\w.])([\d.]+) ?((?:pi|π)(?:\*\*\d+)?)", r"(\1*\2)"),  # 1/4pi is 1/(4 pi)
    (r"(?<=[\d)])(?=\(|sqrt|exp|ln|log)", "*"),  # a product without a sign, as in "2sqrt(3)"
    # A unit, as in "750 years", is any word but e or pi that follows a number and ends its part.
    (r"(?<=[\d)]) +(?!(?:e|pi)\b)[A-Za-zλτ]+(?= *(?:[,;]|$))", ""),
]

_CONSTANTS = {"e": math.e, "pi": math.pi, "π": math.pi}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "exp": math.exp,
    "sqrt": math.sqrt,
    "ln": math.log,
    "log": math.log,
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def reply_to_word(answer: Any, right: str, hint: str) -> str:
    """The reply to an answer that should be a word. A function stands for its name."""
    given = _words(str(getattr(answer, "__name__", answer)))
    wanted = _words(right)
    # These are sets: all the wanted words must be there, and nothing else but fillers.
    if wanted <= given <= wanted | _FILLERS:
        return "Right."
    if len(given - _FILLERS) > len(wanted):
        return f"Not yet: give one name, and nothing else. Hint: {hint}"
    return f"Not yet. Hint: {hint}"


def _words(text: str) -> set[str]:
    """The words in lower case. Text without letters or digits, such as "+", is one word."""
    return set(re.findall(r"\w+", text.lower())) or {text.strip()}


def reply_to_numbers(answer: Any, right: list[float], hint: str, within: float) -> str:
    """The reply to an answer that should be the ``right`` numbers, to a relative error."""
    given = _numbers(answer, len(right))
    if len(given) != len(right):
        wanted = f"{len(right)} numbers, with commas between" if len(right) > 1 else "one number"
        return f"Not yet: the answer should be {wanted}."

    good = np.isclose(given, right, rtol=within, atol=0)
    close = np.isclose(given, right, rtol=max(CLOSE, 2 * within), atol=0)
    if good.all():
        return "Right."
    findings = _findings(good, close) if len(right) > 1 else ""
    if np.allclose(sorted(given), sorted(right), rtol=within, atol=0):
        return "Not yet. The values are right, but in the wrong order."
    if close.all():
        return (
            f"Not yet, but close.{findings} The check allows {100 * within:g} %, so keep more "
            f"digits, or look for a small term that you left out. Hint: {hint}"
        )
    return f"Not yet.{findings} Hint: {hint}"


def reply_to_method(
    result: Any,
    right: list[float],
    hint: str,
    within: float,
    mistakes: list[tuple[list[float], str]],
    call: str,
) -> str:
    """The reply to what a student's method returned for the arguments that ``call`` lists."""
    values = _numbers(result, len(right))
    if len(values) != len(right):
        wanted = f"{len(right)} real numbers" if len(right) > 1 else "one real number"
        return f"Not yet: your function should return {wanted}, but it returned\n{result!r}"
    if np.allclose(values, right, rtol=within, atol=0):
        return "Right."
    for wrong, sentence in mistakes:
        if np.allclose(values, wrong, rtol=within, atol=0):
            return f"Not yet. {sentence}"
    yours, exact = (", ".join(f"{x:.4g}" for x in numbers) for numbers in (values, right))
    return f"Not yet. Hint: {hint}\nUse only these: {call}\nYours: {yours}\nExact: {exact}"


def _findings(good: Any, close: Any) -> str:
    """A sentence that says of each number whether it is right, close or off."""
    parts = []
    for index, (is_good, is_close) in enumerate(zip(good, close, strict=True)):
        which = (
            f"the {_ORDINALS[index]} number" if index < len(_ORDINALS) else f"number {index + 1}"
        )
        if is_good:
            state = "right"
        elif is_close:
            state = "close"
        else:
            state = "off"
        parts.append(f"{which} is {state}")
    return f" {', and '.join(parts).capitalize()}."


def _numbers(answer: Any, expected: int) -> list[float]:
    """The numbers in an answer, or an empty list if any part of it is not a number."""
    try:
        if isinstance(answer, str):
            return _numbers_in_text(answer, expected)
        if isinstance(answer, list | tuple):
            # A lone item, as in ["1, 2"], may hold all the numbers.
            expected_in_part = expected if len(answer) == 1 else 1
            parts = [_numbers(part, expected_in_part) for part in answer]
            if not all(parts):
                return []
            return [number for part in parts for number in part]
        return real_array("answer", answer).ravel().tolist()
    except (ValueError, SyntaxError, ArithmeticError, RecursionError, MemoryError):
        return []


def _numbers_in_text(text: str, expected: int) -> list[float]:
    """Read text such as "0.223, -1/2", "exp(-1.5) and -0.5", "31 %" or "0,5"."""
    text = text.strip().rstrip(".")
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    text = text.strip()
    decimal_commas = _COMMA_BETWEEN_DIGITS.sub(".", text)
    # A comma may separate two numbers, group thousands or be a decimal point. A space may separate
    # numbers too. The first reading that gives as many numbers as were asked for is the one meant.
    readings = [
        text,
        _GROUPED_THOUSANDS.sub(lambda match: match[0].replace(",", ""), text),
        decimal_commas,
        ",".join(text.split()),
        ",".join(decimal_commas.split()),
    ]
    for reading in readings:
        try:
            tree = ast.parse(reading.replace(";", ","), mode="eval").body
            parts = tree.elts if isinstance(tree, ast.Tuple | ast.List) else [tree]
            if len(parts) == expected:
                return [_evaluate(part) for part in parts]
        except SyntaxError:
            continue
    return []


def _evaluate(node: ast.expr) -> float:
    """The value of simple arithmetic. Nothing in the text is run as Python."""
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name) | ast.Attribute(ast.Name(), name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_evaluate(operand))
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
            return _OPERATORS[type(operation)](_evaluate(left), _evaluate(right))
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [argument]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_evaluate(argument))
    raise ValueError("not arithmetic")
