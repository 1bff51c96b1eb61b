"""Waveforms in DLIS: which channels make a run, its timing and geometry, and which runs make a pass."""

import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.metadata import Array, format_list, variable_attrs
from ...core.units import unit_factor
from ...errors import InputError
from ...sonic.curves import on_depths
from ...sonic.geometry import LONGEST_OFFSET, nominal_offsets
from ...sonic.runs import VENDOR_CURVES
from .. import limits
from ..files import PathLike
from ..input_file import InputFile
from ..text.headings import Heading
from ..text.missing import NULL
from .dlis_records import Channel, Frame, frames_of, translate_errors
from .ldeo_names import parse_name
from .recording import Recording

# The waveform channels of Schlumberger's Dipole Shear Sonic Imager (DSI).
_DSI_MODES = {"PWF1": "ldip", "PWF2": "udip", "PWF3": "st", "PWF4": "mono"}
_DSI_RECEIVERS = 8
_TRANSMITTERS = {"mono": "MTXG", "st": "MTXG", "udip": "UTXG", "ldip": "LTXG"}  # the parameter with each one's position
_DEFAULT_UNITS = {"µs": "µs", "m": "in", "µs/m": "µs/ft"}  # the unit assumed in a file, by the unit wanted
_NUMBERED_CHANNEL = re.compile(r"(.*?)(\d+)")  # WF1, WF2 and so on


class _Run(NamedTuple):
    frame: Frame
    channels: list[Channel]
    pass_: tuple[int, int]  # the logical file's number, and which repeat of these channels within it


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
    frames = frames_of(Path(path).expanduser().resolve())
    return {channel.name: tuple(channel.dimension) for frame in frames for channel in frame.arrays}


def read(file: InputFile) -> list[Recording]:
    """Read a recording for each run among the named channels, or among PWF1 to PWF4 and WF1, WF2 and so on."""
    channels = file.options.channel
    named = [name.upper() for name in ([channels] if isinstance(channels, str) else channels or [])]
    frames, runs = frames_of(file.path.resolve()), []
    seen: Counter[tuple[int, str]] = Counter()
    for frame in frames:  # each logical file is a pass, and so is each further frame in it that repeats a channel
        for group in _group_channels(frame, named):
            seen[frame.logical_file, group[0].name] += 1
            runs.append(_Run(frame, group, (frame.logical_file, seen[frame.logical_file, group[0].name])))
    _check_found(file, frames, named, {channel.name.upper() for run in runs for channel in run.channels})
    passes, named_pass = sorted({run.pass_ for run in runs}), parse_name(file.path).pass_
    recordings = []
    for run in runs:
        excluded = [run.frame, *(other.frame for other in runs if other.pass_ != run.pass_)]
        others = [
            frame
            for frame in frames
            if frame.logical_file == run.frame.logical_file and frame.on_depth and frame not in excluded
        ]
        with translate_errors(file.path):
            recording = _recording(file.part(), run.frame, run.channels)
            _add_vendor_curves(recording, [run.frame, *others])
        if len(passes) > 1:
            label = f"p{passes.index(run.pass_) + 1}"
            recording.file.attrs["pass"] = label if named_pass in (None, "main") else f"{named_pass}_{label}"
        recordings.append(recording)
    return recordings


def _group_channels(frame: Frame, named: list[str]) -> list[list[Channel]]:
    """Group a frame's channels into runs. Single traces whose names differ only in their number are one run."""
    groups: dict[tuple[str, int], list[Channel]] = {}
    for channel in frame.arrays:
        name, flat = channel.name.upper(), len(channel.dimension) == 1
        match = _NUMBERED_CHANNEL.fullmatch(name) if flat and name not in _DSI_MODES else None
        is_default = name in _DSI_MODES or (match and match[1] == "WF")
        if name in named or (is_default and not named):
            family = (match[1], channel.dimension[0]) if match else (name, 0)
            groups.setdefault(family, []).append(channel)
    return [sorted(group, key=_receiver_number) for group in groups.values()]


def _receiver_number(channel: Channel) -> int:
    match = _NUMBERED_CHANNEL.fullmatch(channel.name)
    return int(match[2]) if match else 1


def _check_found(file: InputFile, frames: list[Frame], named: list[str], found: set[str]) -> None:
    arrays = [channel for frame in frames for channel in frame.arrays]
    available = [f"{channel.name} ({' x '.join(map(str, channel.dimension))})" for channel in arrays]
    if not available:
        raise InputError(
            f"{file.name} holds no waveforms: no channel is an array with rows. Use the sonic tool's file."
        )
    if not found or not found.issuperset(named):
        missing = " or ".join(name for name in named or [*_DSI_MODES, "WF1"] if name not in found)
        raise InputError(
            f"{file.name} has no channel {missing}. "
            f"Name one of its arrays with channel= (--channel): {format_list(available, 20)}."
        )


