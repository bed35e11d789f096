"""The product field's Fokker-Planck equation, Eqs. (29)-(37)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array, positive, whole
from stnoise._engine.bases import Chain
from stnoise._machine import fits_in_memory
from stnoise._models.amplitude import line_amplitude
from stnoise._models.ou import OU
from stnoise._models.product import ProductOU


@dataclass(frozen=True)
class FokkerPlanck:
    """The product field on a lattice, Eq. (29): τ d(Cφ)/dt = −Cφ + ξ, with φ₀ = 0.

    Below, a = λ/Δx and w = σ²/(2τΔx).
    Fields are measured from the model's mean, with the sites on the last axis.

    Examples
    --------
    >>> system = FokkerPlanck(ProductOU(tau=1, lam=1, sigma=1), sites=2)
    >>> system.eigenvalues().round(5), system.eigenvalues(printed=True).round(5)
    (array([2.43845, 6.56155]), array([3., 7.]))
    """

    model: ProductOU
    sites: int
    dx: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.model, ProductOU):
            raise ValueError(f"model must be a ProductOU, not {self.model!r}")
        object.__setattr__(self, "sites", whole("sites", self.sites, 1))
        object.__setattr__(self, "dx", positive("dx", self.dx))

    @property
    def _a(self) -> float:
        return self.model.lam / self.dx

    @property
    def _variance(self) -> float:
        """That of each component of Cφ."""
        return line_amplitude(self.model).sigma ** 2 / (2 * self.model.tau * self.dx)

    def _identity(self) -> Array:
        fits_in_memory(4 * self.sites**2, f"A matrix for {self.sites} sites", "Use fewer sites.")
        return np.eye(self.sites)

    def _times_c(self, phi: ArrayLike) -> Array:
        phi = real_array("phi", phi)
        if phi.shape[-1:] != (self.sites,):
            raise ValueError(f"phi needs its {self.sites} sites on the last axis, not {phi.shape}")
        return phi + self._a * np.diff(phi, prepend=0.0)

    def _over_c(self, rows: Array) -> Array:
        chain = Chain(self.sites, self._a / (1 + self._a))
        return chain.to_sites(rows.reshape(-1, self.sites) / (1 + self._a)).reshape(rows.shape)

    def matrix(self) -> Array:
        """C, Eq. (30): (Cφ)ⱼ = (1 + a) φⱼ − a φⱼ₋₁."""
        return self._times_c(self._identity()).T

    def gram(self, *, printed: bool = False) -> Array:
        """CᵀC, Eq. (35). The print gives the last diagonal element the bulk's value."""
        gram = self.matrix().T @ self.matrix()
        if printed:
            gram[-1, -1] += self._a**2
        return gram

    def eigenvalues(self, *, printed: bool = False) -> Array:
        """The eigenvalues of CᵀC in rising order, Eq. (37).

        They are 1 + 2a(1 + a)(1 − cos θ) with a = λ/Δx, where θ solves
        (1 + a) sin((N + 1)θ) = a sin(Nθ). The print has θ = jπ/(N + 1).
        """
        a, n = self._a, self.sites
        j = np.arange(1, n + 1)
        low, theta = (j - 0.5) * np.pi / (n + 0.5), j * np.pi / (n + 1)
        for _ in range(0 if printed else 60):  # bisection: root j lies between these two
            middle = (low + theta) / 2
            gap = np.sin((n + 1) * middle) + 2 * a * np.cos((n + 0.5) * middle) * np.sin(middle / 2)
            below = gap * (-1.0) ** j < 0
            low, theta = np.where(below, middle, low), np.where(below, theta, middle)
        return 1 + 4 * a * (1 + a) * np.sin(theta / 2) ** 2

    def log_normalisation(self, *, printed: bool = False) -> float:
        """The logarithm of the factor in Eq. (36): (τΔx/πσ²)^(N/2) (1 + a)^N."""
        if printed:
            inner = np.pi * self.model.tau * self.dx * self.eigenvalues(printed=True)
            return float(np.sum(np.log(line_amplitude(self.model).sigma / np.sqrt(inner))))
        return self.sites * (math.log1p(self._a) - math.log(2 * math.pi * self._variance) / 2)

    def log_density(self, phi: ArrayLike) -> Array:
        """The stationary log-density (36): `log_normalisation` − |Cφ|²/2w."""
        squares = np.sum(self._times_c(phi) ** 2, axis=-1)
        return self.log_normalisation() - squares / (2 * self._variance)

    def log_gradient(self, phi: ArrayLike) -> Array:
        """The gradient of `log_density`, Eq. (34): −CᵀCφ/w."""
        return -self._times_c(self._times_c(phi)[..., ::-1])[..., ::-1] / self._variance

    def covariance(self) -> Array:
        """The stationary covariance matrix σ²/(2τΔx) (CᵀC)⁻¹."""
        inverse = self._over_c(self._identity())
        return self._variance * inverse.T @ inverse

    def current(self, phi: ArrayLike, density: ArrayLike, gradient: ArrayLike) -> Array:
        """The current −[φp + w (CᵀC)⁻¹ ∇p]/τ of Eq. (32), for a density p and its gradient."""
        drift = real_array("phi", phi) * real_array("density", density)[..., None]
        return -(drift + real_array("gradient", gradient) @ self.covariance()) / self.model.tau

    def simulate(
        self,
        steps: int,
        *,
        dt: float,
        members: int = 1,
        rng: Any = None,
        initial: ArrayLike | None = None,
    ) -> Array:
        """Exact paths at the times dt, 2 dt, ..., of shape (steps, members, sites).

        The start is stationary, unless ``initial`` gives a number or one value for each site.
        """
        shape = whole("members", members, 1), self.sites
        start = (
            None
            if initial is None
            else self._times_c(np.broadcast_to(real_array("initial", initial), shape))
        )
        modes = OU(self.model.tau, std=math.sqrt(self._variance))
        return self._over_c(modes.stream(shape, dt=dt, rng=rng, initial=start).take(steps))
