"""Carry out a plan: run the notebooks, and publish what each wrote once it has finished."""

import os
import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from stnoise._command import cautions
from stnoise._command.execution import Execution
from stnoise._command.plan import Run
from stnoise._command.results import manifest, reuse, sweep
from stnoise._command.results.collect import Failed, collect
from stnoise._command.results.folder import changing, folder_lock
from stnoise._command.results.locks import locked
from stnoise._command.results.stage import Stage, staging
from stnoise._command.results.summary import Result, results_table
from stnoise._command.signals import stop_if_asked, uninterrupted
from stnoise._notebook.verdict import TOO_FEW, concerns, count, tally


def reproduce(
    runs: Sequence[Run],
    out: Path,
    resume: bool,
    environment: Mapping[str, str],
    jobs: int = 1,
    part: slice | None = None,
) -> bool:
    """Carry out the runs, at most `jobs` at a time, with their results in the folder `out`.

    `part` picks this command's share, if other commands carry out the rest. Return whether each of
    its runs finished with no verdict that disagrees. A run that fails does not stop the others.
    """
    for run in runs:
        executed = out / run.folder / manifest.executed_path(run.notebook.name)
        if executed.resolve() == run.notebook.path:
            raise ValueError(f"The results would overwrite {run.notebook.path}. Use another --out.")
        manifest.read_manifest(out / run.folder)  # refuses a damaged one before any time is spent

    # A signal takes effect only while the batch waits, so files are never left half published.
    with uninterrupted(), ExitStack() as stack:
        # A whole command keeps the folder to itself. Parts only check, one by one, that none does.
        with folder_lock(out):
            stack.enter_context(locked(out, "command"))
            if part:
                stack.close()

        batch = _Batch(runs, part or slice(None), out, environment, stack)
        for warning in cautions.before_running(runs):
            batch.warn(warning)
        for result in batch.own:
            batch.wait_until_at_most(jobs - 1)  # leaves room for the next run
            batch.start(result, resume)
        batch.wait_until_at_most(0)

        files = [out]
        if runs[0].swept:
            files = sweep.sum_up(out, batch.results, batch.others)
            _say(results_table(batch.own))
            if omission := sweep.left_out(out, runs):
                batch.warn(f"stnoise: warning: {omission}")

    _report(batch.own, batch.warnings, files)
    return all(result.ok for result in batch.own)


def _report(results: Sequence[Result], warnings: int, files: Sequence[Path]) -> None:
    """Print the closing lines, which sum up all the runs and say which `files` to look at."""
    verdicts = [verdict for result in results for verdict in result.verdicts]
    finished = sum(result.status == "finished" for result in results)
    counts = tally(verdicts) + (f"; warnings above: {warnings}" if warnings else "")
    _say(f"{finished} of {len(results)} finished ({counts}). See {', '.join(map(str, files))}")
    if count(verdicts, TOO_FEW):
        _say("To judge every comparison, raise the count with -p realizations N.")
    bad_runs = [result.run.label for result in results if not result.ok]
    if bad_runs:
        _say(f"stnoise: failed or disagreed with theory: {', '.join(bad_runs)}", sys.stderr)


def _say(text: str, file: Any = None) -> None:
    """Print without breaking up the progress bars."""
    with tqdm.external_write_mode():
        print(text, file=file, flush=True)


class _Running(NamedTuple):
    """What is needed to finish a run once its notebook has stopped."""

    result: Result
    stage: Stage
    stack: ExitStack  # closing it stops the kernel and removes `stage`
    start_time: float


