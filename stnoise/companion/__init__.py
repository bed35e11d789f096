"""What a lesson needs beside the physics: parameters, figures, sliders, verdicts and exercises."""

from stnoise._reading import read_series
from stnoise.companion import lesson, verdicts
from stnoise.companion._animation import animate
from stnoise.companion._explore import explore
from stnoise.companion._nino import nino12
from stnoise.companion._parameters import check_parameters
from stnoise.companion._record import record
from stnoise.companion._show import show

__all__ = [
    "animate",
    "check_parameters",
    "explore",
    "lesson",
    "nino12",
    "read_series",
    "record",
    "show",
    "verdicts",
]
