"""The noise functions and further streams whose numbers the record of a release holds."""

import numpy as np

import stnoise as sn


def _grid(shape, boundary, dx=1.0):
    return sn.Grid(shape, dx, boundary=boundary)


def _gsr():
    return sn.GSR(2, 1.5, std=2, mean=-1)


def _matern(nu=0.5):
    return sn.Matern(2, 1.5, nu, std=2, mean=-1)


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
