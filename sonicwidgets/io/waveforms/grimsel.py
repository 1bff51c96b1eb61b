"""The Grimsel Test Site's ``.tfd`` stations. The layout is known from that data set alone."""

import re
import struct
from functools import partial
from pathlib import Path

import numpy as np

from ...core.metadata import Array
from ...errors import InputError
from .. import limits
from ..files import head
from ..input_file import InputFile
from .recording import Recording

_RECEIVERS, _SAMPLES = 3, 512
_SHORT_PROBE, _LONG_PROBE = (0.9144, 0.3048), (1.8288, 0.3048)  # m: the first offset, and the receivers' spacing
_ZERO_COUNT = 2048  # the digitiser's count for zero amplitude
# A file is a chain of records, each starting with its length in bytes and its kind.
_RECORD_START = struct.Struct("<I8xI")
_SHOT_KIND = 12  # the kind of record that holds traces
_INTERVAL = struct.Struct("<176xH")  # the sample interval, 176 bytes into a shot's record
_INTERVAL_UNIT = 0.125  # µs
_FIRST_TRACE_OFFSET, _TRACE_STRIDE = 187, 1036  # in bytes, from the start of a shot's record and between receivers
_SHOT_BYTES = _FIRST_TRACE_OFFSET + _TRACE_STRIDE * (_RECEIVERS - 1) + 2 * _SAMPLES
_MAX_STATION_BYTES = 256 * limits.MB


def _find_shots(path: Path) -> tuple[bytes, list[int]]:
    """Return a station's bytes, and where each shot starts in them."""
    head(path)  # refuses a file that has gone since it was opened
    data = path.read_bytes() if path.stat().st_size < _MAX_STATION_BYTES else b""
    starts, at = [], 0
    while at + _RECORD_START.size <= len(data):
        length, kind = _RECORD_START.unpack_from(data, at)
        if length < (_SHOT_BYTES if kind == _SHOT_KIND else _RECORD_START.size):
            break
        if kind == _SHOT_KIND:
            starts.append(at)
        at += length
    if at != len(data) or not starts:
        raise InputError(f"{path.name} is cut short, or is not a Grimsel station. Download it again, or leave it out.")
    return data, starts


def _read_stacks(paths: list[Path], rows: Array) -> Array:
    """Read stations by number, each as the mean of its shots."""
    stacks = np.empty((len(rows), _RECEIVERS, _SAMPLES), np.float32)
    for stack, row in zip(stacks, rows, strict=True):
        data, starts = _find_shots(paths[row])
        for receiver in range(_RECEIVERS):
            trace = _FIRST_TRACE_OFFSET + _TRACE_STRIDE * receiver
            shots = [np.frombuffer(data, "<u2", _SAMPLES, start + trace) for start in starts]
            stack[receiver] = np.mean(shots, axis=0) - _ZERO_COUNT
    return stacks


def join_stations(stations: list[InputFile]) -> Recording:
    """Make one run, with a depth for each station. The option ``dt`` overrides the files' sample interval."""
    first, paths, depths = stations[0], [station.path.resolve() for station in stations], []
    intervals: dict[float, str] = {}
    for station in stations:
        if not (match := re.search(r"(\d+)dm", station.name)):
            raise InputError(
                f"{station.name} does not give its depth. Put it in the name in decimetres, as in _052dm_."
            )
        data, starts = _find_shots(station.path)
        intervals |= {_INTERVAL_UNIT * _INTERVAL.unpack_from(data, start)[0]: station.name for start in starts}
        depths.append(int(match[1]) / 10)
    if len(intervals) > 1:
        mixed = " and ".join(f"{name} every {interval:g} µs" for interval, name in intervals.items())
        raise InputError(f"These stations are sampled differently: {mixed}. Open one series at a time.")
    if len(series := sorted({re.sub(r"\d+dm.*", "", station.name) for station in stations})) > 1:
        raise InputError(
            f"{first.path.parent.name} mixes stations of {' and '.join(series)}. Open one series at a time."
        )
    first.attrs |= {"name": "Grimsel", "format": "Grimsel stations", "tool": "2SAF", "mode": "mono", "pass": "main"}
    first.attrs |= {"source": "\n".join(map(str, paths)), "geometry": "assumed"}
    (recorded,) = intervals
    if not (dt := first.options.dt or recorded):
        raise InputError(f"{first.name} gives no sample interval. Give it in µs, as dt= or --dt.")
    if dt != recorded:
        first.note("interval_given", f"The sample interval is {dt:g} µs as given, where the files say {recorded:g} µs.")
    time, offsets = dt * np.arange(_SAMPLES), _LONG_PROBE if "dm_l" in first.name else _SHORT_PROBE
    return Recording(first, np.array(depths), time, _RECEIVERS, partial(_read_stacks, paths), offsets)


def recognises(file: InputFile) -> bool:
    return file.suffix == ".tfd"


def read(file: InputFile) -> list[InputFile]:
    """Return the station unread, because `join_stations` needs all of them at once."""
    return [file]
