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
from stnoise._command.compare.judgement import judge
from stnoise._command.compare.picture import draw
from stnoise._command.compare.series import FALSE_ALARM, ROUNDING, Figure, Series, read_figure
from stnoise._command.results import manifest
from stnoise._command.results.manifest import NAME, Entry, read_manifest

PAPERS = "fig1_product_field", "fig2_gsr", "fig3_boundaries"  # the paper's three figures
SAMPLING = "seed", "realizations"  # may differ between the folders; all other parameters must match

_DEFAULT_REFERENCE = "our own run of the paper's three figures, with 100,000 realizations"
_ONLY_OURS, _ONLY_THEIRS = "only in this folder", "only in the reference"
_ONLY_SAMPLES = "it shows only single realizations, which change with the seed"
_ASSUMED_REALIZATIONS = 1000  # for a notebook that has no usable parameter `realizations`
# Each row of an image is a series, labelled "at" and its height. Among a manifest's samples, "at"
# alone stands for all the rows.
_IMAGE_ROW = "at"
_WORDS = {True: "agrees", False: "DIFFERS", None: "not judged"}


class _Finding(NamedTuple):
    """One line of the report."""

    name: str
    agrees: bool | None  # None if it could not be judged
    detail: str


class _Side(NamedTuple):
    """One notebook's run in one of the two folders."""

    folder: Path
    notebook: str
    entry: Entry

    @property
    def files(self) -> dict[str, str]:
        """Where each file is now, by the name that the notebook gave it."""
        prefix = manifest.displaced_folder(self.notebook)
        return {file.removeprefix(prefix): file for file in self.entry["files"]}

    @property
    def results(self) -> dict[str, Entry]:
        return self.entry.get("results", {})


def compare(folder: Path, reference: Path | None) -> int:
    """Compare `folder` with `reference`, or with the package's own run, and print the findings.

    Return the exit code: 1 if anything differs, and otherwise 0.
    """
    for given in (folder, reference or folder):
        if not _results_folders(given):
            raise ValueError(f"{given} has no {NAME}. Name a folder that stnoise reproduce wrote.")

    findings = list(_all_findings(folder, reference))
    # What was judged comes first. Each group keeps its order.
    for finding in sorted(findings, key=lambda finding: finding.agrees is None):
        word = "needs no comparison" if finding.detail == _ONLY_SAMPLES else _WORDS[finding.agrees]
        print(f"{finding.name}: {word} ({finding.detail})")

    outcomes = Counter(finding.agrees for finding in findings if finding.detail != _ONLY_SAMPLES)
    if not outcomes[True] and not outcomes[False]:
        message = "Nothing could be compared."
        if reference is None:
            message += (
                f" The default reference is {_DEFAULT_REFERENCE}. To draw them too, run: "
                "stnoise reproduce fig1 fig2 fig3"
            )
        raise ValueError(message)
    if outcomes[False] or outcomes[None]:
        tally = (
            f"agrees: {outcomes[True]}; DIFFERS: {outcomes[False]}; not judged: {outcomes[None]}"
        )
        print(f"In all, {tally}. The false-alarm rate is at most {FALSE_ALARM:g} a line.")
    else:
        print(f"Every comparison agrees ({outcomes[True]} in all).")
    is_itself = reference is not None and reference.samefile(folder)
    print(
        f"The reference is {'the folder itself' if is_itself else reference or _DEFAULT_REFERENCE}."
    )
    if pictures := [*folder.glob("compare"), *folder.glob("*=*/compare")]:
        print(f"See {pictures[0]}" + (" and its like" if len(pictures) > 1 else ""))
    return 1 if outcomes[False] else 0


def _results_folders(folder: Path) -> list[Path]:
    """The folders with a manifest, relative to `folder`: itself, and those of a sweep in it."""
    manifests = [*folder.glob(NAME), *folder.glob(f"*=*/{NAME}")]
    return [path.parent.relative_to(folder) for path in sorted(manifests)]


