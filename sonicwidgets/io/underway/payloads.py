"""Payloads: the formats of what follows a timestamp, on the Ewing and on modern ships. To add one, give it a row."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.metadata import Array, Attrs, pluralize, variable_attrs
from ...cruise.geodesy import wrap_longitude
from ...cruise.gravity.calibration import LOGGED, RELATIVE
from ...cruise.variables import DIFFERENTIAL, P_CODE, PLAIN
from ...errors import InputError
from ..text.line_matching import END_OF_UNIX_TIME, Fields
from ..text.missing import blank_missing
from .nmea import KNUDSEN, SENTENCE, knudsen_depth
from .timestamps import TimestampFormat

_METER_NUMBER = r"(?:[-+]?(?:\d{1,12}(?:\.\d{0,20})?|\.\d{1,20})|(?i:nan))"
_SECOND = r"(?P<meter_second>\d\d?)(?:\.(?P<meter_fraction>\d{0,9})\d*)?"
_UNUSED = r"[-+.\d eEnNaA]{0,40}"
_RGS_NULL = -999
_NOT_VALID = 3  # the BGM-3's status for an invalid platform and sensor; RGS does not say which is invalid

# Two gravimeter formats carry their own time and position: the DgS AT1M's laptop file, and the Bell BGM-3's "RGS".
_DGS_LAPTOP = ",".join(
    [
        _UNUSED,
        rf"\s*(?P<reading>{_METER_NUMBER})",
        *[_UNUSED] * 12,
        *(rf"\s*(?P<{name}>{_METER_NUMBER})?" for name in ("lat", "lon")),
        *[_UNUSED] * 3,
        r"\s*(?P<meter_year>\d{4})(?:\.0*)?",
        *(rf"\s*(?P<meter_{name}>\d\d?)(?:\.0*)?" for name in ("month", "date", "hour", "minute")),
        rf"\s*{_SECOND}",
        r"\s*[-+.\d]{1,20}",
    ]
)
_RGS = r"\s+".join(
    [
        "RGS",
        r"(?:(?P<meter_year>\d{4})[-/](?P<meter_month>\d\d)[-/](?P<meter_date>\d\d)|\d\d/\d\d/\d{4})",
        rf"(?P<meter_hour>\d\d):(?P<meter_minute>\d\d):{_SECOND}",
        rf"(?P<reading>{_METER_NUMBER})",
        *(rf"(?P<{name}>{_METER_NUMBER})" for name in ("counts", "since_1970", "scale", "bias")),
        r"BGM\S*\s+\S+\s+GPS:",
        rf"(?P<lat>{_METER_NUMBER})",
        rf"(?P<lon>{_METER_NUMBER})(?=\s)(?:.*?\b(?P<valid>NO_DNV_ERROR)\b)?.*",
    ]
)

_NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d{0,12})?|\.\d{1,12})"
_NAN = r"[-+]?(?i:nan)"
_POSITION = (
    r"(?P<lat_side>[NS])\s*(?P<lat>\d\d?)\s+(?P<lat_minutes>\d\d?\.\d{1,9})\s+"
    r"(?P<lon_side>[EW])\s*(?P<lon>\d{1,3}(?P<decimal>\.\d{1,9})?)(?(decimal)|\s+(?P<lon_minutes>\d\d?\.\d{1,9}))"
)
_COMPASSES = rf"(?P<heading>{_NUMBER})(?P<pairs>(?:\s+C\d+\s+{_NUMBER})*)(?:\s*\.\.\.)?"
# How a field is written, if not as a number. Any field not named in _TEXT_FIELDS is read as one.
_FIELD_PATTERNS = {
    "sentence": rf"[\s,]*(?!\$AT\dM_){SENTENCE}.*",
    "dgs_serial": r"\$AT\dM_.*",
    "dgs_laptop": _DGS_LAPTOP,
    "rgs": _RGS,
    "position": _POSITION,
    "count": r"(?P<interval>\d\d):(?P<counts>\d{4,7})\s+(?P<status>\d\d)",
    "receiver": r"(?:(?P<quality>[PD])-)?(?P<receiver>[A-Za-z]\S*)",
    "shot": r"(?P<shot>\d{1,6})",
    "formula": rf"(?P<formula>\d{{4}}|{_NAN})",
    "mgal": rf"(?P<raw_gravity>\d{{6}}(?:\.\d{{0,9}})?|{_NAN})",
    "track_flag": r"(?P<track_flag>[^\s\d]|\d)",
    "line": r"(?P<line>\S+)",
    "nav_source": r"(?P<nav_source>[A-Za-z]\S*)",
    "program": r"(?P<program>GCS\S*)",
    "gun_shot": r"(?P<text>(?:(?P<shot>\d{1,6})(?=[.\s]))?.*?)",
    "text": r"(?P<text>\S.*?)",
    "knudsen": rf"{KNUDSEN}\d+,\s*(?P<lat>{_NUMBER}),\s*(?P<lon>{_NUMBER})",
    "position_and_compasses": rf"{_POSITION}(?:\s+{_COMPASSES})?",
}
_TEXT_FIELDS = ("track_flag", "line", "nav_source", "program", "text")
_MAX_COMPASSES = 200  # a streamer has a few dozen
_READING, _ANY_CELL, _SEPARATOR = f"{_NUMBER}|{_NAN}", r'[^\s,;="]*+', r"(?>\s*[,;=]\s*|\s+)"
_SAMPLE_RECORDS = 200  # records sampled across a file of unknown layout, to find its most common form
_MIN_NUMERIC_FRACTION = 0.8  # a field is a column if it is a number this often; a hexadecimal checksum is not
_MAX_COLUMNS = 128  # a record with more fields is kept only as text
_CURRENT_FIELDS = "nav_source current_set current_drift"
_GRAVITY_FIELDS = "faa raw_gravity eotvos meter_drift dc_shift"


def _dgs_columns(fields: Fields) -> dict[str, Array]:
    """Return the relative gravity and the position from the records of a DgS laptop file."""
    fields.file.attrs["calibration"] = RELATIVE
    fields.file.note("relative_gravity", "A DgS meter reads relative gravity: reducing it adds the meter's bias.")
    return {"raw_gravity": fields.number("reading"), **_decimal_position(fields)}


def _rgs_columns(fields: Fields) -> dict[str, Array]:
    """Return the gravity, counts, status and position from RGS records. DNV means data not valid."""
    numbers = np.array([fields.number(name) for name in ("reading", "counts", "scale", "bias")])
    reading, counts, scale, bias = np.where(numbers == _RGS_NULL, np.nan, numbers)
    reading = np.where(np.isnan(reading), counts * scale + bias, reading)
    valid = (fields.letter("valid") > 0) & np.isfinite(reading)
    fields.file.report_emptied(fields.rows[~valid] + 1, "raw_gravity", "missing, or not marked NO_DNV_ERROR")
    fields.file.attrs["calibration"] = LOGGED
    if (given := (scale > 0) & np.isfinite(bias)).any():
        fields.file.attrs |= {"scale": float(scale[given][0]), "bias": float(bias[given][0])}
        if np.ptp(scale[given]) or np.ptp(bias[given]):
            fields.file.warn("calibration_changes", "the calibration changes, so the gravity may step.", quiet=True)
    return {
        "raw_gravity": np.where(valid, reading, np.nan),
        "counts": counts,
        "status": np.where(valid, 0, _NOT_VALID).astype("i1"),
        **_decimal_position(fields),
    }


def meter_time(fields: Fields) -> Array:
    """Read the meter's own time. Its Unix time replaces a date that could have the day or the month first."""
    time = fields.time("meter_")
    if fields.has("since_1970") and np.isnat(time).any():
        unix = fields.number("since_1970")
        usable = np.isnan(fields.number("meter_year")) & (unix > 0) & (unix < END_OF_UNIX_TIME)
        time[usable] = np.round(1e3 * unix[usable]).astype("i8").astype("M8[ms]")
    return time


