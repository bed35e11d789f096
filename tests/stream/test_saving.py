import os
import subprocess
import sys

import numpy as np
import pytest
from reference import ROOT, assert_close
from streams import KINDS, every_kind, make, rewrite

import stnoise as sn


@pytest.fixture
def saved(tmp_path):
    make("gsr").save(tmp_path / "run.npz")
    return tmp_path / "run.npz"


def test_every_kind_continues_in_a_new_process_on_the_other_back_end(backend, tmp_path):
    streams = {kind: make(kind) for kind in KINDS}
    for kind, stream in streams.items():
        stream.skip(2)
        stream.step(0.03)
        stream.save(tmp_path / kind)
    code = """if True:
        import sys, numpy as np, stnoise as sn
        np.savez("later", **{kind: sn.load(kind).take(3) for kind in sys.argv[1:]})"""
    other = {"numpy": "numba", "numba": "numpy"}[backend]
    environment = {**os.environ, "STNOISE_BACKEND": other}
    subprocess.run([sys.executable, "-c", code, *KINDS], cwd=tmp_path, env=environment, check=True)
    with np.load(tmp_path / "later.npz") as later:
        assert all(np.array_equal(later[kind], stream.take(3)) for kind, stream in streams.items())


@every_kind
@pytest.mark.parametrize("steps", [[], [0.1, 0.03, 0.07]])
def test_everything_reads_back(tmp_path, kind, steps):
    stream = make(kind)
    for dt in steps:
        stream.step(dt)
    stream.save(tmp_path / "run")
    loaded = sn.load(tmp_path / "run")
    assert os.listdir(tmp_path) == ["run"]
    for name in ("model", "grid", "dt", "t", "sigma", "extra"):
        ours, theirs = getattr(loaded, name), getattr(stream, name)
        no_code = isinstance(ours, sn.Spectral)  # a file keeps its functions' values
        assert no_code or ours == theirs or (name == "sigma" and np.isnan([ours, theirs]).all())
    assert np.array_equal(loaded.value, stream.value)
    assert np.array_equal(loaded.take(2), stream.take(2))


@pytest.mark.parametrize("bits", ["PCG64DXSM", "MT19937", "Philox", "SFC64"])
def test_other_bit_generators(tmp_path, bits):
    stream = make("gsr", getattr(np.random, bits)(1))
    stream.save(tmp_path / "run")
    assert np.array_equal(sn.load(tmp_path / "run").take(30), stream.take(30))


def test_a_function_goes_on_after_a_restart(tmp_path):
    stream = make("gsr")
    before = stream.as_function()
    stream.skip(20)
    stream.save(tmp_path / "at-2")
    after = sn.load(tmp_path / "at-2").as_function()
    np.testing.assert_allclose(after(2.37), before(2.37), rtol=0, atol=1e-13)


def test_extra_arrays_come_back_under_any_name(saved):
    extra = {"state": np.eye(2, dtype="f4"), "header": 3, "../ü file": ["=a", "b"], "": [1j]}
    make("ou").save(saved, extra)
    loaded = sn.load(saved).extra
    assert list(loaded) == list(extra) and loaded["state"].dtype == "f4"
    assert all(np.array_equal(loaded[name], value) for name, value in extra.items())


@pytest.mark.parametrize(
    "extra",
    [
        {"u": {1: 2}},
        {"u": [[1], [1, 2]]},
        {"u": np.ma.zeros(2)},
        {"u": [(np.ma.zeros(2),)]},
        {1: 2},
        np.zeros(3),
    ],
)
def test_what_cannot_be_kept_is_refused_and_the_old_file_stays(saved, extra):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match="extra"):
        make("ou").save(saved, extra)
    assert saved.read_bytes() == before and os.listdir(saved.parent) == [saved.name]


def test_a_kill_in_mid_write_leaves_the_old_file_whole(saved):
    code = """if True:
        import os, sys, numpy as np, stnoise as sn
        def die(file, **members):
            file.write(b"PK half a file")
            file.flush()
            os._exit(9)
        np.savez = die
        sn.OU(1, std=1).stream(dt=1, initial=0).save(sys.argv[1])"""
    assert subprocess.run([sys.executable, "-c", code, saved]).returncode == 9
    assert np.array_equal(sn.load(saved).step(), make("gsr").step())


