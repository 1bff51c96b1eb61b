"""Finding the flexural wave on a dipole, where P can be the stronger, by rules of our own.

The strongest arrival is suspect if it has the velocity of P in soft rock. A slower wave is then sought at a lower
frequency. If there is none, the suspect is kept only if it is too long to be a strong P, or if its energy travels more
slowly than the fluid, as a flexural wave's does and P's does not.
"""

import numpy as np
import xarray as xr

from ...core.history import add_note
from ...core.metadata import Array, pluralize
from ..conditioning import Cleaned, centred_distances, mute_start, peak_amplitude
from ..dispersion import phase_slowness
from ..runs import slowness_grid
from .arrivals import MIN_VP_VS
from .pick import Arrivals
from .search import GRID_MARGIN, Search, SearchContext, extend_grid, slowness_range

_FREQUENCIES = np.geomspace(0.4, 1.3, 7)  # times the pulse's frequency. The dispersion curve is measured at these.
_MAX_DISPERSION = 1.3  # The flexural wave can be slower than shear by this factor, so vs_range is widened by it.

# Recognising P
_FASTEST_STRONG_P = 2700.0  # m/s. In faster rock, Vs nears the fluid's velocity and P is faint on a dipole.
_SLOWEST_P = 1.04  # times the fluid's slowness. The wave in the fluid would precede a slower P.
_LONGEST_STRONG_P = 1.2  # m. P is hardly excited at a wavelength much longer than the hole is wide.
_MIN_GROUP_OVER_PHASE = 1.08  # A flexural wave as short as P has at least this ratio of group to phase slowness.
_TRAIN_PERIODS = 4.0  # A wave's energy lies within this many periods of its pick.
_MAX_DISTANCE_TO_P = 1.0  # m. The monopole's P says nothing of rock further away than the array's length.

# Finding a slower wave that is hidden behind P
_LOW_PERIOD = 1100.0  # µs. At this period a slow flexural wave is strong, and P is not.
_LOW_CUT = 0.6  # Below this fraction of the frequency of `_LOW_PERIOD` there is more noise than signal.
_FASTEST_HIDDEN = 1.3  # times the fluid's slowness. This excludes a Stoneley wave that leaks in from fast rock.
_SLOWEST_HIDDEN = 6000.0  # µs/m. A slower wave misses the record.
_FAINTEST_HIDDEN = 0.03  # times the record's peak. A fainter wave may be an echo, or the tool.
_QUIET_AFTER = 3.0  # Fast rock has fallen quiet by this multiple of the fluid's travel time.
_LATE_SNR = 4.0  # A later amplitude of this many times the median is a slower wave, even if it cannot be measured.
# A wave that the record cuts short is measured on the near receivers, and needs this many to tell it from noise.
_MIN_NEAR_RECEIVERS = 4
_CUT_SHORT_ERROR = 0.04  # Such a wave is biased by this fraction of its slowness, which no scatter shows.


