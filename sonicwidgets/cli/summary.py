"""The descriptions of data and of results that the commands print."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import Level, messages
from ..core.metadata import attr_lines, format_list, one_dataset, pluralize
from ..cruise.instruments import find_gaps
from ..cruise.streams import streams_of
from ..errors import printable
from ..io.waveforms.ldeo_names import MODES
from ..sonic.diagnosis import qc_frame, receiver_qc
from ..sonic.filters import sample_interval
from ..sonic.geometry import describe_offsets, offsets_option_hint
from ..sonic.images import is_depth_gap
from ..sonic.runs import VENDOR_CURVES, runs_of
from ..workflows.open_anything import kind_of

Line = tuple[str, str]  # a label, and its text
_DEPTHS_PER_READ = 256
_LABELS: dict[Level, str] = {"assumption": "assumed", "note": "note", "problem": "problem"}


def describe_data(data: xr.Dataset | xr.DataTree) -> str:
    """Describe what the data are, what was assumed, and what is wrong with them. What holds for every part is said once."""
    kind = kind_of(data)
    if kind == "waveforms":
        parts = [(run, _waveform_lines(run)) for run in runs_of(data).values()]
    elif kind == "underway":
        gaps = find_gaps(data).to_dataframe()
        parts = [(part, _stream_lines(part, gaps[gaps.stream == name])) for name, part in streams_of(data).items()]
    elif data.attrs.get("positive") == "up":  # a named grid of relief
        return _block(data.attrs["catalogue"], one_dataset(data), _variable_lines(one_dataset(data)))
    else:
        holes = [leaf.to_dataset() for leaf in data.leaves] if isinstance(data, xr.DataTree) else [data]
        parts = [(logs, _log_lines(logs)) for logs in holes]

    all_messages = [_message_lines(part) for part, _ in parts]
    shared = [line for line in all_messages[0] if len(parts) > 1 and all(line in others for others in all_messages)]
    blocks = []
    for part, lines in parts:
        unshared = [line for line in _message_lines(part) if line not in shared]
        blocks.append(_block(_title(part), part, [("format", part.attrs.get("format", "several")), *lines, *unshared]))
    if shared:
        blocks.append(_block(f"All {len(parts)} of these", parts[0][0], shared))
    return "\n".join(blocks)


def describe_result(result: xr.Dataset, path: Path, names: tuple[str, ...], data: xr.Dataset | xr.DataTree) -> str:
    """Describe what was written, its assumptions and problems, and what the job did to ``data``, such as dropping fixes.

    The notes that ``data`` came with are background, and are left to `describe_data`.
    """
    rows = result.sizes.get("depth") or result.sizes["time"]
    counts = ", ".join(f"{name} on {int(result[name].count()):,}" for name in names if name in result)
    parts = data.subtree if isinstance(data, xr.DataTree) else [data]
    background = {("note", message.text) for part in parts for message in messages(part.attrs, "note")}
    lines = [line for line in _message_lines(result) if line not in background]
    return _block(f"{path}: {pluralize(rows, 'row')}; {counts}", result, lines)


def _message_lines(data: xr.Dataset) -> list[Line]:
    return [(label, message.text) for level, label in _LABELS.items() for message in messages(data.attrs, level)]


def _title(data: xr.Dataset) -> str:
    files = attr_lines(data.attrs, "source")
    if len(files) == 1:
        return Path(files[0]).name
    return f"{data.attrs.get('stream', data.attrs['name'])} ({pluralize(len(files), 'file')})"


def _block(title: str, data: xr.Dataset, lines: list[Line]) -> str:
    if data.attrs.get("simulated"):
        title += "  SIMULATED"
    return "\n".join(map(printable, [title, *(f"  {label:<10}{text}" for label, text in lines)]))


def _variable_lines(data: xr.Dataset) -> list[Line]:
    lines = []
    for name, values in data.items():
        value_range = ""
        if values.dtype.kind in "fi" and values.count():
            units = values.attrs.get("units", "")
            low, high = float(values.min()), float(values.max())
            value_range = f", from {low:.9g} to {high:.9g} {'' if units == '1' else units}"
        lines.append(("holds", f"{name}: {pluralize(int(values.count()), 'value')}{value_range}".rstrip()))
    return lines


def _log_lines(logs: xr.Dataset) -> list[Line]:
    span = f"{logs.sizes['depth']:,} from {logs.depth.values[0]:.2f} to {logs.depth.values[-1]:.2f} m"
    return [("hole", str(logs.attrs.get("name", ""))), ("depths", span), *_variable_lines(logs)]


def _stream_lines(stream: xr.Dataset, gaps: pd.DataFrame) -> list[Line]:
    first, last = (f"{end:%Y-%m-%d %H:%M:%S}" for end in (stream.indexes["time"].min(), stream.indexes["time"].max()))
    lines = [("records", f"{stream.sizes['time']:,} from {first} to {last} UTC"), *_variable_lines(stream)]
    intervals = [f"{gap.start:%j:%H:%M:%S} to {gap.end:%j:%H:%M:%S}" for gap in gaps.itertuples()]
    if intervals:
        lines.append(("gaps", f"{len(gaps):,}: {format_list(intervals)}"))
    return lines


def _waveform_lines(run: xr.Dataset) -> list[Line]:
    attrs, depth = run.attrs, run.depth.values
    gaps = int(is_depth_gap(depth).sum())
    span = f"{len(depth):,} from {depth[0]:.2f} to {depth[-1]:.2f} m, {pluralize(gaps, 'gap')}"
    if attrs["geometry"] == "unknown":
        offsets = f"unknown; give --offsets {offsets_option_hint(run)}"
    else:
        offsets = describe_offsets(run.offset.values) + (", from the file" if attrs["geometry"] == "file" else "")
    mode = MODES.get(attrs["mode"], attrs["mode"]) + (f" ({attrs['variant']})" if "variant" in attrs else "")
    dead = missing = 0
    for start in range(0, len(depth), _DEPTHS_PER_READ):
        traces = run.waveform[start : start + _DEPTHS_PER_READ].values
        missing += int((~np.isfinite(traces)).sum())
        is_live = np.fmax.reduce(traces, axis=-1) > np.fmin.reduce(traces, axis=-1)  # neither constant nor all NaN
        dead += int((~is_live).sum())
    shape = f"{pluralize(run.sizes['receiver'], 'receiver')} x {run.sizes['time']} samples"
    lines = [
        ("run", f"tool {attrs['tool']}, {mode}, {attrs['pass']} pass"),
        ("depths", span + (f", shifted by {attrs['depth_shift']:g} m" if attrs["depth_shift"] else "")),
        ("traces", f"{shape}, {sample_interval(run):g} µs apart"),
        ("offsets", offsets),
        *_variable_lines(run[[name for name in VENDOR_CURVES if name in run]]),
    ]
    if run.sizes["receiver"] > 1:
        lines += [("receivers", row) for row in qc_frame(receiver_qc(run)).to_string(index=False).splitlines()]
    if dead or missing:
        lines.append(("problem", f"{pluralize(dead, 'dead trace')} and {pluralize(missing, 'missing sample')}."))
    return lines
