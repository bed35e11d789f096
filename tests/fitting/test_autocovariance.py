import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close
from statsmodels.tsa.stattools import acovf

import stnoise as sn


def test_lags_do_not_wrap_unless_asked():
    k = sn.autocovariance([1, 2, 3, 4], 3)
    assert k / k[0] == pytest.approx([1, 0.25, -0.3, -0.45])
    k = sn.autocovariance([1, 2, 3, 4], 5, periodic=True)
    assert k / k[0] == pytest.approx([1, -0.2, -0.6, -0.2, 1, -0.2])


@pytest.mark.parametrize(
    "data",
    [
        [1, 2, np.nan, 4, 5],
        [1, 2, None, 4, 5],
        np.ma.masked_equal([1, 2, 99, 4, 5], 99),
        pd.Series([1, 2, pd.NA, 4, 5], dtype="Int64"),
    ],
)
def test_gaps_keep_their_place(data):
    for adjusted, expected in (False, 0.4), (True, 0.8):
        k = sn.autocovariance(data, 1, adjusted=adjusted)
        assert k[1] / k[0] == pytest.approx(expected)


@pytest.mark.parametrize("adjusted", [False, True])
def test_against_statsmodels(adjusted):
    x = sn.OU(5, std=1).stream(dt=1, rng=0).take(300)
    x[::7] = np.nan
    theirs = acovf(x, adjusted=adjusted, missing="conservative", nlag=40)
    assert_close(sn.autocovariance(x, 40, adjusted=adjusted), theirs)


@given(
    st.integers(-3, 2),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, 0.5]),
    st.integers(0, 99),
)
def test_any_axis_against_direct_sums(axis, periodic, adjusted, mean, seed):
    rng = np.random.default_rng(seed)
    data = np.where(rng.random((5, 6, 7)) < 0.2, np.nan, rng.standard_normal((5, 6, 7)))

    def direct(x):
        if np.isnan(x).all():
            return np.full(5, np.nan)
        x = x - (np.nanmean(x) if mean is None else mean)
        pairs = [(x * np.roll(x, -k))[: None if periodic else len(x) - k] for k in range(5)]
        counts = [np.isfinite(p if adjusted else x).sum() or np.nan for p in pairs]
        return np.array([np.nansum(p) for p in pairs]) / counts

    ours = sn.autocovariance(data, 4, axis=axis, mean=mean, periodic=periodic, adjusted=adjusted)
    np.testing.assert_allclose(ours, np.apply_along_axis(direct, axis, data), atol=1e-12)


def test_a_large_offset():
    data = 1e7 + sn.OU(3, std=0.1).stream(2, dt=1, rng=0).take(5000)
    assert_close(sn.autocovariance(data, 9), sn.autocovariance(data - 1e7, 9))


@pytest.mark.parametrize(
    "data, options, message",
    [
        ([1, 2], {"max_lag": 2}, "max_lag must be below"),
        ([1, 2], {"max_lag": -1}, "max_lag must be a whole"),
        ([1, np.inf], {}, "infinite"),
        ([], {}, "at least one series"),
        (3, {}, "at least one series"),
        ([1j, 2], {}, "complex"),
        ([1, 2], {"axis": 1}, "axis 1"),
        ([1, 2], {"mean": np.nan}, "mean must be finite"),
        ([1, 2], {"mean": [1, 2, 3]}, "does not broadcast"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        sn.autocovariance(data, **{"max_lag": 0, **options})
