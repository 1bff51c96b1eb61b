"""Ship's logs: any stamp of `stamps`, before any payload of `payloads`."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...cruise.gravity.meter_faults import LONGEST_CLOCK_STEP
from ...cruise.navigation.clock import LATENCY
from ...cruise.series import in_order, restamped
from ...cruise.variables import on_time
from ...errors import InputError
from ...metadata import Array, Attrs, counted, inherited, listed, remark, report
from ..sample import Options, Sample
from ..text.decoding import read_text
from ..text.line_matching import MOST_WRAPPED_LINES, Fields, Lines
from .meter_files import own_time
from .nmea import SENTENCE, read_nmea
from .payloads import COUNTS, DGS_SERIAL, NMEA, PAYLOADS, UNKNOWN, Payload, columns_of, compasses
from .stamps import NO_STAMP, STAMPS, Stamp, devices

SIMULATED_MARK = b"# SIMULATED"
_SAMPLE_LINES = 60  # enough to get past a heading
_MOST_DEVICES = 64  # in one file; a ship logs a few dozen
_PADDING = ' \t,;"\0'
_ZEROS = str.maketrans("123456789", "000000000")


class Style(NamedTuple):
    stamp: Stamp
    payload: Payload
    names_devices: bool = False


def find_style(text: bytes, stamps: list[Stamp] = STAMPS) -> Style | None:
    """The stamp and payload that most of a log's first lines have, or None if this is no log."""
    head = text[: 1 << 16].decode(errors="replace").split("\n")
    lines = list(islice((line for line in head if line.strip(_PADDING)[:1] not in ("", "#")), _SAMPLE_LINES))
    unknown = None
    for stamp in stamps:
        if (style := _style_under(stamp, lines)) is None:
            continue
        if style.payload is not UNKNOWN:
            return style
        if stamp.distinctive:
            unknown = unknown or style
    return unknown


def _style_under(stamp: Stamp, lines: list[str]) -> Style | None:
    pattern, names_devices = re.compile(stamp.pattern), False
    records: list[list[str]] = []  # what follows each stamp, with the unstamped lines after it
    for line in lines:
        if start := pattern.match(line):
            records.append([])
            names_devices |= bool(start.groupdict().get("device"))
        if records:
            records[-1].append(line[start.end() if start else 0 :].rstrip(_PADDING))
    if not records or _is_prose(lines, records):
        return None
    if _in_packets(records):
        return Style(stamp._replace(in_packets=True), NMEA, names_devices)
    payload, explained = _best_payload(records, [payload for payload in PAYLOADS if _may_follow(stamp, payload)])
    return None if 4 * max(len(records), explained) < len(lines) - 8 else Style(stamp, payload, names_devices)


def _may_follow(stamp: Stamp, payload: Payload) -> bool:
    if stamp is NO_STAMP:
        return payload in (NMEA, DGS_SERIAL, COUNTS) or payload.own_columns is not None
    return stamp.distinctive or not payload.loose


def _in_packets(records: list[list[str]]) -> bool:
    """Whether bare sentences follow the stamps as a rule, and not because a stamp or two were lost."""
    if len(records) == 1 and len(records[0]) > _SAMPLE_LINES // 2:  # a dated heading, above bare sentences
        return False
    sentence = re.compile(rf"\s*{SENTENCE}")
    packets = [any(map(sentence.match, rest)) for first, *rest in records if not first or sentence.match(first)]
    return 4 * sum(packets) > len(records)


def _is_prose(lines: list[str], records: list[list[str]]) -> bool:
    """Whether the records are only examples in a text. A log may have a heading, but then it keeps to records."""
    words = re.compile(r"(?!\s*#).*[A-Za-z]{2,} +[a-z]{2,}")
    after_first = [line for record in records for line in record[1:]]
    return any(map(words.match, after_first)) and len([*filter(words.match, lines)]) > 2 * len(records)


def _best_payload(records: list[list[str]], payloads: list[Payload]) -> tuple[Payload, int]:
    """The payload that explains the most lines, and how many. The first line of a wrapped m. record is a whole n."""
    shapes = Counter(tuple(line.translate(_ZEROS) for line in record[:MOST_WRAPPED_LINES]) for record in records)
    best, most = UNKNOWN, 0
    for payload in payloads:
        pattern, fitted, explained = re.compile(payload.pattern()), 0, 0
        for shape, count in shapes.items():
            joins = (" ".join(shape[:size]).strip() for size in range(1, len(shape) + 1))
            if sizes := [size for size, joined in enumerate(joins, 1) if pattern.fullmatch(joined)]:
                fitted, explained = fitted + count, explained + count * (1 if payload is NMEA else max(sizes))
        if explained > most and 3 * fitted >= len(records):
            best, most = payload, explained
    return best, most


