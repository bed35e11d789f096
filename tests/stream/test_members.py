import numpy as np
import pytest
from reference import assert_close, history, law, line, ring
from streams import FAST, GSR, PRODUCT, every_kind, make, rewrite

import stnoise as sn


@every_kind
def test_a_member_is_the_same_in_a_batch_of_any_size(backend, kind):
    lone, few, many = (history(make(kind, members=m, **FAST), 9) for m in (None, 3, 70))
    assert many.shape == (10, 70, *lone.shape[1:])
    assert np.array_equal(many[:, :3], few) and np.array_equal(many[:, 0], lone)
    assert not np.array_equal(many[:, 1], many[:, 2])


@pytest.mark.parametrize("boundary, speed", [("periodic", 0), ("dirichlet", 0), ("periodic", 0.3)])
@pytest.mark.parametrize("shape", [1228, 16_388, (3, 2048), (1200, 15)], ids=str)
def test_long_axes_have_the_same_bits_in_any_batch(shape, boundary, speed):
    grid = sn.Grid(shape, boundary=boundary)
    start = np.random.default_rng(0).standard_normal(grid.shape)
    model = sn.GSR(2, 1.5, std=1, velocity=[speed] * len(grid.shape))
    one, three = (model.stream(grid, dt=1, rng=0, members=m, initial=start, **FAST) for m in (1, 3))
    assert np.array_equal(one.take(3), three.take(3)[:, :1])


@pytest.mark.parametrize("kind", ["ou-array", "product-ou-edge", "gsr-open-plane", "euler-mirror"])
def test_members_are_independent_and_each_has_the_lone_law(kind):
    (mean, one), (means, two) = (
        law(lambda rng, m=m: history(make(kind, rng, members=m), 1).swapaxes(0, 1)) for m in (1, 2)
    )
    assert_close(two, np.kron(np.eye(2), one))
    assert np.array_equal(means, np.tile(mean, 2))
    assert np.array_equal(make(kind, members=1).take(3)[:, 0], make(kind).take(3))
    batch, lone = make(kind, members=4), make(kind)
    for name in ("correlation_time", "correlation_length"):
        assert getattr(batch, name) == getattr(lone, name)
    assert np.array_equal(batch.covariance(steps=[0, 2]), lone.covariance(steps=[0, 2]))


@pytest.mark.parametrize("initial", [{}, {"initial": np.zeros(4)}], ids=["stationary", "given"])
def test_each_member_has_edge_processes_of_its_own(initial):
    grid, edge = sn.Grid(4, boundary="dirichlet"), sn.OU(tau=2, std=3)
    options = {"dt": 0.1, "method": "euler", "edge": edge, **initial}

    def covariance(members):
        def run(rng):
            # The edges are in no frame: their start shows only in the steps that follow.
            frames = history(GSR.stream(grid, rng=rng, members=members, **options), 2)
            return frames.swapaxes(0, 1)

        return law(run)[1]

    assert_close(covariance(3), np.kron(np.eye(3), covariance(1)))


@pytest.mark.parametrize("method", ["exact", "euler"])
def test_each_member_may_have_its_own_start(method):
    starts, options = np.arange(15.0).reshape(3, 5), {"dt": 0.1, "rng": 0, "method": method, **FAST}
    own = GSR.stream(ring(5), members=3, initial=starts, **options)
    assert np.array_equal(own.value, starts)
    shared = GSR.stream(ring(5), members=3, initial=starts[2], **options)
    assert np.array_equal(own.step()[2], shared.step()[2])
    fine = GSR.stream(ring(5), members=3, initial=starts, **options | {"dt": 0.01})
    assert fine.as_function()(0.25).shape == own.shape == (3, 5) and own.members == 3


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"members": 0}, ValueError, "members must be a whole number"),
        ({"members": True}, ValueError, "members must be a whole number"),
        ({"members": 3, "initial": np.ones((2, 5))}, ValueError, r"each member, \(3, 5\)"),
        ({"members": 2, "initial": np.eye(2, 5), "edge": 1}, ValueError, "must agree"),
        ({"members": 10**12}, MemoryError, "1,000,000,000,000 members.*fewer members"),
        ({"normals": "fast"}, ValueError, "normals must be one of 'numpy', 'philox'"),
    ],
)
def test_bad_batches(options, error, message):
    with pytest.raises(error, match=message):
        PRODUCT.stream(line(5), dt=1, **options)


@pytest.mark.parametrize(
    "claim",
    [
        {"members": 10**9},
        {"rng": {"key": [1, 2], "position": 0}},
        {"rng": {"key": [1, 2, 3], "position": -1}},
    ],
)
def test_a_damaged_batch(tmp_path, claim):
    make("gsr-batch").save(path := tmp_path / "run.npz")
    rewrite(path, claim)
    with pytest.raises(ValueError, match="damaged"):
        sn.load(path)
