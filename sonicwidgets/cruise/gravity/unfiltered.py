"""Separation of a gravimeter's unfiltered readings from the other instruments that share their file."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note, add_problem
from ..series import in_order, retime_records, seconds
from ..streams import Streams
from .meter_faults import LONGEST_CLOCK_STEP

_MIN_HEAVE_MGAL = 10.0  # Over a tenth of unfiltered readings change by more than this; filtered ones by under 1.
_MAX_INTERVAL = 15.0  # s between readings; no filter can remove the heave from slower sampling
_MIN_READINGS = 10  # A shorter column is too short to test for heave.
# The instruments that can share a file with the meter: the end of the stream's name, its kind, and its columns.
_OTHER_INSTRUMENTS = (
    ("GPS", "gps", ("lat", "lon", "quality", "dop")),
    ("depth", "soundings", ("depth",)),
    ("magnetics", "magnetometer", ("magnetic_field", "magnetic_anomaly")),
)


def split_by_instrument(streams: Streams) -> Streams:
    """Split each stream that holds unfiltered gravity into one stream for each instrument. Keep the other streams."""
    result: Streams = {}
    for name, stream in streams.items():
        if stream.attrs.get("kind") == "gravimeter":
            result |= _split(name, stream)
        elif column := _unfiltered_column(stream):
            result |= _split(name, _as_meter_log(name, stream, column))
        else:
            result[name] = stream
    return result


def _split(name: str, log: xr.Dataset) -> Streams:
    """Return the meter's columns under the log's name, and then a stream for each other instrument in the log."""
    others = {}
    for suffix, kind, candidates in _OTHER_INSTRUMENTS:
        if columns := _nonempty(log, candidates):
            others[f"{name} {suffix}"] = log[columns].assign_attrs(kind=kind, stream=f"{name} {suffix}")
            log = log.drop_vars(columns)
    return {name: log} | others if log.data_vars else others


def _as_meter_log(name: str, table: xr.Dataset, column: str) -> xr.Dataset:
    """Convert a table with unfiltered gravity in ``column`` to a raw log. Derived columns are dropped, to be recomputed."""
    table = _retime_rows(table, name, column)
    note = f"{name} holds unfiltered gravity, so it is filtered and reduced as a raw log."
    add_note(table.attrs, "unfiltered_table", note)
    if column == "gravity":  # In a processed track, this column includes the Eötvös correction.
        table = table.assign(raw_gravity=table.gravity - table.eotvos if "eotvos" in table else table.gravity)
        if "eotvos" not in table:
            assumed = f"The gravity in {name} is taken to be the meter's reading, with no Eötvös correction yet."
            add_assumption(table.attrs, "no_eotvos_yet", assumed)
    measured = ["counts", "status", "interval"] if column == "counts" else ["raw_gravity"]
    for *_, columns in _OTHER_INSTRUMENTS:
        measured += columns
    return table[_nonempty(table, measured)].assign_attrs(kind="gravimeter", stream=name)


def _nonempty(stream: xr.Dataset, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if column in stream and stream[column].count()]


def _retime_rows(table: xr.Dataset, name: str, column: str) -> xr.Dataset:
    """Give distinct times to rows that share a rounded timestamp. Dropping one would leave a step in the heave."""
    timed = table.isel(time=~np.isnat(table.time.values))
    times = timed.time.values.astype("M8[ns]").view("i8")
    is_ordered = in_order(times)
    times, kept = retime_records(times, is_ordered, timed[column].values, reach=1e9 * LONGEST_CLOCK_STEP)
    result = timed.assign_coords(time=("time", times.view("M8[ns]"), table.time.attrs)).isel(time=kept).copy()
    if moved := int((kept & ~is_ordered).sum()):
        add_problem(result.attrs, "restamped_rows", f"{name}: interpolated the times of {moved:,} of its rows.")
    if dropped := table.sizes["time"] - result.sizes["time"]:
        problem = f"{name}: left out {dropped:,} of its rows, whose times are out of order."
        add_problem(result.attrs, "rows_out_of_order", problem)
    return result


def _unfiltered_column(stream: xr.Dataset) -> str | None:
    """Return the name of the column that still contains heave, or None."""
    if "counts" in stream:
        return "counts"
    for column in ("raw_gravity", "gravity"):
        if column not in stream or (known := stream[column].dropna("time")).size < _MIN_READINGS:
            continue
        is_frequent = np.median(np.diff(seconds(known))) <= _MAX_INTERVAL
        if is_frequent and np.quantile(np.abs(np.diff(known.values)), 0.9) > _MIN_HEAVE_MGAL:
            return column
    return None
