"""Evenly spaced OU values plus white noise, in the basis of cosine waves.

This gives the same likelihood as `chains`, several times faster, because it needs no recursion.

With the decay r over a step, the OU values have the covariance matrix f T⁻¹. Here f is the variance
of an innovation, and T is tridiagonal: -r beside the diagonal, 1 + r² on it, and 1 at its two ends.
Cosine waves diagonalise T, apart from a term c = r (1 - r) at each end. Waves of even and of odd
number do not mix, and among each kind

    T = D + c b bᵀ,  where D = (1 - r)² + 4 r sin²(π k / 2n) for wave k of n,

and b is √2 times each wave's first value. White noise of the variance w makes the covariance
C = f T⁻¹ + w. With the diagonal matrix A = f + w D and the number g = 1 + w c bᵀA⁻¹b, Sherman and
Morrison's formula gives

    C⁻¹ = D A⁻¹ + (f c / g) (A⁻¹b)(A⁻¹b)ᵀ  and  det C = g det A / det T.
"""

from typing import Any

import numpy as np
from scipy import fft

from stnoise._checks import Array


class EvenChains:
    """Several chains of one length. ``ones`` is what a mean of 1 adds to the values of each."""

    def __init__(self, values: Array, ones: Array) -> None:
        length = values.shape[1]
        self._amplitudes = fft.dct(values, norm="ortho", axis=1)  # axes: chain, wave
        self._constant = np.sqrt(length) * ones  # a mean adds to wave 0 alone

        wave = np.arange(length)
        angle = np.pi * wave / (2 * length)
        self._terms_of_d = np.array([np.ones(length), 4 * np.sin(angle) ** 2])  # axes: term, wave
        b = np.sqrt(np.where(wave == 0, 2, 4) / length) * np.cos(angle)
        self._b = np.array([b * (wave % 2 == 0), b * (wave % 2 == 1)])  # axes: kind, wave
        self._b_squared = self._b**2

    def sums(self, loss: Array, variance: Any, white: float) -> dict[str, float]:
        """The arguments of `profile_from_sums`. ``loss`` is 1 - r, with an entry for each chain."""
        decay = 1 - loss
        det_t = loss * (1 + decay)
        f, c = variance * det_t, decay * loss

        # These arrays are as large as the data, so each is overwritten once it has been used.
        a = np.outer(white * decay, self._terms_of_d[1])
        a += (f + white * loss**2)[:, None]
        log_det_a = np.log(a).sum()
        inverse_a = np.reciprocal(a, out=a)
        constant_over_a = self._constant * inverse_a[:, 0]
        g = 1 + white * c * _over_waves(self._b_squared, inverse_a)  # axes: kind, chain
        values_over_a = np.multiply(self._amplitudes, inverse_a, out=a)
        values_at_ends = _over_waves(self._b, values_over_a)
        squares_over_a = np.multiply(self._amplitudes, values_over_a, out=a)
        plain, curved = _over_waves(self._terms_of_d, squares_over_a)

        # Each sum has the part from D A⁻¹, and then that from the ends. Wave 0 is an even one.
        ends = f * c / g
        constant_at_ends = self._b[0, 0] * constant_over_a
        weighted_constant = loss**2 * constant_over_a
        return {
            "squares": np.sum(loss**2 * plain + decay * curved) + np.sum(ends * values_at_ends**2),
            "overlap": np.sum(weighted_constant * self._amplitudes[:, 0])
            + np.sum(ends[0] * constant_at_ends * values_at_ends[0]),
            "weight": np.sum(weighted_constant * self._constant)
            + np.sum(ends[0] * constant_at_ends**2),
            "log_determinant": log_det_a + np.log(g).sum() - np.log(det_t).sum(),
        }


def _over_waves(weights: Array, by_chain: Array) -> Array:
    """The sum over the waves, for each row of weights and each chain. It wakes no threads."""
    return np.einsum("kw,cw->kc", weights, by_chain)
