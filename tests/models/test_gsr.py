import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import (
    assert_close,
    claimed,
    gsr_euler,
    gsr_exact,
    gsr_system,
    history,
    law,
    line,
    over_time,
    ring,
)
from scipy import linalg

import stnoise as sn

MODEL, UNIT = sn.GSR(1.3, 0.9, sigma=0.7), sn.GSR(1, 1, sigma=1)
CLOSED = ["periodic", "dirichlet", "neumann"]
SHAPES = [(1, 1), (2, 0.5), (5, 0.4), (6, 2), ((3, 4), (0.5, 1)), ((2, 3, 2), (1, 0.5, 0.8))]


@pytest.mark.equation(1, 53, 54, 55, 58)
@pytest.mark.parametrize("boundary", CLOSED)
@pytest.mark.parametrize("shape, dx", SHAPES)
def test_exact_field_solves_the_lyapunov_equation(backend, boundary, shape, dx):
    """Stepping the modes (58) gives the law of the real-space system (53)-(55)."""
    grid = sn.Grid(shape, dx, boundary=boundary)
    _, covariance = law(lambda rng: history(MODEL.stream(grid, dt=0.4, rng=rng), 2))
    assert_close(covariance, gsr_exact(MODEL, grid, [0.4, 0.4]))
    assert_close(claimed(MODEL.stream(grid, dt=0.4), 3), covariance)


@pytest.mark.equation(53, 54, 55)
@pytest.mark.parametrize("boundary", CLOSED)
@pytest.mark.parametrize("sites", [1, 2, 5, 6])
def test_euler_field_has_its_own_law(backend, boundary, sites):
    grid = sn.Grid(sites, 0.7, boundary=boundary)
    _, covariance = law(lambda rng: history(MODEL.stream(grid, dt=0.3, rng=rng, method="euler"), 3))
    assert_close(covariance, gsr_euler(MODEL, grid, 0.3, 3))
    assert_close(claimed(MODEL.stream(grid, dt=0.3, method="euler"), 4), covariance)


@pytest.mark.parametrize("boundary", CLOSED)
@pytest.mark.parametrize("shape", [(3, 64), (2, 3, 64)])
def test_a_given_start_relaxes_by_the_matrix_exponential(boundary, shape):
    model, grid = sn.GSR(1.3, 0.9, sigma=1e-30, mean=2), sn.Grid(shape, boundary=boundary)
    start = np.random.default_rng(0).standard_normal(shape)
    frame = model.stream(grid, dt=0.4, rng=0, initial=start).take(2)[1]
    assert_close(
        frame.ravel(), 2 + linalg.expm(0.8 * gsr_system(model, grid)[0]) @ (start.ravel() - 2)
    )


@pytest.mark.parametrize("sites", [1, 4, 190])
def test_ou_edges_against_a_dense_system(backend, sites):
    grid, edge, dt = sn.Grid(sites, 0.7, boundary="dirichlet"), sn.OU(0.5, std=0.6), 0.3
    drift, strength = gsr_system(MODEL, grid)
    q = np.exp(-dt / 0.5)
    step = linalg.block_diag(q, np.eye(sites) + dt * drift, q)
    step[1, 0] = step[-2, -1] = dt / 1.3 * (0.9 / 0.7) ** 2
    kicks = np.diag([0.36 * (1 - q**2), *[strength * dt] * sites, 0.36 * (1 - q**2)])
    inner = np.tile([False, *[True] * sites, False], 3)
    dense = over_time(linalg.solve_discrete_lyapunov(step, kicks), [step] * 2)[inner][:, inner]

    def stream(rng=None):
        return MODEL.stream(grid, dt=dt, rng=rng, method="euler", edge=edge)

    def settled(rng):
        noise = stream(rng)
        noise.skip(60)
        return noise.take(3)

    if sites < 10:
        assert_close(claimed(stream(), 3), dense)
        assert_close(law(settled)[1], dense)
        first = law(lambda rng: stream(rng).step())[1]
        start = linalg.block_diag(0.36, gsr_euler(MODEL, grid, dt, 0), 0.36)
        assert_close(first, (step @ start @ step.T + kicks)[1:-1, 1:-1])
    else:
        assert_close(
            stream().covariance(-np.arange(sites), origin=sites - 1), dense[sites - 1, :sites][::-1]
        )


@pytest.mark.parametrize("edge", [3.0, sn.OU(1, std=1, mean=3)])
def test_an_edge_level_sets_a_steady_profile(backend, edge):
    model, grid = sn.GSR(1.3, 0.9, sigma=0.7, mean=1), sn.Grid(4, 0.7, boundary="dirichlet")
    mean, _ = law(
        lambda rng: model.stream(grid, dt=0.3, rng=rng, method="euler", edge=edge, initial=0).take(
            2
        )
    )
    phi, expected = np.array([3.0, 0, 0, 0, 0, 3]), []
    for _ in range(2):
        phi[1:-1] += 0.3 / 1.3 * (1 - phi[1:-1] + (0.9 / 0.7) ** 2 * np.diff(phi, 2))
        expected += list(phi[1:-1])
    assert_close(mean, expected)


