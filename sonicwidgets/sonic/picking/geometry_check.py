"""Cross-checking a run's offsets and sample interval against its tool and its waves, by a method of our own.

A wrong spacing or interval scales every velocity by one factor, which coherence cannot reveal. The borehole fluid can:
the first arrival is never much slower than it, and the Stoneley wave is never faster.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from ...core.history import add_note, add_problem
from ...core.metadata import Array, Attrs
from ..conditioning import Cleaned
from ..geometry import nominal_offsets
from ..model.borehole import Fluid, gardner_density, tube_wave_velocity
from ..runs import full_mode, is_dipole, mode_of
from .pick import Arrivals
from .search import FLUID_DELAY, Search, SearchContext, head_wave_search

_DSI_INTERVALS = {"mono": 10.0, "udip": 40.0, "ldip": 40.0, "st": 40.0}  # µs
_NOMINAL_TOLERANCE = 0.03  # A spacing or an interval within this fraction of the tool's is the tool's, rounded.
_MAX_FIRST_OFFSET = 7.0  # m. No tool's first offset is larger, whereas most are when given in feet.
_ANY_SLOWNESS = np.geomspace(25, 3000, 240)  # µs/m. This is wide enough for a scale that is wrong by a factor of four.
_FASTEST_P = 8500.0  # m/s. Fresh peridotite is slower.
_MAX_FIRST_SLOWNESS = 1.2  # times the fluid's slowness. The wave in the fluid would precede any slower first arrival.
_BEYOND_SHEAR = 2.15  # times P's slowness. A shear head wave is faster, so only a slower wave is taken for Stoneley.
_FASTEST_STONELEY = 1.12  # times the fluid's velocity, which is assumed and may be too low by this factor.
_SLOWEST_STONELEY = 0.75  # times the theoretical velocity. Permeable rock and heavy mud slow the wave by less.
_STONELEY_FIT = 0.07  # A Stoneley wave within this fraction of theory confirms the scale.
_MIN_COHERENCE = 0.85  # A less coherent arrival is not used as evidence.
_QUIET_LEAD = 2.0  # periods. An arrival with less of the record ahead of it cannot be told from road noise.
_SEA_WATER_DENSITY = 1030.0  # kg/m³


def check_geometry(run: xr.Dataset, context: SearchContext, records: Cleaned, attrs: Attrs) -> tuple[float, bool]:
    """Return the time in µs to add to the record's, and whether the velocities' scale is suspect. ``attrs`` says why."""
    reasons, is_nominal = _compare_with_tool(run, np.sort(context.offsets), context.dt)
    shift = 0.0
    if mode_of(run) == "mono":
        # A wave that the user has asked for by its velocity need not be the first, so it is no evidence.
        context = context._replace(
            settings=replace(context.settings, vp_range=None, vs_range=None, least_coherence=None)
        )
        p, _, s = head_wave_search(context).find(records)[0]
        if shift := _find_time_shift(context, records, p):
            timing_text = f"P arrives about {-shift:+.0f} µs from when the first offset predicts"
            add_note(attrs, "time_zero_moved", f"{timing_text}; the search allows for it.")
            p, _, s = head_wave_search(context._replace(start=context.start + shift)).find(records)[0]
            reasons += [] if is_nominal else [timing_text]
        contradictions, is_confirmed = _compare_with_fluid(context, records, p, s)
        reasons = contradictions if is_confirmed else reasons + contradictions
    if reasons:
        advice = "Every velocity may be wrong by one factor, and is flagged. Check offsets= (in m) and dt= (in µs)."
        add_problem(attrs, "geometry_mismatch", f"{full_mode(run)}: {'; '.join(reasons)}. {advice}")
    return shift, bool(reasons)


def _compare_with_tool(run: xr.Dataset, offsets: Array, dt: float) -> tuple[list[str], bool]:
    """List what differs from the named tool, and say whether the tool confirms the scale. Only the DSI tool is known."""
    mode = mode_of(run) if mode_of(run) in _DSI_INTERVALS or not is_dipole(run) else "udip"
    nominal, reasons = nominal_offsets("DSI", mode, len(offsets)), []
    is_known = run.attrs.get("tool") == "DSI" and not np.isnan(nominal).any()
    if run.attrs.get("geometry") != "file" and offsets[0] > _MAX_FIRST_OFFSET:
        reasons.append(f"a first offset of {offsets[0]:.3g} m is beyond any tool's, so the offsets may be in feet")
    if is_known and abs(np.ptp(offsets) / np.ptp(nominal) - 1) > _NOMINAL_TOLERANCE:
        spacing = np.diff(offsets).mean()
        reasons.append(f"the receivers are {spacing:.4g} m apart, but a DSI's are {nominal[1] - nominal[0]:.4g} m")
    if is_known and abs(dt / _DSI_INTERVALS[mode] - 1) > _NOMINAL_TOLERANCE:
        reasons.append(f"the sample interval is {dt:.3g} µs, but a DSI's is usually {_DSI_INTERVALS[mode]:g} µs")
    return reasons, is_known and not reasons


def _compare_with_fluid(context: SearchContext, records: Cleaned, p: Arrivals, s: Arrivals) -> tuple[list[str], bool]:
    """List the velocities that no fluid-filled hole gives, and say whether the Stoneley wave confirms the scale."""
    first = Search(context, _ANY_SLOWNESS, (0, np.inf), guided=False).find_one(records, any_time=True)
    # Where P is the first arrival, any other reading of that arrival is an alias.
    first = p.where(p.onset < np.nan_to_num(first.onset, nan=np.inf) + context.period, first)
    search = Search(context, _ANY_SLOWNESS[::2], (0, np.inf), guided=True, low_period=context.stoneley_period)
    stoneley = search.find_one(records, any_time=True)
    fluid, reasons = Fluid(1e6 / context.fluid_slowness, _SEA_WATER_DENSITY), []
    vp, vst = (np.where(wave.coherence > _MIN_COHERENCE, 1e6 / wave.slowness, np.nan) for wave in (first, stoneley))
    vst[~(vst < vp / _BEYOND_SHEAR)] = np.nan  # In soft rock, P is the strongest wave at any frequency.
    ratio = vst / tube_wave_velocity(1e6 / s.slowness, gardner_density(vp), fluid)
    if _is_common(vp > _FASTEST_P, vp) or _is_common(vp < fluid.velocity / _MAX_FIRST_SLOWNESS, vp):
        reasons.append(f"the first arrival travels at {np.nanmin(vp):,.0f} to {np.nanmax(vp):,.0f} m/s")
    if _is_common(vst > _FASTEST_STONELEY * fluid.velocity, vst) or _is_common(ratio < _SLOWEST_STONELEY, ratio):
        median = np.nanmedian(vst)
        reasons.append(f"the Stoneley wave travels at {median:,.0f} m/s in fluid of {fluid.velocity:,.0f} m/s")
    return reasons, not reasons and 2 * (abs(ratio - 1) < _STONELEY_FIT).sum() > np.isfinite(ratio).sum()


def _is_common(is_anomalous: Array, values: Array) -> bool:
    """Return whether over a third of the known values are anomalous, and more than one unless there is only one record."""
    return bool(is_anomalous.sum() > max(np.isfinite(values).sum() / 3, len(values) > 1))


def _find_time_shift(context: SearchContext, records: Cleaned, p_on_time: Arrivals) -> float:
    """Return what to add to the record's times, in µs, if a wrong first offset or a delay puts P outside its expected times."""
    first = head_wave_search(context).find_one(records, any_time=True)
    if np.isnan(first.slowness).all():
        return 0.0
    typical_delay = FLUID_DELAY / 2
    shift = float(np.nanmedian(first.slowness * context.offsets.min() - first.time) + typical_delay - context.start)
    if abs(shift) <= typical_delay or (shift > 0 and context.may_ring):
        return 0.0
    shifted = head_wave_search(context._replace(start=context.start + shift)).find_one(records)
    missed = ~(p_on_time.time < shifted.time + context.period) & (shifted.coherence > _MIN_COHERENCE)
    missed &= shifted.onset > _QUIET_LEAD * context.period
    return shift if missed.mean() > 0.5 else 0.0
