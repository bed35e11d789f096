"""The GSR covariance in an endless medium, at ρ = |x|/λ and s = |t|/τ."""

import math

import numpy as np
from scipy.special import erfc, erfcx, ive

from stnoise._checks import Array


def line_parts(rho: Array, s: Array) -> tuple[Array, Array]:
    """Eq. (46) over the variance as exp(E) m: returns E and m, in which nothing cancels.

    As printed, (46) subtracts error functions that are both close to 1, and multiplies an
    overflowing exp(ρ) by an underflowing erfc. The scaled erfcx avoids both.
    """
    p = np.sqrt(s)
    with np.errstate(all="ignore"):
        q = np.where((rho == 0) | np.isposinf(s), 0.0, rho / (2 * p))
        z = p - q
        exponent = np.where(z >= 0, -s - q**2, -rho)
        outer = erfcx(p + q)
        factor = np.where(z >= 0, outer + erfcx(z), erfc(z) + np.exp(-(z**2)) * outer) / 2
    return exponent, factor


def line(rho: Array, s: Array, variance: float) -> Array:
    """Eq. (46)."""
    exponent, factor = line_parts(rho, s)
    half = np.exp(exponent / 2)  # a large variance can lift a correlation that would underflow
    return half * variance * factor * half


def space(rho: Array, s: Array, dim: int) -> Array:
    """The integral of (4πu)^(-dim/2) exp(-u - ρ²/4u) from s to infinity.

    It is taken in log u by Gauss-Legendre panels, over the range in which the exponential is
    within exp(-50) of its largest value.
    """
    rho, s = np.minimum(rho, 800.0), np.minimum(s, 800.0)  # beyond these the result underflows
    with np.errstate(divide="ignore"):
        log_quarter, log_s = 2 * np.log(rho / 2), np.log(s)
    peak = np.maximum(s, rho / 2)
    level = peak + rho * (rho / (4 * peak)) + 50
    top = np.log((level + np.sqrt(level**2 - rho**2)) / 2)
    bottom = np.maximum(log_s, log_quarter - top)
    panels = math.ceil(np.nanmax(top - bottom, initial=16))
    width = (top - bottom) / panels
    total = np.zeros_like(width)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    for panel in range(panels):
        y = bottom[..., None] + width[..., None] * (panel + (nodes + 1) / 2)
        total += (
            np.exp((1 - dim / 2) * y - np.exp(y) - np.exp(log_quarter[..., None] - y)) @ weights
        )
    return total * width / 2 / (4 * np.pi) ** (dim / 2)


def endless_lattice(shape: tuple[int, ...], a: list[float], s: Array) -> Array:
    """The correlation at each lag in sites, for a = λ/Δx on each axis, and at each rising s from 0.

    It is the integral from s on of exp(-u) times each axis's heat kernel, a Bessel function.
    """
    first = math.floor(math.log(0.03 / max(1.0, *a) ** 2, 1.6))
    edges = np.union1d(s[s < 25], 1.6 ** np.arange(first, 8))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(edges)[:, None] / 2
    u = edges[:-1, None] + half * (nodes + 1)
    axes = list(zip(shape, a, strict=True))
    kernels = {(n, x): ive(np.arange(n), 2 * x**2 * u[..., None]) for n, x in set(axes)}
    terms = (half * weights * np.exp(-u))[..., None]
    *others, last = (kernels[key] for key in axes)
    for kernel in others:
        terms = (terms[..., None] * kernel[:, :, None]).reshape(*u.shape, -1)
    tails = np.cumsum((terms.swapaxes(1, 2) @ last)[::-1], axis=0)[::-1].reshape(-1, *shape)
    result = np.zeros((len(s), *shape))
    result[s < 25] = tails[np.searchsorted(edges, s[s < 25])] / tails.flat[0]
    return result
