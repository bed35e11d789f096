"""A field with a time and a length, which can be fitted to data."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from stnoise._checks import Array
from stnoise._fitting.data.field import Frames, read_frames
from stnoise._fitting.family import Family, Structure
from stnoise._fitting.parameters import Parameter
from stnoise._fitting.pipeline import fit_field
from stnoise._fitting.result import Fit
from stnoise._grid import Grid
from stnoise._models.field import Field


@dataclass(frozen=True, repr=False)
class FieldModel(Field):
    """A `Field` that also meets the fitter's protocol, `FittableField`."""

    _structure: ClassVar[Structure] = "general"

    tau: float
    lam: float

    @classmethod
    def _free_parameters(cls, frames: Frames) -> list[Parameter]:
        """The arguments that `fit` searches for. It finds ``std`` and ``mean`` by itself."""
        return [frames.time_scale(), frames.length_scale()]

    def _open_correlations(self, grid: Grid, times: Array) -> Array:
        """See `FittableField`."""
        raise ValueError(
            f"{type(self).__name__} cannot be fitted on an open grid, since it has no method "
            "_open_correlations; use boundary='periodic' or walls"
        )

    @classmethod
    def fit(cls, data: ArrayLike, grid: Grid, *, dt: float, error: Any = 0) -> Fit[Self]:
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` from frames ``dt`` apart, time first.

        NaN and masked values are gaps. ``error`` is the standard deviation of the measurement
        error: a number, one for each value, or ``"fit"``. The result's ``method`` says whether
        the likelihood is exact; exact ones of the same data can be compared between models.
        """
        frames = read_frames(data, cls._accept(grid), dt, error)
        return fit_field(
            frames, Family(cls, cls._free_parameters(frames), structure=cls._structure)
        )
