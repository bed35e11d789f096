"""`show` on figures as people draw them. Each expected table is the data that was drawn."""

import csv
import io
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lessons import without_drawing
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D
from PIL import Image

from stnoise import _canvas
from stnoise._figures.contents import contents_of
from stnoise.companion import show

X, Y, ERRORS = [1, 2, 4], [3, 5, 6], [0.1, 0.2, 0.3]
POINTS = [(1, 3, None), (2, 5, None), (4, 6, None)]
WITH_ERRORS = [(1, 3, 0.1), (2, 5, 0.2), (4, 6, 0.3)]
VALUES = np.array([[1, 2, 3], [4, 5, 6]])


@pytest.fixture(autouse=True)
def lessons_style(shown):
    with plt.style.context("stnoise.style"):
        yield
    plt.close("all")


@pytest.fixture
def saved(tmp_path):
    """Save a figure, and return its table as {(panel, series): [(x, value, stderr), ...]}."""

    def save(figure):
        with without_drawing():
            show(figure, "mine", tmp_path)
        heading, *rows = csv.reader((tmp_path / "mine.csv").read_text("utf-8").splitlines())
        assert heading == ["panel", "series", "x", "value", "stderr"]
        table = {}
        for panel, label, x, y, error in rows:
            point = float(x), float(y), float(error) if error else None
            table.setdefault((panel, label), []).append(point)
        return table

    return save


def picture(shown):
    return np.array(Image.open(io.BytesIO(shown[-1].data)).convert("RGB"), int)


KINDS = {
    "plot": (lambda ax: ax.plot(X, Y, label="s"), POINTS),
    "pyplot": (lambda ax: plt.plot(X, Y, "o", markevery=2, label="s"), POINTS),
    "loglog": (lambda ax: ax.loglog(X, Y, label="s"), POINTS),
    "step": (lambda ax: ax.step(X, Y, label="s"), POINTS),
    "scatter": (lambda ax: ax.scatter(X, Y, c=Y, label="s"), POINTS),
    "stem": (lambda ax: ax.stem(X, Y, label="s"), POINTS),
    "bar": (lambda ax: ax.bar(X, Y, label="s"), POINTS),
    "stairs": (lambda ax: ax.stairs(Y, [0.5, 1.5, 2.5, 5.5], label="s"), POINTS),
    "hist": (lambda ax: ax.hist(np.repeat(X, Y), [0.5, 1.5, 2.5, 5.5], label="s"), POINTS),
    "not in the legend": (lambda ax: ax.plot(X, Y, label="_s"), POINTS),
    "errorbar": (lambda ax: ax.errorbar(X, Y, ERRORS, capsize=3, label="s"), WITH_ERRORS),
    "bar with errors": (lambda ax: ax.bar(X, Y, yerr=ERRORS, capsize=2, label="s"), WITH_ERRORS),
    "barh with errors": (lambda ax: ax.barh(X, Y, xerr=ERRORS, label="s"), WITH_ERRORS),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_artist_gives_the_numbers_that_it_drew(saved, kind, capsys):
    draw, expected = KINDS[kind]
    figure, ax = plt.subplots()
    draw(ax)
    ax.axhline(4, label="a guide")
    ax.axvline(2)
    ax.axline((1, 3), (2, 4))
    ax.axvspan(1, 2)
    ax.text(2, 4, "a remark")
    ax.plot(X, X, visible=False)
    assert saved(figure) == {("a", "s"): expected}
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "draw, x, y",
    [
        (lambda ax: ax.imshow(VALUES), [0, 1, 2], [0, 1]),
        (lambda ax: ax.imshow(VALUES, origin="lower", extent=(0, 6, 0, 2)), [1, 3, 5], [0.5, 1.5]),
        (lambda ax: ax.imshow(VALUES, extent=(0, 6, 0, 2)), [1, 3, 5], [1.5, 0.5]),
        (lambda ax: ax.pcolormesh(VALUES), [0.5, 1.5, 2.5], [0.5, 1.5]),
        (lambda ax: ax.pcolormesh([-0.1, 0, 0.1], [0, 0.7], VALUES), [-0.1, 0, 0.1], [0, 0.7]),
        (lambda ax: ax.pcolormesh([1, 10, 100], [2, 1], VALUES), [1, 10, 100], [2, 1]),
        (lambda ax: ax.pcolormesh([0, 2, 6, 14], [0, 1, 4], VALUES), [1, 4, 10], [0.5, 2.5]),
        (lambda ax: ax.pcolormesh(X, [0, 1], VALUES, shading="gouraud"), X, [0, 1]),
    ],
)
def test_an_image_gives_its_rows_at_their_places(saved, draw, x, y):
    figure, ax = plt.subplots()
    figure.colorbar(draw(ax))
    ax.contour(VALUES)
    assert saved(figure) == {
        ("a", f"at {at:g}"): [(*point, None) for point in zip(x, row, strict=True)]
        for at, row in zip(y, VALUES, strict=True)
    }


