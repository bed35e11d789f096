import numpy as np
import pytest
import sympy
from reference import assert_close, law, over_time
from scipy import linalg, stats

import stnoise as sn
from stnoise.paper import FokkerPlanck

TAU, LAM, SIGMA, DX = 1.3, 0.9, 0.7, 0.4
SYSTEM = FokkerPlanck(sn.ProductOU(TAU, LAM, sigma=SIGMA), 4, DX)
C = np.eye(4) + LAM / DX * (np.eye(4) - np.eye(4, k=-1))  # 1 + λ d/dx, by a backward difference
KICKS = SIGMA**2 / DX / TAU**2 * np.linalg.inv(C) @ np.linalg.inv(C).T
STATIONARY = linalg.solve_continuous_lyapunov(-np.eye(4) / TAU, -KICKS)
POINTS = np.random.default_rng(0).standard_normal((5, 4)) / 4


def unit(sites, a=1):
    return FokkerPlanck(sn.ProductOU(1, a, sigma=1), sites)


def gradient(function, phi, h=1e-5):
    return np.stack([(function(phi + e) - function(phi - e)) / (2 * h) for e in h * np.eye(4)], -1)


@pytest.mark.equation(29, 30, 31)
def test_process_solves_the_lyapunov_equation(backend):
    assert_close(SYSTEM.matrix(), C)
    assert_close(SYSTEM.covariance(), STATIONARY)
    _, covariance = law(lambda rng: SYSTEM.simulate(3, dt=0.5, rng=rng))
    assert_close(covariance, over_time(STATIONARY, [np.exp(-0.5 / TAU) * np.eye(4)] * 2))
    mean, _ = law(lambda rng: SYSTEM.simulate(1, dt=0.5, members=2, rng=rng, initial=POINTS[0]))
    assert_close(mean, np.tile(POINTS[0] * np.exp(-0.5 / TAU), 2))


@pytest.mark.equation(29)
def test_lattice_is_pinned_at_one_end_and_biased_in_the_bulk():
    covariance = unit(80, a=2).covariance() * 8  # over σ²/(4τλ)
    assert covariance[0, 0] < 0.5
    assert (covariance[-1, -1], covariance[-1, -2]) == pytest.approx((4 / 5, 4 / 5 * 2 / 3))


@pytest.mark.equation(32)
def test_transition_density_obeys_the_fokker_planck_equation():
    def gaussian(t):
        q = np.exp(-t / TAU)
        return stats.multivariate_normal(q * np.array([0.3, -0.2, 0.1, 0]), (1 - q**2) * STATIONARY)

    def current(phi):
        now = gaussian(0.8)
        slope = -now.pdf(phi)[:, None] * np.linalg.solve(now.cov, (phi - now.mean).T).T
        return SYSTEM.current(phi, now.pdf(phi), slope)

    change = (gaussian(0.8 + 1e-5).pdf(POINTS) - gaussian(0.8 - 1e-5).pdf(POINTS)) / 2e-5
    assert_close(-np.trace(gradient(current, POINTS), axis1=1, axis2=2), change, 1e-6)


@pytest.mark.equation(33, 34)
def test_stationary_density_has_no_current():
    assert_close(SYSTEM.log_gradient(POINTS), gradient(SYSTEM.log_density, POINTS), 1e-8)
    assert_close(SYSTEM.log_gradient(POINTS), -2 * TAU * DX / SIGMA**2 * POINTS @ C.T @ C)
    assert np.abs(SYSTEM.current(POINTS, np.ones(5), SYSTEM.log_gradient(POINTS))).max() < 1e-13


@pytest.mark.equation(36)
def test_density_is_the_normalised_gaussian():
    assert_close(
        SYSTEM.log_density(POINTS), stats.multivariate_normal(cov=STATIONARY).logpdf(POINTS)
    )


@pytest.mark.equation(35)
def test_erratum_last_diagonal_element():
    assert (unit(1, 2).gram()[0, 0], unit(1, 2).gram(printed=True)[0, 0]) == (9, 13)
    assert_close(SYSTEM.gram(), C.T @ C)
    assert np.diag(SYSTEM.gram(printed=True)) == pytest.approx(
        np.full(4, C[0, 0] ** 2 + C[1, 0] ** 2)
    )


@pytest.mark.equation(37)
@pytest.mark.parametrize("sites", [1, 2, 7, 300])
@pytest.mark.parametrize("a", [1e-6, 1, 1e4])
def test_eigenvalues_against_dense_algebra(sites, a):
    system = unit(sites, a)
    assert system.eigenvalues() == pytest.approx(linalg.svdvals(system.matrix())[::-1] ** 2, 1e-11)
    assert_close(system.eigenvalues(printed=True), linalg.eigvalsh(system.gram(printed=True)))


@pytest.mark.equation(37)
def test_erratum_eigenvalues():
    exact = sorted(map(float, sympy.Matrix([[5, -2], [-2, 4]]).eigenvals()))
    assert unit(2).eigenvalues() == pytest.approx(exact)
    assert exact == pytest.approx([2.43845, 6.56155], abs=5e-6)
    assert unit(2).eigenvalues(printed=True) == pytest.approx([3, 7])


@pytest.mark.equation(36)
def test_erratum_normalisation():
    assert np.exp(unit(2).log_normalisation()) == pytest.approx(4 / np.pi)
    assert np.exp(unit(2).log_normalisation(printed=True)) == pytest.approx(0.06946, abs=5e-6)
    factors = SIGMA / np.sqrt(np.pi * TAU * DX * SYSTEM.eigenvalues(printed=True))
    assert SYSTEM.log_normalisation(printed=True) == pytest.approx(np.log(factors.prod()))
    large = unit(10_000)
    by_eigenvalues = np.sum(np.log(large.eigenvalues() / np.pi)) / 2
    assert large.log_normalisation() == pytest.approx(by_eigenvalues, rel=1e-11)


def test_erratum_oscillation_matrix():
    """An oscillation matrix has no negative element or minor. That is true of the inverse."""
    assert unit(2).gram().tolist() == [[5, -2], [-2, 4]]
    inverse = np.linalg.inv(unit(2).gram())
    assert inverse.min() > 0 and np.linalg.det(inverse) > 0


def test_bad_input():
    with pytest.raises(ValueError, match="must be a ProductOU"):
        FokkerPlanck(sn.OU(1, std=1), 2)
    with pytest.raises(ValueError, match="4 sites on the last axis"):
        SYSTEM.log_density([1, 2])
    with pytest.raises(MemoryError, match="TB"):
        unit(10**6).matrix()
