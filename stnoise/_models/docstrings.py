"""The parts of docstrings that several models share.

Each model documents its own ``stream`` and ``fit``, so that it lists only the options that it
accepts. In a method with the decorator `with_shared_text`, a line such as ``{dt}`` stands for the
text of that name below.
"""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

SHARED_TEXT = {
    # Of `stream`:
    "dt": """
        dt
            The time step Δt.
    """,
    "rng": """
        rng
            A seed, a ``Generator``, or anything else that ``numpy.random.default_rng`` takes.
            Without one, each stream is different.
    """,
    "average": """
        average
            If True, each step returns the exact mean over that step, in place of the value at
            its end.
    """,
    "members": """
        members
            The number of independent realizations to run at once. They lie along a new first axis
            of each frame. ``initial`` may then also hold one frame for each member.
    """,
    "normals": """
        normals
            The source of the normal random numbers. ``"numpy"`` draws them from ``rng``.
            ``"philox"`` takes only a key from ``rng``, and is faster with numba. Member k is then
            the same in a batch of any size.
    """,
    "returns_stream": """
        Returns
        -------
        Stream
            The realization at t = 0.
    """,
    # Of a field's `fit`:
    "data": """
        data
            The frames, as an array of the shape ``(frames, *grid.shape)``. NaN and masked values
            are gaps. In an xarray object, time may be any dimension that has dates or is named
            like a time.
    """,
    "frame_dt": """
        dt
            The time between frames. ``tau`` comes out in its unit. It may be left out if the data
            are labelled with dates and ``unit`` is given.
    """,
    "error": """
        error
            The standard deviation of the measurement error, in the data's unit. By default it is
            estimated. If you know it, give a number, or an array with one for each value. Give 0
            for a simulation.
    """,
    "unit": """
        unit
            The unit of time, such as ``"D"`` or ``"s"``, if the data are labelled with dates or
            ``dt`` is a duration.
    """,
    "likelihood": """
        method
            The likelihood to maximize. ``"auto"`` takes the exact one where that is quick, and
            otherwise Whittle's approximation. If its test rejects the model, the estimates come
            from the pairwise likelihood, which is far more robust. ``"exact"``, ``"whittle"`` and
            ``"pairwise"`` force one of the three. The last two need an open or a periodic grid.
    """,
    "returns_fit": """
        Returns
        -------
        Fit
            The estimates, their standard errors and any warnings.
    """,
}


def with_shared_text(method: F) -> F:
    """Replace each line ``{name}`` in the method's docstring by that entry of `SHARED_TEXT`."""

    def text(line: re.Match[str]) -> str:
        return inspect.cleandoc(SHARED_TEXT[line[1]]).rstrip()

    if method.__doc__:  # `python -OO` drops docstrings
        method.__doc__ = re.sub(r"(?m)^\{(\w+)\}$", text, inspect.cleandoc(method.__doc__))
    return method


def with_docstring(method: F, docstring: str) -> F:
    """An inherited method, with a docstring that lists only what this model accepts."""

    @functools.wraps(method)
    def documented(*arguments: Any, **options: Any) -> Any:
        return method(*arguments, **options)

    documented.__doc__ = docstring
    return cast(F, with_shared_text(documented))
