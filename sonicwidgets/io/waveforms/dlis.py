"""Waveforms in DLIS, through dlisio. Only the depth index and the channel asked for are read."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, require
from ...metadata import Array, Attrs, listed, remark
from .. import limits
from ..files import PathLike
from ..reading import Options, Sample
from .recording import Recording, metres_per

_DSI = {"PWF1": "ldip", "PWF2": "udip", "PWF3": "st", "PWF4": "mono"}
_MICROSECONDS = {"us": 1, "µs": 1, "ms": 1e3, "s": 1e6}


@contextmanager
def _understood(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, EOFError, OSError, ValueError, KeyError, IndexError, TypeError, AttributeError, MemoryError):
        raise InputError(f"{path.name} is a damaged or cut-off DLIS file. Copy or download it again.") from None


class _File:
    """An open DLIS file. Indexing one takes long, so it stays open; a copy sent to another process opens its own."""

    def __init__(self, path: Path) -> None:
        self.path, self.lock = path, threading.Lock()
        dlisio = require("dlisio", "dlis")
        dlisio.common.set_encodings(["latin1"])
        with _understood(path):
            self.parts = dlisio.dlis.load(str(path))
            self.arrays = [
                (part, frame, channel)
                for part in self.parts
                for frame in part.frames
                for channel in frame.channels
                if channel is not None and np.prod(channel.dimension) > 1
            ]

    def __reduce__(self) -> tuple[Any, ...]:
        return _File, (self.path,)

    def read(self, number: int, rows: Array | None = None) -> Array:
        """These rows of an array channel; with no rows, the whole index of its frame."""
        from dlisio import core

        part, frame, channel = self.arrays[number]
        channel = frame.channels[0] if rows is None else channel
        # dlisio's own `curves` reads every channel of every row, so the function under it is called instead.
        with self.lock, _understood(self.path):
            records = part.fdata_index.get(frame.fingerprint, [])
            records = records if rows is None else [records[row] for row in rows]
            before, wanted, after = frame.fmtstrchannel(channel)
            layout = np.dtype([("values", channel.dtype)])
            values = core.read_fdata(
                "i" + before,
                wanted,
                after,
                part.file,
                records,
                layout.itemsize,
                lambda size: np.empty(size, layout),
                part.error_handler,
            )["values"]
        if len(values) != len(records):
            raise InputError(
                f"{self.path.name} packs several depths into one record, which cannot be read. Export it again."
            )
        return values


class _Channel:
    def __init__(self, file: _File, number: int, shape: tuple[int, int], turned: bool) -> None:
        self.file, self.number, self.shape, self.turned = file, number, shape, turned

    def __call__(self, rows: Array) -> Array:
        values = self.file.read(self.number, rows)
        return values.swapaxes(1, 2) if self.turned else values.reshape(len(rows), *self.shape)


def dlis_channels(path: PathLike) -> dict[str, tuple[int, ...]]:
    """The array channels of a DLIS file, with the shape of each at one depth."""
    return {channel.name: tuple(channel.dimension) for _, _, channel in _File(Path(path)).arrays}


def read_dlis(
    path: Path, channels: str | Sequence[str] | None, receivers: int | None, dt: float | None
) -> list[Recording]:
    """One recording for each channel named, or for each of the DSI's."""
    file = _File(path.resolve())
    wanted = [name.upper() for name in ([channels] if isinstance(channels, str) else channels or _DSI)]
    numbers = [number for number, (*_, channel) in enumerate(file.arrays) if channel.name.upper() in wanted]
    if not file.arrays:
        raise InputError(
            f"{path.name} holds no waveforms: none of its channels is an array. Use the sonic tool's own file."
        )
    if len(numbers) < (len(wanted) if channels else 1):
        offered = [f"{channel.name} ({' x '.join(map(str, channel.dimension))})" for *_, channel in file.arrays]
        raise InputError(
            f"{path.name} has no channel {' or '.join(wanted)}. Name one of its arrays with channel= (--channel): {listed(offered, 20)}."
        )
    frames = list(dict.fromkeys(id(file.arrays[number][0]) for number in numbers))
    with _understood(path):
        recordings = [_recording(file, number, receivers, dt) for number in numbers]
    for number, recording in zip(numbers, recordings, strict=True):
        if len(frames) > 1:  # each logical file is a pass
            recording.attrs["pass"] = f"p{frames.index(id(file.arrays[number][0])) + 1}"
    return recordings


def _recording(file: _File, number: int, receivers: int | None, dt: float | None) -> Recording:
    (part, frame, channel), path = file.arrays[number], file.path
    name, shape = channel.name.upper(), list(channel.dimension)
    attrs: Attrs = {"format": f"DLIS, channel {channel.name}"} | (
        {"tool": "DSI", "mode": _DSI[name]} if name in _DSI else {}
    )
    if "DEPTH" not in str(frame.index_type).upper():
        raise InputError(f"{path.name}: {channel.name} is not indexed by depth. Export the file again on depth.")
    if len(shape) == 1:
        count = receivers or (8 if name in _DSI else 1)
        shape = [count, shape[0] // count] if count > 0 and not shape[0] % count else []
    if len(shape) != 2 or max(shape) > limits.SAMPLES or min(shape) > limits.RECEIVERS:
        raise InputError(
            f"{path.name}: {channel.name} has the shape {channel.dimension}, not receivers by samples. Name another."
        )
    spacings = [(axis.spacing, _unit(axis, "SPACING")) for axis in channel.axis if axis is not None and axis.spacing]
    intervals = [value * _MICROSECONDS[unit] for value, unit in spacings if unit in _MICROSECONDS]
    for parameter in (f"DSI{name[-1]}", "DSI0") if name in _DSI else ():
        intervals += [
            float(np.ravel(p.values)[0]) for p in part.parameters if p.name == parameter and np.size(p.values)
        ]
    if not (dt := dt or next(iter(intervals), None)) or not dt > 0:
        raise InputError(f"{path.name} does not give the sample interval of {channel.name}. Pass dt= in µs (--dt).")
    # The receiver axis is a position on the tool, so only its spacing is believed.
    lengths = [
        abs(value) * metres_per(unit, path, attrs) for value, unit in spacings if re.search(r"(\bm|ft|in|[cm]m)$", unit)
    ]
    first = {"mono": 2.7432, "st": 2.7432, "udip": 3.3528, "ldip": 3.5052}.get(attrs.get("mode", ""))
    offsets = None
    if lengths and first and min(shape) > 2:
        offsets, attrs["geometry"] = [first, lengths[0]], "assumed"
    elif lengths:
        remark(
            attrs, "notes", f"The file puts the receivers {lengths[0]:.4g} m apart, but not how far from the source."
        )
    depth = file.read(number).astype(float) * metres_per(frame.channels[0].units or "", path, attrs)
    reader = _Channel(file, number, (min(shape), max(shape)), turned=shape[0] > shape[1])
    return Recording(path, depth, float(dt) * np.arange(max(shape)), min(shape), reader, attrs, offsets)


def _unit(item: Any, attribute: str) -> str:
    return str(item.attic[attribute].units).strip().lower()


def recognises(sample: Sample) -> bool:
    return bool(re.search(rb"V1\.\d\dRECORD", sample.start[:200]))


def read(path: Path, options: Options) -> list[Recording]:
    return read_dlis(path, options.channel, options.receivers, options.dt)
