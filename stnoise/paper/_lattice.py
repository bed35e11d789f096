"""GSR noise on a ring, in the paper's complex Fourier modes, Eqs. (56)-(63).

The ring has N sites j at the spacing Δx, and N modes μ. Mode μ relaxes at the rate c_μ/τ.

The generators use real modes and share no code with these formulas, so each checks the other.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import number_array, real_array
from stnoise._checks import Array, positive, stable_step
from stnoise._grid import Grid, require_grid
from stnoise._models.amplitude import amplitude
from stnoise._models.gsr import GSR
from stnoise.paper._line import require_rest

_STEP_TOLERANCE = 1e-9  # the rounding error that is allowed in a whole number of steps


def _ring(grid: Grid) -> tuple[int, float]:
    """The number of sites N and the spacing Δx of a grid, which must be a periodic line."""
    if len(require_grid(grid).shape) > 1 or grid.boundary != "periodic":
        raise ValueError(
            f"grid must be a periodic line for this formula, not {grid}; "
            "stream.covariance serves every grid"
        )
    return grid.shape[0], grid.spacing[0]


def dft(phi: ArrayLike, dx: float = 1.0) -> Array:
    """The paper's discrete Fourier transform, Eq. (56): φ_μ = Δx Σⱼ exp(2πiμj/N) φⱼ.

    NumPy's ``fft`` has the other sign in the exponent, and no factor Δx.

    Parameters
    ----------
    phi
        Real or complex values, with the N sites j of a ring on the last axis.
    dx
        The spacing Δx of the sites.

    Returns
    -------
    numpy.ndarray
        The complex amplitudes, with the modes μ = 0, ..., N − 1 on the last axis.
    """
    # ifft has the paper's sign, and norm="forward" moves the factor 1/N from it to fft.
    return positive("dx", dx) * np.fft.ifft(number_array("phi", phi), norm="forward")


def inverse_dft(modes: ArrayLike, dx: float = 1.0) -> Array:
    """The inverse of `dft`, Eq. (57): φⱼ = Σ_μ exp(−2πiμj/N) φ_μ / NΔx.

    Parameters
    ----------
    modes
        The amplitudes φ_μ, with the modes μ = 0, ..., N − 1 on the last axis.
    dx
        The spacing Δx of the sites.

    Returns
    -------
    numpy.ndarray
        The values at the sites, which are complex even for a real field.
    """
    return np.fft.fft(number_array("modes", modes), norm="forward") / positive("dx", dx)


def mode_rates(model: GSR, grid: Grid) -> Array:
    """The relaxation rates of a ring's modes, Eq. (59): c_μ = 1 + (2λ/Δx)² sin²(πμ/N).

    Parameters
    ----------
    model
        A `GSR` model without a velocity.
    grid
        The ring: a periodic `Grid` with one axis, which has N sites at the spacing Δx.

    Returns
    -------
    numpy.ndarray
        The c_μ for μ = 0, ..., N − 1. Mode μ relaxes in the time τ/c_μ.
    """
    require_rest(model)
    n_sites, dx = _ring(grid)
    mu = np.arange(n_sites)
    return 1 + (2 * model.lam / dx * np.sin(np.pi * mu / n_sites)) ** 2


def mode_variances(model: GSR, grid: Grid, *, printed: bool = False) -> Array:
    """The stationary variances of a ring's modes, by Eq. (61): ⟨|φ_μ|²⟩ = σ²NΔx/(2τc_μ).

    Here φ_μ is the `dft` of the field about its mean, and c_μ is from `mode_rates`. A model's
    ``std`` counts as that of the sites of this ring.

    Parameters
    ----------
    model
        A `GSR` model without a velocity.
    grid
        The ring: a periodic `Grid` with one axis, which has N sites at the spacing Δx.
    printed
        If true, return the variances in the text before Eq. (63), which are 2NΔx times as large.

    Returns
    -------
    numpy.ndarray
        The variances for μ = 0, ..., N − 1.
    """
    n_sites, dx = _ring(grid)
    rates = mode_rates(model, grid)
    # A model's std is that of the sites of this ring, so σ follows from Eq. (62) at zero lag.
    std_per_sigma = np.sqrt(np.mean(1 / rates) / (2 * model.tau * dx))
    sigma = amplitude(model, std_per_sigma).sigma
    variances = sigma**2 * n_sites * dx / (2 * model.tau * rates)
    if printed:
        return variances * (2 * n_sites * dx)
    return variances


def lattice_covariance(
    model: GSR, grid: Grid, sites: ArrayLike, t: ArrayLike, *, euler_dt: float | None = None
) -> Array:
    """The stationary covariance of GSR noise on a ring, Eq. (62).

    At a lag of j sites and a time t it is σ²/(2τNΔx) Σ_μ exp(−c_μ|t|/τ) cos(2πμj/N)/c_μ, with the
    c_μ of `mode_rates`.

    Parameters
    ----------
    model
        A `GSR` model without a velocity.
    grid
        The ring: a periodic `Grid` with one axis, which has N sites at the spacing Δx.
    sites
        The lag j in space, counted in sites and not as a length.
    t
        The time lag.
    euler_dt
        If given, return the covariance that Euler's method produces at this time step Δt. For n
        steps and h = Δt/τ, exp(−c|t|/τ) is then replaced by (1 − hc)ⁿ/(1 − hc/2). The step must be
        below the `stability_limit`, and each ``t`` must be a whole number of steps.

    Returns
    -------
    numpy.ndarray
        The covariance.
    """
    n_sites, dx = _ring(grid)
    rates = mode_rates(model, grid)
    # The new last axis runs over the modes, and is summed at the end.
    site_lag = real_array("sites", sites)[..., None]
    time_lag = np.abs(real_array("t", t))[..., None]
    if euler_dt is None:
        time_factor = np.exp(-rates * time_lag / model.tau)
    else:
        stable_step("euler_dt", positive("euler_dt", euler_dt), stability_limit(model, grid))
        steps = _whole_steps(time_lag, euler_dt)
        decay_per_step = rates * euler_dt / model.tau  # hc
        # The divisor is there because Euler's method also inflates each mode's variance.
        time_factor = (1 - decay_per_step) ** steps / (1 - decay_per_step / 2)
    space_factor = np.cos(2 * np.pi * np.arange(n_sites) * site_lag / n_sites)
    terms = mode_variances(model, grid) * time_factor * space_factor
    return np.sum(terms, axis=-1) / (n_sites * dx) ** 2


def _whole_steps(time_lag: Array, euler_dt: float) -> Array:
    """The number of steps in each lag. Euler's method has no values between its steps."""
    exact = time_lag / euler_dt
    steps = np.rint(exact)
    if not np.allclose(steps, exact, rtol=_STEP_TOLERANCE, atol=_STEP_TOLERANCE):
        raise ValueError("t must be a whole number of steps euler_dt")
    return steps


