"""GSR noise on the continuous line: the steps to Eq. (46), and its two limits.

Throughout, ``rho`` is the distance ρ = |x|/λ, and ``s`` is the time lag |t|/τ.
"""

from __future__ import annotations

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
    """The covariance of one Fourier mode of GSR noise on the line, Eq. (42).

    It is σ²/(2τc) exp(−c|t|/τ), with c = 1 + λ²k². The paper's factor 2π δ(k + k′) is left out,
    so at t = 0 this is the field's power spectrum in space.

    Parameters
    ----------
    model
        A `GSR` model without a velocity. If it was given a ``std``, σ follows from the variance
        σ²/(4τλ) on the continuous line.
    k
        The angular wavenumber, in radians per unit of length.
    t
        The time lag.

    Returns
    -------
    numpy.ndarray
        The spectral density. Its integral over all k is 2π times the covariance at x = 0.
    """
    require_rest(model)
    k, t = magnitudes(k, t)
    sigma = line_amplitude(model).sigma
    rate = 1 + (model.lam * k) ** 2  # the paper's c: this wave relaxes in the time τ/c
    return sigma**2 / (2 * model.tau * rate) * np.exp(-rate * t / model.tau)


def correlation_slope(rho: ArrayLike, s: ArrayLike) -> Array:
    """The derivative by s of the GSR correlation on the line, Eq. (44).

    It is −exp(−s − ρ²/4s) / √(πs), for s > 0.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.

    Returns
    -------
    numpy.ndarray
        The slope by s. Divide it by τ for that by |t|.
    """
    rho, s = magnitudes(rho, s)
    return -np.exp(-s - rho**2 / (4 * s)) / np.sqrt(np.pi * s)


def erf_form(rho: ArrayLike, s: ArrayLike, s0: float = np.inf) -> Array:
    """Evaluate the GSR correlation on the line as Eqs. (45) and (46) print it.

    The result is Σ± exp(±ρ) erf(√u ± ρ/2√u) / 2, taken between the limits u = s and u = ``s0``.
    This form loses all its digits at large ρ or s, where it subtracts error functions that are
    almost equal. Use `GSR.correlation` for the values.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.
    s0
        The upper limit, a time lag divided by τ. The default, infinity, gives Eq. (46).

    Returns
    -------
    numpy.ndarray
        The correlation at s minus that at ``s0``. It is NaN at ρ = s = 0.
    """
    rho, s = magnitudes(rho, s)
    lower, upper = np.sqrt(s), np.sqrt(s0)  # √u at the two limits
    with np.errstate(all="ignore"):  # s = 0 divides by zero, and exp(ρ) may overflow
        plus = np.exp(rho) * (erf(upper + rho / (2 * upper)) - erf(lower + rho / (2 * lower)))
        minus = np.exp(-rho) * (erf(upper - rho / (2 * upper)) - erf(lower - rho / (2 * lower)))
    return (plus + minus) / 2


def log_correlation(rho: ArrayLike, s: ArrayLike) -> Array:
    """The natural logarithm of `GSR.correlation`, Eq. (46).

    It stays finite at lags so large that the correlation itself underflows to zero.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.

    Returns
    -------
    numpy.ndarray
        The logarithm.
    """
    exponent, factor = line_parts(*magnitudes(rho, s))
    return exponent + np.log(factor)


def white_in_space(model: GSR, t: ArrayLike) -> Array:
    """The strength of GSR noise in the limit λ → 0 at fixed σ, Eq. (47).

    In this limit the covariance is δ(x − x′) times the weight σ²/(2τ) exp(−|t|/τ).

    Parameters
    ----------
    model
        A `GSR` model without a velocity. If it was given a ``std``, σ follows from the variance
        σ²/(4τλ) on the continuous line.
    t
        The time lag.

    Returns
    -------
    numpy.ndarray
        The weight.
    """
    return spectrum(model, k=0.0, t=t)  # as λ → 0, every wave behaves like the one with k = 0


def white_in_time(model: GSR, x: ArrayLike) -> Array:
    """The strength of GSR noise in the limit τ → 0 at fixed σ, Eq. (48).

    In this limit the covariance is δ(t − t′) times the weight σ²/(4λ) (1 + ρ) exp(−ρ), where
    ρ = |x|/λ.

    Parameters
    ----------
    model
        A `GSR` model without a velocity. If it was given a ``std``, σ follows from the variance
        σ²/(4τλ) on the continuous line.
    x
        The distance.

    Returns
    -------
    numpy.ndarray
        The weight.
    """
    [distance] = magnitudes(x)
    rho = distance / model.lam
    sigma = line_amplitude(model).sigma
    return sigma**2 / (4 * model.lam) * (1 + rho) * np.exp(-rho)
