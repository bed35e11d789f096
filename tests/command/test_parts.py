"""The parts of a sweep give the folder that one command gives."""

import csv
import os
from pathlib import Path

import pytest

from stnoise._command.running import runner

OUT = Path("results")
STUDY = """\
import os, pathlib, time
from stnoise.companion import record
pathlib.Path(out_dir, "y.txt").write_text(str(n))
if n == 2 and os.environ.get("HANG"):
    pathlib.Path(os.environ["HANG"]).touch()
    time.sleep(600)
assert n != 3
record("y", n * int(open("factor.txt").read()), 0.1)"""


def statuses():
    with (OUT / "summary.csv").open(newline="") as file:
        return [row["status"] for row in csv.DictReader(file)]


def contents(folder):
    """Executed notebooks hold times, and the hidden records hold their hashes."""
    found = {}
    for path in Path(folder).rglob("*"):
        varies = path.suffix == ".ipynb" or path.name == "written.json" or path.is_dir()
        found[path.relative_to(folder)] = None if varies else path.read_bytes()
    return found


@pytest.mark.skipif(os.name != "posix", reason="kills a process")
def test_parts_at_once_and_one_requeued_give_the_folder_of_one_command(
    command, start_command, write_notebook, wait_for
):
    Path("factor.txt").write_text("10")
    write_notebook(Path("study.ipynb"), STUDY, parameters="n = 0\nout_dir = ''")
    sweep = "reproduce", "study.ipynb", "--sweep", "n=1,2,3,4", "--resume"
    hanging = {**os.environ, "HANG": str(Path("started").resolve())}
    parts = [start_command(*sweep, "--part", f"{i}/3", env=hanging) for i in (1, 2, 3)]
    assert [parts[0].wait(), parts[2].wait()] == [0, 1]
    wait_for(Path("started").exists)
    assert statuses() == ["finished", "not run", "failed", "finished"]
    assert not (OUT / "summary.png").exists()

    twice = command(*sweep, "--part", "2/3")
    assert twice.code == 2 and "in use" in twice.err
    parts[1].kill()
    parts[1].wait()
    assert command(*sweep, "--part", "2/3").code == 0
    assert command(*sweep, "--jobs", 2, "--out", "whole").code == 1
    assert contents(OUT) == contents("whole") and (OUT / "summary.png").exists()

    # The numbers from the old data leave the summary, although their parts have not run again.
    Path("factor.txt").write_text("20")
    assert command(*sweep, "--part", "2/3").code == 0
    assert statuses() == ["not run", "finished", "failed", "not run"]
    assert not (OUT / "summary.png").exists()


@pytest.mark.parametrize("parts", [1, 2, 5, 9])
def test_each_run_belongs_to_one_part(command, notebooks, write_notebook, monkeypatch, parts):
    write_notebook(notebooks / "03_third.ipynb")
    started = []
    monkeypatch.setattr(runner, "_papermill", lambda _, __, bar: started.append(bar.label))
    for part in range(parts, 0, -1):
        result = command(
            "reproduce", "02", "03", "--sweep", "seed=1,2,3", "--part", f"{part}/{parts}"
        )
        assert result.code == 0 and not result.err
    assert len(started) == len(set(started)) == 6
    assert statuses() == ["finished"] * 6
