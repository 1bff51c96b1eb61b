"""Cleaning traces, filtering them causally, and measuring their noise and period, by heuristics of our own."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import scipy
import xarray as xr

from ..core.metadata import Array
from .filters import NULL, centred
from .runs import check_has_depths

T = TypeVar("T")

# Bad samples and bad traces
_NOISE_BLOCK = 16  # Noise is measured over this many samples.
_SHORT_BLOCK = 8  # This many samples fit before the first arrival.
_MAX_SAMPLE = 1e15  # A sample this large is treated as a null.
_MIN_VALID = 32  # A trace with no more valid samples than this is dead, unless they are over half of it.
_CLIP_LEVEL = 0.25  # A repeated extreme is clipping only if it is this fraction of the trace's range from the mean.
_MAX_BASELINE = 0.03  # A DC offset above this fraction of the trace's range is probably clipping, and is left.
_MIN_BASELINE_SNR = 3.0  # A DC offset under this multiple of the noise may be chance, and is left.
_SPIKE_RATIO = 4.0  # A spike stands out by this multiple of the adjacent steps, which no sampled wave does.
_NOISE_PEAK = 10.0  # Random noise stays below this multiple of its standard deviation.
_DEAD_PEAK = 0.05  # A receiver is dead if it holds only noise, and has under this fraction of the median peak.
# A receiver is swamped by noise if all three of these hold.
_MAX_NOISE_RATIO = 5.0  # Its noise is above this multiple of the median receiver's noise.
_HARMLESS_NOISE = 0.01  # Its noise is above this fraction of the median receiver's peak.
_CLEAR_SNR = 30.0  # Its own peak is below this multiple of its noise.

# Measuring the pulse's period
_NOISE_QUANTILE = 0.05  # This quantile of the blocks' standard deviations is taken as the noise.
_MIN_PEAK_SNR = 12.0  # A trace whose peak is a lower multiple of its noise says nothing of the pulse.
_FFT_PAD_FACTOR = 4  # The FFT is this many times as long as the record, to place the spectrum's peak finely.
_PEAK_BAND = 0.5  # The pulse's frequency is the weighted mean of the bins above this fraction of the peak power.
_ONSET_LIMITS = 0.01, 0.5  # The threshold of the first arrival lies between these fractions of the trace's peak.
_FIRST_CYCLES = 4  # The first arrival's frequency is measured over this many periods, one of them before the onset.
# P begins at a lower frequency in ooze, but a window long enough for that would include its later, slower cycles.
_MAX_FIRST_PERIOD = 1.25  # The first arrival's period is capped at this multiple of the whole record's.
_MIN_PERIOD = 3.0  # samples. No shorter wave was sampled properly.
_DEFAULT_PERIOD = 10.0  # samples. This arbitrary period is returned when every trace is zero.

# Filtering
MAX_CORNER = 0.45  # cycles per sample. A low-pass corner must stay under the Nyquist frequency, 0.5.
_DAMPING = 1.414  # The square root of two makes a Butterworth filter.
_IMPULSE_END = 1e-6  # A filter's impulse response ends where it falls below this fraction of its peak.
_PASSBAND_LEVEL = 0.2  # An earlier filter's corner is where the spectrum reaches this fraction of its peak.
_STOPBAND_LEVEL = 1e-3  # That filter was steep if the spectrum is below this fraction at a third of the corner.
_MIN_CORNER_BIN = 10  # A corner in a lower bin of the spectrum cannot be resolved.


class Cleaned(NamedTuple):
    """Cleaned traces, and what was found in them. A trace is live unless it is dead or swamped by noise."""

    traces: Array  # (depth, receiver, time)
    live: Array  # (depth, receiver)
    noise: Array  # (depth, receiver): the standard deviation of the random noise
    clipped: Array  # (depth, receiver, time)
    padded: Array  # (depth, receiver, time): marks nulls, mutes and padding, which are zero in ``traces``

    @property
    def last_sample(self) -> Array:
        """At each depth, the index of the last sample before any live trace ends in padding."""
        padding = np.where(self.live, self.padded[..., ::-1].argmin(2), 0).max(1)
        return self.traces.shape[2] - 1 - padding

    def at(self, *index: Array | slice) -> "Cleaned":
        """Select depths, or depths and receivers."""
        return Cleaned(*(part[index] for part in self))


def map_chunks(work: Callable[[slice], T], count: int, size: int = 64) -> Iterator[T]:
    """Yield ``work(rows)`` for each chunk of depths in order, working on all cores."""
    chunks = [slice(at, min(at + size, count)) for at in range(0, count, size)]
    if len(chunks) == 1:
        yield work(chunks[0])
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        yield from pool.map(work, chunks)  # If the caller stops early, the chunks that have not begun are cancelled.


def clean_traces(raw: Array) -> Cleaned:
    """Remove padding, spikes and DC offsets, and find dead, noisy and clipped traces. ``raw`` is (depth, receiver, time)."""
    traces = np.array(raw, np.float32, order="C")
    rows, samples = traces.reshape(-1, traces.shape[2]), traces.shape[2]
    padded, clipped = _find_padding(rows), np.zeros(rows.shape, bool)
    valid_count = np.full(len(rows), samples)
    if padded.any():
        valid_count -= padded.sum(1)
        padded[valid_count <= min(_MIN_VALID, samples // 2)] = True
        rows[padded] = 0
    rows -= (rows.sum(1) / np.maximum(valid_count, 1)).astype(np.float32)[:, None]
    np.copyto(rows, 0, where=padded)
    low, high = rows.min(1), rows.max(1)
    steps = np.diff(rows, prepend=np.float32(np.nan))
    row, time = np.divmod(np.flatnonzero(steps == 0), samples)  # Clipping repeats the trace's extreme value.
    level = rows[row, time]
    clipped[row, time] = ((level == low[row]) | (level == high[row])) & (abs(level) > _CLIP_LEVEL * (high - low)[row])
    steps[:, 0] = 0

    noise, baseline = _quietest_block(rows, steps, padded)
    is_offset = (abs(baseline) > _MIN_BASELINE_SNR * noise) & (abs(baseline) < _MAX_BASELINE * (high - low))
    rows[is_offset] -= baseline[is_offset, None] * ~padded[is_offset]  # An asymmetric pulse biases the mean.
    _remove_spikes(rows, steps, noise)
    peak = np.where(high > low, peak_amplitude(rows, 1), 0).reshape(traces.shape[:2])
    noise = noise.reshape(peak.shape)
    median_noise, median_peak = (_lower_median(values, peak > 0)[:, None] for values in (noise, peak))
    is_swamped = (
        (noise > _MAX_NOISE_RATIO * median_noise)
        & (noise > _HARMLESS_NOISE * median_peak)
        & (peak < _CLEAR_SNR * noise)
    )
    is_dead = (peak < _DEAD_PEAK * median_peak) & (peak < _NOISE_PEAK * noise)
    live = (peak > 0) & ~is_swamped & ~is_dead
    traces[~live] = 0
    return Cleaned(traces, live, noise, clipped.reshape(traces.shape), padded.reshape(traces.shape))


def peak_amplitude(traces: Array, axis: int | tuple[int, int] = (1, 2)) -> Array:
    """Return the largest absolute value, by default at each depth."""
    return np.maximum(traces.max(axis), -traces.min(axis))


def centred_distances(distance: Array, live: Array) -> tuple[Array, Array]:
    """Return the centre of each depth's live receivers, and each one's distance beyond it, which is 0 for a dead one."""
    middle = (live * distance).sum(1) / np.maximum(live.sum(1), 1)
    return middle, live * (distance - middle[:, None])


def _lower_median(values: Array, keep: Array) -> Array:
    """Return the lower median of the kept values along the last axis; infinite where none is kept."""
    middle = np.maximum(keep.sum(-1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(np.sort(np.where(keep, values, np.inf)), middle, -1)[..., 0]


def split_blocks(values: Array, size: int) -> Array:
    """Split the last axis into whole blocks."""
    count = values.shape[-1] // size
    return values[..., : count * size].reshape(*values.shape[:-1], count, size)


def _find_padding(rows: Array) -> Array:
    """Mark nulls, and runs of one value that reach an end of the trace or are zero."""
    padded = ~(np.abs(rows) < _MAX_SAMPLE) | (rows == NULL)
    repeats = rows[:, 1:] == rows[:, :-1]
    suspects = np.flatnonzero(repeats.any(1))
    samples, repeats = rows.shape[1], repeats[suspects]
    suspects, repeats = (part[repeats.sum(1) >= _SHORT_BLOCK - 1] for part in (suspects, repeats))
    time = np.arange(samples, dtype=np.int32)
    # For each sample, find the first and last samples of the run of equal values that holds it.
    first = np.maximum.accumulate(np.where(np.pad(repeats, ((0, 0), (1, 0))), 0, time), 1)
    last = np.minimum.accumulate(np.where(np.pad(repeats, ((0, 0), (0, 1))), samples, time)[:, ::-1], 1)[:, ::-1]
    at_an_end, length = (first == 0) | (last == samples - 1), last - first + 1
    padded[suspects] |= np.where(at_an_end, length >= _SHORT_BLOCK, (length >= _NOISE_BLOCK) & (rows[suspects] == 0))
    return padded


def _quietest_block(rows: Array, steps: Array, padded: Array) -> tuple[Array, Array]:
    """Return each trace's noise and mean in its smoothest block that is not flat. ``steps`` are its first differences."""
    if rows.shape[1] < _NOISE_BLOCK:
        return np.zeros(len(rows), np.float32), np.zeros(len(rows), np.float32)
    blocks = split_blocks(steps, _NOISE_BLOCK)[..., 1:]
    roughness = np.einsum("rbt,rbt->rb", blocks, blocks)
    if padded.any():
        roughness[split_blocks(padded, _NOISE_BLOCK).any(2)] = 0
    quietest = np.arange(len(rows)), np.where(roughness > 0, roughness, np.inf).argmin(1)
    return np.sqrt(roughness[quietest] / (2 * _NOISE_BLOCK)), split_blocks(rows, _NOISE_BLOCK)[quietest].mean(1)


