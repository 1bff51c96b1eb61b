"""Where the ship went while the GPS was silent, and what the current did."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...metadata import Array, Data, inherited, one_dataset, remark
from ..series import as_time, nearest_minute, running_mean, seconds, stretches
from ..variables import KNOT, bearing, metres_per_degree, on_time, steps, with_columns, wrapped


def mean_speed_and_heading(log: Data) -> xr.Dataset:
    """The vector mean of ``water_speed`` and ``heading`` over ±30 s of each minute: 359° and 1° average to north."""
    log = one_dataset(log)
    minutes, which = nearest_minute(seconds(log))
    vector = log.water_speed.values * 1j * np.exp(-1j * np.radians(log.heading.values))
    known = np.isfinite(vector)
    east, north, count = (
        np.bincount(which[known], part, len(minutes)) for part in (vector.real[known], vector.imag[known], None)
    )
    mean = (east + 1j * north) * (1 / np.where(count, count, np.nan))
    return on_time(as_time(minutes), {"water_speed": np.abs(mean), "heading": bearing(mean)}, dict(log.attrs))


def dead_reckon(track: xr.Dataset, motion: xr.Dataset, max_drift: float = 3) -> xr.Dataset:
    """Fill the gaps in a track, one row a minute, from `mean_speed_and_heading`.

    Where the reckoning ends and where the next fix lies differ by what the current did. That misclosure is spread
    evenly, and kept as ``current_set`` (degrees) and ``current_drift`` (knots); over ``max_drift`` it is a problem.
    Along the rest of the track, the current is the velocity over the ground less that through the water.
    """
    motion = motion.reindex(time=track.time)
    water = 60 * KNOT * motion.water_speed.values * 1j * np.exp(-1j * np.radians(motion.heading.values))
    lat, lon = track.lat.values.copy(), track.lon.values.copy()
    current = _current(lat, lon, water)
    source = track.nav_source.values.astype(object) if "nav_source" in track else np.full(len(lat), "gps", object)
    attrs, stamps = track.attrs | inherited([track.attrs, motion.attrs]), track.time.values.astype("M8[m]")
    for start, end in zip(*stretches(np.isnan(lat)), strict=True):
        if start == 0 or end == len(lat):
            continue
        moved, minutes = water[start - 1 : end + 1], np.arange(end - start + 2)
        known, span = np.isfinite(moved), f"{stamps[start]} to {stamps[end - 1]}"
        if np.diff(np.r_[-1, minutes[known], len(minutes)]).max() > 3:
            remark(attrs, "notes", f"No position from {span}: neither GPS nor speed and heading.")
            continue
        moved = np.interp(minutes, minutes[known], moved[known])
        moved = (moved[1:] + moved[:-1]) / 2
        east, north = metres_per_degree(np.linspace(lat[start - 1], lat[end], len(moved)))
        path = np.cumsum(moved.real / east + 1j * moved.imag / north)
        miss = wrapped(lon[end] - lon[start - 1]) + 1j * (lat[end] - lat[start - 1]) - path[-1]
        path = (path + miss * minutes[1:] / len(moved))[:-1]
        lat[start:end], lon[start:end] = lat[start - 1] + path.imag, wrapped(lon[start - 1] + path.real)
        metres = miss.real * east.mean() + 1j * miss.imag * north.mean()
        current[start:end], source[start:end] = metres / (60 * KNOT * len(moved)), "dr"
        if abs(current[start]) > max_drift:
            remark(
                attrs,
                "problems",
                f"Dead reckoning from {span} misses the next fix by {abs(metres):,.0f} m, a drift of "
                f"{abs(current[start]):.1f} knots. Check the speed log and the gyro.",
            )
    columns = {"current_set": bearing(current), "current_drift": np.abs(current)}
    return with_columns(track, lat=lat, lon=lon, nav_source=source, **columns).assign_attrs(attrs)


class Leg(NamedTuple):
    """A gap in the fixes, as speed and heading alone would have it."""

    rows: slice  # of the track, from the last fix to the next
    lat: Array
    lon: Array
    miss: float  # m from where the leg ends to the next fix


def reckoned_legs(track: xr.Dataset) -> list[Leg]:
    """Each dead-reckoned stretch of a track with its current taken out again, if that is known."""
    if not {"nav_source", "current_set", "current_drift"} <= set(track.data_vars):
        return []
    lat, lon, clock, legs = track.lat.values, track.lon.values, seconds(track), []
    current = KNOT * track.current_drift.values * 1j * np.exp(-1j * np.radians(track.current_set.values))
    for start, end in zip(*stretches(track.nav_source.values == "dr"), strict=True):
        if start == 0 or end == len(lat):
            continue
        rows = slice(start - 1, end + 1)
        carried = current[start:end].mean() * (clock[rows] - clock[start - 1])
        if np.isfinite(carried + lat[rows] + lon[rows]).all():
            east, north = metres_per_degree(lat[rows])
            reckoned = lat[rows] - carried.imag / north, wrapped(lon[rows] - carried.real / east)
            legs.append(Leg(rows, *reckoned, miss=abs(carried[-1])))
    return legs


def _current(lat: Array, lon: Array, water: Array) -> Array:
    """The current in knots, as ``east + 1j * north``, given the metres made through the ``water`` each minute."""
    # Positions come smoothed over about five minutes. Unless the log is too, every turn looks like a current.
    water = running_mean(water.real, 5) + 1j * running_mean(water.imag, 5)
    carried = (steps(lat, lon) - (water[1:] + water[:-1]) / 2) / (60 * KNOT)
    current = ((np.r_[np.nan, carried] + np.r_[carried, np.nan]) / 2)[: len(lat)]
    return running_mean(current.real, 9) + 1j * running_mean(current.imag, 9)
