"""Execute one notebook through papermill, in a kernel of this interpreter."""

import contextlib
import json
import logging
import os
import re
import signal
import sys
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from stnoise import _environment
from stnoise._command.catalog import PACKAGE, Notebook
from stnoise._command.execution import Execution
from stnoise._command.running.inject import inject, injected_source
from stnoise._command.running.progress import Progress
from stnoise._command.signals import stop_if_asked
from stnoise._notebook.report import read_reports

PATIENCE = 600  # seconds for a kernel to start, or for an output to arrive, on a busy machine
_SECONDS_BETWEEN_KILLS = 0.1
_SECONDS_BETWEEN_REDRAWS = 0.2
_KILLED = -9  # the exit code after SIGKILL
_COLOUR_CODE = r"\x1b\[[0-9;]*m"  # a terminal's escape sequence

# This makes OpenBLAS's idle threads sleep soon, where they would spin on other jobs' cores.
# Giving it fewer threads would also do that, but could change the rounding of sums.
_OPENBLAS_THREAD_TIMEOUT = "10"


def execute(
    notebook: Notebook, parameters: Mapping[str, Any], environment: Mapping[str, str], label: str
) -> Execution:
    """Run a notebook until it ends or fails, and show its progress under the name `label`.

    Call this only inside `uninterrupted`, or Ctrl-C could leave the kernel running.
    """
    execution = Execution(nbformat.reads(notebook.text, as_version=4))
    injected = injected_source(notebook, parameters)
    inject(execution.document, injected)
    cells = sum(cell.cell_type == "code" for cell in execution.document.cells)

    with tempfile.TemporaryDirectory(prefix="stnoise-", ignore_cleanup_errors=True) as scratch:
        progress = Progress(label, cells, Path(scratch, "progress"))
        settings = {_environment.PROGRESS: str(progress.path), **environment}
        kernel = _Kernel(Path(scratch), settings, notebook.home)
        orders = {  # for watch.py and watch_files.py
            "report_file": str(kernel.reports),
            "names": [*notebook.parameters, *notebook.earlier_values, "out_dir"],
            "last_setting_cell": injected or notebook.parameters_cell,
            "out_dir": parameters.get("out_dir"),
            "own_folders": [scratch, str(PACKAGE)],
        }
        Path(scratch, "orders.json").write_text(json.dumps(orders))

        # papermill gets a thread of its own, so that this one can show progress and stop it.
        with progress.bar, ThreadPoolExecutor(1) as thread:
            future = thread.submit(_papermill, execution, kernel, progress)
            try:
                while not wait([future], _SECONDS_BETWEEN_REDRAWS).done:
                    stop_if_asked()
                    progress.show()
            finally:
                while not future.done():  # One kill may come before the kernel has started.
                    kernel.kill()
                    wait([future], _SECONDS_BETWEEN_KILLS)
        stop_if_asked()  # The signal may have killed the kernel too, which is no fault of the run.
        execution.error = future.result()
        execution.reports = read_reports(kernel.reports)
    return execution


