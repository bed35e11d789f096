"""Sliders for a function that draws."""

import inspect
import traceback
from collections.abc import Callable, Sequence
from typing import Any


def explore(draw: Callable[..., object], **choices: Sequence[Any]) -> None:
    """Show a slider for each keyword, and call ``draw`` again whenever one is moved.

    A slider runs through the values listed for it, and starts at the function's default.
    """
    from IPython.display import display
    from ipywidgets import Output, SelectionSlider, VBox

    arguments = inspect.signature(draw).parameters
    sliders = {}
    for name, values in choices.items():
        if name not in arguments:
            raise ValueError(f"{draw.__name__} has no argument {name!r}; it has {list(arguments)}")
        start = arguments[name].default
        sliders[name] = SelectionSlider(
            options=list(values),
            value=start if start in values else values[0],
            description=name,
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "34em"},
        )

    def call() -> None:
        draw(**{name: slider.value for name, slider in sliders.items()})

    def redraw(change: object) -> None:
        try:
            view.outputs = _captured(call)
        except Exception:  # the widget's own handler would leave the old picture standing
            view.outputs = _text("stderr", traceback.format_exc())

    view = Output(outputs=_captured(call))
    for slider in sliders.values():
        slider.observe(redraw, "value")
    display(VBox([*sliders.values(), view]))


def _captured(call: Callable[[], None]) -> list[dict[str, Any]]:
    """What a call prints and displays, as a notebook's outputs.

    ``with Output():`` and ``interact`` would leave this to the front end. Under papermill that is
    nbclient, which then writes to the socket that it is waiting on, and now and then hangs.
    """
    from IPython.utils.capture import capture_output

    with capture_output() as seen:
        call()
    shown = [
        {"output_type": "display_data", "data": item.data, "metadata": item.metadata}
        for item in seen.outputs
    ]
    return [*shown, *_text("stdout", seen.stdout), *_text("stderr", seen.stderr)]


def _text(stream: str, text: str) -> list[dict[str, Any]]:
    return [{"output_type": "stream", "name": stream, "text": text}] if text else []
