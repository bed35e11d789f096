"""Waves for surrogate data on an open grid, few in number however long lam is.

The covariance of an endless medium is an integral over the phases θ of its waves:

    C(r) = ∫ S(θ) cos(θ r) dθ / π,  from 0 to π on each axis.

Any rule for that integral with positive weights is a generator: each node is a cosine and a sine
with independent amplitudes. A stream's padded torus is the rule with evenly spaced nodes. It needs
ever more of them as lam grows, only to resolve the peak of S at θ = 0. The rule here crowds its
nodes towards that peak instead, and so their number grows only as the logarithm of lam.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from stnoise._checks import Array
from stnoise._engine.bases import Waves, phases
from stnoise._engine.transforms import fast_size
from stnoise._fitting.family import FittableField
from stnoise._grid import Grid

# Periodic images may have this correlation with the window. Bands and standard errors from 40 to
# 200 surrogates are themselves far less certain.
IMAGE_CORRELATION = 0.005
MOST_PADDING = 100  # the sites of a torus over those of its window
SHORT_REACH = 1.5  # in window lengths; with so little padding, even nodes are as few as uneven ones
# Towards the peak. This many keep the mean square of each difference within 1 %, even at ν = ∞.
NODES_PER_E_FOLD = 1.75
LONG_AXIS = 128  # sites; beyond this a dense matrix of all the waves is slower than an FFT
# A long axis hands over from uneven to even nodes by an error function, whose width is so many even
# nodes. So many widths from its middle, it is within 1e-10 of its ends.
HANDOVER_WIDTH, HANDOVER_TAIL = 2.0, 4.5


def torus_for_drift(model: FittableField, grid: Grid) -> tuple[int, ...] | None:
    """Only the waves of a torus can drift. The result is None if that would be too large."""
    axes = zip(grid.shape, model._drift_reach(grid, IMAGE_CORRELATION), strict=True)
    torus = tuple(fast_size(sites + reach) for sites, reach in axes)
    return torus if math.prod(torus) <= MOST_PADDING * math.prod(grid.shape) else None


def window_waves(model: FittableField, grid: Grid) -> tuple[Waves, Array | float, Array]:
    """The waves, and each one's rate and variance for a field whose std is 1."""
    reaches = model._reach(grid, IMAGE_CORRELATION)
    axes = [_axis(sites, reach) for sites, reach in zip(grid.shape, reaches, strict=True)]
    is_torus = all(len(axis.dense) == 0 for axis in axes)
    waves = Waves(grid, tuple(axis.ring for axis in axes)) if is_torus else _UnevenWaves(grid, axes)
    rate, variance, _ = model._spectrum(waves)

    at_a_site = variance
    for axis in axes:
        at_a_site = np.tensordot(axis.shares, at_a_site, axes=1)
    return waves, rate, variance / at_a_site


class _Axis(NamedTuple):
    """The waves along one axis: first those of a ring, and then the uneven ones."""

    phases: Array
    shares: Array  # each wave's weight in the integral; together they are 1
    ring: int  # the ring's size, which may be 0
    dense: Array  # the uneven waves, with the axes (wave, site)

    def to_sites(self, amplitudes: Array) -> Array:
        """It acts on the last axis."""
        values = amplitudes[..., self.ring :] @ self.dense
        if self.ring:
            ring = Waves(Grid(self.dense.shape[1], boundary="open"), (self.ring,))
            on_ring = amplitudes[..., : self.ring] * np.sqrt(self.ring * self.shares[: self.ring])
            values += ring.to_sites(on_ring.reshape(-1, self.ring)).reshape(values.shape)
        return values


def _axis(sites: int, reach: int) -> _Axis:
    if reach <= SHORT_REACH * sites:
        ring = fast_size(sites + reach)
        return _Axis(phases(ring, "periodic"), np.full(ring, 1 / ring), ring, np.empty((0, sites)))

    # Away from the peak, nodes must be as dense as those of a ring of twice the window, to follow
    # cos(θ r) at the longest lag r.
    ring = 2 * sites
    peak_width = -math.log(IMAGE_CORRELATION) / reach  # about dx/λ
    nodes, weights = _crowded_nodes(ring, peak_width)
    if sites <= LONG_AXIS:
        return _uneven_axis(sites, nodes, weights)
    return _long_axis(sites, fast_size(ring), nodes, weights)


def _uneven_axis(sites: int, nodes: Array, weights: Array) -> _Axis:
    """A cosine and a sine for each node. At any site, the two share the node's weight."""
    angles, amplitudes = np.outer(nodes, np.arange(sites)), np.sqrt(weights)[:, None]
    dense = np.vstack([amplitudes * np.cos(angles), amplitudes * np.sin(angles)])
    return _Axis(np.tile(nodes, 2), np.tile(weights / 2, 2), 0, dense)


def _long_axis(sites: int, ring: int, nodes: Array, weights: Array) -> _Axis:
    """The integral is split smoothly in two: uneven nodes take the peak, and a ring the rest."""
    width = HANDOVER_WIDTH * 2 * np.pi / ring
    middle = HANDOVER_TAIL * width

    def peak_part(phase: Array) -> Array:
        return special.erfc((phase - middle) / width) / 2

    near = nodes < 2 * middle
    uneven = _uneven_axis(sites, nodes[near], weights[near] * peak_part(nodes[near]))
    ring_phases = phases(ring, "periodic")
    ring_shares = (1 - peak_part(ring_phases)) / ring
    return _Axis(
        np.append(ring_phases, uneven.phases),
        np.append(ring_shares, uneven.shares),
        ring,
        uneven.dense,
    )


def _crowded_nodes(even_size: int, peak_width: float) -> tuple[Array, Array]:
    """The nodes and weights of the midpoint rule, in a variable that stretches the peak.

    With θ = peak_width · sinh u, that variable is the number of nodes below θ: those that a ring of
    ``even_size`` would have, plus `NODES_PER_E_FOLD` for each unit of u.
    """
    from scipy.optimize import newton

    even_density = even_size / (2 * np.pi)

    def nodes_below(u: Array) -> Array:
        return even_density * peak_width * np.sinh(u) + NODES_PER_E_FOLD * u

    def slope(u: Array) -> Array:
        return even_density * peak_width * np.cosh(u) + NODES_PER_E_FOLD

    last_u = np.arcsinh(np.pi / peak_width)
    count = math.ceil(nodes_below(last_u))
    step = nodes_below(last_u) / count
    midpoints = step * (np.arange(count) + 0.5)
    u = newton(lambda u: nodes_below(u) - midpoints, np.full(count, last_u), slope)
    return peak_width * np.sinh(u), step * peak_width * np.cosh(u) / slope(u) / np.pi


class _UnevenWaves(Waves):
    """They only lead from amplitudes to sites: they are not orthogonal, and have no inverse."""

    def __init__(self, grid: Grid, axes: list[_Axis]) -> None:
        super().__init__(grid, tuple(len(axis.phases) for axis in axes))
        self._axes = axes

    def phases(self) -> list[Array]:
        return [axis.phases for axis in self._axes]

    def to_sites(self, block: Array) -> Array:
        # Take the last axis, and put its sites first. In the end all are in their order again.
        for axis in reversed(self._axes):
            block = np.moveaxis(axis.to_sites(block), -1, 1)
        return block
