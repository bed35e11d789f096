"""A stream as a function of time."""

import copy
import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from stnoise._checks import Array, finite
from stnoise._engine.base import BLOCK
from stnoise._machine import fits_in_memory
from stnoise._stream.covariance import covariance
from stnoise._stream.plan import Plan, Source

AHEAD = 32  # small frames are drawn this many at a time
_FRAME_OVERHEAD = 24  # what Python adds to each kept frame, counted in doubles
_ROUNDING_ULPS = 4  # a time this many units in the last place from a frame is that frame's time
_MOST_DRIFT = 0.01  # in steps: the most rounding that is put down to a solver's t += dt
# The least correlation of successive frames. Interpolating between them then loses 5 % of the
# variance on average, and 7.5 % in the middle of a step.
LEAST_CORRELATION = 0.85


def require_fine_steps(model: Source, plan: Plan) -> None:
    """Refuse frames that are so unlike that interpolating between them would weaken the noise."""
    correlation = _step_correlation(plan)
    if correlation >= LEAST_CORRELATION:
        return
    finer = plan
    while _step_correlation(finer) < LEAST_CORRELATION:
        round_half = float(f"{finer.request.dt / 2:.1g}")
        finer = (plan.source or model)._plan(plan.request._replace(dt=round_half))
    raise ValueError(
        f"at dt={plan.request.dt:g}, successive frames have a correlation of only "
        f"{correlation:.2f}, and a function between them would have as little as "
        f"{(1 + correlation) / 2:.0%} of the variance. Make the stream with "
        f"dt={finer.request.dt:g} or less, or with average=True for the exact mean over each step."
    )


def _step_correlation(plan: Plan) -> float:
    variance = covariance(plan)
    return float(covariance(plan, steps=1) / variance) if variance else 1.0  # no noise, no loss


@dataclass
class Used:
    """The latest time for which any of a stream's functions has been asked."""

    until: float = 0.0

    def require_caught_up(self, t: float, dt: float) -> None:
        """Refuse to save a stream at the time ``t``, if a restart would replay a whole step."""
        steps_behind = (self.until - t) / dt
        if steps_behind >= 1 - _MOST_DRIFT:
            raise ValueError(
                f"this stream is at t={t:g}, but its as_function() has been used up to "
                f"t={self.until:g}, so a restart would replay that noise. First call "
                f"skip({math.ceil(steps_behind - _MOST_DRIFT)}). If your solver is at an earlier "
                "time, skip to that time, and save copy.copy(stream)."
            )


class NoiseFunction:
    """The ``noise(t)`` that ``Stream.as_function`` returns and documents.

    It draws frames as they are needed and keeps them by number: frame k lies k steps after the
    start. If ``stepwise``, the frames are means over steps, and the function is constant within
    a step. Otherwise it is linear between frames.
    """

    def __init__(self, stream: Any, history: float, stepwise: bool, used: Used) -> None:
        self._used = used
        self._history = history
        self._stepwise = stepwise
        self._dt = stream.dt
        self._size = math.prod(stream.shape)
        self._start = stream.t
        self._latest = stream.t  # the latest time that was asked for
        self._frames = {0: stream.value}
        self._oldest = 0  # the frames before this one are forgotten
        # A stream and the number of its present frame. They share one attribute, so that an
        # interrupt cannot update one without the other.
        self._front = stream, 0
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        # A lock cannot be pickled, and a copy must not share the dict that each call changes.
        return {**vars(self), "_frames": dict(self._frames), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def __call__(self, t: float) -> Array:
        # A float32 is rounded far more coarsely than the float that it is about to become.
        rounding = float(np.spacing(abs(t))) if isinstance(t, np.float32) else 0.0
        t = finite("t", t)
        position = self._position(t, rounding)
        if position < 0:
            raise ValueError(f"t={t:g} is before the start of this noise, t={self._start:g}")
        before, after = math.floor(position), math.ceil(position)
        if self._stepwise:  # the mean over a step is the frame at its end
            before = after = before + 1
        with self._lock:
            if t < self._latest - self._history:
                raise ValueError(
                    f"t={t:g} is forgotten: the noise has reached t={self._latest:g} and keeps a "
                    f"history of {self._history:g}. Raise history, or lower the solver's "
                    "max_step. For a new run, call as_function again."
                )
            self._reach(after, max(self._latest, t))
            self._used.until = max(self._used.until, t)
            first, second = self._frames[before], self._frames[after]
        if before == after:
            return np.array(first)[()]  # a copy, or a number if the frame has no axes
        share = position - before
        return (1 - share) * first + share * second

    def _position(self, t: float, rounding: float = 0.0) -> float:
        """The number of steps from the start to ``t``; a whole one if only rounding is between.

        ``rounding`` is the precision of ``t``, if the caller's type was coarser than a float.
        """
        position = (t - self._start) / self._dt
        slack = _ROUNDING_ULPS * math.ulp(t) / self._dt
        if self._stepwise or position < 0:
            # Here a tiny error in t would select the wrong step, or be refused as too early. So
            # allow for one rounding in each step of a loop that adds up t += dt.
            additions = abs(t) / self._dt
            drift = (additions * math.ulp(t) + 2 * rounding) / self._dt
            slack = max(slack, min(drift, _MOST_DRIFT))
        nearest = round(position)
        return nearest if abs(position - nearest) <= slack else position

    def _reach(self, frame: int, latest: float) -> None:
        """Draw up to ``frame``, and forget what lies more than the history before ``latest``."""
        earliest = max(self._start, latest - self._history)
        oldest = math.floor(self._position(earliest))
        fits_in_memory(
            (frame - oldest + 1) * (self._size + _FRAME_OVERHEAD),
            f"Keeping the frames up to t={latest:g}",
            "Pass a (shorter) history to as_function.",
        )
        stream, newest = self._front

        # Set before any frame is dropped, so that even after an interrupt a time whose frame is
        # gone is refused.
        self._latest = latest
        for old in range(self._oldest, min(oldest, newest + 1)):
            self._frames.pop(old, None)
        self._oldest = oldest

        while newest < frame:
            # Only a copy moves, so an interrupt loses nothing that cannot be drawn again.
            stream = copy.copy(stream)
            skipped = max(oldest - newest - 1, 0)  # frames that would be forgotten at once
            stream.skip(skipped)
            newest += skipped
            frames_in_block = max(1, BLOCK // self._size)
            count = min(max(frame - newest, AHEAD), frames_in_block)
            self._frames.update(enumerate(stream.take(count), start=newest + 1))
            newest += count
            self._front = stream, newest