def test_variance_near_a_boundary_in_the_limit_of_small_steps():
    model, grid = sn.GSR(20, 2, sigma=1), sn.Grid(64, boundary="dirichlet")
    bulk = model.stream(ring(256), dt=1).covariance()
    assert bulk == pytest.approx(0.00606339, abs=5e-9)
    for edge, expected in (
        (sn.OU(20, std=bulk**0.5), [0.9222, 0.9574, 0.9808, 0.9920]),
        (None, [0.628, 0.862, 0.949, 0.981]),
    ):
        stream = model.stream(grid, dt=1e-4, method="euler", edge=edge)
        assert stream.covariance(origin=range(4)) / bulk == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    "grid, variance",
    [
        (ring(4), 7 / 30),
        (ring(5), 5 / 22),
        (ring((4, 4)), 0.131746),
        (ring((5, 5)), 0.128543),
        (ring((4, 4, 4)), 0.087080),
        (ring((8, 4), (0.5, 1)), 0.153784),
        (sn.Grid(4, boundary="dirichlet"), [0.190909, 0.218182]),
        (sn.Grid(4, boundary="neumann"), [0.309524, 0.238095]),
    ],
)
def test_variance_on_odd_even_and_walled_grids(grid, variance):
    _, covariance = law(lambda rng: UNIT.stream(grid, dt=1, rng=rng).step())
    assert np.diag(covariance)[:2] == pytest.approx(np.resize(variance, 2), abs=5e-7)


def test_an_open_line_does_not_wrap_around(backend):
    model = sn.GSR(1, 4, std=1)
    _, covariance = law(lambda rng: history(model.stream(line(32), dt=1, rng=rng), 1))
    assert covariance[0, 31] == pytest.approx(4.395e-4, abs=1e-6)
    assert_close(claimed(model.stream(line(32), dt=1), 2), covariance)


@given(st.lists(st.tuples(st.integers(1, 9), st.floats(0.6, 30)), min_size=1, max_size=3))
def test_padding_error_is_below_a_millionth_at_all_lags(axes):
    shape, dx = zip(*axes, strict=True)
    stream = UNIT.stream(sn.Grid(shape, dx, boundary="open"), dt=0.5)
    endless = UNIT.stream(ring(tuple(n + int(30 / d) + 8 for n, d in axes), dx), dt=0.5)
    lags, steps = tuple(i[..., None] for i in np.indices(shape)), [0, 1, 6]
    assert_close(stream.covariance(lags, steps), endless.covariance(lags, steps), 1e-6)


def test_open_plane_is_generated_with_its_covariance():
    grid = sn.Grid((2, 3), (4, 3), boundary="open")
    _, covariance = law(lambda rng: history(UNIT.stream(grid, dt=1, rng=rng), 1))
    assert_close(claimed(UNIT.stream(grid, dt=1), 2), covariance)


@pytest.mark.parametrize("dx", [0.5, (0.5, 1), (1, 0.7, 2)])
@pytest.mark.parametrize("boundary", [*CLOSED, "open"])
def test_std_refers_to_the_torus_or_the_endless_lattice(boundary, dx):
    dim = np.size(dx)
    stream = sn.GSR(2, 1.1, std=3).stream(sn.Grid((4,) * dim, dx, boundary=boundary), dt=1)
    torus = ring((4 if boundary == "periodic" else 80,) * dim, dx)
    variance = sn.GSR(2, 1.1, sigma=stream.sigma).stream(torus, dt=1).covariance()
    assert variance == pytest.approx(9, rel=1e-12)


@pytest.mark.parametrize("a", [1e-4, 1, 1e3, 1e8])
def test_std_on_very_coarse_and_very_fine_lines(a):
    stream = sn.GSR(0.5, a, std=1).stream(sn.Grid(2, boundary="neumann"), dt=1)
    assert stream.sigma**2 == pytest.approx(np.sqrt(1 + 4 * a**2), rel=1e-12)


def test_euler_converges_to_the_fourier_result_at_first_order():
    exact = MODEL.stream(ring(16), dt=1).covariance()
    errors = [
        MODEL.stream(ring(16), dt=dt, method="euler").covariance() - exact for dt in (2e-4, 1e-4)
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize(
    "grid, options, message",
    [
        (ring(64), {"method": "euler"}, r"dt=1.*dt < 0\.09975"),
        (ring((4, 4)), {"method": "euler"}, "one-dimensional"),
        (line(4), {"method": "euler"}, "method='exact'"),
        (ring(4, 99), {"method": "euler", "edge": 0}, "edge only"),
        (sn.Grid(4, boundary="dirichlet"), {"edge": 0}, "edge only"),
        (line(4), {"initial": 0}, "initial cannot be set"),
        (4, {}, "grid must be a Grid"),
    ],
)
def test_refusals(grid, options, message):
    with pytest.raises(ValueError, match=message):
        sn.GSR(20, 10, sigma=1).stream(grid, dt=1, **options)


def test_padding_counts_in_the_memory_refusal():
    with pytest.raises(MemoryError, match=r"padded to \(\d+, \d+, \d+\).* needs \d+ TB"):
        sn.GSR(1, 1000, std=1).stream(sn.Grid((2, 2, 2), boundary="open"), dt=1)


def test_a_single_euler_step_is_refused_beyond_the_limit():
    stream = sn.GSR(1, 1, sigma=1).stream(sn.Grid(8, boundary="periodic"), dt=0.1, method="euler")
    stream.step(0.399)
    with pytest.raises(ValueError, match=r"dt < 0\.4000"):
        stream.step(0.401)
    assert stream.t == 0.399
