"""The measurements. ``python jobs.py NAME ARGUMENT...`` prints one of them as JSON."""

import importlib.util
import json
import math
import resource
import sys
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from contenders import CONTENDERS, GSR, PROBLEMS, ours, samples

import stnoise as sn
from stnoise._engine.normals import make_normals

RNG = np.random.default_rng(0)
PLAIN: Any = {"error": 0, "average": False}  # the quickest fit of a series


def ratio(
    work: Callable[[], object], unit: Callable[[], object], repeats: int = 9, calls: int = 1
) -> float:
    """Best time over best time. The two take turns, so that a slow spell hits both."""
    work(), unit()
    times = [[timeit.timeit(f, number=calls) for f in (work, unit)] for _ in range(repeats)]
    best = np.min(times, axis=0)
    return float(best[0] / best[1])


def in_r(work: Callable[[], object], count: int) -> str:
    buffer = np.empty(2**16)
    unit = ratio(work, lambda: [RNG.standard_normal(out=buffer) for _ in range(64)])
    return f"{unit * 2**22 / count:.2f} R"


def peak_memory() -> str:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak * (1 if sys.platform == 'darwin' else 1024) / 1e6:.0f} MB"


def traced(work: Callable[[], object]) -> int:
    """The most bytes that the work holds at once."""
    tracemalloc.start()
    work()
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return used


def batch(normals: str) -> str:
    """Against the same exact step of the waves in NumPy, written as one would by hand."""
    decay = np.exp(-(1 + 16 * np.sin(np.pi * np.arange(25) / 48) ** 2) / 20)
    gain, waves = np.sqrt(1 - decay**2), np.zeros((700, 25), complex)

    def by_hand() -> np.ndarray:
        waves[:] = decay * waves + gain * RNG.standard_normal((700, 50)).view(complex)
        return np.fft.irfft(waves)

    stream = GSR.stream(sn.Grid(48, boundary="periodic"), dt=1, members=700, normals=normals)
    return f"{ratio(stream.step, by_hand, 15, 20):.2f} of NumPy by hand"


def peers_normals() -> list[list[str]]:
    if not importlib.util.find_spec("mkl_random"):
        return []
    import mkl_random

    rows = []
    for name in "SFMT19937", "PHILOX4X32X10":
        rng = mkl_random.MKLRandomState(0, brng=name)
        time = in_r(lambda rng=rng: [rng.standard_normal(2**15) for _ in range(128)], 2**22)
        rows.append([f"Normals alone, `mkl_random` with {name}", time])
    return rows


def speed(normals: str = "numpy") -> dict[str, str]:
    source, block = make_normals(normals, 0), np.empty((1, 1, 2**15))
    result = {"Normals alone": in_r(lambda: [source.fill(block) for _ in range(128)], 2**22)}
    result |= {problem: in_r(ours(problem, normals)[0], samples(problem)) for problem in PROBLEMS}
    result["A step of 700 rings of 48 sites"] = batch(normals)
    normal = min(
        timeit.repeat(partial(RNG.standard_normal, out=np.empty(2**16)), number=1, repeat=200)
    )
    return {**result, "R": f"{normal / 2**16 * 1e9:.1f} ns"}


def contenders() -> list[str]:
    return list(CONTENDERS)


def compare(name: str) -> list[str]:
    problem, generator = name.split(": ")
    run, frames = CONTENDERS[name]()
    time = "above" if generator == "stnoise" else in_r(run, samples(problem))
    squares = [np.vdot(x, x) / x.size for x in (frames() for _ in range(20))]
    error = f"{100 * (np.mean(squares) - 1):+.2f} ± {100 * np.std(squares, ddof=1) / 20**0.5:.2f} %"
    return [problem, generator, time, error, peak_memory()]


def single_steps() -> dict[str, str]:
    def on(boundary: str, model: sn.GSR | sn.ProductOU = GSR, method: str = "exact") -> sn.Stream:
        return model.stream(sn.Grid(256, boundary=boundary), dt=1, method=method)

    streams = {
        "OU": sn.OU(5, std=1).stream(256, dt=1),
        "Product field": on("open", sn.ProductOU(5, 5, std=1)),
        "GSR Euler": on("periodic", method="euler"),
        **{f"GSR exact, {kind}": on(kind) for kind in ("periodic", "open", "neumann", "dirichlet")},
    }
    unit = partial(RNG.standard_normal, 256)
    return {name: f"{ratio(s.step, unit, 15, 500):.1f} ×" for name, s in streams.items()}


