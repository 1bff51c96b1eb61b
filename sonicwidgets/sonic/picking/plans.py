"""One search through a chunk of records: how they are filtered for it, and what it finds, in µs and metres."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.metadata import Array
from ..coherence import WINDOW_PERIODS, Windows
from ..conditioning import Cleaned, causal_filter, muted, noise_power, peak_amplitude
from ..filters import sample_interval
from ..geometry import array_offsets
from ..kernels import Frame
from ..runs import slowness_grid
from ..wiring import FEW
from . import arrivals
from .arrivals import (
    COHERENCE,
    FLOOR,
    GUIDED,
    LENGTH,
    P_SECOND,
    ROAD_NOISE,
    SLOWNESS,
    SNR,
    TABLE_SHAPE,
    TIME,
    P,
    S,
    Search,
)
from .rules import Range, SearchRules, SearchSettings

_BAND = 0.25, 2.2  # times the pulse's frequency: keeps its shape, and removes low- and high-frequency noise
_LOW_BAND = 0.25, 1.2  # times the frequency sought, below a stronger pulse
_SAMPLES_PER_PERIOD = 7  # enough for a low-frequency wave, and quick to search
_LEAST_NOISE = 3e-9  # times the peak's square, for data that have no noise
_NOISE_PERIODS = 1.5  # the stretch over which noise is measured: short enough to fit before P
_LEAST_NOISE_SAMPLES = 8  # fewer are quiet by chance
_STONELEY_PERIODS = 3.0  # on a monopole, x the pulse's period: the wave is strong only at a low frequency
_LEAST_STONELEY_PERIOD = 300.0  # µs, likewise
MARGIN = 1.05  # times the end of a range, so that a peak there has both its sides
_RECORD = np.dtype([(name, float) for name in (*Search._fields, *SearchRules._fields)], align=True)


class Arrivals(NamedTuple):
    """One wave at each depth; NaN where it was not found."""

    slowness: Array  # µs/m
    error: Array  # µs/m
    coherence: Array
    time: Array  # of the window's centre at the nearest receiver, in µs from the first sample
    onset: Array  # of P; for other waves it is ``time``
    snr: Array  # power
    noise: Array  # rms in the stack ahead of the wave, over the record's peak
    road_noise: Array  # rms of the coherent noise, likewise; known even where it hides the wave
    level: Array  # rms of the wave, likewise
    clipped: Array
    amplitude: Array  # rms in the window, at the nearest receiver
    attenuation: Array  # dB/m across the array

    def at(self, rows: Array) -> "Arrivals":
        return Arrivals(*(values[rows] for values in self))


class SearchContext(NamedTuple):
    """What every search of one run shares."""

    run: xr.Dataset
    rules: SearchSettings
    fluid: float  # µs/m
    period: float  # of the pulse, µs
    mute: int  # samples
    may_ring: bool  # whether a filter may have put ringing ahead of the arrivals
    late: float = 0.0  # µs to add to the record's times

    @property
    def stoneley_period(self) -> float:
        """The period, in µs, at which a monopole's Stoneley wave is sought."""
        return max(_STONELEY_PERIODS * self.period, _LEAST_STONELEY_PERIOD)


