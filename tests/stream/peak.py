"""Prints a stream's estimated and measured memory in doubles, from a process of its own."""

import ast
import sys
from pathlib import Path
from unittest import mock

import stnoise as sn


def use(model, grid, options):
    stream = model.stream(grid, dt=0.01, rng=0, **options)
    held = [stream.step(), stream.value]
    held[0] = stream.step()
    held[0] = stream.step(0.003)


def doubles(key):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(128 * int(line.split()[1]) for line in lines if line.startswith(key))


kind, shape, boundary, options = ast.literal_eval(sys.argv[1])
model = getattr(sn, kind)(1, 1, std=1, mean=1)
use(model, sn.Grid(2000, boundary=boundary), {**options, "members": None})  # loads the libraries
before = doubles("VmRSS")
with mock.patch("stnoise._stream.plan.fits_in_memory") as estimate:
    use(model, sn.Grid(shape, boundary=boundary), options)
print(estimate.call_args.args[0], doubles("VmHWM") - before)
