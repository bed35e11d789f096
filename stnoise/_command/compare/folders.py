"""Pairing the figures and results of two folders, and reporting on each."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stnoise._command.catalog import bundled
from stnoise._command.compare.picture import draw
from stnoise._command.compare.series import FALSE_ALARM, Figure, Series, judge, read_figure
from stnoise._command.results.manifest import NAME, Entry, read_manifest

PAPERS = "fig1_product_field", "fig2_gsr", "fig3_boundaries"
SAMPLING = "seed", "realizations"  # every other parameter counts as physical


def compare(folder: Path, reference: Path | None) -> int:
    """The command's exit code. The folders of a sweep are paired by name."""
    for given in folder, reference or folder:
        if not _results_folders(given):
            raise ValueError(f"{given} has no {NAME}. Name a folder that stnoise reproduce wrote.")
    outcomes = []
    for part in _results_folders(folder):
        other = reference or bundled("figures")
        other = other if (other / NAME).exists() else other / part.relative_to(folder)
        for name, agrees, finding in _findings(part, other, only_papers=reference is None):
            word = {True: "agrees", False: "DIFFERS", None: "not judged"}[agrees]
            print(f"{(part.relative_to(folder) / name).as_posix()}: {word} ({finding})", flush=True)
            outcomes.append(agrees)
    if all(agrees is None for agrees in outcomes):
        hint = (
            "" if reference else " For the paper's figures, run: stnoise reproduce fig1 fig2 fig3"
        )
        raise ValueError(f"Nothing could be compared.{hint}")
    print(f"The false-alarm rate is at most {FALSE_ALARM:g} a line. See {folder / 'compare'}")
    return int(False in outcomes)


def _results_folders(folder: Path) -> list[Path]:
    return [path.parent for path in sorted([*folder.glob(NAME), *folder.glob(f"*=*/{NAME}")])]


def _findings(
    ours: Path, theirs: Path, only_papers: bool
) -> Iterator[tuple[str, bool | None, str]]:
    references, shipped = read_manifest(theirs), read_manifest(bundled("figures"))
    for notebook, entry in read_manifest(ours).items():
        other = references.get(notebook, {"files": {}})
        files = [
            file for file in entry["files"] if file.endswith(".csv") and Path(file).name == file
        ]
        names = [Path(file).stem for file in files if file in other["files"]]
        names = [name for name in names if name in PAPERS or not only_papers]
        if not only_papers and entry.get("results") and other.get("results"):
            names.append(results := f"{notebook}_results")
        else:
            results = ""
        if not names and not only_papers:
            yield notebook, None, "the two folders share none of its figures or results"
        for name in names:
            if changes := _changes(entry, other):
                yield name, None, f"other parameters: {changes}"
                continue
            if name == results:
                a, b = _results(entry, other), _results(other, entry)
            else:
                marks = (e.get("samples", {}) for e in (entry, other, shipped.get(notebook, {})))
                samples = [tuple(key) for mark in marks for key in mark.get(name, ())]
                a, b = (_figure(folder / f"{name}.csv", samples) for folder in (ours, theirs))
            if a is None or b is None:
                yield name, None, "its table is not as companion.show writes it"
                continue
            counts = _count(entry), _count(other)
            yield name, *judge(a, b, counts)
            try:
                if a and name != results:
                    draw(ours / "compare" / f"{name}.png", a, b, counts)
            except OSError as error:
                print(f"stnoise: no picture of {name}: {error}", file=sys.stderr)


def _changes(entry: Entry, other: Entry) -> str:
    ours, theirs = entry["parameters"], other["parameters"]
    differing = (n for n in ours if n not in SAMPLING and ours[n] != theirs.get(n, ours[n]))
    return ", ".join(f"{name} {ours[name]!r} against {theirs[name]!r}" for name in differing)


def _count(entry: Entry) -> float:
    count = entry["parameters"].get("realizations")
    return count if isinstance(count, int | float) and count >= 1 else 1000


def _figure(path: Path, samples: list[tuple[str, ...]]) -> Figure | None:
    figure = read_figure(path)
    return figure and {
        (panel, label): series
        for (panel, label), series in figure.items()
        if (panel, label) not in samples and not ((panel, "at") in samples and label[:3] == "at ")
    }


def _results(entry: Entry, other: Entry) -> Figure | None:
    """A number without an error may well be random, so it counts only at the same sampling."""
    same = all(entry["parameters"].get(n) == other["parameters"].get(n) for n in SAMPLING)
    figure = {}
    for name, result in entry["results"].items():
        if name in other["results"] and (same or result["stderr"] is not None):
            error = None if result["stderr"] is None else np.array([float(result["stderr"])])
            figure[name, name] = Series(np.zeros(1), np.array([float(result["value"])]), error)
    return figure
