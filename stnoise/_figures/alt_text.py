"""A figure in words, for readers who cannot see it."""

import contextlib
import re
import unicodedata
from typing import Any

from stnoise._figures.contents import panels_of

_SYMBOLS = {"langle": "⟨", "rangle": "⟩", "sqrt": "√", "to": "→", "log": "log", "ln": "ln"}

_FORMULA = re.compile(r"(?<!\\)\$(.*?)(?<!\\)\$")  # between two dollar signs that are not escaped
_TEX_SPACE = re.compile(r"\\[,;! ]")  # such as \, for a thin space
_TEX_COMMAND = re.compile(r"\\([A-Za-z]+)")  # such as \tau


def alt_text(figure: Any) -> str:
    """The figure's title, then a sentence for each panel from its title, labels and legend."""
    sentences = [figure.get_suptitle(), *map(_describe, panels_of(figure))]
    return " ".join(f"{_plain(sentence)}." for sentence in sentences if sentence) or "A figure."


def _describe(axes: Any) -> str:
    """One panel in words, such as "Decay: C against t, showing theory; simulation"."""
    titles = [axes.get_title(side) for side in ("left", "center", "right")]
    title = " ".join(part for part in titles if part)
    x_label = axes.get_xlabel() or "x"
    y_label = axes.get_ylabel() or "y"
    meshes = [artist for artist in axes.collections if type(artist).__name__ == "QuadMesh"]
    images = [*axes.images, *meshes]
    if images:
        bar = images[0].colorbar
        quantity = (bar.ax.get_ylabel() or bar.ax.get_xlabel()) if bar else ""
        subject = f"colour map of {quantity}" if quantity else "colour map"
        text = f"{subject} over {x_label} and {y_label}"
    elif axes.has_data():
        text = f"{y_label} against {x_label}"
    else:
        return title
    _, labels = axes.get_legend_handles_labels()
    if labels:
        text += f", showing {'; '.join(labels)}"
    return f"{title}: {text}" if title else text


def _plain(text: str) -> str:
    """The text with its formulas in plain characters, which a screen reader can speak."""
    text = _FORMULA.sub(_plain_formula, text)
    text = text.replace(r"\$", "$")
    return " ".join(text.split())


def _plain_formula(formula: re.Match[str]) -> str:
    text = _TEX_SPACE.sub(" ", formula[1])
    text = _TEX_COMMAND.sub(_symbol, text)
    return text.replace("{", "").replace("}", "")


def _symbol(command: re.Match[str]) -> str:
    """The character for a TeX command, or else its name. Pure formatting gives an empty text."""
    name = command[1].removeprefix("var")  # \varphi is spoken like \phi
    case = "CAPITAL" if name[:1].isupper() else "SMALL"
    letter = name.upper().replace("LAMBDA", "LAMDA")  # Unicode spells lambda without its b
    with contextlib.suppress(KeyError):
        return unicodedata.lookup(f"GREEK {case} LETTER {letter}")
    is_formatting = name.startswith(("math", "text")) or name in ("rm", "left", "right")
    return "" if is_formatting else _SYMBOLS.get(name, f" {name} ")
