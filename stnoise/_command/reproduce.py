"""Carry out a plan: run the notebooks, and publish what each wrote once it has finished."""

import os
import re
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
from stnoise._command.results import earlier, manifest, summary
from stnoise._command.results.collect import Failed, collect
from stnoise._command.results.folder import Stage, locked, staging
from stnoise._command.results.picture import draw_summary
from stnoise._command.results.summary import Result
from stnoise._command.results.table import results_table
from stnoise._command.signals import stop_if_asked, uninterrupted
from stnoise._notebook.verdict import TOO_FEW, concerns, count, tally

# Code that makes out_dir, and would fail if the folder were there already.
_MAKES_OUT_DIR = re.compile(
    r"""
    ^ [^#\n]* (?: (?:mkdir|makedirs) \(out_dir\) | \bout_dir\)? \.mkdir \((?:parents=True)?\) )
    """,
    re.MULTILINE | re.VERBOSE,
)


def reproduce(
    runs: Sequence[Run],
    out: Path,
    resume: bool,
    environment: Mapping[str, str],
    jobs: int = 1,
    arguments: Sequence[Sequence[str]] = (),
) -> bool:
    """Carry out the runs, at most `jobs` at a time, with their results in the folder `out`.

    Return whether every run finished with no verdict that disagrees. A run that fails does not
    stop the others. `arguments` are as in `earlier.left_out`.
    """
    for run in runs:
        executed = out / run.folder / manifest.executed_path(run.notebook.name)
        if executed.resolve() == run.notebook.path:
            raise ValueError(f"The results would overwrite {run.notebook.path}. Use another --out.")

    # A signal takes effect only while the batch waits, so files are never left half published.
    with uninterrupted(), locked(out), ExitStack() as stack:
        # Refuse a damaged manifest or someone else's summary now, before time is spent on runs.
        for folder in dict.fromkeys(run.folder for run in runs):
            manifest.read_manifest(out / folder)
        is_sweep = bool(runs[0].swept)
        if is_sweep:
            summary.check_replaceable(out)

        batch = _Batch(runs, out, environment, stack)
        for warning in cautions.before_running(runs):
            batch.warn(warning)
        for result in batch.results:
            batch.wait_until_at_most(jobs - 1)  # leaves room for the next run
            batch.start(result, resume)
        batch.wait_until_at_most(0)

        files = _sum_up_sweep(batch, out, arguments) if is_sweep else [out]

    _report(batch.results, batch.warnings, files)
    return all(result.ok for result in batch.results)


def _sum_up_sweep(batch: "_Batch", out: Path, arguments: Sequence[Sequence[str]]) -> list[Path]:
    """Write the summary, print its results, and return the summary's files."""
    summary.write_summary(out, batch.results)
    if table := results_table(batch.results):
        _say(f"\n{table}\n")
    pictures, notes = draw_summary(out, batch.results)
    for note in notes:
        _say(f"stnoise: note: {note}")
    if omission := earlier.left_out(out, [result.run for result in batch.results], arguments):
        batch.warn(f"stnoise: warning: {omission}")
    return [out / summary.NAME, *pictures]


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
    entry: manifest.Entry  # so far only the part that is known before the run
    stage: Stage
    stack: ExitStack  # closing it stops the kernel and removes `stage`
    start_time: float


