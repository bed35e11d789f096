"""Fitting a window with gaps by the debiased Whittle likelihood (Guillaumin and others).

It takes the data's Fourier amplitudes as independent, with the exact expected power for this window
and mask. They are not, so the standard errors and the test come from artificial data instead.
A point x holds the logarithms of tau, lam and the variance, and the measurement error's variance.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, special

from stnoise._checks import Array
from stnoise._fitting.diagnostics import reported
from stnoise._fitting.parameters import Record
from stnoise._fitting.result import Fit, M
from stnoise._fitting.surrogates import surrogates
from stnoise._machine import fits_in_memory
from stnoise._progress import progress

SURROGATES, SCAN, ROUNDS = 40, 16, 30
FEWEST = 10, 200  # frames and values


class _Periodogram:
    def __init__(self, record: Record, correlations: Callable[[float, float], Array]) -> None:
        self._correlations, self.present = correlations, ~np.isnan(record.values)
        self.count, shape = int(self.present.sum()), self.present.shape
        # A lag and that lag less the size look alike to the FFT. Count the pairs at each of them.
        double = [2 * n for n in shape]
        pairs = fft.irfftn(np.abs(fft.rfftn(1.0 * self.present, double)) ** 2, double)
        self._pairs = np.rint(pairs, out=pairs)
        self.data = self.of(record.values)
        self.weights = np.ones(self.data.shape)  # each stands for its mirror image too, or not
        self.weights[..., 0] = self.weights[..., -1 if shape[-1] % 2 == 0 else 0] = 0.5
        self.weights.flat[0] = 0  # the mean took it

    def waves(self, values: Array) -> Array:
        return fft.rfftn(np.nan_to_num(values - np.nanmean(values))) / math.sqrt(self.count)

    def of(self, values: Array) -> Array:
        waves = self.waves(values)
        return waves.real**2 + waves.imag**2

    def expected(self, log_tau: float, log_lam: float) -> Array:
        """For a variance of 1."""
        c, shape = self._correlations(math.exp(log_tau), math.exp(log_lam)), self.present.shape
        folded = np.zeros(shape)
        # The lags -n to -1 of an axis have the correlations of n to 1, and there are no pairs at n.
        for negative in itertools.product((0, 1), repeat=len(shape)):
            lags = tuple(slice(None, 0, -1) if s else slice(None) for s in negative)
            halves = zip(negative, shape, strict=True)
            pairs = self._pairs[tuple(slice(n + 1, None) if s else slice(n) for s, n in halves)]
            folded[tuple(slice(s, None) for s in negative)] += c[lags] * pairs
        return np.maximum(fft.rfftn(folded).real / self.count, 1e-12)

    def cost(self, expected: Array) -> float:
        return float(np.vdot(self.weights, np.log(expected) + self.data / expected))


def _search(
    power: _Periodogram, record: Record, bounds: Array, report: Callable[[int], Any]
) -> tuple[Array, Array, Array]:
    """By Fisher's scoring: the best x, the expected power, and its relative slopes there."""
    known, total = record.known_error, np.sum(power.weights * power.data) / power.weights.sum()
    noise = total / 10 if known is None else known**2
    log_variance, tried = math.log(max(total - noise, total / 10)), []
    for done, at in enumerate(
        itertools.product(*(np.linspace(-0.5, high - 4, 4) for high in bounds[:2, 1]))
    ):
        shape = power.expected(*at)
        tried.append((power.cost(math.exp(log_variance) * shape + noise), at))
        report(done)
    x = np.array([*min(tried)[1], log_variance, noise])
    shape = power.expected(*x[:2])
    for done in range(ROUNDS + 1):
        expected = math.exp(x[2]) * shape + x[3]
        moved = [(power.expected(*x[:2] + 1e-3 * e) - shape) * 1e3 for e in np.eye(2)]
        slopes = np.array([*(math.exp(x[2]) * s for s in (*moved, shape)), np.ones_like(shape)])
        slopes = (slopes[: 4 if known is None else 3] / expected).reshape(-1, shape.size)
        weighted = slopes * power.weights.ravel()
        score, information = weighted @ (power.data / expected - 1).ravel(), weighted @ slopes.T
        free = [i for i in range(len(score)) if x[i] != bounds[i, int(score[i] > 0)]]
        step = np.zeros(4)
        step[free] = np.linalg.lstsq(information[np.ix_(free, free)], score[free], 1e-13)[0]
        if step[free] @ score[free] < 1e-3 or done == ROUNDS:
            break
        step /= max(1, np.abs(step[:3]).max())
        for shrink in 1, 0.4, 0.1, 0.01:
            trial = np.clip(x + shrink * step, *bounds.T)
            new = power.expected(*trial[:2])
            if power.cost(math.exp(trial[2]) * new + trial[3]) < power.cost(expected):
                x, shape = trial, new
                break
        else:
            break
        report(SCAN + done)
    return x, expected, slopes


