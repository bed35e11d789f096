import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from operator import methodcaller

import numpy as np
import pytest
from streams import make

import stnoise as sn

three_normals = methodcaller("standard_normal", 3)  # unlike a test's function, it can be pickled


def same(a, b):
    return np.array_equal(a.mean, b.mean) and np.array_equal(a.stderr, b.stderr)


@pytest.mark.parametrize("count", [2, 65, 1001])
def test_moments_are_those_of_the_seeds_children(count):
    def statistic(rng):
        x = rng.standard_normal(3)
        return {"offset": 1e9 + x, "sign": x[0] > 0, "phase": np.exp(1j * x)}

    result = sn.ensemble_average(statistic, count, rng=5, keep=True)
    members = [statistic(child) for child in np.random.default_rng(5).spawn(count)]
    assert result.count == count
    for name in members[0]:
        samples = np.array([member[name] for member in members])
        assert np.array_equal(result.samples[name], samples)
        assert result.mean[name] == pytest.approx(samples.mean(0), rel=1e-13)
        assert result.stderr[name] == pytest.approx(samples.std(0, ddof=1) / count**0.5, rel=1e-6)


def test_a_member_does_not_depend_on_the_ensembles_size():
    few, many = (
        sn.ensemble_average(lambda rng: make("gsr", rng).step(), n, rng=0, keep=True)
        for n in (4, 50)
    )
    assert np.array_equal(few.samples[3], many.samples[3])


def test_one_member_has_no_standard_error():
    result = sn.ensemble_average(lambda rng: 2, 1, rng=0)
    assert (result.mean, result.samples) == (2, None) and np.isnan(result.stderr)


def test_a_statistic_may_reuse_its_buffer():
    buffer = np.empty(3)
    reused = sn.ensemble_average(lambda rng: rng.standard_normal(out=buffer), 200, rng=0, workers=1)
    assert same(reused, sn.ensemble_average(three_normals, 200, rng=0))


def test_seeds_are_not_changed_but_generators_move_on():
    seed, generator = np.random.SeedSequence(3), np.random.default_rng(3)
    runs = [
        sn.ensemble_average(three_normals, 9, rng=rng, keep=True)
        for rng in (seed, seed, generator, generator)
    ]
    assert seed.n_children_spawned == 0 and same(runs[0], runs[1]) and same(runs[0], runs[2])
    longer = sn.ensemble_average(three_normals, 18, rng=3, keep=True)
    assert np.array_equal(runs[3].samples, longer.samples[9:])
    child = seed.spawn(2)[1]
    nested = sn.ensemble_average(three_normals, 1, rng=child).mean
    assert np.array_equal(nested, three_normals(np.random.default_rng(child.spawn(1)[0])))


def test_a_generators_kind_and_pool_pass_to_its_children():
    ours, twin = (
        np.random.Generator(np.random.Philox(np.random.SeedSequence(3, pool_size=8))) for _ in "ab"
    )
    samples = sn.ensemble_average(three_normals, 1003, rng=ours, keep=True).samples
    assert np.array_equal(samples, [three_normals(child) for child in twin.spawn(1003)])
    assert ours.bit_generator.seed_seq.n_children_spawned == 1003


def test_kept_samples_turn_complex_when_a_member_does(monkeypatch):
    monkeypatch.setenv("STNOISE_WORKERS", "1")
    values = iter([1, 2j, 3])
    result = sn.ensemble_average(lambda rng: next(values), 3, rng=0, keep=True)
    assert list(result.samples) == [1, 2j, 3] and result.mean == pytest.approx((4 + 2j) / 3)


def test_the_same_bits_for_any_workers_and_executor():
    alone = sn.ensemble_average(three_normals, 777, rng=1, workers=1)
    assert same(alone, sn.ensemble_average(three_normals, 777, rng=1, workers=5))
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn")):
        with pool:
            assert same(alone, sn.ensemble_average(three_normals, 777, rng=1, executor=pool))
            assert pool.submit(abs, -1).result() == 1


def test_workers_really_run_at_once(monkeypatch):
    monkeypatch.setenv("STNOISE_WORKERS", "3")
    meeting = threading.Barrier(3, timeout=30)
    assert sn.ensemble_average(lambda rng: meeting.wait(), 3, rng=0).mean == pytest.approx(1)


