"""Check what a notebook wrote and reported, and move it into the results folder."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from stnoise._command import cautions
from stnoise._command.execution import Execution
from stnoise._command.plan import Run
from stnoise._command.results import manifest, reuse
from stnoise._command.results.folder import Author, changing, displaced_folder
from stnoise._command.results.stage import Stage
from stnoise._command.results.summary import result_columns

_FIGURE_FORMATS = ("png", "pdf", "csv")
_EVERY_NOTEBOOK = Author("", "manifest")  # They share the manifest, and each has an entry in it.


class Failed(Exception):
    """A run has failed. The results of earlier runs are unchanged."""


def collect(run: Run, ran: Execution, stage: Stage) -> tuple[manifest.Entry, list[str]]:
    """Publish a run's files. Return its manifest entry, and notes on the results that it replaced.

    Raise `Failed` if the notebook failed, if what it produced is faulty, or if a file in the folder
    cannot be replaced.
    """
    entry = _entry(run, ran, stage)
    executed = _as_stored(ran.document, run, entry)
    error = ran.error or _fault_in_files(run, stage) or _fault_in_results(run, ran)
    if not error:
        try:
            earlier = _publish(entry, executed, stage)
        except OSError as refusal:
            error = str(refusal)
    if error:
        failed = manifest.failed_path(run.notebook.name)
        with changing(stage.folder) as change:
            change.put(failed, stage.author, executed)
        raise Failed(f"{error}\n  See {stage.folder / failed}")

    reuse.remember(run, entry, ran, stage)
    notes = []
    left = [file for file in earlier.get("files", ()) if (stage.folder / file).exists()]
    if stale := [file for file in left if file not in entry["files"]]:
        names = cautions.listed(stale)
        notes.append(f"this run did not write {names}. What is there is from an earlier run.")
    if changes := manifest.parameter_changes(entry, earlier):
        notes.append(f"replaced the results of a run with other parameters ({changes} before).")
    return entry, notes


def _publish(entry: manifest.Entry, executed: bytes, stage: Stage) -> manifest.Entry:
    """Put all of a run's files in place, or none. Return the entry that `entry` replaces."""
    author = stage.author
    name = author.notebook
    with changing(stage.folder) as change:
        entries = manifest.read_manifest(stage.folder)
        earlier = entries.get(name, {})
        if earlier and manifest.executed_path(name) not in change.written_by(author):
            # The entry may be another notebook's of this name, so the manifest is moved aside too.
            change.record.pop(manifest.NAME, None)

        stage.remove_earlier(change, stage.failed_folder, displaced_folder(name))
        for file, path in stage.written().items():
            if digest := change.put(file, author, path):  # A link to a folder has none.
                entry["files"][file] = digest
        change.put(manifest.executed_path(name), author, executed)
        # The manifest follows the files, so that it never lists one that has not arrived.
        change.put(manifest.NAME, _EVERY_NOTEBOOK, manifest.as_bytes({**entries, name: entry}))
        change.put(manifest.failed_path(name), author, None)
    return earlier


def _entry(run: Run, ran: Execution, stage: Stage) -> manifest.Entry:
    """The run's entry in the manifest, still without its files."""
    parameters, literals = manifest.stored_parameters(run.parameters)
    # Defaults such as `dt = tau / 10` cannot be read off the code. Only numbers are kept, since
    # text that was worked out may be a path or a password.
    computed = {}
    for values in ran.reports["parameters"]:
        for name, value in values.items():
            if (
                name not in run.given
                and cautions.is_numbers(value)
                and value != parameters.get(name)
            ):
                computed[name] = value
    parameters.update(computed)

    changes = [change for change in ran.reports["change"] if not cautions.is_conversion(change)]
    reassigned = {
        change["name"]: change["new"] if cautions.is_numbers(change["new"]) else None
        for change in changes
        if change["name"] != "out_dir"
    }
    results = {
        result["name"]: {key: result[key] for key in result if key != "name"}
        for result in ran.reports["result"]
    }
    only_if_any = {
        "literals": literals,
        "computed": list(computed),
        "reassigned": reassigned,
        "warnings": [
            *cautions.changed_parameters(run, changes, stage.out_dir),
            *cautions.results_not_finite(results),
            *ran.warnings,
        ],
    }
    return {
        "preset": run.preset,
        "parameters": parameters,
        "seed": parameters.get("seed"),
        "code": manifest.fingerprint(run.notebook.code),
        "versions": manifest.versions(),
        "verdicts": [asdict(verdict) for verdict in ran.verdicts],
        "files": {},
        "results": results,
        "samples": {sample["figure"]: sample["series"] for sample in ran.reports["samples"]},
        **{key: value for key, value in only_if_any.items() if value},
    }


def _fault_in_files(run: Run, stage: Stage) -> str | None:
    """What is wrong with the files that the notebook wrote, or None."""
    files = stage.written()
    name = run.notebook.name
    for reserved in manifest.NAME, manifest.executed_path(name), manifest.failed_path(name):
        if reserved in files:
            return f"it wrote {reserved}, which the command needs. Give that file another name."
    if not run.notebook.ours:  # In an edited lesson, the list of figures may be out of date.
        return None
    wanted = [f"{name}.{suffix}" for name in run.notebook.figures for suffix in _FIGURE_FORMATS]
    missing = [file for file in wanted if file not in files]
    return f"it did not write {', '.join(missing)}." if missing else None


def _fault_in_results(run: Run, ran: Execution) -> str | None:
    """What is wrong with the names of the recorded results, or None."""
    columns = Counter(list(run.swept))
    for result in ran.reports["result"]:
        columns.update(result_columns(result["name"], has_theory="theory" in result))
    for column, times in columns.items():
        if times > 1:
            return (
                f"it recorded {column!r} twice, or that name would clash with a swept parameter or "
                "with another result's column in the summary. Give each result a name of its own."
            )
    return None


def _as_stored(document: Any, run: Run, entry: manifest.Entry) -> bytes:
    """The executed notebook, without the ``out_dir`` that the command set.

    That was the stage, into which someone who reruns the notebook must not write.
    """
    import nbformat

    from stnoise._command.running.inject import inject, injected_source

    inject(document, injected_source(run.notebook, run.given_values))
    about_the_run = document.metadata.setdefault("papermill", {})
    about_the_run["input_path"] = None  # It was given no path, and has put the whole notebook here.
    if run.given:  # Tools that read papermill's notebooks look for the values here.
        about_the_run["parameters"] = {name: entry["parameters"][name] for name in run.given}
    return f"{nbformat.writes(document)}\n".encode(errors="backslashreplace")
