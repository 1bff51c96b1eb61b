"""Reading the three forms in which archives hold a processed cruise.

MGD77T is tab-separated. Legacy MGD77 has a header of 24 lines of 80 characters, and records of 120 with no decimal
points. MGD77+ is GMT's NetCDF form. They share their header's fields and their quality codes.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_note, add_problem, warn_problem
from ...core.metadata import Array, format_list, pluralize, variable_attrs
from ...cruise.geodesy import wrap_longitude
from ...cruise.variables import on_time
from ...errors import InputError
from .. import netcdf
from ..files import NETCDF_SIGNATURES, restore_comments
from ..input_file import InputFile
from ..text.decoding import read_text
from ..text.line_matching import digit_values
from ..text.table_cells import read_table
from ..text.table_layout import Layout
from ..text.times import mgd77_times
from .track_table import split_surveys, tracks_in

SurveyHeader = dict[str, str]  # the header's values, by MGD77T column name


class Field(NamedTuple):
    """Where a value is in a legacy line. Columns count from 1, as in the format's description."""

    first: int
    last: int
    divisor: int = 1
    signed: bool = False

    @property
    def columns(self) -> slice:
        return slice(self.first - 1, self.last)


class HeaderField(NamedTuple):
    """Where one item of the header is in each form."""

    column: str  # in MGD77T
    attribute: str  # in MGD77+
    line: int  # in legacy MGD77
    field: Field


DATA_COLUMNS = """SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO BAT_TYPCO BAT_QUALCO
MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO GRA_OBS EOTVOS FREEAIR GRA_QUALCO LINEID POINTID""".split()  # noqa: SIM905
HEADER_COLUMNS = """SURVEY_ID FORMAT_77 CENTER_ID PARAMS_CO DATE_CREAT INST_SRC COUNTRY PLATFORM PLAT_TYPCO PLAT_TYP CHIEF PROJECT
FUNDING DATE_DEP PORT_DEP DATE_ARR PORT_ARR NAV_INSTR POS_INFO BATH_INSTR BATH_ADD MAG_INSTR MAG_ADD GRAV_INSTR GRAV_ADD
SEIS_INSTR SEIS_FRMTS LAT_TOP LAT_BOTTOM LON_LEFT LON_RIGHT BATH_DRATE BATH_SRATE SOUND_VEL VDATUM_CO BATH_INTRP MAG_DRATE
MAG_SRATE MAG_TOWDST MAG_SNSDEP MAG_SNSSEP M_REFFL_CO MAG_REFFLD MAG_RF_MTH GRAV_DRATE GRAV_SRATE G_FORMU_CO GRAV_FORMU
G_RFSYS_CO GRAV_RFSYS GRAV_CORR G_ST_DEP_G G_ST_DEP G_ST_ARR_G G_ST_ARR IDS_10_NUM IDS_10DEG ADD_DOC""".split()  # noqa: SIM905
# The header's items that become attributes, and so reach an export.
METADATA = {
    "ship": HeaderField("PLATFORM", "Platform_Name", 2, Field(19, 39)),
    "chief_scientists": HeaderField("CHIEF", "Chief_Scientist", 2, Field(47, 78)),
    "project": HeaderField("PROJECT", "Project_Cruise_Leg", 3, Field(1, 58)),
    "gravimeter": HeaderField("GRAV_INSTR", "Gravity_Instrumentation", 8, Field(1, 40)),
    "institution": HeaderField("INST_SRC", "Source_Institution", 1, Field(40, 78)),
    "country": HeaderField("COUNTRY", "Country", 2, Field(1, 18)),
    "funding": HeaderField("FUNDING", "Funding", 3, Field(59, 78)),
    "port_of_departure": HeaderField("PORT_DEP", "Port_of_Departure", 4, Field(9, 40)),
    "port_of_arrival": HeaderField("PORT_ARR", "Port_of_Arrival", 4, Field(49, 78)),
}
_HEADER_FIELDS = [
    *METADATA.values(),
    HeaderField("SURVEY_ID", "Survey_Identifier", 1, Field(2, 9)),
    HeaderField("G_FORMU_CO", "Gravity_Theoretical_Formula_Code", 14, Field(6, 6)),
]
FORMULA_CODES = {"2": 1930, "3": 1967, "4": 1980}  # the year of each code's normal gravity formula
SIMULATED = "SIMULATED"  # ends the name of a simulated survey

