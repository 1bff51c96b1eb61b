"""The Bouguer anomaly, for which the sea is replaced by rock."""

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note, record_step
from ...core.metadata import Array, Data, pluralize, variable_attrs
from ...core.units import to_unit
from ...errors import InputError
from ..series import bracketing_rows, monotonic_seconds
from ..settings import REDUCTION_SETTINGS
from ..variables import MinuteFlag, as_track, is_flagged, name_of, non_negative

_SLAB_FACTOR = 2 * np.pi * 6.6743e-11 * 1e5  # 2πG, in mGal per m of thickness and per kg/m³ of density
_DENSITY_BOUNDS = REDUCTION_SETTINGS["density"].bounds
_ROCK_DENSITIES = (1500, 3300)  # kg/m³, from soft mud to peridotite
_MAX_GAP_S = 900  # Old cruises logged a sounding every five or ten minutes. A longer gap can hide a hill.
_MIN_RELIEF_M = 1.0  # A sea floor whose depth has a smaller standard deviation shows nothing of its density.


def bouguer_anomaly(
    track: Data, density: float = 2670, water_density: float = 1030, depth: str | None = None
) -> xr.Dataset:
    r"""Add the anomaly that is left when the water under the ship is replaced by a flat slab of rock.

    .. math:: \mathrm{BA} = \mathrm{FAA} + 2 \pi G\, (\rho - \rho_w)\, h

    Here :math:`\rho` and :math:`\rho_w` are the two densities and :math:`h` is the depth. With the right density, the
    hills of the sea floor leave no mark on it.

    Parameters
    ----------
    track
        Records with ``faa`` in mGal and a depth. A record with no sounding is interpolated from the soundings on either side,
        if they are within 15 minutes of each other.
    density, water_density
        Of the sea floor and the sea, in kg/m³. Both are listed in ``attrs["assumed"]``. Default: 2670 and 1030.
    depth
        The variable with the water depth, in m, positive down. Default: ``depth``, or ``grid_depth`` if the track has
        no soundings.

    Returns
    -------
    xarray.Dataset
        The track with ``bouguer`` in mGal, and ``bouguer_depth``, the depth that was used, in m.
        ``attrs["bouguer_correlation"]`` is the anomaly's correlation with depth, and
        ``attrs["bouguer_uncorrelated_density"]`` the density that makes that zero (Nettleton's method); both are NaN
        over a flat floor. That density is too low where the relief is narrow for its depth, or is
        isostatically compensated.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=2, freq="min")
    >>> track = xr.Dataset({"faa": ("time", [0, 0]), "depth": ("time", [1000, 2000])}, {"time": time})
    >>> sw.bouguer_anomaly(track, density=2030).bouguer.values.round(1).tolist()  # 41.9 mGal a km, for 1000 kg/m³
    [41.9, 83.9]
    """
    track = as_track(track)
    density = non_negative(density, "density", "kg/m³")
    water_density = non_negative(water_density, "water_density", "kg/m³")
    for value in (density, water_density):
        if not _DENSITY_BOUNDS[0] <= value <= _DENSITY_BOUNDS[1]:
            raise InputError(f"No rock or water has a density of {value:g} kg/m³. Give it in kg/m³, such as 2670.")
    if "faa" not in track or not track.faa.count():
        raise InputError(
            f"{name_of(track)} has no free-air anomaly, faa, to make a Bouguer anomaly from. Reduce it first."
        )
    choices = [depth] if depth else ["depth", "grid_depth"]
    if not (depth := next((name for name in choices if name in track and track[name].count()), "")):
        raise InputError(
            f"{name_of(track)} has no {choices[0]}, which the Bouguer anomaly needs. Add the echo sounder's log, or "
            "sample a grid of relief along the track."
        )
    faa, sounded = track.faa.values, to_unit(track[depth], "m").values.astype(float)
    water_depth = _interpolate_short_gaps(sounded, monotonic_seconds(track))
    water_depth[water_depth <= 0] = np.nan
    bouguer = faa + _SLAB_FACTOR * (density - water_density) * water_depth
    # Values that the user blanked in an earlier result stay blank.
    if {"bouguer", "bouguer_depth"} <= set(track.data_vars):
        bouguer[np.isnan(track.bouguer.values) & np.isfinite(track.bouguer_depth.values)] = np.nan
    known = np.isfinite(bouguer)
    if not known.any():
        raise InputError(
            f"{name_of(track)} has no {depth} below sea level where it has gravity. Give depths in m, positive down, "
            "or sample a grid of relief along the track."
        )
    valid = known & ~is_flagged(track, MinuteFlag.IMPOSSIBLE)
    correlation, slope = _regress_on_depth(bouguer[valid], water_depth[valid])
    uncorrelated = density - slope / _SLAB_FACTOR

    result = track.assign(
        bouguer=("time", bouguer, variable_attrs(f"Bouguer anomaly, for an assumed {density:g} kg/m³", "mGal")),
        bouguer_depth=("time", water_depth, variable_attrs("water depth under the Bouguer anomaly", "m")),
    )
    result.attrs |= {
        "bouguer_density": density,
        "bouguer_water_density": water_density,
        "bouguer_correlation": correlation,
        "bouguer_uncorrelated_density": uncorrelated,
        "bouguer_depth_from": depth,
    }
    slab = f"a flat slab of {density:g} kg/m³ in place of water of {water_density:g} kg/m³"
    assumed = f"Bouguer anomaly: {slab}, with its thickness from the variable {depth}."
    record_step(result.attrs, "bouguer_anomaly", density=density, water_density=water_density, depth=depth)
    add_assumption(result.attrs, "bouguer_slab", assumed)
    if count := int((known & np.isnan(sounded)).sum()):
        note = f"Bouguer anomaly: depth is interpolated on {pluralize(count, 'row')}."
        add_note(result.attrs, "depth_interpolated", note)
    if count := int((np.isfinite(faa) & np.isnan(water_depth)).sum()):
        note = f"Bouguer anomaly: empty on {pluralize(count, 'row')} with gravity but no depth."
        add_note(result.attrs, "no_depth", note)
    if uncorrelated < _ROCK_DENSITIES[0] or uncorrelated > _ROCK_DENSITIES[1]:
        note = f"Bouguer anomaly: removing the correlation with depth takes a density of {uncorrelated:.0f} kg/m³"
        add_note(result.attrs, "unlikely_density", f"{note}, which suggests deeper masses or narrow relief.")
    return result


def _interpolate_short_gaps(depth: Array, times: Array) -> Array:
    """Return depth on every row that has a sounding, or lies between two that are close in time."""
    rows, known = np.arange(len(depth)), np.flatnonzero(np.isfinite(depth))
    before, after = bracketing_rows(known, rows)
    near = (before < rows) & (rows < after) & (times[after] - times[before] <= _MAX_GAP_S)
    near &= (depth[before] > 0) & (depth[after] > 0)  # A depth of zero is a ping with no echo.
    return np.where(near, np.interp(times, times[known], depth[known]), depth)


def _regress_on_depth(anomaly: Array, depth: Array) -> tuple[float, float]:
    """Return the anomaly's correlation with depth, and its slope in mGal/m."""
    if len(depth) < 3 or depth.std() < _MIN_RELIEF_M:
        return np.nan, np.nan
    slope = np.mean((anomaly - anomaly.mean()) * (depth - depth.mean())) / depth.var()
    # The lower limit keeps an anomaly that is constant, apart from rounding, from seeming correlated.
    return float(slope * depth.std() / max(anomaly.std(), 1e-6)), float(slope)
