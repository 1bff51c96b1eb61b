"""From the arrivals found in each mode to one velocity log."""

import numpy as np
import xarray as xr

from ...core.history import add_problem, record_step
from ...core.metadata import Array, Attrs, flag_attrs, inherit_attrs, pluralize, variable_attrs
from ..borehole_parameters import BoreholeParameters
from ..elastic import summarised
from ..flags import ABSENCES, FLAG_TYPE, PickFlag, commonest_cause
from ..model.borehole import gardner_density
from ..runs import VENDOR_CURVES, full_mode, is_cross_line, is_low_band, mode_of, preference
from .casing import Fluid, find_casing, has_stiff_wall, tube_wave_velocity
from .continuity import without_skips
from .noise import allow_for_noise, noise_level, report_noise
from .pick import Pick, on_rows, scan_offsets, shared_depths
from .rules import JudgingRules, Range, SearchSettings
from .shear import DIPOLES, best_shear

_NEARLY_EMPTY = 1 / 3  # of the depths: a curve with fewer picks needs an explanation


def interpret(
    scans: dict[str, xr.Dataset], borehole: BoreholeParameters, rules: SearchSettings | None = None
) -> xr.Dataset:
    """Check each mode's picks against their neighbours and each other, and keep the best shear."""
    offered, scans = scans, one_of_each_mode(scans)
    depths, rows = shared_depths(scans)
    attrs, rules = _settings(scans), rules or SearchSettings()
    record_step(attrs, "slowness_log", **rules.given)
    _report_unused_runs(offered, scans, attrs)
    attrs |= rules.given
    judging, fluid = rules.judging, Fluid(borehole.fluid, borehole.constant("fluid_density"))
    for scan in scans.values():
        report_noise(scan, judging, attrs)

    def picks_of(mode: str, wave: str) -> Pick:
        if mode not in scans:
            return Pick.none(len(depths))
        return _checked_picks(scans[mode], wave, fluid, rules).on_rows(rows[mode], len(depths))

    p, head_wave = picks_of("mono", "p"), picks_of("mono", "s")
    stoneley = picks_of(next((mode for mode in ("st", "lf") if mode in scans), "mono"), "stoneley")
    p.remove(p.coherence < (rules.least_coherence or judging.least_p_coherence), PickFlag.WEAK)
    _allow_for_the_fluid(p, fluid.velocity, judging)
    if "mono" in scans:
        _reject_artefacts(p, head_wave, stoneley, _cycle(scans["mono"]), judging)
        is_noisy = on_rows(noise_level(scans["mono"]), rows["mono"], len(depths)) > judging.hiding_noise
        _allow_for_hidden_waves(p, head_wave, stoneley, is_noisy, fluid, judging)
    _reject_shear_taken_for_p(p, head_wave, stoneley, fluid, judging)
    for flag in (PickFlag.WEAK, PickFlag.NOISE):  # the head wave was sought from P's slowness and time
        head_wave.flag(p.has(flag), flag)

    shears = {"mono": head_wave} | {mode: picks_of(mode, "flexural") for mode in DIPOLES if mode in scans}
    s, about_shear = best_shear(shears, p, scans, rows, depths, borehole, rules.shear, attrs)
    _explain_missing_shear(s, shears, p, judging)
    # Noise can hide hard rock's P, and leave the wave in the fluid first.
    p.remove(p.has(PickFlag.FLUID_ARRIVAL) & (s.velocity > judging.hard_vs * fluid.velocity), PickFlag.DISAGREE)
    cased = find_casing(p, s, stoneley, depths, fluid, judging)
    impossible = s.velocity > p.velocity / judging.least_vp_vs  # one of the two is wrong, and nothing says which
    p.remove(impossible, PickFlag.DISAGREE)
    s.remove(impossible, PickFlag.DISAGREE)
    _keep_within(p, rules.vp_range)
    _keep_within(s, rules.vs_range)
    _keep_within(stoneley, rules.vst_range)
    casing_depth = next(iter(scans.values())).attrs.get("casing_depth", -np.inf)
    _mark_casing([p, s, stoneley], depths, cased, casing_depth, attrs)
    if "mono" in scans:
        _explain_if_empty("Vp", p, attrs)
    if any(mode in scans for mode in DIPOLES):
        _explain_if_empty("Vs", s, attrs)
    elif "mono" not in scans:
        _explain_if_empty("The Stoneley velocity", stoneley, attrs)

    variables = _variables("vp", "P-wave", p) | _variables("vs", "shear", s) | _variables("vst", "Stoneley", stoneley)
    for name, values in about_shear.items():  # they go where vs goes
        variables[name] = values.where(s.exists, 0 if values.dtype.kind == "i" else np.nan)
    if borehole.density is not None:
        variables["density"] = xr.Variable(
            "depth", borehole.on("density", depths), variable_attrs("bulk density", "kg/m3")
        )
    variables |= _vendor_curves(scans, rows, len(depths))
    if attrs.get("simulated"):  # a curve that is taken out of the log keeps only its own attributes
        for curve in ("vp", "vs", "vst"):
            variables[curve].attrs["simulated"] = 1
    coords = {"depth": ("depth", depths, variable_attrs("depth", "m", positive="down"))}
    return summarised(xr.Dataset(variables, coords, attrs))


