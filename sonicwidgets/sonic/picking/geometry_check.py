"""Cross-checking a run's offsets and sample interval against its tool and its waves. The method is our own.

A wrong spacing or interval scales every velocity by one factor, which coherence cannot reveal. The borehole fluid can:
the first arrival is never much slower than it, and the Stoneley wave is never faster.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from ...core.history import add_note, add_problem
from ...core.metadata import Array, Attrs
from ..conditioning import Cleaned
from ..filters import sample_interval
from ..geometry import array_offsets, nominal_offsets
from ..model.borehole import gardner_density
from ..runs import full_mode, is_dipole, mode_of
from .arrivals import GUIDED, P, S
from .casing import Fluid, tube_wave_velocity
from .plans import Arrivals, Plan, SearchContext, plan_head_waves, plan_search

_DSI_INTERVALS = {"mono": 10.0, "udip": 40.0, "ldip": 40.0, "st": 40.0}  # µs
_SAME = 0.03  # a spacing or an interval this near the tool's is the tool's, rounded
_FARTHEST_ARRAY = 7.0  # m from the source: no tool's first receiver is farther, but in feet most are
_ANY_SLOWNESS = np.geomspace(25, 3000, 240)  # µs/m: wide enough for a scale that is wrong by a factor of four
_FASTEST_P = 8500.0  # m/s: faster than fresh peridotite
_SLOWEST_FIRST = 1.2  # times the fluid's slowness: the wave in the fluid would come before anything slower
_BEYOND_SHEAR = 2.15  # x P's slowness: a shear head wave is faster than this
_FASTEST_STONELEY = 1.12  # times the fluid's velocity, which is assumed and may be that much too low
_SLOWEST_STONELEY = 0.75  # times theory: permeable rock and heavy mud slow it by less
_STONELEY_FITS = 0.07  # of theory: a wave this close confirms the scale
_SURE = 0.85  # coherence of an arrival that counts as evidence
_QUIET_LEAD = 2.0  # periods of record ahead of an arrival: with fewer, it cannot be told from road noise
_SEA_WATER = 1030.0  # kg/m³


def check_geometry(context: SearchContext, sample: Cleaned, attrs: Attrs) -> tuple[float, bool]:
    """Return the time in µs to add to the record's, and whether the velocities' scale is suspect. ``attrs`` says why."""
    run, late = context.run, 0.0
    reasons, is_as_named = _against_tool(run)
    if mode_of(run) == "mono":
        # A wave that the user has asked for by its velocity need not be the first, so it is no evidence.
        rules = replace(context.rules, vp_range=None, vs_range=None, least_coherence=None)
        context = context._replace(rules=rules)
        waves = plan_head_waves(context).find(sample)[0]
        if late := _time_zero(context, sample, waves[P]):
            shift = f"P arrives about {-late:+.0f} µs from when the first offset predicts"
            add_note(attrs, "time_zero_moved", f"{shift}; the search allows for it.")
            waves = plan_head_waves(context._replace(late=late)).find(sample)[0]
            reasons += [] if is_as_named else [shift]
        contradictions, is_confirmed = _against_fluid(context, sample, waves)
        reasons = contradictions if is_confirmed else reasons + contradictions
    if reasons:
        advice = "Every velocity may be wrong by one factor, and is flagged. Check offsets= (in m) and dt= (in µs)."
        add_problem(attrs, "geometry_mismatch", f"{full_mode(run)}: {'; '.join(reasons)}. {advice}")
    return late, bool(reasons)


def _against_tool(run: xr.Dataset) -> tuple[list[str], bool]:
    """List what differs from the named tool, and say whether the tool confirms the scale. Only the DSI's is known."""
    offsets, dt, reasons = np.sort(array_offsets(run)), sample_interval(run), []
    mode = mode_of(run) if mode_of(run) in _DSI_INTERVALS or not is_dipole(run) else "udip"
    usual = nominal_offsets("DSI", mode, len(offsets))
    is_known = run.attrs.get("tool") == "DSI" and not np.isnan(usual).any()
    if run.attrs.get("geometry") != "file" and offsets[0] > _FARTHEST_ARRAY:
        reasons.append(f"a first offset of {offsets[0]:.3g} m is beyond any tool's, so the offsets may be in feet")
    if is_known and abs(np.ptp(offsets) / np.ptp(usual) - 1) > _SAME:
        reasons.append(
            f"the receivers are {np.diff(offsets).mean():.4g} m apart, and a DSI's {usual[1] - usual[0]:.4g} m"
        )
    if is_known and abs(dt / _DSI_INTERVALS[mode] - 1) > _SAME:
        reasons.append(f"the sample interval is {dt:.3g} µs, and a DSI's usually {_DSI_INTERVALS[mode]:g} µs")
    return reasons, is_known and not reasons


