"""From the arrivals found in each mode to one velocity log."""

import numpy as np
import xarray as xr

from ...core.history import add_problem, record_step
from ...core.metadata import Array, Attrs, inherit_attrs, pluralize, variable_attrs
from ..coherence import WINDOW_PERIODS
from ..flags import ABSENCES, FLAG_TYPE, PickFlag, commonest_cause
from ..log_variables import pick_variables, update_derived
from ..model.borehole import Fluid
from ..parameters import BoreholeParameters, SearchSettings
from ..runs import VENDOR_CURVES, full_mode, is_cross_line, is_low_band, mode_of, preference_key
from .checks import SLOW_ROCK_VP, check_against_shear, check_monopole, checked_picks, report_noise
from .pick import Pick, SharedDepths
from .shear import DIPOLES, best_shear

_NEARLY_EMPTY = 1 / 3  # A curve that has picks at less than this fraction of the depths needs an explanation.


def interpret(
    scans: dict[str, xr.Dataset], borehole: BoreholeParameters, settings: SearchSettings | None = None
) -> xr.Dataset:
    """Check each mode's picks against their neighbours and each other, and keep the best shear."""
    settings, shared = settings or SearchSettings(), SharedDepths(one_of_each_mode(scans))
    attrs = _log_attributes(scans, shared.scans, settings)
    modes, depths, fluid = shared.scans, shared.depths, Fluid(borehole.fluid, borehole.constant("fluid_density"))

    def picks_of(mode: str, wave: str) -> Pick:
        if mode not in modes or f"{wave}_slowness" not in modes[mode]:
            return Pick.unrecorded(len(depths))
        return shared.spread_pick(mode, checked_picks(modes[mode], wave, fluid, settings.least_coherence))

    p, head_wave = picks_of("mono", "p"), picks_of("mono", "s")
    # A Stoneley ("st") or low-frequency ("lf") mode records the Stoneley wave better than the monopole.
    stoneley = picks_of(next((mode for mode in ("st", "lf") if mode in modes), "mono"), "stoneley")
    if "mono" in modes:
        check_monopole(p, head_wave, stoneley, shared, fluid, settings.least_coherence)
    shears = {"mono": head_wave} | {mode: picks_of(mode, "flexural") for mode in DIPOLES if mode in modes}
    s, shear_variables = best_shear(shears, p, shared, borehole, attrs)
    _explain_missing_shear(s, shears, p)
    shows_casing = check_against_shear(p, s, stoneley, depths, fluid)
    for pick, velocities in ((p, settings.vp_range), (s, settings.vs_range), (stoneley, settings.vst_range)):
        if velocities is not None:
            pick.remove((pick.velocity < velocities[0]) | (pick.velocity > velocities[1]), PickFlag.OUT_OF_RANGE)
    casing_depth = next(iter(modes.values())).attrs.get("casing_depth", -np.inf)
    _mark_casing([p, s, stoneley], depths, shows_casing, casing_depth, attrs)
    if "mono" in modes:
        _explain_if_empty("Vp", p, attrs)
    if any(mode in modes for mode in DIPOLES):
        _explain_if_empty("Vs", s, attrs)
    elif "mono" not in modes:
        _explain_if_empty("The Stoneley velocity", stoneley, attrs)

    variables: dict[str, xr.Variable] = {}
    for curve, pick in {"vp": p, "vs": s, "vst": stoneley}.items():
        names = "velocity", "uncertainty", "coherence", "time", "amplitude", "attenuation"
        columns = {name: np.where(pick.exists, getattr(pick, name), np.nan) for name in names}
        variables |= pick_variables(curve, **columns, flags=pick.flags)
        if attrs.get("simulated"):  # A curve that is taken out of the log loses the log's attributes.
            variables[curve].attrs["simulated"] = 1
    for name, values in shear_variables.items():
        variables[name] = values.where(s.exists, 0 if values.dtype.kind == "i" else np.nan)
    if borehole.density is not None:
        density = borehole.on("density", depths)
        variables["density"] = xr.Variable("depth", density, variable_attrs("bulk density", "kg/m3"))
    coords = {"depth": ("depth", depths, variable_attrs("depth", "m", positive="down"))}
    return update_derived(xr.Dataset(variables | _vendor_curves(shared), coords, attrs))


