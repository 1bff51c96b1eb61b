"""One search through a chunk of records: how they are filtered for it, and what it finds, in µs and metres."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...metadata import Array
from ..coherence import Windows
from ..conditioning import Cleaned, causal_band, muted
from ..filters import sample_interval
from ..geometry import array_offsets
from . import arrivals
from .arrivals import COHERENCE, LENGTH, SLOWNESS, SNR, TIME, Search
from .rules import PickingRules, Range, SearchRules

_BAND = 0.25, 2.2  # x the pulse's frequency: keeps its shape, and drops rumble and hiss
_LOW_BAND = 0.25, 1.2  # x the frequency sought, below a louder pulse
_SAMPLES_PER_PERIOD = 7  # enough for a low-pitched wave, and quick to search


class Arrivals(NamedTuple):
    """One wave at each depth; NaN where it was not found."""

    slowness: Array  # µs/m
    error: Array  # µs/m
    coherence: Array
    time: Array  # of the window's centre at the nearest receiver, in µs from the first sample
    snr: Array  # power
    clipped: Array


class Recording(NamedTuple):
    """What every search of one run shares."""

    run: xr.Dataset
    rules: PickingRules
    fluid: float  # µs/m
    period: float  # of the pulse, µs
    mute: int  # samples
    late: float = 0.0  # µs to add to the record's times


class Plan(NamedTuple):
    search: Search
    guided: bool  # or else head waves
    dt: float  # µs, once thinned
    band: Range  # cycles per raw sample
    thin: int  # every so many samples are kept
    steep: bool  # filter twice
    mute: int  # raw samples

    def filtered(self, traces: Array) -> Array:
        traces = causal_band(traces, *self.band)
        if self.steep:
            traces = causal_band(traces, self.band[0] / 4, self.band[1])
        return np.ascontiguousarray(traces[..., :: self.thin])

    def find(self, clean: Cleaned) -> tuple[list[Arrivals], Array]:
        """The waves, in the order of the rows in `arrivals`; and the best coherence on (depth, slowness)."""
        unmuted = self.filtered(clean.traces)
        traces = self.filtered(muted(clean.traces, self.mute)) if self.mute else unmuted
        picks = np.full((len(traces), 3, 5), np.nan)
        track = np.zeros((len(traces), len(self.search.slowness)), np.float32)
        arrivals.scan(traces, unmuted, clean.live, self.search, self.guided, picks, track)
        return [self._described(picks[:, row], clean) for row in range(1 if self.guided else 3)], track

    def _described(self, pick: Array, clean: Cleaned) -> Arrivals:
        search, live = self.search, clean.live
        count = np.maximum(live.sum(1), 2)
        middle = (live * search.distance).sum(1) / count
        spread = (live * (search.distance - middle[:, None]) ** 2).sum(1)
        # What is incoherent is taken as random errors of phase, through which a straight line is fitted.
        incoherent = 1 / np.maximum(pick[:, COHERENCE], 0.05) - 1
        phase = np.sqrt(incoherent * count / (count - 1) / (1 + pick[:, LENGTH] / search.period))
        error = phase * search.period / (2 * np.pi) / np.sqrt(np.maximum(spread, 1e-9))
        depth, receiver, sample = np.nonzero(clean.clipped) if clean.clipped.any() else np.empty((3, 0), int)
        centre = pick[depth, TIME] + pick[depth, SLOWNESS] * search.distance[receiver]
        clipped = np.bincount(depth, np.abs(sample / self.thin - centre) <= pick[depth, LENGTH] / 2, len(pick)) > 0
        slowness, time = pick[:, SLOWNESS] * self.dt, pick[:, TIME] * self.dt
        return Arrivals(slowness, error * self.dt, pick[:, COHERENCE], time, pick[:, SNR], clipped)


def plan_search(
    recording: Recording, grid: Array, limits: Range, guided: bool, low_period: float | None = None
) -> Plan:
    """A search over ``grid`` for a wave within ``limits``, both in µs/m.

    With ``low_period``, in µs, the wave sought is lower in pitch than the pulse, which is filtered out.
    """
    run, rules = recording.run, recording.rules
    offsets, raw_dt, period = array_offsets(run), sample_interval(run), low_period or recording.period
    thin = max(1, int(period / raw_dt / _SAMPLES_PER_PERIOD)) if low_period else 1
    dt = raw_dt * thin
    if low_period:
        low, high = (edge / period for edge in _LOW_BAND)
    elif rules.band:
        low, high = (edge / 1000 for edge in rules.band)
    else:
        low, high = (edge / period for edge in _BAND)
    windows = Windows.of(2 * period / dt, -(-run.sizes["time"] // thin))
    shear = slownesses(rules.vs_range, (np.nan, np.nan))
    search = Search(
        distance=offsets - offsets.min(),
        slowness=grid / dt,
        hop=windows.hop,
        blocks=windows.blocks,
        windows=windows.total,
        period=period / dt,
        offset=float(offsets.min()),
        start=(float(run.time[0]) + recording.late) / dt,
        fluid=recording.fluid / dt,
        delay=(rules.search.fluid_delay + rules.search.source_delay * period) / dt,
        limits=(limits[0] / dt, limits[1] / dt),
        shear_limits=(shear[0] / dt, shear[1] / dt),
        least_coherence=np.nan if rules.least_coherence is None else rules.least_coherence,
        rules=SearchRules(*map(float, rules.search)),
    )
    return Plan(search, guided, dt, (low * raw_dt, high * raw_dt), thin, bool(low_period), recording.mute)


def slownesses(speeds: Range | None, default: Range) -> Range:
    """A range of speeds in m/s, as slownesses in µs/m."""
    return default if speeds is None else (1e6 / speeds[1], 1e6 / speeds[0])
