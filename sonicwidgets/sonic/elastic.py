"""What follows from the two speeds."""

import numpy as np
import xarray as xr

from ..metadata import described, flag_attrs
from .flags import ABSENCES, PickFlag
from .surroundings import Log, Surroundings


def elastic_properties(log: xr.Dataset, density: Log = None) -> xr.Dataset:
    """Add Vp/Vs and Poisson's ratio to a log and, given a density in kg/m³, the moduli in GPa.

    ``shear = density vs**2``, ``bulk = density vp**2 - 4/3 shear``, ``young = 2 shear (1 + poisson)``.

    >>> log = xr.Dataset({"vp": ("depth", [4000.0]), "vs": ("depth", [2000.0])}, {"depth": [1.0]})
    >>> result = elastic_properties(log, 2500)
    >>> [round(result[name].item(), 2) for name in ("poisson", "shear_modulus", "bulk_modulus", "young_modulus")]
    [0.33, 10.0, 26.67, 26.67]
    """
    vp, vs = log.vp.values, log.vs.values
    poisson = (vp**2 - 2 * vs**2) / np.where(vp > vs, 2 * (vp**2 - vs**2), np.nan)
    log = log.assign(
        vp_vs=("depth", vp / vs, described("Vp/Vs")), poisson=("depth", poisson, described("Poisson's ratio"))
    )
    if density is not None:
        values = Surroundings(density=density).on("density", log.depth.values)
        log["density"] = ("depth", values, described("bulk density", "kg/m3"))
    if "density" in log:
        shear = log.density.values * vs**2 / 1e9
        log["shear_modulus"] = ("depth", shear, described("shear modulus", "GPa"))
        log["bulk_modulus"] = (
            "depth",
            log.density.values * vp**2 / 1e9 - 4 / 3 * shear,
            described("bulk modulus", "GPa"),
        )
        log["young_modulus"] = ("depth", 2 * shear * (1 + poisson), described("Young's modulus", "GPa"))
    return log


def summarised(log: xr.Dataset) -> xr.Dataset:
    """Bring up to date everything that is derived from the picks."""
    least = np.fmin(log.vp_coherence.values, log.vs_coherence.values)
    union = log.vp_flags.values | log.vs_flags.values | log.vst_flags.values
    picked = np.isfinite(log.vp.values) | np.isfinite(log.vs.values) | (union & int(PickFlag.EDITED) > 0)
    union = np.where(picked, union.astype("i2") & ~int(ABSENCES), union)
    log = log.assign(
        coherence=("depth", least, described("lesser coherence of vp and vs")),
        flags=("depth", union, flag_attrs("cautions on any pick, or why there is none", PickFlag)),
    )
    log = elastic_properties(log)
    return log[list(dict.fromkeys(["vp", "vs", "vst", "coherence", "flags", *log.data_vars]))]
