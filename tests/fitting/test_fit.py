import dataclasses
import functools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import estimate, exponential, gsr_exact, line, log_density, product_exact, ring
from scipy import signal, stats
from statsmodels.datasets import elnino
from statsmodels.tsa.arima.model import ARIMA

import stnoise as sn
from stnoise._fitting.data import series as series_data
from stnoise._fitting.exact import innovations, whiteness
from stnoise.companion import nino12

pytestmark = pytest.mark.filterwarnings("ignore::stnoise.FitWarning")
OU = sn.OU(4, std=2, mean=10)
FIELDS = [
    (sn.ProductOU, line(12, 0.5)),
    (sn.ProductOU, ring(11, 0.5)),
    (sn.GSR, ring(12, 0.5)),
    (sn.GSR, sn.Grid(11, 0.5, boundary="dirichlet")),
    (sn.GSR, sn.Grid((3, 5), (1, 0.5), boundary="neumann")),
    (sn.GSR, ring((2, 3, 3), (1, 0.5, 0.7))),
]


def series(n, rng=0, model=OU):
    return model.stream(dt=1, rng=rng).take(n)


def field(kind, grid, frames, rng=0):
    return kind(1.5, 0.8, std=2, mean=10).stream(grid, dt=0.3, rng=rng).take(frames)


def assert_is_the_dense_maximum(fit, dense):
    """The same value, no slope, and standard errors from the same curvature."""
    names, errors = list(fit.stderr), np.array(list(fit.stderr.values()))
    best = np.array([getattr(fit.model, name) for name in names])

    def at(shift):
        moved = best + shift * errors / 200
        return dense(dataclasses.replace(fit.model, **dict(zip(names, moved, strict=True))))

    assert fit.log_likelihood == pytest.approx(dense(fit.model), rel=1e-10)
    axes = np.eye(len(names))
    assert [(at(a) - at(-a)) * 100 for a in axes] == pytest.approx(0 * errors, abs=1e-3)
    curvature = [[at(a - b) + at(b - a) - at(a + b) - at(-a - b) for a in axes] for b in axes]
    assert np.diag(np.linalg.inv(np.array(curvature) * 100**2)) == pytest.approx(
        axes.sum(0), rel=5e-3
    )


@pytest.mark.parametrize("even", [True, False])
def test_series_against_a_dense_likelihood(even):
    rng = np.random.default_rng(0)
    times = 2.0 * np.arange(150) if even else np.cumsum(rng.exponential(2, 150))
    stream = OU.stream(dt=1, rng=rng)
    x = np.array([stream.step(dt) for dt in np.diff(times, prepend=-1)])
    x[[0, 5, 6, 70]] = np.nan
    fit, kept = sn.OU.fit(x, error=0, **({"dt": 2} if even else {"times": times})), ~np.isnan(x)
    assert_is_the_dense_maximum(
        fit, lambda m: log_density(x[kept], m.mean, m.std**2 * exponential(times[kept], m.tau))
    )
    assert fit.warnings == []


@pytest.mark.parametrize("kind, grid", FIELDS)
def test_field_against_a_dense_likelihood(kind, grid):
    data = kind(0.8, 0.4, std=2, mean=10).stream(grid, dt=0.3, rng=0).take(30)

    def dense(model):
        model = dataclasses.replace(model, std=None, sigma=model.stream(grid, dt=1).sigma)
        if kind is sn.GSR:
            return log_density(data, model.mean, gsr_exact(model, grid, [0.3] * 29))
        return log_density(data, model.mean, product_exact(model, grid, 0.3 * np.arange(30)))

    assert_is_the_dense_maximum(kind.fit(data, grid, dt=0.3, error=0), dense)


