"""Execute one notebook through papermill, in a kernel of this interpreter."""

import contextlib
import logging
import os
import re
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
from stnoise._command.catalog import Notebook, read_notebook
from stnoise._command.results.collect import Execution
from stnoise._command.running.progress import Progress
from stnoise._command.signals import uninterrupted

PATIENCE = 600  # seconds for a kernel to start, or for an output to arrive, on a busy machine


class Job:
    """A notebook that is running, in a thread so that Ctrl-C never lands in papermill's loop."""

    def __init__(
        self,
        notebook: Notebook,
        parameters: Mapping[str, Any],
        environment: Mapping[str, str],
        label: str,
        stack: contextlib.ExitStack,
    ) -> None:
        """Closing ``stack`` stops the kernel."""
        self.execution = Execution(nbformat.reads(notebook.text, as_version=4))
        scratch = tempfile.TemporaryDirectory(prefix="stnoise-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        cells = len(notebook.code) + bool(parameters)
        self.progress = stack.enter_context(Progress(label, cells, folder / "progress"))
        settings = {_environment.PROGRESS: str(self.progress.path), **environment}
        self._kernel = _Kernel(folder, settings, None if notebook.ours else notebook.path.parent)
        thread = stack.enter_context(ThreadPoolExecutor(1))
        with uninterrupted():
            self.future = thread.submit(self._run, dict(parameters))
            stack.callback(self._stop)

    def _run(self, parameters: dict[str, Any]) -> Execution:
        self.execution.error = _papermill(self.execution, parameters, self._kernel, self.progress)
        return self.execution

    def _stop(self) -> None:
        while not self.future.done():
            self._kernel.kill()
            wait([self.future], timeout=0.1)


def wait_for_any(jobs: Collection[Job]) -> None:
    while not wait([job.future for job in jobs], 0.2, FIRST_COMPLETED).done:
        for job in jobs:
            job.progress.show()


def execute(path: Path, parameters: Mapping[str, Any], environment: Mapping[str, str]) -> Execution:
    """Run one of the package's notebooks to its end."""
    with contextlib.ExitStack() as stack:
        job = Job(read_notebook(path, ours=True), parameters, environment, path.stem, stack)
        wait_for_any([job])
        return job.future.result()


class _Kernel:
    """A kernel that no kernelspec or IPython profile can alter.

    A user's notebook runs in its ``home`` and imports from it. Ours import from no folder.
    """

    def __init__(self, scratch: Path, environment: Mapping[str, str], home: Path | None) -> None:
        self.scratch, self.home = scratch, home
        self.log = scratch / "kernel.log"
        # OpenBLAS's idle threads would spin on other jobs' cores. Fewer threads could change sums.
        own = {"IPYTHONDIR": str(scratch), "OPENBLAS_THREAD_TIMEOUT": "10"}
        self.environment = {**_environment.inherited(), **own, **environment}
        self.process: psutil.Process | None = None

    def manager_class(self) -> type[AsyncKernelManager]:
        kernel = self
        launcher = str(Path(__file__).with_name("launch_kernel.py"))
        argv = [sys.executable, "-P", launcher, str(self.scratch), str(os.getpid())]
        argv += ["-f", "{connection_file}", "--InteractiveShellApp.ignore_cwd=True"]
        if self.home:  # only once the kernel is up, so that no file there can keep it from starting
            argv.append("--IPKernelApp.exec_lines=__import__('sys').path.insert(0, '')")
        spec = KernelSpec(argv=argv, language="python")

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                self.connection_file = str(kernel.scratch / "connection.json")
                options["cwd"] = kernel.home and str(kernel.home)
                with kernel.log.open("wb") as log:
                    await super().start_kernel(
                        env=kernel.environment, stdout=log, stderr=log, **options
                    )
                kernel.process = psutil.Process(getattr(self.provisioner, "pid"))  # noqa: B009

        return Manager

    def kill(self) -> None:
        if self.process is None:
            return
        with contextlib.suppress(psutil.NoSuchProcess):
            for process in (*self.process.children(recursive=True), self.process):
                process.kill()


def _papermill(
    execution: Execution, parameters: dict[str, Any], kernel: _Kernel, progress: Progress
) -> str | None:
    """Fill in `execution.document`, and return the reason if the notebook stopped early."""

    def keep(notebook: NotebookNode) -> None:  # papermill returns nothing when it fails.
        execution.document = notebook

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        papermill.execute_notebook(
            execution.document,
            None,
            parameters,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            start_timeout=PATIENCE,
            iopub_timeout=PATIENCE,
            kernel_manager_class=kernel.manager_class(),
            on_notebook_start=keep,
            on_cell_execute=lambda **_: progress.next_cell(),
        )
    except papermill.PapermillExecutionError as error:
        message = re.sub(r"\x1b\[[0-9;]*m", "", error.evalue)
        return f"cell {error.exec_count} raised {error.ename}: {message}"
    except DeadKernelError:
        return f"the kernel died in cell {progress.cell}. It may have run out of memory."
    except TimeoutError:
        return f"an output of cell {progress.cell} did not arrive within {PATIENCE} s."
    except RuntimeError as error:
        last_words = kernel.log.read_text(errors="replace").strip().rpartition("\n")[2]
        return f"the kernel failed: {error}. {last_words}"
    if execution.document.metadata.papermill.exception:  # papermill lets sys.exit(0) pass.
        return f"cell {progress.cell} exited before the end of the notebook."
    return None
