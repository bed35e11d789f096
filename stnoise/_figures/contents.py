"""Reading the numbers back out of a Matplotlib figure.

A few plain kinds of plot are recognised for certain, and read exactly. All else that a panel draws
is listed as left out, except for guides.
"""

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
_ROUNDING_ULPS = 4  # the two halves of an error bar count as equal within so many rounding steps
_SURE_DIGITS = 15  # of a position that Matplotlib has turned into edges, and we have turned back
_ROW_LABEL_ERROR = 1e-3  # of the rows' spacing; if six digits lose more, a label gets them all


class Trace(NamedTuple):
    """One curve, one set of points, or one row of an image."""

    label: str
    x: Array
    y: Array
    stderr: Array | None = None  # a masked entry is a point without an error bar


class Contents(NamedTuple):
    """What one panel of a figure holds."""

    letter: str
    series: list[Trace]
    samples: list[str]  # the labels of single realizations; IMAGE_ROW stands for all rows
    left_out: tuple[str, ...] = ()  # in words, each thing that is drawn but not in the series


def panels_of(figure: Any) -> list[Any]:
    """The figure's visible axes in the order of their creation, each followed by its insets."""

    def with_insets(axes: Any) -> Iterator[Any]:
        yield axes
        for inset in axes.child_axes:
            if hasattr(inset, "plot"):  # a secondary axis is a child too, but holds no data
                yield from with_insets(inset)

    every = [axes for outer in figure.axes for axes in with_insets(outer)]
    # Only a colour bar has a spine of this name.
    return [axes for axes in every if axes.get_visible() and "outline" not in axes.spines]


def contents_of(figure: Any) -> list[Contents]:
    """The series of each panel. The panels are called a, b, ..., z, aa, ab and so on."""
    letters = (
        "".join(word)
        for length in itertools.count(1)
        for word in itertools.product(string.ascii_lowercase, repeat=length)
    )
    return [_read_panel(axes, next(letters)) for axes in panels_of(figure)]


def exact_text(number: float) -> str:
    """The shortest text that reads back as this very number."""
    return repr(float(number)).removesuffix(".0")


def _image_rows(values: Array, x: Array, y: Array) -> list[Trace]:
    """A series for each row of ``values[y, x]``."""
    heights = [f"{at:.6g}" for at in y]
    spacing = np.abs(np.diff(y)).min(initial=math.inf)
    if np.abs(np.array(heights, float) - y).max() > _ROW_LABEL_ERROR * spacing:
        heights = [exact_text(at) for at in y]
    return [Trace(f"{IMAGE_ROW} {at}", x, row) for at, row in zip(heights, values, strict=True)]


def _read_panel(axes: Any, letter: str) -> Contents:
    # In 3-D, the artists hold only their projection onto the screen. Where pandas has set a
    # frequency, x counts its periods, and not the days that a date stands for in the table.
    is_plain = axes.name != "3d" and getattr(axes, "freq", "D") == "D"
    all_series, samples, left_out = [], [], []
    taken = set()  # two curves of one name would run together in the table
    for thing, gid in _drawn_in(axes):
        found = _read_artist(thing, axes) if is_plain else []
        name = repr(_label(thing)) if _label(thing) else f"a {type(thing).__name__}"
        if not found and not _is_guide(thing, axes):
            left_out.append(name)
        elif found and _has_unsaved_errors(thing, found[0]):
            left_out.append(f"some error bars of {name}")

        for series in found:
            label, number = series.label, 1
            while (label, series.stderr is None) in taken:
                number += 1
                label = f"{series.label} ({number})".strip()
            taken.add((label, series.stderr is None))
            all_series.append(series._replace(label=label))
            if gid == SAMPLE:
                samples.append(IMAGE_ROW if _is_image(thing) else label)
    return Contents(letter, all_series, [*dict.fromkeys(samples)], (*dict.fromkeys(left_out),))


def _is_guide(thing: Any, axes: Any) -> bool:
    """Whether it only marks what else is drawn: a line or a band across, or an image's contours."""
    from matplotlib.contour import ContourSet
    from matplotlib.lines import AxLine, Line2D
    from matplotlib.patches import Rectangle

    if isinstance(thing, ContourSet):
        return not thing.filled and any(map(_is_image, axes.get_children()))
    # These have one coordinate in fractions of the panel.
    across = axes.get_xaxis_transform(), axes.get_yaxis_transform()
    if type(thing) is Line2D and np.shape(thing.get_xydata()) == (2, 2):
        is_level = 0 in np.ptp(thing.get_xydata(), axis=0)
        return is_level and thing.get_transform() in across
    if type(thing) is Rectangle:
        return thing.get_data_transform() in across
    return isinstance(thing, AxLine)


def _drawn_in(axes: Any) -> list[tuple[Any, str | None]]:
    """Each visible thing in the order in which it was drawn, with its gid.

    A thing is an artist, or a container of several, such as the points and bars of `errorbar`.
    """
    container_of = {part: whole for whole in axes.containers for part in whole.get_children()}
    for bars in axes.containers:
        if errors := getattr(bars, "errorbar", None):  # they belong to a bar chart
            container_of.update(dict.fromkeys(errors.get_children(), bars))

    data = {*axes.lines, *axes.collections, *axes.patches, *axes.images, *axes.artists}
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


