import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, claimed, exponential, history, law, line, ring
from sklearn.gaussian_process.kernels import Matern as Kernel

import stnoise as sn


def sites(grid):
    return np.indices(grid.shape).reshape(len(grid.shape), -1).T * grid.dx


@pytest.mark.parametrize("nu", [0.2, 0.5, 1, 1.5, 2.5, 30, np.inf])
def test_the_formula_is_scikit_learns(nu):
    lags = np.random.default_rng(0).uniform(0, 9, (50, 2))
    ours = sn.Matern(2, (2, 4), nu, std=3).covariance(tuple(lags.T), 1)
    assert_close(ours, 9 * np.exp(-0.5) * Kernel((2, 4), nu=nu)(lags, [[0, 0]]).ravel(), 1e-11)


@given(
    st.lists(st.tuples(st.integers(1, 6), st.floats(-1.5, 0.3)), min_size=1, max_size=3),
    st.sampled_from([0.1, 0.5, 1, 2.5, np.inf]),
)
def test_an_open_grid_has_the_continuums_covariance_at_any_spacing(axes, nu):
    shape, lam = [n for n, _ in axes], [10.0**x for _, x in axes]
    grid = sn.Grid(shape, boundary="open")
    stream = sn.Matern(1, lam, nu, std=1).stream(grid, dt=1)
    assert_close(claimed(stream, 1), Kernel(lam, nu=nu)(sites(grid)), 1e-6)


@pytest.mark.parametrize("nu", [0.5, 1.5, np.inf])
def test_the_generated_torus_against_summed_images(backend, nu):
    grid, model = ring((3, 4), (1, 0.5)), sn.Matern(2, 0.7, nu, std=2)
    x, shifts = sites(grid), itertools.product(range(-12, 13), repeat=2)
    dense = sum(Kernel(0.7, nu=nu)(x, x + np.multiply(shift, (3, 2))) for shift in shifts)
    ours = law(lambda rng: history(model.stream(grid, dt=0.3, rng=rng), 1))[1]
    assert_close(ours, 4 * np.kron(exponential([0, 0.3], 2), dense / dense[0, 0]), 1e-11)


@pytest.mark.parametrize("boundary, sign, wall", [("dirichlet", -1, -1), ("neumann", 1, -0.5)])
def test_walls_add_mirror_images(boundary, sign, wall):
    x, kernel = np.arange(5.0)[:, None] - wall, Kernel(2, nu=1.5)
    shifts = 2 * (4 - 2 * wall) * np.arange(-9, 10)
    dense = sum(kernel(x, x + s) + sign * kernel(x, s - x) for s in shifts)
    stream = sn.Matern(1, 2, 1.5, std=1).stream(sn.Grid(5, boundary=boundary), dt=1)
    assert_close(claimed(stream, 1), dense, 1e-11)


@pytest.mark.parametrize("grid, tolerance", [(ring(9, 0.5), 1e-12), (line(9, 0.5), 1e-6)])
def test_on_a_line_it_is_the_product_field(grid, tolerance):
    ours, product = (
        k(2, 3, std=1).stream(grid, dt=1, average=True) for k in (sn.Matern, sn.ProductOU)
    )
    assert_close(claimed(ours, 2), claimed(product, 2), tolerance)


@pytest.mark.parametrize("nu", [2, 2.5, np.inf])
def test_the_gradients_variance(nu):
    near = sn.Matern(1, 3, nu, std=2).stream(line(2, 0.003), dt=1).covariance([0, 1])
    assert 2 * (near[0] - near[1]) / 0.003**2 == pytest.approx(4 / (1 - 1 / nu) / 9, rel=1e-3)


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda: sn.Matern(1, 1), ValueError, "give std"),
        (lambda: sn.Matern(1, 1, 0, std=1), ValueError, "nu must be"),
        (lambda: sn.Matern(1, (1, -1), std=1), ValueError, "lam must be"),
        (lambda: sn.Matern(1, (1, 2), std=1).stream(ring(4), dt=1), ValueError, "as many axes"),
        (lambda: sn.Matern(1, 1, std=1).stream(ring(4), dt=1, method="euler"), ValueError, "exact"),
        (lambda: sn.Matern(1, 1e6, std=1).stream(line((4, 4)), dt=1), MemoryError, "padded"),
        (lambda: sn.ProductOU(1, 1, std=1).stream(ring((4, 4)), dt=1), ValueError, "Matern"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
