"""The variables of a velocity log: the columns of each picked curve, and what is derived from them."""

import numpy as np
import xarray as xr

from ..core.metadata import Array, flag_attrs, variable_attrs
from ..core.units import with_units
from .elastic import elastic_variables
from .flags import ABSENCES, FLAG_TYPE, PickFlag

CURVES = {"vp": "P-wave", "vs": "shear", "vst": "Stoneley"}

# A curve's columns are named ``<curve>_<quantity>``. These are their long names and units.
QUANTITIES = {
    "uncertainty": ("standard error of {}", "m/s"),
    "coherence": ("coherence of {}", "1"),
    "time": ("arrival time of {} at the nearest receiver", "µs"),
    "amplitude": ("rms amplitude of {} at the nearest receiver", "1"),
    "attenuation": ("decay of {} across the array", "dB/m"),
    "repeatability": ("standard deviation of {} between passes", "m/s"),
    "passes": ("number of passes in {}", "1"),
}


def pick_variables(curve: str, velocity: Array, flags: Array, **columns: Array) -> dict[str, xr.Variable]:
    """Return one curve's velocity in m/s, its flags and some of its `QUANTITIES`, as labelled variables."""
    variables = {curve: xr.Variable("depth", velocity, variable_attrs(f"{CURVES[curve]} velocity", "m/s"))}
    for quantity, values in columns.items():
        long_name, units = QUANTITIES[quantity]
        variables[f"{curve}_{quantity}"] = xr.Variable("depth", values, variable_attrs(long_name.format(curve), units))
    flag_variable = xr.Variable("depth", flags.astype(FLAG_TYPE), flag_attrs(f"flags on {curve}", PickFlag))
    return variables | {f"{curve}_flags": flag_variable}


def update_derived(log: xr.Dataset) -> xr.Dataset:
    """Return a log with its overall coherence, its overall flags and its elastic properties brought up to date."""
    coherence = np.fmin(log.vp_coherence.values, log.vs_coherence.values)
    flags = log.vp_flags.values | log.vs_flags.values | log.vst_flags.values
    is_picked = np.isfinite(log.vp.values) | np.isfinite(log.vs.values) | ((flags & int(PickFlag.EDITED)) > 0)
    flags = np.where(is_picked, flags.astype(FLAG_TYPE) & ~int(ABSENCES), flags)
    si = with_units(log, vp="m/s", vs="m/s", density="kg/m3")
    overall = {
        "coherence": xr.Variable("depth", coherence, variable_attrs("lesser coherence of vp and vs")),
        "flags": xr.Variable("depth", flags, flag_attrs("flags on any pick, or why there is none", PickFlag)),
    }
    variables = {name: log.variables[name] for name in CURVES} | overall
    variables |= {str(name): log.variables[name] for name in log.data_vars if name not in variables}
    variables |= elastic_variables(si.vp.values, si.vs.values, si.density.values if "density" in si else None)
    return xr.Dataset(variables, log.coords, log.attrs)
