"""Copy the notebooks for a student, and open JupyterLab on them."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

import nbformat
from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpec, KernelSpecManager

from stnoise._atomic import create
from stnoise._command.catalog import Notebook

# A handout is a copy of the lessons without the solutions. This file marks a folder as one.
HANDOUT = ".stnoise-handout"
_HANDOUT_MARK = b'"handout": true'  # in the metadata of each of its notebooks


class OwnKernelFirst(KernelSpecManager):
    """Makes ``python3`` this interpreter, even if the user has a kernelspec of that name."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        if kernel_name == NATIVE_KERNEL_NAME:
            return KernelSpec(resource_dir=RESOURCES, **get_kernel_dict())
        return super().get_kernel_spec(kernel_name)


def copy_notebooks(notebooks: Sequence[Notebook], folder: Path, solutions: bool = True) -> None:
    """Write each notebook into `folder`, unless a file of its name is there."""
    if folder.is_file():
        raise ValueError(f"{folder} is a file. Name a folder for the notebooks.")
    folder.mkdir(parents=True, exist_ok=True)
    if solutions and _is_handout(notebooks, folder):
        print(f"{folder} is a handout. For the lessons with solutions, name another folder.")
        solutions = False
    if not solutions:
        create(folder / HANDOUT, b"While this file is here, stnoise lab adds no solutions.\n")

    kept = []
    for notebook in notebooks:
        data = notebook.path.read_bytes() if solutions else handout(notebook.path).encode()
        created = create(folder / notebook.path.name, data)
        if not created:
            kept.append(notebook.path.name)
    print(f"Copied {len(notebooks) - len(kept)} of {len(notebooks)} notebooks to {folder}")
    if kept:
        print(f"Kept your {', '.join(kept)}. For a fresh copy, rename yours and run this again.")
        if not solutions and any(_contains(folder / name, b'"solution"') for name in kept):
            print("The files that were kept hold solutions.")


def _contains(path: Path, text: bytes) -> bool:
    return path.is_file() and text in path.read_bytes()


def _is_handout(notebooks: Sequence[Notebook], folder: Path) -> bool:
    """Whether `folder` holds the lessons without their solutions."""
    if (folder / HANDOUT).exists():
        return True
    # A hidden file is easily lost on the way to a student, so look inside the notebooks too.
    return any(_contains(folder / notebook.path.name, _HANDOUT_MARK) for notebook in notebooks)


def handout(path: Path) -> str:
    """The text of the notebook without the cells that are tagged as solutions."""
    document = nbformat.read(path, as_version=4)
    document.cells = [
        cell for cell in document.cells if "solution" not in cell.metadata.get("tags", ())
    ]
    document.metadata.pop("widgets", None)
    document.metadata.setdefault("stnoise", {})["handout"] = True
    return f"{nbformat.writes(document)}\n"


def lab_command(folder: Path, first: str, options: Sequence[str] = ()) -> list[str]:
    """The command that serves `folder` and opens the file `first`."""
    if importlib.util.find_spec("jupyterlab") is None:
        raise ValueError(
            "JupyterLab is not installed. It comes with the extra 'lab': run "
            'pip install ".[lab]" in the checkout, or pip install jupyterlab.'
        )
    command = [
        sys.executable,
        "-P",  # so that no file in the working folder is imported in place of a library
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{first}",
        f"--ServerApp.kernel_spec_manager_class={__name__}.{OwnKernelFirst.__name__}",
        "--TerminalsExtensionApp.terminal_manager_class=stnoise._command.terminals.LessonTerminals",
    ]
    # Jupyter refuses to start as root without this option, and containers often run as root.
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if as_root and "--allow-root" not in options:
        command.append("--allow-root")
    return [*command, *options]


def _scripts_folder() -> str:
    """The folder that holds this installation's ``stnoise`` command."""
    started_as = Path(sys.argv[0]).absolute()
    if started_as.stem == "stnoise":
        return str(started_as.parent)
    return sysconfig.get_path("scripts")  # started as `python -m stnoise`


def become(command: list[str]) -> int:
    """Replace this process with `command`, which then gets the terminal's signals itself.

    Windows cannot replace a process, so there this waits for `command` and returns its exit code.
    """
    # `make lab` activates no environment, so Jupyter's terminals would not find `stnoise`.
    os.environ["PATH"] = os.pathsep.join([_scripts_folder(), os.environ.get("PATH", os.defpath)])
    sys.stdout.flush()  # execv would discard what is still in the buffer
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)
