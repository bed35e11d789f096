"""Make .venv, with the package and some extras: ``python tools/install.py [EXTRA]...``

This script must also run on a Python that is too old for the package, in order to say so. That is
why its annotations are in quotes.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = 3, 11
_ERROR_TAIL = 2000  # characters that are shown from the end of pip's error output


def usable() -> bool:
    """Whether .venv exists, and has pip and a Python that is new enough."""
    check = f"import sys, pip; sys.exit(sys.version_info < {OLDEST})"
    try:
        return subprocess.call([str(PYTHON), "-c", check], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def install(extras: "list[str]", *options: str) -> "str | None":
    """Install the package into .venv. Return the end of pip's error output, or None on success."""
    target = ".[" + ",".join(extras) + "]" if extras else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check"]
    # Take only wheels, because few machines can compile SciPy.
    command = [*pip, "--only-binary", ":all:", "--no-compile", *options, "-e", target]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    if done.returncode:
        return done.stderr[-_ERROR_TAIL:]
    # pip would byte-compile on one core only. A file that fails here is just compiled when needed.
    compile_all = [str(PYTHON), "-m", "compileall", "-qq", "-j", "0", str(VENV)]
    subprocess.run(compile_all, capture_output=True)
    return None


def _make_venv() -> "str | None":
    """Make a new .venv, and set an existing one aside. Return an error message, or None."""
    if sys.version_info < OLDEST:
        return (
            f"stnoise needs Python 3.11 or later, and this is {sys.version.split()[0]}. Run "
            "this script with a newer one, or for example: make PYTHON=python3.12 reproduce"
        )
    if VENV.exists():
        old = VENV.with_name(f".venv-old-{os.getpid()}")
        VENV.rename(old)
        print(f".venv was broken or had an old Python. It is now {old.name}; you may delete it.")
    if subprocess.call([sys.executable, "-m", "venv", str(VENV)]) != 0:
        return "Python could not make .venv. On Debian and Ubuntu, install python3-venv."
    return None


def main(extras: "list[str]") -> "str | None":
    """Return an error message, or None on success, which is what ``sys.exit`` takes."""
    if not usable():
        error = _make_venv()
        if error:
            return error
    print("Installing into .venv, which can take a few minutes", flush=True)
    error = install(extras, "-c", "constraints.txt")
    if error:
        print("The pinned versions are not to be had here; taking the newest that are.", flush=True)
        error = install(extras)
    if error and "numba" in extras:
        print("Trying without numba, which gives the same numbers more slowly.", flush=True)
        error = install([extra for extra in extras if extra != "numba"])
    if error:
        return f"{error}\nIf a package has no wheel for this Python, use Python 3.11 to 3.14."
    return error


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
