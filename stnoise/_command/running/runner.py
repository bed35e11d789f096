"""Execute one notebook through papermill, in a kernel of this interpreter."""

import contextlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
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
from stnoise._command.running.progress import Progress
from stnoise.companion._outcome import Verdict
from stnoise.companion._outputs import published

PATIENCE = 600  # seconds for a kernel to start, or for an output to arrive, on a busy machine


@dataclass
class Execution:
    """A notebook as far as it ran, and why it stopped if that was before its end."""

    document: NotebookNode
    error: str | None = None

    @property
    def verdicts(self) -> list[Verdict]:
        return [Verdict(**data) for data in published(self.document, "verdict")]


def execute(
    path: Path,
    parameters: Mapping[str, Any] | None = None,
    environment: Mapping[str, str] | None = None,
    label: str | None = None,
) -> Execution:
    """Run the notebook at `path`, showing progress. No kernel outlives the call."""
    execution = Execution(nbformat.read(path, as_version=4))
    cells = sum(cell.cell_type == "code" for cell in execution.document.cells) + bool(parameters)
    with (
        tempfile.TemporaryDirectory(prefix="stnoise-", ignore_cleanup_errors=True) as scratch,
        Progress(label or path.stem, cells, Path(scratch, "progress")) as progress,
        # papermill gets a thread, so that Ctrl-C never lands inside its event loop.
        ThreadPoolExecutor(1) as thread,
    ):
        kernel = _Kernel(
            Path(scratch), {_environment.PROGRESS: str(progress.path), **(environment or {})}
        )
        running = thread.submit(_papermill, execution, dict(parameters or {}), kernel, progress)
        try:
            while wait([running], timeout=0.2).not_done:
                progress.show()
        finally:
            while not running.done():
                kernel.kill()
                wait([running], timeout=0.1)
        execution.error = running.result()
    return execution


class _Kernel:
    """A kernel that no kernelspec, IPython profile or module in the working folder can alter."""

    def __init__(self, scratch: Path, environment: Mapping[str, str]) -> None:
        self.scratch = scratch
        self.log = scratch / "kernel.log"
        self.environment = {**_environment.inherited(), "IPYTHONDIR": str(scratch), **environment}
        self.process: psutil.Process | None = None

    def manager_class(self) -> type[AsyncKernelManager]:
        kernel = self
        launcher = str(Path(__file__).with_name("launch_kernel.py"))
        argv = [sys.executable, "-P", launcher, str(self.scratch), str(os.getpid())]
        argv += ["-f", "{connection_file}", "--InteractiveShellApp.ignore_cwd=True"]
        spec = KernelSpec(argv=argv, language="python")

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                self.connection_file = str(kernel.scratch / "connection.json")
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
