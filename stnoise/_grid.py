"""The lattice on which a field lives."""

from dataclasses import dataclass, field

import numpy as np

from stnoise._checks import Array, choice, one_or_many, positive, whole

BOUNDARIES = ("periodic", "open", "dirichlet", "neumann")
# Each kind of wall, and how many spacings it lies before the first site.
WALLS = {"dirichlet": 1.0, "neumann": 0.5}


@dataclass(frozen=True, init=False)
class Grid:
    """A rectangular lattice in one, two or three dimensions.

    Parameters
    ----------
    shape
        The number of sites, or a tuple with one number for each axis. It reads back as a tuple.
    dx
        The spacing Δx, or a tuple with one for each axis.
    boundary
        What lies beyond the ends: one of these words, or a tuple with one for each axis. It reads
        back as a word if all axes have the same. Each model's ``stream`` says which it accepts. The
        last two are called walls.

        - ``"periodic"``: the grid is a ring or a torus.
        - ``"open"``: the grid is a window on an endless medium.
        - ``"dirichlet"``: the fluctuation is zero one site outside each end.
        - ``"neumann"``: the field is mirrored half a site outside each end.

    Attributes
    ----------
    spacing
        ``dx`` as a tuple, with an entry for each axis.

    Examples
    --------
    >>> channel = sn.Grid((4, 3), boundary=("periodic", "dirichlet"))
    >>> channel.coordinates
    (array([0., 1., 2., 3.]), array([1., 2., 3.]))
    """

    shape: tuple[int, ...]
    dx: float | tuple[float, ...] = field(compare=False)  # 1 and (1, 1) are the same spacing
    boundary: str | tuple[str, ...]
    spacing: tuple[float, ...] = field(repr=False, init=False)

    def __init__(
        self,
        shape: int | tuple[int, ...],
        dx: float | tuple[float, ...] = 1.0,
        *,
        boundary: str | tuple[str, ...],
    ) -> None:
        axes = one_or_many(shape)
        if not 1 <= len(axes) <= 3:
            raise ValueError(
                f"shape must have one, two or three axes, not {len(axes)}. It counts the sites, "
                "such as 64 or (64, 32); give their spacing as dx."
            )
        sizes = tuple(whole("shape", n, 1) for n in axes)
        spacing = tuple(positive("dx", step) for step in one_or_many(dx))
        if len(spacing) not in (1, len(sizes)):
            raise ValueError(
                f"dx must be one number, or one for each axis of shape {sizes}, not {dx!r}"
            )
        words = (boundary,) if isinstance(boundary, str) else one_or_many(boundary)
        words = tuple(choice("boundary", word, BOUNDARIES) for word in words)
        if not isinstance(boundary, str) and len(words) != len(sizes):
            raise ValueError(
                f"boundary must be one word, or one for each axis of {sizes}, not {boundary!r}"
            )
        # The class is frozen, so its fields cannot be assigned in the usual way.
        object.__setattr__(self, "shape", sizes)
        object.__setattr__(self, "dx", spacing if len(spacing) > 1 else spacing[0])
        object.__setattr__(self, "boundary", words if len(set(words)) > 1 else words[0])
        each_axis = spacing if len(spacing) > 1 else spacing * len(sizes)
        object.__setattr__(self, "spacing", each_axis)

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """The sites' positions, as a tuple with an array for each axis.

        They start at 0, or are measured from the first wall. The first site then lies at ``dx`` for
        ``"dirichlet"``, and at ``dx / 2`` for ``"neumann"``.
        """
        axes = zip(self.shape, self.spacing, boundaries(self), strict=True)
        return tuple(dx * (np.arange(sites) + WALLS.get(word, 0)) for sites, dx, word in axes)


def boundaries(grid: Grid) -> tuple[str, ...]:
    """The boundary of each axis."""
    return (grid.boundary,) * len(grid.shape) if isinstance(grid.boundary, str) else grid.boundary


def require_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise ValueError(
            f"grid must be a Grid, such as Grid(256, dx=1.0, boundary='periodic'), not {grid!r}"
        )
    return grid
