import gc
import os
import sys

import pytest
from hypothesis import settings

from stnoise._notebook import verdict

os.environ["STNOISE_PROGRESS"] = "off"  # a bar would show up in the output of an example

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keep the many imported libraries out of each search for reference cycles."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """Runs a test on each back end."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("STNOISE_BACKEND", request.param)
    return request.param


@pytest.fixture(autouse=True)
def nothing_outlives_its_test():
    """A test of a refusal may leave a figure open or a verdict that disagrees."""
    yield
    verdict.latest.clear()
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
