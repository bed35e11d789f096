"""Carry out a plan: run the notebooks, and publish what each wrote once it has finished."""

import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from stnoise._command.plan import Run
from stnoise._command.results import manifest, summary
from stnoise._command.results.collect import Failed, collect, executed_path
from stnoise._command.results.folder import locked, staging
from stnoise._command.results.summary import Result
from stnoise._notebook.verdict import TOO_FEW, concerns, count, tally


def reproduce(
    runs: Sequence[Run], out: Path, resume: bool, environment: Mapping[str, str], jobs: int = 1
) -> bool:
    """Whether every run finished with no verdict that disagrees. A failure stops no other run."""
    for run in runs:
        if (out / run.folder / executed_path(run)).resolve() == run.notebook.path:
            raise ValueError(f"The results would overwrite {run.notebook.path}. Use another --out.")
    with locked(out), ExitStack() as stack:
        for folder in dict.fromkeys(run.folder for run in runs):
            manifest.read_manifest(out / folder)
        if runs[0].swept:
            summary.check_replaceable(out)
        batch = _Batch(runs, out, environment, stack)
        for result in batch.results:
            batch.make_room(jobs - 1)
            batch.start(result, resume)
        batch.make_room(0)
        if runs[0].swept:
            summary.write_summary(out, batch.results)
            summary.draw_summary(out, batch.results)

    verdicts = [verdict for result in batch.results for verdict in result.verdicts]
    finished = sum(result.status == "finished" for result in batch.results)
    where = out / summary.NAME if runs[0].swept else out
    _say(f"{finished} of {len(runs)} finished ({tally(verdicts)}). See {where}")
    if count(verdicts, TOO_FEW):
        _say("To judge every comparison, raise the count with -p realizations N.")
    if bad := [result.run.label for result in batch.results if not result.ok]:
        _say(f"stnoise: failed or disagreed with theory: {', '.join(bad)}", sys.stderr)
    return not bad


def _say(text: str, file: Any = None) -> None:
    with tqdm.external_write_mode():
        print(text, file=file, flush=True)


class _Running(NamedTuple):
    result: Result
    entry: manifest.Entry
    stage: Path
    stack: ExitStack
    start: float


class _Batch:
    """Only the kernels run side by side. All files are written here, by the main thread."""

    def __init__(
        self, runs: Sequence[Run], out: Path, environment: Mapping[str, str], stack: ExitStack
    ) -> None:
        self.results = [Result(run) for run in runs]
        self._out, self._environment, self._stack = out, environment, stack
        self._left = Counter(run.folder for run in runs)
        self._locks: dict[str, ExitStack] = {}
        self._running: dict[Any, _Running] = {}

    def start(self, result: Result, resume: bool) -> None:
        run, folder = result.run, self._out / result.run.folder
        if run.swept and run.folder not in self._locks:
            self._locks[run.folder] = self._stack.enter_context(ExitStack())
            self._locks[run.folder].enter_context(locked(folder))
        entry, old = manifest.describe(run), manifest.read_manifest(folder).get(run.notebook.name)
        executed = (folder / executed_path(run)).is_file()
        if resume and old and executed and manifest.is_current(old, entry, folder):
            return self._end(result, old, "skipped, already finished")

        from stnoise._command.running import runner  # papermill takes a second to import

        stack = self._stack.enter_context(ExitStack())
        stage = stack.enter_context(staging(folder, run.notebook.name))
        parameters = {name: run.parameters[name] for name in run.given}
        if run.notebook.has_out_dir:
            parameters["out_dir"] = str(stage)
        job = runner.Job(run.notebook, parameters, self._environment, run.label, stack)
        self._running[job] = _Running(result, entry, stage, stack, time.monotonic())

    def make_room(self, most: int) -> None:
        """Wait until at most so many notebooks are running."""
        while len(self._running) > most:
            from stnoise._command.running import runner

            runner.wait_for_any(self._running)
            for job in [job for job in self._running if job.future.done()]:
                result, entry, stage, stack, start = self._running.pop(job)
                for note in job.future.result().notes:
                    _say(f"{result.run.label}: note: {note}")
                try:
                    with stack:
                        folder = self._out / result.run.folder
                        collect(result.run, entry, job.future.result(), stage, folder)
                except Failed as error:
                    self._end(result, None, f"FAILED: {error}")
                else:
                    self._end(result, entry, f"finished in {time.monotonic() - start:.0f} s")

    def _end(self, result: Result, entry: manifest.Entry | None, how: str) -> None:
        run, result.entry = result.run, entry or {}
        result.status = "finished" if entry else "failed"
        self._left[run.folder] -= 1
        if run.swept:
            if not self._left[run.folder]:
                self._locks[run.folder].close()
            with suppress(PermissionError):  # someone may be watching it in Excel
                summary.write_summary(self._out, self.results)
        if entry:
            lines = f"{run.label}: {how} ({tally(result.verdicts)})", *concerns(result.verdicts)
            _say("\n".join(lines))
        else:
            _say(f"{run.label}: {how}", sys.stderr)
