"""Stage 7 of a fit: its result in the user's units, and how that is printed."""

import functools
import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from stnoise._checks import Array
from stnoise._fitting.checks.diagnostics import Evidence
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.record import Record
from stnoise._fitting.data.series import Series
from stnoise._fitting.family import Family, Fittable
from stnoise._fitting.interval import tau_interval
from stnoise._fitting.parameters import Parameter, by_name
from stnoise._fitting.predictions.base import Prediction
from stnoise._fitting.predictions.plot import plot
from stnoise._fitting.search import Peak

M = TypeVar("M", bound=Fittable)

# A class of `Prediction`. It takes the record, the model, its std and the error.
Predict = Callable[[Any, Any, float, float], Prediction]

SMALLEST_P = 1e-12  # that is printed; the tests are not accurate so far out
# From this relative error on, tau's range is clearly lopsided, and is printed instead.
LOOSELY_KNOWN = 0.2


class FitWarning(UserWarning):
    """The model does not fit the data, or the data do not resolve one of its scales.

    A model's ``fit`` issues this warning, and also keeps its text in `Fit.warnings`.
    """


class _Workings(NamedTuple):
    """What a result keeps for its residuals, covariances and picture."""

    record: Record
    residuals: Array  # arranged like the record's values
    predict: Predict
    approximation: str
    # The record, parameters and coordinates of the peak and its rivals. Their likelihoods are not
    # kept, since those are large and cannot be pickled.
    peaks: list[tuple[Any, list[Parameter], Array]]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Generic[M]):
    """The result of a model's ``fit``. Print it, or show it in Jupyter, for a summary.

    Attributes
    ----------
    model : OU, ProductOU, GSR or Matern
        The model with the most likely parameters, ready to ``stream``. Its amplitude is ``std``.
        Its formulas are for the endless continuum; `covariance` is for the data's own grid.
    stderr : dict
        The standard errors, as a dict by the parameters' names. A parameter with an entry for each
        axis has a tuple. The error is infinite if the data do not resolve the parameter.
    log_likelihood : float or None
        The maximum of the exact log-likelihood, with all constants, for comparing models. It is
        None if the fit used only an approximate likelihood. If the test rejected an exact fit of a
        field, it is still that fit's maximum, though `model` is then the pairwise estimate.
    residual_p : float
        The p-value of a test of the model. Below 0.001 the fit warns.
    warnings : list of str
        Sentences on a poor fit or an unresolved scale, each also issued as a `FitWarning`.
    error : float
        The standard deviation of the measurement error. It is the estimate, which may be 0, if
        that was fitted, and otherwise the root mean square of the given errors.

    Examples
    --------
    >>> data = sn.OU(tau=5, std=2, mean=10).stream(dt=0.5, rng=0).take(20_000)
    >>> fit = sn.OU.fit(data, dt=0.5)
    >>> print(f"tau = {fit.model.tau:.1f} ± {fit.stderr['tau']:.1f}")
    tau = 5.2 ± 0.2
    """

    model: M
    stderr: dict[str, Any]
    log_likelihood: float | None
    residual_p: float
    warnings: list[str]
    error: float
    _workings: _Workings

    def __eq__(self, other: object) -> bool:
        """Two fits are equal if they report the same. Their data are not compared."""
        if not isinstance(other, Fit):
            return NotImplemented
        reported = "model", "stderr", "log_likelihood", "residual_p", "warnings", "error"
        return all(getattr(self, name) == getattr(other, name) for name in reported)

    @property
    def method(self) -> str:
        """Whether the estimates come from an ``"exact"`` or an ``"approximate"`` likelihood.

        The approximate ones are Whittle's likelihood and the pairwise likelihood.
        """
        return "approximate" if self._workings.approximation else "exact"

    @functools.cached_property
    def residuals(self) -> "Array":
        """The data whitened by the model, as an array with time first and NaN for gaps.

        If the model fits, they are standard normal numbers. Those of an approximate fit stay a
        little correlated, and more so if the field is smooth.
        """
        # Only now, since series of very different lengths make a table far larger than the data.
        return self._workings.record.laid_out(self._workings.residuals)

    @functools.cached_property
    def interval(self) -> dict[str, tuple[float, float]]:
        """The 95 % range of a series' ``tau``, as ``{"tau": (low, high)}``; empty for a field.

        It holds each value whose best log-likelihood is within 1.92 of the peak. An end that
        the data leave open is 0 or infinity. In a short record the range reaches much further up
        than down, which a standard error cannot show.
        """
        workings = self._workings
        if not isinstance(workings.record, Series):
            return {}
        lows, highs = zip(*(tau_interval(*peak) for peak in workings.peaks), strict=True)
        return {"tau": (min(lows), max(highs))}

    def covariance(self, sites: Any = 0, steps: Any = 0) -> "Array":
        """The fitted covariance of the data, on their own grid.

        It includes the effect of means over ``dt``, and at zero lag the measurement error. Between
        walls the lags are counted from the middle site.

        Parameters
        ----------
        sites
            The lag in space, counted in sites: a whole number or an array of them. In two and
            three dimensions it is a tuple with such an entry for each axis. For a series it is 0.
        steps
            The lag in time, counted in steps of the data: a whole number or an array of them. For
            uneven times a step is the median interval, unless they are even times with gaps.

        Returns
        -------
        float or ndarray
            The covariance, in the shape of the lags.
        """
        return self._workings.record.half_range**2 * self._prediction().covariance(sites, steps)

    def plot(self) -> Any:
        """Draw the data's correlation against the model's, and the residuals.

        The band holds 95 % of the estimates from surrogate data with the same gaps and errors.
        Each record has its own mean subtracted, so a short one lies below the model's line.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. For a field it also maps the plane of time and space, where a drift shows as
            a tilt.
        """
        return plot(self._prediction(), self._workings.record.values, self._workings.residuals)

    def _prediction(self) -> Prediction:
        record = self._workings.record
        std, error = self.model.std / record.half_range, self.error / record.half_range
        return self._workings.predict(record, self.model, std, error)

    def _rows(self) -> list[tuple[str, str]]:
        """The summary's names, each with its text."""
        rows = []
        for name, stderr in self.stderr.items():
            value = self.error if name == "error" else getattr(self.model, name)
            entries = zip(np.atleast_1d(value), np.atleast_1d(stderr), strict=True)
            if name == "tau" and stderr > LOOSELY_KNOWN * value and self.interval:
                rows.append((name, _with_range(value, stderr, *self.interval[name])))
            else:
                rows.append((name, ", ".join(_quoted(*entry) for entry in entries)))
        record = self._workings.record
        if isinstance(record, Frames) and math.isfinite(self.stderr["tau"]):
            rows.append(("1/e time", f"{self._prediction().correlation_time():.3g}"))
        velocity = getattr(self.model, "velocity", None)
        if velocity is not None and "velocity" not in self.stderr:
            rows.append(
                ("velocity", f"{', '.join(f'{v:g}' for v in np.atleast_1d(velocity))} (given)")
            )
        if self.error and "error" not in self.stderr:
            rows.append(("error", f"{self.error:.3g} (given)"))
        if isinstance(record, Series) and record.exposure:
            exposure = record.step * record.exposure
            rows.append(
                ("average", f"True (the values are exposures, or means over {exposure:.4g})")
            )
        if self._workings.approximation:
            rows.append(("method", f"approximate ({self._workings.approximation})"))
        if self.log_likelihood is not None:
            rows.append(("log-likelihood", f"{self.log_likelihood:.2f}"))
        p = f"{self.residual_p:.2g}" if self.residual_p >= SMALLEST_P else f"< {SMALLEST_P:g}"
        return [*rows, ("residual p", p)]

    def __repr__(self) -> str:
        rows = [f"  {name:<15} {text}" for name, text in self._rows()]
        notes = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([f"{type(self.model).__name__} fit", *rows, *notes])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{a}</th><td>{html.escape(b)}</td></tr>" for a, b in self._rows())
        notes = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in self.warnings)
        return f"<table><caption>{type(self.model).__name__} fit</caption>{rows}</table>{notes}"


