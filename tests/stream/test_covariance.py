import numpy as np
import pytest
from reference import gsr_exact, line, ring
from scipy.special import erfcinv
from streams import every_kind, make

import stnoise as sn

GSR = sn.GSR(2, 3, sigma=1)


@pytest.mark.parametrize("dt", [1e-9, 0.3, 1e9])
@pytest.mark.parametrize("sites", [1, 3, 50])
def test_scales_of_the_product_field_are_its_parameters(dt, sites):
    stream = sn.ProductOU(2, 3.3, std=1).stream(line(sites, 0.5), dt=dt)
    assert (stream.correlation_time, stream.correlation_length) == pytest.approx((2, 3.3))


def test_scales_of_gsr_noise_on_a_fine_line():
    stream = GSR.stream(line(10, 0.003), dt=50)
    assert stream.correlation_time == pytest.approx(2 * erfcinv(1 / np.e) ** 2, rel=1e-5)
    assert stream.correlation_time / 2 == pytest.approx(0.4054, abs=5e-5)
    assert stream.correlation_length == pytest.approx(3, rel=1e-5)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "neumann"])
def test_scales_against_a_dense_covariance(boundary):
    grid = sn.Grid((9, 12), (2, 1), boundary=boundary)
    stream = GSR.stream(grid, dt=1)
    dense, middle = gsr_exact(GSR, grid, [stream.correlation_time]), 4 * 12 + 6
    assert dense[middle, middle + 108] / dense[middle, middle] == pytest.approx(1 / np.e)
    variance = np.diag(dense)[:108]
    correlation = (dense[middle, :108] / np.sqrt(variance * variance[middle])).reshape(9, 12)
    cuts = correlation[4:, 6], correlation[4, 6:]
    for length, dx, cut in zip(stream.correlation_length, (2, 1), cuts, strict=True):
        assert np.interp(length / dx, range(len(cut)), np.log(cut)) == pytest.approx(-1)


def test_scales_of_euler_and_of_step_means():
    model = sn.OU(1, std=1)
    euler = model.stream(dt=0.01, method="euler")
    assert euler.correlation_time == pytest.approx(-0.01 / np.log(0.99))
    zigzag = model.stream(dt=1.5, method="euler")
    assert zigzag.correlation_time == pytest.approx(1 - 1 / np.e)  # on a line from 1 to -0.5
    means = model.stream(dt=0.5, average=True)
    correlation = means.covariance(steps=range(6)) / means.covariance()
    assert np.interp(means.correlation_time / 0.5, range(6), np.log(correlation)) == pytest.approx(
        -1
    )
    assert means.correlation_length == 0


@pytest.mark.parametrize("grid", [ring(4), ring(1), sn.Grid(4, boundary="neumann")])
def test_a_short_ring_or_box_never_decorrelates(grid):
    assert GSR.stream(grid, dt=1).correlation_length == np.inf


@pytest.mark.parametrize("sites, boundary", [(14, "periodic"), (9, "dirichlet"), (13, "neumann")])
def test_a_length_that_only_just_fits(sites, boundary):
    grid, middle = sn.Grid(sites, boundary=boundary), sites // 2
    dense = gsr_exact(sn.GSR(1, 4, sigma=1), grid, [])
    cut = (dense[middle] / np.sqrt(np.diag(dense) * dense[middle, middle]))[middle::-1]
    length = sn.GSR(1, 4, sigma=1).stream(grid, dt=1).correlation_length
    assert middle - 2 < length < middle
    assert np.interp(length, range(len(cut)), np.log(cut)) == pytest.approx(-1)


@every_kind
def test_asking_for_the_law_does_not_disturb_the_stream(kind):
    stream = make(kind)
    assert 0 < stream.correlation_time < 2.1 and np.all(np.array(stream.correlation_length) >= 0)
    assert isinstance(stream.covariance(), float)
    assert np.array_equal(stream.step(), make(kind).step())


def test_lags_wrap_on_a_ring_and_the_default_origin_is_the_middle():
    assert GSR.stream(ring(5), dt=1).covariance([2, -3, 102]) == pytest.approx(
        np.full(3, gsr_exact(GSR, ring(5), [])[0, 2])
    )
    grid = sn.Grid(6, boundary="dirichlet")
    assert GSR.stream(grid, dt=1).covariance((1,)) == pytest.approx(gsr_exact(GSR, grid, [])[3, 4])


def test_many_lags_in_time_on_a_long_line():
    model, steps = sn.ProductOU(20, 3, std=1), np.arange(40)[::-1]
    covariance = model.stream(line(5000), dt=1).covariance(-2, steps)
    assert covariance == pytest.approx(model.covariance(2, steps))


@pytest.mark.parametrize(
    "kind, arguments, message",
    [
        ("gsr", {"sites": 0.5}, "sites.*whole"),
        ("gsr", {"steps": np.nan}, "steps.*whole"),
        ("gsr", {"steps": "1"}, "steps.*whole"),
        ("gsr-walls", {"sites": 19}, "on the grid.*middle site"),
        ("gsr-walls", {"origin": -1, "sites": 2}, "on the grid"),
        ("gsr-walls", {"origin": 37, "sites": -2}, "on the grid"),
        ("gsr-walls", {"origin": 1, "sites": -2}, "on the grid"),
        ("product", {"sites": 33}, "on the grid"),
        ("gsr-plane", {"sites": 1}, "each of the 2 axes"),
        ("ou", {"sites": 1}, "steps="),
    ],
)
def test_bad_lags(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(kind).covariance(**arguments)
