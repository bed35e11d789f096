"""Run the manual's job array on a real SLURM: ``make slurm``.

The daemons run from a temporary folder with a key of their own, and listen on 127.0.0.1 alone. One
part is requeued while it runs. The folder must end up like that of a single command.
"""

import contextlib
import getpass
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

MANUAL = Path(__file__).resolve().parents[1] / "docs/command.md"
PROGRAMS = "munged", "slurmctld", "slurmd", "sbatch"
SETTINGS = """\
ClusterName=trial
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes={host} Default=YES
"""
_SECONDS_TO_WAIT = 300


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _SECONDS_TO_WAIT
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(0.1)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def daemon(*command: str) -> Iterator[None]:
    with open(f"{command[0]}.log", "wb") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
    try:
        yield
    finally:
        process.terminate()
        process.wait()


@contextlib.contextmanager
def slurm(folder: Path) -> Iterator[None]:
    """Run a SLURM of one node, whose files are in `folder`."""
    settings = SETTINGS.format(
        host=socket.gethostname().split(".")[0],
        user=getpass.getuser(),
        folder=folder,
        controller_port=free_port(),
        node_port=free_port(),
    )
    (folder / "slurm.conf").write_text(settings)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    (folder / "munge.key-file").touch(mode=0o600)
    (folder / "munge.key-file").write_bytes(secrets.token_bytes(128))
    names = "socket", "key-file", "pid-file", "seed-file"
    munge_files = [f"--{name}={folder}/munge.{name}" for name in names]

    with daemon("munged", "--foreground", "--force", *munge_files):
        wait_until((folder / "munge.socket").exists, "munged")
        with daemon("slurmctld", "-D"), daemon("slurmd", "-D"):
            wait_until(
                lambda: output_of("sinfo", "--noheader", "--format=%t") == "idle", "the node"
            )
            yield


def repeatable_files(folder: Path) -> dict[Path, bytes | None]:
    """Each file's bytes. Executed notebooks hold times, and one record holds their hashes."""
    files: dict[Path, bytes | None] = {}
    for path in folder.rglob("*"):
        varies = path.is_dir() or path.suffix == ".ipynb" or path.name == "written.json"
        files[path.relative_to(folder)] = None if varies else path.read_bytes()
    return files


def trial(folder: Path) -> None:
    [script] = re.findall(r"^```sh\n(#!/bin/bash\n.*?)^```", MANUAL.read_text("utf-8"), re.M | re.S)
    Path("sweep.sh").write_text(script)
    output_of("stnoise", "new", "study.ipynb")

    with slurm(folder):
        job = output_of("sbatch", "--parsable", "sweep.sh")
        log = Path(f"slurm-{job}_2.out")
        wait_until(lambda: log.exists() and "finished in" in log.read_text(), "part 2's first run")
        output_of("scontrol", "requeue", f"{job}_2")
        wait_until(lambda: not output_of("squeue", "--noheader"), "the job array")
        exit_codes = re.findall(r"\bExitCode=(\S+)", output_of("scontrol", "show", "job", job))
    print(f"Part 2, after it was requeued:\n{log.read_text()}")
    if exit_codes != ["0:0"] * 4 or "skipped" not in log.read_text():
        sys.exit(f"A part failed or did not resume. The exit codes are {exit_codes}.")

    one_command = re.sub(r"--part.*", "", script).replace("--out sweep", "--out whole")
    output_of("bash", "-c", one_command)
    parts, whole = repeatable_files(Path("sweep")), repeatable_files(Path("whole"))
    if differing := sorted({str(path) for path, _ in parts.items() ^ whole.items()}):
        sys.exit(f"The parts and the single command differ in {', '.join(differing)}.")
    print(f"The job array's folder equals a single command's, in all {len(whole)} entries.")


if __name__ == "__main__":
    # The jobs need this environment's stnoise, and Debian keeps the daemons in /usr/sbin.
    folders = str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"
    os.environ["PATH"] = os.pathsep.join(folders)
    if not all(map(shutil.which, PROGRAMS)):
        sys.exit("This needs SLURM: apt-get install slurmctld slurmd slurm-client munge")
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        trial(Path(name))
