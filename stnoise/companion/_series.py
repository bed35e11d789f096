"""Reading the numbers back out of a Matplotlib figure."""

import collections
import itertools
import math
import re
import string
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stnoise._arrays import real_array
from stnoise._checks import Array

SAMPLE = "sample"  # the gid of an artist that shows a single realization
IMAGE_ROW = "at"  # each row of an image is a series, labelled "at" and its height

# The labels that Matplotlib gives to an artist for which the user gave none.
_INVENTED_LABEL = re.compile(r"_(child\d+|container\d+|nolegend_)")
_SAME_POSITION = 1e-9  # positions count as equal within this share of a mesh's extent
_ROUNDING_ULPS = 100  # a position counts as 0 below so many rounding steps of the largest one


class Series(NamedTuple):
    """One curve, one set of points, or one row of an image."""

    label: str
    x: Array
    y: Array
    stderr: Array | None = None  # a masked entry is a point without an error bar


class Contents(NamedTuple):
    """What one panel of a figure holds."""

    letter: str
    series: list[Series]
    samples: list[str]  # the labels of single realizations; IMAGE_ROW stands for all rows


def panels_of(figure: Any) -> list[Any]:
    """The figure's visible axes in the order of their creation, each followed by its insets."""

    def with_insets(axes: Any) -> Iterator[Any]:
        yield axes
        for inset in axes.child_axes:
            if hasattr(inset, "plot"):  # a secondary axis is a child too, but holds no data
                yield from with_insets(inset)

    every = [axes for outer in figure.axes for axes in with_insets(outer)]
    # Matplotlib has no public way to tell a colour bar from a panel.
    return [axes for axes in every if axes.get_visible() and not hasattr(axes, "_colorbar")]


def read_figure(figure: Any) -> list[Contents]:
    """The series of each panel. The panels are called a, b, ..., z, aa, ab and so on."""
    letters = (
        "".join(word)
        for length in itertools.count(1)
        for word in itertools.product(string.ascii_lowercase, repeat=length)
    )
    return [_read_panel(axes, next(letters)) for axes in panels_of(figure)]


def image_rows(values: Array, x: Array, y: Array) -> list[Series]:
    """A series for each row of ``values[y, x]``."""
    return [Series(f"{IMAGE_ROW} {at:.6g}", x, row) for at, row in zip(y, values, strict=True)]


