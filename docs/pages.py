"""Turns a lesson into a page of the book, which needs no kernel."""

import html
import itertools
import json
import re
from pathlib import Path
from typing import Any

from exercises import asks_for_a_method, exercise_html, read_exercise
from explorers import explorer_html, tags
from places import mark_equations, marked_figures

# A lesson marks the instructions that only a running notebook can follow.
_JUPYTER_ONLY = re.compile(r' ?<span class="jupyter-only">.*?</span>', re.S)
_HOW_TO_ANSWER = (
    "Type your result into the field, and press *Check*. Simple arithmetic such as `1/e` or "
    "`sqrt(2)` will do. This page runs no Python, so to compute, or to have a method checked, "
    "[install the package](../docs/index.md#install)."
)
_LEFT_OUT = {"tags": ["remove-cell"]}
_SECTION_LINK = re.compile(r"\.ipynb#\w+")
_PAPERS_FIGURE = re.compile(r"^## The paper's Fig\. \d$", re.M)
_FULL_SCALE = (
    "```{note}\nThis page shows a quick run. The [front page](../docs/index.md#the-three-figures) "
    "has the figure from 100,000 realizations.\n```"
)


def offer(path: Path, repository: str) -> str:
    """How to run this lesson. ``repository`` is an address on GitHub, or empty."""
    text = (
        "The sliders and the answer fields work on this page. To run or change the code, "
        "[install the package](../docs/index.md#install). Then "
        f"{{download}}`download this lesson <{path.name}>` and open it in JupyterLab, or run "
        "`stnoise lab` for a copy of them all."
    )
    if repository:
        name = repository.removeprefix("https://github.com/").removesuffix(".git").strip("/")
        colab = f"https://colab.research.google.com/github/{name}/blob/main/notebooks/{path.name}"
        binder = f"https://mybinder.org/v2/gh/{name}/main?labpath=notebooks/{path.name}"
        text += (
            f'\n\n<a class="launch" href="{html.escape(colab)}">Open in Colab</a> '
            f'<a class="launch" href="{html.escape(binder)}">Open in Binder</a> '
            f"In Colab, first run `%pip install git+https://github.com/{name}`."
        )
    return f"```{{admonition}} Try it yourself\n:class: tip\n\n{text}\n```"


def page(path: Path, repository: str, equations: list[int]) -> str:
    """The notebook as the book shows it. ``equations`` are those whose links lead here."""
    notebook = json.loads(path.read_bytes())
    cells = notebook["cells"]
    for cell in cells:
        cell["source"] = "".join(cell["source"])
    mark_equations(cells, equations)

    for before, cell in itertools.pairwise([None, *cells]):
        if cell["cell_type"] == "markdown":
            cell["source"] = _text_for_the_book(cell["source"])
        elif "answer" in tags(cell):
            # A form takes the place of its cell, but a method's shows the arguments.
            cell["metadata"] = {} if asks_for_a_method(cell["source"]) else _LEFT_OUT
        elif "check" in tags(cell) and asks_for_a_method(before["source"]):
            cell["metadata"] = _LEFT_OUT
        elif "check" in tags(cell):
            _show_only(cell, exercise_html(read_exercise(before["source"], cell["source"])))
        elif "solution" in tags(cell):
            cell["metadata"] = {"tags": ["remove-input"]}  # its box holds the code too
        elif "explorer" in tags(cell):
            cell["outputs"] = [_html_output(explorer_html(path))]
        else:
            _adapt_code(cell)

    text = offer(path, repository)
    cells.insert(1, {"cell_type": "markdown", "id": "offer", "metadata": {}, "source": text})
    return json.dumps(notebook)


def _text_for_the_book(text: str) -> str:
    text = _JUPYTER_ONLY.sub("", text)
    text = text.replace(r" \\ ", r" \cr ")  # Sphinx boxes a formula with \\, where \tag is refused
    text = _SECTION_LINK.sub(lambda link: link[0].lower(), text)  # Jupyter's anchors keep capitals
    if text.startswith("## Exercises"):
        text += f" {_HOW_TO_ANSWER}"
    return marked_figures(_PAPERS_FIGURE.sub(rf"\g<0>\n\n{_FULL_SCALE}", text))


def _adapt_code(cell: dict[str, Any]) -> None:
    if "parameters" in tags(cell):  # its first line says how to run the lesson again
        cell["source"] = cell["source"].partition("\n")[2]
    if cell["metadata"].get("jupyter", {}).get("source_hidden"):
        cell["metadata"] = {"tags": ["hide-input"]}  # the book's way to fold a cell
    # `show` stores alt text with each picture, but the book looks for it in the cell.
    pictures = [output.get("metadata", {}).get("image/png") for output in cell["outputs"]]
    if alt := " ".join(picture["alt"] for picture in pictures if picture):
        cell["metadata"]["mystnb"] = {"image": {"alt": alt}}


def _show_only(cell: dict[str, Any], markup: str) -> None:
    cell["metadata"], cell["outputs"] = {"tags": ["remove-input"]}, [_html_output(markup)]


def _html_output(markup: str) -> dict[str, Any]:
    return {"output_type": "display_data", "data": {"text/html": markup}, "metadata": {}}