def _read_artist(thing: Any, axes: Any) -> list[Trace]:
    """The series of an artist or a container. There are none if they cannot be read for certain."""
    from matplotlib.collections import PathCollection, QuadMesh
    from matplotlib.container import BarContainer, ErrorbarContainer, StemContainer
    from matplotlib.image import AxesImage
    from matplotlib.lines import Line2D
    from matplotlib.patches import StepPatch

    # Under any other transform, the numbers are not the positions that the axes show.
    label, in_data = _label(thing), axes.transData
    if type(thing) is Line2D and thing.get_transform() == in_data:
        return [Trace(label, *_columns(thing.get_xydata()))]
    if type(thing) is PathCollection and thing.get_offset_transform() == in_data:
        # A gap in any argument of scatter, even in the colours, masks both coordinates.
        offsets = thing.get_offsets()
        return [] if np.ma.is_masked(offsets) else [Trace(label, *_columns(offsets))]
    if type(thing) is StepPatch and thing.get_data_transform() == in_data:
        heights, edges, _ = thing.get_data()
        return [Trace(label, _midpoints(edges), real_array("heights", heights))]
    if isinstance(thing, StemContainer):
        foot, head = np.moveaxis(_bar_ends(thing.stemlines), 1, 0)
        is_level = np.abs(head[:, 0] - foot[:, 0]) > 0
        return [] if is_level.any() else [Trace(label, *_columns(thing.markerline.get_xydata()))]
    if isinstance(thing, ErrorbarContainer):
        line = thing.lines[0]  # fmt="none" has no line, and a point need not be its bar's middle
        points = [] if line is None else _read_artist(line, axes)
        return [_with_errors(each._replace(label=label), thing, along=1) for each in points]
    if isinstance(thing, BarContainer) and thing.patches[0].get_data_transform() == in_data:
        return [_read_bars(thing, label)]
    if type(thing) is QuadMesh and thing.get_transform() == in_data:
        return _read_mesh(thing)
    if type(thing) is AxesImage and thing.get_transform() == in_data:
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


def _with_errors(series: Trace, errors: Any, along: int, drawn_at: Any = None) -> Trace:
    """The series with the error of each point whose bar reaches equally far to both sides.

    ``errors`` is a container of `errorbar`, and its bars count if they run ``along`` this
    coordinate. ``drawn_at`` holds the points' coordinates along it, if these are not their values.
    """
    if errors is None or not (errors.has_yerr if along else errors.has_xerr):
        return series
    ends = _bar_ends(errors.lines[2][-along])  # horizontal bars, if there are any, come first
    places, (low, high) = ends[:, 0, 1 - along], ends[:, :, along].T
    middles = series.y if drawn_at is None else drawn_at

    def is_centred(bar: Any, points: Any) -> Any:
        rounding = _ROUNDING_ULPS * np.spacing(np.maximum(abs(low[bar]), abs(high[bar])))
        return np.abs((low[bar] + high[bar]) / 2 - middles[points]) <= rounding

    half_lengths = np.abs(high - low) / 2
    if len(ends) == len(middles):
        is_known = is_centred(..., ...) | np.isnan(half_lengths)  # a gap stays a gap
        return series._replace(stderr=np.ma.masked_array(half_lengths, ~is_known))

    # With errorevery, Matplotlib keeps only the bars that it draws. Give each to its own point.
    stderr = np.ma.masked_all(len(middles))
    for bar, place in enumerate(places):
        [points] = np.nonzero((series.x == place) & is_centred(bar, ...))
        if len(points) == 1:
            stderr[points] = half_lengths[bar]
    return series._replace(stderr=stderr)


def _has_unsaved_errors(thing: Any, series: Trace) -> bool:
    errors = getattr(thing, "errorbar", thing)  # a bar chart holds a container of `errorbar`
    directions = getattr(errors, "has_xerr", 0) + getattr(errors, "has_yerr", 0)
    return directions > (series.stderr is not None) or np.ma.is_masked(series.stderr)


def _read_bars(container: Any, label: str) -> Trace:
    """Each bar's position and length, for vertical and for horizontal bars."""
    along = int(container.orientation != "horizontal")
    corners = np.array([bar.get_xy() for bar in container], float)
    sides = np.array([(bar.get_width(), bar.get_height()) for bar in container], float)
    centres = corners + sides / 2
    label = label or _label(container.patches[0])  # hist labels its first bar, not the container
    series = Trace(label, centres[:, 1 - along], sides[:, along])
    series = _with_errors(series, container.errorbar, along, (corners + sides)[:, along])
    return series._replace(x=_tidied(series.x))


def _read_image(image: Any) -> list[Trace]:
    values = real_array("image", image.get_array())
    if values.ndim != 2:  # colours, not numbers
        return []
    left, right, bottom, top = image.get_extent()
    first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
    rows, columns = values.shape
    x = _midpoints(np.linspace(left, right, columns + 1))
    y = _midpoints(np.linspace(first, last, rows + 1))
    return _image_rows(values, x, y)


def _read_mesh(mesh: Any) -> list[Trace]:
    values = real_array("image", mesh.get_array())
    corners = np.asarray(mesh.get_coordinates(), float)  # axes: row, column, coordinate
    x, y = corners[0, :, 0], corners[:, 0, 1]
    rectangular = np.all(corners[..., 0] == x) and np.all(corners[..., 1] == y[:, np.newaxis])
    if values.ndim == 3 or not rectangular:
        return []
    if values.size == len(y) * len(x):  # with Gouraud shading the values sit on the corners
        return _image_rows(values.reshape(len(y), len(x)), x, y)
    return _image_rows(values.reshape(len(y) - 1, len(x) - 1), _centres(x), _centres(y))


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
    """Without the errors of rounding that turn 0.3 into 0.30000000000000004, or 0 into 1e-17."""
    largest = np.abs(positions[np.isfinite(positions)]).max(initial=0) or 1
    decimals = _SURE_DIGITS - 1 - math.floor(math.log10(largest))
    return np.array([round(float(position), decimals) + 0.0 for position in positions])  # not -0
