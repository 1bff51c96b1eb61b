"""Examining a run as a whole before it is picked, and repairing its traces."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from ..core.history import add_note, add_problem, record_step
from ..core.metadata import Array, Attrs, Data, format_list, inherit_attrs, variable_attrs
from ..core.settings import choose
from ..errors import InputError
from .conditioning import (
    Cleaned,
    causal_filter,
    clean_traces,
    evenly_spaced_records,
    peak_amplitude,
    pulse_period,
    split_blocks,
)
from .cross_talk import CrossTalk, find_cross_talk, samples_before_waves
from .filters import sample_interval
from .runs import full_mode, mode_of, one_run
from .settings import SEARCH_SETTINGS
from .wiring import FEW_RECEIVERS, PULSE_BAND, Wiring, find_wiring

Receivers = Sequence[int] | int | None

_WIRING_DEPTHS = 14  # The wiring is found from this many records, which is enough to outvote a few bad ones.
_MAX_GAIN = 1.6  # Sound receivers differ from the array's trend by less than this factor, either way.
_MAX_GAIN_OF_FEW = 4.0  # Few receivers show no trend, and the nearest can be three times as strong as the middle one.
_MIN_LIVE = 0.75  # A receiver is reported if it is live at under this fraction of the best one's depths.
_TIME_GAIN_EXPONENTS = 0.6, 3.5  # A lower exponent does no harm, and nobody applies a higher one.
_FIRST_USABLE_SAMPLE = 2  # The samples before this one hold only round-off after a time gain.
_MIN_TREND_SAMPLES = 8  # Fewer samples show no trend.
# With the gain removed, the late noise's lower quartile exceeds this multiple of the early noise.
_MIN_LATE_NOISE = 0.15
_BASELINE_BLOCK = 8  # This many samples make one point of a baseline.
_DECAY_TIMES = np.array([0.03, 0.07, 0.16, 0.4])  # times the record's length. Their mixtures fit any decay between.
_MIN_DECAY = 0.06  # Rumble moves a baseline by less than this fraction of the peak, and the picking filter removes it.


class Diagnosis:
    """What is wrong with one run's recording, found from some records along the hole.

    ``records`` holds them, repaired, and ``period`` is their pulse's, in samples. ``cross_talk`` is any cross-talk, and
    ``time_gain`` the exponent of any gain by a power of time. Other arrays have one value for each channel of the file.
    """

    def __init__(self, run: Data, drop_receivers: Receivers = None, flip_receivers: Receivers = None) -> None:
        self.run = run = one_run(run)
        if "receiver" not in run.dims:
            raise InputError("The receivers are checked against one another. Give a run with its receiver dimension.")
        self.dropped = _mark_receivers(run, "drop_receivers", drop_receivers)
        self.flipped = _mark_receivers(run, "flip_receivers", flip_receivers)
        if self.dropped.any() and (~self.dropped).sum() < 2:
            numbers = format_list(run.receiver.values)
            raise InputError(f"drop_receivers leaves fewer than two of receivers {numbers}. Drop fewer.")
        raw, count, time = evenly_spaced_records(run), run.sizes["receiver"], run.time.values
        offsets = run.offset.values.astype(float) if "offset" in run.coords else np.full(count, np.nan)
        has_offsets = np.isfinite(offsets).all()

        # Begin by assuming no faults, and repair each one before looking for the next.
        self.time_gain, self.has_baseline_decay, self.wiring = 0.0, False, Wiring.nominal(count)
        self.gain, self.rescaled = np.ones(count), np.zeros(count, bool)
        self.cross_talk: CrossTalk | None = None
        self.is_cross_talk_skewed = (
            False  # If True, the cross-talk is subtracted after the time skews are repaired, not before.
        )
        records = self.repair_traces(raw)
        if has_offsets and (exponent := _find_time_gain(records, samples_before_waves(offsets, time))):
            self.time_gain = exponent
            records = self.repair_traces(raw)
        if _has_baseline_decay(records):
            self.has_baseline_decay, records = True, _remove_baseline_decay(records)
        if has_offsets and (cross_talk := find_cross_talk(records, offsets, time)):
            self.cross_talk, records = cross_talk, cross_talk.subtract(records)
        self._set_records(records)

        distance = offsets - offsets.min() if has_offsets else np.arange(count, dtype=float)
        if has_offsets or count != 4:  # Four traces of unknown geometry may be source-receiver pairs, in no order.
            rows = np.flatnonzero(records.live.sum(1) > 2)
            rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _WIRING_DEPTHS)).astype(int))]
            self.wiring = find_wiring(records.at(rows), distance, self.period)
        self.gain = _measure_gains(records, distance[self.wiring.position], self.period)
        max_gain = _MAX_GAIN if records.live.any(0).sum() > FEW_RECEIVERS else _MAX_GAIN_OF_FEW
        self.rescaled = abs(np.log(self.gain)) > np.log(max_gain)
        self.noise, self.live = _relative_level(np.ma.masked_equal(records.noise, 0)), records.live.mean(0)
        if has_offsets and not self.cross_talk and self.wiring.skew.any():
            self.cross_talk, self.is_cross_talk_skewed = find_cross_talk(self.repair_traces(raw), offsets, time), True
        if self.wiring.count_faults() or self.wiring.erratic.any() or self.rescaled.any():
            self._set_records(self.repair_traces(raw))

    def _set_records(self, records: Cleaned) -> None:
        self.records = records
        self.period = pulse_period(records.traces[..., self.cross_talk_samples :], mode_of(self.run) == "mono")

    @property
    def cross_talk_samples(self) -> int:
        """How many samples at the start of each trace hold only cross-talk."""
        return self.cross_talk.n_early if self.cross_talk else 0

    @property
    def is_unsettled(self) -> bool:
        """Whether the wiring is still uncertain after the repairs, so that no pick can be trusted."""
        return self.wiring.is_unsettled or bool((self.flipped & (self.wiring.polarity < 0)).any())

    @property
    def polarity(self) -> Array:
        return np.where(self.flipped, -1, self.wiring.polarity)

    def repair_traces(self, raw: Array) -> Cleaned:
        """Clean and repair traces on (depth, receiver, time). Each channel moves to its true position."""
        clean, samples, wiring = clean_traces(raw), raw.shape[2], self.wiring
        if self.time_gain:
            gain = ((np.arange(samples).clip(_FIRST_USABLE_SAMPLE) + 1) / samples) ** self.time_gain
            clean = clean_traces(np.where(clean.padded, np.nan, raw / gain))._replace(clipped=clean.clipped)
        unused = self.dropped | wiring.erratic
        clean.live[:, unused], clean.traces[:, unused], clean.clipped[:, unused] = False, 0, False
        if self.has_baseline_decay:
            clean = _remove_baseline_decay(clean)
        if self.cross_talk and not self.is_cross_talk_skewed:
            clean = self.cross_talk.subtract(clean)
        scale = self.polarity / np.where(self.rescaled, self.gain, 1)
        for channel in np.flatnonzero(scale != 1):
            clean.traces[:, channel] *= scale[channel]
        for channel in np.flatnonzero(wiring.skew):
            phase_shift = np.exp(2j * np.pi * np.fft.rfftfreq(2 * samples) * wiring.skew[channel]).astype(np.complex64)
            spectra = scipy.fft.rfft(clean.traces[:, channel], 2 * samples)
            clean.traces[:, channel] = scipy.fft.irfft(spectra * phase_shift)[:, :samples]
        if (np.diff(wiring.position) < 0).any():
            reordered = clean.at(slice(None), np.argsort(wiring.position))
            clean = Cleaned(*map(np.ascontiguousarray, reordered))
        return self.cross_talk.subtract(clean) if self.cross_talk and self.is_cross_talk_skewed else clean

    def repair(self, records: Data) -> xr.Dataset:
        """Repair one or more whole records of the run. What is left out, and padding, are NaN."""
        records = one_run(records)
        traces = records.waveform
        clean = self.repair_traces(traces.values.reshape(-1, *traces.shape[-2:]))
        values = np.where(clean.live[..., None] & ~clean.padded, clean.traces, np.nan).reshape(traces.shape)
        result = records.assign(waveform=traces.copy(data=values))
        result.attrs = self.add_history(records.attrs)
        return result

    def verdicts(self) -> list[str]:
        """Say in words what was found in each channel, and what was done about it."""
        position, polarity, skew, erratic, *_ = self.wiring
        numbers, microseconds = self.run.receiver.values, skew * sample_interval(self.run)
        verdicts, is_mirrored = [], (np.diff(position) < 0).all()
        for channel, live_fraction in enumerate(self.live):
            late = f"{abs(microseconds[channel]):.1f} µs {'late' if skew[channel] > 0 else 'early'}"
            moved = f"lies in the place of receiver {numbers[position[channel]]}, moved there"
            found = {
                "flipped by the user": self.flipped[channel],
                "reversed polarity, repaired": polarity[channel] < 0 and not self.flipped[channel],
                "the array is in reverse order, repaired" if is_mirrored else moved: position[channel] != channel,
                f"records {late}, repaired": skew[channel] != 0,
                f"gain {float(f'{self.gain[channel]:.2g}'):g} times the others', repaired": self.rescaled[channel],
                "dead or swamped by noise at many depths, left out there": live_fraction < _MIN_LIVE * self.live.max(),
                "wiring uncertain, so the picks are flagged": self.is_unsettled,
            }
            left_out = {
                "left out by the user": self.dropped[channel],
                "dead or swamped by noise, left out": live_fraction == 0,
                "out of line with the others, left out": erratic[channel],
            }
            words = [text for text, holds in left_out.items() if holds][:1]
            verdicts.append("; ".join(words or [text for text, holds in found.items() if holds]) or "good")
        return verdicts

    def add_history(self, attrs: Attrs) -> Attrs:
        """Return a copy of ``attrs`` with this step and its messages."""
        attrs, mode, numbers, wiring = dict(attrs), full_mode(self.run), self.run.receiver.values, self.wiring
        record_step(
            attrs, f"receiver_qc {mode}", drop_receivers=numbers[self.dropped], flip_receivers=numbers[self.flipped]
        )
        if power := self.time_gain:
            add_note(attrs, "time_gain_removed", f"{mode}: a gain of time to the power {power:.1f} was removed.")
        if self.has_baseline_decay:
            add_note(attrs, "baseline_removed", f"{mode}: a decaying baseline was removed from each trace.")
        if self.cross_talk:
            size = f"{float(f'{100 * self.cross_talk.size:.2g}'):g} % of the peak"
            add_note(attrs, "cross_talk_removed", f"{mode}: cross-talk from the firing pulse, {size}, was removed.")
        if self.is_unsettled:
            text = f"{mode}: the receivers disagree, so every pick is flagged."
            advice = "Compare the first arrivals of the traces, and set flip_receivers or drop_receivers to suit."
            add_problem(attrs, "wiring_unsettled", f"{text} {advice}")
        elif self.live.any():
            if wiring.moveout_error:  # All the receivers are skewed, so one message serves for them all.
                spread = np.ptp(wiring.skew) * sample_interval(self.run)
                text = f"{mode}: the traces' timing differs by up to {spread:.0f} µs."
                add_problem(attrs, "receiver_fault", f"{text} They were aligned, and the uncertainties allow for it.")
            is_faulty = (self.live < _MIN_LIVE * self.live.max()) | wiring.erratic | self.rescaled | (self.polarity < 0)
            is_faulty |= wiring.position != np.arange(len(numbers))
            is_faulty |= (wiring.skew != 0) & (wiring.moveout_error == 0)
            verdicts = np.array(self.verdicts())
            for verdict in dict.fromkeys(verdicts[is_faulty]):
                alike = verdicts == verdict
                add = add_note if (self.dropped | self.flipped)[alike].all() else add_problem
                which = f"receiver{'s' if alike.sum() > 1 else ''} {format_list(numbers[alike])}"
                add(attrs, "receiver_fault", f"{mode} {which}: {verdict}.")
        return attrs

    def table(self) -> xr.Dataset:
        """Return the result of `receiver_qc`."""
        position, _, skew, erratic, *_ = self.wiring
        columns = {
            "verdict": (self.verdicts(), {"long_name": "what was found and done"}),
            "used": ((self.live > 0) & ~erratic, variable_attrs("used in picking")),
            "polarity": (self.polarity, variable_attrs("polarity against the other receivers")),
            "position": (self.run.receiver.values[position], variable_attrs("true place in the array")),
            "skew": (skew * sample_interval(self.run), variable_attrs("time by which it records late", "µs")),
            "gain": (self.gain, variable_attrs("amplitude over the array's trend")),
            "noise": (self.noise, variable_attrs("noise over the median receiver's")),
            "live": (self.live, variable_attrs("share of depths with a usable trace")),
        }
        variables = {name: ("receiver", *column) for name, column in columns.items()}
        coords = {name: self.run[name].variable for name in ("receiver", "offset") if name in self.run.coords}
        return xr.Dataset(variables, coords, self.add_history(inherit_attrs([self.run.attrs])))


def _mark_receivers(run: xr.Dataset, name: str, numbers: Receivers) -> Array:
    """Mark the receivers that a setting names."""
    valid = run.receiver.values.tolist()
    return np.isin(valid, [choose(number, valid, name) for number in SEARCH_SETTINGS[name].validate(numbers) or ()])


def _find_time_gain(records: Cleaned, n_early: int) -> float:
    """Return the exponent of time by which the noise grows, both in the ``n_early`` samples and to the end; or else 0."""
    traces, padded = records.traces[records.live], records.padded[records.live]
    steps = np.ma.masked_array(abs(np.diff(traces)), padded[:, 1:] | padded[:, :-1])
    time = np.arange(steps.shape[1]) + 1.5  # Each step lies between two samples, which are counted from 1.
    if not len(steps) or not _FIRST_USABLE_SAMPLE + _MIN_TREND_SAMPLES <= n_early < len(time) // 2:
        return 0.0
    early_noise = steps[:, _FIRST_USABLE_SAMPLE:n_early].mean(1)[:, None]
    level = np.ma.log((steps[:, :n_early] / early_noise).mean(0))
    known = np.flatnonzero(~np.ma.getmaskarray(level) & (np.arange(n_early) >= _FIRST_USABLE_SAMPLE))
    if len(known) < _MIN_TREND_SAMPLES:
        return 0.0
    exponent, intercept = np.polyfit(np.log(time[known]), level[known], 1)
    if not _TIME_GAIN_EXPONENTS[0] < exponent < _TIME_GAIN_EXPONENTS[1]:
        return 0.0
    # A filter's ringing or an early wave also grows at first, but the noise that follows does not keep pace.
    late = (steps / early_noise / np.exp(intercept) / time**exponent)[:, len(time) // 2 :].compressed()
    return round(float(exponent), 2) if len(late) and np.quantile(late, 0.25) > _MIN_LATE_NOISE else 0.0


def _has_baseline_decay(records: Cleaned) -> bool:
    """Return whether 30 % of the traces start far from their final level, and by over three times their early scatter."""
    if not records.live.any() or records.traces.shape[2] < 16 * _BASELINE_BLOCK:
        return False
    peak = np.broadcast_to(peak_amplitude(records.traces)[:, None], records.live.shape)[records.live]
    traces = records.traces[records.live]
    start = traces[:, _BASELINE_BLOCK : 2 * _BASELINE_BLOCK]
    height = abs(start.mean(1) - np.median(traces[:, traces.shape[1] // 2 :], 1))
    return bool(np.quantile(height * (height > 3 * start.std(1)) / peak, 0.7) > _MIN_DECAY)


def _remove_baseline_decay(clean: Cleaned) -> Cleaned:
    """Fit exponentials to each trace, trusting its quiet stretches the most, and subtract them."""
    samples = clean.traces.shape[2]
    shapes = np.exp(-np.arange(samples) / samples / np.r_[_DECAY_TIMES, np.inf][:, None]).astype(np.float32)
    design, levels = (split_blocks(values, _BASELINE_BLOCK).mean(-1, dtype=float) for values in (shapes, clean.traces))
    known = ~split_blocks(clean.padded, _BASELINE_BLOCK).any(3)
    peak = peak_amplitude(clean.traces, 2)[..., None].astype(float) + 1e-30
    traces, weight = clean.traces, known * 1.0
    for _ in range(3):  # Iteratively reweighted least squares gives less weight to the blocks that hold waves.
        normal = np.einsum("drb,ijb->drij", weight, design[:, None] * design) + 1e-7 * np.eye(len(design))
        amplitudes = np.linalg.solve(normal, np.einsum("drb,ib->dri", weight * levels, design)[..., None])[..., 0]
        traces = (clean.traces - np.einsum("dri,it->drt", amplitudes.astype(np.float32), shapes)) * ~clean.padded
        power = scipy.ndimage.maximum_filter1d(split_blocks((traces / peak) ** 2, _BASELINE_BLOCK).mean(3), 3)
        weight = known / (1 + power / (np.quantile(power, 0.3, 2, keepdims=True) + 1e-6))
    return clean._replace(traces=traces)


def _measure_gains(records: Cleaned, distance: Array, period: float) -> Array:
    """Return each channel's amplitude relative to the array's trend, since waves fade with distance."""
    traces = causal_filter(records.traces, (PULSE_BAND[0] / period, PULSE_BAND[1] / period)).astype(float)
    level = _relative_level(np.ma.masked_array(np.sqrt((traces**2).sum(2)), ~records.live))
    known, level = np.isfinite(level), np.log(level)
    if known.sum() > FEW_RECEIVERS and np.ptp(distance[known]):
        separation = np.ma.masked_equal(distance[:, None] - distance, 0)
        pair_slopes = np.ma.masked_invalid(level[:, None] - level) / separation
        level -= distance * np.ma.median(np.ma.median(pair_slopes, 1))  # The repeated median resists faulty channels.
        level -= np.median(level[known])
    return np.exp(level)


def _relative_level(values: Array) -> Array:
    """Divide masked values on (depth, channel) by each depth's median, and return each channel's median of that."""
    return np.ma.median(values / np.ma.median(values, 1)[:, None], 0).astype(float).filled(np.nan)


def receiver_qc(waveforms: Data, *, drop_receivers: Receivers = None, flip_receivers: Receivers = None) -> xr.Dataset:
    """Check each receiver's polarity, place in the array, time skew, gain and noise, from records all along the hole.

    `slowness_log` makes the same check, repairs what is certain, and leaves out what is not. The wiring is the one that
    maximises the stack's power, as in residual statics (Ronen and Claerbout, 1985); the rest is our own.

    Parameters
    ----------
    waveforms
        One run, from `open_waveforms`.
    drop_receivers, flip_receivers
        The numbers of receivers to leave out, and of those whose polarity to reverse.

    Returns
    -------
    xarray.Dataset
        On ``receiver``: the ``verdict`` in words; whether it is ``used``; its ``polarity``, 1 or -1; its true
        ``position``, as a receiver number; its ``skew`` in µs, which is 0 if too small to matter; its ``gain`` and
        ``noise`` against the others; and the share of depths at which it is ``live``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> record = sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500), noise=0.001)
    >>> record["waveform"].loc[{"receiver": 4}] *= -1
    >>> sw.receiver_qc(record).verdict.sel(receiver=[3, 4]).values.tolist()
    ['good', 'reversed polarity, repaired']
    """
    return Diagnosis(waveforms, drop_receivers, flip_receivers).table()


def qc_frame(table: xr.Dataset) -> pd.DataFrame:
    """Format the result of `receiver_qc` as text, for the command and the explorer."""
    columns = {
        "receiver": ("Receiver", "d"),
        "polarity": ("Polarity", "+d"),
        "position": ("Position", "d"),
        "skew": ("Skew (µs)", ".1f"),
        "gain": ("Gain", ".2f"),
        "noise": ("Noise", ".2f"),
        "live": ("Live", ".0%"),
        "verdict": ("Verdict", "s"),
    }
    frame = pd.DataFrame()
    for name, (header, style) in columns.items():
        frame[header] = ["" if pd.isna(value) else format(value, style) for value in table[name].values]
    return frame


def repair_waveforms(
    waveforms: Data, *, drop_receivers: Receivers = None, flip_receivers: Receivers = None
) -> xr.Dataset:
    """Return the traces that `slowness_log` picks from, with the faults that `receiver_qc` finds repaired.

    It also removes DC offsets, spikes, a gain by a power of time, a decaying baseline and the firing pulse's cross-talk.

    Parameters
    ----------
    waveforms
        One run, from `open_waveforms`. All of it is read into memory.
    drop_receivers, flip_receivers
        The numbers of receivers to leave out, and of those whose polarity to reverse.

    Returns
    -------
    xarray.Dataset
        The run, with each trace in its true place. Padding, and traces that are left out, are NaN.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> record = sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500), noise=0.001)
    >>> wrong = record.copy(deep=True)
    >>> wrong["waveform"].loc[{"receiver": 4}] *= -1
    >>> bool(abs(sw.repair_waveforms(wrong).waveform - record.waveform).max() < 0.01)
    True
    """
    return Diagnosis(waveforms, drop_receivers, flip_receivers).repair(waveforms)
