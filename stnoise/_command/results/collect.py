"""Check what a notebook wrote and reported, and move it into the results folder."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stnoise._command.plan import Run
from stnoise._command.results import manifest
from stnoise._command.results.folder import publish, write_whole
from stnoise._command.signals import uninterrupted
from stnoise._notebook.report import published
from stnoise._notebook.verdict import Verdict

_FIGURE_FORMATS = ("png", "pdf", "csv")


@dataclass
class Execution:
    """A notebook as far as it ran, and why it stopped if that was before its end."""

    document: Any
    error: str | None = None

    @property
    def notes(self) -> list[str]:
        return [data["text"] for data in published(self.document, "note")]

    @property
    def verdicts(self) -> list[Verdict]:
        return [Verdict(**data) for data in published(self.document, "verdict")]


class Failed(Exception):
    """A run has failed. The results of earlier runs are unchanged."""


def executed_path(run: Run) -> str:
    """Where the executed notebook is kept, relative to the run's folder."""
    return f"notebooks/{run.notebook.name}.ipynb"


def collect(run: Run, entry: manifest.Entry, ran: Execution, stage: Path, folder: Path) -> None:
    """Complete the run's manifest `entry`, and move its files from `stage` into `folder`.

    Raise `Failed` if the notebook stopped early, if what it produced is faulty, or if a file in
    `folder` cannot be replaced.
    """
    notebook_text = _without_out_dir(ran.document, run)
    notebook_file = executed_path(run)
    failed_notebook = (folder / notebook_file).with_suffix(".failed.ipynb")
    written = [path for path in stage.rglob("*") if path.is_file()]
    files = sorted(path.relative_to(stage).as_posix() for path in written)
    results = published(ran.document, "result")

    error = ran.error or _fault_in_files(run, files) or _fault_in_results(run, results)
    if error:
        write_whole(failed_notebook, notebook_text)
        raise Failed(f"{error}\n  See {failed_notebook}")

    entry["verdicts"] = [asdict(verdict) for verdict in ran.verdicts]
    entry["files"] = {file: manifest.sha256(stage / file) for file in files}
    entry["results"] = {}
    for result in results:
        name = result.pop("name")
        entry["results"][name] = result
    samples = published(ran.document, "samples")
    entry["samples"] = {sample["figure"]: sample["series"] for sample in samples}

    # The notebook and the manifest are staged too, so that everything is replaced together.
    write_whole(stage / notebook_file, notebook_text)
    entries = manifest.read_manifest(folder)
    entries[run.notebook.name] = entry
    manifest.write_manifest(stage, entries)
    try:
        with uninterrupted():
            # The manifest goes last, so that it never lists a file that has not arrived.
            publish(stage, [*files, notebook_file, manifest.NAME], folder)
            failed_notebook.unlink(missing_ok=True)
    except OSError as refusal:
        raise Failed(str(refusal)) from None


def _fault_in_files(run: Run, files: list[str]) -> str | None:
    """What is wrong with the files that the notebook wrote, or None."""
    reserved = {manifest.NAME, executed_path(run)} & set(files)
    if reserved:
        return f"it wrote {reserved.pop()}, which the command needs. Give that file another name."
    if not run.notebook.ours:  # In an edited lesson, the list of figures may be out of date.
        return None
    wanted = [f"{name}.{suffix}" for name in run.notebook.figures for suffix in _FIGURE_FORMATS]
    missing = [file for file in wanted if file not in files]
    return f"it did not write {', '.join(missing)}." if missing else None


def _fault_in_results(run: Run, results: list[dict[str, Any]]) -> str | None:
    """What is wrong with the names of the recorded results, or None."""
    names = [result["name"] for result in results]
    for name in names:
        if names.count(name) > 1:
            return f"it recorded {name!r} twice. Give each result a name of its own."
        # A result takes two columns of a sweep's summary, and a swept parameter takes one.
        error_column = f"{name}_stderr"
        if name in run.swept or error_column in run.swept or error_column in names:
            return (
                f"the columns {name!r} and {error_column!r} of a result clash with a swept "
                "parameter or another result. Record it under another name."
            )
    return None


def _without_out_dir(document: Any, run: Run) -> str:
    """The executed notebook as text, without the ``out_dir`` that the command set.

    That was the staging folder, into which someone who reruns the notebook must not write.
    """
    import nbformat

    document.metadata.get("papermill", {}).get("parameters", {}).pop("out_dir", None)
    for cell in document.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()) and run.notebook.has_out_dir:
            lines = [f"{name} = {run.parameters[name]!r}" for name in run.given]
            cell.source = "\n".join(["# Parameters", *lines])
    return f"{nbformat.writes(document)}\n"