def _recording(file: InputFile, frame: Frame, group: list[Channel]) -> Recording:
    """Describe the run in one channel, or in one channel for each receiver. Its traces stay on disk."""
    channel, name = group[0], group[0].name.upper()
    file.attrs["format"] = f"DLIS, channel {', '.join(member.name for member in group)}"
    if name in _DSI_MODES:
        file.attrs |= {"tool": "DSI", "mode": _DSI_MODES[name]}
    if not frame.on_depth:
        raise InputError(f"{file.name}: {channel.name} is not indexed by depth. Export the file again on depth.")
    shape = _shape(file, group)
    count, samples = sorted(shape)
    numbers = [_receiver_number(member) for member in group] if len(group) > 1 else list(range(1, count + 1))
    time = _sample_times(file, frame, channel, samples)
    offsets, far_first = _geometry(file, frame, channel, numbers)
    if far_first:
        file.note("receiver_order", f"{channel.name} stores the far receiver first; here receiver 1 is the nearest.")
    if offsets is None and [member.name.upper() for member in group] == ["WF1", "WF2", "WF3", "WF4"]:
        offsets, file.attrs["geometry"] = nominal_offsets("LSS", None, 4), "assumed"
        file.assume("long_spaced_tool", "WF1 to WF4 are the four source-receiver pairs of a long-spaced tool.")
    traces = partial(_read_traces, frame, group, shape, far_first)
    return Recording(file, _depths(file, frame), time, count, traces, None if offsets is None else offsets.tolist())


def _read_traces(frame: Frame, group: list[Channel], shape: list[int], far_first: bool, rows: Array) -> Array:
    """Read these rows on (row, receiver, time), the nearest receiver first. ``shape`` is that of a stored row."""
    values = np.concatenate([frame.read(channel, rows) for channel in group], axis=1)
    values = values.swapaxes(1, 2) if shape[0] > shape[1] else values.reshape(len(rows), *shape)
    return values[:, ::-1] if far_first else values


def _sample_times(file: InputFile, frame: Frame, channel: Channel, samples: int) -> Array:
    """Compute the times in µs, from the channel's axis or the parameter ``DSIn``, and the delay ``DDEn``."""
    suffixes = [channel.name[-1], "0"] if channel.name.upper() in _DSI_MODES else ["0"]
    dt = file.options.dt or _axis_spacing(channel, "µs") or _parameter(file, frame, [f"DSI{n}" for n in suffixes], "µs")
    if dt is None or not 0 < dt < np.inf:
        raise InputError(f"{file.name} does not give the sample interval of {channel.name}. Pass dt= in µs (--dt).")
    if delay := _parameter(file, frame, [f"DDE{n}" for n in suffixes], "µs"):
        file.note("recording_delay", f"{channel.name} starts {delay:g} µs after the source fires.")
    return (delay or 0.0) + float(dt) * np.arange(samples)


def _geometry(file: InputFile, frame: Frame, channel: Channel, receivers: list[int]) -> tuple[Array | None, bool]:
    """Return the offsets in m, if they are known, and whether the file stores the far receiver first.

    An offset is ``RXnG`` minus the transmitter's position. Without those, the axis's spacing gives the receivers' spacing.
    """
    spacing, count, mode = _axis_spacing(channel, "m"), len(receivers), file.attrs.get("mode")
    is_backward = spacing is not None and spacing < 0
    source = _parameter(file, frame, [_TRANSMITTERS[mode or "mono"]], "m")
    positions = np.array([_parameter(file, frame, [f"RX{n}G"], "m") for n in receivers], float)
    if spacing and np.isnan(positions[1:]).any():
        positions = positions[0] + abs(spacing) * np.arange(count)
    if source is not None and np.isfinite(positions).all():
        offsets = np.abs((np.sort(positions)[::-1] if is_backward else positions) - source).round(6)
        if ((offsets > 0) & (offsets < LONGEST_OFFSET)).all() and (count == 1 or np.ptp(offsets)):
            file.attrs["geometry"] = "file"
            far_first = count > 1 and bool((np.diff(offsets) < 0).all())
            return offsets[::-1] if far_first else offsets, far_first
        file.warn("impossible_geometry", "it gives impossible receiver positions, so its RXnG parameters are not used.")
    if not spacing:
        return None, False
    # The axis's coordinates are places on the tool, not distances from the source, so only its spacing is believed.
    note = f"The file puts the receivers {abs(spacing):.4g} m apart, but not how far from the source."
    file.note("receiver_spacing", note)
    offsets = nominal_offsets(file.attrs.get("tool", ""), mode, _DSI_RECEIVERS)[0] + abs(spacing) * np.arange(count)
    if count < 3 or not offsets[-1] < LONGEST_OFFSET:
        return None, is_backward
    file.attrs["geometry"] = "assumed"
    return offsets, is_backward


