"""The mean of a statistic over an ensemble."""

import math
import threading
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from stnoise import _environment
from stnoise._checks import whole
from stnoise._ensemble.executors import pool_for, result_of
from stnoise._ensemble.moments import Moments, as_returned, numbers
from stnoise._ensemble.progress import progress
from stnoise._ensemble.seeds import Family, family_of
from stnoise._machine import fits_in_memory

Statistic = Callable[[np.random.Generator], Any]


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


def _run_block(
    statistic: Statistic,
    family: Family,
    members: range,
    keep: bool,
    stop: threading.Event | None,
    call: str,
) -> Moments:
    """``call`` differs in each call, or Dask would reuse the block of one that looked alike."""
    moments = Moments()
    for member in members:
        if stop is not None and stop.is_set():
            break
        try:
            value = statistic(family.generator(member))
            items = value.items() if isinstance(value, Mapping) else [(None, value)]
            named = {key: numbers(x) for key, x in items}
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
    family = family_of(rng, realizations)
    # The blocks fix the order of the sums, so their size must not depend on the workers.
    size = min(250, math.ceil(realizations / 64))
    total, kept, call = Moments(), {}, uuid.uuid4().hex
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
        for member, named in enumerate(block.samples, first):
            for key, x in named.items():
                kept[key] = kept[key].astype(np.result_type(kept[key], x), copy=False)
                kept[key][member] = x
        report(total.count)

    with pool_for(executor, workers) as (pool, width, stop), progress(realizations) as report:
        try:
            for first in range(0, realizations, size):
                members = range(first, min(first + size, realizations))
                pending.append(
                    pool.submit(_run_block, statistic, family, members, keep, stop, call)
                )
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
