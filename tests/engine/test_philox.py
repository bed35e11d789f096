import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stnoise as sn
from stnoise._engine.kernels import kernels, philox
from stnoise._engine.normals import PhiloxNormals

# From Random123's kat_vectors: the counter, the key, and philox4x32's result in 10 rounds.
KNOWN = [
    "00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
    "ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd",
    "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
]
ALARM = 1e-4


def draw(shape, key=(1, 2, 3), position=0):
    PhiloxNormals(key, position).fill(block := np.empty(shape))
    return block


@pytest.mark.parametrize("line", KNOWN)
def test_the_bits_are_random123s(line):
    words = np.array([[int(word, 16)] for word in line.split()], np.uint64)
    assert np.array_equal(philox.bits(*words[:6]), words[6:])


def box_muller(first, second):
    with mp.workdps(30):
        u = (mp.mpf(first >> 1) + (second % 256 + mp.mpf(0.5)) / 256) / 2**31
        angle = mp.pi * (mp.mpf(second >> 8) + 0.5) / 2**24 - mp.pi / 2
        size = (-1) ** first * mp.sqrt(-2 * mp.log(u))
        return [float(size * mp.cos(angle)), float(size * mp.sin(angle))]


def test_the_documented_order_against_mpmath(backend):
    """The counter's low word overflows within this block."""
    key, position = (0xA4093822, 0x299F31D0, 0x03707344), 4 * 2**32 - 6
    block = draw((5, 3, 7), key, position)
    for (step, member, column), z in np.ndenumerate(block):
        quad, place = divmod(position + 7 * step + column, 4)
        counter = np.array([[quad % 2**32, quad >> 32, member, key[2], *key[:2]]], np.uint64).T
        words = [int(word[0]) for word in philox.bits(*counter)]
        exact = box_muller(*words[:2]) + box_muller(*words[2:])
        assert z == pytest.approx(exact[place], abs=1e-6)


def test_precision_and_the_largest_value():
    rng = np.random.default_rng(0)
    first, second = rng.integers(2**32, size=(2, 2 * 10**6), dtype=np.uint32)
    first >>= rng.integers(32, size=len(first), dtype=np.uint32) * (rng.random(len(first)) < 0.5)
    first[:2], second[:2] = [0, 2**32 - 1], [2**31, 2**32 - 1]
    size = np.sqrt(-2 * np.log(((first >> 1) + (second % 256 + 0.5) / 256) / 2**31))
    angle = np.pi * ((second >> 8) + 0.5) / 2**24 - np.pi / 2
    radius = philox.radius(first, second)
    for ours, exact in zip(philox.direction(second), (np.cos(angle), np.sin(angle)), strict=True):
        error = np.abs(np.abs(radius) * ours - size * exact)
        assert error[size > 0.1].max() < 3e-6 and error.max() < 3e-4
    assert radius.max() == radius[0] == pytest.approx(np.sqrt(80 * np.log(2)), rel=1e-7)


@given(
    st.integers(1, 40),
    st.integers(1, 90),
    st.sampled_from([1, 2, 3, 48, 1021, 2050]),
    st.integers(0, 9),
)
def test_any_block_on_either_back_end_is_cut_from_the_same_sequences(steps, members, width, skip):
    pytest.importorskip("numba")
    from stnoise._engine.kernels import compiled, plain

    steps = min(steps, 1 + 100_000 // (members * width))
    key, whole = np.array([1, 2, 3], np.uint64), np.empty((1, members, skip + steps * width))
    plain.counted(whole, key, 0, 0)
    for back_end in compiled, plain:
        back_end.counted(block := np.empty((steps, members, width)), key, skip, 0)
        assert np.array_equal(block.swapaxes(0, 1).reshape(members, -1), whole[0, :, skip:])


def test_the_law_and_its_tails():
    edges = np.array([-np.inf, *np.linspace(-4.6, 4.6, 47), np.inf])
    counts, powers, n = 0, 0, 3 * 10**7 if kernels().__name__.endswith("compiled") else 10**7
    for position in range(0, n, 10**6):
        z = draw((1, 1, 10**6), position=position).ravel()
        counts += np.bincount(np.clip(z * 5 + 24, 0, 47).astype(int), minlength=48)
        powers += np.array([z.sum(), z @ z, (square := z * z) @ z, square @ square])
    assert stats.chisquare(counts, n * np.diff(stats.norm.cdf(edges))).pvalue > ALARM
    beyond = counts[:4].sum() + counts[-4:].sum()
    assert stats.binomtest(beyond, n, 2 * stats.norm.cdf(-4)).pvalue > ALARM
    errors = np.sqrt(np.array([1, 2, 15, 96]) / n)
    assert np.all(np.abs(powers / n - [0, 1, 0, 3]) < stats.norm.isf(ALARM / 8) * errors)


def test_independence_across_steps_members_and_seeds():
    def normals(seed):
        return sn.OU(1e-9, std=1).stream(dt=1, rng=seed, members=200, normals="philox").take(100)

    z = np.array([normals(seed) for seed in range(60)])
    pairs = [(z, np.roll(z, lag, axis)) for axis in range(3) for lag in (1, 2, 3, 4)]
    for word in np.eye(3, dtype=int):  # keys that differ in a single bit
        pairs.append((draw((1, 1000, 1000), 2 + 0 * word), draw((1, 1000, 1000), 2 + word)))
    for a, b in pairs:
        for x, y in (a, b), ((a * a - 1) / 2**0.5, (b * b - 1) / 2**0.5):
            assert abs(np.mean(x * y)) * x.size**0.5 < stats.norm.isf(ALARM / 4 / len(pairs))
