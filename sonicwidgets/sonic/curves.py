"""Well-log curves: finding a quantity among them, and putting them on the same depths."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import add_assumption, record_step, step_settings
from ..core.metadata import Array, Attrs, variable_attrs
from ..core.settings import Setting
from ..core.units import magnitude, standard_unit, unit_factor, with_units
from ..errors import InputError
from .images import depth_cells, is_depth_gap

UNCERTAIN_NAME = "uncertain_name"  # an attribute of a curve that may be some other quantity than its name says
BOTTOM_DEPTH = "bottom_depth"  # the variable that makes each row an interval, from its depth down to this one
JOIN = "join_logs"  # the processing step that lays several logs on the union of their depths
STEP = Setting("step", "The depth step", "Resample every curve at this interval.", unit="m", bounds=(0.001, 1000))

_SAME_DEPTH = 0.0011  # m. Closer depths are the same, since joined logs have theirs rounded to the millimetre.
_MISSED_SAMPLE = 1.5  # A step of more than this many sampling intervals has skipped a sample.
_MIN_STEPS = 3  # Fewer steps cannot show a curve's sampling interval.
_MIN_REGULAR = 1 / 3  # If a smaller fraction of its steps equal that interval, a curve is only scattered values.
_MAX_INTERLEAVED_FILL = 0.75  # If one curve fills a larger fraction of the rows, the curves already share their depths.
_MAX_ROWS = 20_000_000  # A resampled log of this many rows takes 160 MB for each curve.


class _Quantity(NamedTuple):
    names: str  # the mnemonics of its curves, the likeliest first
    unit: str
    common_units: tuple[str, ...]  # tried when the file gives none
    lowest: float  # the plausible range, in ``unit``, by which a missing unit is inferred
    highest: float
    scale: float = 1.0  # The curve's value is multiplied by this to give the quantity.


_QUANTITIES = {
    "density": _Quantity(
        "RHOB RHOM RHOZ ZDEN ZDNC RHO8 DEN DENB DENS DENSITY BULK_DENSITY", "kg/m3", ("g/cm3", "kg/m3"), 1000, 6000
    ),
    "radius": _Quantity(  # a caliper gives the diameter
        "CALI LCAL HCAL CAL CALIPER CALS CALX CAL1 C1 HD HD1", "m", ("in", "mm", "cm", "m"), 0.02, 0.6, scale=0.5
    ),
    "vp": _Quantity(
        "VP V_P VELP VEL_P PVEL P_VEL VCO VP1 P_VELOCITY P-WAVE_VELOCITY P_WAVE_VELOCITY VELOCITY VEL",
        "m/s",
        ("km/s", "m/s", "ft/s"),
        500,
        8000,
    ),
    "vs": _Quantity(
        "VS V_S VELS VEL_S SVEL S_VEL VS1 S_VELOCITY S-WAVE_VELOCITY", "m/s", ("km/s", "m/s", "ft/s"), 50, 5000
    ),
    "slowness": _Quantity(
        "DTCO DTC DT DTP DT4P DTCOMP DT24 DTLF DTLN DTL AC SONIC SLOWNESS", "us/m", ("us/ft", "us/m"), 125, 720
    ),
    "shear slowness": _Quantity("DTSM DTS DT4S DTSH", "us/m", ("us/ft", "us/m"), 200, 8000),
    "twt": _Quantity("TWT TWTT TWO_WAY_TIME TWO-WAY_TIME", "s", ("s", "ms"), 0, 20),
}


def from_logs(logs: xr.Dataset | None, quantity: str) -> xr.DataArray | None:
    """Find a quantity by its standard mnemonics, and return it in our unit, or None if the logs do not have it.

    The quantities are ``density`` in kg/m³, a caliper's ``radius`` in m, ``vp`` and ``vs`` in m/s, ``slowness`` and
    ``shear slowness`` in µs/m, and ``twt`` in s. Of several curves with one name, the first is used, and the others
    only above and below it. The result is aligned as by `align_curves`.
    """
    if logs is None:
        return None
    wanted = _QUANTITIES[quantity]
    by_name: dict[str, list[str]] = {}
    for name, curve in logs.items():
        is_curve = curve.dims == ("depth",) and curve.dtype.kind in "fiu"
        if is_curve and UNCERTAIN_NAME not in curve.attrs and not np.isnan(curve.values).all():
            bare = re.sub(r":\d+| \(.*", "", str(name))  # without a repeat's ":2", or a method in brackets
            by_name.setdefault(bare.upper().replace(" ", "_"), []).append(str(name))
    names = next((by_name[name] for name in wanted.names.split() if name in by_name), None)
    if names is None:
        return None
    aligned = align_curves(logs, names=names)
    attrs: Attrs = variable_attrs(quantity, wanted.unit)
    combined, *others = (aligned[name] * _unit_conversion(logs, name, wanted, attrs) for name in names)
    for other in others:
        covered = combined.depth[combined.notnull()]
        combined = combined.where((combined.depth >= covered.min()) & (combined.depth <= covered.max()), other)
        add_assumption(attrs, "preferred_curve", f"{names[0]} is preferred to {other.name}, where the logs have both.")
    return combined.rename(names[0]).drop_attrs(deep=False).assign_attrs(attrs)


def _unit_conversion(logs: xr.Dataset, name: str, wanted: _Quantity, attrs: Attrs) -> float:
    """Return what a curve must be multiplied by. A missing unit is inferred from the values, and shown as assumed."""
    owner = logs.attrs.get("name", "This log")
    if not (unit := str(logs[name].attrs.get("units") or "")):
        typical = float(np.nanmedian(logs[name].values)) * wanted.scale
        sizes = {guess: typical * (unit_factor(guess, wanted.unit) or 0) for guess in wanted.common_units}
        unit = next((guess for guess, size in sizes.items() if wanted.lowest <= size <= wanted.highest), "")
        if not unit:
            raise InputError(f"{owner} gives {name} with no unit, and its values fit no common one. Give it a unit.")
        add_assumption(attrs, "assumed_unit", f"{name} is in {unit}: its file gives no known unit.")
    if (factor := unit_factor(unit, wanted.unit)) is None:
        raise InputError(f"{owner} gives {name} in {unit!r}. Convert it to {wanted.common_units[0]}.")
    return factor * wanted.scale


def align_curves(log: xr.Dataset, step: float | None = None, names: list[str] | None = None) -> xr.Dataset:
    """Put a log's curves on the same depths, so that they can be combined row by row. Real gaps stay gaps.

    Curves that were joined from several files have values on different rows. Each is interpolated between its
    neighbouring samples, but never across a missed sample, across a gap in depth, or past its ends. Flags, angles and
    text take the nearest sample, and the value of an interval holds from its top to its bottom.

    Parameters
    ----------
    log
        Curves on ``depth``.
    step
        Resample at the multiples of this, in m. Default: keep the log's depths, and change no value that is there.
    names
        The curves to keep. Default: all.

    Examples
    --------
    >>> gr = xr.DataArray([10, 20, 30, 40], {"depth": [0.0, 2, 4, 6]}, name="GR")
    >>> rhob = xr.DataArray([2.0, 2.2, 2.4, 2.6], {"depth": [1.0, 3, 5, 7]}, name="RHOB")
    >>> align_curves(xr.merge([gr, rhob], join="outer")).GR.values
    array([10., 15., 20., 25., 30., 35., 40., nan])
    """
    if "depth" not in log.indexes:
        return log if names is None else log[names]
    log = with_units(log, depth="m", **{BOTTOM_DEPTH: "m"})
    depth, interleaved = log.depth.values.astype(float), _is_interleaved(log)
    bottom = log[BOTTOM_DEPTH].values if BOTTOM_DEPTH in log else np.full(len(depth), np.nan)
    chosen = log if names is None else log[names]
    if step is None and not interleaved:
        return chosen
    if step is None:
        new_depths, aligned = depth, chosen.copy()
    else:
        step = STEP.validate(magnitude(step, "m", "step"))
        new_depths = _regular_depths(np.nanmin(depth), np.nanmax(np.fmax(depth, bottom)), step)
        aligned = chosen.drop_dims("depth").assign_coords(depth=("depth", new_depths, log.depth.attrs)).copy()
        record_step(aligned.attrs, "align_curves", step=step)
    for name, curve in chosen.items():
        if curve.dims != ("depth",) or name == BOTTOM_DEPTH:
            continue
        known = _has_value(curve.values)
        if np.isfinite(bottom[known]).all():
            values = _in_intervals(curve.values, depth, bottom, new_depths)
        else:
            values = _resample(curve, depth, new_depths, interleaved)
        if step is None:
            values = curve.values if known.all() else np.where(known, curve.values, values)
        aligned[name] = ("depth", values, curve.attrs)
    return aligned


def on_depths(curve: xr.DataArray, depths: Array) -> Array:
    """Interpolate a curve to other depths, in m. The result is NaN more than half a step past its ends or into a gap."""
    curve = with_units(curve, depth="m")
    if "depth" not in curve.coords or curve.ndim != 1:
        raise InputError(f"{curve.name or 'The curve'} is not a log. Give a DataArray on a depth coordinate.")
    sampled, values, is_unbroken = _known_samples(curve.depth.values, curve.values, interleaved=True)
    if not len(sampled):
        return np.full(len(depths), np.nan)
    tops, bottoms = depth_cells(sampled)
    half = np.median(np.diff(sampled)[is_unbroken]) / 2 if is_unbroken.any() else np.inf
    tops = np.where(np.r_[False, is_unbroken], tops, np.maximum(tops, sampled - half))
    bottoms = np.where(np.r_[is_unbroken, False], bottoms, np.minimum(bottoms, sampled + half))
    covered = depths >= tops[np.minimum(np.searchsorted(bottoms, depths), len(tops) - 1)] - 1e-6
    return np.where(covered & (depths <= bottoms[-1]), np.interp(depths, sampled, values), np.nan)


def median_step(depths: Array) -> float:
    """Return the median distance between distinct depths, or 1 if there is only one."""
    steps = np.diff(np.unique(depths))
    return float(np.median(steps)) if len(steps) else 1.0


def _has_value(values: Array) -> Array:
    return pd.notna(values) & (values != "") if values.dtype.kind in "OU" else pd.notna(values)


def _is_interleaved(log: xr.Dataset) -> bool:
    """Test whether the curves are on different rows, so that an empty cell need not be a gap in its curve."""
    curves = [curve for curve in log.data_vars.variables.values() if curve.dims == ("depth",)]
    known = np.array([_has_value(curve.values) for curve in curves])
    if len(known) < 2 or step_settings(log.attrs, JOIN) is not None:
        return True
    return bool(known.sum(axis=1).max() <= _MAX_INTERLEAVED_FILL * known.any(axis=0).sum())


def _regular_depths(top: float, bottom: float, step: float) -> Array:
    first, last = np.ceil((top - _SAME_DEPTH / 2) / step), np.floor((bottom + _SAME_DEPTH / 2) / step)
    if not 0 <= last - first < _MAX_ROWS:
        size = "large" if last < first else "small"
        raise InputError(f"A step of {step:g} m is too {size} for a log from {top:g} to {bottom:g} m. Give it in m.")
    return (step * np.arange(first, last + 1)).round(6)


def _known_samples(depth: Array, values: Array, interleaved: bool) -> tuple[Array, Array, Array]:
    """Return a curve's depths and values from the top down, and whether each sample joins the next with no gap."""
    order = np.argsort(depth, kind="stable")
    rows = np.flatnonzero(_has_value(values[order]) & np.isfinite(depth[order]))
    sampled = depth[order][rows]
    steps, adjacent = np.diff(sampled), np.diff(rows) == 1
    if interleaved and len(steps) >= _MIN_STEPS:
        sampling_interval = np.quantile(steps, 0.1, method="lower")
        is_regular = steps <= _MISSED_SAMPLE * sampling_interval
        if is_regular.sum() >= max(_MIN_STEPS, _MIN_REGULAR * len(steps)):
            adjacent |= is_regular
    return sampled, values[order][rows], adjacent & ~is_depth_gap(sampled)


