import sys

import pytest


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """Runs a test on each back end."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("STNOISE_BACKEND", request.param)
    return request.param


@pytest.fixture(autouse=True)
def no_figure_outlives_its_test():
    """A test of a refusal may leave one open, and later tests count the open figures."""
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
