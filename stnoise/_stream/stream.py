"""A stream: one realization of a model, unrolled step by step."""

import copy
import functools
import math
import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array, fits_in_memory, positive, real_array, whole
from stnoise._engine.kernels import BLOCK
from stnoise._grid import Grid
from stnoise._stream import covariance as _law
from stnoise._stream import saved as _archive
from stnoise._stream.function import NoiseFunction

if TYPE_CHECKING:
    from stnoise._models.base import Model, Plan


class Stream:
    """One realization of a model, made by its ``stream`` method or by `load`.

    One seed gives the same bits however the run is cut into calls of `step`, `take` and `skip`.
    A stream belongs to one thread at a time.

    Examples
    --------
    >>> import stnoise as sn
    >>> noise = sn.OU(tau=2, std=1).stream(dt=0.5, rng=0)
    >>> noise.take(6).shape, noise.t
    ((6,), 3.0)
    """

    def __init__(self, model: "Model", plan: "Plan", rng: np.random.Generator) -> None:
        self._model, self._plan, self._rng = model, plan, rng
        self._engine, self._sigma = model._build(plan)
        self._shifted = bool(np.any(self._engine.offset))
        self._steps = 0  # of the stream's own dt
        self._other_time = Fraction(0)  # the exact sum of all other steps
        self._value: Array | None = None
        #: The arrays that were saved with this stream, by name; empty unless it was loaded.
        self.extra: dict[str, Array] = {}

    def _start(self, initial: ArrayLike | None) -> None:
        if initial is None:
            self._engine.start(self._rng, None)
            return
        frame = real_array("initial", initial)
        if frame.shape not in ((), self.shape):
            raise ValueError(
                f"initial must be a number or a frame of shape {self.shape}, not {frame.shape}"
            )
        if not np.isfinite(frame).all():
            raise ValueError("initial must be finite, but it holds NaN or infinity")
        self._value = np.full(self.shape, frame)
        self._model._check_initial(self._plan, self._value)
        self._engine.start(self._rng, np.asarray(self._value - self._engine.offset))

    def __repr__(self) -> str:
        where = self.grid or f"shape={self.shape}"
        return f"<Stream of {self.model} on {where}, dt={self.dt:g}, t={self.t:g}>"

    @property
    def model(self) -> "Model":
        """The model that this stream realizes."""
        return self._model

    @property
    def grid(self) -> Grid | None:
        """The grid; None for an `OU` stream."""
        return self._plan.grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a frame."""
        return self._plan.shape

    @property
    def dt(self) -> float:
        """The time step."""
        return self._plan.dt

    @property
    def sigma(self) -> float:
        """The σ in use, whichever amplitude the model was given."""
        return self._sigma

    @property
    def t(self) -> float:
        """The present time. It starts at 0, and rounding errors do not add up."""
        if self._other_time:
            return float(self._steps * Fraction(self.dt) + self._other_time)
        return self._steps * self.dt

    @property
    def value(self) -> Array:
        """The field at time `t`, read-only. It is never a step's mean."""
        if self._value is None:
            self._value = np.asarray(self._engine.frame() + self._engine.offset)
        self._value.flags.writeable = False
        return self._value[()]

    def step(self, dt: float | None = None) -> Array:
        """Advance by one step and return the new frame. ``dt`` applies to this step alone."""
        frames = np.empty((1, *self.shape))
        self._advance(1, frames, self.dt if dt is None else positive("dt", dt))
        return frames[0]

    def take(self, n: int, out: Array | None = None) -> Array:
        """Advance by ``n`` steps and return their frames, time first.

        ``out``, a C-contiguous float64 array of shape ``(n, *shape)``, is filled and returned.
        """
        shape = (whole("n", n), *self.shape)
        if out is None:
            remedy = "Take fewer frames at a time; the stream continues where it stopped."
            fits_in_memory(math.prod(shape), f"An array of shape {shape}", remedy)
            out = np.empty(shape)
        elif not (
            isinstance(out, np.ndarray)
            and (out.shape, out.dtype) == (shape, np.float64)
            and out.flags.carray
        ):
            raise ValueError(
                f"out must be a writeable, C-contiguous float64 array of shape {shape}, "
                f"such as np.empty({shape})"
            )
        self._advance(shape[0], np.asarray(out), self.dt)
        return out

    def skip(self, n: int) -> None:
        """Take the same ``n`` steps as `take` would, and keep no frames."""
        self._advance(whole("n", n), None, self.dt)

    def _advance(self, n: int, out: Array | None, dt: float) -> None:
        engine = self._engine
        rows = max(1, min(n, BLOCK // engine.draws))
        if out is not None and out.size == n * engine.draws:
            in_place, space = True, out.reshape(n, engine.draws)
        else:
            in_place, space = False, np.empty((rows, engine.draws))
        for low in range(0, n, rows):
            high = min(n, low + rows)
            block = space[low:high] if in_place else space[: high - low]
            frames = engine.advance(self._rng, block, dt, out is not None)
            self._value = None
            if dt == self.dt:
                self._steps += high - low
            else:
                self._other_time += Fraction(dt)
            if out is None or frames is None:
                continue
            if self._shifted:
                np.add(frames, engine.offset, out[low:high])
            else:
                out[low:high] = frames  # NumPy skips the copy if they are there already

    def covariance(
        self, sites: ArrayLike = 0, steps: ArrayLike = 0, *, origin: ArrayLike | None = None
    ) -> Array:
        """The exact stationary covariance of this stream's frames.

        It is that of site ``origin`` with site ``origin + sites``, ``steps`` steps later, and
        includes the effects of the lattice, walls, edges, Euler's bias and averaging. All three
        arguments are whole numbers or arrays of them, and broadcast. In two and three dimensions
        ``sites`` and ``origin`` are tuples with an entry for each axis. The origin matters only
        with walls or an edge, and is by default the middle site. The rounding error is about
        1e-16 of the variance.

        Examples
        --------
        >>> import stnoise as sn
        >>> noise = sn.GSR(1, 1, sigma=1).stream(sn.Grid(4, boundary="dirichlet"), dt=1)
        >>> noise.covariance(origin=[0, 1]).round(4)
        array([0.1909, 0.2182])
        """
        boundary = self.grid.boundary if self.grid else "open"
        if self._plan.edge is not None:
            boundary = "edge"
        return _law.covariance(self._engine, boundary, sites, steps, origin)

    @functools.cached_property
    def correlation_time(self) -> float:
        """The time in which the correlation of the frames falls to 1/e, at the middle site.

        For GSR noise this is well below ``tau``. With Euler's method or ``average=True`` it is
        interpolated between whole steps.
        """
        variance = self.covariance()
        if variance == 0:
            return math.nan
        time = self._engine.correlation_time(tuple(n // 2 for n in self.shape))
        if time is None:
            time = self.dt * _law.crossing(lambda n: self.covariance(0, n) / variance, 2**61)
        return float(time)

    @functools.cached_property
    def correlation_length(self) -> float | tuple[float, ...]:
        """The distance over which the correlation falls to 1/e, from the middle site.

        It is interpolated between sites. In two and three dimensions it is a tuple, with a length
        for each axis. It is infinite if a ring or a box is too short for the correlation to fall
        so far, and 0 for the independent components of `OU`.
        """
        if self.grid is None:
            return 0.0
        lengths = tuple(self._length(self.grid, axis) for axis in range(len(self.shape)))
        return lengths if len(lengths) > 1 else lengths[0]

    def _length(self, grid: Grid, axis: int) -> float:
        size, unit = self.shape[axis], np.eye(len(self.shape), dtype=int)[axis]
        middle = np.array(self.shape) // 2
        endless = grid.boundary == "open" and self._plan.edge is None
        alike = endless or grid.boundary == "periodic"
        variance = self.covariance()

        def correlation(lag: int) -> float:
            if alike:
                return float(self.covariance(tuple(lag * unit)) / variance)
            there = self.covariance(origin=tuple(middle + lag * unit))
            return float(self.covariance(tuple(lag * unit)) / np.sqrt(variance) / np.sqrt(there))

        last = size - 1 if endless else size // 2 if alike else (size - 1) // 2
        lag = _law.crossing(correlation, last)
        if endless and lag == math.inf:  # look through a wider window on the same medium
            wider = Grid(tuple(self.shape + 3 * size * unit), grid.dx, boundary="open")
            plan = self._plan._replace(grid=wider, shape=wider.shape)
            return Stream(self._model, plan, self._rng)._length(wider, axis)
        return lag * grid._spacing[axis]

    def as_function(self, history: float | None = None) -> Callable[[float], Array]:
        """A repeatable ``noise(t)`` for ODE solvers, for any ``t`` from the present time on.

        It follows a copy of this stream, and is linear between that copy's frames. Half-way
        between two frames whose correlation is r, this lowers the variance by the factor
        (1 + r)/2. With ``average=True`` it is constant over each step instead, so that its
        integral over whole steps is exact.

        It keeps all frames, unless ``history`` is given. Then it keeps that much time before
        the latest ``t`` asked for, and refuses earlier times.

        Examples
        --------
        >>> import stnoise as sn
        >>> noise = sn.OU(tau=1, std=1).stream(dt=0.01, rng=0).as_function()
        >>> first, _, again = noise(0.37), noise(5.0), noise(0.37)
        >>> bool(first == again)
        True
        """
        span = math.inf if history is None else positive("history", history)
        return NoiseFunction(copy.deepcopy(self), span, self._plan.average)

    def save(
        self, path: str | os.PathLike[str], extra: Mapping[str, ArrayLike] | None = None
    ) -> None:
        """Write the stream to exactly ``path``, for `load` to continue bit for bit.

        The write is atomic: whatever happens, ``path`` holds the old file or the new one. The
        arrays in ``extra``, such as a solver's own state, go into the same write, and come back
        as the loaded stream's ``extra``.
        """
        plan, edge = self._plan, self._plan.edge
        header: dict[str, Any] = {
            "model": self._model._describe(),
            "shape": plan.shape,
            "grid": plan.grid and {"dx": plan.grid.dx, "boundary": plan.grid.boundary},
            "dt": plan.dt,
            "method": plan.method,
            "average": plan.average,
            "edge": edge if edge is None or isinstance(edge, float) else edge._describe(),
            "steps": self._steps,
            "other_time": self._other_time.as_integer_ratio(),
            "rng": _archive.describe_rng(self._rng),
        }
        arrays = {"state": self._engine.state}
        if self.t == 0:  # a given start is kept to the last bit, which its modes do not do
            arrays["value"] = np.asarray(self.value)
        _archive.write(path, header, arrays, {} if extra is None else extra)
