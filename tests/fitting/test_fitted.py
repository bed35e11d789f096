"""What a result derives from its model: covariances, surrogate data and the picture."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import assert_close, claimed, line, ring

import stnoise as sn
from stnoise._fitting.data.frames import read_frames
from stnoise._fitting.predictions.field import FieldPrediction
from stnoise._fitting.predictions.window import window_waves

pytestmark = pytest.mark.filterwarnings("ignore::stnoise.FitWarning")


def fitted(model, grid, frames=20, error=0.0):
    record = read_frames(np.random.default_rng(0).random((frames, *grid.shape)), grid, dt=1)
    return FieldPrediction(record, model, std=1, error=error)


def peak_memory(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_window_follows(model, grid):
    """The generator is linear, so its waves at the sites give its exact covariance."""
    waves, rate, variance = window_waves(model, grid)
    count, times = variance.size, np.array([0, 1, 3 * model.tau])
    at_sites = waves.to_sites(np.eye(count).reshape(count, *waves.mode_shape)).reshape(count, -1)
    corner = at_sites[:, 0] * variance.ravel()
    ours = np.array([(corner * np.exp(-np.ravel(rate) * t)) @ at_sites for t in times])
    right = model._open_correlations(grid, times).reshape(ours.shape)
    assert variance.ravel() @ at_sites**2 == pytest.approx(1, abs=1e-9)
    assert ours == pytest.approx(right, abs=0.006)  # the images may have a correlation of 0.005
    # Where lam is long, all that matters is in the small differences from 1.
    assert 1 - ours == pytest.approx(1 - right, rel=0.01, abs=1e-9)


@pytest.mark.parametrize(
    "model, grid",
    [
        (sn.GSR(2000, 30, std=1), line((12, 12))),
        (sn.GSR(3, 1, std=1), line((12, 9))),
        (sn.GSR(5, 60, std=1), line((3, 3, 2))),
        (sn.GSR(50, 2e4, std=1), line(1000)),
        (sn.Matern(3, 37, std=1), line((3, 2, 2))),
        (sn.Matern(3, (0.5, 200), 2.5, std=1), line((9, 6))),
        (sn.Matern(3, 300, 1.5, std=1), line(300)),
        (sn.ProductOU(3, 1e7, std=1), line(200)),
    ],
    ids=str,
)
def test_a_windows_surrogates_have_the_models_covariance(model, grid):
    assert_window_follows(model, grid)


@settings(max_examples=60)
@given(st.integers(3, 150), st.floats(-1, 4), st.sampled_from([0.5, 1.5, math.inf, "GSR"]))
def test_so_do_those_of_any_line(sites, log_lam, kind):
    lam = 10**log_lam
    model = sn.GSR(4, lam, std=1) if kind == "GSR" else sn.Matern(4, lam, kind, std=1)
    assert_window_follows(model, line(sites))


def test_surrogates_of_a_small_window_against_the_padded_torus():
    """The stream, whose covariance is the reference here, uses no code of the surrogates."""
    model, grid, count = sn.GSR(2000, 30, std=1), line((12, 12)), 200
    covariance = model.stream(grid, dt=1).covariance
    made = np.array(list(fitted(model, grid, frames=100).surrogates(count)))
    for axis, lag in (1, {"steps": 1}), (2, {"sites": (1, 0)}), (3, {"sites": (0, 1)}):
        squares = np.mean(np.diff(made, axis=axis) ** 2, axis=(1, 2, 3))
        expected = 2 * (covariance() - covariance(**lag))
        assert abs(squares.mean() - expected) < 4 * squares.std() / math.sqrt(count) < expected / 50


@pytest.mark.parametrize("boundary", ["open", "periodic", "dirichlet", "neumann"])
@pytest.mark.parametrize("model", [sn.GSR(3, 2, std=1), sn.Matern(3, (2, 1), 1.5, std=1)], ids=str)
def test_covariances_and_curves_against_the_streams(model, boundary):
    grid = sn.Grid((6, 5), (1, 0.5), boundary=boundary)
    field, stream = fitted(model, grid, frames=6, error=0.5), model.stream(grid, dt=1)
    lags = {"sites": ([0, -2, 0, 1], [0, 1, 0, 2]), "steps": [0, 0, -7, 1]}
    assert_close(field.covariance(**lags), stream.covariance(**lags) + np.eye(4)[0] / 4, 2e-6)

    # A curve is the mean of the dense covariance over all pairs of values at each lag.
    dense = claimed(stream, 6) + 0.25 * np.eye(180)
    number = np.arange(180).reshape(6, 6, 5)
    for axis, curve in enumerate(field.curves()):
        along = np.moveaxis(number, axis, 0)
        means = [dense[along[: len(along) - n], along[n:]].mean() for n in range(len(curve.lags))]
        assert_close(curve.expected, means, 2e-6)


@pytest.mark.parametrize("boundary", ["open", "periodic", "dirichlet", "neumann"])
@pytest.mark.parametrize("shape", [16, 3, (4, 1), (2, 3, 4)])
def test_every_grid_has_a_picture(shape, boundary, monkeypatch):
    monkeypatch.setattr("stnoise._fitting.predictions.plot.MOST_SURROGATES", 40)
    grid = sn.Grid(shape, boundary=boundary)
    fit = sn.GSR.fit(sn.GSR(3, 1.5, std=1).stream(grid, dt=1, rng=0).take(80), grid, dt=1)
    panels = fit.plot().axes
    long_axes = sum(size > 1 for size in grid.shape)  # each has a curve and a plane
    assert len(panels) == 3 + 2 * long_axes + (long_axes > 1)
    assert all(np.isfinite(curve.get_ydata()).all() for panel in panels for curve in panel.lines)


def test_a_long_lam_costs_no_memory(monkeypatch):
    """Its stream would be padded to 625³ sites, which is 2 GB for each array."""
    monkeypatch.setattr("stnoise._fitting.predictions.plot.MOST_SURROGATES", 40)
    grid, rng = line((5, 5, 5)), np.random.default_rng(0)
    sites = np.indices(grid.shape).reshape(3, -1).T
    in_space = np.exp(-np.linalg.norm(sites[:, None] - sites, axis=-1) / 37)
    independent = sn.OU(3, std=1).stream(125, dt=1, rng=rng).take(60)
    fit = sn.Matern.fit(
        (independent @ np.linalg.cholesky(in_space).T).reshape(60, 5, 5, 5), grid, dt=1
    )
    assert fit.model.lam > 20
    fit.plot()  # loads Matplotlib
    (_, covariance), peak = peak_memory(lambda: (fit.plot(), fit.covariance((0, 3, 4), 2)))
    assert covariance == pytest.approx(fit.model.covariance(5, 2)) and peak < 3e7


def test_series_of_very_different_lengths_take_memory_in_proportion(monkeypatch):
    """As one table they would have 9e7 entries, or 720 MB."""
    monkeypatch.setattr("stnoise._fitting.predictions.plot.SURROGATE_VALUES", 0)
    model = sn.OU(300, std=1)
    short = model.stream(3000, dt=1, rng=0).take(10).T
    parts = [*short, model.stream(dt=1, rng=1).take(30_000)]
    sn.OU.fit(parts[-1], dt=1).plot()  # loads the libraries
    fit, peak = peak_memory(lambda: sn.OU.fit(parts, dt=1))
    assert abs(fit.model.tau - 300) < 4 * fit.stderr["tau"] and peak < 2e7

    figure, peak = peak_memory(fit.plot)
    (lags, expected), (_, measured) = (curve.get_data() for curve in figure.axes[0].lines)
    assert peak < 8e7 and lags[-1] > 3 * fit.model.tau
    # 30,000 values are 100 tau, so a correlation from them has an error of about 0.14.
    assert np.abs(measured - expected).max() < 4 * 0.14


def test_surrogates_repeat_for_the_same_data_in_any_units_and_not_for_other_data():
    model, grid = sn.GSR(3, 2, std=1), ring(8)
    one, other = np.random.default_rng(0).random((2, 20, 8))
    made = [
        next(FieldPrediction(read_frames(data, grid, dt=1), model, std=1, error=0).surrogates(1))
        for data in (one, 273.15 + 1e3 * one, other)
    ]
    assert np.array_equal(made[0], made[1]) and not np.allclose(made[0], made[2])
