import numpy as np
import pytest
from reference import Scripted, assert_close, exponential, history, law, line
from scipy import stats

import stnoise as sn
from stnoise import paper

MODEL = sn.ProductOU(1.3, 0.9, sigma=0.7)
V = 0.7**2 / (4 * 1.3 * 0.9)
T, X = (a.ravel() for a in np.meshgrid(0.6 * np.arange(3), 0.4 * np.arange(4), indexing="ij"))


@pytest.mark.equation(5)
def test_ou_transient_is_the_law_of_a_given_start():
    model, t = sn.OU(1.7, sigma=0.8), 0.5 * np.arange(5)
    mean, covariance = law(lambda rng: history(model.stream(dt=0.5, rng=rng, initial=2), 4))
    ours = paper.ou_transient(model, t, t[:, None], initial_square=4)
    assert_close(ours, covariance + np.outer(mean, mean))
    v = 0.8**2 / 3.4
    assert_close(ours, (4 - v) * np.exp(-(t + t[:, None]) / 1.7) + v * exponential(t, 1.7))
    assert paper.ou_transient(model, 0, 0) == 0
    with pytest.raises(ValueError, match="negative"):
        paper.ou_transient(model, -1, 1)


@pytest.mark.equation(14, 15, 16, 17, 18, 19)
def test_superposition_is_the_cholesky_factor_and_gives_the_field(backend):
    """The weights (17) solve (16), and the sum (18) of OU processes is what (19) generates."""
    weights = paper.superposition_matrix(MODEL, 6, 0.4)
    assert_close(weights, np.linalg.cholesky(exponential(0.4 * np.arange(6), 0.9)))
    eta = sn.OU(1.3, std=V**0.5).stream(6, dt=0.6, rng=0).take(5)
    phi = MODEL.stream(line(6, 0.4), dt=0.6, rng=0).take(5)
    assert_close(phi, eta @ weights.T)
    r = np.exp(-0.4 / 0.9)
    assert_close(phi[:, 1:], r * phi[:, :-1] + np.sqrt(1 - r**2) * eta[:, 1:])


@pytest.mark.equation(27)
@pytest.mark.parametrize("edge", [None, 0])
@pytest.mark.parametrize("initial", [None, 0])
def test_transient_is_the_law_of_the_recursion(edge, initial):
    """With either edge zero or stationary, the recursion (20) has the covariance (27)."""
    _, covariance = law(
        lambda rng: history(
            MODEL.stream(line(4, 0.4), dt=0.6, rng=rng, edge=edge, initial=initial), 2
        )
    )
    ratios = {"edge_ratio": edge is None, "initial_ratio": initial is None}
    assert_close(paper.product_transient(MODEL, X, T, X[:, None], T[:, None], **ratios), covariance)


def second_moments(**options):
    """Exact for f(x) g(t), which is linear in the normals of f and in those of g."""

    def choices(count, given):  # a fixed start is one more direction, with no normals
        return [*np.eye(count - 1), None] if given else list(np.eye(count))

    total = 0
    for f in choices(4, "f0" in options):
        for g in choices(3, "g0" in options):
            starts = {
                name: options[name] if impulse is None else 0
                for name, impulse in (("f0", f), ("g0", g))
                if name in options
            }
            normals = np.concatenate([np.zeros(3) if f is None else f, [] if g is None else g])
            phi = paper.literal_product(
                MODEL, 4, 3, dx=0.4, dt=0.6, rng=Scripted(normals), **{**options, **starts}
            )
            total = total + np.outer(phi, phi)
    return total


