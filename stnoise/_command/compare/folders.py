"""Pair the figures and recorded results of two folders, and report whether each pair agrees.

Throughout `compare`, "ours" is the folder that is being checked, and "theirs" is the reference.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnoise._command.catalog import bundled
from stnoise._command.compare.judgement import AGREES, DIFFERS, NOT_JUDGED, judge
from stnoise._command.compare.picture import draw
from stnoise._command.compare.series import FALSE_ALARM, ROUNDING
from stnoise._command.results.folder import Author, changing, displaced_folder
from stnoise._command.results.manifest import NAME, Entry, parameter_changes, read_manifest
from stnoise._notebook.figure_table import Figure, Points, read_figure
from stnoise._notebook.verdict import DISAGREES

PAPERS = "fig1_product_field.csv", "fig2_gsr.csv", "fig3_boundaries.csv"  # in the package
SAMPLING = "seed", "realizations"  # may differ between the folders; all other parameters must match

_DEFAULT_REFERENCE = "our own run of the paper's three figures, with 100,000 realizations"
_PLACES = "", "*=*/"  # where a folder has results: at its top, and at each point of a sweep
_FIGURE_SUFFIXES = ".csv", ".png", ".pdf", ".svg"
_NEEDS_NONE = "needs no comparison"
_ASSUMED_REALIZATIONS = 1000  # for a notebook that has no usable parameter `realizations`

_Finding = tuple[str, str, str]  # a line of the report: a name, an outcome and the details


class _Side(NamedTuple):
    """One notebook's run in one of the two folders."""

    folder: Path
    notebook: str
    entry: Entry
    files: dict[str, str]  # the hash of each file that is to be compared
    results: dict[str, Entry]

    def path(self, file: str) -> Path:
        displaced = self.folder / displaced_folder(self.notebook) / file
        return displaced if displaced.exists() else self.folder / file

    @property
    def realizations(self) -> float:
        count = self.entry["parameters"].get("realizations")
        return count if isinstance(count, int | float) and count >= 1 else _ASSUMED_REALIZATIONS


def compare(folder: Path, reference: Path | None) -> int:
    """Compare `folder` with `reference`, or with the package's own run, and print the findings.

    Return the exit code: 1 if anything differs, and otherwise 0.
    """
    findings = [*_crashes(folder, "this folder")]
    if reference:
        findings += _crashes(reference, "the reference")
    for given in folder, reference or folder:
        if not findings and not _runs(given):
            raise ValueError(f"{given} has no {NAME}. Name a folder that stnoise reproduce wrote.")
    findings += _all_findings(folder, reference)
    # What was judged comes first. Each group keeps its order.
    for name, outcome, detail in sorted(
        findings, key=lambda line: line[1] not in (AGREES, DIFFERS)
    ):
        print(f"{name}: {outcome} ({detail})")

    outcomes = Counter(outcome for _, outcome, _ in findings)
    if not outcomes[AGREES] and not outcomes[DIFFERS]:
        advice = (
            f" The default reference is {_DEFAULT_REFERENCE}. To draw them too, run: "
            "stnoise reproduce fig1 fig2 fig3"
        )
        raise ValueError(f"Nothing could be compared.{'' if reference else advice}")
    if outcomes[DIFFERS] or outcomes[NOT_JUDGED]:
        tally = "; ".join(f"{word}: {outcomes[word]}" for word in (AGREES, DIFFERS, NOT_JUDGED))
        print(f"In all, {tally}. The false-alarm rate is at most {FALSE_ALARM:g} a line.")
    else:
        print(f"Every comparison agrees ({outcomes[AGREES]} in all).")
    print(f"The reference is {reference or _DEFAULT_REFERENCE}.")
    if pictures := _find(folder, "compare"):
        print(f"See {pictures[0]}" + (" and its like" if len(pictures) > 1 else ""))
    return 1 if outcomes[DIFFERS] else 0