def _remove_spikes(rows: Array, steps: Array, noise: Array) -> None:
    """Replace, in place, each lone sample that stands far from the line through its neighbours."""
    into, out_of = steps[:, 2:-2], steps[:, 3:-1]
    excess = np.abs(into - out_of)  # twice the distance from that line
    excess -= 2 * _SPIKE_RATIO * np.abs(into + out_of)
    row, time = np.divmod(np.flatnonzero(excess > 2 * _NOISE_PEAK * noise[:, None]), max(excess.shape[1], 1))
    time += 2
    around = np.maximum(abs(steps[row, time - 1]), abs(steps[row, time + 2]))
    is_spike = abs(steps[row, time] - steps[row, time + 1]) / 2 > _SPIKE_RATIO * around + _NOISE_PEAK * noise[row]
    row, time = row[is_spike], time[is_spike]
    rows[row, time] = (rows[row, time - 1] + rows[row, time + 1]) / 2


def causal_filter(traces: Array, *bands: tuple[float, float]) -> Array:
    """Apply two-pole Butterworth high-pass and low-pass filters for each band, in cycles per sample.

    They delay every receiver alike, so slowness is untouched, and they put nothing ahead of the first arrival.
    """
    samples = traces.shape[-1]
    size, response = _filter_response(samples, bands)
    buffer = np.zeros((*traces.shape[:-1], size), np.float32)
    np.subtract(traces, traces[..., :_SHORT_BLOCK].mean(-1, keepdims=True), out=buffer[..., :samples])  # Start at rest.
    spectra = scipy.fft.rfft(buffer)
    spectra *= response
    return scipy.fft.irfft(spectra, size)[..., :samples]


