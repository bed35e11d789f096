"""The asymptotic forms (49)-(51) of the GSR correlation on the line."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from stnoise._checks import Array
from stnoise.paper._line import magnitudes


def far_form(rho: ArrayLike, s: ArrayLike, *, printed: bool = False) -> Array:
    """Eq. (49), for large ρ or s: T = √(s/π) exp(−s − ρ²/4s) / (s − ρ²/4s).

    It fails near its pole at ρ = 2s. Beyond that exp(−ρ) is added, which the print leaves out.
    """
    rho, s = magnitudes(rho, s)
    with np.errstate(divide="ignore", invalid="ignore"):
        q2 = rho**2 / (4 * s)
        tail = np.sqrt(s / np.pi) * np.exp(-s - q2) / (s - q2)
    return tail if printed else tail + np.where(rho > 2 * s, np.exp(-rho), 0.0)


def short_time_form(rho: ArrayLike, s: ArrayLike) -> Array:
    """Eq. (50): exp(−ρ) plus the T of `far_form`. It needs ρ well above both 2s and 2√s."""
    return np.exp(-magnitudes(rho)[0]) + far_form(rho, s, printed=True)


def near_form(rho: ArrayLike, s: ArrayLike) -> Array:
    """Eq. (51): (1 + ρ²/2) erfc √s − ρ² exp(−s) / 2√(πs). It needs ρ² ≪ 4s."""
    rho, s = magnitudes(rho, s)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (erfc(np.sqrt(s)) * (2 + rho**2) - rho**2 * np.exp(-s) / np.sqrt(np.pi * s)) / 2


def late_form(rho: ArrayLike, s: ArrayLike, *, printed: bool = False) -> Array:
    """For large s: (1 − ρ²/4s − 1/2s) exp(−s) / √(πs). The print, after (51), lacks the 1/2s."""
    rho, s = magnitudes(rho, s)
    bracket = 1 - rho**2 / (4 * s) - (0 if printed else 1 / (2 * s))
    return bracket * np.exp(-s) / np.sqrt(np.pi * s)
