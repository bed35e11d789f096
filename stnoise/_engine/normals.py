"""Where an engine's standard normal numbers come from."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from stnoise._checks import Array, choice, whole
from stnoise._engine.kernels import kernels

WORTHWHILE = 1024  # for fewer numbers, handing the state to a kernel costs more than it saves
BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Normals(Protocol):
    def fill(self, block: Array) -> None:
        """Overwrite a C-contiguous block of (steps, members, columns) with the next numbers."""

    def mark(self) -> Any:
        """The present place, for `rewind`. It must be quick."""

    def rewind(self, mark: Any) -> None: ...

    def describe(self) -> Mapping[str, Any]:
        """Plain data from which `restore_normals` continues."""


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be None, an integer >= 0, a SeedSequence or a Generator, not {rng!r}"
        ) from error


def make_normals(kind: Any, rng: Any) -> Normals:
    if choice("normals", kind, ("numpy", "philox")) == "numpy":
        return NumpyNormals(rng)
    return PhiloxNormals(generator(rng).integers(2**32, size=3, dtype=np.uint32))


class PhiloxNormals:
    """Number n of member k depends on nothing but n, k and a key of three words."""

    def __init__(self, key: Any, position: int = 0) -> None:
        self._key, self._position = np.array(key, np.uint32).reshape(3).astype(np.uint64), position

    def fill(self, block: Array) -> None:
        kernels().counted(block, self._key, self._position)
        self._position += len(block) * block.shape[2]

    def mark(self) -> int:
        return self._position

    def rewind(self, mark: int) -> None:
        self._position = mark

    def describe(self) -> Mapping[str, Any]:
        return {"key": self._key.tolist(), "position": self._position}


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
        """NumPy itself would copy or pickle a subclass of ``Generator`` as its base."""
        rng = self._rng
        return type(rng), rng.bit_generator, getattr(rng, "__dict__", {})

    def __setstate__(self, state: Any) -> None:
        kind, bits, attributes = state
        self._rng = kind.__new__(kind)
        np.random.Generator.__init__(self._rng, bits)
        getattr(self._rng, "__dict__", {}).update(attributes)

    def describe(self) -> Mapping[str, Any]:
        own = type(self._rng).standard_normal is not np.random.Generator.standard_normal
        kind = type(self._rng if own else self._rng.bit_generator)
        if kind not in [getattr(np.random, name) for name in BIT_GENERATORS]:
            raise ValueError(
                f"cannot save a stream driven by {kind.__name__}; "
                f"give rng a seed or one of NumPy's bit generators: {', '.join(BIT_GENERATORS)}"
            )
        return self._rng.bit_generator.state


def restore_normals(state: Mapping[str, Any]) -> Normals:
    if "key" in state:
        if whole("position", state["position"]) >= 2**62:
            raise ValueError("the position is beyond the generator's range")
        return PhiloxNormals(state["key"], int(state["position"]))
    if state["bit_generator"] not in BIT_GENERATORS:
        raise ValueError(f"unknown bit generator {state['bit_generator']!r}")
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return NumpyNormals(bits)
