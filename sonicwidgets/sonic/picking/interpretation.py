"""From the arrivals found in each mode to one velocity log."""

import numpy as np
import pandas as pd
import xarray as xr

from ...metadata import Array, described, flag_attrs, inherited
from ..elastic import summarised
from ..flags import PickFlag
from ..model.borehole import Borehole, usual_density
from ..surroundings import Surroundings
from .continuity import mend_skips, neighbours
from .flexural import corrected_shear

_STEEL = 57 / 0.3048  # µs/m
_QUANTITIES = ("slowness", "error", "coherence", "time", "snr", "clipped")
_SOURCES = ("none", "mono", "udip", "ldip", "dip")
# What no scatter between receivers reveals: the bias of each kind of pick on independently simulated beds.
_BIAS = {"p": 0.004, "s": 0.009, "stoneley": 0.01, "flexural": 0.0}

Pick = dict[str, Array]


def interpret(scans: dict[str, xr.Dataset], around: Surroundings) -> xr.Dataset:
    """Check each mode's picks against their neighbours and each other, and keep the best shear."""
    depths, rows = _shared_depths(scans)

    def pick(mode: str, wave: str) -> Pick:
        return _pick(scans.get(mode), wave, rows.get(mode), len(depths))

    p, shears = pick("mono", "p"), {"mono": pick("mono", "s")}
    stoneley = pick(next((mode for mode in ("st", "lf") if mode in scans), "mono"), "stoneley")
    _remove(p, p["coherence"] < 0.7, PickFlag.WEAK)  # below this, noise has hidden P and a later wave is read
    if "mono" in scans:
        _reject_artefacts(p, shears["mono"], stoneley, scans["mono"].attrs["period"] / scans["mono"].attrs["spacing"])
    fluid = Borehole(
        0, 0, 0, *(around.on(name, depths)[:, None] for name in ("radius", "fluid_speed", "fluid_density"))
    )
    _reject_shear_taken_for_p(p, shears["mono"], stoneley, around.fluid)
    hole = fluid._replace(vp=p["speed"][:, None], density=around.on("density", depths)[:, None])
    dipoles = [mode for mode in _SOURCES[2:] if mode in scans]
    for mode in dipoles:
        shears[mode] = _flexural(pick(mode, "flexural"), scans[mode], rows[mode], hole, p)
    _flag_p(p, shears["mono"], depths, around.fluid)
    s, source = _best(shears)
    impossible = s["speed"] > p["speed"] / 1.3  # one of the two is wrong, and nothing says which
    for found in (p, s):
        _remove(found, impossible, PickFlag.WEAK)
    attrs = inherited(scan.attrs for scan in scans.values())
    first = next(iter(scans.values())).attrs
    attrs |= {key: first[key] for key in ("tool", "pass", "depth_shift") if key in first} | {"modes": " ".join(scans)}
    attrs |= {f"window_{mode}_us": round(2 * scan.attrs["period"], 1) for mode, scan in scans.items()}
    attrs |= {f"offsets_{mode}_m": scan.attrs["offsets"] for mode, scan in scans.items()}
    used = ["fluid_speed", *["radius", "fluid_density"] * bool(dipoles)]
    around.record(attrs, used + ["density"] * (bool(dipoles) or around.density is not None), depths)
    variables: dict[str, tuple] = {}
    for name, wave, found in (("vp", "P-wave", p), ("vs", "shear", s), ("vst", "Stoneley", stoneley)):
        _remove(found, depths < first.get("casing_depth", -np.inf), PickFlag.CASING)
        variables |= _variables(name, wave, found)
    if dipoles:
        plain = _best({mode: shears[mode] for mode in dipoles})[0]["plain"]
        plain = np.where(np.isnan(s["speed"]), np.nan, plain)
        variables["vs_uncorrected"] = ("depth", plain, described("flexural speed by plain semblance", "m/s"))
    meanings = described(
        "mode that gave vs", flag_values=np.arange(len(_SOURCES), dtype="i1"), flag_meanings=" ".join(_SOURCES)
    )
    variables["vs_source"] = ("depth", np.where(np.isnan(s["speed"]), 0, source).astype("i1"), meanings)
    if around.density is not None:
        variables["density"] = ("depth", around.on("density", depths), described("bulk density", "kg/m3"))
    coords = {"depth": ("depth", depths, described("depth", "m", positive="down"))}
    return summarised(xr.Dataset(variables, coords, attrs))


def _shared_depths(scans: dict[str, xr.Dataset]) -> tuple[Array, dict[str, Array]]:
    """Every depth of every mode, with repeats, and the row that each mode's records go to."""
    keys = {}
    for mode, scan in scans.items():
        millimetres = pd.Series(np.round(1000 * scan.depth.values).astype(np.int64))
        keys[mode] = millimetres.to_numpy() * 2**21 + millimetres.groupby(millimetres).cumcount().to_numpy()
    shared, first = np.unique(np.concatenate(list(keys.values())), return_index=True)
    depths = np.concatenate([scan.depth.values for scan in scans.values()])[first]
    return depths, {mode: np.searchsorted(shared, key) for mode, key in keys.items()}


def _spread(values: Array, rows: Array | None, count: int) -> Array:
    spread = np.full((count, *values.shape[1:]), np.nan)
    spread[rows] = values
    return spread


