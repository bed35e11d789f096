"""A field as a set of waves. A model gives `Field._spectrum`, and all else follows."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array
from stnoise._engine.bases import Waves
from stnoise._engine.modes import Modes
from stnoise._engine.normals import make_normals
from stnoise._engine.transforms import fast_size
from stnoise._grid import Grid, require_grid
from stnoise._models.base import Model
from stnoise._stream.covariance import correlation_length
from stnoise._stream.plan import Plan, Request, make_request
from stnoise._stream.stream import Stream

OPEN_ERROR = 1e-6  # of the variance: the most that padding may change any covariance


class Spectrum(NamedTuple):
    """Each wave obeys τ dφ/dt = −rate φ + √power ξ, so its variance goes as power / rate."""

    rate: Array | float
    power: Array | float


@dataclass(frozen=True, repr=False)
class Field(Model):
    """A model that streams on a grid."""

    def _time(self) -> float:
        """The τ in which the spectrum's rates are counted."""
        raise NotImplementedError

    def _spectrum(self, waves: Waves, spacing: tuple[float, ...]) -> Spectrum:
        raise NotImplementedError

    def _reach(self, grid: Grid) -> list[int]:
        """For each axis, how many sites away the images of an open window do no more harm."""
        raise ValueError(f"{self._kind} has no open grids; use boundary='periodic' or walls")

    def _unit(self, grid: Grid) -> float:
        """The standard deviation of a wave whose rate, power and σ are 1."""
        return 1 / math.sqrt(2 * self._time()) / math.prod(map(math.sqrt, grid.spacing))

    def _std_per_sigma(self, grid: Grid, spectrum: Spectrum) -> float:
        """What ``std`` means on this grid: by default, the root mean square over the sites."""
        return self._unit(grid) * math.sqrt(np.mean(spectrum.power / spectrum.rate))

    @classmethod
    def _accept(cls, grid: Grid | None) -> Grid:
        """Refuse a grid on which the model does not exist."""
        return require_grid(grid)

    def _padded(self, grid: Grid) -> tuple[int, ...]:
        if grid.boundary != "open":
            return grid.shape
        sizes = zip(grid.shape, self._reach(grid), strict=True)
        return tuple(fast_size(n - 1 + reach) for n, reach in sizes)

    def _endless_length(self, plan: Plan, axis: int) -> float:
        """The torus behind the window shows it."""
        window = require_grid(plan.request.grid)
        torus = Grid(
            tuple(max(n, 16) for n in self._padded(window)), window.dx, boundary="periodic"
        )
        request = plan.request._replace(grid=torus, shape=torus.shape, members=None, stored=None)
        return correlation_length(self, self._plan(request), torus, axis)

    def _waves(self, request: Request, grid: Grid) -> tuple[Waves, Any, Array, float]:
        """The waves, their rates times τ, their standard deviations, and σ."""
        padded = self._padded(grid)
        request.check_memory(padded)
        waves = Waves(grid.shape, grid.boundary, padded)
        rate, power = spectrum = self._spectrum(waves, grid.spacing)
        sigma = self._sigma(self._std_per_sigma(grid, spectrum) if self.std else 1.0)
        return waves, rate, sigma * self._unit(grid) * np.sqrt(power) / np.sqrt(rate), sigma

    def _plan(self, request: Request) -> Plan:
        grid = self._accept(request.grid)
        if request.method != "exact" or request.edge is not None:
            raise ValueError(f"{self._kind} takes no edge here, and only method='exact'")
        waves, rate, std, sigma = self._waves(request, grid)
        rate /= self._time()
        modes = Modes(waves, rate, std, request.dt, offset=self.mean, average=request.average)
        return Plan(request, modes, sigma if self.__dataclass_fields__["sigma"].init else math.nan)

    def _check_initial(self, request: Request, frame: Array) -> None:
        if request.grid and request.grid.boundary == "open":
            raise ValueError(
                f"initial cannot be set for {self._kind} on an open grid, because the medium "
                "outside the window needs a start too. Leave it out, or use another boundary."
            )

    def stream(
        self,
        grid: Grid,
        *,
        dt: float,
        rng: Any = None,
        method: str = "exact",
        initial: ArrayLike | None = None,
        edge: float | Model | None = None,
        average: bool = False,
        members: int | None = None,
        normals: str = "numpy",
    ) -> Stream[Self]:
        """Start one realization of the field on a grid.

        Parameters
        ----------
        grid
            The lattice and its boundary.
        dt
            The time step Δt.
        rng
            A seed, or anything else that ``numpy.random.default_rng`` takes.
        method
            ``"exact"`` is right for any ``dt``. ``"euler"`` is the first-order difference
            scheme, (21) or (53), on a line only; it is biased, and refused where it is unstable.
        initial
            The field at t = 0, as a number or a frame. By default the start is stationary.
        edge
            A number or an `OU`. For `ProductOU` on an open line it is site 0. For Euler `GSR` on
            a Dirichlet line it lies outside each end, independently; an `OU` edge then needs a
            transient of a few ``tau``.
        average
            Return the exact mean over each step, in place of the field at the step's end.
        members
            Run this many independent realizations at once, on a new first axis of each frame.
            ``initial`` may then also hold one frame for each.
        normals
            ``"numpy"`` draws from ``rng``. ``"philox"`` takes only a key from it, and is faster
            with numba. Member k is then the same in a batch of any size.
        """
        request = make_request(require_grid(grid), dt, method, edge, average, members)
        return self._open(request, make_normals(normals, rng), initial)
