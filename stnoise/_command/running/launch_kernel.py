"""The script that a run's kernel starts from: ``python -P launch_kernel.py SCRATCH PID ARGS...``.

SCRATCH is the run's temporary folder, PID is the command's process, and ARGS go to ipykernel.

ipykernel watches its parent only once it has started up, and leaves its own children running when
it exits. This script watches from the first moment, so that even a killed command leaves nothing
running. It is run by path, since importing the package first could fix matplotlib's backend too
early.
"""

import gc
import json
import os
import runpy
import shutil
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

_SECONDS_BETWEEN_CHECKS = 0.1
# Allocations between searches for reference cycles. Python's default is far lower, which slows
# imports and drawing.
_GC_THRESHOLD = 50_000


def _die_with(parent: int, scratch: str) -> None:
    """Wait for the process `parent` to end, and then kill this kernel and its children."""
    while os.getppid() == parent:  # An orphaned process is given another parent.
        time.sleep(_SECONDS_BETWEEN_CHECKS)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)  # Jupyter makes a kernel the leader of its own group.


def _main() -> None:
    # Remove this script's own arguments, since ipykernel reads the rest of sys.argv.
    scratch = sys.argv.pop(1)
    parent = int(sys.argv.pop(1))
    if os.name == "posix":
        # Turn off ipykernel's own watch, which would exit before `_die_with` has cleaned up.
        sys.argv.append("--IPKernelApp.parent_handle=0")
        threading.Thread(target=_die_with, args=(parent, scratch), daemon=True).start()

    # The notebook must import the same stnoise as the command, installed or not.
    root = Path(__file__).resolve().parents[3]  # the folder that holds the package
    if root not in (Path(entry).resolve() for entry in sys.path):
        sys.path.insert(0, str(root))

    gc.set_threshold(_GC_THRESHOLD)
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize()
    orders = json.loads(Path(scratch, "orders.json").read_bytes())

    def report(kind: str, data: dict[str, Any]) -> None:
        """Write a report in the form that `_notebook.report` reads."""
        with open(orders["report_file"], "ab", buffering=0) as file:
            file.write(f"{json.dumps([kind, data])}\n".encode())

    for script in "watch.py", "watch_files.py":
        watcher = runpy.run_path(str(Path(__file__).with_name(script)))
        watcher["start"](app.shell, orders, report)
    app.start()


if __name__ == "__main__":
    _main()
