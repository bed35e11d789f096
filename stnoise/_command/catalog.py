"""The notebooks that come with the package, and what each declares."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stnoise.companion._declarations import Parameter, declarations, unknown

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

    @property
    def name(self) -> str:
        return self.path.stem


def notebook_folder() -> Path:
    """Where the notebooks are: inside an installed package, or beside it in a checkout."""
    installed = PACKAGE / "notebooks"
    return installed if installed.is_dir() else PACKAGE.parent / "notebooks"


def find_notebooks(names: Sequence[str] = ()) -> list[Notebook]:
    """The notebooks called `names`, each once, or all of them."""
    folder = notebook_folder()
    paths = {path.stem: path for path in sorted(folder.glob("[0-9][0-9]_*.ipynb"))}
    if not paths:
        raise ValueError(f"There are no notebooks in {folder}. Install stnoise again.")
    chosen = dict.fromkeys(_resolve(name, paths) for name in names) or paths
    return [read_notebook(paths[name]) for name in chosen]


def preset_parameters(notebook: Notebook | str, preset: str = "quick") -> dict[str, Any]:
    """All of a notebook's parameters under a preset, as the manifest records them."""
    if preset not in PRESETS:
        raise ValueError(unknown("preset", preset, PRESETS))
    if isinstance(notebook, str):
        [notebook] = find_notebooks([notebook])
    return {
        name: parameter.checked(name, PRESETS[preset].get(name, parameter.default))
        for name, parameter in notebook.parameters.items()
    }


def read_notebook(path: Path) -> Notebook:
    """Read a notebook's declarations without running it."""
    try:
        document = json.loads(path.read_bytes())
        prose, code, parameters = [], [], {}
        for cell in document["cells"]:
            source = "".join(cell["source"])
            if cell["cell_type"] == "markdown":
                prose.append(source)
            elif cell["cell_type"] == "code":
                code.append(source)
                if "parameters" in cell["metadata"].get("tags", ()):
                    parameters = _read_parameters(source)
        figures = tuple(document["metadata"].get("stnoise", {}).get("figures", ()))
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"Cannot read {path}: {error}. Mend or restore the notebook.") from None
    heading = re.search(r"^# +(.+)", "\n".join(prose), re.MULTILINE)
    title = heading[1].strip() if heading else path.stem
    return Notebook(path, title, figures, parameters, tuple(code))


def _read_parameters(source: str) -> dict[str, Parameter]:
    try:
        parameters = declarations(source)
    except SyntaxError:
        parameters = {}
    if parameters.pop("out_dir", None) is None:
        raise ValueError('its parameters cell must be valid Python and declare out_dir: str = ""')
    return parameters


def _resolve(name: str, paths: dict[str, Path]) -> str:
    given = Path(name)
    stem = given.name.removesuffix(".ipynb")
    for candidate, path in paths.items():
        if stem.isdigit() and stem.zfill(2) == candidate[:2]:
            return candidate
        if stem == candidate:
            # Running ours in place of someone's edited copy would mislead them.
            if given.is_file() and given.read_bytes() != path.read_bytes():
                raise ValueError(
                    f"{name} differs from the package's notebook. Run your copy with papermill, "
                    f"or the package's with: stnoise reproduce {candidate[:2]}"
                )
            return candidate
    raise ValueError(unknown("notebook", stem, paths))
