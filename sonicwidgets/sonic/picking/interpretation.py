"""From the arrivals found in each mode to one velocity log."""

import numpy as np
import xarray as xr

from ...metadata import Array, Attrs, described, flag_attrs, inherited
from ..elastic import summarised
from ..flags import ABSENCES, PickFlag
from ..model.borehole import usual_density
from ..surroundings import Surroundings
from .continuity import neighbours, without_skips
from .pick import Pick, shared_depths
from .shear import DIPOLES, best_shear

_STEEL = 57 / 0.3048  # µs/m
# What no scatter between receivers reveals: the bias of each kind of pick on independently simulated beds.
_BIAS = {"p": 0.004, "p_second": 0.004, "s": 0.009, "stoneley": 0.01, "flexural": 0.0}


def interpret(scans: dict[str, xr.Dataset], around: Surroundings) -> xr.Dataset:
    """Check each mode's picks against their neighbours and each other, and keep the best shear."""
    depths, rows = shared_depths(scans)
    attrs = _settings(scans)

    def picks_of(mode: str, wave: str) -> Pick:
        if mode not in scans:
            return Pick.none(len(depths))
        return _checked_picks(scans[mode], wave).on_rows(rows[mode], len(depths))

    p, head_wave = picks_of("mono", "p"), picks_of("mono", "s")
    stoneley = picks_of(next((mode for mode in ("st", "lf") if mode in scans), "mono"), "stoneley")
    p.remove(p.coherence < 0.7, PickFlag.WEAK)  # below this, noise has hidden P and a later wave is read
    if "mono" in scans:
        _reject_artefacts(p, head_wave, stoneley, _cycle(scans["mono"]))
    _reject_shear_taken_for_p(p, head_wave, stoneley, around.fluid)
    _flag_p(p, head_wave, depths, around.fluid)

    shears = {"mono": head_wave} | {mode: picks_of(mode, "flexural") for mode in DIPOLES if mode in scans}
    for mode in shears.keys() & DIPOLES:
        shears[mode].remove((np.abs(shears[mode].speed / p.speed - 1) < 0.3) & (p.speed < 2400), PickFlag.DISAGREE)
    s, extras = best_shear(shears, p, scans, rows, depths, around, attrs)
    _explain_missing_shear(s, shears, p)
    impossible = s.speed > p.speed / 1.3  # one of the two is wrong, and nothing says which
    for pick in (p, s):
        pick.remove(impossible, PickFlag.DISAGREE)

    variables: dict[str, xr.Variable] = {}
    cased = depths < next(iter(scans.values())).attrs.get("casing_depth", -np.inf)
    for name, wave, pick in (("vp", "P-wave", p), ("vs", "shear", s), ("vst", "Stoneley", stoneley)):
        pick.flags[cased] |= int(PickFlag.CASING)
        pick.remove(cased, PickFlag.CASING)
        variables |= _variables(name, wave, pick)
    for name, values in extras.items():  # they describe vs, so they go where it goes
        variables[name] = values.where(s.exists, 0 if values.dtype.kind == "i" else np.nan)
    if around.density is not None:
        variables["density"] = xr.Variable("depth", around.on("density", depths), described("bulk density", "kg/m3"))
    coords = {"depth": ("depth", depths, described("depth", "m", positive="down"))}
    return summarised(xr.Dataset(variables, coords, attrs))


def _settings(scans: dict[str, xr.Dataset]) -> Attrs:
    first = next(iter(scans.values())).attrs
    attrs = inherited(scan.attrs for scan in scans.values())
    attrs |= {key: first[key] for key in ("tool", "pass", "depth_shift") if key in first} | {"modes": " ".join(scans)}
    attrs |= {f"window_{mode}_us": round(2 * scan.attrs["period"], 1) for mode, scan in scans.items()}
    attrs |= {f"offsets_{mode}_m": scan.attrs["offsets"] for mode, scan in scans.items()}
    return attrs


def _cycle(scan: xr.Dataset) -> float:
    """The slowness, in µs/m, that delays the next receiver by one period."""
    return float(scan.attrs["period"] / scan.attrs["spacing"])