def _read_lines(lines: Lines, stamp: Stamp, payload: Payload, attrs: Attrs) -> xr.Dataset:
    """Read one device's log. A finished table keeps every row; an instrument's log loses those out of order."""
    path = lines.path
    attrs = {"format": payload.format, "kind": payload.kind, **attrs}
    if stamp is NO_STAMP:
        attrs |= {"format": payload.format.replace("stamped", "bare"), "stamps": "none"}
    if payload is DGS_SERIAL:
        raise InputError(
            f"{path.name} is the serial output of a DgS AT1M gravimeter ($AT1M_), whose counts need the meter's own "
            "settings file. Give its laptop file, with 26 fields a line, instead."
        )
    if payload is COUNTS and stamp is NO_STAMP:
        raise InputError(f"{path.name} holds BGM-3 counts with no times. Give the logger's stamped file.")
    if payload is NMEA:
        return read_nmea(lines, stamp, attrs)
    if payload is UNKNOWN:
        fields = lines.match(stamp.before(f"{payload.pattern()}|"))
    else:
        pattern = stamp.before(payload.pattern())
        lines = lines.unwrapped(stamp.pattern, pattern, open_ended=payload.kind == "compasses")
        fields = lines.match(pattern)
    if not len(fields):
        raise InputError(f"{path.name} has no whole record. Check that it is the right file, and complete.")
    time, columns = _times(fields, stamp, payload, attrs), columns_of(fields, payload, attrs)
    sound = ~np.isnat(time)
    if not payload.own_columns:  # a meter's reading is worth keeping without its position
        sound &= np.isfinite(columns.get("lat", 0) + columns.get("lon", 0))
    if payload.ends_in_number() and payload.kind != "table":
        sound &= ~fields.cut_short(payload.fields.split()[-1])
    lines.report_damaged(attrs, fields.rows[sound])
    kept = np.flatnonzero(sound)
    if not len(kept):
        raise InputError(f"{path.name} has no record with a possible time and position. Check that it is undamaged.")
    if payload.kind != "table":
        ticks = time[kept].view("i8")
        rising = in_order(ticks) & (np.abs(ticks - ticks[len(ticks) // 2]) < 200 * 86400e9)
        if payload.kind == "gravimeter" and not rising.all():
            readings = columns["counts" if "counts" in columns else "raw_gravity"]
            ticks, placed = restamped(ticks, rising, readings[kept], reach=1e9 * LONGEST_CLOCK_STEP)
            time[kept] = ticks.view("M8[ns]")
            if len(moved := fields.rows[kept[placed & ~rising]]):
                where = f"{counted(len(moved), 'stamp')} out of order (line {listed(moved + 1)})"
                report(attrs, f"{path.name}: {where}. The readings are kept, timed between their neighbours.")
            rising = placed
        lines.report(attrs, fields.rows[kept[~rising]], "with times repeated or out of order")
        kept = kept[rising]
    if payload is UNKNOWN:
        remark(attrs, "notes", "Streams with no known layout are kept as stamp and text.")
    stream = on_time(time, columns, attrs)
    if payload.kind == "compasses":
        stream["compass_heading"] = compasses(fields)
    return stream if len(kept) == len(time) else stream.isel(time=kept)


def _times(fields: Fields, stamp: Stamp, payload: Payload, attrs: Attrs) -> Array:
    """The logger's stamps, if there are any: a meter's own computer is seldom kept to GPS time."""
    if stamp is NO_STAMP:
        remark(attrs, "assumed", "With no logger's stamps, the clock of the meter's computer is taken to be right.")
        return own_time(fields)
    time = fields.time()
    if payload.own_columns:
        ahead = (own_time(fields) - time) / np.timedelta64(1, "s")
        if np.isfinite(ahead).any() and abs(usual := np.nanmedian(ahead)) > LATENCY:
            remark(attrs, "notes", f"The meter's own clock is {usual:+.1f} s from the logger's, which is used.")
    return time


def _read_devices(lines: Lines, stamp: Stamp, rows_of: dict[str, Array], attrs: Attrs) -> list[xr.Dataset]:
    """A stream for each device, with its own payload. Whatever cannot be read is reported on the others."""
    name, every = lines.path.name, np.array(lines.text.split(b"\n")[:-1], object)
    streams, lost, left_out = [], [], Attrs()
    for rank, (device, rows) in enumerate(sorted(rows_of.items(), key=lambda item: -len(item[1]))):
        rows = rows[~lines.blank[rows]]
        if rank >= _MOST_DEVICES or (rank and len(rows) == 1 and len(every) > _SAMPLE_LINES):  # a garbled name
            lost.append(rows)
            continue
        own = np.where(lines.blank, b"", b"#").astype(object)  # as comments, so that line numbers hold
        own[rows] = every[rows]
        style = find_style(b"\n".join(every[rows[: 4 * _SAMPLE_LINES]]), [stamp._replace(in_packets=False)])
        style = style or Style(stamp, UNKNOWN)
        try:
            stream = _read_lines(Lines(lines.path, b"\n".join(own)), style.stamp, style.payload, attrs)
        except InputError as error:
            report(left_out, f"Left out {counted(len(rows), 'line')} from {device}: {error}")
            continue
        streams.append(stream.assign_attrs(device=device, format=f"{stream.attrs['format']} ({device})"))
    if not streams:
        raise InputError(f"{name} has no device whose records can be read. {left_out['problems']}")
    if lost:
        lines.report(left_out, np.sort(np.concatenate(lost)), "from devices that are seldom named")
    remark(left_out, "notes", f"{name} mixes devices, which are kept apart: {listed([s.device for s in streams])}.")
    return [stream.assign_attrs(inherited([stream.attrs, left_out])) for stream in streams]


def recognises(sample: Sample) -> bool:
    style = find_style(sample.text)
    return style is not None and style.payload is not UNKNOWN


def has_stamps(sample: Sample) -> bool:
    return find_style(sample.text) is not None


def read(path: Path, options: Options) -> list[xr.Dataset]:
    text = read_text(path)
    if (style := find_style(text)) is None:
        raise InputError(f"{path.name} has too few stamped lines to be a log. Check that it is the right file.")
    lines = Lines(path, text)
    attrs: Attrs = {"simulated": text.startswith(SIMULATED_MARK)}
    remark(attrs, "assumed", *re.findall(r"(?m)^# assumed: (.*)", text[:4096].decode(errors="replace")))
    if style.names_devices and (rows_of := devices(lines, style.stamp)):
        return _read_devices(lines, style.stamp, rows_of, attrs)
    return [_read_lines(lines, style.stamp, style.payload, attrs)]
