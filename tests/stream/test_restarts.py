"""A restart continues the run or is refused, and loses none of the user's arrays."""

import copy

import numpy as np
import pytest
from streams import make

import stnoise as sn
from stnoise._engine.normals import BIT_GENERATORS

WHITE = sn.OU(1e-3, std=1)  # at dt = 1, its frames are the normals themselves


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def share_no_number(*runs):
    """Two independent runs never hold the same float, and a replay at any lag does."""
    values = np.concatenate(runs)
    return len(np.unique(values)) == len(values)


@pytest.mark.parametrize("bits", BIT_GENERATORS)
def test_streams_on_one_generator_stay_independent_and_each_continues(tmp_path, bits):
    rng = np.random.Generator(getattr(np.random, bits)(0))
    streams = [WHITE.stream(dt=1, rng=rng) for _ in range(3)]
    before = [stream.take(50) for stream in streams]
    for number, stream in enumerate(streams):
        stream.save(tmp_path / str(number))
    restarted = [sn.load(tmp_path / str(number)).take(50) for number in range(3)]
    assert share_no_number(*before, *restarted)
    assert np.array_equal(restarted, [stream.take(50) for stream in streams])


def test_later_users_of_the_generator_do_not_get_a_saved_streams_numbers(path):
    rng = np.random.default_rng(0)
    WHITE.stream(dt=1, rng=rng).save(path)
    later = WHITE.stream(dt=1, rng=rng).take(50)
    assert share_no_number(sn.load(path).take(200), later, rng.standard_normal(50))


def test_saving_changes_no_number_of_the_stream_and_a_refusal_leaves_the_generator(path):
    rng = np.random.default_rng(0)
    stream, unsaved = WHITE.stream(dt=1, rng=rng), WHITE.stream(dt=1, rng=0)
    state = rng.bit_generator.state
    with pytest.raises(ValueError):
        stream.save(path, extra={"u": object()})
    assert rng.bit_generator.state == state
    for _ in range(2):
        stream.save(path)
        assert np.array_equal(stream.take(5), unsaved.take(5))


def test_a_loaded_stream_keeps_its_arrays_until_it_moves(path, tmp_path):
    make("gsr").save(path, extra={"u": [1, 2]})
    stream = sn.load(path)
    for target in path, tmp_path / "other.npz":
        stream.save(target)
        assert sn.load(target).extra["u"].tolist() == [1, 2]

    stream.step()
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"extra=\{'u': u\}"):
        stream.save(path)
    assert path.read_bytes() == before
    stream.save(path, extra={})
    assert sn.load(path).extra == {}


@pytest.mark.parametrize("is_loaded", [False, True])
def test_arrays_that_were_just_saved_are_not_overwritten_by_none_or_by_older_ones(path, is_loaded):
    make("gsr").save(path, extra={"u": 1})
    stream = sn.load(path) if is_loaded else make("gsr")
    stream.save(path, extra={"u": 2})
    with pytest.raises(ValueError, match="extra="):
        stream.save(path)
    assert sn.load(path).extra["u"] == 2


@pytest.mark.parametrize("average", [False, True])
def test_a_stream_that_is_behind_its_function_names_the_skip(path, average):
    stream = sn.OU(1, std=1).stream(dt=0.1, rng=0, average=average)
    noise = stream.as_function()
    for end in 50, 100:  # two checkpoints of one run
        noise(sum([0.1] * 10 * end))  # with the rounding errors of a loop
        with pytest.raises(ValueError, match=r"skip\(500\)"):
            stream.save(path)
        stream.skip(499)
        with pytest.raises(ValueError, match=r"skip\(1\)"):
            stream.save(path)
        copy.copy(stream).save(path)  # for a solver that has looked ahead
        stream.skip(1)
        stream.save(path)
        assert sn.load(path).as_function()(end + 0.05) == pytest.approx(noise(end + 0.05))
