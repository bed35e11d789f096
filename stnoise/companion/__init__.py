"""What the lessons need beside the physics: parameters, charts, sliders, verdicts and data."""

from . import verdicts
from ._animation import animate
from ._charts import Chart
from ._data import nino12
from ._explore import explore
from ._parameters import check_parameters

__all__ = ["Chart", "animate", "check_parameters", "explore", "nino12", "verdicts"]
