"""The lattice on which a field lives."""

from dataclasses import dataclass, field

from stnoise._checks import choice, one_or_many, positive, whole

BOUNDARIES = ("periodic", "open", "dirichlet", "neumann")


@dataclass(frozen=True, init=False)
class Grid:
    """A rectangular lattice in one, two or three dimensions.

    Parameters
    ----------
    shape
        The number of sites, or a tuple with one number for each axis. It reads back as a tuple.
    dx
        The spacing Δx, or a tuple with one for each axis, in the same unit as a model's ``lam``.
    boundary
        What lies beyond the ends. Each model's ``stream`` says which of these it accepts. The last
        two are called walls.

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
    >>> sn.Grid((8, 4), dx=(0.5, 1), boundary="periodic")
    Grid(shape=(8, 4), dx=(0.5, 1.0), boundary='periodic')
    >>> sn.Grid((8, 4), dx=0.5, boundary="open").spacing
    (0.5, 0.5)
    """

    shape: tuple[int, ...]
    dx: float | tuple[float, ...] = field(compare=False)  # 1 and (1, 1) are the same spacing
    boundary: str
    spacing: tuple[float, ...] = field(repr=False, init=False)

    def __init__(
        self, shape: int | tuple[int, ...], dx: float | tuple[float, ...] = 1.0, *, boundary: str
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
        # The class is frozen, so its fields cannot be assigned in the usual way.
        object.__setattr__(self, "shape", sizes)
        object.__setattr__(self, "dx", spacing if len(spacing) > 1 else spacing[0])
        object.__setattr__(self, "boundary", choice("boundary", boundary, BOUNDARIES))
        each_axis = spacing if len(spacing) > 1 else spacing * len(sizes)
        object.__setattr__(self, "spacing", each_axis)


def require_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise ValueError(
            f"grid must be a Grid, such as Grid(256, dx=1.0, boundary='periodic'), not {grid!r}"
        )
    return grid
