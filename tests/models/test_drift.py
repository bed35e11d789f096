"""Fields with a velocity, against dense algebra, quadrature and the formulas at rest."""

import functools
import json
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, claimed, gsr_system, history, law, line, over_time, ring
from scipy import linalg

import stnoise as sn
from stnoise import paper
from stnoise._engine.drift import turning_step_mean


def derivative(sites, dx):
    """The dense matrix of d/dx on a ring of odd size, from its trigonometric interpolant."""
    n = np.arange(1, sites)
    column = np.append(0, (-1.0) ** n / np.sin(np.pi * n / sites)) * np.pi / (sites * dx)
    return linalg.circulant(column)


def advected(model, grid):
    """The matrix A and the strength q in dφ = A φ dt + √q dW, for Eq. (1) with advection."""
    matrix, strength = gsr_system(model, grid)
    for axis, speed in enumerate(np.atleast_1d(model.velocity)):
        factors = [np.eye(sites) for sites in grid.shape]
        factors[axis] = derivative(grid.shape[axis], grid.spacing[axis])
        matrix = matrix - speed * functools.reduce(np.kron, factors)
    return matrix, strength


def shift(grid, distances):
    """The matrix that moves a frame, by interpolating it with the ring's own sines and cosines."""
    factors = []
    for sites, dx, distance in zip(grid.shape, grid.spacing, distances, strict=True):
        lags = np.arange(sites) - distance / dx
        waves = np.cos(2 * np.pi * np.outer(lags, np.fft.fftfreq(sites)))
        factors.append(linalg.circulant(waves.mean(axis=1)))
    return functools.reduce(np.kron, factors)


ODD = [(ring(7, 0.5), -0.9), (ring((3, 5), (2, 0.5)), (1.1, 0.4)), (ring((3, 1, 3)), (1, 2, -3))]


@pytest.mark.parametrize("grid, velocity", ODD, ids=str)
def test_gsr_with_advection_against_dense_algebra_over_uneven_steps(backend, grid, velocity):
    model, intervals = sn.GSR(2, 0.8, sigma=1.3, mean=1, velocity=velocity), [0.3, 1.7, 0.3]

    def run(rng):
        stream = model.stream(grid, dt=0.3, rng=rng)
        return [stream.value, *(stream.step(dt) for dt in intervals)]

    matrix, strength = advected(model, grid)
    stationary = linalg.solve_continuous_lyapunov(matrix, -strength * np.eye(len(matrix)))
    mean, covariance = law(run)
    assert_close(covariance, over_time(stationary, [linalg.expm(matrix * dt) for dt in intervals]))
    assert np.all(mean == 1)


@pytest.mark.parametrize("dt", [0.05, 0.7, 4])
@pytest.mark.parametrize("grid, velocity", ODD[:2], ids=str)
def test_step_means_against_the_integrated_covariance(backend, grid, velocity, dt):
    model = sn.GSR(2, 0.8, sigma=1.3, velocity=velocity)
    matrix, strength = advected(model, grid)
    identity, inverse = np.eye(len(matrix)), np.linalg.inv(matrix * dt)
    stationary = linalg.solve_continuous_lyapunov(matrix, -strength * identity)
    once = inverse @ (linalg.expm(matrix * dt) - identity)  # the mean of exp(A t) over a step
    within = inverse @ (once - identity) @ stationary
    between = once @ once @ stationary
    expected = np.block([[within + within.T, between.T], [between, within + within.T]])

    options = {"dt": dt, "average": True}
    assert_close(
        law(lambda rng: model.stream(grid, rng=rng, **options).take(2))[1], expected, 1e-11
    )
    assert_close(claimed(model.stream(grid, **options), 2), expected, 1e-11)


@pytest.mark.parametrize("x", [1e-14, 1e-5, 0.3, 0.99, 1.01, 30, 1e4])
@pytest.mark.parametrize("omega", [0, 1e-9, -1e-3, 0.99, 2.01, 2 * np.pi, -1e3])
def test_the_step_means_coefficients_against_mpmath(x, omega):
    """The reference conditions a Gaussian mean on the step's two ends, with 100 digits."""
    with mpmath.workdps(100):
        z = mpmath.mpc(x, omega)
        decay = mpmath.exp(-z)
        with_start = (1 - decay) / z
        weight = (with_start - with_start.conjugate() * decay) / (1 - abs(decay) ** 2)
        variance = 2 * ((z - 1 + decay) / z**2 - weight * with_start.conjugate()).real
        expected = complex(weight), float(mpmath.sqrt(variance))
    weight, spread = turning_step_mean(np.array([complex(x, omega)]))
    assert weight.item() == pytest.approx(expected[0], rel=1e-12, abs=1e-16)
    assert spread.item() == pytest.approx(expected[1], rel=1e-12, abs=0)


