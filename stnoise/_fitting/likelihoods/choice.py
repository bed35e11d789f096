"""Which likelihood serves which data. An exact one is taken wherever it is cheap."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from stnoise._engine.bases import Spectrum, Waves
from stnoise._fitting.data.field import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.family import Family, FittableField
from stnoise._fitting.likelihoods.banded import NoisySeries, NoisyWaves, SeparableWindow
from stnoise._fitting.likelihoods.base import Likelihood
from stnoise._fitting.likelihoods.innovations import PlainSeries, PlainWaves, ProductLine
from stnoise._fitting.likelihoods.pairwise import Pairwise
from stnoise._fitting.likelihoods.whittle import Whittle
from stnoise._fitting.parameters import Parameter, Point

METHODS = "auto", "pairwise"  # that a user may ask for
FEW_SITES = 256  # up to here, the dense matrix of a window's sites is quick to diagonalise
WEAKEST_WAVE = 1e-24  # of the strongest; it is added to all, since a smooth field's may underflow


def for_series(series: Series, parameters: Sequence[Parameter]) -> Likelihood:
    if series.has_errors or series.exposure:
        return NoisySeries(series, parameters)
    return PlainSeries(series, parameters)


def for_field(frames: Frames, family: Family[FittableField], method: str = "auto") -> Likelihood:
    if method == "pairwise":
        if frames.grid.boundary not in ("open", "periodic"):
            raise ValueError(
                "a pairwise fit needs sites that are all alike, and those near walls are not. "
                "Crop a few lam off each wall, and fit the rest with boundary='open'."
            )
        return Pairwise(frames, family)

    # Scattered gaps and unequal errors tie all the modes together, which no exact method affords.
    sites_are_alike = not frames.has_partial_frames and np.ndim(frames.errors.known) == 0
    is_plain = len(frames.whole_frames) == len(frames.values) and not frames.has_errors
    boundary = frames.grid.boundary

    if sites_are_alike and boundary != "open":
        waves = Waves(frames.grid)
        spectrum = functools.partial(_flat_spectrum, family, waves)
        in_waves = PlainWaves if is_plain else NoisyWaves
        return in_waves(frames, family.parameters, waves, spectrum)
    if boundary not in ("open", "periodic"):
        raise ValueError(
            "between walls, only whole frames may be missing, and all values must have one "
            "error. Crop a few lam off each wall, and fit the rest with boundary='open'."
        )
    if sites_are_alike and family.structure == "product" and is_plain:
        return ProductLine(frames, family.parameters)
    is_small = math.prod(frames.grid.shape) <= FEW_SITES
    if sites_are_alike and family.structure != "general" and is_small:
        return SeparableWindow(frames, family)
    return Whittle(frames, family)


def _flat_spectrum(family: Family[FittableField], waves: Waves, point: Point) -> Spectrum:
    rate, variance, _ = family.model(point)._spectrum(waves)
    return Spectrum(np.ravel(rate), np.ravel(variance) + WEAKEST_WAVE * variance.max())
