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

HANDOUT = ".stnoise-handout"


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
        if not create(folder / notebook.path.name, data):
            kept.append(notebook.path.name)
    print(f"Copied {len(notebooks) - len(kept)} of {len(notebooks)} notebooks to {folder}")
    if kept:
        print(f"Kept your {', '.join(kept)}. For a fresh copy, rename yours and run this again.")
        if not solutions and any(_has(folder / name, b'"solution"') for name in kept):
            print("The files that were kept hold solutions.")


def _has(path: Path, text: bytes) -> bool:
    return path.is_file() and text in path.read_bytes()


def _is_handout(notebooks: Sequence[Notebook], folder: Path) -> bool:
    """A hidden file is easily lost on the way to a student, so the lessons tell it too."""
    paths = [folder / notebook.path.name for notebook in notebooks]
    marks = b'"handout": true', b'"id": "answer-'  # the second is that of version 1.0
    return (folder / HANDOUT).exists() or any(_has(p, mark) for p in paths for mark in marks)


def handout(path: Path) -> str:
    """The notebook without the cells that are tagged as solutions."""
    document = nbformat.read(path, as_version=4)
    document.cells = [c for c in document.cells if "solution" not in c.metadata.get("tags", ())]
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
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    return [
        *(sys.executable, "-P", "-m", "jupyterlab"),
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{first}",
        f"--ServerApp.kernel_spec_manager_class={__name__}.{OwnKernelFirst.__name__}",
        "--TerminalsExtensionApp.terminal_manager_class=stnoise._command.terminals.LessonTerminals",
        *(["--allow-root"] if as_root and "--allow-root" not in options else []),
        *options,
    ]


def _scripts_folder() -> str:
    """Where this installation's ``stnoise`` command is."""
    started_as = Path(sys.argv[0]).absolute()
    return str(started_as.parent) if started_as.stem == "stnoise" else sysconfig.get_path("scripts")


def become(command: list[str]) -> int:
    """Hand this process over to `command`, which then gets the terminal's signals itself."""
    # `make lab` activates no environment, so Jupyter's terminals would not find `stnoise`.
    os.environ["PATH"] = os.pathsep.join([_scripts_folder(), os.environ.get("PATH", os.defpath)])
    sys.stdout.flush()
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)
