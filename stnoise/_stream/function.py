"""A stream as a function of time."""

import math
from typing import Any

import numpy as np

from stnoise._checks import Array, finite
from stnoise._engine.base import BLOCK
from stnoise._memory import fits_in_memory


class NoiseFunction:
    """See ``Stream.as_function``. Frame k lies k steps after the start."""

    def __init__(self, stream: Any, history: float, stepwise: bool) -> None:
        self._stream, self._history, self._stepwise = stream, history, stepwise
        self._start = self._latest = stream.t
        self._size = math.prod(stream.shape)
        self._frames = {0: stream.value}
        self._oldest = self._newest = 0

    def __call__(self, t: float) -> Array:
        t = finite("t", t)
        position = self._position(t)
        if position < 0:
            raise ValueError(f"t={t:g} is before the start of this noise, t={self._start:g}")
        if t < self._latest - self._history:
            raise ValueError(
                f"t={t:g} is forgotten: the noise has reached t={self._latest:g} and keeps a "
                f"history of {self._history:g}. Raise history, or lower the solver's max_step. "
                "For a new run, call as_function again."
            )
        before, after = math.floor(position), math.ceil(position)
        if self._stepwise:
            before = after = max(after, 1)
        self._reach(after, max(self._latest, t))
        if before == after:
            return np.array(self._frames[after])[()]
        share = position - before
        return (1 - share) * self._frames[before] + share * self._frames[after]

    def _position(self, t: float) -> float:
        """The time in steps. Within rounding of a frame, it is that frame's."""
        position = (t - self._start) / self._stream.dt
        nearest = round(position)
        return nearest if abs(position - nearest) * self._stream.dt <= 4 * math.ulp(t) else position

    def _reach(self, frame: int, latest: float) -> None:
        """Draw up to ``frame``, and forget what lies more than the history before ``latest``."""
        oldest = math.floor(self._position(max(self._start, latest - self._history)))
        fits_in_memory(
            (frame - oldest + 1) * (self._size + 24),  # with Python's overhead for each frame
            f"Keeping the frames up to t={latest:g}",
            "Pass a (shorter) history to as_function.",
        )
        for old in range(self._oldest, min(oldest, self._newest + 1)):
            del self._frames[old]
        self._oldest, self._latest = oldest, latest
        if oldest > self._newest + 1:
            self._stream.skip(oldest - self._newest - 1)
            self._newest = oldest - 1
        while self._newest < frame:
            block = self._stream.take(min(frame - self._newest, max(1, BLOCK // self._size)))
            self._frames.update(enumerate(block, self._newest + 1))
            self._newest += len(block)
