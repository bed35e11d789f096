"""A mean that is not constant is named, and a loosely known tau gets its range."""

import re

import numpy as np
import pytest
from reference import line, ring
from scipy import optimize, signal, stats

import stnoise as sn

pytestmark = pytest.mark.filterwarnings("ignore::stnoise.FitWarning")

FIELD = sn.Matern(3, 4, std=1)


def series(tau, count, seed, std=1):
    return sn.OU(tau, std=std).stream(dt=1, rng=seed).take(count)


def frames(grid, seed, count=100):
    return FIELD.stream(grid, dt=1, rng=seed).take(count)


def with_gaps(data):
    return np.where(np.random.default_rng(0).random(data.shape) < 0.2, np.nan, data)


def causes(fit):
    found = (re.search("have a (trend|cycle)|the (mean) varies", text) for text in fit.warnings)
    return {match[1] or match[2] for match in found if match}


def sine(count, period):
    return np.sin(2 * np.pi * np.arange(count) / period)


RAMP = np.linspace(-2, 2, 32)
FAULTS = {
    "trend": lambda seed: sn.OU.fit(series(5, 1000, seed) + np.linspace(-2, 2, 1000), dt=1),
    "cycle": lambda seed: sn.OU.fit(series(9, 2000, seed, std=0.6) + sine(2000, 144), dt=1),
    "mean": lambda seed: sn.Matern.fit(frames(ring(32), seed) + RAMP, ring(32), dt=1),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_each_cause_is_named_nine_times_in_ten(cause):
    assert sum(causes(FAULTS[cause](seed)) == {cause} for seed in range(20)) >= 18


def test_right_data_seldom_get_any_warning():
    fits = [sn.OU.fit(series(5, 1000, seed), dt=1) for seed in range(250)]
    fits += [sn.GSR.fit(right, ring(16), dt=1) for right in np.moveaxis(many_rings(50), 1, 0)]
    assert sum(bool(fit.warnings) for fit in fits) < len(fits) / 100


def many_rings(count):
    return sn.GSR(3, 1.5, std=1).stream(ring(16), dt=1, rng=0, members=count).take(150)


def test_a_smooth_series_is_not_taken_for_a_cycle():
    """Noise that has been smoothed twice has too much power in a whole band, and no cycle."""
    for seed in range(10):
        smooth = signal.lfilter([1], [1, -0.8], series(5, 2000, seed))
        fit = sn.OU.fit(smooth, dt=1)
        assert fit.residual_p < 1e-3 and causes(fit) == set()


def test_the_warnings_give_sizes_in_the_users_units_and_their_remedies_work():
    is_kept = np.random.default_rng(0).random(4000) < 0.5
    times = 10.0 * np.arange(4000)[is_kept]
    fault = 3 * (sine(4000, 144) - np.linspace(0, 4, 4000))
    data = (100 + series(9, 4000, 0, std=1.8) + fault)[is_kept]
    text = " ".join(sn.OU.fit(data, times=times).warnings)
    period, amplitude = re.search(
        r"period of (\S+) and an amplitude of about ([\d.]+)", text
    ).groups()
    # The amplitude's standard error is std sqrt(4 tau / T) = 0.17, and the fall's 0.42.
    assert float(amplitude) == pytest.approx(3, abs=0.7)
    assert float(re.search(r"fall by about (\S+)", text)[1]) == pytest.approx(12, abs=1.7)
    assert float(period) == pytest.approx(1440, rel=0.01)

    phases = 2 * np.pi * times / float(period)
    terms = np.stack([np.ones_like(times), times, np.cos(phases), np.sin(phases)], axis=1)
    cleaned = data - terms @ np.linalg.lstsq(terms, data)[0]
    assert sn.OU.fit(cleaned, times=times).warnings == []


@pytest.mark.parametrize(
    "cause, fault",
    [
        (set(), 0),
        ({"mean"}, RAMP),
        ({"mean"}, np.resize([-0.5, 0.5], 32)),
        ({"cycle"}, sine(200, 24)[:, None]),
        ({"trend"}, np.linspace(-1, 1, 200)[:, None]),
    ],
)
def test_in_an_approximate_fit(cause, fault):
    fit = sn.Matern.fit(with_gaps(frames(line(32), 0, 200) + fault), line(32), dt=1)
    assert fit.method == "approximate" and causes(fit) == cause


def test_a_mean_that_dwarfs_the_noise_and_its_remedy():
    data = frames(ring(32), 0) + 30 * RAMP
    assert "mean" in causes(sn.Matern.fit(data, ring(32), dt=1))
    assert causes(sn.Matern.fit(data - np.nanmean(data, axis=0), ring(32), dt=1)) == set()


def dense_profile(x, times, tau, error):
    """The log-likelihood at the best std and mean, from the full covariance matrix."""
    correlation = np.exp(-np.abs(times[:, None] - times) / tau)

    def cost(log_std):
        covariance = np.exp(2 * log_std) * correlation + error**2 * np.eye(len(x))
        weights = np.linalg.solve(covariance, np.ones(len(x)))
        return -stats.multivariate_normal.logpdf(x - weights @ x / weights.sum(), cov=covariance)

    return -optimize.minimize_scalar(cost, bounds=(-3, 4)).fun


@pytest.mark.parametrize("error", [0, 0.2])
def test_the_interval_ends_where_the_dense_likelihood_has_fallen(error):
    rng = np.random.default_rng(0)
    times = np.sort(rng.choice(400, 80, replace=False))
    x = series(20, 400, 0)[times] + error * rng.standard_normal(80)
    fit = sn.OU.fit(x, times=times, error=error)
    low, high = fit.interval["tau"]
    assert low < fit.model.tau < high
    for end in low, high:
        fall = fit.log_likelihood - dense_profile(x, times, end, error)
        assert fall == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)
    assert f"95 % range {low:.3g} to {high:.3g})" in repr(fit).splitlines()[1]


def test_an_open_end_and_a_field():
    assert sn.OU.fit(np.resize([1.0, -1.0], 50), dt=1).interval["tau"][0] == 0
    assert sn.Matern.fit(frames(ring(8), 0), ring(8), dt=1).interval == {}


def test_a_tau_with_a_closed_range_leaves_a_mean_that_can_be_read():
    """Records of twenty tau with a known error, like a quasar's light curve."""
    closed = 0
    for seed in range(10):
        x = series(40, 800, seed) + 0.05 * np.random.default_rng(seed).standard_normal(800)
        fit = sn.OU.fit(x, dt=1, error=0.05)
        if not any("as long as the record" in warning for warning in fit.warnings):
            closed += 1
            assert np.isfinite(fit.stderr["tau"]) and fit.stderr["mean"] < 3 * fit.model.std
    assert closed >= 5


@pytest.mark.parametrize("grid", [ring(32), line(32), ring((8, 8))])
def test_a_fields_summary_gives_the_time_in_which_it_forgets(grid):
    fit = sn.GSR.fit(sn.GSR(4, 2, std=1).stream(grid, dt=1, rng=0).take(150), grid, dt=1)
    printed = float(re.search(r"1/e time +(\S+)", repr(fit))[1])
    assert printed == pytest.approx(fit.model.stream(grid, dt=1).correlation_time, rel=0.005)