@given(
    shape=st.lists(st.integers(1, 4), min_size=1, max_size=3).filter(lambda s: np.prod(s) <= 16),
    speeds=st.lists(st.floats(-3, 3), min_size=3, max_size=3),
    dt=st.floats(0.01, 5),
    kind=st.sampled_from(["GSR", "Matern", "Spectral"]),
)
def test_a_drift_shifts_the_covariance_at_rest_on_any_torus(shape, speeds, dt, kind):
    grid, velocity = ring(tuple(shape), 0.7), speeds[: len(shape)]
    at_rest = {
        "GSR": sn.GSR(2, 0.8, std=1),
        "Matern": sn.Matern(2, 0.8, std=1),
        "Spectral": sn.Spectral(lambda k: 1 / (1 + k), np.cosh, absolute=True),
    }[kind]
    sites, moving = np.prod(shape), replace(at_rest, velocity=velocity)
    expected = claimed(at_rest.stream(grid, dt=dt), 2)
    expected[sites:, :sites] = shift(grid, np.multiply(velocity, dt)) @ expected[sites:, :sites]
    expected[:sites, sites:] = expected[sites:, :sites].T
    assert_close(law(lambda rng: history(moving.stream(grid, dt=dt, rng=rng), 1))[1], expected)
    assert_close(claimed(moving.stream(grid, dt=dt), 2), expected)


def test_a_given_start_travels_with_the_velocity():
    grid, start = ring((6, 4), (1, 0.5)), np.random.default_rng(0).standard_normal((6, 4))
    stream = sn.Matern(2, 1, std=0, velocity=(2, -0.5)).stream(grid, dt=1, initial=start)
    assert_close(stream.step(), np.exp(-0.5) * np.roll(start, (2, -1), axis=(0, 1)))
    stream = sn.Matern(2, 1, std=0, velocity=(0.3, 0)).stream(grid, dt=1, initial=start)
    assert_close(stream.step().ravel(), np.exp(-0.5) * shift(grid, (0.3, 0)) @ start.ravel())


@pytest.mark.parametrize(
    "model, shape",
    [
        (sn.Matern(9, 2, std=1, velocity=3), (12,)),
        (sn.Matern(4, (1, 2), 1.5, std=1, velocity=(-2, 1)), (4, 5)),
        (sn.Matern(9, 3, np.inf, std=1, velocity=-0.37), (12,)),  # smooth, so any shift is exact
    ],
    ids=str,
)
def test_on_an_open_grid_the_pattern_never_comes_round(model, shape):
    steps, *lags = np.ix_(np.arange(-5, 200), *(np.arange(1 - n, n) for n in shape))
    covariance = model.stream(line(shape), dt=1).covariance(tuple(lags), steps)
    assert np.abs(covariance - model.covariance(tuple(lags), steps)).max() < 1e-6


def test_nor_does_that_of_gsr_noise_which_spreads_as_it_goes():
    steps, lags = np.ix_(np.arange(150), np.arange(-7, 8))
    moving = sn.GSR(8, 3, std=1, velocity=2).stream(line(8), dt=1)
    at_rest = sn.GSR(8, 3, std=1).stream(ring(1000), dt=1)
    gap = moving.covariance(lags, steps) - at_rest.covariance(lags - 2 * steps, steps)
    assert np.abs(gap).max() < 1e-6


def test_a_window_has_the_covariance_that_it_claims():
    model, grid = sn.Matern(0.5, 0.3, std=1, velocity=(0.6, -0.2)), line((2, 3))
    _, covariance = law(lambda rng: history(model.stream(grid, dt=1, rng=rng), 1))
    assert_close(claimed(model.stream(grid, dt=1), 2), covariance)


@pytest.mark.parametrize("nu, gap", [(0.5, 0.036), (1.5, 0.0008)])
def test_the_gap_from_the_continuum_that_the_manual_states(nu, gap):
    model = sn.Matern(6, 4, nu, std=1, velocity=(0.3, 0.5))
    steps, *lags = np.ix_(range(4), range(-4, 5), range(-4, 5))
    on_grid = model.stream(line((9, 9)), dt=1).covariance(tuple(lags), steps)
    assert np.abs(on_grid - model.covariance(tuple(lags), steps)).max() == pytest.approx(gap, 0.1)