def test_a_real_dask_cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    scale = 2.0

    def statistic(rng):
        return scale * sn.OU(1, std=1).stream(dt=1, rng=rng).take(2000)[-3:]

    def batched(rng, members):
        return sn.OU(1, std=1).stream(dt=1, rng=rng, members=members, normals="philox").step()

    def where(rng):
        return os.getpid()

    def set_setting(value):
        os.environ["A_SETTING"] = value

    def read_setting(rng):
        return int(os.environ["A_SETTING"]) + 0 * rng.random()

    local = sn.ensemble_average(statistic, 300, rng=2)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        with distributed.Client(cluster) as client:
            executor = client.get_executor()
            assert same(local, sn.ensemble_average(statistic, 300, rng=2, executor=executor))
            seen = set()
            for setting in range(10):  # the calls look alike to Dask, but must not share blocks
                client.run(set_setting, str(setting))
                average = sn.ensemble_average(read_setting, 64, rng=0, executor=executor)
                seen.add(average.mean - setting)
            assert seen == {0}
            with pytest.raises(RuntimeError, match=r"member 0 .*ZeroDivisionError"):
                sn.ensemble_average(lambda rng: 1 / 0, 3, rng=0, executor=executor)
            with pytest.raises(ValueError, match="get_executor"):
                sn.ensemble_average(statistic, 3, rng=0, executor=client)
        monkeypatch.setenv("STNOISE_SCHEDULER", cluster.scheduler_address)
        assert same(local, sn.ensemble_average(statistic, 300, rng=2))
        spread = sn.ensemble_average(batched, 300, rng=2, batch=16)
        assert os.getpid() not in sn.ensemble_average(where, 8, rng=0, keep=True).samples
    monkeypatch.delenv("STNOISE_SCHEDULER")
    assert same(spread, sn.ensemble_average(batched, 300, rng=2, batch=16))