def _pick(scan: xr.Dataset | None, wave: str, rows: Array | None, count: int) -> Pick:
    """One wave's picks on the shared depths, as speeds, with cycle skips mended."""
    if scan is None or f"{wave}_slowness" not in scan:
        return {name: np.full(count, np.nan) for name in ("speed", "uncertainty", *_QUANTITIES)} | {
            "flags": np.zeros(count, "i1")
        }
    best, second = (
        {name: scan[f"{w}_{name}"].values.astype(float) for name in _QUANTITIES}
        for w in (wave, "p_second" if wave == "p" else wave)
    )
    best["skipped"] = mend_skips(best, second, scan.depth.values, scan.attrs["period"] / scan.attrs["spacing"])
    found = {name: _spread(values, rows, count) for name, values in best.items()}
    found["speed"] = 1e6 / found["slowness"]
    found["uncertainty"] = found["speed"] * np.hypot(found["error"] / found["slowness"], _BIAS[wave])
    weak = (found["coherence"] < 0.8) | (found["snr"] < 4)
    flags = (
        PickFlag.WEAK * weak
        + PickFlag.CYCLE_SKIP * (found["skipped"] == 1)
        + PickFlag.CLIPPED * (found["clipped"] == 1)
    )
    found["flags"] = flags.astype("i1")
    _remove(found, found["uncertainty"] > 0.08 * found["speed"], PickFlag.WEAK)
    return found


def _remove(pick: Pick, where: Array, flag: int = 0) -> None:
    pick["flags"][where] |= int(flag)
    pick["speed"][where] = np.nan


def _reject_artefacts(p: Pick, s: Pick, stoneley: Pick, cycle: float) -> None:
    """Drop shear that may be P's ringing one cycle off, and Stoneley waves that clipping or noise may have made."""
    alias = np.abs((s["slowness"] - p["slowness"]) / cycle - 1) < 0.12
    _remove(s, alias & (s["coherence"] < 0.95), PickFlag.CYCLE_SKIP)
    _remove(stoneley, stoneley["coherence"] < np.where(stoneley["clipped"] == 1, 0.98, 0.9))


def _reject_shear_taken_for_p(p: Pick, s: Pick, stoneley: Pick, fluid_speed: float) -> None:
    """In hard rock P can sink below the noise, leaving shear first. A fast Stoneley wave gives that away."""
    excess = np.maximum((1.02 / stoneley["speed"]) ** 2 - fluid_speed**-2, 1e-8)
    least_vs = 1 / np.sqrt(excess * usual_density(1.7 * p["speed"]) / 1030)
    mistaken = (p["speed"] > 2400) & (p["speed"] < np.minimum(1.4 * least_vs, 3800)) & np.isnan(s["speed"])
    _remove(p, mistaken & (stoneley["coherence"] > 0.9), PickFlag.WEAK)


def _flexural(pick: Pick, scan: xr.Dataset, rows: Array, hole: Borehole, p: Pick) -> Pick:
    _remove(pick, np.abs(pick["speed"] / p["speed"] - 1) < np.where(p["speed"] < 2400, 0.3, 0))  # P on a dipole
    phase, error = (_spread(scan[name].values, rows, len(hole.radius)) for name in ("phase_slowness", "phase_error"))
    pick["plain"] = pick["speed"]
    pick["speed"], pick["uncertainty"] = corrected_shear(phase, error, scan.frequency.values, 1e6 / pick["plain"], hole)
    return pick


def _flag_p(p: Pick, s: Pick, depths: Array, fluid_speed: float) -> None:
    unsheared = np.isnan(np.column_stack([s["speed"], neighbours(s["speed"], depths)])).all(1)
    p["flags"][(np.abs(1e6 / p["speed"] / _STEEL - 1) < 0.025) & unsheared] |= int(PickFlag.CASING)
    p["flags"][p["speed"] < 1.04 * fluid_speed] |= int(PickFlag.FLUID_ARRIVAL)


def _best(picks: dict[str, Pick]) -> tuple[Pick, Array]:
    """At each depth, the pick with the least uncertainty, and the number of its source."""
    doubt = np.array(
        [np.where(np.isnan(pick["speed"]), np.inf, pick["uncertainty"] / pick["speed"]) for pick in picks.values()]
    )
    choice = np.nan_to_num(doubt, nan=np.inf).argmin(0)
    names = set.intersection(*(set(pick) for pick in picks.values()))
    best = {name: np.choose(choice, [pick[name] for pick in picks.values()]) for name in names}
    return best, np.array([_SOURCES.index(mode) for mode in picks])[choice]


def _variables(name: str, wave: str, pick: Pick) -> dict[str, tuple]:
    def kept(quantity: str) -> Array:
        return np.where(np.isnan(pick["speed"]), np.nan, pick[quantity])

    return {
        name: ("depth", pick["speed"], described(f"{wave} speed", "m/s")),
        f"{name}_uncertainty": ("depth", kept("uncertainty"), described(f"standard error of {name}", "m/s")),
        f"{name}_coherence": ("depth", kept("coherence"), described(f"coherence of {name}")),
        f"{name}_flags": ("depth", pick["flags"], flag_attrs(f"cautions on {name}", PickFlag)),
    }
