"""Figures in the package's style, and escaping of text for figures and spreadsheets."""

import contextlib
import functools
import io
from collections.abc import Iterator
from typing import Any

STYLE = "stnoise.style"  # Matplotlib's name for the file style.mplstyle in this package
# The style sheet's colours, for figures that are drawn in a user's own style too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
SCREEN_DPI = 110


def _as_png(figure: Any) -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()


@contextlib.contextmanager
def styled_figure(width: float, height: float) -> Iterator[Any]:
    """Yield a figure that pyplot does not know of, and that Jupyter can show.

    Within the block, the package's style replaces the user's settings.
    """
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    # The style sheet makes every marker hollow, but the package's own pictures need both kinds.
    # They are laid out to fill their page, so they need no cropping either.
    changes: Any = {
        "savefig.bbox": "standard",
        "lines.markerfacecolor": "auto",
        "lines.markersize": 6,
        "lines.markeredgewidth": 1,
    }
    with style.context(["default", STYLE, changes]):
        figure: Any = Figure((width, height), SCREEN_DPI, layout="constrained")
        FigureCanvasAgg(figure)  # attaches itself to the figure
        # Jupyter shows any object that has this method, even if pyplot was never imported.
        figure._repr_png_ = functools.partial(_as_png, figure)
        yield figure


def as_cell(value: Any) -> Any:
    """The value for a CSV cell. Text that a spreadsheet would run as a formula gets a quote."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def as_label(text: str) -> str:
    """The text with its dollar signs escaped, so that Matplotlib does not read a formula in it."""
    return text.replace("$", r"\$")
