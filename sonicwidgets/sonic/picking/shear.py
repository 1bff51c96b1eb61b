"""One shear speed at each depth, from all the modes that give one."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ...metadata import Array, Attrs, described
from ..flags import PickFlag
from ..model.borehole import Borehole
from ..surroundings import Surroundings
from .flexural import corrected_shear
from .pick import Pick, on_rows

SOURCES = ("none", "mono", "udip", "ldip", "dip")
DIPOLES = SOURCES[2:]


def best_shear(
    picks: dict[str, Pick],
    p: Pick,
    scans: dict[str, xr.Dataset],
    rows: dict[str, Array],
    depths: Array,
    around: Surroundings,
    attrs: Attrs,
) -> tuple[Pick, dict[str, xr.Variable]]:
    """The shear pick, and the log's variables that explain it. What was assumed goes into ``attrs``.

    ``picks`` are by mode: the monopole's head wave, and each dipole's flexural wave by plain semblance.
    """
    radius, fluid_speed, fluid_density, density = (
        around.on(name, depths)[:, None] for name in ("radius", "fluid_speed", "fluid_density", "density")
    )
    hole = Borehole(p.speed[:, None], np.nan, density, radius, fluid_speed, fluid_density)
    dipoles = [mode for mode in picks if mode in DIPOLES]
    shears = picks | {mode: _corrected(picks[mode], scans[mode], rows[mode], hole) for mode in dipoles}
    choice = _surest(list(shears.values()))
    shear = Pick.chosen(list(shears.values()), choice)
    source = np.array([SOURCES.index(mode) for mode in shears], "i1")[choice]
    meanings = {"flag_values": np.arange(len(SOURCES), dtype="i1"), "flag_meanings": " ".join(SOURCES)}
    variables = {"vs_source": xr.Variable("depth", source, described("mode that gave vs") | meanings)}
    used = ["fluid_speed"]
    if dipoles:
        plain = np.choose(_surest([shears[mode] for mode in dipoles]), [picks[mode].speed for mode in dipoles])
        variables["vs_uncorrected"] = xr.Variable("depth", plain, described("flexural speed by plain semblance", "m/s"))
        used += ["radius", "fluid_density"]
    if dipoles or around.density is not None:
        used.append("density")
    around.record(attrs, used, depths)
    return shear, variables


def _corrected(plain: Pick, scan: xr.Dataset, rows: Array, hole: Borehole) -> Pick:
    phase, error = (on_rows(scan[name].values, rows, len(plain.speed)) for name in ("phase_slowness", "phase_error"))
    speed, uncertainty = corrected_shear(phase, error, scan.frequency.values, plain.slowness, hole)
    flags = np.where(plain.exists & np.isnan(speed), plain.flags | int(PickFlag.POOR_FIT), plain.flags)
    return replace(plain, speed=speed, uncertainty=uncertainty, flags=flags)


def _surest(picks: list[Pick]) -> Array:
    """At each depth, the number of the pick with the least uncertainty."""
    return np.nan_to_num([pick.uncertainty / pick.speed for pick in picks], nan=np.inf).argmin(axis=0)
