"""Maximising a likelihood, and saying how far the result can be trusted."""

import html
import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.data import Record
from stnoise._fitting.likelihoods import Likelihood
from stnoise._fitting.whiteness import whiteness
from stnoise._models.base import Model

M = TypeVar("M", bound=Model)

POOR_FIT = 1e-3  # the residual p-value below which a fit warns
RESOLVED = 3.32  # the fall in log-likelihood that rules a value out at 99 % confidence
SMALLEST, LARGEST = 1e-3, 1e6  # the search runs from this many steps to this many records
WIDEST = 5.0  # the error of a scale's logarithm along a direction in which the likelihood is flat


class FitWarning(UserWarning):
    """The model does not fit the data, or the data do not resolve one of its scales."""


@dataclass(frozen=True, repr=False)
class Fit(Generic[M]):
    """What a model's ``fit`` found. Print it, or show it in Jupyter, for a summary."""

    #: The model with the most likely parameters, ready to ``stream``. Its amplitude is ``std``.
    model: M
    #: The standard errors by parameter; infinite for one that the data do not resolve.
    stderr: dict[str, float]
    #: The logarithm of the data's probability density under that model, with all constants.
    log_likelihood: float
    #: The p-value of a test that the whitened residuals are independent and Gaussian.
    residual_p: float
    #: Sentences on a poor fit or an unresolved scale, each also issued as a `FitWarning`.
    warnings: list[str]

    def _rows(self) -> list[tuple[str, str]]:
        rows = [(name, _quoted(getattr(self.model, name), e)) for name, e in self.stderr.items()]
        p = f"{self.residual_p:.2g}" if self.residual_p >= 1e-12 else "< 1e-12"
        return [*rows, ("log-likelihood", f"{self.log_likelihood:.2f}"), ("residual p", p)]

    def __repr__(self) -> str:
        rows = [f"  {name:<15} {text}" for name, text in self._rows()]
        notes = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([f"{type(self.model).__name__} fit", *rows, *notes])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{a}</th><td>{html.escape(b)}</td></tr>" for a, b in self._rows())
        notes = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in self.warnings)
        return f"<table><caption>{type(self.model).__name__} fit</caption>{rows}</table>{notes}"


def _quoted(value: float, error: float) -> str:
    """A value with its error, both rounded to the error's second digit."""
    if not 0 < error < math.inf:
        return f"not resolved (best value {value:.2g})"
    places = 1 - math.floor(math.log10(error))
    if -3 <= places <= 8:
        return " ± ".join(f"{round(x, places):.{max(places, 0)}f}" for x in (value, error))
    digits = places + math.floor(math.log10(max(abs(value), error)))
    return f"{value:.{digits}e} ± {error:.1e}"


def maximise(kind: Callable[..., M], record: Record, likelihood: Likelihood) -> Fit[M]:
    """The mean and amplitude have closed forms, so only the scales' logarithms are searched."""
    names = list(record.units)
    bounds = np.log([(SMALLEST, LARGEST * record.extents[name]) for name in names])

    def cost(x: Array) -> float:
        return -likelihood.profile(*np.exp(x)).log_likelihood

    def derived(x: Array) -> Array:
        """The logarithm of std, and the mean."""
        at = likelihood.profile(*np.exp(x))
        return np.array([math.log(at.amplitude**2 * likelihood.variance(*np.exp(x))) / 2, at.mean])

    x = _minimise(cost, bounds)
    best = likelihood.profile(*np.exp(x))
    limits = [_limit(cost, x, bounds, i, record.extents[name]) for i, name in enumerate(names)]
    free = np.array([limit is None for limit in limits])
    axes = _error_axes(cost, x)
    # The errors of std and mean: their own at fixed scales, and what the scales pass on to them.
    passed_on = sum(((derived(x + a / 100) - derived(x - a / 100)) * 50) ** 2 for a in axes)
    own = np.array([0.5 / record.values.size, best.mean_variance])
    log_std_error, mean_error = np.sqrt(own + passed_on)
    if "long" in limits and (len(names) == 1 or not free.any()):
        log_std_error = mean_error = math.inf

    scales = {name: math.exp(x[i]) * record.units[name] for i, name in enumerate(names)}
    relative = np.where(free, np.sqrt(np.sum(axes**2, axis=0)), math.inf)
    std = record.scale * math.exp(derived(x)[0])
    stderr = {name: scales[name] * relative[i] for i, name in enumerate(names)}
    stderr.update(std=std * log_std_error, mean=record.scale * mean_error)
    p, finding = whiteness(likelihood.residuals(best.mean, *np.exp(x)))
    notes = _scale_warnings(record, scales, limits)
    if p < POOR_FIT:
        notes.append(
            f"the model does not fit: the whitened residuals are {finding} (p < {POOR_FIT:g}). "
            "The standard errors assume that it fits, so do not rely on them."
        )
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=3)
    return Fit(
        kind(**scales, std=std, mean=record.centre + record.scale * best.mean),
        {name: float(error) for name, error in stderr.items()},
        best.log_likelihood - record.values.size * math.log(record.scale),
        p,
        notes,
    )


