"""Fields with gaps and errors, and windows on a larger medium."""

import dataclasses
import warnings

import numpy as np
import pytest
from reference import claimed, line, log_density, ring
from scipy import stats

import stnoise as sn
from stnoise._fitting.approximate import whittle
from stnoise._fitting.data.frames import read_frames
from stnoise._fitting.family import Family

pytestmark = pytest.mark.filterwarnings("ignore::stnoise.FitWarning")


def filmed(model, grid, frames, seed=0, holes=0.2):
    rng = np.random.default_rng([seed, 1])
    data = model.stream(grid, dt=1, rng=seed).take(frames)
    data += 0.3 * rng.standard_normal(data.shape)
    data[5:7] = np.nan
    if holes:
        data[rng.random(data.shape) < holes] = data[:, :2] = np.nan
    return data


@pytest.mark.parametrize("error", [0, 0.3, "fit"])
@pytest.mark.parametrize(
    "kind, grid",
    [
        (sn.GSR, ring((3, 4))),
        (sn.GSR, sn.Grid(9, 0.5, boundary="dirichlet")),
        (sn.ProductOU, line(9, 2)),
        (sn.Matern, ring(9)),
        (sn.Matern, line((3, 4), (1, 2))),
    ],
)
def test_missing_frames_and_errors_against_the_dense_likelihood(kind, grid, error):
    data = filmed(kind(3, 2, std=1, mean=5), grid, 25, holes=0)
    fit, kept = kind.fit(data, grid, dt=1, error=error), ~np.isnan(data).ravel()

    def dense(model):
        covariance = claimed(model.stream(grid, dt=1), 25)[np.ix_(kept, kept)]
        covariance += fit.error**2 * np.eye(kept.sum())
        return log_density(data.ravel()[kept], model.mean, covariance)

    assert fit.method == "exact"
    assert fit.log_likelihood == pytest.approx(dense(fit.model), abs=1e-3)  # open grids are padded
    for name in "tau", "lam", "std":
        moved = dataclasses.replace(fit.model, **{name: 1.05 * getattr(fit.model, name)})
        assert dense(moved) < fit.log_likelihood
    assert np.array_equal(np.isnan(fit.residuals), np.isnan(data))


@pytest.mark.parametrize(
    "kind, grid",
    [(sn.GSR, ring(7)), (sn.GSR, sn.Grid(6, boundary="dirichlet")), (sn.ProductOU, line(6))],
)
def test_the_means_error_with_a_measurement_error_against_dense_algebra(kind, grid):
    data = filmed(kind(2, 1, std=1, mean=5), grid, 150, holes=0)
    fit, kept = kind.fit(data, grid, dt=1, error=0.3), ~np.isnan(data).ravel()
    covariance = claimed(fit.model.stream(grid, dt=1), 150) + 0.09 * np.eye(data.size)
    weight = np.linalg.inv(covariance[np.ix_(kept, kept)]).sum()
    # The errors of the other parameters add a little to that of generalised least squares.
    assert fit.stderr["mean"] == pytest.approx(weight**-0.5, rel=0.01)


@pytest.mark.parametrize(
    "kind, grid",
    [
        (sn.GSR, ring((3, 4))),
        (sn.GSR, sn.Grid(9, 0.5, boundary="dirichlet")),
        (sn.Matern, line((3, 4), (1, 2))),
    ],
)
def test_residuals_with_a_measurement_error_against_dense_algebra(kind, grid):
    """Each frame's error of prediction, times the inverse symmetric root of its covariance."""
    data = filmed(kind(3, 2, std=1, mean=5), grid, 20, holes=0)
    fit, kept = kind.fit(data, grid, dt=1, error=0.3), ~np.isnan(data).ravel()
    covariance = claimed(fit.model.stream(grid, dt=1), 20) + 0.09 * np.eye(data.size)
    factor = np.linalg.cholesky(covariance[np.ix_(kept, kept)])
    white, sites = np.linalg.solve(factor, data.ravel()[kept] - fit.model.mean), data[0].size
    expected = []
    for first in range(0, len(white), sites):
        frame = slice(first, first + sites)
        left, _, right = np.linalg.svd(factor[frame, frame])
        expected.extend(left @ right @ white[frame])
    assert fit.residuals.ravel()[kept] == pytest.approx(expected, abs=1e-4)  # open grids are padded


def test_the_residuals_of_an_approximate_fit_are_white():
    """On a torus without gaps, the whitening is exact but for the wrap-around in time."""
    grid = ring(40)
    data = sn.GSR(4, 2, std=3, mean=1).stream(grid, dt=1, rng=0).take(300)
    data[0, 0] = np.nan
    fit = sn.GSR.fit(data, grid, dt=1)
    white, stderr = np.nan_to_num(fit.residuals), 1 / np.sqrt(data.size)
    assert fit.method == "approximate" and np.isnan(fit.residuals[0, 0])
    for lag in (1, 0), (2, 0), (0, 1), (0, 2), (1, 1):
        assert abs(np.mean(white * np.roll(white, lag, (0, 1)))) < 4 * stderr, lag


