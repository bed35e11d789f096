"""A field whose time, length and smoothness mean the same on every grid."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, one_or_many, positive
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Waves
from stnoise._fitting.result import Fit
from stnoise._grid import Grid
from stnoise._models.field import OPEN_ERROR, Spectrum
from stnoise._models.fitted import FieldModel


@dataclass(frozen=True, repr=False)
class Matern(FieldModel, kind="Matern"):
    """The Gaussian field with the covariance std² M(r/λ) exp(−|t|/τ), in one to three dimensions.

    M(ρ) = 2^(1−ν) z^ν K_ν(z) / Γ(ν) with z = √(2ν) ρ is Matérn's function, as in scikit-learn. It
    is exp(−ρ) at ν = 1/2 and exp(−ρ²/2) at ν = ∞. The covariance holds at the sites for any ``dx``.
    On a torus the images are summed; walls add or subtract mirror images. It is not in the paper.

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

    Examples
    --------
    >>> window = Grid((8, 8), boundary="open")
    >>> round(float(Matern(1, 5, std=1).stream(window, dt=1).covariance((3, 4))), 5)
    0.36788
    """

    lam: Any
    nu: float = 0.5
    sigma: None = field(default=None, init=False, kw_only=True)
    epsilon: None = field(default=None, init=False, kw_only=True)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "lam" and len(lengths := one_or_many(value)) != 1:
            return tuple(positive(name, length) for length in lengths)
        if name == "nu" and isinstance(value, float | np.floating) and value == math.inf:
            return math.inf
        if name == "nu" and positive(name, value) < 0.01:
            raise ValueError(
                f"nu must be at least 0.01, not {value!r}; that is nearly white already"
            )
        return super()._checked(name, one_or_many(value)[0] if name == "lam" else value)

    def correlation(self, x: Any, t: ArrayLike) -> Array:
        """M(r/λ) exp(−|t|/τ). ``x`` is the distance r, or a tuple with the lag along each axis.

        So give several distances as a list or an array.
        """
        lags = x if isinstance(x, tuple) else (x,)
        pairs = zip(lags, self._lengths(len(lags)), strict=True)
        square = sum((real_array("x", lag) / lam) ** 2 for lag, lam in pairs)
        return _matern(square, self.nu) * np.exp(-np.abs(real_array("t", t)) / self.tau)

    def covariance(self, x: Any, t: ArrayLike) -> Array:
        """std² times `correlation`."""
        return self._std(1.0) ** 2 * self.correlation(x, t)

    def _lengths(self, axes: int) -> tuple[float, ...]:
        if isinstance(self.lam, tuple) and len(self.lam) != axes:
            raise ValueError(
                f"lam has {len(self.lam)} lengths, so the grid or lag needs as many axes"
            )
        return self.lam if isinstance(self.lam, tuple) else (self.lam,) * axes

    def _spectrum(self, waves: Waves, spacing: tuple[float, ...]) -> Spectrum:
        """A Gaussian factorises over the axes, and its spectrum on a lattice is never negative."""
        weights, widths = _mixture(self.nu)
        ratios = np.divide(self._lengths(len(spacing)), spacing)
        white = widths * ratios.max() < 0.1  # these all look alike on the lattice
        weights, widths = (
            np.append(weights[white].sum(), weights[~white]),
            np.append(0, widths[~white]),
        )
        phases = waves.phases()
        longest = int(np.argmax(waves.mode_shape))
        terms = weights[:, None]
        for axis in (axis for axis in range(len(spacing)) if axis != longest):
            factor = _gaussians(widths * ratios[axis], phases[axis])
            terms = (terms[:, :, None] * factor[:, None]).reshape(len(weights), -1)
        pieces = np.array_split(phases[longest], 1 + len(phases[longest]) * 8 // BLOCK)
        power = np.vstack([_gaussians(widths * ratios[longest], p).T @ terms for p in pieces])
        others = np.delete(waves.mode_shape, longest)
        return Spectrum(1.0, np.moveaxis(power.reshape(-1, *others), 0, longest))

    def _reach(self, grid: Grid) -> list[int]:
        axes = len(grid.shape)
        rho = _reach(
            self.nu, OPEN_ERROR / (4 * axes)
        )  # the 2d nearest images get half of the error
        return [
            math.ceil(rho * lam / dx)
            for lam, dx in zip(self._lengths(axes), grid.spacing, strict=True)
        ]

    def _unit(self, grid: Grid) -> float:
        return 1.0

    def _std_per_sigma(self, grid: Grid, spectrum: Spectrum) -> float:
        return super()._std_per_sigma(grid, spectrum) if grid.boundary == "periodic" else 1.0

    def _in_space(self, grid: Grid) -> Array:
        lags = zip(np.indices(grid.shape, sparse=True), grid.spacing, strict=True)
        return self.correlation(tuple(lag * dx for lag, dx in lags), 0)

    @classmethod
    def fit(
        cls, data: ArrayLike, grid: Grid, *, dt: float, error: Any = 0, nu: float = 0.5
    ) -> Fit[Self]:
        """As `GSR.fit`, with one ``lam`` for all axes, at a given ``nu``."""
        fit = cls._fit(functools.partial(cls, nu=nu), data, grid, dt, error)
        if fit.method == "exact" and (grid.boundary == "open" or fit.error):
            power = np.asarray(
                fit.model._spectrum(Waves(grid.shape, "periodic"), grid.spacing).power
            )
            if power.min() / power.mean() + (fit.error / fit.model._std(1.0)) ** 2 < 1e-8:
                raise ValueError(
                    f"at nu={nu:g} the field is too smooth for its grid: the shortest waves hold "
                    "little but rounding, which would decide the fit. Keep every second or third "
                    "site, use a smaller nu, or give the data's measurement error."
                )
        return fit


@functools.lru_cache
def _mixture(nu: float) -> tuple[Array, Array]:
    """M as a sum of Gaussians exp(-ρ²/2w²), whose w² has the gamma law of shape ν and mean 1.

    In log w² the trapezoid rule is exact to about 1e-13. Seeds depend on these nodes.
    """
    if nu > 1e12:
        return np.ones(1), np.ones(1)
    step = min(0.3, 0.5 / math.sqrt(nu))
    y = step * np.arange(-math.ceil((40 / nu + 10 / math.sqrt(nu)) / step), 40)
    weights = np.exp(nu * (y - np.expm1(y)))
    kept = weights > 1e-20
    return weights[kept] / weights.sum(), np.exp(np.maximum(y[kept], -600) / 2)


def _matern(square: Any, nu: float) -> Any:
    with np.errstate(over="ignore"):
        return sum(a * np.exp(-square / (2 * w * w)) for a, w in zip(*_mixture(nu), strict=True))


@functools.lru_cache
def _reach(nu: float, level: float) -> float:
    """The ρ at which M has fallen to this level, rounded up to a tenth."""
    rho = np.arange(1, 2000) / 10
    return float(rho[np.argmax(_matern(rho**2, nu) < level)])


def _gaussians(widths: Array, phases: Array) -> Array:
    """Σₙ exp(-n²/2w²) cos nθ for each width w in sites. For a wide one, sum its aliases instead."""
    narrow, n = widths < 0.6, np.arange(1, 6)
    result = np.zeros((len(widths), len(phases)))
    with np.errstate(divide="ignore", over="ignore"):
        result[narrow] = 1 + 2 * np.exp(-((n / widths[narrow, None]) ** 2) / 2) @ np.cos(
            n[:, None] * phases
        )
        for alias in range(-2, 3):
            rows = ~narrow & (widths * (2 * abs(alias) - 1) * np.pi < 38)  # the others underflow
            w = widths[rows, None]
            result[rows] += (
                math.sqrt(2 * np.pi) * w * np.exp(-((w * (phases + 2 * np.pi * alias)) ** 2) / 2)
            )
    return result
