"""LDEO's waveform files: binary records of a depth and its traces after one header record, and the same as text."""

import json
import math
import struct
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.history import dump_history, restore_history
from ...core.metadata import Array, Data, attr_lines, one_dataset
from ...core.units import FOOT, with_units
from ...errors import InputError
from .. import limits
from ..files import PathLike, as_input_error, atomic, check_version, head
from ..input_file import InputFile
from ..text.missing import NULL
from ..text.table_cells import read_table
from .ldeo_names import MODES, parse_name
from .recording import Recording

# In the order of the header's codes, from 0.
TOOLS = ["DSI", "SonicVISION", "SonicScope", "Sonic Scanner", "XBAT", "MCS", "SDT", "LSS", "SST", "BHC", "QL40", "2PSA"]
MODE_CODES = {1: "ldip", 2: "udip", 3: "st", 4: "mono"}
HEADER_BYTES = 32  # the rest of the first record is padding
_VALUE_BYTES = 4
_ROWS_AT_ONCE = 256  # when writing

# The tag is JSON in the header record's padding, which other programs ignore. It holds what LDEO has no field for.
_TAG, _TAG_VERSION = b"sonicwidgets", 1
_MAX_TAG_BYTES = 32 * 1024  # bytes
_TAG_ATTRS = {"simulated": bool, "depth_shift": float, "geometry": str, "pass": str, "mode": str, "hole": str}
_TAG_ATTRS |= {"variant": str}
_MIN_TENFOLD, _MAX_TENFOLD = 8.0, 12.5  # a ratio of depth steps in this range counts as ten
_MIN_GAP_RATIO = 2.5  # a step of more than this many median steps is a gap

# For each number of samples in a row: the tool that usually records that many, and its interval in µs by mode.
_STANDARD_LAYOUTS: dict[int, tuple[str, dict[str | None, float]]] = {
    4096: ("DSI", {"mono": 10, "udip": 40, "ldip": 40, "dip": 40, "st": 40}),
    4000: ("SDT", {"mono": 10, None: 10}),
}
_STANDARD_RECEIVERS = 8
_MAX_LOG_COLUMNS = 128  # a wider table holds waveforms


class LdeoHeader(NamedTuple):
    order: str  # the byte order, where ">" is big-endian
    depths: int
    samples: int
    receivers: int
    tool: int
    mode: int | None
    scale: float  # metres per unit of depth
    dt: float  # µs
    step: float  # the depth step


def _read_columns(path: Path, dtype: str, columns: int, first: int, shape: tuple[int, ...], rows: Array) -> Array:
    """Read an array of this ``shape`` from each of ``rows``, starting at column ``first`` of its ``columns`` values."""
    values = np.empty((len(rows), math.prod(shape)), dtype)
    missing_file = f"{path.name} was moved or truncated after it was opened. Open it again."
    with as_input_error(missing_file, OSError), path.open("rb", buffering=0) as file:
        for row, record in zip(rows.tolist(), values.view(np.uint8), strict=True):
            file.seek(_VALUE_BYTES * ((row + 1) * columns + first))
            if file.readinto(record.data) != record.nbytes:
                raise InputError(missing_file)
    return values.reshape(len(rows), *shape)


def parse_header(start: bytes) -> LdeoHeader | None:
    """Parse the header in the byte order that gives sensible values, or return None."""
    if len(start) < HEADER_BYTES:
        return None
    for order in "><":
        depths, samples, receivers, tool, mode = struct.unpack_from(f"{order}5i", start)
        if 0 <= mode < 256:
            step, scale, dt = struct.unpack_from(f"{order}3f", start, 5 * _VALUE_BYTES)
        else:  # this header has no mode, and those bytes are the depth step, a float
            mode = None
            step, scale, dt = struct.unpack_from(f"{order}3f", start, 4 * _VALUE_BYTES)
        # Read in the wrong order, a small count comes out huge, and a sample interval absurd.
        if depths >= 0 and 0 < samples < 2**24 and 0 < receivers < 2**24 and -1 <= tool < 256 and 1e-3 < dt < 1e5:
            return LdeoHeader(order, depths, samples, receivers, tool, mode, scale, float(f"{dt:.7g}"), step)
    return None


