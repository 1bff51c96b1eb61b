"""Checking and converting the data that plots and explorers are given. This module imports no plotting library."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.metadata import Array, Data, one_dataset
from ..core.settings import Setting, suggest
from ..core.units import magnitude, to_unit, unit_factor, with_units
from ..errors import InputError
from ..sonic.curves import align_curves
from ..sonic.picking.corrections import VELOCITY_LIMITS
from .palette import WAVES

_UNIT_SYMBOLS = {"m3": "m³", "us/": "µs/", "degrees_north": "°N", "degrees_east": "°E", "degC": "°C"}
# The lowest velocity and the lowest slowness that a wave in rock can have.
_PHYSICAL_MINIMA = {"m/s": VELOCITY_LIMITS[0], "us/m": 1e6 / VELOCITY_LIMITS[1]}


def variable_name(array: xr.DataArray) -> str:
    """Name a lone DataArray, so that it can be put in a Dataset."""
    if {"receiver", "time"} <= set(array.dims):
        return "waveform"
    return str(array.name) if array.name and array.name not in array.coords else "values"


def as_data(source: Any) -> Any:
    """Wrap a DataArray in a Dataset. Anything else is returned as it is."""
    if isinstance(source, xr.DataArray):
        return source.to_dataset(name=variable_name(source), promote_attrs=True)
    return source


def checked_dataset(data: Any, what: str) -> xr.Dataset:
    """Return a Dataset, a DataArray or a tree with one leaf as a Dataset. An error calls the data ``what``."""
    if not isinstance(data, Data | xr.DataArray):
        raise InputError(f"The {what} must be xarray data, not a {type(data).__name__}. Use sw.load or a reader first.")
    return one_dataset(as_data(data))


def numeric_variable(data: xr.Dataset, name: str) -> xr.DataArray:
    """Return a variable that can be plotted, or raise an `InputError` that says which ones can."""
    owner = data.attrs.get("name") or data.attrs.get("stream") or "This data set"
    valid = [str(key) for key, values in data.items() if values.dtype.kind in "fiub" and values.ndim]
    if not isinstance(name, str):
        raise InputError(f"Give a variable's name, not a {type(name).__name__}. Choose from {', '.join(valid)}.")
    advice = suggest(name, valid) if valid else "It has no numbers to plot."
    if name not in data.variables:
        raise InputError(f"{owner} has no {name!r}. {advice}")
    if data[name].dtype.kind not in "fiub" or not data[name].ndim:
        raise InputError(f"{owner} has {name!r}, but it does not hold numbers along an axis. {advice}")
    return data[name]


def check_one_dimension(values: xr.DataArray, *dims: Any) -> None:
    """Refuse a variable that has a dimension besides ``dims``, since one line or one colour cannot show it."""
    if extra := [dim for dim in values.dims if dim not in dims]:
        raise InputError(
            f"{values.name!r} has an extra dimension, {extra[0]}. Select one index, as in .isel({extra[0]}=0)."
        )


def checked_log(data: Data | xr.DataArray, what: str = "log") -> xr.Dataset:
    """Check that the data are curves on depth, and sort them by increasing depth in metres."""
    log = checked_dataset(data, what)
    if "depth" not in log.indexes or not log.sizes["depth"]:
        raise InputError(f"The {what} has no depth axis with rows on it. Give curves on depth, not on time.")
    log = with_units(log, depth="m")
    return log if log.indexes["depth"].is_monotonic_increasing else log.sortby("depth")


def log_curve(log: xr.Dataset, name: str) -> xr.DataArray:
    """Return a curve of a log, interpolated across the rows that only other curves have."""
    check_one_dimension(numeric_variable(log, name), "depth")
    return align_curves(log, names=[name])[name] if name in log.data_vars else log[name]


def checked_curve(curve: xr.DataArray, what: str) -> xr.DataArray:
    """Check a curve that is given as a DataArray, and sort it by increasing depth in metres."""
    if not isinstance(curve, xr.DataArray):
        raise InputError(f"{what} must be a DataArray on depth, such as logs['GR'], not a {type(curve).__name__}.")
    return log_curve(checked_log(curve), variable_name(curve)).rename(curve.name)


def curve_unit(curve: xr.DataArray) -> str:
    """Return a curve's unit, or an empty string if it has none or if arithmetic has left a false one on it.

    xarray keeps "m/s" on ``log.vp / log.vs`` and on ``log.vp / 1000``. Such values are too small for any wave, and they
    either have lost their ``long_name``, or are positive and still have a wave's name. An uncertainty, or the
    difference between two passes, keeps its unit.
    """
    unit, values = str(curve.attrs.get("units") or ""), curve.values[np.isfinite(curve.values)]
    may_be_derived = "long_name" not in curve.attrs or (str(curve.name).lower() in WAVES and (values > 0).all())
    for standard, minimum in _PHYSICAL_MINIMA.items():
        if may_be_derived and values.size and (factor := unit_factor(unit, standard)):
            return "" if np.abs(values).max() * factor < minimum else unit
    return unit


def in_common_units(curves: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Convert curves that measure the same thing to one unit: m/s if any has it, and otherwise the first curve's."""
    converted = {name: curve.assign_attrs(units=curve_unit(curve)) for name, curve in curves.items()}
    units = sorted((curve.units for curve in converted.values()), key=lambda unit: unit != "m/s")
    for name, curve in converted.items():
        if unit := next((unit for unit in units if unit_factor(curve.units, unit)), None):
            converted[name] = to_unit(curve, unit)
    return converted


def axis_label(values: xr.DataArray, name: str | None = None) -> str:
    """Name a quantity with its unit, as in ``Free-air anomaly (mGal)``."""
    name = name or str(values.attrs.get("long_name") or values.name or "value")
    is_mnemonic = name == values.name and "long_name" in values.attrs  # such as vp, which keeps its case
    name = name if is_mnemonic else name[:1].upper() + name[1:]
    unit = str(values.attrs.get("units") or "")
    for spelling, symbol in _UNIT_SYMBOLS.items():
        unit = unit.replace(spelling, symbol)
    return name if unit in ("", "1") else f"{name} ({unit})"


def checked_depth(depth: Any, name: str) -> Any:
    """Return the argument called ``name`` as a depth in m, or None if it is None."""
    return Setting(name, name, "", unit="m").validate(magnitude(depth, "m", name))


def depth_interval(top: Any, bottom: Any, depths: Array) -> tuple[float, float]:
    """Check a requested interval against the depths of the data. An end that is None is taken from the data."""
    if not len(depths):
        raise InputError("These data have no depths, so there is nothing to plot.")
    first, last = float(np.nanmin(depths)), float(np.nanmax(depths))
    top = first if top is None else checked_depth(top, "top")
    bottom = last if bottom is None else checked_depth(bottom, "bottom")
    if not (top <= bottom and top <= last and bottom >= first):
        raise InputError(f"Nothing lies from {top:g} down to {bottom:g} m. The data run from {first:g} to {last:g} m.")
    return (top, bottom) if top < bottom else (top - 0.5, top + 0.5)  # an axis needs some length
