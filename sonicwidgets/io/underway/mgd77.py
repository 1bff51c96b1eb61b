"""Legacy MGD77: a header of 24 lines of 80 characters, and records of 120 with no decimal points."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.metadata import Array, Attrs
from ...cruise.geodesy import wrap_longitude
from ...cruise.variables import on_time
from ...errors import InputError
from ..reporting import report_dropped, report_emptied
from ..sample import Options, Sample
from ..text.decoding import read_text
from ..text.line_matching import digit_values
from .mgd77_common import Header, as_surveys, by_survey, header_beside, header_only_error, survey_times


class Field(NamedTuple):
    first: int  # columns count from 1, as in the format's description
    last: int
    divisor: int = 1
    signed: bool = False

    @property
    def columns(self) -> slice:
        return slice(self.first - 1, self.last)


_WIDTH, _HEADER_LINES = 120, 24
_ZONE, _DATE, _HOUR, _MINUTE = Field(10, 12, signed=True), Field(13, 20), Field(21, 22), Field(23, 27, 1000)
_FIELDS = {
    "lat": Field(28, 35, 100_000, signed=True),
    "lon": Field(36, 44, 100_000, signed=True),
    "POS_TYPE": Field(45, 45),
    "travel_time": Field(46, 51, 10_000),
    "depth": Field(52, 57, 10),
    "magnetic_field": Field(61, 66, 10),
    "MAG_TOT2": Field(67, 72, 10),
    "magnetic_anomaly": Field(73, 78, 10, signed=True),
    "gravity": Field(91, 97, 10),
    "eotvos": Field(98, 103, 10, signed=True),
    "faa": Field(104, 108, 10, signed=True),
    "NAV_QUALCO": Field(120, 120),
}
_SURVEY, _TEXTS = Field(2, 9), {"line": Field(109, 113), "POINTID": Field(114, 119)}
# Header fields, each with the number of its line.
_FACTS = {
    "SURVEY_ID": (1, Field(2, 9)),
    "INST_SRC": (1, Field(40, 78)),
    "COUNTRY": (2, Field(1, 18)),
    "PLATFORM": (2, Field(19, 39)),
    "CHIEF": (2, Field(47, 78)),
    "PROJECT": (3, Field(1, 58)),
    "FUNDING": (3, Field(59, 78)),
    "PORT_DEP": (4, Field(9, 40)),
    "PORT_ARR": (4, Field(49, 78)),
    "GRAV_INSTR": (8, Field(1, 40)),
    "G_FORMU_CO": (14, Field(6, 6)),
}
_LINE_NUMBER = Field(79, 80)
_HEADER_START = re.compile(rb"4[^\t\n]{8}MGD77")
_RECORD = re.compile(rb"(?m)^5[^\t\n]{8}[-+ \d]{3}[ \d]{15}[-+ \d]{17}[^\t\n]{76}$")


def recognises(sample: Sample) -> bool:
    return bool(_HEADER_START.match(sample.text.lstrip()) or _RECORD.search(sample.text[:1024]))


def read(path: Path, options: Options) -> list[xr.Dataset]:
    """Read a ``.mgd77``, or an ``.a77`` with the ``.h77`` beside it, as one Dataset for each survey."""
    lines = read_text(path).split(b"\n")
    lengths = np.fromiter(map(len, lines), int, len(lines))
    is_record = lengths == _WIDTH
    others = np.flatnonzero(~is_record & (lengths > 0))
    headers, in_header = _headers(lines, others)
    if not headers:
        beside = header_beside(path, ".h77").split(b"\n")
        headers, _ = _headers(beside, np.arange(len(beside)))
    is_record[others] = [len(lines[at].rstrip()) == _WIDTH for at in others]
    numbers = np.flatnonzero(is_record)
    rows = np.array([lines[at] for at in numbers.tolist()], f"S{_WIDTH}").view("u1").reshape(-1, _WIDTH)
    is_data = rows[:, 0] == ord("5")
    misfits = [at for at in others if not is_record[at] and at not in in_header and lines[at].strip()]
    dropped = np.sort(np.r_[misfits, numbers[~is_data]]).astype(int) + 1
    if not is_data.any():
        if not len(dropped):
            raise header_only_error(path, ".a77")
        raise InputError(f"{path.name} has no MGD77 record, of {_WIDTH} characters starting with 5. Check the file.")
    attrs: Attrs = {"format": "MGD77", "kind": "table"}
    if len(dropped):
        report_dropped(attrs, path, dropped, f"that are not records of {_WIDTH} characters", "line")
        rows, numbers = rows[is_data], numbers[is_data]
    track = _track(path, rows, numbers + 1, attrs)
    return as_surveys(path, by_survey(track, _texts(rows, _SURVEY)), headers)


def _headers(lines: list[bytes], candidates: Array) -> tuple[list[Header], set[int]]:
    """Parse the headers that start on any of the candidate lines, and list the lines that they take up."""
    headers: list[Header] = []
    taken: set[int] = set()
    for start in (at for at in candidates if _HEADER_START.match(lines[at])):
        block = [line.decode(errors="replace") for line in lines[start : start + _HEADER_LINES]]
        numbers = [line[_LINE_NUMBER.columns].strip().zfill(2) for line in block]
        numbered = dict(zip(numbers, block, strict=True))
        header = {name: numbered.get(f"{line:02}", "")[field.columns].strip() for name, (line, field) in _FACTS.items()}
        headers.append(header)
        taken.update(start + at for at, number in enumerate(numbers) if number == f"{at + 1:02}")
    return headers, taken


def _track(path: Path, rows: Array, lines: Array, attrs: Attrs) -> xr.Dataset:
    characters = np.ascontiguousarray(rows.T)
    zone, date, hour, minute = (_numbers(characters, field)[0] for field in (_ZONE, _DATE, _HOUR, _MINUTE))
    time = survey_times(path, attrs, lines, date, np.where(minute <= 60, 100 * hour + minute, np.nan), zone)
    columns = {}
    for name, field in _FIELDS.items():
        values, garbled = _numbers(characters, field)
        if name in ("lat", "lon"):
            garbled |= np.abs(values) > (90 if name == "lat" else 360)
        if garbled.any():
            values[garbled] = np.nan
            report_emptied(attrs, path, lines[garbled], name, "not possible numbers")
        if name in ("lat", "lon") or not np.isnan(values).all():
            columns[name] = wrap_longitude(values) if name == "lon" else values
    for name, field in _TEXTS.items():
        cells = characters[field.columns]
        filled = (cells != ord("9")).any(axis=0) & (cells != ord(" ")).any(axis=0)
        if filled.any():
            columns[name] = np.where(filled, _texts(rows, field), "")
    return on_time(time, columns, attrs)


def _numbers(characters: Array, field: Field) -> tuple[Array, Array]:
    """Return a field's values, which are NaN if blank or all nines, and a mask of those that are garbled."""
    cells = characters[field.columns]
    digits = digit_values(cells)
    is_digit, is_minus, is_blank = digits < 10, cells == ord("-"), cells == ord(" ")
    is_sign = is_minus | (cells == ord("+"))
    garbled = ~(is_digit | is_sign | is_blank).all(axis=0) | (is_digit[:-1] & ~is_digit[1:]).any(axis=0)
    leads_nines = (digits[0] == 9) | is_sign[0] | (is_blank[0] & field.signed)
    missing = (leads_nines & (digits[1:] == 9).all(axis=0)) | ~is_digit[-1]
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
    which, spellings = pd.factorize(cells.view("u8").ravel())
    return np.array([text.decode(errors="replace").strip() for text in spellings.view("S8")], object)[which]
