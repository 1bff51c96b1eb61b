"""Waveforms in DLIS: which channels make a run, and which runs make a pass. Traces stay on disk until used."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note, warn_problem
from ...core.metadata import Array, Attrs, format_list, variable_attrs
from ...core.units import unit_factor
from ...errors import InputError
from ...sonic.curves import on_depths
from ...sonic.geometry import nominal_offsets
from ...sonic.runs import VENDOR_CURVES
from .. import limits
from ..files import PathLike
from ..sample import Options, Sample
from ..text.headings import Heading, metres_per
from .dlis_facts import Facts
from .dlis_records import Channel, Frame, frames_of, translate_errors
from .ldeo_names import parse_name
from .recording import Recording

_DSI = {"PWF1": "ldip", "PWF2": "udip", "PWF3": "st", "PWF4": "mono"}
_DSI_RECEIVERS = 8
_ONE_RECEIVER = re.compile(r"(.*?)(\d+)")  # WF1, WF2 and so on


class _Run(NamedTuple):
    frame: Frame
    channels: list[Channel]
    pass_: tuple[int, int]  # its logical file, and how many frames of that have had these channels so far


@dataclass
class _Traces:
    """A run's traces, from one channel or from one for each receiver."""

    frame: Frame
    channels: list[Channel]
    shape: tuple[int, int]
    turned: bool  # stored as samples by receivers
    far_first: bool

    def __call__(self, rows: Array) -> Array:
        values = np.concatenate([self.frame.read(channel, rows) for channel in self.channels], axis=1)
        values = values.swapaxes(1, 2) if self.turned else values.reshape(len(rows), *self.shape)
        return values[:, ::-1] if self.far_first else values


def dlis_channels(path: PathLike) -> dict[str, tuple[int, ...]]:
    """List the array channels of a DLIS file, to choose a ``channel`` for `open_waveforms`.

    Parameters
    ----------
    path
        A DLIS file. Reading it needs the ``dlis`` extra.

    Returns
    -------
    dict
        Each channel's name, with its shape at one depth: ``(8, 512)`` is 8 receivers of 512 samples.

    Examples
    --------
    With a file of your own, since the package does not write DLIS:

    >>> import sonicwidgets as sw
    >>> sw.dlis_channels("sonic.dlis")  # doctest: +SKIP
    {'PWF4': (8, 512)}
    >>> waves = sw.open_waveforms("sonic.dlis", channel="PWF4")  # doctest: +SKIP
    """
    frames = frames_of(Path(path).resolve())
    return {channel.name: tuple(channel.dimension) for frame in frames for channel in frame.arrays}


def read(path: Path, options: Options) -> list[Recording]:
    """Read a recording for each run among the named channels, or among PWF1 to PWF4 and WF1, WF2 and so on."""
    channels = [options.channel] if isinstance(options.channel, str) else options.channel
    named = [name.upper() for name in channels or []]
    frames = frames_of(path.resolve())
    runs = _runs(frames, named)
    _check_found(path, frames, named, {channel.name.upper() for run in runs for channel in run.channels})
    passes, named_pass = sorted({run.pass_ for run in runs}), parse_name(path).pass_
    recordings = []
    for run in runs:
        of_other_passes = [other.frame for other in runs if other.pass_ != run.pass_]
        beside = [frame for frame in frames if frame.part == run.frame.part and frame not in of_other_passes]
        with translate_errors(path):
            recording = _recording(run.frame, run.channels, options)
            _add_vendor_curves(recording, run.frame, beside)
        if len(passes) > 1:
            label = f"p{passes.index(run.pass_) + 1}"
            recording.attrs["pass"] = label if named_pass in (None, "main") else f"{named_pass}_{label}"
        recordings.append(recording)
    return recordings


def _runs(frames: list[Frame], named: list[str]) -> list[_Run]:
    """List the runs. Each logical file is a pass, and so is each further frame in it that repeats a channel."""
    runs = []
    seen: Counter[tuple[int, str]] = Counter()
    for frame in frames:
        for group in _groups(frame, named):
            seen[frame.part, group[0].name] += 1
            runs.append(_Run(frame, group, (frame.part, seen[frame.part, group[0].name])))
    return runs


def _groups(frame: Frame, named: list[str]) -> list[list[Channel]]:
    """Group a frame's channels into runs. Single traces whose names differ only in their number are one run."""
    groups: dict[tuple[str, int], list[Channel]] = {}
    for channel in frame.arrays:
        name, flat = channel.name.upper(), len(channel.dimension) == 1
        match = _ONE_RECEIVER.fullmatch(name) if flat and name not in _DSI else None
        is_usual = name in _DSI or (match and match[1] == "WF")
        if name in named or (is_usual and not named):
            family = (match[1], channel.dimension[0]) if match else (name, 0)
            groups.setdefault(family, []).append(channel)
    return [sorted(group, key=_number) for group in groups.values()]


def _number(channel: Channel) -> int:
    match = _ONE_RECEIVER.fullmatch(channel.name)
    return int(match[2]) if match else 1


