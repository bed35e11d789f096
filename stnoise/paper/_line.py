"""GSR noise on the continuous line: the steps to Eq. (46), and its two limits.

Throughout, ``rho`` is the distance ρ = |x|/λ, and ``s`` is the time lag |t|/τ.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._models.amplitude import line_amplitude
from stnoise._models.continuum import line_parts
from stnoise._models.gsr import GSR
from stnoise._models.velocity import moves


def magnitudes(*lags: ArrayLike) -> list[Array]:
    """The absolute value of each lag, as an array. The covariance is even in space and in time."""
    return [np.abs(real_array("a lag", lag)) for lag in lags]


def require_rest(model: GSR) -> None:
    """Refuse a drifting model, for which the paper's formulas would be wrong."""
    if moves(getattr(model, "velocity", None)):
        raise ValueError(
            "the paper's formulas are for a field without a velocity. Leave the velocity out, or "
            "use model.covariance or stream.covariance."
        )


def spectrum(model: GSR, k: ArrayLike, t: ArrayLike = 0.0) -> Array:
    """Eq. (42) without its factor 2π δ(k + k′): σ²/(2τc) exp(−c|t|/τ), with c = 1 + λ²k²."""
    require_rest(model)
    k, t = magnitudes(k, t)
    sigma = line_amplitude(model).sigma
    rate = 1 + (model.lam * k) ** 2  # the paper's c: this wave relaxes in the time τ/c
    return sigma**2 / (2 * model.tau * rate) * np.exp(-rate * t / model.tau)


def correlation_slope(rho: ArrayLike, s: ArrayLike) -> Array:
    """The correlation's derivative by s, for s > 0, Eq. (44): −exp(−s − ρ²/4s) / √(πs)."""
    rho, s = magnitudes(rho, s)
    return -np.exp(-s - rho**2 / (4 * s)) / np.sqrt(np.pi * s)


def erf_form(rho: ArrayLike, s: ArrayLike, s0: float = np.inf) -> Array:
    """Eqs. (45) and (46) as printed: Σ± exp(±ρ) erf(√u ± ρ/2√u) / 2, from u = s to ``s0``.

    This form loses all its digits at large ρ or s, where it subtracts error functions that are
    almost equal. Use `GSR.correlation` for the values.
    """
    rho, s = magnitudes(rho, s)
    lower, upper = np.sqrt(s), np.sqrt(s0)  # √u at the two limits
    with np.errstate(all="ignore"):  # s = 0 divides by zero, and exp(ρ) may overflow
        plus = np.exp(rho) * (erf(upper + rho / (2 * upper)) - erf(lower + rho / (2 * lower)))
        minus = np.exp(-rho) * (erf(upper - rho / (2 * upper)) - erf(lower - rho / (2 * lower)))
    return (plus + minus) / 2


def log_correlation(rho: ArrayLike, s: ArrayLike) -> Array:
    """The logarithm of `GSR.correlation`, Eq. (46), finite where the value itself underflows."""
    exponent, factor = line_parts(*magnitudes(rho, s))
    return exponent + np.log(factor)


def white_in_space(model: GSR, t: ArrayLike) -> Array:
    """The weight σ²/(2τ) exp(−|t|/τ) of δ(x − x′) as λ → 0 at fixed σ, Eq. (47)."""
    return spectrum(model, k=0.0, t=t)  # as λ → 0, every wave behaves like the one with k = 0


def white_in_time(model: GSR, x: ArrayLike) -> Array:
    """The weight σ²/(4λ) (1 + ρ) exp(−ρ) of δ(t − t′) as τ → 0 at fixed σ, Eq. (48)."""
    [distance] = magnitudes(x)
    rho = distance / model.lam
    sigma = line_amplitude(model).sigma
    return sigma**2 / (4 * model.lam) * (1 + rho) * np.exp(-rho)