def _axis_spacing(channel: Channel, wanted: str) -> float | None:
    """Return the signed spacing of the axis with this kind of unit. The axes' names vary, so they are not used."""
    for values, unit in channel.spacings:
        if values and np.isfinite(values[0]) and values[0] and (factor := unit_factor(unit, wanted)):
            return float(f"{values[0] * factor:.7g}")
    return None


def _parameter(file: InputFile, frame: Frame, names: list[str], wanted: str) -> float | None:
    """Return the value, in the unit ``wanted``, of the first of these parameters that has one."""
    for name in names:
        values, unit = frame.parameters.get(name, ([], ""))
        if values and np.isfinite(values[0]) and values[0] != NULL and (factor := _factor_to(file, name, unit, wanted)):
            if len(set(values)) > 1:
                file.warn("parameter_changes", f"{name} changes along the hole; its first value is used.")
            return float(f"{values[0] * factor:.7g}")
    return None


def _factor_to(file: InputFile, name: str, unit: str, wanted: str) -> float | None:
    """Return the factor that converts a parameter or a curve to ``wanted``. Report an absent or unknown unit."""
    if not unit:
        unit = _DEFAULT_UNITS[wanted]
        file.assume("assumed_unit", f"{name} is in {unit}: the file gives no unit.")
    if (factor := unit_factor(unit, wanted)) is None:
        file.warn("unknown_unit", f"{name} is in {unit!r}, which cannot be converted to {wanted}; it is not used.")
    return factor


def _depths(file: InputFile, frame: Frame) -> Array:
    index = frame.channels[0]
    return _read_curve(frame, index) * file.metres_per(Heading("Depth", unit=index.units))


def _shape(file: InputFile, group: list[Channel]) -> list[int]:
    """Return the counts of receivers and samples, in the order that they are stored."""
    channel, shape = group[0], list(group[0].dimension)
    if len(group) > 1:
        shape = [len(group), *shape]
    elif len(shape) == 1:
        count = file.options.receivers or (_DSI_RECEIVERS if channel.name.upper() in _DSI_MODES else 1)
        shape = [count, shape[0] // count] if count > 0 and not shape[0] % count else []
    numeric = all(np.dtype(member.dtype).kind in "fiu" for member in group)
    if (
        not numeric
        or len(shape) != 2
        or not 1 < max(shape) <= limits.MAX_SAMPLES
        or not 0 < min(shape) <= limits.MAX_RECEIVERS
    ):
        raise InputError(
            f"{file.name}: {channel.name} has the shape {channel.dimension}, not receivers by samples. "
            "Choose another with channel=."
        )
    return shape


def _read_curve(frame: Frame, channel: Channel) -> Array:
    if np.dtype(channel.dtype).kind not in "fiu":
        raise InputError(f"{frame.path.name}: {channel.name} does not hold numbers. Copy or export the file again.")
    with np.errstate(invalid="ignore"):
        return frame.read(channel).astype(float).reshape(len(frame.row_offsets))


def _add_vendor_curves(recording: Recording, frames: list[Frame]) -> None:
    """Add the logging company's slownesses as velocities. The first of ``frames`` holds the waveforms, and is preferred."""
    curves = {
        channel.name.upper(): (frame, channel)
        for frame in reversed(frames)
        for channel in reversed(frame.channels)
        if np.prod(channel.dimension) == 1
    }
    for variable, name in VENDOR_CURVES.items():
        if name not in curves:
            continue
        frame, channel = curves[name]
        if factor := _factor_to(recording.file, name, channel.units, "µs/m"):
            slowness = _read_curve(frame, channel) * factor
            slowness[~(np.isfinite(slowness) & (slowness > 0))] = np.nan  # the null is negative
            if frame is not frames[0]:
                slowness = on_depths(xr.DataArray(slowness, {"depth": _depths(recording.file, frame)}), recording.depth)
            attrs = variable_attrs(f"velocity from the logging company's {name}", "m/s")
            recording.curves[variable] = xr.Variable("depth", 1e6 / slowness, attrs)


def recognises(file: InputFile) -> bool:
    return bool(re.search(rb"V1\.\d\dRECORD", file.start[:200]))
