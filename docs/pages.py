"""Turns a lesson into a page of the book, whose explorer needs no kernel."""

import hashlib
import html
import inspect
import io
import itertools
import json
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

from PIL import Image

ROOT = Path(__file__).parents[1]
FRAMES = ROOT / "build" / "frames"


def tags(cell: dict[str, Any]) -> list[str]:
    return cell["metadata"].get("tags", [])


def explorer_code(path: Path) -> str:
    """The explorer with what it needs: the parameters, the imports and the cells tagged for it."""
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    code = []
    for cell in cells:
        source = "".join(cell["source"])
        is_tagged = {"parameters", "for-explorer", "explorer"} & set(tags(cell))
        if is_tagged or "check_parameters(" in source:
            code.append(source)
    return "\n".join(code)


def frames_folder(path: Path) -> Path:
    """Its name changes with the code, so that frames are drawn again only then."""
    files = [*sorted(ROOT.glob("stnoise/**/*.py")), ROOT / "stnoise" / "style.mplstyle"]
    package = [file.read_text("utf-8") for file in files]
    digest = hashlib.sha256(repr([explorer_code(path), package]).encode()).hexdigest()
    return FRAMES / f"{path.stem[:2]}-{digest[:8]}"


def draw_frames(path: Path) -> None:
    folder, shown = frames_folder(path), []

    def explore(draw: Any, **choices: list[Any]) -> None:
        for place in itertools.product(*(range(len(values)) for values in choices.values())):
            draw(**{name: choices[name][i] for name, i in zip(choices, place, strict=True)})
            picture = Image.open(io.BytesIO(shown[-1].data)).convert("RGB")
            picture.save(folder / f"{'-'.join(map(str, place))}.webp", lossless=True, method=1)
        defaults = inspect.signature(draw).parameters
        start = {name: values.index(defaults[name].default) for name, values in choices.items()}
        index = {"choices": choices, "start": start, "alt": shown[-1].metadata["alt"]}
        (folder / "index.json").write_text(json.dumps({**index, "size": picture.size}))

    if not (folder / "index.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        with (
            mock.patch("stnoise.companion.explore", explore),
            mock.patch("IPython.display.display", shown.append),
        ):
            exec(explorer_code(path), {})


def draw_all_frames(out: Path) -> None:
    lessons = sorted(ROOT.glob("notebooks/*.ipynb"), reverse=True)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(draw_frames, lessons))
    for stale in set(FRAMES.iterdir()) - set(map(frames_folder, lessons)):
        shutil.rmtree(stale)
    shutil.rmtree(out, ignore_errors=True)
    shutil.copytree(FRAMES, out)


def explorer_html(path: Path) -> str:
    folder = frames_folder(path)
    index = json.loads((folder / "index.json").read_text())
    sliders = "".join(
        f'<label><code>{name}</code><input type="range" min="0" max="{len(values) - 1}" '
        f'data-values="{html.escape(json.dumps([*map(str, values)]))}" autocomplete="off" '
        f'value="{index["start"][name]}"><output>{values[index["start"][name]]}</output></label>'
        for name, values in index["choices"].items()
    )
    first = f"../_static/frames/{folder.name}/{'-'.join(map(str, index['start'].values()))}.webp"
    size = 'width="{}" height="{}"'.format(*index["size"])
    picture = f'<img src="{first}" {size} alt="{html.escape(index["alt"])}">'
    return f'<div class="explorer">{sliders}{picture}</div>'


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
