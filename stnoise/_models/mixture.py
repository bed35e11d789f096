"""Matérn's function M as a weighted sum of Gaussians.

A Gaussian factorises over the axes, and its spectrum on a lattice is a quick sum that is never
negative. So the same few terms give M and its exact spectrum, at any smoothness ν.
"""

import functools
import math
from typing import Any

import numpy as np

from stnoise._checks import Array
from stnoise._engine.base import BLOCK

GAUSSIAN_FROM = 1e12  # a larger ν is the single Gaussian of ν = ∞
WHITE_BELOW = 0.1  # a width in sites at which neighbours have the correlation exp(-50)
# Up to this width in sites, five lags give a Gaussian's spectrum to rounding. From there on, two
# aliases on each side do.
NARROW, LAGS, ALIASES = 0.6, 5, 2
# Up to this width in rings, two images on each side sum a Gaussian to rounding. From there on, so
# many waves do.
WIDE_ON_RING, RING_WAVES = 0.25, 5
NEGLIGIBLE = 12  # exp(-x²/2) is 5e-32 here
UNDERFLOW = 38  # exp(-x²/2) is 1e-314 here


@functools.lru_cache
def _terms(nu: float) -> tuple[Array, Array]:
    """The weights and widths w of the Gaussians exp(-ρ²/2w²).

    M is their mean over a gamma distribution of w², with the shape ν and the mean 1. In log w² the
    trapezoid rule is exact to about 1e-13. The numbers from a seed depend on these nodes.
    """
    if nu > GAUSSIAN_FROM:
        return np.ones(1), np.ones(1)
    step = min(0.3, 0.5 / math.sqrt(nu))  # the peak of the density is 1/√ν wide
    # To the left the density falls as exp(ν log w²) only, and to the right much faster.
    left = 40 / nu + 10 / math.sqrt(nu)
    log_square = step * np.arange(-math.ceil(left / step), 40)
    weights = np.exp(nu * (log_square - np.expm1(log_square)))
    kept = weights > 1e-20
    widths = np.exp(np.maximum(log_square[kept], -600) / 2)  # no square of one may be 0
    return weights[kept] / weights.sum(), widths


def correlation(rho_squared: Any, nu: float) -> Any:
    """M at the distance ρ = r/λ."""
    with np.errstate(over="ignore"):
        return sum(
            weight * np.exp(-rho_squared / (2 * width * width))
            for weight, width in zip(*_terms(nu), strict=True)
        )


def in_windows(rho: list[Array], nu: float, sides: Array | None) -> Array:
    """M at every combination of the axes' lags ρ, for several windows at once.

    Each array of ``rho`` has a row for each window. With the ``sides`` of a torus, also in units of
    λ, the images are summed, and the result is scaled to be 1 at no lag.
    """
    weights, widths = _terms(nu)
    if sides is not None:
        at_no_lag = math.prod(_on_ring(np.zeros(1), widths, side)[0] for side in sides)
        weights = weights / (weights @ at_no_lag)

    shape = tuple(lags.shape[1] for lags in rho)
    result = np.empty((len(rho[0]), *shape))
    at_once = 1 + 8 * BLOCK // (len(weights) * max(math.prod(shape[:-1]), shape[-1]))
    for first in range(0, len(result), at_once):  # in pieces, to save memory
        part = slice(first, first + at_once)
        *others, last = (  # axes of each: window, lag, term
            _gaussians(lags[part], widths)
            if sides is None
            else _on_ring(lags[part], widths, sides[axis])
            for axis, lags in enumerate(rho)
        )
        # As in `lattice_spectrum`, a matrix product with the last axis sums the terms.
        terms = weights[None, None]
        for factor in others:
            terms = (terms[:, :, None] * factor[:, None]).reshape(len(last), -1, len(weights))
        result[part] = (terms @ last.swapaxes(1, 2)).reshape(-1, *shape)
    return result


