"""Each receiver's place, polarity and time skew, from many depths together.

The right wiring is the one under which the traces line up best along a straight moveout. This is the stack-power
criterion of residual statics (Ronen and Claerbout, 1985, as the manual of Seismic Unix's ``suresstat`` describes it).
Extending it to polarity and order, and the three views of each record, are our own. Times here are in samples.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from ..core.metadata import Array
from .conditioning import Cleaned, causal_filter, noise_power

# The views of each record
BAND, _LOW_BAND = (0.3, 2.2), (0.12, 0.4)  # times the pulse's frequency. These pass the pulse, and the Stoneley wave.
_FIRST_ENERGY = 60.0  # The first arrival is where a trace has gathered this many times one period of noise energy.
_MIN_FIRST_SHARE = 3e-4  # A first arrival with a smaller fraction of the trace's energy is too easily disturbed.

# The search
_LAGS_PER_PERIOD = 32  # Rounding a lag to this costs under 0.01 of semblance.
_MOVEOUTS_PER_PERIOD = 16  # This many moveouts are tried for each period of delay across the array.
_MAX_MOVEOUT = 0.25  # The slowest wave that a tool is built to record crosses the array in this fraction of the record.
_MAX_SKEW = 1.5  # periods
_MIN_SKEW = 0.04  # periods. A smaller skew is left alone.
_MAX_RECEIVERS = 16  # The pairs of more receivers take too long to correlate.

# The evidence
FEW = 4  # With no more receivers than this, none can be outvoted.
_BEST_MISFIT = 0.02  # No real array has a semblance closer to one, so smaller gains are not evidence.
_MIN_GAIN = 0.12  # A fault must explain this mean fall in ln(misfit). Sound arrays gain under half of it by chance.
_MIN_GAIN_OF_FEW = 0.4  # More is required of few receivers, where a wrong wiring can fit nearly as well.
_STANDARD_ERRORS = 2.5  # The mean fall must also exceed this many of its standard errors.
_MIN_CORRELATION = 0.75  # A view can judge a receiver only if the median receiver correlates this well with the rest.
_OUT_OF_LINE = 0.3  # A receiver is out of line if its correlation is this far below the median receiver's.
_MAX_OUT_OF_LINE = 0.25  # A receiver that is out of line at a larger fraction of the depths is left out.


class Wiring(NamedTuple):
    """How a tool's channels are connected. Each array has one value for each channel of the file."""

    place: Array  # the index of the offset at which the channel really lies
    polarity: Array  # 1 or -1
    skew: Array  # how late it records
    erratic: Array  # whether no wiring brings it into line with the others
    is_unsettled: bool = False  # whether something is wrong, and the receivers are too few to say what
    moveout_error: float = 0.0  # the slope that the skews may hide, in samples per metre

    @classmethod
    def nominal(cls, count: int) -> "Wiring":
        return cls(np.arange(count), np.ones(count, int), np.zeros(count), np.zeros(count, bool))

    def count_faults(self) -> int:
        """Count the faults that this wiring implies, so that the simplest of equally good ones is preferred."""
        order = np.arange(len(self.place))
        moved = min((self.place != order).sum(), 1 + (self.place[::-1] != order).sum())
        return int(moved + (len(order) - abs(self.polarity.sum())) // 2 + 2 * len(set(self.skew) - {0}))


class _Correlations:
    """The cross-correlations of all pairs of channels, from which any wiring's semblance is a sum."""

    def __init__(self, sample: Cleaned, distance: Array, period: float) -> None:
        views, samples = _views(sample, period), sample.traces.shape[2]
        self.depths, self.period, self.distance = len(sample.live), period, distance
        self.live = np.tile(sample.live, (len(views) // self.depths, 1))
        self.pairs = np.array(list(combinations(np.flatnonzero(sample.live.any(0)), 2))).T
        longest = _MAX_MOVEOUT * samples
        self.moveouts = np.arange(0, longest, period / _MOVEOUTS_PER_PERIOD) / np.ptp(distance)
        reach = longest + 2 * _MAX_SKEW * period
        size = scipy.fft.next_fast_len(int(samples + reach), real=True)
        fine = scipy.fft.next_fast_len(int(size * _LAGS_PER_PERIOD / period), real=True)
        self.rate, self.zero = fine / size, min(int(reach * fine / size), fine // 2)
        spectra = scipy.fft.rfft(views, size)[..., : fine // 2].swapaxes(0, 1)
        values = scipy.fft.irfft(spectra[self.pairs[0]].conj() * spectra[self.pairs[1]], fine, workers=-1)
        values = np.concatenate([values[..., -self.zero :], values[..., : self.zero + 1]], 2) * np.float32(self.rate)
        self.values = np.ascontiguousarray(values.mT)  # (pair, lag, view)

    def _lags(self, wiring: Wiring, moveouts: Array) -> Array:
        """Return the index of each pair's lag, on (pair, moveout)."""
        first, second = self.pairs
        distance = self.distance[wiring.place]
        lags = (distance[second] - distance[first])[:, None] * moveouts
        lags += (wiring.skew[second] - wiring.skew[first])[:, None]
        return np.clip(np.rint(lags * self.rate).astype(int) + self.zero, 0, 2 * self.zero)

    def fit(self, wiring: Wiring) -> tuple[Array, Array]:
        """Return each view's ln(misfit) at its best moveout, and that moveout. Misfit is one minus semblance."""
        pairs, lags, views = self.values.shape
        rows = lags * np.arange(pairs)[:, None] + self._lags(wiring, self.moveouts)
        values = self.values.reshape(-1, views).take(rows, axis=0)
        sums = np.einsum("p,pmv->mv", wiring.polarity[self.pairs].prod(0).astype(np.float32), values)
        count = np.maximum(self.live.sum(1), 1)
        semblance = np.minimum((count + 2 * sums.max(0)) / count**2, 1)
        return np.log(1 - semblance + _BEST_MISFIT), self.moveouts[sums.argmax(0)]

    def across(self, wiring: Wiring, moveouts: Array, group: Array, delays: Array) -> Array:
        """Return the mean correlation of a group of channels with the rest, on (further skew of the group, view)."""
        side = np.diff(group[self.pairs].astype(int), axis=0)[0]
        cut = np.flatnonzero(side)
        lags = self._lags(wiring, moveouts)[cut, None] + np.rint(side[cut, None] * delays * self.rate)[..., None]
        values = self.values[cut[:, None, None], np.clip(lags.astype(int), 0, 2 * self.zero), np.arange(len(moveouts))]
        count = np.maximum(self.live[:, group].sum(1) * self.live[:, ~group].sum(1), 1)
        return np.einsum("p,pdv->dv", wiring.polarity[self.pairs].prod(0)[cut], values) / count


def _views(sample: Cleaned, period: float) -> Array:
    """Return each record three times, with unit energy in each trace: its first arrival, all of it, and its low frequencies.

    One wave alone cannot tell a reversed receiver from a skew of half a period, nor a swap from two skews.
    """
    whole, low = (causal_filter(sample.traces, (lo / period, hi / period)) for lo, hi in (BAND, _LOW_BAND))
    noise = noise_power(whole, sample.live, sample.padded, max(8, round(1.5 * period)))
    energy = np.cumsum(whole.astype(float) ** 2, 2)
    noise_energy = period * np.nan_to_num(noise, posinf=0)[:, None]
    level = np.maximum(_FIRST_ENERGY * noise_energy, _MIN_FIRST_SHARE * energy[..., -1])
    gathered = scipy.ndimage.uniform_filter1d(energy, max(round(period), 1)) / (level[..., None] + 1e-300)
    views = np.concatenate([whole * np.minimum(gathered, 1) / (1 + gathered), whole, low])
    return (views / np.sqrt((views**2).sum(2, keepdims=True) + 1e-300)).astype(np.float32)


def find_wiring(sample: Cleaned, distance: Array, period: float) -> Wiring:
    """Find the wiring from some records along the hole. ``distance`` is each place's beyond the nearest, in m."""
    used = sample.live.sum(0) > 0
    wiring = nominal = Wiring.nominal(len(distance))
    if not 2 < used.sum() <= _MAX_RECEIVERS or not np.ptp(distance[used]) or sample.traces.shape[2] < 8 * period:
        return nominal
    pairs, cost_of_fault = _Correlations(sample, distance, period), _MIN_GAIN / 4
    before = misfit = pairs.fit(wiring)[0]
    for _ in range(2 * len(distance)):
        trials = [*_reorderings(pairs, wiring, used), *_flips_and_skews(pairs, wiring, used)]
        fits = np.array([pairs.fit(trial)[0] for trial in trials])
        best = int(np.argmin(fits.mean(1) + [cost_of_fault * trial.count_faults() for trial in trials]))
        if fits[best].mean() > misfit.mean() - cost_of_fault:
            break
        wiring, misfit = trials[best], fits[best]
    wiring = _remove_skew_trend(wiring, distance, used, period)
    gain = before - pairs.fit(wiring)[0]
    if gain.mean() < max(_MIN_GAIN, _STANDARD_ERRORS * gain.std() / np.sqrt(len(gain))):
        wiring = nominal
    elif used.sum() <= FEW and gain.mean() < _MIN_GAIN_OF_FEW and wiring._replace(skew=nominal.skew).count_faults():
        wiring = nominal._replace(is_unsettled=True)
    elif wiring.moveout_error and used.sum() < FEW:  # Any one of three receivers may be the skewed one.
        wiring = wiring._replace(is_unsettled=True)
    erratic = _find_erratic(pairs, wiring)
    if erratic.any() and (used & ~erratic).sum() < FEW:
        erratic, wiring = nominal.erratic, wiring._replace(is_unsettled=True)
    majority = 1 if wiring.polarity[used].sum() + wiring.polarity[used][0] / 2 > 0 else -1
    return wiring._replace(polarity=np.where(used, majority * wiring.polarity, 1), erratic=erratic)


def _reorderings(pairs: _Correlations, wiring: Wiring, used: Array) -> Iterator[Wiring]:
    """Return every swap of two channels; and the orders that undo many faults at once, each with the polarities it implies."""
    count, places = len(used), np.argsort(pairs.distance, kind="stable")
    for first, second in combinations(range(count), 2):
        place = wiring.place.copy()
        place[[first, second]] = place[[second, first]]
        if np.ptp(pairs.distance[place[[first, second]]]) and used[[first, second]].any():
            yield wiring._replace(place=place)
    mirror = np.empty(count, int)
    mirror[places] = places[::-1]
    yield wiring._replace(place=mirror[wiring.place])

    first, second = pairs.pairs
    peaks = np.abs(pairs.values).argmax(1)
    heights = np.take_along_axis(pairs.values, peaks[:, None], 1)[:, 0]
    lead, likeness = np.zeros((2, count, count))
    lead[first, second] = (np.sign(peaks - pairs.zero) * heights**2).sum(1)
    likeness[first, second] = (heights**3).sum(1)
    order = np.flatnonzero(used)[np.argsort(np.sign(lead.T - lead).sum(1)[used], kind="stable")]
    by_arrival = wiring.place.copy()
    by_arrival[order] = places[np.isin(places, wiring.place[used])]
    polarity = np.where(np.linalg.eigh(likeness + likeness.T)[1][:, -1] < 0, -1, 1)
    for place in (wiring.place, mirror[wiring.place], by_arrival):
        yield wiring._replace(place=place, polarity=polarity, skew=np.zeros(count))


def _flips_and_skews(pairs: _Correlations, wiring: Wiring, used: Array) -> Iterator[Wiring]:
    """Return the reversal and the best skews of each channel, and of each far part of the array, as a board fault makes."""
    moveouts, channels = pairs.fit(wiring)[1], np.arange(len(used))
    steps = round(_MAX_SKEW * _LAGS_PER_PERIOD)
    delays = np.arange(-steps, steps + 1) / pairs.rate
    groups = [channels == channel for channel in channels[used]]
    groups += [wiring.place >= place for place in channels[2:-1]] if used.sum() > FEW else []
    for group in groups:
        flipped = np.where(group, -wiring.polarity, wiring.polarity)
        yield wiring._replace(polarity=flipped)
        if (group & used).any() and (~group & used).any():
            correlation = pairs.across(wiring, moveouts, group, delays)
            for polarity, sign in ((wiring.polarity, 1), (flipped, -1)):
                delay = delays[np.log(1.1 - np.minimum(sign * correlation, 1)).mean(1).argmin()]
                if delay and abs(wiring.skew + group * delay).max() <= _MAX_SKEW * pairs.period:
                    yield wiring._replace(polarity=polarity, skew=wiring.skew + group * delay)


def _remove_skew_trend(wiring: Wiring, distance: Array, used: Array, period: float) -> Wiring:
    """Remove the trend that leaves most skews at zero, since a skew that grows with distance looks like slowness.

    If no trend leaves half of them there, leave the skews with no trend, and record the standard error of that.
    """
    x, skew, tolerance = distance[wiring.place][used], wiring.skew[used], _MIN_SKEW * period
    ends = [(i, j) for i, j in combinations(range(len(x)), 2) if x[i] != x[j]]
    slopes = np.array([0, *((skew[j] - skew[i]) / (x[j] - x[i]) for i, j in ends)])
    residuals = skew - slopes[:, None] * x
    residuals = (residuals[:, None] - residuals[:, :, None]).reshape(-1, len(x))  # through each receiver in turn
    residual = residuals[(np.minimum(abs(residuals), tolerance) ** 2).sum(1).argmin()]
    error, agree = 0.0, abs(residual) < tolerance
    if agree.all() or agree.sum() >= max(FEW, len(x) / 2):
        residual = np.where(agree, 0, residual)
    else:
        residual = skew - np.polyval(np.polyfit(x, skew, 1), x)
        residual[abs(residual) < tolerance / 10] = 0
        error = float(np.sqrt((residual**2).sum() / (len(x) - 2) / ((x - x.mean()) ** 2).sum()))
    skew = np.zeros(len(used))
    skew[used] = residual
    return wiring._replace(skew=skew, moveout_error=error)


def _find_erratic(pairs: _Correlations, wiring: Wiring) -> Array:
    """Mark the channels that are often out of line at depths where the others agree."""
    moveouts, channels = pairs.fit(wiring)[1], np.arange(len(wiring.place))
    correlation = np.array([pairs.across(wiring, moveouts, channels == one, np.zeros(1))[0] for one in channels]).T
    correlation = np.ma.masked_array(correlation, ~pairs.live).reshape(-1, pairs.depths, len(channels))
    median = np.ma.median(correlation, 2, keepdims=True)
    can_judge = (median > _MIN_CORRELATION * (1 - 2 / len(channels))).filled(False) & pairs.live[: pairs.depths]
    is_out = (correlation < median - _OUT_OF_LINE).filled(False) & can_judge
    depths_out = (2 * is_out.sum(0) > can_judge.sum(0)).sum(0)
    return depths_out > np.maximum(_MAX_OUT_OF_LINE * can_judge.any(0).sum(0), 1)
