import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from streams import every_kind, make

import stnoise as sn
from stnoise._engine import kernels

pytest.importorskip("numba")
from stnoise._engine.kernels import jit, ziggurat


@every_kind
def test_both_back_ends_give_the_same_bits(kind, monkeypatch):
    runs = []
    for name in ("numpy", "numba"):
        monkeypatch.setenv("STNOISE_BACKEND", name)
        assert kernels.kernels().__name__.endswith("plain") == (name == "numpy")
        stream = make(kind)
        runs.append([stream.take(1103), stream.step(0.07), stream.take(3), stream.value])
    assert all(map(np.array_equal, *runs))


def test_compiled_normals_are_numpys_and_leave_the_same_state():
    assert ziggurat._verified_tables() is not None
    ours, numpys = np.random.default_rng(1), np.random.default_rng(1)
    for rng in (ours, numpys):
        rng.integers(10, dtype=np.uint32)  # leaves half a word in the generator's buffer
    block = np.empty((5000, 1000))
    ziggurat.normals(ours, block)
    assert block.tobytes() == numpys.standard_normal(block.shape).tobytes()
    assert ours.bit_generator.state == numpys.bit_generator.state


def test_a_doubtful_draw_is_left_to_numpy():
    out = np.empty(20_000)
    ziggurat._draw(np.random.default_rng(2), out, ziggurat._verified_tables(), doubt=1)
    assert np.array_equal(out, np.random.default_rng(2).standard_normal(len(out)))


def test_a_numpy_with_other_normals_is_noticed(monkeypatch):
    width, limit, height = ziggurat._verified_tables()
    monkeypatch.setattr(ziggurat, "_measure_tables", lambda: (width * 1.0001, limit, height))
    monkeypatch.setattr(ziggurat, "_verified_tables", ziggurat._verified_tables.__wrapped__)
    out = np.empty(5000)
    ziggurat.normals(np.random.default_rng(3), out)
    assert np.array_equal(out, np.random.default_rng(3).standard_normal(len(out)))


@pytest.mark.parametrize("bits", [np.random.MT19937, np.random.PCG64DXSM, np.random.Philox])
def test_other_bit_generators(bits):
    out = np.empty(5000)
    ziggurat.normals(np.random.Generator(bits(4)), out)
    assert np.array_equal(out, np.random.Generator(bits(4)).standard_normal(len(out)))


def test_choice_of_back_end(monkeypatch):
    load = kernels._load.__wrapped__
    assert load("").__name__.endswith("compiled")
    with pytest.raises(ValueError, match="STNOISE_BACKEND must be one of 'numpy', 'numba'"):
        load("cuda")
    monkeypatch.setitem(sys.modules, "stnoise._engine.kernels.compiled", None)
    with pytest.raises(ImportError, match="pip install numba"):
        load("numba")
    with pytest.warns(UserWarning, match="using NumPy"):
        assert load("").__name__.endswith("plain")


def test_whatever_is_wrong_with_numba_the_numbers_are_the_same(tmp_path):
    code = """if True:
        import stnoise as sn, stnoise._engine.kernels as k
        print(k.kernels().__name__, sn.OU(1, std=1).stream(dt=1, rng=0).take(900)[-1])"""
    expected = str(sn.OU(1, std=1).stream(dt=1, rng=0).take(900)[-1])

    def back_end(before="", **settings):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), **settings}
        environment.pop("STNOISE_BACKEND", None)
        command = [sys.executable, "-W", "error::UserWarning", "-c", f"{before}\n{code}"]
        name, number = subprocess.check_output(command, env=environment, text=True).split()
        assert number == expected
        return name.rpartition(".")[2]

    assert back_end(NUMBA_DISABLE_JIT="1") == "plain"
    fail = "import numba.core.caching as c\ndef fail(*_): raise OSError(28, 'No space')\n"
    assert (
        back_end(fail + "import tempfile; tempfile.TemporaryFile = lambda **_: fail()")
        == "compiled"
    )
    assert back_end(fail + "c.IndexDataCacheFile._open_for_write = fail") == "compiled"
    assert not list(tmp_path.rglob("*.nb?"))
    assert back_end() == "compiled"
    [index], [code_file] = tmp_path.rglob("*chain*.nbi"), tmp_path.rglob("*relax*.nbc")
    index.write_bytes(index.read_bytes()[:40])
    data = code_file.read_bytes()
    code_file.write_bytes(damaged := data[:500] + bytes(500) + data[1000:])
    assert back_end() == "compiled"
    assert index.stat().st_size > 40 and code_file.read_bytes() != damaged


