"""Grids with a boundary for each axis, against dense algebra."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import (
    assert_close,
    claimed,
    gsr_exact,
    gsr_system,
    history,
    law,
    log_density,
    over_time,
)
from scipy import linalg

import stnoise as sn

CLOSED = "periodic", "dirichlet", "neumann"
MIXTURES = [*itertools.permutations(CLOSED, 2), CLOSED, ("neumann", "periodic", "periodic")]


def grid_with(boundary, shape=(4, 3, 2)):
    return sn.Grid(shape[: len(boundary)], (0.5, 1, 2)[: len(boundary)], boundary=boundary)


def along(axis, matrix, shape):
    """A matrix that acts on one axis of a flattened frame."""
    factors = [matrix if each == axis else np.eye(size) for each, size in enumerate(shape)]
    return functools.reduce(np.kron, factors)


def moved(grid, distances):
    """The matrix that moves a frame along its rings, by their own sines and cosines."""
    total = np.eye(np.prod(grid.shape))
    for axis in np.flatnonzero(distances):
        sites = grid.shape[axis]
        lags = np.arange(sites) - distances[axis] / grid.spacing[axis]
        column = np.cos(2 * np.pi * np.outer(lags, np.fft.fftfreq(sites))).mean(axis=1)
        total = along(axis, linalg.circulant(column), grid.shape) @ total
    return total


def test_the_grid_reads_back_and_gives_its_coordinates():
    grid = sn.Grid((2, 2, 2), (1, 2, 4), boundary=["open", "dirichlet", "neumann"])
    assert grid.boundary == ("open", "dirichlet", "neumann")
    assert np.array_equal(grid.coordinates, [[0, 1], [2, 4], [2, 6]])
    assert sn.Grid((2, 3), boundary=("open", "open")) == sn.Grid((2, 3), boundary="open")
    for wrong in ("open",), ("open", "wall"), None:
        with pytest.raises(ValueError, match="boundary must be"):
            sn.Grid((2, 3), boundary=wrong)


@pytest.mark.parametrize("boundary", MIXTURES, ids=str)
def test_gsr_against_dense_algebra(boundary):
    model, grid = sn.GSR(2, 0.8, sigma=1.3), grid_with(boundary)
    expected = gsr_exact(model, grid, [0.3, 0.3])
    assert_close(law(lambda rng: history(model.stream(grid, dt=0.3, rng=rng), 2))[1], expected)
    assert_close(claimed(model.stream(grid, dt=0.3), 3), expected)


@pytest.mark.parametrize("boundary", [b for b in MIXTURES if "periodic" in b], ids=str)
@pytest.mark.parametrize("shape", [(4, 3, 2), (3, 4, 5)], ids=str)
def test_a_drift_along_the_rings_against_dense_algebra(boundary, shape):
    grid = grid_with(boundary, shape)
    velocity = np.where(np.equal(boundary, "periodic"), [0.9, -0.4, 1.7][: len(boundary)], 0)
    model = sn.GSR(2, 0.8, sigma=1.3, velocity=tuple(velocity))
    matrix, strength = gsr_system(model, grid)
    stationary = linalg.solve_continuous_lyapunov(matrix, -strength * np.eye(len(matrix)))
    expected = over_time(stationary, [moved(grid, 0.3 * velocity) @ linalg.expm(0.3 * matrix)])
    assert_close(law(lambda rng: history(model.stream(grid, dt=0.3, rng=rng), 1))[1], expected)
    stream = model.stream(grid, dt=0.3, rng=0)
    assert_close(claimed(stream, 2), expected)

    restarted = model.stream(grid, dt=0.3, initial=stream.value)
    noiseless = replace(model, sigma=0).stream(grid, dt=0.3, initial=stream.value)
    assert np.array_equal(restarted.value, stream.value)
    assert_close(
        noiseless.step().ravel(),
        expected[len(matrix) :, : len(matrix)] @ np.linalg.solve(stationary, stream.value.ravel()),
    )
    at_its_time = model.stream(grid, dt=stream.correlation_time)
    assert at_its_time.covariance(steps=1) / stream.covariance() == pytest.approx(1 / np.e)


def test_step_means_in_a_drifting_channel_against_the_integrated_covariance():
    grid, dt = sn.Grid((5, 3), boundary=("periodic", "dirichlet")), 0.7
    model = sn.GSR(2, 0.8, sigma=1.3, velocity=(0.9, 0))
    matrix, strength = gsr_system(model, grid)
    identity = np.eye(len(matrix))
    stationary = linalg.solve_continuous_lyapunov(matrix, -strength * identity)
    matrix = matrix + linalg.logm(moved(grid, (0.09, 0))).real / 0.1  # the advection
    inverse = np.linalg.inv(matrix * dt)
    once = inverse @ (linalg.expm(matrix * dt) - identity)  # the mean of exp(A t) over a step
    within, between = inverse @ (once - identity) @ stationary, once @ once @ stationary
    expected = np.block([[within + within.T, between.T], [between, within + within.T]])
    options = {"dt": dt, "average": True}
    assert_close(
        law(lambda rng: model.stream(grid, rng=rng, **options).take(2))[1], expected, 1e-10
    )
    assert_close(claimed(model.stream(grid, **options), 2), expected, 1e-10)


def matern_by_images(model, grid):
    """The covariance of all pairs of sites, from the continuum's formula and mirror images."""
    sites = np.array(np.meshgrid(*grid.coordinates, indexing="ij")).reshape(len(grid.shape), -1)
    images, own = [], []  # for each axis, (mirrored?, shift, sign), and the shifts on a ring
    for n, dx, word in zip(grid.shape, grid.spacing, grid.boundary, strict=True):
        period = {"periodic": n, "dirichlet": 2 * n + 2, "neumann": 2 * n, "open": 0}[word] * dx
        shifts = period * np.arange(-20, 21) if period else [0]
        mirrors = {"dirichlet": [(1, 1), (-1, -1)], "neumann": [(1, 1), (-1, 1)]}.get(
            word, [(1, 1)]
        )
        images.append([(side, shift, sign) for side, sign in mirrors for shift in shifts])
        own.append(shifts if word == "periodic" else [0])
    (side, shift, sign) = np.array(list(itertools.product(*images))).T[..., None, None]
    lags = sites[:, None, :, None] - side * sites[:, None, None, :] + shift
    covariance = np.sum(sign.prod(axis=0) * model.covariance(tuple(lags), 0), axis=0)
    return (
        covariance / model.correlation(tuple(np.transpose(list(itertools.product(*own)))), 0).sum()
    )


