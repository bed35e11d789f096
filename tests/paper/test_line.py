import mpmath as mp
import numpy as np
import pytest
from reference import law, ring
from scipy.integrate import quad

import stnoise as sn
from stnoise import paper

TAU, LAM, SIGMA = 1.3, 0.9, 0.7
MODEL, UNIT = sn.GSR(TAU, LAM, sigma=SIGMA), sn.GSR(1, 1, sigma=1)


def integral(function, low=0, high=np.inf, **options):
    return quad(function, low, high, **{"epsabs": 1e-12, "epsrel": 1e-11, **options})[0]


@pytest.mark.equation(38, 39, 40)
def test_a_wave_follows_the_general_solution():
    """On a fine ring, a wave decays as in (40), and its noise has the variance that (39) gives."""
    x = 0.02 * np.arange(200)
    k = 2 * np.pi / 4
    c, wave = 1 + (LAM * k) ** 2, np.cos(k * x)
    mean, variance = law(
        lambda rng: (
            0.02 * wave @ MODEL.stream(ring(200, 0.02), dt=0.4, rng=rng, initial=wave).step()
        )
    )
    kicks = integral(lambda s: (SIGMA / TAU * np.exp(c * (s - 0.4) / TAU)) ** 2, 0, 0.4)
    assert (mean[0] / 2, variance[0, 0] / 2) == pytest.approx((np.exp(-c * 0.4 / TAU), kicks), 2e-4)
    assert kicks == pytest.approx(paper.spectrum(MODEL, k) - paper.spectrum(MODEL, k, 0.8))


@pytest.mark.equation(41)
@pytest.mark.parametrize("k", [0.1, 1, 7])
def test_initial_spectrum_is_that_of_a_spatial_ou_process(k):
    variance = SIGMA**2 / (4 * TAU * LAM)
    transform = 2 * integral(lambda x: variance * np.exp(-x / LAM), weight="cos", wvar=k)
    assert paper.spectrum(MODEL, k) == pytest.approx(transform, rel=1e-9)


@pytest.mark.equation(42, 43, 46)
@pytest.mark.parametrize("x, t", [(0, 0.3), (1, 1), (2.5, -0.1)])
def test_inverse_transform_of_the_spectrum_is_the_covariance(x, t):
    inverse = integral(lambda k: paper.spectrum(MODEL, k, t) * np.cos(k * x), 0, 40) / np.pi
    assert MODEL.covariance(x, t) == pytest.approx(inverse, rel=1e-10)


@pytest.mark.equation(44, 45)
@pytest.mark.parametrize("rho, s", [(0, 0.3), (1, 1), (2.5, 0.4)])
def test_slope_and_its_antiderivative(rho, s):
    slope = paper.correlation_slope(rho, s)
    gaussian = integral(lambda k: np.exp(-(1 + k**2) * s) * np.cos(k * rho), 0, 40)
    assert slope == pytest.approx(-2 / np.pi * gaussian, rel=1e-10)
    difference = UNIT.correlation(rho, s + 1e-6) - UNIT.correlation(rho, s - 1e-6)
    assert slope == pytest.approx(difference / 2e-6, rel=1e-7)
    between = integral(lambda u: paper.correlation_slope(rho, u), 3, s)
    assert paper.erf_form(rho, s, s0=3) == pytest.approx(between, rel=1e-10)
    assert paper.erf_form(rho, s) == pytest.approx(UNIT.correlation(rho, s), rel=1e-12)


@pytest.mark.equation(46)
def test_logarithm_where_the_printed_form_fails():
    assert paper.erf_form(0, 36) == 0 and np.isnan(paper.erf_form(710, 1))
    assert paper.log_correlation([1, 10, 1000, 0], [1, 1, 500, 1000]) == pytest.approx(
        [-2.0079249189506226, -10.000000002488315, -1000.6806135447034, -1004.0267419589519], 1e-14
    )


def against_a_bump(covariance, width):
    """The action on a test function that is 1 at 0 and is not even."""

    def bump(y):
        return np.exp(-(y**2)) * (1 + y)

    return width * integral(
        lambda u: covariance(u * width) * (bump(u * width) + bump(-u * width)), 0, 80
    )


