"""Euler's method for the GSR field in real space, Eqs. (53)-(55), and its exact law."""

import math

import numpy as np

from stnoise._checks import Array, stable_step
from stnoise._engine.base import BLOCK
from stnoise._engine.bases import Waves
from stnoise._engine.kernels import kernels
from stnoise._engine.modes import Edge, Modes, exact_step
from stnoise._engine.normals import Normals


class Stencil:
    """An `Engine` whose state is the sites, and the two processes of an OU edge around them.

    Euler's step is diagonal in the basis of waves. ``twin`` is that diagonal form: it draws the
    stationary start and gives the covariance, and takes no steps. ``edge`` is the fluctuation
    of the ghost sites at a Dirichlet wall.
    """

    def __init__(self, twin: Modes, tau: float, a: float, edge: Edge) -> None:
        assert isinstance(twin.basis, Waves)
        self.twin, self.tau, self.a, self.edge = twin, tau, a, edge
        self.shape, self.dt, self.offset = twin.shape, twin.dt, twin.offset
        (size,) = self.shape
        self.size = self.draws = size + 2 if edge.std else size
        copied = {"periodic": (size - 1, 0), "neumann": (0, size - 1), "dirichlet": (-1, -1)}
        self._ghosts = copied[twin.basis.boundary]
        self._limit = 2 / float(twin.rate.max())
        self._noise = float(twin.std[0] * np.sqrt(2 * twin.rate[0]))  # the same for every mode

    def start(self, normals: Normals, members: int, fluctuation: Array | None) -> Array:
        if fluctuation is None:
            fluctuation = self.twin.frame(self.twin.start(normals, members, None))
        if not self.edge.std:
            return np.array(fluctuation, order="C")
        normals.fill(ends := np.empty((1, members, 2)))
        ends *= self.edge.std
        return np.hstack([ends[0, :, :1], fluctuation, ends[0, :, 1:]])

    def frame(self, state: Array) -> Array:
        return self.to_sites(state).copy()

    def advance(
        self, state: Array, normals: Normals, block: Array, dt: float
    ) -> tuple[Array, Array]:
        stable_step("dt", dt, self._limit)
        h = dt / self.tau
        side = h * self.a**2
        stencil = 1 - h - 2 * side, side, self._noise * math.sqrt(dt)
        edge = exact_step(dt / self.edge.tau, self.edge.std) if self.edge.std else (-1.0, 0.0)
        normals.fill(block)
        kernels().diffuse(block, state, stencil, self._ghosts, edge)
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
        <y b> = u = q f / (1 - q d), and <y Y> = (d u F + f D U + f F) / (1 - d D) for two modes.
        """
        basis, (size,) = self.twin.basis, self.shape
        d, q = 1 - self.twin.rate * self.dt, math.exp(-self.dt / self.edge.tau)
        f = self.dt / self.tau * self.a**2 * np.array([basis.weights((e,)) for e in (0, size - 1)])
        u = q * f / (1 - q * d)
        here = basis.weights(origin)
        with_modes = np.zeros(size)
        for rows in np.array_split(np.arange(size), 1 + size**2 // BLOCK):
            pairs = (d * u + f)[:, rows].T @ f + f[:, rows].T @ (d * u)
            with_modes += here[rows] @ (pairs / (1 - np.outer(d[rows], d)))
        one_step = np.zeros((size, 2, 2))
        one_step[:, 0, 0], one_step[:, 0, 1], one_step[:, 1, 1] = d, (u @ here) @ f, q
        powers = (np.linalg.matrix_power(one_step, int(n)) for n in steps)
        later = np.array([power[:, 0, 0] * with_modes + power[:, 0, 1] for power in powers])
        return self.edge.std**2 * basis.to_sites(later)

    def correlation_time(self, origin: tuple[int, ...]) -> None:
        return None