def test_a_cluster_is_waited_for_and_a_module_that_it_lacks_is_named(tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "my_statistic.py").write_text("def normal(rng): return rng.standard_normal()")
    options = {"n_workers": 0, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        cluster.adapt(minimum=0, maximum=1, wait_count=1000)  # It starts a worker only for a task.
        monkeypatch.setenv("STNOISE_SCHEDULER", cluster.scheduler_address)
        assert sn.ensemble_average(three_normals, 3, rng=0).count == 3
        assert "no workers yet" in capsys.readouterr().err

        monkeypatch.syspath_prepend(tmp_path)  # only now, or the worker would inherit it
        from my_statistic import normal

        with pytest.raises(
            ImportError, match=r"cannot import the module 'my_statistic'.*PYTHONPATH"
        ):
            sn.ensemble_average(normal, 3, rng=0)


def test_an_unreachable_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("stnoise._ensemble.executors.TIMEOUT", 0.5)
    with socket.socket() as reserved:  # bound but not listening, so nobody else can be there
        reserved.bind(("127.0.0.1", 0))
        monkeypatch.setenv("STNOISE_SCHEDULER", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        with pytest.raises(ConnectionError, match=r"cannot reach a Dask scheduler at tcp://127"):
            sn.ensemble_average(three_normals, 3, rng=0)


def test_work_in_flight_is_bounded():
    class Counting(Executor):
        waiting = most = 0

        def submit(self, function, *arguments):
            class Counted(Future):
                def result(_):
                    self.waiting -= 1
                    return super().result()

            self.waiting += 1
            self.most = max(self.most, self.waiting)
            future = Counted()
            future.set_result(function(*arguments))
            return future

    sn.ensemble_average(three_normals, 640, rng=0, workers=2, executor=(pool := Counting()))
    assert 2 <= pool.most <= 5


def test_memory_does_not_grow_with_the_members():
    tracemalloc.start()
    sn.ensemble_average(lambda rng: rng.random(10_000), 1500, rng=0, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * 80_000


def test_a_member_that_raises_is_named_and_the_rest_stop():
    marked, calls = np.random.default_rng(0).spawn(38)[37].random(), []

    def statistic(rng):
        calls.append(0)
        return 1 / (rng.random() - marked)

    with pytest.raises(RuntimeError, match=r"member 37 .*ZeroDivisionError") as caught:
        sn.ensemble_average(statistic, 10**9, rng=0, workers=2)
    assert isinstance(caught.value.__cause__, ZeroDivisionError) and len(calls) < 1500


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_does_not_wait_for_the_block():
    code = """if True:
        import signal, time, stnoise as sn
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def slow(rng):
            print("member", flush=True)
            return time.sleep(0.2) or 0
        sn.ensemble_average(slow, 10**6, rng=0, workers=2)"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        for _ in range(3):
            process.stdout.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert "KeyboardInterrupt" in err and out.count("member") < 50  # a block has 250


def test_progress_goes_to_the_named_file(tmp_path, monkeypatch):
    monkeypatch.setenv("STNOISE_PROGRESS", str(tmp_path / "progress"))
    sn.ensemble_average(three_normals, 100, rng=0)
    lines = (tmp_path / "progress").read_text().splitlines()
    assert (lines[0], lines[-1]) == ("0 100", "100 100")


@pytest.mark.parametrize(
    "changes, error, message",
    [
        ({"realizations": 0}, ValueError, "realizations must be"),
        ({"workers": 0}, ValueError, "workers must be"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"statistic": 3}, ValueError, "statistic must be a function"),
        ({"statistic": lambda rng: None}, RuntimeError, "member 0 .*must return an array"),
        (
            {"statistic": lambda rng: np.ones(rng.integers(1, 3))},
            ValueError,
            r"member \d+ returned",
        ),
        ({"statistic": lambda rng: np.ones(1000), "keep": True}, MemoryError, "8 TB"),
    ],
)
def test_bad_arguments(changes, error, message):
    with pytest.raises(error, match=message):
        sn.ensemble_average(
            **{"statistic": three_normals, "realizations": 1e9, "rng": 0, **changes}
        )


def test_the_remedy_for_a_jumped_generator_repeats():
    seeds = [np.random.Generator(np.random.PCG64(0).jumped()).integers(2**63) for _ in "ab"]
    assert same(*(sn.ensemble_average(three_normals, 9, rng=seed) for seed in seeds))


def rows_of_normals(rng, members):
    return {"x": 1e6 + rng.standard_normal((members, 3)), "z": np.exp(1j * rng.random(members))}


@pytest.mark.parametrize("count, batch", [(1, 5), (10, 1), (1003, 7), (1003, 400), (5, 1e9)])
def test_batches_have_the_moments_of_their_members(count, batch):
    result = sn.ensemble_average(rows_of_normals, count, rng=5, keep=True, batch=batch)
    sizes = np.diff([*range(0, count, int(batch)), count])
    groups = list(map(rows_of_normals, np.random.default_rng(5).spawn(len(sizes)), sizes))
    for name in "xz":
        samples = np.concatenate([group[name] for group in groups])
        assert np.array_equal(result.samples[name], samples)
        assert result.mean[name] == pytest.approx(samples.mean(0), rel=1e-13)
        if count > 1:
            assert result.stderr[name] == pytest.approx(samples.std(0, ddof=1) / count**0.5)
    other = sn.ensemble_average(rows_of_normals, count, rng=5, batch=batch, workers=1)
    assert np.array_equal(other.stderr["x"], result.stderr["x"], equal_nan=True)


def test_memory_is_bounded_by_the_batch():
    tracemalloc.start()
    sn.ensemble_average(lambda rng, n: rng.random((n, 1000)), 50_000, rng=0, batch=50, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 8 * 50 * 8000  # eight copies of a batch for each worker


@pytest.mark.parametrize(
    "statistic, batch, error, message",
    [
        (
            lambda rng, n: {"u": np.ones((4, n))},
            5,
            ValueError,
            r"5 members.*'u' has the shape \(4, 5",
        ),
        (lambda rng, n: 1.0, 5, ValueError, "Do not average"),
        (lambda rng, n: np.ones((5, n)), 5, ValueError, "first axis"),
        (lambda rng: 1.0, 5, RuntimeError, r"members 0 to 4 .*statistic\(rng, members\)"),
        (lambda rng, n: 1.0, 0, ValueError, "batch must be"),
    ],
)
def test_bad_batches(statistic, batch, error, message):
    with pytest.raises(error, match=message):
        sn.ensemble_average(statistic, 12, rng=0, batch=batch)


def frame(std, rng, members=None):
    return sn.OU(1, std=std).stream(dt=1, rng=rng, members=members).step()


@pytest.mark.parametrize("batch", [None, 7])
def test_a_fixed_seed_is_named_as_the_cause(batch):
    with pytest.warns(UserWarning, match="ignores its rng.*fixed seed"):
        sn.ensemble_average(lambda rng, *members: frame(1, 0, *members), 30, rng=0, batch=batch)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "statistic",
    [
        lambda rng: frame(0, rng),
        lambda rng: frame(0, rng.spawn(1)[0]),
        lambda rng: rng.random() > 1,
    ],
)
def test_a_control_or_a_rare_event_has_no_error_and_no_warning(statistic):
    assert sn.ensemble_average(statistic, 30, rng=0).stderr == 0
