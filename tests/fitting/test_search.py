"""The fitter with more kinds of parameters than any model has."""

import types
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import line, ring

import stnoise as sn
from stnoise._engine.bases import Spectrum
from stnoise._fitting import pipeline, search
from stnoise._fitting.checks import diagnostics
from stnoise._fitting.data.record import Errors, Record
from stnoise._fitting.exact.base import ExactLikelihood
from stnoise._fitting.family import Family
from stnoise._fitting.likelihood import Profile
from stnoise._fitting.parameters import Parameter, Scale
from stnoise._models.field_model import FieldModel

SCALES = [Scale.between(f"p{i}", 10.0**i, 100 * 10.0**i, along=0) for i in range(4)]
DRIFT = Parameter("drift", bounds=(-50, 50), starts=(0,), signed=True, unit=3)


@pytest.mark.parametrize(
    "parameters",
    [SCALES[:1], SCALES[:2], SCALES, [DRIFT], [SCALES[1], *DRIFT.for_each_axis(3)]],
    ids=lambda parameters: " ".join(each.label for each in parameters),
)
def test_any_parameters_against_a_gaussian_likelihood(parameters):
    rng, count = np.random.default_rng(len(parameters)), len(parameters)
    signed = np.array([each.signed for each in parameters])
    units = np.array([each.unit for each in parameters])
    peak = np.where(signed, -1, 1) * rng.uniform(0, 3, count)
    root = rng.normal(0, 0.02, (count, count + 2))
    covariance, white = root @ root.T, rng.standard_normal(500)

    def flat(by_name):
        return np.hstack([by_name[name] for name in dict.fromkeys(p.name for p in parameters)])

    class Gaussian(ExactLikelihood):
        def profile(self, point):
            scaled = flat(point) / units
            gap = np.where(signed, scaled, np.log(np.where(signed, 1, scaled))) - peak
            return Profile(-gap @ np.linalg.solve(covariance, gap) / 2, 0, 1, 1)

        def innovations(self, point, mean):
            return white

        def least_variance(self, point):
            return 1

    record = Record(values=white, centre=0, half_range=1, errors=Errors(), notes=())
    family = Family(types.SimpleNamespace, parameters)
    solution = pipeline.solve(record, lambda data: Gaussian(data, parameters))
    fit = pipeline.report(record, family, solution, diagnostics.FOR_ALL, None)
    values = units * np.where(signed, peak, np.exp(peak))
    errors = np.where(signed, units, values) * np.sqrt(np.diag(covariance))
    assert flat(vars(fit.model)) == pytest.approx(values, rel=1e-6)
    assert flat(fit.stderr) == pytest.approx(errors, rel=1e-5)
    assert fit.warnings == [] and repr(fit).count("±") == count + 2


@settings(max_examples=200)
@given(st.tuples(st.floats(-6, 6), st.floats(-6, 6)), st.floats(-2, 2), st.floats(-2, 2))
def test_the_search_ends_at_the_lowest_point_within_its_bounds(peak, start, slope):
    """A narrow valley across the box. SciPy's bounded least squares gives the answer."""
    from scipy.optimize import lsq_linear

    matrix, bounds = np.array([[30, 30 * slope], [0, 1]]), np.array([[-2.0, 2.0]] * 2)

    def cost(x):
        assert np.all(np.abs(x) <= 2)
        return np.sum((matrix @ (x - peak)) ** 2) / 2

    lowest = lsq_linear(matrix, matrix @ peak, (-2, 2), method="bvls").cost
    assert cost(search.descend(cost, np.array([start, 0]), bounds, 1e-7)) < lowest + 1e-3


def test_a_parameter_that_cannot_be_searched_is_refused():
    with pytest.raises(ValueError, match="unless signed=True"):
        Parameter("tilt", bounds=(-1, 1), starts=(0.5,))
    with pytest.raises(ValueError, match="within its bounds"):
        Parameter("tilt", bounds=(1, 2), starts=(3,))


class Stretched(sn.Matern):
    """Its fit has a length for each axis."""

    @classmethod
    def _free_parameters(cls, frames):
        return [frames.time_scale(), *reversed(frames.length_scales())]  # any order will do