def is_binary(file: InputFile) -> bool:
    return bool(parse_header(file.start))


def read_binary(file: InputFile) -> list[Recording]:
    """Read the header and the depths, and leave the traces on disk."""
    start = head(file.path, _MAX_TAG_BYTES)
    header = parse_header(start)
    if header is None:
        raise InputError(
            f"{file.name} has no LDEO header in either byte order. Check that it is a waveform file, and complete; "
            "old 16-bit files, whose header is undocumented, cannot be read."
        )
    file.attrs["format"] = f"LDEO binary, {'big' if header.order == '>' else 'little'}-endian"
    columns, count = _check_size(file, header)
    scale = next((known for known in (1.0, FOOT) if abs(header.scale - known) < 1e-3), None)
    if scale is None:
        raise InputError(
            f"{file.name} gives a depth scale of {header.scale:g}, neither metres (1) nor feet (0.3048). "
            "Its header may be damaged: download it again."
        )
    if scale == FOOT:
        file.note("depth_in_feet", "Depths were converted from feet.")
    _set_tool_and_mode(file, header)
    offsets = _read_tag(file, start[HEADER_BYTES : _VALUE_BYTES * columns])
    read = partial(_read_columns, file.path.resolve(), f"{header.order}f4", columns)
    with np.errstate(invalid="ignore"):  # converting through text makes a float32 5.2 into 5.2 and not 5.19999981
        depth = read(0, (), np.arange(count)).astype("f4").astype(str).astype(float)
    if not start[HEADER_BYTES:].startswith(_TAG):  # this package never stores depths times ten
        depth = _undo_depth_factor(file, depth, header)
    first_sample = 2 if file.options.extra_column == "first" else 1  # column 0 is the depth
    traces = partial(read, first_sample, (header.receivers, header.samples))
    return [Recording(file, depth * scale, header.dt * np.arange(header.samples), header.receivers, traces, offsets)]


def is_text(file: InputFile) -> bool:
    return file.layout is not None and file.layout.is_numeric and file.layout.width > _MAX_LOG_COLUMNS


def read_text_rows(file: InputFile) -> list[Recording]:
    """Read the text form, which has a depth and its traces on each line, and no header.

    The layout comes from the options, from the binary file of the same name, or from the standard tool, in that order.
    """
    table, receivers, dt = read_table(file), file.options.receivers, file.options.dt
    rows = np.column_stack([table.numbers(column, blank_nulls=False) for column in table.cells])
    file.attrs["format"] = "LDEO text"
    depth, columns = rows[:, 0], rows.shape[1] - 1
    binary = file.path.with_name(file.name.removesuffix(".gz")).with_suffix(".bin")
    header = parse_header(head(binary)) if binary.is_file() and binary.stat().st_size else None
    if header and header.receivers * header.samples == columns:
        receivers, dt, scale = receivers or header.receivers, dt or header.dt, header.scale
        _set_tool_and_mode(file, header)
        depth = _undo_depth_factor(file, depth, header)
        file.note("layout_from_binary", f"The layout comes from the header of {binary.name}.")
    else:
        scale = file.metres_per(table.heading(0)._replace(text="Depth"))
        if columns in _STANDARD_LAYOUTS and receivers in (None, _STANDARD_RECEIVERS) and not (receivers and dt):
            file.attrs["tool"], intervals = _STANDARD_LAYOUTS[columns]
            receivers, dt = _STANDARD_RECEIVERS, dt or intervals.get(parse_name(file.path).mode)
            layout = f"{file.attrs['tool']} layout, {receivers} receivers sampled every {dt} µs"
            file.assume("assumed_layout", f"{layout}: text files do not say.")
    if not receivers or not dt or receivers < 0 or not dt > 0 or columns % receivers:
        raise InputError(
            f"{file.name} has {columns:,} samples a row, and text files do not say the number of receivers or "
            "the sample interval. Pass receivers= (a divisor of that count) and dt= in µs, or put the .bin file beside it."
        )
    traces = rows[:, 1:].astype(np.float32).reshape(len(rows), receivers, -1)
    time = float(dt) * np.arange(traces.shape[2])
    return [Recording(file, depth * scale, time, receivers, traces.__getitem__)]