def _all_findings(folder: Path, reference: Path | None) -> Iterator[_Finding]:
    """Pair the folders of two sweeps by name. A single run serves as the reference for all."""
    root = reference or bundled("figures")
    our_parts, their_parts = _results_folders(folder), _results_folders(root)
    is_single_run = their_parts == [Path()]
    for part in our_parts:
        if not is_single_run and part not in their_parts:
            yield _Finding(_part_name(folder, part), None, _ONLY_OURS)
            continue
        theirs = root if is_single_run else root / part
        for finding in _findings(folder / part, theirs, only_papers=reference is None):
            yield finding._replace(name=(part / finding.name).as_posix())
    for part in their_parts:
        if not is_single_run and part not in our_parts:
            yield _Finding(_part_name(root, part), None, _ONLY_THEIRS)

    # A run that failed leaves the manifest as it was, with the results of an earlier run or none.
    for side, top in ("this folder", folder), ("the reference", root):
        for pattern in "notebooks/*.failed.ipynb", "*=*/notebooks/*.failed.ipynb":
            for path in sorted(top.glob(pattern)):
                name = path.relative_to(top).parents[1] / path.name.removesuffix(".failed.ipynb")
                yield _Finding(name.as_posix(), None, f"its latest run in {side} failed")


def _part_name(root: Path, part: Path) -> str:
    """A sweep's folder by its name, and the top folder by the notebooks in it."""
    return part.name or ", ".join(read_manifest(root))


def _findings(ours: Path, theirs: Path, only_papers: bool) -> Iterator[_Finding]:
    """The findings for two folders that each have a manifest."""
    our_entries, their_entries = read_manifest(ours), read_manifest(theirs)
    if only_papers:
        our_entries, their_entries = _papers_alone(our_entries), _papers_alone(their_entries)
    for notebook in {**our_entries, **their_entries}:
        if notebook not in their_entries:
            yield _Finding(notebook, None, _ONLY_OURS)
        elif notebook not in our_entries:
            yield _Finding(notebook, None, _ONLY_THEIRS)
        else:
            yield from _notebook_findings(
                _Side(ours, notebook, our_entries[notebook]),
                _Side(theirs, notebook, their_entries[notebook]),
            )


def _papers_alone(entries: dict[str, Entry]) -> dict[str, Entry]:
    """The entries cut down to the tables that come with the installed package."""
    kept = {}
    for notebook, entry in entries.items():
        tables = [f"{name}.csv" for name in PAPERS if f"{name}.csv" in entry["files"]]
        if tables:
            files = {table: entry["files"][table] for table in tables}
            kept[notebook] = {**entry, "files": files, "results": {}}
    return kept


def _notebook_findings(ours: _Side, theirs: _Side) -> Iterator[_Finding]:
    """Yield a finding for each shared figure, one for the results, and some for all the rest."""
    notebook = ours.notebook
    shared_tables = [file for file in ours.files if file in theirs.files and file.endswith(".csv")]
    changes = manifest.parameter_changes(ours.entry, theirs.entry, ignore=SAMPLING)
    counts = _realizations(ours.entry), _realizations(theirs.entry)

    figures = []
    for table in shared_tables:
        name = table.removesuffix(".csv")
        if changes:
            finding: _Finding | None = _Finding(name, None, f"other parameters: {changes}")
        else:
            finding = _compare_figure(name, ours, theirs, counts)
        if finding:
            figures.append(name)
            yield finding

    if ours.results.keys() & theirs.results.keys():
        if changes:
            yield _Finding(f"{notebook}_results", None, f"other parameters: {changes}")
        else:
            yield from _compare_results(ours, theirs, counts)

    leftovers = list(_leftovers(ours, theirs, figures))
    if leftovers or not (figures or ours.results):
        yield _Finding(notebook, None, "; ".join(leftovers) or "it has no figures and no results")


def _leftovers(ours: _Side, theirs: _Side, figures: list[str]) -> Iterator[str]:
    """Name what only one side has, and the files that are no part of the shared `figures`."""
    of_figures = {f"{name}.{kind}" for name in figures for kind in ("csv", "png", "pdf")}
    for where, own, other in (_ONLY_OURS, ours, theirs), (_ONLY_THEIRS, theirs, ours):
        files = [file for file in own.files if file not in other.files and file not in of_figures]
        # A figure's table stands for its pictures.
        files = [
            file
            for file in files
            if not (file.endswith((".png", ".pdf")) and f"{file[:-4]}.csv" in files)
        ]
        parameters = other.entry["parameters"]
        names = [
            *(f"the result {name!r}" for name in own.results if name not in other.results),
            *(
                f"the parameter {name}"
                for name in own.entry["parameters"]
                if name not in parameters
            ),
            *files,
        ]
        if names:
            yield f"{where}: {', '.join(names)}"

    same: list[str] = []
    unlike: list[str] = []
    for file in ours.files:
        if file in theirs.files and file not in of_figures:
            digests = {side.entry["files"][side.files[file]] for side in (ours, theirs)}
            (same if len(digests) == 1 else unlike).append(file)
    for files, words in (unlike, "other bytes"), (same, "the same bytes"):
        if files:
            yield f"no figure's table, with {words} on the two sides: {', '.join(files)}"