def growth() -> list[list[str]]:
    def run(sites: int, steps: int) -> None:
        stream, out = GSR.stream(sn.Grid(sites, boundary="periodic"), dt=1), np.empty((50, sites))
        for _ in range(steps // 50):
            stream.take(50, out=out)

    base = partial(run, 1024, 2000)
    larger = {"sites": partial(run, 10_240, 2000), "steps": partial(run, 1024, 20_000)}
    return [
        [k, f"{ratio(f, base):.1f} ×", f"{traced(f) / traced(base):.1f} ×"]
        for k, f in larger.items()
    ]


def cube(average: str = "") -> list[str]:
    stream = GSR.stream(sn.Grid((256,) * 3, boundary="periodic"), dt=1, average=bool(average))
    frame = stream.step()
    for _ in range(2):
        frame = stream.step()
    name = "Peak memory of a periodic 256³ stream" + (", with `average=True`" if average else "")
    return [name, peak_memory() if np.isfinite(frame.sum()) else "not finite"]


def large_grids() -> list[list[str]]:
    """A step on all cores, beside the same exact step as one would write it with SciPy."""
    from scipy import fft

    def by_hand(shape: tuple[int, ...]) -> Callable[[], np.ndarray]:
        cycles = np.ix_(*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1]))
        damping = 1 + sum(16 * np.sin(np.pi * each) ** 2 for each in cycles)
        decay = np.exp(-damping / 20)
        gain, waves = np.sqrt((1 - decay**2) / damping), np.zeros(damping.shape, complex)

        def step() -> np.ndarray:
            normals = RNG.standard_normal((*waves.shape, 2)).view(complex)[..., 0]
            waves[...] = decay * waves + gain * normals
            return fft.irfftn(waves, shape, workers=-1)

        return step

    rows = []
    for shape in (2048, 2048), (256, 256, 256):
        grid, sites = sn.Grid(shape, boundary="periodic"), math.prod(shape)
        steps = [GSR.stream(grid, dt=1, normals=kind).step for kind in ("philox", "numpy")]
        times = [in_r(step, sites) for step in (*steps, by_hand(shape))]
        rows.append([" × ".join(map(str, shape)), *times])
    return rows


def threads() -> list[str]:
    model = sn.GSR(20, 2, sigma=1)
    cases = ("periodic", None), ("dirichlet", sn.OU(20, std=0.078))

    def figure_3(rng: np.random.Generator, members: int) -> np.ndarray:
        ends = []
        for boundary, edge in cases:
            options: Any = {
                "method": "euler",
                "edge": edge,
                "members": members,
                "normals": "philox",
            }
            noise = model.stream(sn.Grid(256, boundary=boundary), dt=0.1, rng=rng, **options)
            noise.skip(500)
            ends.append(noise.value[:, 128])
        return np.transpose(ends)

    one, two = (
        partial(sn.ensemble_average, figure_3, 2000, rng=0, batch=250, workers=n) for n in (1, 2)
    )
    return ["Fig. 3's ensemble on two threads", f"{ratio(one, two, 5):.2f} × as fast as on one"]


def fits() -> list[list[str]]:
    from scipy.fft import rfft2
    from statsmodels.tsa.arima.model import ARIMA

    x = sn.OU(5, std=1).stream(dt=1, rng=0).take(100_000)
    gain = ratio(lambda: ARIMA(x, order=(1, 0, 0)).fit(), lambda: sn.OU.fit(x, dt=1, **PLAIN), 2)
    rows = [
        [
            "`OU.fit`, 1e5 points, `error=0`",
            f"{gain:.0f} × as fast as statsmodels' exact `ARIMA` fit",
        ]
    ]
    for kind, boundary in (sn.ProductOU, "open"), (sn.ProductOU, "periodic"), (sn.GSR, "periodic"):
        grid = sn.Grid(1024, boundary=boundary)
        data = kind(20, 5, std=1).stream(grid, dt=1, rng=0).take(1024)
        cost = ratio(partial(kind.fit, data, grid, dt=1, error=0), partial(rfft2, data), 5)
        rows.append(
            [
                f"`{kind.__name__}.fit`, 1024 × 1024, {boundary}, `error=0`",
                f"{cost:.0f} × one `rfft2`",
            ]
        )
    return rows


