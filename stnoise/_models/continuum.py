"""The GSR covariance in an endless medium, at ρ = |x|/λ and s = |t|/τ."""

import functools
import math

import numpy as np
from scipy.special import erfc, erfcx, i0e, ive

from stnoise._checks import Array

UNDERFLOW = 800.0  # exp(-x) is 0 in float64 from about 745 on
DEPTH = 50  # an integrand is followed until it has fallen by exp(-DEPTH)
FORGOTTEN = 25  # in τ; after this time the correlation is below 2e-11, and counts as 0
PANEL_GROWTH = 1.6  # of the lattice's quadrature: each panel is so much longer than the one before
LARGEST_BESSEL = 1e8  # SciPy's ive gives NaN from about 1e9 on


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
    rho, s = np.minimum(rho, UNDERFLOW), np.minimum(s, UNDERFLOW)
    with np.errstate(divide="ignore"):
        log_quarter_square, log_s = 2 * np.log(rho / 2), np.log(s)  # of ρ²/4, and of s

    # The exponent u + ρ²/4u is least at u = ρ/2, or at s if the integral starts later. It has
    # risen by DEPTH at the two roots of a quadratic equation, whose product is ρ²/4.
    least_at = np.maximum(s, rho / 2)
    level = least_at + rho * (rho / (4 * least_at)) + DEPTH
    top = np.log((level + np.sqrt(level**2 - rho**2)) / 2)
    bottom = np.maximum(log_s, log_quarter_square - top)

    panels = math.ceil(np.nanmax(top - bottom, initial=16))  # none is wider than 1 in log u
    width = (top - bottom) / panels
    total = np.zeros_like(width)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    for panel in range(panels):
        log_u = bottom[..., None] + width[..., None] * (panel + (nodes + 1) / 2)
        exponent = np.exp(log_u) + np.exp(log_quarter_square[..., None] - log_u)
        total += np.exp((1 - dim / 2) * log_u - exponent) @ weights
    return total * width / 2 / (4 * np.pi) ** (dim / 2)


@functools.lru_cache(maxsize=16)  # an ensemble sets up the same stream for each member
def endless_lattice_variance(lam_in_sites: tuple[float, ...], rings: tuple[int, ...]) -> float:
    """The mean of 1/c over the waves of an endless lattice, with c as in Eq. (59).

    An axis may be periodic instead. ``rings`` has each such axis's size, and 0 for the others.

    1/c is the integral of exp(-c u) over u, and the mean of that over one axis's waves is a Bessel
    function. In log u the trapezoid rule is exact to rounding.
    """
    step = 0.2
    # From u = e⁴, where exp(-u) is 1e-24, down to 1e-18 of the fastest wave's lifetime.
    count = math.ceil(225 + 10 * math.log(max(1.0, *lam_in_sites)))
    u = np.exp(4 - step * np.arange(count))
    return_probability = np.ones(count)
    for sites, ring in zip(lam_in_sites, rings, strict=True):
        if ring:
            rates = (2 * sites * np.sin(np.pi * np.arange(ring) / ring)) ** 2
            return_probability *= np.array([np.mean(np.exp(-rates * each)) for each in u])
        else:
            return_probability *= i0e(2 * sites**2 * u)
    return step * float(np.sum(u * np.exp(-u) * return_probability))


def endless_lattice(shape: tuple[int, ...], lam_in_sites: tuple[float, ...], s: Array) -> Array:
    """The correlation at each of the times s, and at each lag of a window of this shape.

    It is the integral over u, from s on, of exp(-u) times each axis's heat kernel.
    """
    # Panels grow from a small part of the fastest wave's lifetime to 1.6⁷ = 27 τ. Each time that
    # is asked for is an edge too, so that its integral is a sum of whole panels.
    shortest = 0.03 / max(1.0, *lam_in_sites) ** 2
    powers = np.arange(math.floor(math.log(shortest, PANEL_GROWTH)), 8)
    remembered = s < FORGOTTEN
    edges = np.unique(np.concatenate([[0], s[remembered], PANEL_GROWTH**powers]))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half_width = np.diff(edges)[:, None] / 2
    u = edges[:-1, None] + half_width * (nodes + 1)  # axes: panel, node

    axes = list(zip(shape, lam_in_sites, strict=True))
    kernels = {(lags, lam): _heat_kernel(lags, 2 * lam**2 * u) for lags, lam in set(axes)}
    *others, last = (kernels[axis] for axis in axes)
    terms = (half_width * weights * np.exp(-u))[..., None]  # axes: panel, node, lags so far
    for kernel in others:
        terms = (terms[..., None] * kernel[:, :, None]).reshape(*u.shape, -1)
    each_panel = terms.swapaxes(1, 2) @ last  # the product also sums over the nodes
    from_each_edge = np.cumsum(each_panel[::-1], axis=0)[::-1].reshape(-1, *shape)

    variance = from_each_edge.flat[0]
    result = np.zeros((len(s), *shape))
    result[remembered] = from_each_edge[np.searchsorted(edges, s[remembered])] / variance
    return result


def _heat_kernel(lags: int, spread: Array) -> Array:
    """The chance that a random walk with this variance has moved by 0, 1, ... sites.

    The lags are a new last axis.
    """
    lag = np.arange(lags)
    kernel = ive(lag, spread[..., None])
    wide = spread > LARGEST_BESSEL  # there it is a Gaussian
    variance = spread[wide][:, None]
    kernel[wide] = np.exp(-(lag**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    return kernel
