"""Each receiver's position, polarity and time skew, from many depths together.

The right wiring is the one under which the traces line up best along a straight moveout. This is the stack-power
criterion of residual statics (Ronen and Claerbout, 1985, as the manual of Seismic Unix's ``suresstat`` describes it).
Extending it to polarity and order is our own, as is judging it on three views of each record: the first arrival, the
whole record and the low frequencies. Times here are in samples.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from ..core.metadata import Array
from .conditioning import Cleaned, causal_filter, noise_power

# The views of each record
PULSE_BAND = 0.3, 2.2  # times the pulse's frequency. This band passes the pulse.
_LOW_BAND = 0.12, 0.4  # times the pulse's frequency. This band passes the Stoneley wave.
_FIRST_ENERGY = 60.0  # The first arrival is where a trace has gathered this many times one period of noise energy.
_MIN_FIRST_SHARE = 3e-4  # A first arrival with a smaller fraction of the trace's energy is too easily disturbed.

# The search
_LAGS_PER_PERIOD = 32  # Rounding a lag to this costs under 0.01 of semblance.
_MOVEOUTS_PER_PERIOD = 16  # This many moveouts are tried for each period of delay across the array.
_MAX_MOVEOUT = 0.25  # The slowest wave that a tool is built to record crosses the array in this fraction of the record.
_MAX_SKEW = 1.5  # periods. No larger skew is sought.
_MIN_SKEW = 0.04  # periods. A smaller skew is left alone.
_MAX_RECEIVERS = 16  # The pairs of more receivers take too long to correlate.

# The evidence
FEW_RECEIVERS = 4  # With no more receivers than this, none can be outvoted.
_MISFIT_FLOOR = 0.02  # No real array has a semblance closer to one, so a smaller misfit is not evidence.
_MIN_IMPROVEMENT = 0.12  # A fault must explain this mean fall in ln(misfit). Chance gives under half of it.
_MIN_IMPROVEMENT_OF_FEW = 0.4  # More is required of few receivers, where a wrong wiring can fit nearly as well.
_STANDARD_ERRORS = 2.5  # The mean fall must also exceed this many of its standard errors.
_MIN_CORRELATION = 0.75  # A view can judge a receiver only if the median receiver correlates this well with the rest.
_OUT_OF_LINE = 0.3  # A receiver is out of line if its correlation is this far below the median of the receivers.
_MAX_OUT_OF_LINE = 0.25  # A receiver that is out of line at a larger fraction of the depths is left out.


class Wiring(NamedTuple):
    """How a tool's channels are connected. Each array has one value for each channel of the file."""

    position: Array  # the index of the offset at which the channel really lies
    polarity: Array  # 1 or -1
    skew: Array  # how late it records
    erratic: Array  # whether no wiring brings it into line with the others
    is_unsettled: bool = False  # whether something is wrong, and the receivers are too few to say what
    moveout_error: float = 0.0  # the slope that the skews may hide, in samples per metre

    @classmethod
    def nominal(cls, count: int) -> "Wiring":
        return cls(np.arange(count), np.ones(count, int), np.zeros(count), np.zeros(count, bool))

    def count_faults(self) -> int:
        """Count the faults that this wiring implies, so that the simplest of equally good ones is preferred.

        A mirrored array counts as one fault, polarity is relative to the majority, and each distinct skew counts as two.
        """
        order = np.arange(len(self.position))
        moved = min((self.position != order).sum(), 1 + (self.position[::-1] != order).sum())
        return int(moved + (len(order) - abs(self.polarity.sum())) // 2 + 2 * len(set(self.skew) - {0}))


class _Correlations:
    """The cross-correlations of all pairs of channels, from which any wiring's semblance is a sum."""

    def __init__(self, records: Cleaned, distance: Array, period: float) -> None:
        views, samples = _views(records, period), records.traces.shape[2]
        self.depths, self.period, self.distance = len(records.live), period, distance
        self.live = np.tile(records.live, (len(views) // self.depths, 1))
        self.pairs = np.array(list(combinations(np.flatnonzero(records.live.any(0)), 2))).T
        longest = _MAX_MOVEOUT * samples
        self.moveouts = np.arange(0, longest, period / _MOVEOUTS_PER_PERIOD) / np.ptp(distance)
        max_lag = longest + 2 * _MAX_SKEW * period
        size = scipy.fft.next_fast_len(int(samples + max_lag), real=True)
        fine_size = scipy.fft.next_fast_len(int(size * _LAGS_PER_PERIOD / period), real=True)
        self.lags_per_sample, self.zero_lag = fine_size / size, min(int(max_lag * fine_size / size), fine_size // 2)
        spectra = scipy.fft.rfft(views, size)[..., : fine_size // 2].swapaxes(0, 1)
        values = scipy.fft.irfft(spectra[self.pairs[0]].conj() * spectra[self.pairs[1]], fine_size, workers=-1)
        values = np.concatenate([values[..., -self.zero_lag :], values[..., : self.zero_lag + 1]], 2)
        values *= np.float32(self.lags_per_sample)
        self.values = np.ascontiguousarray(values.mT)  # (pair, lag, view)

    def _lags(self, wiring: Wiring, moveouts: Array) -> Array:
        """Return the index of each pair's lag, on (pair, moveout)."""
        first, second = self.pairs
        distance = self.distance[wiring.position]
        lags = (distance[second] - distance[first])[:, None] * moveouts
        lags += (wiring.skew[second] - wiring.skew[first])[:, None]
        return np.clip(np.rint(lags * self.lags_per_sample).astype(int) + self.zero_lag, 0, 2 * self.zero_lag)

    def fit(self, wiring: Wiring) -> tuple[Array, Array]:
        """Return each view's ln(misfit) at its best moveout, and that moveout. Misfit is one minus semblance."""
        pairs, lags, views = self.values.shape
        rows = lags * np.arange(pairs)[:, None] + self._lags(wiring, self.moveouts)
        values = self.values.reshape(-1, views).take(rows, axis=0)
        sums = np.einsum("p,pmv->mv", wiring.polarity[self.pairs].prod(0).astype(np.float32), values)
        count = np.maximum(self.live.sum(1), 1)
        semblance = np.minimum((count + 2 * sums.max(0)) / count**2, 1)
        return np.log(1 - semblance + _MISFIT_FLOOR), self.moveouts[sums.argmax(0)]

    def group_correlation(self, wiring: Wiring, moveouts: Array, group: Array, delays: Array) -> Array:
        """Return the mean correlation of a group of channels with the rest, on (further skew of the group, view)."""
        side = np.diff(group[self.pairs].astype(int), axis=0)[0]
        split = np.flatnonzero(side)  # the pairs that have one channel in the group
        extra_lags = np.rint(side[split, None] * delays * self.lags_per_sample)[..., None]
        lags = np.clip((self._lags(wiring, moveouts)[split, None] + extra_lags).astype(int), 0, 2 * self.zero_lag)
        values = self.values[split[:, None, None], lags, np.arange(len(moveouts))]
        count = np.maximum(self.live[:, group].sum(1) * self.live[:, ~group].sum(1), 1)
        return np.einsum("p,pdv->dv", wiring.polarity[self.pairs].prod(0)[split], values) / count


def _views(records: Cleaned, period: float) -> Array:
    """Return each record three times, with unit energy in each trace: its first arrival, all of it, and its low frequencies.

    One wave alone cannot tell a reversed receiver from a skew of half a period, nor a swap from two skews.
    """
    whole, low = (causal_filter(records.traces, (lo / period, hi / period)) for lo, hi in (PULSE_BAND, _LOW_BAND))
    noise = noise_power(whole, records.live, records.padded, max(8, round(1.5 * period)))
    energy = np.cumsum(whole.astype(float) ** 2, 2)
    noise_energy = period * np.nan_to_num(noise, posinf=0)[:, None]
    level = np.maximum(_FIRST_ENERGY * noise_energy, _MIN_FIRST_SHARE * energy[..., -1])
    gathered_energy = scipy.ndimage.uniform_filter1d(energy, max(round(period), 1)) / (level[..., None] + 1e-300)
    first_arrival = whole * np.minimum(gathered_energy, 1) / (1 + gathered_energy)  # The weight peaks as P arrives.
    views = np.concatenate([first_arrival, whole, low])
    return (views / np.sqrt((views**2).sum(2, keepdims=True) + 1e-300)).astype(np.float32)


def find_wiring(records: Cleaned, distance: Array, period: float) -> Wiring:
    """Find the wiring from some records along the hole. ``distance`` is each position's distance beyond the nearest, in m."""
    used = records.live.sum(0) > 0
    wiring = nominal = Wiring.nominal(len(distance))
    if not 2 < used.sum() <= _MAX_RECEIVERS or not np.ptp(distance[used]) or records.traces.shape[2] < 8 * period:
        return nominal
    pairs, cost_of_fault = _Correlations(records, distance, period), _MIN_IMPROVEMENT / 4
    before = misfit = pairs.fit(wiring)[0]
    for _ in range(2 * len(distance)):  # Make the best single change, until none is worth its cost.
        trials = [*_reorderings(pairs, wiring, used), *_flips_and_skews(pairs, wiring, used)]
        fits = np.array([pairs.fit(trial)[0] for trial in trials])
        best = int(np.argmin(fits.mean(1) + [cost_of_fault * trial.count_faults() for trial in trials]))
        if fits[best].mean() > misfit.mean() - cost_of_fault:
            break
        wiring, misfit = trials[best], fits[best]
    wiring = _remove_skew_trend(wiring, distance, used, period)
    improvement = before - pairs.fit(wiring)[0]
    is_miswired = wiring._replace(skew=nominal.skew).count_faults() > 0  # It has a fault other than a skew.
    if improvement.mean() < max(_MIN_IMPROVEMENT, _STANDARD_ERRORS * improvement.std() / np.sqrt(len(improvement))):
        wiring = nominal
    elif used.sum() <= FEW_RECEIVERS and improvement.mean() < _MIN_IMPROVEMENT_OF_FEW and is_miswired:
        wiring = nominal._replace(is_unsettled=True)
    elif wiring.moveout_error and used.sum() < FEW_RECEIVERS:  # Any one of three receivers may be the skewed one.
        wiring = wiring._replace(is_unsettled=True)
    erratic = _find_erratic(pairs, wiring)
    if erratic.any() and (used & ~erratic).sum() < FEW_RECEIVERS:
        erratic, wiring = nominal.erratic, wiring._replace(is_unsettled=True)
    # Most receivers keep their polarity. In a tie, the first one does.
    majority = 1 if wiring.polarity[used].sum() + wiring.polarity[used][0] / 2 > 0 else -1
    return wiring._replace(polarity=np.where(used, majority * wiring.polarity, 1), erratic=erratic)


def _reorderings(pairs: _Correlations, wiring: Wiring, used: Array) -> Iterator[Wiring]:
    """Yield every swap of two channels, and then the orders that undo many faults at once, with their polarities."""
    count, positions = len(used), np.argsort(pairs.distance, kind="stable")
    for first, second in combinations(range(count), 2):
        position = wiring.position.copy()
        position[[first, second]] = position[[second, first]]
        if np.ptp(pairs.distance[position[[first, second]]]) and used[[first, second]].any():
            yield wiring._replace(position=position)
    mirror = np.empty(count, int)
    mirror[positions] = positions[::-1]
    yield wiring._replace(position=mirror[wiring.position])

    # Each pair's correlation peak says which channel leads, and whether their polarities agree. The first gives
    # an order of arrival, and the leading eigenvector of the second gives the polarities.
    first, second = pairs.pairs
    peaks = np.abs(pairs.values).argmax(1)
    heights = np.take_along_axis(pairs.values, peaks[:, None], 1)[:, 0]
    precedence, similarity = np.zeros((2, count, count))
    precedence[first, second] = (np.sign(peaks - pairs.zero_lag) * heights**2).sum(1)
    similarity[first, second] = (heights**3).sum(1)
    order = np.flatnonzero(used)[np.argsort(np.sign(precedence.T - precedence).sum(1)[used], kind="stable")]
    by_arrival = wiring.position.copy()
    by_arrival[order] = positions[np.isin(positions, wiring.position[used])]
    polarity = np.where(np.linalg.eigh(similarity + similarity.T)[1][:, -1] < 0, -1, 1)
    for position in (wiring.position, mirror[wiring.position], by_arrival):
        yield wiring._replace(position=position, polarity=polarity, skew=np.zeros(count))


def _flips_and_skews(pairs: _Correlations, wiring: Wiring, used: Array) -> Iterator[Wiring]:
    """Yield the reversal and the best skews of each channel, and of each far part of the array that a board fault may hit."""
    moveouts, channels = pairs.fit(wiring)[1], np.arange(len(used))
    steps = round(_MAX_SKEW * _LAGS_PER_PERIOD)
    delays = np.arange(-steps, steps + 1) / pairs.lags_per_sample
    groups = [channels == channel for channel in channels[used]]
    groups += [wiring.position >= position for position in channels[2:-1]] if used.sum() > FEW_RECEIVERS else []
    for group in groups:
        flipped = np.where(group, -wiring.polarity, wiring.polarity)
        yield wiring._replace(polarity=flipped)
        if (group & used).any() and (~group & used).any():
            correlation = pairs.group_correlation(wiring, moveouts, group, delays)
            for polarity, sign in ((wiring.polarity, 1), (flipped, -1)):
                delay = delays[np.log(1.1 - np.minimum(sign * correlation, 1)).mean(1).argmin()]
                if delay and abs(wiring.skew + group * delay).max() <= _MAX_SKEW * pairs.period:
                    yield wiring._replace(polarity=polarity, skew=wiring.skew + group * delay)


def _remove_skew_trend(wiring: Wiring, distance: Array, used: Array, period: float) -> Wiring:
    """Remove the trend that leaves most skews at zero, since a skew that grows with distance looks like slowness.

    If no trend leaves half of them there, remove the least-squares trend, and record the standard error of its slope.
    """
    x, skew, tolerance = distance[wiring.position][used], wiring.skew[used], _MIN_SKEW * period
    ends = [(i, j) for i, j in combinations(range(len(x)), 2) if x[i] != x[j]]
    slopes = np.array([0, *((skew[j] - skew[i]) / (x[j] - x[i]) for i, j in ends)])
    residuals = skew - slopes[:, None] * x
    # Each slope is drawn through each receiver in turn.
    residuals = (residuals[:, None] - residuals[:, :, None]).reshape(-1, len(x))
    residual = residuals[(np.minimum(abs(residuals), tolerance) ** 2).sum(1).argmin()]
    error, agree = 0.0, abs(residual) < tolerance
    if agree.all() or agree.sum() >= max(FEW_RECEIVERS, len(x) / 2):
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
    moveouts, channels = pairs.fit(wiring)[1], np.arange(len(wiring.position))
    with_rest = [pairs.group_correlation(wiring, moveouts, channels == one, np.zeros(1))[0] for one in channels]
    correlation = np.ma.masked_array(np.transpose(with_rest), ~pairs.live).reshape(-1, pairs.depths, len(channels))
    median = np.ma.median(correlation, 2, keepdims=True)
    can_judge = (median > _MIN_CORRELATION * (1 - 2 / len(channels))).filled(False) & pairs.live[: pairs.depths]
    is_out = (correlation < median - _OUT_OF_LINE).filled(False) & can_judge
    depths_out = (2 * is_out.sum(0) > can_judge.sum(0)).sum(0)
    return depths_out > np.maximum(_MAX_OUT_OF_LINE * can_judge.any(0).sum(0), 1)
