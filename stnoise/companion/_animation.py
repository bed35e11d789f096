"""Short films of fields on a line."""

import base64
import html
import io
import string
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._canvas import COLOURS, snapshot, styled_figure

# All frames are one tall picture, of which a window shows one. Where scripts are not run, as in a
# notebook that is not yet trusted, the window stays on the first.
_PLAYER = string.Template("""<div class="stnoise-film">
<div style="overflow: hidden; max-width: 792px; max-height: 253px; aspect-ratio: $shape">
<img alt="$alt" src="data:image/png;base64,$png" style="width: 100%; max-width: none" onload="
  const film = this.closest('.stnoise-film');
  const [button, slider] = film.querySelectorAll('button, input');
  const show = () => this.style.translate = '0 ' + -100 * slider.value / ($last + 1) + '%';
  let playing;
  const play = on => { playing = on; button.textContent = on ? 'Pause' : 'Play' };
  button.onclick = () => play(!playing);
  slider.oninput = () => { play(false); show() };
  play(!matchMedia('(prefers-reduced-motion)').matches);
  const timer = setInterval(() => {
    if (!film.isConnected && !film.closest('.jp-Cell')) clearInterval(timer);
    if (playing) { slider.value = (+slider.value + 1) % ($last + 1); show() }
  }, 100);"></div>
<button style="min-width: 5em">Run this cell to play the film</button>
<input type="range" aria-label="time" min="0" max="$last" value="0"></div>""")


def animate(fields: Mapping[str, ArrayLike], x: ArrayLike, dt: float) -> None:
    """Show the frames of each named field, time first, side by side.

    The film has a button to pause it and a slider, which need no kernel.
    """
    from IPython.display import display
    from PIL import Image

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
    palette = pictures[0].quantize(16)
    sheet = Image.fromarray(np.vstack(pictures)).quantize(palette=palette, dither=Image.Dither.NONE)
    sheet.save(png := io.BytesIO(), "PNG")
    alt = f"Animation of {' and '.join(fields)}"
    player = _PLAYER.substitute(
        png=base64.b64encode(png.getvalue()).decode(),
        alt=html.escape(alt),
        shape=" / ".join(map(str, pictures[0].size)),
        last=len(pictures) - 1,
    )
    display({"text/html": player, "text/plain": alt}, raw=True)
