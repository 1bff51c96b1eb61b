"""Finding a gravimeter's unfiltered readings, whatever file they came in."""

import numpy as np
import xarray as xr

from ..metadata import remark
from .series import in_order, seconds

_HEAVE = 10.0  # mGal from one reading to the next; filtered gravity changes by under 1
_SLOWEST = 15.0  # s between readings; any slower and no filter can take the heave out
_NAVIGATION = ("lat", "lon", "quality", "dop")


def with_meters_apart(streams: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The streams, with each table of unfiltered gravity split into a gravimeter's log and the others that it holds."""
    result = {}
    for name, stream in streams.items():
        if stream.attrs.get("kind") == "gravimeter" or (column := _unfiltered(stream)) is None:
            result[name] = stream
            continue
        size = stream.sizes["time"]
        stream = stream.isel(time=~np.isnat(stream.time.values))
        stream = stream.isel(time=in_order(seconds(stream))).copy()
        if dropped := size - stream.sizes["time"]:
            remark(stream.attrs, "problems", f"{name}: left out {dropped:,} of its rows, whose times are out of order.")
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