class _Kernel:
    """The process that runs a notebook's cells, unaffected by kernelspecs and IPython profiles.

    A user's notebook runs in its own folder, `home`, and can import modules from there. For the
    package's lessons `home` is None, and the working folder is not searched for modules.
    """

    def __init__(self, scratch: Path, environment: Mapping[str, str], home: Path | None) -> None:
        self.scratch = scratch
        self.home = home
        self.log = scratch / "kernel.log"
        self.reports = scratch / "reports"
        self.reports.touch()
        # None of the user's start-up files may run. IPython looks for its own in an empty folder,
        # and Python finds this empty module before the user's.
        (scratch / "usercustomize.py").touch()
        search_path = filter(None, [str(scratch), os.environ.get("PYTHONPATH")])
        self.environment = {
            **os.environ,
            "IPYTHONDIR": str(scratch),
            "PYTHONPATH": os.pathsep.join(search_path),
            "PYTHONSTARTUP": "",
            "OPENBLAS_THREAD_TIMEOUT": _OPENBLAS_THREAD_TIMEOUT,
            _environment.REPORT: str(self.reports),
            **environment,
        }
        self.environment.pop("MPLBACKEND", None)  # It must draw into the notebook, not a window.
        self.process: Any = None  # a Popen, once the kernel has been started

    def _command_line(self) -> list[str]:
        launcher = str(Path(__file__).with_name("launch_kernel.py"))
        # -P keeps the launcher's folder off sys.path, and ignore_cwd the working folder.
        argv = [sys.executable, "-P", launcher, str(self.scratch), str(os.getpid())]
        argv += ["-f", "{connection_file}", "--InteractiveShellApp.ignore_cwd=True"]
        if self.home:
            # Add `home` only once the kernel is up, so that no file there can stop it starting.
            argv.append("--IPKernelApp.exec_lines=__import__('sys').path.insert(0, '')")
        return argv

    def manager_class(self) -> type[AsyncKernelManager]:
        """A kernel manager that starts this kernel. papermill takes a class, not an instance."""
        kernel = self
        spec = KernelSpec(argv=self._command_line(), language="python")

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                self.connection_file = str(kernel.scratch / "connection.json")
                options["cwd"] = str(kernel.home) if kernel.home else None
                with kernel.log.open("wb") as log:
                    await super().start_kernel(
                        env=kernel.environment, stdout=log, stderr=log, **options
                    )
                # Only a local provisioner has a process, so mypy would refuse the plain attribute.
                kernel.process = getattr(self.provisioner, "process")  # noqa: B009

        return Manager

    def kill(self) -> None:
        """Kill the kernel and every process that the notebook started."""
        if self.process is None or self.process.returncode is not None:
            return
        with contextlib.suppress(psutil.NoSuchProcess):
            kernel = psutil.Process(self.process.pid)
            for process in (*kernel.children(recursive=True), kernel):
                process.kill()

    def cause_of_death(self) -> str:
        code = self.process.returncode
        if code == _KILLED:
            return "it was killed, which the system does when memory runs out"
        # On POSIX systems, a negative code is the number of a signal.
        return f"{signal.strsignal(-code)}" if code < 0 else f"it exited with code {code}"


def _papermill(execution: Execution, kernel: _Kernel, progress: Progress) -> str | None:
    """Run `execution.document`. Return the reason if it failed, and otherwise None."""

    # papermill returns nothing when it fails, so keep its copy of the notebook at the start.
    def keep(notebook: NotebookNode) -> None:
        execution.document = notebook

    # The command reports failures itself.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        papermill.execute_notebook(
            execution.document,
            None,  # no output file: `collect` writes the executed notebook
            kernel_name="python3",
            language="python",
            progress_bar=False,
            start_timeout=PATIENCE,
            iopub_timeout=PATIENCE,
            kernel_manager_class=kernel.manager_class(),
            on_notebook_start=keep,
            on_cell_execute=progress.next_cell,
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
        # An unknown magic leaves no output from which papermill could tell what went wrong.
        if not error.traceback and (errors := read_reports(kernel.reports)["error"]):
            cause = errors[-1]["text"]
        return f"cell {error.exec_count} raised {re.sub(_COLOUR_CODE, '', cause)}"
    except DeadKernelError:
        return f"the kernel died in cell {progress.cell}: {kernel.cause_of_death()}."
    except TimeoutError:
        return f"an output of cell {progress.cell} did not arrive within {PATIENCE} s."
    except RuntimeError as error:
        log = kernel.log.read_text(errors="replace").strip()
        last_line = log.split("\n")[-1]
        return f"the kernel failed: {error}. {last_line}"
    # For papermill, sys.exit(0) is a good end.
    if execution.document.metadata.papermill.exception and progress.cell < progress.cells:
        execution.exited_in = progress.cell
    return None
