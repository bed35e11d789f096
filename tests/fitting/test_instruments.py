"""Series with errors, exposures and dates, and several at once."""

import dataclasses
import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference import exponential, log_density
from scipy import stats
from statsmodels.tsa.statespace.sarimax import SARIMAX

import stnoise as sn

pytestmark = pytest.mark.filterwarnings("ignore::stnoise.FitWarning")
OU = sn.OU(8, std=2, mean=10)


def measured(n, seed=0, error=0.5, dt=2, **options):
    x = OU.stream(dt=dt, rng=seed, **options).take(n)
    return x + error * np.random.default_rng([seed, 1]).standard_normal(x.shape)


def dense_law(model, times, errors, window):
    covariance = exponential(times, model.tau)
    if z := window / model.tau:
        gaps = np.maximum(np.abs(np.subtract.outer(times, times)) - window, 0)
        covariance = (np.expm1(-z) / z) ** 2 * np.exp(-gaps / model.tau)
        np.fill_diagonal(covariance, 2 * (z + np.expm1(-z)) / z**2)
    return model.std**2 * covariance + np.diag(np.broadcast_to(errors, len(times)) ** 2.0)


@pytest.mark.parametrize("average, dt", [(False, 2), (True, 2), (True, 60)])
@pytest.mark.parametrize("kind", ["none", "one", "each", "fit"])
@pytest.mark.parametrize("even", [True, False])
def test_against_the_dense_likelihood(kind, average, dt, even):
    rng = np.random.default_rng(1)
    x, steps = measured(200, dt=dt, average=average), np.ones(200) if even else 1 + rng.random(200)
    x[[0, 50, 51]], times = np.nan, dt * np.cumsum(steps)
    error = {"none": 0, "one": 0.5, "each": rng.uniform(0, 1, 200), "fit": "fit"}[kind]
    where = {"dt": dt} if even else {"times": times, **({"dt": dt} if average else {})}
    fit, kept = sn.OU.fit(x, error=error, average=average, **where), ~np.isnan(x)

    def law(error=fit.error, **changes):
        model = dataclasses.replace(fit.model, **changes)
        return model.mean, dense_law(model, times[kept], error, dt * average)

    given = {"error": error[kept]} if kind == "each" else {}
    assert fit.log_likelihood == pytest.approx(log_density(x[kept], *law(**given)), rel=1e-9)
    for name in fit.stderr:  # no neighbour is better
        value = fit.error if name == "error" else getattr(fit.model, name)
        for factor in 0.99, 1.01:
            nearby = log_density(x[kept], *law(**given, **{name: value * factor}))
            assert nearby < fit.log_likelihood + 1e-6, name
    mean, covariance = law(**given)
    white = np.linalg.solve(np.linalg.cholesky(covariance), x[kept] - mean)
    assert fit.residuals[kept] == pytest.approx(white, abs=1e-7) and np.isnan(fit.residuals[50])
    if even and kind != "each":
        assert fit.covariance(0, [0, 1, 2]) == pytest.approx(covariance[0, :3], rel=1e-9, abs=1e-12)


def test_against_statsmodels_kalman_filter():
    x = measured(1500)
    x[100:130] = np.nan
    fit = sn.OU.fit(x, dt=2, error="fit")
    peer = SARIMAX(x, np.ones(len(x)), order=(1, 0, 0), measurement_error=True)
    r = np.exp(-2 / fit.model.tau)
    ours = [fit.model.mean, r, fit.error**2, fit.model.std**2 * (1 - r * r)]
    assert peer.loglike(ours) == pytest.approx(fit.log_likelihood, abs=1e-5)
    assert peer.fit(disp=False).llf < fit.log_likelihood + 1e-5


@pytest.mark.parametrize(
    "error, given, average", [(0.4, "fit", False), (0.4, 0.4, True), (0, "fit", False)]
)
def test_intervals_cover(error, given, average, runs=60):
    data = (measured(1000, seed, error, average=average) for seed in range(runs))
    fits = [sn.OU.fit(x, dt=2, error=given, average=average) for x in data]
    for name in fits[0].stderr:
        gaps = [{**vars(f.model), "error": f.error}[name] - getattr(OU, name, error) for f in fits]
        covered = np.abs(gaps) < [1.96 * f.stderr[name] for f in fits]
        assert covered.sum() >= stats.binom(runs, 0.95).ppf(1e-4), name


def test_dates_of_every_kind_give_one_result():
    days = pd.date_range("2020-02-01", periods=300, tz="Europe/Berlin")
    days = days[days.day_of_week < 5]
    x, utc = measured(len(days)), days.tz_convert("UTC")
    expected = sn.OU.fit(x, times=(utc - utc[0]).total_seconds() / 3600).model.tau
    naive = utc.tz_localize(None)
    for times in (
        days,
        list(days),
        pd.Series(days),
        list(naive.values),
        naive - naive[0],
        pl.Series(naive.values),
        [day.isoformat() for day in days],
        list(days.to_pydatetime()),
    ):
        assert sn.OU.fit(x, times=times, unit="h").model.tau == pytest.approx(expected, rel=1e-6)
    assert sn.OU.fit(pd.Series(x, days), unit="D").model.tau == pytest.approx(expected / 24, 1e-6)
    assert sn.OU.fit(x, dt=datetime.timedelta(hours=12), unit="D") == sn.OU.fit(x, dt=0.5)
    months = pd.Series(x, pd.period_range("1990-01", periods=len(x), freq="M"))
    means = sn.OU.fit(months, dt=1, unit="M", average=True).model.tau
    assert means == pytest.approx(sn.OU.fit(x, dt=1, average=True).model.tau, rel=0.02)