def one_of_each_mode(scans: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Return the best scan of each mode. A second, low-frequency monopole becomes mode ``lf``, for its Stoneley wave."""
    by_mode: dict[str, list[xr.Dataset]] = {}
    for scan in scans.values():
        by_mode.setdefault(mode_of(scan), []).append(scan)
    best = {mode: min(alike, key=preference_key) for mode, alike in by_mode.items()}
    low = [scan for scan in by_mode.get("mono", []) if is_low_band(scan) and scan is not best["mono"]]
    if low and "st" not in best and "lf" not in best:
        best["lf"] = min(low, key=preference_key)
    return best


def _log_attributes(scans: dict[str, xr.Dataset], used: dict[str, xr.Dataset], settings: SearchSettings) -> Attrs:
    """Return the log's settings and history, with the runs that were left out and the problems of the ``used`` ones."""
    first = next(iter(used.values())).attrs
    attrs = inherit_attrs(scan.attrs for scan in used.values()) | settings.given
    attrs |= {key: first[key] for key in ("tool", "pass", "depth_shift") if key in first} | {"modes": " ".join(used)}
    attrs |= {f"window_{mode}_us": round(WINDOW_PERIODS * scan.attrs["period"], 1) for mode, scan in used.items()}
    attrs |= {f"offsets_{mode}_m": scan.attrs["offsets"] for mode, scan in used.items()}
    record_step(attrs, "slowness_log", **settings.given)
    if unused := [name for name, scan in scans.items() if not any(scan is other for other in used.values())]:
        which = f"from {', '.join(map(full_mode, used.values()))}, and not from {', '.join(unused)}"
        add_problem(attrs, "runs_unused", f"The log is {which}. To pick one of those, open its file alone.")
    for scan in used.values():
        if is_cross_line(scan):
            text = f"{full_mode(scan)} is a cross-line dipole, whose shear is unreliable. Use the in-line dipole."
            add_problem(attrs, "cross_line", text)
        report_noise(scan, attrs)
    return attrs


def _vendor_curves(shared: SharedDepths) -> dict[str, xr.Variable]:
    """Return the logging company's velocities, from the first mode that carries them at each depth."""
    curves: dict[str, xr.Variable] = {}
    for mode, scan in shared.scans.items():
        for name in [name for name in VENDOR_CURVES if name in scan]:
            values = shared.spread(mode, scan[name].values)
            curve = curves.setdefault(name, xr.Variable("depth", values, scan[name].attrs))
            curve.values = np.where(np.isnan(curve.values), values, curve.values)
    return curves


def _mark_casing(picks: list[Pick], depths: Array, seen: Array, casing_depth: float, attrs: Attrs) -> None:
    """Remove the picks above a known ``casing_depth``. Picks where casing is only ``seen`` are flagged, and kept."""
    known = depths < casing_depth
    unexpected = depths[seen & ~known]
    if len(unexpected):
        where = f"{pluralize(len(unexpected), 'depth')}, from {unexpected[0]:.1f} to {unexpected[-1]:.1f} m"
        add_problem(attrs, "casing_found", f"The waveforms show casing at {where}. Picks there may not be the rock's.")
    for pick in picks:
        pick.remove(known, PickFlag.CASING)
        pick.flags[seen | known] |= int(PickFlag.CASING)


def _explain_missing_shear(s: Pick, shears: dict[str, Pick], p: Pick) -> None:
    """Where no mode gave shear, set the flags to every mode's reason."""
    head_wave = shears["mono"]
    head_wave.flags[head_wave.has(PickFlag.NO_ARRIVAL) & (p.velocity < SLOW_ROCK_VP)] = int(PickFlag.SLOW_ROCK)
    reasons = np.bitwise_or.reduce([s.flags & ~int(ABSENCES), *(pick.flags for pick in shears.values())])
    unrecorded = np.all([pick.has(PickFlag.NOT_RECORDED) for pick in shears.values()], axis=0)
    reasons = np.where(unrecorded, reasons, reasons & ~int(PickFlag.NOT_RECORDED))
    reasons[reasons == 0] = int(PickFlag.POOR_FIT)
    s.flags = np.where(s.exists, s.flags, reasons).astype(FLAG_TYPE)


def _explain_if_empty(name: str, pick: Pick, attrs: Attrs) -> None:
    """Report a curve that has few picks or none, with the commonest cause."""
    recorded = ~pick.has(PickFlag.NOT_RECORDED)
    if pick.exists.sum() < _NEARLY_EMPTY * recorded.sum():
        where = f"{pick.exists.sum() or 'none'} of {pluralize(recorded.sum(), 'depth')}"
        cause = commonest_cause(pick.flags[recorded & ~pick.exists])
        add_problem(attrs, "empty_log", f"{name} was picked at {where}. {cause}")
