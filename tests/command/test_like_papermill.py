"""An ordinary notebook computes and writes the same under the command as under papermill."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell

from stnoise._command.results.manifest import read_manifest

EARLIER_RUN = new_code_cell("# Parameters\ntau = '7'\n", metadata={"tags": ["injected-parameters"]})

# For each notebook: its parameters cell, its other cells, and the values to set in both runs.
ORDINARY = {
    "types": (
        "n = 1\nx = 0.5\nname = 'a'\nflag = False\nsizes = [1]\n"
        "weights = {}\nnothing = 3\nnu = 1.0",
        ["print(repr((n, x, name, flag, sizes, weights, nothing, nu)))"],
        {
            "n": 2**70,
            "x": 1e-300,
            "name": 'é "quoted" \\ {braces}',
            "flag": True,
            "sizes": [1, [2.5, None]],
            "weights": {"a": [1]},
            "nothing": None,
            "nu": float("inf"),
        },
    ),
    "joins": (
        "import os\nout_dir = 'joins/'",
        [
            "os.makedirs(out_dir)",
            "paths = out_dir + 'a.txt', out_dir + '/b.txt', os.path.join(out_dir, 'c.txt')\n"
            "for path in (*paths, f'{out_dir}d.txt'):\n"
            "    with open(path, 'w') as file:\n"
            "        print(file.write(path[-5:]))",
        ],
        {},
    ),
    "pathlib": (
        "from pathlib import Path\nroot = Path('.')\nout_dir = root / 'pathlib'",
        [
            "(out_dir / 'deep').mkdir(parents=True, exist_ok=True)\n"
            "print(type(out_dir).__name__, (out_dir / 'deep' / 'e.txt').write_text('e'))"
        ],
        {},
    ),
    "exits": (
        "lines = !echo hello\nif lines:\n    steps = 3\nrequired: float\nout_dir = 'exits'",
        [
            "import os, sys\nos.makedirs(out_dir, exist_ok=True)\n"
            "with open(f'{out_dir}/f.txt', 'w') as file:\n"
            "    print(lines, steps, required, file=file)\n"
            "print('done', flush=True)\nsys.exit(0)",
            "print('never')",
        ],
        {"steps": 4, "required": 0.25},
    ),
    "rerun": ("tau = 1\nlam = 1", [EARLIER_RUN, "print(tau, lam)"], {}),
    "rerun_with_values": ("tau = 1\nlam = 1", [EARLIER_RUN, "print(tau, lam)"], {"lam": 2}),
}


def printed(path):
    outputs = [
        output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", ())
    ]
    return "".join(output.text for output in outputs if output.get("name") == "stdout")


def text_files(folder):
    return {path.relative_to(folder): path.read_text() for path in Path(folder).rglob("*.txt")}


@pytest.mark.parametrize("name", ORDINARY)
def test_the_same_outputs_and_files(command, write_notebook, monkeypatch, name):
    parameters, cells, values = ORDINARY[name]
    path = write_notebook(Path(f"{name}.ipynb"), *cells, parameters=parameters)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")  # for its kernel
    options = [word for key, value in values.items() for word in ("-p", key, value)]

    with ThreadPoolExecutor(1) as beside:
        peer = beside.submit(
            papermill.execute_notebook, path, "peer.ipynb", values, progress_bar=False
        )
        result = command("reproduce", path, *options)
        peer.result()

    assert result.code == 0, result.err
    assert printed(f"results/notebooks/{name}.ipynb") == printed("peer.ipynb") != ""
    assert text_files("results") == text_files(name)
    recorded = read_manifest(Path("results"))[name]["parameters"]
    if name.startswith("rerun"):
        assert printed("peer.ipynb") == f"{recorded['tau']} {recorded['lam']}\n"
    assert ("papermill set tau" in result.err) == (name == "rerun_with_values")
    assert ("called sys.exit" in result.out) == (name == "exits")
