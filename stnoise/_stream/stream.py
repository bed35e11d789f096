"""A stream: one realization of a model, unrolled step by step."""

from __future__ import annotations  # keeps the signatures short in help()

import copy
import functools
import math
import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stnoise._checks import Array, positive, whole
from stnoise._engine.base import BLOCK
from stnoise._engine.normals import Normals
from stnoise._grid import Grid
from stnoise._machine import fits_in_memory
from stnoise._stream import covariance, saved
from stnoise._stream.function import NoiseFunction, Used, require_fine_steps
from stnoise._stream.plan import Plan, Source
from stnoise._threads import LARGE, copy_in_parts

M = TypeVar("M", bound=Source, covariant=True)


class Stream(Generic[M]):
    """One realization of a model, which yields its frames step by step.

    A *frame* is the value of the noise at all sites at one time. Get a stream from a model's
    ``stream`` method or from `load`, and not by calling this class.

    A stream belongs to one thread at a time. Store it with `save`, not with pickle. After Ctrl-C
    it stands at a whole step, which `t` gives, and can go on. ``copy.copy`` makes a second stream
    that will give the same frames.

    Attributes
    ----------
    extra
        The arrays that were saved with this stream, by name. It is empty unless it was loaded.

    Examples
    --------
    >>> ring = sn.Grid(32, boundary="periodic")
    >>> noise = sn.GSR(tau=2, lam=3, std=1).stream(ring, dt=0.5, rng=0)
    >>> noise.take(5).shape, noise.t
    ((5, 32), 2.5)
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
        # What `save` must know, if it is to lose nothing.
        self._time_of_extra: float | None = self.t  # None once newer arrays have been saved
        self._files_with_extra: set[Path] = set()
        self._used = Used()

    def __copy__(self) -> Self:
        """An independent stream at the same position. The two share only what never changes."""
        shared = self._model, self._plan, self._value, *self.extra.values()
        twin = copy.deepcopy(self, {id(part): part for part in shared})
        twin._used = Used()  # it has no functions yet
        return twin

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
        """The `Grid` on which the field lives. It is None for an `OU` stream."""
        return self._plan.request.grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a frame, with the members first if there are any."""
        return self._shape

    @property
    def members(self) -> int | None:
        """The number of independent realizations in a frame, or None if it was not given."""
        return self._plan.request.members

    @property
    def dt(self) -> float:
        """The time step, in the same unit as the model's ``tau``."""
        return self._plan.request.dt

    @property
    def sigma(self) -> float:
        """The strength σ of the white noise that drives the model, whichever amplitude was given.

        It is NaN for `Matern` and `Spectral`, which are not defined by such a noise.
        """
        return self._plan.sigma

    @property
    def t(self) -> float:
        """The present time. It starts at 0, and rounding errors do not add up."""
        if self._other_time:
            return float(self._steps * Fraction(self.dt) + self._other_time)
        return self._steps * self.dt

    @property
    def value(self) -> Array:
        """The field at the time `t`, as a read-only array of the shape `shape`.

        It is the value at that instant, also if the steps return means.
        """
        if self._value is None:
            engine = self._plan.engine
            self._value = (engine.frame(self._state) + engine.offset).reshape(self._shape)
        self._value.flags.writeable = False
        return self._value[()]

    def step(self, dt: float | None = None) -> Array:
        """Advance by one step, and return the new frame.

        Parameters
        ----------
        dt
            The length of this step alone. By default it is the stream's own `dt`.

        Returns
        -------
        ndarray or float
            The field at the end of the step or, with ``average=True``, its mean over the step.
        """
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
        """Advance by ``n`` steps, and return their frames.

        Parameters
        ----------
        n
            The number of steps.
        out
            An array to fill, in place of a new one. It must be C-contiguous, hold float64, and
            have the shape of the result.

        Returns
        -------
        ndarray
            The frames, with the shape ``(n, *shape)``. Row i lies (i + 1) dt after the call's time.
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
        """Take the same steps as `take` would, and keep no frames.

        Parameters
        ----------
        n
            The number of steps.
        """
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
        if out is None and space.size == self._state.size:
            for _ in range(n):  # The block and the state change places, which saves a copy.
                old_state = self._state
                self._move(space, dt, as_state=True)
                space = old_state[None]
            return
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

    def _move(self, block: Array, dt: float, as_state: bool = False) -> Array:
        """Take a block's steps. After an interrupt, either all of them are taken or none.

        With ``as_state``, the block becomes the stream's state, and the caller must let it be.
        """
        engine, mark = self._plan.engine, self._normals.mark()
        state = None
        # The new steps, other_time and value. The value is computed again when it is asked for.
        if dt == self._plan.request.dt:
            clock = self._steps + len(block), self._other_time, None
        else:
            clock = self._steps, self._other_time + Fraction(dt), None
        try:
            state, block = engine.advance(self._state, self._normals, block, dt)
            if as_state:
                self._state = state
            elif engine.size < LARGE:
                self._state[...] = state
            else:
                copy_in_parts(self._state, state)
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

        It is the covariance of the site ``origin`` with the site ``origin + sites``, ``steps``
        steps later. It includes the effects of the lattice, walls, edges, Euler's bias and
        averaging. At an amplitude of 0 it is 0, unless an edge fluctuates.

        Parameters
        ----------
        sites
            The lag in space, counted in sites: a whole number or an array of them. In two and
            three dimensions it is a tuple with such an entry for each axis.
        steps
            The lag in time, counted in steps of `dt`: a whole number or an array of them.
        origin
            The index of the first site, in the same form as ``sites``. It matters only with walls
            or an edge, and is by default the middle site.

        Returns
        -------
        float or ndarray
            The covariance, in the shape of the lags, to about 1e-16 of the variance.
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
        """Make a repeatable function ``noise(t)``, for ODE solvers that choose their own times.

        The function follows a copy of this stream, and is linear between that copy's frames. With
        ``average=True`` it is constant from the start of each step until the next, so that its
        integral over whole steps is exact. Threads may share it.

        Parameters
        ----------
        history
            How much time to keep before the latest ``t`` that was asked for. Earlier times are then
            refused. By default all frames are kept, so the memory grows with ``t``.

        Returns
        -------
        callable
            The function. It takes one time, from the stream's present time on, and returns a frame.

        Raises
        ------
        ValueError
            If it would interpolate between frames whose correlation is below 0.85, and so lose over
            5 % of the variance. The message names a ``dt`` that is fine enough.
        """
        span = math.inf if history is None else positive("history", history)
        is_stepwise = self._plan.request.average
        if not is_stepwise:
            require_fine_steps(self._model, self._plan)
        return NoiseFunction(copy.copy(self), span, is_stepwise, self._used)

    def save(
        self, path: str | os.PathLike[str], extra: Mapping[str, ArrayLike] | None = None
    ) -> None:
        """Write the stream to a file, from which `load` continues it bit for bit.

        The write is atomic: whatever happens, ``path`` holds the old file or the new one.

        If ``rng`` was a ``Generator``, the stream keeps that generator's coming numbers for itself.
        The generator moves on to other numbers, so whatever else uses it stays independent.

        Parameters
        ----------
        path
            The file to write, in NumPy's ``.npz`` format. No suffix is added to its name.
        extra
            Further arrays by name, such as a solver's own state. They go into the same write, and
            come back as the loaded stream's ``extra``. By default a loaded stream that has not
            moved keeps its own. Pass ``{}`` to save none.

        Raises
        ------
        ValueError
            If a restart would not continue the run: `as_function` has been used beyond the stream's
            time, or the arrays of an earlier save would be stale or lost. Nothing is written then.
        """
        self._used.require_caught_up(self.t, self.dt)
        file = Path(path).resolve()
        arrays = self._kept_extra(file) if extra is None else extra

        # A start that the user gave is stored as it is: the way to modes and back would round it.
        value = np.asarray(self.value) if self.t == 0 else None
        position = saved.Position(self._state, value, self._steps, self._other_time)
        saved.save(path, saved.Saved(self._model, self._plan, self._normals, position, arrays))

        self._normals.reserve()
        if extra:
            self._time_of_extra = None
            self._files_with_extra.add(file)
        else:
            self._files_with_extra.discard(file)

    def _kept_extra(self, file: Path) -> Mapping[str, Array]:
        """The arrays to save if the user gives none."""
        are_stale = bool(self.extra) and self.t != self._time_of_extra
        if are_stale or file in self._files_with_extra:
            raise ValueError(
                "this stream was last saved with arrays of yours, which may be out of date by now. "
                "Pass their present values, as in extra={'u': u}, or extra={} to save none."
            )
        return self.extra


def load(path: str | os.PathLike[str]) -> Stream[Any]:
    """Read a stream that `Stream.save` wrote. Loading runs no code from the file.

    Parameters
    ----------
    path
        The file to read.

    Returns
    -------
    Stream
        The stream as it was saved, with any further arrays in its ``extra``.

    Raises
    ------
    ValueError
        If the file is truncated, is not a saved stream, or has a newer format.

    Examples
    --------
    >>> noise = sn.OU(tau=2, std=1).stream(dt=0.5, rng=0)
    >>> noise.save("noise.npz")
    >>> np.array_equal(sn.load("noise.npz").take(100), noise.take(100))
    True
    """
    return Stream(*saved.restore(path))