def test_saving_keeps_links_and_permissions(saved):
    saved.chmod(0o600)
    (link := saved.with_name("latest")).symlink_to(saved)
    make("ou").save(link)
    assert link.is_symlink() and saved.stat().st_mode & 0o777 == 0o600
    assert sn.load(saved).shape == ()
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        make("ou").save(saved.parent / "missing" / "run")
    with pytest.raises(OSError, match="is a folder"):
        make("ou").save(saved.parent)


def test_a_truncated_or_altered_file(saved):
    whole = saved.read_bytes()
    flipped = whole[:300] + bytes([whole[300] ^ 1]) + whole[301:]
    for content in (flipped, *(whole[:n] for n in range(0, len(whole), 97))):
        saved.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or damaged"):
            sn.load(saved)


def test_foreign_files(tmp_path):
    np.savez(tmp_path / "a.npz", x=1)
    np.savez(tmp_path / "b.npz", header="[]")
    np.save(tmp_path / "c.npy", 1)
    (tmp_path / "d.txt").write_text("tau = 1")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="is not a saved stream"):
            sn.load(path)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"header": {"version": 5}}, "version 5.*Upgrade stnoise"),
        ({"header": {"rng": {"bit_generator": "seed"}}}, "unknown bit generator"),
        ({"header": {"model": {"kind": "eval"}}}, "damaged"),
        ({"state": np.zeros(1)}, r"damaged.*shape \(45,\)"),
        ({"state": np.full(45, np.nan)}, "damaged.*finite"),
    ],
)
def test_newer_or_inconsistent_files(saved, changes, message):
    rewrite(saved, **changes)
    with pytest.raises(ValueError, match=message):
        sn.load(saved)


def test_loading_never_runs_code(saved):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(saved.with_name("ran")),)

    rewrite(saved, state=np.array([Trap()]))
    with pytest.raises(ValueError, match="damaged"):
        sn.load(saved)
    assert not saved.with_name("ran").exists()


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/data/stream-v*/*.npz")), ids=lambda p: p.stem
)
def test_released_files_load_and_continue(backend, path, tmp_path):
    """Each holds the frames that followed it as an extra. These files must never be rewritten."""
    stream = sn.load(path)
    stream.save(tmp_path / "again")
    with np.load(path) as old, np.load(tmp_path / "again") as new:
        # Euler's ghost sites, unless they are OU processes, are set anew before each step.
        ghosts = path.stem in ("euler-ring", "euler-mirror")
        assert np.array_equal(
            *(file["state"][1:-1] if ghosts else file["state"] for file in (old, new))
        )
        assert new["state"].shape == old["state"].shape
        assert f'"version": {path.parent.name[-1]}' in str(new["header"])
    assert stream.t == stream.extra["t"]
    assert_close(stream.value, stream.extra["value"])
    assert_close(stream.take(3), stream.extra["next"])
    fresh = make(path.stem)
    fresh.skip(3)
    fresh.step(0.03)
    assert_close(fresh.value, stream.extra["value"])  # the order of the draws has not changed


def test_a_subclass_is_saved_only_if_it_loads_with_the_same_numbers(saved):
    class Named(sn.GSR):
        label = "mine"

    class Loud(sn.GSR):
        def _spectrum(self, waves):
            spectrum = super()._spectrum(waves)
            return spectrum._replace(std_per_sigma=2 * spectrum.std_per_sigma)

    class Counting(np.random.Generator):
        pass

    class Doubling(np.random.Generator):
        def standard_normal(self, **options):
            return np.multiply(2, super().standard_normal(**options), options.get("out"))

    grid, bits = sn.Grid(9, boundary="periodic"), np.random.PCG64(0)
    stream = Named(1, 1, sigma=1).stream(grid, dt=1, rng=Counting(bits))
    stream.save(saved)
    assert np.array_equal(sn.load(saved).take(3), stream.take(3))
    doubled = make("gsr", Doubling(bits))
    for stream, name in (Loud(1, 1, sigma=1).stream(grid, dt=1), "Loud"), (doubled, "Doubling"):
        with pytest.raises(ValueError, match=f"cannot save .* {name}"):
            stream.save(saved)
    assert np.array_equal(doubled.as_function()(0.1), doubled.step())