@pytest.mark.parametrize("error", [0, "fit"])
@pytest.mark.parametrize("kind, grid", [*FIELDS, (sn.ProductOU, ring(3, 0.2))])
def test_a_fields_residuals_against_a_dense_whitening(kind, grid, error):
    """Two whitenings that keep the order of time differ by a rotation within each frame."""
    data = field(kind, grid, 20)
    fit = kind.fit(data, grid, dt=0.3, error=error)
    model = dataclasses.replace(fit.model, std=None, sigma=fit.model.stream(grid, dt=1).sigma)
    if kind is sn.GSR:
        covariance = gsr_exact(model, grid, [0.3] * 19)
    else:
        covariance = product_exact(model, grid, 0.3 * np.arange(20))
    covariance += fit.error**2 * np.eye(data.size)
    dense = np.linalg.solve(np.linalg.cholesky(covariance), data.ravel() - model.mean)
    ours, theirs = (np.sum(x.reshape(20, -1) ** 2, axis=1) for x in (fit.residuals, dense))
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_a_series_residuals_against_a_dense_whitening():
    x = series(60)
    fit = sn.OU.fit(x, dt=1, error=0)
    model = fit.model
    factor = np.linalg.cholesky(model.std**2 * exponential(np.arange(60), model.tau))
    assert fit.residuals == pytest.approx(np.linalg.solve(factor, x - model.mean))


def test_the_test_of_whiteness_against_direct_sums():
    x = 3 + 2 * np.random.default_rng(0).standard_normal((30, 9))
    z = stats.zscore(x, axis=None)
    lags = [(t, j) for t in range(5) for j in range(-2, 3) if (t, j) > (0, 0)]
    centred = [np.mean(z * np.roll(z, lag, (0, 1))) + 1 / 269 for lag in lags]
    portmanteau = stats.chi2.sf(270 * np.sum(np.square(centred)), len(lags))
    assert whiteness._uncorrelated(z) == pytest.approx(portmanteau)
    worse = min(portmanteau, stats.normaltest(z.ravel()).pvalue)
    assert whiteness.whiteness(x)[0] == pytest.approx(1 - (1 - worse) ** 2)


def test_the_smallest_field_is_fitted_and_warns():
    fit = sn.GSR.fit(field(sn.GSR, ring(3), 3), ring(3), dt=0.3)
    assert np.isfinite(fit.log_likelihood) and "not resolved" in fit.warnings[0]


def test_uneven_times_are_not_treated_as_even(monkeypatch):
    monkeypatch.setattr(series_data, "FEWEST_VALUES", 3)
    options = {"dt": None, "unit": None, "error": 0, "average": False}
    record = series_data.read_values([1, 0.5, -1], times=[0, 0.5, 2], **options)
    likelihood, point = innovations.PlainSeries(record, []), {"tau": 1}
    spread = np.log(likelihood.terms(point).variance).sum() / 2
    value = stats.norm.logpdf(likelihood.innovations(point, mean=0)).sum() - spread
    assert value == pytest.approx(-3.661078, abs=5e-7)


def test_nino_temperatures_against_statsmodels():
    years, table = nino12()
    assert np.array_equal(np.column_stack([years, table]), elnino.load_pandas().data)
    anomaly = (table - table.mean(axis=0)).ravel()
    with pytest.warns(sn.FitWarning, match="does not fit"):
        fit = sn.OU.fit(anomaly, dt=1, error=0, average=False)
    theirs = ARIMA(anomaly, order=(1, 0, 0)).fit()
    assert np.exp(-1 / fit.model.tau) == pytest.approx(0.91495, abs=1e-5)
    assert fit.model.tau == pytest.approx(11.25, abs=5e-3)
    assert np.exp(-1 / fit.model.tau) == pytest.approx(theirs.params[1], abs=1e-4)
    assert 0 <= fit.log_likelihood - theirs.llf < 1e-4


