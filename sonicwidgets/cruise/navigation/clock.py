"""Correction of the data logger's clock to GPS time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...core.history import add_problem, record_step
from ...core.metadata import Array, pluralize
from ..series import in_order, seconds
from ..streams import Streams

LATENCY = 2.0  # s; a GPS message can take this long to reach the logger, so a smaller offset is not a clock error
_MAX_DRIFT = 1e-3  # s per s, which is ten times the drift of a poor quartz clock. A faster change is a step.
_MEDIAN_WINDOW = 120  # s; a running median of this length removes the brief delays of a busy logger
_KNOT_SPACING = 1800  # s between the knots of the fitted drift, so that latency cannot disturb the spacing of samples
_MIN_TIME_FROM_BETTER_FIX = 300  # s; a poorer receiver is used only this long before or after any fix of a better one


class _Segment(NamedTuple):
    """The piecewise linear offset of the clock between two steps, as the logger's timestamps and their offsets in s."""

    timestamps: Array
    offsets: Array


def on_gps_time(streams: Streams) -> Streams:
    """Subtract the logger's clock offset from every stream that carries the logger's timestamps.

    The offset is the receivers' ``clock_offset``: the timestamp minus the time of the fix, in seconds. It is followed
    smoothly as it drifts, and at once where it steps. If it never passes `LATENCY`, nothing changes.
    """
    time, offset = _measure_offset(streams)
    if not len(time) or np.abs(offset).max() <= LATENCY:
        return streams
    jumps = np.flatnonzero(np.abs(np.diff(offset)) > LATENCY + _MAX_DRIFT * np.diff(time)) + 1
    segments = [_fit_segment(time[start:end], offset[start:end]) for start, end in pairwise([0, *jumps, len(time)])]
    lowest, highest = round(offset.min()), round(offset.max())
    amount = f"{np.median(offset):+.0f} s" if highest - lowest <= 1 else f"{lowest:+} to {highest:+} s"
    if len(jumps):
        amount += f", with {pluralize(len(jumps), 'step')},"
    names = [name for name, stream in streams.items() if _has_logger_timestamps(stream)]
    problem = f"The logger's clock is {amount} from GPS time, so these streams were corrected: {', '.join(names)}."
    return streams | {name: _correct_stream(name, streams[name], segments, problem) for name in names}


def _has_logger_timestamps(stream: xr.Dataset) -> bool:
    """Test whether the logger timed this stream, and not a GPS receiver or later processing."""
    has_gps_time = "clock_offset" in stream or stream.attrs.get("format", "").startswith("Ewing gpx.c")
    has_gps_time |= stream.attrs.get("stamps") == "none"  # The file has only the instrument's own times.
    is_product = stream.attrs.get("kind", "table") in ("table", "shots", "shot status")
    return not (has_gps_time or is_product)


def _measure_offset(streams: Streams) -> tuple[Array, Array]:
    """Return GPS times, and the clock offset at each. The receiver with the smallest offset is used wherever it ran."""
    measurements = []
    for stream in streams.values():
        if "clock_offset" in stream and (known := np.isfinite(stream.clock_offset.values)).any():
            time, offset = seconds(stream)[known], stream.clock_offset.values[known].astype(float)
            interval = np.median(np.diff(time)) if len(time) > 1 else _MEDIAN_WINDOW
            points = max(5, int(_MEDIAN_WINDOW / max(interval, 0.1))) // 2 * 2 + 1  # odd, so that it has a middle
            measurements.append((time, scipy.ndimage.median_filter(offset, min(points, len(time)), mode="mirror")))
    time, offset = np.empty(0), np.empty(0)
    for when, lag in sorted(measurements, key=lambda measurement: abs(np.median(measurement[1]))):
        edges = np.r_[-np.inf, time, np.inf]
        after = np.searchsorted(edges, when)
        new = np.minimum(when - edges[after - 1], edges[after] - when) > _MIN_TIME_FROM_BETTER_FIX
        time, offset = np.insert(time, after[new] - 1, when[new]), np.insert(offset, after[new] - 1, lag[new])
    return time, offset


def _fit_segment(time: Array, offset: Array) -> _Segment:
    """Join the medians of the offset over each half hour, and extrapolate them to both ends."""
    knots = min(int((time[-1] - time[0]) / _KNOT_SPACING) + 1, len(time))
    when, lag = (np.array([np.median(part) for part in np.array_split(values, knots)]) for values in (time, offset))
    ends = lag[[0, -1]]
    if knots > 1:
        ends = scipy.interpolate.make_interp_spline(when, lag, k=1)(time[[0, -1]])
    when, lag = np.r_[time[0], when, time[-1]], np.r_[ends[0], lag, ends[1]]
    return _Segment(when + lag, lag)


def _timestamp_shifts(timestamps: Array, segments: list[_Segment]) -> tuple[Array, Array]:
    """Return the seconds to take from each timestamp, and whether that is reliable."""
    shift = np.interp(timestamps, segments[0].timestamps, segments[0].offsets)
    is_reliable = np.ones(len(timestamps), bool)
    for before, after in pairwise(segments):
        end, start = before.timestamps[-1], after.timestamps[0]
        step = after.offsets[0] - before.offsets[-1]
        if step > 0:  # A forward step left a gap in the timestamps, somewhere between two fixes.
            first, last = np.searchsorted(timestamps, [end, start])
            first += np.diff(np.r_[end, timestamps[first:last], start]).argmax()
        else:  # A backward step repeats these timestamps, so their true time is ambiguous.
            first, last = np.searchsorted(timestamps, [end + step, start - step])
            is_reliable[first:last] = False
        shift[first:] = np.interp(timestamps[first:], after.timestamps, after.offsets)
    return shift, is_reliable


def _correct_stream(name: str, stream: xr.Dataset, segments: list[_Segment], problem: str) -> xr.Dataset:
    """Return a stream on GPS time, without the records whose time is ambiguous."""
    shift, is_reliable = _timestamp_shifts(seconds(stream), segments)
    time = stream.time.values.astype("M8[ns]") - np.round(1e6 * shift).astype("m8[us]")
    is_reliable[is_reliable] = in_order(time[is_reliable].view("i8"))
    moved = stream.assign_coords(time=("time", time, stream.time.attrs))
    record_step(moved.attrs, "logger_clock")
    add_problem(moved.attrs, "logger_clock", problem)
    if is_reliable.all():
        return moved
    uncertain = f"{name}: {pluralize(int((~is_reliable).sum()), 'record')} near a step of the logger's clock"
    if not is_reliable.any():
        add_problem(moved.attrs, "unsure_time", f"{uncertain} may have the wrong time.")
        return moved
    add_problem(moved.attrs, "unsure_time", f"{uncertain} had no reliable time, and went unused.")
    return moved.isel(time=is_reliable)
