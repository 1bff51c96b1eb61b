"""The exercises on sonic logs: notebooks 0 to 3."""

import numpy as np
import xarray as xr

import sonicwidgets as sw

from ..sonic.flags import PickFlag
from .exercise import Exercise

# Settings of the what-if borehole, kept here so that a notebook's cell does not give them away.
HARD_ROCK = {"vp": 3700, "vs": 2150, "noise": 0.0003}
SOFT_ROCK = {"vp": 2200, "vs": 825, "mode": "udip"}

_TOP_UNIT = (655, 761)  # m: the cored part of U1499B's top unit
_CLAY_DENSITY = 2100  # kg/m³, as notebook 3 tells the student to assume


def _picks(name: str, top: float, bottom: float, pass_: str = "main") -> xr.Dataset:
    """Pick between two depths as an explorer does. The margin gives each pick the neighbours that it is checked against."""
    with_margin = sw.load(name, pass_, mode="all").sel(depth=slice(top - 10, bottom + 10))
    return sw.slowness_log(with_margin, progress=False).sel(depth=slice(top, bottom))


def _picks_at(name: str, depth: float) -> xr.Dataset:
    picks = _picks(name, depth - 1, depth + 1)
    return picks.sel(depth=depth, method="nearest")


def _mean(curve: xr.DataArray, top: float, bottom: float) -> float:
    return float(curve.sel(depth=slice(top, bottom)).mean())


def _lead_of_p() -> float:
    """Return by how many µs P arrives before sound in water (1520 m/s), at a receiver 2.44 m from the source."""
    return float(1e6 * 2.44 * (1 / 1520 - 1 / _picks_at("982B", 100).vp))


def _longest_gap_in_picks() -> float:
    picked = _picks("982B", 188, 218).vp.dropna("depth").depth.values
    return float(np.diff([188, *picked, 218]).max())


def _reflection_percent(logs: xr.Dataset) -> float:
    impedance = logs.den * logs.vp
    above, below = _mean(impedance, 230, 240), _mean(impedance, 245, 255)
    return 100 * (below - above) / (below + above)


def _twt_ms(log: xr.Dataset | xr.DataTree, top: float, bottom: float) -> float:
    time = sw.two_way_time(log)
    return 1000 * float(time.interp(depth=bottom) - time.interp(depth=top))


def _velocity_ratio() -> float:
    picks = _picks_at("U1499B", 800)
    return float(picks.vp / picks.vs)


def _casing_shoe(pass_: str) -> float:
    log = _picks("U1499B", 646, 662, pass_)
    in_open_hole = (log.vp_flags & int(PickFlag.CASING)) == 0
    return float(log.depth.where(in_open_hole).min())


def _shear_modulus() -> float:
    return _CLAY_DENSITY * float(_picks_at("U1499B", 850).vs) ** 2 / 1e9


def _bulk_modulus() -> float:
    picks = _picks_at("U1499B", 850)
    return _CLAY_DENSITY * float(picks.vp**2 - 4 / 3 * picks.vs**2) / 1e9


def _core_recovery() -> float:
    cores, (top, bottom) = sw.load("U1499B-cores"), _TOP_UNIT
    return 100 * float((cores.bottom_depth - cores.depth).where(cores.depth < bottom).sum()) / (bottom - top)


