import base64
import csv
import io
import re

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from ipywidgets import widget_serialization
from PIL import Image

from stnoise.companion import Chart, animate, explore


def widget(shown):
    model = shown[-2]["application/vnd.jupyter.widget-view+json"]["model_id"]
    return widget_serialization["from_json"](f"IPY_MODEL_{model}", None)


def test_a_chart_writes_its_numbers_and_leaves_matplotlib_alone(shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings, chart = dict(matplotlib.rcParams), Chart("demo", column="x")
    panel = chart.panel("x", "y")
    panel.curve('a, "b"', [0, 1], 1 / 3)
    panel.points("c", [0, 1], [2, 3], 0.5, shown=np.s_[:1])
    chart.panel("x", "density").histogram("d", [0.1, 0.2, 0.3, 7], [0, 0.5, 1])
    chart.show()
    assert list(tmp_path.iterdir()) == [] and len(shown) == 1
    chart.show("new/folder")
    assert sorted(p.name for p in tmp_path.glob("new/folder/*")) == [
        "demo.csv",
        "demo.pdf",
        "demo.png",
    ]
    assert list(csv.reader((tmp_path / "new/folder/demo.csv").read_text().splitlines())) == [
        ["panel", "series", "x", "value", "stderr"],
        ["a", 'a, "b"', "0", "0.3333333333333333", ""],
        ["a", 'a, "b"', "1", "0.3333333333333333", ""],
        ["a", "c", "0", "2", "0.5"],
        ["a", "c", "1", "3", "0.5"],
        ["b", "d", "0.25", "1.5", "0.433013"],
        ["b", "d", "0.75", "0", "0.5"],
    ]
    assert dict(matplotlib.rcParams) == settings


def test_a_picture_shows_the_whole_field(shown):
    field = np.ones((10, 20))
    field[:, 10:] = -1
    chart = Chart()
    chart.panel("x", "t").image(field, 100 + np.arange(20), 50 + np.arange(10))
    chart.show()
    red, _, blue = np.moveaxis(
        np.array(Image.open(io.BytesIO(shown[0].data)).convert("RGB"), int), -1, 0
    )
    assert np.mean(red > blue + 30) > 0.3 and np.mean(blue > red + 30) > 0.3
    with pytest.raises(ValueError, match="a name to be saved"):
        chart.show("somewhere")


def test_an_animation_has_a_frame_for_each_step(shown):
    animate({"a": np.eye(3), "b": -np.eye(3)}, range(3), dt=0.1)
    sheet = base64.b64decode(re.search(r"base64,([\w+/=]+)", shown[0]["text/html"])[1])
    frames = np.split(np.array(Image.open(io.BytesIO(sheet))), 3)
    assert len({frame.tobytes() for frame in frames}) == 3 and len(frames[0]) == 253


def test_sliders_start_at_the_defaults_and_call_the_function(shown):
    calls = []

    def draw(tau=2):
        calls.append(tau)

    explore(draw, tau=[1, 2, 4])
    widget(shown).children[0].value = 4
    assert calls == [2, 4]
    with pytest.raises(ValueError, match="no argument 'lam'"):
        explore(draw, lam=[1])


def test_an_explorer_fills_its_own_view_and_hides_no_error(shown):
    def draw(tau=2):
        print(1 / tau)

    explore(draw, tau=[0, 2])
    slider, view = widget(shown).children
    assert [output["text"] for output in view.outputs] == ["0.5\n"]
    slider.value = 0
    assert [(o["name"], "ZeroDivisionError" in o["text"]) for o in view.outputs] == [
        ("stderr", True)
    ]
    with pytest.raises(ZeroDivisionError):  # so that a batch run fails too
        explore(draw, tau=[0])


@pytest.mark.parametrize("left_open", [0, 2])
def test_an_explorer_shows_a_plain_pyplot_figure_and_starts_a_new_one_each_time(shown, left_open):
    earlier, lines = [plt.figure() for _ in range(left_open)], []

    def draw(slope=1):
        plt.plot([0, slope])
        lines.append(len(plt.gca().lines))

    explore(draw, slope=np.array([1, 2]))
    widget(shown).children[0].value = 2
    assert lines == [1, 1] and len(plt.get_fignums()) == left_open
    assert not any(figure.axes for figure in earlier)
    assert sum(hasattr(thing, "data") for thing in shown) == 2


def test_a_chart_hands_over_a_figure_in_the_users_style():
    chart = Chart()
    chart.panel("x", "y").curve("c", [0, 1], np.ma.masked_equal([2, -999], -999))
    with matplotlib.rc_context({"font.size": 21}):
        [axes] = chart.figure().axes
    assert axes.xaxis.label.get_fontsize() == 21 and axes.figure._repr_png_()[1:4] == b"PNG"
    assert np.array_equal(axes.lines[0].get_ydata(), [2, np.nan], equal_nan=True)
