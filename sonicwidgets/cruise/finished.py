"""Tables that somebody has already reduced."""

import xarray as xr

from ..metadata import remark
from .anomaly import formula_of
from .motion import track_velocity
from .streams import is_finished
from .variables import with_columns


def finished_table(streams: dict[str, xr.Dataset]) -> xr.Dataset | None:
    """The table to show as it is, or None if there are raw logs to reduce."""
    if any(stream.attrs.get("kind") in ("gps", "gravimeter") for stream in streams.values()):
        return None
    return max(filter(is_finished, streams.values()), key=lambda table: len(table.data_vars), default=None)


def completed(table: xr.Dataset) -> xr.Dataset:
    """A finished table with what follows from it added, and nothing of its own replaced."""
    moving = track_velocity(table)
    track = table.assign({name: values.variable for name, values in moving.items() if name not in table}).copy()
    if "eotvos" not in table:
        remark(track.attrs, "notes", "The Eötvös correction shown is computed from the track.")
    shifts = sum(table[name].values for name in ("meter_drift", "dc_shift") if name in table)
    if "raw_gravity" in table and "gravity" not in table:
        track = with_columns(track, gravity=table.raw_gravity.values + track.eotvos.values - shifts)
    elif "gravity" in table and "raw_gravity" not in table:
        # The same Eötvös goes back in, so where it is unknown the anomaly cannot be made again.
        track = with_columns(track, raw_gravity=table.gravity.values - track.eotvos.values + shifts)
    if "gravity" in track and "faa" in track and (formula := formula_of(track)):
        track.attrs["formula"] = formula
    return track
