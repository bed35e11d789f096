"""Open JupyterLab on a folder of lessons."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpec, KernelSpecManager


class OwnKernelFirst(KernelSpecManager):
    """Makes ``python3`` this interpreter, even if the user has a kernelspec of that name."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        if kernel_name == NATIVE_KERNEL_NAME:
            return KernelSpec(resource_dir=RESOURCES, **get_kernel_dict())
        return super().get_kernel_spec(kernel_name)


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