def one_of_each_mode(scans: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Return the best scan of each mode. A second monopole in the low band serves as ``lf``, for its Stoneley wave."""
    by_mode: dict[str, list[xr.Dataset]] = {}
    for scan in scans.values():
        by_mode.setdefault(mode_of(scan), []).append(scan)
    chosen = {mode: min(alike, key=preference) for mode, alike in by_mode.items()}
    low = [scan for scan in by_mode.get("mono", []) if is_low_band(scan) and scan is not chosen["mono"]]
    if low and "st" not in chosen and "lf" not in chosen:
        chosen["lf"] = min(low, key=preference)
    return chosen


def _report_unused_runs(offered: dict[str, xr.Dataset], used: dict[str, xr.Dataset], attrs: Attrs) -> None:
    kept = [id(scan) for scan in used.values()]
    unused = ", ".join(name for name, scan in offered.items() if id(scan) not in kept)
    if unused:
        which = f"from {', '.join(map(full_mode, used.values()))}, and not from {unused}"
        add_problem(attrs, "runs_unused", f"The log is {which}. To pick one of those, open its file alone.")
    for scan in used.values():
        if is_cross_line(scan):
            text = f"{full_mode(scan)} is a cross-line dipole, whose shear is unreliable. Use the in-line dipole."
            add_problem(attrs, "cross_line", text)


def _vendor_curves(scans: dict[str, xr.Dataset], rows: dict[str, Array], count: int) -> dict[str, xr.Variable]:
    """Return the logging company's velocities, from whichever mode carries them at each depth."""
    curves: dict[str, xr.Variable] = {}
    for mode, scan in scans.items():
        for name in VENDOR_CURVES:
            if name in scan:
                curve = curves.setdefault(name, xr.Variable("depth", np.full(count, np.nan), scan[name].attrs))
                so_far = curve.values[rows[mode]]
                curve.values[rows[mode]] = np.where(np.isnan(so_far), scan[name].values, so_far)
    return curves


def _settings(scans: dict[str, xr.Dataset]) -> Attrs:
    first = next(iter(scans.values())).attrs
    attrs = inherit_attrs(scan.attrs for scan in scans.values())
    attrs |= {key: first[key] for key in ("tool", "pass", "depth_shift") if key in first} | {"modes": " ".join(scans)}
    attrs |= {f"window_{mode}_us": round(2 * scan.attrs["period"], 1) for mode, scan in scans.items()}
    attrs |= {f"offsets_{mode}_m": scan.attrs["offsets"] for mode, scan in scans.items()}
    return attrs


def _cycle(scan: xr.Dataset) -> float:
    """Return the slowness, in µs/m, that delays the next receiver by one period."""
    return float(scan.attrs["period"] / scan.attrs["spacing"])


def _found(scan: xr.Dataset, wave: str, bias: float) -> Pick:
    """Return one wave as the search left it."""

    def column(name: str) -> Array:
        return scan[f"{wave}_{name}"].values.astype(float)

    velocity, silent = 1e6 / column("slowness"), ~scan.coherence_track.values.any(axis=1)
    uncertainty = velocity * np.hypot(column("error") / column("slowness"), bias)
    why = np.where(silent, int(PickFlag.NO_SIGNAL), int(PickFlag.NO_ARRIVAL))
    flags = np.where(np.isnan(velocity), why, 0).astype(FLAG_TYPE)
    time, amplitude, attenuation = scan.attrs["start"] + column("onset"), column("amplitude"), column("attenuation")
    pick = Pick(velocity, uncertainty, column("coherence"), time, amplitude, attenuation, column("snr"), flags)
    pick.flag(column("clipped") == 1, PickFlag.CLIPPED)
    return pick


def _checked_picks(scan: xr.Dataset, wave: str, fluid: Fluid, rules: SearchSettings) -> Pick:
    """Return one wave's picks, with cycle skips repaired and weak ones flagged."""
    if f"{wave}_slowness" not in scan:
        return Pick.none(scan.sizes["depth"])
    judging = rules.judging
    bias = {"p": judging.p_bias, "s": judging.s_bias, "stoneley": judging.stoneley_bias}.get(wave, 0.0)
    second = _found(scan, "p_second" if wave == "p" else wave, bias)
    pick = without_skips(_found(scan, wave, bias), second, scan.depth.values, _cycle(scan), judging)
    pick.flag((pick.coherence < judging.good_coherence) | (pick.snr < judging.good_snr), PickFlag.WEAK)
    if wave == "s" and len(scan_offsets(scan)) == 2:  # any two ringing traces line up somewhere
        pick.flag(pick.exists, PickFlag.WEAK)
    pick.remove(pick.uncertainty > judging.most_uncertainty * pick.velocity, PickFlag.WEAK)
    pick.remove(pick.coherence < (rules.least_coherence or 0), PickFlag.WEAK)
    pick.uncertainty = np.hypot(pick.uncertainty, pick.velocity * scan.attrs["skew_error"] / pick.slowness)
    allow_for_noise(pick, scan, wave, fluid.velocity, judging)
    pick.flags |= scan.record_flags.values
    return pick


def _allow_for_the_fluid(p: Pick, fluid_speed: float, rules: JudgingRules) -> None:
    """Flag P near the fluid velocity and widen its uncertainty, since it merges with the fluid wave and reads low."""
    lead = p.velocity / fluid_speed - 1
    p.flag(lead < rules.near_fluid, PickFlag.FLUID_ARRIVAL)
    overlap = np.clip(1 - lead / rules.fluid_reach, 0, 1)
    p.uncertainty = np.hypot(p.uncertainty, rules.fluid_bias * overlap * p.velocity)


def _reject_artefacts(p: Pick, s: Pick, stoneley: Pick, cycle: float, rules: JudgingRules) -> None:
    """Drop shear that may be P's ringing one cycle off, and Stoneley waves that clipping or noise may have made."""
    alias = np.abs((s.slowness - p.slowness) / cycle - 1) < rules.alias_width
    s.remove(alias & (s.coherence < rules.alias_coherence), PickFlag.CYCLE_SKIP)
    clipped = stoneley.has(PickFlag.CLIPPED)
    least = np.where(clipped, rules.clipped_stoneley_coherence, rules.least_stoneley_coherence)
    stoneley.remove(stoneley.coherence < least, PickFlag.NO_ARRIVAL)


def _allow_for_hidden_waves(
    p: Pick, s: Pick, stoneley: Pick, is_noisy: Array, fluid: Fluid, rules: JudgingRules
) -> None:
    """Flag or remove P where noise may have let shear pass for it, unless a shear or slow Stoneley wave rules that out.

    Likewise the guided waves that follow shear can pass for it.
    """
    is_suspect = is_noisy & ~s.exists & ~p.has(PickFlag.CLIPPED) & (p.velocity < rules.hidden_p_velocities[1])
    p.remove(is_suspect & has_stiff_wall(p, s, stoneley, fluid, rules), PickFlag.NOISE)
    p.flag(is_suspect & ~stoneley.exists, PickFlag.NOISE)
    s.flag(is_noisy & (s.coherence < rules.noisy_shear_coherence), PickFlag.NOISE)


def _reject_shear_taken_for_p(p: Pick, s: Pick, stoneley: Pick, fluid: Fluid, rules: JudgingRules) -> None:
    """Reject a P pick that a fast Stoneley wave shows to be shear, as when P in hard rock is below the noise."""
    slowest, fastest = rules.hidden_p_velocities
    # Were this P, no rock could have a higher Vs, nor so a faster Stoneley wave.
    most = tube_wave_velocity(p.velocity / np.sqrt(2), gardner_density(rules.hard_vp_vs * p.velocity), fluid)
    too_fast = stoneley.velocity > (1 + 2 * rules.stoneley_bias) * most
    p.remove((p.velocity > slowest) & (p.velocity < fastest) & ~s.exists & too_fast, PickFlag.DISAGREE)


def _keep_within(pick: Pick, velocities: Range | None) -> None:
    if velocities is not None:
        slowest, fastest = velocities
        pick.remove((pick.velocity < slowest) | (pick.velocity > fastest), PickFlag.OUT_OF_RANGE)


def _mark_casing(picks: list[Pick], depths: Array, seen: Array, casing_depth: float, attrs: Attrs) -> None:
    """Remove the picks above a known ``casing_depth``. Those where casing is only ``seen`` are flagged, and kept."""
    known = depths < casing_depth
    unexpected = depths[seen & ~known]
    if len(unexpected):
        where = f"{pluralize(len(unexpected), 'depth')}, from {unexpected[0]:.1f} to {unexpected[-1]:.1f} m"
        add_problem(attrs, "casing_found", f"The waveforms show casing at {where}. Picks there may not be the rock's.")
    for pick in picks:
        pick.remove(known, PickFlag.CASING)
        pick.flags[seen | known] |= int(PickFlag.CASING)


def _explain_missing_shear(s: Pick, shears: dict[str, Pick], p: Pick, rules: JudgingRules) -> None:
    """Where no mode gave shear, gather every mode's reason."""
    head_wave = shears["mono"]
    head_wave.flags[head_wave.has(PickFlag.NO_ARRIVAL) & (p.velocity < rules.slow_rock_vp)] = int(PickFlag.SLOW_ROCK)
    reasons = np.bitwise_or.reduce([s.flags & ~int(ABSENCES), *(pick.flags for pick in shears.values())])
    unrecorded = np.all([pick.has(PickFlag.NOT_RECORDED) for pick in shears.values()], axis=0)
    reasons = np.where(unrecorded, reasons, reasons & ~int(PickFlag.NOT_RECORDED))
    reasons[reasons == 0] = int(PickFlag.POOR_FIT)
    s.flags = np.where(s.exists, s.flags, reasons).astype(FLAG_TYPE)


def _explain_if_empty(name: str, pick: Pick, attrs: Attrs) -> None:
    recorded = ~pick.has(PickFlag.NOT_RECORDED)
    count, total = pick.exists.sum(), recorded.sum()
    if count < _NEARLY_EMPTY * total:
        cause = commonest_cause(pick.flags[recorded & ~pick.exists])
        add_problem(
            attrs, "empty_log", f"{name} was picked at {count or 'none'} of {pluralize(total, 'depth')}. {cause}"
        )


def _variables(name: str, wave: str, pick: Pick) -> dict[str, xr.Variable]:
    def where_picked(values: Array, attrs: Attrs) -> xr.Variable:
        return xr.Variable("depth", np.where(pick.exists, values, np.nan), attrs)

    return {
        name: where_picked(pick.velocity, variable_attrs(f"{wave} velocity", "m/s")),
        f"{name}_uncertainty": where_picked(pick.uncertainty, variable_attrs(f"standard error of {name}", "m/s")),
        f"{name}_coherence": where_picked(pick.coherence, variable_attrs(f"coherence of {name}")),
        f"{name}_time": where_picked(
            pick.time, variable_attrs(f"arrival time of {name} at the nearest receiver", "µs")
        ),
        f"{name}_amplitude": where_picked(
            pick.amplitude, variable_attrs(f"rms amplitude of {name} at the nearest receiver")
        ),
        f"{name}_attenuation": where_picked(
            pick.attenuation, variable_attrs(f"decay of {name} across the array", "dB/m")
        ),
        f"{name}_flags": xr.Variable("depth", pick.flags, flag_attrs(f"flags on {name}", PickFlag)),
    }
