"""Converting between the three ways to give the noise's size: std, sigma and epsilon."""

import math
from typing import NamedTuple, Protocol


class Amplitude(NamedTuple):
    std: float  # of the field
    sigma: float  # of the white noise that drives it; NaN for a model that has none


class _HasAmplitude(Protocol):
    """A model. Exactly one of the three is a number."""

    @property
    def std(self) -> float | None: ...
    @property
    def sigma(self) -> float | None: ...
    @property
    def epsilon(self) -> float | None: ...


class _LineModel(_HasAmplitude, Protocol):
    @property
    def tau(self) -> float: ...
    @property
    def lam(self) -> float: ...


def amplitude(model: _HasAmplitude, std_per_sigma: float) -> Amplitude:
    """Both sizes, from the one that the model was given and the std that σ = 1 would produce."""
    if model.std is not None:
        return Amplitude(model.std, model.std / std_per_sigma)
    sigma = model.sigma if model.epsilon is None else math.sqrt(2 * model.epsilon)
    assert sigma is not None
    return Amplitude(sigma * std_per_sigma, sigma)


def line_std_per_sigma(model: _LineModel) -> float:
    """Both of the paper's fields have the variance σ²/(4τλ) on the continuous line."""
    return 0.5 / math.sqrt(model.tau) / math.sqrt(model.lam)


def line_amplitude(model: _LineModel) -> Amplitude:
    """The sizes of one of the paper's fields, if its ``std`` is that on the continuous line."""
    return amplitude(model, line_std_per_sigma(model))