def _bands(shape: tuple[int, ...]) -> Array:
    """Each wave's band: one of three in frequency, and one of four in wave number."""
    axes = [np.abs(fft.fftfreq(n)) for n in shape[:-1]] + [fft.rfftfreq(shape[-1])]
    frequency, *k = np.ix_(*axes)
    slow = np.digitize(frequency, [1 / 32, 1 / 6])
    return (4 * slow + np.digitize(np.sqrt(sum(x**2 for x in k)), [1 / 16, 1 / 6, 1 / 3])).ravel()


def approximate_fit(
    kind: Callable[..., M], record: Record, correlations: Callable[[float, float], Array]
) -> Fit[M]:
    values, scales, known = record.values, record.scales[:2], record.known_error
    present = np.isfinite(values).reshape(len(values), -1)
    if present.any(axis=1).sum() < FEWEST[0] or present.sum() < FEWEST[1]:
        raise ValueError(
            f"data has too few points: a window or a field with gaps needs at least {FEWEST[0]} "
            f"frames and {FEWEST[1]} values, and this has {present.any(axis=1).sum()} "
            f"and {present.sum()}"
        )
    doubles = (10 + 4 * 2**values.ndim) * values.size
    fits_in_memory(
        doubles, f"A fit of shape {values.shape}", "Crop the data, or take fewer frames."
    )
    bounds = np.array([*((-3, math.log(20 * s.extent)) for s in scales), (-60, 20), (0, np.inf)])
    with progress(SCAN + ROUNDS + SURROGATES, " steps") as report:
        power = _Periodogram(record, correlations)
        x, expected, slopes = _search(power, record, bounds, report)
        tau, lam = np.exp(x[:2]) * [scale.unit for scale in scales]
        model = kind(tau=tau, lam=lam, std=record.spread * math.exp(x[2] / 2), mean=0.0)
        weights, bands = power.weights.ravel(), _bands(values.shape)
        solve = np.linalg.pinv((slopes * weights) @ slopes.T, 1e-13)

        def outcome(periodogram: Array) -> tuple[Array, Array]:
            """The shift of x that it calls for, and each band's excess of power after that."""
            excess = (periodogram / expected - 1).ravel() * weights
            shift = solve @ (slopes @ excess)
            return shift, np.bincount(bands, excess - weights * (shift @ slopes))

        made = []
        for one in surrogates(model, record, record.spread * math.sqrt(x[3]), SURROGATES):
            made.append(outcome(power.of(one)))
            report(SCAN + ROUNDS + len(made))
    shifts, excesses = map(np.array, zip(*made, strict=True))
    spread, used = shifts.std(axis=0, ddof=1), np.bincount(bands, weights) >= 20
    z = (outcome(power.data)[1] - excesses.mean(0))[used] / excesses.std(0, ddof=1)[used]
    tails = 2 * special.stdtr(SURROGATES - 1, -np.abs(z) / math.sqrt(1 + 1 / SURROGATES))
    test = float(np.min(len(z) * tails, initial=1)), "too strong or too weak in some band of waves"

    found, error = [*x[:2], x[2] / 2, np.nanmean(values)], [*spread[:2], spread[2] / 2]
    error.append(math.sqrt(expected.flat[0] / power.count))
    if record.measured:
        noise = math.sqrt(max(x[3], 1e-12 * math.exp(x[2])))
        margin = 1.96 * spread[-1] if known is None else 0.0  # of the variance, which may be near 0
        reach = max(
            math.sqrt(noise**2 + margin) - noise, noise - math.sqrt(max(noise**2 - margin, 0))
        )
        found.insert(2, math.log(noise / record.scales[-1].unit))
        error.insert(2, reach / 1.96 / noise)
    limits: list[str | None] = []
    for at, e, scale in zip(x, spread, scales, strict=False):
        long = at + 2.58 * e > max(math.log(scale.extent), at + math.log(3)) or at > math.log(
            scale.extent
        )
        limits.append("short" if at < -2.9 or (at < 0 and e > 0.5) else "long" if long else None)
    if "long" in limits:  # the others then slide along with it, further than the slopes can tell
        error = [math.inf] * len(error)
    white = fft.irfftn(power.waves(values) / np.sqrt(expected), values.shape)
    white = np.where(power.present, white, np.nan)
    white /= np.nanstd(white)
    return reported(kind, record, np.array(found), np.array(error), limits, test, white, None, [])