# The numbers in this module are those that each question gives in its notebook.
EXERCISES = {
    "read a velocity": Exercise(
        lambda: _picks_at("U1499B", 910).vp / 1000, 0.06, "km/s", "Type 910 in the depth box, and read Vp beside it."
    ),
    "slow rock": Exercise(
        lambda: sw.Borehole(vp=3300, vs=2000, density=2300).fluid_speed,
        31,
        "m/s",
        "Step Vs with the arrow keys, and watch the S ray.",
    ),
    "fit a moveout": Exercise(
        lambda rock: rock.vp,
        150,
        "m/s",
        "Lay the ruler where each trace falls back to zero after its first crest. Then divide 1e6 by its slowness.",
    ),
    "find the shear": Exercise(
        lambda rock: rock.vs, 130, "m/s", "S is the second bright patch, later and slower than P. Click its middle."
    ),
    "flexural": Exercise(
        lambda rock: rock.vs, 12, "m/s", "Lower the source's frequency, and read the large dots where they level off."
    ),
    "pipe end": Exercise(
        lambda: sw.load("982B")["depth"].min(), 0.6, "m", "Subtract the sea floor's depth from the shallowest depth."
    ),
    "lead of P": Exercise(_lead_of_p, 8, "µs", "Read Vp at 100 m. Find each travel time, and then subtract."),
    "gap": Exercise(
        _longest_gap_in_picks, 0.7, "m", "Subtract the depth of the pick above the gap from that of the pick below."
    ),
    "gradient": Exercise(
        lambda log: (_mean(log.vp, 540, 580) - _mean(log.vp, 100, 140)) / 440,
        0.03,
        "m/s per m",
        "Divide by the distance between the middles of the two intervals.",
    ),
    "reflection": Exercise(_reflection_percent, 0.2, "%", "Divide the difference of the impedances by their sum."),
    "two-way time": Exercise(
        lambda: _twt_ms(sw.load("982B-logs"), 200, 500), 6, "ms", "Subtract the time at 200 m from that at 500 m."
    ),
    "velocity ratio": Exercise(_velocity_ratio, 0.06, "times Vs", "Type 800 in the depth box, and divide Vp by Vs."),
    "casing shoe": Exercise(_casing_shoe, 0.25, "m", "Step down to the first depth at which the ringing has gone."),
    "dispersion error": Exercise(
        lambda log: 100 * (1 - log.vs_uncorrected.median() / log.vs.median()),
        0.3,
        "%",
        "Divide the difference by the corrected velocity.",
    ),
    "shear modulus": Exercise(_shear_modulus, 0.04, "GPa", "Read Vs at 850 m, and work in m/s."),
    "bulk modulus": Exercise(_bulk_modulus, 0.2, "GPa", "Read Vp and Vs at 850 m, and work in m/s."),
    "core recovery": Exercise(_core_recovery, 1, "%", "Add up the metres, and divide by the length that was cored."),
    "chalk time": Exercise(lambda log: _twt_ms(log, 892, 930), 0.5, "ms", "The chalk is from 892 to 930 m."),
    "file size": Exercise(
        lambda: 4 * (1 + 8 * 500) * (3347 + 1),
        0,
        "bytes",
        "Each record holds a depth too, and the header is one more record.",
    ),
    "depth shift": Exercise(
        lambda main, repeat: sw.match_passes(main, repeat).depth_shift, 0.1, "m", "Line up the sharpest peak."
    ),
    # Only notebooks copied from earlier releases ask these.
    "moveout": Exercise(lambda: 7 * 0.1524 / 356e-6, 30, "m/s", "There are 7 steps between 8 receivers."),
    "slowness": Exercise(lambda: 1e6 / 2500, 2, "µs/m", "How many millionths of a second does one metre take?"),
    "sea floor": Exercise(lambda: 1500 - 1143.5, 0.5, "m", "The sea floor is 1143.5 m down the cable."),
    "ooze": Exercise(lambda: 1e6 * 2.44 * (1 / 1520 - 1 / 1710), 4, "µs", "Find each travel time, then subtract."),
    "compaction": Exercise(lambda: (2350 - 1710) / (580 - 100), 0.04, "m/s per m", "Work in m/s, not km/s."),
    "casing": Exercise(lambda: 304.8 / 57, 0.06, "km/s", "It takes 57 µs to go 0.3048 m."),
    "stiffness": Exercise(lambda: 2100 * 750**2 / 1e9, 0.03, "GPa", "Work in kg/m³ and m/s; 1 GPa is 10⁹ Pa."),
    "picks": Exercise(lambda log: log.vp.count(), 0, "depths", "The count() method leaves out what is missing."),
}
