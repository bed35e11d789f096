"""A figure in words, for readers who cannot see it."""

import contextlib
import re
import unicodedata
from typing import Any

from stnoise.companion._series import panels_of

_SYMBOLS = {"langle": "⟨", "rangle": "⟩", "sqrt": "√", "to": "→", "log": "log", "ln": "ln"}


def alt_text(figure: Any) -> str:
    """The figure's title, then a sentence for each panel from its title, labels and legend."""
    sentences = [figure.get_suptitle(), *map(_describe, panels_of(figure))]
    return " ".join(f"{_plain(sentence)}." for sentence in sentences if sentence) or "A figure."


def _describe(axes: Any) -> str:
    title = " ".join(filter(None, (axes.get_title(side) for side in ("left", "center", "right"))))
    x, y = axes.get_xlabel() or "x", axes.get_ylabel() or "y"
    images = [*axes.images, *(c for c in axes.collections if type(c).__name__ == "QuadMesh")]
    if images:
        bar = images[0].colorbar
        quantity = bar and (bar.ax.get_ylabel() or bar.ax.get_xlabel())
        text = f"colour map {f'of {quantity} ' if quantity else ''}over {x} and {y}"
    elif axes.has_data():
        text = f"{y} against {x}"
    else:
        return title
    if labels := axes.get_legend_handles_labels()[1]:
        text += f", showing {'; '.join(labels)}"
    return f"{title}: {text}" if title else text


def _plain(text: str) -> str:
    """The text with its formulas in plain characters, which a screen reader can speak."""

    def formula(match: re.Match[str]) -> str:
        spaced = re.sub(r"\\[,;! ]", " ", match[1])
        return re.sub(r"[{}]", "", re.sub(r"\\([A-Za-z]+)", _symbol, spaced))

    return " ".join(re.sub(r"(?<!\\)\$(.*?)(?<!\\)\$", formula, text).replace(r"\$", "$").split())


def _symbol(command: re.Match[str]) -> str:
    name = command[1].removeprefix("var")
    case = "CAPITAL" if name[:1].isupper() else "SMALL"
    with contextlib.suppress(KeyError):
        # Unicode spells lambda without its b.
        return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
    is_typeface = name.startswith(("math", "text")) or name in ("rm", "left", "right")
    return "" if is_typeface else _SYMBOLS.get(name, f" {name} ")
