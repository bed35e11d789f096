"""Exact generators of Gaussian noise that is correlated in space and time.

Equation numbers refer to A. Traulsen, K. Lippert and U. Behn, *Generation of spatiotemporal
correlated noise in 1+1 dimensions*.
"""

from ._autocovariance import autocovariance
from ._ensemble import Average, ensemble_average
from ._fit import Fit, FitWarning
from ._grid import Grid
from ._gsr import GSR
from ._load import load
from ._ou import OU
from ._product import ProductOU
from ._stream import Stream

__version__ = "1.0.0"

__all__ = [
    "GSR",
    "OU",
    "Average",
    "Fit",
    "FitWarning",
    "Grid",
    "ProductOU",
    "Stream",
    "autocovariance",
    "ensemble_average",
    "load",
]
