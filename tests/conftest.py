import pytest


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    """Runs a test on each back end."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("STNOISE_BACKEND", request.param)
    return request.param
