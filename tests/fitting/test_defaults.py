"""Fits with no option given: the measurement error, exposures, and a model that is wrong."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import estimate, exponential, line, log_density, product_exact, ring
from scipy import stats

import stnoise as sn
from stnoise._fitting.exact.even_chains import EvenChains

pytestmark = pytest.mark.filterwarnings("ignore::stnoise.FitWarning")
OU = sn.OU(5, std=1)


def measured(stream, count, error, seed=0):
    values = stream.take(count)
    return values + error * np.random.default_rng([seed, 1]).standard_normal(values.shape)


def series(count, error, seed=0, **options):
    return measured(OU.stream(dt=1, rng=seed, **options), count, error, seed)


def assert_intervals_cover(fits, truth, coverage):
    """With this true coverage, fewer would be covered once in 10,000 times."""
    covered = [abs(fit.model.tau - truth) < 1.96 * fit.stderr["tau"] < truth for fit in fits]
    assert sum(covered) >= stats.binom.ppf(1e-4, len(fits), coverage)


@given(st.integers(2, 9), st.floats(-6, 1.5), st.floats(0, 3), st.integers(0, 100))
def test_the_sums_over_cosine_waves_against_dense_algebra(length, log_rate, white, seed):
    rng = np.random.default_rng(seed)
    values, ones = rng.standard_normal((3, length)), rng.standard_normal(3)
    rates, variances = np.exp(log_rate) * rng.uniform(1, 2, 3), rng.uniform(0.1, 2, 3)

    dense = np.zeros(4)
    for y, one, rate, variance in zip(values, ones, rates, variances, strict=True):
        matrix = variance * exponential(np.arange(length), 1 / rate) + white * np.eye(length)
        both = np.array([y, np.full(length, one)])
        (squares, overlap), (_, weight) = both @ np.linalg.solve(matrix, both.T)
        dense += squares, overlap, weight, np.linalg.slogdet(matrix).logabsdet
    found = EvenChains(values, ones).sums(-np.expm1(-rates), variances, white)
    assert list(found.values()) == pytest.approx(dense, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("frames, sites", [(40, 9), (6, 40), (4, 300)])
@pytest.mark.parametrize("lost", [[], [2]])
def test_an_open_product_field_with_an_error_against_the_dense_likelihood(frames, sites, lost):
    grid = line(sites, 0.5)
    data = measured(sn.ProductOU(2, 1.5, std=2, mean=3).stream(grid, dt=1, rng=0), frames, 0.5)
    data[lost] = np.nan
    kept = np.setdiff1d(np.arange(frames), lost)
    fit = sn.ProductOU.fit(data, grid, dt=1)

    def dense(error=fit.error, **changes):
        model = dataclasses.replace(fit.model, **changes)
        model = dataclasses.replace(model, std=None, sigma=model.stream(grid, dt=1).sigma)
        covariance = product_exact(model, grid, kept) + error**2 * np.eye(data[kept].size)
        return log_density(data[kept], model.mean, covariance)

    assert fit.method == "exact" and fit.log_likelihood == pytest.approx(dense(), rel=1e-9)
    for name in "tau", "lam", "error":  # no neighbour is better
        assert max(dense(**{name: estimate(fit, name) * x}) for x in (0.99, 1.01)) <= dense()
    assert np.nanmean(fit.residuals**2) == pytest.approx(1) and np.isnan(fit.residuals[lost]).all()


@pytest.mark.parametrize("count, error", [(500, 0), (500, 0.3), (3000, 0.1)])
def test_a_series_intervals_cover_whatever_the_error(count, error):
    fits = [sn.OU.fit(series(count, error, seed), dt=1) for seed in range(60)]
    assert_intervals_cover(fits, OU.tau, 0.93)
    assert sum("exposures" in repr(fit) for fit in fits) <= stats.binom.isf(1e-4, 60, 1 / 2000)


@pytest.mark.parametrize("error", [0, 0.2])
def test_a_fields_intervals_cover_whatever_the_error(error):
    model, grid = sn.GSR(5, 2, std=1), ring(64)
    data = (measured(model.stream(grid, dt=1, rng=seed), 200, error, seed) for seed in range(40))
    assert_intervals_cover([sn.GSR.fit(frames, grid, dt=1) for frames in data], model.tau, 0.93)


def test_an_error_that_fits_as_zero_is_an_ordinary_result():
    fits = [sn.OU.fit(series(2000, 0, seed), dt=1) for seed in range(8)]
    at_zero = [seed for seed, fit in enumerate(fits) if fit.error == 0]  # about half of them
    assert at_zero and not any(fit.warnings for fit in fits)
    for seed in at_zero:
        plain = sn.OU.fit(series(2000, 0, seed), dt=1, error=0)
        assert fits[seed].model.tau == pytest.approx(plain.model.tau, rel=1e-4)
        assert 0 < fits[seed].stderr["error"] < 0.1 and "0.000 ± " in repr(fits[seed])


@pytest.mark.parametrize("seed", range(6))
def test_the_range_of_a_small_error_just_spans_what_the_likelihood_allows(seed):
    x = series(1500, 0, seed)
    fit = sn.OU.fit(x, dt=1, average=False)
    top = fit.error + 1.96 * fit.stderr["error"]
    at_top, inside = (sn.OU.fit(x, dt=1, error=e, average=False) for e in (top, 0.8 * top))
    # A 95 % range ends where the log-likelihood has fallen by 1.92.
    assert at_top.log_likelihood < fit.log_likelihood - 1.92 < inside.log_likelihood


def test_close_times_with_an_error_do_not_trap_the_search():
    """Without an error, these pairs force tau down by a factor of a million."""
    times = np.repeat(np.arange(1000.0), 2) + np.tile([0, 1e-7], 1000)
    x = np.repeat(series(1000, 0), 2) + 0.2 * np.random.default_rng(1).standard_normal(2000)
    fit = sn.OU.fit(x, times=times)
    for name, truth in ("tau", 5), ("error", 0.2):
        assert abs(estimate(fit, name) - truth) < 4 * fit.stderr[name] < truth


@pytest.mark.parametrize("grid", [None, ring(20), line(20)], ids=str)
def test_white_noise_keeps_its_variance_in_the_model(grid):
    data = np.random.default_rng(0).normal(0, 3, (100, 20) if grid else 2000)
    fit = sn.GSR.fit(data, grid, dt=1) if grid else sn.OU.fit(data, dt=1)
    assert fit.model.std == pytest.approx(data.std(), rel=0.01)
    assert (fit.error, fit.stderr["error"], fit.stderr["tau"]) == (0, np.inf, np.inf)


@pytest.mark.parametrize("error", [0, 0.1])
def test_exposures_are_recognised_and_named(error):
    x = series(3000, error, average=True)
    fit = sn.OU.fit(x, dt=0.5)
    assert fit == sn.OU.fit(x, dt=0.5, average=True) and "means over 0.5" in repr(fit)
    assert abs(fit.model.tau - 2.5) < 4 * fit.stderr["tau"] < 1 and fit.warnings == []
    assert sn.OU.fit(x, times=np.arange(3000) / 2).model == fit.model
    with pytest.warns(sn.FitWarning, match="does not fit"):
        assert "exposures" not in repr(sn.OU.fit(x, dt=0.5, average=False))


def test_if_exposures_are_likely_but_not_certain_the_range_of_tau_spans_both():
    """An error of 0.2 nearly cancels the smoothing, which leaves about a third undecided."""
    data = [series(3000, 0.2, seed, average=True) for seed in range(40)]
    fits = [pickle.loads(pickle.dumps(sn.OU.fit(x, dt=1))) for x in data]
    undecided = [fit for fit in fits if "exposures" not in repr(fit)]
    assert_intervals_cover(undecided, OU.tau, 0.93)
    in_range = [low < OU.tau < high for low, high in (fit.interval["tau"] for fit in undecided)]
    assert len(undecided) > 5 and sum(in_range) >= stats.binom.ppf(1e-4, len(undecided), 0.93)


def test_a_cycle_does_not_pass_for_an_exposure():
    with pytest.warns(sn.FitWarning):
        fit = sn.OU.fit(series(2000, 0) + 3 * np.sin(np.arange(2000) / 4), dt=1)
    assert "exposures" not in repr(fit) and "have a cycle" in fit.warnings[-1]


def storm(grid, frames=100):
    """Like measured fields, it follows no one model: a slow, broad part and a quick, fine one."""
    parts = sn.Matern(8, 6, 2.5, std=1), sn.Matern(0.5, 1, 2.5, std=0.2)
    return sum(part.stream(grid, dt=1, rng=k).take(frames) for k, part in enumerate(parts))


@pytest.mark.parametrize("shape, first", [((12, 12), "exact"), ((20, 20), "whittle")])
def test_a_rejected_model_gets_the_estimates_of_the_closest_one(shape, first):
    grid = line(shape)
    data = storm(grid)
    with pytest.warns(sn.FitWarning, match="does not fit"):
        fit, forced, pairwise = (
            sn.Matern.fit(data, grid, dt=1, nu=1.5, method=method)
            for method in ("auto", first, "pairwise")
        )
    assert (fit.model, fit.stderr, fit.method) == (pairwise.model, pairwise.stderr, "approximate")
    assert (fit.log_likelihood, fit.residual_p) == (forced.log_likelihood, forced.residual_p)
    assert (fit.log_likelihood is None) == (first == "whittle")
    assert "closest model" in fit.warnings[0] and "closest" not in forced.warnings[0]

    from_frame_to_frame = np.corrcoef(data[1:].ravel(), data[:-1].ravel())[0, 1]
    assert fit.model.std == pytest.approx(data.std(), rel=0.1)
    assert np.exp(-1 / fit.model.tau) == pytest.approx(from_frame_to_frame, rel=0.1)
    assert np.exp(-1 / forced.model.tau) != pytest.approx(from_frame_to_frame, rel=0.1)


@pytest.mark.parametrize("grid, frames", [(sn.Grid(64, boundary="neumann"), 100), (ring(999), 6)])
def test_without_a_pairwise_fit_the_exact_one_stands(grid, frames):
    fit = sn.GSR.fit(storm(grid, frames), grid, dt=1)
    assert fit.method == "exact" and "do not rely" in "".join(fit.warnings)


def test_each_method_can_be_forced_where_it_exists():
    model, grid = sn.Matern(3, 2, std=1), line(260)
    data = model.stream(grid, dt=1, rng=0).take(30)
    assert sn.Matern.fit(data, grid, dt=1).method == "approximate"
    exact = sn.Matern.fit(data, grid, dt=1, method="exact")
    # On a line, this Matérn field is the product field.
    assert exact.log_likelihood == pytest.approx(sn.ProductOU.fit(data, grid, dt=1).log_likelihood)
    assert "Whittle" in repr(sn.ProductOU.fit(data, grid, dt=1, method="whittle"))
    with pytest.raises(ValueError, match=r"no exact likelihood.*Leave out method"):
        sn.GSR.fit(data, grid, dt=1, method="exact")


def test_a_very_long_product_line_stays_exact_in_linear_memory():
    grid = line(20_000)
    data = sn.ProductOU(2, 3, std=1).stream(grid, dt=1, rng=0).take(10)
    tracemalloc.start()
    fit = sn.ProductOU.fit(data, grid, dt=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.method == "exact" and peak < 100 * data.nbytes  # a matrix of sites takes 2,000
