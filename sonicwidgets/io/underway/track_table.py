"""Tables with a time in each row, and a position or a gravimeter's reading."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...cruise.series import in_order
from ...cruise.variables import VARIABLES, on_time, wrapped
from ...errors import InputError
from ...metadata import Array, counted, listed, remark, report
from ..reading import Options, Sample
from ..text.decoding import read_text
from ..text.layout import Layout, key
from ..text.table import Table, read_table
from ..text.times import parse_times
from .mgd77t import COLUMNS, header_facts, mgd77_times

_NAMES = {key(name): name for name in VARIABLES} | {key(theirs): ours for theirs, ours in COLUMNS.items()}
_NAMES |= dict.fromkeys(("latitude", "latdeg", "latdd", "latitudedeg"), "lat")
_NAMES |= dict.fromkeys(("longitude", "long", "lng", "londeg", "londd", "longitudedeg"), "lon")
_NAMES |= {"freeairanomaly": "faa", "faamgal": "faa", "waterdepth": "depth", "depthm": "depth", "bathymetry": "depth"}
_NAMES |= {"count": "counts"}
_STAMPS = ("datetime", "timestamp", "datetimeutc", "timeutc", "utctime", "isotime", "utc", "time", "date", "")
_TEXTS = ("line", "nav_source", "text", "missing", "track_flag")
# Other units that a quantity may come in, as multiples of ours.
_UNITS = {"depth": {"ft": 0.3048, "feet": 0.3048, "km": 1000, "fathoms": 1.8288}, "speed": {"m/s": 3600 / 1852}}
_LEAST_FILTERED_STEP = 10  # s; gravity logged more often than this still holds the heave


def is_track(layout: Layout) -> bool:
    names = {_NAMES.get(key(name)) for name in layout.names}
    is_timed = any(key(name) in _STAMPS for name in layout.names if name)
    # A well log can have counts and times too, but it has depths.
    is_meter_log = is_timed and bool(names & {"counts", "raw_gravity"}) and not names & {"lat", "lon", "depth"}
    return {"lat", "lon"} <= names or is_meter_log


def read_track(path: Path, text: bytes, dayfirst: bool | None = None) -> xr.Dataset:
    """Read MGD77T, or any table with time, latitude and longitude. Every row is kept, in the file's order.

    A table of time and ``counts`` or ``raw_gravity``, with no position, is read as a gravimeter's log.
    """
    is_mgd77 = b"timezone" in (start := text[:4096].lower()) and b"survey_id" in start
    table = read_table(path, text, ragged=is_mgd77)
    time, used = _times(table, dayfirst)
    attrs, columns, units = table.attrs, {}, {}
    attrs |= {"format": "MGD77T" if is_mgd77 else "table", "kind": "table"}
    for column in table.cells:
        label, cells = table.name(column), table.cells[column]
        name = _NAMES.get(key(label), label.replace("/", "_"))
        if column in used or not label or (is_mgd77 and name not in ("lat", "lon") and not cells.count()):
            continue
        if name in columns or name == "time":
            raise InputError(f"{path.name} has two columns for {name}. Remove or rename one.")
        if key(label) == "simulated":
            attrs["simulated"] = table.is_true(column)
        elif key(label) == "surveyid":
            attrs["name"] = str(cells.iloc[0]).strip()
        elif name in ("lat", "lon"):
            columns[name] = _angles(table, column, 90 if name == "lat" else 360)
        elif name in _TEXTS or not (name in VARIABLES or table.is_numeric(column) or cells.isna().all()):
            columns[name] = table.strings(column)
        else:
            columns[name] = table.numbers(column) * _UNITS.get(name, {}).get(table.unit(column).lower(), 1)
            units[name] = table.unit(column)
    if "lon" in columns:
        columns["lon"] = wrapped(columns["lon"])
    if "flag" in columns:
        ours = {"nav_source", "v_east"} & set(columns)  # anyone else's flags mean something else
        columns["flag" if ours else "file_flag"] = np.nan_to_num(columns.pop("flag")).astype("i2" if ours else float)
    if is_mgd77:
        header_facts(path, attrs)
    track = on_time(time, columns, attrs)
    for name in units.keys() & track.keys() - VARIABLES.keys():
        track[name].attrs["units"] = units[name] or "1"
    return track if "lat" in track else _meter_log(track, table)


def _meter_log(log: xr.Dataset, table: Table) -> xr.Dataset:
    """Like any instrument's log, it loses the rows that are out of order."""
    kept = ~np.isnat(log.time.values)
    if not kept.any():
        raise InputError(f"{table.path.name} has no row with a possible time. Check that it is undamaged.")
    kept[kept] = in_order(log.time.values[kept].view("i8"))
    if not kept.all():
        report(
            log.attrs,
            f"{table.path.name}: dropped {counted((~kept).sum(), 'line')} with times missing, repeated or out of "
            f"order (line {listed(table.cells.index[~kept])}).",
        )
    log = log.isel(time=kept)
    steps = np.diff(log.time.values) / np.timedelta64(1, "s")
    is_raw = "counts" in log or (len(steps) > 0 and np.median(steps) < _LEAST_FILTERED_STEP)
    return log.assign_attrs(kind="gravimeter" if is_raw else "filtered gravity")


