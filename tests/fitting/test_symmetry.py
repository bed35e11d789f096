"""The warnings of a drift or of unequal axes that a fit was not asked to allow for."""

import warnings

import numpy as np
import pytest
from reference import history, law, line, ring

import stnoise as sn


def warnings_of(kind, data, grid, **options):
    with warnings.catch_warnings(action="ignore", category=sn.FitWarning):
        return " ".join(kind.fit(data, grid, dt=1, **options).warnings)


@pytest.mark.parametrize(
    "kind, boundary, options",
    [
        (sn.Matern, "periodic", {}),
        (sn.Matern, "open", {"velocity": 0}),
        (sn.Matern, "open", {"nu": "fit"}),
        (sn.ProductOU, "open", {}),
        (sn.GSR, "open", {}),
        (sn.GSR, "neumann", {}),
    ],
)
def test_every_kind_of_fit_names_a_drift_and_its_option(kind, boundary, options):
    data = sn.Matern(6, 4, std=1, velocity=-0.5).stream(ring(32), dt=1, rng=0).take(100)
    text = warnings_of(kind, data, sn.Grid(32, boundary=boundary), **options)
    assert "has a drift" in text and 'velocity="fit"' in text and "axes" not in text


def test_a_tau_that_a_drift_has_ruined_is_not_put_down_to_uncorrelated_data():
    data = sn.Matern(10, 4, 1.5, std=1, velocity=1).stream(ring(32), dt=1, rng=0).take(400)
    text = warnings_of(sn.Matern, data, ring(32), nu=1.5, error=0, method="exact")
    assert "although neighbouring values have the correlation 0.8" in text


def test_a_fast_oblique_drift_that_no_axis_shows():
    grid = ring((24, 24))
    data = sn.Matern(6, 0.7, std=1, velocity=(5, -6)).stream(grid, dt=1, rng=0).take(30)
    assert "has a drift" in warnings_of(sn.Matern, data, grid)


@pytest.mark.parametrize("lam, longer", [((8, 2), "first"), ((2, 8), "second")])
@pytest.mark.parametrize("kind", [sn.Matern, sn.GSR])
def test_unequal_axes_are_named_with_their_option(kind, lam, longer):
    grid = ring((24, 24))
    data = sn.Matern(6, lam, std=1).stream(grid, dt=1, rng=0).take(60)
    text = warnings_of(kind, data, grid)
    assert f"axes differ: the pattern is longer along the grid's {longer} axis" in text
    assert "anisotropic=True" in text and "drift" not in text and "mean" not in text
    assert warnings_of(sn.Matern, data, grid, anisotropic=True) == ""


@pytest.mark.parametrize(
    "grid",
    [ring((12, 12), (1, 3)), ring((3, 20)), sn.Grid((4, 24), boundary="dirichlet"), line((6, 8))],
    ids=str,
)
def test_unequal_spacings_and_narrow_boxes_are_no_unequal_axes(grid):
    for seed in range(3):
        data = sn.Matern(2, 4, std=1).stream(grid, dt=1, rng=seed).take(300)
        assert warnings_of(sn.Matern, data, grid, error=0) == ""
        assert "axes" not in warnings_of(sn.Matern, data, grid)


@pytest.mark.parametrize("boundary", ["periodic", "open", "dirichlet", "neumann"])
def test_the_models_mean_square_step_against_dense_algebra(boundary):
    grid = sn.Grid((5, 3), boundary=boundary)
    with warnings.catch_warnings(action="ignore", category=sn.FitWarning):
        data = sn.GSR(2, 1, std=1).stream(grid, dt=1, rng=0).take(50)
        fit = sn.Matern.fit(data, grid, dt=1, error=0)

    def steps(rng):
        [frame] = history(fit.model.stream(grid, dt=1, rng=rng), 0)
        return frame[2:] - frame[:-2]

    found = fit._prediction().mean_square_step(0, 2) * fit._workings.record.half_range**2
    assert found == pytest.approx(np.diag(law(steps)[1]).mean(), rel=1e-5)


def test_a_ramp_along_one_axis_is_no_unequal_axes():
    grid = ring((16, 16))
    data = sn.Matern(3, 2, std=1).stream(grid, dt=1, rng=0).take(100) + np.linspace(-3, 3, 16)
    text = warnings_of(sn.Matern, data, grid)
    assert "mean varies" in text and "axes" not in text
