"""Print the tables of docs/performance.md. Run it on an otherwise idle machine.

Each job runs in a fresh process, because the back end, the CPU that numba compiles for and the
peak memory all belong to a process. Each process measures its own R.
"""

import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

BUILDS = {
    "numba": {"STNOISE_BACKEND": "numba"},
    "numba, AVX2": {
        "STNOISE_BACKEND": "numba",
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "",
    },
    "NumPy alone": {"STNOISE_BACKEND": "numpy"},
}
if platform.machine() not in ("x86_64", "AMD64"):
    del BUILDS["numba, AVX2"]


def job(*arguments: str, build: str = "numba", all_cores: bool = False) -> Any:
    quiet = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "STNOISE_PROGRESS": "off"}
    quiet["STNOISE_WORKERS"] = "" if all_cores else "1"
    command = [sys.executable, str(Path(__file__).with_name("jobs.py")), *arguments]
    output = subprocess.check_output(command, env={**os.environ, **quiet, **BUILDS[build]})
    return json.loads(output.splitlines()[-1])


def table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    head = list(heading)
    for row in (head, ["---"] * len(head), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)


def by_build(title: str, *arguments: str) -> None:
    results = [job(*arguments, build=build) for build in BUILDS]
    table([title, *BUILDS], ([row, *(result[row] for result in results)] for row in results[0]))


def main() -> None:
    packages = "numpy", "scipy", "numba", "parafields", "py-pde", "statsmodels"
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    for normals in "numpy", "philox":
        by_build(f'`normals="{normals}"`', "speed", normals)
    rows = [job("compare", name) for name in sorted(job("contenders"))]
    table(["Work", "Generator", "Time", "Error in variance", "Peak memory"], rows)
    by_build("One `step()` on 256 sites", "single_steps")
    table(["Sites", "Philox", "Default normals", "By hand"], job("large_grids", all_cores=True))
    table(["Ten times the", "Time", "Memory"], job("growth"))
    table(["Default fit", "Clean data", "With an error", "Memory"], job("default_fits"))
    cubes = [job("cube", *option) for option in ([], ["average"])]
    table(
        ["Measurement", "Result"],
        [
            *job("peers_normals"),
            *cubes,
            job("threads"),
            *job("other_models"),
            *job("drift"),
            *job("fits"),
            *job("instruments"),
            *job("pairwise"),
        ],
    )


if __name__ == "__main__":
    main()
