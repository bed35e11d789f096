"""The fitter with more parameters than any model has."""

import numpy as np
import pytest

from stnoise._fitting.parameters import Profile, Record, Scale
from stnoise._fitting.pipeline import best_fit


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_any_number_of_scales_against_a_gaussian_likelihood(count):
    rng = np.random.default_rng(count)
    peak, root = rng.uniform(0, 3, count), rng.normal(0, 0.02, (count, count + 2))
    covariance, white = root @ root.T, rng.standard_normal(500)

    class Gaussian:
        tolerance = 1e-7

        def profile(self, *scales):
            gap = np.log(scales) - peak
            return Profile(-gap @ np.linalg.solve(covariance, gap) / 2, 0, 1, 1)

        def residuals(self, mean, *scales):
            return white

    scales = [Scale(f"p{i}", 10.0**i, (1e-3, 1e8), 100) for i in range(count)]
    fit = best_fit(dict, Record(white, 0, 1, None, scales, grid=True), Gaussian())
    values = np.exp(peak) * 10.0 ** np.arange(count)
    assert [fit.model[scale.name] for scale in scales] == pytest.approx(values, rel=1e-6)
    errors = values * np.sqrt(np.diag(covariance))
    assert [fit.stderr[scale.name] for scale in scales] == pytest.approx(errors, rel=1e-5)
    assert fit.warnings == []
