"""What the lessons need beside the physics: parameters, charts, sliders, verdicts and data."""

from stnoise.companion import verdicts
from stnoise.companion._animation import animate
from stnoise.companion._charts import Chart
from stnoise.companion._data import nino12
from stnoise.companion._explore import explore
from stnoise.companion._parameters import check_parameters

__all__ = ["Chart", "animate", "check_parameters", "explore", "nino12", "verdicts"]

Chart.__module__ = __name__
