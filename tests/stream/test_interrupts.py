"""Ctrl-C at every instruction in turn, which is more places than a real one can reach."""

import copy
import itertools
import sys
import tracemalloc

import numpy as np
import pytest
from reference import ring
from streams import make

import stnoise as sn


def interrupted(call, after):
    """Whether the call was stopped, at the package's instruction number ``after``."""
    count = itertools.count()

    def trace(frame, event, _):
        if not frame.f_globals.get("__name__", "").startswith("stnoise"):
            return None
        if frame.f_code.co_name == "_draw":  # only a tracer can stop between a block and its unlock
            return None
        frame.f_trace_opcodes = True
        if event == "opcode" and next(count) == after:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys._getframe().f_trace_opcodes = True  # Python 3.12 needs it before tracing starts
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.mark.parametrize("kind", ["ou", "product-ring", "gsr-long", "euler-ring", "euler-batch"])
@pytest.mark.parametrize("call", ["step", "take", "skip"])
def test_a_stream_stands_at_a_whole_step(backend, kind, call):
    start, frames, stops = make(kind), make(kind).take(22), set()
    for after in itertools.count():
        stream = copy.copy(start)
        arguments = () if call == "step" else (20,)
        if not interrupted(lambda: getattr(stream, call)(*arguments), after):  # noqa: B023
            break
        stops.add(done := round(stream.t / 0.1))
        assert np.array_equal(stream.take(2), frames[done : done + 2]), after
    assert len(stops) >= 2


def test_an_uneven_step_is_saved_whole_or_not_at_all(tmp_path):
    for after in itertools.count(0, 3):
        stream, twin = make("euler-ou-edge"), make("euler-ou-edge")
        if not interrupted(lambda: stream.step(0.03), after):  # noqa: B023
            break
        if stream.t:
            twin.step(0.03)
        assert np.array_equal(stream.value, twin.value)
        stream.save(tmp_path / "run")
        assert np.array_equal(sn.load(tmp_path / "run").step(), twin.step())
    assert after > 50


@pytest.mark.parametrize("history", [None, 0.5])
def test_a_function_of_time_loses_no_frame(history):
    times = [4.55, 4.2, 5.0, 9.3]
    expected = list(map(make("ou").as_function(), times))
    for after in itertools.count():
        noise = make("ou").as_function(history)
        noise(0.3)
        stopped = interrupted(lambda: noise(4.55), after)  # noqa: B023
        assert list(map(noise, times)) == expected, after
        if not stopped:
            break
    assert after > 200


@pytest.mark.parametrize("method", ["exact", "euler"])
def test_a_step_makes_no_second_copy_of_the_state(method, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setenv("STNOISE_BACKEND", "numba")
    stream = sn.GSR(1, 1, std=1).stream(ring(2**18), dt=0.01, method=method)
    stream.step()
    tracemalloc.start()
    stream.skip(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * 8 * 2**18  # the step's normal numbers
