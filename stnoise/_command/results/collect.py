"""Taking what a finished notebook wrote and reported into its folder."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stnoise._command.plan import Run
from stnoise._command.results import manifest
from stnoise._command.results.folder import publish, write_whole
from stnoise._command.signals import uninterrupted
from stnoise._notebook.outputs import published
from stnoise._notebook.verdict import Verdict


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
    """The run changed no earlier result."""


def executed_path(run: Run) -> str:
    return f"notebooks/{run.notebook.name}.ipynb"


def collect(run: Run, entry: manifest.Entry, ran: Execution, stage: Path, folder: Path) -> None:
    """Complete the run's entry, and move its files from `stage` into `folder`."""
    text, record = _without_out_dir(ran.document, run), executed_path(run)
    failed = (folder / record).with_suffix(".failed.ipynb")
    files = sorted(p.relative_to(stage).as_posix() for p in stage.rglob("*") if p.is_file())
    results = published(ran.document, "result")
    if error := ran.error or _fault_in_files(run, files) or _fault_in_results(run, results):
        write_whole(failed, text)
        raise Failed(f"{error}\n  See {failed}")
    entry["verdicts"] = [asdict(verdict) for verdict in ran.verdicts]
    entry["files"] = {file: manifest.sha256(stage / file) for file in files}
    entry["results"] = {result.pop("name"): result for result in results}
    entry["samples"] = {s["figure"]: s["series"] for s in published(ran.document, "samples")}
    write_whole(stage / record, text)
    manifest.write_manifest(stage, {**manifest.read_manifest(folder), run.notebook.name: entry})
    try:
        with uninterrupted():
            publish(stage, [*files, record, manifest.NAME], folder)
            failed.unlink(missing_ok=True)
    except OSError as refusal:
        raise Failed(str(refusal)) from None


def _fault_in_files(run: Run, files: list[str]) -> str | None:
    if taken := {manifest.NAME, executed_path(run)} & set(files):
        return f"it wrote {taken.pop()}, which the command needs. Give that file another name."
    wanted = [f"{name}.{kind}" for name in run.notebook.figures for kind in ("png", "pdf", "csv")]
    missing = [file for file in wanted if file not in files]
    # In an edited lesson, the list of figures may be out of date.
    return f"it did not write {', '.join(missing)}." if missing and run.notebook.ours else None


def _fault_in_results(run: Run, results: list[dict[str, Any]]) -> str | None:
    names = [result["name"] for result in results]
    for name in names:
        if names.count(name) > 1:
            return f"it recorded {name!r} twice. Give each result a name of its own."
        if {name, f"{name}_stderr"} & set(run.swept) or f"{name}_stderr" in names:
            return (
                f"the columns {name!r} and {name + '_stderr'!r} of a result clash with a swept "
                "parameter or another result. Record it under another name."
            )
    return None


def _without_out_dir(document: Any, run: Run) -> str:
    """The executed notebook as text. Someone who reruns it must not write to the staging folder."""
    import nbformat

    document.metadata.get("papermill", {}).get("parameters", {}).pop("out_dir", None)
    for cell in document.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()) and run.notebook.has_out_dir:
            lines = [f"{name} = {run.parameters[name]!r}" for name in run.given]
            cell.source = "\n".join(["# Parameters", *lines])
    return f"{nbformat.writes(document)}\n"
