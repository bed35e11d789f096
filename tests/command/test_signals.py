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
from stnoise._command.results import folder, stage
from stnoise._command.results.manifest import read_manifest
from stnoise._command.running import runner

OUT = Path("results")
MESSAGE = "stnoise: interrupted. What had finished is kept.\n"


@pytest.fixture
def press_ctrl_c(send_signal):
    return lambda: send_signal(signal.SIGINT)


@contextlib.contextmanager
def at_each_line(modules, action):
    """Call `action(file, number)` before each line of these modules, in any thread."""
    files = {module.__file__ for module in modules}

    def trace(frame, event, _):
        if frame.f_code.co_filename not in files:
            return None
        if event == "line":
            action(frame.f_code.co_filename, frame.f_lineno)
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    threading.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(previous)
        threading.settrace(previous)


def test_ctrl_c_at_any_line_of_a_run_leaves_a_whole_folder(command, no_kernels, press_ctrl_c):
    modules = reproduce, folder, stage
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
        assert not list(OUT.glob(".stnoise/*/")), chosen  # no stage and no drafts
        executed = [path.stem for path in OUT.glob("notebooks/*.ipynb")]
        assert executed == list(read_manifest(OUT)), chosen


def test_ctrl_c_while_a_run_is_announced_starts_no_other(
    command, no_kernels, monkeypatch, press_ctrl_c
):
    def write_mode(write_mode=tqdm.external_write_mode):
        press_ctrl_c()
        return write_mode()

    monkeypatch.setattr(tqdm, "external_write_mode", write_mode)
    result = command("reproduce", "02", "--sweep", "seed=1,2")
    assert (result.code, result.err) == (130, MESSAGE)
    assert "finished in" in result.out
    assert [path.name for path in OUT.glob("*=*")] == ["seed=1"]
    assert (OUT / "summary.csv").read_text().count("finished") == 1


def test_ctrl_c_does_not_wait_for_a_notebook(command, monkeypatch, press_ctrl_c):
    killed = threading.Event()
    was_killed = []

    def run_until_killed(*_):
        press_ctrl_c()
        was_killed.append(killed.wait(timeout=60))

    monkeypatch.setattr(runner, "_papermill", run_until_killed)
    monkeypatch.setattr(runner._Kernel, "kill", lambda _: killed.set())
    assert command("reproduce", "02").code == 130
    assert was_killed == [True]


def test_ctrl_c_that_a_library_turns_into_another_error_is_still_ctrl_c(capsys, press_ctrl_c):
    def import_an_extension():
        try:
            press_ctrl_c()
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    assert cli.guarded(import_an_extension) == 130
    assert capsys.readouterr().err == MESSAGE
    assert cli.guarded(lambda: 0) == 0  # The next command is not affected.


def test_ctrl_c_that_a_library_swallows_still_stops_the_run(
    command, no_kernels, monkeypatch, press_ctrl_c
):
    def find_notebooks(names, find_notebooks=cli.find_notebooks):
        with contextlib.suppress(KeyboardInterrupt):  # as Python does inside any __del__
            press_ctrl_c()
        return find_notebooks(names)

    monkeypatch.setattr(cli, "find_notebooks", find_notebooks)
    assert command("reproduce", "02").code == 130
    assert not read_manifest(OUT)


def test_ctrl_c_does_not_hide_an_error_of_the_clean_up(
    command, no_kernels, monkeypatch, press_ctrl_c
):
    def clear(_):
        press_ctrl_c()
        raise OSError("No space left on device")

    monkeypatch.setattr(stage.Stage, "clear", clear)
    result = command("reproduce", "02")
    assert result.code == 2
    assert "No space left on device" in result.err
