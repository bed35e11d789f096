"""The product field: an OU process in time and in space."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array, stable_step
from stnoise._engine.bases import Basis, Chain, Waves
from stnoise._engine.modes import Modes
from stnoise._fitting import data as _records
from stnoise._fitting import judge as _fit
from stnoise._fitting import likelihoods as _likelihood
from stnoise._grid import Grid, require_grid
from stnoise._models.base import FieldModel, Plan


@dataclass(frozen=True, repr=False)
class ProductOU(FieldModel):
    """The Gaussian field (1 + τ ∂/∂t)(1 + λ ∂/∂x) φ = ξ on a line, Eq. (23).

    Its covariance is σ²/(4τλ) exp(−|x|/λ − |t|/τ), Eq. (13). It streams on an ``"open"`` line by
    the recursion (20), and on a ``"periodic"`` one with that covariance summed over the images.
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

    _kind = "ProductOU"

    def correlation(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The stationary correlation exp(−|x|/λ − |t|/τ) on the endless line."""
        x, t = np.asarray(x, float), np.asarray(t, float)
        return np.exp(-np.abs(x) / self.lam - np.abs(t) / self.tau)

    def covariance(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The stationary covariance on the endless line, Eq. (13)."""
        return self._std(self._std_per_sigma()) ** 2 * self.correlation(x, t)

    def _build(self, plan: Plan) -> tuple[Modes, float]:
        grid, edge = _require_line(plan.grid), plan.boundary_value()
        (size,), (dx,) = grid.shape, grid._spacing
        plan.check_memory(grid.shape)
        z, euler = dx / self.lam, plan.method == "euler"
        if euler:
            stable_step("dx", dx, 2 * self.lam)
        # Each site keeps 1 - loss of the one before, and gains this much variance, in units of v.
        loss, fresh = (z, 2 * z) if euler else (-math.expm1(-z), -math.expm1(-2 * z))
        unit = self._std_per_sigma()
        basis: Basis
        if grid.boundary == "periodic":
            if edge is not None:
                raise ValueError("a ring has no edge: leave edge out, or use boundary='open'")
            basis = ring = Waves(grid.shape, "periodic")
            power = _ring_power(ring.eigenvalues((1.0,)), loss, fresh)
            sigma = self._sigma(unit / math.sqrt(math.tanh(size * z / 2)))
        else:
            basis = Chain(size, 1 - z if euler else math.exp(-z))
            power = np.full(size, fresh)
            power[0] = 1 / (1 - z / 2) if euler else 1.0
            sigma = self._sigma(unit)
        rate, std = np.full(size, 1 / self.tau), sigma * unit * np.sqrt(power)
        offset: Array | float = self.mean
        if edge is not None:
            rate[0], std[0] = 1 / (edge.tau if edge.std else self.tau), edge.std
            share = basis.to_sites(np.eye(1, size))[0]
            offset = share * edge.level + (1 - share) * self.mean
        stepped = slice(0 if edge is None else 1, None) if euler else None
        modes = Modes(basis, rate, std, plan.dt, offset=offset, average=plan.average, euler=stepped)
        return modes, sigma

    def _check_initial(self, plan: Plan, frame: Array) -> None:
        if isinstance(plan.edge, float) and frame[0] != plan.edge:
            raise ValueError(
                f"initial and edge share the corner at site 0 and t = 0, so they must agree there: "
                f"initial has {frame[0]}, edge is {plan.edge}"
            )

    @classmethod
    def fit(cls, data: ArrayLike, grid: Grid, *, dt: float) -> "_fit.Fit[ProductOU]":
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` by exact maximum likelihood.

        ``data`` holds frames ``dt`` apart, time first, on an open or periodic line, without
        gaps. Its log-likelihood can be compared with that of `GSR.fit` on the same data.
        """
        record = _records.field(data, _require_line(grid), dt)
        if grid.boundary == "open":
            return _fit.maximise(cls, record, _likelihood.ProductLine(record))
        ring = Waves(grid.shape, "periodic")
        k2 = ring.eigenvalues((1.0,))

        def spectrum(lam: float) -> tuple[float, Array]:
            return 1.0, _ring_power(k2, -math.expm1(-1 / lam), -math.expm1(-2 / lam))

        def variance(lam: float) -> float:
            return 1 / math.tanh(len(k2) / lam / 2)

        return _fit.maximise(cls, record, _likelihood.Spectral(record, ring, spectrum, variance))


def _ring_power(k2: Array, loss: float, fresh: float) -> Array:
    """The variance of each wave when the recursion (19) is closed into a ring."""
    return fresh / (loss**2 + (1 - loss) * k2)


def _require_line(grid: Grid | None) -> Grid:
    grid = require_grid(grid)
    if len(grid.shape) > 1:
        raise ValueError(
            "ProductOU needs a one-dimensional grid. With more axes its covariance would "
            "factorise in the coordinates and single out their directions (it would not be "
            "isotropic), which the paper rejects as unphysical. Use GSR in 2-D and 3-D."
        )
    if grid.boundary not in ("open", "periodic"):
        raise ValueError(
            f"ProductOU needs boundary 'open' or 'periodic', not {grid.boundary!r}. "
            "To pin site 0 of an open line pass edge=0; for two walls use GSR."
        )
    return grid
