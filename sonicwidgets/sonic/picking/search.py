"""One search through a chunk of records: how they are filtered for it, and what it finds, in µs and metres."""

from typing import NamedTuple

import numpy as np

from ...core.metadata import Array
from ..coherence import WINDOW_PERIODS, window_layout
from ..conditioning import Cleaned, causal_filter, centred_distances, mute_start, noise_power, peak_amplitude
from ..kernels import FrameBuffers
from ..parameters import Range, SearchSettings
from ..runs import slowness_grid
from ..wiring import FEW_RECEIVERS
from . import arrivals
from .arrivals import COHERENCE, GUIDED, LENGTH, NOISE_FLOOR, P_SECOND, ROAD_NOISE, SLOWNESS, SNR, TIME, Limits, P, S
from .pick import Arrivals

_BAND = 0.25, 2.2  # times the pulse's frequency. This pass band keeps its shape, and removes the noise on both sides.
_LOW_BAND = 0.25, 1.2  # times the frequency sought. This pass band removes a stronger pulse above it.
_SAMPLES_PER_PERIOD = 7  # A low-frequency wave is decimated to this rate, which is enough and is quick to search.
_MIN_NOISE = 3e-9  # times the square of the peak. This noise power is assumed for data that have none.
_NOISE_PERIODS = 1.5  # Noise is measured over this many periods, which fit before P.
_MIN_NOISE_SAMPLES = 8  # A shorter stretch can be quiet by chance.
_STONELEY_PERIODS = 3.0  # A monopole's Stoneley wave is strong only at this multiple of the pulse's period or more.
_MIN_STONELEY_PERIOD = 300.0  # µs. The Stoneley wave is weak at shorter periods, whatever the pulse.
FLUID_DELAY = 450.0  # µs. Sound takes this long to cross a wide hole and return.
_SOURCE_DELAY = 1.5  # periods. The source takes this long to rise.
_P_MAX_SLOWNESS = 1.08  # times the fluid's slowness. In ooze, P almost merges with the wave in the fluid.
_S_INTERFERENCE = 0.6  # radians. P's ringing turns the shear wave's phase by this, which few receivers cannot average.
GRID_MARGIN = 1.05  # A grid extends past the user's range by this factor, so that a peak at its end has both its sides.


class SearchContext(NamedTuple):
    """What every search of one run shares."""

    settings: SearchSettings
    offsets: Array  # m
    dt: float  # µs
    start: float  # the time of the first sample, in µs
    fluid_slowness: float  # µs/m
    period: float  # the pulse's period, in µs
    mute: int  # how many samples to ignore at the start of each trace
    may_ring: bool  # whether a filter may have put ringing ahead of the arrivals

    @property
    def stoneley_period(self) -> float:
        """The period, in µs, at which a monopole's Stoneley wave is sought."""
        return max(_STONELEY_PERIODS * self.period, _MIN_STONELEY_PERIOD)


