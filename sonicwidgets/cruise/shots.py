"""Seismic shots: their division into lines, and the interpolation of shots that the logger missed."""

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import add_note, record_step
from ..core.metadata import Array, Data, one_dataset, pluralize
from ..errors import InputError
from .geodesy import unwrap_longitude, wrap_longitude
from .series import as_time, seconds
from .variables import in_standard_form, on_time

_INTERVAL_RATIO = 3  # Along one line, the time between shots stays within this factor of its median.
_MIN_INTERVALS = 3  # A line with fewer intervals than this is judged by the median of the whole log.
_MAX_PAUSE_S = 600  # The guns may stop for this long within a line, if no shot number is skipped.


def line_starts(shots: xr.Dataset) -> Array:
    """Return the first record of each pass along a line. A new name, a long pause or a jump in the numbers starts one."""
    step, elapsed, line = np.diff(shots.shot.values.astype(float)), np.diff(seconds(shots)), shots.line.values
    if not len(step):
        return np.zeros(1, int)
    interval = elapsed / np.maximum(np.abs(step), 1)
    # Lines can be shot at different rates, as for a streamer and for seafloor receivers, so each has its own median.
    on_line = pd.Series(np.where(line[1:] == line[:-1], interval, np.nan)).groupby(line[1:].astype(str))
    has_own_rate = on_line.transform("count") >= _MIN_INTERVALS
    median_interval = np.where(has_own_rate, on_line.transform("median"), np.median(interval))
    skips = np.abs(step) > 1
    max_interval = np.maximum(_INTERVAL_RATIO * median_interval, np.where(skips, 0, _MAX_PAUSE_S))
    is_regular = (interval > median_interval / _INTERVAL_RATIO) & (interval < max_interval)
    continues = (line[1:] == line[:-1]) & (step != 0) & is_regular
    jumps_back = continues[:-1] & skips[1:] & (step[1:] * step[:-1] < 0)
    continues[1:] &= ~jumps_back
    return np.r_[0, np.flatnonzero(~continues) + 1]


def fill_shots(shots: Data) -> xr.Dataset:
    """Interpolate the time and position of each missing shot.

    Parameters
    ----------
    shots
        A log of ``shot`` numbers, with each one's ``line``, and ``lat`` and ``lon`` in degrees.

    Returns
    -------
    xarray.Dataset
        The same four variables for every shot, and ``interpolated``, which is 1 for the shots that were added.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> shots = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=4, freq="20s")[[0, 1, 3]]})
    >>> shots = shots.assign(shot=("time", [101, 102, 104]), line=("time", ["A"] * 3))
    >>> shots = shots.assign(lat=("time", [32.001, 32.002, 32.004]), lon=("time", [135.0] * 3))
    >>> filled = sw.fill_shots(shots)
    >>> filled.shot.values.tolist(), filled.interpolated.values.tolist()
    ([101, 102, 103, 104], [0, 0, 1, 0])
    """
    shots = in_standard_form(one_dataset(shots))
    if "shot" in shots and shots.shot.dims == ("time",):
        shots = shots.dropna("time", subset=["shot"])
    size = shots.sizes.get("time", 0)
    if not size or not {"shot", "line", "lat", "lon"} <= set(shots.data_vars):
        name = shots.attrs.get("stream", "This log")
        raise InputError(f"{name} has no records with shot, line, lat and lon. Pass the cruise's stream of shot times.")
    shots_advanced = np.r_[0, np.abs(np.diff(shots.shot.values.astype(float)))].astype(int)
    shots_advanced[line_starts(shots)] = 1
    logged_rows = np.cumsum(shots_advanced) - 1
    # For each shot of the result, find its fractional row in the log.
    rows = np.interp(np.arange(logged_rows[-1] + 1), logged_rows, np.arange(size))

    def interpolate(values: Array) -> Array:
        return np.interp(rows, np.arange(size), values)

    is_added = np.ones(len(rows), "i1")
    is_added[logged_rows] = shots.interpolated.values if "interpolated" in shots else 0
    columns = {
        "shot": interpolate(shots.shot.values).round().astype(int),
        "lat": interpolate(shots.lat.values),
        "lon": wrap_longitude(interpolate(unwrap_longitude(shots.lon.values))),
        "line": shots.line.values[rows.astype(int)],
        "interpolated": is_added,
    }
    filled = on_time(as_time(interpolate(seconds(shots))), columns, dict(shots.attrs))
    record_step(filled.attrs, "fill_shots")
    add_note(filled.attrs, "shots_interpolated", f"{pluralize(len(rows) - size, 'missing shot')} interpolated.")
    return filled


def shot_status(shots: Data) -> xr.Dataset:
    """List each line's first shot, last shot and missing shots.

    Parameters
    ----------
    shots
        A log of ``shot`` numbers, with each one's ``line``, and ``lat`` and ``lon`` in degrees.

    Returns
    -------
    xarray.Dataset
        At the ``time`` when each line began: ``line``, ``first_shot``, ``last_shot``, and ``missing`` as text.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> shots = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=4, freq="20s")[[0, 1, 3]]})
    >>> shots = shots.assign(shot=("time", [101, 102, 104]), line=("time", ["A"] * 3))
    >>> shots = shots.assign(lat=("time", [32.001, 32.002, 32.004]), lon=("time", [135.0] * 3))
    >>> status = sw.shot_status(shots)
    >>> status.first_shot.item(), status.last_shot.item(), status.missing.item()
    (101, 104, '103')
    """
    shots = fill_shots(shots)
    starts, number = line_starts(shots), shots.shot.values
    missing_by_line = np.split(np.where(shots.interpolated.values, number, -1), starts[1:])
    columns = {
        "line": shots.line.values[starts],
        "first_shot": number[starts],
        "last_shot": number[np.r_[starts[1:], len(number)] - 1],
        "missing": np.array([", ".join(map(str, line[line >= 0])) for line in missing_by_line], object),
    }
    return on_time(shots.time.values[starts], columns, dict(shots.attrs))