def _compare_figure(
    name: str, ours: _Side, theirs: _Side, counts: tuple[float, float]
) -> _Finding | None:
    """Judge one figure, and draw its two versions. Return None if its table is no figure's."""
    our_figure = read_figure(ours.folder / ours.files[f"{name}.csv"])
    their_figure = read_figure(theirs.folder / theirs.files[f"{name}.csv"])
    if our_figure is None or their_figure is None:
        return None

    # Older manifests list no samples, so the package's own list is used as well.
    shipped = read_manifest(bundled("figures")).get(ours.notebook, {})
    samples = _samples(Path(name).name, (ours.entry, theirs.entry, shipped))
    our_series = _without_samples(our_figure, samples)
    their_series = _without_samples(their_figure, samples)
    if our_figure and not our_series and not their_series:
        return _Finding(name, None, _ONLY_SAMPLES)
    agrees, detail = judge(our_series, their_series, counts)
    if panels := sorted({panel for panel, _ in our_figure.keys() - our_series.keys()}):
        detail += f"; apart from the single realizations in panel {', '.join(panels)}"

    if our_series:  # It is empty if every series was a single realization.
        try:
            draw(ours.folder / "compare" / f"{name}.png", our_series, their_series, counts)
        except (OSError, ValueError, OverflowError) as error:
            # The finding stands, even if the folder cannot be written or a number cannot be drawn.
            print(f"stnoise: no picture of {name}: {error}", file=sys.stderr)
    return _Finding(name, agrees, detail)


def _compare_results(ours: _Side, theirs: _Side, counts: tuple[float, float]) -> Iterator[_Finding]:
    """Judge the results that both sides recorded, each as a series of one point."""
    same_sampling = all(
        ours.entry["parameters"].get(name) == theirs.entry["parameters"].get(name)
        for name in SAMPLING
    )
    our_figure, their_figure = {}, {}
    maybe_random = []
    for name in [name for name in ours.results if name in theirs.results]:
        our_series, their_series = _as_series(ours.results[name]), _as_series(theirs.results[name])
        has_no_error = our_series.stderr is None and their_series.stderr is None
        is_finite = np.isfinite([our_series.y, their_series.y]).all()
        is_equal = np.allclose(our_series.y, their_series.y, rtol=ROUNDING, atol=0)
        if has_no_error and is_finite and not is_equal and not same_sampling:
            maybe_random.append(f"{name!r}, {our_series.y[0]:.4g} against {their_series.y[0]:.4g}")
        else:
            our_figure["", name], their_figure["", name] = our_series, their_series

    line = f"{ours.notebook}_results"
    if our_figure:
        yield _Finding(line, *judge(our_figure, their_figure, counts))
    if maybe_random:
        reason = "these have no error, and the seed or the realizations differ"
        yield _Finding(line, None, f"{reason}: {'; '.join(maybe_random)}")


def _as_series(result: Entry) -> Series:
    stderr = None if result["stderr"] is None else np.array([float(result["stderr"])])
    return Series(np.zeros(1), np.array([float(result["value"])]), stderr)


def _realizations(entry: Entry) -> float:
    count = entry["parameters"].get("realizations")
    if isinstance(count, int | float) and count >= 1:
        return count
    return _ASSUMED_REALIZATIONS


def _samples(name: str, entries: tuple[Entry, ...]) -> list[tuple[str, ...]]:
    """The panel and label of each series of a figure that an entry marks as one realization."""
    samples = []
    for entry in entries:
        for key in entry.get("samples", {}).get(name, ()):
            samples.append(tuple(key))
    return samples


def _without_samples(figure: Figure, samples: list[tuple[str, ...]]) -> Figure:
    """The figure without single realizations, which change with the seed."""
    kept = {}
    for (panel, label), series in figure.items():
        in_sampled_image = (panel, _IMAGE_ROW) in samples and label.startswith(f"{_IMAGE_ROW} ")
        if (panel, label) not in samples and not in_sampled_image:
            kept[panel, label] = series
    return kept