def _decimal_position(fields: Fields) -> dict[str, Array]:
    """Return ``lat`` and ``lon`` from fields in decimal degrees. An impossible position, or 0, 0, is NaN."""
    lat, lon = fields.number("lat"), fields.number("lon")
    has_fix = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    if not has_fix.all():
        note = f"{fields.file.name}: no GPS position in {pluralize(int((~has_fix).sum()), 'record')}."
        fields.file.note("no_meter_position", note)
    return {"lat": np.where(has_fix, lat, np.nan), "lon": np.where(has_fix, wrap_longitude(lon), np.nan)}


class Payload(NamedTuple):
    """One format of record, and the ``kind`` of instrument or product that has it."""

    format: str
    kind: str
    fields: str  # in order, with spaces between; each is a key of _FIELD_PATTERNS, or else a number
    loose: bool = False  # it resembles a table's row, so it counts only after a distinctive timestamp
    # Reads a gravimeter that logs its own time and position.
    meter_columns: Callable[[Fields], dict[str, Array]] | None = None

    def pattern(self) -> str:
        """Return the regular expression of a whole payload."""
        return r"\s+".join(_FIELD_PATTERNS.get(name, f"(?P<{name}>{_NUMBER}|{_NAN})") for name in self.fields.split())

    def ends_in_number(self) -> bool:
        return self.fields.split()[-1] not in _FIELD_PATTERNS


