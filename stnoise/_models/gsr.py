"""The noise of García-Ojalvo, Sancho and Ramírez-Piscina."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.stencil import Stencil
from stnoise._grid import Grid
from stnoise._models import continuum
from stnoise._models.amplitude import amplitude, line_amplitude
from stnoise._models.field import waves_for
from stnoise._models.fitted import FieldModel
from stnoise._models.ou import edge_of
from stnoise._models.velocity import comoving, moves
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
    velocity
        The velocity v at which the whole pattern drifts, in length per time: a number on a line,
        or else one for each axis. The covariance becomes C(r − vt, t). This adds τ v·∇φ to
        the left side of Eq. (1), and needs a periodic or an open grid.

    Examples
    --------
    >>> plane = Grid((48, 31), dx=0.5, boundary="periodic")
    >>> noise = GSR(tau=2, lam=3, std=1).stream(plane, dt=0.1, rng=0)
    >>> noise.step().shape, round(float(noise.covariance()), 12)
    ((48, 31), 1.0)
    """

    velocity: Any = field(default=None, kw_only=True)

    def correlation(self, x: ArrayLike, t: ArrayLike, dim: int = 1) -> Array:
        """The correlation on the endless line, Eq. (46). With ρ = |x|/λ and p = √(|t|/τ) it is

        [exp(ρ) erfc(p + ρ/2p) + exp(−ρ) erfc(p − ρ/2p)] / 2.

        With a ``velocity``, x − vt takes the place of x.
        """
        if _dimension(dim) > 1:
            raise ValueError(
                f"there is no correlation for dim={dim}: {_INFINITE} Use covariance at a lag "
                "other than zero, or stream.covariance for a grid."
            )
        return continuum.line(*_scaled(self, x, t, dim), 1.0)

    def covariance(self, x: ArrayLike, t: ArrayLike, dim: int = 1) -> Array:
        """The stationary covariance in the endless continuum, at distance ``x`` and lag ``t``.

        It is σ²/(2τλ^d) times the integral of (4πu)^(−d/2) exp(−u − x²/(4λ²u)) from u = |t|/τ
        to infinity. For ``dim=1`` that is σ²/(4τλ) times `correlation`. For the covariance of a
        fitted field on its own grid, use `Fit.covariance`.

        With a ``velocity`` the direction matters, so for ``dim`` above 1, ``x`` is then a tuple
        with the lag along each axis.
        """
        rho, s = _scaled(self, x, t, _dimension(dim))
        if dim == 1:
            return continuum.line(rho, s, line_amplitude(self).std ** 2)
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
        sigma = amplitude(self, std_per_sigma=1.0).sigma  # std was refused, so any ratio will do
        return sigma**2 / (2 * self.tau * self.lam**dim) * continuum.space(rho, s, dim)

    def _spectrum(self, waves: Waves) -> Spectrum:
        grid = waves.grid
        damping = 1 + waves.eigenvalues(self.lam)  # the c of Eq. (59)
        # Each wave has the variance σ²/(2τ c) over the volume of a cell. A site has their mean.
        if grid.boundary == "periodic":
            mean_inverse = float(np.mean(1 / damping))
        else:
            mean_inverse = continuum.endless_lattice_variance(_lam_in_sites(self, grid))
        root_volume = math.prod(map(math.sqrt, grid.spacing))  # the volume itself could overflow
        std_per_sigma = math.sqrt(mean_inverse) / math.sqrt(2 * self.tau) / root_volume
        return Spectrum(damping / self.tau, 1 / mean_inverse / damping, std_per_sigma)

    def _reach(self, grid: Grid, level: float) -> list[int]:
        # At any lag in time, sites n apart have a correlation of at most exp(-κn), where
        # sinh(κ/2) = dx/2λ.
        kappas = [2 * math.asinh(0.5 / sites) for sites in _lam_in_sites(self, grid)]
        return [math.ceil(-math.log(level) / kappa) for kappa in kappas]

    def _open_correlations(self, grid: Grid, times: Array) -> Array:
        return continuum.endless_lattice(grid.shape, _lam_in_sites(self, grid), times / self.tau)

    def _plan(self, request: Request) -> Plan:
        if moves(self.velocity):
            return super()._plan(request)
        grid, edge = self._accept(request.grid), edge_of(request)
        euler = request.method == "euler"
        if euler and (len(grid.shape) > 1 or grid.boundary == "open"):
            raise ValueError(
                "method='euler' needs a one-dimensional grid with boundary 'periodic', "
                "'dirichlet' or 'neumann'; use method='exact' on this one"
            )
        if edge is not None and not (euler and grid.boundary == "dirichlet"):
            raise ValueError("GSR takes an edge only with method='euler' on a 'dirichlet' line")
        return _euler_plan(self, request, grid, edge) if euler else super()._plan(request)


def _euler_plan(model: GSR, request: Request, grid: Grid, edge: Edge | None) -> Plan:
    """Euler's method (53) steps the sites. The waves give its start and its covariance."""
    waves = waves_for(model, request, grid)
    rate, variance, std_per_sigma = model._spectrum(waves)
    std, sigma = amplitude(model, std_per_sigma)
    (lam_in_sites,) = _lam_in_sites(model, grid)

    offset: Array | float = model.mean
    if edge is not None and edge.level != model.mean:
        # The walls pull on the two end sites. Each wave settles where its damping balances that.
        ends = waves.weights((0,)) + waves.weights((grid.shape[0] - 1,))
        settled = lam_in_sites**2 * ends / (rate * model.tau)
        offset = model.mean + (edge.level - model.mean) * waves.to_sites(settled[None])[0]

    twin = Modes(waves, rate, std * np.sqrt(variance), request.dt, offset=offset, euler=slice(None))
    engine = Stencil(twin, model.tau, lam_in_sites, edge or Edge(0.0))
    return Plan(request, engine, sigma, waves.mode_shape)


def _lam_in_sites(model: GSR, grid: Grid) -> tuple[float, ...]:
    return tuple(model.lam / dx for dx in grid.spacing)


def _scaled(model: GSR, x: Any, t: ArrayLike, dim: int) -> tuple[Array, Array]:
    """The paper's ρ = |x|/λ and s = |t|/τ. With a drift, x is measured from the moving pattern."""
    if not moves(model.velocity):
        distance = real_array("x", x)
    else:
        if dim > 1 and not (isinstance(x, tuple) and len(x) == dim):
            raise ValueError(f"with a velocity, x must be a tuple of {dim} lags, one for each axis")
        distance = functools.reduce(np.hypot, comoving(x if dim > 1 else (x,), t, model.velocity))
    return np.abs(distance) / model.lam, np.abs(real_array("t", t)) / model.tau


_INFINITE = (
    "in two and three dimensions the continuum's variance is infinite, because ever shorter "
    "waves keep adding to it, and a lattice's variance grows as dx shrinks."
)


def _dimension(dim: int) -> int:
    if dim not in (1, 2, 3):
        raise ValueError(f"dim must be 1, 2 or 3, not {dim!r}")
    return dim
