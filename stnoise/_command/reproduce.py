"""Carry out a plan: run the notebooks, and publish what each wrote once it has finished."""

import os
import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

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
from stnoise._ensemble.executors import result_of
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

    # A signal takes effect only while a run waits, so files are never left half published.
    with uninterrupted(), ExitStack() as whole_folder:
        # A whole command keeps the folder to itself. Parts only check, one by one, that none does.
        with folder_lock(out):
            whole_folder.enter_context(locked(out, "command"))
            if part:
                whole_folder.close()

        batch = _Batch(runs, part or slice(None), out, resume, environment)
        for warning in cautions.before_running(runs):
            batch.warn(warning)
        with ThreadPoolExecutor(jobs) as pool:
            for future in [pool.submit(batch.carry_out, result) for result in batch.own]:
                result_of(future)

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


class _Batch:
    """The runs of one command, and the state of each."""

    def __init__(
        self,
        runs: Sequence[Run],
        part: slice,
        out: Path,
        resume: bool,
        environment: Mapping[str, str],
    ) -> None:
        self.results = [Result(run) for run in runs]
        self.own = self.results[part]
        self.others = list(self.results)  # which other parts carry out
        del self.others[part]
        self.warnings = 0  # how many have been printed
        self._is_broken = False  # then no further run starts
        self._out = out
        self._resume = resume
        self._environment = environment
        self._writers: Counter[Path] = Counter()  # of each file outside out_dir: how many runs

    def warn(self, text: str) -> None:
        self.warnings += 1
        _say(text, sys.stderr)

    def carry_out(self, result: Result) -> None:
        """Run one notebook, or reuse its earlier run. Several threads may be in here at once."""
        try:
            stop_if_asked()
            if not self._is_broken:
                self._run_or_reuse(result)
        except BaseException:  # Unlike a notebook's failure, this ends the command.
            self._is_broken = True
            raise

    def _run_or_reuse(self, result: Result) -> None:
        run = result.run
        with staging(self._out / run.folder, run.notebook) as stage:
            entry, reason = reuse.earlier_run(run, stage.folder) if self._resume else (None, "")
            if entry:
                with changing(stage.folder) as change:
                    # A failure with other inputs is no longer the latest word on this run.
                    change.put(manifest.failed_path(run.notebook.name), stage.author, None)
                self._finish(result, entry, "skipped, already finished")
                return
            if reason:
                _say(f"{run.label}: runs again, because {reason}")
            self._execute(result, stage)
        if run.swept:  # After every run, so that an interrupted sweep has a summary too.
            with suppress(PermissionError):  # someone may be watching it in Excel
                sweep.sum_up(self._out, self.results, self.others, draw=False)

    def _execute(self, result: Result, stage: Stage) -> None:
        from stnoise._command.running import runner  # papermill takes a second to import

        run = result.run
        parameters = run.given_values
        if run.notebook.out_dir:
            # With a separator at its end, out_dir + "data.txt" also names a file in the folder.
            parameters["out_dir"] = f"{stage.out_dir}{os.sep}"
        start_time = time.monotonic()
        ran = runner.execute(run.notebook, parameters, self._environment, run.label)
        self._check_shared_files(run, ran)
        try:
            entry, notes = collect(run, ran, stage)
        except Failed as error:
            result.status = "failed"
            for warning in ran.warnings:  # They may well name the cause.
                self.warn(f"{run.label}: warning: {warning}")
            _say(f"{run.label}: FAILED: {error}", sys.stderr)
            return
        for note in (*ran.notes, *notes):
            _say(f"{run.label}: note: {note}")
        self._finish(result, entry, f"finished in {time.monotonic() - start_time:.0f} s")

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