def _find(root: Path, pattern: str) -> list[Path]:
    return [path for place in _PLACES for path in sorted(root.glob(place + pattern))]


def _crashes(root: Path, where: str) -> Iterator[_Finding]:
    """A run that failed leaves the manifest as it was, with an earlier run's results or none."""
    for path in _find(root, "notebooks/*.failed.ipynb"):
        name = path.relative_to(root).parents[1] / path.name.removesuffix(".failed.ipynb")
        yield name.as_posix(), DIFFERS, f"its latest run in {where} failed"


def _runs(root: Path, only_papers: bool = False) -> dict[Path, _Side]:
    """The finished runs in a folder, by names such as ``study`` or ``tau=5/study``."""
    runs = {}
    for path in _find(root, NAME):
        for notebook, entry in read_manifest(path.parent).items():
            # Manifests from version 1 list a displaced file under its new name.
            prefix = displaced_folder(notebook)
            files = {file.removeprefix(prefix): sha for file, sha in entry["files"].items()}
            results = entry.get("results", {})
            if only_papers:
                files, results = {file: files[file] for file in PAPERS if file in files}, {}
            name = path.parent.relative_to(root) / notebook
            runs[name] = _Side(path.parent, notebook, entry, files, results)
    return runs


def _all_findings(folder: Path, reference: Path | None) -> Iterator[_Finding]:
    """Pair the runs by name. A reference that is no sweep serves for each point of a sweep."""
    our_runs = _runs(folder, only_papers=not reference)
    their_runs = _runs(reference or bundled("figures"), only_papers=not reference)
    versions = {(side.notebook, side.entry["code"]) for side in our_runs.values()}
    for notebook, count in sorted(Counter(notebook for notebook, _ in versions).items()):
        if count > 1:
            yield notebook, NOT_JUDGED, f"its points come from {count} versions of the code"
    paired = set()
    for name, ours in our_runs.items():
        their_name = name if name in their_runs else Path(ours.notebook)
        theirs = their_runs.get(their_name)
        paired.add(their_name)
        if not reference and not ours.files and not (theirs and theirs.files):
            continue
        if theirs is None:
            yield name.as_posix(), NOT_JUDGED, "only in this folder"
            continue
        for line, outcome, detail in _findings(ours, theirs):
            yield (name.parent / line).as_posix(), outcome, detail
    for name, theirs in their_runs.items():
        if name not in paired and (reference or theirs.files):
            yield name.as_posix(), NOT_JUDGED, "only in the reference"


def _findings(ours: _Side, theirs: _Side) -> Iterator[_Finding]:
    """The findings for a notebook that both sides have run."""
    notebook = ours.notebook
    for where, side in ("this folder", ours), ("the reference", theirs):
        if failed := [v["name"] for v in side.entry["verdicts"] if v["outcome"] == DISAGREES]:
            yield notebook, DIFFERS, f"in {where} it disagrees with theory: {', '.join(failed)}"
    if changes := parameter_changes(ours.entry, theirs.entry, ignore=SAMPLING):
        yield notebook, NOT_JUDGED, f"other parameters: {changes}"
        return

    shared = [file for file in ours.files if file in theirs.files]
    other_files = set(shared)
    for table in [file for file in shared if file.endswith(".csv")]:
        name = table.removesuffix(".csv")
        if finding := _compare_figure(name, ours, theirs):
            other_files -= {name + suffix for suffix in _FIGURE_SUFFIXES}
            yield name, *finding
    yield from _compare_results(ours, theirs)

    remarks = []
    for where, own, other in ("this folder", ours, theirs), ("the reference", theirs, ours):
        files = sorted(own.files.keys() - other.files.keys())
        lone = [f"the result {name!r}" for name in own.results if name not in other.results]
        lone += [file for file in files if file.endswith(_FIGURE_SUFFIXES)]
        if lone:
            yield notebook, DIFFERS, f"only in {where}: {', '.join(lone)}"
        parameters = sorted(own.entry["parameters"].keys() - other.entry["parameters"].keys())
        remarks += [f"only {where} has the parameter {name}" for name in parameters]
        remarks += [f"only {where} has {file}" for file in files if file not in lone]
    for file in sorted(other_files):
        which = "the same" if ours.files[file] == theirs.files[file] else "other"
        remarks.append(f"{file} has {which} bytes on the two sides")
    if remarks or not (ours.files or ours.results):
        yield notebook, NOT_JUDGED, "; ".join(remarks) or "it has no figures and no results"