def _set_tool_and_mode(file: InputFile, header: LdeoHeader) -> None:
    """Take the header's tool, and its mode unless the name gives one that the header has no code for."""
    file.attrs["tool"] = TOOLS[header.tool] if 0 <= header.tool < len(TOOLS) else "unknown"
    mode_in_name, mode_in_header = parse_name(file.path).mode, MODE_CODES.get(header.mode or 0)
    if mode_in_name == "dip" and mode_in_header in ("mono", "st"):
        file.warn(
            "mode_mismatch", f"it is named a dipole, and read as one, but its header says {MODES[mode_in_header]}."
        )
    elif mode_in_header and mode_in_name in (None, "dip", *MODE_CODES.values()):
        file.attrs["mode"] = mode_in_header
        if mode_in_name not in (None, "dip", mode_in_header):
            file.warn(
                "mode_mismatch",
                f"it is named {MODES[mode_in_name]} but its header, which is used, says {MODES[mode_in_header]}.",
            )


def _undo_depth_factor(file: InputFile, depth: Array, header: LdeoHeader) -> Array:
    """Divide depths by ten if their steps are ten times the header's, as they are in some holes."""
    known = np.isfinite(depth) & ~np.isclose(depth, NULL)
    steps = np.abs(np.diff(depth[known]))
    steps = steps[steps > 0]
    if len(steps) < 2 or not 0 < abs(header.step) < np.inf:
        return depth
    # The mean leaves out the gaps. The median alone would be biased by rounding.
    mean_step = steps[steps <= _MIN_GAP_RATIO * np.median(steps)].mean()
    # A file in feet may give its step in either unit.
    if not any(_MIN_TENFOLD < mean_step * unit / abs(header.step) < _MAX_TENFOLD for unit in (1, header.scale)):
        return depth
    problem = f"its depths are {mean_step:.3g} apart and its header says {abs(header.step):.4g}"
    file.warn("depth_times_ten", f"{problem}, so they are taken to be stored times ten, and were divided by ten.")
    return np.where(known, depth / 10, depth)


