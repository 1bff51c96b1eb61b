"""MGD77T, in which NOAA publishes processed cruises. Its observed gravity includes the Eötvös correction."""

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
from ..files import atomic
from ..reporting import history_comment
from ..sample import Options, Sample
from ..text.decoding import read_text
from ..text.table_cells import read_table
from ..text.table_layout import Layout
from .mgd77_common import (
    BAD,
    COLUMNS,
    FACTS,
    FORMULA_CODES,
    SIMULATED,
    Header,
    as_surveys,
    header_beside,
    header_only_error,
)
from .track_table import tracks_in

_DATA = """SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO BAT_TYPCO BAT_QUALCO
MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO GRA_OBS EOTVOS FREEAIR GRA_QUALCO LINEID POINTID"""
_HEADER = """SURVEY_ID FORMAT_77 CENTER_ID PARAMS_CO DATE_CREAT INST_SRC COUNTRY PLATFORM PLAT_TYPCO PLAT_TYP CHIEF PROJECT
FUNDING DATE_DEP PORT_DEP DATE_ARR PORT_ARR NAV_INSTR POS_INFO BATH_INSTR BATH_ADD MAG_INSTR MAG_ADD GRAV_INSTR GRAV_ADD
SEIS_INSTR SEIS_FRMTS LAT_TOP LAT_BOTTOM LON_LEFT LON_RIGHT BATH_DRATE BATH_SRATE SOUND_VEL VDATUM_CO BATH_INTRP MAG_DRATE
MAG_SRATE MAG_TOWDST MAG_SNSDEP MAG_SNSSEP M_REFFL_CO MAG_REFFLD MAG_RF_MTH GRAV_DRATE GRAV_SRATE G_FORMU_CO GRAV_FORMU
G_RFSYS_CO GRAV_RFSYS GRAV_CORR G_ST_DEP_G G_ST_DEP G_ST_ARR_G G_ST_ARR IDS_10_NUM IDS_10DEG ADD_DOC"""
_OBSERVED, _INTERPOLATED = 1, 3  # as POS_TYPE
_SUSPECT = 5  # the quality code for a value that those who collected it suspect
_RECORD = re.compile(rb"(?m)^[^\t\n]*\t *[-+]?[\d.]{0,5}\t\d{8}\t *[\d.]+\t *[-+]?[\d.]+\t *[-+]?[\d.]+")
_PLAIN_NAMES = re.compile(rb"\n*\w+(?:\t\w+)+\n")
# A row of names, or a header's values. Starting with the line feed makes the search quick.
_NOT_A_RECORD = re.compile(rb"\n(?:#? ?(?i:survey_id)\t|[^\t\n]*+\tMGD77)[^\n]*")


def recognises(sample: Sample) -> bool:
    start = sample.text[:4096]
    has_names = b"survey_id" in start.lower() and (b"timezone" in start.lower() or b"format_77" in start.lower())
    return has_names or bool(re.match(rb"[^\t\n]*\tMGD77", start) or _RECORD.match(start))


def read(path: Path, options: Options) -> list[xr.Dataset]:
    """Read one Dataset for each survey. The header is in the file or beside it; rows of names are optional."""
    headers, records = _split_headers(read_text(path))
    headers = headers or _split_headers(header_beside(path, ".h77t"))[0]
    if not records.strip():
        raise header_only_error(path, ".m77t")
    has_names = b"timezone" in records[:4096].lower()
    layout = None if has_names else Layout.of_tabs(_DATA.split())
    if has_names and (names := _PLAIN_NAMES.match(records)) and _RECORD.match(records, names.end()):
        layout = Layout.of_tabs(names[0].decode().split(), names[0].count(b"\n"))  # quicker than finding it
    table = read_table(path, records, ragged=True, layout=layout)
    return as_surveys(path, tracks_in(table, options.dayfirst, "MGD77T"), headers)