@pytest.mark.parametrize("boundary", list(itertools.permutations((*CLOSED, "open"), 2)), ids=str)
def test_matern_against_its_images(boundary):
    model, grid = sn.Matern(2, 0.7, 1.5, std=1.3), grid_with(boundary, (3, 2))
    tolerance = 1e-6 if "open" in boundary else 1e-10
    assert_close(claimed(model.stream(grid, dt=1), 1), matern_by_images(model, grid), tolerance)


@pytest.mark.parametrize("across", ["periodic", "neumann"])
@pytest.mark.parametrize("model", [sn.GSR(2, 4, sigma=1), sn.Matern(2, 4, std=1)], ids=repr)
@pytest.mark.parametrize("velocity", [None, (0.5, 0)])
def test_a_narrow_open_strip_is_a_window_on_a_very_long_one(model, across, velocity):
    model = replace(model, velocity=velocity)
    strip = model.stream(sn.Grid((9, 2), boundary=("open", across)), dt=2)
    long = model.stream(sn.Grid((4000, 2), boundary=("periodic", across)), dt=2)
    lags = {"sites": (np.arange(-8, 9), -1), "steps": np.arange(3)[:, None]}
    assert_close(strip.covariance(**lags), long.covariance(**lags), 1e-6)
    assert strip.correlation_length[0] == pytest.approx(long.correlation_length[0], rel=1e-5)


