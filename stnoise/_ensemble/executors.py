"""Where the members of an ensemble run: threads, a user's executor, or Dask."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from stnoise import _environment
from stnoise._machine import cores

TIMEOUT = 4  # seconds to wait for a Dask scheduler; its first worker gets twice as long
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


def connect(address: str) -> Any:
    """A Dask client for the caller to close, or an error that says what to do."""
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
        client.wait_for_workers(1, timeout=TIMEOUT * 2)
    except TimeoutError as error:
        client.close()
        raise ConnectionError(
            f"the Dask scheduler at {address} has no workers. Start some with "
            f"`dask worker {address}`."
        ) from error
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
            yield client.get_executor(pure=False), width, None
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
