"""Short films of fields on a line."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise.companion._charts import COLOURS, display_png, snapshot, styled_figure


def animate(fields: Mapping[str, ArrayLike], x: ArrayLike, dt: float) -> None:
    """Show the frames of each named field, time first, side by side.

    The film is an animated PNG, which plays in Jupyter and on a static page alike.
    """
    films = real_array("fields", list(fields.values()))
    top = np.nanmax(np.abs(films))
    with styled_figure(7.2, 2.3) as figure:
        lines, pictures = [], []
        for axes, name, colour in zip(
            figure.subplots(1, len(fields), sharey=True, squeeze=False)[0],
            fields,
            COLOURS,
            strict=False,
        ):
            axes.set(title=name, xlabel="$x$", ylim=(-top, top))
            lines += axes.plot(x, films[0, 0], color=colour)
        figure.axes[0].set_ylabel(r"$\varphi$")
        clock = figure.axes[0].text(0.03, 0.9, "", transform=figure.axes[0].transAxes)
        for step in range(films.shape[1]):
            for line, film in zip(lines, films, strict=True):
                line.set_ydata(film[step])
            clock.set_text(f"t = {(step + 1) * dt:.2f}")
            pictures.append(snapshot(figure).convert("RGB"))
            figure.set_layout_engine("none")
    first = pictures[0].quantize(32)
    rest = [picture.quantize(palette=first, dither=0) for picture in pictures[1:]]
    alt = f"Animation of {' and '.join(fields)}"
    display_png(first, alt, save_all=True, append_images=rest, duration=100, loop=0)
