"""The mean of a statistic over an ensemble.

A *group* is the members of one call of the statistic: a single member, unless ``batch`` is given.
A *block* is a run of groups that goes to a worker as one task and comes back as its `Moments`.
The blocks are merged in order, so the result does not depend on which of them finishes first.
"""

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
from stnoise._checks import Array, warn_user, whole
from stnoise._ensemble.executors import pool_for, result_of
from stnoise._ensemble.moments import Moments, as_returned, numbers, summed
from stnoise._ensemble.seeds import Seeds, family_of
from stnoise._machine import fits_in_memory
from stnoise._progress import progress
from stnoise._threads import alone

Statistic = Callable[..., Any]

# These two fix the blocks, and so the order of the sums: changing one changes the last bits.
_BLOCK_MEMBERS = 250  # the most members in a block, unless a single group is larger
_TARGET_BLOCKS = 64  # a small ensemble is cut into at most this many, for the workers to share
_WATCHED_GROUPS = 10  # the first so many are checked for using their generators


@dataclass(frozen=True)
class Average:
    """The result of `ensemble_average`.

    ``mean``, ``stderr`` and ``samples`` are dicts of arrays if the statistic returned a dict.

    Attributes
    ----------
    mean : float, ndarray or dict
        The mean over the members, with the shape of one member's value.
    stderr : float, ndarray or dict
        The standard error of that mean, with the same shape. It is NaN for a single member.
    count : int
        The number of members.
    samples : ndarray, dict or None
        Every member's value, with the members on the first axis. It is None unless ``keep`` was
        true.
    """

    mean: Any
    stderr: Any
    count: int
    samples: Any = None


class _Job(NamedTuple):
    """What a worker needs in order to run any block of one ensemble."""

    statistic: Statistic
    family: Seeds
    batch: int | None
    keep: bool
    stop: threading.Event | None  # set when the run ends; None unless the workers are threads
    call: str  # differs in each call, or Dask would reuse the block of one that looked alike


def _run_block(job: _Job, members: range) -> Moments:
    """The moments of one block of members. This is what runs on a worker."""
    moments = Moments()
    group_size = job.batch or 1
    for first in members[::group_size]:
        if job.stop is not None and job.stop.is_set():
            break
        count = min(group_size, members.stop - first)
        group = first // group_size
        rng = job.family.generator(group)
        with alone():
            named = _call_statistic(job, rng, first, count)
        if job.batch:
            _check_members_first(named, count)
            mean, squares = summed(named)
        else:
            mean, squares = named, {}  # a single member is its own mean, with no spread
        moments.add(first, count, mean, squares)
        if group < _WATCHED_GROUPS and count == group_size and job.family.is_unused(rng, group):
            moments.without_rng.append(mean)
        if job.keep:
            moments.samples.append((slice(first, first + count), named))
    return moments


def _call_statistic(
    job: _Job, rng: np.random.Generator, first: int, count: int
) -> dict[Any, Array]:
    """The statistic of one group, as arrays by name. An error says which members raised it."""
    try:
        value = job.statistic(rng, count) if job.batch else job.statistic(rng)
        items = value.items() if isinstance(value, Mapping) else [(None, value)]
        return {key: numbers(item) for key, item in items}
    except Exception as error:
        who = f"members {first} to {first + count - 1}" if job.batch else f"member {first}"
        message = f"{who} of the ensemble raised {type(error).__name__}: {error}"
        if job.batch and isinstance(error, TypeError):  # perhaps it takes only one argument
            message += " (With batch=, it is called as statistic(rng, members).)"
        raise RuntimeError(message) from error


def _check_members_first(named: dict[Any, Array], count: int) -> None:
    for key, values in named.items():
        if values.shape[:1] != (count,):
            which = "it" if key is None else repr(key)
            raise ValueError(
                f"with batch=, the statistic must return one value for each of its {count} "
                f"members, on the first axis, but {which} has the shape {values.shape}. "
                "Do not average over them; and take(n) puts time first."
            )


