"""Check what a notebook wrote and reported, and move it into the results folder."""

import shutil
from collections import Counter
from dataclasses import asdict
from typing import Any

from stnoise._command import cautions
from stnoise._command.execution import Execution
from stnoise._command.plan import Run
from stnoise._command.results import manifest, overwriting
from stnoise._command.results.folder import Stage, publish, write_whole
from stnoise._command.results.summary import result_columns

_FIGURE_FORMATS = ("png", "pdf", "csv")


class Failed(Exception):
    """A run has failed. The results of earlier runs are unchanged."""


def collect(run: Run, entry: manifest.Entry, ran: Execution, stage: Stage) -> list[str]:
    """Complete the run's manifest `entry`, and move its files into the results folder.

    Return a note for each kind of earlier file that had to give way. Raise `Failed` if the notebook
    failed, if what it produced is faulty, or if a file in the folder cannot be replaced.
    """
    name = run.notebook.name
    notebook_text = _as_stored(ran.document, run, entry)
    notebook_file = manifest.executed_path(name)
    failed_notebook = (stage.folder / notebook_file).with_suffix(".failed.ipynb")
    written = stage.written()
    entries = manifest.read_manifest(stage.folder)

    error = (
        ran.error
        or _fault_in_files(run, list(written), list(entries))
        or _fault_in_results(run, ran.reports["result"])
    )
    if error:
        write_whole(failed_notebook, notebook_text)
        raise _failure(f"{error}\n  See {failed_notebook}", stage)

    _complete(entry, run, ran, stage)
    try:
        displaced, notes = overwriting.make_room(stage, entry, entries)
        entries[name] = entry
        # The notebook and the manifest are staged too, so that everything is replaced together.
        write_whole(stage.own / notebook_file, notebook_text)
        manifest.write_manifest(stage.own, entries)
        # The manifest goes last, so that it never lists a file that has not arrived.
        own = {file: stage.own / file for file in (notebook_file, manifest.NAME)}
        publish(stage, {**displaced, **written, **own})
    except OSError as refusal:
        raise _failure(str(refusal), stage) from None

    # What this notebook's earlier runs left in the command's own folders is now out of date.
    failed_notebook.unlink(missing_ok=True)
    for folder in stage.unfinished, stage.folder / manifest.displaced_folder(name):
        if folder.is_dir():
            shutil.rmtree(folder, ignore_errors=True)
            notes.append(f"this run replaces the earlier files in {folder}")
    return notes


def _failure(reason: str, stage: Stage) -> Failed:
    where = stage.set_aside()
    return Failed(f"{reason}\n  {where}" if where else reason)


def _complete(entry: manifest.Entry, run: Run, ran: Execution, stage: Stage) -> None:
    """Add to `entry` all that the notebook reported."""
    entry["verdicts"] = [asdict(verdict) for verdict in ran.verdicts]
    entry["files"] = {}
    for file, path in stage.written().items():
        if path.is_file():  # and not a link to a folder
            entry["files"][file] = manifest.sha256(path)
    entry["results"] = {}
    for result in ran.reports["result"]:
        entry["results"][result["name"]] = {key: result[key] for key in result if key != "name"}
    entry["samples"] = {sample["figure"]: sample["series"] for sample in ran.reports["samples"]}

    computed = _computed_parameters(run, ran, entry["parameters"])
    entry["parameters"].update(computed)
    entry["seed"] = entry["parameters"].get("seed")
    extras = {
        "computed": list(computed),
        "reassigned": _reassigned_parameters(ran),
        "warnings": [
            *cautions.changed_parameters(run, ran, stage.out_dir),
            *cautions.results_not_finite(entry["results"]),
        ],
    }
    entry.update({key: value for key, value in extras.items() if value})


def _computed_parameters(run: Run, ran: Execution, planned: dict[str, Any]) -> dict[str, Any]:
    """The parameters whose values could not be read off the code, such as ``dt = tau / 10``.

    Only numbers are kept. Text that was worked out may be a path or a password.
    """
    computed = {}
    for states in ran.reports["parameters"]:
        for name, state in states.items():
            value = state.get("value")
            is_ours_to_record = name not in run.given and name != "out_dir"
            if is_ours_to_record and cautions.is_numbers(value) and value != planned.get(name):
                computed[name] = value
    return computed


def _reassigned_parameters(ran: Execution) -> dict[str, Any]:
    """The last value of each parameter that a later cell replaced, or None if it is no number."""
    reassigned = {}
    for change in ran.reports["change"]:
        if change["name"] != "out_dir" and not cautions.is_conversion(change):
            value = change["new"].get("value")
            reassigned[change["name"]] = value if cautions.is_numbers(value) else None
    return reassigned


def _fault_in_files(run: Run, files: list[str], other_notebooks: list[str]) -> str | None:
    """What is wrong with the files that the notebook wrote, or None."""
    executed = map(manifest.executed_path, [run.notebook.name, *other_notebooks])
    reserved = {manifest.NAME, *executed} & set(files)
    if reserved:
        return f"it wrote {min(reserved)}, which the command needs. Give that file another name."
    if not run.notebook.ours:  # In an edited lesson, the list of figures may be out of date.
        return None
    wanted = [f"{name}.{suffix}" for name in run.notebook.figures for suffix in _FIGURE_FORMATS]
    missing = [file for file in wanted if file not in files]
    return f"it did not write {', '.join(missing)}." if missing else None


def _fault_in_results(run: Run, results: list[dict[str, Any]]) -> str | None:
    """What is wrong with the names of the recorded results, or None."""
    for name, times in Counter(result["name"] for result in results).items():
        if times > 1:
            return f"it recorded {name!r} twice. Give each result a name of its own."
    taken = set(run.swept)
    for result in results:
        for column in result_columns(result["name"], has_theory="theory" in result):
            if column in taken:
                return (
                    f"the column {column!r} of the result {result['name']!r} would clash with a "
                    "swept parameter or another result. Record it under another name."
                )
            taken.add(column)
    return None


def _as_stored(document: Any, run: Run, entry: manifest.Entry) -> str:
    """The executed notebook as text, without the ``out_dir`` that the command set.

    That was the staging folder, into which someone who reruns the notebook must not write.
    """
    import nbformat

    from stnoise._command.running.inject import inject, injected_source

    inject(document, injected_source(run.notebook, run.given_values))
    about_the_run = document.metadata.setdefault("papermill", {})
    about_the_run["input_path"] = None  # It was given no path, and has put the whole notebook here.
    if run.given:  # Tools that read papermill's notebooks look for the values here.
        about_the_run["parameters"] = {name: entry["parameters"][name] for name in run.given}
    return f"{nbformat.writes(document)}\n"