# Each variable's name in MGD77+, if it is read from there, and its place in a legacy record.
_VARIABLES = {
    "lat": ("lat", Field(28, 35, 100_000, signed=True)),
    "lon": ("lon", Field(36, 44, 100_000, signed=True)),
    "POS_TYPE": ("", Field(45, 45)),
    "travel_time": ("twt", Field(46, 51, 10_000)),
    "depth": ("depth", Field(52, 57, 10)),
    "magnetic_field": ("mtf1", Field(61, 66, 10)),
    "MAG_TOT2": ("", Field(67, 72, 10)),
    "magnetic_anomaly": ("mag", Field(73, 78, 10, signed=True)),
    "gravity": ("gobs", Field(91, 97, 10)),
    "eotvos": ("eot", Field(98, 103, 10, signed=True)),
    "faa": ("faa", Field(104, 108, 10, signed=True)),
    "NAV_QUALCO": ("nqc", Field(120, 120)),
}
_OTHER_UNITS = {"MAG_TOT2": "nT", "MAG_DICORR": "nT", "MAG_SDEPTH": "m"}  # for the columns that keep their names

BAD, _UNSPECIFIED = 4, 9  # the quality codes for a value that is not to be used, and for no judgement
_SUSPECT = (3, 5, 6)  # poor; suspected by those who collected it; suspected by the archive
# For each column of quality codes: a word for what it rates, and the variables that it applies to.
_QUALITY_COLUMNS = {
    "NAV_QUALCO": ("position", ("lat", "lon")),
    "BAT_QUALCO": ("depth", ("depth", "travel_time")),
    "MAG_QUALCO": ("magnetics", ("magnetic_field", "magnetic_anomaly", "MAG_TOT2")),
    "GRA_QUALCO": ("gravity", ("gravity", "faa")),
}

_RECORD = re.compile(rb"(?m)^[^\t\n]*\t *[-+]?[\d.]{0,5}\t\d{8}\t *[\d.]+\t *[-+]?[\d.]+\t *[-+]?[\d.]+")
_SIMPLE_NAMES_ROW = re.compile(rb"\n*\w+(?:\t\w+)+\n")
# A row of names, or a header's values. Starting with the line feed makes the search quick.
_NOT_A_RECORD = re.compile(rb"\n(?:#? ?(?i:survey_id)\t|[^\t\n]*+\tMGD77)[^\n]*")

_RECORD_WIDTH, _HEADER_LINES = 120, 24  # the characters in a legacy record, and the lines in its header
_ZONE, _DATE, _HOUR, _MINUTE = Field(10, 12, signed=True), Field(13, 20), Field(21, 22), Field(23, 27, 1000)
_SURVEY, _TEXT_FIELDS = Field(2, 9), {"line": Field(109, 113), "POINTID": Field(114, 119)}
_LINE_NUMBER = Field(79, 80)
_LEGACY_HEADER = re.compile(rb"4[^\t\n]{8}MGD77")
_LEGACY_RECORD = re.compile(rb"(?m)^5[^\t\n]{8}[-+ \d]{3}[ \d]{15}[-+ \d]{17}[^\t\n]{76}$")
_MAX_SECONDS = 5e9  # from the origin of MGD77+ times; beyond this a date cannot be held


def is_mgd77t(file: InputFile) -> bool:
    start = file.preview[:4096]
    has_names = b"survey_id" in start.lower() and (b"timezone" in start.lower() or b"format_77" in start.lower())
    return has_names or bool(re.match(rb"[^\t\n]*\tMGD77", start) or _RECORD.match(start))


def read_mgd77t(file: InputFile) -> list[xr.Dataset]:
    """Read one Dataset for each survey. The header is in the file or beside it, and rows of column names are optional."""
    headers, records = _split_headers(read_text(file.path))
    headers = headers or _split_headers(_read_header_file(file, ".h77t"))[0]
    if not records.strip():
        raise InputError(f"{file.name} is a survey's header, with no records. Open the .m77t file that goes with it.")
    has_names = b"timezone" in records[:4096].lower()
    layout = None if has_names else Layout.of_tabs(DATA_COLUMNS)
    if has_names and (names := _SIMPLE_NAMES_ROW.match(records)) and _RECORD.match(records, names.end()):
        layout = Layout.of_tabs(names[0].decode().split(), names[0].count(b"\n"))  # quicker than finding it
    return _apply_headers(file, tracks_in(read_table(file, records, ragged=True, layout=layout), "MGD77T"), headers)


