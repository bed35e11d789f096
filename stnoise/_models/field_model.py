"""A field with a time and a length, which can be fitted to data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from stnoise._checks import Array, choice
from stnoise._fitting.choice import METHODS
from stnoise._fitting.data.frames import Frames, read_frames
from stnoise._fitting.family import Family, Structure
from stnoise._fitting.parameters import Parameter
from stnoise._fitting.pipeline import fit_field
from stnoise._fitting.predictions.correlations import looked_up
from stnoise._fitting.result import Fit
from stnoise._grid import Grid
from stnoise._models.docstrings import with_shared_text
from stnoise._models.field import Field
from stnoise._models.velocity import drift_reach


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

    def _correlations_at(self, grid: Grid, times: Array, lags: Sequence[Array]) -> Array:
        """See `FittableField`."""
        return looked_up(self, grid, times, lags)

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
    ) -> "Fit[Self]":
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
        frames = read_frames(data, cls._accept(grid), dt, error, unit)
        family = Family(cls, cls._free_parameters(frames), structure=cls._structure)
        return fit_field(frames, family, choice("method", method, METHODS))
