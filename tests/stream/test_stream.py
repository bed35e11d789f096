import copy
import pickle
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, claimed, gsr_exact, gsr_system, law, line, product_exact, ring
from scipy import linalg
from streams import KINDS, every_kind, make

import stnoise as sn

GSR = sn.GSR(1.3, 0.9, sigma=0.7)


@every_kind
def test_a_run_has_the_same_bits_however_it_is_cut(backend, kind):
    whole = make(kind).take(100)
    stream = make(kind)
    assert whole.flags.c_contiguous and whole.shape == (100, *stream.shape)
    assert np.array_equal(stream.take(37), whole[:37])
    assert np.array_equal(stream.step(), whole[37])
    assert np.array_equal(stream.step(0.1), whole[38])
    stream.skip(21)
    assert stream.take(0).shape == (0, *stream.shape)
    out = np.empty_like(whole[60:])
    assert stream.take(40, out=out) is out and np.array_equal(out, whole[60:])
    assert stream.t == 10
    assert np.array_equal(stream.value, whole[-1]) != KINDS[kind][2].get("average", False)


@pytest.mark.parametrize("boundary", ["periodic", "open", "dirichlet", "neumann"])
@pytest.mark.parametrize("shape", [300, 1228, 16_384, 16_388, (3, 2048), (1200, 3, 3)], ids=str)
def test_long_axes_have_the_same_bits_alone_and_in_a_block(shape, boundary):
    """SciPy has several routes through a long transform, and they round differently."""
    grid = sn.Grid(shape, 10, boundary=boundary)
    whole, cut = (GSR.stream(grid, dt=0.1, rng=0) for _ in range(2))
    assert np.array_equal(whole.take(16), np.concatenate([cut.take(n) for n in (1, 2, 3, 9, 1)]))


@given(
    st.sampled_from(["ou", "product", "euler-ou-edge"]), st.lists(st.integers(0, 1200), max_size=4)
)
def test_any_cuts_give_the_same_bits(kind, cuts):
    stream = make(kind)
    parts = [stream.take(n) for n in [*cuts, 1]]
    assert np.array_equal(np.concatenate(parts), make(kind).take(sum(cuts) + 1))


@every_kind
def test_returned_arrays_are_never_changed_and_change_nothing(kind):
    stream, twin = make(kind), make(kind)
    held = [stream.value, stream.step(), stream.value, stream.take(2)]
    copies = copy.deepcopy(held)
    stream.take(3)[...] = np.nan
    assert all(map(np.array_equal, held, copies))
    twin.skip(6)
    assert np.array_equal(stream.value, twin.value)
    assert np.array_equal(pickle.loads(pickle.dumps(stream)).step(), twin.step())
    with pytest.raises((ValueError, TypeError)):
        stream.value[...] = 0


def test_initial_is_copied():
    start = np.zeros(3)
    stream = sn.OU(1, std=1).stream(3, dt=1, rng=0, initial=start)
    start[:] = 9
    assert not stream.value.any()


def test_time_does_not_drift():
    stream = sn.OU(1, std=1).stream(dt=0.1)
    assert stream.t == 0
    stream.skip(10**6)
    assert stream.t == 1e5
    for _ in range(1000):
        stream.step(0.001)
    stream.step()
    assert stream.t == 100_001.1


def test_memory_does_not_grow_with_the_length(backend):
    stream, peaks = GSR.stream(ring(256), dt=1), []
    stream.skip(500)
    for steps in (500, 10_000):
        tracemalloc.start()
        stream.skip(steps)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("grid", [line(4), ring(3), sn.Grid((2, 3), boundary="neumann")])
def test_uneven_steps_stay_exact(backend, grid):
    model = GSR if len(grid.shape) > 1 else sn.ProductOU(1.3, 0.9, sigma=0.7)

    def run(rng):
        stream = model.stream(grid, dt=0.5, rng=rng)
        return [stream.value, stream.step(1e-6), stream.step(), stream.step(3)]

    if model is GSR:
        dense = gsr_exact(model, grid, [1e-6, 0.5, 3])
    else:
        dense = product_exact(model, grid, np.cumsum([0, 1e-6, 0.5, 3]))
    assert_close(law(run)[1], dense)


@pytest.mark.parametrize("kind", ["ou-euler", "euler-ou-edge"])
def test_an_euler_step_of_another_size(kind):
    model, where, options = KINDS[kind]
    first, second = (model.stream(where, dt=dt, rng=0, initial=1, **options) for dt in (0.1, 0.03))
    with pytest.raises(ValueError, match="unstable at dt=4"):
        first.step(4)
    assert first.t == 0
    assert np.array_equal(first.step(0.03), second.step())


