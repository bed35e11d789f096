"""Large frames, whose pieces are shared among threads."""

import threading
from unittest import mock

import numpy as np
import pytest
from reference import assert_close, ring

import stnoise as sn
from stnoise import _threads
from stnoise._engine import drift, modes, normals, transforms
from stnoise._stream import stream as stream_module

CASES = {
    "torus": (ring((9, 64)), None, {"normals": "philox", "members": 2}),
    "box": (ring((5, 6, 64)), None, {"average": True}),
    "line": (ring(601), None, {"normals": "philox"}),
    "channel": (sn.Grid((20, 31), boundary=("periodic", "dirichlet")), None, {}),
    "drift": (ring((6, 10, 12)), (1, -0.3, 0.5), {"normals": "philox", "average": True}),
    "drifting channel": (sn.Grid((24, 23), boundary=("neumann", "open")), (0, 1), {}),
}


@pytest.fixture
def pretend_large(monkeypatch):
    """Call it to have frames of 500 sites count as large, and be cut into small pieces."""

    def pretend():
        for module in modes, drift, normals, transforms, stream_module:
            monkeypatch.setattr(module, "LARGE", 500)
        monkeypatch.setattr(_threads, "PIECE", 70)

    return pretend


def frames_of(case):
    grid, velocity, options = CASES[case]
    stream = sn.GSR(2, 1.5, std=1, mean=1, velocity=velocity).stream(grid, dt=0.3, rng=0, **options)
    first = stream.step()
    stream.skip(1)
    return np.array([first, stream.step(0.1), *stream.take(1), stream.value])


@pytest.mark.parametrize("case", CASES)
def test_the_numbers_are_those_of_a_small_frame_for_any_threads(
    backend, case, pretend_large, monkeypatch
):
    whole = frames_of(case)
    pretend_large()
    in_pieces = []
    for workers in "1", "3":
        monkeypatch.setenv("STNOISE_WORKERS", workers)
        in_pieces.append(frames_of(case))
    assert np.array_equal(*in_pieces)
    assert_close(in_pieces[0], whole, 1e-14)


def test_a_frame_that_is_really_large_gives_the_same_bits_in_any_grouping():
    one, other = (
        sn.GSR(2, 1.5, std=1).stream(ring((1024, 1024)), dt=1, rng=0, normals="philox")
        for _ in range(2)
    )
    one.skip(1)
    assert np.array_equal([one.step(), one.step()], other.take(3)[1:])


@pytest.mark.parametrize(
    "workers, in_ensemble, helpers", [(1, False, 0), (3, False, 2), (3, True, 0)]
)
def test_the_setting_limits_the_threads(pretend_large, monkeypatch, workers, in_ensemble, helpers):
    pretend_large()
    monkeypatch.setenv("STNOISE_WORKERS", str(workers))
    pools = []

    def pool(*arguments, real=_threads.ThreadPoolExecutor, **options):
        pools.append(made := real(*arguments, **options))
        made.submit = mock.Mock(wraps=made.submit)
        return made

    monkeypatch.setattr(_threads, "ThreadPoolExecutor", pool)
    if in_ensemble:
        sn.ensemble_average(lambda rng: frames_of("torus").mean() + rng.random(), 2, rng=0)
    else:
        frames_of("torus")
    assert max(each.submit.call_count for each in pools) == helpers


@pytest.mark.parametrize("call", ["step", "skip"])
def test_ctrl_c_in_any_piece_leaves_a_whole_step_and_no_thread(pretend_large, monkeypatch, call):
    pretend_large()
    monkeypatch.setenv("STNOISE_WORKERS", "2")
    model, options = sn.GSR(2, 1.5, std=1), {"dt": 1, "rng": 0, "normals": "philox"}
    expected, stops = model.stream(ring((9, 64)), **options).take(2), set()

    class Pieces(list):
        """Raises in the main thread as it takes its piece number `left`."""

        def pop(self):
            if threading.current_thread() is threading.main_thread():
                Pieces.left -= 1
                if Pieces.left == 0:
                    raise KeyboardInterrupt
            return super().pop()

    monkeypatch.setattr(_threads, "list", Pieces, raising=False)
    for number in range(1, 60):
        Pieces.left = -1
        stream, before = model.stream(ring((9, 64)), **options), set(threading.enumerate())
        Pieces.left = number
        try:
            stream.step() if call == "step" else stream.skip(1)
        except KeyboardInterrupt:
            stops.add(stream.t)
        Pieces.left = -1
        assert set(threading.enumerate()) <= before
        assert np.array_equal(stream.step(), expected[round(stream.t) - 1])
    assert 0 in stops
