"""A signal stops the command in good order, at whatever moment it arrives."""

import contextlib
import shutil
import signal
import sys
import threading
from pathlib import Path

import pytest
from tqdm import tqdm

from stnoise._command import cli, reproduce
from stnoise._command.results import folder
from stnoise._command.results.manifest import read_manifest
from stnoise._command.running import runner

OUT = Path("results")
MESSAGE = "stnoise: interrupted. What had finished is kept.\n"


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture
def no_kernels(monkeypatch):
    """Let every notebook finish at once, so that hundreds of runs take only seconds."""
    monkeypatch.setattr(runner, "_papermill", lambda *_: None)


@contextlib.contextmanager
def at_each_line(modules, action):
    """Call `action(file, number)` before each line of these modules that this thread runs."""
    files = {module.__file__ for module in modules}

    def trace(frame, event, _):
        if frame.f_code.co_filename not in files:
            return None
        if event == "line":
            action(frame.f_code.co_filename, frame.f_lineno)
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(previous)


def test_ctrl_c_at_any_line_of_a_run_leaves_a_whole_folder(command, no_kernels):
    modules = reproduce, folder
    lines = {}  # in the order in which they first run
    with at_each_line(modules, lambda *line: lines.setdefault(line)):
        assert command("reproduce", "02").code == 0
    assert len(lines) > 100

    for chosen in lines:
        shutil.rmtree(OUT, ignore_errors=True)

        def press_at_the_chosen_line(*line, chosen=chosen):
            if line == chosen:
                press_ctrl_c()

        with at_each_line(modules, press_at_the_chosen_line):
            result = command("reproduce", "02")
        assert (result.code, result.err) == (130, MESSAGE), chosen
        assert not list(OUT.rglob(".*")), chosen  # no lock, staging folder or draft
        executed = [path.stem for path in OUT.glob("notebooks/*.ipynb")]
        assert executed == list(read_manifest(OUT)), chosen


def test_ctrl_c_while_a_run_is_announced_starts_no_other(command, no_kernels, monkeypatch):
    # tqdm makes its lock at the first message. If that is cut short, it raises AttributeError.
    def get_lock(get_lock=tqdm.get_lock):
        press_ctrl_c()
        return get_lock()

    monkeypatch.delattr(tqdm, "_lock", raising=False)
    monkeypatch.setattr(tqdm, "get_lock", get_lock)
    result = command("reproduce", "02", "--sweep", "seed=1,2")
    assert (result.code, result.err) == (130, MESSAGE)
    assert "finished in" in result.out
    assert [path.name for path in OUT.iterdir() if path.is_dir()] == ["seed=1"]
    assert (OUT / "summary.csv").read_text().count("finished") == 1


def test_ctrl_c_does_not_wait_for_a_notebook(command, monkeypatch):
    killed = threading.Event()
    was_killed = []

    def run_until_killed(*_):
        press_ctrl_c()
        was_killed.append(killed.wait(timeout=60))

    monkeypatch.setattr(runner, "_papermill", run_until_killed)
    monkeypatch.setattr(runner._Kernel, "kill", lambda _: killed.set())
    assert command("reproduce", "02").code == 130
    assert was_killed == [True]


def test_ctrl_c_that_a_library_turns_into_another_error_is_still_ctrl_c(capsys):
    def import_an_extension():
        try:
            press_ctrl_c()
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    assert cli.guarded(import_an_extension) == 130
    assert capsys.readouterr().err == MESSAGE
    assert cli.guarded(lambda: 0) == 0  # The next command is not affected.


def test_ctrl_c_that_a_library_swallows_still_stops_the_run(command, no_kernels, monkeypatch):
    def find_notebooks(names, find_notebooks=cli.find_notebooks):
        with contextlib.suppress(KeyboardInterrupt):  # as Python does inside any __del__
            press_ctrl_c()
        return find_notebooks(names)

    monkeypatch.setattr(cli, "find_notebooks", find_notebooks)
    assert command("reproduce", "02").code == 130
    assert not read_manifest(OUT)


def test_ctrl_c_does_not_hide_an_error_of_the_clean_up(command, no_kernels, monkeypatch):
    def set_aside(_):
        press_ctrl_c()
        raise OSError("No space left on device")

    monkeypatch.setattr(folder.Stage, "set_aside", set_aside)
    result = command("reproduce", "02")
    assert result.code == 2
    assert "No space left on device" in result.err