def _split_headers(text: bytes) -> tuple[list[SurveyHeader], bytes]:
    """Separate the headers from the records and their row of names. Line numbers are kept."""
    headers: list[SurveyHeader] = []
    names, text = list(HEADER_COLUMNS), b"\n" + text

    def take_header(row: re.Match[bytes]) -> bytes:
        cells = [cell.strip() for cell in row[0].decode(errors="replace").split("\t")]
        if cells[1].startswith("MGD77"):
            headers.append(dict(zip(names, cells, strict=False)))
        elif cells[1].upper() == "FORMAT_77":
            names[1:] = [cell.upper() for cell in cells[1:]]
        elif not _RECORD.search(text, 0, row.start()):
            return row[0]
        return b"\n"

    return headers, _NOT_A_RECORD.sub(take_header, text)[1:]


def is_legacy(file: InputFile) -> bool:
    return bool(_LEGACY_HEADER.match(file.preview.lstrip()) or _LEGACY_RECORD.search(file.preview[:1024]))


def read_legacy(file: InputFile) -> list[xr.Dataset]:
    """Read a ``.mgd77``, or an ``.a77`` with the ``.h77`` beside it, as one Dataset for each survey."""
    lines = read_text(file.path).split(b"\n")
    lengths = np.fromiter(map(len, lines), int, len(lines))
    is_record = lengths == _RECORD_WIDTH
    others = np.flatnonzero(~is_record & (lengths > 0))
    headers, in_header = _legacy_headers(lines, others)
    if not headers:
        header_lines = _read_header_file(file, ".h77").split(b"\n")
        headers, _ = _legacy_headers(header_lines, np.arange(len(header_lines)))
    is_record[others] = [len(lines[at].rstrip()) == _RECORD_WIDTH for at in others]
    numbers = np.flatnonzero(is_record)
    rows = np.array([lines[at] for at in numbers.tolist()], f"S{_RECORD_WIDTH}").view("u1").reshape(-1, _RECORD_WIDTH)
    is_data = rows[:, 0] == ord("5")  # the record type of data; a header's is 4
    wrong_width = [at for at in others if not is_record[at] and at not in in_header and lines[at].strip()]
    dropped = np.sort(np.r_[wrong_width, numbers[~is_data]]).astype(int) + 1
    if not is_data.any() and not len(dropped):
        raise InputError(f"{file.name} is a survey's header, with no records. Open the .a77 file that goes with it.")
    if not is_data.any():
        raise InputError(
            f"{file.name} has no MGD77 record, of {_RECORD_WIDTH} characters starting with 5. Check the file."
        )
    file.attrs |= {"format": "MGD77", "kind": "table"}
    if len(dropped):
        file.report_dropped(dropped, f"that are not records of {_RECORD_WIDTH} characters", "line")
        rows, numbers = rows[is_data], numbers[is_data]
    return _apply_headers(file, split_surveys(_legacy_track(file, rows, numbers + 1), _texts(rows, _SURVEY)), headers)


def _legacy_headers(lines: list[bytes], candidates: Array) -> tuple[list[SurveyHeader], set[int]]:
    """Parse the headers that start on any of the candidate lines, and list the lines that they take up."""
    headers, taken = [], set[int]()
    for start in (at for at in candidates if _LEGACY_HEADER.match(lines[at])):
        block = [line.decode(errors="replace") for line in lines[start : start + _HEADER_LINES]]
        numbers = [line[_LINE_NUMBER.columns].strip().zfill(2) for line in block]
        text = dict(zip(numbers, block, strict=True))
        headers.append({name: text.get(f"{line:02}", "")[at.columns].strip() for name, _, line, at in _HEADER_FIELDS})
        taken.update(start + at for at, number in enumerate(numbers) if number == f"{at + 1:02}")
    return headers, taken