@pytest.mark.parametrize(
    "kind, grid, runs", [(sn.OU, None, 500), (*FIELDS[0], 100), (*FIELDS[2], 100)]
)
def test_intervals_cover_and_the_residual_test_is_calibrated(kind, grid, runs):
    if kind is sn.OU:
        truth, fits = OU, [kind.fit(series(2000, seed), dt=1, error=0) for seed in range(runs)]
    else:
        truth = kind(1.5, 0.8, std=2, mean=10)
        fits = [
            kind.fit(field(kind, grid, 300, seed), grid, dt=0.3, error=0) for seed in range(runs)
        ]
    low, high = stats.binom(runs, 0.95).interval(1 - 1e-4)
    for name in fits[0].stderr:
        z = [(getattr(f.model, name) - getattr(truth, name)) / f.stderr[name] for f in fits]
        assert low <= np.sum(np.abs(z) < 1.96) <= high
    for level in (0.05, 0.5):
        assert sum(f.residual_p < level for f in fits) <= stats.binom(runs, level).isf(1e-4)
    assert min(f.residual_p for f in fits) < 0.2


@pytest.mark.parametrize("maker, other", [(sn.GSR, sn.ProductOU), (sn.ProductOU, sn.GSR)])
def test_the_likelihood_tells_the_two_fields_apart(maker, other):
    grid = ring(32, 0.5)
    right, wrong = (kind.fit(field(maker, grid, 200), grid, dt=0.3) for kind in (maker, other))
    assert right.log_likelihood > wrong.log_likelihood + 20
    assert right.warnings == [] and "does not fit" in wrong.warnings[0]
    assert right.model.stream(grid, dt=1).take(2).shape == (2, 32)


@pytest.mark.parametrize(
    "spoil, finding",
    [
        (lambda x: x + 1.5 * np.random.default_rng(1).standard_normal(len(x)), "still correlated"),
        (lambda x: x + 2 * np.sin(np.arange(len(x)) * np.pi / 6), "still correlated"),
        (lambda x: np.exp(x / 4), "not Gaussian"),
    ],
)
def test_a_wrong_model_is_reported(spoil, finding):
    fit = sn.OU.fit(spoil(series(5000)), dt=1, error=0)
    assert fit.residual_p < 1e-3 and finding in fit.warnings[0]


@pytest.mark.parametrize(
    "data, message",
    [
        (series(500, model=sn.OU(1e-3, std=1)), "far below the time step"),
        (np.resize([1.0, -1.0], 50), "far below the time step"),
        (series(500, model=sn.OU(1e6, std=1)), "as long as the record"),
        (np.arange(100.0), "as long as the record"),
        ([0, 0, 0, 0, 1], "not resolved"),
    ],
)
def test_an_unresolved_tau_is_no_confident_number(data, message):
    with pytest.warns(sn.FitWarning) as issued:
        fit = sn.OU.fit(data, dt=1)
    assert message in fit.warnings[0] and fit.stderr["tau"] == np.inf
    assert [str(w.message) for w in issued] == fit.warnings
    assert "not resolved" in repr(fit).splitlines()[1]
    assert np.isfinite(fit.stderr["std"]) == ("long" not in fit.warnings[0])


@pytest.mark.parametrize("kind", [sn.ProductOU, sn.GSR])
@pytest.mark.parametrize("short, fine", [("tau", "lam"), ("lam", "tau")])
def test_one_unresolved_scale_of_a_field(kind, short, fine):
    data = kind(**{short: 1e-3, fine: 2}, std=1).stream(ring(40), dt=1, rng=0).take(100)
    fit = kind.fit(data, ring(40), dt=1)
    assert fit.warnings[0].startswith(f"{short} is not resolved") and fit.stderr[short] == np.inf
    assert abs(getattr(fit.model, fine) - 2) < 4 * fit.stderr[fine] < 1


def test_a_field_with_tau_beyond_its_record():
    data = sn.ProductOU(1e4, 2, std=1).stream(line(400), dt=1, rng=0).take(10)
    assert "longer than the record (9)" in sn.ProductOU.fit(data, line(400), dt=1).warnings[0]


