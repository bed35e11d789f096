"""Euler's method for the GSR field in real space, Eqs. (53)-(55), and its exact covariance."""

import math

import numpy as np

from stnoise._checks import Array, stable_step
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Waves
from stnoise._engine.kernels import kernels
from stnoise._engine.modes import Edge, Modes, exact_step
from stnoise._engine.normals import Normals

# Two values with a special meaning for the kernel ``diffuse``.
_ZERO_GHOST = -1  # in place of a site's index: the ghost site copies none, and is zero
_FIXED_EDGE = (-1.0, 0.0)  # in place of a decay and a gain: the state has no edge processes


class Stencil:
    """An `Engine` that steps the sites of a line, each from itself and its two neighbours.

    The missing neighbour at each end is a ghost site. At a Dirichlet wall, ``edge`` describes how
    it fluctuates. If ``edge.std`` is not zero, the two ghosts are independent OU processes, and
    they are the first and last columns of the state. Otherwise the state is just the sites.

    Euler's step is diagonal in the basis of waves. ``twin`` is that diagonal form: it draws the
    stationary start and gives the covariance, and takes no steps. ``a`` is λ/dx.
    """

    def __init__(self, twin: Modes, tau: float, a: float, edge: Edge) -> None:
        assert isinstance(twin.basis, Waves)
        self.twin = twin
        self.tau = tau
        self.a = a
        self.edge = edge
        self.shape = twin.shape
        self.dt = twin.dt
        self.offset = twin.offset
        (sites,) = self.shape
        self.size = sites + 2 if edge.std else sites
        self.draws = self.size
        # The sites that the left and the right ghost copy.
        self._ghosts = {
            "periodic": (sites - 1, 0),
            "neumann": (0, sites - 1),
            "dirichlet": (_ZERO_GHOST, _ZERO_GHOST),
        }[twin.basis.boundaries[0]]
        # A step multiplies a mode by 1 - rate * dt, which must stay above -1.
        self._dt_limit = 2 / float(twin.rate.max())
        # White noise drives every mode and every site equally, so any mode gives its strength.
        self._noise = float(twin.std[0] * np.sqrt(2 * twin.rate[0]))

    def start(self, normals: Normals, members: int, fluctuation: Array | None) -> Array:
        if fluctuation is None:
            fluctuation = self.twin.frame(self.twin.start(normals, members, None))
        if not self.edge.std:
            return np.array(fluctuation, order="C")
        # Each member draws its own two edges, independently of its sites.
        ends = np.empty((1, members, 2))
        normals.fill(ends)
        ends *= self.edge.std
        left, right = ends[0, :, :1], ends[0, :, 1:]
        return np.hstack([left, fluctuation, right])

    def frame(self, state: Array) -> Array:
        return self.to_sites(state).copy()

    def advance(
        self, state: Array, normals: Normals, block: Array, dt: float
    ) -> tuple[Array, Array]:
        stable_step("dt", dt, self._dt_limit)
        # The weights of a site's neighbours, of the site itself and of its normal number.
        scaled_dt = dt / self.tau
        side = scaled_dt * self.a**2
        keep = 1 - scaled_dt - 2 * side
        gain = self._noise * math.sqrt(dt)
        edge_step = exact_step(dt / self.edge.tau, self.edge.std) if self.edge.std else _FIXED_EDGE
        normals.fill(block)
        kernels().diffuse(block, state, (keep, side, gain), self._ghosts, edge_step)
        return block[-1], block

    def to_sites(self, rows: Array) -> Array:
        rows = rows.reshape(-1, self.draws)
        return rows[:, 1:-1] if self.edge.std else rows

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        own = self.twin.covariance(origin, steps)
        return own + self._from_edges(origin, steps) if self.edge.std else own

    def _from_edges(self, origin: tuple[int, ...], steps: Array) -> Array:
        """The covariance that the two boundary processes add.

        A mode y and a unit edge b step as y' = d y + f b and b' = q b + noise. Stationarity gives
        <y b> = u = q f / (1 - q d). With capitals for a second mode Y, it also gives
        <y Y> = (d u F + f D U + f F) / (1 - d D). The edges are independent, so their parts add.
        """
        basis = self.twin.basis
        (sites,) = self.shape
        d = 1 - self.twin.rate * self.dt  # each mode's decay in a step
        q = math.exp(-self.dt / self.edge.tau)  # an edge's decay in a step
        # An edge pushes the site next to it. So f and u have the axes (edge, mode).
        at_ends = np.array([basis.weights((site,)) for site in (0, sites - 1)])
        f = self.dt / self.tau * self.a**2 * at_ends
        u = q * f / (1 - q * d)

        # The covariance of the origin with each mode at the same time. The matrix <y Y> has
        # sites² entries, so it is made a few rows at a time.
        at_origin = basis.weights(origin)
        with_modes = np.zeros(sites)
        for rows in np.array_split(np.arange(sites), 1 + sites**2 // BLOCK):
            numerator = (d * u + f)[:, rows].T @ f + f[:, rows].T @ (d * u)
            with_modes += at_origin[rows] @ (numerator / (1 - np.outer(d[rows], d)))

        # In a step, the origin's covariance with a mode decays by d and gains a push from the
        # edges, which itself decays by q. That is a 2 × 2 matrix for each mode, which acts on
        # (covariance, 1). Its powers reach any later step.
        with_edges = u @ at_origin
        one_step = np.zeros((sites, 2, 2))
        one_step[:, 0, 0] = d
        one_step[:, 0, 1] = with_edges @ f
        one_step[:, 1, 1] = q
        powers = (np.linalg.matrix_power(one_step, int(lag)) for lag in steps)
        later = np.array([power[:, 0, 0] * with_modes + power[:, 0, 1] for power in powers])
        return self.edge.std**2 * basis.to_sites(later)

    def correlation_time(self, origin: tuple[int, ...]) -> None:
        return None
