"""The pairwise likelihood, and the drift, smoothness and lengths that it estimates."""

import itertools
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, line, ring
from scipy import special, stats

import stnoise as sn
from stnoise._fitting.approximate.pairs import Pairs
from stnoise._fitting.approximate.pairwise import Pairwise
from stnoise._fitting.data.frames import read_frames
from stnoise._fitting.family import Family

ALL_FREE = {"error": "fit", "nu": "fit", "velocity": "fit", "anisotropic": True}


def movie(model, grid, frames, seed=0, error=0.3, missing=0.2, dt=1):
    rng = np.random.default_rng(seed)
    data = model.stream(grid, dt=dt, rng=rng, normals="philox").take(frames)
    data += error * rng.standard_normal(data.shape)
    return np.where(rng.random(data.shape) < missing, np.nan, data)


def deviations(fit, model, error=0.3):
    """Each estimate's distance from the truth, in its standard errors."""
    found, truth = vars(fit.model) | {"error": fit.error}, vars(model) | {"error": error}
    return np.hstack([np.subtract(found[n], truth[n]) / fit.stderr[n] for n in fit.stderr])


def bessel_form(rho, nu):
    z = np.sqrt(2 * nu) * np.maximum(rho, 1e-30)
    return 2 ** (1 - nu) / special.gamma(nu) * z**nu * special.kv(nu, z)


