"""Keep a sweep's summary up to date, also when several commands each run a part of the sweep."""

from collections.abc import Sequence
from pathlib import Path

from stnoise._command.cautions import listed
from stnoise._command.plan import Run
from stnoise._command.results import manifest, picture, reuse, summary
from stnoise._command.results.folder import Author, changing
from stnoise._command.results.stage import author_of
from stnoise._command.results.summary import Result


def sum_up(
    out: Path, results: Sequence[Result], others: Sequence[Result], draw: bool = True
) -> list[Path]:
    """Write the summary of `results`, and return its files. It is drawn once no run is left.

    `others` are those of the results that other parts produce. They are read under the folder's
    lock, so the last part to write has seen them all.
    """
    notebooks = {result.run.notebook.name: result.run.notebook for result in results}
    authors = sorted(author_of(notebook, out) for notebook in notebooks.values())
    author = Author("", f"summary of {authors}")
    with changing(out) as change:
        for result in others:
            _read_outcome(result, out / result.run.folder)
        is_complete = all(result.status != "not run" for result in results)
        files = {summary.NAME: summary.as_csv(results)}
        if draw and is_complete:
            files.update(picture.draw_summary(results))
        for name in summary.NAME, *picture.FILES:  # An older picture must not stay.
            change.put(name, author, files.get(name))
    return [out / name for name in files]


def _read_outcome(result: Result, folder: Path) -> None:
    entry, _ = reuse.earlier_run(result.run, folder, strict=False)
    if (folder / manifest.failed_path(result.run.notebook.name)).exists():
        result.status, result.entry = "failed", {}
    else:
        result.status, result.entry = "finished" if entry else "not run", entry or {}


def left_out(out: Path, runs: Sequence[Run]) -> str:
    """A warning about any finished runs in `out` that are not among `runs`, or else ""."""
    found = {f"{path.parts[-3]}/{path.stem}" for path in out.glob("*=*/notebooks/*.ipynb")}
    planned = {run.label for run in runs}
    omitted = sorted(label for label in found - planned if not label.endswith(".failed"))
    if not omitted:
        return ""
    return (
        f"the summary leaves out earlier runs in {out}: {listed(omitted)}. To include them, put "
        "their values and notebooks into the command too, and add --resume."
    )
