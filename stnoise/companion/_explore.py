"""Sliders for a function that draws."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any


def explore(draw: Callable[..., object], **choices: Sequence[Any]) -> None:
    """Show a slider for each keyword, and call ``draw`` again whenever one is moved.

    A slider runs through the values listed for it, and starts at the function's default.
    """
    from IPython.display import display
    from ipywidgets import SelectionSlider, VBox, interactive_output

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
    display(VBox([*sliders.values(), interactive_output(draw, sliders)]))
