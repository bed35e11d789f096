"""Prints a stream's estimated and measured memory in doubles, from a process of its own.

The first line is for even steps, and the second for a step of another length after those.
"""

import ast
import sys
from pathlib import Path
from unittest import mock

import stnoise as sn


def use(kind, shape, boundary, options):
    """Steps with one frame and the stream's value held. It yields after each kind of step."""
    if kind == "OU":
        stream = sn.OU(1, std=1, mean=1).stream(shape, dt=0.01, rng=0, **options)
    else:
        drift = {"velocity": options.pop("velocity")} if "velocity" in options else {}
        model = getattr(sn, kind)(1, 1, std=1, mean=1, **drift)
        grid = sn.Grid(shape, boundary=boundary)
        stream = model.stream(grid, dt=0.01, rng=0, **options)
    held = [stream.step(), stream.value]
    held[0] = stream.step()
    yield
    held[0] = stream.step(0.003)
    yield


def doubles(key):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(128 * int(line.split()[1]) for line in lines if line.startswith(key))


kind, shape, boundary, options = ast.literal_eval(sys.argv[1])
small = (40,) * len(shape) if "velocity" in options and isinstance(shape, tuple) else 2000
list(use(kind, small, boundary, {**options, "members": None}))  # loads the libraries
before = doubles("VmRSS")
with mock.patch("stnoise._stream.plan.fits_in_memory") as estimate:
    for _ in use(kind, shape, boundary, options):
        print(estimate.call_args.args[0], doubles("VmHWM") - before)