def test_an_edit_to_an_inlined_file_reaches_the_cached_kernels(tmp_path):
    package = tmp_path / "stnoise"
    shutil.copytree(Path(sn.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    code = """if True:
        import os, sys, numpy as np
        from stnoise._engine.normals import PhiloxNormals
        for name in sys.argv[1:]:
            os.environ["STNOISE_BACKEND"] = name
            PhiloxNormals([1, 2, 3]).fill(block := np.empty((1, 1, 4)))
            print(block.tobytes().hex())"""

    def numbers(*back_ends):
        # Without -B, Python's own cache could miss an edit within the same second.
        command = [sys.executable, "-B", "-c", code, *back_ends]
        settings = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        environment = {**os.environ, **settings}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    [before] = numbers("numba")
    assert list(tmp_path.rglob("*counted*.nbc"))
    philox = package / "_engine/kernels/philox.py"
    philox.write_bytes(philox.read_bytes().replace(b"0xD2511F53", b"0xD2511F55"))
    compiled, plain = numbers("numba", "numpy")
    assert plain != before
    assert compiled == plain


@pytest.fixture
def small_kernel(tmp_path, monkeypatch):
    """Compiles x + 1 anew from a file, as a new process would, and returns the kernel."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "_SOURCES", tmp_path)
    monkeypatch.setattr(jit, "_digest_of_sources", jit._digest_of_sources.__wrapped__)

    def load(blank_lines=0):
        source = "\n" * blank_lines + "def successor(x): return x + 1"
        path = tmp_path / "small.py"
        if not path.exists() or path.read_text() != source:  # numba 0.60 goes by the file's time
            path.write_text(source)
        namespace = {"__name__": "__main__"}
        exec(compile(source, path, "exec"), namespace)
        compiled = jit.kernel(namespace["successor"])
        assert compiled(1) == 2
        return compiled

    return load


def test_the_cache_is_used_and_edits_do_not_make_it_grow(small_kernel, tmp_path):
    for edit in range(3):
        (tmp_path / "inlined.py").write_text(f"# {edit}")
        assert not small_kernel().stats.cache_hits
        assert small_kernel().stats.cache_hits
    small_kernel(blank_lines=1)
    assert sorted(path.suffix for path in tmp_path.rglob("*.nb?")) == [".nbc", ".nbi"]


def test_the_cache_is_not_trusted_if_a_source_cannot_be_read(small_kernel, tmp_path):
    small_kernel()
    (tmp_path / "unreadable.py").mkdir()
    assert not small_kernel().stats.cache_hits
    assert not small_kernel().stats.cache_hits


@pytest.mark.parametrize("other", ["cpu", "numba", "signature"])
def test_code_that_was_made_for_something_else_is_never_run(small_kernel, tmp_path, other):
    """Two processes can pick the same name for their code, and one index then names the other's."""
    kernel = small_kernel()
    [code] = tmp_path.rglob("*.nbc")
    index = code.with_suffix("").with_suffix(".nbi")
    our_index = index.read_bytes()

    index.unlink()  # so the other process finds the cache empty
    with pytest.MonkeyPatch.context() as patch:
        if other == "cpu":
            patch.setattr(type(kernel.targetctx.codegen()), "magic_tuple", lambda _: ("other",))
        if other == "numba":
            patch.setattr("numba.__version__", "0.0")
        theirs = jit.kernel(kernel.py_func)
        theirs(1.5 if other == "signature" else 1)
    index.write_bytes(our_index)

    assert not small_kernel().stats.cache_hits
    assert small_kernel().stats.cache_hits
