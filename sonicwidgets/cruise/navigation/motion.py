"""Velocity from a track, and what it does to gravity."""

import numpy as np
import pandas as pd
import xarray as xr

from ...metadata import Array, Data, one_dataset
from ..series import running_mean, seconds, suspect_times, widened
from ..variables import KNOT, MinuteFlag, bearing, steps, with_columns


def eotvos(east: float | Array, north: float | Array, lat: float | Array) -> Array:
    """The Eötvös correction in mGal, to be added to a moving meter's reading.

    ``7.5038 * east * cos(lat) + 0.004154 * (east**2 + north**2)``, with velocities in knots and ``lat`` in degrees.

    >>> round(float(eotvos(0, 10, 45)), 4), round(float(eotvos(-10, 0, 60)), 1)
    (0.4154, -37.1)
    """
    return 7.5038 * east * np.cos(np.radians(lat)) + 0.004154 * (east**2 + north**2)


def track_velocity(track: Data, points: int = 9, turn: float = 1.0) -> xr.Dataset:
    """Add ``speed``, ``course``, ``v_east``, ``v_north`` and ``eotvos``, from velocities smoothed over ``points``.

    They are empty where time stamps repeat or run backward. ``flag`` marks those records, and all within five
    records of a change in velocity of more than ``turn`` knots in four.
    """
    track = one_dataset(track)
    suspect, lat, lon = suspect_times(track.time.values), track.lat.values, track.lon.values
    elapsed = np.where(suspect[1:] | suspect[:-1], np.nan, np.diff(seconds(track)))
    usual = np.nanmedian(elapsed) if np.isfinite(elapsed).any() else 0
    velocity = steps(lat, lon) * (1 / KNOT / np.where(elapsed <= 3 * usual, elapsed, np.nan))
    # A wrong stamp can be unique and in order. It shows as a step far faster than those around it.
    leaps = np.abs(velocity) > 2 * pd.Series(np.abs(velocity)).rolling(9, 1, True).median().to_numpy() + 3
    velocity[leaps] = np.nan
    raw = (np.r_[np.nan, velocity] + np.r_[velocity, np.nan]) / 2
    padded = np.pad(raw, 2, constant_values=np.nan)
    turning = widened((np.abs(padded[4:] - padded[:-4]) > turn) | np.r_[False, leaps], 5)
    east, north = (running_mean(np.where(np.isnan(raw), np.nan, part), points) for part in (raw.real, raw.imag))
    flag = MinuteFlag.TURN * turning + MinuteFlag.SUSPECT_TIME * suspect + MinuteFlag.NO_POSITION * np.isnan(lat)
    if "nav_source" in track:
        flag += MinuteFlag.DEAD_RECKONED * (track.nav_source.values == "dr")
    columns = {"speed": np.hypot(east, north), "course": bearing(east + 1j * north), "v_east": east, "v_north": north}
    return with_columns(track, **columns, eotvos=eotvos(east, north, lat), flag=flag.astype("i2"))
