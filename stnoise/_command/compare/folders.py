"""Pair the figures and recorded results of two folders, and report whether each pair agrees.

Throughout `compare`, "ours" is the folder that is being checked, and "theirs" is the reference.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stnoise._command.catalog import bundled
from stnoise._command.compare.picture import draw
from stnoise._command.compare.series import FALSE_ALARM, Figure, Series, judge, read_figure
from stnoise._command.results.manifest import NAME, Entry, read_manifest

PAPERS = "fig1_product_field", "fig2_gsr", "fig3_boundaries"  # the paper's three figures
SAMPLING = "seed", "realizations"  # may differ between the folders; all other parameters must match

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


def compare(folder: Path, reference: Path | None) -> int:
    """Compare `folder` with `reference`, or with the paper's figures, and print the findings.

    Return the exit code: 1 if anything differs, and otherwise 0.
    """
    for given in (folder, reference or folder):
        if not _results_folders(given):
            raise ValueError(f"{given} has no {NAME}. Name a folder that stnoise reproduce wrote.")

    outcomes = []
    for ours in _results_folders(folder):
        subfolder = ours.relative_to(folder)
        theirs = reference or bundled("figures")
        if not (theirs / NAME).exists():  # The reference is a sweep: pair the folders by name.
            theirs = theirs / subfolder
        for finding in _findings(ours, theirs, only_papers=reference is None):
            label = (subfolder / finding.name).as_posix()
            print(f"{label}: {_WORDS[finding.agrees]} ({finding.detail})", flush=True)
            outcomes.append(finding.agrees)

    if all(agrees is None for agrees in outcomes):
        message = "Nothing could be compared."
        if reference is None:
            message += " For the paper's figures, run: stnoise reproduce fig1 fig2 fig3"
        raise ValueError(message)
    print(f"The false-alarm rate is at most {FALSE_ALARM:g} a line. See {folder / 'compare'}")
    return 1 if False in outcomes else 0


def _results_folders(folder: Path) -> list[Path]:
    """The folders with a manifest: `folder` itself, and those of a sweep in it, like ``tau=5``."""
    manifests = [*folder.glob(NAME), *folder.glob(f"*=*/{NAME}")]
    return [path.parent for path in sorted(manifests)]


def _findings(ours: Path, theirs: Path, only_papers: bool) -> Iterator[_Finding]:
    """Yield a finding for each shared figure, and one for each notebook's recorded results."""
    their_entries = read_manifest(theirs)
    shipped_entries = read_manifest(bundled("figures"))
    for notebook, our_entry in read_manifest(ours).items():
        their_entry = their_entries.get(notebook, {"files": {}})
        names = _shared_figures(our_entry, their_entry)
        results_name = None
        if only_papers:
            names = [name for name in names if name in PAPERS]
        elif our_entry.get("results") and their_entry.get("results"):
            results_name = f"{notebook}_results"
            names.append(results_name)
        elif not names:
            yield _Finding(notebook, None, "the two folders share none of its figures or results")

        for name in names:
            changes = _changed_parameters(our_entry, their_entry)
            if changes:
                yield _Finding(name, None, f"other parameters: {changes}")
                continue
            counts = _realizations(our_entry), _realizations(their_entry)
            if name == results_name:
                our_results = _results_as_figure(our_entry, their_entry)
                their_results = _results_as_figure(their_entry, our_entry)
                yield _Finding(name, *judge(our_results, their_results, counts))
            else:
                # Older manifests list no samples, so the package's own list is used as well.
                entries = our_entry, their_entry, shipped_entries.get(notebook, {})
                yield from _compare_figure(name, ours, theirs, _samples(name, entries), counts)


def _compare_figure(
    name: str, ours: Path, theirs: Path, samples: list[tuple[str, ...]], counts: tuple[float, float]
) -> Iterator[_Finding]:
    """Yield the finding for one figure, and then draw its two versions into ``ours/compare``."""
    our_figure = _read_without_samples(ours / f"{name}.csv", samples)
    their_figure = _read_without_samples(theirs / f"{name}.csv", samples)
    if our_figure is None or their_figure is None:
        yield _Finding(name, None, "its table is not as companion.show writes it")
        return
    yield _Finding(name, *judge(our_figure, their_figure, counts))
    if our_figure:  # It is empty if every series was a single realization.
        try:
            draw(ours / "compare" / f"{name}.png", our_figure, their_figure, counts)
        except OSError as error:  # The finding stands, even in a folder that cannot be written.
            print(f"stnoise: no picture of {name}: {error}", file=sys.stderr)


def _shared_figures(our_entry: Entry, their_entry: Entry) -> list[str]:
    """The names of the CSV files that both runs wrote, other than those in subfolders."""
    names = []
    for file in our_entry["files"]:
        is_at_top = Path(file).name == file
        if file.endswith(".csv") and is_at_top and file in their_entry["files"]:
            names.append(Path(file).stem)
    return names


def _changed_parameters(our_entry: Entry, their_entry: Entry) -> str:
    """A text that lists the parameters with different values. It is empty if there are none."""
    theirs = their_entry["parameters"]
    changes = []
    for name, value in our_entry["parameters"].items():
        # A parameter that only one side has does not count as a change.
        if name not in SAMPLING and value != theirs.get(name, value):
            changes.append(f"{name} {value!r} against {theirs[name]!r}")
    return ", ".join(changes)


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


def _read_without_samples(path: Path, samples: list[tuple[str, ...]]) -> Figure | None:
    """Like `read_figure`, but without single realizations, which change with the seed."""
    figure = read_figure(path)
    if figure is None:
        return None
    kept = {}
    for (panel, label), series in figure.items():
        in_sampled_image = (panel, _IMAGE_ROW) in samples and label.startswith(f"{_IMAGE_ROW} ")
        if (panel, label) not in samples and not in_sampled_image:
            kept[panel, label] = series
    return kept


def _results_as_figure(entry: Entry, other: Entry) -> Figure:
    """The results of `entry` that `other` has too, each as a series of one point, for `judge`."""
    same_sampling = all(
        entry["parameters"].get(name) == other["parameters"].get(name) for name in SAMPLING
    )
    figure = {}
    for name, result in entry["results"].items():
        if name not in other["results"]:
            continue
        if result["stderr"] is not None:
            stderr = np.array([float(result["stderr"])])
        elif same_sampling:
            stderr = None
        else:  # A number without an error may well be random, and so differ with the sampling.
            continue
        figure[name, name] = Series(np.zeros(1), np.array([float(result["value"])]), stderr)
    return figure
