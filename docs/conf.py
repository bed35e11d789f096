"""Sphinx settings. The source folder is the project's root, so links are the same as in a clone."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent))
import explorers
import pages
import places
import repeats
import spellings

import stnoise

ROOT = Path(__file__).parents[1]

project = "stnoise"
release = stnoise.__version__
copyright = "The stnoise developers"
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "docs/*.rst", "figures/*.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
html_theme = "furo"
html_use_index = False  # its entries serve the search
html_title = "stnoise"
html_css_files, html_js_files = ["book.css"], ["book.js", "answers.js"]
html_static_path = [*html_css_files, *html_js_files]

nb_execution_mode = "off"  # nbval keeps the stored outputs true
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_param = False  # so that arguments which share an explanation keep one entry
napoleon_use_rtype = napoleon_attr_annotations = False
# The button copies an example's code, without its prompts and outputs. Stored outputs get none.
copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\.\.\. |\.\.\.$", True
copybutton_exclude = ".linenos, .go, .gt, .gr"
copybutton_selector = "div:not(.output) > div.highlight pre"

MATHJAX = ROOT / "build" / "mathjax" / "es5"
if MATHJAX.is_dir():
    mathjax_path = "mathjax/tex-mml-chtml.js"


def escape_bars(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """In a docstring, |x| is an absolute value and not one of reStructuredText's substitutions."""
    in_example = False  # which runs from >>> to the next empty line, and is shown as it is
    for number, line in enumerate(lines):
        in_example = bool(line.strip()) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example:
            lines[number] = line.replace("|", r"\|")


def hide_private_arguments(app: Any, *details: Any) -> tuple[str | None, str | None]:
    *_, signature, result = details
    return signature and re.sub(r", _\w+=\w+", "", signature), result


def read(app: Any, name: str, source: list[str]) -> None:
    """The pages are written to be read in a clone too. This adds what only the book has."""
    text = source[0]
    if name.startswith("notebooks/"):
        path = ROOT / f"{name}.ipynb"
        lessons = places.lessons_of_equations((ROOT / "docs/equations.md").read_text("utf-8"))
        equations = [number for number, lesson in lessons.items() if lesson == path.stem]
        text = pages.page(path, app.config.repository, equations)
    elif name == "docs/equations":
        text = places.marked_table(text)
    elif name == "docs/errata":
        text = places.marked_errata(text)
    elif name == "docs/index":
        text = places.marked_figures(text).replace("VERSION", release)
    source[0] = text.replace("(api.rst#", "(#")  # MyST finds an object by its name alone


def build_the_package(app: Any) -> None:
    """The wheel and the source archive, which the front page offers."""
    command = [sys.executable, "-m", "hatchling", "build", "--directory", ROOT / "build" / "dist"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)


def finish(app: Any, error: Exception | None) -> None:
    out = Path(app.outdir)
    (out / "index.html").write_text(
        '<meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    )
    if MATHJAX.is_dir():
        shutil.copytree(MATHJAX, out / "_static" / "mathjax", dirs_exist_ok=True)


def setup(app: Any) -> None:
    about = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    app.add_config_value("repository", about.get("urls", {}).get("Repository", ""), "env")
    frames = Path(app.outdir, "_static", "frames")
    app.connect("builder-inited", lambda app: explorers.draw_all_frames(frames))
    app.connect("builder-inited", build_the_package)
    app.add_search_language(spellings.AnySpelling)
    app.connect("source-read", read)
    app.connect("autodoc-process-docstring", repeats.shorten, priority=400)  # before napoleon
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("autodoc-process-signature", hide_private_arguments)
    app.connect("build-finished", finish)
