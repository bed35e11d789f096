"""The noise of García-Ojalvo, Sancho and Ramírez-Piscina."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import stnoise
from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Spectrum, Waves
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.stencil import Stencil
from stnoise._grid import Grid
from stnoise._models import continuum
from stnoise._models.amplitude import amplitude, line_amplitude
from stnoise._models.docstrings import with_docstring, with_shared_text
from stnoise._models.field import Field, waves_for
from stnoise._models.field_model import FieldModel
from stnoise._models.ou import edge_of
from stnoise._models.velocity import comoving, lag_vector, moves
from stnoise._stream.plan import Plan, Request


@dataclass(frozen=True, repr=False)
class GSR(FieldModel, kind="GSR"):
    """The field τ ∂φ/∂t = −(1 − λ²Δ) φ + ξ in one, two or three dimensions, Eq. (1).

    This is the diffusing noise of García-Ojalvo, Sancho and Ramírez-Piscina. Short waves decay
    faster than long ones, so its `Stream.correlation_time` is shorter than ``tau``. A velocity adds
    τ v·∇φ to the left side.

    Give exactly one of the amplitudes ``std``, ``sigma`` and ``epsilon``.

    Parameters
    ----------
    tau
        τ, the time constant of the uniform mode.
    lam
        λ, the length over which diffusion smooths the field.
    sigma
        The white noise's strength σ, in ⟨ξ(r, t) ξ(r′, t′)⟩ = σ² δ(r − r′) δ(t − t′).
    std
        The standard deviation of the exact field on the ring or torus in use. An axis
        that is not periodic counts as endless for this, so it is the value far from any wall.
    epsilon
        The intensity ε = σ²/2.
    mean
        A constant added to the field.
    velocity
        The velocity v at which the pattern drifts: a number on a line, or else one for each axis.
        The covariance becomes C(r − vt, t). It must be 0 along any axis with walls.

    Examples
    --------
    >>> plane = sn.Grid((48, 31), dx=0.5, boundary="periodic")
    >>> noise = sn.GSR(tau=2, lam=3, std=1).stream(plane, dt=0.1, rng=0)
    >>> noise.step().shape, round(float(noise.covariance()), 12)
    ((48, 31), 1.0)
    """

    velocity: Any = field(default=None, kw_only=True)
    # Set by `fit`, because the same tau, lam and std give another covariance in each dimension.
    _fitted_axes: int = field(default=0, kw_only=True, compare=False)

    def correlation(self, x: "ArrayLike", t: "ArrayLike", dim: int = 1) -> "Array":
        """The stationary correlation on the endless line, Eq. (46).

        With ρ = |x|/λ and p = √(|t|/τ) it is [exp(ρ) erfc(p + ρ/2p) + exp(−ρ) erfc(p − ρ/2p)] / 2.
        With a ``velocity``, x − vt takes the place of x.

        Parameters
        ----------
        x
            The distance, as a number, a list or an array.
        t
            The lag in time, as a number or an array.
        dim
            The number of dimensions, which must be 1. In two and three dimensions the continuum's
            variance is infinite, so there is a `covariance` but no correlation.

        Returns
        -------
        float or ndarray
            The correlation, in the shape of the lags.
        """
        if _dimension(dim) > 1:
            raise ValueError(
                f"there is no correlation for dim={dim}: {_INFINITE} Use covariance at a lag "
                "other than zero, or stream.covariance for a grid."
            )
        return continuum.line(*_scaled(self, x, t, dim), 1.0)

    def covariance(self, x: "ArrayLike", t: "ArrayLike", dim: int = 1) -> "Array":
        """The stationary covariance in the endless continuum.

        In d dimensions it is σ²/(2τλ^d) times the integral of (4πu)^(−d/2) exp(−u − x²/(4λ²u)) from
        u = |t|/τ to infinity. On a line that is σ²/(4τλ) times `correlation`. For the covariance on
        a grid, use `Stream.covariance` or `Fit.covariance`.

        Parameters
        ----------
        x
            The distance, as a number, a list or an array. A tuple holds
            the lag along each of the ``dim`` axes, which a ``velocity`` needs.
        t
            The lag in time, as a number or an array.
        dim
            The number of dimensions d: 1, 2 or 3. Above 1 the variance is infinite. The model then
            needs ``sigma`` or ``epsilon`` as its amplitude, and ``x`` and ``t`` cannot both be 0.
            A model that was fitted on a plane or in a box refuses any other ``dim``.

        Returns
        -------
        float or ndarray
            The covariance, in the shape of the lags.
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

    stream = with_docstring(
        Field.stream,
        """Start one realization of the field on a grid.

        Parameters
        ----------
        grid
            A `Grid` in one to three dimensions, with any boundary. A ``velocity`` must be 0
            along any axis with walls.
        {dt}
        {rng}
        method
            ``"exact"`` is right for any ``dt``. ``"euler"`` is the paper's first-order scheme,
            Eq. (53), for a ring or a line between walls. It needs a ``dt`` below about
            2τ/(1 + 4λ²/dx²), and takes neither ``average`` nor a ``velocity``.
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary. On an
            open grid the start is always stationary, so leave this out there.
        edge
            The value one site outside each end, for ``method="euler"`` on a ``"dirichlet"`` line.
            A number holds it fixed. An `OU` makes each end follow that process independently; the
            field then needs a few ``tau`` to become stationary. By default it is the ``mean``.
        {average}
        {members}
        {normals}

        {returns_stream}

        Examples
        --------
        >>> ring = sn.Grid(64, dx=0.5, boundary="periodic")
        >>> model = sn.GSR(tau=20, lam=3, std=1)
        >>> model.stream(ring, dt=1, rng=0, members=8).take(100).shape  # axes: time, member, site
        (100, 8, 64)
        """,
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
            The sites of a frame, as a `Grid` in one to three dimensions. A window on a larger
            medium is ``boundary="open"``. Between walls only whole frames may be missing, and all
            values must have the same ``error``. ``lam`` comes out in the unit of the grid's ``dx``.
        {frame_dt}
        {error}
        {unit}
        {likelihood}

        {returns_fit}

        Examples
        --------
        >>> ring = sn.Grid(64, boundary="periodic")
        >>> frames = sn.GSR(tau=5, lam=2, std=1).stream(ring, dt=1, rng=0).take(1000)
        >>> fit = sn.GSR.fit(frames, ring, dt=1)
        >>> round(fit.model.tau), round(fit.model.lam), fit.method
        (5, 2, 'exact')
        """
        fit = super().fit(data, grid, dt=dt, error=error, unit=unit, method=method)
        return replace(fit, model=replace(fit.model, _fitted_axes=len(grid.shape)))

    def _spectrum(self, waves: Waves) -> Spectrum:
        grid = waves.grid
        damping = 1 + waves.eigenvalues(self.lam)  # the c of Eq. (59)
        # Each wave has the variance σ²/(2τ c) over the volume of a cell. A site has their mean.
        if grid.boundary == "periodic":
            mean_inverse = float(np.mean(1 / damping))
        else:
            axes = zip(grid.shape, waves.boundaries, strict=True)
            rings = tuple(n * (word == "periodic") for n, word in axes)
            mean_inverse = continuum.endless_lattice_variance(_lam_in_sites(self, grid), rings)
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
    if model._fitted_axes > 1 and dim != model._fitted_axes:
        raise ValueError(
            f"this model was fitted in {model._fitted_axes} dimensions, where the formula for "
            f"dim={dim} does not hold. Use fit.covariance(sites, steps) for the data's own grid."
        )
    if isinstance(x, tuple) or moves(model.velocity):
        distance = functools.reduce(np.hypot, comoving(lag_vector(x, dim), t, model.velocity))
    else:
        distance = real_array("x", x)
    return np.abs(distance) / model.lam, np.abs(real_array("t", t)) / model.tau


_INFINITE = (
    "in two and three dimensions the continuum's variance is infinite, because ever shorter "
    "waves keep adding to it, and a lattice's variance grows as dx shrinks."
)


def _dimension(dim: int) -> int:
    if dim not in (1, 2, 3):
        raise ValueError(f"dim must be 1, 2 or 3, not {dim!r}")
    return dim
