"""An amplitude of 0: the control with which a sweep of the noise begins."""

import dataclasses

import numpy as np
import pytest
from streams import KINDS, every_kind

import stnoise as sn
from stnoise.companion import verdicts


def without_noise(model):
    if getattr(model, "absolute", False):
        return dataclasses.replace(model, std=0, absolute=False)
    [given] = [name for name in ("std", "sigma", "epsilon") if getattr(model, name) is not None]
    return dataclasses.replace(model, **{given: 0})


@every_kind
def test_every_frame_is_the_mean_and_the_scales_are_those_with_noise(kind, tmp_path):
    model, where, options = KINDS[kind]
    options = {name: value for name, value in options.items() if name not in ("edge", "initial")}
    noisy = model.stream(where, dt=0.1, rng=0, **options)
    control = without_noise(model).stream(where, dt=0.1, rng=0, **options)
    control.save(tmp_path / "control.npz")

    for stream in control, sn.load(tmp_path / "control.npz"):
        assert np.all(stream.take(3) == model.mean) and np.all(stream.step(0.03) == model.mean)
        assert np.all(stream.covariance(steps=[0, 2]) == 0)
        assert stream.correlation_time == pytest.approx(noisy.correlation_time)
        assert stream.correlation_length == pytest.approx(noisy.correlation_length)


@pytest.mark.parametrize("tau", [2, lambda k: 1 / k])
def test_an_absolute_power_of_zero_is_a_control(tau, tmp_path):
    model = sn.Spectral(lambda k: 0 * k, tau, absolute=True, mean=3)
    control = model.stream(sn.Grid((4, 5), boundary="periodic"), dt=0.1, rng=0)
    control.save(tmp_path / "control.npz")
    for stream in control, sn.load(tmp_path / "control.npz"):
        assert np.all(stream.take(3) == 3) and stream.covariance() == 0
        assert np.isnan([stream.correlation_time, *stream.correlation_length]).all()


def test_a_given_start_relaxes_to_the_mean():
    path = sn.OU(2, sigma=0, mean=1).stream(dt=0.5, initial=3).take(4)
    assert path == pytest.approx(1 + 2 * np.exp(-0.5 * np.arange(1, 5) / 2))


def test_an_edge_still_fluctuates():
    line = sn.Grid(5, boundary="open")
    stream = sn.ProductOU(1, 2, std=0).stream(line, dt=1, edge=sn.OU(7, std=3))
    assert stream.covariance(origin=[0, 4]) == pytest.approx([9, 9 * np.exp(-2 * 4 / 2)])
    assert stream.correlation_time == pytest.approx(7)


@pytest.mark.parametrize("measured, outcome", [(0.0, "agrees"), (0.1, "DISAGREES")])
def test_verdicts_on_a_control(measured, outcome):
    found = [
        verdicts.variances("variance", measured, 0, 1000),
        verdicts.covariances("covariance", measured, 0, 0, 1000),
        verdicts.means("mean", measured, 0, 0, 1000),
        verdicts.means("bounded mean", measured, 0, 0, 1000, bounded=True),
    ]
    assert [verdict.outcome for verdict in found] == 4 * [outcome]
