"""Waveforms in DLIS: which channels make a run, and which runs make a pass. Traces stay on disk until used."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import InputError
from ...metadata import Array, Attrs, described, listed, remark, report
from ...sonic.curves import on_depths
from ...sonic.geometry import usual_offsets
from ...sonic.runs import VENDOR_CURVES
from .. import limits
from ..files import PathLike
from ..reading import Options, Sample
from .dlis_facts import METRES, MICROSECONDS, Facts, size_of
from .dlis_records import Column, Records, logical_files
from .names import parse_name
from .recording import Recording, metres_per

_DSI = {"PWF1": "ldip", "PWF2": "udip", "PWF3": "st", "PWF4": "mono"}
_ONE_RECEIVER = re.compile(r"(.*?)(\d+)")  # WF1, WF2 and so on


class _Frame(NamedTuple):
    number: int  # of its logical file
    part: Any
    frame: Any

    @property
    def arrays(self) -> list[Any]:
        return [channel for channel in self.frame.channels if channel is not None and np.prod(channel.dimension) > 1]

    @property
    def on_depth(self) -> bool:
        return "DEPTH" in str(self.frame.index_type).upper()


@dataclass
class _Traces:
    """A run's traces, from one channel or from one for each receiver."""

    columns: list[Column]
    shape: tuple[int, int]
    turned: bool  # stored as samples by receivers
    far_first: bool

    def __call__(self, rows: Array) -> Array:
        values = np.concatenate([column(rows) for column in self.columns], axis=1)
        values = values.swapaxes(1, 2) if self.turned else values.reshape(len(rows), *self.shape)
        return values[:, ::-1] if self.far_first else values


def dlis_channels(path: PathLike) -> dict[str, tuple[int, ...]]:
    """The array channels of a DLIS file, with the shape of each at one depth."""
    with logical_files(Path(path)) as parts:
        return {channel.name: tuple(channel.dimension) for frame in _frames(parts) for channel in frame.arrays}


def read_dlis(
    path: Path, channels: str | Sequence[str] | None, receivers: int | None, dt: float | None
) -> list[Recording]:
    """One recording for each run among the channels named, or among PWF1 to PWF4 and WF1, WF2 and so on."""
    path, named = (
        path.resolve(),
        [name.upper() for name in ([channels] if isinstance(channels, str) else channels or [])],
    )
    with logical_files(path) as parts:
        frames = _frames(parts)
        runs = [(frame, group) for frame in frames for group in _groups(frame, named)]
        _check_found(path, frames, named, {channel.name.upper() for _, group in runs for channel in group})
        # Each logical file is a pass, and so is each further frame in it that repeats a channel.
        seen, passes = Counter[tuple[int, str]](), []
        for frame, group in runs:
            seen[frame.number, group[0].name] += 1
            passes.append((frame.number, seen[frame.number, group[0].name]))
        order, stem, recordings = sorted(set(passes)), parse_name(path).pass_, []
        for (frame, group), pass_ in zip(runs, passes, strict=True):
            elsewhere = [other.frame for (other, _), its in zip(runs, passes, strict=True) if its != pass_]
            beside = [f for f in frames if f.number == frame.number and not any(f.frame is e for e in elsewhere)]
            recording = _recording(path, frame, group, receivers, dt)
            _add_vendor_curves(recording, frame, beside)
            if len(order) > 1:
                label = f"p{order.index(pass_) + 1}"
                recording.attrs["pass"] = label if stem in (None, "main") else f"{stem}_{label}"
            recordings.append(recording)
    filled = [recording for recording in recordings if len(recording.depth)] or recordings
    if len(filled) < len(recordings):
        report(filled[0].attrs, f"{path.name}: left out {len(recordings) - len(filled)} of its runs, having no rows.")
    return filled


def _frames(parts: list[Any]) -> list[_Frame]:
    return [_Frame(number, part, frame) for number, part in enumerate(parts) for frame in part.frames]


def _groups(frame: _Frame, named: list[str]) -> list[list[Any]]:
    """The channels of each run in a frame. Single traces whose names differ only in their number are one run."""
    groups: dict[tuple[str, int], list[Any]] = {}
    for channel in frame.arrays:
        name, flat = channel.name.upper(), len(channel.dimension) == 1
        match = _ONE_RECEIVER.fullmatch(name) if flat and name not in _DSI else None
        if name in named or (not named and (name in _DSI or (match and match[1] == "WF"))):
            groups.setdefault((match[1], channel.dimension[0]) if match else (name, 0), []).append(channel)
    return [sorted(group, key=_number) for group in groups.values()]


def _number(channel: Any) -> int:
    match = _ONE_RECEIVER.fullmatch(channel.name)
    return int(match[2]) if match else 1


def _check_found(path: Path, frames: list[_Frame], named: list[str], found: set[str]) -> None:
    offered = [f"{c.name} ({' x '.join(map(str, c.dimension))})" for frame in frames for c in frame.arrays]
    if not offered:
        raise InputError(
            f"{path.name} holds no waveforms: none of its channels is an array. Use the sonic tool's own file."
        )
    if not found or not found.issuperset(named):
        missing = " or ".join(name for name in named or [*_DSI, "WF1"] if name not in found)
        raise InputError(
            f"{path.name} has no channel {missing}. "
            f"Name one of its arrays with channel= (--channel): {listed(offered, 20)}."
        )


