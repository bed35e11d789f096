"""Which likelihood serves which data. An exact one is taken wherever it is cheap."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from stnoise._engine.bases import Spectrum, Waves
from stnoise._fitting.approximate.pairwise import Pairwise
from stnoise._fitting.approximate.whittle import Whittle
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.exact.banded import (
    NoisyProduct,
    NoisySeries,
    NoisyWaves,
    SeparableWindow,
)
from stnoise._fitting.exact.innovations import PlainSeries, PlainWaves, ProductLine
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.likelihood import Likelihood
from stnoise._fitting.parameters import Parameter, Point

METHODS = "auto", "exact", "whittle", "pairwise"  # that a user may ask for
FEW_SITES = 256  # up to here, the dense matrix of a window's sites is quick to diagonalise
WEAKEST_WAVE = 1e-24  # of the strongest; it is added to all, since a smooth field's may underflow


def for_series(series: Series, parameters: Sequence[Parameter]) -> Likelihood:
    if series.has_errors or series.exposure:
        return NoisySeries(series, parameters)
    return PlainSeries(series, parameters)


def for_field(frames: Frames, family: Family[FittableField], method: str = "auto") -> Likelihood:
    if method in ("auto", "exact") and (exact := _exact(frames, family, method == "exact")):
        return exact
    if frames.grid.boundary not in ("open", "periodic"):
        raise ValueError(
            "between walls, the fit must be exact: only whole frames may be missing, and all "
            "values must have one error. A Whittle or a pairwise fit needs sites that are all "
            "alike. Crop a few lam off each wall, and fit the rest with boundary='open'."
        )
    if method == "exact":
        raise ValueError(
            "there is no exact likelihood for these data. It needs frames that are whole or "
            "missing, one error for all values, and on an open grid ProductOU or Matern. Leave "
            "out method, to get an approximate one."
        )
    return Pairwise(frames, family) if method == "pairwise" else Whittle(frames, family)


def _exact(frames: Frames, family: Family[FittableField], at_any_cost: bool) -> Likelihood | None:
    # Scattered gaps and unequal errors tie all the modes together, which no exact method affords.
    if frames.has_partial_frames or np.ndim(frames.errors.known):
        return None
    is_plain = len(frames.whole_frames) == len(frames.values) and not frames.has_errors

    if frames.grid.boundary != "open":
        waves = Waves(frames.grid)
        spectrum = functools.partial(_flat_spectrum, family, waves)
        in_waves = PlainWaves if is_plain else NoisyWaves
        return in_waves(frames, family.parameters, waves, spectrum)
    if family.structure == "product":
        on_a_line = ProductLine if is_plain else NoisyProduct
        return on_a_line(frames, family.parameters)
    is_affordable = at_any_cost or math.prod(frames.grid.shape) <= FEW_SITES
    if family.structure == "separable" and is_affordable:
        return SeparableWindow(frames, family)
    return None


def _flat_spectrum(family: Family[FittableField], waves: Waves, point: Point) -> Spectrum:
    rate, variance, _ = family.model(point)._spectrum(waves)
    return Spectrum(np.ravel(rate), np.ravel(variance) + WEAKEST_WAVE * variance.max())