NUMBERS = st.floats(-1e6, 1e6)


@settings(max_examples=15)
@given(st.lists(st.tuples(NUMBERS, NUMBERS, st.floats(0, 1e3)), min_size=1, max_size=8))
def test_any_points_come_back_with_their_errors(points):
    x, y, errors = np.array(points).T
    figure, ax = plt.subplots()
    ax.errorbar(x, y, errors, fmt="s")
    [[series]] = (panel.series for panel in contents_of(figure))
    plt.close(figure)
    assert np.array_equal(series.x, x) and np.array_equal(series.y, y)
    np.testing.assert_allclose(series.stderr, errors, atol=1e-9)  # the rounding of y ± error


def test_gaps_stay_in_their_places(saved):
    figure, ax = plt.subplots()
    ax.plot(X, np.ma.masked_equal(Y, 5), label="masked")
    ax.errorbar(X, [3, np.nan, 6], ERRORS, label="nan")
    table = saved(figure)
    assert str(table["a", "masked"]) == "[(1.0, 3.0, None), (2.0, nan, None), (4.0, 6.0, None)]"
    assert table["a", "nan"][::2] == WITH_ERRORS[::2] and np.isnan(table["a", "nan"][1][1])


UNEQUAL = [[0.1, 0, 0.3], [0.1, 0.4, 0.3]]
WITHOUT_THE_SECOND_ERROR = [(1, 3, 0.1), (2, 5, None), (4, 6, 0.3)]


@pytest.mark.parametrize(
    "draw, expected",
    [
        (lambda ax: ax.errorbar(X, Y, ERRORS, errorevery=2), WITHOUT_THE_SECOND_ERROR),
        (lambda ax: ax.errorbar(X, Y, UNEQUAL), WITHOUT_THE_SECOND_ERROR),
        (lambda ax: ax.errorbar(X, Y, ERRORS, uplims=[0, 1, 0]), WITHOUT_THE_SECOND_ERROR),
        (lambda ax: ax.errorbar(X, Y, ERRORS, xerr=9), WITH_ERRORS),
        (lambda ax: ax.errorbar(X, Y, xerr=9, capsize=3), POINTS),
        (lambda ax: ax.bar(X, Y, yerr=UNEQUAL, bottom=7), WITHOUT_THE_SECOND_ERROR),
        (
            lambda ax: ax.bar(X, Y, yerr=ERRORS, error_kw={"errorevery": 2}),
            WITHOUT_THE_SECOND_ERROR,
        ),
        (lambda ax: ax.barh(X, Y, xerr=ERRORS, yerr=9), WITH_ERRORS),
    ],
)
def test_an_error_that_one_number_cannot_hold_is_left_out_and_named(saved, capsys, draw, expected):
    figure, ax = plt.subplots()
    draw(ax)
    assert saved(figure) == {("a", ""): expected}
    assert "panel a: some error bars of" in capsys.readouterr().out


def shifted(ax):
    return Affine2D().translate(1, 0) + ax.transData


