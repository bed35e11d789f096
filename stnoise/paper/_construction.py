"""From the OU process to the product field, and what happens before either is stationary."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, finite, not_negative, positive, whole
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
    """Return ⟨η(t) η(t2)⟩ for an OU process that starts at the time 0, Eq. (5).

    With the stationary variance V it is (⟨η₀²⟩ − V) exp(−(t + t2)/τ) + V exp(−|t − t2|/τ). Here η
    is measured from the model's mean.

    Parameters
    ----------
    model
        An `OU` model, which supplies τ and V.
    t, t2
        The two times since the start. They must not be negative.
    initial_square
        The mean square ⟨η₀²⟩ at the start. The default, 0, starts the process at its mean, and V
        makes it stationary.

    Returns
    -------
    numpy.ndarray
        The mean product.
    """
    variance = float(model.covariance(0))
    if variance == 0:  # without noise, the start just fades
        fading = _unit_transient(t, t2, model.tau, start=1) - _unit_transient(t, t2, model.tau, 0)
        return not_negative("initial_square", initial_square) * fading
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
    """Return ⟨φ(x, t) φ(x2, t2)⟩ for the product field with edges at x = 0 and t = 0, Eq. (27).

    It is σ²/(4τλ) times a factor like `ou_transient` at V = 1 in x, and another in t. Here φ is
    measured from the model's mean. By default the field is zero on both edges. With both ratios 1
    it is stationary, and the result is Eq. (13).

    Parameters
    ----------
    model
        A `ProductOU` model.
    x, t
        The position and the time of the first point, counted from the edges.
    x2, t2
        The same for the second point.
    edge_ratio, initial_ratio
        The mean squares of the factors f(0) and g(0), divided by their stationary values (28).

    Returns
    -------
    numpy.ndarray
        The mean product.
    """
    in_space = _unit_transient(x, x2, scale=model.lam, start=edge_ratio)
    in_time = _unit_transient(t, t2, scale=model.tau, start=initial_ratio)
    return model.covariance(0, 0) * in_space * in_time


def superposition_matrix(model: ProductOU, sites: int, dx: float = 1.0) -> Array:
    """The weights of Eq. (17), which turn independent OU processes into the product field.

    With r = exp(−dx/λ), the weight of process k at site j ≥ k is a_jk = r^(j − k) √(1 − r²). For
    k = 0 the square root is left out.

    Parameters
    ----------
    model
        A `ProductOU` model, of which only λ is used.
    sites
        The number of sites, which is also the number of processes.
    dx
        The spacing of the sites.

    Returns
    -------
    numpy.ndarray
        The matrix ``a[j, k]``, which is the Cholesky factor of the sites' correlation matrix.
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
    """Draw one realization of the field f(x) g(t) of Eqs. (24)-(26).

    The factors are independent: f is ``OU(λ, sigma=A√σ)`` and g is ``OU(τ, sigma=√σ/A)``. Their
    product has the covariance of `ProductOU`, but is not Gaussian, has rank one and is not ergodic.

    Parameters
    ----------
    model
        A `ProductOU` model.
    sites, frames
        The numbers of positions and of times.
    dx, dt
        The steps in space and in time.
    rng
        A seed or a NumPy generator. By default each call gives new numbers.
    f0, g0
        The starting values f(0) and g(0). By default each is drawn from its stationary
        distribution.
    separation
        The positive constant A, which divides the amplitude between f and g. It cancels in the
        product, unless ``f0`` or ``g0`` is given.

    Returns
    -------
    numpy.ndarray
        The field, of shape (frames, sites), from t = 0 and x = 0 on.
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
