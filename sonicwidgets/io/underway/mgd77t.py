"""MGD77T, in which NOAA publishes finished cruises. Its observed gravity includes the Eötvös correction."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...cruise.variables import MinuteFlag
from ...errors import InputError
from ...metadata import Array, Attrs, counted, listed, remark, remarks, report
from ..files import atomic
from ..reading import Sample
from ..text.decoding import preview
from ..text.table import Table

COLUMNS = {
    "LAT": "lat",
    "LON": "lon",
    "BAT_TTIME": "travel_time",
    "CORR_DEPTH": "depth",
    "MAG_TOT": "magnetic_field",
    "MAG_RES": "magnetic_anomaly",
    "GRA_OBS": "gravity",
    "EOTVOS": "eotvos",
    "FREEAIR": "faa",
    "LINEID": "line",
}
_DATA = """SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO BAT_TYPCO BAT_QUALCO
MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO GRA_OBS EOTVOS FREEAIR GRA_QUALCO LINEID POINTID"""
_HEADER = """SURVEY_ID FORMAT_77 CENTER_ID PARAMS_CO DATE_CREAT INST_SRC COUNTRY PLATFORM PLAT_TYPCO PLAT_TYP CHIEF PROJECT
FUNDING DATE_DEP PORT_DEP DATE_ARR PORT_ARR NAV_INSTR POS_INFO BATH_INSTR BATH_ADD MAG_INSTR MAG_ADD GRAV_INSTR GRAV_ADD
SEIS_INSTR SEIS_FRMTS LAT_TOP LAT_BOTTOM LON_LEFT LON_RIGHT BATH_DRATE BATH_SRATE SOUND_VEL VDATUM_CO BATH_INTRP MAG_DRATE
MAG_SRATE MAG_TOWDST MAG_SNSDEP MAG_SNSSEP M_REFFL_CO MAG_REFFLD MAG_RF_MTH GRAV_DRATE GRAV_SRATE G_FORMU_CO GRAV_FORMU
G_RFSYS_CO GRAV_RFSYS GRAV_CORR G_ST_DEP_G G_ST_DEP G_ST_ARR_G G_ST_ARR IDS_10_NUM IDS_10DEG ADD_DOC"""
_FACTS = {"PLATFORM": "Ship", "CHIEF": "Chief scientists", "PROJECT": "Project", "GRAV_INSTR": "Gravimeter"}
_BAD = 4  # the quality code for a value that is not to be used
_SIMULATED = "SIMULATED"


def mgd77_times(table: Table, date: int, clock: int, zone: int) -> Array:
    """UTC from DATE (yyyymmdd), TIME (hhmm, with decimal minutes) and TIMEZONE (hours to add)."""
    days = pd.to_datetime(
        table.strings(date), format="mixed" if "-" in table.strings(date)[0] else "%Y%m%d", errors="coerce"
    )
    hours, minutes = np.divmod(table.numbers(clock), 100)
    zones = np.nan_to_num(table.numbers(zone))
    sound = (
        (hours >= 0) & (hours <= 24) & (minutes <= 60) & (np.abs(zones) <= 14) & (days.year > 1800) & (days.year < 2200)
    )
    elapsed = np.where(sound, 3600 * (hours + zones) + 60 * minutes, 0)
    if not sound.any():
        raise InputError(f"{table.path.name} has no DATE as yyyymmdd with a TIME as hhmm. Download it again.")
    if not sound.all():
        lines = listed(table.cells.index[~sound])
        report(
            table.attrs, f"{table.path.name}: {counted((~sound).sum(), 'row')} with no readable time (line {lines})."
        )
    return days.where(sound).to_numpy("M8[ns]") + np.round(1e3 * elapsed).astype("m8[ms]")


def header_facts(path: Path, attrs: Attrs) -> None:
    """Note what the header file beside ``path`` says, if there is one."""
    attrs["simulated"] = attrs.get("name", "").endswith(_SIMULATED)
    attrs["name"] = attrs.get("name", path.stem).removesuffix(f"-{_SIMULATED}")
    header = path.with_name(path.name.removesuffix(".gz")).with_suffix(".h77t")
    if header.is_file() and header.stat().st_size:
        rows = [line.split("\t") for line in (preview(header) or b"").decode(errors="replace").splitlines()]
        facts = dict(zip(*rows[:2], strict=False)) if len(rows) > 1 else {}
        remark(attrs, "notes", *(f"{label}: {facts[name]}." for name, label in _FACTS.items() if facts.get(name)))
        remark(attrs, "assumed", *re.findall(r"Assumed: (.*?)(?: \| |$)", facts.get("ADD_DOC", "")))


def write(cruise: xr.Dataset, path: Path, beside: Path) -> None:
    """Write the data to ``path``, and the header, with the settings and sources, as the ``.h77t`` of ``beside``."""
    attrs, time = cruise.attrs, pd.DatetimeIndex(cruise.time.values)
    if "gravity" in cruise and "eotvos" not in attrs.get("corrections", "eotvos"):
        raise InputError("MGD77T's gravity includes the Eötvös correction. Switch that on, or write CSV or NetCDF.")
    survey = re.sub(r"[^\w.-]+", "_", str(attrs.get("name", "cruise"))).lstrip("-")
    survey += f"-{_SIMULATED}" if attrs.get("simulated") else ""
    minutes = 100 * time.hour + time.minute + (time.second + time.microsecond / 1e6) / 60
    table = pd.DataFrame({"SURVEY_ID": survey, "TIMEZONE": 0, "DATE": time.strftime("%Y%m%d"), "TIME": minutes})
    for name in _DATA.split()[4:]:
        if (ours := COLUMNS.get(name, name)) in cruise:
            values = cruise[ours].values
            table[name] = values.round(6 if ours in ("lat", "lon") else 3) if values.dtype.kind == "f" else values
    if "nav_source" in cruise:
        table["POS_TYPE"] = np.where(cruise.lat.isnull(), np.nan, np.where(cruise.nav_source == "dr", 3, 1))
    if "flag" in cruise:
        table["GRA_QUALCO"] = np.where(cruise.flag.values & int(MinuteFlag.IMPOSSIBLE), _BAD, np.nan)
    table.reindex(columns=_DATA.split()).to_csv(path, sep="\t", index=False, lineterminator="\n", float_format="%.10g")
    prose = ("assumed", "notes", "problems", "credit")
    settings = [f"{name}={value}" for name, value in attrs.items() if name not in prose]
    facts = {
        "SURVEY_ID": survey,
        "FORMAT_77": "MGD77T",
        "DATE_DEP": f"{time.min():%Y%m%d}",
        "DATE_ARR": f"{time.max():%Y%m%d}",
        "GRAV_FORMU": attrs.get("formula", ""),
        "GRAV_CORR": attrs.get("corrections", ""),
        "ADD_DOC": " | ".join([*settings, *(f"Assumed: {line}" for line in remarks(attrs, "assumed"))]),
    }
    row = [" ".join(str(facts.get(name, "")).split()) for name in _HEADER.split()]
    with atomic(beside.with_suffix(".h77t")) as scratch:
        scratch.write_text("\t".join(_HEADER.split()) + "\n" + "\t".join(row) + "\n", encoding="utf-8")


def recognises(sample: Sample) -> bool:
    start = sample.text[:4096].lower()
    return b"survey_id" in start and b"timezone" in start
