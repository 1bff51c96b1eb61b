"""Cross-talk: the firing pulse leaks into every channel, with one shape, no moveout and a different strength in each.

The way of finding and removing it is our own.
"""

from typing import NamedTuple

import numpy as np

from ..core.metadata import Array
from .conditioning import Cleaned, peak_amplitude
from .filters import centred

_FASTEST_WAVE = 7500.0  # m/s. Nothing comes through rock faster.
_MIN_SHARED_ENERGY = 0.9  # In cross-talk, at least this fraction of the early energy has one shape on every trace.
_MIN_SIZE = 0.002  # Cross-talk under this fraction of the record's peak does no harm.
_MIN_STEADINESS = 0.8  # The mean sign of a channel's cross-talk along the hole reaches this. That of noise is near 0.
_LATEST_PEAK = 0.8  # A shape that peaks after this fraction of the early samples is the edge of a real wave.
# A wave has arrived once the scatter about the cross-talk grows to this multiple of its early value.
_ARRIVAL_SCATTER = 3.0
_MIN_SAMPLES = 6  # Fewer samples are alike by chance.
_MIN_RINGING = 0.5  # A decay that keeps less of its amplitude from one sample to the next is already over.


class CrossTalk(NamedTuple):
    shape: Array  # the cross-talk's waveform, as long as a trace
    n_early: int  # This many first samples hold no wave, and so give the cross-talk's strength.
    size: float  # the cross-talk's peak, as a fraction of the record's peak

    def subtract(self, clean: Cleaned) -> Cleaned:
        early = centred(self.shape[: self.n_early])
        strength = clean.traces[..., : self.n_early] @ early / (early @ early)
        cross_talk = (strength[..., None] * self.shape).astype(np.float32)
        return clean._replace(traces=clean.traces - cross_talk * ~clean.padded)


def samples_before_waves(offsets: Array, time: Array) -> int:
    """Return how many samples precede any possible arrival. Offsets are in m, and time in µs."""
    return int(np.searchsorted(time, 1e6 * offsets.min() / _FASTEST_WAVE))


def find_cross_talk(records: Cleaned, offsets: Array, time: Array) -> CrossTalk | None:
    """Return the cross-talk in some records from along the hole, if there is one. Offsets are in m, and time in µs."""
    if not records.live.any():
        return None
    traces = records.traces[records.live].astype(float)
    depth, receiver = np.nonzero(records.live)
    peak = peak_amplitude(records.traces)[depth]
    before_waves = samples_before_waves(offsets, time)
    # A long, low-frequency pulse shows its shape only in a longer stretch.
    for n_early in (before_waves, 2 * before_waves, 3 * before_waves, 4 * before_waves):
        if not _MIN_SAMPLES <= n_early <= len(time) // 2 or records.padded[records.live][:, :n_early].mean() > 0.5:
            continue
        early = centred(traces[:, :n_early])
        shape, strength = _dominant_shape(early)
        size = np.median(np.abs(strength) * np.ptp(shape) / peak)
        steadiness = np.median([abs(np.sign(strength[receiver == r]).mean()) for r in np.unique(receiver)])
        is_rising = n_early > before_waves and np.abs(shape - shape[0]).argmax() > _LATEST_PEAK * n_early
        is_alike = (strength**2).sum() > _MIN_SHARED_ENERGY * (early**2).sum()
        if is_alike and size > _MIN_SIZE and steadiness >= _MIN_STEADINESS and not is_rising:
            is_far = offsets[receiver] >= np.median(offsets[receiver])
            whole = _whole_shape(traces[is_far], strength[is_far], n_early)
            return CrossTalk(whole, n_early, float(np.median(np.abs(strength) * np.abs(whole).max() / peak)))
    return None


def _dominant_shape(early: Array) -> tuple[Array, Array]:
    """Return the unit shape that explains most of the traces' energy, and its strength in each trace.

    Cross-talk dominates, so a few rounds of the power method find it. A full eigendecomposition would wake the linear
    algebra library's threads, which then hold the processor that the picking needs.
    """
    shape = early[(early**2).sum(axis=1).argmax()]
    for _ in range(6):
        shape = np.einsum("r,rt->t", np.einsum("rt,t->r", early, shape), early)
        shape /= np.sqrt((shape**2).sum()) or 1
    return shape, np.einsum("rt,t->r", early, shape)


def _whole_shape(traces: Array, strength: Array, n_early: int) -> Array:
    """Return the cross-talk's waveform, measured on the far receivers until waves reach them, and then extrapolated."""
    shape = strength @ traces / (strength @ strength)
    misfit = traces - strength[:, None] * shape
    scatter = (misfit - misfit[:, :n_early].mean(1, keepdims=True)).std(0)
    reached = scatter[n_early:] > _ARRIVAL_SCATTER * scatter[:n_early].max()
    end = n_early + int(reached.argmax()) if reached.any() else n_early
    shape[end:] = _extrapolate(shape[:end], len(shape) - end, n_early)
    return shape


def _extrapolate(known: Array, count: int, fade_samples: int) -> Array:
    """Return the next ``count`` samples of a pulse. A circuit rings down as a damped sinusoid, which is fitted if it can be."""
    recent, steps = known[len(known) // 3 :], np.arange(1, count + 1)
    # Predict each sample from the two before it (Prony's method). The roots give the decay and the frequency.
    design = np.column_stack([recent[1:-1], recent[:-2], np.ones(len(recent) - 2)])
    roots = np.roots([1, *-np.linalg.lstsq(design, recent[2:], rcond=None)[0][:2]]).astype(complex)
    roots = roots[np.abs(roots) > _MIN_RINGING]
    faded = known[-1] * np.exp(-steps / fade_samples)
    if not len(roots) or np.abs(roots).max() >= 1:
        return faded
    terms = np.column_stack([roots ** np.arange(len(recent))[:, None], np.ones(len(recent))])
    weights = np.linalg.lstsq(terms, recent, rcond=None)[0]
    last = slice(2 * len(recent) // 3, None)
    if (recent - (terms @ weights).real)[last].std() > recent[last].std():  # the pulse has stopped, not rung down
        return faded
    amplitudes, level = weights[:-1], weights[-1]
    return (roots ** (len(recent) - 1 + steps[:, None]) @ amplitudes + level * np.exp(-steps / fade_samples)).real
