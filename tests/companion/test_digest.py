"""The text that stands for a picture: a change of 2 % alters it, and rounding does not."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnoise._figures.digest import digest, figure_digest
from stnoise.companion import animate, show

X = np.linspace(0, 4, 33)  # round numbers, which are the likeliest to lie on the edge of a step
CURVE = np.exp(-X)
FIELD = np.outer(np.cos(X), np.sin(2 * X))

# Each draws something whose numbers pass through `f`, beside a curve that is far larger.
DRAWINGS = {
    "curve": lambda ax, f: ax.plot(X, f(CURVE)),
    "positions": lambda ax, f: ax.plot(f(X), CURVE),
    "constant": lambda ax, f: ax.plot(X, f(np.ones(33))),
    "points": lambda ax, f: ax.errorbar(X, f(CURVE), 0.01, fmt="s"),
    "short error bars": lambda ax, f: ax.errorbar(X, CURVE, f(CURVE / 1000), fmt="s"),
    "scatter": lambda ax, f: ax.scatter(X, f(CURVE)),
    "colours": lambda ax, f: ax.scatter(X, CURVE, c=f(X)),
    "mesh": lambda ax, f: ax.pcolormesh(X, X, f(FIELD)),
    "image": lambda ax, f: ax.imshow(f(FIELD)),
    "masked image": lambda ax, f: ax.imshow(np.ma.masked_array(f(FIELD), FIELD > 0.5)),
    "photograph": lambda ax, f: ax.imshow(f(np.dstack([FIELD**2 / 2] * 3))),
    "contours": lambda ax, f: ax.contour(f(X), X, FIELD, [0, 0.5, 7]),
    "filled contours": lambda ax, f: ax.contourf(f(X), X, FIELD, [-1, 0.3, 1]),
    "band": lambda ax, f: ax.fill_between(X, CURVE, f(2 * CURVE)),
    "bars": lambda ax, f: ax.bar(X, f(CURVE)),
    "stairs": lambda ax, f: ax.stairs(f(CURVE)),
    "guide": lambda ax, f: ax.axhline(f(np.array(0.125))),
    "arrows": lambda ax, f: ax.quiver(X, X, f(FIELD), FIELD),
    "tail": lambda ax, f: ax.semilogy(X, f(CURVE**10)),
}


def digest_of(draw, change):
    figure, ax = plt.subplots()
    ax.plot(X, 100 * CURVE)
    draw(ax, change)
    text = figure_digest(figure)
    plt.close(figure)
    return text


@pytest.mark.parametrize("kind", DRAWINGS)
def test_two_percent_show_and_rounding_does_not(kind):
    rng = np.random.default_rng(0)
    draw = DRAWINGS[kind]
    stored = digest_of(draw, lambda values: values)
    for factor in 1.02, 0.98:
        assert digest_of(draw, lambda values, factor=factor: factor * values) != stored
    for _ in range(3):
        rounded = digest_of(draw, lambda values: values * rng.normal(1, 1e-12, values.shape))
        assert rounded == stored


@given(st.integers(0, 2**32), st.integers(2, 20_000), st.integers(-200, 200))
def test_any_single_point_counts_at_any_scale(seed, size, exponent):
    rng = np.random.default_rng(seed)
    values = 10.0**exponent * rng.standard_normal(size)
    height, stored = np.abs(values).max(), digest([values])
    assert digest([values + 1e-12 * height * rng.standard_normal(size)]) == stored

    moved, gap = values.copy(), values.copy()
    moved[rng.integers(size)] += 0.02 * height
    gap[rng.integers(size)] = np.nan
    assert stored not in {digest([other]) for other in (moved, gap, -values, values[:-1])}


def test_a_wrong_tail_shows_on_a_logarithmic_axis():
    def draw(ax, change):
        ax.semilogy(X, np.where(X > 3, change(CURVE**10), CURVE**10))

    assert digest_of(draw, lambda tail: 2 * tail) != digest_of(draw, lambda tail: tail)


def test_a_curve_of_rounding_errors_counts_as_zero():
    rng = np.random.default_rng(0)
    noise = [lambda values: rng.normal(0, 1e-15, values.shape), np.zeros_like]
    assert len({digest_of(DRAWINGS["curve"], change) for change in noise}) == 1


def test_the_text_names_each_panel_and_ignores_the_style(shown):
    for colour, factor in ("red", 1), ("blue", 1), ("red", 1.02):
        figure, (left, right) = plt.subplots(1, 2)
        left.plot(X, CURVE, color=colour, label=colour)
        right.plot(X, factor * CURVE)
        show(figure)
    stored, restyled, changed = (repr(picture).split() for picture in shown)
    assert stored == restyled and stored[1] == changed[1] and stored[2] != changed[2]


def test_the_film_has_a_digest_of_each_field(shown):
    for factor in 1, 1 + 1e-12, 1.02:
        animate({"large": 10 * FIELD[:2], "small": factor * FIELD[:2]}, X, dt=1)
    stored, rounded, changed = (film["text/plain"] for film in shown)
    assert stored == rounded != changed
