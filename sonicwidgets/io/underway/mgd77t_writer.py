"""Writing MGD77T. Its observed gravity includes the Eötvös correction."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import HISTORY
from ...core.metadata import attr_lines
from ...cruise.geodesy import unwrap_longitude, wrap_longitude
from ...cruise.variables import SUSPECT_GRAVITY, MinuteFlag
from ...errors import InputError
from ..files import atomic, history_comment
from .mgd77 import BAD, DATA_COLUMNS, FORMULA_CODES, HEADER_COLUMNS, METADATA, SIMULATED
from .track_table import MGD77T_NAMES

_NAMES = MGD77T_NAMES | {"LAT": "lat", "LON": "lon", "EOTVOS": "eotvos"}
_OBSERVED, _INTERPOLATED = 1, 3  # the codes of POS_TYPE
_SUSPECT = 5  # the quality code for a value that those who collected it suspect


def write(cruise: xr.Dataset, path: Path, final_path: Path) -> None:
    """Write the data to ``path``, and the header, with the settings and sources, beside ``final_path`` as ``.h77t``."""
    attrs, time = cruise.attrs, pd.DatetimeIndex(cruise.time.values)
    if not {"lat", "lon"} <= set(cruise.variables) or cruise.time.dtype.kind != "M" or time.isna().all():
        raise InputError(f"{final_path.name} needs times and positions, which this result lacks. Write CSV or NetCDF.")
    if "gravity" in cruise and "eotvos" not in attrs.get("corrections", "eotvos"):
        raise InputError(
            "MGD77T's gravity includes the Eötvös correction. Reduce with that correction, or write CSV or NetCDF."
        )
    survey = re.sub(r"[^\w.-]+", "_", str(attrs.get("name", "cruise"))).lstrip("-")
    if attrs.get("simulated"):
        survey += f"-{SIMULATED}"
    _records(cruise, survey, time).to_csv(path, sep="\t", index=False, lineterminator="\n", float_format="%.10g")
    header = _header(cruise, survey, time)
    with atomic(final_path.with_suffix(".h77t")) as scratch:
        scratch.write_text(header, encoding="utf-8")


def _records(cruise: xr.Dataset, survey: str, time: pd.DatetimeIndex) -> pd.DataFrame:
    hhmm = 100 * time.hour + time.minute + (time.second + time.microsecond / 1e6) / 60
    table = pd.DataFrame({"SURVEY_ID": survey, "TIMEZONE": 0, "DATE": time.strftime("%Y%m%d"), "TIME": hhmm})
    for column in DATA_COLUMNS[4:]:
        if (name := _NAMES.get(column, column)) in cruise:
            values = cruise[name].values
            table[column] = values.round(6 if name in ("lat", "lon") else 3) if values.dtype.kind == "f" else values
    if "nav_source" in cruise:
        position_type = np.where(cruise.nav_source == "dr", _INTERPOLATED, _OBSERVED)
        table["POS_TYPE"] = np.where(cruise.lat.isnull(), np.nan, position_type)
    if "flag" in cruise:
        flag, existing_code = cruise.flag.values.astype(int), table.get("GRA_QUALCO", np.nan)
        is_bad, is_suspect = (flag & int(bits) > 0 for bits in (MinuteFlag.IMPOSSIBLE, SUSPECT_GRAVITY))
        table["GRA_QUALCO"] = np.where(is_bad, BAD, np.where(is_suspect, _SUSPECT, existing_code))
    return table.reindex(columns=DATA_COLUMNS)


def _header(cruise: xr.Dataset, survey: str, time: pd.DatetimeIndex) -> str:
    """Write the header as a row of names and a row of values."""
    attrs = cruise.attrs
    not_settings = ("assumed", "notes", "problems", "credit", "survey", HISTORY, *METADATA)
    settings = [f"{name}={value}" for name, value in attrs.items() if name not in not_settings]
    if attrs.get("credit"):
        settings.append(f"Credit: {attrs['credit']}")
    assumed = [f"Assumed: {line}" for line in attr_lines(attrs, "assumed")]
    fields = {
        **{field.column: attrs.get(name, "") for name, field in METADATA.items()},
        **_bounds(cruise),
        "G_FORMU_CO": next((code for code, year in FORMULA_CODES.items() if year == attrs.get("formula")), ""),
        "SURVEY_ID": survey,
        "FORMAT_77": "MGD77T",
        "DATE_DEP": f"{time.min():%Y%m%d}",
        "DATE_ARR": f"{time.max():%Y%m%d}",
        "GRAV_FORMU": attrs.get("formula", ""),
        "GRAV_CORR": attrs.get("corrections", ""),
        "ADD_DOC": " | ".join([*settings, *assumed, history_comment(attrs)]),
    }
    row = [" ".join(str(fields.get(name, "")).split()) for name in HEADER_COLUMNS]
    return "\t".join(HEADER_COLUMNS) + "\n" + "\t".join(row) + "\n"


def _bounds(cruise: xr.Dataset) -> dict[str, str]:
    """Find the box around the track, rounded outward. Across 180°, its left edge is the larger number."""
    lat, lon = cruise.lat.values, unwrap_longitude(cruise.lon.values)
    if not np.isfinite(lat + lon).any():
        return {}
    south, west = np.floor(100 * np.array([np.nanmin(lat), np.nanmin(lon)])) / 100
    north, east = np.ceil(100 * np.array([np.nanmax(lat), np.nanmax(lon)])) / 100
    west, east = wrap_longitude(np.array([west, east])) if east - west < 360 else (-180, 180)
    edges = {"LAT_TOP": north, "LAT_BOTTOM": south, "LON_LEFT": west, "LON_RIGHT": east}
    return {name: f"{edge:.2f}" for name, edge in edges.items()}
