"""The noise of García-Ojalvo, Sancho and Ramírez-Piscina."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.stencil import Stencil
from stnoise._fitting import data as _records
from stnoise._fitting import judge as _fit
from stnoise._fitting import likelihoods as _likelihood
from stnoise._grid import Grid, require_grid
from stnoise._models import continuum as _continuum
from stnoise._models.base import FieldModel, Plan

OPEN_ERROR = 1e-6  # of the variance: the most that padding may change any covariance


@dataclass(frozen=True, repr=False)
class GSR(FieldModel):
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

    _kind = "GSR"

    def correlation(self, x: ArrayLike, t: ArrayLike, dim: int = 1) -> Array:
        """Eq. (46) over the variance. It exists on the line only."""
        if _dimension(dim) > 1:
            raise ValueError(
                f"there is no correlation for dim={dim}: {_INFINITE} Use covariance at a lag "
                "other than zero, or stream.covariance for a grid."
            )
        return _continuum.line(*self._scaled(x, t), 1.0)

    def covariance(self, x: ArrayLike, t: ArrayLike, dim: int = 1) -> Array:
        """The stationary covariance in the endless continuum, at distance ``x`` and lag ``t``.

        For ``dim=1`` it is Eq. (46). In general it is σ²/(2τλ^d) times the integral of
        (4πu)^(−d/2) exp(−u − x²/(4λ²u)) from u = |t|/τ to infinity.
        """
        rho, s = self._scaled(x, t)
        if _dimension(dim) == 1:
            return _continuum.line(rho, s, self._std(self._std_per_sigma()) ** 2)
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
        return (
            self._sigma(1.0) ** 2 / (2 * self.tau * self.lam**dim) * _continuum.space(rho, s, dim)
        )

    def _scaled(self, x: ArrayLike, t: ArrayLike) -> tuple[Array, Array]:
        return np.abs(np.asarray(x, float)) / self.lam, np.abs(np.asarray(t, float)) / self.tau

    def _build(self, plan: Plan) -> tuple[Modes | Stencil, float]:
        grid, edge = require_grid(plan.grid), plan.boundary_value()
        euler = plan.method == "euler"
        if euler and (len(grid.shape) > 1 or grid.boundary == "open"):
            raise ValueError(
                "method='euler' needs a one-dimensional grid with boundary 'periodic', "
                "'dirichlet' or 'neumann'; use method='exact' on this one"
            )
        if edge is not None and not (euler and grid.boundary == "dirichlet"):
            raise ValueError("GSR takes an edge only with method='euler' on a 'dirichlet' line")
        a = [self.lam / dx for dx in grid._spacing]
        padded = _padded(grid.shape, a) if grid.boundary == "open" else grid.shape
        plan.check_memory(padded)
        waves = Waves(grid.shape, grid.boundary, padded)
        c = 1 + waves.eigenvalues(tuple(1 / ratio for ratio in a))
        unit = 1 / math.sqrt(2 * self.tau) / math.prod(map(math.sqrt, grid._spacing))
        sigma = self._sigma(unit * math.sqrt(_variance(grid, c, a)) if self.std else 1.0)
        offset: Array | float = self.mean
        if edge is not None and edge.level != self.mean:  # add the steady profile between walls
            push = a[0] ** 2 * (waves.weights((0,)) + waves.weights((len(c) - 1,)))
            offset = self.mean + (edge.level - self.mean) * waves.to_sites((push / c)[None])[0]
        std = sigma * unit / np.sqrt(c)
        c /= self.tau
        stepped = slice(None) if euler else None
        modes = Modes(waves, c, std, plan.dt, offset=offset, average=plan.average, euler=stepped)
        return Stencil(modes, self.tau, a[0], edge or Edge(0.0)) if euler else modes, sigma

    def _check_initial(self, plan: Plan, frame: Array) -> None:
        if plan.grid and plan.grid.boundary == "open":
            raise ValueError(
                "initial cannot be set for GSR on an open grid, because the medium outside the "
                "window needs a start too. Leave it out, or use another boundary."
            )

    @classmethod
    def fit(cls, data: ArrayLike, grid: Grid, *, dt: float) -> "_fit.Fit[GSR]":
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` by exact maximum likelihood.

        ``data`` holds frames ``dt`` apart, time first, without gaps, on a periodic, Dirichlet or
        Neumann grid. Its log-likelihood can be compared with that of `ProductOU.fit`.
        """
        if require_grid(grid).boundary == "open":
            raise ValueError(
                "GSR has no cheap exact likelihood on an open grid: the unseen medium outside "
                "the window feeds in, so the frames are not a Markov chain. It can be fitted "
                "with boundary 'periodic', 'dirichlet' or 'neumann', if the data really have it: "
                "a window passed off as one of these gives a wrong tau and lam, without a warning."
            )
        record = _records.field(data, grid, dt)
        waves = Waves(grid.shape, grid.boundary)
        spacing = tuple(dx / record.units["lam"] for dx in grid._spacing)
        k2 = waves.eigenvalues(spacing).ravel()

        def spectrum(lam: float) -> tuple[Array, Array]:
            c = 1 + lam**2 * k2
            return c, 1 / c

        def variance(lam: float) -> float:
            return _variance(grid, 1 + lam**2 * k2, [lam / dx for dx in spacing])

        return _fit.maximise(cls, record, _likelihood.Spectral(record, waves, spectrum, variance))


_INFINITE = (
    "in two and three dimensions the continuum's variance is infinite, because ever shorter "
    "waves keep adding to it, and a lattice's variance grows as dx shrinks."
)


def _dimension(dim: int) -> int:
    if dim not in (1, 2, 3):
        raise ValueError(f"dim must be 1, 2 or 3, not {dim!r}")
    return dim


def _variance(grid: Grid, c: Array, a: list[float]) -> float:
    """The mean of 1/c over the modes of this torus, or else over those of the endless lattice."""
    if grid.boundary == "periodic":
        return float(np.mean(1 / c))
    # 1/c is the integral of exp(-c u), whose mean over one axis's waves is a Bessel function.
    # In log u the integrand is smooth and dies out both ways, so the trapezoid rule is exact.
    u = np.exp(4 - 0.2 * np.arange(225 + 10 * math.log(max(1.0, *a))))
    return float(0.2 * np.sum(u * np.exp(-u) * math.prod(i0e(2 * x**2 * u) for x in a)))


def _padded(shape: tuple[int, ...], a: list[float]) -> tuple[int, ...]:
    """A torus so large that the images of the window lie beyond the reach of its correlation.

    At any lag in time, the correlation over n sites is at most exp(-κn), with sinh(κ/2) = 1/2a.
    The 2d nearest images get half of the allowed error; the others add far less than the rest.
    """
    reach = math.log(4 * len(shape) / OPEN_ERROR)
    return tuple(
        _smooth(n - 1 + math.ceil(reach / (2 * math.asinh(0.5 / ratio))))
        for n, ratio in zip(shape, a, strict=True)
    )


def _smooth(n: int) -> int:
    """The first size from n on with no prime factor above 5, for a fast FFT.

    SciPy's next_fast_len may change between versions, and saved streams depend on this size.
    """
    powers = range(min(n.bit_length(), 40))
    odd = (3**i * 5**j for i in powers for j in powers)
    return min(m << ((n - 1) // m).bit_length() for m in odd)
