"""Sliders for a function that draws."""

from __future__ import annotations

import base64
import contextlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from stnoise.companion._show import show

_HOW_TO_RUN = "To get the sliders, run all cells down to this one."
# In a reopened notebook, JupyterLab shows an error where the widget was. A working widget has the
# class stnoise-live. In an output without one, these rules hide the error and show a still picture.
_REOPENED = """<style>
.jp-OutputArea:not(:has(.stnoise-live)) .stnoise-still {{ display: block !important }}
.jp-OutputArea:has(.stnoise-still):not(:has(.stnoise-live)) .jupyter-widgets {{ display: none }}
</style><div class="stnoise-still" style="display: none">{}</div>"""


def explore(draw: Callable[..., object], **choices: Sequence[Any]) -> None:
    """Show a slider for each keyword, and call ``draw`` again whenever one is moved.

    The sliders need a running notebook. A reopened one shows the first picture in their place.

    Parameters
    ----------
    draw
        The function. What it prints and draws appears below the sliders.
    **choices
        For each argument that gets a slider, the list of its values. A slider starts at the
        function's default if that is in the list.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> def draw(tau=5):
    ...     fig, ax = plt.subplots()
    ...     ax.plot(sn.OU(tau, std=1).stream(dt=1, rng=0).take(200))
    >>> sn.companion.explore(draw, tau=[1, 5, 25])  # doctest: +ELLIPSIS
    {...To get the sliders, run all cells down to this one...}
    """
    from ipywidgets import Output, VBox

    sliders = {name: _slider(draw, name, values) for name, values in choices.items()}

    def call_draw() -> None:
        with _showing_new_figures():
            draw(**{name: slider.value for name, slider in sliders.items()})

    def redraw(change: object) -> None:
        try:
            view.outputs = _captured(call_draw)
        except Exception:  # the widget's own handler would leave the old picture standing
            view.outputs = _stream_outputs("stderr", traceback.format_exc())

    # An error in this first call is not caught, so that it stops the cell.
    view = Output(outputs=_captured(call_draw))
    for slider in sliders.values():
        slider.observe(redraw, "value")
    box = VBox([*sliders.values(), view])
    box.add_class("stnoise-live")
    _display_widget(box, still=_first_picture(view.outputs))


def _slider(draw: Callable[..., object], name: str, values: Sequence[Any]) -> Any:
    """A slider for one argument of ``draw``, set to its default if that is among the values."""
    from ipywidgets import SelectionSlider

    arguments = inspect.signature(draw).parameters
    if name not in arguments:
        raise ValueError(f"{draw.__name__} has no argument {name!r}; it has {list(arguments)}")
    options = list(values)
    if not options:
        raise ValueError(f"the slider {name!r} needs a list of at least one value")
    default = arguments[name].default
    return SelectionSlider(
        options=[(str(value), value) for value in options],  # or a pair would be taken for these
        value=default if default in options else options[0],
        description=name,
        continuous_update=False,  # draw when the slider is let go, and not all along the way
        style={"description_width": "9em"},
        layout={"width": "34em", "max_width": "100%"},
    )


def _first_picture(outputs: Sequence[dict[str, Any]]) -> dict[str, str]:
    """The data of the first output that has a PNG. They are empty if there is none."""
    for output in outputs:
        data = output.get("data", {})
        if "image/png" in data:
            return data
    return {}


def _display_widget(widget: Any, still: dict[str, str]) -> None:
    """Display a widget, with the picture ``still`` as its substitute wherever it cannot run."""
    from IPython.display import display

    # A front end picks the richest of these forms that it knows: the widget, the picture or text.
    reference = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    forms = {"application/vnd.jupyter.widget-view+json": reference, "text/plain": _HOW_TO_RUN}
    substitute = f"<p>{_HOW_TO_RUN}</p>"
    if still:
        forms["image/png"] = still["image/png"]
        forms["text/plain"] = f"{_HOW_TO_RUN} {still.get('text/plain', '')}"  # with its digest
        substitute += f'<img alt="" src="data:image/png;base64,{still["image/png"]}">'
    display(forms, raw=True)
    display({"text/html": _REOPENED.format(substitute)}, raw=True)


@contextlib.contextmanager
def _showing_new_figures() -> Iterator[None]:
    """Show each pyplot figure that the block opens. Figures that were open stay as they are."""
    open_before = _open_figures()
    if open_before:  # a bare plt.plot would draw into the current one
        pyplot = sys.modules["matplotlib.pyplot"]
        current, spare = pyplot.gcf(), pyplot.figure()
    try:
        yield
    finally:
        if open_before and not spare.axes:
            pyplot.close(spare)
        # `show` also closes a figure. One that stayed open would be drawn over next time.
        for number in _open_figures():
            if number not in open_before:
                show(sys.modules["matplotlib.pyplot"].figure(number))
        if open_before and current.number in _open_figures():
            pyplot.figure(current)


def _open_figures() -> list[int]:
    """The numbers of pyplot's open figures. There are none if nobody has imported pyplot."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    return pyplot.get_fignums() if pyplot else []


def _captured(call: Callable[[], None]) -> list[dict[str, Any]]:
    """What a call prints and displays, as a notebook's outputs.

    ``with Output():`` and ``interact`` would leave this to the front end. Under papermill that is
    nbclient, which then writes to the socket that it is waiting on, and now and then hangs.
    """
    from IPython.utils.capture import capture_output

    with capture_output() as captured:
        call()
    outputs = [
        {"output_type": "display_data", "data": _as_json(item.data), "metadata": item.metadata}
        for item in captured.outputs
    ]
    outputs += _stream_outputs("stdout", captured.stdout)
    outputs += _stream_outputs("stderr", captured.stderr)
    return outputs


def _stream_outputs(stream: str, text: str) -> list[dict[str, Any]]:
    """Printed text as a list of one notebook output, or an empty list if there is no text."""
    return [{"output_type": "stream", "name": stream, "text": text}] if text else []


def _as_json(data: dict[str, Any]) -> dict[str, Any]:
    """An output's data with bytes, such as a PNG, turned into Base64 text, which JSON can hold."""
    return {
        mime_type: base64.b64encode(content).decode() if isinstance(content, bytes) else content
        for mime_type, content in data.items()
    }