@pytest.mark.parametrize("model", [sn.GSR(2, 2, std=1.5), sn.Matern(2, 2, std=1.5)], ids=repr)
@pytest.mark.parametrize("wall", ["dirichlet", "neumann", "open"])
def test_std_is_that_far_from_the_walls_even_on_a_short_ring(model, wall):
    stream = model.stream(sn.Grid((3, 201), boundary=("periodic", wall)), dt=1)
    assert stream.covariance() == pytest.approx(1.5**2, rel=1e-6)


@given(st.sampled_from(MIXTURES), st.integers(0, 100))
def test_spectral_with_the_lattices_spectrum_is_gsr(boundary, seed):
    """With one long axis and one site on the others, k alone gives the lattice's eigenvalue."""
    grid = sn.Grid((5, 1, 1)[: len(boundary)], (1, 1e9, 1e9)[: len(boundary)], boundary=boundary)

    def damping(k):
        return 1 + (2 * np.sin(k / 2)) ** 2

    spectral = sn.Spectral(lambda k: 1 / damping(k), lambda k: 2 / damping(k), std=1)
    ours, gsr = (m.stream(grid, dt=0.3, rng=seed).take(3) for m in (spectral, sn.GSR(2, 1, std=1)))
    assert_close(ours / np.abs(ours).max(), gsr / np.abs(gsr).max(), 1e-8)


@pytest.mark.parametrize("boundary", MIXTURES[1::2], ids=str)
def test_a_fit_is_exact_if_no_axis_is_open(boundary):
    grid = grid_with(boundary)
    data = sn.GSR(1, 0.8, std=1, mean=3).stream(grid, dt=0.5, rng=0).take(40)
    fit = sn.GSR.fit(data, grid, dt=0.5, error=0, method="exact")
    stream = fit.model.stream(grid, dt=0.5)
    model = replace(fit.model, std=None, sigma=stream.sigma)
    dense = gsr_exact(model, grid, [0.5] * 39)
    assert fit.log_likelihood == pytest.approx(log_density(data, model.mean, dense))
    assert fit.covariance(steps=1) == pytest.approx(stream.covariance(steps=1))
    number = np.arange(data.size).reshape(data.shape)
    for axis, curve in enumerate(fit._prediction().curves()):
        lines = np.moveaxis(number, axis, 0)
        means = [dense[lines[: len(lines) - n], lines[n:]].mean() for n in range(len(curve.lags))]
        assert_close(curve.expected * fit._workings.record.half_range**2, means, 1e-9)


def test_a_channel_is_fitted_with_no_option_and_no_false_warning():
    grid = sn.Grid((32, 15), boundary=("periodic", "dirichlet"))
    fit = sn.GSR.fit(sn.GSR(5, 2, std=1).stream(grid, dt=1, rng=0).take(200), grid, dt=1)
    assert fit.warnings == [] and fit.method == "exact"
    assert abs(fit.model.tau - 5) < 4 * fit.stderr["tau"]
    assert abs(fit.model.lam - 2) < 4 * fit.stderr["lam"]


def test_what_a_mixture_cannot_have_is_refused_with_the_remedy():
    channel, strip = grid_with(("periodic", "neumann")), grid_with(("open", "periodic"))
    data = sn.GSR(1, 1, std=1).stream(strip, dt=1, rng=0).take(30)
    with pytest.raises(ValueError, match="walls in its way"):
        sn.GSR(1, 1, std=1, velocity=(1, 1)).stream(channel, dt=1)
    with pytest.raises(ValueError, match="initial cannot be set"):
        sn.GSR(1, 1, std=1).stream(strip, dt=1, initial=0)
    with pytest.raises(ValueError, match="no open grids"):
        sn.Spectral(np.exp, 1, std=1).stream(strip, dt=1)
    with pytest.raises(ValueError, match=r"Crop.*boundary='open'"):
        sn.GSR.fit(data, strip, dt=1)