def has_unsaved_data(axes: Any) -> bool:
    """Whether a panel draws data of a kind that `read_figure` leaves out.

    Guides and contour lines do not count, since they only mark what else is drawn.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.contour import ContourSet
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch, Polygon

    for thing, _ in _drawn_in(axes):
        is_contour_line = isinstance(thing, ContourSet) and not thing.filled
        is_polygon = type(thing) is Polygon and thing.get_data_transform() is axes.transData
        is_guide = isinstance(thing, Line2D | LineCollection | Patch) and not is_polygon
        if not is_contour_line and not is_guide and not _read_artist(thing, axes):
            return True
    return False


def _read_panel(axes: Any, letter: str) -> Contents:
    contents = Contents(letter, [], [])
    if axes.name == "3d":  # its artists hold only their projection onto the screen
        return contents

    uses: collections.Counter[tuple[str, bool]] = collections.Counter()
    for thing, gid in _drawn_in(axes):
        for series in _read_artist(thing, axes):
            # Two curves of one name would run together in the table, as would two sets of points.
            key = series.label, series.stderr is None
            uses[key] += 1
            label = series.label if uses[key] == 1 else f"{series.label} ({uses[key]})".strip()
            contents.series.append(series._replace(label=label))
            mark = IMAGE_ROW if _is_image(thing) else label
            if gid == SAMPLE and mark not in contents.samples:
                contents.samples.append(mark)
    return contents


def _drawn_in(axes: Any) -> list[tuple[Any, str | None]]:
    """Each visible thing in the order in which it was drawn, with its gid.

    A thing is an artist, or a container of several, such as the points and bars of `errorbar`.
    """
    container_of = {part: whole for whole in axes.containers for part in whole.get_children()}
    for bars in axes.containers:
        if errors := getattr(bars, "errorbar", None):  # they belong to a bar chart
            container_of.update(dict.fromkeys(errors.get_children(), bars))

    data = {*axes.lines, *axes.collections, *axes.patches, *axes.images}
    # The keys are ids, because a container may hold lists, and then cannot be hashed.
    things: dict[int, tuple[Any, str | None]] = {}
    for artist in axes.get_children():
        if artist in data and artist.get_visible():
            thing = container_of.get(artist, artist)
            # A container takes the first gid that any of its parts has.
            _, gid = things.get(id(thing), (thing, None))
            things[id(thing)] = thing, gid or artist.get_gid()
    return list(things.values())


def _is_image(artist: Any) -> bool:
    from matplotlib.collections import QuadMesh
    from matplotlib.image import AxesImage

    return isinstance(artist, QuadMesh | AxesImage)


def _read_artist(thing: Any, axes: Any) -> list[Series]:
    """The series of an artist or a container. There are none if its kind is not saved."""
    from matplotlib.collections import PathCollection, QuadMesh
    from matplotlib.container import BarContainer, ErrorbarContainer, StemContainer
    from matplotlib.image import AxesImage
    from matplotlib.lines import Line2D
    from matplotlib.patches import StepPatch

    label = _label(thing)
    # A guide such as axhline has one coordinate in fractions of the panel, and so is no data.
    if isinstance(thing, Line2D) and thing.get_transform() is axes.transData:
        return [Series(label, *_columns(thing.get_xydata()))]
    if isinstance(thing, PathCollection) and thing.get_offset_transform() is axes.transData:
        return [Series(label, *_columns(thing.get_offsets()))]
    if isinstance(thing, StemContainer):
        return [Series(label, *_columns(thing.markerline.get_xydata()))]
    if isinstance(thing, StepPatch):
        heights, edges, _ = thing.get_data()
        return [Series(label, _midpoints(edges), real_array("heights", heights))]
    if isinstance(thing, ErrorbarContainer):
        return _read_errorbar(thing, label)
    if isinstance(thing, BarContainer):
        return _read_bars(thing, label)
    if isinstance(thing, QuadMesh):
        return _read_mesh(thing)
    if type(thing) is AxesImage:  # its subclasses have uneven pixels
        return _read_image(thing)
    return []


def _label(thing: Any) -> str:
    """The label that the user gave, without the underscore that keeps it out of a legend."""
    label = str(thing.get_label() or "")
    return "" if _INVENTED_LABEL.fullmatch(label) else label.removeprefix("_")


def _columns(points: Any) -> tuple[Array, Array]:
    x, y = real_array("points", points).reshape(-1, 2).T
    return x, y


def _bar_ends(bars: Any) -> Array:
    """The ends of error bars, with the axes: bar, end, coordinate."""
    return np.array([path.vertices for path in bars.get_paths()], float).reshape(-1, 2, 2)


def _read_errorbar(container: Any, label: str) -> list[Series]:
    line, _, bars = container.lines
    if line is not None:
        x, y = _columns(line.get_xydata())
    elif bars:  # fmt="none" draws the bars alone
        x, y = _columns(_bar_ends(bars[-1]).mean(axis=1))
    else:
        return []
    if not container.has_yerr:
        return [Series(label, x, y)]

    ends = _bar_ends(bars[-1])  # horizontal bars, if there are any, come first
    half_lengths = np.abs(ends[:, 1, 1] - ends[:, 0, 1]) / 2
    if len(ends) == len(x):
        return [Series(label, x, y, half_lengths)]

    # With errorevery, Matplotlib keeps only the bars that it draws. Give each to its own point.
    stderr = np.ma.masked_all(len(x))
    point = 0  # the bars are in the order of the points, so each search goes on from the last
    for ((bar_x, bottom), (_, top)), half_length in zip(ends, half_lengths, strict=True):
        on_the_bar = (x[point:] == bar_x) & (bottom <= y[point:]) & (y[point:] <= top)
        if on_the_bar.any():
            point += int(on_the_bar.argmax())
            stderr[point] = half_length
            point += 1
    return [Series(label, x, y, stderr)]


def _read_bars(container: Any, label: str) -> list[Series]:
    """Each bar's position and length, for vertical and for horizontal bars."""
    upright = container.orientation != "horizontal"
    places = np.array([bar.get_center()[0 if upright else 1] for bar in container.patches])
    lengths = np.array([bar.get_height() if upright else bar.get_width() for bar in container])
    stderr = None
    errors = container.errorbar
    if errors is not None and (errors.has_yerr if upright else errors.has_xerr):
        _, _, error_bars = errors.lines  # horizontal ones, if there are any, come first
        ends = _bar_ends(error_bars[-1] if upright else error_bars[0])
        stderr = np.abs(ends[:, 1] - ends[:, 0]).sum(axis=1) / 2
    # hist labels its first bar, and not the container.
    label = label or _label(container.patches[0])
    return [Series(label, _tidied(places), lengths.astype(float), stderr)]


def _read_image(image: Any) -> list[Series]:
    values = real_array("image", image.get_array())
    if values.ndim != 2:  # colours, not numbers
        return []
    left, right, bottom, top = image.get_extent()
    first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
    rows, columns = values.shape
    x = _midpoints(np.linspace(left, right, columns + 1))
    y = _midpoints(np.linspace(first, last, rows + 1))
    return image_rows(values, x, y)


def _read_mesh(mesh: Any) -> list[Series]:
    values = real_array("image", mesh.get_array())
    corners = np.asarray(mesh.get_coordinates(), float)  # axes: row, column, coordinate
    x, y = corners[0, :, 0], corners[:, 0, 1]
    rectangular = np.all(corners[..., 0] == x) and np.all(corners[..., 1] == y[:, np.newaxis])
    if values.ndim == 3 or not rectangular:
        return []
    if values.size == len(y) * len(x):  # with Gouraud shading the values sit on the corners
        return image_rows(values.reshape(len(y), len(x)), x, y)
    return image_rows(values.reshape(len(y) - 1, len(x) - 1), _centres(x), _centres(y))


def _centres(edges: Array) -> Array:
    """The positions from which pcolormesh made these edges, or else the middles of the cells.

    Given positions, it puts an edge half-way between each two, and centres the outer cells on
    theirs. Uneven positions, as on a logarithmic axis, are then not the middles of their cells.
    """
    middles = _midpoints(edges)
    positions = [(edges[0] + edges[1]) / 2]
    for edge in edges[1:-1]:
        positions.append(2 * edge - positions[-1])
    tolerance = _SAME_POSITION * np.ptp(edges)
    is_even = np.allclose(positions, middles, rtol=0, atol=tolerance)
    came_from_positions = abs(positions[-1] - middles[-1]) <= tolerance
    return _tidied(np.array(positions)) if came_from_positions and not is_even else middles


def _midpoints(edges: Any) -> Array:
    edges = np.asarray(edges, float)
    return _tidied((edges[:-1] + edges[1:]) / 2)


def _tidied(positions: Array) -> Array:
    """Turn the rounding error that stands for 0, such as 1e-17, back into 0."""
    rounding = _ROUNDING_ULPS * math.ulp(np.nanmax(np.abs(positions)))
    return np.where(np.abs(positions) < rounding, 0.0, positions)
