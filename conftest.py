"""Settings shared by the tests, the examples and the notebooks."""

import os

from hypothesis import settings

os.environ["STNOISE_PROGRESS"] = "off"  # a bar would show up as a changed output
os.environ.pop("STNOISE_SCHEDULER", None)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
