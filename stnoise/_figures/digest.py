"""A few characters that stand for the numbers in a picture.

nbval skips a notebook's pictures and compares their text, so that text carries this digest. It
changes if any curve, set of points or field changes by 2 %, or if a single point moves by 2 % of
its curve's height. Errors of rounding leave it alone.

A hash of all the numbers, each rounded, would not do. Among 100,000 of them, one may lie so close
to the edge of a step that another machine rounds it the other way. So each array is first reduced
to its height and a few sums, and only those are rounded.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._figures.contents import panels_of

# About 1 %. With a round step, round numbers such as 0.125 would lie exactly between two steps.
_STEP = 0.009_873_1
_SUMS = 8  # one for each bit of a byte; changes at several points are unlikely to cancel in all
_INVISIBLE = 1e-10  # of an axis's range; a smaller number is an error of rounding, and stands for 0
_CHARACTERS = 8


def figure_digest(figure: Any) -> str:
    """A digest for each panel, so that a failed test shows which one has changed."""
    return " ".join(digest(_drawn_numbers(axes)) for axes in panels_of(figure))


def digest(arrays: Iterable[Array]) -> str:
    """Eight hexadecimal digits for these arrays, in this order."""
    summaries = [_summary(np.ravel(array)) for array in arrays]
    return hashlib.sha256(repr(summaries).encode()).hexdigest()[:_CHARACTERS]


def _summary(values: Array) -> list[int]:
    """Whole numbers for the length of an array, its gaps, its height and its shape."""
    is_finite = np.isfinite(values)
    gaps = np.flatnonzero(~is_finite).tolist()
    height = np.abs(values[is_finite]).max(initial=0)
    if height == 0:
        return [len(values), *gaps]

    # Each value enters each sum whole, with one sign or the other, so no point can move unseen.
    # The signs come from a hash and not from NumPy, whose random numbers may change with it.
    shape = np.where(is_finite, values / height, 0)
    random_bytes = np.frombuffer(hashlib.shake_128().digest(len(values)), np.uint8)
    sums = [np.where(random_bytes >> bit & 1, shape, -shape).sum() for bit in range(_SUMS)]
    steps = [round(number / _STEP) for number in (math.log(height), *sums)]
    return [len(values), *gaps, *steps]


def _drawn_numbers(axes: Any) -> Iterator[Array]:
    """The numbers of all that a panel draws, whether or not the figure's table can hold them."""
    from matplotlib.collections import LineCollection
    from matplotlib.quiver import Quiver

    for artist in *axes.lines, *axes.collections, *axes.patches, *axes.images:
        if not artist.get_visible():
            continue
        x, y = real_array("points", _points(artist)).reshape(-1, 2).T
        yield from _along(axes.get_xscale(), axes.get_xlim(), x)
        yield from _along(axes.get_yscale(), axes.get_ylim(), y)

        if isinstance(artist, LineCollection):
            # Error bars are often too short for a change of 2 % to show in their ends.
            # The ends come in pairs, so every other difference is the length of a bar.
            yield from _along("linear", axes.get_xlim(), np.diff(x)[::2])
            yield from _along("linear", axes.get_ylim(), np.diff(y)[::2])
        if isinstance(artist, Quiver):
            yield real_array("arrows", [artist.U, artist.V])
        if hasattr(artist, "get_array") and artist.get_array() is not None:
            yield real_array("colours", artist.get_array())


def _points(artist: Any) -> Any:
    """The pairs (x, y) that place an artist, leaving out any that depend on the screen."""
    from matplotlib.collections import Collection, PathCollection, QuadMesh
    from matplotlib.contour import ContourSet
    from matplotlib.image import AxesImage
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.quiver import Quiver

    if isinstance(artist, Line2D):
        return artist.get_xydata()
    if isinstance(artist, AxesImage):
        return np.reshape(artist.get_extent(), (2, 2)).T
    if isinstance(artist, QuadMesh):
        return artist.get_coordinates()
    if isinstance(artist, PathCollection | Quiver):  # the paths are their markers and arrows
        return artist.get_offsets()
    if isinstance(artist, ContourSet):
        # Rounding can change how many vertices a contour has, so take the box around each level.
        levels = [np.asarray(path.vertices) for path in artist.get_paths()]
        return [(level.min(axis=0), level.max(axis=0)) for level in levels if len(level)]
    if isinstance(artist, Collection):  # such as error bars, or the band of fill_between
        return np.vstack([np.empty((0, 2)), *(path.vertices for path in artist.get_paths())])
    if isinstance(artist, FancyArrowPatch):
        return []
    return artist.get_patch_transform().transform(artist.get_path().vertices)


def _along(scale: str, limits: tuple[float, float], positions: Array) -> Iterator[Array]:
    """Positions as an axis with this scale and these limits shows them."""
    if scale == "log":
        yield positions
        # Such an axis shows the tail of a curve as clearly as its peak, down to its lower limit.
        # Counted from there, a logarithm is never an error of rounding around 0.
        yield 1 + np.log(np.maximum(positions / min(limits), 1))
    else:
        yield np.where(np.abs(positions) < _INVISIBLE * np.ptp(limits), 0, positions)
