import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from reference import ring
from scipy.special import k0

import stnoise as sn

UNIT, MODEL = sn.GSR(1, 1, sigma=1), sn.GSR(1.3, 0.9, sigma=0.7)
lags = st.floats(-25, 6.55).map(np.exp)


@mp.workdps(60)
def correlation(rho, s):
    p, rho = mp.sqrt(s), mp.mpf(rho)
    return (mp.exp(rho) * mp.erfc(p + rho / p / 2) + mp.exp(-rho) * mp.erfc(p - rho / p / 2)) / 2


@pytest.mark.equation(46)
@given(lags, lags)
@example(0, 36)
@example(0, 700)
@example(700, 1)
@example(690, 345)
@example(400, 500)
def test_line_covariance_to_twelve_digits(rho, s):
    """Wherever a double can hold (46), it agrees with 60-digit arithmetic."""
    exact = float(correlation(rho, s))
    assert UNIT.correlation(rho, s) == pytest.approx(exact, rel=1e-12, abs=1e-320)
    assert UNIT.covariance(-rho, -s) == pytest.approx(exact / 4, rel=1e-12, abs=1e-320)


@pytest.mark.filterwarnings("error")
def test_line_covariance_at_the_ends_of_the_plane():
    x, t = [0, 2, 2000, np.inf, 0, np.inf, 1], [0, 0, 1, 1, np.inf, np.inf, 1e-320]
    assert UNIT.correlation(x, t) == pytest.approx([1, np.exp(-2), 0, 0, 0, 0, np.exp(-1)])
    assert UNIT.correlation(0, 1) == pytest.approx(0.157299, abs=5e-7)
    assert sn.GSR(2, 3, std=5).covariance(3, 2) == pytest.approx(25 * float(correlation(1, 1)))
    huge = float(correlation(900, 1) * mp.mpf(10) ** 200)
    assert sn.GSR(1, 1, std=1e100).covariance(900, 1) == pytest.approx(huge, rel=1e-12, abs=0)


@pytest.mark.equation(52)
@pytest.mark.parametrize("x, t", [(0.5, 0.4), (0.5, -0.4), (0, -1), (-2, -1.5), (2, 1.5)])
def test_line_covariance_solves_its_differential_equation(x, t):
    k, h = MODEL.covariance, 1e-4
    in_time = (k(x, t + h) - k(x, t - h)) / (2 * h)
    curvature = (k(x + h, t) - 2 * k(x, t) + k(x - h, t)) / h**2
    rho, s = x / 0.9, abs(t) / 1.3
    source = (t < 0) * 0.7**2 / (2 * 1.3 * 0.9) * np.exp(-s - rho**2 / (4 * s)) / np.sqrt(np.pi * s)
    assert 1.3 * in_time == pytest.approx(-k(x, t) + 0.9**2 * curvature + source, rel=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("rho, s", [(1, 1), (0, 1e-6), (1e-5, 1e-12), (30, 2), (3, 40), (0, 3)])
def test_plane_and_space_against_quadrature(dim, rho, s):
    with mp.workdps(30):
        shift = s + rho  # mpmath's tolerance is absolute, so the integrand must not be tiny
        exact = mp.exp(-shift) * mp.quad(
            lambda u: (4 * mp.pi * u) ** (-dim / 2) * mp.exp(shift - u - rho**2 / (4 * u)),
            [*np.geomspace(s, s + rho + 90, 30)],
        )
    expected = 0.7**2 / (2 * 1.3 * 0.9**dim) * float(exact)
    assert MODEL.covariance(0.9 * rho, 1.3 * s, dim) == pytest.approx(expected, rel=1e-11, abs=0)


def test_plane_and_space_at_equal_times():
    rho = np.array([1e-200, 1e-3, 1, 300, 1e9])
    assert UNIT.covariance(rho, 0, 2) == pytest.approx(k0(rho) / (4 * np.pi), rel=1e-12, abs=0)
    yukawa = np.exp(-rho) / (8 * np.pi * rho)
    assert UNIT.covariance(rho, 0, 3) == pytest.approx(yukawa, rel=1e-12, abs=0)


@pytest.mark.parametrize("dim, value", [(2, 0.00737980823), (3, 0.001676348628)])
def test_lattice_converges_to_the_continuum(dim, value):
    assert UNIT.covariance(1, 1, dim=dim) == pytest.approx(value, rel=1e-9)
    streams = {n: UNIT.stream(ring((16 * n,) * dim, 1 / n), dt=1) for n in (2, 4)}
    coarse, fine = (s.covariance((n, 0, 0)[:dim], 1) - value for n, s in streams.items())
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_infinite_quantities_are_explained():
    for call in (
        lambda: UNIT.covariance([0, 1], 0, dim=2),
        lambda: UNIT.correlation(1, 1, dim=2),
        lambda: sn.GSR(1, 1, std=1).covariance(1, 1, dim=3),
    ):
        with pytest.raises(ValueError, match=r"variance is infinite.*stream\.covariance"):
            call()
    with pytest.raises(ValueError, match="dim must be 1, 2 or 3"):
        UNIT.covariance(1, 1, dim=4)
