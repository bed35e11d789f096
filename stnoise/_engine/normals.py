"""Where an engine's standard normal numbers come from."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from stnoise._checks import Array
from stnoise._engine.kernels import kernels

WORTHWHILE = 1024  # for fewer numbers, handing the state to a kernel costs more than it saves
BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Normals(Protocol):
    def fill(self, block: Array) -> None:
        """Overwrite a C-contiguous block with the next numbers."""

    def mark(self) -> Any:
        """The present place, for `rewind`. It must be quick."""

    def rewind(self, mark: Any) -> None: ...

    def describe(self) -> Mapping[str, Any]:
        """Plain data from which `restore_normals` continues."""


class NumpyNormals:
    """The numbers of ``Generator.standard_normal``, never read ahead."""

    def __init__(self, rng: Any) -> None:
        try:
            self._rng = np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"rng must be None, an integer >= 0, a SeedSequence or a Generator, not {rng!r}"
            ) from error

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
    if state["bit_generator"] not in BIT_GENERATORS:
        raise ValueError(f"unknown bit generator {state['bit_generator']!r}")
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return NumpyNormals(bits)
