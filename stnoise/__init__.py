"""Exact generators of Gaussian noise that is correlated in space and time.

Equation numbers refer to A. Traulsen, K. Lippert and U. Behn, *Generation of spatiotemporal
correlated noise in 1+1 dimensions*.

The examples in the docstrings assume ``import numpy as np`` and ``import stnoise as sn``.
``sn.paper`` holds the paper's formulas, and ``sn.companion`` the tools of the lessons.
"""

import importlib as _importlib
import typing as _typing

from stnoise._ensemble.average import Average, ensemble_average
from stnoise._grid import Grid
from stnoise._models.gsr import GSR
from stnoise._models.matern import Matern
from stnoise._models.ou import OU
from stnoise._models.product import ProductOU
from stnoise._models.spectral import Spectral
from stnoise._stream.stream import Stream, load

__version__ = "2.0.0"

__all__ = [
    "GSR",
    "OU",
    "Average",
    "Fit",
    "FitWarning",
    "Grid",
    "Matern",
    "ProductOU",
    "Spectral",
    "Stream",
    "autocovariance",
    "ensemble_average",
    "load",
]

for _class in GSR, OU, Average, Grid, Matern, ProductOU, Spectral, Stream:
    _class.__module__ = __name__

# These are imported on first use, so that a program that only makes noise does not wait for them.
# The two packages are left out of __all__, or `from stnoise import *` would import them.
_ON_FIRST_USE = {
    "companion": "companion",
    "paper": "paper",
    "Fit": "_fitting.result",
    "FitWarning": "_fitting.result",
    "autocovariance": "_fitting.data.lags",
}

if _typing.TYPE_CHECKING:  # a type checker that saw __getattr__ would accept any misspelt name
    from stnoise import companion as companion
    from stnoise import paper as paper
    from stnoise._fitting.data.lags import autocovariance
    from stnoise._fitting.result import Fit, FitWarning
else:

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f"{__name__}.{_ON_FIRST_USE[name]}")
        return getattr(module, name) if name in __all__ else module


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_FIRST_USE})
