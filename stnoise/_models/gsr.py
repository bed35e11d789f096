"""The noise of García-Ojalvo, Sancho and Ramírez-Piscina."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.stencil import Stencil
from stnoise._grid import Grid
from stnoise._models import continuum
from stnoise._models.base import edge_of
from stnoise._models.field import OPEN_ERROR, Spectrum
from stnoise._models.fitted import FieldModel
from stnoise._stream.plan import Plan, Request


@dataclass(frozen=True, repr=False)
class GSR(FieldModel, kind="GSR"):
    """The field τ ∂φ/∂t = −(1 − λ²Δ) φ + ξ in one, two or three dimensions, Eq. (1).

    Short waves decay faster than long ones, so ``tau`` is not the field's correlation time: ask
    the stream for `Stream.correlation_time`. Give exactly one amplitude.

    Parameters
    ----------
    tau
        τ, the time constant of the uniform mode.
    lam
        λ, the length over which diffusion smooths the field.
    sigma
        The white noise's strength σ, in ⟨ξ(r, t) ξ(r′, t′)⟩ = σ² δ(r − r′) δ(t − t′).
    std
        The standard deviation of the exact field on the ring or torus in use or, for other
        boundaries, on the endless lattice of the same spacing.
    epsilon
        The intensity ε = σ²/2.
    mean
        A constant added to the field.

    Examples
    --------
    >>> plane = Grid((48, 31), dx=0.5, boundary="periodic")
    >>> noise = GSR(tau=2, lam=3, std=1).stream(plane, dt=0.1, rng=0)
    >>> noise.step().shape, round(float(noise.covariance()), 12)
    ((48, 31), 1.0)
    """

    def correlation(self, x: ArrayLike, t: ArrayLike, dim: int = 1) -> Array:
        """The correlation on the endless line, Eq. (46). With ρ = |x|/λ and p = √(|t|/τ) it is

        [exp(ρ) erfc(p + ρ/2p) + exp(−ρ) erfc(p − ρ/2p)] / 2.
        """
        if _dimension(dim) > 1:
            raise ValueError(
                f"there is no correlation for dim={dim}: {_INFINITE} Use covariance at a lag "
                "other than zero, or stream.covariance for a grid."
            )
        return continuum.line(*self._scaled(x, t, dim), 1.0)

    def covariance(self, x: ArrayLike, t: ArrayLike, dim: int = 1) -> Array:
        """The stationary covariance in the endless continuum, at distance ``x`` and lag ``t``.

        It is σ²/(2τλ^d) times the integral of (4πu)^(−d/2) exp(−u − x²/(4λ²u)) from u = |t|/τ
        to infinity. For ``dim=1`` that is σ²/(4τλ) times `correlation`. For the law of a
        fitted field on its own grid, use `Fit.covariance`.
        """
        rho, s = self._scaled(x, t, dim)
        if _dimension(dim) == 1:
            return continuum.line(rho, s, self._std(self._line_std_per_sigma()) ** 2)
        if self.std is not None:
            raise ValueError(
                f"std does not fix the covariance for dim={dim}: {_INFINITE} Use "
                "stream.covariance, or make a model with sigma=stream.sigma."
            )
        if np.any((rho == 0) & (s == 0)):
            raise ValueError(
                f"the covariance at x = t = 0 has no value for dim={dim}: {_INFINITE} "
                "Use stream.covariance() for the variance on a grid."
            )
        return self._sigma(1.0) ** 2 / (2 * self.tau * self.lam**dim) * continuum.space(rho, s, dim)

    def _scaled(self, x: ArrayLike, t: ArrayLike, dim: int) -> tuple[Array, Array]:
        if dim == 1 and getattr(self, "_fitted_axes", 1) > 1:
            warnings.warn(
                "this is the formula for a line, but the model was fitted to data with more axes. "
                "Use fit.covariance(sites, steps) for its law on the data's own grid.",
                stacklevel=3,
            )
        return np.abs(real_array("x", x)) / self.lam, np.abs(real_array("t", t)) / self.tau

    def _spectrum(self, waves: Waves, spacing: tuple[float, ...]) -> Spectrum:
        return Spectrum(1 + waves.eigenvalues(tuple(1 / (self.lam / dx) for dx in spacing)), 1.0)

    def _reach(self, grid: Grid) -> list[int]:
        """At any lag in time, n sites are correlated by at most exp(-κn), with sinh(κ/2) = dx/2λ.

        The 2d nearest images get half of the allowed error; the others add far less than the rest.
        """
        decay = math.log(4 * len(grid.shape) / OPEN_ERROR)
        return [math.ceil(decay / (2 * math.asinh(0.5 / (self.lam / dx)))) for dx in grid.spacing]

    def _std_per_sigma(self, grid: Grid, spectrum: Spectrum) -> float:
        if grid.boundary == "periodic":
            return super()._std_per_sigma(grid, spectrum)
        # On the endless lattice: 1/c is the integral of exp(-c u), whose mean over one axis's
        # waves is a Bessel function. In log u the trapezoid rule is exact to rounding.
        a = [self.lam / dx for dx in grid.spacing]
        u = np.exp(4 - 0.2 * np.arange(math.ceil(225 + 10 * math.log(max(1.0, *a)))))
        terms = u * np.exp(-u) * math.prod(i0e(2 * x**2 * u) for x in a)
        return self._unit(grid) * math.sqrt(0.2 * np.sum(terms))

    def _correlations(self, grid: Grid, frames: int) -> Array:
        if grid.boundary != "open":
            return super()._correlations(grid, frames)
        a = [self.lam / dx for dx in grid.spacing]
        return continuum.endless_lattice(grid.shape, a, np.arange(frames) / self.tau)

    def _plan(self, request: Request) -> Plan:
        grid, edge, euler = self._accept(request.grid), edge_of(request), request.method == "euler"
        if euler and (len(grid.shape) > 1 or grid.boundary == "open"):
            raise ValueError(
                "method='euler' needs a one-dimensional grid with boundary 'periodic', "
                "'dirichlet' or 'neumann'; use method='exact' on this one"
            )
        if edge is not None and not (euler and grid.boundary == "dirichlet"):
            raise ValueError("GSR takes an edge only with method='euler' on a 'dirichlet' line")
        if not euler:
            return super()._plan(request)
        waves, c, std, sigma = self._waves(request, grid)
        a = self.lam / grid.spacing[0]
        offset: Array | float = self.mean
        if edge is not None and edge.level != self.mean:  # add the steady profile between walls
            push = a**2 * (waves.weights((0,)) + waves.weights((len(c) - 1,)))
            offset = self.mean + (edge.level - self.mean) * waves.to_sites((push / c)[None])[0]
        twin = Modes(waves, c / self.tau, std, request.dt, offset=offset, euler=slice(None))
        return Plan(request, Stencil(twin, self.tau, a, edge or Edge(0.0)), sigma)


_INFINITE = (
    "in two and three dimensions the continuum's variance is infinite, because ever shorter "
    "waves keep adding to it, and a lattice's variance grows as dx shrinks."
)


def _dimension(dim: int) -> int:
    if dim not in (1, 2, 3):
        raise ValueError(f"dim must be 1, 2 or 3, not {dim!r}")
    return dim