def test_short_series_are_pooled():
    block = measured(12, error=0, members=60)
    parts = [block[: 3 + k % 10, k] for k in range(60)]
    padded = np.where(np.arange(12)[:, None] < 3 + np.arange(60) % 10, block, np.nan)
    for error in 0, 0.3:
        fit = sn.OU.fit(padded, dt=2, error=error)
        laws = (dense_law(fit.model, 2 * np.arange(len(x)), error, 0) for x in parts)
        total = sum(map(log_density, parts, [fit.model.mean] * 60, laws))
        assert fit.log_likelihood == pytest.approx(total, rel=1e-10) and fit.warnings == []
        assert (
            fit
            == sn.OU.fit(parts, dt=2, error=error)
            == sn.OU.fit(dict(enumerate(parts)), dt=2, error=error)
        )
    timed = sn.OU.fit(parts, times=[7 + 2 * np.arange(len(x)) for x in parts], error=0.3)
    assert timed.model.tau == pytest.approx(fit.model.tau) and timed.residuals.shape == (12, 60)
    assert "transpose" in sn.OU.fit(list(measured(200, members=9).T), dt=2).warnings[0]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"dt": 1, "error": -1}, "not negative"),
        ({"dt": 1, "error": "auto"}, "or 'fit'"),
        ({"dt": 1, "error": [1, 2]}, "error has shape"),
        ({"times": range(9), "average": True}, "needs dt"),
        ({"times": range(9), "dt": 3, "average": True}, "overlap"),
        ({"times": ["01/02/2020"] * 9, "unit": "D"}, "never swapped"),
        ({"times": [pd.NaT] * 9, "unit": "D"}, "must be finite"),
        ({"dt": 1, "unit": "days"}, "unit must be one of"),
        ({"unit": "D"}, "got neither"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        sn.OU.fit(measured(9), **options)


@pytest.mark.parametrize("case", ["plain", "uneven", "pooled"])
def test_the_picture_of_a_right_fit_lies_in_its_band(case):
    x = measured(3000, error=0.5 * (case == "uneven"), average=case == "pooled") * 1e-9
    kept = np.random.default_rng(0).random(3000) < 0.5
    fit = {
        "plain": lambda: sn.OU.fit(x, dt=2e6),
        "uneven": lambda: sn.OU.fit(x[kept], times=np.flatnonzero(kept) * 2e6, error="fit"),
        "pooled": lambda: sn.OU.fit(x.reshape(30, 100).T, dt=2e6, average=True),
    }[case]()
    axes = pickle.loads(pickle.dumps(fit)).plot().axes[0]
    (lags, model), (_, data) = (line.get_data() for line in axes.lines)
    assert lags[1] == 2e6 and model[0] == 1 and model[4] == pytest.approx(np.exp(-1), abs=0.15)
    corners = axes.collections[0].get_paths()[0].vertices
    for lag, y in zip(lags, data, strict=True):  # twice the band is about four standard errors
        band = corners[corners[:, 0] == lag, 1]
        assert abs(y - (band.max() + band.min()) / 2) < np.ptp(band) < 0.5


def test_labels_are_heeded():
    a, b = (
        pd.Series(measured(300, s), pd.date_range("2020", periods=300, freq=f"{s}D"))
        for s in (1, 2)
    )
    data = {"a": a.to_numpy(), "b": b.to_numpy()}
    assert sn.OU.fit(data, dt=1, error={"b": 0, "a": 1}) == sn.OU.fit(data, dt=1, error=[1, 0])
    assert "different steps" in sn.OU.fit([a, b], dt=1).warnings[0]
    for options, message in [
        ({"data": data, "error": {"x": 1, "y": 1}}, "same keys"),
        ({"data": a, "error": a[::-1]}, "reindex_like"),
        ({"data": b, "unit": "D"}, "dates are 2 apart"),
    ]:
        with pytest.raises(ValueError, match=message):
            sn.OU.fit(dt=1, **options)


@pytest.mark.parametrize("tau", [1, 10, 300])
@pytest.mark.parametrize("error", [0.03, 0.2, 3])
def test_the_search_does_not_stall_at_no_error(tau, error):
    """The peak over the error cannot be below the one at the true error."""
    for seed in range(3):
        noise = error * np.random.default_rng([seed, 1]).standard_normal(20_000)
        x = sn.OU(tau, std=1).stream(dt=1, rng=seed).take(20_000) + noise
        free, held = (sn.OU.fit(x, dt=1, error=e).log_likelihood for e in ("fit", error))
        assert free > held - 1e-3
