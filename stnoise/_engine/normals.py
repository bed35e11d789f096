"""Where an engine's standard normal numbers come from."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from stnoise._checks import Array
from stnoise._engine.kernels import kernels

BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Normals(Protocol):
    def fill(self, block: Array) -> None:
        """Overwrite a C-contiguous block with the next numbers."""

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
        kernels().normals(self._rng, block)

    def describe(self) -> Mapping[str, Any]:
        kind = type(self._rng.bit_generator)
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
