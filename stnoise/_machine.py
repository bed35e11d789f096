"""The memory and the cores that this process may use."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

_ROOT = Path("/")


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group of Linux around this process.

    A container sets them at the top, and SLURM or systemd further down.
    """
    top, groups = _ROOT / "sys/fs/cgroup", [Path()]
    with contextlib.suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                path = Path(group.lstrip("/"))
                groups += [path, *path.parents]
    for folder in (base / group for group in groups for base in (top, top / controller)):
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            yield [int(word) for name in names for word in (folder / name).read_text().split()]


@functools.cache
def _memory() -> int:
    import psutil

    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([psutil.virtual_memory().total, *(limit[0] for limit in limits if limit)])


@functools.cache
def _quota() -> float:
    quotas = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([math.inf, *(q[0] / q[1] for q in quotas if len(q) == 2 and min(q) > 0)])


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(count or 1, _quota()))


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
