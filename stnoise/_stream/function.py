"""A stream as a function of time."""

import copy
import math
import threading
from typing import Any

import numpy as np

from stnoise._checks import Array, finite
from stnoise._engine.base import BLOCK
from stnoise._machine import fits_in_memory

AHEAD = 32  # small frames are drawn this many at a time


class NoiseFunction:
    """See ``Stream.as_function``. Frame k lies k steps after the start."""

    def __init__(self, stream: Any, history: float, stepwise: bool) -> None:
        self._history, self._stepwise, self._dt = history, stepwise, stream.dt
        self._start = self._latest = stream.t
        self._size = math.prod(stream.shape)
        self._frames, self._oldest = {0: stream.value}, 0
        self._front = stream, 0  # and the frame at which it stands
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_frames": dict(self._frames), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def __call__(self, t: float) -> Array:
        rounding = float(np.spacing(abs(t))) if isinstance(t, np.float32) else 0.0
        t = finite("t", t)
        position = self._position(t, rounding)
        if position < 0:
            raise ValueError(f"t={t:g} is before the start of this noise, t={self._start:g}")
        before, after = math.floor(position), math.ceil(position)
        if self._stepwise:
            before = after = before + 1
        with self._lock:
            if t < self._latest - self._history:
                raise ValueError(
                    f"t={t:g} is forgotten: the noise has reached t={self._latest:g} and keeps a "
                    f"history of {self._history:g}. Raise history, or lower the solver's "
                    "max_step. For a new run, call as_function again."
                )
            self._reach(after, max(self._latest, t))
            first, second = self._frames[before], self._frames[after]
        if before == after:
            return np.array(first)[()]
        share = position - before
        return (1 - share) * first + share * second

    def _position(self, t: float, rounding: float = 0.0) -> float:
        """The time in steps. Within rounding of a frame, it is that frame's.

        Where the function jumps or ends, allow for a rounding in each step of a loop's t += dt.
        """
        position = (t - self._start) / self._dt
        slack = 4 * math.ulp(t) / self._dt
        if self._stepwise or position < 0:
            added_up = (abs(t) / self._dt * math.ulp(t) + 2 * rounding) / self._dt
            slack = max(slack, min(added_up, 0.01))
        return round(position) if abs(position - round(position)) <= slack else position

    def _reach(self, frame: int, latest: float) -> None:
        """Draw up to ``frame``, and forget what lies more than the history before ``latest``.

        Only copies of the stream move, so an interrupt loses nothing that cannot be drawn again.
        """
        oldest = math.floor(self._position(max(self._start, latest - self._history)))
        fits_in_memory(
            (frame - oldest + 1) * (self._size + 24),  # with Python's overhead for each frame
            f"Keeping the frames up to t={latest:g}",
            "Pass a (shorter) history to as_function.",
        )
        stream, newest = self._front
        self._latest = latest
        for old in range(self._oldest, min(oldest, newest + 1)):
            self._frames.pop(old, None)
        self._oldest = oldest
        while newest < frame:
            stream = copy.copy(stream)
            stream.skip(skipped := max(oldest - newest - 1, 0))
            count = min(max(frame - newest - skipped, AHEAD), max(1, BLOCK // self._size))
            self._frames.update(enumerate(stream.take(count), newest + skipped + 1))
            newest += skipped + count
            self._front = stream, newest
