import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from reference import ring

import stnoise as sn

BAD_ZERO = 0


@pytest.mark.parametrize("bad", [BAD_ZERO, -1.0, np.inf, np.nan, "2", True, [1.0], np.ones(1), 1j])
@pytest.mark.parametrize("name", ["tau", "lam", "sigma", "std", "epsilon", "dx", "dt"])
def test_a_bad_number_is_named(name, bad):
    if name == "dx" and np.ndim(bad):
        bad = [1.0, 2.0]
    if name in ("sigma", "std", "epsilon") and bad is BAD_ZERO:
        bad = -1e-300  # an amplitude may be 0
    amplitude = name if name in ("std", "epsilon") else "sigma"
    values = {"tau": 1, "lam": 1, amplitude: 1, "dx": 1, "dt": 1, name: bad}
    dx, dt = values.pop("dx"), values.pop("dt")
    with pytest.raises(ValueError, match=f"^{name} must be"):
        sn.GSR(**values).stream(ring(4, dx), dt=dt)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sn.OU(2, sigma=1, std=1), "exactly one amplitude.*got sigma and std"),
        (lambda: sn.OU(2), "exactly one amplitude.*none"),
        (lambda: sn.OU(2, std=1, mean=np.inf), "mean must be a finite"),
        (
            lambda: sn.Grid(4, boundary="wall"),
            "boundary.*'periodic', 'open', 'dirichlet', 'neumann'",
        ),
        (lambda: ring(0), "shape must be a whole"),
        (lambda: ring(2.5), "shape must be a whole"),
        (lambda: ring(()), "one, two or three axes"),
        (lambda: ring((2, 2, 2, 2)), "one, two or three axes"),
    ],
)
def test_bad_models_and_grids(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"method": "heun"}, "method.*'exact', 'euler'"),
        ({"method": "euler", "dt": 2}, r"dt < 2\.000"),
        ({"method": "euler", "average": True}, "average=True needs"),
        ({"average": "no"}, "average must be"),
        ({"rng": -1}, "rng must be"),
        ({"rng": 0.5}, "rng must be"),
        ({"edge": 0}, "edge is for fields"),
        ({"shape": ring(3)}, "no Grid"),
        ({"shape": 0}, "shape must be"),
        ({"shape": (2, 3), "initial": [1, 2, 3]}, r"initial.*shape \(2, 3\)"),
        ({"initial": np.nan}, "initial must be finite"),
        ({"initial": "warm"}, "initial must be"),
    ],
)
def test_bad_streams(options, message):
    with pytest.raises(ValueError, match=message):
        sn.OU(1, std=1).stream(**{"dt": 1, **options})


def test_models_and_grids_are_frozen_values():
    model = sn.GSR(np.float32(2), 3, std=1)
    assert (model.tau, model.lam, model.std, model.sigma, model.mean) == (2, 3, 1, None, 0)
    assert repr(dataclasses.replace(model, mean=4)) == "GSR(tau=2.0, lam=3.0, std=1.0, mean=4.0)"
    assert len({model, sn.GSR(2, 3, std=1), sn.ProductOU(2, 3, std=1)}) == 2
    assert ring((2, 2), 0.5) == ring([2, 2], (0.5, 0.5)) != ring((2, 2))
    assert (ring(1e2, 2).shape, ring(1e2, 2).dx) == ((100,), 2)
    assert (ring((2, 3), 2).spacing, ring((2, 3), [1, 2]).spacing) == ((2, 2), (1, 2))
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.tau = 1
    assert repr(model.stream(ring(2), dt=1)).startswith("<Stream of GSR(tau=2.0")


def test_import_is_light():
    heavy = {"matplotlib", "numba", "IPython", "pandas", "distributed", "stnoise.companion"}
    code = f"import sys, stnoise; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_tuple_is_one_lag_with_an_entry_for_each_axis_in_every_model():
    gsr, matern = sn.GSR(1, 2, sigma=1), sn.Matern(1, 2, std=1)
    assert gsr.covariance((3, 4), 1, dim=2) == gsr.covariance(5, 1, dim=2)
    assert matern.covariance((3, 4), 1) == pytest.approx(matern.covariance(5, 1))
    for on_a_line in gsr, sn.ProductOU(1, 2, std=1):
        assert on_a_line.covariance((3,), 1) == on_a_line.covariance(3, 1)
        for formula in on_a_line.covariance, on_a_line.correlation:
            with pytest.raises(ValueError, match="several distances as a list"):
                formula((3, 4), 1)


def test_a_model_that_was_fitted_on_a_plane_refuses_the_formula_for_a_line():
    def fitted(shape):
        grid = sn.Grid(shape, boundary="periodic")
        frames = sn.GSR(2, 1, std=1).stream(grid, dt=1, rng=0).take(200)
        return sn.GSR.fit(frames, grid, dt=1).model

    on_a_line, on_a_plane = fitted(32), fitted((8, 8))
    assert on_a_line.correlation(1, 0) == pytest.approx(np.exp(-1 / on_a_line.lam))
    for formula in on_a_plane.covariance, on_a_plane.correlation:
        with pytest.raises(ValueError, match=r"fit\.covariance"):
            formula(1, 0)
