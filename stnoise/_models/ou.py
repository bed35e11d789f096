"""The Ornstein-Uhlenbeck process."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import stnoise
from stnoise._arrays import real_array
from stnoise._checks import Array
from stnoise._engine.bases import Basis
from stnoise._engine.modes import Edge, Modes
from stnoise._engine.normals import make_normals
from stnoise._grid import Grid
from stnoise._models.amplitude import Amplitude, amplitude
from stnoise._models.base import Model, open_stream
from stnoise._models.docstrings import with_shared_text
from stnoise._stream.plan import Plan, Request, make_request
from stnoise._stream.stream import Stream


@dataclass(frozen=True, repr=False)
class OU(Model, kind="OU"):
    """The Ornstein-Uhlenbeck process τ dη/dt = −η + ξ, Eq. (2).

    Its covariance is σ²/(2τ) exp(−|t|/τ), Eq. (6). Give exactly one of the amplitudes ``std``,
    ``sigma`` and ``epsilon``.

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
    >>> model = sn.OU(tau=2, sigma=1)
    >>> float(model.covariance(0))  # the variance
    0.25
    """

    tau: float

    def correlation(self, t: "ArrayLike") -> "Array":
        """The stationary correlation exp(−|t|/τ).

        Parameters
        ----------
        t
            The lag in time, as a number or an array.

        Returns
        -------
        float or ndarray
            The correlation, in the shape of the lags.
        """
        return np.exp(-np.abs(real_array("t", t)) / self.tau)

    def covariance(self, t: "ArrayLike") -> "Array":
        """The stationary covariance σ²/(2τ) exp(−|t|/τ), Eq. (6).

        Parameters
        ----------
        t
            The lag in time, as a number or an array.

        Returns
        -------
        float or ndarray
            The covariance, in the shape of the lags.
        """
        return _amplitude(self).std ** 2 * self.correlation(t)

    @with_shared_text
    def stream(
        self,
        shape: int | tuple[int, ...] = (),
        *,
        dt: float,
        rng: Any = None,
        method: str = "exact",
        initial: "ArrayLike | None" = None,
        edge: None = None,
        average: bool = False,
        members: int | None = None,
        normals: str = "numpy",
    ) -> "Stream[Self]":
        """Start one path of the process, or an array of independent paths.

        Parameters
        ----------
        shape
            The shape of the array of independent paths. By default there is one path, and each
            frame is a number.
        {dt}
        {rng}
        method
            ``"exact"`` is right for any ``dt``, Eq. (10). ``"euler"`` is Eq. (12), which makes the
            variance too high, needs dt < 2τ, and cannot be combined with ``average``.
        initial
            The value at t = 0, as a number or an array of the given ``shape``. By default the
            start is drawn from the stationary distribution.
        {average}
        {members}
        {normals}

        Returns
        -------
        Stream
            The realization at t = 0.

        Examples
        --------
        >>> sn.OU(tau=2, std=1).stream(3, dt=0.1, rng=0).take(100).shape  # axes: time, path
        (100, 3)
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
    @with_shared_text
    def fit(
        cls,
        data: Any,
        *,
        dt: Any = None,
        times: Any = None,
        unit: str | None = None,
        error: Any = "fit",
        average: bool | None = None,
    ) -> "stnoise.Fit[Self]":
        """Estimate ``tau``, ``std`` and ``mean`` from a time series, by exact maximum likelihood.

        It needs at least 5 values, and takes a time in proportion to their number.

        Parameters
        ----------
        data
            One series, in which NaN and masked values are gaps. Several independent series with
            the same parameters can be fitted together. Give them as the columns of 2-D data, time
            first; as a dict; or as a list of series that are pandas' or differ in length.
        dt
            The time between values, if they are evenly spaced. ``tau`` comes out in its unit.
        times
            The increasing times of the values, in place of ``dt``. For a list or a dict of series,
            give the times of each.
        unit
            The unit for ``tau``, if ``times``, ``dt`` or the data's index hold dates or durations:
            "Y", "M", "W", "D", "h", "min", "s", "ms", "us" or "ns". Months and years have their
            mean lengths. Dates as text must look like "2020-01-31".
        {error}
        average
            Whether each value is a mean over an exposure of the length ``dt``, as from a camera.
            By default the data decide, if they are evenly spaced. With True and ``times``, the
            exposure may be shorter than the steps.

        Returns
        -------
        Fit
            The estimates, their standard errors and any warnings.

        Examples
        --------
        >>> data = sn.OU(tau=5, std=2).stream(dt=1, rng=0).take(20_000)
        >>> data[100:200] = np.nan  # a gap
        >>> fit = sn.OU.fit(data, dt=1)
        >>> round(fit.model.tau), round(fit.model.std)
        (5, 2)
        """
        from stnoise._fitting import entry

        return entry.fit_ou(cls, data, dt, times, unit, error, average)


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