Fit.__module__ = FitWarning.__module__ = "stnoise"  # so that help and warnings show the public name


def _quoted(value: float, error: float) -> str:
    """A value with its error, both rounded to the error's second digit."""
    if not 0 < error < math.inf:
        return f"not resolved (best value {value:.2g})"
    places = 1 - math.floor(math.log10(error))
    if -3 <= places <= 8:  # beyond these, the zeros would be hard to count
        return " ± ".join(f"{round(float(x), places):.{max(places, 0)}f}" for x in (value, error))
    digits = places + math.floor(math.log10(max(abs(value), error)))
    return f"{value:.{digits}e} ± {error:.1e}"


def _with_range(value: float, error: float, low: float, high: float) -> str:
    """A loosely known value with its range, all to three digits."""
    low_text, text, high_text = (f"{float(f'{x:.3g}'):g}" for x in (low, value, high))
    if math.isinf(error):
        return f"not resolved (best value {text}, 95 % range {low_text} to {high_text})"
    return f"{text} (95 % range {low_text} to {high_text})"


def result_of(
    family: Family[M],
    evidence: Evidence[Record],
    warnings: list[str],
    peaks: Sequence[Peak],
    predict: Predict,
) -> Fit[M]:
    """Undo the standardisation of the data. The fit's own peak is the first."""
    record = evidence.record
    estimates, stderr = dict(evidence.estimates), dict(evidence.uncertainty.stderr)
    for label in {"std", "mean", "error"} & estimates.keys():
        estimates[label] *= record.half_range
        stderr[label] *= record.half_range

    std, mean = estimates.pop("std"), record.centre + estimates.pop("mean")
    error = estimates.pop("error", record.known_error * record.half_range)
    if record.errors.to_fit:  # white noise has none that can be told from the rest
        stderr.setdefault("error", math.inf)
    log_likelihood = evidence.log_likelihood
    if log_likelihood is not None:
        # For each value, its density in the user's units is the standardised one over half_range.
        log_likelihood -= record.count * math.log(record.half_range)
    approximation = peaks[0].surface.likelihood.approximation
    kept = [(peak.surface.record, peak.surface.parameters, peak.x) for peak in peaks]
    return Fit(
        model=family.model(by_name(family.parameters, estimates), std, mean),
        stderr=by_name(family.parameters, {label: float(size) for label, size in stderr.items()}),
        log_likelihood=log_likelihood,
        residual_p=evidence.test.p,
        warnings=warnings,
        error=float(error),
        _workings=_Workings(record, evidence.residuals, predict, approximation, kept),
    )
