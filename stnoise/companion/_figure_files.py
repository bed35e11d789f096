"""The three files of a figure: a PNG, a PDF, and a CSV of its numbers."""

import csv
import io
import logging
from pathlib import Path
from typing import Any

import numpy as np

from stnoise._atomic import replacing
from stnoise._canvas import as_cell
from stnoise._notebook.figure_table import headings
from stnoise._notebook.report import publish
from stnoise.companion._series import Contents, exact_text

PRINT_DPI = 300
# Without the library's version and the date, the same figure gives the same bytes.
_METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None}}

# Some of Matplotlib's own fonts for formulas have odd dates, and fontTools remarks on that each
# time it puts one into a PDF. Nobody can act on the remark.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").addFilter(
    lambda record: "timestamp" not in record.getMessage()
)

# The table's third column holds the horizontal axis, and its heading is "x". These figures of the
# lessons were released with other headings, by which programs may look the column up.
_RELEASED_HEADINGS = {
    "boundary_variance": "distance",
    "euler_bias": "dt",
    "fields_refined": "lam_over_dx",
    "fig1_product_field": "lag",
    "fig2_gsr": "lag",
    "fig3_boundaries": "lag",
    "fokker_planck_density": "variable",
    "fokker_planck_eigenvalues": "index",
    "ginzburg_landau_order": "scale",
    "gsr_asymptotic_map": "log10_rho",
    "gsr_correlation_plane": "rho_or_s",
    "gsr_limits": "lag",
    "gsr_ring_and_line": "lag",
    "kubo_oscillator": "t",
    "multiplicative_growth": "tau_over_dt",
    "nino_surrogates": "year_lag_or_skewness",
    "noise_induced_order": "scale",
    "ou_euler_bias": "dt_over_tau",
    "ou_paths": "t",
    "ou_relaxation": "t",
    "product_field_literal": "x_or_value",
    "stirred_particles": "x_or_t",
}


def x_heading(name: str) -> str:
    """The heading of the horizontal axis in the CSV file of the figure with this name."""
    return _RELEASED_HEADINGS.get(name, "x")


def save(
    figure: Any, panels: list[Contents], folder: Path, name: str, heading: str, box: Any = None
) -> None:
    """Write the files of a figure that has been laid out.

    ``heading`` is that of the table's third column. ``box`` is the part of the page to keep, in
    inches, and by default the figure itself.
    """
    files = {"csv": _table(panels, heading).encode()}
    for kind, metadata in _METADATA.items():
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=PRINT_DPI, metadata=metadata, bbox_inches=box)
        files[kind] = picture.getvalue()

    # Only now that all three exist, so that a figure that cannot be drawn replaces nothing.
    folder.mkdir(parents=True, exist_ok=True)
    for kind, data in files.items():
        with replacing(folder / f"{name}.{kind}") as file:
            file.write(data)

    samples = [[panel.letter, as_cell(label)] for panel in panels for label in panel.samples]
    if samples:  # the manifest lists them, and `stnoise compare` passes over them
        publish("samples", {"figure": name, "series": samples})


def _table(panels: list[Contents], heading: str) -> str:
    """The text of the CSV file, with one row for each point."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(headings(heading))
    for panel in panels:
        for series in panel.series:
            label = as_cell(series.label)
            stderr = [np.ma.masked] * len(series.x) if series.stderr is None else series.stderr
            for x, y, error in zip(series.x, series.y, stderr, strict=True):
                error_text = "" if error is np.ma.masked else f"{error:.6g}"
                table.writerow([panel.letter, label, exact_text(x), exact_text(y), error_text])
    return text.getvalue()