@pytest.mark.equation(47)
@pytest.mark.parametrize("t", [0, 1.1])
def test_small_lam_gives_a_delta_function_in_space(t):
    """As a distribution the covariance tends to (47), with an error of second order."""
    errors = [
        against_a_bump(lambda x, lam=lam: sn.GSR(TAU, lam, sigma=SIGMA).covariance(x, t), lam)
        / paper.white_in_space(MODEL, t)
        - 1
        for lam in (0.01, 0.005)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


@pytest.mark.equation(48)
@pytest.mark.parametrize("x", [0, -1.1])
def test_small_tau_gives_a_delta_function_in_time(x):
    errors = [
        against_a_bump(lambda t, tau=tau: sn.GSR(tau, LAM, sigma=SIGMA).covariance(x, t), tau)
        / paper.white_in_time(MODEL, x)
        - 1
        for tau in (0.01, 0.005)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


def error(form, rho, s, **options):
    return form(rho, s, **options) / UNIT.correlation(rho, s) - 1


@mp.workdps(400)
def error_of_the_tail(rho, s):
    """That of T in R = exp(-ρ) + T. Doubles cannot see R - exp(-ρ), so mpmath supplies it."""
    p, rho = mp.sqrt(s), mp.mpf(rho)
    exact = mp.exp(rho) * mp.erfc(rho / p / 2 + p) - mp.exp(-rho) * mp.erfc(rho / p / 2 - p)
    return paper.far_form(float(rho), s, printed=True) / float(exact / 2) - 1


@pytest.mark.equation(49)
def test_far_form_converges_on_both_sides_of_its_pole():
    assert error(paper.far_form, 1, 100) / error(paper.far_form, 1, 200) == pytest.approx(2, 0.02)
    assert error_of_the_tail(24, 1) / error_of_the_tail(48, 1) == pytest.approx(4, rel=0.05)
    assert abs(error(paper.far_form, 30, 10)) < 1e-2 < abs(error(paper.far_form, 20.5, 10))
    assert paper.far_form(15, 10) == paper.far_form(15, 10, printed=True)


@pytest.mark.equation(49)
def test_erratum_far_form():
    assert UNIT.correlation(10, 1) == pytest.approx(4.53999e-5, rel=2e-6)
    assert paper.far_form(10, 1) == pytest.approx(UNIT.correlation(10, 1), rel=1e-9, abs=0)
    assert paper.far_form(10, 1, printed=True) == pytest.approx(-1.20e-13, rel=3e-3, abs=0)


@pytest.mark.equation(50)
def test_short_time_form_converges_at_first_order():
    def relative(s):  # the error as a share of the correction to exp(-ρ)
        exact = UNIT.correlation(1, s)
        return (paper.short_time_form(1, s) - exact) / (exact - np.exp(-1))

    assert relative(0.03) / relative(0.015) == pytest.approx(2, rel=0.06)
    assert abs(error(paper.short_time_form, 0.1, 0.01)) > 0.1  # ρ is below 2√s


@pytest.mark.equation(51)
@pytest.mark.parametrize("s", [0.1, 2])
def test_near_form_has_an_error_of_fourth_order(s):
    assert error(paper.near_form, 0.04, s) / error(paper.near_form, 0.02, s) == pytest.approx(
        16, 0.01
    )


@pytest.mark.equation(51)
def test_erratum_late_form():
    for printed, order, at_20 in (True, 1, 0.0232), (False, 2, -0.0027):
        early, late = (error(paper.late_form, 1, s, printed=printed) for s in (200, 400))
        assert early / late == pytest.approx(2**order, rel=0.02)
        assert error(paper.late_form, 1, 20, printed=printed) == pytest.approx(at_20, abs=5e-5)


def test_the_late_form_is_of_second_order_away_from_the_origin_too():
    errors = [paper.late_form(3, s) / UNIT.correlation(3, s) - 1 for s in (200, 400)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)