class FlexuralSearch:
    """The search for the flexural wave in one run, and for its dispersion curve at each ``frequency``, in kHz."""

    def __init__(self, context: SearchContext) -> None:
        velocities = context.settings.vs_range
        if velocities:
            velocities = velocities[0] / _MAX_DISPERSION, velocities[1] * GRID_MARGIN
        self.context, self.frequency = context, _FREQUENCIES * 1000 / context.period
        self.bounds = slowness_range(velocities, (0.0, np.inf))
        self.search = Search(context, extend_grid(slowness_grid(dipole=True), velocities), self.bounds, guided=True)
        self.is_near = self.search.distance <= np.median(self.search.distance)  # the nearer half of the array

    def find(self, clean: Cleaned) -> dict[str, Array]:
        """Return the variables of the scan for a chunk of records."""
        (wave,), coherence_track = self.search.find(clean)
        may_be_p, is_cut_short = self._find_wave_behind_p(clean, wave)
        offsets, dt, near = self.context.offsets, self.context.dt, self.is_near
        if self.context.mute:
            clean = clean._replace(traces=mute_start(clean.traces, self.context.mute))
        phase, error = phase_slowness(clean, offsets, dt, self.frequency, wave.slowness, wave.time)
        if is_cut_short.any():
            part, cut_short = clean.at(is_cut_short).at(slice(None), near), wave.at(is_cut_short)
            phase[is_cut_short], near_error = phase_slowness(
                part, offsets[near], dt, self.frequency, cut_short.slowness, cut_short.time, has_quiet=False
            )
            error[is_cut_short] = np.hypot(near_error, _CUT_SHORT_ERROR * phase[is_cut_short])
        curve = {"flexural_may_be_p": may_be_p, "phase_slowness": phase, "phase_error": error}
        return wave.columns("flexural") | curve | {"coherence_track": coherence_track}

    def _find_wave_behind_p(self, clean: Cleaned, wave: Arrivals) -> Array:
        """Replace ``wave``, in place, wherever a slower one lies behind what may be P.

        Return two masks on depth: where the wave may still be P, and where the record ends before the slower wave
        has passed the far receivers.
        """
        context, limits, fluid_slowness = self.context, self.search.limits, self.context.fluid_slowness
        masks = np.zeros((2, len(wave.slowness)), bool)
        bounds = max(_FASTEST_HIDDEN * fluid_slowness, self.bounds[0]), min(_SLOWEST_HIDDEN, self.bounds[1])
        has_velocity_of_p = (wave.slowness > 1e6 / _FASTEST_STRONG_P) & (wave.slowness < _SLOWEST_P * fluid_slowness)
        rows = np.flatnonzero(has_velocity_of_p | np.isnan(wave.slowness))
        if not len(rows) or bounds[0] >= bounds[1]:  # The bounds are empty if vs_range rules out soft rock.
            return masks

        clean, suspect, period = clean.at(rows), wave.at(rows), max(_LOW_PERIOD, context.period)
        grid = np.geomspace(fluid_slowness, _SLOWEST_HIDDEN, 120)
        low_search = Search(context, grid, bounds, guided=True, low_period=period)
        low_search.band = _LOW_CUT * context.dt / period, low_search.band[1]
        peak = np.maximum(peak_amplitude(clean.traces), 1e-30)[:, None]
        amplitude = np.abs(low_search.filter(clean.traces)).max(1) / peak
        time = low_search.dt * np.arange(amplitude.shape[1])
        first_quiet_sample = _QUIET_AFTER * limits.fluid_slowness * limits.offset + limits.delay - limits.start
        is_late = time > context.dt * first_quiet_sample
        detectable = np.maximum(_FAINTEST_HIDDEN, _LATE_SNR * np.median(amplitude, 1))
        has_late_energy = amplitude[:, is_late].max(1, initial=0) > detectable
        may_be_p = has_late_energy | self._travels_like_p(clean, suspect)

        hidden = low_search.find_one(clean)
        is_cut_short = np.isnan(hidden.slowness) & has_late_energy
        if is_cut_short.any() and self.is_near.sum() >= _MIN_NEAR_RECEIVERS:
            near = low_search.find_one(clean._replace(live=clean.live & self.is_near & is_cut_short[:, None]))
            is_cut_short &= near.time + near.slowness * limits.aperture + period > context.dt * clean.last_sample
            hidden = near.where(is_cut_short, hidden)
        is_strong = np.where(np.abs(time - hidden.time[:, None]) < period, amplitude, 0).max(1) > _FAINTEST_HIDDEN
        is_better = np.isfinite(hidden.slowness) & (is_strong | may_be_p)
        for column, slower in zip(wave, hidden, strict=True):
            column[rows[is_better]] = slower[is_better]
        masks[:, rows] = may_be_p & ~is_better & np.isfinite(suspect.slowness), is_cut_short & is_better
        return masks

    def _travels_like_p(self, clean: Cleaned, wave: Arrivals) -> Array:
        """Mark where a wave is short enough to be a strong P, and its energy does not lag as a flexural wave's would."""
        context, distance = self.context, self.search.distance
        time = context.dt * np.arange(clean.traces.shape[2], dtype=np.float32)
        centre = (wave.time[:, None] + wave.slowness[:, None] * distance).astype(np.float32)
        is_inside = np.abs(time - centre[..., None]) < _TRAIN_PERIODS * context.period
        energy = np.where(is_inside, self.search.filter(clean.traces).astype(float) ** 2, 0)
        centroid = (energy * time).sum(2) / np.maximum(energy.sum(2), 1e-300)
        _, from_centre = centred_distances(distance, clean.live)
        group_slowness = (from_centre * centroid).sum(1) / np.maximum((from_centre**2).sum(1), 1e-9)
        energy_lags = group_slowness > np.maximum(context.fluid_slowness, _MIN_GROUP_OVER_PHASE * wave.slowness)
        return (context.period / wave.slowness < _LONGEST_STRONG_P) & ~energy_lags


def drop_possible_p(scan: xr.Dataset, monopole: xr.Dataset | None) -> None:
    """Drop, in place, a dipole's picks that may be P, except where the monopole shows that P is much faster."""
    dropped = scan.flexural_may_be_p.values
    if monopole is not None and monopole.p_slowness.notnull().any():
        p = monopole.p_slowness.dropna("depth").sortby("depth").drop_duplicates("depth")
        p = p.reindex(depth=scan.depth.values, method="nearest", tolerance=_MAX_DISTANCE_TO_P)
        dropped = dropped & ~(scan.flexural_slowness.values >= MIN_VP_VS * p.values)
    if dropped.any():
        for name, values in scan.data_vars.items():
            if str(name).startswith(("flexural_", "phase_")) and values.dtype.kind == "f":
                values.values[dropped] = np.nan
        where = pluralize(dropped.sum(), "depth")
        add_note(scan.attrs, "may_be_p", f"{scan.mode}: no shear at {where}, where the only wave found may be P.")
