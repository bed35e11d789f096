"""GSR noise on a ring, in the paper's complex Fourier modes, Eqs. (56)-(63).

The generators use real modes and share no code with these formulas, so each checks the other.
"""

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import number_array, real_array
from stnoise._checks import Array, positive, stable_step
from stnoise._grid import Grid, require_grid
from stnoise._models.amplitude import amplitude
from stnoise._models.gsr import GSR


def _ring(grid: Grid) -> tuple[int, float]:
    if len(require_grid(grid).shape) > 1 or grid.boundary != "periodic":
        raise ValueError(
            f"grid must be a periodic line for this formula, not {grid}; "
            "stream.covariance serves every grid"
        )
    return grid.shape[0], grid.spacing[0]


def dft(phi: ArrayLike, dx: float = 1.0) -> Array:
    """Eq. (56) along the last axis: Δx Σⱼ exp(2πiμj/N) φⱼ. NumPy's ``fft`` has the other sign."""
    return positive("dx", dx) * np.fft.ifft(number_array("phi", phi), norm="forward")


def inverse_dft(modes: ArrayLike, dx: float = 1.0) -> Array:
    """Eq. (57) along the last axis: Σ_μ exp(−2πiμj/N) φ_μ / NΔx."""
    return np.fft.fft(number_array("modes", modes), norm="forward") / positive("dx", dx)


def mode_rates(model: GSR, grid: Grid) -> Array:
    """Eq. (59): c_μ = 1 + (2λ/Δx)² sin²(πμ/N). Mode μ relaxes in the time τ/c_μ."""
    n, dx = _ring(grid)
    return 1 + (2 * model.lam / dx * np.sin(np.pi * np.arange(n) / n)) ** 2


def mode_variances(model: GSR, grid: Grid, *, printed: bool = False) -> Array:
    """⟨|φ_μ|²⟩ = σ²NΔx/(2τc_μ), by Eq. (61). The text before Eq. (63) has 2NΔx times that."""
    (n, dx), c = _ring(grid), mode_rates(model, grid)
    sigma = amplitude(model, np.sqrt(np.mean(1 / c) / (2 * model.tau * dx))).sigma
    return sigma**2 * n * dx / (2 * model.tau * c) * (2 * n * dx if printed else 1)


def lattice_covariance(
    model: GSR, grid: Grid, sites: ArrayLike, t: ArrayLike, *, euler_dt: float | None = None
) -> Array:
    """Eq. (62): σ²/(2τNΔx) Σ_μ exp(−c_μ|t|/τ) cos(2πμj/N)/c_μ, at a lag of j = ``sites``.

    With ``euler_dt`` it is the law of Euler's method at that step. For n steps and h = Δt/τ,
    exp(−c|t|/τ) then gives way to (1 − hc)ⁿ/(1 − hc/2).
    """
    (n, dx), c = _ring(grid), mode_rates(model, grid)
    lag, time = real_array("sites", sites)[..., None], np.abs(real_array("t", t))[..., None]
    if euler_dt is None:
        memory = np.exp(-c * time / model.tau)
    else:
        stable_step("euler_dt", positive("euler_dt", euler_dt), stability_limit(model, grid))
        steps, hc = np.rint(time / euler_dt), c * euler_dt / model.tau
        if not np.allclose(steps, time / euler_dt, rtol=1e-9, atol=1e-9):
            raise ValueError("t must be a whole number of steps euler_dt")
        memory = (1 - hc) ** steps / (1 - hc / 2)
    waves = np.cos(2 * np.pi * np.arange(n) * lag / n)
    return np.sum(mode_variances(model, grid) * memory * waves, axis=-1) / (n * dx) ** 2


def stability_limit(model: GSR, grid: Grid, *, printed: bool = False) -> float:
    """The step 2τ/max c_μ at which Euler's method turns unstable. The print has τΔx²/4λ²."""
    if printed:
        return model.tau * _ring(grid)[1] ** 2 / (4 * model.lam**2)
    return 2 * model.tau / float(mode_rates(model, grid).max())


def correlation_theorem(g: ArrayLike, dx: float = 1.0, *, printed: bool = False) -> Array:
    """The `dft` F of g's circular autocovariance: |F g|²/L, with L the ring's length.

    Eq. (63) is printed as F[g] F[−g], with the minus sign outside g's argument and no 1/L.
    """
    modes = dft(g, dx)
    return -(modes**2) if printed else np.abs(modes) ** 2 / (modes.shape[-1] * dx)
