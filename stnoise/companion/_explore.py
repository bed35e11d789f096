"""Sliders for a function that draws."""

import base64
import inspect
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from stnoise.companion._show import show

_RUN = "To get the sliders, run all cells down to this one."
# In a reopened notebook JupyterLab puts an error where the widget was. This takes its place.
_REOPENED = """<style>
.jp-OutputArea:not(:has(.stnoise-live)) .stnoise-still {{ display: block !important }}
.jp-OutputArea:has(.stnoise-still):not(:has(.stnoise-live)) .jupyter-widgets {{ display: none }}
</style><div class="stnoise-still" style="display: none">{}</div>"""


def explore(draw: Callable[..., object], **choices: Sequence[Any]) -> None:
    """Show a slider for each keyword, and call ``draw`` again whenever one is moved.

    A slider runs through the values listed for it, and starts at the function's default.
    ``draw`` is an ordinary function. What it prints and draws appears below the sliders, whether
    it ends with `show`, with ``plt.show()`` or with neither.
    """
    from IPython.display import display
    from ipywidgets import Output, SelectionSlider, VBox

    arguments = inspect.signature(draw).parameters
    sliders = {}
    for name, values in choices.items():
        if name not in arguments:
            raise ValueError(f"{draw.__name__} has no argument {name!r}; it has {list(arguments)}")
        options, start = list(values), arguments[name].default
        if not options:
            raise ValueError(f"the slider {name!r} needs a list of at least one value")
        sliders[name] = SelectionSlider(
            options=options,
            value=start if start in options else options[0],
            description=name,
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "34em", "max_width": "100%"},
        )

    def call() -> None:
        earlier = _open_figures()
        try:
            draw(**{name: slider.value for name, slider in sliders.items()})
        finally:  # a figure that stayed open would be drawn over by the next call
            for number in _open_figures():
                if number not in earlier:
                    show(sys.modules["matplotlib.pyplot"].figure(number))

    def redraw(change: object) -> None:
        try:
            view.outputs = _captured(call)
        except Exception:  # the widget's own handler would leave the old picture standing
            view.outputs = _text("stderr", traceback.format_exc())

    view = Output(outputs=_captured(call))
    for slider in sliders.values():
        slider.observe(redraw, "value")
    box = VBox([*sliders.values(), view])
    box.add_class("stnoise-live")
    # A front end without widgets shows the picture in the widget's place.
    stills = [o["data"]["image/png"] for o in view.outputs if "image/png" in o.get("data", ())]
    widget = {"version_major": 2, "version_minor": 0, "model_id": box.model_id}
    shown = {"application/vnd.jupyter.widget-view+json": widget, "text/plain": _RUN}
    display({**shown, **({"image/png": stills[0]} if stills else {})}, raw=True)
    picture = f'<img alt="" src="data:image/png;base64,{stills[0]}">' if stills else ""
    display({"text/html": _REOPENED.format(f"<p>{_RUN}</p>{picture}")}, raw=True)


def _open_figures() -> list[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return pyplot.get_fignums() if pyplot else []


def _captured(call: Callable[[], None]) -> list[dict[str, Any]]:
    """What a call prints and displays, as a notebook's outputs.

    ``with Output():`` and ``interact`` would leave this to the front end. Under papermill that is
    nbclient, which then writes to the socket that it is waiting on, and now and then hangs.
    """
    from IPython.utils.capture import capture_output

    with capture_output() as seen:
        call()
    shown = [
        {"output_type": "display_data", "data": _as_json(item.data), "metadata": item.metadata}
        for item in seen.outputs
    ]
    return [*shown, *_text("stdout", seen.stdout), *_text("stderr", seen.stderr)]


def _text(stream: str, text: str) -> list[dict[str, Any]]:
    return [{"output_type": "stream", "name": stream, "text": text}] if text else []


def _as_json(data: dict[str, Any]) -> dict[str, Any]:
    return {
        kind: base64.b64encode(x).decode() if isinstance(x, bytes) else x
        for kind, x in data.items()
    }
