"""Find the package's lessons and the user's own notebooks, and read what each declares."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stnoise._notebook.declarations import Declaration, declarations, unknown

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
    parameters: dict[str, Declaration]  # all but ``out_dir``, which the command sets
    code: tuple[str, ...]  # the source of each code cell
    text: str  # the JSON as it was read, so that an edit during a sweep changes no run
    out_dir: Declaration | None  # if the notebook has that parameter
    parameters_cell: str  # its source, or "" if there is none
    earlier_injected: str  # the source of the cell that an earlier run of papermill added, or ""
    declared_again: set[str]  # the names in any further cells that are tagged as parameters
    ours: bool  # whether it is one of the package's lessons, unedited

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def home(self) -> Path | None:
        """The folder that a user's notebook runs in. A lesson runs in the working folder."""
        return None if self.ours else self.path.parent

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


def read_notebook(path: Path, ours: bool = False) -> Notebook:
    """Read a notebook's declarations without running it."""
    try:
        document = json.loads(path.read_bytes())
        prose = []
        code = []
        tagged = defaultdict(list)
        for cell in document["cells"]:
            source = "".join(cell["source"]).replace("\r\n", "\n")
            if cell["cell_type"] == "markdown":
                prose.append(source)
            elif cell["cell_type"] == "code":
                code.append(source)
                for tag in cell["metadata"].get("tags", ()):
                    tagged[tag].append(source)
        # If several cells have a tag, papermill takes the first.
        parameters_cell, *further_cells = tagged[PARAMETERS_TAG] or [""]
        earlier_injected, *_ = tagged[INJECTED_TAG] or [""]
        parameters = declarations(parameters_cell)
        declared_again = {name for source in further_cells for name in declarations(source)}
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
        parameters_cell=parameters_cell,
        earlier_injected=earlier_injected,
        declared_again=declared_again,
        ours=ours,
    )


def _resolve(name: str, lessons: Sequence[Notebook]) -> Notebook:
    """The notebook that one name on the command line means."""
    given = Path(name).expanduser()
    stem = given.name.removesuffix(".ipynb")
    by_name = _lessons_by_name(lessons)
    lesson = by_name.get(stem.lower())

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
    choices += [figure for figure in by_name if re.fullmatch(_PAPER_FIGURE, figure)]
    raise ValueError(unknown("notebook", stem, choices))


def _lessons_by_name(lessons: Sequence[Notebook]) -> dict[str, Notebook]:
    """Each lesson under names such as ``04_gsr_process``, ``04``, ``4``, ``fig2_gsr``, ``fig2``."""
    found = {}
    for lesson in lessons:
        number = lesson.name[:2]
        short_names = re.findall(_PAPER_FIGURE, " ".join(lesson.figures))
        for name in (lesson.name, number, str(int(number)), *lesson.figures, *short_names):
            found[name] = lesson
    return found
