"""A ship's raw logs: detecting their timestamp and record formats from their first lines, and reading them."""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.history import warn_problem
from ...core.metadata import Array, format_list, inherit_attrs, pluralize
from ...cruise.gravity.meter_faults import LONGEST_CLOCK_STEP
from ...cruise.navigation.clock import LATENCY
from ...cruise.series import in_order, retime_records
from ...cruise.variables import on_time
from ...errors import InputError
from ..files import restore_comments
from ..input_file import InputFile
from ..text.decoding import FRAMING_TO_SPACES, read_text
from ..text.line_matching import MAX_WRAPPED_LINES, Fields, Lines
from ..text.missing import ends_inside_number
from .nmea import SENTENCE, read_nmea
from .payloads import (
    COUNTS,
    DGS_SERIAL,
    NMEA,
    PAYLOADS,
    UNKNOWN,
    Payload,
    compasses,
    meter_time,
    read_columns,
    unnamed_columns,
)
from .timestamps import NO_TIMESTAMP, TIMESTAMP_FORMATS, TimestampFormat, last_at_or_before

_SAMPLE_LINES = 60  # a log's format is detected from this many lines, enough to get past a header
_SAMPLE_BYTES = 512 * 1024
_MAX_HEADER_LINES = 8  # up to this many of the sampled lines may be a header
_MIN_RECORD_FRACTION = 1 / 4  # at least this fraction of the other sampled lines must be records
_MIN_MATCHING_FRACTION = 1 / 3  # this fraction of the records must match the payload; the others may be damaged
_MIN_PACKET_FRACTION = 1 / 4  # a log is in packets if this fraction of its timestamps head several sentences
_PADDING = ' \t,;"\0'
_DIGITS_TO_ZERO = str.maketrans("123456789", "000000000")

SIMULATED_MARK = b"# SIMULATED"
_MAX_DEVICES = 64  # in one file; a ship logs a few dozen
_MAX_NS_FROM_MIDDLE = 200 * 86400e9  # a timestamp farther from a log's middle record has a damaged year or day


class LogFormat(NamedTuple):
    """How the lines of one log are written."""

    timestamp: TimestampFormat
    payload: Payload
    has_device_names: bool = False


def _detect_format(text: bytes, timestamps: list[TimestampFormat] = TIMESTAMP_FORMATS) -> LogFormat | None:
    """Find the timestamp and payload of most of a log's first lines, or return None if this is not a log."""
    head = (
        found[0].translate(FRAMING_TO_SPACES).decode(errors="replace")
        for found in re.finditer(rb".+", text[:_SAMPLE_BYTES])
    )
    lines = list(islice((line for line in head if line.strip(_PADDING)[:1] not in ("", "#")), _SAMPLE_LINES))
    unknown = None
    for timestamp in timestamps:
        if (found := _format_with_timestamp(timestamp, lines)) is None:
            continue
        if found.payload is not UNKNOWN:
            return found
        if timestamp.distinctive and unknown is None:
            unknown = found
    return unknown


def _format_with_timestamp(timestamp: TimestampFormat, lines: list[str]) -> LogFormat | None:
    pattern, has_device_names = re.compile(timestamp.pattern), False
    records: list[list[str]] = []  # what follows each timestamp, up to the next one
    for line in lines:
        if start := pattern.match(line):
            records.append([line[start.end() :].rstrip(_PADDING)])
            has_device_names |= bool(start.groupdict().get("device"))
        elif records:
            records[-1].append(line.rstrip(_PADDING))
    if not records or _is_prose(lines, records):
        return None
    if _in_packets(records):
        return LogFormat(timestamp._replace(in_packets=True), NMEA, has_device_names)
    payload, explained = _best_payload(records, [payload for payload in PAYLOADS if _may_follow(timestamp, payload)])
    if max(len(records), explained) < _MIN_RECORD_FRACTION * (len(lines) - _MAX_HEADER_LINES):
        return None
    return LogFormat(timestamp, payload, has_device_names)


