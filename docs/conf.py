"""Sphinx settings. The source folder is the project's root, so links are the same as in a clone."""

import shutil
from pathlib import Path
from typing import Any

project = "stnoise"
copyright = "The stnoise developers"
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "stnoise"
html_static_path = html_css_files = ["book.css"]

nb_execution_mode = "off"  # nbval keeps the stored outputs true
nb_code_prompt_show, nb_code_prompt_hide = "Show the solution", "Hide the solution"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"

MATHJAX = Path(__file__).parents[1] / "build" / "mathjax" / "es5"
if MATHJAX.is_dir():
    mathjax_path = "mathjax/tex-mml-chtml.js"


def escape_bars(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """In a docstring, |x| is an absolute value and not one of reStructuredText's substitutions."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def finish(app: Any, error: Exception | None) -> None:
    out = Path(app.outdir)
    (out / "index.html").write_text(
        '<meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    )
    if MATHJAX.is_dir():
        shutil.copytree(MATHJAX, out / "_static" / "mathjax", dirs_exist_ok=True)


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("build-finished", finish)
