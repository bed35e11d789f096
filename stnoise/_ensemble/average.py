"""Averages over independent realizations, spread over threads or machines."""

import contextlib
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stnoise._checks import Array, fits_in_memory, whole
from stnoise._ensemble import executors as _cluster
from stnoise._ensemble.progress import progress

Statistic = Callable[[np.random.Generator], Any]


@dataclass(frozen=True)
class Average:
    """The result of `ensemble_average`: arrays or dicts of arrays, as the statistic returned."""

    #: The mean over the members.
    mean: Any
    #: The standard error of that mean; NaN for a single member.
    stderr: Any
    #: The number of members.
    count: int
    #: Every member's value, member first, if ``keep`` was true; otherwise None.
    samples: Any = None


class Family(NamedTuple):
    """Member k's generator is child ``first + k`` of ``seed``."""

    seed: np.random.SeedSequence
    first: int = 0
    bits: Any = np.random.PCG64

    def generator(self, member: int) -> np.random.Generator:
        key = (*self.seed.spawn_key, self.first + member)
        child = np.random.SeedSequence(
            self.seed.entropy, spawn_key=key, pool_size=self.seed.pool_size
        )
        return np.random.Generator(self.bits(child))


class Moments:
    """A count, means and summed squared deviations, by name. A lone array has the name None."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: dict[Any, Array] = {}
        self.squares: dict[Any, Array] = {}
        self.samples: list[dict[Any, Array]] = []

    def add(self, member: int, count: int, mean: dict[Any, Array], squares: dict[Any, Any]) -> None:
        """Merge in a group of members (Chan, Golub and LeVeque), which starts at ``member``."""
        if not self.count:
            self.mean = dict(mean)
            self.squares = {key: np.zeros(x.shape) for key, x in mean.items()}
        if _shapes(mean) != _shapes(self.mean):
            raise ValueError(
                f"member {member} returned the shape {_shapes(mean)}, but earlier ones "
                f"{_shapes(self.mean)}; the statistic must always return the same names and shapes"
            )
        share = count / (self.count + count)
        for key, old in self.mean.items():
            shift = mean[key] - old
            self.mean[key] = old + share * shift
            self.squares[key] += squares.get(key, 0.0) + self.count * share * np.abs(shift) ** 2
        self.count += count


def _as_returned(named: dict[Any, Any]) -> Any:
    return named[None] if list(named) == [None] else named


def _shapes(named: dict[Any, Array]) -> Any:
    return _as_returned({key: x.shape for key, x in named.items()})


def _numbers(value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"the statistic must return an array or a dict of arrays, not {value!r}")
    return array.astype(complex if array.dtype.kind == "c" else float)


def _run_block(
    statistic: Statistic, family: Family, members: range, keep: bool, stop: threading.Event | None
) -> Moments:
    moments = Moments()
    for member in members:
        if stop is not None and stop.is_set():
            break
        try:
            value = statistic(family.generator(member))
            items = value.items() if isinstance(value, Mapping) else [(None, value)]
            named = {key: _numbers(x) for key, x in items}
        except Exception as error:
            raise RuntimeError(
                f"member {member} of the ensemble raised {type(error).__name__}: {error}"
            ) from error
        moments.add(member, 1, named, {})
        if keep:
            moments.samples.append(named)
    return moments


def ensemble_average(
    statistic: Statistic,
    realizations: int,
    *,
    rng: Any,
    workers: int | None = None,
    executor: Executor | None = None,
    keep: bool = False,
) -> Average:
    """Average ``statistic(rng)`` over independent members, with standard errors.

    Only running moments are kept, so memory does not grow with the number of members. One seed
    gives the same bits for any ``workers`` and any ``executor``. A run of more than two seconds
    shows a progress bar in a terminal or in Jupyter.

    Parameters
    ----------
    statistic
        Takes a member's ``Generator`` and returns a number, an array or a dict of arrays.
    realizations
        The number of members.
    rng
        A seed; member k gets its child k. An integer or ``SeedSequence`` is not changed. A
        ``Generator`` spawns new children on each call.
    workers
        The number of threads; by default ``STNOISE_WORKERS``, or all cores. With an executor, it
        says how many of its workers to keep busy (by default at least eight).
    executor
        Any ``concurrent.futures`` executor, such as Dask's ``client.get_executor()``. It is left
        running. By default, the Dask scheduler at ``STNOISE_SCHEDULER`` is used if that is set.
    keep
        Also return each member's value.

    Examples
    --------
    >>> import stnoise as sn
    >>> def square(rng):
    ...     return sn.OU(tau=1, std=2).stream(dt=1, rng=rng).step() ** 2
    >>> variance = ensemble_average(square, 1000, rng=0)
    >>> bool(abs(variance.mean - 4) < 3 * variance.stderr)
    True
    """
    if not callable(statistic):
        raise ValueError(f"statistic must be a function of a Generator, not {statistic!r}")
    realizations = whole("realizations", realizations, 1)
    workers = _workers(workers)
    family = _family(rng, realizations)
    # The blocks fix the order of the sums, so their size must not depend on the workers.
    size = min(250, math.ceil(realizations / 64))
    total, kept = Moments(), {}
    pending: deque[Future[Moments]] = deque()

    def merge_oldest() -> None:
        block, first = _wait(pending[0]), total.count
        pending.popleft()
        total.add(first, block.count, block.mean, block.squares)
        if keep and not first:
            doubles = realizations * sum(x.nbytes // 8 for x in block.mean.values())
            fits_in_memory(doubles, f"Keeping {realizations} samples", "Use keep=False.")
            kept.update(
                {k: np.empty((realizations, *x.shape), x.dtype) for k, x in block.mean.items()}
            )
        for member, named in enumerate(block.samples, first):
            for key, x in named.items():
                kept[key] = kept[key].astype(np.result_type(kept[key], x), copy=False)
                kept[key][member] = x
        report(total.count)

    with _pool(executor, workers) as (pool, width, stop), progress(realizations) as report:
        try:
            for first in range(0, realizations, size):
                members = range(first, min(first + size, realizations))
                pending.append(pool.submit(_run_block, statistic, family, members, keep, stop))
                if len(pending) > 2 * width:
                    merge_oldest()
            while pending:
                merge_oldest()
        finally:
            if stop is not None:
                stop.set()
            for future in pending:
                future.cancel()
    pairs = realizations * (realizations - 1) or math.nan
    return Average(
        _as_returned({key: x[()] for key, x in total.mean.items()}),
        _as_returned({key: np.sqrt(x / pairs) for key, x in total.squares.items()}),
        realizations,
        _as_returned(kept) if keep else None,
    )


def _wait(future: Future[Moments]) -> Moments:
    """Wait in short spells, since on some systems Ctrl-C does not break into a long one."""
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    while not done.wait(0.2):
        pass
    return future.result()


def _workers(workers: int | None) -> int | None:
    if workers is not None:
        return whole("workers", workers, 1)
    text = os.environ.get("STNOISE_WORKERS", "").strip()
    return whole("STNOISE_WORKERS", int(text) if text.isdecimal() else text, 1) if text else None


def _family(rng: Any, realizations: int) -> Family:
    if isinstance(rng, np.random.SeedSequence):
        return Family(rng)
    try:
        if not isinstance(rng, np.random.Generator | np.random.BitGenerator):
            return Family(np.random.SeedSequence(rng))
        bits = np.random.default_rng(rng).bit_generator
        seed: Any = bits.seed_seq
        family = Family(seed, seed.n_children_spawned, type(bits))
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be an integer >= 0, a SeedSequence or a spawnable Generator, not {rng!r}"
        ) from error
    for first in range(0, realizations, 1000):  # mark these children as used
        seed.spawn(min(1000, realizations - first))
    return family


@contextlib.contextmanager
def _pool(
    executor: Executor | None, workers: int | None
) -> Iterator[tuple[Executor, int, threading.Event | None]]:
    """An executor, how many blocks it runs at once, and a flag that stops threads early."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if executor is not None:
        if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
            raise ValueError(
                "executor must be a concurrent.futures executor; for Dask, client.get_executor()"
            )
        threads = isinstance(executor, ThreadPoolExecutor)
        yield executor, workers or max(8, cores or 1), threading.Event() if threads else None
    elif address := os.environ.get("STNOISE_SCHEDULER"):
        with _cluster.connect(address) as client:
            width = workers or max(8, sum(client.nthreads().values()))
            yield client.get_executor(pure=False), width, None
    else:
        width = workers or cores or 1
        pool = ThreadPoolExecutor(width, "stnoise")
        try:
            yield pool, width, threading.Event()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