def _check_found(path: Path, frames: list[Frame], named: list[str], found: set[str]) -> None:
    arrays = [channel for frame in frames for channel in frame.arrays]
    offered = [f"{channel.name} ({' x '.join(map(str, channel.dimension))})" for channel in arrays]
    if not offered:
        raise InputError(
            f"{path.name} holds no waveforms: none of its channels is an array with rows. Use the sonic tool's own file."
        )
    if not found or not found.issuperset(named):
        missing = " or ".join(name for name in named or [*_DSI, "WF1"] if name not in found)
        raise InputError(
            f"{path.name} has no channel {missing}. "
            f"Name one of its arrays with channel= (--channel): {format_list(offered, 20)}."
        )


def _recording(frame: Frame, group: list[Channel], options: Options) -> Recording:
    path, channel, name = frame.path, group[0], group[0].name.upper()
    attrs: Attrs = {"format": f"DLIS, channel {', '.join(member.name for member in group)}"}
    if name in _DSI:
        attrs |= {"tool": "DSI", "mode": _DSI[name]}
    if not frame.on_depth:
        raise InputError(f"{path.name}: {channel.name} is not indexed by depth. Export the file again on depth.")
    shape = _shape(path, group, options.receivers)
    count, samples = sorted(shape)
    numbers = [_number(member) for member in group] if len(group) > 1 else list(range(1, count + 1))
    facts = Facts(path, frame.parameters, channel, attrs)
    time = facts.times(samples, [name[-1], "0"] if name in _DSI else ["0"], options.dt)
    offsets, far_first = facts.geometry(numbers)
    if far_first:
        offsets = None if offsets is None else offsets[::-1]
        note = f"{channel.name} stores the far receiver first; here receiver 1 is the nearest."
        add_note(attrs, "receiver_order", note)
    if offsets is None and [member.name.upper() for member in group] == ["WF1", "WF2", "WF3", "WF4"]:
        offsets, attrs["geometry"] = nominal_offsets("LSS", None, 4), "assumed"
        assumption = "WF1 to WF4 are the four source-receiver pairs of a long-spaced tool."
        add_assumption(attrs, "long_spaced_tool", assumption)
    traces = _Traces(frame, group, (count, samples), shape[0] > shape[1], far_first)
    depth = _depths(frame, attrs)
    return Recording(path, depth, time, count, traces, attrs, None if offsets is None else offsets.tolist())


def _shape(path: Path, group: list[Channel], receivers: int | None) -> list[int]:
    """Return the counts of receivers and samples, in the order that they are stored."""
    channel, shape = group[0], list(group[0].dimension)
    if len(group) > 1:
        shape = [len(group), *shape]
    elif len(shape) == 1:
        count = receivers or (_DSI_RECEIVERS if channel.name.upper() in _DSI else 1)
        shape = [count, shape[0] // count] if count > 0 and not shape[0] % count else []
    numeric = all(np.dtype(member.dtype).kind in "fiu" for member in group)
    if not numeric or len(shape) != 2 or not 1 < max(shape) <= limits.SAMPLES or not 0 < min(shape) <= limits.RECEIVERS:
        raise InputError(
            f"{path.name}: {channel.name} has the shape {channel.dimension}, not receivers by samples. Name another."
        )
    return shape


def _depths(frame: Frame, attrs: Attrs) -> Array:
    index = frame.channels[0]
    return _numbers(frame, index) * metres_per(Heading("Depth", unit=index.units), frame.path, attrs)


def _numbers(frame: Frame, channel: Channel) -> Array:
    if np.dtype(channel.dtype).kind not in "fiu":
        raise InputError(f"{frame.path.name}: {channel.name} does not hold numbers. Copy or export the file again.")
    with np.errstate(invalid="ignore"):
        return frame.read(channel).astype(float).reshape(len(frame.places))


def _add_vendor_curves(recording: Recording, own: Frame, beside: list[Frame]) -> None:
    """Add the logging company's slownesses as velocities, from the waveforms' frame or another of that pass."""
    frames = [own, *(frame for frame in beside if frame.on_depth and frame is not own)]
    for variable, name in VENDOR_CURVES.items():
        if (found := _curve_named(name, frames)) is None:
            continue
        frame, channel = found
        if not (unit := channel.units):
            unit = "us/ft"
            add_assumption(recording.attrs, "assumed_unit", f"{name} is in µs/ft: the file gives no unit.")
        if (factor := unit_factor(unit, "µs/m")) is None:
            problem = f"{recording.path.name} gives {name} in {unit!r}, not a slowness; it is left out."
            warn_problem(recording.attrs, "unknown_unit", problem)
            continue
        slowness = _numbers(frame, channel) * factor
        slowness[~(np.isfinite(slowness) & (slowness > 0))] = np.nan  # the null is negative
        if frame is not own:
            curve = xr.DataArray(slowness, {"depth": _depths(frame, recording.attrs)})
            slowness = on_depths(curve, recording.depth)
        about = variable_attrs(f"velocity from the logging company's {name}", "m/s")
        recording.curves[variable] = xr.Variable("depth", 1e6 / slowness, about)


def _curve_named(name: str, frames: list[Frame]) -> tuple[Frame, Channel] | None:
    for frame in frames:
        for channel in frame.channels:
            if channel.name.upper() == name and np.prod(channel.dimension) == 1:
                return frame, channel
    return None


def recognises(sample: Sample) -> bool:
    return bool(re.search(rb"V1\.\d\dRECORD", sample.start[:200]))