def _minimise(cost: Callable[[Array], float], bounds: Array) -> Array:
    """A coarse scan, which cannot stall on the plateau of very short scales, and then a simplex."""
    from scipy.optimize import minimize

    scan = [np.linspace(-1, high - math.log(LARGEST), 24 // len(bounds) ** 2) for _, high in bounds]
    start = min(map(np.array, itertools.product(*scan)), key=cost)
    simplex = np.vstack([start, start + 0.5 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": math.inf, "maxfev": 2000}
    return minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x


def _limit(
    cost: Callable[[Array], float], x: Array, bounds: Array, i: int, extent: float
) -> str | None:
    """Whether scale i could as well be vanishingly "short", or as "long" as the record."""
    from scipy.optimize import minimize_scalar

    def lowest(value: float) -> float:
        """The least cost with scale i held at this value."""
        if len(x) == 1:
            return cost(np.array([value]))
        return min(
            cost(np.insert(x[[1 - i]], i, value)),
            minimize_scalar(lambda y: cost(np.insert([y], i, value)), bounds=bounds[1 - i]).fun,
        )

    longest = max(math.log(extent), x[i] + math.log(3))
    for limit, value in ("short", bounds[i, 0]), ("long", longest):
        if lowest(value) - cost(x) < RESOLVED:
            return limit
    return None


def _error_axes(cost: Callable[[Array], float], x: Array) -> Array:
    """The half-axes of the ellipse of one standard error, as rows, from the cost's curvature.

    The ellipse can be very narrow, so a second pass takes its differences along the first's axes.
    """
    steps = 1e-2 * np.eye(len(x))
    for _ in range(2):
        curvature = [
            [cost(x + a + b) - cost(x + a - b) - cost(x - a + b) + cost(x - a - b) for a in steps]
            for b in steps
        ]
        values, vectors = np.linalg.eigh(np.array(curvature) / 4)
        axes = vectors.T @ steps
        flat = np.sum(axes**2, axis=1) / WIDEST**2
        axes /= np.sqrt(np.maximum(values, flat))[:, None]
        steps = axes / 50
    return axes


def _scale_warnings(
    record: Record, scales: dict[str, float], limits: list[str | None]
) -> list[str]:
    notes = []
    for (name, value), limit in zip(scales.items(), limits, strict=True):
        step, whole = ("time step", "record") if name == "tau" else ("spacing", "grid")
        unit = record.units[name]
        extent = unit * record.extents[name]
        if limit == "short":
            notes.append(
                f"{name} is not resolved: it may be any value far below the {step} ({unit:.3g}), "
                "since the data show no clear correlation. Sample more finely, or take more data."
            )
        elif limit == "long":
            notes.append(
                f"{name} is not resolved: it may be as long as the {whole} ({extent:.3g}) or "
                f"longer. Use a longer {whole}, or remove a trend."
            )
        elif value > extent:
            notes.append(
                f"{name} is longer than the {whole} ({extent:.3g}), so no decay over that range "
                "was seen: the value is an extrapolation that rests on the model."
            )
    return notes
