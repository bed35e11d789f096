"""What only a reader of the paper needs: its intermediate results, and its formulas as printed.

Where a printed formula needs a correction, its function returns the corrected result by default,
and the printed one with ``printed=True``. Functions of ``rho`` = |x|/λ and ``s`` = |t|/τ give the
correlation, which is the covariance divided by the variance σ²/(4τλ).
"""

from stnoise.paper._asymptotics import far_form, late_form, near_form, short_time_form
from stnoise.paper._construction import (
    literal_product,
    ou_transient,
    product_transient,
    superposition_matrix,
)
from stnoise.paper._fokker_planck import FokkerPlanck
from stnoise.paper._lattice import (
    correlation_theorem,
    dft,
    inverse_dft,
    lattice_covariance,
    mode_rates,
    mode_variances,
    stability_limit,
)
from stnoise.paper._line import (
    correlation_slope,
    erf_form,
    log_correlation,
    spectrum,
    white_in_space,
    white_in_time,
)

__all__ = [
    "FokkerPlanck",
    "correlation_slope",
    "correlation_theorem",
    "dft",
    "erf_form",
    "far_form",
    "inverse_dft",
    "late_form",
    "lattice_covariance",
    "literal_product",
    "log_correlation",
    "mode_rates",
    "mode_variances",
    "near_form",
    "ou_transient",
    "product_transient",
    "short_time_form",
    "spectrum",
    "stability_limit",
    "superposition_matrix",
    "white_in_space",
    "white_in_time",
]

FokkerPlanck.__module__ = __name__  # so that help and reprs show the public path
