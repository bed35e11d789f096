"""Share the work on one large frame among threads.

A frame is cut into pieces by its shape alone, and no piece depends on another. So the numbers are
the same for any count of threads.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from stnoise import _environment
from stnoise._checks import Array
from stnoise._machine import cores

T = TypeVar("T")

LARGE = 2**20  # numbers in a frame, from which threads gain more than it costs to start them
PIECE = 2**16  # numbers that are worked on at a time, which stay in a core's second cache

_is_alone = ContextVar("is_alone", default=False)


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """Within the block this thread starts no others, since the other cores have work already."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


def cut(length: int, numbers_each: int = 1) -> list[slice]:
    """Pieces of an axis of this length, each of whose entries holds so many numbers."""
    step = max(PIECE // numbers_each, 1)
    return [slice(start, start + step) for start in range(0, length, step)]


def parts_of_rows(members: int, width: int) -> list[tuple[slice, slice]]:
    """Pieces of an array with the axes (member, column), each within one member's row."""
    return [(slice(member, member + 1), part) for member in range(members) for part in cut(width)]


def for_each(work: Callable[[T], None], pieces: Sequence[T]) -> None:
    """Do the work on each piece. Even after Ctrl-C, it returns only once no thread is working."""
    threads = 1 if _is_alone.get() else min(_environment.workers() or cores(), len(pieces))
    waiting = list(reversed(pieces))

    def work_until_done() -> None:
        while True:
            try:
                piece = waiting.pop()
            except IndexError:
                return
            work(piece)

    # A pool for each call costs little, and leaves no thread behind that a fork could lose.
    with ThreadPoolExecutor(threads, thread_name_prefix="stnoise") as pool:
        helpers = [pool.submit(work_until_done) for _ in range(threads - 1)]
        work_until_done()
    for helper in helpers:
        helper.result()


def copy_in_parts(target: Array, source: Array) -> None:
    """Copy an array with the axes (member, column)."""
    for_each(lambda part: np.copyto(target[part], source[part]), parts_of_rows(*target.shape))
