"""Draws every position of a lesson's sliders, so that its explorer needs no kernel."""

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
    files = [
        *sorted(ROOT.glob("stnoise/**/*.py")),
        ROOT / "stnoise" / "style.mplstyle",
        Path(__file__),
    ]
    package = [file.read_text("utf-8") for file in files]
    digest = hashlib.sha256(repr([explorer_code(path), package]).encode()).hexdigest()
    return FRAMES / f"{path.stem[:2]}-{digest[:8]}"


def draw_frames(path: Path) -> None:
    folder, shown = frames_folder(path), []

    def explore(draw: Any, **choices: list[Any]) -> None:
        alts = {}
        for place in itertools.product(*(range(len(values)) for values in choices.values())):
            values = {name: choices[name][i] for name, i in zip(choices, place, strict=True)}
            draw(**values)
            picture = Image.open(io.BytesIO(shown[-1].data)).convert("RGB")
            frame = "-".join(map(str, place))
            picture.save(folder / f"{frame}.webp", lossless=True, method=1)
            settings = ", ".join(f"{name} = {value}" for name, value in values.items())
            alts[frame] = f"At {settings}. {shown[-1].metadata['alt']}"
        defaults = inspect.signature(draw).parameters
        start = {name: values.index(defaults[name].default) for name, values in choices.items()}
        index = {"choices": choices, "start": start, "alts": alts}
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
    frame = "-".join(map(str, index["start"].values()))
    address, alt = f"../_static/frames/{folder.name}/{frame}.webp", index["alts"][frame]
    size = 'width="{}" height="{}"'.format(*index["size"])
    picture = f'<img src="{address}" {size} alt="{html.escape(alt)}">'
    alts = html.escape(json.dumps(index["alts"], ensure_ascii=False))
    return f'<div class="explorer" data-alts="{alts}">{sliders}{picture}</div>'
