"""The fits, noise functions and further streams whose results each release's record holds.

Every case is a function, so that a release that lacks a feature can still record the others.
"""

import functools
import warnings

import numpy as np

import stnoise as sn


def _grid(shape, boundary, dx=1.0):
    return sn.Grid(shape, dx, boundary=boundary)


def _series(count, error=0.0, **options):
    values = sn.OU(6, std=2, mean=3).stream(dt=1, rng=1, **options).take(count)
    return values + error * np.random.default_rng(2).standard_normal(count)


def _uneven_times(count):
    return np.cumsum(np.random.default_rng(3).uniform(0.5, 1.5, count))


def _field_fit(truth, grid, frames, noise=0.0, gaps=0.0, lost_frames=(), **options):
    rng = np.random.default_rng(4)
    data = truth.stream(grid, dt=0.5, rng=5).take(frames)
    data += noise * rng.standard_normal(data.shape)
    data[rng.random(data.shape) < gaps] = np.nan
    data[list(lost_frames)] = np.nan
    return type(truth).fit(data, grid, dt=0.5, **{"error": 0, **options})


def _series_fit(data, **options):
    """With the defaults of version 1, as the changelog says to pass them."""
    return sn.OU.fit(data, **{"error": 0, "average": False, **options})


def _gsr():
    return sn.GSR(2, 1.5, std=2, mean=-1)


def _product():
    return sn.ProductOU(2, 1.5, std=2, mean=-1)


def _matern(nu=0.5):
    return sn.Matern(2, 1.5, nu, std=2, mean=-1)


FITS = {
    "series": lambda: _series_fit(_series(1500), dt=0.5),
    "uneven series": lambda: _series_fit(_series(600), times=_uneven_times(600)),
    "short series": lambda: _series_fit(_series(8), dt=1),
    "series, error fitted": lambda: _series_fit(_series(1500, 0.7), dt=1, error="fit"),
    "series, error fitted but absent": lambda: _series_fit(_series(1500), dt=1, error="fit"),
    "series, error given": lambda: _series_fit(_series(1500, 0.7), dt=1, error=0.7),
    "series, error overlooked": lambda: _series_fit(_series(3000, 1.0), dt=1),
    "step means": lambda: _series_fit(_series(1500, average=True), dt=1, average=True),
    "pooled series": lambda: _series_fit(np.split(_series(900), [200, 350]), dt=1),
    "product, open": lambda: _field_fit(_product(), _grid(30, "open", 0.5), 100),
    "product, ring": lambda: _field_fit(_product(), _grid(30, "periodic", 0.5), 100),
    "gsr, ring": lambda: _field_fit(_gsr(), _grid(24, "periodic"), 200),
    "gsr, box": lambda: _field_fit(_gsr(), _grid((6, 9), "neumann", (1, 0.5)), 100),
    "gsr, slow": lambda: _field_fit(sn.GSR(100, 10, std=1), _grid(64, "periodic"), 100),
    "gsr, walls, error fitted": lambda: _field_fit(
        _gsr(), _grid(20, "dirichlet"), 200, noise=0.5, lost_frames=(7, 8), error="fit"
    ),
    "matern, ring": lambda: _field_fit(_matern(1.5), _grid(24, "periodic"), 100, nu=1.5),
    "matern, small window": lambda: _field_fit(_matern(), _grid((8, 6), "open"), 100),
    "gsr, window": lambda: _field_fit(_gsr(), _grid((14, 12), "open"), 120),
    "matern, gaps, error fitted": lambda: _field_fit(
        _matern(), _grid((14, 12), "open"), 120, noise=0.5, gaps=0.2, error="fit"
    ),
    "product, gaps, error given": lambda: _field_fit(
        _product(), _grid(40, "periodic"), 200, noise=0.5, gaps=0.2, error=0.5
    ),
    "matern, drifting, pairwise": lambda: _field_fit(
        sn.Matern(3, 3, 1.5, std=1, velocity=-2),
        _grid(40, "open"),
        200,
        noise=0.2,
        gaps=0.2,
        error="fit",
        nu=1.5,
        velocity="fit",
    ),
}


@functools.cache  # the records of several releases ask for the same fit
def fit_record(name):
    """The estimates, their standard errors (None for an infinite one), and the warnings' count."""
    with warnings.catch_warnings(action="ignore", category=sn.FitWarning):
        fit = FITS[name]()
    record = {"warnings": len(fit.warnings), "log_likelihood": fit.log_likelihood, "estimates": {}}
    for parameter, stderr in fit.stderr.items():
        value = fit.error if parameter == "error" else getattr(fit.model, parameter)
        record["estimates"][parameter] = [value, stderr if np.isfinite(stderr) else None]
    return record


def _values_of(stream, times, **options):
    noise = stream.as_function(**options)
    return [float(np.ravel(noise(t))[-1]) for t in times]


def _ou_stream(**options):
    return sn.OU(2, std=1, mean=0.3).stream(dt=0.1, rng=7, **options)


def _started_gsr_stream():
    stream = _gsr().stream(_grid(9, "dirichlet"), dt=0.1, rng=7)
    stream.skip(5)
    return stream


FUNCTIONS = {
    "between frames": lambda: _values_of(_ou_stream(), [0, 0.1, 7.33, 0.25]),
    "inside step means": lambda: _values_of(_ou_stream(average=True), [0.05, 7.33, 0.25]),
    "on the edges of step means": lambda: _values_of(_ou_stream(average=True), [0, 0.1, 0.3]),
    "of a field, with a history": lambda: _values_of(
        _started_gsr_stream(), [0.5, 0.74, 9.01, 8.8], history=1
    ),
}


def _spectral():
    return sn.Spectral(lambda k: 1 / (1 + k**2), lambda k: 2 + k, std=1)


def _fast(model, grid):
    return model.stream(grid, dt=0.1, rng=7, normals="philox", members=2)


STREAMS = {
    "matern, ring": lambda: _fast(_matern(), _grid(40, "periodic", 0.6)),
    "matern, open line": lambda: _fast(_matern(np.inf), _grid(40, "open", 0.6)),
    "matern, open plane": lambda: _fast(sn.Matern(2, (1, 2), 2.5, std=2), _grid((6, 5), "open")),
    "matern, mirrors": lambda: _fast(_matern(2.5), _grid((6, 5), "neumann", 0.6)),
    "matern, walls": lambda: _fast(_matern(), _grid((3, 4, 5), "dirichlet", (1, 2, 0.5))),
    "spectral, torus": lambda: _fast(_spectral(), _grid((6, 5), "periodic", 0.6)),
    "spectral, walls": lambda: _fast(_spectral(), _grid((6, 5), "dirichlet", 0.6)),
    "spectral, mirrors": lambda: _fast(_spectral(), _grid(11, "neumann", 0.6)),
}


def stream_record(name):
    """Sums with unequal weights, so that every site of every member counts."""
    stream = STREAMS[name]()
    frames = [stream.value, stream.take(40)[-1], stream.step(0.03)]
    weights = np.linspace(0, 1, stream.value.size)
    sums = [float(np.mean(weights * frame.ravel())) for frame in frames]
    return [*sums, float(stream.covariance(steps=2))]
