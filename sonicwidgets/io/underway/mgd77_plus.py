"""MGD77+, GMT's NetCDF form of an archived cruise."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_problem
from ...core.metadata import Array, Attrs, variable_attrs
from ...cruise.geodesy import wrap_longitude
from ...cruise.variables import on_time
from ...errors import InputError
from .. import netcdf
from ..reporting import report_emptied
from ..sample import Options, Sample
from .mgd77_common import as_surveys

_NAMES = {
    "lat": "lat",
    "lon": "lon",
    "twt": "travel_time",
    "depth": "depth",
    "mtf1": "magnetic_field",
    "mag": "magnetic_anomaly",
    "gobs": "gravity",
    "eot": "eotvos",
    "faa": "faa",
    "nqc": "NAV_QUALCO",
}
_FACTS = {
    "Platform_Name": "PLATFORM",
    "Chief_Scientist": "CHIEF",
    "Project_Cruise_Leg": "PROJECT",
    "Gravity_Instrumentation": "GRAV_INSTR",
    "Source_Institution": "INST_SRC",
    "Country": "COUNTRY",
    "Funding": "FUNDING",
    "Port_of_Departure": "PORT_DEP",
    "Port_of_Arrival": "PORT_ARR",
    "Gravity_Theoretical_Formula_Code": "G_FORMU_CO",
}
_UNSPECIFIED = 9  # as a quality code
_FARTHEST_TIME = 5e9  # s from its origin; beyond this a date cannot be held


def recognises(sample: Sample) -> bool:
    if not sample.start.startswith(netcdf.NETCDF):
        return False
    with netcdf.opened(sample.path, decode_times=False) as data:
        # Older exports of such a cruise carry its attributes, under our names for the variables.
        return "Survey_Identifier" in data.attrs and "sonicwidgets_format" not in data.attrs


def read(path: Path, options: Options) -> list[xr.Dataset]:
    with netcdf.opened(path, decode_times=False) as data:
        netcdf.load(path, data)
    name = str(data.attrs["Survey_Identifier"]).strip() or path.stem
    attrs: Attrs = {"format": "MGD77+", "kind": "table", "name": name, "survey": name}
    time = _times(path, data, attrs)
    along = data.time.dims
    columns = {}
    for theirs, ours in _NAMES.items():
        # A column that never changes is stored as one value.
        if theirs in data and data[theirs].dims in ((), along) and (ours in ("lat", "lon") or data[theirs].count()):
            columns[ours] = np.broadcast_to(data[theirs].values, time.shape).astype(float)
    if not {"lat", "lon"} <= columns.keys():
        raise InputError(f"{path.name} has no lat and lon, which every MGD77+ cruise has. Open it with xarray.")
    columns["lon"] = wrap_longitude(columns["lon"])
    if "NAV_QUALCO" in columns:
        columns["NAV_QUALCO"][columns["NAV_QUALCO"] == _UNSPECIFIED] = np.nan
    track = on_time(time, columns, attrs)
    for extra, values in data.data_vars.items():
        if values.dims == along and extra not in (*_NAMES, *track.variables, "tz"):
            about = variable_attrs(values.attrs.get("long_name", extra), values.attrs.get("units") or "1")
            track[extra] = ("time", values.values, about)
    if "MGD77_flags" in data or any(values.attrs.keys() & {"corr_factor", "corr_offset"} for values in data.values()):
        problem = f"{path.name} holds GMT's errata. They are not applied; values are as stored."
        add_problem(track.attrs, "errata_not_applied", problem)
    header = {ours: str(data.attrs.get(theirs, "")).strip() for theirs, ours in _FACTS.items()}
    return as_surveys(path, [track], [header])


def _times(path: Path, data: xr.Dataset, attrs: Attrs) -> Array:
    """Read the times, which are already UTC. ``tz`` only says what the ship's clocks showed."""
    units = str(data.time.attrs.get("units")) if "time" in data and data.time.ndim == 1 else ""
    origin = re.match(r"seconds since ((?:19|20)\d\d-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d))?", units)
    start = pd.to_datetime(" ".join(origin.groups("")), errors="coerce") if origin else pd.NaT
    if pd.isna(start) or not (known := np.abs(data.time.values) < _FARTHEST_TIME).any():
        raise InputError(f"{path.name} is a cruise with no times, which a track needs. Open it with xarray.")
    report_emptied(attrs, path, np.flatnonzero(~known) + 1, "time", "no readable time", "row")
    elapsed = np.round(1e3 * np.where(known, data.time.values, 0)).astype("m8[ms]")
    return np.where(known, start.to_datetime64() + elapsed, np.datetime64("NaT", "ms"))
