"""Try the package with other versions than the pinned ones: ``make versions``."""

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
REPORT = """if True:
    import sys, importlib.metadata as m
    names = "numpy scipy numba matplotlib ipython ipykernel ipywidgets jupyter-client".split()
    print("Python", sys.version.split()[0], *(f"{name} {m.version(name)}" for name in names))"""


def run(*command: str | Path) -> None:
    subprocess.run(command, cwd=ROOT, check=True, timeout=900)


def wheels(scratch: Path) -> None:
    for python, system in itertools.product(PYTHONS, SYSTEMS):
        machine = ["--python-version", python, "--python-platform", system]
        extras = ["--extra", "numba", "--extra", "lab", "--extra", "dask"]
        out = ["--only-binary", ":all:", "-o", str(scratch / f"{python}-{system}.txt")]
        run(*UV, "pip", "compile", "pyproject.toml", *machine, *extras, *out)
    print(f"Wheels exist for Python {', '.join(PYTHONS)} on {', '.join(SYSTEMS)}", flush=True)


def newest_python(scratch: Path) -> Path:
    """The newest SciPy needs a newer Python than the oldest that we support."""
    wanted = PYTHONS[-1]
    if found := shutil.which(f"python{wanted}"):
        return Path(found)
    if not (conda := shutil.which("micromamba") or shutil.which("conda")):
        sys.exit(f"This needs python{wanted}, micromamba or conda on the PATH.")
    run(conda, "create", "-qy", "-p", scratch / "conda", "-c", "conda-forge", f"python={wanted}")
    return scratch / "conda" / ("python.exe" if os.name == "nt" else "bin/python")


def trial(folder: Path, base: Path, resolution: str) -> None:
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    run(*UV, "venv", "--python", base, folder)
    install = [*UV, "pip", "install", "--python", str(python), "--only-binary", ":all:"]
    run(*install, "--resolution", resolution, "-r", "pyproject.toml", "--extra", "numba")
    run(*install, "pytest", "pytest-xdist", "hypothesis", "mpmath")
    run(python, "-c", REPORT)
    tests = ["tests/stream", "tests/engine", "tests/test_release.py"]
    run(python, "-m", "pytest", "-q", "-n", "2", "-p", "no:cacheprovider", *tests)
    run(python, "-m", "stnoise", "reproduce", "04", "--out", folder / "results")


if __name__ == "__main__":
    os.environ["PYTHONPATH"] = str(ROOT)
    with tempfile.TemporaryDirectory() as name:
        wheels(Path(name))
        trial(Path(name, "lowest"), Path(sys.executable), "lowest-direct")
        trial(Path(name, "newest"), newest_python(Path(name)), "highest")
