"""Gravimeters whose records carry their own time and position: the DgS AT1M's laptop file, and the BGM-3's RGS."""

import numpy as np

from ...core.metadata import Array, pluralize
from ...cruise.geodesy import wrap_longitude
from ...cruise.gravity.calibration import LOGGED, RELATIVE
from ..text.line_matching import END_OF_UNIX_TIME, Fields

_METER_NUMBER = r"(?:[-+]?(?:\d{1,12}(?:\.\d{0,20})?|\.\d{1,20})|(?i:nan))"
_SECOND = r"(?P<meter_second>\d\d?)(?:\.(?P<meter_fraction>\d{0,9})\d*)?"
_UNUSED = r"[-+.\d eEnNaA]{0,40}"
_MISSING = -999
_NOT_VALID = 3  # the BGM-3's status for platform and sensor both; RGS does not say which

DGS_LAPTOP = ",".join(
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
RGS = r"\s+".join(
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


def dgs_columns(fields: Fields) -> dict[str, Array]:
    """Return the relative gravity and the position from the records of a DgS laptop file."""
    fields.file.attrs["calibration"] = RELATIVE
    fields.file.note("relative_gravity", "A DgS meter reads relative gravity: reducing it adds the meter's bias.")
    return {"raw_gravity": fields.number("reading"), **_meter_position(fields)}


def rgs_columns(fields: Fields) -> dict[str, Array]:
    """Return the gravity, counts, status and position from RGS records. DNV means data not valid."""
    numbers = np.array([fields.number(name) for name in ("reading", "counts", "scale", "bias")])
    reading, counts, scale, bias = np.where(numbers == _MISSING, np.nan, numbers)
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
        **_meter_position(fields),
    }


def meter_time(fields: Fields) -> Array:
    """Read the meter's own time. Its Unix time replaces a date that could have the day or the month first."""
    time = fields.time("meter_")
    if fields.has("since_1970") and np.isnat(time).any():
        unix = fields.number("since_1970")
        usable = np.isnan(fields.number("meter_year")) & (unix > 0) & (unix < END_OF_UNIX_TIME)
        time[usable] = np.round(1e3 * unix[usable]).astype("i8").astype("M8[ms]")
    return time


def _meter_position(fields: Fields) -> dict[str, Array]:
    lat, lon = fields.number("lat"), fields.number("lon")
    fixed = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    if not fixed.all():
        note = f"{fields.file.name}: no GPS position in {pluralize(int((~fixed).sum()), 'record')}."
        fields.file.note("no_meter_position", note)
    return {"lat": np.where(fixed, lat, np.nan), "lon": np.where(fixed, wrap_longitude(lon), np.nan)}