class Plan(NamedTuple):
    """One search, ready to run. The units of ``search`` and ``slowness`` are samples, once thinned."""

    search: Search
    rules: SearchRules
    distance: Array  # of each receiver beyond the nearest, m
    slowness: Array
    dt: float  # µs, once thinned
    band: Range  # cycles per raw sample
    thin: int  # every so many samples are kept
    steep: bool  # filter twice
    mute: int  # raw samples

    def filtered(self, traces: Array) -> Array:
        bands = [self.band, (self.band[0] / 4, self.band[1])] if self.steep else [self.band]
        return np.ascontiguousarray(causal_filter(traces, *bands)[..., :: self.thin])

    def find(self, clean: Cleaned) -> tuple[list[Arrivals], Array]:
        """Return the waves, in the order of the rows in `arrivals`; and the best coherence on (depth, slowness), up to 255."""
        search, unmuted = self.search, self.filtered(clean.traces)
        traces = self.filtered(muted(clean.traces, self.mute)) if self.mute else unmuted
        reach = np.where(clean.live, self.distance, np.nan)
        live = clean.live & (np.fmax.reduce(reach, 1) > np.fmin.reduce(reach, 1))[:, None]  # two must be apart
        peak, block = peak_amplitude(traces).astype(float), max(_LEAST_NOISE_SAMPLES, _NOISE_PERIODS * search.period)
        noise = noise_power(unmuted, live, clean.padded[..., :: self.thin], round(block))
        noise = np.maximum(noise, _LEAST_NOISE * peak**2 + 1e-200)

        windows = Windows.of(WINDOW_PERIODS * search.period, traces.shape[2])
        frame = Frame.empty(self.distance, self.slowness, windows.hop, windows.blocks, traces.shape[2])
        picks = np.full((len(traces), *TABLE_SHAPE), np.nan)
        coherence_track = np.zeros((len(traces), len(self.slowness)), np.uint8)
        record = np.rec.array([(*search, *self.rules)], _RECORD)[0]
        arrivals.scan(traces, live, peak, noise, record, frame, picks, coherence_track)
        found = []
        for wave in [GUIDED] if search.guided else [P, P_SECOND, S]:
            pick = picks[:, wave]
            least, most = (0, np.inf) if wave == S else (search.fastest, search.slowest)
            pick[~((pick[:, SLOWNESS] >= least) & (pick[:, SLOWNESS] <= most)), :ROAD_NOISE] = np.nan
            found.append(self._described(wave, pick, clean, traces, noise, peak + 1e-30))
        return found, coherence_track

    def _described(self, wave: int, pick: Array, clean: Cleaned, traces: Array, noise: Array, peak: Array) -> Arrivals:
        amplitude, attenuation = self._amplitude(pick, traces, clean.live)
        lead = 0 if wave == S or self.search.guided else pick[:, LENGTH] / 2 - self.rules.p_lead * self.search.period
        return Arrivals(
            slowness=pick[:, SLOWNESS] * self.dt,
            error=self._error(wave, pick, clean.live) * self.dt,
            coherence=pick[:, COHERENCE],
            time=pick[:, TIME] * self.dt,
            onset=(pick[:, TIME] - lead) * self.dt,
            snr=pick[:, SNR],
            noise=np.sqrt(np.fmax(pick[:, FLOOR], noise / np.maximum(clean.live.sum(1), 1))) / peak,
            road_noise=np.sqrt(pick[:, ROAD_NOISE]) / peak,
            level=amplitude / peak,
            clipped=self._is_clipped(pick, clean.clipped),
            amplitude=amplitude,
            attenuation=attenuation,
        )

    def _amplitude(self, pick: Array, traces: Array, live: Array) -> Array:
        """Fit a line to the wave's level against distance. Return its amplitude at the start, and its fall in dB/m."""
        result, rows = np.full((2, len(pick)), np.nan), np.flatnonzero(np.isfinite(pick[:, SLOWNESS]))
        if len(rows):
            time, slowness, length = (pick[rows, column, None, None] for column in (TIME, SLOWNESS, LENGTH))
            start = time - length / 2 + slowness * self.distance[:, None]
            samples = np.floor(start).astype(int) + np.arange(int(length.max()) + 2)
            # The samples at each end count in part, so that every receiver has the same stretch of the wave.
            weight = np.clip(np.minimum(samples + 1 - start, start + length - samples), 0, 1)
            pieces = np.take_along_axis(traces[rows], np.clip(samples, 0, traces.shape[2] - 1), 2).astype(float)
            level = 10 * np.log10((weight * pieces**2).sum(2) / length[..., 0] + 1e-300)
            middle, arm = lever_arms(self.distance, live[rows])
            slope = (arm * level).sum(1) / (arm**2).sum(1)
            result[:, rows] = 10 ** ((level.mean(1, where=live[rows]) - slope * middle) / 20), -slope
        return result

    def _error(self, wave: int, pick: Array, live: Array) -> Array:
        """Estimate the standard error of the slowness, treating incoherent energy as random phase errors about a line."""
        period, count = self.search.period, np.maximum(live.sum(1), 2)
        spread = (lever_arms(self.distance, live)[1] ** 2).sum(1)
        incoherent = 1 / np.maximum(pick[:, COHERENCE], 0.05) - 1
        phase = np.sqrt(incoherent * count / (count - 1) / (1 + pick[:, LENGTH] / period))
        if wave == S:
            phase = np.hypot(phase, self.rules.s_interference * (count <= FEW))
        return phase * period / (2 * np.pi) / np.sqrt(np.maximum(spread, 1e-9))

    def _is_clipped(self, pick: Array, clipped: Array) -> Array:
        """At each depth, return whether a clipped sample lies within the wave's window."""
        is_clipped = np.zeros(len(pick), bool)
        if clipped.any():
            depth, receiver, sample = np.nonzero(clipped)
            centre = pick[depth, TIME] + pick[depth, SLOWNESS] * self.distance[receiver]
            is_inside = np.abs(sample / self.thin - centre) <= pick[depth, LENGTH] / 2
            is_clipped[depth[is_inside]] = True
        return is_clipped


