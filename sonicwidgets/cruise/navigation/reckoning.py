"""Dead reckoning across gaps in the GPS fixes, and the current that it implies."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_note, add_problem, append_step, remove_messages
from ...core.metadata import Array, Data, inherit_attrs
from ...errors import InputError
from ..geodesy import KNOT, bearing, displacements, heading_vector, metres_per_degree, wrap_longitude
from ..series import (
    as_time,
    average_adjacent_steps,
    nearest_minute,
    running_mean,
    seconds,
    sorted_seconds,
    stretches,
    time_grid,
)
from ..variables import as_track, assign_columns, non_negative, on_time

KNOT_MINUTE = 60 * KNOT  # m sailed in a minute at one knot
_MAX_MISSING_MINUTES = 2  # Speed and heading are interpolated across at most this many minutes in a row.


def mean_speed_and_heading(log: Data) -> xr.Dataset:
    """Return the vector mean of the ship's motion through the water, over ±30 s of each minute.

    Parameters
    ----------
    log
        ``water_speed`` in knots and ``heading`` in degrees from north, sorted by time.

    Returns
    -------
    xarray.Dataset
        The same two, at each whole minute.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=2, freq="3s")
    >>> log = xr.Dataset({"water_speed": ("time", [5, 5]), "heading": ("time", [359, 3])}, {"time": time})
    >>> round(sw.mean_speed_and_heading(log).heading.item())  # not 181
    1
    """
    log = as_track(log, "water_speed", "heading")
    minutes, minute_index = nearest_minute(sorted_seconds(log))
    vectors = pd.Series(heading_vector(log.water_speed.values, log.heading.values))
    mean = vectors.groupby(minute_index).mean().reindex(range(len(minutes))).to_numpy()
    return on_time(as_time(minutes), {"water_speed": np.abs(mean), "heading": bearing(mean)}, dict(log.attrs))


def dead_reckon(track: Data, motion: Data, max_drift: float = 3) -> xr.Dataset:
    """Fill the gaps in a track from the ship's speed and heading.

    The misclosure between the end of the reckoning and the next fix is due to the current, and is spread evenly over
    the gap. Along the rest of the track, the current is the velocity over the ground minus that through the water.

    Parameters
    ----------
    track
        ``lat`` and ``lon`` in degrees, at whole minutes. A gap is a run of NaN, or of minutes with no row.
    motion
        What `mean_speed_and_heading` gave.
    max_drift
        In knots. A gap that implies a faster current is reported in ``attrs["problems"]``. Default: 3.

    Returns
    -------
    xarray.Dataset
        The track, with ``nav_source`` "dr" where it was filled, ``current_set`` in degrees and ``current_drift`` in knots.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np
    >>> import xarray as xr
    >>> minutes = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=3, freq="min")})
    >>> track = minutes.assign(lat=("time", [45, np.nan, 45 + 0.2 / 60]), lon=("time", [0, np.nan, 0]))  # 6 knots
    >>> motion = minutes.assign(water_speed=("time", [5, 5, 5]), heading=("time", [0, 0, 0]))
    >>> filled = sw.dead_reckon(track, motion).isel(time=1)
    >>> filled.nav_source.item(), round(filled.current_drift.item(), 1)
    ('dr', 1.0)
    """
    track, max_drift = as_track(track, "lat", "lon"), non_negative(max_drift, "max_drift", "knots")
    times = sorted_seconds(track)
    if (np.diff(times) != 60).any():
        if (times % 60).any() or not track.indexes["time"].is_unique:
            raise InputError("Dead reckoning needs one position at each whole minute. Use smooth_track first.")
        track = as_track(track.reindex(time=as_time(time_grid(times[0], times[-1]))))
    motion = as_track(motion, "water_speed", "heading").reindex(time=track.time)
    water_velocity = heading_vector(KNOT_MINUTE * motion.water_speed.values, motion.heading.values)
    lat, lon = track.lat.values.copy(), track.lon.values.copy()
    current = velocity_difference(lat, lon, water_velocity)
    source = (track.nav_source.values if "nav_source" in track else np.where(np.isnan(lat), "", "gps")).astype(object)
    track = track.assign_attrs(inherit_attrs([track.attrs, motion.attrs]))
    attrs, minutes = track.attrs, track.time.values.astype("M8[m]")
    append_step(attrs, "dead_reckon", max_drift=max_drift)
    remove_messages(attrs, "not_reckoned")
    for start, end in zip(*stretches(np.isnan(lat)), strict=True):
        if start == 0 or end == len(lat):
            continue
        rows, span = slice(start - 1, end + 1), f"{minutes[start]} to {minutes[end - 1]}"  # from fix to fix
        missing_from, missing_to = stretches(~np.isfinite(water_velocity[rows]))
        if (missing_to - missing_from > _MAX_MISSING_MINUTES).any():
            add_note(attrs, "not_reckoned", f"No position from {span}: there is no GPS, and no speed and heading.")
            continue
        lat[start:end], lon[start:end], misclosure = _reckon_gap(lat[rows], lon[rows], water_velocity[rows])
        current[start:end] = misclosure / (KNOT_MINUTE * (end - start + 1))
        source[start:end] = "dr"
        if abs(current[start]) > max_drift:
            add_problem(
                attrs,
                "large_misclosure",
                f"Dead reckoning from {span} misses the next fix by {abs(misclosure):,.0f} m, which implies a current of "
                f"{abs(current[start]):.1f} knots. Check the speed log and the gyro.",
            )
    columns = {"current_set": bearing(current), "current_drift": np.abs(current)}
    return assign_columns(track, lat=lat, lon=lon, nav_source=source, **columns)


def _reckon_gap(lat: Array, lon: Array, water_velocity: Array) -> tuple[Array, Array, complex]:
    """Return the positions between the first and the last, and the misclosure as a vector in m."""
    minutes, known = np.arange(len(water_velocity)), np.isfinite(water_velocity)
    water_velocity = np.interp(minutes, minutes[known], water_velocity[known])
    moved = (water_velocity[1:] + water_velocity[:-1]) / 2
    east, north = metres_per_degree(np.linspace(lat[0], lat[-1], len(moved)))
    path = np.cumsum(moved.real / east + 1j * moved.imag / north)  # degrees from the first fix, as lon + 1j * lat
    miss = wrap_longitude(lon[-1] - lon[0]) + 1j * (lat[-1] - lat[0]) - path[-1]
    path = (path + miss * minutes[1:] / len(moved))[:-1]
    misclosure = miss.real * east.mean() + 1j * miss.imag * north.mean()
    return lat[0] + path.imag, wrap_longitude(lon[0] + path.real), misclosure


class Leg(NamedTuple):
    """A gap in the fixes, with the path that dead reckoning gives before it is adjusted."""

    rows: slice  # the track's rows, from the fix before the gap to the fix after it
    lat: Array
    lon: Array
    miss: float  # the misclosure in m, from the end of the leg to the next fix


def reckoned_legs(track: xr.Dataset) -> list[Leg]:
    """Return each dead-reckoned gap of a track as it would be with no current. Omit gaps with an unknown current."""
    if not {"nav_source", "current_set", "current_drift"} <= set(track.data_vars):
        return []
    lat, lon, times, legs = track.lat.values, track.lon.values, seconds(track), []
    current = heading_vector(KNOT * track.current_drift.values, track.current_set.values)
    for start, end in zip(*stretches(track.nav_source.values == "dr"), strict=True):
        if start == 0 or end == len(lat):
            continue
        rows = slice(start - 1, end + 1)
        drift = current[start:end].mean() * (times[rows] - times[start - 1])
        if np.isfinite(drift + lat[rows] + lon[rows]).all():
            east, north = metres_per_degree(lat[rows])
            reckoned = lat[rows] - drift.imag / north, wrap_longitude(lon[rows] - drift.real / east)
            legs.append(Leg(rows, *reckoned, miss=abs(drift[-1])))
    return legs


def velocity_difference(lat: Array, lon: Array, other: Array) -> Array:
    """Return a track's velocity minus another, in knots. ``other`` is in m a minute.

    If ``other`` is the velocity through the water, the result is the current.
    """
    # Positions are smoothed over five minutes, so the other velocity must be too, or each turn would look like a current.
    other = running_mean(other, 5)
    difference = (displacements(lat, lon) - (other[1:] + other[:-1]) / 2) / KNOT_MINUTE
    return running_mean(average_adjacent_steps(difference)[: len(lat)], 9)  # as `track_velocity` smooths