@lru_cache(maxsize=32)
def _filter_response(samples: int, bands: tuple[tuple[float, float], ...]) -> tuple[int, Array]:
    """Return an FFT length at which the filter does not wrap around, and its frequency response at that length."""
    long_size = 32 * samples + 1  # The impulse response is found on an FFT so long that little wraps round.
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(long_size)[1:])  # the bilinear transform
    response = np.ones(len(s), complex)
    for low, high in bands:
        high_pass, low_pass = np.tan(np.pi * low) / s, s / np.tan(np.pi * min(high, MAX_CORNER))
        response /= (1 + _DAMPING * high_pass + high_pass**2) * (1 + _DAMPING * low_pass + low_pass**2)
    passes_dc = all(low == 0 for low, _ in bands)
    impulse = np.fft.irfft(np.r_[passes_dc, response], long_size)[:samples]
    length = np.flatnonzero(abs(impulse) > _IMPULSE_END * abs(impulse).max())[-1] + 1
    size = scipy.fft.next_fast_len(samples + int(length), real=True)
    return size, np.fft.rfft(impulse[:length], size).astype(np.complex64)


def noise_power(traces: Array, live: Array, padded: Array, block: int) -> Array:
    """Return the variance of each depth's quietest stretch of ``block`` samples, taken over its live receivers."""
    half = max(min(block, traces.shape[2]) // 2, 1)
    blocks = split_blocks(traces, half)
    power = np.einsum("drbt,drbt->dbr", blocks, blocks) / half
    if padded.any():
        power[split_blocks(padded, half).any(3).mT] = np.inf
    power = (power[:, 1:] + power[:, :-1]) / 2  # Adjacent half blocks make whole blocks that overlap.
    level = _lower_median(power, live[:, None] & np.isfinite(power))
    quietest = np.where(level > 0, level, np.inf).min(1, initial=np.inf)
    # The minimum of many estimates is biased low, the more so with few receivers. With eight, it is doubled.
    return quietest * (1 + 8 / np.maximum(live.sum(1), 1))


def evenly_spaced_records(waveforms: xr.Dataset, max_records: int = 40) -> Array:
    """Return some records from all along the hole, on (depth, receiver, time)."""
    traces = waveforms.waveform
    if "depth" not in traces.dims:
        return traces.transpose("receiver", "time").values[None]
    check_has_depths(waveforms)
    rows = np.unique(np.linspace(0, traces.sizes["depth"] - 1, max_records).astype(int))
    return traces.isel(depth=rows).transpose("depth", "receiver", "time").values


def pulse_period(traces: Array, first_arrival: bool) -> float:
    """Return the dominant period, in samples, of cleaned traces: of their first arrival, or of the whole record."""
    traces = traces.reshape(-1, traces.shape[-1])
    samples, peak = traces.shape[1], np.abs(traces).max(1, keepdims=True)
    blocks = traces[:, : samples - samples % _SHORT_BLOCK].reshape(len(traces), -1, _SHORT_BLOCK)
    noise = np.quantile(blocks.std(2), _NOISE_QUANTILE, axis=1, keepdims=True) if blocks.size else np.zeros_like(peak)
    has_signal = (peak > _MIN_PEAK_SNR * noise)[:, 0]
    if not has_signal.any():
        has_signal = peak[:, 0] > 0
    if not has_signal.any():
        return _DEFAULT_PERIOD
    traces, peak, noise = traces[has_signal] / peak[has_signal], peak[has_signal], noise[has_signal]
    frequency = np.fft.rfftfreq(_FFT_PAD_FACTOR * samples)[_FFT_PAD_FACTOR:]

    def dominant_period(pieces: Array, noise_shape: Array | float = 1.0) -> float:
        power = np.abs(scipy.fft.rfft(pieces, _FFT_PAD_FACTOR * samples)[:, _FFT_PAD_FACTOR:]) ** 2
        power = (power / (power.sum(1, keepdims=True) + 1e-30)).mean(0)
        power = power - np.median(power / noise_shape) * noise_shape  # Subtract the noise's spectrum.
        strong = power >= _PEAK_BAND * power.max()
        return float(1 / np.average(frequency[strong], weights=power[strong] + 1e-30))

    if not first_arrival:
        return max(dominant_period(traces), _MIN_PERIOD)
    # A low-frequency Stoneley wave can outweigh the rest, so the first estimate is from the differentiated traces.
    overall = dominant_period(np.diff(traces), np.sin(np.pi * frequency) ** 2)
    length = int(min(_FIRST_CYCLES * overall, samples))
    baseline = traces[:, :_SHORT_BLOCK].mean(1, keepdims=True)
    onset = (np.abs(traces - baseline) > np.clip(_NOISE_PEAK * noise / peak, *_ONSET_LIMITS)).argmax(1)
    rows = np.clip(onset[:, None] + np.arange(length) - length // _FIRST_CYCLES, 0, samples - 1)
    first = dominant_period(centred(np.take_along_axis(traces, rows, 1)) * np.hanning(length))
    return max(min(first, _MAX_FIRST_PERIOD * overall), _MIN_PERIOD)


def is_high_passed(traces: Array) -> bool:
    """Return whether a steep filter has removed the low frequencies. If it had zero phase, it rings ahead of each arrival."""
    traces = traces.reshape(-1, traces.shape[-1])
    samples, peak = traces.shape[1], peak_amplitude(traces, 1)[:, None] + 1e-30
    taper = np.hanning(samples)
    power = np.median(abs(scipy.fft.rfft(centred(traces / peak) * taper)) ** 2, 0)
    corner = np.argmax(power > _PASSBAND_LEVEL**2 * power.max())
    stopped = power[round(corner / 6) : round(corner / 3)]
    return bool(corner >= _MIN_CORNER_BIN and stopped.max() < _STOPBAND_LEVEL**2 * power.max())


def mute_start(traces: Array, samples: int) -> Array:
    """Mute the first ``samples`` of each trace, holding them at the level that follows so that no step is made."""
    muted = traces.copy()
    muted[..., :samples] = traces[..., samples, None]
    return muted
