"""Try the package with other versions than the pinned ones: ``make versions``.

``python tools/versions.py [NOTEBOOK]...`` has nbval check other notebooks than the usual three.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv", "--quiet", "--no-python-downloads"]
PYTHONS = "3.11", "3.12", "3.13", "3.14"
SYSTEMS = "x86_64-manylinux_2_28", "windows", "x86_64-apple-darwin", "aarch64-apple-darwin"
# A script that prints the versions in an environment. `if True:` lets its lines be indented.
REPORT = """if True:
    import sys, importlib.metadata as m
    names = "numpy scipy numba matplotlib ipython ipykernel ipywidgets jupyter-client".split()
    print("Python", sys.version.split()[0], *(f"{name} {m.version(name)}" for name in names))"""
# All the lessons would take too long. These have the film, one of the paper's figures, and fits.
LESSONS = [
    "notebooks/00_start_here.ipynb",
    "notebooks/04_gsr_process.ipynb",
    "notebooks/08_fitting_data.ipynb",
]
_SECONDS_PER_COMMAND = 900


def run(*command: str | Path, **variables: str) -> None:
    environment = {**os.environ, **variables}
    subprocess.run(command, cwd=ROOT, env=environment, check=True, timeout=_SECONDS_PER_COMMAND)


def wheels(scratch: Path) -> None:
    """Check that the dependencies resolve to wheels on every supported Python and system."""
    for python, system in itertools.product(PYTHONS, SYSTEMS):
        machine = ["--python-version", python, "--python-platform", system]
        extras = ["--extra", "numba", "--extra", "lab", "--extra", "dask"]
        out = ["--only-binary", ":all:", "-o", str(scratch / f"{python}-{system}.txt")]
        run(*UV, "pip", "compile", "pyproject.toml", *machine, *extras, *out)
    print(f"Wheels exist for Python {', '.join(PYTHONS)} on {', '.join(SYSTEMS)}", flush=True)


def newest_python(scratch: Path) -> Path:
    """The path of the newest supported Python. If the PATH has none, conda installs one.

    The newest SciPy needs a newer Python than the oldest that we support.
    """
    wanted = PYTHONS[-1]
    found = shutil.which(f"python{wanted}")
    if found:
        return Path(found)
    conda = shutil.which("micromamba") or shutil.which("conda")
    if not conda:
        sys.exit(f"This needs python{wanted}, micromamba or conda on the PATH.")
    run(conda, "create", "-qy", "-p", scratch / "conda", "-c", "conda-forge", f"python={wanted}")
    return scratch / "conda" / ("python.exe" if os.name == "nt" else "bin/python")


def trial(folder: Path, base: Path, resolution: str, backend: str, left_out: str) -> None:
    """Make an environment in `folder` from the Python `base`, and run lessons and tests in it.

    `resolution` tells uv which versions of the dependencies to choose. The lessons use `backend`.
    `left_out` names slow tests of what is alike in this environment and the pinned one.
    """
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    run(*UV, "venv", "--python", base, folder)
    install = [*UV, "pip", "install", "--python", str(python), "--only-binary", ":all:"]
    extras = ["--extra", "numba", "--extra", "nbval"]
    run(*install, "--resolution", resolution, "-r", "pyproject.toml", *extras)
    run(python, "-c", REPORT)

    # The lessons come first, to show that they need none of the other tests' tools.
    pytest = [str(python), "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    run(*pytest, "--nbval", *(sys.argv[1:] or LESSONS), STNOISE_BACKEND=backend)
    run(python, "-m", "stnoise", "reproduce", "03", "--out", folder / "results")

    run(*install, "pytest-xdist", "hypothesis", "mpmath")
    tests = ["tests/stream", "tests/engine", "tests/reading/test_forms.py", "tests/test_release.py"]
    tests.append("tests/companion/test_parameters.py::test_a_script_has_its_values_converted")
    run(*pytest, "-n", "2", "--dist", "worksteal", *tests, "-k", f"not ({left_out})")


if __name__ == "__main__":
    # The trials install only the dependencies, and import the package from the checkout.
    os.environ["PYTHONPATH"] = str(ROOT)
    with tempfile.TemporaryDirectory() as name:
        wheels(Path(name))
        # Interrupts depend on Python's version, and the memory on SciPy's from 1.18 on.
        python = Path(sys.executable)
        trial(Path(name, "lowest"), python, "lowest-direct", "numba", "interrupts or the_peak")
        # The newest numba is the pinned one, whose cache `make test` tries.
        python = newest_python(Path(name))
        trial(Path(name, "newest"), python, "highest", "numpy", "wrong_with_numba or inlined_file")
