"""Exact generators of Gaussian noise that is correlated in space and time.

Equation numbers refer to A. Traulsen, K. Lippert and U. Behn, *Generation of spatiotemporal
correlated noise in 1+1 dimensions*.
"""

from stnoise._ensemble.average import Average, ensemble_average
from stnoise._fitting.lags import autocovariance
from stnoise._fitting.result import Fit, FitWarning
from stnoise._grid import Grid
from stnoise._models.gsr import GSR
from stnoise._models.matern import Matern
from stnoise._models.ou import OU
from stnoise._models.product import ProductOU
from stnoise._models.spectral import Spectral
from stnoise._stream.stream import Stream, load

__version__ = "1.1.0"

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

for _class in GSR, OU, Average, Fit, FitWarning, Grid, Matern, ProductOU, Spectral, Stream:
    _class.__module__ = __name__
