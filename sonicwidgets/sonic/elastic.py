"""Elastic properties from the P and S velocities."""

import numpy as np
import xarray as xr

from ..core.history import merge_history
from ..core.metadata import Array, Attrs, Data, format_list, one_dataset, variable_attrs
from ..core.units import magnitude, to_unit, with_units
from ..errors import InputError
from .curves import from_logs
from .parameters import BoreholeParameters, Log

_MODULI = ["shear_modulus", "bulk_modulus", "young_modulus"]
_SLOWNESSES = {"vp": "slowness", "vs": "shear slowness"}


def elastic_properties(log: Data, density: Log = None) -> xr.Dataset:
    r"""Add Vp/Vs and Poisson's ratio to a log and, given a density, the elastic moduli.

    .. math::
        \nu = \frac{V_p^2 - 2 V_s^2}{2 (V_p^2 - V_s^2)}, \qquad \mu = \rho V_s^2, \qquad
        K = \rho V_p^2 - \tfrac{4}{3} \mu, \qquad E = 2 \mu (1 + \nu)

    Here :math:`\nu` is Poisson's ratio, :math:`\rho` is density, and :math:`\mu`, :math:`K` and :math:`E` are the
    shear, bulk and Young's moduli.

    Parameters
    ----------
    log
        Picks, or well logs with P and S velocities or slownesses. Labelled units are converted, and curves from
        different files are aligned in depth.
    density
        In kg/m³; a number or a log. Default: the log's own, if it has one.

    Returns
    -------
    xarray.Dataset
        The log, with ``vp_vs`` and ``poisson``; and with a density, ``shear_modulus``, ``bulk_modulus`` and
        ``young_modulus`` in GPa.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> log = xr.Dataset({"vp": ("depth", [4000.0]), "vs": ("depth", [2000.0])}, {"depth": [1.0]})
    >>> rock = sw.elastic_properties(log, density=2500)
    >>> [round(rock[name].item(), 2) for name in ("poisson", "shear_modulus", "bulk_modulus", "young_modulus")]
    [0.33, 10.0, 26.67, 26.67]
    """
    log = one_dataset(log)
    if not isinstance(log, xr.Dataset):
        raise InputError("Elastic properties need both Vp and Vs. Give the whole log, not one curve.")
    if "depth" in log.coords and not log.depth.ndim:  # one depth was selected
        return elastic_properties(log.expand_dims("depth"), density).isel(depth=0)
    log = log.drop_vars(_MODULI, errors="ignore").copy()
    log = log.reset_coords([name for name in ("vp", "vs", "density") if name in log.coords])
    vp, vs = (_velocities(log, name) for name in ("vp", "vs"))
    rock_density = to_unit(log.density, "kg/m3").values if "density" in log and not log.density.ndim else None
    if density is not None:
        depth = with_units(log, depth="m").depth.values
        rock_density = BoreholeParameters(density=magnitude(density, "kg/m3", "density")).on("density", depth)
        log["density"] = ("depth", rock_density, variable_attrs("bulk density", "kg/m3"))
    elif (curve := from_logs(log[["density"]] if "density" in log else log, "density")) is not None:
        merge_history(log.attrs, curve.attrs)
        rock_density = curve.values
    elif rock_density is None and "density" in log:
        rock_density = np.full(len(vp), np.nan)
    return log.assign(elastic_variables(vp, vs, rock_density))


def velocity_curve(log: xr.Dataset, name: str, attrs: Attrs) -> xr.DataArray | None:
    """Find ``vp`` or ``vs`` in m/s, from a velocity or else a slowness. Assumptions are added to ``attrs``."""
    curve = from_logs(log, name)
    # A velocity curve that is all NaN was emptied on purpose, so the slowness must not replace it.
    is_blanked = any(str(key).lower() == name for key in log)
    if curve is None and not is_blanked and (slowness := from_logs(log, _SLOWNESSES[name])) is not None:
        curve = (1e6 / slowness).assign_attrs(slowness.attrs)
    if curve is not None:
        merge_history(attrs, curve.attrs)
    return curve


def _velocities(log: xr.Dataset, name: str) -> Array:
    """Return ``vp`` or ``vs`` in m/s. A curve that exists but is empty gives NaN, and a missing one an error."""
    if (curve := velocity_curve(log, name, log.attrs)) is not None:
        return curve.values
    if not any(str(key).lower() == name and log[key].dims == ("depth",) for key in log):
        raise InputError(
            f"{log.attrs.get('name', 'This log')} has no {name.capitalize()} on depth among {format_list(list(log))}. "
            f"Name the curve {name}."
        )
    return np.full(log.sizes["depth"], np.nan)


def elastic_variables(vp: Array, vs: Array, density: Array | None) -> dict[str, xr.Variable]:
    """Return the ratios and the moduli, from velocities in m/s and a density in kg/m³."""
    vp, vs = np.where(vp > 0, vp, np.nan), np.where(vs >= 0, vs, np.nan)  # Squared, a null of -999.25 looks like rock.
    poisson = (vp**2 - 2 * vs**2) / np.where(vp > vs, 2 * (vp**2 - vs**2), np.nan)
    columns = {
        "vp_vs": (vp / np.where(vs > 0, vs, np.nan), variable_attrs("Vp/Vs")),
        "poisson": (poisson, variable_attrs("Poisson's ratio")),
    }
    if density is not None:
        shear = density * vs**2 / 1e9
        columns["shear_modulus"] = shear, variable_attrs("shear modulus", "GPa")
        columns["bulk_modulus"] = density * vp**2 / 1e9 - 4 / 3 * shear, variable_attrs("bulk modulus", "GPa")
        columns["young_modulus"] = 2 * shear * (1 + poisson), variable_attrs("Young's modulus", "GPa")
    return {name: xr.Variable("depth", *column) for name, column in columns.items()}
