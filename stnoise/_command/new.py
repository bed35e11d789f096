"""``stnoise new``: write a study to start from."""

import json
import os
import shlex
import subprocess
from pathlib import Path

from stnoise._atomic import create

_TEMPLATE = Path(__file__).with_name("study.ipynb")
_NAME_IN_TEMPLATE = "study.ipynb"


def new_study(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it, such as {path / 'study.ipynb'}.")
    if path.suffix != ".ipynb":
        path = Path(f"{path}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)

    # The notebook's commands are for a terminal in its own folder, so they hold no path.
    name_in_json = json.dumps(_for_the_shell(path.name))[1:-1]
    text = _TEMPLATE.read_text("utf-8").replace(_NAME_IN_TEMPLATE, name_in_json)
    if not create(path, text.encode()):
        raise ValueError(f"{path} exists already, and is kept. Choose another name.")
    print(f"Wrote {path}. Try: stnoise reproduce {_for_the_shell(str(path))} --sweep std=0,0.5,1")


def _for_the_shell(name: str) -> str:
    """A file's name as one argument of a command."""
    if name.startswith("-"):  # It would be taken for an option.
        name = os.path.join(os.curdir, name)
    return subprocess.list2cmdline([name]) if os.name == "nt" else shlex.quote(name)