@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.data())
def test_sums_over_pairs_against_a_loop(shape, data):
    values = np.random.default_rng(0).standard_normal(shape)
    values.flat[1::3] = np.nan
    lag = data.draw(st.tuples(*[st.integers(-5, 5)] * len(shape)))
    along = data.draw(st.integers(0, len(shape) - 1))
    x, expected = values - np.nanmean(values), np.zeros((3, shape[along]))
    for first in np.ndindex(*shape):
        second = np.add(first, lag)
        if np.all((second >= 0) & (second < shape)) and np.isfinite(x[first] + x[*second]):
            expected[:, first[along]] += (
                1,
                (x[first] - x[*second]) ** 2,
                (x[first] + x[*second]) ** 2,
            )
    assert np.array(Pairs(values).at(lag, along)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("nu", [0.3, 1.7])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_the_fitted_formula_against_bessel_functions_and_their_images(nu, boundary):
    model = sn.Matern(4, (3, 0.8), nu, std=1, velocity=(0.3, -1.1))
    grid, times = sn.Grid((5, 7), (1.5, 0.5), boundary=boundary), np.array([0, 2.0])
    lags = [np.tile(np.arange(-4, 5), (2, 1)), np.tile(np.arange(-3, 7), (2, 1))]
    t, x, y = np.ix_(times, 1.5 * lags[0][0], 0.5 * lags[1][0])
    images = range(-16, 17) if boundary == "periodic" else [0]
    expected = np.exp(-t / 4) * sum(
        bessel_form(np.hypot((x + 7.5 * i - 0.3 * t) / 3, (y + 3.5 * j + 1.1 * t) / 0.8), nu)
        for i, j in itertools.product(images, repeat=2)
    )
    assert_close(model._correlations_at(grid, times, lags), expected / expected.max(), 1e-10)


def test_the_likelihood_is_the_mean_log_density_of_the_pairs():
    grid, model = line(12), sn.Matern(3, 2, std=1, velocity=1.2)
    frames = read_frames(movie(model, grid, 30), grid, 1, error="fit")
    family = Family(sn.Matern, sn.Matern._free_parameters(frames), {"velocity": 1.2})
    likelihood, x = Pairwise(frames, family), frames.values - np.nanmean(frames.values)
    best = likelihood.profile({"tau": 3, "lam": 2, "error_ratio": 0.4})

    densities = []
    for place in likelihood._lags.places():
        steps, sites = likelihood._lags.lag(place)
        if (steps, sites) > (0, 0):
            c = np.exp(-steps / 3 - abs(sites - 1.2 * steps) / 2)
            starts = itertools.product(
                range(30 - steps), range(max(0, -sites), min(12, 12 - sites))
            )
            pairs = [(x[t, j], x[t + steps, j + sites]) for t, j in starts]
            covariance = best.std**2 * np.array([[1.16, c], [c, 1.16]])
            densities.extend(stats.multivariate_normal(cov=covariance).logpdf(pairs))
    assert best.log_likelihood == pytest.approx(np.nanmean(densities) * frames.count / 2)


@pytest.mark.parametrize(
    "model, grid, frames, dt",
    [
        (sn.Matern(6, 2, 1.5, std=2, mean=5, velocity=-14.4), line(64), 200, 1),
        (sn.Matern(2, (8, 1), 1.5, std=1, velocity=(13, -5)), line((20, 24), (2, 0.5)), 100, 0.5),
        (sn.Matern(6, (2, 3), 0.5, std=1, velocity=(-7, 4)), ring((24, 24)), 100, 1),
        (sn.Matern(3, (2, 1.5, 2), 1, std=1, velocity=(1, 0.3, -2)), ring((10, 10, 10)), 50, 1),
    ],
    ids=str,
)
def test_everything_is_found_also_at_several_sites_a_frame(model, grid, frames, dt):
    fit = sn.Matern.fit(movie(model, grid, frames, dt=dt), grid, dt=dt, **ALL_FREE)
    assert np.abs(deviations(fit, model)).max() < 4 and fit.warnings == []
    assert np.shape(fit.stderr["velocity"]) == np.shape(fit.stderr["lam"]) == np.shape(model.lam)
    assert np.all(np.multiply(fit.stderr["velocity"], dt) < 0.1 * np.array(grid.spacing))
    assert (fit.method, fit.log_likelihood) == ("approximate", None) and "pairwise" in repr(fit)


@pytest.mark.parametrize(
    "model, grid",
    [
        (sn.GSR(4, 2, std=1), line((12, 14))),
        (sn.GSR(4, 2, std=1), ring(40)),
        (sn.ProductOU(4, 3, std=1), line(40)),
    ],
    ids=str,
)
def test_any_field_model_has_it(model, grid):
    fit = type(model).fit(movie(model, grid, 300), grid, dt=1, error=0.3, method="pairwise")
    assert np.abs(deviations(fit, model)).max() < 4 and fit.warnings == []
    assert fit.stderr["tau"] < 0.25 * model.tau


@pytest.mark.parametrize("is_right", [True, False], ids=["right model", "gusty data"])
def test_intervals_cover_the_truth_whether_or_not_the_data_are_gaussian(is_right):
    """Gusts multiply the field by a factor whose mean square is 1, and leave its correlation."""
    model, grid, seeds = sn.Matern(3, 2, 1.5, std=1, velocity=0.6), line(48), 50
    covered = []
    for seed in range(seeds):
        data = movie(model, grid, 300, seed, error=0)
        if not is_right:
            data *= np.sqrt(1 + 0.9 * np.sin(2 * np.pi * np.arange(300) / 75))[:, None]
        with warnings.catch_warnings(action="ignore", category=sn.FitWarning):
            fit = sn.Matern.fit(data, grid, dt=1, nu=1.5, velocity="fit")
        covered.append(np.abs(deviations(fit, model, error=0)))
    # With a true coverage of 93 %, fewer would be covered once in 10,000 times.
    assert np.sum(np.array(covered) < 1.96, axis=0).min() >= stats.binom.ppf(1e-4, seeds, 0.93)
    assert np.mean(covered) > 0.5  # exact errors would give 0.8, so these are not far too large


def test_a_wrong_model_is_reported_and_its_std_is_still_the_datas():
    grid = line((20, 20))
    data = movie(sn.Matern(4, 3, 2.5, std=1), grid, 200, error=0)
    with pytest.warns(sn.FitWarning, match="Do not rely on the estimates"):
        whittle = sn.Matern.fit(data, grid, dt=1, method="whittle")
    with pytest.warns(sn.FitWarning, match="does not fit.*closest model"):
        pairwise = sn.Matern.fit(data, grid, dt=1, method="pairwise")
    assert abs(pairwise.model.std - np.nanstd(data)) < 2 * pairwise.stderr["std"]
    assert max(pairwise.residual_p, whittle.residual_p) < 1e-3


def test_a_streams_interpolation_is_named_only_where_it_biases_the_fit():
    model, grid = sn.Matern(6, 4, std=1, velocity=(0.3, 0.5)), line((24, 30))
    fit = sn.Matern.fit(movie(model, grid, 300, error=0), grid, dt=1, velocity="fit")
    assert fit.warnings == []
    model, grid = sn.Matern(6, 2, std=1, velocity=0.5), ring(128)
    with pytest.warns(sn.FitWarning, match="moved by parts of a site.*finer grid"):
        sn.Matern.fit(movie(model, grid, 400, error=0), grid, dt=1, velocity="fit")
    finer = movie(model, ring(256, dx=0.5), 400, error=0)
    fit = sn.Matern.fit(finer[:, ::2], grid, dt=1, velocity="fit")
    assert np.abs(deviations(fit, model, error=0)).max() < 4 and fit.warnings == []


@pytest.mark.parametrize("frames", [600, 80])
def test_a_frozen_flow_has_a_velocity_although_tau_is_not_resolved(frames):
    landscape = sn.Matern(1, 4, 1.5, std=1).stream(line(1300), dt=1, rng=0).value
    data = np.array([landscape[1200 - 2 * t :][:64] for t in range(frames)])
    with pytest.warns(sn.FitWarning):
        fit = sn.Matern.fit(data, line(64), dt=1, nu=1.5, velocity="fit")
    assert "tau is not resolved" in fit.warnings[0]
    assert abs(fit.model.velocity - 2) < 4 * fit.stderr["velocity"] < 0.01


@pytest.mark.parametrize("gaps", [np.s_[::2], np.s_[:, ::3], np.s_[40:200], np.s_[:, :30]], ids=str)
def test_regular_gaps(gaps):
    model = sn.Matern(6, 4, 1.5, std=1, velocity=-2.5)
    data = movie(model, line(80), 400, missing=0)
    data[gaps] = np.nan
    fit = sn.Matern.fit(data, line(80), dt=1, nu=1.5, error=0.3, velocity="fit")
    assert np.abs(deviations(fit, model)).max() < 4 and fit.warnings == []


def test_a_drift_across_most_of_the_window_is_found_or_doubted():
    near, beyond = (sn.Matern(5, 3, 1.5, std=1, velocity=v) for v in (40, 60))
    fit = sn.Matern.fit(
        movie(near, line(64), 300), line(64), dt=1, nu=1.5, error=0.3, velocity="fit"
    )
    assert np.abs(deviations(fit, near)).max() < 4 and fit.warnings == []
    with pytest.warns(sn.FitWarning):
        fit = sn.Matern.fit(
            movie(beyond, line(64), 300), line(64), dt=1, nu=1.5, error=0.3, velocity="fit"
        )
    assert any("cross most of the grid" in warning for warning in fit.warnings)


@pytest.mark.parametrize("falling", ["time", "latitude"])
def test_labels_that_run_backwards_do_not_turn_the_velocity_in_silence(falling):
    xr = pytest.importorskip("xarray")
    labels = {"time": np.datetime64("2020-01-01") + np.arange(200), "latitude": np.arange(40.0)}
    data = movie(sn.Matern(5, 3, 1.5, std=1, velocity=1), line(40), 200)
    backwards = xr.DataArray(data, labels).sortby(falling, ascending=False)
    options = {"unit": "D", "nu": 1.5, "error": 0.3, "velocity": "fit"}
    with pytest.warns(sn.FitWarning, match=f"labels of '{falling}' run backwards.*sortby"):
        assert sn.Matern.fit(backwards, line(40), **options).model.velocity < 0
    fit = sn.Matern.fit(backwards.sortby(falling), line(40), **options)
    assert fit.model.velocity > 0 and fit.warnings == []


def test_a_given_velocity_is_kept_and_a_wrong_one_is_reported():
    model = sn.Matern(6, 2, 1.5, std=1, velocity=3)
    data, options = movie(model, line(48), 200), {"dt": 1, "nu": 1.5, "error": 0.3}
    fit = sn.Matern.fit(data, line(48), velocity=3, **options)
    assert fit.model.velocity == 3 and "velocity" not in fit.stderr and fit.warnings == []
    assert np.abs(deviations(fit, model)).max() < 4 and "3 (given)" in repr(fit)
    with pytest.warns(sn.FitWarning) as caught:
        sn.Matern.fit(data, line(48), velocity=-3, **options)
    assert any("drift is not the model's velocity" in str(each.message) for each in caught)


@pytest.fixture(scope="module")
def in_a_plane():
    model, grid = sn.Matern(5, (3, 2), 1.5, std=1, velocity=(0.5, -2)), line((16, 20))
    data = movie(model, grid, 120, error=0.05)
    return data, sn.Matern.fit(data, grid, dt=1, **ALL_FREE)


def test_the_residuals_are_standard_normals_also_at_edges_and_gaps(in_a_plane):
    data, fit = in_a_plane
    assert np.array_equal(np.isnan(fit.residuals), np.isnan(data))
    for part in fit.residuals, fit.residuals[:, 0], fit.residuals[:, :, -1]:
        # The fit's own errors move the variance by a few per cent as well.
        assert np.nanmean(part**2) == pytest.approx(
            1, abs=4 * np.sqrt(2 / np.isfinite(part).sum()) + 0.05
        )
    # A best prediction leaves nothing that a neighbour could still explain, such as the value
    # that has drifted here. The frames' means are nearly independent, and give the standard error.
    by_frame = np.nanmean(fit.residuals[1:, :, :-2] * data[:-1, :, 2:], axis=(1, 2))
    assert abs(by_frame.mean()) < 4 * stats.sem(by_frame)


def test_the_fitted_covariance_and_its_picture_are_tilted(in_a_plane):
    _, fit = in_a_plane
    lags, steps = (np.array([1, -1, 0]), np.array([-2, 2, 2])), np.array([[1], [-2]])
    assert fit.covariance(lags, steps) == pytest.approx(fit.model.covariance(lags, steps))

    panels = pickle.loads(pickle.dumps(fit)).plot().axes
    [plane] = [ax for ax in panels if ax.get_xlabel() == "lag along axis 2"]
    measured = plane.collections[0].get_array()  # axes: time, lag
    assert list(measured[:3].argmax(axis=1) - measured.shape[1] // 2) == [0, -2, -4]
    frame = int(panels[-1].get_title("left").removeprefix("residuals of frame "))
    shown = panels[-1].images[0].get_array().filled(np.nan)
    assert np.array_equal(shown, fit.residuals[frame], equal_nan=True)


def test_memory_grows_in_proportion_to_the_data():
    model, grid, peaks = sn.Matern(3, 2, 1.5, std=1, velocity=(1, 0)), ring((16, 16)), []
    for frames in 100, 1000:
        data = movie(model, grid, frames)
        tracemalloc.start()
        sn.Matern.fit(data, grid, dt=1, nu=1.5, error=0.3, velocity="fit")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 10 * peaks[0] and peaks[1] < 42 * data.nbytes  # what the fit reserves


@pytest.mark.parametrize(
    "boundary, options, message",
    [
        ("neumann", {"method": "pairwise"}, "Crop a few lam"),
        ("dirichlet", {"velocity": "fit"}, "Crop a few lam"),
        ("open", {"method": "Whittle"}, "method must be one of 'auto', 'exact'"),
        ("open", {"method": "whittle", "velocity": 1}, "a velocity needs the pairwise fit"),
        ("neumann", {"method": "whittle"}, "Crop a few lam"),
        ("open", {"velocity": "Fit"}, "velocity must be its known value, or 'fit'"),
        ("open", {"nu": "auto"}, "nu must be its known value, or 'fit'"),
        ("open", {"anisotropic": "no"}, "True or False"),
        ("open", {"velocity": (1, 2)}, "one entry for each axis"),
        ("open", {"velocity": 1e300}, "check its units"),
    ],
)
def test_refusals(boundary, options, message):
    data = np.random.default_rng(0).standard_normal((30, 20))
    with pytest.raises(ValueError, match=message):
        sn.Matern.fit(data, sn.Grid(20, boundary=boundary), dt=1, **options)
