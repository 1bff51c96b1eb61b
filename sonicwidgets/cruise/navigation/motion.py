"""Velocity from a track, and the Eötvös correction."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.history import record_step
from ...core.metadata import Array, Data
from ...core.units import magnitude
from ..geodesy import KNOT, as_latitude, bearing, displacements
from ..series import average_adjacent_steps, dilate_mask, local_median, running_mean, seconds, suspect_times
from ..variables import VARIABLES, MinuteFlag, as_track, assign_columns, assign_flag, non_negative

_MAX_STEP_RATIO = 3  # The velocity is unknown across a time step longer than this multiple of the median.
_JUMP_RATIO, _JUMP_KNOTS = 2, 3  # A step faster than twice the local median speed plus 3 knots is a jump.
_TURN_RECORDS = 4  # A change of velocity is measured over this many records.
_TURN_SPREAD = 5  # The gravity filters spread a turn over this many records on either side.


def eotvos(east: ArrayLike, north: ArrayLike, lat: ArrayLike) -> Array:
    r"""Compute the Eötvös correction, to be added to a moving meter's reading.

    .. math:: E = 7.5038\, v_e \cos\phi + 0.004154\, (v_e^2 + v_n^2)

    Here :math:`v_e` and :math:`v_n` are the velocities to the east and the north, and :math:`\phi` is the latitude.

    Parameters
    ----------
    east, north
        The velocity over the ground, in knots.
    lat
        Degrees north.

    Returns
    -------
    numpy.ndarray
        The correction in mGal. Numbers give a number, and DataArrays a DataArray.

    References
    ----------
    The data reduction report of R/V *Maurice Ewing* cruise EW9907 (1999).

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> round(float(sw.eotvos(0, 10, 45)), 4)  # due north, only the second term is left
    0.4154
    >>> sw.eotvos([10, -10], 0, 60).round(1).tolist()
    [37.9, -37.1]
    """
    east, north = magnitude(east, "knots", "east"), magnitude(north, "knots", "north")
    lat = as_latitude(lat)
    correction = np.multiply(7.5038, east) * np.cos(np.radians(lat)) + 0.004154 * (np.square(east) + np.square(north))
    if isinstance(correction, xr.DataArray):
        correction.attrs = VARIABLES["eotvos"]
    return correction


def track_velocity(track: Data, points: int = 9, turn: float = 1.0) -> xr.Dataset:
    """Add a track's velocity over the ground, and its `eotvos` correction.

    Parameters
    ----------
    track
        ``lat`` and ``lon`` in degrees, usually one row a minute.
    points
        Records over which the velocities are smoothed. Default: 9.
    turn
        In knots. A larger change in velocity over four records counts as a turn. Default: 1.

    Returns
    -------
    xarray.Dataset
        The track with ``speed``, ``v_east`` and ``v_north`` in knots, ``course`` in degrees and ``eotvos`` in mGal.
        They are empty where timestamps repeat or run backward. ``flag`` marks those records, and all within five
        records of a turn; see `MinuteFlag`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=3, freq="min")
    >>> lat = [45, 45 + 0.1 / 60, 45 + 0.2 / 60]  # a tenth of a mile each minute
    >>> track = xr.Dataset({"lat": ("time", lat), "lon": ("time", [135.0] * 3)}, {"time": time})
    >>> middle = sw.track_velocity(track).isel(time=1)
    >>> round(middle.speed.item(), 1), middle.course.item()
    (6.0, 0.0)
    """
    track = as_track(track, "lat", "lon").copy()
    points, turn = int(non_negative(points, "points")), non_negative(turn, "turn", "knots")
    record_step(track.attrs, "track_velocity", points=points, turn=turn)
    suspect, lat, lon = suspect_times(track.time.values), track.lat.values, track.lon.values
    elapsed = np.where(suspect[1:] | suspect[:-1], np.nan, np.diff(seconds(track)))
    median_step = np.nanmedian(elapsed) if np.isfinite(elapsed).any() else 0
    elapsed[elapsed > _MAX_STEP_RATIO * median_step] = np.nan
    step_velocity = displacements(lat, lon) * (1 / KNOT / elapsed)
    # A wrong timestamp can be unique and in order. It shows as a step far faster than its neighbours.
    is_jump = np.abs(step_velocity) > _JUMP_RATIO * local_median(np.abs(step_velocity)) + _JUMP_KNOTS
    step_velocity[is_jump] = np.nan
    velocity = average_adjacent_steps(step_velocity)

    smooth = running_mean(np.where(np.isnan(velocity), complex(np.nan, np.nan), velocity), points)
    east, north = smooth.real, smooth.imag
    columns = {"speed": np.abs(smooth), "course": bearing(smooth), "v_east": east, "v_north": north}
    track = assign_columns(track, **columns, eotvos=eotvos(east, north, lat))

    turning = is_turning(velocity, turn) | dilate_mask(np.r_[False, is_jump], _TURN_SPREAD)
    flags = {MinuteFlag.TURN: turning, MinuteFlag.SUSPECT_TIME: suspect, MinuteFlag.NO_POSITION: np.isnan(lat)}
    for flag, marked in flags.items():
        track = assign_flag(track, flag, marked, replace=True)
    if "nav_source" in track:
        track = assign_flag(track, MinuteFlag.DEAD_RECKONED, track.nav_source.values == "dr")
    return track


def is_turning(velocity: Array, turn: float = 1.0) -> Array:
    """Mark the records that are near a change of over ``turn`` knots in a velocity, given as ``east + 1j * north``."""
    padded = np.pad(velocity, _TURN_RECORDS // 2, constant_values=np.nan)
    return dilate_mask(np.abs(padded[_TURN_RECORDS:] - padded[:-_TURN_RECORDS]) > turn, _TURN_SPREAD)
