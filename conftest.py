"""Settings shared by the tests, the examples and the notebooks."""

import os

from hypothesis import settings

os.environ["STNOISE_PROGRESS"] = "off"  # a bar would show up as a changed output
os.environ.pop("STNOISE_SCHEDULER", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run one process on each core

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
