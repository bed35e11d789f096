import mpmath as mp
import numpy as np
import pytest
from reference import Scripted, assert_close, claimed, exponential, history, law
from scipy.integrate import quad

import stnoise as sn

MODEL = sn.OU(1.7, sigma=0.8)
VARIANCE = 0.8**2 / 3.4


@pytest.mark.equation(6, 10)
@pytest.mark.parametrize("dt", [1e-3, 0.4, 30])
def test_exact_step_has_the_stationary_law(backend, dt):
    """For any dt, the paths have the covariance (6), which is the integral of the kicks' decay."""
    _, covariance = law(lambda rng: history(MODEL.stream(dt=dt, rng=rng), 12))
    times = dt * np.arange(13)
    kicks = quad(lambda u: (0.8 / 1.7 * np.exp(-u / 1.7)) ** 2, 0, np.inf, epsabs=1e-14)[0]
    assert_close(covariance, kicks * exponential(times, 1.7))
    assert_close(MODEL.covariance(times - times[:, None]), covariance)
    assert_close(claimed(MODEL.stream(dt=dt), 13), covariance)


@pytest.mark.equation(4, 8, 9)
def test_step_from_a_given_start_follows_the_general_solution(backend):
    """The mean is the first term of (4) and (8), and the variance (9) the Itô integral's."""
    mean, variance = law(lambda rng: MODEL.stream(dt=0.6, rng=rng, initial=2).step())
    isometry = mp.quad(lambda s: (0.8 / 1.7 * mp.exp((s - 0.6) / 1.7)) ** 2, [0, 0.6])
    decay = mp.odefun(lambda t, y: -y / 1.7, 0, 2)(0.6)
    assert (mean[0], variance[0, 0]) == pytest.approx((float(decay), float(isometry)), rel=1e-12)


@pytest.mark.equation(7)
@pytest.mark.parametrize("lag", [-2.0, -0.3, 0.3, 2.0])
def test_covariance_solves_its_differential_equation(lag):
    slope = (MODEL.covariance(lag + 1e-5) - MODEL.covariance(lag - 1e-5)) / 2e-5
    source = (lag < 0) * 0.8**2 / 1.7 * np.exp(lag / 1.7)
    assert 1.7 * slope == pytest.approx(-MODEL.covariance(lag) + source, rel=1e-8)


@pytest.mark.equation(11, 12)
@pytest.mark.parametrize("h", [0.1, 1.0, 1.6])
def test_euler_step_and_its_bias(backend, h):
    """The step is (12) term by term, and its variance is too large by 1/(1 - h/2)."""
    dt = 1.7 * h
    step = MODEL.stream(dt=dt, rng=Scripted([0.7]), method="euler", initial=2).step()
    assert step == pytest.approx(2 * (1 - h) + h * 0.8 / np.sqrt(dt) * 0.7, rel=1e-13)
    _, covariance = law(lambda rng: history(MODEL.stream(dt=dt, rng=rng, method="euler"), 4))
    lags = np.abs(np.arange(5) - np.arange(5)[:, None])
    assert_close(covariance, VARIANCE / (1 - h / 2) * (1 - h) ** lags)
    assert_close(claimed(MODEL.stream(dt=dt, method="euler"), 5), covariance)


def test_components_are_independent(backend):
    _, covariance = law(lambda rng: history(MODEL.stream((2, 3), dt=1, rng=rng), 1))
    assert_close(covariance, VARIANCE * np.kron(exponential([0, 1], 1.7), np.eye(6)))
    assert_close(claimed(MODEL.stream((2, 3), dt=1), 2), covariance)


def test_the_three_amplitudes():
    assert sn.OU(2, sigma=1).covariance(0) == pytest.approx(0.25)
    assert sn.OU(2, std=1).covariance(0) == 1
    assert sn.OU(2, epsilon=3).covariance(0) == pytest.approx(1.5)
    assert sn.OU(2, std=3).stream(dt=1).sigma == pytest.approx(6)
    assert sn.OU(2, epsilon=8).stream(dt=1).sigma == 4


@pytest.mark.parametrize("dt, correlation", [(1, 0.367879), (3, 0.049787)])
def test_a_coarse_step_and_the_first_frame(dt, correlation):
    _, covariance = law(lambda rng: sn.OU(1, std=1).stream(dt=dt, rng=rng).take(2))
    assert covariance[0] == pytest.approx([1, correlation], abs=5e-7)


@pytest.mark.parametrize("std, dt, spread", [(2, 1, 1.859747), (1, 1e-17, 4.4721e-9)])
def test_one_step_from_zero(std, dt, spread):
    _, variance = law(lambda rng: sn.OU(1, std=std).stream(dt=dt, rng=rng, initial=0).step())
    assert np.sqrt(variance[0, 0]) == pytest.approx(spread, rel=1e-5, abs=0)


def test_the_step_relaxes_to_the_mean():
    mean, _ = law(lambda rng: sn.OU(1, sigma=1, mean=1.2).stream(dt=1, rng=rng, initial=2).step())
    assert mean == pytest.approx([1.494304], abs=5e-7)