def _times(table: Table, dayfirst: bool | None) -> tuple[Array, list[int | None]]:
    date, clock, zone = table.find("date", "dateutc"), table.find("time", "timeutc", "utc"), table.find("timezone")
    if date is not None and clock is not None and zone is not None:
        return mgd77_times(table, date, clock, zone), [date, clock, zone]
    if date is not None and clock is not None:
        text = pd.Series(table.strings(date) + " " + table.strings(clock), table.cells.index)
        return parse_times(table, text, dayfirst), [date, clock]
    if (column := table.find(*_STAMPS)) is None:
        raise InputError(f"{table.path.name} has no column of times. Name it time, or name two date and time.")
    if table.unit(column).lower() not in ("", "utc", "gmt", "z"):
        remark(
            table.attrs, "assumed", f"Times with no offset are UTC, though their column says {table.unit(column)!r}."
        )
    return parse_times(table, table.cells[column], dayfirst), [column]


def _angles(table: Table, column: int, limit: float) -> Array:
    """Decimal degrees, also from such spellings as ``46.5 S`` and ``46°32.19' N``."""
    cells = table.cells[column]
    if cells.dtype.kind not in "fiu" and cells.dropna().astype(str).str.contains("[NSEW°]").mean() > 0.5:
        text = cells.fillna("").astype(str).str.replace(",", ".")
        number = r"(\d+(?:\.\d*)?)"
        parts = text.str.extract(rf"^\W*[NSEW]?\W*?{number}(?:[^\d.]+{number})?(?:[^\d.]+{number})?\W*[NSEW]?\W*$")
        degrees, minutes, seconds = parts.astype(float).to_numpy().T
        values = (degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600) * np.where(
            text.str.contains("[-SW]"), -1, 1
        )
        bad = np.isnan(values) & cells.notna().to_numpy()
    else:
        values, bad = table.numbers(column), np.zeros(len(cells), bool)
    if (bad := bad | (np.abs(values) > limit)).mean() > 0.5:
        raise InputError(f"{table.path.name}: {table.name(column)} is not in degrees. Check the columns' names.")
    if bad.any():
        report(
            table.attrs,
            f"{table.path.name}: {counted(bad.sum(), 'cell')} of {table.name(column)} left empty, not being "
            f"possible angles (line {listed(cells.index[bad])}).",
        )
    return np.where(bad, np.nan, values)


def recognises(sample: Sample) -> bool:
    return sample.layout is not None and is_track(sample.layout)


def read(path: Path, options: Options) -> list[xr.Dataset]:
    return [read_track(path, read_text(path), options.dayfirst)]
