"""Find the package's lessons and the user's own notebooks, and read what each declares."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stnoise._notebook.declarations import Parameter, declarations, unknown

PACKAGE = Path(__file__).resolve().parents[1]
# The values that each preset puts in place of the defaults, in the notebooks that have them.
PRESETS: dict[str, dict[str, Any]] = {"quick": {}, "paper": {"realizations": 100_000}}

PARAMETERS_TAG = "parameters"
INJECTED_TAG = "injected-parameters"  # of the cell that papermill adds

_PAPER_FIGURE = r"fig\d"  # the short name of one of the paper's figures: fig2 for fig2_gsr


@dataclass(frozen=True)
class Notebook:
    """What the command knows about a notebook before running it."""

    path: Path
    title: str
    figures: tuple[str, ...]  # the names of the figures that its metadata promises
    parameters: dict[str, Parameter]  # all but ``out_dir``, which the command sets
    code: tuple[str, ...]  # the source of each code cell
    text: str  # the JSON as it was read, so that an edit during a sweep changes no run
    out_dir: Parameter | None  # if the notebook has that parameter
    parameters_cell: str  # its source, or "" if there is none
    earlier_injected: str  # the source of the cell that an earlier run of papermill added, or ""
    ours: bool  # whether it is one of the package's lessons, unedited

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def earlier_values(self) -> dict[str, Any]:
        """What `earlier_injected` sets, but for ``out_dir``. ``...`` stands for no literal."""
        try:
            declared = declarations(self.earlier_injected)
        except SyntaxError:  # The run will report it.
            return {}
        return {name: each.default for name, each in declared.items() if name != "out_dir"}


def bundled(name: str) -> Path:
    """The path of a data folder: inside the package once installed, and beside it in a checkout."""
    installed = PACKAGE / name
    return installed if installed.is_dir() else PACKAGE.parent / name


def notebook_folder() -> Path:
    return bundled("notebooks")


def find_notebooks(names: Sequence[str] = ()) -> list[Notebook]:
    """The notebooks called `names`, each once. Without names, all the lessons.

    A name is a lesson's name or number, the name of a figure that a lesson draws, or a path.
    """
    folder = notebook_folder()
    paths = sorted(folder.glob("[0-9][0-9]_*.ipynb"))
    lessons = [read_notebook(path, ours=True) for path in paths]
    if not lessons:
        raise ValueError(f"There are no notebooks in {folder}. Install stnoise again.")
    chosen: dict[str, Notebook] = {}
    for name in names:
        notebook = _resolve(name, lessons)
        # Results are filed under the notebook's name, and some file systems ignore case.
        first_of_that_name = chosen.setdefault(notebook.name.lower(), notebook)
        if first_of_that_name.path != notebook.path:
            raise ValueError(
                f"Two notebooks are called {notebook.name}, so their results would collide. "
                "Rename one, or run each with its own --out."
            )
    return list(chosen.values()) or lessons


def preset_parameters(notebook: Notebook | str, preset: str = "quick") -> dict[str, Any]:
    """The values of a notebook's parameters under a preset, as far as they are literals."""
    if preset not in PRESETS:
        raise ValueError(unknown("preset", preset, PRESETS))
    if isinstance(notebook, str):
        [notebook] = find_notebooks([notebook])
    values = {}
    for name, parameter in notebook.parameters.items():
        value = PRESETS[preset].get(name, parameter.default)
        if value is not ...:
            values[name] = value
    return values