def _check_size(file: InputFile, header: LdeoHeader) -> tuple[int, int]:
    """Check the file's size against its header, and return the columns in a record and the records to read."""
    name, size, depths = file.name, file.path.stat().st_size, header.depths
    shape = f"{depths:,} depths of {header.receivers:,} x {header.samples:,} samples"
    if depths > limits.MAX_DEPTHS or header.samples > limits.MAX_SAMPLES or header.receivers > limits.MAX_RECEIVERS:
        raise InputError(f"{name} claims {shape}, more than any tool records. It is damaged: download it again.")
    columns = 1 + header.receivers * header.samples
    if extra := file.options.extra_column:
        columns += 1
        file.assume("extra_column", f"The extra column comes {extra}, and is skipped.")
    elif size == _VALUE_BYTES * (columns + 1) * (depths + 1):
        raise InputError(
            f"{name} has one extra column in each record, and its place is undocumented. "
            "Pass extra_column='first' (after the depth) or 'last', and check the traces."
        )
    expected = _VALUE_BYTES * columns * (depths + 1)  # the header takes a record too
    whole_records = max(0, size // (_VALUE_BYTES * columns) - 1)
    if size == expected and depths:
        return columns, depths
    if not whole_records:
        raise InputError(f"{name} holds no whole record of its {shape}. It was probably cut short: download it again.")
    if size == expected // 2 and not file.options.partial:
        raise InputError(
            f"{name} is exactly half the size of its {shape}: either an old 16-bit file, whose layout is "
            "undocumented, or a download cut short. Only if it was cut short, pass partial=True to read what is there."
        )
    if whole_records < depths:
        cause = f"holds {whole_records:,} of its {depths:,} depths; the download may have been cut short."
    else:
        cause = f"is {size - expected:,} bytes longer than its header's {shape}."
    if not file.options.partial:
        raise InputError(f"{name} {cause} Pass partial=True to read what is there.")
    file.warn("size_mismatch", f"it {cause} Read {whole_records:,} whole records.")
    return columns, min(whole_records, limits.MAX_DEPTHS)


def _read_tag(file: InputFile, padding: bytes) -> list[float] | None:
    """Restore the attributes that this package left in the header's padding, and return the offsets stored there."""
    if not padding.startswith(_TAG):
        return None
    damaged = f"{file.name} has a damaged header. Write or copy the file again."
    with as_input_error(damaged, ValueError, TypeError, KeyError):
        tag = json.loads(padding[len(_TAG) :].split(b"\0")[0])
        check_version(file.name, tag["version"], _TAG_VERSION)
        file.attrs |= {name: kind(tag[name]) for name, kind in _TAG_ATTRS.items() if name in tag}
        if "hole" in tag:
            file.attrs["name"] = file.attrs["hole"]
        restore_history(file.attrs, tag.get("history", ""))
        return [float(value) for value in tag.get("offsets", [])] or None


def write_waveforms(waveforms: Data, path: PathLike) -> None:
    """Write waveforms in LDEO's binary layout: big-endian, in metres.

    The offsets, depth shift, pass, simulated label and, if it fits, the history go into the header's padding, where
    other programs ignore them.

    Parameters
    ----------
    waveforms
        One run, with evenly spaced times that start at zero. To cut out an interval, pass
        ``waveforms.sel(depth=slice(top, bottom))``.
    path
        The file to write. It may not be the one that the waveforms came from.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.load("U1499B", pass_="main", mode="mono")
    >>> sw.write_waveforms(run.isel(depth=slice(0, 5)), "cut.bin")
    >>> cut = sw.open_waveforms("cut.bin")
    >>> cut.sizes["depth"], cut.attrs["simulated"]
    (5, True)
    """
    waveforms = with_units(one_dataset(waveforms), depth="m", time="µs", offset="m")
    if "depth" not in waveforms.dims:
        waveforms = waveforms.expand_dims("depth")
    traces = waveforms.waveform.transpose("depth", "receiver", "time")
    depth, time = waveforms.depth.values, waveforms.time.values
    if not len(depth) or len(time) < 2 or not np.allclose(time, time[1] * np.arange(len(time))):
        raise InputError(
            f"{Path(path).name} cannot be written: the layout needs at least one depth, and evenly spaced times "
            "that start at zero. Check the selection."
        )
    header = _header_record(waveforms, traces.sizes["receiver"], Path(path))
    with atomic(path, attr_lines(waveforms.attrs, "source")) as scratch, scratch.open("wb") as file:
        file.write(header)
        for at in range(0, len(depth), _ROWS_AT_ONCE):
            block = traces[at : at + _ROWS_AT_ONCE].values
            rows = np.column_stack([depth[at : at + _ROWS_AT_ONCE], block.reshape(len(block), -1)])
            file.write(rows.astype(">f4").tobytes())


def _header_record(waveforms: xr.Dataset, receivers: int, path: Path) -> bytes:
    """Pack the header and the tag into one record. Simulated data are refused if the tag does not fit."""
    attrs, depth, time = waveforms.attrs, waveforms.depth.values, waveforms.time.values
    tool = TOOLS.index(attrs["tool"]) if attrs.get("tool") in TOOLS else -1
    mode = {name: code for code, name in MODE_CODES.items()}.get(attrs.get("mode", ""), 0)
    step = np.median(np.diff(depth)) if len(depth) > 1 else 0
    header = struct.pack(">5i3f", len(depth), len(time), receivers, tool, mode, step, 1, time[1])
    tag = {"version": _TAG_VERSION, **{name: kind(attrs[name]) for name, kind in _TAG_ATTRS.items() if name in attrs}}
    if "offset" in waveforms.coords and np.isfinite(waveforms.offset).all():
        tag["offsets"] = waveforms.offset.values.round(6).tolist()
    size = _VALUE_BYTES * (1 + receivers * len(time))
    for content in (tag | {"history": dump_history(attrs)}, tag):
        if len(tagged := header + _TAG + json.dumps(content).encode()) <= min(size, _MAX_TAG_BYTES):
            return tagged.ljust(size, b"\0")
    if attrs.get("simulated") or len(header) > size:
        raise InputError(
            f"{path.name} cannot be written: the traces are too short to hold a header. Keep more samples."
        )
    return header.ljust(size, b"\0")
