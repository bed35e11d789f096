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

_BISECTIONS = 60  # each gains one bit, so this exhausts the 53 bits of a float


# The public methods quote their array types, so that help() does not expand them. The import of
# `annotations` from __future__ would also turn the fields' types into text. get_type_hints would
# then look for ProductOU in stnoise.paper, which the class names as its module, and fail.
@dataclass(frozen=True)
class FokkerPlanck:
    """The product field on a lattice, Eq. (29): τ d(Cφ)/dt = −Cφ + ξ, with φ₀ = 0.

    C is the bidiagonal `matrix`, and ξ is white noise. The components of Cφ are therefore
    independent OU processes, each with the variance w = σ²/(2τΔx). Below, a = λ/Δx, and N is the
    number of sites. Fields are measured from the model's mean, with the sites on the last axis.

    Parameters
    ----------
    model
        A `ProductOU` model with an amplitude above 0. If it was given a ``std``, σ follows from the
        variance σ²/(4τλ) on the continuous line.
    sites
        The number N of sites. The fixed edge φ₀ is not one of them.
    dx
        The spacing Δx of the sites.

    Examples
    --------
    >>> system = sn.paper.FokkerPlanck(sn.ProductOU(tau=1, lam=1, sigma=1), sites=2)
    >>> system.eigenvalues().round(5), system.eigenvalues(printed=True).round(5)
    (array([2.43845, 6.56155]), array([3., 7.]))
    """

    model: ProductOU
    sites: int
    dx: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.model, ProductOU):
            raise ValueError(f"model must be a ProductOU, not {self.model!r}")
        if line_amplitude(self.model).sigma == 0:
            raise ValueError("without noise there is no density; give the model an amplitude > 0")
        # The dataclass is frozen, so an ordinary assignment would raise.
        object.__setattr__(self, "sites", whole("sites", self.sites, 1))
        object.__setattr__(self, "dx", positive("dx", self.dx))

    @property
    def _a(self) -> float:
        """The correlation length in sites, a = λ/Δx."""
        return self.model.lam / self.dx

    @property
    def _variance(self) -> float:
        """The stationary variance w of each component of Cφ."""
        return line_amplitude(self.model).sigma ** 2 / (2 * self.model.tau * self.dx)

    def _identity(self) -> Array:
        """The N × N identity, after a check that a few matrices of this size fit in memory."""
        fits_in_memory(4 * self.sites**2, f"A matrix for {self.sites} sites", "Use fewer sites.")
        return np.eye(self.sites)

    def _times_c(self, phi: ArrayLike) -> Array:
        """Cφ along the last axis, without building the matrix."""
        phi = real_array("phi", phi)
        if phi.shape[-1:] != (self.sites,):
            raise ValueError(f"phi needs its {self.sites} sites on the last axis, not {phi.shape}")
        return phi + self._a * np.diff(phi, prepend=0.0)  # the 0 is the edge φ₀

    def _solve_c(self, rows: Array) -> Array:
        """C⁻¹y for each y along the last axis, which undoes `_times_c`."""
        # Cφ = y is the recursion φⱼ = a/(1 + a) φⱼ₋₁ + yⱼ/(1 + a), which is what a Chain computes.
        chain = Chain(self.sites, ratio=self._a / (1 + self._a))
        increments = rows.reshape(-1, self.sites) / (1 + self._a)
        return chain.to_sites(increments).reshape(rows.shape)

    def matrix(self) -> "Array":
        """Return the matrix C of Eq. (30), for which (Cφ)ⱼ = (1 + a) φⱼ − a φⱼ₋₁.

        Returns
        -------
        numpy.ndarray
            The dimensionless, lower bidiagonal matrix, of shape (N, N).
        """
        return self._times_c(self._identity()).T  # C times unit vector j is column j, not row j

    def gram(self, *, printed: bool = False) -> "Array":
        """Return the matrix CᵀC of Eq. (35).

        Parameters
        ----------
        printed
            If true, return the matrix as the paper prints it. Its last diagonal element then
            wrongly equals the others, and is too large by a².

        Returns
        -------
        numpy.ndarray
            The N × N matrix.
        """
        gram = self.matrix().T @ self.matrix()
        if printed:
            gram[-1, -1] += self._a**2
        return gram

    def eigenvalues(self, *, printed: bool = False) -> "Array":
        """Return the eigenvalues of CᵀC, Eq. (37).

        They are 1 + 2a(1 + a)(1 − cos θ) with a = λ/Δx, where θ solves
        (1 + a) sin((N + 1)θ) = a sin(Nθ).

        Parameters
        ----------
        printed
            If true, use the paper's angles θ = jπ/(N + 1) for j = 1, ..., N.

        Returns
        -------
        numpy.ndarray
            The eigenvalues, in rising order.
        """
        a = self._a
        theta = self._printed_angles() if printed else self._exact_angles()
        # 1 − cos θ is written as 2 sin²(θ/2), which keeps its digits at small θ.
        return 1 + 4 * a * (1 + a) * np.sin(theta / 2) ** 2

    def _printed_angles(self) -> Array:
        """θ = jπ/(N + 1) for j = 1, ..., N."""
        return np.arange(1, self.sites + 1) * np.pi / (self.sites + 1)

    def _exact_angles(self) -> Array:
        """The N roots θ of (1 + a) sin((N + 1)θ) − a sin(Nθ) in (0, π), found by bisection."""
        a = self._a
        n = self.sites
        j = np.arange(1, n + 1)
        # Root j lies between these two. Above it the residual has the sign (−1)ʲ.
        low = (j - 0.5) * np.pi / (n + 0.5)
        high = self._printed_angles()
        sign_above = (-1.0) ** j
        for _ in range(_BISECTIONS):
            theta = (low + high) / 2
            # This is a (sin((N + 1)θ) − sin(Nθ)) as a product, in which nothing cancels.
            difference = 2 * a * np.cos((n + 0.5) * theta) * np.sin(theta / 2)
            residual = np.sin((n + 1) * theta) + difference
            is_too_low = residual * sign_above < 0
            low = np.where(is_too_low, theta, low)
            high = np.where(is_too_low, high, theta)
        return high

    def log_normalisation(self, *, printed: bool = False) -> float:
        """Return the logarithm of the factor that normalises the stationary density (36).

        The factor is (τΔx/πσ²)^(N/2) (1 + a)^N.

        Parameters
        ----------
        printed
            If true, use the paper's factor, which is the product of σ/√(πτΔxΛ) over the printed
            `eigenvalues` Λ.

        Returns
        -------
        float
            The logarithm.
        """
        if printed:
            under_root = np.pi * self.model.tau * self.dx * self.eigenvalues(printed=True)
            sigma = line_amplitude(self.model).sigma
            return float(np.sum(np.log(sigma / np.sqrt(under_root))))
        # Each site gives a Gaussian's 1/√(2πw), and a factor 1 + a of the determinant of C.
        per_site = math.log1p(self._a) - math.log(2 * math.pi * self._variance) / 2
        return self.sites * per_site

    def log_density(self, phi: "ArrayLike") -> "Array":
        """Return the logarithm of the stationary density (36): `log_normalisation` − |Cφ|²/2w.

        Parameters
        ----------
        phi
            One field, or an array of fields with the N sites on the last axis.

        Returns
        -------
        numpy.ndarray
            The logarithm for each field.
        """
        squares = np.sum(self._times_c(phi) ** 2, axis=-1)
        return self.log_normalisation() - squares / (2 * self._variance)

    def log_gradient(self, phi: "ArrayLike") -> "Array":
        """Return the gradient of `log_density`, Eq. (34): −CᵀCφ/w.

        Parameters
        ----------
        phi
            One field, or an array of fields with the N sites on the last axis.

        Returns
        -------
        numpy.ndarray
            The derivative by the value at each site.
        """
        c_phi = self._times_c(phi)
        # Cᵀ acts like C with the sites in reverse order.
        ct_c_phi = self._times_c(c_phi[..., ::-1])[..., ::-1]
        return -ct_c_phi / self._variance

    def covariance(self) -> "Array":
        """Return the stationary covariance matrix of the sites, σ²/(2τΔx) (CᵀC)⁻¹.

        Returns
        -------
        numpy.ndarray
            The matrix, of shape (N, N), in the field's unit squared.
        """
        inverse_transposed = self._solve_c(self._identity())  # row j is column j of C⁻¹
        return self._variance * inverse_transposed.T @ inverse_transposed

    def current(self, phi: "ArrayLike", density: "ArrayLike", gradient: "ArrayLike") -> "Array":
        """Return the probability current of Eq. (32) for a density p: −[φp + w (CᵀC)⁻¹ ∇p]/τ.

        Parameters
        ----------
        phi
            One field, or an array of fields with the N sites on the last axis.
        density, gradient
            The value of p and its gradient at each field.

        Returns
        -------
        numpy.ndarray
            The current, with a component for each site.
        """
        drift = real_array("phi", phi) * real_array("density", density)[..., None]
        diffusion = real_array("gradient", gradient) @ self.covariance()
        return -(drift + diffusion) / self.model.tau

    def simulate(
        self,
        steps: int,
        *,
        dt: float,
        members: int = 1,
        rng: Any = None,
        initial: "ArrayLike | None" = None,
    ) -> "Array":
        """Draw paths of Eq. (29), which are exact for any time step.

        Parameters
        ----------
        steps, dt, members
            The number of time steps, their length, and the number of independent paths.
        rng
            A seed or a NumPy generator. By default each call gives new numbers.
        initial
            The field at the time 0: a number, one value for each site, or an array of shape
            (members, sites). By default it is drawn from the stationary distribution.

        Returns
        -------
        numpy.ndarray
            The fields at the times dt, 2 dt, ..., of shape (steps, members, sites).
        """
        shape = (whole("members", members, 1), self.sites)
        start = None
        if initial is not None:
            initial_field = np.broadcast_to(real_array("initial", initial), shape)
            start = self._times_c(initial_field)
        # The components of Cφ are independent, so they are stepped exactly and then mapped to φ.
        component = OU(self.model.tau, std=math.sqrt(self._variance))
        c_phi = component.stream(shape, dt=dt, rng=rng, initial=start).take(steps)
        return self._solve_c(c_phi)
