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


def _unit_transient(first: ArrayLike, second: ArrayLike, scale: float, start: float) -> Array:
    """Eq. (5) between two times or positions, for an OU process with stationary variance 1.

    ``scale`` is its correlation time or length, and ``start`` is its second moment at 0.
    """
    first = real_array("a time or position", first)
    second = real_array("a time or position", second)
    if np.any(first < 0) or np.any(second < 0) or not start >= 0:  # `not >=` also refuses NaN
        raise ValueError(
            "times and positions count from the start, so none may be negative, "
            "and neither may a second moment"
        )
    # Written as two parts that are never negative, so that nothing cancels near the start.
    from_start = start * np.exp(-(first + second) / scale)
    variance_built_up = -np.expm1(-2 * np.minimum(first, second) / scale)
    from_noise = variance_built_up * np.exp(-np.abs(first - second) / scale)
    return from_start + from_noise


def ou_transient(model: OU, t: ArrayLike, t2: ArrayLike, *, initial_square: float = 0.0) -> Array:
    """Eq. (5): ⟨η(t) η(t2)⟩ after a start at t₀ = 0 with ⟨η₀²⟩ = ``initial_square``.

    With the variance V it is (⟨η₀²⟩ − V) exp(−(t + t2)/τ) + V exp(−|t − t2|/τ), about the mean.
    """
    variance = float(model.covariance(0))
    return variance * _unit_transient(t, t2, scale=model.tau, start=initial_square / variance)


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
    in_space = _unit_transient(x, x2, scale=model.lam, start=edge_ratio)
    in_time = _unit_transient(t, t2, scale=model.tau, start=initial_ratio)
    return model.covariance(0, 0) * in_space * in_time


def superposition_matrix(model: ProductOU, sites: int, dx: float = 1.0) -> Array:
    """The weights of Eq. (17), which turn independent OU processes into the field.

    With r = exp(−dx/λ) and k ≤ j they are a_jk = r^(j − k), times √(1 − r²) unless k = 0.
    """
    step = positive("dx", dx) / model.lam  # in correlation lengths, so that r = exp(−step)
    j = np.arange(whole("sites", sites, 1))
    # The factor leaves room for the temporary matrices.
    fits_in_memory(3 * len(j) ** 2, f"A matrix for {sites} sites", "Use ProductOU.stream.")
    sites_apart = np.abs(j[:, None] - j)
    weights = np.tril(np.exp(-step * sites_apart))
    weights[:, 1:] *= math.sqrt(-math.expm1(-2 * step))  # √(1 − r²), accurate even for r near 1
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
    frames = whole("frames", frames, 1)
    sites = whole("sites", sites, 1)
    shape = frames, sites
    fits_in_memory(frames * sites, f"A field of shape {shape}", "Use fewer sites or frames.")
    generator = np.random.default_rng(rng)
    separation = positive("separation", separation)
    root_sigma = math.sqrt(line_amplitude(model).sigma)

    def path(process: OU, step: float, count: int, start: float | None, start_name: str) -> Array:
        """``count`` values of the process, of which the first is its start."""
        initial = None if start is None else finite(start_name, start)
        stream = process.stream(dt=step, rng=generator, initial=initial)
        return np.append(stream.value, stream.take(count - 1))

    # Both paths draw from one generator, so swapping them would change the numbers from a seed.
    in_space = OU(model.lam, sigma=root_sigma * separation)
    f = path(in_space, step=positive("dx", dx), count=sites, start=f0, start_name="f0")
    in_time = OU(model.tau, sigma=root_sigma / separation)
    g = path(in_time, step=dt, count=frames, start=g0, start_name="g0")
    return model.mean + np.outer(g, f)