DGS_SERIAL = Payload("DgS AT1M serial", "gravimeter", "dgs_serial")
NMEA = Payload("stamped NMEA", "", "sentence")
COUNTS = Payload("BGM-3 counts", "gravimeter", "count")
PAYLOADS = [
    DGS_SERIAL,
    NMEA,
    Payload("DgS AT1M laptop", "gravimeter", "dgs_laptop", meter_columns=_dgs_columns),
    Payload("BGM-3 RGS", "gravimeter", "rgs", meter_columns=_rgs_columns),
    COUNTS,
    Payload("Ewing fu.r", "speed log", "track_flag water_speed heading gyro", loose=True),
    Payload("Ewing gpx.c", "gps", "position receiver"),
    Payload("Ewing hb.n", "soundings", "position depth"),
    Payload("Ewing n.", "table", f"position {_CURRENT_FIELDS}"),
    Payload("Ewing m.", "table", f"position {_CURRENT_FIELDS} depth magnetic_field magnetic_anomaly {_GRAVITY_FIELDS}"),
    Payload("Ewing vt.n", "table", f"position formula {_GRAVITY_FIELDS} raw_v_north raw_v_east v_north v_east"),
    Payload("Ewing ts.n", "shots", "shot position line"),
    Payload("Ewing cb1.d", "compasses", "line shot position_and_compasses"),
    Payload("Ewing sh2.d", "guns", "program line gun_shot"),
    Payload("one-minute gravity", "filtered gravity", "mgal", loose=True),
    Payload("stamped positions", "gps", "position"),
    Payload("Knudsen sounder", "soundings", "knudsen"),
]
UNKNOWN = Payload("stamped text", "text", "text")