LEFT_OUT = {
    "bars alone": lambda ax: ax.errorbar(X, Y, UNEQUAL, fmt="none"),
    "shifted line": lambda ax: ax.plot(X, Y, transform=shifted(ax)),
    "shifted points": lambda ax: ax.errorbar(X, Y, ERRORS, transform=shifted(ax)),
    "shifted scatter": lambda ax: ax.scatter(X, Y, transform=shifted(ax)),
    "shifted bars": lambda ax: ax.bar(X, Y, transform=shifted(ax)),
    "shifted image": lambda ax: ax.imshow(VALUES, transform=shifted(ax)),
    "shifted mesh": lambda ax: ax.pcolormesh(VALUES, transform=shifted(ax)),
    "line in the panel's fractions": lambda ax: ax.plot([0, 1], [0, 1], transform=ax.transAxes),
    "rug": lambda ax: ax.plot(X, [0, 0, 0], "|", transform=ax.get_xaxis_transform()),
    "horizontal stem": lambda ax: ax.stem(X, Y, orientation="horizontal"),
    "scatter with a gap in its colours": lambda ax: ax.scatter(X, Y, c=[1, np.nan, 2]),
    "acorr": lambda ax: ax.acorr(np.array(Y, float), maxlags=1),
    "vlines": lambda ax: ax.vlines(X, 0, Y, label="spikes"),
    "collection": lambda ax: ax.add_collection(LineCollection([np.transpose([X, Y])])),
    "eventplot": lambda ax: ax.eventplot(X),
    "band": lambda ax: ax.fill_between(X, Y, X),
    "fill": lambda ax: ax.fill(X, Y),
    "stackplot": lambda ax: ax.stackplot(X, Y),
    "broken_barh": lambda ax: ax.broken_barh([(1, 2)], (0, 1)),
    "outline": lambda ax: ax.hist(X, histtype="step"),
    "pie": lambda ax: ax.pie(X),
    "violins": lambda ax: ax.violinplot(Y),
    "hexbin": lambda ax: ax.hexbin(X, Y, gridsize=2),
    "quiver": lambda ax: ax.quiver(X, Y, X, Y),
    "barbs": lambda ax: ax.barbs(X, Y, X, Y),
    "streamplot": lambda ax: ax.streamplot(*np.mgrid[:2, :3][::-1], VALUES, VALUES, density=0.2),
    "contours alone": lambda ax: ax.contour(VALUES),
    "contourf": lambda ax: ax.contourf(VALUES),
    "pcolor": lambda ax: ax.pcolor(VALUES),
    "uneven pcolorfast": lambda ax: ax.pcolorfast([0, 1, 3, 7], [0, 1, 3], VALUES),
    "tripcolor": lambda ax: ax.tripcolor(X, Y, X),
    "photograph": lambda ax: ax.imshow(np.zeros((2, 2, 3))),
    "curved mesh": lambda ax: ax.pcolormesh(VALUES, VALUES**2, VALUES, shading="gouraud"),
}


@pytest.mark.parametrize("kind", LEFT_OUT)
def test_any_other_plot_is_left_out_and_named(saved, capsys, kind):
    figure, ax = plt.subplots()
    ax.plot(X, Y)
    LEFT_OUT[kind](ax)
    assert saved(figure) == {("a", ""): POINTS}
    assert "mine.csv leaves out this part of panel a" in capsys.readouterr().out


@pytest.mark.parametrize("draw", ["plot", "scatter", "stem", "bar", "plot_trisurf"])
def test_a_panel_in_three_dimensions_is_left_out_and_named(saved, capsys, draw):
    figure = plt.figure()
    getattr(figure.add_subplot(projection="3d"), draw)(X, Y, Y)
    assert saved(figure) == {} and "panel a" in capsys.readouterr().out


@pytest.mark.parametrize("frequency", ["MS", "h", "D"])
@pytest.mark.parametrize("x_compat", [False, True])
def test_pandas_dates_are_days_since_1970_or_left_out(saved, capsys, frequency, x_compat):
    dates = pd.date_range("2020-01-01", periods=3, freq=frequency)
    figure, ax = plt.subplots()
    pd.Series(Y, dates, name="s").plot(ax=ax, x_compat=x_compat)
    table, printed = saved(figure), capsys.readouterr().out
    if x_compat or frequency == "D":
        days = (dates - pd.Timestamp("1970")) / pd.Timedelta(days=1)
        assert [x for x, _, _ in table["a", "s"]] == pytest.approx(days, abs=1e-9) and not printed
    else:
        assert table == {} and "panel a: 's'" in printed


def test_numbers_with_a_large_offset_keep_all_their_digits(saved):
    times = 1.7e9 + np.array([1, 2, 3]) / 10_000
    figure, (left, right) = plt.subplots(1, 2)
    left.plot(times, times / 3)
    right.pcolormesh(X, times[:2], VALUES)
    table = saved(figure)
    assert table.pop(("a", "")) == [(t, t / 3, None) for t in times]
    assert list(table) == [("b", "at 1700000000.0001"), ("b", "at 1700000000.0002")]