def lever_arms(distance: Array, live: Array) -> tuple[Array, Array]:
    """Return the centre of each depth's live receivers, and each one's distance beyond it, which is 0 for a dead one."""
    middle = (live * distance).sum(1) / np.maximum(live.sum(1), 1)
    return middle, live * (distance - middle[:, None])


def plan_search(
    context: SearchContext, grid: Array, limits: Range, guided: bool, low_period: float | None = None
) -> Plan:
    """Plan a search over ``grid`` for a wave within ``limits``, both in µs/m.

    With ``low_period``, in µs, the wave sought is lower in frequency than the pulse, which is filtered out.
    """
    run, rules = context.run, context.rules
    offsets, raw_dt, period = array_offsets(run), sample_interval(run), low_period or context.period
    thin = max(1, int(period / raw_dt / _SAMPLES_PER_PERIOD)) if low_period else 1
    dt = raw_dt * thin
    if low_period:
        low, high = (edge / period for edge in _LOW_BAND)
    elif rules.band:
        low, high = (edge / 1000 for edge in rules.band)
    else:
        low, high = (edge / period for edge in _BAND)
    shear = slownesses(rules.vs_range, (np.nan, np.nan))
    search = Search(
        guided=guided,
        period=period / dt,
        offset=float(offsets.min()),
        aperture=float(np.ptp(offsets)),
        start=(float(run.time[0]) + context.late) / dt,
        fluid=context.fluid / dt,
        delay=(rules.search.fluid_delay + rules.search.source_delay * period) / dt,
        soonest_p=1.0 if context.may_ring else 0.0,
        fastest=limits[0] / dt,
        slowest=limits[1] / dt,
        fastest_shear=shear[0] / dt,
        slowest_shear=shear[1] / dt,
        least_coherence=np.nan if rules.least_coherence is None else rules.least_coherence,
    )
    band, distance = (low * raw_dt, high * raw_dt), offsets - offsets.min()
    return Plan(search, rules.search, distance, grid / dt, dt, band, thin, bool(low_period), context.mute)


def plan_head_waves(context: SearchContext) -> Plan:
    rules = context.rules
    limits = slownesses(rules.vp_range, (0.0, rules.search.p_slowest * context.fluid))
    return plan_search(context, extend_grid(slowness_grid(dipole=False), rules.vp_range), limits, guided=False)


def extend_grid(grid: Array, velocities: Range | None) -> Array:
    """Extend a grid of slownesses, at its own step, to include a range of velocities."""
    if velocities is None:
        return grid
    least, most = slownesses(velocities, (0, 0))
    first_step, last_step = grid[1] - grid[0], grid[-1] - grid[-2]
    before = np.arange(grid[0] - first_step, least / MARGIN, -first_step)[::-1]
    return np.concatenate([before, grid, np.arange(grid[-1] + last_step, most * MARGIN, last_step)])


def slownesses(velocities: Range | None, default: Range) -> Range:
    """Convert a range of velocities in m/s to slownesses in µs/m."""
    return default if velocities is None else (1e6 / velocities[1], 1e6 / velocities[0])