class _Batch:
    """The runs of one command, and the state of each.

    Only the kernels run side by side. The main thread alone changes the results folders.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        part: slice,
        out: Path,
        environment: Mapping[str, str],
        stack: ExitStack,
    ) -> None:
        self.results = [Result(run) for run in runs]
        self.own = self.results[part]
        self.others = list(self.results)  # which other parts carry out
        del self.others[part]
        self.warnings = 0  # how many have been printed
        self._out = out
        self._environment = environment
        # Each run has a stack of its own, so that it can be closed early. They are all entered
        # into this one, which closes the rest after an error or a signal.
        self._stack = stack
        self._running: dict[Any, _Running] = {}  # by runner.Job
        self._writers: Counter[Path] = Counter()  # of each file outside out_dir: how many runs

    def warn(self, text: str) -> None:
        self.warnings += 1
        _say(text, sys.stderr)

    def start(self, result: Result, resume: bool) -> None:
        """Start a run's notebook. With `resume`, skip it if its results are up to date."""
        run = result.run
        stack = self._stack.enter_context(ExitStack())
        stage = stack.enter_context(staging(self._out / run.folder, run.notebook))
        entry, reason = reuse.earlier_run(run, stage.folder) if resume else (None, "")
        if entry:
            with stack, changing(stage.folder) as change:
                # A failure with other inputs is no longer the latest word on this run.
                change.put(manifest.failed_path(run.notebook.name), stage.author, None)
            self._finish(result, entry, "skipped, already finished")
            return
        if reason:
            _say(f"{run.label}: runs again, because {reason}")

        from stnoise._command.running import runner  # papermill takes a second to import

        parameters = run.given_values
        if run.notebook.out_dir:
            # With a separator at its end, out_dir + "data.txt" also names a file in the folder.
            parameters["out_dir"] = f"{stage.out_dir}{os.sep}"
        job = runner.Job(run.notebook, parameters, self._environment, run.label, stack)
        self._running[job] = _Running(result, stage, stack, time.monotonic())

    def wait_until_at_most(self, limit: int) -> None:
        """Collect notebooks as they stop, until at most `limit` of them are running."""
        while len(self._running) > limit:
            from stnoise._command.running import runner

            runner.wait_for_any(self._running)
            stopped = [job for job in self._running if job.future.done()]
            for job in stopped:
                self._collect(self._running.pop(job), job.future.result())
        stop_if_asked()  # before the caller starts anything new

    def _collect(self, running: _Running, ran: Execution) -> None:
        """Move the files of a notebook that has stopped into its folder, and end its run."""
        result = running.result
        run = result.run
        self._check_shared_files(run, ran)
        try:
            with running.stack:
                entry, notes = collect(run, ran, running.stage)
        except Failed as error:
            result.status = "failed"
            for warning in ran.warnings:  # They may well name the cause.
                self.warn(f"{run.label}: warning: {warning}")
            _say(f"{run.label}: FAILED: {error}", sys.stderr)
        else:
            for note in (*ran.notes, *notes):
                _say(f"{run.label}: note: {note}")
            self._finish(
                result, entry, f"finished in {time.monotonic() - running.start_time:.0f} s"
            )
        if run.swept:  # After every run, so that an interrupted sweep has a summary too.
            with suppress(PermissionError):  # someone may be watching it in Excel
                sweep.sum_up(self._out, self.results, self.others, draw=False)

    def _check_shared_files(self, run: Run, ran: Execution) -> None:
        """Warn, once for each file, when a second run has written it outside ``out_dir``."""
        overwritten = []
        for name in sorted(ran.files("written")):
            path = Path(run.notebook.home or "", name).resolve()
            self._writers[path] += 1
            if self._writers[path] == 2 and path.is_file():
                overwritten.append(name)
        if overwritten:
            self.warn(
                f"{run.label}: warning: several runs write {cautions.listed(overwritten)}, so only "
                "the last one's is kept. Give the notebook a parameter out_dir, and write there."
            )

    def _finish(self, result: Result, entry: manifest.Entry, message: str) -> None:
        result.entry = entry
        result.status = "finished"
        headline = f"{result.run.label}: {message} ({tally(result.verdicts)})"
        _say("\n".join([headline, *concerns(result.verdicts)]))
        for warning in entry.get("warnings", ()):
            self.warn(f"{result.run.label}: warning: {warning}")
