"""Carry out a plan: run each notebook, and publish what it wrote once it has finished."""

import contextlib
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from stnoise._command.plan import Run
from stnoise._command.results import manifest, summary
from stnoise._command.results.folder import locked, publish, staging, write_whole
from stnoise._command.results.manifest import Entry
from stnoise._command.results.report import concerns, count, tally
from stnoise._command.results.summary import Result
from stnoise._command.signals import uninterrupted
from stnoise.companion._outcome import TOO_FEW, Verdict
from stnoise.companion._outputs import published

if TYPE_CHECKING:
    from nbformat import NotebookNode


def reproduce(runs: Sequence[Run], out: Path, resume: bool, environment: Mapping[str, str]) -> bool:
    """Whether every run finished with no verdict that disagrees. A failure stops no other run."""
    sweep = bool(runs[0].swept)
    results = [Result(run) for run in runs]
    with locked(out):
        for folder in dict.fromkeys(run.folder for run in runs):
            manifest.read_manifest(out / folder)
        if sweep:
            summary.check_replaceable(out)
        for index, run in enumerate(runs):
            with locked(out / run.folder) if sweep else contextlib.nullcontext():
                results[index] = _run(run, out / run.folder, resume, environment)
            if sweep:
                try:
                    summary.write_summary(out, results)
                except PermissionError:  # someone may be watching it in Excel
                    if run is runs[-1]:
                        raise

    verdicts = [verdict for result in results for verdict in result.verdicts]
    finished = sum(result.status == "finished" for result in results)
    where = out / summary.NAME if sweep else out
    print(f"{finished} of {len(runs)} finished ({tally(verdicts)}). See {where}", flush=True)
    if count(verdicts, TOO_FEW):
        print("To judge every comparison, raise the count with -p realizations N.", flush=True)
    if bad := [result.run.label for result in results if not result.ok]:
        print(f"stnoise: failed or disagreed with theory: {', '.join(bad)}", file=sys.stderr)
    return not bad


def _run(run: Run, folder: Path, resume: bool, environment: Mapping[str, str]) -> Result:
    name = run.notebook.name
    executed = folder / "notebooks" / f"{name}.ipynb"
    failed = executed.with_suffix(".failed.ipynb")
    entries = manifest.read_manifest(folder)
    entry = manifest.describe(run)
    old = entries.get(name)
    if resume and old and executed.is_file() and manifest.is_current(old, entry, folder):
        return _finished(run, old, "skipped, already finished")

    from stnoise._command.running.runner import (
        execute,  # papermill takes a second or more to import.
    )

    start = time.monotonic()
    with staging(folder) as stage:
        parameters = {**run.parameters, "out_dir": str(stage)}
        execution = execute(run.notebook.path, parameters, environment, run.label)
        for note in published(execution.document, "note"):
            print(f"{run.label}: note: {note['text']}", flush=True)
        text = _without_out_dir(execution.document, run)
        files = sorted(p.relative_to(stage).as_posix() for p in stage.rglob("*") if p.is_file())
        if error := execution.error or _missing_figures(run, files):
            write_whole(failed, text)
            print(f"{run.label}: FAILED: {error}\n  See {failed}", file=sys.stderr, flush=True)
            return Result(run, "failed")

        entry["verdicts"] = [asdict(verdict) for verdict in execution.verdicts]
        entry["files"] = {file: manifest.sha256(stage / file) for file in files}
        record = executed.relative_to(folder).as_posix()
        write_whole(stage / record, text)
        manifest.write_manifest(stage, {**entries, name: entry})
        try:
            with uninterrupted():
                publish(stage, [*files, record, manifest.NAME], folder)
                failed.unlink(missing_ok=True)
        except OSError as refusal:
            print(f"{run.label}: FAILED: {refusal}", file=sys.stderr, flush=True)
            return Result(run, "failed")
    return _finished(run, entry, f"finished in {time.monotonic() - start:.0f} s")


def _finished(run: Run, entry: Entry, how: str) -> Result:
    verdicts = [Verdict(v["name"], v["outcome"], v["detail"]) for v in entry["verdicts"]]
    print(f"{run.label}: {how} ({tally(verdicts)})", *concerns(verdicts), sep="\n", flush=True)
    return Result(run, "finished", verdicts)


def _missing_figures(run: Run, files: Sequence[str]) -> str | None:
    wanted = [f"{name}.{kind}" for name in run.notebook.figures for kind in ("png", "pdf", "csv")]
    missing = [file for file in wanted if file not in files]
    return f"it did not write {', '.join(missing)}." if missing else None


def _without_out_dir(document: "NotebookNode", run: Run) -> str:
    """The executed notebook as text. Someone who reruns it must not write to the staging folder."""
    import nbformat

    document.metadata.get("papermill", {}).get("parameters", {}).pop("out_dir", None)
    for cell in document.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            lines = [f"{name} = {value!r}" for name, value in run.parameters.items()]
            cell.source = "\n".join(["# Parameters", *lines])
    return f"{nbformat.writes(document)}\n"