def default_fits() -> list[list[str]]:
    """The fit with no option given, over the quickest fit of clean data."""
    x = sn.OU(5, std=1).stream(dt=1, rng=1).take(100_000)  # RNG, which adds the error, has seed 0
    cases = [("`OU.fit`, 1e5 points", partial(sn.OU.fit, dt=1), x, PLAIN)]
    for kind, boundary in (sn.GSR, "periodic"), (sn.ProductOU, "open"):
        grid = sn.Grid(1024, boundary=boundary)
        data = kind(20, 5, std=1).stream(grid, dt=1, rng=1).take(1024)
        name = f"`{kind.__name__}.fit`, 1024 × 1024, {boundary}"
        cases.append((name, partial(kind.fit, grid=grid, dt=1), data, {"error": 0}))

    rows = []
    for name, fit, clean, plain in cases:
        noisy = clean + 0.2 * RNG.standard_normal(clean.shape)
        unit = partial(fit, clean, **plain)
        times = [f"{ratio(partial(fit, data), unit, 3):.1f} ×" for data in (clean, noisy)]
        rows.append([name, *times, f"{traced(partial(fit, noisy)) / noisy.nbytes:.0f} × the data"])
    return rows


def instruments() -> list[list[str]]:
    from scipy.fft import rfftn
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    x = sn.OU(10, std=1).stream(dt=1, rng=1).take(100_000) + 0.2 * RNG.standard_normal(100_000)
    kalman = SARIMAX(x, np.ones(len(x)), order=(1, 0, 0), measurement_error=True)
    gain = ratio(partial(kalman.fit, disp=False), partial(sn.OU.fit, x, dt=1, error="fit"), 1)
    rows = [
        [
            '`OU.fit`, 1e5 points, `error="fit"`',
            f"{gain:.0f} × as fast as statsmodels' Kalman filter",
        ]
    ]
    for frames, sites in (300, 32), (750, 64):
        grid = sn.Grid((sites, sites), boundary="open")
        data = sn.GSR(6, 4, std=1).stream(grid, dt=1, rng=1).take(frames)
        data += 0.3 * RNG.standard_normal(data.shape)
        gappy = np.where(RNG.random(data.shape) < 0.2, np.nan, data)
        cost = ratio(partial(sn.GSR.fit, gappy, grid, dt=1, error="fit"), partial(rfftn, data), 1)
        rows.append(
            [
                f"`GSR.fit`, a window of {frames} × {sites} × {sites} with gaps",
                f"{cost:.0f} × one `rfftn`",
            ]
        )
    return rows


def other_models() -> list[list[str]]:
    grid, rows = sn.Grid((1024, 1024), boundary="periodic"), []
    for model in sn.Matern(5, 10, std=1), sn.Spectral(lambda k: 1 / (1 + k**2), np.cosh, std=1):
        step = model.stream(grid, dt=1).step
        against = ratio(step, GSR.stream(grid, dt=1).step)
        start = ratio(partial(model.stream, grid, dt=1), step)
        name = f"`{type(model).__name__}`, 1024 × 1024"
        rows.append([name, f"a step takes {against:.2f} of GSR's; setting up, {start:.0f} steps"])
    return rows


def drift() -> list[list[str]]:
    """A step with a velocity over one without, on the same torus."""
    rows = []
    for shape in (256,), (32, 32), (1024, 1024), (64, 64, 64):
        grid, costs = sn.Grid(shape, boundary="periodic"), []
        calls = max(1, 2**17 // math.prod(shape))
        for average in False, True:
            moving, still = (
                sn.GSR(5, 2, std=1, velocity=velocity).stream(grid, dt=1, average=average)
                for velocity in ([0.3] * len(shape), None)
            )
            costs.append(ratio(moving.step, still.step, calls=calls))
        name = f"A step with a drift on {' × '.join(map(str, shape))} sites"
        rows.append([name, "{:.2f} of one without; {:.2f} with `average=True`".format(*costs)])
    return rows


def pairwise() -> list[list[str]]:
    from scipy.fft import rfftn

    grid = sn.Grid((32, 32), boundary="open")
    model = sn.Matern(6, (4, 2.5), 1.5, std=1, velocity=(0.5, -1.3))
    data = model.stream(grid, dt=1, rng=1).take(3000)
    data += 0.3 * RNG.standard_normal(data.shape)
    gappy = np.where(RNG.random(data.shape) < 0.2, np.nan, data)
    free: Any = {"error": "fit", "nu": "fit", "velocity": "fit", "anisotropic": True}
    short, long = (partial(sn.Matern.fit, x, grid, dt=1, **free) for x in (gappy[:300], gappy))
    cost = ratio(short, partial(rfftn, data[:300]), 5)
    growth = (
        f"{ratio(long, short, 2):.1f} × the time, {traced(long) / traced(short):.1f} × the memory"
    )
    return [
        ["`Matern.fit`, 300 × 32 × 32 with gaps, all free", f"{cost:.0f} × one `rfftn`"],
        ["The same with ten times the frames", growth],
    ]


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
