"""The state of a cruise's instruments: gaps in their records, what the checks found, and suggested repairs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.history import add_assumption, has_message, record_step
from ..core.metadata import Data, format_list, inherit_attrs, pluralize, variable_attrs
from ..core.settings import warn_unused
from .navigation.receivers import is_tailbuoy
from .series import as_time, monotonic_seconds, stretches
from .streams import streams_of
from .variables import MinuteFlag, as_track, is_flagged, non_negative

_NAMES_BY_KIND = {
    "gravimeter": "Gravimeter",
    "filtered gravity": "Filtered gravity",
    "gps": "GPS",
    "speed log": "Speed log",
    "gyro": "Gyro",
    "soundings": "Echo sounder",
    "magnetometer": "Magnetometer",
    "shots": "Shots",
    "compasses": "Streamer compasses",
    "guns": "Guns",
}
_EWING_NAMES = {"ct": "Sea temperature", "wx": "Weather", "dg": "Gun depths", "tr1": "Clock", "tb01": "Tail buoy"}
# For each flag, the instrument that it concerns and a label for the flagged stretch.
_EVENTS = {
    MinuteFlag.TARE: ("Gravimeter", "after a tare"),
    MinuteFlag.METER_CLOCK: ("Gravimeter", "meter clock error"),
    MinuteFlag.METER_FAULT: ("Gravimeter", "faulty readings"),
    MinuteFlag.IMPOSSIBLE: ("Gravimeter", "outside physical limits"),
    MinuteFlag.GPS_FAULT: ("GPS", "the positions jump, or another instrument contradicts them"),
    MinuteFlag.DEAD_RECKONED: ("GPS", "dead reckoning"),
    MinuteFlag.DEPTH_MISMATCH: ("Echo sounder", "the sounders disagree"),
}
# For each message code, the phrase that a plot's title shows.
_CAVEATS = {
    "no_tie": "no tie: level unknown",
    "unknown_bias": "the meter's bias is assumed",
    "other_ship_calibration": "the Ewing's calibration, on another ship's meter",
    "tare": "a tare",
    "meter_clock": "meter clock error",
    "tie_drift": "suspect ties",
}

# Gap thresholds from the report of R/V Ewing cruise EW9907, by the kind of stream or else by the start of its name.
_GAP_S_BY_KIND = {"gps": 60, "gravimeter": 60, "speed log": 600, "compasses": 300}
_GAP_S_BY_NAME = {"gp": 60, "vc": 60, "fu": 600, "cb": 300, "ct": 600, "wx": 600}
_DEFAULT_GAP_S, _DEFAULT_GAP_RECORDS = 300, 5  # Any other stream uses whichever of these is longer.


def find_gaps(cruise: Data, thresholds: Mapping[str, float] | float | None = None) -> xr.Dataset:
    """Find the gaps in each stream. A late start and an early end count too.

    Parameters
    ----------
    cruise
        One stream or several, as from `read_underway`.
    thresholds
        The longest time between records that is not a gap, in s: one number, or a dictionary by stream name.
        Default: the EW9907 report's thresholds. For other streams, five minutes or five records, whichever is longer.

    Returns
    -------
    xarray.Dataset
        On ``gap``: ``stream``, ``start`` and ``end`` in UTC, and ``duration`` in s.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=10, freq="min")[[0, 1, 8, 9]]
    >>> log = xr.Dataset(coords={"time": time}, attrs={"stream": "gp1"})
    >>> sw.find_gaps(log).duration.values.tolist()  # from minute 1 to minute 8
    [420.0]
    """
    streams = {name: log for name, log in streams_of(cruise).items() if log.attrs.get("kind") != "shot status"}
    times_by_stream = {name: monotonic_seconds(stream) for name, stream in streams.items()}
    first = min((times[0] for times in times_by_stream.values()), default=0)
    last = max((times[-1] for times in times_by_stream.values()), default=0)
    by_name = thresholds if isinstance(thresholds, Mapping) else dict.fromkeys(streams, thresholds)
    thresholds = {name: non_negative(limit, "thresholds", "s") for name, limit in by_name.items() if limit is not None}
    attrs = inherit_attrs([cruise.attrs])
    warn_unused([name for name in thresholds if name not in streams], f"the streams {format_list(list(streams))}")
    record_step(attrs, "find_gaps", thresholds=thresholds)
    names, spans, used = [], [np.empty((0, 2))], []
    for name, times in times_by_stream.items():
        kind = streams[name].attrs.get("kind", "")
        limit = thresholds.get(name, _GAP_S_BY_KIND.get(kind) or _GAP_S_BY_NAME.get(name[:2]))
        if limit is None:
            interval = np.median(np.diff(times)) if len(times) > 1 else 0
            limit = max(_DEFAULT_GAP_S, _DEFAULT_GAP_RECORDS * interval)
            add_assumption(attrs, "gap_threshold", f"In {name}, over {limit:g} s without a record counts as a gap.")
        edges = np.r_[first, times, last]
        at = np.flatnonzero(np.diff(edges) > limit)
        names += [name] * len(at)
        spans.append(np.column_stack([edges[at], edges[at + 1]]))
        used.append(f"{name} {limit:g}")
    start, end = np.concatenate(spans).T
    variables = {
        "stream": ("gap", np.array(names, str), variable_attrs("stream")),
        "start": ("gap", as_time(start), {"long_name": "last record before the gap"}),
        "end": ("gap", as_time(end), {"long_name": "first record after the gap"}),
        "duration": ("gap", end - start, variable_attrs("length of the gap", "s")),
    }
    return xr.Dataset(variables, attrs=attrs | {"thresholds_s": ", ".join(used)})


def instrument_names(cruise: Data) -> dict[str, str]:
    """Name each stream's instrument, such as "Gravimeter". Two of one kind add their stream's name: "GPS gp1"."""
    names = {}
    for name, stream in streams_of(cruise).items():
        by_kind = _NAMES_BY_KIND.get(stream.attrs.get("kind", ""), _EWING_NAMES.get(name, name))
        names[name] = "Tail buoy" if is_tailbuoy(name, stream) else by_kind
    shared = [label for label in names.values() if list(names.values()).count(label) > 1]
    return {name: f"{label} {name.split('_')[-1]}" if label in shared else label for name, label in names.items()}


class Event(NamedTuple):
    """A stretch of a reduced cruise that one check has flagged."""

    instrument: str
    start: np.datetime64
    end: np.datetime64
    flag: MinuteFlag
    text: str


def events(cruise: xr.Dataset) -> list[Event]:
    """List the stretches that the checks of the instruments have flagged, in order of time."""
    track = as_track(cruise)
    time = as_time(monotonic_seconds(track))
    found = [
        Event(instrument, time[start], time[end - 1], flag, text)
        for flag, (instrument, text) in _EVENTS.items()
        for start, end in zip(*stretches(is_flagged(track, flag)), strict=True)
    ]
    return sorted(found, key=lambda event: event.start)


def suggested_settings(cruise: xr.Dataset) -> dict[str, Any]:
    """Return the settings that the checks suggest for a reduced cruise: a bias, a clock offset or ``repair_times``."""
    implied = {"bias": "implied_bias", "meter_clock": "implied_meter_clock"}
    suggested = {name: float(cruise.attrs[key]) for name, key in implied.items() if key in cruise.attrs}
    return suggested | ({"repair_times": True} if has_message(cruise.attrs, "damaged_times") else {})


def caveats(cruise: xr.Dataset) -> list[str]:
    """List short phrases for a title, one for each reason to distrust the anomaly as a whole."""
    found = [words for code, words in _CAVEATS.items() if has_message(cruise.attrs, code)]
    if "flag" in cruise and (impossible := is_flagged(cruise, MinuteFlag.IMPOSSIBLE).sum()):
        found.append(pluralize(impossible, "impossible value"))
    return found
