"""Finding a gravimeter's unfiltered readings, whatever file they came in."""

import numpy as np
import xarray as xr

from ...metadata import remark
from ..series import in_order, restamped, seconds
from .meter_faults import LONGEST_CLOCK_STEP

_HEAVE = 10.0  # mGal from one reading to the next; filtered gravity changes by under 1
_SLOWEST = 15.0  # s between readings; any slower and no filter can take the heave out
_NAVIGATION = ("lat", "lon", "quality", "dop")


def with_meters_apart(streams: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The streams, with whatever holds unfiltered gravity split into a gravimeter's log and the others in it."""
    result = {}
    for name, stream in streams.items():
        if stream.attrs.get("kind") == "gravimeter" or (column := _unfiltered(stream)) is None:
            result[name] = stream
            if stream.attrs.get("kind") == "gravimeter" and "lat" in stream and stream.lat.count():
                fixes = stream[["lat", "lon"]].dropna("time")
                result[f"{name} GPS"] = fixes.assign_attrs(kind="gps", stream=f"{name} GPS")
            continue
        stream = _with_rising_times(stream, name, column)
        remark(stream.attrs, "notes", f"{name} holds unfiltered gravity, so it is filtered and reduced as a raw log.")
        if column == "gravity":
            stream = _as_read(stream, name)
        meter = ("counts", "status", "interval") if column == "counts" else ("raw_gravity",)
        parts = {
            name: ("gravimeter", meter),
            f"{name} GPS": ("gps", _NAVIGATION),
            f"{name} depth": ("soundings", ("depth",)),
            f"{name} magnetics": ("magnetometer", ("magnetic_field", "magnetic_anomaly")),
        }
        for label, (kind, columns) in parts.items():
            if present := [column for column in columns if column in stream and stream[column].count()]:
                result[label] = stream[present].assign_attrs(kind=kind, stream=label)
    return result


def _with_rising_times(table: xr.Dataset, name: str, column: str) -> xr.Dataset:
    """Time the rows that share a stamp, as rounding to whole seconds leaves them. Dropping one would break the heave."""
    timed = table.isel(time=~np.isnat(table.time.values))
    stamps = timed.time.values.astype("M8[ns]").view("i8")
    rising = in_order(stamps)
    stamps, kept = restamped(stamps, rising, timed[column].values, reach=1e9 * LONGEST_CLOCK_STEP)
    result = timed.assign_coords(time=("time", stamps.view("M8[ns]"), table.time.attrs)).isel(time=kept).copy()
    if moved := int((kept & ~rising).sum()):
        remark(result.attrs, "problems", f"{name}: timed {moved:,} of its rows between their neighbours.")
    if dropped := table.sizes["time"] - result.sizes["time"]:
        remark(result.attrs, "problems", f"{name}: left out {dropped:,} of its rows, whose times are out of order.")
    return result


def _unfiltered(stream: xr.Dataset) -> str | None:
    """The column that still has the heave in it, if there is one."""
    if "counts" in stream:
        return "counts"
    for column in ("raw_gravity", "gravity"):
        if column not in stream or (known := stream[column].dropna("time")).size < 10:
            continue
        often = np.median(np.diff(seconds(known))) <= _SLOWEST
        if often and np.quantile(np.abs(np.diff(known.values)), 0.9) > _HEAVE:
            return column
    return None


def _as_read(stream: xr.Dataset, name: str) -> xr.Dataset:
    """The meter's own reading, from a column called gravity, which in a finished table has Eötvös in it."""
    if "eotvos" in stream:
        return stream.assign(raw_gravity=stream.gravity - stream.eotvos)
    remark(stream.attrs, "assumed", f"The gravity in {name} is the meter's reading, with no Eötvös correction yet.")
    return stream.assign(raw_gravity=stream.gravity)
