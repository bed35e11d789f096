"""The script that a run's kernel starts from: ``python -P launch_kernel.py SCRATCH PID ARGS...``.

ipykernel watches its parent only once it is up, and leaves its own children behind. This
watches from the first moment, so that even a killed command leaves nothing running. It is run
by path, since importing the package first could fix matplotlib's backend too early.
"""

import gc
import os
import shutil
import signal
import sys
import threading
import time
from pathlib import Path


def _die_with(parent: int, scratch: str) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)  # Jupyter makes a kernel the leader of its own group.


def _main() -> None:
    scratch, parent = sys.argv.pop(1), int(sys.argv.pop(1))
    if os.name == "posix":
        sys.argv.append("--IPKernelApp.parent_handle=0")  # its watch would exit before ours
        threading.Thread(target=_die_with, args=(parent, scratch), daemon=True).start()

    # The notebook must import the same stnoise as the command, installed or not.
    root = Path(__file__).resolve().parents[3]
    if root not in (Path(entry).resolve() for entry in sys.path):
        sys.path.insert(0, str(root))

    gc.set_threshold(50_000)  # looking for cycles as often as usual slows imports and drawing
    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()


if __name__ == "__main__":
    _main()
