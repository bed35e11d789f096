"""The product field: an OU process in time and in space."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, stable_step
from stnoise._engine.bases import Basis, Chain, Waves
from stnoise._engine.modes import Modes
from stnoise._fitting.likelihoods.innovations import ProductLine
from stnoise._fitting.parameters import Likelihood, Record
from stnoise._grid import Grid, require_grid
from stnoise._models.base import edge_of
from stnoise._models.field import Spectrum
from stnoise._models.fitted import FieldModel
from stnoise._stream.covariance import crossing
from stnoise._stream.plan import Plan, Request


@dataclass(frozen=True, repr=False)
class ProductOU(FieldModel, kind="ProductOU"):
    """The Gaussian field (1 + τ ∂/∂t)(1 + λ ∂/∂x) φ = ξ on a line, Eq. (23).

    Its covariance is σ²/(4τλ) exp(−|x|/λ − |t|/τ), Eq. (13). It streams on an ``"open"`` line,
    and on a ``"periodic"`` one with that covariance summed over the images.
    Give exactly one amplitude.

    Parameters
    ----------
    tau
        The correlation time τ.
    lam
        The correlation length λ.
    sigma
        The white noise's strength σ, in ⟨ξ(x, t) ξ(x′, t′)⟩ = σ² δ(x − x′) δ(t − t′).
    std
        The standard deviation of the exact field on the line or ring in use.
    epsilon
        The intensity ε = σ²/2.
    mean
        A constant added to the field.

    Examples
    --------
    >>> line = Grid(100, dx=0.5, boundary="open")
    >>> ProductOU(tau=2, lam=5, std=1).stream(line, dt=0.1, rng=0).take(30).shape
    (30, 100)
    """

    def correlation(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The stationary correlation exp(−|x|/λ − |t|/τ) on the endless line."""
        x, t = real_array("x", x), real_array("t", t)
        return np.exp(-np.abs(x) / self.lam - np.abs(t) / self.tau)

    def covariance(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The stationary covariance on the endless line: σ²/(4τλ) times `correlation`."""
        return self._std(self._line_std_per_sigma()) ** 2 * self.correlation(x, t)

    def _spectrum(self, waves: Waves, spacing: tuple[float, ...], euler: bool = False) -> Spectrum:
        """The recursion (19), closed into a ring."""
        loss, fresh = _link(spacing[0] / self.lam, euler)
        return Spectrum(1.0, fresh / (loss**2 + (1 - loss) * waves.eigenvalues((1.0,))))

    def _unit(self, grid: Grid) -> float:
        return self._line_std_per_sigma()

    def _std_per_sigma(self, grid: Grid, spectrum: Spectrum | None = None) -> float:
        half = grid.shape[0] * (grid.spacing[0] / self.lam) / 2
        return self._unit(grid) / math.sqrt(math.tanh(half) if grid.boundary == "periodic" else 1)

    @classmethod
    def _accept(cls, grid: Grid | None) -> Grid:
        grid = require_grid(grid)
        if len(grid.shape) > 1:
            raise ValueError(
                "ProductOU needs a one-dimensional grid. With more axes its covariance would "
                "factorise in the coordinates and single out their directions (it would not be "
                "isotropic), which the paper rejects as unphysical. Matern(tau, lam, nu=0.5) has "
                "its law along every line, in 2-D and 3-D too. Use GSR for diffusing noise."
            )
        if grid.boundary not in ("open", "periodic"):
            raise ValueError(
                f"ProductOU needs boundary 'open' or 'periodic', not {grid.boundary!r}. "
                "To pin site 0 of an open line pass edge=0; for two walls use GSR."
            )
        return grid

    def _plan(self, request: Request) -> Plan:
        """On an open line the modes are no waves, but the η of Eq. (19)."""
        grid, edge, euler = self._accept(request.grid), edge_of(request), request.method == "euler"
        (size,), (dx,) = grid.shape, grid.spacing
        request.check_memory(grid.shape, transformed=grid.boundary == "periodic")
        if euler:
            stable_step("dx", dx, 2 * self.lam)
        basis: Basis
        if grid.boundary == "periodic":
            if edge is not None:
                raise ValueError("a ring has no edge: leave edge out, or use boundary='open'")
            basis = Waves(grid.shape, "periodic")
            power = np.asarray(self._spectrum(basis, (dx,), euler).power)
        else:
            z = dx / self.lam
            basis = Chain(size, 1 - z if euler else math.exp(-z))
            power = np.full(size, _link(z, euler)[1])
            power[0] = 1 / (1 - z / 2) if euler else 1.0
        sigma = self._sigma(self._std_per_sigma(grid))
        rate, std = np.full(size, 1 / self.tau), sigma * self._unit(grid) * np.sqrt(power)
        offset: Array | float = self.mean
        if edge is not None:
            rate[0], std[0] = 1 / (edge.tau if edge.std else self.tau), edge.std
            share = basis.to_sites(np.eye(1, size))[0]
            offset = share * edge.level + (1 - share) * self.mean
        stepped = slice(0 if edge is None else 1, None) if euler else None
        dt, average = request.dt, request.average
        modes = Modes(basis, rate, std, dt, offset=offset, average=average, euler=stepped)
        return Plan(request, modes, sigma)

    def _endless_length(self, plan: Plan, axis: int) -> float:
        (dx,) = require_grid(plan.request.grid).spacing
        if plan.request.method == "exact":
            return self.lam
        return dx * crossing(lambda n: (1 - dx / self.lam) ** n, 2**61)

    def _check_initial(self, request: Request, frame: Array) -> None:
        if isinstance(request.edge, float) and np.any(frame[..., 0] != request.edge):
            raise ValueError(
                f"initial and edge share the corner at site 0 and t = 0, so they must agree there: "
                f"initial has {frame[..., 0]}, edge is {request.edge}"
            )

    def _in_space(self, grid: Grid) -> Array:
        return self.correlation(grid.spacing[0] * np.arange(grid.shape[0]), 0)

    @classmethod
    def _likelihood(
        cls, unit: Callable[..., Self], record: Record, grid: Grid
    ) -> Likelihood | None:
        if grid.boundary == "open" and not (record.measured or np.isnan(record.values).any()):
            return ProductLine(record)
        return super()._likelihood(unit, record, grid)


def _link(z: float, euler: bool) -> tuple[float, float]:
    """What a site loses of the one before, and the variance that it gains, in units of v."""
    return (z, 2 * z) if euler else (-math.expm1(-z), -math.expm1(-2 * z))
