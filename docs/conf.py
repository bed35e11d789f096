"""Sphinx settings. The source folder is the project's root, so links are the same as in a clone."""

import shutil
import sys
import tomllib
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent))
import explorers
import pages

project = "stnoise"
copyright = "The stnoise developers"
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "stnoise"
html_css_files, html_js_files = ["book.css"], ["book.js"]
html_static_path = [*html_css_files, *html_js_files]

nb_execution_mode = "off"  # nbval keeps the stored outputs true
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


def read(app: Any, name: str, source: list[str]) -> None:
    if name.startswith("notebooks/"):
        source[0] = pages.page(explorers.ROOT / f"{name}.ipynb", app.config.repository)
    source[0] = source[0].replace("(api.rst#", "(#")  # MyST finds an object by its name alone


def finish(app: Any, error: Exception | None) -> None:
    out = Path(app.outdir)
    (out / "index.html").write_text(
        '<meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    )
    if MATHJAX.is_dir():
        shutil.copytree(MATHJAX, out / "_static" / "mathjax", dirs_exist_ok=True)


def setup(app: Any) -> None:
    about = tomllib.loads((explorers.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    app.add_config_value("repository", about.get("urls", {}).get("Repository", ""), "env")
    frames = Path(app.outdir, "_static", "frames")
    app.connect("builder-inited", lambda app: explorers.draw_all_frames(frames))
    app.connect("source-read", read)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("build-finished", finish)