def _legacy_track(file: InputFile, rows: Array, lines: Array) -> xr.Dataset:
    characters = np.ascontiguousarray(rows.T)
    zone, date, hour, minute = (_numbers(characters, field)[0] for field in (_ZONE, _DATE, _HOUR, _MINUTE))
    time = mgd77_times(file, lines, date, np.where(minute <= 60, 100 * hour + minute, np.nan), zone)
    columns = {}
    for name, (_, field) in _VARIABLES.items():
        values, garbled = _numbers(characters, field)
        if name in ("lat", "lon"):
            garbled |= np.abs(values) > (90 if name == "lat" else 360)
        values[garbled] = np.nan
        file.report_emptied(lines[garbled], name, "garbled or out of range")
        if name in ("lat", "lon") or not np.isnan(values).all():
            columns[name] = wrap_longitude(values) if name == "lon" else values
    for name, field in _TEXT_FIELDS.items():
        cells = characters[field.columns]
        filled = (cells != ord("9")).any(axis=0) & (cells != ord(" ")).any(axis=0)
        if filled.any():
            columns[name] = np.where(filled, _texts(rows, field), "")
    return on_time(time, columns, file.attrs)


def _numbers(characters: Array, field: Field) -> tuple[Array, Array]:
    """Return a field's values, which are NaN if blank or all nines, and a mask of those that are garbled."""
    cells = characters[field.columns]
    digits = digit_values(cells)
    is_digit, is_minus, is_blank = digits < 10, cells == ord("-"), cells == ord(" ")
    is_sign = is_minus | (cells == ord("+"))
    garbled = ~(is_digit | is_sign | is_blank).all(axis=0) | (is_digit[:-1] & ~is_digit[1:]).any(axis=0)
    may_start_null = (digits[0] == 9) | is_sign[0] | (is_blank[0] & field.signed)
    missing = (may_start_null & (digits[1:] == 9).all(axis=0)) | ~is_digit[-1]
    whole = np.zeros(cells.shape[1], "i4")
    for place in np.where(is_digit, digits, np.uint8(0)):
        whole *= 10
        whole += place
    values = np.where(is_minus.any(axis=0), -whole, whole) / field.divisor
    values[missing | garbled] = np.nan
    return values, garbled


def _texts(rows: Array, field: Field) -> Array:
    """Decode a field of up to eight characters. Each distinct value is decoded once."""
    cells = np.zeros((len(rows), 8), "u1")
    cells[:, : field.last - field.first + 1] = rows[:, field.columns]
    codes, spellings = pd.factorize(cells.view("u8").ravel())
    return np.array([text.decode(errors="replace").strip() for text in spellings.view("S8")], object)[codes]


def is_netcdf(file: InputFile) -> bool:
    if not file.start.startswith(NETCDF_SIGNATURES):
        return False
    with netcdf.opened(file.path, decode_times=False) as data:
        # Older exports of such a cruise carry its attributes, under our names for the variables.
        return "Survey_Identifier" in data.attrs and "sonicwidgets_format" not in data.attrs


def read_netcdf(file: InputFile) -> list[xr.Dataset]:
    """Read MGD77+. Variables that have no standard name here keep GMT's."""
    data = netcdf.load(file.path, decode_times=False)
    header = {field.column: str(data.attrs.get(field.attribute, "")).strip() for field in _HEADER_FIELDS}
    survey = header["SURVEY_ID"] or file.path.stem
    file.attrs |= {"format": "MGD77+", "kind": "table", "name": survey, "survey": survey}
    time, time_dims = _netcdf_times(file, data), data.time.dims
    names = {stored: name for name, (stored, _) in _VARIABLES.items()}
    columns = {}
    for stored, name in names.items():
        # A column that never changes is stored as one value.
        if stored in data and data[stored].dims in ((), time_dims) and (name in ("lat", "lon") or data[stored].count()):
            columns[name] = np.broadcast_to(data[stored].values, time.shape).astype(float)
    if not {"lat", "lon"} <= columns.keys():
        raise InputError(f"{file.name} has no lat and lon, which every MGD77+ cruise has. Open it with xarray.")
    columns["lon"] = wrap_longitude(columns["lon"])
    if "NAV_QUALCO" in columns:
        columns["NAV_QUALCO"][columns["NAV_QUALCO"] == _UNSPECIFIED] = np.nan
    if "MGD77_flags" in data or any(values.attrs.keys() & {"corr_factor", "corr_offset"} for values in data.values()):
        file.warn(
            "errata_not_applied", "it holds GMT's errata. They are not applied; values are as stored.", quiet=True
        )
    track = on_time(time, columns, file.attrs)
    for extra, values in data.data_vars.items():
        if values.dims == time_dims and extra not in (*names, *track.variables, "tz"):
            attrs = variable_attrs(values.attrs.get("long_name", extra), values.attrs.get("units") or "1")
            track[extra] = ("time", values.values, attrs)
    return _apply_headers(file, [track], [header])


