"""Seismic shots, and those that the logger missed."""

import numpy as np
import xarray as xr

from ..metadata import Array, Data, counted, one_dataset, remark
from .series import as_time, seconds
from .variables import on_time, unwrapped, wrapped


def line_starts(shots: xr.Dataset) -> Array:
    """The first record of each pass along a line. A new name, a long pause or a jump in the numbers starts one."""
    step, elapsed, line = np.diff(shots.shot.values), np.diff(seconds(shots)), shots.line.values
    if not len(step):
        return np.zeros(1, int)
    pace = elapsed / np.maximum(np.abs(step), 1)
    usual = np.median(pace)
    goes_on = (line[1:] == line[:-1]) & (step != 0) & (pace > usual / 3)
    goes_on &= np.where(np.abs(step) > 1, pace < 3 * usual, pace < max(600, 3 * usual))
    goes_on[1:] &= ~(goes_on[:-1] & (step[1:] * step[:-1] < 0) & (np.abs(step[1:]) > 1))
    return np.r_[0, np.flatnonzero(~goes_on) + 1]


def fill_shots(shots: Data) -> xr.Dataset:
    """Put each missing shot evenly between its neighbours, with ``interpolated`` set."""
    shots = one_dataset(shots)
    size = shots.sizes["time"]
    strides = np.r_[0, np.abs(np.diff(shots.shot.values))].astype(int)
    strides[line_starts(shots)] = 1
    slots = np.cumsum(strides) - 1
    rows = np.interp(np.arange(slots[-1] + 1), slots, np.arange(size))

    def between(values: Array) -> Array:
        return np.interp(rows, np.arange(size), values)

    marked = np.ones(len(rows), "i1")
    marked[slots] = shots.interpolated.values if "interpolated" in shots else 0
    columns = {
        "shot": between(shots.shot.values).round().astype(int),
        "lat": between(shots.lat.values),
        "lon": wrapped(between(unwrapped(shots.lon.values))),
        "line": shots.line.values[rows.astype(int)],
        "interpolated": marked,
    }
    filled = on_time(as_time(between(seconds(shots))), columns, dict(shots.attrs))
    remark(filled.attrs, "notes", f"{counted(len(rows) - size, 'missing shot')} interpolated.")
    return filled


def shot_status(shots: Data) -> xr.Dataset:
    """For each line: when it began, its first and last shots, and those that are missing."""
    shots = one_dataset(shots)
    shots = fill_shots(shots)
    starts, number = line_starts(shots), shots.shot.values
    lost = np.split(np.where(shots.interpolated.values, number, -1), starts[1:])
    columns = {
        "line": shots.line.values[starts],
        "first_shot": number[starts],
        "last_shot": number[np.r_[starts[1:], len(number)] - 1],
        "missing": np.array([", ".join(map(str, line[line >= 0])) for line in lost], object),
    }
    return on_time(shots.time.values[starts], columns, dict(shots.attrs))