def _block_size(groups: int, group_size: int) -> int:
    """The members in a block. This fixes the order of the sums, so it ignores the workers."""
    most_groups = max(1, _BLOCK_MEMBERS // group_size)
    even_share = math.ceil(groups / _TARGET_BLOCKS)
    return group_size * min(most_groups, even_share)


def _empty_samples(mean: dict[Any, Array], realizations: int) -> dict[Any, Array]:
    """Room for every member's value, with the names, shapes and types of ``mean``."""
    doubles = realizations * sum(array.nbytes // 8 for array in mean.values())
    fits_in_memory(doubles, f"Keeping {realizations} samples", "Use keep=False.")
    return {key: np.empty((realizations, *array.shape), array.dtype) for key, array in mean.items()}


def _store_samples(kept: dict[Any, Array], block: Moments) -> None:
    for members, named in block.samples:
        for key, values in named.items():
            # A member may be complex where the earlier ones were real.
            kept[key] = kept[key].astype(np.result_type(kept[key], values), copy=False)
            kept[key][members] = values


def _warn_of_a_fixed_seed(without_rng: list[dict[Any, Array]], watched: int) -> None:
    """This is no error, because a control that involves no chance at all looks just the same."""
    if watched < 2 or len(without_rng) < watched:
        return
    first, *others = without_rng
    if all(np.array_equal(other[key], first[key]) for other in others for key in first):
        warn_user(
            "the statistic ignores its rng, and returns the same in every call. If it uses a fixed "
            "seed, the ensemble repeats one run, and its standard error is false. Pass on the "
            "statistic's own argument, as in model.stream(..., rng=rng)."
        )


def _as_average(total: Moments, samples: dict[Any, Array] | None, realizations: int) -> Average:
    # The variance of a mean of n members is their summed squared deviations over n (n - 1).
    divisor = realizations * (realizations - 1) if realizations > 1 else math.nan
    # Indexing with () turns an array without axes into a number, and leaves others as they are.
    mean = {key: array[()] for key, array in total.mean.items()}
    stderr = {key: np.sqrt(squares / divisor) for key, squares in total.squares.items()}
    return Average(
        mean=as_returned(mean),
        stderr=as_returned(stderr),
        count=realizations,
        samples=None if samples is None else as_returned(samples),
    )


def ensemble_average(
    statistic: "Statistic",
    realizations: int,
    *,
    rng: Any,
    workers: int | None = None,
    executor: "Executor | None" = None,
    keep: bool = False,
    batch: int | None = None,
) -> Average:
    """Average a statistic over the independent members of an ensemble, with standard errors.

    Parameters
    ----------
    statistic
        A function ``statistic(rng)`` that simulates one member. It takes that member's
        ``Generator``, and returns a number, an array or a dict of arrays.
    realizations
        The number of members.
    rng
        A seed; member k gets its child k. An integer or ``SeedSequence`` is not changed. A
        ``Generator`` spawns new children of its seed on each call, whatever its state. So one that
        was jumped or restored is not repeatable: pass ``rng.integers(2**63)`` instead.
    workers
        The number of threads; by default ``STNOISE_WORKERS``, or all cores. With 1, no thread
        is started. With an executor, it says how many of its workers to keep busy (by default at
        least eight).
    executor
        Any ``concurrent.futures`` executor, such as Dask's ``client.get_executor()``. It is left
        running. By default, the Dask scheduler at ``STNOISE_SCHEDULER`` is used if that is set.
    keep
        If True, also return each member's value. Otherwise memory does not grow with their number.
    batch
        Call ``statistic(rng, members)`` for groups of at most this many members. It must then
        return arrays with the members first, and group g gets child g of the seed.

    Returns
    -------
    Average
        The mean and its standard error, which do not depend on the workers or the executor.

    Warns
    -----
    UserWarning
        If the statistic ignores its generator and always returns the same, as with a fixed seed.

    Examples
    --------
    >>> def squares(rng, members):
    ...     return sn.OU(tau=1, std=2).stream(dt=1, rng=rng, members=members).step() ** 2
    >>> variance = sn.ensemble_average(squares, 100_000, rng=0, batch=10_000)
    >>> print(f"{variance.mean:.1f} ± {variance.stderr:.2f}")
    4.0 ± 0.02
    """
    if not callable(statistic):
        raise ValueError(f"statistic must be a function of a Generator, not {statistic!r}")
    realizations = whole("realizations", realizations, 1)
    workers = _environment.workers() if workers is None else whole("workers", workers, 1)
    batch = None if batch is None else whole("batch", batch, 1)
    group_size = batch or 1
    groups = (realizations + group_size - 1) // group_size  # the last one may be short
    family = family_of(rng, groups)
    block_size = _block_size(groups, group_size)

    total = Moments()
    kept: dict[Any, Array] = {}
    without_rng: list[dict[Any, Array]] = []
    pending: deque[Future[Moments]] = deque()

    def merge_oldest() -> None:
        # The block stays in the queue during the wait, so that an interrupt cancels it too.
        block = result_of(pending[0])
        pending.popleft()
        first = total.count
        total.add(first, block.count, block.mean, block.squares)
        without_rng.extend(block.without_rng)
        if keep:
            if first == 0:  # the shapes are unknown until the first block is back
                kept.update(_empty_samples(block.mean, realizations))
            _store_samples(kept, block)
        report(total.count)

    with pool_for(executor, workers) as (pool, width, stop), progress(realizations) as report:
        job = _Job(statistic, family, batch, keep, stop, call=uuid.uuid4().hex)
        try:
            for first in range(0, realizations, block_size):
                members = range(first, min(first + block_size, realizations))
                pending.append(pool.submit(_run_block, job, members))
                # Two blocks for each worker keep it busy, and bound the results held in memory.
                if len(pending) > 2 * width:
                    merge_oldest()
            while pending:
                merge_oldest()
        finally:
            # After an error or an interrupt, stop the running blocks and drop the waiting ones.
            if stop is not None:
                stop.set()
            for future in pending:
                future.cancel()
    _warn_of_a_fixed_seed(without_rng, watched=min(realizations // group_size, _WATCHED_GROUPS))
    return _as_average(total, kept if keep else None, realizations)
