"""The memory and the cores that this process may use."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

_ROOT = Path("/")  # the tests point it at a made-up file system
_BYTES_PER_DOUBLE = 8
_ALWAYS_FITS = 2**20  # doubles, or 8 MiB: for so few, the limits are not even looked up


def _control_groups(controller: str) -> list[Path]:
    """The Linux control groups around this process, as paths below the top one, which is first.

    A limit may be on any of them: a container sets it at the top, SLURM or systemd further down.
    """
    groups = [Path()]
    with contextlib.suppress(OSError, ValueError):  # other systems have no such file
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            # Version 1 has lines like "3:cpu,cpuacct:/user". Version 2 names no controllers.
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                path = Path(group.lstrip("/"))
                groups += [path, *path.parents]
    return groups


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """Yield the numbers in the named files, as one list for each control group that has them."""
    top = _ROOT / "sys/fs/cgroup"
    for group in _control_groups(controller):
        # Version 2 has one tree of groups, and version 1 a tree for each controller.
        for folder in (top / group, top / controller / group):
            try:
                text = " ".join((folder / name).read_text() for name in names)
                numbers = [int(word) for word in text.split()]
            except (OSError, ValueError):  # no such file, or "max", which means no limit
                continue
            yield numbers


@functools.cache
def _memory() -> int:
    """The machine's memory in bytes, or the tightest limit of a control group if that is less."""
    import psutil

    version_2 = _limits("memory", "memory.max")
    version_1 = _limits("memory", "memory.limit_in_bytes")
    limits = [numbers[0] for numbers in (*version_2, *version_1) if numbers]
    return min([psutil.virtual_memory().total, *limits])


@functools.cache
def _quota() -> float:
    """The tightest CPU quota of a control group, in cores. It is infinite if there is none."""
    version_2 = _limits("cpu", "cpu.max")
    version_1 = _limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    tightest = math.inf
    for numbers in (*version_2, *version_1):
        if len(numbers) == 2 and min(numbers) > 0:  # version 1 writes -1 for no quota
            cpu_time, period = numbers
            tightest = min(tightest, cpu_time / period)
    return tightest


def cores() -> int:
    """The number of cores that this process may use, with a fractional quota rounded up."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(count or 1, _quota()))


def _size(count: int) -> str:
    """A number of bytes as text with three digits, such as "1.25 GB"."""
    for power, unit in enumerate(("bytes", "kB", "MB", "GB", "TB", "PB")):
        if count < 999.5 * 1000**power:  # from 999.5 on, three digits would round to 1e+03
            return f"{count / 1000**power:.3g} {unit}"
    return f"{Decimal(count):.3g} bytes"  # an absurd request may be too large for a float


def fits_in_memory(doubles: int, what: str, remedy: str) -> None:
    """Raise MemoryError if so many doubles exceed all the memory that this process may use.

    The message begins with ``what`` and ends with ``remedy``.
    """
    if doubles > _ALWAYS_FITS:
        needed = _BYTES_PER_DOUBLE * doubles
        if needed > _memory():
            raise MemoryError(
                f"{what} needs {_size(needed)}, but this machine has {_size(_memory())} "
                f"of memory. {remedy}"
            )
