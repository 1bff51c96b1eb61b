"""Gravimeters whose records carry their own time and position: the DgS AT1M's laptop file, and the BGM-3's RGS."""

import numpy as np

from ...core.history import add_note, add_problem
from ...core.metadata import Array, Attrs, pluralize
from ...cruise.geodesy import wrap_longitude
from ...cruise.gravity.calibration import LOGGED, RELATIVE
from ..reporting import report_emptied
from ..text.line_matching import END_OF_UNIX_TIME, Fields

_NUMBER = r"(?:[-+]?(?:\d{1,12}(?:\.\d{0,20})?|\.\d{1,20})|(?i:nan))"
_SECOND = r"(?P<own_second>\d\d?)(?:\.(?P<own_fraction>\d{0,9})\d*)?"
_UNUSED = r"[-+.\d eEnNaA]{0,40}"
_MISSING = -999
_NOT_VALID = 3  # the BGM-3's status for platform and sensor both; RGS does not say which

DGS_LAPTOP = ",".join(
    [
        _UNUSED,
        rf"\s*(?P<reading>{_NUMBER})",
        *[_UNUSED] * 12,
        *(rf"\s*(?P<{name}>{_NUMBER})?" for name in ("lat", "lon")),
        *[_UNUSED] * 3,
        r"\s*(?P<own_year>\d{4})(?:\.0*)?",
        *(rf"\s*(?P<own_{name}>\d\d?)(?:\.0*)?" for name in ("month", "date", "hour", "minute")),
        rf"\s*{_SECOND}",
        r"\s*[-+.\d]{1,20}",
    ]
)
RGS = r"\s+".join(
    [
        "RGS",
        r"(?:(?P<own_year>\d{4})[-/](?P<own_month>\d\d)[-/](?P<own_date>\d\d)|\d\d/\d\d/\d{4})",
        rf"(?P<own_hour>\d\d):(?P<own_minute>\d\d):{_SECOND}",
        rf"(?P<reading>{_NUMBER})",
        *(rf"(?P<{name}>{_NUMBER})" for name in ("counts", "since_1970", "scale", "bias")),
        r"BGM\S*\s+\S+\s+GPS:",
        rf"(?P<lat>{_NUMBER})",
        rf"(?P<lon>{_NUMBER})(?=\s)(?:.*?\b(?P<valid>NO_DNV_ERROR)\b)?.*",
    ]
)


def dgs_columns(fields: Fields, attrs: Attrs) -> dict[str, Array]:
    """Return the relative gravity and the position from the records of a DgS laptop file."""
    attrs["calibration"] = RELATIVE
    add_note(attrs, "relative_gravity", "A DgS meter reads relative gravity: reducing it adds the meter's bias.")
    return {"raw_gravity": fields.number("reading"), **_position(fields, attrs)}


def rgs_columns(fields: Fields, attrs: Attrs) -> dict[str, Array]:
    """Return the gravity, counts, status and position from RGS records. DNV means data not valid."""
    reading, counts, scale, bias = (_known(fields, name) for name in ("reading", "counts", "scale", "bias"))
    reading = np.where(np.isnan(reading), counts * scale + bias, reading)
    valid = (fields.letter("valid") > 0) & np.isfinite(reading)
    why = "missing, or not marked NO_DNV_ERROR"
    report_emptied(attrs, fields.lines.path, fields.rows[~valid] + 1, "raw_gravity", why)
    attrs["calibration"] = LOGGED
    if (given := (scale > 0) & np.isfinite(bias)).any():
        attrs |= {"scale": float(scale[given][0]), "bias": float(bias[given][0])}
        if np.ptp(scale[given]) or np.ptp(bias[given]):
            problem = f"{fields.lines.path.name}: the calibration changes, so the gravity may step."
            add_problem(attrs, "calibration_changes", problem)
    return {
        "raw_gravity": np.where(valid, reading, np.nan),
        "counts": counts,
        "status": np.where(valid, 0, _NOT_VALID).astype("i1"),
        **_position(fields, attrs),
    }


def meter_time(fields: Fields) -> Array:
    """Read the meter's own time. Its Unix time replaces a date that could have the day or the month first."""
    time = fields.time("own_")
    if fields.has("since_1970") and np.isnat(time).any():
        unix = fields.number("since_1970")
        usable = np.isnan(fields.number("own_year")) & (unix > 0) & (unix < END_OF_UNIX_TIME)
        time[usable] = np.round(1e3 * unix[usable]).astype("i8").astype("M8[ms]")
    return time


def _known(fields: Fields, name: str) -> Array:
    values = fields.number(name)
    return np.where(values == _MISSING, np.nan, values)


def _position(fields: Fields, attrs: Attrs) -> dict[str, Array]:
    lat, lon = fields.number("lat"), fields.number("lon")
    fixed = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    if not fixed.all():
        note = f"{fields.lines.path.name}: no GPS position in {pluralize(int((~fixed).sum()), 'record')}."
        add_note(attrs, "no_meter_position", note)
    return {"lat": np.where(fixed, lat, np.nan), "lon": np.where(fixed, wrap_longitude(lon), np.nan)}
