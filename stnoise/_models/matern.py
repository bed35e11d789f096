"""A field whose time, length and smoothness mean the same on every grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import stnoise
from stnoise._arrays import real_array
from stnoise._checks import Array, one_or_many, positive
from stnoise._engine.bases import Spectrum, Waves
from stnoise._grid import Grid, boundaries
from stnoise._models import mixture
from stnoise._models.amplitude import amplitude
from stnoise._models.docstrings import with_docstring, with_shared_text
from stnoise._models.field import Field
from stnoise._models.field_model import FieldModel
from stnoise._models.velocity import checked_velocity, comoving

ROUGHEST = 0.01  # the least nu; the number of Gaussians that make up M grows as 1/nu


@dataclass(frozen=True, repr=False)
class Matern(FieldModel, kind="Matern"):
    """The Gaussian field with the covariance std² M(r/λ) exp(−|t|/τ), in one to three dimensions.

    M(ρ) = 2^(1−ν) z^ν K_ν(z) / Γ(ν) with z = √(2ν) ρ is Matérn's function, as in scikit-learn. It
    is exp(−ρ) at ν = 1/2 and exp(−ρ²/2) at ν = ∞. The covariance holds at the sites for any ``dx``.
    On a torus the images are summed; walls add or subtract mirror images.

    Parameters
    ----------
    tau
        The correlation time τ.
    lam
        The length λ, or one for each axis.
    nu
        The smoothness ν, from 0.01 to ``inf``. The field has a gradient if ν > 1.
    std
        The standard deviation at each site. Walls change it near them.
    mean
        A constant added to the field.
    velocity
        The velocity v at which the pattern drifts: a number on a line, or else one for each axis.
        The covariance becomes C(r − vt, t). It must be 0 along any axis with walls.

    Examples
    --------
    >>> window = sn.Grid((8, 8), boundary="open")
    >>> noise = sn.Matern(tau=1, lam=5, std=1).stream(window, dt=1, rng=0)
    >>> noise.covariance(sites=([5, 3], [0, 4])).round(4)  # one lam away, in two directions
    array([0.3679, 0.3679])
    """

    _amplitudes = ("std",)
    _structure = "separable"

    lam: Any
    nu: float = 0.5
    velocity: Any = field(default=None, kw_only=True)
    sigma: None = field(default=None, init=False, kw_only=True)
    epsilon: None = field(default=None, init=False, kw_only=True)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "nu":
            return _smoothness(value)
        if name == "lam":
            lengths = one_or_many(value)
            if len(lengths) != 1:
                return tuple(positive(name, length) for length in lengths)
            value = lengths[0]
        return super()._checked(name, value)

    def correlation(self, x: Any, t: "ArrayLike") -> "Array":
        """The stationary correlation M(r/λ) exp(−|t|/τ) in the endless medium.

        With a ``velocity``, the lag in space less vt takes the place of that lag.

        Parameters
        ----------
        x
            The distance r, in the same unit as ``lam``. Give several distances as a list or an
            array, because a tuple means the lag along each axis. The tuple is needed where the
            direction matters: if ``lam`` or ``velocity`` has several entries.
        t
            The lag in time, as a number or an array.

        Returns
        -------
        float or ndarray
            The correlation, in the shape of the lags.
        """
        lags = comoving(x if isinstance(x, tuple) else (x,), t, self.velocity)
        axes = zip(lags, _lengths(self, len(lags)), strict=True)
        rho_squared = sum((lag / lam) ** 2 for lag, lam in axes)
        in_time = np.exp(-np.abs(real_array("t", t)) / self.tau)
        return mixture.correlation(rho_squared, self.nu) * in_time

    def covariance(self, x: Any, t: "ArrayLike") -> "Array":
        """The stationary covariance in the endless medium: std² times `correlation`.

        Parameters
        ----------
        x
            The distance r, in the same unit as ``lam``. Give several distances as a list or an
            array, because a tuple means the lag along each axis. The tuple is needed where the
            direction matters: if ``lam`` or ``velocity`` has several entries.
        t
            The lag in time, as a number or an array.

        Returns
        -------
        float or ndarray
            The covariance, in the shape of the lags.
        """
        return amplitude(self, math.nan).std ** 2 * self.correlation(x, t)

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
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary. On an
            open grid the start is always stationary, so leave this out there.
        {average}
        {members}
        {normals}

        {returns_stream}

        Examples
        --------
        >>> window = sn.Grid((32, 24), boundary="open")
        >>> clouds = sn.Matern(tau=6, lam=4, nu=1.5, std=1, velocity=(1, 0))
        >>> clouds.stream(window, dt=1, rng=0).take(10).shape  # axes: time, x, y
        (10, 32, 24)
        """,
    )

    def _spectrum(self, waves: Waves) -> Spectrum:
        lam_in_sites = np.divide(_lengths(self, len(waves.shape)), waves.grid.spacing)
        variance = mixture.lattice_spectrum(waves.phases(), lam_in_sites, self.nu)
        # A site's own images on the rings have added to its variance.
        if waves.grid.boundary == "periodic":
            variance /= np.mean(variance)
        elif rings := [axis for axis, word in enumerate(waves.boundaries) if word == "periodic"]:
            phases = [waves.phases()[axis] for axis in rings]
            variance /= np.mean(mixture.lattice_spectrum(phases, lam_in_sites[rings], self.nu))
        return Spectrum(1 / self.tau, variance)

    def _reach(self, grid: Grid, level: float) -> list[int]:
        # In a strip, the images across it add up. At worst they sum M along that axis, which gives
        # the function of ν + 1/2, stretched by the root of the two values' ratio.
        is_open = [word == "open" for word in boundaries(grid)]
        added = is_open.count(False) / 2 if any(is_open) else 0
        rho = mixture.reach(self.nu + added, level) * math.sqrt(1 + added / self.nu)
        axes = zip(_lengths(self, len(grid.shape)), grid.spacing, strict=True)
        return [math.ceil(rho * lam / dx) for lam, dx in axes]

    def _open_correlations(self, grid: Grid, times: Array) -> Array:
        axes = zip(np.indices(grid.shape, sparse=True), grid.spacing, strict=True)
        in_space = self.correlation(tuple(lags * dx for lags, dx in axes), 0)
        return np.multiply.outer(np.exp(-times / self.tau), in_space)

    def _correlations_at(self, grid: Grid, times: Array, lags: Sequence[Array]) -> Array:
        """The continuum's formula, since measured data are samples of a continuum."""
        lam_in_sites = np.divide(_lengths(self, len(grid.shape)), grid.spacing)
        axes = zip(lags, self._sites_per_time(grid), lam_in_sites, strict=True)
        rho = [(sites - speed * times[:, None]) / lam for sites, speed, lam in axes]
        sides = grid.shape / lam_in_sites if grid.boundary == "periodic" else None
        in_space = mixture.in_windows(rho, self.nu, sides)
        return in_space * np.exp(-times.reshape(-1, *[1] * len(lags)) * (1 / self.tau))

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
        nu: float | str = 0.5,
        velocity: Any = None,
        anisotropic: bool = False,
        method: str = "auto",
    ) -> "stnoise.Fit[Self]":
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` from frames of a field.

        On request it also estimates the smoothness, the drift and a length for each axis. With any
        of these three, or a known velocity other than 0, the default is the pairwise likelihood.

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
        nu
            The known smoothness ν, or ``"fit"`` to estimate it between 0.1 and 30.
        velocity
            The known drift, in length per time, or ``"fit"`` to estimate it. A known drift is a
            number on a line, or else one for each axis. The pattern may move by up to three
            quarters of an open grid in each frame, or half of a periodic one. It is positive
            towards higher indices. By default the field is at rest.
        anisotropic
            If True, estimate a ``lam`` for each axis.
        {likelihood}

        {returns_fit}

        Examples
        --------
        >>> ring = sn.Grid(64, boundary="periodic")
        >>> truth = sn.Matern(tau=5, lam=3, nu=1.5, std=1, velocity=2)
        >>> frames = truth.stream(ring, dt=1, rng=0).take(500)
        >>> fit = sn.Matern.fit(frames, ring, dt=1, nu=1.5, velocity="fit")
        >>> round(fit.model.lam), round(fit.model.velocity)
        (3, 2)
        """
        from stnoise._fitting import entry

        if not isinstance(velocity, str):
            velocity = checked_velocity(velocity)
        return entry.fit_matern(cls, data, grid, dt, error, unit, method, nu, velocity, anisotropic)


def _smoothness(nu: Any) -> float:
    if isinstance(nu, float | np.floating) and nu == math.inf:
        return math.inf
    if positive("nu", nu) < ROUGHEST:
        raise ValueError(
            f"nu must be at least {ROUGHEST}, not {nu!r}; that is nearly white already"
        )
    return float(nu)


def _lengths(model: Matern, axes: int) -> tuple[float, ...]:
    """λ for each of so many axes."""
    if not isinstance(model.lam, tuple):
        return (model.lam,) * axes
    if len(model.lam) != axes:
        raise ValueError(f"lam has {len(model.lam)} lengths, so the grid or lag needs as many axes")
    return model.lam
