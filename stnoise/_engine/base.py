"""The protocol between a stream and the engine that takes its steps."""

from typing import Protocol

from stnoise._checks import Array
from stnoise._engine.normals import Normals

BLOCK = 32_768  # samples worked on at a time: few enough to stay in a core's cache


class Engine(Protocol):
    """A linear map from normal numbers to the fluctuation of a field. It holds no state.

    A state has a row for each member of a batch, and a block has the axes (steps, members, draws).
    Results must have the same bits however the steps and members are grouped.
    """

    shape: tuple[int, ...]  # of one member's frame
    size: int  # numbers in a member's state
    draws: int  # normal numbers in a member's step
    offset: Array | float  # the field's expectation, which the stream adds to each frame

    def start(self, normals: Normals, members: int, fluctuation: Array | None) -> Array:
        """The state whose frames are ``fluctuation``, or a stationary draw if that is None."""

    def frame(self, state: Array) -> Array:
        """A new array with the frames of a state."""

    def advance(
        self, state: Array, normals: Normals, block: Array, dt: float
    ) -> tuple[Array, Array]:
        """Take a step for each row of ``block``, which is scratch space.

        It returns the new state, and rows for `to_sites`. It must not change
        ``state``, so that an interrupt leaves no half step.
        """

    def to_sites(self, rows: Array) -> Array:
        """The frames of all steps and members along one axis, from what `advance` returned."""

    def covariance(self, origin: tuple[int, ...], steps: Array) -> Array:
        """The covariance of ``origin`` with every site, for each of ``steps`` >= 0 later."""

    def correlation_time(self, origin: tuple[int, ...]) -> float | None:
        """The 1/e time, or None if the covariance is defined at whole steps only."""
