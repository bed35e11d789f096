"""Refusing work that cannot fit in this machine's memory."""

import contextlib
import functools
from decimal import Decimal
from pathlib import Path


@functools.cache
def _memory() -> int:
    """Bytes of memory in this machine, or in this container if that is less."""
    import psutil

    total = psutil.virtual_memory().total
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            total = min(total, int(Path("/sys/fs/cgroup", limit).read_text()))
    return total


def _size(count: int) -> str:
    for power, unit in enumerate(("bytes", "kB", "MB", "GB", "TB", "PB")):
        if count < 999.5 * 1000**power:
            return f"{count / 1000**power:.3g} {unit}"
    return f"{Decimal(count):.3g} bytes"


def fits_in_memory(doubles: int, what: str, remedy: str) -> None:
    if doubles > 2**20 and 8 * doubles > _memory():
        raise MemoryError(
            f"{what} needs {_size(8 * doubles)}, but this machine has {_size(_memory())} "
            f"of memory. {remedy}"
        )