@pytest.mark.equation(24, 25, 26, 27)
def test_literal_product_has_the_printed_transient():
    f0, g0, a = 0.8, 1.9, 2.0
    space, time = 0.7 / (2 * 0.9), 0.7 / (2 * 1.3)
    left, early = f0**2 / a**2 - space, g0**2 * a**2 - time
    near, far = exponential(X, 0.9), np.exp(-(X + X[:, None]) / 0.9)
    soon, late = exponential(T, 1.3), np.exp(-(T + T[:, None]) / 1.3)
    printed = (
        V * near * soon
        + time * left * far * soon
        + space * early * near * late
        + left * early * far * late
    )
    assert_close(second_moments(f0=f0, g0=g0, separation=a), printed)
    ratios = {"edge_ratio": 1 + left / space, "initial_ratio": 1 + early / time}
    assert_close(paper.product_transient(MODEL, X, T, X[:, None], T[:, None], **ratios), printed)


@pytest.mark.equation(28)
@pytest.mark.parametrize("separation", [1, 3])
def test_matched_starts_make_the_literal_product_stationary(separation):
    assert_close(
        second_moments(separation=separation), V * exponential(X, 0.9) * exponential(T, 1.3)
    )


@pytest.mark.equation(24)
def test_erratum_literal_product_is_another_process():
    """It has rank one and kurtosis 9; the recursion has full rank and is Gaussian."""
    assert np.linalg.matrix_rank(paper.literal_product(MODEL, 8, 8, dt=1, rng=0)) == 1
    assert np.linalg.matrix_rank(MODEL.stream(line(8), dt=1, rng=0).take(8)) == 8
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)  # exact for fourth moments
    pairs = [[a, b] for a in nodes for b in nodes]
    literal = [paper.literal_product(MODEL, 1, 1, dt=1, rng=Scripted(p))[0, 0] for p in pairs]
    ours = [MODEL.stream(line(2), dt=1, rng=Scripted(p)).value[1] for p in pairs]
    weights = np.outer(weights, weights).ravel() * stats.norm.pdf(0) ** 2
    assert np.power([literal, ours], 4) @ weights / V**2 == pytest.approx([9, 3])


def test_erratum_caption_of_fig_1():
    """With the rescaled σ̃ = 1, the variance is 1/(4λτ) only where Δx Δt = 1."""
    for lam, tau, factor in (100, 100, 1), (50, 80, 2.5):
        dx, dt = lam / 100, tau / 100
        variance = (
            sn.ProductOU(tau, lam, sigma=np.sqrt(dx * dt)).stream(line(3, dx), dt=dt).covariance()
        )
        assert 1 / (4 * lam * tau) / variance == pytest.approx(factor)


def test_erratum_eighty_per_cent_interval():
    """A correct generator's variance misses its 80 % interval one time in five."""
    frames = MODEL.stream(line(2), dt=99, rng=0).take(2000 * 50)[:, 1].reshape(2000, 50)
    low, high = stats.chi2(50).interval(0.8)
    sums = np.sum(frames**2, axis=1) / V
    assert stats.binomtest(int(np.sum((sums < low) | (sums > high))), 2000, 0.2).pvalue > 1e-4


def test_defaults_are_zero_edges_and_unit_spacing():
    grown = V * (1 - np.exp(-2 * 0.4 / 0.9)) * (1 - np.exp(-2 * 0.6 / 1.3))
    assert paper.product_transient(MODEL, 0.4, 0.6, 0.4, 0.6) == pytest.approx(grown)
    assert paper.superposition_matrix(MODEL, 2)[1, 0] == pytest.approx(np.exp(-1 / 0.9))
    shifted = paper.literal_product(sn.ProductOU(1.3, 0.9, sigma=0.7, mean=5), 3, 2, dt=1, rng=0)
    assert_close(shifted - 5, paper.literal_product(MODEL, 3, 2, dx=1, dt=1, rng=0))
    assert paper.literal_product(MODEL, 1, 1, dt=1, f0=2, g0=3) == 6


def test_without_noise_the_start_of_an_ou_process_just_fades():
    faded = paper.ou_transient(sn.OU(2, std=0), 1, 3, initial_square=9)
    assert faded == pytest.approx(3 * np.exp(-1 / 2) * 3 * np.exp(-3 / 2))