class _Batch:
    """The runs of one command, and the state of each.

    Only the kernels run side by side. The main thread alone changes the results folders, so two
    runs never update a manifest at the same time.
    """

    def __init__(
        self, runs: Sequence[Run], out: Path, environment: Mapping[str, str], stack: ExitStack
    ) -> None:
        self.results = [Result(run) for run in runs]
        self.warnings = 0  # how many have been printed
        self._out = out
        self._environment = environment
        # Each run and each lock has a stack of its own, so that it can be closed early. They are
        # all entered into this one, which closes the rest after an error or a signal.
        self._stack = stack
        # A folder of a sweep is locked from the start of its first run to the end of its last.
        self._locks: dict[str, ExitStack] = {}
        self._runs_left = Counter(run.folder for run in runs)
        self._running: dict[Any, _Running] = {}  # by runner.Job
        self._writers: Counter[Path] = Counter()  # of each file outside out_dir: how many runs

    def warn(self, text: str) -> None:
        self.warnings += 1
        _say(text, sys.stderr)

    def start(self, result: Result, resume: bool) -> None:
        """Start a run's notebook. With `resume`, skip it if its results are up to date."""
        run = result.run
        folder = self._out / run.folder
        if run.swept and run.folder not in self._locks:
            self._locks[run.folder] = self._stack.enter_context(ExitStack())
            self._locks[run.folder].enter_context(locked(folder))

        entry = manifest.describe(run)
        finished = manifest.read_manifest(folder).get(run.notebook.name)
        was_executed = (folder / manifest.executed_path(run.notebook.name)).is_file()
        can_resume = resume and was_executed
        if can_resume and finished and manifest.is_current(finished, entry, run.given, folder):
            self._end(result, finished, "skipped, already finished")
            return

        from stnoise._command.running import runner  # papermill takes a second to import

        stack = self._stack.enter_context(ExitStack())
        stage = stack.enter_context(staging(folder, run.notebook.name))
        parameters = run.given_values
        if run.notebook.out_dir:
            if not any(_MAKES_OUT_DIR.search(source) for source in run.notebook.code):
                stage.out_dir.mkdir()
            # With a separator at its end, out_dir + "data.txt" also names a file in the folder.
            parameters["out_dir"] = f"{stage.out_dir}{os.sep}"
        is_one_of_many = len(self.results) > 1
        job = runner.Job(
            run.notebook, parameters, self._environment, run.label, stack, is_one_of_many
        )
        self._running[job] = _Running(result, entry, stage, stack, time.monotonic())

    def wait_until_at_most(self, limit: int) -> None:
        """Collect notebooks as they stop, until at most `limit` of them are running."""
        while len(self._running) > limit:
            from stnoise._command.running import runner

            runner.wait_for_any(self._running)
            stopped = [job for job in self._running if job.future.done()]
            for job in stopped:
                self._collect(self._running.pop(job), job.future.result())
        stop_if_asked()  # before the caller starts anything new

    def _collect(self, running: _Running, execution: Execution) -> None:
        """Move the files of a notebook that has stopped into its folder, and end its run."""
        run = running.result.run
        for note in execution.notes:
            _say(f"{run.label}: note: {note}")
        self._check_shared_files(run, execution)
        try:
            with running.stack:
                notes = collect(run, running.entry, execution, running.stage)
        except Failed as error:
            self._end(running.result, None, f"FAILED: {error}")
        else:
            for note in notes:
                _say(f"{run.label}: note: {note}")
            seconds = time.monotonic() - running.start_time
            self._end(running.result, running.entry, f"finished in {seconds:.0f} s")

    def _check_shared_files(self, run: Run, execution: Execution) -> None:
        """Warn, once for each file, when a second run has written it outside ``out_dir``."""
        overwritten = []
        for report in execution.reports["shared file"]:
            path = (run.notebook.path.parent / report["name"]).resolve()
            self._writers[path] += 1
            if self._writers[path] == 2 and path.is_file():
                overwritten.append(report["name"])
        if overwritten:
            self.warn(
                f"{run.label}: warning: several runs write {cautions.listed(overwritten)}, so only "
                "the last one's is kept. Give the notebook a parameter out_dir, and write there."
            )

    def _end(self, result: Result, entry: manifest.Entry | None, message: str) -> None:
        """Record and print how a run ended. `entry` is None if it failed."""
        run = result.run
        result.entry = entry or {}
        result.status = "finished" if entry else "failed"
        self._runs_left[run.folder] -= 1
        if run.swept:
            if self._runs_left[run.folder] == 0:
                self._locks[run.folder].close()
            # Update the summary after every run, so that an interrupted sweep has one too.
            with suppress(PermissionError):  # someone may be watching it in Excel
                summary.write_summary(self._out, self.results)
        if entry:
            headline = f"{run.label}: {message} ({tally(result.verdicts)})"
            _say("\n".join([headline, *concerns(result.verdicts)]))
            for warning in entry.get("warnings", ()):
                self.warn(f"{run.label}: warning: {warning}")
        else:
            _say(f"{run.label}: {message}", sys.stderr)
