"""The measured data of lesson 08."""

from __future__ import annotations

from importlib.resources import files

import numpy as np

from stnoise._checks import Array


def nino12() -> tuple[Array, Array]:
    """Return the monthly Niño 1+2 sea-surface temperatures of the years 1950-2010.

    The region is 0-10°S, 90-80°W. The data are from NOAA's National Weather Service (ERSST.v3b),
    are in the public domain, and were taken from statsmodels' ``elnino`` data set.

    Returns
    -------
    years : numpy.ndarray
        The 61 years.
    temperatures : numpy.ndarray
        The temperatures in °C, with a row for each year and a column for each month.
    """
    text = files(__package__).joinpath("nino12.csv").read_text("utf-8")
    table = np.loadtxt(text.splitlines(), delimiter=",")
    return table[:, 0].astype(int), table[:, 1:]