def read_columns(fields: Fields, payload: Payload) -> dict[str, Array]:
    """Return the variables in a payload's records, with a value for each matched line."""
    if payload.meter_columns:
        return payload.meter_columns(fields)
    columns: dict[str, Array] = {}
    for name in payload.fields.split():
        if name in ("position", "position_and_compasses"):
            columns |= {"lat": fields.degrees("lat", 90), "lon": wrap_longitude(fields.degrees("lon", 360))}
        elif name == "count":
            # Other ships put other codes before the colon; only 10 is known to be an interval.
            columns["counts"], columns["status"] = fields.number("counts"), fields.number("status").astype("i1")
            columns["interval"] = np.where(fields.number("interval") == 10, 10, 1).astype("i1")
        elif name == "receiver":
            mark = fields.letter("quality")
            quality = np.select([mark == ord("D"), mark == ord("P")], [DIFFERENTIAL, P_CODE], PLAIN)
            columns["quality"] = quality.astype("i1")
            start, length = (values[len(fields) // 2] for values in fields.span("receiver"))  # in the middle line
            fields.file.attrs["receiver"] = fields.lines.text[start : start + length].decode(errors="replace")
        elif name == "knudsen":
            columns |= {"depth": knudsen_depth(fields), **_decimal_position(fields)}
        elif name == "gun_shot":
            columns |= {"shot": fields.number("shot"), "text": fields.text("text")}
        elif name == "mgal":
            columns["raw_gravity"] = fields.number("raw_gravity")
        elif name == "shot":
            columns["shot"] = fields.number("shot").astype(int)
        else:
            columns[name] = fields.text(name) if name in _TEXT_FIELDS else fields.number(name)
    if payload.kind == "compasses":
        columns["heading"] = fields.number("heading")
    if payload.kind == "shots":
        columns["interpolated"] = (fields.letter("mark") == ord("-")).astype("i1")
    return columns


def unnamed_columns(fields: Fields, timestamp: TimestampFormat) -> dict[str, tuple[str, Array, Attrs]]:
    """Read the plain numbers in records of no known layout, as ``column_1``, ``column_2`` and so on.

    Only the most common form of record is read: the one with the commonest number of fields and first word.
    """
    lines, forms = fields.lines, defaultdict(list)
    for row in fields.rows[:: max(1, len(fields) // _SAMPLE_RECORDS)]:
        shape = lines.shapes[lines.shape[row]].decode(errors="replace")
        cells = re.split(_SEPARATOR, re.sub(f"^(?:{timestamp.pattern})", "", shape).rstrip(' \t,;"'))
        forms[len(cells), "" if re.fullmatch(_READING, cells[0]) else cells[0]].append(cells)
    (width, word), records = max(forms.items(), key=lambda form: len(form[1]))
    if width > _MAX_COLUMNS:
        return {}
    names: list[str] = []
    patterns = []
    for field in zip(*records, strict=True):
        filled = [bool(re.fullmatch(_READING, cell)) for cell in field if cell]
        if filled and np.mean(filled) >= _MIN_NUMERIC_FRACTION:
            names.append(f"column_{len(names) + 1}")
            patterns.append(rf"(?>(?P<{names[-1]}>{_NUMBER})(?![^\s,;=\"])|{_ANY_CELL})")
        else:
            patterns.append(_ANY_CELL)
    if not names:
        return {}
    numbers = lines.match(timestamp.before(_SEPARATOR.join([re.escape(word) or patterns[0], *patterns[1:]])))
    if others := len(fields) - len(numbers):
        fields.file.note("other_records", f"{lines.file.name}: {pluralize(others, 'record')} of another form, as text.")
    columns, rows = {}, np.searchsorted(fields.rows, numbers.rows)
    for name in names:
        values = np.full(len(fields), np.nan)
        values[rows] = blank_missing(lines.file, numbers.number(name), name, numbers.rows + 1)
        columns[name] = ("time", values, variable_attrs(f"unnamed {name.replace('_', ' ')}", ""))
    return columns


def compasses(fields: Fields) -> xr.DataArray:
    """Return the heading of each compass."""
    pairs = fields.text("pairs").astype(object)
    numbers = np.array("".join(pairs).replace("C", "").split(), float).reshape(-1, 2)
    compass, column = np.unique(numbers[:, 0].astype(int), return_inverse=True)
    if len(compass) > _MAX_COMPASSES:
        raise InputError(f"{fields.file.name} names {len(compass):,} compasses. Check that it is undamaged.")
    table = np.full((len(fields), len(compass)), np.nan, np.float32)
    table[np.repeat(np.arange(len(fields)), [text.count("C") for text in pairs]), column] = numbers[:, 1]
    attrs = variable_attrs("heading of a streamer compass", "degrees")
    return xr.DataArray(table, {"compass": compass}, ("time", "compass"), attrs=attrs)
