"""The measured data of lesson 08."""

from importlib.resources import files

import numpy as np

from stnoise._checks import Array


def nino12() -> tuple[Array, Array]:
    """The years 1950-2010, and the Niño 1+2 sea-surface temperature in °C by year and month.

    The region is 0-10°S, 90-80°W. The data are from NOAA's National Weather Service (ERSST.v3b),
    are in the public domain, and were taken from statsmodels' ``elnino`` data set.
    """
    text = files(__package__).joinpath("nino12.csv").read_text("utf-8")
    table = np.loadtxt(text.splitlines(), delimiter=",")
    return table[:, 0].astype(int), table[:, 1:]
