"""Where the members of an ensemble run: threads, a user's executor, or Dask."""

import contextlib
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from stnoise import _environment
from stnoise._machine import cores

TIMEOUT = 4  # seconds to wait for a Dask scheduler
_LEAST_WIDTH = 8  # by default, an executor or a cluster is given work for at least so many workers
_POLL_SECONDS = 0.2  # the longest that a wait for a result can delay Ctrl-C


class _Here(Executor):
    """An executor that runs each task at once, in the calling thread.

    Some systems allow no further thread, and debuggers and profilers follow just one.
    """

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **options))
        return future


class _OnCluster(Executor):
    """An executor that sends each task to a Dask cluster, packed so that only a worker opens it.

    The scheduler would otherwise open it too, and on failing would not say what it lacks.
    """

    def __init__(self, client: Any) -> None:
        self._executor = client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        import cloudpickle  # which comes with Dask

        return self._executor.submit(_run_packed, cloudpickle.dumps((function, arguments, options)))


def _run_packed(task: bytes) -> Any:
    try:
        function, arguments, options = pickle.loads(task)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"the cluster's workers cannot import the module {error.name!r}, which the statistic "
            "needs. Install it there, or add its folder to their PYTHONPATH."
        ) from None
    return function(*arguments, **options)


def connect(address: str) -> Any:
    """A Dask client for the caller to close, once its cluster has a worker."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "a scheduler needs Dask, which is stnoise's `dask` extra: run `pip install distributed`"
        ) from error
    try:
        client = Client(address, timeout=TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    try:
        if not client.nthreads():
            print(
                f"stnoise: the scheduler at {address} has no workers yet. Waiting for the first, "
                f"which `dask worker {address}` starts.",
                file=sys.stderr,
                flush=True,
            )
            # Wait with a task, since an adaptive cluster asks its queue for workers only then.
            result_of(client.get_executor(pure=False).submit(int))
    except BaseException:
        client.close()
        raise
    return client


@contextlib.contextmanager
def pool_for(
    executor: Executor | None, workers: int | None
) -> Iterator[tuple[Executor, int, threading.Event | None]]:
    """Yield an executor, its width, and a flag that stops its tasks early.

    The width is the number of blocks that it runs beside the calling thread. The flag is None
    unless the workers are threads, since it cannot be sent to another process.
    """
    address = _environment.scheduler()
    if executor is not None:
        # Dask's client has a submit method too, but it is no concurrent.futures executor.
        if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
            raise ValueError(
                "executor must be a concurrent.futures executor; for Dask, client.get_executor()"
            )
        width = workers or max(_LEAST_WIDTH, cores())
        stop = threading.Event() if isinstance(executor, ThreadPoolExecutor) else None
        yield executor, width, stop
    elif address:
        with connect(address) as client:
            width = workers or max(_LEAST_WIDTH, sum(client.nthreads().values()))
            yield _OnCluster(client), width, None
    else:
        width = workers or cores()
        if width == 1:
            yield _Here(), 0, None
            return
        pool = ThreadPoolExecutor(width, thread_name_prefix="stnoise")
        try:
            yield pool, width, threading.Event()
        finally:
            # An error or Ctrl-C must not wait for the members that are still running.
            pool.shutdown(wait=False, cancel_futures=True)


def result_of(future: Future[Any]) -> Any:
    """The future's result. It waits in short spells: on some systems Ctrl-C ends no long wait."""
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    while not done.wait(_POLL_SECONDS):
        pass
    return future.result()
