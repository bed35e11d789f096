"""The mean of a statistic over an ensemble."""

import math
import threading
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stnoise import _environment
from stnoise._checks import whole
from stnoise._ensemble.executors import pool_for, result_of
from stnoise._ensemble.moments import Moments, as_returned, numbers, summed
from stnoise._ensemble.seeds import Family, family_of
from stnoise._machine import fits_in_memory
from stnoise._progress import progress

Statistic = Callable[..., Any]


@dataclass(frozen=True)
class Average:
    """The result of `ensemble_average`: arrays or dicts of arrays, as the statistic returned.

    ``mean`` is the mean over ``count`` members, and ``stderr`` its standard error (NaN for a
    single member). ``samples`` is every member's value, member first, if ``keep`` was true.
    """

    mean: Any
    stderr: Any
    count: int
    samples: Any = None


class _Job(NamedTuple):
    statistic: Statistic
    family: Family
    batch: int | None
    keep: bool
    stop: threading.Event | None
    call: str  # differs in each call, or Dask would reuse the block of one that looked alike


def _run_block(job: _Job, members: range) -> Moments:
    moments, size = Moments(), job.batch or 1
    for first in members[::size]:
        if job.stop is not None and job.stop.is_set():
            break
        count, rng = min(size, members.stop - first), job.family.generator(first // size)
        try:
            value = job.statistic(rng, count) if job.batch else job.statistic(rng)
            items = value.items() if isinstance(value, Mapping) else [(None, value)]
            named = {key: numbers(x) for key, x in items}
        except Exception as error:
            who = f"members {first} to {first + count - 1}" if job.batch else f"member {first}"
            hint = " (With batch=, it is called as statistic(rng, members).)"
            hint = hint if job.batch and isinstance(error, TypeError) else ""
            raise RuntimeError(
                f"{who} of the ensemble raised {type(error).__name__}: {error}{hint}"
            ) from error
        for key, x in named.items() if job.batch else ():
            if x.shape[:1] != (count,):
                raise ValueError(
                    f"with batch=, the statistic must return one value for each of its {count} "
                    f"members, on the first axis, but {'it' if key is None else repr(key)} has the "
                    f"shape {x.shape}. Do not average over them; and take(n) puts time first."
                )
        moments.add(first, count, *(summed(named) if job.batch else (named, {})))
        if job.keep:
            moments.samples.append((slice(first, first + count), named))
    return moments


def ensemble_average(
    statistic: Statistic,
    realizations: int,
    *,
    rng: Any,
    workers: int | None = None,
    executor: Executor | None = None,
    keep: bool = False,
    batch: int | None = None,
) -> Average:
    """Average ``statistic(rng)`` over independent members, with standard errors.

    Only running moments are kept, so memory does not grow with the number of members. A run of
    more than two seconds shows a progress bar in a terminal or in Jupyter.

    Parameters
    ----------
    statistic
        Takes a member's ``Generator`` and returns a number, an array or a dict of arrays.
    realizations
        The number of members.
    rng
        A seed; member k gets its child k. An integer or ``SeedSequence`` is not changed. A
        ``Generator`` spawns new children of its seed on each call, whatever its state. So one that
        was jumped or restored is not repeatable: pass ``rng.integers(2**63)`` instead.
    workers
        The number of threads; by default ``STNOISE_WORKERS``, or all cores. With 1, no thread
        is started. With an executor, it
        says how many of its workers to keep busy (by default at least eight).
    executor
        Any ``concurrent.futures`` executor, such as Dask's ``client.get_executor()``. It is left
        running. By default, the Dask scheduler at ``STNOISE_SCHEDULER`` is used if that is set.
    keep
        Also return each member's value.
    batch
        Call ``statistic(rng, members)`` for groups of at most this many members. It returns
        arrays with the members first, and group g gets child g of the seed.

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
    workers = _environment.workers() if workers is None else whole("workers", workers, 1)
    group = 1 if batch is None else whole("batch", batch, 1)
    groups = -(-realizations // group)
    family = family_of(rng, groups)
    # The blocks fix the order of the sums, so their size must not depend on the workers.
    size = group * min(max(1, 250 // group), math.ceil(groups / 64))
    total, kept = Moments(), {}
    pending: deque[Future[Moments]] = deque()

    def merge_oldest() -> None:
        block, first = result_of(pending[0]), total.count
        pending.popleft()
        total.add(first, block.count, block.mean, block.squares)
        if keep and not first:
            doubles = realizations * sum(x.nbytes // 8 for x in block.mean.values())
            fits_in_memory(doubles, f"Keeping {realizations} samples", "Use keep=False.")
            kept.update(
                {k: np.empty((realizations, *x.shape), x.dtype) for k, x in block.mean.items()}
            )
        for members, named in block.samples:
            for key, x in named.items():
                kept[key] = kept[key].astype(np.result_type(kept[key], x), copy=False)
                kept[key][members] = x
        report(total.count)

    with pool_for(executor, workers) as (pool, width, stop), progress(realizations) as report:
        job = _Job(statistic, family, batch and group, keep, stop, uuid.uuid4().hex)
        try:
            for first in range(0, realizations, size):
                members = range(first, min(first + size, realizations))
                pending.append(pool.submit(_run_block, job, members))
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
        as_returned({key: x[()] for key, x in total.mean.items()}),
        as_returned({key: np.sqrt(x / pairs) for key, x in total.squares.items()}),
        realizations,
        as_returned(kept) if keep else None,
    )