def test_the_formulas_move_with_the_pattern():
    x, t = np.array([-1.0, 0.5, 2]), np.array([[-2], [0.7]])
    moving, at_rest = sn.GSR(2, 3, sigma=1, velocity=0.4), sn.GSR(2, 3, sigma=1)
    assert moving.correlation(x, t) == pytest.approx(at_rest.correlation(x - 0.4 * t, t))
    in_plane = sn.GSR(2, 3, sigma=1, velocity=(0.4, -1)).covariance((x, 1), t, dim=2)
    assert in_plane == pytest.approx(at_rest.covariance(np.hypot(x - 0.4 * t, 1 + t), t, dim=2))
    matern = sn.Matern(2, 3, std=1, velocity=0.4)
    assert matern.correlation(x, t) == pytest.approx(np.exp(-abs(x - 0.4 * t) / 3 - abs(t) / 2))


def test_a_fixed_probe_sees_a_shorter_time_and_the_same_length():
    """A smooth field has exp(-t/τ - (vt/λ)²/2) there. On the ring the pattern also returns."""
    for grid in line(5), ring(40):
        moving = sn.Matern(500, 3, np.inf, std=1, velocity=-2).stream(grid, dt=1)
        time = moving.correlation_time
        assert time / 500 + (2 * time / 3) ** 2 / 2 == pytest.approx(1)
        at_rest = sn.Matern(500, 3, np.inf, std=1).stream(grid, dt=1)
        assert moving.correlation_length == pytest.approx(at_rest.correlation_length)


@pytest.mark.parametrize("velocity", [0, (0, 0)])
def test_a_velocity_of_zero_changes_nothing(velocity):
    grid = sn.Grid((3, 4), boundary="neumann")
    still, plain = (
        sn.GSR(1, 2, std=1, velocity=v).stream(grid, dt=1, rng=0) for v in (velocity, None)
    )
    assert np.array_equal(still.take(3), plain.take(3))


def test_only_streams_that_need_it_are_saved_in_version_3(tmp_path):
    versions = {
        sn.GSR(1, 2, std=1): 1,
        sn.Spectral(np.cosh, 1, std=1): 2,
        sn.GSR(1, 2, std=1, velocity=1): 3,
        sn.Spectral(np.cosh, 1, absolute=True): 3,
    }
    for model, version in versions.items():
        model.stream(ring(4), dt=1).save(tmp_path / "a")
        with np.load(tmp_path / "a") as file:
            assert json.loads(str(file["header"]))["version"] == version


@pytest.mark.parametrize(
    "velocity, grid, options, message",
    [
        (1, sn.Grid(8, boundary="dirichlet"), {}, "walls.*boundary='open'"),
        (1, sn.Grid(8, boundary="neumann"), {}, "walls.*boundary='open'"),
        (1, ring(8), {"method": "euler"}, "method='exact'"),
        (1, ring(8), {"edge": 1}, "Leave the edge out"),
        (1, ring((8, 8)), {}, r"one entry for each axis.*velocity=\(1.0, 0.0\)"),
        ((1, 2), ring(8), {}, "one entry for each axis.*velocity=1.0"),
        (np.nan, ring(8), {}, "velocity must be a finite number"),
        ("fit", ring(8), {}, "velocity must be a finite number"),
        ([], ring(8), {}, "velocity must be a number"),
        (np.ones((8, 8)), ring((8, 8)), {}, "velocity must be a"),
        (1e308, ring(8, 1e-3), {}, "beyond the range"),
    ],
)
@pytest.mark.parametrize("kind", [sn.GSR, sn.Matern])
def test_refusals(kind, velocity, grid, options, message):
    with pytest.raises(ValueError, match=message):
        kind(1, 2, std=1, velocity=velocity).stream(grid, dt=1, **options)


def test_a_frozen_flow_on_an_open_grid_names_its_cost():
    with pytest.raises(MemoryError, match=r"velocity \* tau"):
        sn.Matern(1e15, 2, std=1, velocity=1).stream(line(8), dt=1)


def test_formulas_that_cannot_know_the_direction_refuse():
    plane = {"velocity": (1, 2), "sigma": 1}
    with pytest.raises(ValueError, match="tuple with the lag along each axis"):
        sn.GSR(1, 2, **plane).covariance(1.0, 1.0, dim=2)
    with pytest.raises(ValueError, match="dim sets the number of axes"):
        sn.GSR(1, 2, **plane).covariance((3, 4), 1.0)
    with pytest.raises(ValueError, match="Give x as a tuple"):
        sn.Matern(1, 2, std=1, velocity=(1, 2)).correlation(1.0, 1.0)
    moving = sn.GSR(1, 2, sigma=1, velocity=1)
    for formula, arguments in (paper.spectrum, [1]), (paper.lattice_covariance, [ring(4), 0, 1]):
        with pytest.raises(ValueError, match="without a velocity"):
            formula(moving, *arguments)
