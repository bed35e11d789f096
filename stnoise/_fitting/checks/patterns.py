"""Look for a mean that is not constant: a trend, a cycle, or a mean that varies from site to site.

A fit absorbs much of such a pattern by a longer ``tau``, and so its residuals may look fine. The
search therefore has two steps. The residuals only suggest a pattern, which is cheap. That pattern
is then subtracted from the data and the model is fitted again, and the gain in likelihood decides.

The approximate likelihoods are too rough for that gain. Their fits ask instead whether a trend or a
cycle is many times its standard error, and use `site_means`. They need a stronger pattern.

In simulated data with ``error=0``, the search found these added patterns:

    OU(5, std=1), 1,000 values                   a ramp in time from −2 to 2    200 of 200
    OU(9, std=0.6), 2,000 values                 a unit sine of period 144      200 of 200
    Matern(3, 4, std=1), 100 frames of 32 sites  a ramp in space from −2 to 2   100 of 100
    the same, with a fifth missing               the same                       59 of 60

Without a pattern, 2 of 3,000 fits of the first series gave a warning of any kind. For the field it
was 0 of 1,500, and 1 of 400 with a fifth missing.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from stnoise._checks import Array
from stnoise._fitting.checks.site_means import site_means_stand_out
from stnoise._fitting.data.frames import Frames
from stnoise._fitting.data.series import Series
from stnoise._fitting.likelihood import Likelihood
from stnoise._fitting.parameters import Point

# The chances with which right data suggest a pattern, and with which it is then confirmed. The
# second is nominal. A record of only a few tau confirms one several times as often.
WORTH_A_REFIT, CONFIRMED = 0.02, 1e-4
PROMISING = 1 / 3  # of the gain that is needed in the end
FEWEST_TIMES = 20  # with fewer, neither chance holds
FEWEST_PERIODS = 2  # of a cycle in the record; anything slower looks like a trend
OVERSAMPLING = 2  # of the periodogram, so that no peak falls between its frequencies
# A cycle may have any frequency, which gives chance about this many tries for each Fourier one.
TRIES_PER_FREQUENCY = 4
# So many Fourier frequencies on each side of a peak give its background. By chance, some peak rises
# far enough above that with this probability.
NEIGHBOURS, ABOVE_NEIGHBOURS = 15, 1e-3
PLACES_PER_VALUE = 20  # at most, on the even grid that holds uneven times
SMOOTH_SHARE = 0.25  # of a grid's waves: a pattern made of no more than these is smooth


class Outcome(NamedTuple):
    """Of fitting the model to some values."""

    likelihood: Likelihood  # Its record has those values.
    point: Point  # at its peak
    residuals: Array  # from `Likelihood.whitened`

    @property
    def values(self) -> Array:
        return self.likelihood.record.values


Refit = Callable[[Array], Outcome]


class Pattern(NamedTuple):
    kind: str  # "trend", "cycle" or "sites"
    values: Array  # to subtract from the record's; they broadcast
    gain_needed: float  # in the log-likelihood; 0 if the pattern was found without the model
    size: float  # a trend's whole change, a cycle's amplitude, or the range of the sites' means
    period: float = math.inf


def find_patterns(outcome: Outcome, refit: Refit, is_rejected: bool) -> Iterator[Pattern]:
    """Yield the clearest pattern, then look for another kind in what it leaves, and so on.

    `is_rejected` says that the model has failed its test.
    """
    record = outcome.likelihood.record
    if not isinstance(record, Series | Frames):  # Any other kind has no times to search.
        return
    clock = _Clock(record)
    searches = {"trend": clock.trend, "cycle": clock.cycle} if clock.count >= FEWEST_TIMES else {}
    if isinstance(record, Frames):
        # An approximate fit, or one that a huge pattern has wrecked, absorbs the sites' means.
        is_blind = bool(outcome.likelihood.approximation) or is_rejected
        if is_blind and site_means_stand_out(record.values):
            means = _all_site_means(record.values)
            yield means
            outcome = refit(outcome.values - means.values)
        elif not outcome.likelihood.approximation:
            searches["sites"] = _site_means

    while searches:
        confirmed = []
        for search in searches.values():
            if (pattern := search(outcome)) is None:
                continue
            if outcome.likelihood.approximation and not _is_promising(pattern, outcome):
                continue
            without = refit(outcome.values - pattern.values)
            margin = _gain(pattern, outcome, without) - pattern.gain_needed
            if margin > 0:
                confirmed.append((margin, pattern, without))
        if not confirmed:
            return
        _, pattern, outcome = max(confirmed, key=lambda each: each[0])
        del searches[pattern.kind]
        yield pattern


def _gain(pattern: Pattern, outcome: Outcome, without: Outcome) -> float:
    """The rise in the log-likelihood from subtracting the pattern.

    An approximate likelihood exaggerates that greatly, above all with gaps. There the pattern's
    share of the data is measured in the standard errors of the model `without` it. For a Gaussian
    number z the rise is z²/2.
    """
    if not outcome.likelihood.approximation:
        before, after = (each.likelihood.profile(each.point) for each in (outcome, without))
        return after.log_likelihood - before.log_likelihood
    present = ~np.isnan(outcome.values)
    weights = np.broadcast_to(pattern.values, present.shape)
    weights = np.where(present, weights - weights[present].mean(), 0)
    share = np.sum(weights * np.nan_to_num(outcome.values))
    variance = without.likelihood.variance_of_sum(without.point, weights)
    return float(share**2 / variance / 2) if variance > 0 else 0.0


def _is_promising(pattern: Pattern, outcome: Outcome) -> bool:
    """Whether a pattern stands out a little even from the model that has absorbed it."""
    return _gain(pattern, outcome, outcome) > PROMISING * pattern.gain_needed


def _dot(one: Array, other: Array) -> Any:
    """Unlike ``@``, this wakes no threads, which would cost more than the sum itself."""
    return np.einsum("i,i->", one, other)


class _Clock:
    """A record as one number at each time: its values, or the means of its frames."""

    def __init__(self, record: Series | Frames) -> None:
        self._record = record
        if isinstance(record, Series):
            self.times, self._series = record.elapsed(), record.columns
            self._step = record.step * record.usual_interval
        else:
            by_site = record.values.reshape(len(record.values), -1)
            self._sizes = by_site.shape[1] - np.isnan(by_site).sum(axis=1)
            self.times = record.dt * np.flatnonzero(self._sizes)
            self._series, self._step = np.zeros(len(self.times), int), record.dt
        self.count = len(self.times)
        # With few values, chance gains more than the large-sample theory says.
        self._small_sample = record.count / max(record.count - 8, 1)

    def _means(self, values: Array) -> Array:
        if isinstance(self._record, Series):
            return values
        return self._sums(values) / self._sizes[self._sizes > 0]

    def _white(self, residuals: Array) -> Array:
        """Standard normal numbers, if the residuals are."""
        if isinstance(self._record, Series):
            return residuals
        return self._sums(residuals) / math.sqrt(residuals[0].size)

    def _sums(self, frames: Array) -> Array:
        return np.nansum(frames.reshape(len(frames), -1), axis=1)[self._sizes > 0]

    def _like_values(self, curve: Array) -> Array:
        if isinstance(self._record, Series):
            return curve
        by_frame = np.zeros(len(self._sizes))
        by_frame[self._sizes > 0] = curve
        return by_frame.reshape(-1, *[1] * len(self._record.grid.shape))

    @functools.cached_property
    def _ramp(self) -> Array:
        """The time from the middle of each series, over its root sum of squares."""
        sizes = np.maximum(np.bincount(self._series), 1)
        ramp = self.times - (np.bincount(self._series, self.times) / sizes)[self._series]
        ramp /= np.abs(ramp).max()  # so that the squares cannot overflow
        return ramp / math.sqrt(_dot(ramp, ramp))

    def trend(self, outcome: Outcome) -> Pattern | None:
        """A straight line. Several series share its slope."""
        white = self._white(outcome.residuals)
        # A weak trend tilts the residuals. A strong one is fitted as a random walk, whose steps
        # then all lean the same way.
        z = max(abs(_dot(white, self._ramp)), abs(white.sum()) / math.sqrt(self.count))
        if 2 * special.ndtr(-z) > WORTH_A_REFIT:
            return None
        line = self._ramp * _dot(self._ramp, self._means(outcome.values))
        change = line[self._ramp.argmax()] - line[self._ramp.argmin()]
        gain_needed = self._small_sample * special.chdtri(1, CONFIRMED) / 2
        return Pattern("trend", self._like_values(line), gain_needed, float(change))

    def cycle(self, outcome: Outcome) -> Pattern | None:
        """A sine. Several series share its phase."""
        white = self._white(outcome.residuals)
        extent = float(self.times.max() - self.times.min())
        step = max(self._step, extent / (PLACES_PER_VALUE * self.count))
        gridded = np.bincount(np.rint((self.times - self.times.min()) / step).astype(int), white)
        size = fft.next_fast_len(OVERSAMPLING * len(gridded), real=True)
        amplitudes = fft.rfft(gridded, size)
        first = math.ceil(FEWEST_PERIODS * size * step / extent)
        if first >= len(amplitudes):
            return None
        # By chance, each power exceeds x with the probability exp(-x).
        power = (amplitudes.real[first:] ** 2 + amplitudes.imag[first:] ** 2) / self.count
        periods = np.arange(first, len(amplitudes)) * (extent / (size * step))  # in the record

        # Each octave gets the same share of the false alarms. Slow cycles are few, and so need
        # less evidence than one among the many fast ones.
        tries = periods * math.log(2 * periods[-1])
        best = int(np.argmax(power - np.log(tries)))
        if power[best] < math.log(tries[best] / WORTH_A_REFIT):
            return None
        # A model that is wrong in some other way leaves too much power in a whole band. A cycle
        # must stand out from that too.
        reach = NEIGHBOURS * OVERSAMPLING
        background = np.median(power[max(best - reach, 0) : best + reach]) / math.log(2)
        if power[best] < background * math.log(tries[best] / ABOVE_NEIGHBOURS):
            return None

        frequency = self._sharpened(white, periods[best] / extent, width=1 / (size * step))
        phases = 2 * math.pi * frequency * (self.times - self.times.min())
        waves = np.stack([np.cos(phases), np.sin(phases)], axis=1)
        waves -= waves.mean(axis=0)
        weights = np.linalg.lstsq(waves, self._means(outcome.values), rcond=1e-2)[0]
        gain_needed = self._small_sample * math.log(TRIES_PER_FREQUENCY * tries[best] / CONFIRMED)
        sine = self._like_values(waves @ weights)
        return Pattern("cycle", sine, gain_needed, math.hypot(*weights), period=1 / frequency)

    def _sharpened(self, white: Array, frequency: float, width: float) -> float:
        """The top of the periodogram's peak near this frequency, at the true times."""
        from scipy.optimize import minimize_scalar

        times = self.times - self.times.min()

        def weakness(shift: float) -> float:
            return -abs(_dot(white, np.exp(2j * math.pi * (frequency + shift * width) * times)))

        found = minimize_scalar(weakness, bounds=(-1, 1), options={"xatol": 0.01})
        return frequency + float(found.x) * width