@pytest.mark.parametrize("z", [*np.logspace(-12, 12, 13), 1.9, 2.1, 0.3])
def test_step_means_have_their_law_for_any_step(z):
    def stream(rng=None):
        return sn.OU(1, std=1).stream(dt=z, rng=rng, average=True)

    def gap_to_the_ends(rng):
        noise = sn.OU(1, std=1).stream(dt=z, rng=rng, average=True, initial=0)
        return noise.step() - noise.value / 2

    with mp.workdps(80):
        x = mp.mpf(z)
        exact = [
            2 * (x - 1 + mp.exp(-x)) / x**2,
            *((mp.expm1(-x) / x) ** 2 * mp.exp(-n * x) for n in (0, 1)),
        ]
        bridge = 2 * (x - 2 * mp.tanh(x / 2)) / x**2
        gap = bridge - mp.expm1(-2 * x) * (mp.tanh(x / 2) / x - 0.5) ** 2
    exact = pytest.approx([float(value) for value in exact], rel=1e-12, abs=0)
    assert law(lambda rng: stream(rng).take(3))[1][0] == exact
    assert stream().covariance(steps=[0, 1, -2]) == exact
    assert law(gap_to_the_ends)[1][0, 0] == pytest.approx(float(gap), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "dt, variance", [(1e-6, 0.999999666667), (1, 0.735758882343), (100, 0.0198)]
)
def test_variance_of_a_step_mean(dt, variance):
    stream = sn.OU(1, std=1).stream(dt=dt, average=True)
    assert stream.covariance() == pytest.approx(variance, abs=5e-13)


def test_step_means_of_a_field_against_van_loans_integral(backend):
    """The field and its running integral form one linear system, solved by a matrix exponential."""
    grid, n = sn.Grid(3, 0.8, boundary="dirichlet"), 3
    drift, q = gsr_system(GSR, grid)
    zero, one = np.zeros((n, n)), np.eye(n)
    system = np.block([[drift, zero], [one / 0.3, zero]])
    kicks = linalg.block_diag(q * one, zero)
    both = linalg.expm(0.3 * np.block([[-system, kicks], [0 * system, system.T]]))
    step = both[2 * n :, 2 * n :].T
    start = linalg.block_diag(gsr_exact(GSR, grid, []), zero)
    dense = step @ start @ step.T + step @ both[: 2 * n, 2 * n :]

    def stream(rng=None, dt=0.3):
        return GSR.stream(grid, dt=dt, rng=rng, average=True)

    def end_and_mean(rng):
        noise = stream(rng, dt=5)
        mean = noise.step(0.3)
        return noise.value, mean

    assert_close(law(end_and_mean)[1], dense)
    assert_close(claimed(stream(), 3), law(lambda rng: stream(rng).take(3))[1])


def test_kubo_oscillator_is_exact_with_step_means():
    _, covariance = law(
        lambda rng: sn.OU(1, std=1).stream(dt=1, rng=rng, average=True).take(2).cumsum()
    )
    assert np.exp(-np.diag(covariance) / 2) == pytest.approx([0.692201, 0.321314], abs=5e-7)


@pytest.mark.parametrize("kind, exact", [(sn.ProductOU, (2**0.5 - 1) / 8), (sn.GSR, 3 / 64)])
def test_driven_heat_equation_converges_to_its_variance(kind, exact):
    def variance(dx, dt):
        n, steps = round(20 / dx), np.arange(round(12 / dt))[:, None]
        stream = kind(1, 1, sigma=1).stream(ring(n, dx), dt=dt, average=True)
        b = 1 + (2 * np.pi * np.fft.rfftfreq(n, dx)) ** 2
        decay, waves = np.exp(-b * dt), np.fft.rfft(stream.covariance(np.arange(n), steps)).real
        echoes = 2 * np.sum(decay**steps * waves, axis=0) - waves[0]
        return np.fft.irfft((1 - decay) / (1 + decay) / b**2 * echoes)[0]

    coarse, fine = variance(0.2, 0.1), variance(0.1, 0.05)
    assert fine == pytest.approx(exact, rel=2e-3)
    assert (4 * fine - coarse) / 3 == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda s: s.take(-1), "n must be a whole number"),
        (lambda s: s.skip(1.5), "n must be a whole number"),
        (lambda s: s.step(0), "dt must be a positive"),
        (lambda s: s.take(2, out=np.empty((3, 45))), r"out must.*\(2, 45\)"),
        (lambda s: s.take(2, out=np.empty((2, 45), "f4")), "float64"),
        (lambda s: s.take(2, out=np.empty((2, 45), order="F")), "C-contiguous"),
        (lambda s: s.take(2, out=np.frombuffer(bytes(720)).reshape(2, 45)), "writeable"),
        (lambda s: s.take(2, out=[]), "out must"),
    ],
)
def test_bad_calls_leave_the_stream_as_it_was(call, message):
    stream = make("gsr")
    with pytest.raises(ValueError, match=message):
        call(stream)
    assert np.array_equal(stream.step(), make("gsr").step())


def test_what_cannot_fit_in_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match="360 TB"):
        make("gsr").take(10**12)
    with pytest.raises(MemoryError, match=r"3\.60e\+32 bytes"):
        make("gsr").take(1e30)
    for model, where in (sn.OU(1, std=1), 10**12), (sn.ProductOU(1, 1, std=1), line(10**12)):
        with pytest.raises(MemoryError, match="64 TB"):
            model.stream(where, dt=1)


@every_kind
def test_a_copy_goes_its_own_way(kind):
    stream = make(kind)
    ahead = copy.copy(stream).take(3)
    assert stream.t == 0 and np.array_equal(stream.take(3), ahead)
