"""Short films of fields on a line."""

from __future__ import annotations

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
from stnoise._figures.digest import digest
from stnoise.companion._show import snapshot

_MILLISECONDS_A_FRAME = 100
_PALETTE_SIZE = 16  # enough for a few smooth lines, and it keeps the notebook small
_FIGURE_INCHES = 7.2, 2.3  # width and height
_CLOCK_POSITION = 0.03, 0.9  # the top left corner, in fractions of the first panel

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

# Where scripts run, the image's onload script takes the strip out of the SVG and moves it itself,
# so that a button and a slider can control it. These controls come before the image in the HTML,
# so that they already exist when the script runs.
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
    """Show a film of fields on a line, side by side, in a notebook.

    The film needs no kernel. Its slider and its pause button need a notebook that Jupyter trusts.

    Parameters
    ----------
    fields
        A dict from each panel's title to its array. All have the same shape (frames, sites).
    x
        The positions of the sites.
    dt
        The time between two frames. The first is labelled t = dt, like that of a stream.

    Examples
    --------
    >>> grid = sn.Grid(32, boundary="periodic")
    >>> phi = sn.GSR(tau=5, lam=3, std=1).stream(grid, dt=0.5, rng=0).take(4)
    >>> sn.companion.animate({"GSR noise": phi}, x=np.arange(32), dt=0.5)  # doctest: +ELLIPSIS
    {...Animation of GSR noise...}
    """
    from IPython.display import display

    films = real_array("fields", list(fields.values()))  # axes: field, time, site
    pictures = _draw_frames(list(fields), films, x, dt)
    alt = f"Animation of {' and '.join(fields)}"
    numbers = digest([*films, real_array("x", x), real_array("dt", dt)])  # for nbval to compare
    display({"text/html": _player_html(pictures, alt), "text/plain": f"{alt}: {numbers}"}, raw=True)


def _player_html(pictures: list[Any], alt: str) -> str:
    """HTML that plays the pictures in a loop, and needs no other file."""
    width, height = pictures[0].size
    frames = len(pictures)
    projector = _PROJECTOR.substitute(
        width=width,
        height=height,
        frames=frames,
        strip=base64.b64encode(_strip(pictures)).decode(),
        strip_height=height * frames,
        duration=_MILLISECONDS_A_FRAME * frames,
    )
    # Base64 is full of "/" and "+". Escaping them is not necessary, and would lengthen the text.
    projector_url = urllib.parse.quote(projector, safe="/+=:;,")
    return _PLAYER.substitute(
        width=width,
        height=height,
        frames=frames,
        projector=projector_url,
        alt=html.escape(alt),
        last=frames - 1,
        interval=_MILLISECONDS_A_FRAME,
    )


def _draw_frames(names: list[str], films: Array, x: ArrayLike, dt: float) -> list[Any]:
    """One Pillow image for each time, with a panel for each field."""
    largest = np.nanmax(np.abs(films))  # one scale for all fields and times, so that they compare
    with styled_figure(*_FIGURE_INCHES) as figure:
        [panels] = figure.subplots(1, len(names), sharey=True, squeeze=False)
        lines = []
        for index, (axes, name) in enumerate(zip(panels, names, strict=True)):
            axes.set(title=name, xlabel="$x$", ylim=(-largest, largest))
            lines += axes.plot(x, films[index, 0], color=f"C{index}")
        panels[0].set_ylabel(r"$\varphi$")
        clock = panels[0].text(*_CLOCK_POSITION, "", transform=panels[0].transAxes)

        pictures = []
        for step in range(films.shape[1]):
            for line, film in zip(lines, films, strict=True):
                line.set_ydata(film[step])
            time = (step + 1) * dt  # a stream's first frame comes one step after its start
            clock.set_text(f"t = {time:.2f}")
            pictures.append(snapshot(figure).convert("RGB"))
            figure.set_layout_engine(None)  # the first frame's layout serves them all
    return pictures


def _strip(pictures: list[Any]) -> bytes:
    """The pictures one below the other, as a PNG."""
    from PIL import Image

    palette = pictures[0].quantize(_PALETTE_SIZE)
    stacked = Image.fromarray(np.vstack(pictures))
    strip = stacked.quantize(palette=palette, dither=Image.Dither.NONE)
    png = io.BytesIO()
    strip.save(png, "PNG")
    return png.getvalue()
