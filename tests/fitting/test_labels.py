"""Labelled data give the fit of the same plain numbers, and labels that contradict it a warning."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.table import MaskedColumn
from astropy.time import Time
from astropy.utils.masked import Masked
from reference import estimate, ring

import stnoise as sn

pytestmark = pytest.mark.filterwarnings("error::stnoise.FitWarning")

SERIES = sn.OU(6, std=1).stream(dt=1, rng=0).take(900)
RING = ring(40)
FRAMES = sn.GSR(4, 2, std=1).stream(RING, dt=1, rng=0).take(200)
EVERY_SIX_HOURS = pd.date_range("2020", periods=200, freq="6h")


def assert_same(fit, plain):
    for name in plain.stderr:
        assert estimate(fit, name) == pytest.approx(estimate(plain, name), rel=1e-5)
    assert fit.warnings == plain.warnings


@pytest.mark.parametrize(
    "dims, coords",
    [
        (("x", "time"), {}),
        (("x", "valid_time"), {}),
        (("x", "n"), {"n": EVERY_SIX_HOURS}),
        (("x", "n"), {"when": ("n", EVERY_SIX_HOURS)}),
    ],
)
def test_time_is_found_by_its_name_or_its_dates(dims, coords):
    movie = xr.DataArray(FRAMES.T, dims=dims, coords=coords)
    assert_same(sn.GSR.fit(movie, RING, dt=1), sn.GSR.fit(FRAMES, RING, dt=1))
    apart = movie.isel(x=[0, 20])
    assert_same(sn.OU.fit(apart, dt=1), sn.OU.fit(FRAMES[:, [0, 20]], dt=1))


def test_a_first_axis_that_may_be_the_time_stays_first():
    starts = EVERY_SIX_HOURS[:2]
    plain = sn.OU.fit(FRAMES[:, [0, 20]], dt=1)
    runs = xr.DataArray(FRAMES[:, [0, 20]], dims=("time", "start"), coords={"start": starts})
    assert_same(sn.OU.fit(runs, dt=1), plain)
    with pytest.warns(sn.FitWarning, match="columns are dates"):
        assert sn.OU.fit(runs.to_pandas(), dt=1).model == plain.model


def test_errors_follow_their_own_dimensions():
    table = sn.OU(5, std=1).stream(200, dt=1, rng=0).take(200)  # square, so that a swap would fit
    errors = np.linspace(0.001, 0.02, 200)
    plain = sn.OU.fit(table, dt=1, error=np.tile(errors, (200, 1)))
    labelled = xr.DataArray(table.T, dims=("x", "time"))
    for error in xr.DataArray(errors, dims="x"), np.tile(errors, (200, 1)).T:
        assert sn.OU.fit(labelled, dt=1, error=error) == plain


def test_a_fields_dates_give_its_time_step():
    movie = xr.DataArray(FRAMES, dims=("time", "x"), coords={"time": EVERY_SIX_HOURS})
    in_days = sn.GSR.fit(FRAMES, RING, dt=0.25)
    assert_same(sn.GSR.fit(movie, RING, unit="D"), in_days)
    assert_same(sn.GSR.fit(movie, RING, dt=0.25), in_days)
    assert_same(sn.GSR.fit(FRAMES, RING, dt=pd.Timedelta("6h"), unit="D"), in_days)
    with pytest.warns(sn.FitWarning, match="dates are 6 h apart, but dt is 1 D"):
        sn.GSR.fit(movie, RING, dt=1, unit="D")
    with pytest.warns(sn.FitWarning, match="dates are 6 h apart, but dt is 3,"):
        sn.GSR.fit(movie, RING, dt=3)
    with pytest.raises(ValueError, match="give dt"):
        sn.Matern.fit(FRAMES, RING, unit="D")


def test_coordinates_that_contradict_the_grid():
    def warnings(time, x, dt=1, grid=RING):
        movie = xr.DataArray(FRAMES, dims=("time", "x"), coords={"time": time, "x": x})
        return sn.GSR.fit(movie, grid, dt=dt).warnings

    time, x = 0.25 * np.arange(200), 2.0 * np.arange(40)
    assert warnings(time, x[::-1].astype("float32"), dt=0.25, grid=ring(40, 2)) == []
    assert warnings(np.arange(200), np.arange(40), dt=0.25, grid=ring(40, 2)) == []  # mere counts
    with pytest.warns(sn.FitWarning):
        in_time, in_space = warnings(time, x)
        [uneven] = warnings(np.arange(200), np.append(np.arange(39), 45))
    assert "0.25 apart, but dt is 1" in in_time
    assert "'x' are 2 apart, but the grid's dx is 1" in in_space
    assert "uneven, with steps from 1 to 7" in uneven


@pytest.mark.parametrize("calendar, year", [("360_day", 360), ("noleap", 365)])
def test_the_calendars_of_climate_models(calendar, year):
    days = xr.date_range("0001-01-01", periods=900, calendar=calendar, use_cftime=True)
    series = xr.DataArray(SERIES, dims="time", coords={"time": days})
    assert_same(sn.OU.fit(series, unit="D"), sn.OU.fit(SERIES, dt=1))
    assert_same(sn.OU.fit(SERIES, times=list(days), unit="Y"), sn.OU.fit(SERIES, dt=1 / year))
    movie = xr.DataArray(FRAMES.T, dims=("x", "n"), coords={"n": days[:200]})
    assert_same(sn.GSR.fit(movie, RING, unit="D"), sn.GSR.fit(FRAMES, RING, dt=1))
    with pytest.raises(ValueError, match="unit='D'"):
        sn.OU.fit(SERIES, times=list(days))
    marked = np.where(np.isin(np.arange(900), [5, 6]), np.nan, SERIES)
    assert_same(sn.OU.fit(series.drop_isel(time=[5, 6]), dt=1), sn.OU.fit(marked, dt=1))


def test_nanoseconds_over_centuries():
    dates = (np.datetime64("1700-01-01") + 150 * np.arange(900)).astype("datetime64[ns]")
    assert_same(sn.OU.fit(SERIES, times=dates, unit="D"), sn.OU.fit(SERIES, dt=150))


def test_a_multiindex():
    days = pd.date_range("2020", periods=900)
    one = pd.Series(SERIES, pd.MultiIndex.from_product([["Oslo"], days]))
    is_kept = np.random.default_rng(0).random(900) < 0.6
    marked = sn.OU.fit(np.where(is_kept, SERIES, np.nan), dt=1)
    assert_same(sn.OU.fit(one[is_kept], unit="D"), marked)
    assert_same(sn.OU.fit(one[is_kept], dt=1), marked)

    table = pd.DataFrame(SERIES.reshape(3, 300).T, days[:300])
    for stacked in table.stack(), table.unstack():  # with the date first, and with it last
        assert_same(sn.OU.fit(stacked, unit="D"), sn.OU.fit(table, dt=1))


def test_astropys_masks():
    is_gap = np.arange(900) % 7 == 0
    spoilt = np.where(is_gap, -999, SERIES)
    plain = sn.OU.fit(np.where(is_gap, np.nan, SERIES), dt=1)
    for data in (
        Masked(spoilt, is_gap),
        Masked(spoilt * u.K, is_gap),
        MaskedColumn(spoilt, mask=is_gap),
    ):
        assert sn.OU.fit(data, dt=1) == plain
    with pytest.raises(ValueError, match="times must be finite"):
        sn.OU.fit(SERIES, times=Masked(np.arange(900.0), is_gap), unit="D")


def test_astropys_units():
    hours = np.arange(900.0) * u.h
    in_days = sn.OU.fit(SERIES, dt=1 / 24)
    start = Time("2020-01-01", scale="tai")
    for times in hours, start + hours, (start + hours) - start:
        assert_same(sn.OU.fit(SERIES, times=times, unit="D"), in_days)
    assert_same(sn.OU.fit(SERIES, dt=60 * u.min, unit="D"), in_days)
    with_error = sn.OU.fit(SERIES * u.m, dt=1, error=2 * u.cm)
    assert_same(with_error, sn.OU.fit(SERIES, dt=1, error=0.02))
    with pytest.raises(ValueError, match="no unit of time"):
        sn.OU.fit(SERIES, times=np.arange(900) * u.m, unit="D")
