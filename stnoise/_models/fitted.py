"""A field with a time and a length, which can be fitted to data."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._fitting.data.field import field
from stnoise._fitting.likelihoods.banded import NoisyModes
from stnoise._fitting.likelihoods.innovations import FieldWaves
from stnoise._fitting.likelihoods.whittle import approximate_fit
from stnoise._fitting.parameters import Likelihood, Record
from stnoise._fitting.pipeline import best_fit
from stnoise._fitting.result import Fit
from stnoise._grid import Grid
from stnoise._models.field import Field

FEW_SITES = 256  # up to here, dense algebra in space is cheap


@dataclass(frozen=True, repr=False)
class FieldModel(Field):
    tau: float
    lam: float

    def _time(self) -> float:
        return self.tau

    def _line_std_per_sigma(self) -> float:
        """Both of the paper's fields have the variance σ²/(4τλ) on the continuous line."""
        return 0.5 / math.sqrt(self.tau) / math.sqrt(self.lam)

    def _line_sigma(self) -> float:
        return self._sigma(self._line_std_per_sigma())

    def _in_space(self, grid: Grid) -> Array | None:
        """The correlation at each lag of an open grid, if it is the same at all lags in time."""
        return None

    def _correlations(self, grid: Grid, frames: int) -> Array:
        """At each lag from 0 up, time first, for frames that are one unit of time apart."""
        lags = np.arange(frames).reshape(-1, *[1] * len(grid.shape))
        if grid.boundary == "periodic":
            waves = Waves(grid.shape, "periodic")
            rate, power = self._spectrum(waves, grid.spacing)
            share = power / rate / np.mean(power / rate) * waves.weights((0,) * len(grid.shape))
            return waves.to_sites(share * np.exp(-lags * rate / self.tau))
        if (in_space := self._in_space(grid)) is None:
            raise ValueError(f"{self._kind} cannot be fitted on an open grid")
        return np.exp(-lags / self.tau) * in_space

    @classmethod
    def fit(cls, data: ArrayLike, grid: Grid, *, dt: float, error: Any = 0) -> Fit[Self]:
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` from frames ``dt`` apart, time first.

        NaN and masked values are gaps. ``error`` is the standard deviation of the measurement
        error: a number, one for each value, or ``"fit"``. The result's ``method`` says whether
        the likelihood is exact; exact ones of the same data can be compared between models.
        """
        return cls._fit(cls, data, grid, dt, error)

    @classmethod
    def _fit(
        cls, make: Callable[..., Self], data: ArrayLike, grid: Grid, dt: float, error: Any
    ) -> Fit[Self]:
        record, dx = field(data, cls._accept(grid), dt, error), min(grid.spacing)
        lattice = Grid(grid.shape, tuple(d / dx for d in grid.spacing), boundary=grid.boundary)

        def unit(tau: float, lam: float) -> Any:
            return make(tau=tau, lam=lam, std=1.0, mean=0.0)

        if likelihood := cls._likelihood(unit, record, lattice):
            fit = best_fit(make, record, likelihood)
        elif grid.boundary in ("open", "periodic"):
            frames = len(record.values)
            fit = approximate_fit(make, record, lambda *x: unit(*x)._correlations(lattice, frames))
        else:
            raise ValueError(
                "between walls, only whole frames may be missing, and all values must have one "
                "error. Crop a few lam off each wall, and fit the rest with boundary='open'."
            )
        object.__setattr__(fit.model, "_fitted_axes", len(grid.shape))
        return fit

    @classmethod
    def _likelihood(
        cls, unit: Callable[..., Self], record: Record, grid: Grid
    ) -> Likelihood | None:
        """The exact likelihood, if it is cheap. ``unit`` makes a model from tau and lam."""
        gaps = np.isnan(record.values).reshape(len(record.values), -1)
        if np.any(gaps != gaps[:, :1]) or np.ndim(record.errors):
            return None
        if grid.boundary == "open":
            separable = gaps.shape[1] <= FEW_SITES and unit(1, 1)._in_space(grid) is not None
            return (
                NoisyModes.separable(record, lambda lam: unit(1, lam)._in_space(grid))
                if separable
                else None
            )
        waves = Waves(grid.shape, grid.boundary)

        @functools.lru_cache(4)
        def spectrum(tau: float, lam: float) -> tuple[Array, Array]:
            """Each wave's rate, and its variance if the model's std is 1."""
            model = unit(tau, lam)
            rate, power = found = model._spectrum(waves, grid.spacing)
            variance = (
                np.ravel(power / rate)
                * (model._unit(grid) / model._std_per_sigma(grid, found)) ** 2
            )
            return np.ravel(
                rate / tau
            ), variance + 1e-24 * variance.max()  # a smooth field's may be 0

        if gaps.any() or record.measured:
            return NoisyModes.in_waves(record, waves, spectrum)
        return FieldWaves(record, waves, spectrum)