def _resample(curve: xr.DataArray, depth: Array, new_depths: Array, interleaved: bool) -> Array:
    """Interpolate a curve to new depths, except across its gaps. Codes, angles and text take the nearest sample."""
    sampled, values, is_unbroken = _known_samples(depth, curve.values, interleaved)
    below = np.searchsorted(sampled, new_depths)
    nearest = np.searchsorted((sampled[1:] + sampled[:-1]) / 2, new_depths)
    covered = np.r_[False, is_unbroken, False][below] | (np.abs(sampled[nearest] - new_depths) < _SAME_DEPTH)
    is_code = {"flag_masks", "flag_values"} & set(curve.attrs) or re.search("(?i)flags?$|source$", str(curve.name))
    if values.dtype.kind not in "fiu" or is_code or standard_unit(str(curve.attrs.get("units"))) == "degree":
        return _blank_uncovered(values[nearest], covered)
    return _blank_uncovered(np.interp(new_depths, sampled, values), covered)


def _in_intervals(values: Array, top: Array, bottom: Array, new_depths: Array) -> Array:
    """Give each depth the value of the interval that it lies in. Where intervals overlap, the deeper one wins."""
    rows = np.full(len(new_depths), -1)
    order, filled = np.argsort(new_depths), np.flatnonzero(_has_value(values))
    filled = filled[np.argsort(top[filled], kind="stable")]
    starts, ends = np.searchsorted(new_depths[order], [top[filled] - 1e-6, bottom[filled] - 1e-6])
    for row, start, end in zip(filled, starts, ends, strict=True):
        rows[order[start:end]] = row
    return _blank_uncovered(values[rows], rows >= 0)


def _blank_uncovered(values: Array, covered: Array) -> Array:
    empty: Any = {"O": "", "U": "", "M": np.datetime64("NaT", "ns")}.get(values.dtype.kind, np.nan)
    return values if covered.all() else np.where(covered, values, empty)
