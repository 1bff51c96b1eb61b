"""Finding a gravimeter's unfiltered readings, whatever file they came in."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note, add_problem
from ..series import in_order, retime_records, seconds
from ..streams import Streams
from .meter_faults import LONGEST_CLOCK_STEP

_HEAVE = 10.0  # mGal from one reading to the next; filtered gravity changes by under 1
_SLOWEST = 15.0  # s between readings; any slower and no filter can take the heave out
_FEWEST = 10  # readings, to judge that by


class _Instrument(NamedTuple):
    """An instrument whose records can share a file with the meter's."""

    label: str  # ends the name of its stream
    kind: str
    columns: tuple[str, ...]


_OTHER_INSTRUMENTS = (
    _Instrument("GPS", "gps", ("lat", "lon", "quality", "dop")),
    _Instrument("depth", "soundings", ("depth",)),
    _Instrument("magnetics", "magnetometer", ("magnetic_field", "magnetic_anomaly")),
)


def split_by_instrument(streams: Streams) -> Streams:
    """Return the streams, with whatever holds unfiltered gravity split into one stream for each instrument in it."""
    result: Streams = {}
    for name, stream in streams.items():
        if stream.attrs.get("kind") == "gravimeter":
            result |= _split(name, stream)
        elif column := _unfiltered(stream):
            result |= _split(name, _as_meter_log(name, stream, column))
        else:
            result[name] = stream
    return result


def _split(name: str, log: xr.Dataset) -> Streams:
    """Return the meter's own columns under the log's name, and then each other instrument's."""
    others = {}
    for instrument in _OTHER_INSTRUMENTS:
        if columns := _with_values(log, instrument.columns):
            label = f"{name} {instrument.label}"
            others[label] = log[columns].assign_attrs(kind=instrument.kind, stream=label)
            log = log.drop_vars(columns)
    return {name: log} | others if log.data_vars else others


def _as_meter_log(name: str, table: xr.Dataset, column: str) -> xr.Dataset:
    """Return a table that has the heave in ``column``, with only what instruments measured. The rest is worked out again."""
    table = _with_rising_times(table, name, column)
    add_note(
        table.attrs, "unfiltered_table", f"{name} holds unfiltered gravity, so it is filtered and reduced as a raw log."
    )
    if column == "gravity":
        table = _as_read(table, name)
    measured = ["counts", "status", "interval"] if column == "counts" else ["raw_gravity"]
    for instrument in _OTHER_INSTRUMENTS:
        measured += instrument.columns
    return table[_with_values(table, measured)].assign_attrs(kind="gravimeter", stream=name)


def _with_values(stream: xr.Dataset, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if column in stream and stream[column].count()]


def _with_rising_times(table: xr.Dataset, name: str, column: str) -> xr.Dataset:
    """Time the rows that share a timestamp, as rounding to whole seconds leaves them. Dropping one would break the heave."""
    timed = table.isel(time=~np.isnat(table.time.values))
    stamps = timed.time.values.astype("M8[ns]").view("i8")
    rising = in_order(stamps)
    stamps, kept = retime_records(stamps, rising, timed[column].values, reach=1e9 * LONGEST_CLOCK_STEP)
    result = timed.assign_coords(time=("time", stamps.view("M8[ns]"), table.time.attrs)).isel(time=kept).copy()
    if moved := int((kept & ~rising).sum()):
        add_problem(result.attrs, "restamped_rows", f"{name}: timed {moved:,} of its rows between their neighbours.")
    if dropped := table.sizes["time"] - result.sizes["time"]:
        add_problem(
            result.attrs,
            "rows_out_of_order",
            f"{name}: left out {dropped:,} of its rows, whose times are out of order.",
        )
    return result


def _unfiltered(stream: xr.Dataset) -> str | None:
    """Return the column that still has the heave in it, if there is one."""
    if "counts" in stream:
        return "counts"
    for column in ("raw_gravity", "gravity"):
        if column not in stream or (known := stream[column].dropna("time")).size < _FEWEST:
            continue
        often = np.median(np.diff(seconds(known))) <= _SLOWEST
        if often and np.quantile(np.abs(np.diff(known.values)), 0.9) > _HEAVE:
            return column
    return None


def _as_read(stream: xr.Dataset, name: str) -> xr.Dataset:
    """Return the meter's own reading, from a column called gravity, which in a processed track has Eötvös in it."""
    if "eotvos" in stream:
        return stream.assign(raw_gravity=stream.gravity - stream.eotvos)
    add_assumption(
        stream.attrs, "no_eotvos_yet", f"The gravity in {name} is the meter's reading, with no Eötvös correction yet."
    )
    return stream.assign(raw_gravity=stream.gravity)
