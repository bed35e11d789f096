"""Other people's machines, simulated."""

import shutil
import subprocess
import sys
import threading

import pytest
from reference import ROOT

import stnoise as sn
from stnoise import _machine


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/slurm/job/step",
            "sys/fs/cgroup/slurm/job/step/memory.max": "max",
            "sys/fs/cgroup/slurm/job/memory.max": "50000000",
            "sys/fs/cgroup/slurm/job/cpu.max": "max 100000",
            "sys/fs/cgroup/slurm/cpu.max": "80000 100000",
        },
        {
            "proc/self/cgroup": "4:memory:/slurm/job\n3:cpu,cpuacct:/user",
            "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "50000000",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            "sys/fs/cgroup/cpu/user/cpu.cfs_quota_us": "100000",
            "sys/fs/cgroup/cpu/user/cpu.cfs_period_us": "100000",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_the_limits_of_a_sub_group_are_honoured(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(_machine, "_ROOT", tmp_path)
    for name in ("_memory", "_quota"):
        monkeypatch.setattr(_machine, name, getattr(_machine, name).__wrapped__)
    assert _machine.cores() == 1
    with pytest.raises(MemoryError, match="has 50 MB"):
        sn.OU(1, std=1).stream(10**6, dt=1)


@pytest.mark.parametrize("switch", ["false", "No", "OFF", "true", "1", ""])
def test_one_worker_starts_no_thread_and_a_switch_is_no_file(switch, tmp_path, monkeypatch):
    monkeypatch.setenv("STNOISE_PROGRESS", switch)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(threading.Thread, "start", lambda self: pytest.fail("a thread started"))
    assert sn.ensemble_average(lambda rng: rng.random(), 100, rng=0, workers=1).count == 100
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a clone")
def test_a_clone_on_windows_has_the_same_bytes(tmp_path):
    copies = []
    for setting in ("true", "false"):
        folder = tmp_path / setting
        git = ["git", "-c", f"core.autocrlf={setting}", "checkout-index", "-a"]
        subprocess.run([*git, f"--prefix={folder}/"], cwd=ROOT, check=True)
        copies.append([path.read_bytes() for path in sorted(folder.rglob("*.*")) if path.is_file()])
    assert len(copies[0]) > 100 and copies[0] == copies[1]


def test_the_installer_falls_back_and_names_the_python_it_needs(monkeypatch):
    import install

    tried = []
    monkeypatch.setattr(install, "usable", lambda: True)
    monkeypatch.setattr(install, "install", lambda *a: tried.append(a) or ("no" if a[0] else None))
    assert install.main(["numba"]) is None
    assert tried == [(["numba"], "-c", "constraints.txt"), (["numba"],), ([],)]
    monkeypatch.setattr(install, "usable", lambda: False)
    monkeypatch.setattr(install, "OLDEST", (sys.version_info[0] + 1, 0))
    assert "needs Python 3.11 or later" in install.main([])