@pytest.mark.parametrize("holes", [0, 0.2])  # scattered gaps take the narrow choice of neighbours
def test_whittles_residuals_are_as_strong_at_edges_and_gaps_as_elsewhere(holes):
    grid = line((24, 24))
    data = sn.Matern(6, 4, nu=1.5, std=1).stream(grid, dt=1, rng=0).take(60)
    data[:, 10:15, 10:15] = np.nan
    data[np.random.default_rng(1).random(data.shape) < holes] = np.nan
    fit = sn.Matern.fit(data, grid, dt=1, nu=1.5)
    assert "Whittle" in repr(fit) and np.array_equal(np.isnan(fit.residuals), np.isnan(data))

    # For Matern noise without drift the frames' residuals are independent, so the scatter between
    # the frames gives the standard error.
    squares = fit.residuals**2
    inside = np.nanmean(squares[:, 17:22, 3:22], axis=(1, 2))
    for part in squares[:, 0], squares[:, :, -1], squares[:, 15, 8:17]:
        excess = np.nanmean(part, axis=1) - inside
        assert abs(excess.mean()) < 4 * stats.sem(excess)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_residual_of_an_approximate_fit_against_dense_algebra(steps):
    """In a window this small, the last value's neighbours are all the values of two frames."""
    grid = line((3, 2))
    data = sn.GSR(4, 2, std=3, mean=1).stream(grid, dt=1, rng=0).take(100 * steps + 1)
    data[np.arange(len(data)) % steps > 0] = np.nan
    data[-1, 1, 0] = data[-1 - steps, 0, 1] = np.nan
    fit = sn.GSR.fit(data, grid, dt=1, error=0.3)
    assert "Whittle" in repr(fit)

    recent = data[-1 - steps :]
    frame, row, column = np.nonzero(np.isfinite(recent))
    lags = row[:, None] - row, column[:, None] - column
    factor = np.linalg.cholesky(fit.covariance(lags, frame[:, None] - frame))
    white = np.linalg.solve(factor, recent[frame, row, column] - fit.model.mean)
    assert fit.residuals[-1, -1, -1] == pytest.approx(white[-1], abs=1e-4)  # open grids are padded


def test_an_approximate_fit_claims_no_precision_where_it_has_no_slope():
    """Far below one step, tau does not change the expected periodogram at all."""
    frames = read_frames(filmed(sn.GSR(0.01, 2, std=1), line((8, 6)), 50), line((8, 6)), dt=1)
    likelihood = whittle.Whittle(frames, Family(sn.GSR, sn.GSR._free_parameters(frames)))
    scatter = likelihood.examine({"tau": 0.05, "lam": 2}).scatter
    assert scatter["tau"] > 0.05 and scatter["lam"] < 2


def test_a_movie_says_what_it_is_and_notices_a_wrong_model():
    grid = line((20, 16), 0.5)
    data = filmed(sn.GSR(4, 1, std=1), grid, 200)
    fit = sn.GSR.fit(data, grid, dt=1, error=np.full(data.shape, 0.3))
    assert (fit.method, fit.log_likelihood, fit.warnings) == ("approximate", None, [])
    assert "approximate" in repr(fit) and "likelihood" not in repr(fit)
    assert "does not fit" in sn.Matern.fit(data, grid, dt=1, error=0.3).warnings[-1]
    own = fit.model.stream(grid, dt=1).covariance(([0, 1], 0))
    assert fit.covariance(([0, 1], 0)) == pytest.approx(own + np.array([0.09, 0]))
    assert sn.GSR(**vars(fit.model)) == fit.model  # nothing else is attached to it
    labels = [axes.get_xlabel() for axes in fit.plot().axes]
    assert labels[:3] == ["lag in time", "distance along axis 1", "distance along axis 2"]


def test_an_unresolved_window_and_one_too_large(monkeypatch):
    data = filmed(sn.GSR(3000, 40, std=1), line(12), 40)
    fit = sn.GSR.fit(data, line(12), dt=1, error=0.3)
    assert "not resolved" in fit.warnings[0] and fit.stderr["tau"] == np.inf
    monkeypatch.setattr("stnoise._machine._memory", lambda: 10**7)
    with pytest.raises(MemoryError, match="Crop"):
        sn.GSR.fit(np.tile(data, (9, 20)), line(240), dt=1)


def test_a_field_too_smooth_for_its_grid_is_refused_and_the_remedy_works():
    data = sn.Matern(3, 3, np.inf, std=1).stream(line(24), dt=1, rng=0).take(150)
    with pytest.raises(ValueError, match="too smooth for its grid"):
        sn.Matern.fit(data, line(24), dt=1, nu=np.inf)
    fit = sn.Matern.fit(data[:, ::3], line(8, 3), dt=1, nu=np.inf)
    assert all(abs(getattr(fit.model, n) - 3) < 4 * fit.stderr[n] for n in ("tau", "lam"))


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "neumann"])
@pytest.mark.parametrize(
    "lam, dtype, error, refused",
    [
        (4, float, "fit", True),
        (2.6, float, "fit", False),
        (2.6, np.float32, 0, True),
        (2.6, np.float32, "fit", False),  # the error takes in the rounding
        (1.5, np.float32, 0, False),
        (1.5, np.float32, "fit", False),
    ],
)
def test_a_very_smooth_field_is_fitted_rightly_or_refused(boundary, lam, dtype, error, refused):
    grid = sn.Grid(64, boundary=boundary)
    data = sn.Matern(3, lam, np.inf, std=1).stream(grid, dt=1, rng=0).take(300).astype(dtype)
    with warnings.catch_warnings(action="error"):
        if refused:
            with pytest.raises(ValueError, match="too smooth for its grid"):
                sn.Matern.fit(data, grid, dt=1, nu=np.inf, error=error)
            return
        fit = sn.Matern.fit(data, grid, dt=1, nu=np.inf, error=error)
    for name, right in ("tau", 3), ("lam", lam), ("std", 1):
        assert abs(getattr(fit.model, name) - right) < 4 * fit.stderr[name], name
