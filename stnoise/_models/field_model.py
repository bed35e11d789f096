"""A field with a time and a length, which can be fitted to data.

Only the first of these is required of a new model:

``_spectrum(waves)``
    A `Spectrum`. Each wave's correlation is exp(−rate |t|), and ``variance`` is its variance at a
    ``std`` of 1, so that it averages to 1 on a periodic grid. With ``std_per_sigma``, the field's
    std at σ = 1, users can also give ``sigma`` or ``epsilon``. ``waves.eigenvalues(length)`` is the
    lattice's (k length)² for each wave, and ``waves.phases()`` has k dx for each axis, which
    ``np.ix_`` makes broadcast.
``_checked(name, value)``
    For an argument that is not one positive number: the value to store, or a ``ValueError``. Leave
    the others to ``super()._checked``.
``_accept(grid)``, a class method
    The grid, or a ``ValueError`` for one that the model refuses.
``_reach(grid, level)``
    For open grids: on each axis, the lag in sites beyond which the correlation is below ``level``.
``_open_correlations(grid, times)``
    For fits on open grids: the correlation in an endless medium, at each lag in time and space.
``velocity: Any = field(default=None, kw_only=True)``
    This argument is all that a drift needs. On an open grid, no wave may then outlive ``tau``.
``_correlations_at(grid, times, lags)``
    For fits with a drift, as ``correlations_at`` in the fitter describes.
``_structure``
    For exact fits on open grids: "separable" if all waves decay at the rate 1/tau, and "product"
    only for the covariance of `ProductOU`.
``_free_parameters(frames)``, a class method
    The `Parameter` of each argument that a fit searches for.
``_amplitudes``
    ``("std",)``, to accept no other amplitude.
``_plan(request)``
    A `Plan` with an engine of its own, for modes that are not waves, or for Euler's method.
``_describe()`` and ``_restored(...)``
    For arguments that JSON cannot hold: their saved form, and the model from that form.
"""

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
