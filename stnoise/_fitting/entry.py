"""The only way into the fitter: a function for each kind of model's ``fit``.

Each makes a `Record` of the user's data and a `Family` of models, and hands both to the `pipeline`.
``cls`` is the model's class. The other arguments are those of its ``fit``, which explains them.
"""

import functools
from typing import Any

import numpy as np

from stnoise._checks import choice
from stnoise._engine.bases import Waves
from stnoise._fitting import pipeline
from stnoise._fitting.approximate.displacement import velocity_parameters
from stnoise._fitting.choice import METHODS, WEAKEST_WAVE
from stnoise._fitting.data.frames import Frames, read_frames
from stnoise._fitting.data.series import read_values
from stnoise._fitting.family import Family
from stnoise._fitting.parameters import Parameter
from stnoise._fitting.result import Fit
from stnoise._grid import Grid

# Beyond these bounds, data can hardly tell a field from white noise, or from that of ν = ∞.
FITTED_NU = Parameter("nu", bounds=(0.1, 30), starts=(0.5, 2))
# The shortest waves must stand this far above the rounding, in variance, for a fit to trust them.
CLEAR_OF_ROUNDING = 100
# On an open grid the likelihood works with a dense matrix, which loses weaker waves than this share
# of the variance.
WEAKEST_IN_A_MATRIX = 1e-8


def fit_ou(
    cls: Any, data: Any, dt: Any, times: Any, unit: str | None, error: Any, average: bool | None
) -> Fit[Any]:
    series = read_values(data, dt=dt, times=times, unit=unit, error=error, average=average)
    return pipeline.fit_series(series, Family(cls, [series.time_scale()]))


def fit_field_model(
    cls: Any, data: Any, grid: Grid, dt: Any, error: Any, unit: str | None, method: str
) -> Fit[Any]:
    frames = read_frames(data, cls._accept(grid), dt, error, unit)
    family = Family(cls, cls._free_parameters(frames), structure=cls._structure)
    return pipeline.fit_field(frames, family, choice("method", method, METHODS))


def fit_matern(
    cls: Any,
    data: Any,
    grid: Grid,
    dt: Any,
    error: Any,
    unit: str | None,
    method: str,
    nu: float | str,
    velocity: Any,
    anisotropic: bool,
) -> Fit[Any]:
    frames = read_frames(data, cls._accept(grid), dt, error, unit)
    choice("method", method, METHODS)
    if not isinstance(anisotropic, bool | np.bool_):
        raise ValueError(f"anisotropic must be True or False, not {anisotropic!r}")

    parameters = cls._free_parameters(frames)
    fixed: dict[str, Any] = {}
    if anisotropic and len(grid.shape) > 1:
        parameters = [each for each in parameters if each.name != "lam"]
        parameters += frames.length_scales()
    fits_nu, fits_velocity = _is_to_fit("nu", nu), _is_to_fit("velocity", velocity)
    if fits_nu:
        parameters.append(FITTED_NU)
    else:
        fixed["nu"] = nu
    if fits_velocity:
        parameters += velocity_parameters(frames)
    else:
        fixed["velocity"] = velocity
    has_drift = fits_velocity or bool(np.any(velocity))
    if method == "auto" and (anisotropic or fits_nu or has_drift):
        method = "pairwise"
    if has_drift and method != "pairwise":
        raise ValueError(f"a velocity needs the pairwise fit, so leave out method={method!r}")

    family = Family(cls, parameters, fixed, cls._structure)
    return pipeline.fit_field(frames, family, method, functools.partial(_refuse_too_smooth, frames))


def _is_to_fit(name: str, value: Any) -> bool:
    if isinstance(value, str) and value != "fit":
        raise ValueError(f"{name} must be its known value, or 'fit', not {value!r}")
    return isinstance(value, str)


def _refuse_too_smooth(frames: Frames, model: Any, error: float) -> None:
    """An exact likelihood weighs all waves alike, also those that hold nothing but rounding.

    The model's std and the error are in the units of the frames' values.
    """
    grid, std = frames.grid, model.std
    is_open = grid.boundary == "open"
    waves = Waves(Grid(grid.shape, grid.dx, boundary="periodic") if is_open else grid)
    variance = model._spectrum(waves).variance
    weakest = variance.min() + (error / std) ** 2

    if is_open:
        least = WEAKEST_IN_A_MATRIX
    else:
        # A fitted error takes in the rounding of the data, which is white noise too.
        data_rounding = 0.0 if frames.errors.to_fit else (frames.rounding() / std) ** 2
        least = CLEAR_OF_ROUNDING * max(data_rounding, WEAKEST_WAVE * variance.max())
    if weakest < least:
        raise ValueError(
            f"at nu={model.nu:g} the field is too smooth for its grid: the shortest waves hold "
            "little but rounding, which would decide the fit. Keep every second or third "
            "site, use a smaller nu, or give the data's measurement error."
        )
