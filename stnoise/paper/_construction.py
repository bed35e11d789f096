"""From the OU process to the product field, and what happens before either is stationary."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, finite, positive, whole
from stnoise._machine import fits_in_memory
from stnoise._models.amplitude import line_amplitude
from stnoise._models.ou import OU
from stnoise._models.product import ProductOU


def _relaxing(a: ArrayLike, b: ArrayLike, scale: float, start: float) -> Array:
    """Eq. (5) for unit variance, where the second moment at 0 is ``start``."""
    a, b = real_array("a time or position", a), real_array("a time or position", b)
    if np.any(a < 0) or np.any(b < 0) or not start >= 0:
        raise ValueError(
            "times and positions count from the start, so none may be negative, "
            "and neither may a second moment"
        )
    # Written as two parts that are never negative, so that nothing cancels near the start.
    fresh = -np.expm1(-2 * np.minimum(a, b) / scale) * np.exp(-np.abs(a - b) / scale)
    return start * np.exp(-(a + b) / scale) + fresh


def ou_transient(model: OU, t: ArrayLike, t2: ArrayLike, *, initial_square: float = 0.0) -> Array:
    """Eq. (5): ⟨η(t) η(t2)⟩ after a start at t₀ = 0 with ⟨η₀²⟩ = ``initial_square``.

    With the variance V it is (⟨η₀²⟩ − V) exp(−(t + t2)/τ) + V exp(−|t − t2|/τ), about the mean.
    """
    variance = float(model.covariance(0))
    return variance * _relaxing(t, t2, model.tau, initial_square / variance)


def product_transient(
    model: ProductOU,
    x: ArrayLike,
    t: ArrayLike,
    x2: ArrayLike,
    t2: ArrayLike,
    *,
    edge_ratio: float = 0.0,
    initial_ratio: float = 0.0,
) -> Array:
    """Eq. (27): ⟨φ(x, t) φ(x2, t2)⟩ with the edges at x₀ = t₀ = 0.

    It is σ²/(4τλ) times a factor like `ou_transient` at V = 1 in x, and another in t.
    ``edge_ratio`` and ``initial_ratio`` are ⟨f₀²⟩ and ⟨g₀²⟩ over their stationary values (28).
    By default both edges are zero; with both ratios 1 the result is Eq. (13).
    """
    in_space = _relaxing(x, x2, model.lam, edge_ratio)
    return model.covariance(0, 0) * in_space * _relaxing(t, t2, model.tau, initial_ratio)


def superposition_matrix(model: ProductOU, sites: int, dx: float = 1.0) -> Array:
    """The weights of Eq. (17), which turn independent OU processes into the field.

    With r = exp(−dx/λ) and k ≤ j they are a_jk = r^(j − k), times √(1 − r²) unless k = 0.
    """
    z, j = positive("dx", dx) / model.lam, np.arange(whole("sites", sites, 1))
    fits_in_memory(3 * len(j) ** 2, f"A matrix for {sites} sites", "Use ProductOU.stream.")
    weights = np.tril(np.exp(-z * np.abs(j[:, None] - j)))
    weights[:, 1:] *= math.sqrt(-math.expm1(-2 * z))
    return weights


def literal_product(
    model: ProductOU,
    sites: int,
    frames: int,
    *,
    dx: float = 1.0,
    dt: float,
    rng: Any = None,
    f0: float | None = None,
    g0: float | None = None,
    separation: float = 1.0,
) -> Array:
    """The field f(x) g(t) of Eqs. (24)-(26), time first, starting at x = t = 0.

    f is ``OU(λ, sigma=A√σ)`` and g is ``OU(τ, sigma=√σ/A)``, with A the ``separation``. They start
    at ``f0`` and ``g0``, or stationary. The product has the covariance of `ProductOU`, but is not
    Gaussian, has rank one and is not ergodic.
    """
    shape = whole("frames", frames, 1), whole("sites", sites, 1)
    fits_in_memory(math.prod(shape), f"A field of shape {shape}", "Use fewer sites or frames.")
    generator, a = np.random.default_rng(rng), positive("separation", separation)
    root = math.sqrt(line_amplitude(model).sigma)

    def path(process: OU, step: float, count: int, name: str, start: float | None) -> Array:
        initial = None if start is None else finite(name, start)
        stream = process.stream(dt=step, rng=generator, initial=initial)
        return np.append(stream.value, stream.take(count - 1))

    f = path(OU(model.lam, sigma=root * a), positive("dx", dx), shape[1], "f0", f0)
    g = path(OU(model.tau, sigma=root / a), dt, shape[0], "g0", g0)
    return model.mean + np.outer(g, f)