def read_notebook(path: Path, ours: bool = False) -> Notebook:
    """Read a notebook's declarations without running it."""
    try:
        document = json.loads(path.read_bytes())
        prose = []
        code = []
        first_with_tag: dict[str, str] = {}  # If several cells have a tag, papermill takes this.
        for cell in document["cells"]:
            source = "".join(cell["source"]).replace("\r\n", "\n")
            if cell["cell_type"] == "markdown":
                prose.append(source)
            elif cell["cell_type"] == "code":
                code.append(source)
                for tag in cell["metadata"].get("tags", ()):
                    first_with_tag.setdefault(tag, source)
        parameters = declarations(first_with_tag.get(PARAMETERS_TAG, ""))
        figures = tuple(document["metadata"].get("stnoise", {}).get("figures", ()))
        language = document["metadata"].get("kernelspec", {}).get("language", "python")
    except SyntaxError as error:
        raise ValueError(
            f"{path}: line {error.lineno} of the parameters cell is not Python: {error.msg}."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        # The file is not JSON, or does not have the structure of a notebook.
        if path.suffix != ".ipynb":
            raise ValueError(
                f"{path} is not a notebook, and stnoise runs notebooks only. Write one with "
                "stnoise new, and put your code into it or import it there."
            ) from None
        raise ValueError(
            f"Cannot read {path} as a notebook ({type(error).__name__}: {error}). "
            "Open and save it in JupyterLab, or restore it."
        ) from None
    if not str(language).lower().startswith("python"):
        raise ValueError(f"{path} is written in {language}. stnoise runs only Python notebooks.")
    heading = re.search(r"^# +(.+)", "\n".join(prose), re.MULTILINE)
    out_dir = parameters.pop("out_dir", None)
    if ours:  # No lesson has a parameter that may be infinite.
        parameters = {name: each._replace(finite=True) for name, each in parameters.items()}
    return Notebook(
        path=path.resolve(),
        title=heading[1].strip() if heading else path.stem,
        figures=figures,
        parameters=parameters,
        code=tuple(code),
        text=json.dumps(document),
        out_dir=out_dir,
        parameters_cell=first_with_tag.get(PARAMETERS_TAG, ""),
        earlier_injected=first_with_tag.get(INJECTED_TAG, ""),
        ours=ours,
    )


def _resolve(name: str, lessons: Sequence[Notebook]) -> Notebook:
    """The notebook that one name on the command line means."""
    given = Path(name).expanduser()
    stem = given.name.removesuffix(".ipynb")
    by_figure = _lessons_by_figure(lessons)
    lesson = _lessons_by_name(lessons).get(stem) or by_figure.get(stem.lower())

    if lesson is None:
        for path in (given, Path(f"{given}.ipynb")):
            if path.is_file():
                return read_notebook(path)
    elif given.is_file() and given.suffix == ".ipynb":
        # A file that is named like a lesson may be a student's edited copy, which must be run.
        is_unedited = stem == lesson.name and given.read_bytes() == lesson.path.read_bytes()
        return lesson if is_unedited else read_notebook(given)
    elif given.parent in (Path(), Path("notebooks")):
        # A lesson's path in a checkout, notebooks/NAME.ipynb, also works outside the checkout.
        return lesson

    looks_like_a_path = given.suffix or given.parent != Path()
    if looks_like_a_path:
        raise ValueError(f"There is no file {name}. For the package's notebooks, run stnoise list.")
    choices = [notebook.name for notebook in lessons]
    choices += [figure for figure in by_figure if re.fullmatch(_PAPER_FIGURE, figure)]
    raise ValueError(unknown("notebook", stem, choices))


def _lessons_by_name(lessons: Sequence[Notebook]) -> dict[str, Notebook]:
    """Each lesson under its three names, such as ``04_gsr_process``, ``04`` and ``4``."""
    found = {}
    for lesson in lessons:
        number = lesson.name[:2]
        for name in (lesson.name, number, str(int(number))):
            found[name] = lesson
    return found


def _lessons_by_figure(lessons: Sequence[Notebook]) -> dict[str, Notebook]:
    """Each lesson under the names of its figures, and under short names such as ``fig2``."""
    found = {}
    for lesson in lessons:
        for figure in lesson.figures:
            found[figure] = lesson
            short_name = figure.split("_")[0]
            if re.fullmatch(_PAPER_FIGURE, short_name):
                found[short_name] = lesson
    return found
