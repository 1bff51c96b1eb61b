"""Finding the flexural wave on a dipole, where P can be the stronger. The rules are our own.

The strongest arrival is suspect if it has the velocity of P in soft rock. A slower wave is then sought at a lower frequency.
If there is none, the suspect is kept only if it is too long to be a strong P, or if its energy travels more slowly than
the fluid, as a flexural wave's does and P's does not.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.history import add_note
from ...core.metadata import Array, pluralize
from ..conditioning import Cleaned
from .arrivals import GUIDED
from .plans import Arrivals, Plan, SearchContext, lever_arms, plan_search
from .rules import Range, SearchSettings


class Flexural(NamedTuple):
    arrivals: Arrivals
    may_be_p: Array  # at each depth
    cut_short: Array  # at each depth: the record ends before the wave has passed the far receivers
    coherence_track: Array


def near_half(plan: Plan) -> Array:
    """Mark which receivers are in the nearer half of the array."""
    return plan.distance <= np.median(plan.distance)


def find_flexural(context: SearchContext, plan: Plan, limits: Range, clean: Cleaned) -> Flexural:
    """Return the flexural wave within ``limits``, in µs/m, at each depth of a chunk."""
    rules, fluid, search = context.rules.dipole, context.fluid, plan.search
    (wave,), coherence_track = plan.find(clean)
    found = Flexural(wave, np.zeros(len(coherence_track), bool), np.zeros(len(coherence_track), bool), coherence_track)
    slow_limits = max(rules.fastest_hidden * fluid, limits[0]), min(rules.slowest_hidden, limits[1])
    has_velocity_of_p = (wave.slowness > 1e6 / rules.fastest_strong_p) & (wave.slowness < rules.slowest_p * fluid)
    rows = np.flatnonzero(has_velocity_of_p | np.isnan(wave.slowness))
    if not len(rows) or slow_limits[0] >= slow_limits[1]:  # the user has ruled out soft rock
        return found

    clean, suspect = clean.at(rows), wave.at(rows)
    grid, period = np.geomspace(fluid, rules.slowest_hidden, 120), max(rules.low_period, context.period)
    low = plan_search(context, grid, slow_limits, guided=True, low_period=period)
    low = low._replace(band=(rules.low_cut * plan.dt / period, low.band[1]))
    peak = np.maximum(np.abs(clean.traces).max((1, 2)), 1e-30)
    amplitude = np.abs(low.filtered(clean.traces)).max(1) / peak[:, None]
    time = low.dt * np.arange(amplitude.shape[1])

    is_late = time > plan.dt * (rules.late * search.fluid * search.offset + search.delay - search.start)
    detectable = np.maximum(rules.faintest_hidden, rules.over_noise * np.median(amplitude, 1))
    has_late_energy = amplitude[:, is_late].max(1, initial=0) > detectable
    may_be_p = has_late_energy | _travels_like_p(context, plan, clean, suspect)

    hidden = low.find(clean)[0][GUIDED]
    cut_short = np.isnan(hidden.slowness) & has_late_energy
    if cut_short.any() and near_half(plan).sum() >= rules.fewest_near:
        near = low.find(clean._replace(live=clean.live & near_half(plan) & cut_short[:, None]))[0][GUIDED]
        cut_short &= near.time + near.slowness * search.aperture + period > plan.dt * clean.last_sample
        hidden = Arrivals(*(np.where(cut_short, ours, theirs) for ours, theirs in zip(near, hidden, strict=True)))
    is_strong = np.where(np.abs(time - hidden.time[:, None]) < period, amplitude, 0).max(1) > rules.faintest_hidden
    is_better = np.isfinite(hidden.slowness) & (is_strong | may_be_p)
    for ours, theirs in zip(wave, hidden, strict=True):
        ours[rows[is_better]] = theirs[is_better]
    found.may_be_p[rows] = may_be_p & ~is_better & np.isfinite(suspect.slowness)
    found.cut_short[rows] = cut_short & is_better
    return found


def _travels_like_p(context: SearchContext, plan: Plan, clean: Cleaned, wave: Arrivals) -> Array:
    """Mark where a wave is short enough to be a strong P, and its energy does not lag as a flexural wave's would."""
    rules = context.rules.dipole
    is_short = context.period / wave.slowness < rules.longest_strong_p
    lagging = np.maximum(context.fluid, rules.least_lag * wave.slowness)
    lags = _group_slowness(plan, clean, wave, rules.train) > lagging
    return is_short & ~lags


def _group_slowness(plan: Plan, clean: Cleaned, wave: Arrivals, periods: float) -> Array:
    """Return the moveout, in µs/m, of the centre of the energy within ``periods`` periods of a wave."""
    distance, time = plan.distance, plan.dt * np.arange(clean.traces.shape[2], dtype=np.float32)
    centre = (wave.time[:, None] + wave.slowness[:, None] * distance).astype(np.float32)
    is_inside = np.abs(time - centre[..., None]) < periods * plan.search.period * plan.dt
    energy = np.where(is_inside, plan.filtered(clean.traces).astype(float) ** 2, 0)
    arrival = (energy * time).sum(2) / np.maximum(energy.sum(2), 1e-300)
    _, arm = lever_arms(distance, clean.live)
    return (arm * arrival).sum(1) / np.maximum((arm**2).sum(1), 1e-9)


def without_p(scan: xr.Dataset, monopole: xr.Dataset | None, rules: SearchSettings) -> xr.Dataset:
    """Drop the flexural picks that may be P, except where the monopole shows that P is much faster."""
    if "flexural_may_be_p" not in scan:
        return scan
    dropped = scan.flexural_may_be_p.values
    if monopole is not None and monopole.p_slowness.notnull().any():
        p = monopole.p_slowness.dropna("depth").sortby("depth")
        p = p.drop_duplicates("depth").reindex(
            depth=scan.depth.values, method="nearest", tolerance=rules.dipole.p_reach
        )
        dropped = dropped & ~(scan.flexural_slowness.values >= rules.search.least_vp_vs * p.values)
    if dropped.any():
        for name, values in scan.data_vars.items():
            if str(name).startswith(("flexural_", "phase_")) and values.dtype.kind == "f":
                values.values[dropped] = np.nan
        where = pluralize(dropped.sum(), "depth")
        add_note(scan.attrs, "may_be_p", f"{scan.mode}: no shear at {where}, where the only wave found may be P.")
    return scan
