"""A stream: one realization of a model, unrolled step by step."""

import copy
import functools
import math
import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array, positive, whole
from stnoise._engine.base import BLOCK
from stnoise._engine.normals import Normals
from stnoise._grid import Grid
from stnoise._machine import fits_in_memory
from stnoise._stream import covariance, saved
from stnoise._stream.function import NoiseFunction
from stnoise._stream.plan import Plan, Source

M = TypeVar("M", bound=Source, covariant=True)


class Stream(Generic[M]):
    """One realization of a model, made by its ``stream`` method or by `load`.

    A stream belongs to one thread at a time. Store it with `save`, not with pickle. After Ctrl-C
    it stands at a whole step, which `t` gives, and goes on as if it had not been stopped.

    Attributes
    ----------
    extra
        The arrays that were saved with this stream, by name; empty unless it was loaded.

    Examples
    --------
    >>> import stnoise as sn
    >>> noise = sn.OU(tau=2, std=1).stream(dt=0.5, rng=0)
    >>> noise.take(6).shape, noise.t
    ((6,), 3.0)
    """

    def __init__(
        self,
        model: M,
        plan: Plan,
        rng: Normals,
        position: saved.Position | None = None,
        extra: Mapping[str, Array] | None = None,
    ) -> None:
        self._model, self._plan, self._normals = model, plan, rng
        self._shifted = bool(np.any(plan.engine.offset))
        self._has_room_for_uneven_steps = False  # checked at the first of them
        self._shape = plan.request.frame_shape
        if position is None:
            members = plan.request.members or 1
            position = saved.Position(plan.engine.start(rng, members, None))
        self._state, self._value, self._steps, self._other_time = position
        self.extra = dict(extra or {})

    def __copy__(self) -> Self:
        """An independent stream at the same position. The two share only what never changes."""
        shared = self._model, self._plan, self._value, *self.extra.values()
        return copy.deepcopy(self, {id(part): part for part in shared})

    def __repr__(self) -> str:
        where = str(self.grid or f"shape={self._plan.request.shape}")
        where += f", members={self.members}" if self.members else ""
        return f"<Stream of {self.model} on {where}, dt={self.dt:g}, t={self.t:g}>"

    @property
    def model(self) -> M:
        """The model that this stream realizes."""
        return self._model

    @property
    def grid(self) -> Grid | None:
        """The grid; None for an `OU` stream."""
        return self._plan.request.grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a frame, with the members first if there are any."""
        return self._shape

    @property
    def members(self) -> int | None:
        """The number of independent realizations in a frame; None for a lone one."""
        return self._plan.request.members

    @property
    def dt(self) -> float:
        """The time step."""
        return self._plan.request.dt

    @property
    def sigma(self) -> float:
        """The σ in use, whichever amplitude was given; NaN for `Matern` and `Spectral`."""
        return self._plan.sigma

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
            engine = self._plan.engine
            self._value = (engine.frame(self._state) + engine.offset).reshape(self._shape)
        self._value.flags.writeable = False
        return self._value[()]

    def step(self, dt: float | None = None) -> Array:
        """Advance by one step and return the new frame. ``dt`` applies to this step alone."""
        request, engine = self._plan.request, self._plan.engine
        length = request.dt if dt is None else positive("dt", dt)
        if length != request.dt and not self._has_room_for_uneven_steps:
            request.check_memory(self._plan.wave_shape, uneven=True)
            self._has_room_for_uneven_steps = True
        block = np.empty((1, len(self._state), engine.draws))
        frames = engine.to_sites(self._move(block, length))
        if self._shifted or not frames.flags.c_contiguous:
            # The block is no longer needed, so the result goes into it if the sizes match.
            spare = block.reshape(frames.shape) if block.size == frames.size else None
            frames = np.add(frames, engine.offset, spare, order="C")
        return frames.reshape(self._shape)[()]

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
        engine = self._plan.engine
        members = len(self._state)
        rows = max(1, min(n, BLOCK // (members * engine.draws)))
        # If the result is as large as the normal numbers that it needs, they are drawn into it.
        if out is not None and out.size == n * members * engine.draws:
            in_place, space = True, out.reshape(n, members, engine.draws)
        else:
            in_place, space = False, np.empty((rows, members, engine.draws))
        for low in range(0, n, rows):
            high = min(n, low + rows)
            block = self._move(space[low:high] if in_place else space[: high - low], dt)
            if out is None:
                continue
            frames, target = engine.to_sites(block), out[low:high].reshape(-1, *engine.shape)
            if self._shifted:
                np.add(frames, engine.offset, target)
            else:
                target[...] = frames  # NumPy skips the copy if they are there already

    def _move(self, block: Array, dt: float) -> Array:
        """Take a block's steps. After an interrupt, either all of them are taken or none."""
        engine, mark = self._plan.engine, self._normals.mark()
        state = None
        # The new steps, other_time and value. The value is computed again when it is asked for.
        if dt == self._plan.request.dt:
            clock = self._steps + len(block), self._other_time, None
        else:
            clock = self._steps, self._other_time + Fraction(dt), None
        try:
            state, block = engine.advance(self._state, self._normals, block, dt)
            self._state[...] = state
            self._steps, self._other_time, self._value = clock
        except BaseException:
            if state is None:  # interrupted while computing: take no step
                self._normals.rewind(mark)
            else:  # interrupted while storing the result: finish that
                self._state[...] = state
                self._steps, self._other_time, self._value = clock
            raise
        return block

    def covariance(
        self, sites: ArrayLike = 0, steps: ArrayLike = 0, *, origin: ArrayLike | None = None
    ) -> Array:
        """The exact stationary covariance of this stream's frames, for one member.

        It is that of site ``origin`` with site ``origin + sites``, ``steps`` steps later, and
        includes the effects of the lattice, walls, edges, Euler's bias and averaging. All three
        arguments are whole numbers or arrays of them, and broadcast. In two and three dimensions
        ``sites`` and ``origin`` are tuples with an entry for each axis. The origin matters only
        with walls or an edge, and is by default the middle site. The rounding error is about
        1e-16 of the variance. At an amplitude of 0 it is 0, unless an edge fluctuates.

        Examples
        --------
        >>> import stnoise as sn
        >>> noise = sn.GSR(1, 1, sigma=1).stream(sn.Grid(4, boundary="dirichlet"), dt=1)
        >>> noise.covariance(origin=[0, 1]).round(4)
        array([0.1909, 0.2182])
        """
        return covariance.covariance(self._plan, sites, steps, origin)

    @functools.cached_property
    def correlation_time(self) -> float:
        """The time in which the correlation of the frames falls to 1/e, at the middle site.

        For GSR noise this is well below ``tau``. With Euler's method or ``average=True`` it is
        interpolated between whole steps. At an amplitude of 0 it is that of any other amplitude.
        """
        _, plan = covariance.with_noise(self._model, self._plan)
        return covariance.correlation_time(plan)

    @functools.cached_property
    def correlation_length(self) -> float | tuple[float, ...]:
        """The distance over which the correlation falls to 1/e, from the middle site.

        It is interpolated between sites. In two and three dimensions it is a tuple, with a length
        for each axis. It is infinite if a ring or a box is too short for the correlation to fall
        so far, and 0 for the independent components of `OU`. At an amplitude of 0 it is that of any
        other amplitude.
        """
        if self.grid is None:
            return 0.0
        model, plan = covariance.with_noise(self._model, self._plan)
        lengths = tuple(
            covariance.correlation_length(model, plan, self.grid, axis)
            for axis in range(len(self.grid.shape))
        )
        return lengths if len(lengths) > 1 else lengths[0]

    def as_function(self, history: float | None = None) -> Callable[[float], Array]:
        """A repeatable ``noise(t)`` for ODE solvers, for any ``t`` from the present time on.

        It follows a copy of this stream, and is linear between that copy's frames. Half-way
        between two frames whose correlation is r, this lowers the variance by the factor
        (1 + r)/2. With ``average=True`` it is constant from the start of each step until
        the next, so that its integral over whole steps is exact. Threads may share it.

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
        return NoiseFunction(copy.copy(self), span, self._plan.request.average)

    def save(
        self, path: str | os.PathLike[str], extra: Mapping[str, ArrayLike] | None = None
    ) -> None:
        """Write the stream to exactly ``path``, for `load` to continue bit for bit.

        The write is atomic: whatever happens, ``path`` holds the old file or the new one. The
        arrays in ``extra``, such as a solver's own state, go into the same write, and come back
        as the loaded stream's ``extra``.
        """
        # A start that the user gave is stored as it is: the way to modes and back would round it.
        value = np.asarray(self.value) if self.t == 0 else None
        position = saved.Position(self._state, value, self._steps, self._other_time)
        extra = {} if extra is None else extra
        saved.save(path, saved.Saved(self._model, self._plan, self._normals, position, extra))


def load(path: str | os.PathLike[str]) -> Stream[Any]:
    """Read what `Stream.save` wrote. The stream continues bit for bit.

    Loading runs no code from the file. A truncated, foreign or newer file raises ``ValueError``.
    """
    return Stream(*saved.restore(path))
