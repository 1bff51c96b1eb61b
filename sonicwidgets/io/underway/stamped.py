"""Logs with a time stamp at the start of each line: the Ewing's records, and their present-day kin."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...cruise.meter_faults import LONGEST_CLOCK_STEP
from ...cruise.series import in_order, restamped
from ...cruise.variables import DIFFERENTIAL, P_CODE, PLAIN, on_time, wrapped
from ...errors import InputError
from ...metadata import Array, Attrs, counted, described, listed, remark, report
from ..reading import Options, Sample
from ..text.decoding import read_text
from ..text.lines import MOST_WRAPPED_LINES, STAMP, Fields, Lines
from .nmea import SENTENCE, read_nmea

SIMULATED_MARK = b"# SIMULATED"
_SAMPLE_LINES = 60  # enough to get past a heading
_NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d{0,12})?|\.\d{1,12})"
_EMPTY = r"[-+]?(?i:nan)"
_POSITION = (
    r"(?P<lat_side>[NS])\s*(?P<lat>\d\d?)\s+(?P<lat_minutes>\d\d?\.\d{1,9})\s+"
    r"(?P<lon_side>[EW])\s*(?P<lon>\d{1,3}(?P<decimal>\.\d{1,9})?)(?(decimal)|\s+(?P<lon_minutes>\d\d?\.\d{1,9}))"
)
_COMPASSES = rf"(?P<heading>{_NUMBER})(?P<pairs>(?:\s+C\d+\s+{_NUMBER})*)(?:\s*\.\.\.)?"
# How a field is written, if not as a number. Any field not named in _TEXTS is read as one.
_FIELDS = {
    "position": _POSITION,
    "count": r"(?P<interval>\d\d):(?P<counts>\d{4,7})\s+(?P<status>\d\d)",
    "receiver": r"(?:(?P<quality>[PD])-)?(?P<receiver>[A-Za-z]\S*)",
    "shot": r"(?P<shot>\d{1,6})",
    "formula": rf"(?P<formula>\d{{4}}|{_EMPTY})",
    "mgal": rf"(?P<raw_gravity>\d{{6}}(?:\.\d{{0,9}})?|{_EMPTY})",
    "track_flag": r"(?P<track_flag>[^\s\d]|\d)",
    "line": r"(?P<line>\S+)",
    "nav_source": r"(?P<nav_source>[A-Za-z]\S*)",
    "program": r"(?P<program>GCS\S*)",
    "gun_shot": r"(?P<text>(?:(?P<shot>\d{1,6})(?=[.\s]))?.*?)",
    "text": r"(?P<text>\S.*?)",
    "knudsen": (
        rf"(?:[\d.]+kHz)?,(?P<low>{_NUMBER})?,(?P<low_valid>\d)?,(?:[\d.]+kHz)?,(?P<high>{_NUMBER})?,(?P<high_valid>\d)?,"
        rf"\d+,\s*(?P<lat>{_NUMBER}),\s*(?P<lon>{_NUMBER})"
    ),
    "placed": rf"{_POSITION}(?:\s+{_COMPASSES})?",
}
_TEXTS = ("track_flag", "line", "nav_source", "program", "text")
_CURRENT = "nav_source current_set current_drift"
_CORRECTIONS = "faa raw_gravity eotvos meter_drift dc_shift"


class Record(NamedTuple):
    format: str
    kind: str
    fields: str

    def pattern(self) -> str:
        return r"\s+".join(
            [STAMP, *(_FIELDS.get(name, f"(?P<{name}>{_NUMBER}|{_EMPTY})") for name in self.fields.split())]
        )


RECORDS = [
    Record("BGM-3 counts", "gravimeter", "count"),
    Record("Ewing fu.r", "speed log", "track_flag water_speed heading gyro"),
    Record("Ewing gpx.c", "gps", "position receiver"),
    Record("Ewing hb.n", "soundings", "position depth"),
    Record("Ewing n.", "table", f"position {_CURRENT}"),
    Record("Ewing m.", "table", f"position {_CURRENT} depth magnetic_field magnetic_anomaly {_CORRECTIONS}"),
    Record("Ewing vt.n", "table", f"position formula {_CORRECTIONS} raw_v_north raw_v_east v_north v_east"),
    Record("Ewing ts.n", "shots", "shot position line"),
    Record("Ewing cb1.d", "compasses", "line shot placed"),
    Record("Ewing sh2.d", "guns", "program line gun_shot"),
    Record("one-minute gravity", "filtered gravity", "mgal"),
    Record("stamped positions", "gps", "position"),
    Record("Knudsen sounder", "soundings", "knudsen"),
]
_NMEA, _UNKNOWN = Record("stamped NMEA", "", ""), Record("stamped text", "text", "text")


def find_record(text: bytes) -> Record | None:
    """The layout that most of a log's first lines have, or None if this is no stamped log."""
    stamp = re.compile(rf"{STAMP}(?:\s|,(?=\$)|$)")
    head = text[: 1 << 16].decode(errors="replace").split("\n")
    lines = list(islice((line for line in head if line.strip(" \t,;\0")), _SAMPLE_LINES))
    records: list[list[str]] = []  # each stamped line, with the unstamped ones after it
    for line in lines:
        if stamp.match(line):
            records.append([])
        if records:
            records[-1].append(line.rstrip(" \t,;"))
    if not records or _is_prose(lines, records):
        return None
    if 3 * sum(bool(re.search(SENTENCE, record[0])) for record in records) > len(records):
        best, explained = _NMEA, 0
    else:
        best, explained = _best_layout(records)
    return None if 4 * max(len(records), explained) < len(lines) - 8 else best


