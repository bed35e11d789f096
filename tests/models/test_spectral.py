import math

import numpy as np
import pytest
from reference import assert_close, history, law, line, ring

import stnoise as sn


def power_law(k):
    return np.where(k > 0, k**-2.0, 0)


def test_the_generated_law_against_a_sum_over_complex_waves(backend):
    grid, model = ring((4, 3), (0.5, 2)), sn.Spectral(power_law, lambda k: k**-1.0, std=2, mean=1)
    k = np.array(np.meshgrid(*map(np.fft.fftfreq, grid.shape, grid.dx), indexing="ij")).reshape(
        2, -1
    )
    x, k = np.indices(grid.shape).reshape(2, -1).T * grid.dx, 2 * np.pi * k[:, 1:]
    waves, size = np.exp(1j * x @ k), np.hypot(*k)
    now, later = (((waves * np.exp(-size * t) / size**2) @ waves.conj().T).real for t in (0, 0.3))
    mean, ours = law(lambda rng: history(model.stream(grid, dt=0.3, rng=rng), 1))
    assert_close(ours, 4 * np.block([[now, later], [later, now]]) / now[0, 0])
    assert np.all(mean == 1)


@pytest.mark.parametrize("boundary, ends", [("dirichlet", 6), ("neumann", 5)])
def test_between_walls_against_a_sum_over_standing_waves(boundary, ends):
    """The waves fit whole half periods between the walls, which are ``ends`` sites apart."""
    grid, dx = sn.Grid(5, 0.5, boundary=boundary), 0.5
    if boundary == "dirichlet":
        k = np.pi * np.arange(1, 6) / (ends * dx)
        waves = np.sin(np.outer(dx * np.arange(1, 6), k))
    else:
        k = np.pi * np.arange(5) / (ends * dx)
        waves = np.cos(np.outer(dx * (np.arange(5) + 0.5), k))
    waves /= np.linalg.norm(waves, axis=0)
    power = 1 / (1 + k**2)
    now, later = ((waves * power * np.exp(-t * (1 + k))) @ waves.T for t in (0, 0.3))
    model = sn.Spectral(lambda k: 1 / (1 + k**2), lambda k: 1 / (1 + k), std=2)
    _, ours = law(lambda rng: history(model.stream(grid, dt=0.3, rng=rng), 1))
    assert_close(ours, 4 * np.block([[now, later], [later, now]]) / power.mean())


def test_a_constant_function_serves_all_waves():
    stream = sn.Spectral(lambda k: 3, lambda k: 2, std=1).stream(ring((4, 3)), dt=1)
    assert stream.covariance(([0, 1], 0), steps=1) == pytest.approx([np.exp(-0.5), 0])


def test_a_saved_stream_keeps_the_values_that_it_was_made_with(tmp_path):
    slope = [2]
    model = sn.Spectral(lambda k: 1 / (1 + k ** slope[0]), 3, std=1)
    stream = model.stream(sn.Grid(9, boundary="dirichlet"), dt=1, rng=0)
    slope[0] = 5
    stream.save(tmp_path / "a")
    sn.load(tmp_path / "a").save(tmp_path / "b")
    loaded = sn.load(tmp_path / "b")
    assert stream.model is model and np.array_equal(loaded.take(3), stream.take(3))
    with pytest.raises(ValueError, match="only the waves of its saved grid"):
        loaded.model.stream(sn.Grid(9, 0.5, boundary="dirichlet"), dt=1)


@pytest.mark.parametrize(
    "power, tau, grid, message",
    [
        (lambda k: k**-2.0, 1, ring(8), "is inf at k = 0.*uniform wave.*np.where"),
        (lambda k: 1 - k, 1, ring(8), r"not negative, but is -0\.57\d+ at k = 1\.571"),
        (lambda k: np.sqrt(2 - k), 1, ring(8), r"is nan at k = 2\.356"),
        (lambda k: k > 9, 1, ring(8), r"zero for every wave.*k = 0 to 3\.142"),
        (np.cosh, lambda k: k, ring(8), "tau must be finite and positive, but is 0 at k = 0"),
        (lambda k: math.exp(-k), 1, ring(8), "NumPy's functions"),
        (lambda k: 1 / (1 + k[0] ** 2 + k[1] ** 2), 1, ring((8, 8)), "length of each wave vector"),
        (lambda k: 1 / (1 + k[0] ** 2), 1, ring(8), "length of each wave vector"),
        (lambda k: np.exp(-np.linalg.norm(k, axis=-1)), 1, ring((4, 4)), "length of each"),
        (np.cosh, lambda k: 1 + k[2] ** 2, ring((2, 2, 2)), "^tau must.*length of each"),
        (np.cosh, 1, line(8), "no open grids"),
        (3, 1, ring(8), "must be a function"),
        (np.cosh, -1, ring(8), "tau must be"),
    ],
)
def test_refusals(power, tau, grid, message):
    with pytest.raises(ValueError, match=message):
        sn.Spectral(power, tau, std=1).stream(grid, dt=1)


@pytest.mark.parametrize("shape, dx", [((6,), (0.5,)), ((4, 3), (0.5, 2))])
def test_an_absolute_spectrum_against_its_sum_over_waves(shape, dx):
    model = sn.Spectral(lambda k: 3 / (1 + k**2), lambda k: 2 / (1 + k), absolute=True)
    k = np.array(np.meshgrid(*map(np.fft.fftfreq, shape, dx), indexing="ij"))
    k = 2 * np.pi * k.reshape(len(shape), -1)
    x = np.indices(shape).reshape(len(shape), -1).T * dx
    size, waves = np.linalg.norm(k, axis=0), np.exp(1j * x @ k)
    now, later = (
        ((waves * 3 / (1 + size**2) * np.exp(-t * (1 + size) / 2)) @ waves.conj().T).real
        for t in (0, 0.3)
    )
    _, ours = law(lambda rng: history(model.stream(ring(shape, dx), dt=0.3, rng=rng), 1))
    assert_close(ours, np.block([[now, later], [later, now]]) / np.prod(np.multiply(shape, dx)))


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_refining_the_grid_leaves_each_waves_power_alone(boundary):
    """The box's mean holds the uniform wave alone, whose variance is P(0) / V."""
    model = sn.Spectral(lambda k: 3 / (1 + k), 1, absolute=True)
    for sites in 4, 12:
        grid = sn.Grid(sites, 6 / sites, boundary=boundary)
        _, covariance = law(lambda rng, grid=grid: model.stream(grid, dt=1, rng=rng).value.mean())
        assert covariance.item() == pytest.approx(3 / 6)


def test_absolute_takes_the_place_of_std():
    with pytest.raises(ValueError, match="leave std out"):
        sn.Spectral(np.cosh, 1, std=1, absolute=True)
    with pytest.raises(ValueError, match=r"give std.*or absolute=True"):
        sn.Spectral(np.cosh, 1)
    with pytest.raises(ValueError, match="absolute must be True or False"):
        sn.Spectral(np.cosh, 1, absolute="no")
    assert "absolute" not in repr(sn.Spectral(np.cosh, 1, std=1))