def _gaussians(rho: Array, widths: Array) -> Array:
    """exp(-ρ²/2w²), with the widths as a new last axis."""
    # The cap keeps products of three clear of underflow, which would be very slow.
    return np.exp(-0.5 * np.minimum(np.abs(rho)[..., None] / widths, NEGLIGIBLE) ** 2)


def _on_ring(rho: Array, widths: Array, side: float) -> Array:
    """`_gaussians`, summed over the images on a ring."""
    rho = rho - side * np.rint(rho / side)
    result = _gaussians(rho, widths)
    is_wide = widths > side * WIDE_ON_RING
    has_images = ~is_wide & (widths * NEGLIGIBLE > side / 2)
    for image in -2, -1, 1, 2:
        result[..., has_images] += _gaussians(rho + image * side, widths[has_images])
    # For a wide Gaussian, Poisson's formula sums over the ring's longest waves instead.
    k, wide = 2 * np.pi / side * np.arange(-RING_WAVES, RING_WAVES + 1), widths[is_wide]
    spectrum = math.sqrt(2 * np.pi) * wide / side * _gaussians(k, 1 / wide)  # axes: wave, term
    result[..., is_wide] = np.cos(rho[..., None] * k) @ spectrum
    return result


@functools.lru_cache
def reach(nu: float, level: float) -> float:
    """The ρ at which M has fallen to this level, rounded up to a tenth."""
    rho = np.arange(1, 2000) / 10
    return float(rho[np.argmax(correlation(rho**2, nu) < level)])


def lattice_spectrum(phases: list[Array], lam_in_sites: Array, nu: float) -> Array:
    """The spectrum of M sampled at the sites, for the waves with these phases along each axis."""
    weights, widths = _terms(nu)
    white = widths * lam_in_sites.max() < WHITE_BELOW  # these all look alike, so one term serves
    weights = np.append(weights[white].sum(), weights[~white])
    widths = np.append(0, widths[~white])

    # Multiply out all axes but the longest. A matrix product with that one then sums the terms, so
    # that no array holds a whole spectrum for each term.
    shape = [len(axis_phases) for axis_phases in phases]
    longest = int(np.argmax(shape))
    others = [axis for axis in range(len(shape)) if axis != longest]
    terms = weights[:, None]  # axes: term, the waves of the axes so far
    for axis in others:
        factor = _gaussian_spectra(widths * lam_in_sites[axis], phases[axis])
        terms = (terms[:, :, None] * factor[:, None]).reshape(len(weights), -1)

    pieces = np.array_split(phases[longest], 1 + shape[longest] * 8 // BLOCK)  # to save memory
    long_widths = widths * lam_in_sites[longest]
    spectrum = np.vstack([_gaussian_spectra(long_widths, piece).T @ terms for piece in pieces])
    spectrum = spectrum.reshape(-1, *(shape[axis] for axis in others))
    return np.moveaxis(spectrum, 0, longest)


def _gaussian_spectra(widths: Array, phases: Array) -> Array:
    """Σₙ exp(-n²/2w²) cos nθ, with a row for each width w in sites and a column for each θ."""
    result = np.zeros((len(widths), len(phases)))
    narrow, lags = widths < NARROW, np.arange(1, LAGS + 1)
    with np.errstate(divide="ignore", over="ignore"):
        at_lags = np.exp(-((lags / widths[narrow, None]) ** 2) / 2)
        result[narrow] = 1 + 2 * at_lags @ np.cos(lags[:, None] * phases)

        # For a wide Gaussian, Poisson's formula sums its continuous spectrum over the aliases.
        for alias in range(-ALIASES, ALIASES + 1):
            nearest_phase = (2 * abs(alias) - 1) * np.pi
            rows = ~narrow & (widths * nearest_phase < UNDERFLOW)
            width = widths[rows, None]
            exponent = (width * (phases + 2 * np.pi * alias)) ** 2 / 2
            result[rows] += math.sqrt(2 * np.pi) * width * np.exp(-exponent)
    return result