def _may_follow(timestamp: TimestampFormat, payload: Payload) -> bool:
    """Test whether this timestamp and payload together are distinctive enough not to be mistaken for a table's row."""
    if timestamp is NO_TIMESTAMP:
        return payload in (NMEA, DGS_SERIAL, COUNTS) or payload.meter_columns is not None
    return timestamp.distinctive or not payload.loose


def _in_packets(records: list[list[str]]) -> bool:
    """Test whether the log is in packets: groups of NMEA sentences that share one timestamp at their start."""
    if len(records) == 1 and len(records[0]) > _SAMPLE_LINES // 2:  # a dated header, above bare sentences
        return False
    sentence = re.compile(rf"\s*{SENTENCE}")
    packets = [any(map(sentence.match, rest)) for first, *rest in records if not first or sentence.match(first)]
    return sum(packets) > _MIN_PACKET_FRACTION * len(records)


def _is_prose(lines: list[str], records: list[list[str]]) -> bool:
    """Test whether the records are only examples in a text: lines of words follow them, and outnumber them two to one."""
    words = re.compile(r"(?!\s*#).*[A-Za-z]{2,} +[a-z]{2,}")
    after_first = [line for record in records for line in record[1:]]
    return any(map(words.match, after_first)) and len([*filter(words.match, lines)]) > 2 * len(records)


def _best_payload(records: list[list[str]], payloads: list[Payload]) -> tuple[Payload, int]:
    """Find the payload that explains the most lines, and count them. Whole wrapped records are tried too."""
    shapes = Counter(
        tuple(line.translate(_DIGITS_TO_ZERO) for line in record[:MAX_WRAPPED_LINES]) for record in records
    )
    best, max_explained = UNKNOWN, 0
    for payload in payloads:
        pattern, matching_records, explained = re.compile(payload.pattern()), 0, 0
        for shape, count in shapes.items():
            joins = (" ".join(shape[:size]).strip() for size in range(1, len(shape) + 1))
            if sizes := [size for size, joined in enumerate(joins, 1) if pattern.fullmatch(joined)]:
                lines_each = 1 if payload is NMEA else max(sizes)
                matching_records += count
                explained += count * lines_each
        if explained > max_explained and matching_records >= _MIN_MATCHING_FRACTION * len(records):
            best, max_explained = payload, explained
    return best, max_explained


def _read_lines(lines: Lines, timestamp: TimestampFormat, payload: Payload) -> xr.Dataset:
    """Read one device's log, and say so if it yields no numbers."""
    file = lines.file
    file.attrs |= {"format": payload.format, "kind": payload.kind}
    if timestamp is NO_TIMESTAMP:
        file.attrs |= {"format": payload.format.replace("stamped", "bare"), "stamps": "none"}
    if payload is DGS_SERIAL:
        raise InputError(
            f"{file.name} is the serial output of a DgS AT1M gravimeter ($AT1M_), whose counts need the meter's own "
            "settings file. Give its laptop file, with 26 fields a line, instead."
        )
    if payload is COUNTS and timestamp is NO_TIMESTAMP:
        raise InputError(f"{file.name} holds BGM-3 counts with no times. Give the logger's timestamped file.")
    stream = read_nmea(lines, timestamp) if payload is NMEA else _read_records(lines, timestamp, payload)
    measured = [values for name, values in stream.items() if values.dtype.kind == "f" and name != "clock_offset"]
    if payload is not UNKNOWN and measured and all(np.isnan(values.data).all() for values in measured):
        problem = f"{file.name} was read as {payload.format}, but none of its records has a valid number."
        warn_problem(stream.attrs, "no_numbers", problem)
    return stream


