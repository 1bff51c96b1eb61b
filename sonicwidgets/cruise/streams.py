"""Selection of a cruise's streams (one for each instrument's log), and copying of their other columns to the track."""

import re

import numpy as np
import xarray as xr

from ..core.history import append_step
from ..core.metadata import Array, Data, inherit_attrs, one_dataset, variable_attrs
from ..core.settings import choose
from ..errors import InputError
from .series import monotonic_seconds, seconds
from .variables import VARIABLES, in_standard_form

Streams = dict[str, xr.Dataset]  # by name

# These are copied to the track for plotting, as no other step adds them.
_COPIED_VARIABLES = ("heading", "water_speed")
_MAX_TIME_DIFFERENCE_S = 30  # A minute takes its value from a record that is at most this far from it.


def streams_of(cruise: Data) -> Streams:
    """Return the streams by name."""
    if not isinstance(cruise, Data):
        raise InputError(f"Expected a cruise, not a {type(cruise).__name__}. Open it with load or read_underway.")
    if isinstance(cruise, xr.DataTree) and not cruise.is_leaf:
        streams = {name: node.to_dataset() for name, node in cruise.children.items()}
    else:
        cruise = one_dataset(cruise)
        streams = {cruise.attrs.get("stream", "data"): cruise}
    if not streams or not all(log.sizes.get("time") and log["time"].dtype.kind == "M" for log in streams.values()):
        raise InputError("These data hold no records in time. Open a file with read_underway, and pass the result.")
    return {name: in_standard_form(stream) for name, stream in streams.items()}


def join_streams(streams: Streams) -> Data:
    """Return one stream as it is, and several as a tree."""
    if len(streams) == 1:
        return next(iter(streams.values()))
    root = xr.Dataset(attrs=inherit_attrs(stream.attrs for stream in streams.values()))
    return xr.DataTree.from_dict({"/": root, **streams})


def is_processed(stream: xr.Dataset) -> bool:
    """Test whether this is a processed track, and not an instrument's log."""
    return "lat" in stream and stream.attrs.get("kind", "table") == "table"


def of_kind(streams: Streams, *kinds: str) -> Streams:
    """Return the streams whose ``attrs["kind"]`` is one of these, such as "gps" or "gravimeter"."""
    return {name: stream for name, stream in streams.items() if stream.attrs.get("kind") in kinds}


def streams_with(streams: Streams, name: str) -> Streams:
    """Return the streams that have at least one value of this variable."""
    return {key: stream for key, stream in streams.items() if name in stream and stream[name].count()}


def longest(streams: Streams) -> xr.Dataset | None:
    """Return the stream with the most records, or None if there is none."""
    return max(streams.values(), key=lambda stream: stream.sizes["time"], default=None)


def _column_names(stream: xr.Dataset) -> dict[str, str]:
    """Map each variable's name in a reduced cruise to its name in the stream: ``ct_1`` is ``column_1`` of ``ct``."""
    prefix = re.sub(r"\W+", "_", stream.attrs.get("stream", "column"))
    return {re.sub(r"^column(?=_\d+$)", prefix, str(name)): str(name) for name in stream.data_vars}


def name_columns(cruise: Data, /, **names: str | tuple[str, str]) -> Data:
    """Give names and units to columns, such as those that were read from records of unknown layout.

    Parameters
    ----------
    cruise
        A reduced cruise, one stream, or all of them.
    **names
        For each column, its new name, or its new name and its unit. The first unnamed column of ``ct`` is ``ct_1``.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        A copy with those columns renamed and labelled.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> log = sw.name_columns(sw.load("EW9907", stream="ct"), ct_1=("sea_temperature", "°C"))
    >>> log.sea_temperature.attrs
    {'long_name': 'sea temperature', 'units': '°C'}
    """
    if not isinstance(cruise, Data):
        raise InputError(f"Expected a cruise, not a {type(cruise).__name__}. Open it with load or read_underway.")
    parts = [node.to_dataset() for node in cruise.subtree] if isinstance(cruise, xr.DataTree) else [cruise]
    for column in names:
        choose(column, [name for part in parts for name in (*_column_names(part), *part.data_vars)], "The column")

    def rename(part: xr.Dataset) -> xr.Dataset:
        for label, given in names.items():
            if (column := _column_names(part).get(label, label)) not in part:
                continue
            name, unit = (given, None) if isinstance(given, str) else given
            if not str(name).isidentifier() or (name != column and name in part.variables):
                raise InputError(f"{label} cannot be named {name!r}. Give an unused name with no spaces, such as sst.")
            part = part.rename({column: name}).copy()
            part[name].attrs = variable_attrs(str(name).replace("_", " "), unit or part[name].attrs.get("units", ""))
            append_step(part.attrs, "name_columns", column=column, name=name, unit=unit)
        return part

    return cruise.map_over_datasets(rename) if isinstance(cruise, xr.DataTree) else rename(cruise)


def add_other_streams(track: xr.Dataset, streams: Streams) -> xr.Dataset:
    """Add the heading, the speed log and every unknown numeric column, each from the record nearest to the minute.

    They are not averaged, because an unknown column may be an angle or a code.
    """
    track, times = track.copy(), monotonic_seconds(track)
    for stream_name, stream in sorted(streams.items(), key=lambda item: -item[1].sizes["time"]):
        if is_processed(stream):
            continue
        is_gps = stream.attrs.get("kind") == "gps"  # Its unknown columns are positions from other NMEA talkers.
        for name, column in _column_names(stream).items():
            variable = stream.variables[column]
            is_wanted = name not in track if name in _COPIED_VARIABLES else name not in VARIABLES and not is_gps
            if is_wanted and variable.dims == ("time",) and variable.dtype.kind in "fiu":
                label, attrs = f"{stream_name}_{name}" if name in track else name, dict(variable.attrs)
                if name != column:
                    attrs["long_name"] = f"{stream_name} {column}".replace("_", " ")
                track[label] = "time", nearest_values(seconds(stream), variable.values, times), attrs
    return track


def nearest_values(times: Array, values: Array, targets: Array) -> Array:
    """Return the value nearest to each of the target times, or NaN if there is none within half a minute."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(targets), np.nan)
    times, values = times[known], values[known]
    rows = np.interp(targets, times, np.arange(len(times))).round().astype(int)
    return np.where(np.abs(times[rows] - targets) <= _MAX_TIME_DIFFERENCE_S, values[rows], np.nan)
