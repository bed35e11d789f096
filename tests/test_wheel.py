import json
import os
import subprocess
import sys
import zipfile

from optional import need_module
from reference import ROOT


def test_the_wheel_carries_the_lessons_and_runs_them_anywhere(tmp_path):
    need_module("build")
    build = [sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        names = set(archive.namelist())
    lessons = {f"stnoise/notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")}
    data = {"companion/nino12.csv", "_command/study.ipynb", "figures/fig3_boundaries.csv"}
    assert len(lessons) >= 9 and lessons | {f"stnoise/{name}" for name in data} <= names

    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    for out in ("first", "second"):
        command = [sys.executable, "-m", "stnoise", "reproduce", "03", "--out", out]
        subprocess.run(command, check=True, cwd=tmp_path, env=environment)
    first, second = ((tmp_path / out / "manifest.json").read_text() for out in ("first", "second"))
    assert first == second  # it holds every file's hash, so the figures repeat byte for byte
    assert len(json.loads(first)["notebooks"]["03_fokker_planck"]["files"]) == 6
    command = [sys.executable, "-m", "stnoise", "compare", tmp_path / "site/stnoise/figures"]
    out = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert out.count(": agrees") == 3
