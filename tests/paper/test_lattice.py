import numpy as np
import pytest
from reference import assert_close, gsr_euler, gsr_exact, gsr_system, laplacian, law, line, ring

import stnoise as sn
from stnoise import paper

MODEL, FIG2 = sn.GSR(1.3, 0.9, sigma=0.7), sn.GSR(20, 10, sigma=1)
rings = pytest.mark.parametrize("grid", [ring(5, 0.7), ring(6, 0.7)])


def transform(grid):
    """Eq. (56) as a matrix."""
    j = np.arange(grid.shape[0])
    return grid.dx * np.exp(2j * np.pi * np.outer(j, j) / len(j))


@pytest.mark.equation(56, 57)
@rings
def test_transform_pair(grid):
    phi = np.random.default_rng(0).standard_normal(grid.shape)
    assert_close(paper.dft(phi, 0.7), transform(grid) @ phi)
    assert_close(paper.inverse_dft(phi, 0.7), np.linalg.solve(transform(grid), phi))


@pytest.mark.equation(58, 59)
@rings
def test_transform_diagonalises_the_lattice_equation(grid):
    operator = np.eye(grid.shape[0]) - 0.9**2 * laplacian(grid)
    diagonal = transform(grid) @ operator @ np.linalg.inv(transform(grid))
    assert_close(np.diag(paper.mode_rates(MODEL, grid)), diagonal)


@pytest.mark.equation(55, 60)
@rings
def test_noise_of_the_modes(grid):
    """One Euler step from zero is Δt/τ times the noise, whose δ(t - t') is 1/Δt."""
    (n,) = grid.shape
    _, noise = law(
        lambda rng: MODEL.stream(grid, dt=0.1, rng=rng, method="euler", initial=0).step() * 13
    )
    assert_close(noise * 0.1, 0.7**2 / 0.7 * np.eye(n))
    opposite = np.eye(n)[-np.arange(n)]
    assert_close(paper.dft(paper.dft(noise * 0.1, 0.7).T, 0.7), 0.7**2 * n * 0.7 * opposite)


@pytest.mark.equation(61)
@rings
def test_covariance_of_the_modes(grid):
    (n,) = grid.shape
    dense = transform(grid) @ gsr_exact(MODEL, grid, [0.4])[:n, n:] @ transform(grid).T
    modes = paper.mode_variances(MODEL, grid) * np.exp(-paper.mode_rates(MODEL, grid) * 0.4 / 1.3)
    assert_close(modes * np.eye(n)[-np.arange(n)], dense)


@pytest.mark.equation(62)
@rings
def test_lattice_covariance_and_eulers_law(grid):
    lags, t = np.arange(grid.shape[0]), 0.3 * np.arange(3)[:, None]
    exact = paper.lattice_covariance(MODEL, grid, lags, -t)
    assert_close(exact.ravel(), gsr_exact(MODEL, grid, [0.3, 0.3])[0])
    euler = paper.lattice_covariance(MODEL, grid, lags, t, euler_dt=0.3)
    assert_close(euler.ravel(), gsr_euler(MODEL, grid, 0.3, 2)[0])
    assert paper.lattice_covariance(sn.GSR(2, 3, std=4), grid, 0, 0) == pytest.approx(16)


@pytest.mark.equation(62)
def test_lattice_tends_to_the_continuum_at_second_order():
    coarse, fine = (
        paper.lattice_covariance(MODEL, ring(40 * n, 1 / n), n, 0.5) - MODEL.covariance(1, 0.5)
        for n in (8, 16)
    )
    assert coarse / fine == pytest.approx(4, rel=0.02)


def test_numbers_behind_figures_2_and_3():
    k = paper.lattice_covariance(FIG2, ring(64), [0, 32], 0)
    assert (k[1] / k[0], FIG2.correlation(32, 0)) == pytest.approx((0.0815, 0.0408), abs=5e-5)
    exact, euler = (
        paper.lattice_covariance(sn.GSR(20, 2, sigma=1), ring(256), 0, 0, euler_dt=dt)
        for dt in (None, 0.1)
    )
    assert euler / exact == pytest.approx(1.01055, abs=5e-6)


def test_erratum_initial_variance_of_a_mode():
    _, variance = law(lambda rng: paper.dft(FIG2.stream(ring(64), dt=1, rng=rng).value)[0].real)
    assert (paper.mode_variances(FIG2, ring(64))[0], variance[0, 0]) == pytest.approx((1.6, 1.6))
    assert paper.mode_variances(FIG2, ring(64), printed=True)[0] == pytest.approx(204.8)
    printed = 0.7**2 * (5 * 0.7) ** 2 / 1.3
    assert paper.mode_variances(MODEL, ring(5, 0.7), printed=True)[0] == pytest.approx(printed)


def test_erratum_stability_bound():
    model = sn.GSR(1, 0.25, sigma=1)
    assert paper.stability_limit(model, ring(8)) == pytest.approx(1.6)
    assert paper.stability_limit(model, ring(8), printed=True) == 4
    assert paper.stability_limit(MODEL, ring(5, 0.7), printed=True) == pytest.approx(
        1.3 * 0.49 / 3.24
    )
    for case, grid in (model, ring(8)), (MODEL, ring(5, 0.7)):
        fastest = np.linalg.eigvalsh(gsr_system(case, grid)[0])[0]
        assert 1 + paper.stability_limit(case, grid) * fastest == pytest.approx(-1)


def test_erratum_uniform_mode_dominates_late():
    """On a ring of 100 λ it holds 12 % of Eq. (62) at s = 10."""
    model, grid = sn.GSR(1, 1, sigma=1), ring(1000, 0.1)
    uniform = np.exp(-10) / (2 * 100)
    assert uniform / paper.lattice_covariance(model, grid, 0, 10) == pytest.approx(0.117, abs=5e-4)


@pytest.mark.equation(63)
def test_erratum_correlation_theorem():
    g = np.array([1.0, 2, 0, 0])
    direct = [np.mean(g * np.roll(g, -lag)) for lag in range(4)]
    assert_close(sn.autocovariance(g, 3, mean=0, periodic=True), direct)
    assert_close(paper.correlation_theorem(g, 0.7), transform(ring(4, 0.7)) @ direct)
    assert_close(4 * paper.correlation_theorem(g), [9, 5, 1, 5])
    assert_close(paper.correlation_theorem(g, printed=True), [-9, 3 - 4j, -1, 3 + 4j])


@pytest.mark.parametrize(
    "grid, options, message",
    [
        (line(4), {}, "periodic line"),
        (ring((4, 4)), {}, "periodic line"),
        (ring(4), {"euler_dt": 0.3}, "whole number of steps"),
        (ring(4), {"euler_dt": 1}, "unstable"),
    ],
)
def test_bad_input(grid, options, message):
    with pytest.raises(ValueError, match=message):
        paper.lattice_covariance(MODEL, grid, 0, 1, **options)
