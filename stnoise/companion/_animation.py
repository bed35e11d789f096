"""Short films of fields on a line."""

import base64
import html
import io
import string
import urllib.parse
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._canvas import styled_figure
from stnoise._checks import Array
from stnoise.companion._show import snapshot

_MILLISECONDS_A_FRAME = 100
_PALETTE_SIZE = 16  # enough for a few smooth lines, and it keeps the notebook small

# All frames are one tall PNG, the strip. This SVG pulls it past a window, one frame at a time. It
# needs no script, so it also plays in a reopened notebook that JupyterLab does not trust.
_PROJECTOR = string.Template("""\
<svg xmlns="http://www.w3.org/2000/svg" width="$width" height="$height"
  viewBox="0 0 $width $height">
<style>
@keyframes pull { to { transform: translateY(-${strip_height}px) } }
image { animation: pull ${duration}ms steps($frames) infinite }
@media (prefers-reduced-motion) { image { animation: none } }
</style>
<image width="$width" height="$strip_height" href="data:image/png;base64,$strip"/></svg>""")

# Where scripts run, this one takes the strip out of the SVG and moves it itself, so that a button
# and a slider can control it. They come first, to be there however soon the picture has loaded.
# The timer stops while the film is not in the page, and starts again whenever it comes into view:
# JupyterLab builds outputs before it attaches them, and detaches those that are far off screen.
_PLAYER = string.Template("""<div class="stnoise-film">
<div class="stnoise-controls" style="display: none">
<button style="min-width: 5em">Pause</button>
<input type="range" aria-label="time" min="0" max="$last" value="0" autocomplete="off"></div>
<div style="overflow: hidden; max-width: ${width}px; max-height: ${height}px;
  aspect-ratio: $width / $height">
<img alt="$alt" src="data:image/svg+xml,$projector" style="width: 100%; max-width: none" onload="
  this.onload = null;
  this.src = decodeURIComponent(this.src).match(/data:image.png;base64,[\\w+/=]+/)[0];
  const film = this.closest('.stnoise-film');
  const [button, slider] = film.querySelectorAll('button, input');
  const show = () => this.style.translate = '0 ' + -100 * slider.value / $frames + '%';
  let playing;
  const play = on => { playing = on; button.textContent = on ? 'Pause' : 'Play' };
  button.onclick = () => play(!playing);
  slider.oninput = () => { play(false); show() };
  play(!matchMedia('(prefers-reduced-motion)').matches);
  film.querySelector('.stnoise-controls').style.display = '';
  let timer;
  const tick = () => {
    if (!film.isConnected) clearInterval(timer);
    if (playing) { slider.value = (+slider.value + 1) % $frames; show() }
  };
  const start = () => { clearInterval(timer); timer = setInterval(tick, $interval) };
  start();
  new IntersectionObserver(start).observe(film);"></div></div>""")


def animate(fields: Mapping[str, ArrayLike], x: ArrayLike, dt: float) -> None:
    """Show the frames of each named field, time first, side by side.

    The film needs no kernel. It has a slider and a button to pause it, except in a notebook that
    Jupyter does not trust, where it only plays.
    """
    from IPython.display import display

    films = real_array("fields", list(fields.values()))  # axes: field, time, site
    pictures = _draw_frames(list(fields), films, x, dt)
    width, height = pictures[0].size
    sizes = {"width": width, "height": height, "frames": len(pictures)}
    projector = _PROJECTOR.substitute(
        sizes,
        strip=base64.b64encode(_strip(pictures)).decode(),
        strip_height=height * len(pictures),
        duration=_MILLISECONDS_A_FRAME * len(pictures),
    )
    alt = f"Animation of {' and '.join(fields)}"
    player = _PLAYER.substitute(
        sizes,
        projector=urllib.parse.quote(projector, safe="/+=:;,"),
        alt=html.escape(alt),
        last=len(pictures) - 1,
        interval=_MILLISECONDS_A_FRAME,
    )
    display({"text/html": player, "text/plain": alt}, raw=True)


def _draw_frames(names: list[str], films: Array, x: ArrayLike, dt: float) -> list[Any]:
    top = np.nanmax(np.abs(films))
    with styled_figure(7.2, 2.3) as figure:
        [panels] = figure.subplots(1, len(names), sharey=True, squeeze=False)
        lines = []
        for index, (axes, name) in enumerate(zip(panels, names, strict=True)):
            axes.set(title=name, xlabel="$x$", ylim=(-top, top))
            lines += axes.plot(x, films[index, 0], color=f"C{index}")
        panels[0].set_ylabel(r"$\varphi$")
        clock = panels[0].text(0.03, 0.9, "", transform=panels[0].transAxes)

        pictures = []
        for step in range(films.shape[1]):
            for line, film in zip(lines, films, strict=True):
                line.set_ydata(film[step])
            clock.set_text(f"t = {(step + 1) * dt:.2f}")
            pictures.append(snapshot(figure).convert("RGB"))
            figure.set_layout_engine(None)  # the first frame's layout serves them all
    return pictures


def _strip(pictures: list[Any]) -> bytes:
    """The pictures one below the other, as a PNG."""
    from PIL import Image

    palette = pictures[0].quantize(_PALETTE_SIZE)
    strip = Image.fromarray(np.vstack(pictures)).quantize(palette=palette, dither=Image.Dither.NONE)
    png = io.BytesIO()
    strip.save(png, "PNG")
    return png.getvalue()
