"""Tiny notebooks, and ways to run the command on them."""

import contextlib
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from stnoise._command import catalog, cli, signals
from stnoise._command.running import runner

PARAMETERS = """\
tau: float = 20.0  # correlation time τ (above 0)
realizations: int = 1000  # ensemble size
method: str = "exact"  # how to step
seed: int = 0
out_dir: str = ""
"""

DRAW = """\
import pathlib
for kind in ("png", "pdf", "csv"):
    pathlib.Path(out_dir, f"fig.{kind}").write_text(repr((tau, realizations, method, seed)))
"""

JUDGE = """\
if method == "raise":
    raise ValueError("dt is past the limit")
from stnoise.companion import verdicts
count, measured = {"wrong": (1000, 2), "few": (10, 1)}.get(method, (1000, 1))
verdicts.variances("variance", measured, 1, count)
print("Verdict: DISAGREES | text that only looks like a verdict")
verdicts.conclude()
"""


def _write_notebook(path, *cells, parameters=PARAMETERS, figures=()):
    document = new_notebook(
        cells=[
            new_markdown_cell("Lesson\n\n# A title\n\n# Another"),
            new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *(new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells),
        ],
        metadata={
            "kernelspec": {"name": "python3", "display_name": "Mine", "language": "python"},
            "stnoise": {"figures": list(figures)},
        },
    )
    nbformat.write(document, path)
    return path


@pytest.fixture
def write_notebook():
    return _write_notebook


@pytest.fixture
def notebooks(tmp_path, monkeypatch):
    """A folder of two notebooks that stands in for the package's, beside the working folder."""
    folder = tmp_path / "lessons"
    folder.mkdir()
    _write_notebook(folder / "01_first.ipynb", DRAW, JUDGE, figures=["fig"])
    _write_notebook(
        folder / "02_second.ipynb", parameters='lam: float = 1.0\nseed: int = 3\nout_dir: str = ""'
    )
    monkeypatch.setattr(catalog, "notebook_folder", lambda: folder)
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.fixture
def command(notebooks, capsys):
    """Run the command in this process."""

    def run(*argv):
        code = cli.main([str(word) for word in argv])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def no_kernels(monkeypatch):
    """Let every notebook finish at once, so that hundreds of runs take only seconds."""
    monkeypatch.setattr(runner, "_papermill", lambda *_: None)


@pytest.fixture
def send_signal(wait_for):
    """Send this process a signal from any thread, and wait until the main thread has handled it."""

    def send(number):
        signal.pthread_kill(threading.main_thread().ident, number)
        wait_for(lambda: signals._received)

    if not hasattr(signal, "pthread_kill"):
        pytest.skip("sends POSIX signals")
    return send


@pytest.fixture
def start_command(notebooks):
    """Start the command as a process of its own."""
    with contextlib.ExitStack() as stack:

        def start(*argv, **options):
            script = (
                "import pathlib, sys; from stnoise._command import catalog, cli; "
                f"catalog.notebook_folder = lambda: pathlib.Path({str(notebooks)!r}); "
                "sys.exit(cli.main())"
            )
            options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, **options}
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-c", script, *argv], text=True, **options)
            )
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (result := condition()):
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.005)
        return result

    return wait
