"""The package's notebooks and the user's own, and what each declares."""

import contextlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stnoise._atomic import create
from stnoise._notebook.declarations import Parameter, declarations, unknown

PACKAGE = Path(__file__).resolve().parents[1]
PRESETS: dict[str, dict[str, Any]] = {"quick": {}, "paper": {"realizations": 100_000}}


@dataclass(frozen=True)
class Notebook:
    """A notebook's declarations. `parameters` leaves out ``out_dir``, which the command sets."""

    path: Path
    title: str
    figures: tuple[str, ...]
    parameters: dict[str, Parameter]
    code: tuple[str, ...]
    text: str  # as it was read, so that an edit during a sweep changes no run
    has_out_dir: bool
    ours: bool

    @property
    def name(self) -> str:
        return self.path.stem


def bundled(name: str) -> Path:
    """A folder that is inside an installed package, or beside it in a checkout."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parent / name


def notebook_folder() -> Path:
    return bundled("notebooks")


def find_notebooks(names: Sequence[str] = ()) -> list[Notebook]:
    """The notebooks, files or figures called `names`, each once; or all of the package's."""
    folder = notebook_folder()
    lessons = [read_notebook(path, True) for path in sorted(folder.glob("[0-9][0-9]_*.ipynb"))]
    if not lessons:
        raise ValueError(f"There are no notebooks in {folder}. Install stnoise again.")
    chosen: dict[str, Notebook] = {}
    for notebook in (_resolve(name, lessons) for name in names):
        if chosen.setdefault(notebook.name.lower(), notebook).path != notebook.path:
            raise ValueError(
                f"Two notebooks are called {notebook.name}, so their results would collide. "
                "Rename one, or run each with its own --out."
            )
    return list(chosen.values()) or lessons


def preset_parameters(notebook: Notebook | str, preset: str = "quick") -> dict[str, Any]:
    """A notebook's plain values under a preset, as the manifest records them."""
    if preset not in PRESETS:
        raise ValueError(unknown("preset", preset, PRESETS))
    if isinstance(notebook, str):
        [notebook] = find_notebooks([notebook])
    values = {}
    for name, parameter in notebook.parameters.items():
        value = PRESETS[preset].get(name, parameter.default)
        with contextlib.suppress(TypeError, ValueError):  # the hash of the code covers the rest
            values[name] = json.loads(json.dumps(value, allow_nan=False))
    return values


def read_notebook(path: Path, ours: bool = False) -> Notebook:
    """Read a notebook's declarations without running it."""
    try:
        document = json.loads(path.read_bytes())
        prose, code, cells = [], [], []
        for cell in document["cells"]:
            source = "".join(cell["source"]).replace("\r\n", "\n")
            if cell["cell_type"] == "markdown":
                prose.append(source)
            elif cell["cell_type"] == "code":
                code.append(source)
                if "parameters" in cell["metadata"].get("tags", ()):
                    cells.append(source)
        parameters = declarations(cells[0]) if cells else {}  # papermill takes the first, too
        figures = tuple(document["metadata"].get("stnoise", {}).get("figures", ()))
        language = document["metadata"].get("kernelspec", {}).get("language", "python")
    except SyntaxError as error:
        raise ValueError(
            f"{path}: line {error.lineno} of the parameters cell is not Python: {error.msg}."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"Cannot read {path} as a notebook ({type(error).__name__}: {error}). "
            "Open and save it in JupyterLab, or restore it."
        ) from None
    if not str(language).lower().startswith("python"):
        raise ValueError(f"{path} is written in {language}. stnoise runs only Python notebooks.")
    heading = re.search(r"^# +(.+)", "\n".join(prose), re.MULTILINE)
    title = heading[1].strip() if heading else path.stem
    writes = parameters.pop("out_dir", None) is not None
    text = json.dumps(document)
    return Notebook(path.resolve(), title, figures, parameters, tuple(code), text, writes, ours)


def new_study(path: Path) -> None:
    """``stnoise new``: write a study to start from."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it, such as {path / 'study.ipynb'}.")
    path = path if path.suffix == ".ipynb" else Path(f"{path}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not create(path, Path(__file__).with_name("study.ipynb").read_bytes()):
        raise ValueError(f"{path} exists already, and is kept. Choose another name.")
    print(f'Wrote {path}. Try: stnoise reproduce "{path}" --sweep tau=0.1,1,10')


def _resolve(name: str, lessons: Sequence[Notebook]) -> Notebook:
    given = Path(name).expanduser()
    stem = given.name.removesuffix(".ipynb")
    figures = {
        f: n for n in lessons for figure in n.figures for f in (figure, figure.split("_")[0])
    }
    figures = {f: n for f, n in figures.items() if f in n.figures or re.fullmatch(r"fig\d", f)}
    known = {key: n for n in lessons for key in (n.name, n.name[:2], n.name[:2].lstrip("0") or "0")}
    lesson = known.get(stem) or figures.get(stem.lower())
    for path in given, *([] if lesson else [Path(f"{given}.ipynb")]):
        if path.is_file() and (path.suffix == ".ipynb" or not lesson):
            same = lesson and stem == lesson.name and path.read_bytes() == lesson.path.read_bytes()
            return lesson if lesson and same else read_notebook(path)
    if lesson and given.parent in (Path(), Path("notebooks")):
        return lesson
    if given.suffix or given.parent != Path():
        raise ValueError(f"There is no file {name}. For the package's notebooks, run stnoise list.")
    choices = [n.name for n in lessons] + [f for f in figures if re.fullmatch(r"fig\d", f)]
    raise ValueError(unknown("notebook", stem, choices))
