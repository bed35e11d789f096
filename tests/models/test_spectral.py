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
        (np.cosh, 1, line(8), "no open grids"),
        (3, 1, ring(8), "must be a function"),
        (np.cosh, -1, ring(8), "tau must be"),
    ],
)
def test_refusals(power, tau, grid, message):
    with pytest.raises(ValueError, match=message):
        sn.Spectral(power, tau, std=1).stream(grid, dt=1)