def _netcdf_times(file: InputFile, data: xr.Dataset) -> Array:
    """Read the times, which are already UTC. ``tz`` only says what the ship's clocks showed."""
    units = str(data.time.attrs.get("units")) if "time" in data and data.time.ndim == 1 else ""
    origin = re.match(r"seconds since ((?:19|20)\d\d-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d))?", units)
    start = pd.to_datetime(" ".join(origin.groups("")), errors="coerce") if origin else pd.NaT
    if pd.isna(start) or not (known := np.abs(data.time.values) < _MAX_SECONDS).any():
        raise InputError(f"{file.name} is a cruise with no times, which a track needs. Open it with xarray.")
    file.report_emptied(np.flatnonzero(~known) + 1, "time", "no readable time", "row")
    return start.to_datetime64() + np.round(1e3 * np.where(known, data.time.values, np.nan)).astype("m8[ms]")


def _read_header_file(file: InputFile, ending: str) -> bytes:
    """Return the text of the header file with this ending that goes with a data file, if there is one."""
    for spelling in (ending, ending.upper(), f"{ending}.gz"):
        header = file.path.with_name(Path(file.name.removesuffix(".gz")).stem + spelling)
        if header.is_file() and header.stat().st_size:
            return read_text(header)
    return b""


def _apply_headers(file: InputFile, surveys: list[xr.Dataset], headers: list[SurveyHeader]) -> list[xr.Dataset]:
    """Give each survey its header's metadata, and act on its quality codes."""
    by_name = {header.get("SURVEY_ID"): header for header in headers}
    for survey in surveys:
        attrs, name = survey.attrs, survey.attrs.get("name", file.path.stem)
        header = by_name.get(name, headers[0] if len(headers) == len(surveys) == 1 else {})
        attrs |= {"simulated": name.endswith(SIMULATED), "name": name.removesuffix(f"-{SIMULATED}")}
        attrs |= {key: header[field.column] for key, field in METADATA.items() if header.get(field.column)}
        for key in ("ship", "chief_scientists", "project", "gravimeter"):
            if key in attrs:
                add_note(attrs, "file_header", f"{key.replace('_', ' ').capitalize()}: {attrs[key]}.")
        restore_comments(attrs, header.get("ADD_DOC", ""), r"(?:^| \| )")
        if credited := [attrs[key] for key in ("chief_scientists", "institution") if key in attrs]:
            attrs.setdefault("credit", "; ".join(credited))
        if formula := FORMULA_CODES.get(header.get("G_FORMU_CO", "")):
            attrs["formula"] = formula
        for column in filter(str.isupper, map(str, survey)):
            survey[column].attrs["units"] = _OTHER_UNITS.get(column, survey[column].attrs["units"] or "1")
        _apply_quality_codes(survey)
    return surveys


def _apply_quality_codes(survey: xr.Dataset) -> None:
    """Empty the values that the file marks as bad, and report those that it marks as suspect."""
    for column, (label, variables) in _QUALITY_COLUMNS.items():
        if column not in survey:
            continue
        codes, name = pd.to_numeric(survey[column].values, errors="coerce"), survey.attrs["name"]
        if (bad := codes == BAD).any():
            for quantity in survey.keys() & variables:
                survey[quantity] = survey[quantity].where(~bad)
            problem = f"{name}: {label} left empty in {pluralize(bad.sum(), 'row')} that the file marks as bad"
            where = f"{column} is {BAD}; row {format_list(np.flatnonzero(bad) + 1)}"
            warn_problem(survey.attrs, "marked_bad", f"{problem} ({where}).")
        if suspect := np.isin(codes, _SUSPECT).sum():
            problem = (
                f"{name}: the file marks {label} as poor or suspect in {pluralize(suspect, 'row')}, which are kept."
            )
            add_problem(survey.attrs, "marked_suspect", f"{problem} {column} is 3, 5 or 6 there.")