def _found(scan: xr.Dataset, wave: str) -> Pick:
    """One wave as the search left it."""
    slowness, error, coherence, time, snr, clipped = (
        scan[f"{wave}_{name}"].values.astype(float)
        for name in ("slowness", "error", "coherence", "time", "snr", "clipped")
    )
    speed, silent = 1e6 / slowness, ~scan.track.values.any(axis=1)
    why = np.where(silent, int(PickFlag.NO_SIGNAL), int(PickFlag.NO_ARRIVAL))
    flags = np.where(np.isnan(speed), why, 0).astype("i2")
    pick = Pick(speed, speed * np.hypot(error / slowness, _BIAS[wave]), coherence, time, snr, flags)
    pick.caution(clipped == 1, PickFlag.CLIPPED)
    return pick


def _checked_picks(scan: xr.Dataset, wave: str) -> Pick:
    """One wave's picks, with cycle skips mended and weak ones flagged."""
    if f"{wave}_slowness" not in scan:
        return Pick.none(scan.sizes["depth"])
    second = _found(scan, "p_second" if wave == "p" else wave)
    pick = without_skips(_found(scan, wave), second, scan.depth.values, _cycle(scan))
    pick.caution((pick.coherence < 0.8) | (pick.snr < 4), PickFlag.WEAK)
    pick.remove(pick.uncertainty > 0.08 * pick.speed, PickFlag.WEAK)
    return pick


def _reject_artefacts(p: Pick, s: Pick, stoneley: Pick, cycle: float) -> None:
    """Drop shear that may be P's ringing one cycle off, and Stoneley waves that clipping or noise may have made."""
    alias = np.abs((s.slowness - p.slowness) / cycle - 1) < 0.12
    s.remove(alias & (s.coherence < 0.95), PickFlag.CYCLE_SKIP)
    stoneley.remove(stoneley.coherence < np.where(stoneley.has(PickFlag.CLIPPED), 0.98, 0.9), PickFlag.NO_ARRIVAL)


def _reject_shear_taken_for_p(p: Pick, s: Pick, stoneley: Pick, fluid_speed: float) -> None:
    """In hard rock P can sink below the noise, leaving shear first. A fast Stoneley wave gives that away."""
    excess = np.maximum((1.02 / stoneley.speed) ** 2 - fluid_speed**-2, 1e-8)
    least_vs = 1 / np.sqrt(excess * usual_density(1.7 * p.speed) / 1030)
    mistaken = (p.speed > 2400) & (p.speed < np.minimum(1.4 * least_vs, 3800)) & ~s.exists
    p.remove(mistaken & (stoneley.coherence > 0.9), PickFlag.WEAK)


def _flag_p(p: Pick, s: Pick, depths: Array, fluid_speed: float) -> None:
    unsheared = np.isnan(np.column_stack([s.speed, neighbours(s.speed, depths)])).all(1)
    p.caution((np.abs(p.slowness / _STEEL - 1) < 0.025) & unsheared, PickFlag.CASING)
    p.caution(p.speed < 1.04 * fluid_speed, PickFlag.FLUID_ARRIVAL)


def _explain_missing_shear(s: Pick, shears: dict[str, Pick], p: Pick) -> None:
    """Where no mode gave shear, gather every mode's reason."""
    head_wave = shears["mono"]
    head_wave.flags[head_wave.has(PickFlag.NO_ARRIVAL) & (p.speed < 3000)] = int(PickFlag.SLOW_ROCK)
    reasons = np.bitwise_or.reduce([s.flags & ~int(ABSENCES), *(pick.flags for pick in shears.values())])
    unrecorded = np.all([pick.has(PickFlag.NOT_RECORDED) for pick in shears.values()], axis=0)
    reasons = np.where(unrecorded, reasons, reasons & ~int(PickFlag.NOT_RECORDED))
    s.flags = np.where(s.exists, s.flags, np.where(reasons > 0, reasons, int(PickFlag.POOR_FIT))).astype("i2")


def _variables(name: str, wave: str, pick: Pick) -> dict[str, xr.Variable]:
    def where_picked(values: Array, attrs: Attrs) -> xr.Variable:
        return xr.Variable("depth", np.where(pick.exists, values, np.nan), attrs)

    return {
        name: where_picked(pick.speed, described(f"{wave} speed", "m/s")),
        f"{name}_uncertainty": where_picked(pick.uncertainty, described(f"standard error of {name}", "m/s")),
        f"{name}_coherence": where_picked(pick.coherence, described(f"coherence of {name}")),
        f"{name}_flags": xr.Variable("depth", pick.flags, flag_attrs(f"cautions on {name}", PickFlag)),
    }
