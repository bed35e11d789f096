"""Any container of the same values gives the same result, or a clear refusal."""

import collections
import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from reference import ring

import stnoise as sn
from stnoise import paper
from stnoise.companion import verdicts

MODEL = sn.OU(5, std=1)


def masked(x):
    return np.ma.masked_array(np.nan_to_num(x, nan=-999), np.isnan(x))


def with_none(x):
    return np.where(np.isnan(x), None, x)


def boxed(rows):
    box = np.empty(len(rows), object)
    for i, row in enumerate(rows):
        box[i] = row
    return box


CONTAINERS = {
    "masked": masked,
    "masked objects": lambda x: masked(x).astype(object),
    "masked rows": lambda x: list(masked(x)),
    "masked items": lambda x: tuple(list(row) for row in masked(x)),
    "deque": lambda x: collections.deque(masked(x)),
    "boxed rows": lambda x: boxed(masked(x)),
    "None": lambda x: with_none(x).tolist(),
    "text": lambda x: x.astype(str),
    "pandas": pd.DataFrame,
    "pandas, nullable": lambda x: pd.DataFrame(x).astype("Float64"),
    "pandas, objects": lambda x: pd.DataFrame(x).astype("Float64").astype(object),
    "pandas rows": lambda x: [pd.Series(row, dtype="Float64") for row in x],
    "polars": lambda x: pl.DataFrame(x, orient="row").fill_nan(None),
    "polars rows": lambda x: [pl.Series(row).fill_nan(None) for row in x],
    "xarray": lambda x: xr.DataArray(masked(x)),
    "xarray rows": lambda x: list(xr.DataArray(x)),
}


@pytest.mark.parametrize("name", CONTAINERS)
@given(
    arrays(
        float,
        st.tuples(st.integers(2, 5), st.integers(1, 4)),
        elements=st.floats(-9, 9) | st.just(np.nan),
    )
)
def test_every_container_gives_the_same_result(name, x):
    ours = sn.autocovariance(CONTAINERS[name](x), 1)
    np.testing.assert_allclose(ours, sn.autocovariance(x, 1), rtol=0, atol=1e-12)


def test_masks_in_a_list_reach_every_reader():
    x = MODEL.stream(3, dt=1, rng=0).take(50)
    x[7, 1] = np.nan
    rows = list(masked(x))
    assert sn.OU.fit([row[1] for row in rows], dt=1) == sn.OU.fit(x[:, 1], dt=1)
    with pytest.raises(ValueError, match="initial must be finite"):
        MODEL.stream((50, 3), dt=1, initial=rows)
    assert np.isnan(MODEL.correlation(rows)[7, 1])
    assert verdicts.close("", rows, masked(x).data).outcome == "DISAGREES"
    average = sn.ensemble_average(lambda rng: {"x": rows}, 2, rng=0)
    assert np.array_equal(average.mean["x"], x, equal_nan=True)
    with pytest.raises(ValueError, match="steps"):
        MODEL.stream(dt=1).covariance(steps=np.ma.masked_equal([1, 2], 2))


DAYS = pd.date_range("2020-01-01", periods=6, unit="ns")
TIMES = {
    "list": list(DAYS.values),
    "tuple of durations": tuple(DAYS.values - DAYS.values[0]),
    "objects": boxed(DAYS.values),
    "masked": np.ma.masked_array(DAYS.values),
    "dates": list(DAYS.date),
    "timedeltas": [datetime.timedelta(n) for n in range(6)],
    "ISO text": list(DAYS.strftime("%Y-%m-%d")),
    "German text": np.array(DAYS.strftime("%d.%m.%Y")),
    "time zone": pd.Series(DAYS.tz_localize("Europe/Berlin")),
    "periods": DAYS.to_period("D"),
    "categories": pd.Series(DAYS).astype("category"),
    "pandas table": pd.DataFrame({"t": DAYS, "x": 1.0}),
    "polars": pl.Series(DAYS.values),
    "polars times of day": pl.Series([datetime.time(n) for n in range(6)]),
    "polars table": pl.DataFrame({"t": list(DAYS.date), "x": [1.0] * 6}),
    "xarray": xr.DataArray(DAYS.values),
    "xarray items": list(xr.DataArray(DAYS.values)),
}


@pytest.mark.parametrize("name", TIMES)
def test_dates_and_durations_are_never_taken_for_numbers(name):
    for read in (
        lambda t: sn.OU.fit(range(6), times=t),
        lambda t: sn.autocovariance(t, 1),
        lambda t: paper.log_correlation(0, t),
        MODEL.covariance,
    ):
        with pytest.raises(ValueError, match="dates or durations"):
            read(TIMES[name])


@pytest.mark.parametrize(
    "step",
    [
        np.timedelta64(5, "ns"),
        np.timedelta64(1, "M"),
        pd.Timedelta("1D"),
        datetime.timedelta(1),
        xr.DataArray(np.timedelta64(5, "ns")),
    ],
)
def test_a_lone_duration_is_refused(step):
    for use in (
        lambda: sn.OU.fit(range(6), dt=step),
        lambda: sn.OU(step, std=1),
        lambda: MODEL.stream(dt=1).step(step),
        lambda: MODEL.stream(dt=0.1).as_function()(step),
    ):
        with pytest.raises(ValueError, match="dates or durations"):
            use()


def test_absent_rows_are_gaps_and_any_other_uneven_index_is_reported():
    daily = pd.Series(MODEL.stream(dt=1, rng=0).take(700), pd.date_range("2020", periods=700))
    weekdays = daily[daily.index.day_of_week < 5]
    numbered = weekdays.set_axis((weekdays.index - daily.index[0]).days)
    texts = weekdays.set_axis(weekdays.index.strftime("%Y-%m-%d"))
    marked = weekdays.asfreq("D").to_numpy()
    for uneven in numbered.set_axis(numbered.index**1.5), pd.concat([numbered, numbered]):
        with pytest.warns(sn.FitWarning, match=r"index is uneven.*asfreq"):
            sn.OU.fit(uneven, dt=1)
        with pytest.warns(UserWarning, match="index is uneven"):
            sn.autocovariance(uneven, 3)

    with warnings.catch_warnings(action="error"):
        for data in weekdays, numbered, texts, weekdays.to_period("D"), xr.DataArray(weekdays):
            assert sn.OU.fit(data, dt=1) == sn.OU.fit(marked, dt=1)
            assert np.array_equal(sn.autocovariance(data, 3), sn.autocovariance(marked, 3))
        months = daily.set_axis(pd.date_range("1950", periods=700, freq="MS"))
        months = months.drop(months.index[[5, *range(100, 160)]])
        assert sn.OU.fit(months, dt=1) == sn.OU.fit(months.asfreq("MS").to_numpy(), dt=1)

        frames = pd.DataFrame(
            sn.GSR(3, 1, std=1).stream(ring(8), dt=1, rng=0).take(700), daily.index
        )
        frames = frames.loc[weekdays.index]
        options = {"grid": ring(8), "unit": "D", "error": np.full(frames.shape, 0.01)}
        whole = frames.asfreq("D").to_numpy()
        assert sn.GSR.fit(frames, **options) == sn.GSR.fit(whole, ring(8), dt=1, error=0.01)
        for even in ({"freq": "MS"}, {"freq": "D", "tz": "Europe/Berlin"}):
            sn.OU.fit(daily.set_axis(pd.date_range("1950", periods=700, **even)), dt=1)
        sn.OU.fit(daily.set_axis([f"sample {i}" for i in range(700)]), dt=1)