@dataclass(frozen=True, repr=False)
class Tilted(FieldModel, kind="Tilted"):
    """Short waves decay faster than long ones if ``tilt`` is positive, and slower otherwise."""

    tilt: float = 0.0

    def _checked(self, name, value):
        return float(value) if name == "tilt" else super()._checked(name, value)

    def _spectrum(self, waves):
        damping = 1 + waves.eigenvalues(self.lam)
        return Spectrum(damping**self.tilt / self.tau, 1 / damping / np.mean(1 / damping))

    @classmethod
    def _free_parameters(cls, frames):
        tilt = Parameter("tilt", bounds=(-2, 2), starts=(0,), signed=True, unit=0.5)
        return [*super()._free_parameters(frames), tilt]


@pytest.mark.parametrize(
    "truth, grid, gaps",
    [
        (Stretched(3, (1, 4), std=1), ring((12, 16)), 0),
        (Stretched(3, (1, 4), std=1), line((6, 9)), 0),
        (Stretched(3, (1, 4), std=1), line((12, 16)), 0.2),
        (Tilted(3, 2, -0.4, std=1), ring(40), 0),
        (Tilted(3, 2, -0.4, std=1), ring(40), 0.2),
    ],
)
def test_a_model_can_free_a_tuple_or_a_signed_parameter(truth, grid, gaps):
    data = truth.stream(grid, dt=1, rng=0).take(300)
    data[np.random.default_rng(1).random(data.shape) < gaps] = np.nan
    fit = type(truth).fit(data, grid, dt=1)
    assert fit.warnings == [] and fit.method == ("approximate" if gaps else "exact")
    assert fit.error <= 4 * fit.stderr.pop("error")
    for name, stderr in fit.stderr.items():
        found, right = getattr(fit.model, name), getattr(truth, name)
        assert np.shape(found) == np.shape(stderr) == np.shape(right)
        assert np.all(np.abs(np.subtract(found, right)) < 4 * np.array(stderr)), name
        assert name == "mean" or np.all(np.array(stderr) < 0.2 * np.abs(right)), name
    assert len(fit.plot().axes) == {1: 5, 2: 8}[len(grid.shape)]


@pytest.mark.filterwarnings("ignore::stnoise.FitWarning")
@pytest.mark.parametrize("gaps", [0, 0.2])
def test_a_parameter_at_its_bound_or_without_effect_is_no_confident_number(gaps):
    @dataclass(frozen=True, repr=False)
    class Limited(Tilted):
        idle: float = 0.0

        def _checked(self, name, value):
            assert name != "tilt" or value >= -0.3, "it was tried beyond its bound"
            return value

        @classmethod
        def _free_parameters(cls, frames):
            tau, lam, tilt = super()._free_parameters(frames)
            idle = Parameter("idle", bounds=(-9, 9), starts=(0,), signed=True)
            return [tau, lam, replace(tilt, bounds=(-0.3, 2)), idle]

    data = Tilted(3, 2, -0.5, std=1).stream(ring(30), dt=1, rng=0).take(200)
    data[np.random.default_rng(1).random(data.shape) < gaps] = np.nan
    fit = Limited.fit(data, ring(30), dt=1)
    assert fit.model.tilt == pytest.approx(-0.3) and "tilt is not resolved" in fit.warnings[0]
    assert fit.stderr["tilt"] == fit.stderr["idle"] == np.inf > fit.stderr["tau"]


@pytest.mark.parametrize(
    "change, message",
    [
        ({"variance": np.full((4, 3), 0.5)}, "divide them by their mean"),
        ({"rate": -1.0}, "no negative rate"),
        ({"rate": np.ones((4, 1))}, r"shape \(4, 3\)"),
    ],
)
def test_a_slip_in_a_new_models_spectrum_is_named(change, message):
    class Slipped(Tilted):
        def _spectrum(self, waves):
            return super()._spectrum(waves)._replace(**change)

    with pytest.raises(ValueError, match=message):
        Slipped(3, 2, std=1).stream(ring((4, 3)), dt=1)
