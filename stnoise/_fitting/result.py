"""A fit's result, and how it is printed."""

import html
import math
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from stnoise._checks import Array
from stnoise._fitting.plot import plot
from stnoise._fitting.surrogates import fitted_covariance

M = TypeVar("M")


class FitWarning(UserWarning):
    """The model does not fit the data, or the data do not resolve one of its scales."""


@dataclass(frozen=True, repr=False)
class Fit(Generic[M]):
    """What a model's ``fit`` found. Print it, or show it in Jupyter, for a summary.

    Attributes
    ----------
    model
        The model with the most likely parameters, ready to ``stream``. Its amplitude is ``std``.
        Its formulas know nothing of the data's grid: use `covariance` for that.
    stderr
        The standard errors by parameter; infinite for one that the data do not resolve.
    log_likelihood
        The logarithm of the data's probability density under that model, with all constants.
        It is None if the `method` is approximate.
    residual_p
        The p-value of a test that the whitened residuals are independent and Gaussian.
    warnings
        Sentences on a poor fit or an unresolved scale, each also issued as a `FitWarning`.
    error
        The measurement error's standard deviation: as fitted, or the given ones' root mean square.
    residuals
        The data whitened by the model, with NaN for gaps. If it fits, they are standard normals.
    """

    model: M
    stderr: dict[str, float]
    log_likelihood: float | None
    residual_p: float
    warnings: list[str]
    error: float = 0.0
    residuals: Any = field(default=None, compare=False)
    _record: Any = field(default=None, compare=False)

    @property
    def method(self) -> str:
        """``"exact"`` or ``"approximate"`` for the debiased Whittle likelihood."""
        return "approximate" if self.log_likelihood is None else "exact"

    def covariance(self, sites: Any = 0, steps: Any = 0) -> Array:
        """The fitted law of the data on their own grid, as in `Stream.covariance`.

        It includes the means over ``dt``, and at zero lag the measurement error. For uneven times
        a step is the median interval.
        """
        return fitted_covariance(self.model, self._record, self.error, sites, steps)

    def plot(self) -> Any:
        """A Matplotlib figure of the data's correlation against the model's, and the residuals.

        The band holds 95 % of the estimates from artificial data with the same gaps and errors.
        """
        return plot(self.model, self._record, self.error, self.residuals)

    def _rows(self) -> list[tuple[str, str]]:
        values = {"error": self.error, **vars(self.model)}
        rows = [(name, _quoted(values[name], error)) for name, error in self.stderr.items()]
        if self.error and "error" not in self.stderr:
            rows.append(("error", f"{self.error:.3g} (given)"))
        if self.log_likelihood is None:
            rows.append(("method", "approximate (debiased Whittle)"))
        else:
            rows.append(("log-likelihood", f"{self.log_likelihood:.2f}"))
        p = f"{self.residual_p:.2g}" if self.residual_p >= 1e-12 else "< 1e-12"
        return [*rows, ("residual p", p)]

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
