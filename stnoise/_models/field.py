"""A field as a set of waves. A model gives `Field._spectrum`, and all else follows."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import warn_user
from stnoise._engine.bases import Spectrum, Waves
from stnoise._engine.drift import engine_for
from stnoise._engine.normals import make_normals
from stnoise._engine.transforms import fast_size
from stnoise._grid import Grid, boundaries, require_grid
from stnoise._models.amplitude import amplitude
from stnoise._models.base import Model, open_stream
from stnoise._models.docstrings import with_shared_text
from stnoise._models.ou import OU
from stnoise._models.velocity import (
    Velocity,
    checked_velocity,
    moves,
    require_room_to_move,
    sites_per_time,
)
from stnoise._stream.plan import Plan, Request, make_request
from stnoise._stream.stream import Stream

OPEN_ERROR = 1e-6  # of the variance: the most that padding may change any covariance
# An open grid gets a warning if its torus has this many sites, so that a step takes about a tenth
# of a second and the stream a gigabyte, and if the window's own size would not suggest that.
SLOW_TORUS, SURPRISING_PADDING = 10**7, 10


@dataclass(frozen=True, repr=False)
class Field(Model):
    """A model that streams on a grid. It can drift if it declares the argument ``velocity``."""

    @property
    def _velocity(self) -> Velocity:
        return getattr(self, "velocity", None)

    def _sites_per_time(self, grid: Grid) -> tuple[float, ...]:
        return sites_per_time(self._velocity, grid)

    def _checked(self, name: str, value: Any) -> Any:
        return checked_velocity(value) if name == "velocity" else super()._checked(name, value)

    def _spectrum(self, waves: Waves) -> Spectrum:
        """Each wave's rate and variance, on the grid ``waves.grid``."""
        raise NotImplementedError

    def _reach(self, grid: Grid, level: float) -> list[int]:
        """For each axis, the lag in sites beyond which the correlation stays below ``level``."""
        raise ValueError(
            f"{type(self).__name__} has no open grids; use boundary='periodic' or walls"
        )

    def _drift_reach(self, grid: Grid, level: float) -> list[int]:
        """`_reach`, plus the way that a drifting pattern goes before it has faded to ``level``."""
        return self._reach(grid, level)

    @classmethod
    def _accept(cls, grid: Grid | None) -> Grid:
        """Refuse a grid on which the model does not exist."""
        return require_grid(grid)

    def _plan(self, request: Request) -> Plan:
        grid = self._accept(request.grid)
        velocity = self._sites_per_time(grid)
        if moves(self._velocity):
            require_room_to_move(request, grid, velocity)
            request = request._replace(drifts=True)
        if request.method != "exact" or request.edge is not None:
            raise ValueError(f"{type(self).__name__} takes no edge here, and only method='exact'")
        waves = waves_for(self, request, grid)
        spectrum = self._spectrum(waves)
        _check_spectrum(self, spectrum, waves)
        if self.std is None and math.isnan(spectrum.std_per_sigma):
            raise ValueError(f"{type(self).__name__} is driven by no white noise, so give its std")
        std, sigma = amplitude(self, spectrum.std_per_sigma)
        wave_std = std * np.sqrt(spectrum.variance)
        engine = engine_for(
            waves, spectrum.rate, wave_std, request.dt, velocity, self.mean, request.average
        )
        return Plan(request, engine, sigma, waves.mode_shape)

    @with_shared_text
    def stream(
        self,
        grid: Grid,
        *,
        dt: float,
        rng: Any = None,
        method: str = "exact",
        initial: "ArrayLike | None" = None,
        edge: "float | OU | None" = None,
        average: bool = False,
        members: int | None = None,
        normals: str = "numpy",
    ) -> "Stream[Self]":
        """Start one realization of the field on a grid, with steps that are exact for any ``dt``.

        Parameters
        ----------
        grid
            The lattice and its boundary.
        {dt}
        {rng}
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary.
        {average}
        {members}
        {normals}

        {returns_stream}
        """
        request = make_request(require_grid(grid), dt, method, edge, average, members)
        return open_stream(self, request, make_normals(normals, rng), initial)


def _check_spectrum(model: Field, spectrum: Spectrum, waves: Waves) -> None:
    """Catch the slips in a new model that would otherwise give a wrong field in silence."""
    rate, variance, shape = spectrum.rate, spectrum.variance, waves.mode_shape
    if np.shape(variance) != shape or np.shape(rate) not in ((), shape):
        rule = f"give arrays of the shape {shape}; only the rate may be one number"
    elif np.min(rate) < 0 or variance.min() < 0:
        rule = "give no negative rate or variance"
    elif waves.grid.boundary == "periodic" and abs(variance.mean() - 1) > 1e-6:
        rule = "give variances whose mean is 1 on a periodic grid; divide them by their mean"
    else:
        return
    raise ValueError(f"{type(model).__name__}._spectrum must {rule}")


def waves_for(model: Field, request: Request, grid: Grid) -> Waves:
    """The waves of a grid. An open axis is a window on a ring, and gets the waves of that."""
    torus = _padded_shape(model, grid) if "open" in boundaries(grid) else grid.shape
    request.check_memory(torus)
    sites, padding = math.prod(torus), math.prod(torus) / math.prod(grid.shape)
    if sites >= SLOW_TORUS and padding >= SURPRISING_PADDING:
        cause = "lam and velocity * tau span" if request.drifts else "lam spans"
        warn_user(
            f"the open grid {grid.shape} is padded to {torus}, which has {padding:,.0f} times "
            f"its sites, because {cause} so many of them. Each step will be slow. Use a larger "
            "dx, or a boundary that needs no padding."
        )
    return Waves(grid, torus)


def _padded_shape(model: Field, window: Grid) -> tuple[int, ...]:
    """The torus on which the window's periodic images change no covariance by `OPEN_ERROR`."""
    # The two nearest images on each axis share half of the allowed error. All the others together
    # add far less than the other half.
    level = OPEN_ERROR / (4 * len(window.shape))
    axes = zip(window.shape, model._drift_reach(window, level), boundaries(window), strict=True)
    return tuple(fast_size(n - 1 + reach) if word == "open" else n for n, reach, word in axes)
