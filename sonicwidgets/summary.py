"""What ``sonicwidgets info`` prints."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .cruise.gaps import find_gaps
from .cruise.streams import streams_of
from .io.waveforms.names import MODES
from .metadata import counted, listed, remarks
from .sonic.filters import sample_interval
from .sonic.geometry import describe_offsets, offsets_wanted
from .sonic.images import depth_cells
from .sonic.runs import VENDOR_CURVES, runs_of
from .sources import kind_of


def summary(data: xr.Dataset | xr.DataTree) -> str:
    """What the data are, what was assumed, and what is wrong with them."""
    kind = kind_of(data)
    if kind == "waveforms":
        return "\n".join(_block(run, _waveform_facts(run)) for run in runs_of(data).values())
    if kind == "underway":
        gaps = find_gaps(data).to_dataframe()
        return "\n".join(
            _block(s, _stream_facts(s, gaps[gaps.stream == name]), "") for name, s in streams_of(data).items()
        )
    assert isinstance(data, xr.Dataset)
    span = f"{data.sizes['depth']:,} from {data.depth.values[0]:.2f} to {data.depth.values[-1]:.2f} m"
    return _block(data, [("depths", span), *_quantities(data)])


def outcome(result: xr.Dataset, path: Path, names: tuple[str, ...], data: xr.Dataset | xr.DataTree) -> str:
    """What was written, its assumptions and problems, and what the job did to ``data``, such as dropping fixes.

    The notes that ``data`` came with are background, and are left to `summary`.
    """
    rows = result.sizes.get("depth") or result.sizes["time"]
    counts = ", ".join(f"{name} on {int(result[name].count()):,}" for name in names if name in result)
    parts = data.subtree if isinstance(data, xr.DataTree) else [data]
    background = {line for part in parts for line in remarks(part.attrs, "notes")}
    notes = [line for line in remarks(result.attrs, "notes") if line not in background]
    return _block(result.assign_attrs(notes="\n".join(notes)), [], f"{path}: {counted(rows, 'row')}; {counts}")


def _block(data: xr.Dataset, facts: list[tuple[str, str]], title: str = "") -> str:
    attrs, files = data.attrs, remarks(data.attrs, "source")
    title = title or (
        Path(files[0]).name
        if len(files) == 1
        else f"{attrs.get('stream', attrs['name'])} ({counted(len(files), 'file')})"
    )
    facts = [("format", attrs.get("format", "several")), *facts] if facts else []
    for kind, label in (("assumed", "assumed"), ("notes", "note"), ("problems", "problem")):
        facts += [(label, line) for line in remarks(attrs, kind)]
    lines = [title + ("  SIMULATED" if attrs.get("simulated") else ""), *(f"  {k:<10}{v}" for k, v in facts)]
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _quantities(data: xr.Dataset) -> list[tuple[str, str]]:
    facts = []
    for name, values in data.items():
        spread = ""
        if values.dtype.kind in "fi" and values.count():
            units = values.attrs.get("units", "")
            spread = f", from {float(values.min()):.9g} to {float(values.max()):.9g} {'' if units == '1' else units}"
        facts.append(("holds", f"{name}: {counted(int(values.count()), 'value')}{spread}".rstrip()))
    return facts


def _stream_facts(stream: xr.Dataset, gaps: pd.DataFrame) -> list[tuple[str, str]]:
    first, last = (f"{end:%Y-%m-%d %H:%M:%S}" for end in (stream.indexes["time"].min(), stream.indexes["time"].max()))
    facts = [("records", f"{stream.sizes['time']:,} from {first} to {last} UTC"), *_quantities(stream)]
    silences = [f"{gap.start:%j:%H:%M:%S} to {gap.end:%j:%H:%M:%S}" for gap in gaps.itertuples()]
    return facts + [("gaps", f"{len(gaps):,}: {listed(silences)}")] * bool(silences)


def _waveform_facts(run: xr.Dataset) -> list[tuple[str, str]]:
    attrs, depth = run.attrs, run.depth.values
    tops, bottoms = depth_cells(depth)
    gaps = int((tops[1:] > bottoms[:-1] + 1e-6).sum())
    span = f"{len(depth):,} from {depth[0]:.2f} to {depth[-1]:.2f} m, {counted(gaps, 'gap')}"
    if attrs["geometry"] == "unknown":
        offsets = f"unknown; give --offsets {offsets_wanted(run)}"
    else:
        offsets = describe_offsets(run.offset.values) + (", from the file" if attrs["geometry"] == "file" else "")
    mode = MODES.get(attrs["mode"], attrs["mode"]) + (f" ({attrs['variant']})" if "variant" in attrs else "")
    dead = missing = 0
    for at in range(0, len(depth), 256):
        traces = run.waveform[at : at + 256].values
        missing += int((~np.isfinite(traces)).sum())
        dead += int((~(np.fmax.reduce(traces, axis=-1) > np.fmin.reduce(traces, axis=-1))).sum())
    facts = [
        ("run", f"tool {attrs['tool']}, {mode}, {attrs['pass']} pass"),
        ("depths", span + (f", shifted by {attrs['depth_shift']:g} m" if attrs["depth_shift"] else "")),
        (
            "traces",
            f"{counted(run.sizes['receiver'], 'receiver')} x {run.sizes['time']} samples, {sample_interval(run):g} µs apart",
        ),
        ("offsets", offsets),
        *_quantities(run[[name for name in VENDOR_CURVES if name in run]]),
    ]
    if dead or missing:
        facts.append(("problem", f"{counted(dead, 'dead trace')} and {counted(missing, 'missing sample')}."))
    return facts
