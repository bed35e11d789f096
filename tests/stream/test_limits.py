import io
import subprocess
import sys
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from reference import line, ring
from streams import make, rewrite

import stnoise as sn


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    "case",
    [
        ("GSR", 2_000_000, "dirichlet", {}),
        ("GSR", 2_000_003, "periodic", {"average": True}),
        ("GSR", (3, 500_009), "neumann", {}),
        ("GSR", (1409, 1423), "open", {"average": True}),
        ("GSR", (64, 64), "periodic", {"members": 500, "normals": "philox"}),
        ("GSR", 50, "open", {"members": 30_000, "average": True}),
        ("GSR", (1024, 2048), "periodic", {"velocity": (1, 2)}),
        ("GSR", 2_000_000, "open", {"velocity": 1, "average": True}),
        ("ProductOU", 2_000_000, "open", {"method": "euler", "edge": 2}),
    ],
    ids=str,
)
def test_the_memory_estimate_is_above_the_peak(case):
    command = [sys.executable, Path(__file__).with_name("peak.py"), repr(case)]
    even, uneven = subprocess.check_output(command).splitlines()
    for estimate, peak in map(int, even.split()), map(int, uneven.split()):
        assert peak < estimate < 2 * peak


def test_a_stream_that_fits_runs_and_an_uneven_step_checks_its_own_need(monkeypatch):
    """Version 1.0 ran any stream of independent sites that had 8 doubles for each."""
    sites = 200_000
    monkeypatch.setattr("stnoise._machine._memory", lambda: 8 * 8 * sites)
    stream, twin = (sn.OU(1, std=1).stream(sites, dt=0.1, rng=0) for _ in range(2))
    with pytest.raises(MemoryError, match=r"another dt needs 19.2 MB.*Keep to the stream's own dt"):
        stream.step(0.03)
    assert np.array_equal(stream.step(0.1), twin.step())  # the refusal has lost nothing


def test_a_huge_padding_is_announced_before_the_work_starts():
    model, window = sn.Matern(1, (30, 30, 2), std=1), line((50, 50, 10))
    message = r"\(50, 50, 10\) is padded to \(576, 576, 45\).*larger dx"
    with warnings.catch_warnings(action="error"):
        tracemalloc.start()
        with pytest.raises(UserWarning, match=message):
            model.stream(window, dt=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1e7  # one array of the torus has 1e8 bytes
        sn.Matern(1, 2, std=1).stream(window, dt=1)


@pytest.fixture
def little_memory():
    make("product").take(2000)  # loads the kernels
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


@pytest.fixture
def saved(tmp_path):
    make("gsr-open").save(tmp_path / "run.npz")
    return tmp_path / "run.npz"


@pytest.mark.parametrize(
    "claim",
    [{"shape": [10**8]}, {"model": {"kind": "GSR", "tau": 1, "lam": 1e7, "std": 1}}],
)
def test_a_header_cannot_claim_memory(saved, little_memory, claim):
    rewrite(saved, claim)
    with pytest.raises(ValueError, match="damaged"):
        sn.load(saved)


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_an_array_cannot_claim_memory(saved, little_memory, compression):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**8,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(saved, "a", compression) as archive:
        archive.writestr("extra_0.npy", header.getvalue())
    with pytest.raises(ValueError, match="claims more numbers"):
        sn.load(saved)


@pytest.mark.parametrize("method", ["exact", "euler"])
def test_a_length_far_beyond_the_window_costs_nothing(little_memory, method):
    stream = sn.ProductOU(1, 1e7, std=1).stream(line(16), dt=0.1, method=method, initial=0)
    assert stream.correlation_length == pytest.approx(1e7, rel=1e-7)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("lam, dx", [(1e160, 1), (1e200, 1e-200), (1e-200, 1e200)])
@pytest.mark.parametrize("boundary", ["periodic", "open", "dirichlet", "neumann"])
@pytest.mark.parametrize("method", ["exact", "euler"])
@pytest.mark.parametrize("kind", [sn.GSR, sn.ProductOU])
def test_absurd_scales_give_numbers_or_a_short_refusal(kind, method, boundary, lam, dx):
    grid = sn.Grid(8, dx, boundary=boundary)
    try:
        frames = kind(1, lam, std=1).stream(grid, dt=0.1, method=method).take(2)
    except (ValueError, MemoryError) as error:
        assert len(str(error)) < 300 and any(w in str(error) for w in ("dx", "dt", "boundary"))
    else:
        assert np.isfinite(frames).all()


def test_white_limits_are_explained_and_the_remedies_work():
    with pytest.raises(ValueError, match=r"white in time.*dt / 1e6.*average=True"):
        sn.OU(0, sigma=1)
    white = sn.OU(0.1 / 1e6, sigma=1).stream(dt=0.1, average=True)
    assert white.covariance(steps=[0, 1]) * 0.1 == pytest.approx([1, 0], abs=1e-5)
    with pytest.raises(ValueError, match=r"white in space.*dx / 1e6"):
        sn.GSR(1, 0, std=1)
    assert sn.GSR(1, 1e-6, std=1).stream(ring(8), dt=1).covariance([0, 1]) == pytest.approx(
        [1, 0], abs=1e-9
    )
    with pytest.raises(ValueError, match=r"Use dt=0\.05 or less"):
        sn.GSR(20, 10, std=1).stream(ring(256), dt=0.1, method="euler")