def _compare_figure(name: str, ours: _Side, theirs: _Side) -> tuple[str, str] | None:
    """Judge one figure, and draw its two versions. Return None if its table is no figure's."""
    try:
        our_figure = read_figure(ours.path(f"{name}.csv"))
        their_figure = read_figure(theirs.path(f"{name}.csv"))
    except FileNotFoundError as error:
        return DIFFERS, f"{error.filename} is missing"
    if our_figure is None or their_figure is None:
        return None

    # Older manifests list no samples, so the package's own list is used as well.
    shipped = read_manifest(bundled("figures")).get(ours.notebook, {})
    samples = []
    for entry in ours.entry, theirs.entry, shipped:
        samples += entry.get("samples", {}).get(Path(name).name, ())
    figures = _without_samples(our_figure, samples), _without_samples(their_figure, samples)
    if our_figure and not any(figures):
        return _NEEDS_NONE, "it shows only single realizations, which change with the seed"
    counts = ours.realizations, theirs.realizations
    outcome, detail = judge(*figures, counts)
    if panels := sorted({panel for panel, _ in our_figure.keys() - figures[0].keys()}):
        detail += f"; apart from the single realizations in panel {', '.join(panels)}"

    try:
        picture = draw(name, *figures, counts)
        with changing(ours.folder) as change:
            change.put(f"compare/{name}.png", Author("", "compare"), picture)
    except (OSError, ValueError, OverflowError) as error:
        # The finding stands, even if the folder cannot be written or a number cannot be drawn.
        print(f"stnoise: no picture of {name}: {error}", file=sys.stderr)
    return outcome, detail


def _without_samples(figure: Figure, samples: list[list[str]]) -> Figure:
    """The figure without the series that are single realizations, each given by panel and label."""
    kept = {}
    for (panel, label), series in figure.items():
        # Each row of an image is labelled "at" and its height, and "at" stands for them all.
        in_sampled_image = [panel, "at"] in samples and label.startswith("at ")
        if [panel, label] not in samples and not in_sampled_image:
            kept[panel, label] = series
    return kept


def _compare_results(ours: _Side, theirs: _Side) -> Iterator[_Finding]:
    """Judge the results that both sides recorded, each as a series of one point."""
    line = f"{ours.notebook}_results"
    other_sampling = parameter_changes(ours.entry, theirs.entry)  # nothing else can differ here
    our_figure, their_figure = {}, {}
    for name in [name for name in ours.results if name in theirs.results]:
        one, other = _as_series(ours.results[name]), _as_series(theirs.results[name])
        has_no_error = one.stderr is None and other.stderr is None
        is_finite = np.isfinite([one.y, other.y]).all()
        is_equal = np.allclose(one.y, other.y, rtol=ROUNDING, atol=0)
        if has_no_error and is_finite and not is_equal and other_sampling:
            numbers = f"{name!r}, {one.y[0]:.4g} against {other.y[0]:.4g}"
            yield (
                line,
                NOT_JUDGED,
                f"it has no error, and the seed or the realizations differ: {numbers}",
            )
        else:
            our_figure["", name], their_figure["", name] = one, other
    if our_figure:
        yield line, *judge(our_figure, their_figure, (ours.realizations, theirs.realizations))


def _as_series(result: Entry) -> Points:
    stderr = None if result["stderr"] is None else np.array([float(result["stderr"])])
    return Points(np.zeros(1), np.array([float(result["value"])]), stderr)
