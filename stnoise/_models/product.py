"""The product field: an OU process in time and in space."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import stnoise
from stnoise._arrays import real_array
from stnoise._checks import Array, stable_step
from stnoise._engine.bases import Chain, Spectrum, Waves
from stnoise._engine.modes import Edge, Modes
from stnoise._grid import Grid, require_grid
from stnoise._models.amplitude import amplitude, line_amplitude, line_std_per_sigma
from stnoise._models.docstrings import with_docstring, with_shared_text
from stnoise._models.field import Field
from stnoise._models.field_model import FieldModel
from stnoise._models.ou import edge_of
from stnoise._models.velocity import lag_vector
from stnoise._stream.covariance import LONGEST_LAG, crossing
from stnoise._stream.plan import Plan, Request


@dataclass(frozen=True, repr=False)
class ProductOU(FieldModel, kind="ProductOU"):
    """The Gaussian field (1 + τ ∂/∂t)(1 + λ ∂/∂x) φ = ξ on a line, Eq. (23).

    Its covariance is σ²/(4τλ) exp(−|x|/λ − |t|/τ), Eq. (13). It streams on an ``"open"`` line,
    and on a ``"periodic"`` one with that covariance summed over the images. Give exactly one of
    the amplitudes ``std``, ``sigma`` and ``epsilon``.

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
    >>> line = sn.Grid(100, dx=0.5, boundary="open")
    >>> sn.ProductOU(tau=2, lam=5, std=1).stream(line, dt=0.1, rng=0).take(30).shape
    (30, 100)
    """

    _structure = "product"

    def correlation(self, x: "ArrayLike", t: "ArrayLike") -> "Array":
        """The stationary correlation exp(−|x|/λ − |t|/τ) on the endless line.

        Parameters
        ----------
        x
            The distance, as a number, a list or an array.
        t
            The lag in time, as a number or an array.

        Returns
        -------
        float or ndarray
            The correlation, in the shape of the lags.
        """
        [distance] = lag_vector(x, axes=1)
        x, t = real_array("x", distance), real_array("t", t)
        return np.exp(-np.abs(x) / self.lam - np.abs(t) / self.tau)

    def covariance(self, x: "ArrayLike", t: "ArrayLike") -> "Array":
        """The stationary covariance on the endless line: σ²/(4τλ) times `correlation`.

        Parameters
        ----------
        x
            The distance, as a number, a list or an array.
        t
            The lag in time, as a number or an array.

        Returns
        -------
        float or ndarray
            The covariance, in the shape of the lags.
        """
        return line_amplitude(self).std ** 2 * self.correlation(x, t)

    stream = with_docstring(
        Field.stream,
        """Start one realization of the field on a line or a ring.

        Parameters
        ----------
        grid
            A one-dimensional `Grid` whose boundary is ``"open"`` or ``"periodic"``.
        {dt}
        {rng}
        method
            ``"exact"`` is right for any ``dt`` and ``dx``, Eq. (20). ``"euler"`` is the paper's
            first-order scheme, Eq. (21). That makes the variance too high, needs dt < 2τ and
            dx < 2λ, and cannot be combined with ``average``.
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary.
        edge
            The value of site 0 on an open line. A number holds that site fixed, and an `OU` makes
            it follow that process. A number must agree with ``initial`` at that site. By default
            site 0 is like any other.
        {average}
        {members}
        {normals}

        {returns_stream}

        Examples
        --------
        >>> line = sn.Grid(50, dx=0.5, boundary="open")
        >>> noise = sn.ProductOU(tau=2, lam=5, std=1).stream(line, dt=0.1, rng=0, edge=0)
        >>> bool(np.all(noise.take(200)[:, 0] == 0))
        True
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
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` from frames of a field on a line.

        Parameters
        ----------
        {data}
        grid
            The sites of a frame, as a one-dimensional `Grid`. Its boundary is ``"open"`` for a
            window on a longer line, or ``"periodic"``. ``lam`` comes out in the unit of its ``dx``.
        {frame_dt}
        {error}
        {unit}
        {likelihood}

        {returns_fit}

        Examples
        --------
        >>> line = sn.Grid(64, boundary="open")
        >>> frames = sn.ProductOU(tau=4, lam=3, std=1).stream(line, dt=1, rng=0).take(1000)
        >>> fit = sn.ProductOU.fit(frames, line, dt=1)
        >>> round(fit.model.tau), round(fit.model.lam)
        (4, 3)
        """
        return super().fit(data, grid, dt=dt, error=error, unit=unit, method=method)

    def _spectrum(self, waves: Waves) -> Spectrum:
        return _ring_spectrum(self, waves, euler=False)

    def _reach(self, grid: Grid, level: float) -> list[int]:
        return [math.ceil(-math.log(level) * self.lam / grid.spacing[0])]

    def _open_correlations(self, grid: Grid, times: Array) -> Array:
        distances = grid.spacing[0] * np.arange(grid.shape[0])
        return np.outer(self.correlation(0, times), self.correlation(distances, 0))

    @classmethod
    def _accept(cls, grid: Grid | None) -> Grid:
        grid = require_grid(grid)
        if len(grid.shape) > 1:
            raise ValueError(
                "ProductOU needs a one-dimensional grid. With more axes its covariance would "
                "factorise in the coordinates and single out their directions (it would not be "
                "isotropic), which the paper rejects as unphysical. Matern(tau, lam, nu=0.5) has "
                "its covariance along every line, in 2-D and 3-D too. Use GSR for diffusing noise."
            )
        if grid.boundary not in ("open", "periodic"):
            raise ValueError(
                f"ProductOU needs boundary 'open' or 'periodic', not {grid.boundary!r}. "
                "To pin site 0 of an open line pass edge=0; for two walls use GSR."
            )
        return grid

    def _plan(self, request: Request) -> Plan:
        grid, edge = self._accept(request.grid), edge_of(request)
        is_ring = grid.boundary == "periodic"
        request.check_memory(grid.shape if is_ring else None)
        if request.method == "euler":
            stable_step("dx", grid.spacing[0], 2 * self.lam)
        if is_ring and edge is not None:
            raise ValueError("a ring has no edge: leave edge out, or use boundary='open'")
        return _ring_plan(self, request, grid) if is_ring else _line_plan(self, request, grid, edge)


def _link(z: float, euler: bool) -> tuple[float, float]:
    """One link of the recursion (19) over z = dx/λ, for a field whose variance is 1.

    It returns the share of the site before that is lost, and the fresh variance that is added.
    """
    return (z, 2 * z) if euler else (-math.expm1(-z), -math.expm1(-2 * z))


def _ring_spectrum(model: ProductOU, waves: Waves, euler: bool) -> Spectrum:
    """The recursion (19), closed into a ring."""
    (sites,), (dx,) = waves.grid.shape, waves.grid.spacing
    loss, fresh = _link(dx / model.lam, euler)
    variance = fresh / (loss**2 + (1 - loss) * waves.eigenvalues(dx))
    # A ring has more variance than the line, since each site also meets its own images.
    line_over_ring = (
        math.tanh(sites * (dx / model.lam) / 2) if waves.grid.boundary == "periodic" else 1
    )
    std_per_sigma = line_std_per_sigma(model) / math.sqrt(line_over_ring)
    return Spectrum(1 / model.tau, variance * line_over_ring, std_per_sigma)


def _ring_plan(model: ProductOU, request: Request, grid: Grid) -> Plan:
    euler, waves = request.method == "euler", Waves(grid)
    spectrum = _ring_spectrum(model, waves, euler)
    std, sigma = amplitude(model, spectrum.std_per_sigma)
    modes = Modes(
        waves,
        spectrum.rate,
        std * np.sqrt(spectrum.variance),
        request.dt,
        offset=model.mean,
        average=request.average,
        euler=slice(None) if euler else None,
    )
    return Plan(request, modes, sigma, waves.mode_shape)


def _line_plan(model: ProductOU, request: Request, grid: Grid, edge: Edge | None) -> Plan:
    """On an open line the modes are the η of Eq. (19), one for each site, and not waves."""
    (sites,), (dx,) = grid.shape, grid.spacing
    euler, z = request.method == "euler", dx / model.lam
    chain = Chain(sites, 1 - z if euler else math.exp(-z))
    std, sigma = line_amplitude(model)
    _, fresh = _link(z, euler)
    mode_std = np.full(sites, std * math.sqrt(fresh))
    # Site 0 has no site before it, so its mode holds the whole stationary variance.
    mode_std[0] = std / math.sqrt(1 - z / 2) if euler else std
    rate = np.full(sites, 1 / model.tau)
    offset: Array | float = model.mean
    euler_modes = slice(None)

    if edge is not None:  # site 0 is the edge, which is always stepped exactly
        mode_std[0], euler_modes = edge.std, slice(1, None)
        if edge.std:
            rate[0] = 1 / edge.tau
        edge_share = chain.to_sites(np.eye(1, sites))[0]
        offset = edge_share * edge.level + (1 - edge_share) * model.mean

    modes = Modes(
        chain,
        rate,
        mode_std,
        request.dt,
        offset=offset,
        average=request.average,
        euler=euler_modes if euler else None,
    )
    length = dx * crossing(lambda lag: chain.ratio**lag, LONGEST_LAG) if euler else model.lam
    return Plan(request, modes, sigma, correlation_length=length)
