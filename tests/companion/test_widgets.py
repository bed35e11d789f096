import base64
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from ipywidgets import widget_serialization
from PIL import Image

from stnoise.companion import animate, explore


def widget(shown):
    model = shown[-2]["application/vnd.jupyter.widget-view+json"]["model_id"]
    return widget_serialization["from_json"](f"IPY_MODEL_{model}", None)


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


def test_a_slider_takes_pairs(shown):
    calls = []
    explore(lambda velocity=(0, 1): calls.append(velocity), velocity=[(1, 0), (0, 1)])
    widget(shown).children[0].index = 0
    assert calls == [(0, 1), (1, 0)]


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