def _read_records(lines: Lines, timestamp: TimestampFormat, payload: Payload) -> xr.Dataset:
    """Read a log that is not NMEA. A processed track keeps every row; an instrument's log loses those out of order."""
    file = lines.file
    if payload is UNKNOWN:
        fields = lines.match(timestamp.before(f"{payload.pattern()}|"))  # the payload may be empty
    else:
        pattern = timestamp.before(payload.pattern())
        fields = lines.join_wrapped(timestamp.pattern, pattern, open_ended=payload.kind == "compasses").match(pattern)
    if not len(fields):
        raise InputError(f"{file.name} has no whole record. Check that it is the right file, and complete.")
    time, columns = _times(fields, timestamp, payload), read_columns(fields, payload)
    intact = ~np.isnat(time)
    if not payload.meter_columns and payload.fields != "knudsen":  # their readings are of use without a position
        intact &= np.isfinite(columns.get("lat", 0) + columns.get("lon", 0))
    if payload.ends_in_number() and payload.kind != "table":
        intact &= ~fields.cut_short(payload.fields.split()[-1])
    tail = lines.text[-(2**16) : -1]  # without the newline that `Lines` adds
    if fields.rows[-1] == len(lines.starts) - 1 and ends_inside_number(file, tail):
        intact[-1] = False
    fields.lines.report_damaged(fields.rows[intact])
    kept = np.flatnonzero(intact)
    if not len(kept):
        raise InputError(f"{file.name} has no record with a possible time and position. Check that it is undamaged.")
    if payload.kind != "table":
        readings = columns.get("counts", columns.get("raw_gravity")) if payload.kind == "gravimeter" else None
        kept = _in_time_order(fields, time, kept, readings)
    numbers = unnamed_columns(fields, timestamp) if payload is UNKNOWN else {}
    if payload is UNKNOWN:
        file.note("unknown_layout", "Records of no known layout are kept as text, and as unnamed columns.")
    stream = on_time(time, columns, file.attrs).assign(numbers)
    if payload.kind == "compasses":
        stream["compass_heading"] = compasses(fields)
    return stream if len(kept) == len(time) else stream.isel(time=kept)


