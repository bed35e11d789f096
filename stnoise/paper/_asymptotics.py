"""The asymptotic forms (49)-(51) of the GSR correlation on the line.

Throughout, ``rho`` is the distance ρ = |x|/λ, and ``s`` is the time lag |t|/τ.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from stnoise._checks import Array
from stnoise.paper._line import magnitudes


def far_form(rho: ArrayLike, s: ArrayLike, *, printed: bool = False) -> Array:
    """Approximate the GSR correlation on the line at large ρ or s, by Eq. (49).

    With T = √(s/π) exp(−s − ρ²/4s) / (s − ρ²/4s), the result is T for ρ < 2s and T + exp(−ρ) for
    ρ > 2s. The approximation fails near the pole of T at ρ = 2s.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.
    printed
        If true, return T alone, as the paper prints it. That leaves out the term exp(−ρ).

    Returns
    -------
    numpy.ndarray
        The approximate correlation.
    """
    rho, s = magnitudes(rho, s)
    with np.errstate(divide="ignore", invalid="ignore"):  # a grid of lags may hit s = 0 or the pole
        spatial_exponent = rho**2 / (4 * s)
        tail = np.sqrt(s / np.pi) * np.exp(-s - spatial_exponent) / (s - spatial_exponent)
    if printed:
        return tail
    return tail + np.where(rho > 2 * s, np.exp(-rho), 0.0)


def short_time_form(rho: ArrayLike, s: ArrayLike) -> Array:
    """Approximate the GSR correlation on the line at small s, by Eq. (50).

    The result is exp(−ρ) plus the T of `far_form`. It needs ρ well above both 2s and 2√s.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.

    Returns
    -------
    numpy.ndarray
        The approximate correlation.
    """
    [distance] = magnitudes(rho)
    return np.exp(-distance) + far_form(rho, s, printed=True)  # the printed form is T alone


def near_form(rho: ArrayLike, s: ArrayLike) -> Array:
    """Approximate the GSR correlation on the line at small ρ, by Eq. (51).

    The result is (1 + ρ²/2) erfc √s − ρ² exp(−s) / 2√(πs). It needs ρ² ≪ 4s.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.

    Returns
    -------
    numpy.ndarray
        The approximate correlation.
    """
    rho, s = magnitudes(rho, s)
    with np.errstate(divide="ignore", invalid="ignore"):
        erfc_term = erfc(np.sqrt(s)) * (2 + rho**2)
        exp_term = rho**2 * np.exp(-s) / np.sqrt(np.pi * s)
        return (erfc_term - exp_term) / 2


def late_form(rho: ArrayLike, s: ArrayLike, *, printed: bool = False) -> Array:
    """Approximate the GSR correlation on the line at small ρ and large s.

    The result is (1 − ρ²/4s − 1/2s) exp(−s) / √(πs), which is `near_form` expanded for large s.

    Parameters
    ----------
    rho, s
        The distance ρ = |x|/λ and the time lag s = |t|/τ. Their signs are ignored.
    printed
        If true, return the formula that the paper prints after Eq. (51). It lacks the term 1/2s.

    Returns
    -------
    numpy.ndarray
        The approximate correlation.
    """
    rho, s = magnitudes(rho, s)
    bracket = 1 - rho**2 / (4 * s)
    if not printed:
        bracket = bracket - 1 / (2 * s)
    return bracket * np.exp(-s) / np.sqrt(np.pi * s)