def test_panels_twins_and_insets_are_lettered_and_no_two_series_run_together(saved):
    figure, (left, right) = plt.subplots(1, 2)
    left.plot(X, np.transpose([Y, Y]))
    left.plot(X, Y, label="=1+1")
    left.plot(X, Y, label="=1+1")
    left.secondary_xaxis("top")
    left.inset_axes((0.5, 0.5, 0.4, 0.4)).plot(X, Y)
    figure.colorbar(right.scatter(X, Y, c=Y), cax=figure.add_axes((0.95, 0.1, 0.02, 0.8)))
    right.twinx().plot(X, Y)
    keys = [("a", ""), ("a", "(2)"), ("a", "'=1+1"), ("a", "'=1+1 (2)")]
    assert saved(figure) == dict.fromkeys([*keys, ("b", ""), ("c", ""), ("d", "")], POINTS)


def test_single_realizations_are_reported_to_the_command(saved):
    figure, (left, right) = plt.subplots(1, 2)
    left.plot(X, Y, label="theory")
    left.plot(X, Y, label="path", gid="sample")
    right.pcolormesh(VALUES, gid="sample")
    with mock.patch("stnoise._figures.files.publish") as publish:
        saved(figure)
    samples = {"figure": "mine", "series": [["a", "path"], ["b", "at"]]}
    publish.assert_called_once_with("samples", samples)


def test_it_displays_once_closes_the_figure_and_writes_only_when_asked(
    shown, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    settings = dict(matplotlib.rcParams)
    figure, ax = plt.subplots()
    ax.plot(X, Y, label="theory")
    ax.set(xlabel=r"$\Delta t/\tau$", ylabel=r"$\langle\varphi^2\rangle$", title=r"5 \$, $\lambda$")
    show(figure, "unsaved")
    assert not plt.get_fignums() and not list(tmp_path.iterdir())
    assert [image.metadata["alt"] for image in shown] == [
        "5 $, λ: ⟨φ^2⟩ against Δ t/τ, showing theory."
    ]

    for folder in "new/first", "new/second":
        show(figure, "decay.png", folder)
    for kind, start in ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("csv", b"panel"):
        first, second = (path.read_bytes() for path in tmp_path.glob(f"new/*/decay.{kind}"))
        assert first == second and first.startswith(start)
    assert dict(matplotlib.rcParams) == settings


@pytest.mark.filterwarnings("error")
def test_the_users_layout_is_kept_and_nothing_is_cut_off(shown, tmp_path):
    figure, ax = plt.subplots()
    figure.colorbar(ax.imshow(VALUES))
    plt.tight_layout()  # it would fail if the style sheet chose a constrained layout
    show(figure)

    figure, ax = plt.subplots()
    ax.plot(X, Y, color="red", label="far out")
    figure.subplots_adjust(left=0.4)
    ax.legend(loc="upper left", bbox_to_anchor=(1.5, 1))
    show(figure, "wide", tmp_path)
    assert ax.get_position().x0 == pytest.approx(0.4)
    beyond_the_figure = picture(shown)[:, round(figure.bbox.width) + 10 :]
    assert np.any(beyond_the_figure[..., 0] > beyond_the_figure[..., 2] + 100)  # the red key
    with Image.open(tmp_path / "wide.png") as png:
        assert png.width > 300 * figure.get_figwidth()


def test_a_plain_savefig_in_our_style_clips_no_label():
    with plt.style.context("stnoise.style"):
        figure, ax = plt.subplots(figsize=(4.6, 2.1))
        ax.set(xlabel="position $x$", ylabel="time $t$")
        figure.savefig(png := io.BytesIO())
    plt.close(figure)
    pixels = np.array(Image.open(png).convert("L"))
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255


def test_a_colour_bar_for_several_panels_stays_beside_them():
    figure, axes = plt.subplots(1, 2)
    images = [ax.imshow(VALUES) for ax in axes]
    bar = figure.colorbar(images[0], ax=axes)
    show(figure)
    assert axes[1].get_position().x1 < bar.ax.get_position().x0


@pytest.mark.parametrize(
    "arguments, message",
    [
        (lambda figure: (figure.gca(),), "not Axes.*plt.subplots"),
        (lambda figure: (figure, "", "out"), "needs a name"),
        (lambda figure: (figure, "../up", "out"), "give the folder as out_dir"),
    ],
)
def test_bad_arguments(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        show(*arguments(plt.figure()))
    assert not list(tmp_path.iterdir())


def test_the_style_sheet_has_the_packages_colours():
    assert tuple(plt.rcParams["axes.prop_cycle"].by_key()["color"]) == _canvas.COLOURS