def _against_fluid(context: SearchContext, sample: Cleaned, waves: list[Arrivals]) -> tuple[list[str], bool]:
    """List the velocities that no fluid-filled hole gives, and say whether the Stoneley wave confirms the scale."""
    first = _at_any_time(plan_search(context, _ANY_SLOWNESS, (0, np.inf), guided=False)).find(sample)[0][P]
    is_p = (
        waves[P].onset < np.nan_to_num(first.onset, nan=np.inf) + context.period
    )  # then any other reading of it is an alias
    first = Arrivals(*(np.where(is_p, timely, free) for timely, free in zip(waves[P], first, strict=True)))
    plan = plan_search(context, _ANY_SLOWNESS[::2], (0, np.inf), guided=True, low_period=context.stoneley_period)
    low = _at_any_time(plan).find(sample)[0][GUIDED]
    fluid, reasons = Fluid(1e6 / context.fluid, _SEA_WATER), []
    vp, vst = (np.where(wave.coherence > _SURE, 1e6 / wave.slowness, np.nan) for wave in (first, low))
    vst[~(vst < vp / _BEYOND_SHEAR)] = np.nan  # in soft rock, P is the strongest wave at any frequency
    over_theory = vst / tube_wave_velocity(1e6 / waves[S].slowness, gardner_density(vp), fluid)
    if _often(vp > _FASTEST_P, vp) or _often(vp < fluid.velocity / _SLOWEST_FIRST, vp):
        reasons.append(f"the first arrival travels at {np.nanmin(vp):,.0f} to {np.nanmax(vp):,.0f} m/s")
    if _often(vst > _FASTEST_STONELEY * fluid.velocity, vst) or _often(over_theory < _SLOWEST_STONELEY, over_theory):
        reasons.append(
            f"the Stoneley wave travels at {np.nanmedian(vst):,.0f} m/s in fluid of {fluid.velocity:,.0f} m/s"
        )
    known = np.isfinite(over_theory).sum()
    return reasons, not reasons and 2 * (abs(over_theory - 1) < _STONELEY_FITS).sum() > known


def _often(is_odd: Array, values: Array) -> bool:
    """Return whether over a third of the known values are anomalous, and more than one unless there is only one record."""
    return bool(is_odd.sum() > max(np.isfinite(values).sum() / 3, len(values) > 1))


def _at_any_time(plan: Plan) -> Plan:
    search = plan.search._replace(start=0.0, delay=1e9, soonest_p=0.0)
    return plan._replace(search=search, rules=plan.rules._replace(earliest=0.0))


def _time_zero(context: SearchContext, sample: Cleaned, timely: Arrivals) -> float:
    """Return what to add to the record's times, in µs, if a wrong first offset or a delay makes P look untimely."""
    first = _at_any_time(plan_head_waves(context)).find(sample)[0][P]
    if np.isnan(first.slowness).all():
        return 0.0
    run, usual_delay = context.run, context.rules.search.fluid_delay / 2
    late = float(np.nanmedian(first.slowness * array_offsets(run).min() - first.time) + usual_delay - run.time[0])
    if abs(late) <= usual_delay or (late > 0 and context.may_ring):
        return 0.0
    shifted = plan_head_waves(context._replace(late=late)).find(sample)[0][P]
    missed = ~(timely.time < shifted.time + context.period) & (shifted.coherence > _SURE)
    missed &= shifted.onset > _QUIET_LEAD * context.period
    return late if missed.mean() > 0.5 else 0.0
