"""A field with a time and a length, which can be fitted to data."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

import stnoise
from stnoise._checks import Array
from stnoise._grid import Grid
from stnoise._models.docstrings import with_shared_text
from stnoise._models.field import Field
from stnoise._models.velocity import drift_reach


@dataclass(frozen=True, repr=False)
class FieldModel(Field):
    """A `Field` with the arguments ``tau`` and ``lam``, and the method `fit`."""

    _structure: ClassVar[str] = "general"  # see `Structure` in the fitter's module `family`

    tau: float
    lam: float

    @classmethod
    def _free_parameters(cls, frames: Any) -> list[Any]:
        """A `Parameter` for each argument that `fit` searches for, but ``std`` and ``mean``."""
        return [frames.time_scale(), frames.length_scale()]

    def _drift_reach(self, grid: Grid, level: float) -> list[int]:
        # No wave lives longer than tau.
        travelled = drift_reach(self._velocity, grid, self.tau, level)
        return [sum(parts) for parts in zip(self._reach(grid, level), travelled, strict=True)]

    def _open_correlations(self, grid: Grid, times: Array) -> Array:
        """See `FittableField`."""
        raise ValueError(
            f"{type(self).__name__} cannot be fitted on an open grid, since it has no method "
            "_open_correlations; use boundary='periodic' or walls"
        )

    @classmethod
    @with_shared_text
    def fit(
        cls,
        data: "ArrayLike",
        grid: Grid,
        *,
        dt: Any = None,
        error: Any = "fit",
        unit: str | None = None,
        method: str = "auto",
    ) -> "stnoise.Fit[Self]":
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` from frames of a field.

        Parameters
        ----------
        {data}
        grid
            The sites of a frame. A window on a larger medium is ``boundary="open"``.
        {frame_dt}
        {error}
        {unit}
        {likelihood}

        {returns_fit}
        """
        from stnoise._fitting import entry

        return entry.fit_field_model(cls, data, grid, dt, error, unit, method)
