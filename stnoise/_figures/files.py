"""The three files of a figure: a PNG, a PDF, and a CSV of its numbers."""

import csv
import io
import logging
from pathlib import Path
from typing import Any

import numpy as np

from stnoise._atomic import replacing
from stnoise._canvas import as_cell
from stnoise._figures.contents import Contents, exact_text
from stnoise._notebook.figure_table import HEADINGS
from stnoise._notebook.report import publish

PRINT_DPI = 300
# Without the library's version and the date, the same figure gives the same bytes.
_METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None}}

# Some of Matplotlib's own fonts for formulas have odd dates, and fontTools remarks on that each
# time it puts one into a PDF. Nobody can act on the remark.
logging.getLogger("fontTools.ttLib").setLevel(logging.ERROR)


def save_part(figure: Any, file: io.BytesIO, box: Any, **options: Any) -> None:
    """``savefig`` of just this box, or for None the whole page, whatever the style would crop."""
    from matplotlib import rc_context

    with rc_context({"savefig.bbox": "standard"}):
        figure.savefig(file, bbox_inches=box, **options)


def save(figure: Any, panels: list[Contents], folder: Path, name: str, box: Any) -> None:
    """Write the files of a figure that has been laid out.

    ``box`` is the part of the page to keep, in inches, or None for the figure itself.
    """
    files = {"csv": _table(panels).encode()}
    for kind, metadata in _METADATA.items():
        picture = io.BytesIO()
        save_part(figure, picture, box, format=kind, dpi=PRINT_DPI, metadata=metadata)
        files[kind] = picture.getvalue()

    # Only now that all three exist, so that a figure that cannot be drawn replaces nothing.
    folder.mkdir(parents=True, exist_ok=True)
    for kind, data in files.items():
        with replacing(folder / f"{name}.{kind}") as file:
            file.write(data)

    samples = [[panel.letter, as_cell(label)] for panel in panels for label in panel.samples]
    if samples:  # the manifest lists them, and `stnoise compare` passes over them
        publish("samples", {"figure": name, "series": samples})


def _table(panels: list[Contents]) -> str:
    """The text of the CSV file, with one row for each point."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(HEADINGS)
    for panel in panels:
        for series in panel.series:
            label = as_cell(series.label)
            stderr = [np.ma.masked] * len(series.x) if series.stderr is None else series.stderr
            for x, y, error in zip(series.x, series.y, stderr, strict=True):
                error_text = "" if error is np.ma.masked else f"{error:.6g}"
                table.writerow([panel.letter, label, exact_text(x), exact_text(y), error_text])
    return text.getvalue()
