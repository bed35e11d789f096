"""A fit's result, and how it is printed."""

import html
import math
from dataclasses import dataclass
from typing import Generic, TypeVar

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
    stderr
        The standard errors by parameter; infinite for one that the data do not resolve.
    log_likelihood
        The logarithm of the data's probability density under that model, with all constants.
    residual_p
        The p-value of a test that the whitened residuals are independent and Gaussian.
    warnings
        Sentences on a poor fit or an unresolved scale, each also issued as a `FitWarning`.
    """

    model: M
    stderr: dict[str, float]
    log_likelihood: float
    residual_p: float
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