class Search:
    """A search over a ``grid`` of slownesses for a wave within ``bounds``, both in µs/m.

    With ``low_period``, in µs, the wave is lower in frequency than the pulse, which is filtered out, and the traces
    are decimated. ``dt`` is the interval in µs after that, and ``limits`` are in units of it.
    """

    def __init__(
        self, context: SearchContext, grid: Array, bounds: Range, guided: bool, low_period: float | None = None
    ) -> None:
        settings, offsets, period = context.settings, context.offsets, low_period or context.period
        self.grid, self.distance, self.mute = grid, offsets - offsets.min(), context.mute
        self.is_low_frequency = low_period is not None
        self.stride = max(1, int(period / context.dt / _SAMPLES_PER_PERIOD)) if self.is_low_frequency else 1
        self.dt = dt = context.dt * self.stride
        if settings.band and not self.is_low_frequency:
            low, high = (edge / 1000 for edge in settings.band)
        else:
            low, high = (edge / period for edge in (_LOW_BAND if self.is_low_frequency else _BAND))
        self.band = low * context.dt, high * context.dt  # cycles per sample, before decimation
        shear = slowness_range(settings.vs_range, (np.nan, np.nan))
        self.limits = Limits(
            guided=guided,
            period=period / dt,
            offset=float(offsets.min()),
            aperture=float(np.ptp(offsets)),
            start=context.start / dt,
            fluid_slowness=context.fluid_slowness / dt,
            earliest=arrivals.EARLIEST,
            delay=(FLUID_DELAY + _SOURCE_DELAY * period) / dt,
            may_ring=context.may_ring,
            fastest=bounds[0] / dt,
            slowest=bounds[1] / dt,
            fastest_shear=shear[0] / dt,
            slowest_shear=shear[1] / dt,
            least_coherence=np.nan if settings.least_coherence is None else settings.least_coherence,
        )

    def filter(self, traces: Array) -> Array:
        """Filter and decimate traces. A low band is filtered twice, for a steeper edge against the pulse."""
        bands = [self.band, (self.band[0] / 4, self.band[1])] if self.is_low_frequency else [self.band]
        return np.ascontiguousarray(causal_filter(traces, *bands)[..., :: self.stride])

    def find(self, clean: Cleaned, any_time: bool = False) -> tuple[list[Arrivals], Array]:
        """Return [P, P's second-best peak, S] or [guided wave], and the best coherence (0 to 255) on (depth, slowness).

        With ``any_time``, a wave may arrive at any time, whatever its slowness predicts.
        """
        limits = self.limits._replace(start=0.0, earliest=0.0, delay=1e9, may_ring=False) if any_time else self.limits
        unmuted = self.filter(clean.traces)
        traces = self.filter(mute_start(clean.traces, self.mute)) if self.mute else unmuted
        live_distance = np.where(clean.live, self.distance, np.nan)
        # Slowness needs two live receivers at different offsets.
        live = clean.live & (np.fmax.reduce(live_distance, 1) > np.fmin.reduce(live_distance, 1))[:, None]
        peak, block = peak_amplitude(traces).astype(float), max(_MIN_NOISE_SAMPLES, _NOISE_PERIODS * limits.period)
        noise = noise_power(unmuted, live, clean.padded[..., :: self.stride], round(block))
        noise = np.maximum(noise, _MIN_NOISE * peak**2 + 1e-200)

        hop, blocks = window_layout(WINDOW_PERIODS * limits.period, traces.shape[2])
        frame = FrameBuffers.empty(self.distance, self.grid / self.dt, hop, blocks, traces.shape[2])
        picks = np.full((len(traces), *arrivals.TABLE_SHAPE), np.nan)
        coherence_track = np.zeros((len(traces), len(self.grid)), np.uint8)
        arrivals.scan(traces, live, peak, noise, limits, frame, picks, coherence_track)
        waves = [GUIDED] if limits.guided else [P, P_SECOND, S]
        return [self._arrivals(w, picks[:, w], clean, traces, noise, peak + 1e-30) for w in waves], coherence_track

    def find_one(self, clean: Cleaned, any_time: bool = False) -> Arrivals:
        """Return only P, or the guided wave."""
        return self.find(clean, any_time)[0][0]

    def _arrivals(self, wave: int, pick: Array, clean: Cleaned, traces: Array, noise: Array, peak: Array) -> Arrivals:
        """Convert one wave's rows of the table to physical units, and measure its error and amplitude."""
        limits = self.limits
        fastest, slowest = (0, np.inf) if wave == S else (limits.fastest, limits.slowest)
        is_in_range = (pick[:, SLOWNESS] >= fastest) & (pick[:, SLOWNESS] <= slowest)
        pick[~is_in_range, :ROAD_NOISE] = np.nan  # The road noise is kept.
        amplitude, attenuation = self._fit_amplitude(pick, traces, clean.live)
        centre_to_onset = 0 if wave == S or limits.guided else pick[:, LENGTH] / 2 - arrivals.P_LEAD * limits.period
        return Arrivals(
            slowness=pick[:, SLOWNESS] * self.dt,
            error=self._slowness_error(wave, pick, clean.live) * self.dt,
            coherence=pick[:, COHERENCE],
            time=pick[:, TIME] * self.dt,
            onset=(pick[:, TIME] - centre_to_onset) * self.dt,
            snr=pick[:, SNR],
            noise=np.sqrt(np.fmax(pick[:, NOISE_FLOOR], noise / np.maximum(clean.live.sum(1), 1))) / peak,
            road_noise=np.sqrt(pick[:, ROAD_NOISE]) / peak,
            level=amplitude / peak,
            clipped=self._is_clipped(pick, clean.clipped),
            amplitude=amplitude,
            attenuation=attenuation,
        )

    def _fit_amplitude(self, pick: Array, traces: Array, live: Array) -> Array:
        """Fit a line to the wave's level against distance. Return its amplitude at the start, and its fall in dB/m."""
        result, rows = np.full((2, len(pick)), np.nan), np.flatnonzero(np.isfinite(pick[:, SLOWNESS]))
        if len(rows):
            time, slowness, length = (pick[rows, column, None, None] for column in (TIME, SLOWNESS, LENGTH))
            start = time - length / 2 + slowness * self.distance[:, None]
            samples = np.floor(start).astype(int) + np.arange(int(length.max()) + 2)
            # The samples at each end count in part, so that every receiver has the same stretch of the wave.
            weight = np.clip(np.minimum(samples + 1 - start, start + length - samples), 0, 1)
            trace_starts = traces.shape[2] * (rows[:, None] * traces.shape[1] + np.arange(traces.shape[1]))
            pieces = traces.take(trace_starts[..., None] + np.clip(samples, 0, traces.shape[2] - 1))
            level = 10 * np.log10(np.einsum("drt,drt,drt->dr", weight, pieces, pieces) / length[..., 0] + 1e-300)
            middle, from_centre = centred_distances(self.distance, live[rows])
            slope = (from_centre * level).sum(1) / (from_centre**2).sum(1)
            result[:, rows] = 10 ** ((level.mean(1, where=live[rows]) - slope * middle) / 20), -slope
        return result

    def _slowness_error(self, wave: int, pick: Array, live: Array) -> Array:
        """Estimate the standard error of the slowness, treating incoherent energy as random phase errors about a line."""
        period, count = self.limits.period, np.maximum(live.sum(1), 2)
        sum_of_squares = (centred_distances(self.distance, live)[1] ** 2).sum(1)
        incoherent = 1 / np.maximum(pick[:, COHERENCE], 0.05) - 1
        phase = np.sqrt(incoherent * count / (count - 1) / (1 + pick[:, LENGTH] / period))
        if wave == S:
            phase = np.hypot(phase, _S_INTERFERENCE * (count <= FEW_RECEIVERS))
        return phase * period / (2 * np.pi) / np.sqrt(np.maximum(sum_of_squares, 1e-9))

    def _is_clipped(self, pick: Array, clipped: Array) -> Array:
        """At each depth, return whether a clipped sample lies within the wave's window."""
        depth, receiver, sample = np.unravel_index(np.flatnonzero(clipped), clipped.shape)
        centre = pick[depth, TIME] + pick[depth, SLOWNESS] * self.distance[receiver]
        is_inside = np.abs(sample / self.stride - centre) <= pick[depth, LENGTH] / 2
        return np.bincount(depth[is_inside], minlength=len(pick)) > 0


def head_wave_search(context: SearchContext) -> Search:
    """Return a monopole's search for P and the shear head wave."""
    velocities = context.settings.vp_range
    bounds = slowness_range(velocities, (0.0, _P_MAX_SLOWNESS * context.fluid_slowness))
    return Search(context, extend_grid(slowness_grid(dipole=False), velocities), bounds, guided=False)


def extend_grid(grid: Array, velocities: Range | None) -> Array:
    """Extend a grid of slownesses, at its step, to include a range of velocities."""
    if velocities is None:
        return grid
    fastest, slowest = slowness_range(velocities, (0, 0))
    first_step, last_step = grid[1] - grid[0], grid[-1] - grid[-2]
    before = np.arange(grid[0] - first_step, fastest / GRID_MARGIN, -first_step)[::-1]
    return np.concatenate([before, grid, np.arange(grid[-1] + last_step, slowest * GRID_MARGIN, last_step)])


def slowness_range(velocities: Range | None, default: Range) -> Range:
    """Convert a range of velocities in m/s to slownesses in µs/m."""
    return default if velocities is None else (1e6 / velocities[1], 1e6 / velocities[0])
