"""The benchmark's problems, and each library's way to solve them.

A contender returns a function to time, and a function that gives frames to take the variance of.
Every problem has the variance 1, unit steps, and a memory of a few steps.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import stnoise as sn

Run = Callable[[], np.ndarray]
GSR = sn.GSR(20, 2, std=1)
RING, PLANE = sn.Grid(1024, boundary="periodic"), sn.Grid((256, 256), boundary="periodic")
LINE = sn.Grid(2048, boundary="open")
DECAY = np.exp(-1 / 5)

# The model, where it lives, the steps, and the options of its stream.
PROBLEMS = {
    "OU, 4e6 samples": (sn.OU(5, std=1), (), 4_000_000, {}),
    "Product field, 2048 × 2048": (sn.ProductOU(5, 5, std=1), LINE, 2048, {}),
    "GSR exact, 1024 sites × 4096 steps": (GSR, RING, 4096, {}),
    "GSR Euler, the same": (GSR, RING, 4096, {"method": "euler"}),
    "GSR exact, 256 × 256 × 64 steps": (GSR, PLANE, 64, {}),
}
OU, PRODUCT, EXACT, EULER, GSR_2D = PROBLEMS


def samples(problem: str) -> int:
    _, where, steps, _ = PROBLEMS[problem]
    return steps * int(np.prod(where.shape if where else ()))


def ours(problem: str, normals: str = "numpy") -> tuple[Run, Run]:
    model, where, steps, options = PROBLEMS[problem]
    stream = model.stream(where, dt=1, rng=0, normals=normals, **options)
    run = partial(stream.take, steps, out=np.empty((steps, *stream.shape)))
    return run, run


def by_lfilter(problem: str) -> tuple[Run, Run]:
    from scipy.signal import lfilter

    rng = np.random.default_rng(0)

    def run() -> np.ndarray:
        x = rng.standard_normal((2048, 2048) if problem == PRODUCT else 4_000_000)
        gain = np.sqrt(1 - DECAY**2)
        for axis in range(x.ndim):
            np.moveaxis(x, axis, 0)[0] /= gain  # a stationary start
            x = lfilter([gain], [1, -DECAY], x, axis=axis)
        return x

    return run, run


def by_parafields(problem: str) -> tuple[Run, Run]:
    import parafields

    field = parafields.generate_field(
        cells=(2048, 2048),
        extensions=(2048.0, 2048.0),
        covariance="separableExponential",
        anisotropy="axiparallel",
        corrLength=[5.0, 5.0],
        seed=0,
    )
    seeds = iter(range(1, 1000))

    def run() -> np.ndarray:
        field.generate(seed=next(seeds))
        return field.evaluate()

    return run, run


def by_py_pde(problem: str) -> tuple[Run, Run]:
    """Its Euler stepper keeps no frames, which is in its favour."""
    import pde

    _, where, steps, _ = PROBLEMS[problem]
    sigma = GSR.stream(where, dt=1).sigma
    equation = pde.PDE({"u": "(4 * laplace(u) - u) / 20"}, noise=(sigma / 20) ** 2)
    state = pde.ScalarField(pde.UnitGrid(where.shape, periodic=True))
    stepper = pde.EulerSolver(equation, backend="numba").make_stepper(state, dt=1.0)

    def run(count: int = steps) -> np.ndarray:
        stepper(state, 0.0, float(count))
        return state.data.copy()

    return run, lambda: np.array([run(16) for _ in range(steps // 16)])


CONTENDERS = {
    f"{problem}: {name}": partial(contender, problem)
    for problem, name, contender in [
        *((problem, "stnoise", ours) for problem in PROBLEMS),
        (OU, "`lfilter` by hand", by_lfilter),
        (PRODUCT, "two `lfilter` passes", by_lfilter),
        (PRODUCT, "parafields", by_parafields),
        (EULER, "py-pde (numba)", by_py_pde),
        (GSR_2D, "py-pde (Euler, numba)", by_py_pde),
    ]
}