def stability_limit(model: GSR, grid: Grid, *, printed: bool = False) -> float:
    """The time step at which Euler's method turns unstable on a ring.

    It is 2τ/max c_μ, with the c_μ of `mode_rates`.

    Parameters
    ----------
    model
        A `GSR` model without a velocity.
    grid
        The ring: a periodic `Grid` with one axis, which has N sites at the spacing Δx.
    printed
        If true, return the paper's bound τΔx²/4λ². That is too large to be safe if λ < Δx/2.

    Returns
    -------
    float
        The limit. A stable step lies below it.

    Examples
    --------
    >>> model, ring = sn.GSR(tau=1, lam=0.25, sigma=1), sn.Grid(64, boundary="periodic")
    >>> sn.paper.stability_limit(model, ring), sn.paper.stability_limit(model, ring, printed=True)
    (1.6, 4.0)
    """
    if printed:
        _, dx = _ring(grid)
        return model.tau * dx**2 / (4 * model.lam**2)
    return 2 * model.tau / float(mode_rates(model, grid).max())


def correlation_theorem(g: ArrayLike, dx: float = 1.0, *, printed: bool = False) -> Array:
    """The `dft` of the circular autocovariance of g, by the correlation theorem (63).

    It is |F[g]|²/L, where F is the `dft` and L = NΔx is the ring's length. The autocovariance at a
    lag of j sites is the average of gᵢ gᵢ₊ⱼ over the ring, and no mean is subtracted from g.

    Parameters
    ----------
    g
        The values, with the N sites of a ring on the last axis.
    dx
        The spacing Δx of the sites.
    printed
        If true, return F[g] F[−g], as Eq. (63) is printed. That has the minus sign outside g's
        argument, and no factor 1/L.

    Returns
    -------
    numpy.ndarray
        The transform, with the modes on the last axis. The printed form is complex.
    """
    modes = dft(g, dx)
    if printed:
        return -(modes**2)  # F is linear, so F[−g] = −F[g]
    length = modes.shape[-1] * dx
    return np.abs(modes) ** 2 / length