@pytest.mark.parametrize("is_default", [False, True])
@settings(max_examples=12)
@given(
    st.integers(-150, 150), st.integers(-30, 30), st.integers(-30, 30), st.sampled_from(FIELDS[::2])
)
def test_results_do_not_depend_on_the_units(is_default, value, time, length, case):
    (kind, grid), (value, time, length) = case, 10.0 ** np.array([value, time, length])
    data, x, times = field(kind, grid, 40), series(300), np.arange(300.0) ** 1.1
    scaled = sn.Grid(grid.shape, np.multiply(grid.dx, length), boundary=grid.boundary)
    options = {} if is_default else {"error": 0}
    fit_field, fit_series = (functools.partial(each.fit, **options) for each in (kind, sn.OU))
    for size, plain, other in (
        (data.size, fit_field(data, grid, dt=0.3), fit_field(data * value, scaled, dt=0.3 * time)),
        (x.size, fit_series(x, times=times), fit_series(x * value, times=times * time)),
    ):
        for name, error in plain.stderr.items():
            unit = {"tau": time, "lam": length}.get(name, value)
            assert estimate(other, name) / unit == pytest.approx(estimate(plain, name), 1e-5)
            assert other.stderr[name] / unit == pytest.approx(error, rel=1e-3)
        assert other.log_likelihood + size * np.log(value) == pytest.approx(plain.log_likelihood)


def test_all_kinds_of_series_give_one_result():
    x = series(200).round(3)
    x[17] = np.nan
    expected = sn.OU.fit(x, dt=1)
    masked = np.ma.masked_equal(np.nan_to_num(x, nan=-999), -999)
    for data in (
        list(x),
        masked,
        pd.Series(x, index=range(200, 0, -1)),
        pd.Series(x, dtype="Float64"),
    ):
        assert sn.OU.fit(data, dt=1) == expected
    shifted = sn.OU.fit(1e7 + x, times=1e9 + np.arange(200))
    assert shifted.model.tau == pytest.approx(expected.model.tau, rel=1e-6)


def test_summaries():
    with warnings.catch_warnings(action="error"):
        good = sn.OU.fit(series(3000), dt=1)
    fit = dataclasses.replace(
        good,
        model=sn.OU(1234.56, std=0.0123456, mean=1e7 + 0.26),
        stderr={"tau": 31.4, "std": 0.00051, "mean": 0.1},
        residual_p=0.0,
        warnings=["p < 0.001"],
    )
    for text in ("1235 ± 31", "0.01235 ± 0.00051", "10000000.26 ± 0.10"):
        assert text in repr(fit) and text in fit._repr_html_()
    tiny = dataclasses.replace(good, model=sn.OU(1.2341e-12, std=1), stderr={"tau": 2.1e-14})
    assert "1.234e-12 ± 2.1e-14" in repr(tiny)
    assert "Warning: p < 0.001" in str(fit) and "p &lt; 0.001" in fit._repr_html_()


@pytest.mark.parametrize(
    "data, options, message",
    [
        (np.ones(9), {"dt": 1}, "constant"),
        ([1, 2, np.nan, 3, 4], {"dt": 1}, "too few points: 4"),
        ([1, 2, np.inf, 3, 4], {"dt": 1}, "infinite"),
        ([1, 2, -np.inf, 3, 4], {"dt": 1}, "infinite"),
        (np.ones((9, 2, 2)), {"dt": 1}, "one series"),
        (list("abcde"), {"dt": 1}, "real numbers"),
        (range(5), {}, "either dt"),
        (range(5), {"dt": 1, "times": range(5)}, "got both"),
        (range(5), {"dt": -1}, "dt must be"),
        (range(5), {"times": range(4)}, "one time per value"),
        (range(5), {"times": [0, 1, 1, 2, 3]}, r"times\[2\] = 1 is repeated"),
        (range(5), {"times": [0, 2, 1, 3, 4]}, "sort"),
        (range(5), {"times": [0, 1, np.nan, 3, 4]}, "times must be finite"),
        (range(5), {"times": pd.date_range("2000", periods=5)}, "dates"),
    ],
)
def test_bad_series(data, options, message):
    with pytest.raises(ValueError, match=message):
        sn.OU.fit(data, **options)


