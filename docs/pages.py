"""Turns a lesson into a page of the book, which needs no kernel."""

import html
import json
from pathlib import Path

from explorers import explorer_html, tags


def offer(path: Path, repository: str) -> str:
    """How to run this lesson. ``repository`` is an address on GitHub, or empty."""
    text = (
        f"{{download}}`Download this lesson <{path.name}>` and open it in JupyterLab, or run "
        "`stnoise lab` for a copy of them all. Both need the [package](../docs/index.md#install)."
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
    return f"```{{admonition}} Run it yourself\n:class: tip\n\n{text}\n```"


def page(path: Path, repository: str) -> str:
    notebook = json.loads(path.read_bytes())
    cells = notebook["cells"] = [
        c for c in notebook["cells"] if not {"answer", "check"} & set(tags(c))
    ]
    for cell in cells:
        if cell["cell_type"] == "markdown":  # Sphinx boxes a formula with \\, where \tag is refused
            cell["source"] = "".join(cell["source"]).replace(r" \\ ", r" \cr ")
        if "explorer" in tags(cell):
            data = {"text/html": explorer_html(path)}
            cell["outputs"] = [{"output_type": "display_data", "data": data, "metadata": {}}]
        if "solution" in tags(cell) and cell["cell_type"] == "code":
            cell["metadata"] = {"tags": ["remove-input"]}  # its box holds the code too
        elif cell["metadata"].get("jupyter", {}).get("source_hidden"):
            cell["metadata"] = {"tags": ["hide-input"]}  # the book's way to fold a cell
    text = offer(path, repository)
    cells.insert(1, {"cell_type": "markdown", "id": "offer", "metadata": {}, "source": text})
    return json.dumps(notebook)
