"""Figures in one style, and text that must stay text in them and in tables."""

import contextlib
import functools
import io
from collections.abc import Iterator
from typing import Any

import numpy as np

# Okabe and Ito's colours, which stay apart under every common form of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,
}
SCREEN_DPI, PRINT_DPI = 110, 300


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

    with style.context(["default", STYLE]):
        yield new_figure(width, height)


def snapshot(figure: Any) -> Any:
    """The figure as a picture in 256 colours, which keeps notebooks small."""
    from PIL import Image

    figure.canvas.draw()
    picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())[..., :3])
    return picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def display_png(picture: Any, alt: str) -> None:
    from IPython.display import Image, display

    png = io.BytesIO()
    picture.save(png, "PNG")
    display(Image(png.getvalue(), metadata={"alt": alt}))


def as_cell(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def as_label(text: str) -> str:
    """Keep Matplotlib from taking text for a formula."""
    return text.replace("$", r"\$")