def _split_headers(text: bytes) -> tuple[list[Header], bytes]:
    """Separate the headers from the records and their row of names. Line numbers are kept."""
    headers: list[Header] = []
    names, text = _HEADER.split(), b"\n" + text

    def taken_out(row: re.Match[bytes]) -> bytes:
        cells = [cell.strip() for cell in row[0].decode(errors="replace").split("\t")]
        if cells[1].startswith("MGD77"):
            headers.append(dict(zip(names, cells, strict=False)))
        elif cells[1].upper() == "FORMAT_77":
            names[1:] = [cell.upper() for cell in cells[1:]]
        elif not _RECORD.search(text, 0, row.start()):
            return row[0]
        return b"\n"

    return headers, _NOT_A_RECORD.sub(taken_out, text)[1:]


def write(cruise: xr.Dataset, path: Path, beside: Path) -> None:
    """Write the data to ``path``, and the header, with the settings and sources, as the ``.h77t`` of ``beside``."""
    attrs, time = cruise.attrs, pd.DatetimeIndex(cruise.time.values)
    if not {"lat", "lon"} <= set(cruise.variables) or cruise.time.dtype.kind != "M" or time.isna().all():
        raise InputError("MGD77T is for a track, with times and positions. Write this as CSV or NetCDF.")
    if "gravity" in cruise and "eotvos" not in attrs.get("corrections", "eotvos"):
        raise InputError("MGD77T's gravity includes the Eötvös correction. Switch that on, or write CSV or NetCDF.")
    survey = re.sub(r"[^\w.-]+", "_", str(attrs.get("name", "cruise"))).lstrip("-")
    if attrs.get("simulated"):
        survey += f"-{SIMULATED}"
    _records(cruise, survey, time).to_csv(path, sep="\t", index=False, lineterminator="\n", float_format="%.10g")
    header = _header(cruise, survey, time)
    with atomic(beside.with_suffix(".h77t")) as scratch:
        scratch.write_text(header, encoding="utf-8")


def _records(cruise: xr.Dataset, survey: str, time: pd.DatetimeIndex) -> pd.DataFrame:
    minutes = 100 * time.hour + time.minute + (time.second + time.microsecond / 1e6) / 60
    table = pd.DataFrame({"SURVEY_ID": survey, "TIMEZONE": 0, "DATE": time.strftime("%Y%m%d"), "TIME": minutes})
    for name in _DATA.split()[4:]:
        if (ours := COLUMNS.get(name, name)) in cruise:
            values = cruise[ours].values
            if values.dtype.kind == "f":
                values = values.round(6 if ours in ("lat", "lon") else 3)
            table[name] = values
    if "nav_source" in cruise:
        how = np.where(cruise.nav_source == "dr", _INTERPOLATED, _OBSERVED)
        table["POS_TYPE"] = np.where(cruise.lat.isnull(), np.nan, how)
    if "flag" in cruise:
        flag, own = cruise.flag.values.astype(int), table.get("GRA_QUALCO", np.nan)
        is_bad, is_suspect = (flag & int(bits) > 0 for bits in (MinuteFlag.IMPOSSIBLE, SUSPECT_GRAVITY))
        table["GRA_QUALCO"] = np.where(is_bad, BAD, np.where(is_suspect, _SUSPECT, own))
    return table.reindex(columns=_DATA.split())


def _header(cruise: xr.Dataset, survey: str, time: pd.DatetimeIndex) -> str:
    """Write the header as a row of names and a row of values."""
    attrs = cruise.attrs
    prose = ("assumed", "notes", "problems", "credit", "survey", HISTORY, *FACTS.values())
    settings = [f"{name}={value}" for name, value in attrs.items() if name not in prose]
    if attrs.get("credit"):
        settings.append(f"Credit: {attrs['credit']}")
    assumed = [f"Assumed: {line}" for line in attr_lines(attrs, "assumed")]
    facts = {
        **{theirs: attrs.get(ours, "") for theirs, ours in FACTS.items()},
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
    row = [" ".join(str(facts.get(name, "")).split()) for name in _HEADER.split()]
    return "\t".join(_HEADER.split()) + "\n" + "\t".join(row) + "\n"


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
