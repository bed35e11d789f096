import copy
import pickle
import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, history, law
from scipy.integrate import solve_ivp
from streams import make

import stnoise as sn


@given(st.lists(st.floats(0, 5), min_size=1, max_size=8))
def test_noise_is_linear_between_frames_in_any_order(times):
    noise, frames = make("ou").as_function(), history(make("ou"), 51)
    values = [noise(t) for t in times]
    assert values == pytest.approx(np.interp(times, 0.1 * np.arange(52), frames), abs=1e-12)
    assert [noise(t) for t in times[::-1]] == values[::-1]


def test_noise_starts_now_and_leaves_the_stream_alone():
    stream = make("gsr")
    stream.skip(3)
    noise = stream.as_function()
    noise(0.4)[:] = 0
    early = noise(0.37)
    noise(9)
    assert np.array_equal(noise(0.37), early)
    assert np.array_equal(noise(0.3), stream.value) and np.array_equal(noise(0.4), stream.step())
    with pytest.raises(ValueError, match="before the start"):
        noise(0.29)
    with pytest.raises(ValueError, match="t must be a finite"):
        noise(np.nan)
    with pytest.raises(MemoryError, match="history"):
        noise(1e13)


def test_history_bounds_the_memory_and_changes_no_value():
    noise, full = make("gsr").as_function(history=0.55), make("gsr").as_function()
    for t in (0.2, 0.0, 7.03, 6.5, 7.1, 7.72, 7.18, 8.5, 30, 29.45):
        assert np.array_equal(noise(t), full(t))
    with pytest.raises(ValueError, match=r"forgotten.*Raise history"):
        noise(29.44)
    tracemalloc.start()
    for t in np.arange(30, 330, 0.25):
        noise(t)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 3000 * 45 * 8 / 20
    with pytest.raises(ValueError, match="history must be"):
        make("ou").as_function(history=-1)


def test_interpolation_loses_no_more_variance_than_documented():
    dt = 0.1625  # just below -ln(0.85)

    def half_way(rng):
        stream = sn.OU(1, std=1).stream(dt=dt, rng=rng)
        return (stream.value + stream.step()) / 2

    assert law(half_way)[1][0, 0] == pytest.approx(0.925, abs=1e-4)
    assert sn.OU(1, std=1).stream(dt=dt, rng=0).as_function()(dt / 2) == half_way(0)


RING = sn.Grid(64, boundary="periodic")


@pytest.mark.parametrize(
    "model, where, dt",
    [
        (sn.OU(1, std=1), (), 0.1626),
        (sn.OU(1, std=1), 3, 1e9),
        (sn.GSR(1, 10, std=1), RING, 0.1),  # its short waves are far quicker than tau
        (sn.Matern(100, 2, std=1, velocity=3), RING, 1),  # the pattern moves past each site
        (sn.Spectral(np.cosh, lambda k: 1 / (1 + k), absolute=True), RING, 1),
    ],
)
def test_coarse_frames_are_refused_with_remedies_that_work(model, where, dt):
    with pytest.raises(ValueError, match="average=True") as refusal:
        model.stream(where, dt=dt).as_function()
    finer = float(re.search(r"dt=(\S+) or less", str(refusal.value))[1])
    stream = model.stream(where, dt=finer)
    assert 0.85 <= stream.covariance(steps=1) / stream.covariance() < 0.96
    stream.as_function()
    model.stream(where, dt=dt, average=True).as_function()


def test_a_control_without_noise_has_a_function_at_any_step():
    assert sn.OU(1, std=0, mean=2).stream(dt=10).as_function()(5) == 2


def test_step_means_are_held_from_the_start_of_their_step():
    noise, means = make("ou-average").as_function(history=1), make("ou-average").take(4)
    assert [noise(t) for t in (0, 0.05, 0.1, 0.11, 0.2999, 0.3)] == list(means[[0, 0, 1, 1, 2, 3]])


@pytest.mark.parametrize("dt", [0.1, 0.01, 1 / 3, 7e-9])
@pytest.mark.parametrize("start", [0, 12_345])
def test_a_loop_that_adds_up_its_time_meets_each_step_mean_once(dt, start):
    stream, t, seen = sn.OU(dt, std=1).stream(dt=dt, rng=0, average=True), 0.0, []
    stream.skip(start)
    noise = stream.as_function(history=2 * dt)
    for step in range(start + 5000):
        seen += [noise(t)] if step >= start else []
        t += dt
    assert np.array_equal(seen, stream.take(5000))


def test_times_in_single_precision_meet_each_step_mean_once():
    noise, times = make("ou-average").as_function(), np.float32(0.1 * np.arange(500))
    assert np.array_equal([noise(t) for t in times], make("ou-average").take(500))


def test_threads_may_share_it_and_copies_go_their_own_way():
    noise, frames = make("gsr-long").as_function(), history(make("gsr-long"), 800)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(noise, 0.1 * np.arange(801))), frames)
    first = make("gsr-long").as_function(history=1)
    others = copy.copy(first), pickle.loads(pickle.dumps(first))
    first(50)
    assert all(np.array_equal(other(0.2), frames[2]) for other in others)


def test_solve_ivp_integrates_it():
    noise = make("ou").as_function(history=1)
    solution = solve_ivp(lambda t, y: [noise(t)], (0, 3), [0], max_step=0.1, rtol=1e-10, atol=1e-10)
    assert_close(solution.y[0, -1], np.trapezoid(history(make("ou"), 30), dx=0.1), 1e-6)


def test_the_memory_refusal_counts_only_the_frames_that_are_kept(monkeypatch):
    monkeypatch.setattr("stnoise._machine._memory", lambda: 10**7)
    stream = sn.OU(10, std=1).stream(1000, dt=1, rng=0)
    with pytest.raises(MemoryError, match=r"up to t=2000 needs 16\.4 MB"):
        stream.as_function()(2000)
    late = stream.as_function(history=5)(2000)
    stream.skip(2000)
    assert np.array_equal(late, stream.value)
