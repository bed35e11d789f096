"""Where the members of an ensemble run: threads, a user's executor, or Dask."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from stnoise import _environment
from stnoise._machine import cores

TIMEOUT = 4  # seconds


class _Here(Executor):
    """Starts no thread: some systems allow none, and debuggers and profilers follow just one."""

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
    """An executor, how many blocks it runs at once, and a flag that stops threads early."""
    if executor is not None:
        if not hasattr(executor, "submit") or hasattr(executor, "get_executor"):
            raise ValueError(
                "executor must be a concurrent.futures executor; for Dask, client.get_executor()"
            )
        threads = isinstance(executor, ThreadPoolExecutor)
        yield executor, workers or max(8, cores()), threading.Event() if threads else None
    elif address := _environment.scheduler():
        with connect(address) as client:
            width = workers or max(8, sum(client.nthreads().values()))
            yield client.get_executor(pure=False), width, None
    elif (width := workers or cores()) == 1:
        yield _Here(), 0, None
    else:
        pool = ThreadPoolExecutor(width, "stnoise")
        try:
            yield pool, width, threading.Event()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def result_of(future: Future[Any]) -> Any:
    """Wait in short spells, since on some systems Ctrl-C does not break into a long one."""
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    while not done.wait(0.2):
        pass
    return future.result()