@pytest.mark.parametrize(
    "kind, data, grid, message",
    [
        (sn.GSR, np.eye(4), line(4), "at least 10 frames and 200 values"),
        (sn.GSR, np.eye(4), ring(5), r"does not match the grid.*\(frames, 5\)"),
        (sn.GSR, np.eye(2, 4), ring(4), "too few points"),
        (sn.GSR, np.eye(4, 2), ring(2), "too few points"),
        (
            sn.GSR,
            np.ma.masked_equal(np.arange(16).reshape(4, 4), 1),
            sn.Grid(4, boundary="neumann"),
            "only whole frames",
        ),
        (sn.ProductOU, np.ones((4, 4)), line(4), "constant"),
        (sn.ProductOU, np.indices((4, 4))[0], line(4), "constant in space"),
        (sn.ProductOU, np.indices((4, 4))[1], line(4), "constant in time"),
        (sn.ProductOU, np.ones((4, 4, 4)), ring((4, 4)), "Use GSR"),
    ],
)
def test_bad_fields(kind, data, grid, message):
    with pytest.raises(ValueError, match=message):
        kind.fit(data, grid, dt=1)


@pytest.mark.parametrize(
    "truth, sites, frames, error",
    [
        (sn.GSR(200, 10, std=1), 64, 100, "fit"),
        (sn.GSR(2000, 3, std=1), 64, 100, 0),
        (sn.GSR(0.1, 3, std=1), 32, 50, 0),
    ],
    ids=repr,
)
def test_the_other_errors_allow_for_an_unresolved_tau(truth, sites, frames, error):
    grid, runs = ring(sites), 60
    streams = (truth.stream(grid, dt=1, rng=seed) for seed in range(runs))
    fits = [sn.GSR.fit(stream.take(frames), grid, dt=1, error=error) for stream in streams]
    assert all(fit.stderr["tau"] == np.inf for fit in fits)
    for name in ("lam", "std", "mean"):
        z = np.array(
            [(getattr(f.model, name) - getattr(truth, name)) / f.stderr[name] for f in fits]
        )
        assert np.sum(np.abs(z) < 1.96) >= stats.binom(runs, 0.95).ppf(1e-4)
        assert truth.tau != 200 or abs(z[0]) < 1.96  # its curvature alone is off by 8 errors
    if truth.tau < 1:  # here lam does not depend on tau, and must not be given up
        assert max(fit.stderr["lam"] for fit in fits) < 1


def test_a_negative_correlation_is_named():
    x = signal.lfilter([1], [1, 0.6], np.random.default_rng(0).standard_normal((2000, 12)), axis=0)
    for fit in sn.OU.fit(x[:, 0], dt=1), sn.ProductOU.fit(x, line(12), dt=1):
        assert re.search(r"negative correlation -0\.(5[6-9]|6[0-4])", fit.warnings[0])
        assert "finely" not in fit.warnings[0]
    across = sn.ProductOU.fit(x.T, line(2000), dt=1).warnings
    assert any(text.startswith("lam") and "negative" in text for text in across)


def test_a_pair_very_close_in_time_does_not_pull_tau_down():
    x = series(300)
    plain = sn.OU.fit(x, dt=1)
    times, with_twin = np.insert(np.arange(300.0), 101, 100 + 1e-6), np.insert(x, 101, x[100] + 0.3)
    fit = sn.OU.fit(with_twin, times=times)
    assert abs(fit.model.tau - plain.model.tau) < plain.stderr["tau"]
