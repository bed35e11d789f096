"""The Ornstein-Uhlenbeck process."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Basis
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.normals import make_normals
from stnoise._fitting.data.series import read_values
from stnoise._fitting.family import Family
from stnoise._fitting.pipeline import fit_series
from stnoise._fitting.result import Fit
from stnoise._grid import Grid
from stnoise._models.amplitude import Amplitude, amplitude
from stnoise._models.base import Model, open_stream
from stnoise._stream.plan import Plan, Request, make_request
from stnoise._stream.stream import Stream


@dataclass(frozen=True, repr=False)
class OU(Model, kind="OU"):
    """The Ornstein-Uhlenbeck process τ dη/dt = −η + ξ, Eq. (2).

    Its covariance is σ²/(2τ) exp(−|t|/τ), Eq. (6). Give exactly one amplitude.

    Parameters
    ----------
    tau
        The correlation time τ.
    sigma
        The white noise's strength σ, in ⟨ξ(t) ξ(t′)⟩ = σ² δ(t − t′).
    std
        The standard deviation of the process itself, σ/√(2τ).
    epsilon
        The intensity ε = σ²/2.
    mean
        A constant added to the process.

    Examples
    --------
    >>> float(OU(tau=2, sigma=1).covariance(0))
    0.25
    """

    tau: float

    def correlation(self, t: ArrayLike) -> Array:
        """The stationary correlation exp(−|t|/τ) at the lag ``t``."""
        return np.exp(-np.abs(real_array("t", t)) / self.tau)

    def covariance(self, t: ArrayLike) -> Array:
        """The stationary covariance σ²/(2τ) exp(−|t|/τ) at the lag ``t``, Eq. (6)."""
        return _amplitude(self).std ** 2 * self.correlation(t)

    def stream(
        self,
        shape: int | tuple[int, ...] = (),
        *,
        dt: float,
        rng: Any = None,
        method: str = "exact",
        initial: ArrayLike | None = None,
        edge: None = None,
        average: bool = False,
        members: int | None = None,
        normals: str = "numpy",
    ) -> Stream[Self]:
        """Start one path, or an array of independent paths of the given ``shape``.

        With h = dt/τ and a standard normal z, the ``"exact"`` step (10) is
        η ← exp(−h) η + std √(1 − exp(−2h)) z, and the ``"euler"`` step (12) is
        η ← (1 − h) η + std √(2h) z. The other arguments are as in `GSR.stream`.
        """
        if isinstance(shape, Grid):
            raise ValueError(
                "OU has no space, so it takes a shape and no Grid: pass grid.shape for "
                "independent sites, or use ProductOU or GSR for correlated ones"
            )
        request = make_request(shape, dt, method, edge, average, members)
        return open_stream(self, request, make_normals(normals, rng), initial)

    def _plan(self, request: Request) -> Plan:
        if request.edge is not None:
            raise ValueError("edge is for fields: an OU process has none. Set a start by initial=")
        request.check_memory(wave_shape=None)
        std, sigma = _amplitude(self)
        modes = Modes(
            Basis(request.shape),
            1 / self.tau,
            std,
            request.dt,
            offset=self.mean,
            average=request.average,
            euler=slice(None) if request.method == "euler" else None,
        )
        return Plan(request, modes, sigma)

    @classmethod
    def fit(
        cls,
        data: Any,
        *,
        dt: Any = None,
        times: Any = None,
        unit: str | None = None,
        error: Any = 0,
        average: bool = False,
    ) -> Fit[Self]:
        """Estimate ``tau``, ``std`` and ``mean`` by exact maximum likelihood, in linear time.

        Parameters
        ----------
        data
            One series, in which NaN and masked values are gaps. Independent series that share
            their parameters are the columns of 2-D data, time first; or a dict of series; or a
            list of series that are pandas' or differ in length.
        dt
            The time between values, for even sampling.
        times
            The increasing times of the values, in place of ``dt``; for a list or dict, of each.
        unit
            The unit of time, such as ``"D"`` or ``"s"``, if ``times``, ``dt`` or the data's index
            hold dates or durations.
        error
            The measurement error's standard deviation: a number, one for each value, or ``"fit"``.
        average
            Whether each value is a mean over ``dt``, as from a camera.

        Examples
        --------
        >>> data = OU(tau=5, std=2).stream(dt=1, rng=0).take(100_000)
        >>> fit = OU.fit(data, dt=1)
        >>> abs(fit.model.tau - 5) < 3 * fit.stderr["tau"]
        True
        """
        series = read_values(data, dt=dt, times=times, unit=unit, error=error, average=average)
        return fit_series(series, Family(cls, [series.time_scale()]))


def _amplitude(model: OU) -> Amplitude:
    return amplitude(model, std_per_sigma=1 / math.sqrt(2 * model.tau))


def edge_of(request: Request) -> Edge | None:
    """The ``edge`` of a field's stream in the engine's terms: a constant, or an OU process."""
    edge = request.edge
    if isinstance(edge, OU):
        return Edge(edge.mean, edge.tau, _amplitude(edge).std)
    if isinstance(edge, Model):
        raise ValueError(f"edge must be a number or an OU, not {edge!r}")
    return None if edge is None else Edge(edge)
