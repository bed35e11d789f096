"""Figures in one style, and text that must stay text in them and in tables."""

import contextlib
import functools
import io
from collections.abc import Iterator
from typing import Any

STYLE = "stnoise.style"  # Matplotlib's name for the file style.mplstyle in this package
# The style sheet's colours, for figures that are drawn in a user's own style too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
SCREEN_DPI = 110


def new_figure(width: float, height: float) -> Any:
    """A figure that pyplot does not know of, and that Jupyter can show."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure: Any = Figure((width, height), SCREEN_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    figure._repr_png_ = functools.partial(_as_png, figure)
    return figure


def _as_png(figure: Any) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png")
    return png.getvalue()


@contextlib.contextmanager
def styled_figure(width: float, height: float) -> Iterator[Any]:
    """One that does not depend on the user's settings either."""
    from matplotlib import style

    # The package's own pictures tell filled markers from hollow ones.
    markers: Any = {
        "lines.markerfacecolor": "auto",
        "lines.markersize": 6,
        "lines.markeredgewidth": 1,
    }
    with style.context(["default", STYLE, markers]):
        yield new_figure(width, height)


def as_cell(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def as_label(text: str) -> str:
    """Keep Matplotlib from taking text for a formula."""
    return text.replace("$", r"\$")
