"""Where an engine's standard normal numbers come from.

Seeds and saved streams depend on the order of the draws. An exact stream is made of independent OU
processes, its *modes*:

    OU                          the independent signals
    ProductOU on an open line   the processes η of Eq. (19), one for each site
    any other field at rest     real orthonormal waves
    a field with a velocity     the real and imaginary parts of complex waves

On a periodic axis the real waves begin with the constant one, followed by cos(kx) and −sin(kx) for
each k in rising order. Between walls they are in order of rising k. The complex waves are in the
order of NumPy's ``rfftn``, each real part before its imaginary part. On every axis but the last, an
even number of sites adds one further wave after those, with k = +π/dx.

1. At the start a stream draws a normal for each mode, in C order, unless it was given ``initial``.
   GSR noise with Euler's method and an OU edge then draws one for the left edge and one for the
   right, even with ``initial``.
2. Each step draws a normal for each mode. With ``average=True`` it then draws a second for each.
3. A step of GSR noise with Euler's method draws one for each site instead. With an OU edge, one for
   the left edge comes before those, and one for the right edge after them.

Members draw one after another, at the start and again in each step. With Philox normals, each
member follows this order in a sequence of its own.
"""

import copy
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from stnoise._checks import Array, choice, whole
from stnoise._engine.kernels import kernels
from stnoise._threads import LARGE, for_each, parts_of_rows

WORTHWHILE = 1024  # for fewer numbers, handing the state to a kernel costs more than it saves
BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")  # those that can be saved
_SEED_WORDS = 4  # of 32 or 64 bits, which fill a SeedSequence
_POSITION_LIMIT = 2**62  # the kernels count positions in signed 64-bit integers


class Normals(Protocol):
    """A source of standard normal numbers, which can be rewound and saved."""

    def fill(self, block: Array) -> None:
        """Overwrite a C-contiguous block of (steps, members, columns) with the next numbers."""

    def mark(self) -> Any:
        """The present place, for `rewind`. It must be quick."""

    def rewind(self, mark: Any) -> None:
        """Go back to a `mark`, so that an interrupted step uses up no numbers."""

    def describe(self) -> Mapping[str, Any]:
        """Plain data from which `restore_normals` continues."""

    def reserve(self) -> None:
        """Keep the coming numbers for this source alone, since a file now continues with them."""


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be None, an integer >= 0, a SeedSequence or a Generator, not {rng!r}"
        ) from error


def make_normals(kind: Any, rng: Any) -> Normals:
    """The source for the arguments ``normals`` and ``rng`` of ``stream``."""
    if choice("normals", kind, ("numpy", "philox")) == "numpy":
        return NumpyNormals(rng)
    key = generator(rng).integers(2**32, size=3, dtype=np.uint32)
    return PhiloxNormals(key)


class PhiloxNormals:
    """Normal numbers from a counter: number n of member k depends only on n, k and the key."""

    def __init__(self, key: Any, position: int = 0) -> None:
        # Three words of 32 bits, each held in 64, as the kernels take them.
        self._key = np.array(key, np.uint32).reshape(3).astype(np.uint64)
        self._position = position  # how many numbers each member has used

    def fill(self, block: Array) -> None:
        steps, members, columns = block.shape
        counted = kernels().counted
        if steps == 1 and columns >= LARGE:

            def fill_part(part: tuple[slice, slice]) -> None:
                member, column = part
                counted(block[:, *part], self._key, self._position + column.start, member.start)

            for_each(fill_part, parts_of_rows(members, columns))
        else:
            counted(block, self._key, self._position, 0)
        self._position += steps * columns

    def mark(self) -> int:
        return self._position

    def rewind(self, mark: int) -> None:
        self._position = mark

    def describe(self) -> Mapping[str, Any]:
        return {"key": self._key.tolist(), "position": self._position}

    def reserve(self) -> None:
        """Nothing else draws from this key."""


class NumpyNormals:
    """The numbers of ``Generator.standard_normal``, never read ahead."""

    def __init__(self, rng: Any) -> None:
        self._rng = generator(rng)

    def fill(self, block: Array) -> None:
        if block.size < WORTHWHILE:
            self._rng.standard_normal(out=block)
        else:
            kernels().normals(self._rng, block)

    def mark(self) -> Any:
        return self._rng.bit_generator.state

    def rewind(self, mark: Any) -> None:
        self._rng.bit_generator.state = mark

    def __getstate__(self) -> Any:
        """Keep a subclass of ``Generator``, which NumPy would copy or pickle as its base."""
        rng = self._rng
        return type(rng), rng.bit_generator, getattr(rng, "__dict__", {})

    def __setstate__(self, state: Any) -> None:
        kind, bits, attributes = state
        self._rng = kind.__new__(kind)  # a subclass's __init__ may take other arguments
        np.random.Generator.__init__(self._rng, bits)
        getattr(self._rng, "__dict__", {}).update(attributes)

    def describe(self) -> Mapping[str, Any]:
        # Only the bit generator is saved, so a subclass with normals of its own is refused too.
        overridden = type(self._rng).standard_normal is not np.random.Generator.standard_normal
        kind = type(self._rng if overridden else self._rng.bit_generator)
        if kind not in [getattr(np.random, name) for name in BIT_GENERATORS]:
            raise ValueError(
                f"cannot save a stream driven by {kind.__name__}; "
                f"give rng a seed or one of NumPy's bit generators: {', '.join(BIT_GENERATORS)}"
            )
        return self._rng.bit_generator.state

    def reserve(self) -> None:
        """The generator may be the user's, and serve other streams too, now or later.

        They would get the very numbers that the saved stream draws after a restart. So this source
        goes on with a copy, and the original moves to an independent sequence.
        """
        bits = self._rng.bit_generator
        self._rng = copy.deepcopy(self)._rng
        seed = np.random.SeedSequence(bits.random_raw(_SEED_WORDS).tolist())
        bits.state = type(bits)(seed).state


def restore_normals(state: Mapping[str, Any]) -> Normals:
    """The source that continues from what `Normals.describe` returned."""
    if "key" in state:
        if whole("position", state["position"]) >= _POSITION_LIMIT:
            raise ValueError("the position is beyond the generator's range")
        return PhiloxNormals(state["key"], int(state["position"]))
    if state["bit_generator"] not in BIT_GENERATORS:
        raise ValueError(f"unknown bit generator {state['bit_generator']!r}")
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return NumpyNormals(bits)
