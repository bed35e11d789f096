"""The inner loops, in two back ends that give the same bits.

Both modules have the same functions, which ``plain`` documents. The bits agree because both do the
same operations in the same order, so neither may use ``fastmath`` or regroup a sum.
"""

import functools
import importlib
import importlib.util
import warnings
from types import ModuleType

import numpy as np

from stnoise import _environment
from stnoise._checks import choice


def kernels() -> ModuleType:
    """The back end that ``STNOISE_BACKEND`` names, or else numba's if it is installed."""
    return _load(_environment.backend())


@functools.cache
def _load(name: str) -> ModuleType:
    """The module of the named back end. With no name, a broken numba only gives a warning."""
    if name:
        choice("STNOISE_BACKEND", name, ("numpy", "numba"))
    if name == "numba" or (not name and importlib.util.find_spec("numba")):
        try:
            numba = importlib.import_module("numba")
            if not numba.config.DISABLE_JIT:
                compiled = importlib.import_module(".compiled", __name__)
                compiled.chain(np.zeros((1, 1)), 0.0)  # a numba that imports may yet not compile
                return compiled
        except Exception as error:
            if name:
                raise ImportError(
                    f"STNOISE_BACKEND is 'numba', but numba does not work ({error}). "
                    "Run `pip install numba`, or unset STNOISE_BACKEND."
                ) from error
            warnings.warn(f"numba does not work ({error}); using NumPy", stacklevel=2)
    return importlib.import_module(".plain", __name__)
