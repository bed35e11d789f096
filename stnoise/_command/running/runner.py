"""Execute one notebook through papermill, in a kernel of this interpreter."""

import contextlib
import json
import logging
import os
import re
import signal
import sys
import tempfile
from collections.abc import Collection, Mapping
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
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
from stnoise._command.catalog import PACKAGE, Notebook, read_notebook
from stnoise._command.execution import Execution
from stnoise._command.running.inject import inject, injected_source
from stnoise._command.running.progress import Progress
from stnoise._command.signals import stop_if_asked, uninterrupted
from stnoise._notebook.report import read_reports

PATIENCE = 600  # seconds for a kernel to start, or for an output to arrive, on a busy machine
_SECONDS_BETWEEN_KILLS = 0.1
_SECONDS_BETWEEN_REDRAWS = 0.2
_KILLED = -9  # the exit code after SIGKILL
_COLOUR_CODE = r"\x1b\[[0-9;]*m"  # a terminal's escape sequence

# This makes OpenBLAS's idle threads sleep soon, where they would spin on other jobs' cores.
# Giving it fewer threads would also do that, but could change the rounding of sums.
_OPENBLAS_THREAD_TIMEOUT = "10"


class Job:
    """A running notebook. Once it has stopped, `future` holds its `Execution`.

    papermill runs in a thread of its own, so that the main thread is free to show the progress and
    to answer a signal. Use a job only inside `uninterrupted`, or Ctrl-C could leave it running.
    """

    def __init__(
        self,
        notebook: Notebook,
        parameters: Mapping[str, Any],
        environment: Mapping[str, str],
        label: str,
        stack: contextlib.ExitStack,
    ) -> None:
        """Start the notebook. Closing `stack` stops its kernel and removes its temporary files."""
        document = nbformat.reads(notebook.text, as_version=4)
        injected = injected_source(notebook, parameters)
        inject(document, injected)
        self.execution = Execution(document)
        scratch = tempfile.TemporaryDirectory(prefix="stnoise-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))

        cells = sum(cell.cell_type == "code" for cell in document.cells)
        self.progress = Progress(label, cells, folder / "progress")
        stack.callback(self.progress.bar.close)

        settings = {_environment.PROGRESS: str(self.progress.path), **environment}
        self._kernel = _Kernel(folder, settings, notebook.home)
        orders = {  # for watch.py and watch_files.py
            "report_file": str(self._kernel.reports),
            "names": [*notebook.parameters, *notebook.earlier_values, "out_dir"],
            "last_setting_cell": injected or notebook.parameters_cell,
            "out_dir": parameters.get("out_dir"),
            "own_folders": [str(folder), str(PACKAGE)],
        }
        (folder / "orders.json").write_text(json.dumps(orders))

        thread = stack.enter_context(ThreadPoolExecutor(1))
        self.future = thread.submit(self._run)
        stack.callback(self._stop)

    def _run(self) -> Execution:
        self.execution.error = _papermill(self.execution, self._kernel, self.progress)
        self.execution.reports = read_reports(self._kernel.reports)
        return self.execution

    def _stop(self) -> None:
        # One kill may not be enough: the kernel may not have been started yet.
        while not self.future.done():
            self._kernel.kill()
            wait([self.future], timeout=_SECONDS_BETWEEN_KILLS)


def wait_for_any(jobs: Collection[Job]) -> None:
    """Show the progress of the jobs until at least one of them has stopped, or a signal arrives."""
    futures = [job.future for job in jobs]
    while True:
        stopped, _ = wait(futures, timeout=_SECONDS_BETWEEN_REDRAWS, return_when=FIRST_COMPLETED)
        # This comes first: the signal may have killed a kernel too, which is no fault of its run.
        stop_if_asked()
        if stopped:
            return
        for job in jobs:
            job.progress.show()


def execute(path: Path, parameters: Mapping[str, Any], environment: Mapping[str, str]) -> Execution:
    """Run one of the package's notebooks to its end."""
    with uninterrupted(), contextlib.ExitStack() as stack:
        job = Job(read_notebook(path, ours=True), parameters, environment, path.stem, stack)
        wait_for_any([job])
        return job.future.result()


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