def _recording(path: Path, frame: _Frame, group: list[Any], receivers: int | None, dt: float | None) -> Recording:
    channel, name = group[0], group[0].name.upper()
    attrs: Attrs = {"format": f"DLIS, channel {', '.join(member.name for member in group)}"}
    if name in _DSI:
        attrs |= {"tool": "DSI", "mode": _DSI[name]}
    if not frame.on_depth:
        raise InputError(f"{path.name}: {channel.name} is not indexed by depth. Export the file again on depth.")
    shape = _shape(path, group, receivers)
    count, samples = sorted(shape)
    numbers = [_number(member) for member in group] if len(group) > 1 else list(range(1, count + 1))
    facts = Facts(path, frame.part, channel, attrs)
    time = facts.times(samples, [name[-1], "0"] if name in _DSI else ["0"], dt)
    offsets, far_first = facts.geometry(numbers)
    if far_first:
        offsets = None if offsets is None else offsets[::-1]
        remark(attrs, "notes", f"{channel.name} stores the far receiver first; here receiver 1 is the nearest.")
    if offsets is None and [member.name.upper() for member in group] == ["WF1", "WF2", "WF3", "WF4"]:
        offsets, attrs["geometry"] = usual_offsets("LSS", None, 4), "assumed"
        remark(attrs, "assumed", "WF1 to WF4 are the four source-receiver pairs of a long-spaced tool.")
    records = Records(path, *frame)
    traces = _Traces([Column(records, frame.frame, c) for c in group], (count, samples), shape[0] > shape[1], far_first)
    depth = _depths(records, frame, attrs)
    return Recording(path, depth, time, count, traces, attrs, None if offsets is None else offsets.tolist())


def _shape(path: Path, group: list[Any], receivers: int | None) -> list[int]:
    """Receivers and samples, in the order stored."""
    channel, shape = group[0], list(group[0].dimension)
    if len(group) > 1:
        shape = [len(group), *shape]
    elif len(shape) == 1:
        count = receivers or (8 if channel.name.upper() in _DSI else 1)
        shape = [count, shape[0] // count] if count > 0 and not shape[0] % count else []
    numeric = all(member.dtype.base.kind in "fiu" for member in group)
    if not numeric or len(shape) != 2 or not 1 < max(shape) <= limits.SAMPLES or not 0 < min(shape) <= limits.RECEIVERS:
        raise InputError(
            f"{path.name}: {channel.name} has the shape {channel.dimension}, not receivers by samples. Name another."
        )
    return shape


def _depths(records: Records, frame: _Frame, attrs: Attrs) -> Array:
    index = frame.frame.channels[0]
    unit = index.units or ""
    return _numbers(records, frame, index) * (size_of(unit, METRES) or metres_per(unit, records.path, attrs))


def _numbers(records: Records, frame: _Frame, channel: Any) -> Array:
    with np.errstate(invalid="ignore"):
        return Column(records, frame.frame, channel)().astype(float).reshape(len(records.places))


def _add_vendor_curves(recording: Recording, own: _Frame, beside: list[_Frame]) -> None:
    """The logging company's slownesses as speeds, from the waveforms' frame or else another of the same pass."""
    frames = [own, *(frame for frame in beside if frame.on_depth and frame.frame is not own.frame)]
    for variable, name in VENDOR_CURVES.items():
        holders = [(f, c) for f in frames for c in f.frame.channels if c is not None and c.name.upper() == name]
        frame, channel = next(((f, c) for f, c in holders if np.prod(c.dimension) == 1), (own, None))
        if channel is None:
            continue
        if not (unit := (channel.units or "").strip()):
            unit = "us/ft"
            remark(recording.attrs, "assumed", f"{name} is in µs/ft: the file gives no unit.")
        time, _, length = unit.partition("/")
        microseconds, metres = size_of(time, MICROSECONDS), size_of(length, METRES)
        if not microseconds or not metres:
            report(recording.attrs, f"{recording.path.name} gives {name} in {unit!r}, not a slowness; it is left out.")
            continue
        records = Records(recording.path, *frame)
        slowness = _numbers(records, frame, channel) * microseconds / metres
        slowness[~(np.isfinite(slowness) & (slowness > 0))] = np.nan  # the null is negative
        if frame is not own:
            curve = xr.DataArray(slowness, {"depth": _depths(records, frame, recording.attrs)})
            slowness = on_depths(curve, recording.depth)
        about = described(f"speed from the logging company's {name}", "m/s")
        recording.curves[variable] = xr.Variable("depth", 1e6 / slowness, about)


def recognises(sample: Sample) -> bool:
    return bool(re.search(rb"V1\.\d\dRECORD", sample.start[:200]))


def read(path: Path, options: Options) -> list[Recording]:
    return read_dlis(path, options.channel, options.receivers, options.dt)
