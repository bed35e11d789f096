"""The second rule: a run is reused only if its inputs are the same."""

import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest

from stnoise._command.results import reuse
from stnoise._command.results.manifest import read_manifest
from stnoise._command.running import runner

PARAMETERS = "table = 'default.txt'\nstore = 'store'\nout_dir = ''"
# Another process stands in for a compiled library, since Python sees neither open a file.
READS = """\
import glob, os, pickle, subprocess, sys
from pathlib import Path
import helper, far_away

def unseen(*parts):
    script = "import os, sys; print(open(os.path.join(*sys.argv[1:])).read())"
    return subprocess.check_output([sys.executable, "-c", script, *parts])

open("da" + "ta.txt".lower()).read(), open("../" + "above".lower()).read()
unseen("in the code.h5"), unseen(table), unseen(store, "a".upper()), unseen(helper.name())
composed = "in_a_variable".upper()
unseen(composed), os.path.exists("over" + "ride.txt".lower()), Path(f"p{1}.txt").is_file()
assert pickle.loads(pickle.dumps(os.path.getsize)) is os.path.getsize
try: import optional
except ImportError: pass
sum(len(open(name).read()) for name in glob.glob("*.csv"))
Path("scratch.tmp").write_text(str(os.getpid())), Path("scratch.tmp").read_text()
print("ran", file=open("runs.log", "a"), flush=True)
Path(out_dir, "result.txt").write_text("1")"""
INPUTS = [
    "work/data.txt",
    "above",
    "work/helper.py",
    "modules/far_away.py",
    "work/in the code.h5",
    "work/in_a_module.h5",
    "work/IN_A_VARIABLE",
    "work/store/A",
    "elsewhere/table.txt",
    "work/first.csv",
]
NEW_INPUTS = [
    "work/second.csv",
    "work/override.txt",
    "work/p1.txt",
    "work/optional.py",
    "work/store/B",
]
NO_INPUTS = ["work/unrelated.md", "work/scratch.tmp", "work/runs.log", "work/slurm-1_2.out"]


def test_each_kind_of_input_is_noticed_and_nothing_else(command, write_notebook, monkeypatch):
    for path in map(Path, INPUTS):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("1")
    Path("work/helper.py").write_text("def name(): return 'in_a_module.h5'  # 1")
    write_notebook(Path("work/mine.ipynb"), READS, parameters=PARAMETERS)
    monkeypatch.setenv("PYTHONPATH", str(Path("modules").resolve()))
    table = Path("elsewhere/table.txt").resolve()

    def resume(home="work"):
        options = "--out", f"{home}/results", "--resume", "-p", "table", table
        return command("reproduce", f"{home}/mine.ipynb", *options)

    assert resume().code == 0
    assert read_manifest(Path("work/results"))["mine"]["parameters"]["table"] == str(table)
    monkeypatch.setattr(runner, "execute", Mock(side_effect=OSError("It would run.")))

    for name in NO_INPUTS:
        Path(name).write_text("2")
    Path("above").write_text("1")  # The time alone does not count.
    assert "skipped" in resume().out
    for path in map(Path, NEW_INPUTS):
        path.write_text("2")
        assert "runs again, because" in resume().out, path
        path.unlink()
    for path in map(Path, INPUTS):
        before, stat = path.read_text(), path.stat()
        path.write_text(before.replace("1", "2"))
        if "store" not in path.parts:  # Of a whole folder, only sizes and times are known.
            os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
        assert "runs again, because" in resume().out, path
        path.write_text(before)
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
        assert "skipped" in resume().out, path

    shutil.copytree("work", "copy")
    assert "skipped" in resume("copy").out
    Path("copy/helper.py").write_text("")
    assert "because helper.py has changed" in resume("copy").out


def test_a_file_that_changes_during_the_run_is_not_trusted(command, write_notebook):
    Path("data.txt").write_text("1")
    code = "print(open('data.txt').read())\n!echo 2 > data.txt"
    write_notebook(Path("mine.ipynb"), code)
    assert command("reproduce", "mine.ipynb").code == 0
    assert "because data.txt has changed" in command("reproduce", "mine.ipynb", "--resume").out


def test_a_default_that_the_run_wrote_is_an_input(command, write_notebook):
    code = "import os\nif not os.path.exists('a.txt'): open('a.txt', 'w').close()\nopen('a.txt')"
    write_notebook(Path("mine.ipynb"), code)
    assert command("reproduce", "mine.ipynb").code == 0
    Path("a.txt").write_text("7")
    assert "because a.txt has changed" in command("reproduce", "mine.ipynb", "--resume").out


def test_a_failure_with_other_values_neither_repeats_nor_spoils_a_run(command):
    command("reproduce", "01")
    assert command("reproduce", "01", "-p", "method", "raise").code == 1
    assert "skipped" in command("reproduce", "01", "--resume").out
    assert not Path("results/notebooks/01_first.failed.ipynb").exists()


@pytest.mark.parametrize("record", [None, "", "[1]"])
def test_without_its_record_a_run_is_repeated(command, no_kernels, record):
    command("reproduce", "02")
    path = Path("results/.stnoise/inputs-02_second.json")
    path.unlink() if record is None else path.write_text(record)
    assert "its inputs were not recorded" in command("reproduce", "02", "--resume").out


def test_a_package_that_was_installed_from_a_folder_is_an_input(command, no_kernels, monkeypatch):
    about = Path("site/mine-1.0.dist-info")
    about.mkdir(parents=True)
    (about / "direct_url.json").write_text('{"url": "file:///mine", "dir_info": {}}')
    monkeypatch.syspath_prepend(about.parent.resolve())
    monkeypatch.setattr(reuse, "_own_packages", reuse._own_packages.__wrapped__)
    for digest, outcome in ("a", "finished in"), ("a", "skipped"), ("b", "libraries have changed"):
        (about / "RECORD").write_text(f"mine.py,sha256={digest},10\n")
        assert outcome in command("reproduce", "02", "--resume").out
