import numpy as np
import pytest
from reference import (
    Scripted,
    assert_close,
    claimed,
    exponential,
    history,
    law,
    line,
    product_exact,
    ring,
)

import stnoise as sn

MODEL = sn.ProductOU(1.3, 0.9, sigma=0.7)
V = 0.7**2 / (4 * 1.3 * 0.9)


@pytest.mark.equation(13, 20)
@pytest.mark.parametrize("grid", [line(1), line(5, 0.4), line(3, 50), *map(ring, (1, 2, 5, 6))])
def test_field_has_the_product_covariance(backend, grid):
    """From the first frame and first site on, the law is (13), over all images on a ring."""
    _, covariance = law(lambda rng: history(MODEL.stream(grid, dt=0.6, rng=rng), 5))
    assert_close(covariance, product_exact(MODEL, grid, 0.6 * np.arange(6)))
    assert_close(claimed(MODEL.stream(grid, dt=0.6), 6), covariance)
    if grid.boundary == "open":
        x, t = grid.dx * np.arange(grid.shape[0]), 0.6 * np.arange(6)[:, None]
        assert_close(MODEL.covariance(-x, -t).ravel(), covariance[0])


@pytest.mark.equation(20, 21, 22)
@pytest.mark.parametrize("method", ["exact", "euler"])
def test_frames_obey_the_printed_recursions(backend, method):
    dx, dt = 0.4, 0.3
    xi = np.random.default_rng(0).standard_normal((7, 6))
    phi = history(MODEL.stream(line(6, dx), dt=dt, rng=Scripted(xi), method=method), 6)
    if method == "exact":
        r, q = np.exp(-dx / 0.9), np.exp(-dt / 1.3)
        gain = np.sqrt(V * (1 - r**2) * (1 - q**2))
    else:
        r, q = 1 - dx / 0.9, 1 - dt / 1.3
        gain = dx * dt / (0.9 * 1.3) * 0.7 / np.sqrt(dx * dt)
    right = r * phi[1:, :-1] + q * phi[:-1, 1:] - r * q * phi[:-1, :-1] + gain * xi[1:, 1:]
    assert_close(phi[1:, 1:], right)


@pytest.mark.equation(21)
@pytest.mark.parametrize("hx", [0.3, 1.0, 1.5])
@pytest.mark.parametrize("make", [line, ring])
def test_first_order_scheme_is_biased_in_each_direction(backend, make, hx):
    grid, ht = make(5, 0.9 * hx), 0.4
    stream = MODEL.stream(grid, dt=1.3 * ht, method="euler")
    _, covariance = law(
        lambda rng: history(MODEL.stream(grid, dt=1.3 * ht, rng=rng, method="euler"), 4)
    )
    lags = np.arange(5) - np.arange(5)[:, None]
    images = 5 * np.arange(-40, 41) if make is ring else [0]
    in_space = sum((1 - hx) ** np.abs(lags + shift) for shift in images) / (1 - hx / 2)
    assert_close(covariance, V * np.kron((1 - ht) ** np.abs(lags) / (1 - ht / 2), in_space))
    assert_close(claimed(stream, 5), covariance)


@pytest.mark.equation(23)
def test_covariance_solves_the_generalised_langevin_equation():
    """The operator of (23), applied at both points of K, leaves σ² times a delta function."""
    h = 0.02
    x = h * np.arange(-40, 41)
    k = MODEL.covariance(x, x[:, None])
    for axis, scale in (0, 1.3), (1, 0.9):
        k = np.moveaxis(k, axis, 0)
        for sign in (1, -1):  # a derivative at the second point is minus one in the lag
            k = (k[1:] + k[:-1]) / 2 + sign * scale * np.diff(k, axis=0) / h
        k = np.moveaxis(k, 0, axis)
    mass = k * h**2
    assert mass[39, 39] == pytest.approx(0.7**2, rel=1e-3)
    assert np.abs(mass).sum() == pytest.approx(mass[39, 39], rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "euler"])
def test_an_ou_edge_is_site_zero(backend, method):
    model, edge = sn.ProductOU(1.3, 0.9, sigma=0.7, mean=-1), sn.OU(4, std=2, mean=3)

    def stream(rng=None):
        return model.stream(line(4, 0.5), dt=0.6, rng=rng, edge=edge, method=method)

    mean, covariance = law(lambda rng: history(stream(rng), 3))
    r = np.exp(-0.5 / 0.9) if method == "exact" else 1 - 0.5 / 0.9
    assert_close(mean, np.tile(-1 + 4 * r ** np.arange(4), 4))
    assert_close(covariance[::4, ::4], 4 * exponential(0.6 * np.arange(4), 4))
    assert_close(claimed(stream(), 4), covariance)
    bulk = model.stream(line(4, 0.5), dt=0.6, method=method).covariance()
    assert covariance[1, 1] == pytest.approx(4 * r**2 + (1 - r**2) * bulk, rel=1e-12)


def test_a_fixed_edge_and_a_given_start_are_kept_to_the_bit(backend):
    model, start = sn.ProductOU(1, 2, std=1, mean=0.7), np.array([0.1, -2.0, 0.3, 5.0])
    stream = model.stream(line(4), dt=0.5, rng=0, initial=start, edge=0.1)
    assert np.array_equal(stream.value, start)
    assert np.all(stream.take(50)[:, 0] == 0.1)
    mean, _ = law(lambda rng: model.stream(line(4), dt=0.5, rng=rng, initial=start).step())
    assert_close(mean, 0.7 + (start - 0.7) * np.exp(-0.5))
    with pytest.raises(ValueError, match=r"initial and edge.*corner"):
        model.stream(line(4), dt=1, initial=start, edge=0)


def test_an_open_line_does_not_wrap_around():
    model = sn.ProductOU(1, 4, std=1)
    assert model.stream(line(32), dt=1).covariance(31) == pytest.approx(4.307e-4, rel=2e-4)
    assert model.stream(ring(32), dt=1).covariance(31) == pytest.approx(0.779, abs=5e-4)
    assert model.correlation(4, 1) == pytest.approx(0.135335, abs=5e-7)


@pytest.mark.parametrize("grid", [line(3), ring(3, 0.5)])
def test_std_is_that_of_the_grid(grid):
    stream = sn.ProductOU(2, 4, std=3).stream(grid, dt=1)
    dense = product_exact(sn.ProductOU(2, 4, sigma=stream.sigma), grid, [0])
    assert (stream.covariance(), dense[0, 0]) == pytest.approx((9, 9), rel=1e-12)


@pytest.mark.parametrize(
    "grid, options, message",
    [
        (ring((4, 4)), {}, "factorise.*Use GSR"),
        (sn.Grid(4, boundary="neumann"), {}, "'open' or 'periodic'"),
        (ring(4), {"edge": 0}, "ring has no edge"),
        (line(4, 1.8), {"method": "euler"}, r"dx < 1\.800"),
        (line(4), {"edge": sn.GSR(1, 1, std=1)}, "edge must be a number or an OU"),
        (line(4), {"edge": np.nan}, "edge"),
    ],
)
def test_refusals(grid, options, message):
    with pytest.raises(ValueError, match=message):
        MODEL.stream(grid, dt=1, **options)


def test_an_edge_takes_any_amplitude():
    stream = sn.ProductOU(1, 1, std=1).stream(line(3), dt=1, edge=sn.OU(2, sigma=1))
    assert stream.covariance(origin=0) == pytest.approx(0.25)