def _site_means(outcome: Outcome) -> Pattern | None:
    """The sites' means over time, reduced to their longest 1, 2, 4, ... cosine waves."""
    grid_shape = outcome.values.shape[1:]
    # An exact likelihood has only whole frames missing, so one site tells how many there are.
    first_site = outcome.residuals.reshape(len(outcome.residuals), -1)[:, 0]
    frames = np.count_nonzero(~np.isnan(first_site))
    z = fft.dctn(np.nansum(outcome.residuals, axis=0) / math.sqrt(frames), norm="ortho").ravel()
    squares = [(np.arange(sites) / sites) ** 2 for sites in grid_shape]
    wave_numbers = functools.reduce(np.add.outer, squares).ravel()
    by_length = np.argsort(wave_numbers, kind="stable")[1:]  # The first is the fitted mean.

    sizes = np.minimum(2 ** np.arange(len(by_length).bit_length() + 1), len(by_length))
    excess = np.cumsum(z[by_length] ** 2)[sizes - 1]
    # This is the p-value as a normal deviate, after Wilson and Hilferty. It does not underflow.
    deviates = ((excess / sizes) ** (1 / 3) - 1 + 2 / (9 * sizes)) / np.sqrt(2 / (9 * sizes))
    size = int(sizes[deviates.argmax()])
    # Subtracting many means from a short record gains much by itself, since that hides its slowest
    # changes. So a rough pattern must be beyond doubt in the residuals already.
    is_smooth = size <= SMOOTH_SHARE * len(by_length)
    if special.ndtr(-deviates.max()) > (WORTH_A_REFIT / 4 if is_smooth else CONFIRMED):
        return None

    means = _all_site_means(outcome.values)
    waves = fft.dctn(means.values, norm="ortho")
    waves.flat[by_length[size:]] = 0
    gain_needed = special.chdtri(size, CONFIRMED) / 2
    return means._replace(values=fft.idctn(waves, norm="ortho"), gain_needed=gain_needed)


def _all_site_means(values: Array) -> Pattern:
    counts = len(values) - np.isnan(values).sum(axis=0)
    means = np.nansum(values - np.nanmean(values), axis=0) / np.maximum(counts, 1)
    return Pattern("sites", means, gain_needed=0.0, size=float(np.ptp(means[counts > 0])))