def _in_time_order(fields: Fields, time: Array, kept: Array, readings: Array | None) -> Array:
    """Return those of the ``kept`` records whose times increase.

    Given a gravimeter's ``readings``, out-of-order records are retimed where possible, by changing ``time`` in place.
    """
    time_ns, rows = time[kept].view("i8"), fields.rows[kept]
    is_ordered = in_order(time_ns) & (np.abs(time_ns - time_ns[len(time_ns) // 2]) < _MAX_NS_FROM_MIDDLE)
    has_time = is_ordered
    if readings is not None and not is_ordered.all():
        time_ns, has_time = retime_records(time_ns, is_ordered, readings[kept], reach=1e9 * LONGEST_CLOCK_STEP)
        time[kept] = time_ns.view("M8[ns]")
        if len(moved := rows[has_time & ~is_ordered]):
            where = f"{pluralize(len(moved), 'timestamp')} out of order (line {format_list(moved + 1)})"
            fields.file.warn("restamped", f"{where}. The readings are kept, timed between their neighbours.")
    fields.lines.report(rows[~has_time], "with times repeated or out of order")
    return kept[has_time]


def _times(fields: Fields, timestamp: TimestampFormat, payload: Payload) -> Array:
    """Use the logger's timestamps if there are any, because a meter's own computer is seldom kept on GPS time."""
    if timestamp is NO_TIMESTAMP:
        assumption = "With no logger's timestamps, the clock of the meter's computer is taken to be right."
        fields.file.assume("meter_clock_used", assumption)
        return meter_time(fields)
    time = fields.time()
    if payload.meter_columns:
        meter_offset = (meter_time(fields) - time) / np.timedelta64(1, "s")
        if np.isfinite(meter_offset).any() and abs(median := np.nanmedian(meter_offset)) > LATENCY:
            note = f"The meter's own clock is {median:+.1f} s from the logger's, which is used."
            fields.file.note("meter_clock_offset", note)
    return time


def _lines_by_device(lines: Lines, timestamp: TimestampFormat) -> dict[str, Array]:
    """List the numbers of each device's lines. A line with no timestamp goes with the one before it."""
    stamped_lines = lines.match(f"{timestamp.pattern}.*")
    codes, names = stamped_lines.distinct("device")
    channel, channels = stamped_lines.distinct("channel") if stamped_lines.has("channel") else (0, [])
    if len(channels) > 1:  # a device on two channels counts as two
        pairs, codes = np.unique(codes * len(channels) + channel, return_inverse=True)
        names = [f"{channels[pair % len(channels)]} {names[pair // len(channels)]}" for pair in pairs]
    device_of_line = codes[last_at_or_before(stamped_lines.rows, len(lines.starts))]
    order = np.argsort(device_of_line, kind="stable")
    return dict(zip(names, np.split(order, np.cumsum(np.bincount(device_of_line))[:-1]), strict=True))


def _read_devices(lines: Lines, timestamp: TimestampFormat, rows_of: dict[str, Array]) -> list[xr.Dataset]:
    """Read a stream for each device. What cannot be read is reported on the other streams."""
    file, all_lines = lines.file, np.array(lines.text.split(b"\n")[:-1], object)
    streams, lost, template = [], [], file.part()  # template has none of the messages about other devices
    busiest_first = sorted(rows_of, key=lambda device: -len(rows_of[device]))
    for rank, device in enumerate(busiest_first):
        rows = rows_of[device]
        rows = rows[~lines.blank[rows]]
        is_garbled_name = rank > 0 and len(rows) == 1 and len(all_lines) > _SAMPLE_LINES
        if is_garbled_name or rank >= _MAX_DEVICES:
            lost.append(rows)
            continue
        device_lines = np.where(lines.blank, b"", b"#").astype(object)  # as comments, so that line numbers hold
        device_lines[rows] = all_lines[rows]
        found = _detect_format(b"\n".join(all_lines[rows[: 4 * _SAMPLE_LINES]]), [timestamp._replace(in_packets=False)])
        found = found or LogFormat(timestamp, UNKNOWN)
        try:
            stream = _read_lines(Lines(template.part(), b"\n".join(device_lines)), found.timestamp, found.payload)
        except InputError as error:
            warn_problem(file.attrs, "skipped_device", f"Skipped {pluralize(len(rows), 'line')} from {device}: {error}")
            continue
        streams.append(stream.assign_attrs(device=device, format=f"{stream.attrs['format']} ({device})"))
    if not streams:
        raise InputError(f"{file.name} has no device whose records can be read. {file.attrs['problems']}")
    if lost:
        lines.report(np.sort(np.concatenate(lost)), "whose device name is rare, and probably garbled")
    kept = format_list([stream.attrs["device"] for stream in streams])
    file.note("several_devices", f"{file.name} mixes devices, which are kept apart: {kept}.")
    return [stream.assign_attrs(inherit_attrs([stream.attrs, file.attrs])) for stream in streams]


def recognises(file: InputFile) -> bool:
    found = _detect_format(file.preview)
    return found is not None and found.payload is not UNKNOWN


def has_timestamps(file: InputFile) -> bool:
    return _detect_format(file.preview) is not None


def read(file: InputFile) -> list[xr.Dataset]:
    """Read a stream for each device in the log."""
    text = read_text(file.path)
    if (found := _detect_format(text)) is None:
        raise InputError(f"{file.name} has too few timestamped lines to be a log. Check that it is the right file.")
    lines = Lines(file, text)
    file.attrs["simulated"] = text.startswith(SIMULATED_MARK)
    if header := re.match(rb"(?:#.*\n)+", text):
        restore_comments(file.attrs, header[0].decode(errors="replace"), "^# ")
    if found.has_device_names and len(rows_of := _lines_by_device(lines, found.timestamp)) > 1:
        return _read_devices(lines, found.timestamp, rows_of)
    return [_read_lines(lines, found.timestamp, found.payload)]
