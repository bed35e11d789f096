"""A field as a set of waves. A model gives `FieldModel._spectrum`, and all else follows."""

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
from stnoise._fitting.base import Likelihood
from stnoise._fitting.data import Record, field
from stnoise._fitting.judge import best_fit
from stnoise._fitting.likelihoods import FieldWaves
from stnoise._fitting.result import Fit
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
class FieldModel(Model):
    """A model with a length as well as a time."""

    tau: float
    lam: float

    def _spectrum(self, waves: Waves, spacing: tuple[float, ...]) -> Spectrum:
        raise NotImplementedError

    def _reach(self, grid: Grid) -> list[int]:
        """For each axis, how many sites away the images of an open window do no more harm."""
        raise ValueError(f"{self._kind} has no open grids; use boundary='periodic' or walls")

    def _unit(self, grid: Grid) -> float:
        """The standard deviation of a wave whose rate, power and σ are 1."""
        return 1 / math.sqrt(2 * self.tau) / math.prod(map(math.sqrt, grid._spacing))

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
        rate, power = spectrum = self._spectrum(waves, grid._spacing)
        sigma = self._sigma(self._std_per_sigma(grid, spectrum) if self.std else 1.0)
        return waves, rate, sigma * self._unit(grid) * np.sqrt(power) / np.sqrt(rate), sigma

    def _plan(self, request: Request) -> Plan:
        grid = self._accept(request.grid)
        if request.method != "exact" or request.edge is not None:
            raise ValueError(f"{self._kind} takes no edge here, and only method='exact'")
        waves, rate, std, sigma = self._waves(request, grid)
        rate /= self.tau
        modes = Modes(waves, rate, std, request.dt, offset=self.mean, average=request.average)
        return Plan(request, modes, sigma)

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

    @classmethod
    def fit(cls, data: ArrayLike, grid: Grid, *, dt: float) -> Fit[Self]:
        """Estimate ``tau``, ``lam``, ``std`` and ``mean`` by exact maximum likelihood.

        ``data`` holds frames ``dt`` apart, time first, without gaps. The log-likelihoods of two
        models of the same data can be compared.
        """
        record = field(data, cls._accept(grid), dt)
        return best_fit(cls, record, cls._likelihood(record, grid))

    @classmethod
    def _likelihood(cls, record: Record, grid: Grid) -> Likelihood:
        if grid.boundary == "open":
            raise ValueError(
                f"{cls._kind} has no cheap exact likelihood on an open grid: the unseen medium "
                "outside the window feeds in, so the frames are not a Markov chain. It can be "
                "fitted with boundary 'periodic', 'dirichlet' or 'neumann', if the data really "
                "have it: a window passed off as one of these silently gives a wrong tau and lam."
            )
        waves, dx = Waves(grid.shape, grid.boundary), min(grid._spacing)
        lattice = Grid(grid.shape, tuple(d / dx for d in grid._spacing), boundary=grid.boundary)

        def spectrum(tau: float, lam: float) -> tuple[Array, Array]:
            rate, power = cls(tau, lam, std=1.0)._spectrum(waves, lattice._spacing)
            return np.ravel(rate / tau), np.ravel(power / rate)

        def variance(tau: float, lam: float) -> float:
            model = cls(tau, lam, std=1.0)
            std = model._std_per_sigma(lattice, model._spectrum(waves, lattice._spacing))
            return (std / model._unit(lattice)) ** 2

        return FieldWaves(record, waves, spectrum, variance)

    def _line_std_per_sigma(self) -> float:
        """Both of the paper's fields have the variance σ²/(4τλ) on the continuous line."""
        return 0.5 / math.sqrt(self.tau) / math.sqrt(self.lam)

    def _line_sigma(self) -> float:
        return self._sigma(self._line_std_per_sigma())