def _is_prose(lines: list[str], records: list[list[str]]) -> bool:
    """Whether the records are only examples in a text. A log may have a heading, but then it keeps to records."""
    words = re.compile(r"(?!\s*#).*[A-Za-z]{2,} +[a-z]{2,}")
    after_first = [line for record in records for line in record[1:]]
    return any(map(words.match, after_first)) and len([*filter(words.match, lines)]) > 2 * len(records)


def _best_layout(records: list[list[str]]) -> tuple[Record, int]:
    """The layout that explains the most lines, and how many. The first line of a wrapped m. record is a whole n."""
    shapes = Counter(tuple(re.sub(r"\d", "0", line) for line in record[:MOST_WRAPPED_LINES]) for record in records)
    best, most = _UNKNOWN, 0
    for layout in RECORDS:
        pattern, fitted, explained = re.compile(layout.pattern()), 0, 0
        for shape, count in shapes.items():
            if sizes := [size for size in range(1, len(shape) + 1) if pattern.fullmatch(" ".join(shape[:size]))]:
                fitted, explained = fitted + count, explained + count * max(sizes)
        if explained > most and 3 * fitted >= len(records):
            best, most = layout, explained
    return best, most


def read_stamped(path: Path, text: bytes, record: Record) -> xr.Dataset:
    """Read one log. A finished table keeps every row; an instrument's log loses those that are out of order."""
    lines = Lines(path, text)
    attrs: Attrs = {"format": record.format, "kind": record.kind, "simulated": text.startswith(SIMULATED_MARK)}
    remark(attrs, "assumed", *re.findall(r"(?m)^# assumed: (.*)", text[:4096].decode(errors="replace")))
    if record is _NMEA:
        return read_nmea(lines, attrs)
    if record is not _UNKNOWN:
        lines = lines.unwrapped(record.pattern(), open_ended=record.kind == "compasses")
    fields = lines.match(rf"{STAMP}(?:\s+(?P<text>\S.*?))?" if record is _UNKNOWN else record.pattern())
    if not len(fields):
        raise InputError(f"{path.name} has no whole record. Check that it is the right file, and complete.")
    time, columns = fields.time(), _columns(fields, record, attrs)
    sound = ~np.isnat(time) & np.isfinite(columns.get("lat", 0) + columns.get("lon", 0))
    if (last := record.fields.split()[-1]) not in _FIELDS and record.kind != "table":
        sound &= ~fields.cut_short(last)
    lines.report_damaged(attrs, fields.rows[sound])
    kept = np.flatnonzero(sound)
    if not len(kept):
        raise InputError(f"{path.name} has no record with a possible time and position. Check that it is undamaged.")
    if record.kind != "table":
        ticks = time[kept].view("i8")
        rising = in_order(ticks) & (np.abs(ticks - ticks[len(ticks) // 2]) < 200 * 86400e9)
        if record.kind == "gravimeter" and not rising.all():
            ticks, placed = restamped(ticks, rising, columns["counts"][kept], reach=1e9 * LONGEST_CLOCK_STEP)
            time[kept] = ticks.view("M8[ns]")
            if len(moved := fields.rows[kept[placed & ~rising]]):
                where = f"{counted(len(moved), 'stamp')} out of order (line {listed(moved + 1)})"
                report(attrs, f"{path.name}: {where}. The readings are kept, timed between their neighbours.")
            rising = placed
        lines.report(attrs, fields.rows[kept[~rising]], "with times repeated or out of order")
        kept = kept[rising]
    if record is _UNKNOWN:
        remark(attrs, "notes", "Streams with no known layout are kept as stamp and text.")
    stream = on_time(time, columns, attrs)
    if record.kind == "compasses":
        stream["compass_heading"] = _compasses(fields)
    return stream if len(kept) == len(time) else stream.isel(time=kept)


def _columns(fields: Fields, record: Record, attrs: Attrs) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for name in record.fields.split():
        if name in ("position", "placed"):
            columns |= {"lat": fields.degrees("lat", 90), "lon": wrapped(fields.degrees("lon", 360))}
        elif name == "count":
            # Other ships put other codes before the colon; only 10 is known to be an interval.
            columns["counts"], columns["status"] = fields.number("counts"), fields.number("status").astype("i1")
            columns["interval"] = np.where(fields.number("interval") == 10, 10, 1).astype("i1")
        elif name == "receiver":
            mark = fields.letter("quality")
            columns["quality"] = np.select([mark == ord("D"), mark == ord("P")], [DIFFERENTIAL, P_CODE], PLAIN).astype(
                "i1"
            )
            start, length = (part[len(fields) // 2] for part in fields.span("receiver"))
            attrs["receiver"] = fields.lines.text[start : start + length].decode(errors="replace")
        elif name == "knudsen":
            low, high = (np.where(fields.number(f"{b}_valid") == 1, fields.number(b), np.nan) for b in ("low", "high"))
            columns |= {
                "depth": np.where(np.isnan(low), high, low),
                "lat": fields.number("lat"),
                "lon": fields.number("lon"),
            }
            remark(attrs, "notes", "Knudsen soundings that the sounder marks as not valid are left empty.")
        elif name == "gun_shot":
            columns |= {"shot": fields.number("shot"), "text": fields.text("text")}
        elif name == "mgal":
            columns["raw_gravity"] = fields.number("raw_gravity")
        elif name == "shot":
            columns["shot"] = fields.number("shot").astype(int)
        else:
            columns[name] = fields.text(name) if name in _TEXTS else fields.number(name)
    if record.kind == "compasses":
        columns["heading"] = fields.number("heading")
    if record.kind == "shots":
        columns["interpolated"] = (fields.letter("mark") == ord("-")).astype("i1")
    return columns


def _compasses(fields: Fields) -> xr.DataArray:
    """The heading of each compass."""
    pairs = fields.text("pairs").astype(object)
    numbers = np.array("".join(pairs).replace("C", "").split(), float).reshape(-1, 2)
    compass, column = np.unique(numbers[:, 0].astype(int), return_inverse=True)
    if len(compass) > 200:
        raise InputError(f"{fields.lines.path.name} names {len(compass):,} compasses. Check that it is undamaged.")
    table = np.full((len(fields), len(compass)), np.nan, np.float32)
    table[np.repeat(np.arange(len(fields)), [text.count("C") for text in pairs]), column] = numbers[:, 1]
    attrs = described("heading of a streamer compass", "degrees")
    return xr.DataArray(table, {"compass": compass}, ("time", "compass"), attrs=attrs)


def recognises(sample: Sample) -> bool:
    return find_record(sample.text) not in (None, _UNKNOWN)


def has_stamps(sample: Sample) -> bool:
    return find_record(sample.text) is not None


def read(path: Path, options: Options) -> list[xr.Dataset]:
    text = read_text(path)
    if (record := find_record(text)) is None:
        raise InputError(f"{path.name} has too few stamped lines to be a log. Check that it is the right file.")
    return [read_stamped(path, text, record)]
