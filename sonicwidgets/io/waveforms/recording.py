"""What every waveform reader returns, and how that becomes a Dataset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ...errors import InputError
from ...metadata import Array, Attrs, counted, described, listed, remark, report
from ...sonic.geometry import with_declared_offsets, with_offsets
from ...sonic.runs import file_stem
from .ldeo_names import parse_name

FOOT = 0.3048


@dataclass
class Recording:
    """One pass in one mode, in the file's own order."""

    path: Path
    depth: Array  # metres
    time: Array  # microseconds
    receivers: int
    read: Callable[[Array], Array]  # row numbers -> (row, receiver, time)
    attrs: Attrs = field(default_factory=dict)
    offsets: Sequence[float] | None = None
    curves: dict[str, xr.Variable] = field(default_factory=dict)  # one value a row


class _LazyTraces(BackendArray):
    """Rows in order of depth, read only when asked for."""

    def __init__(self, recording: Recording, rows: Array) -> None:
        self.read, self.rows = recording.read, rows
        self.shape = (len(rows), recording.receivers, len(recording.time))
        self.dtype = np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._get)

    def _get(self, key: tuple) -> Array:
        rows, receivers, times = (np.atleast_1d(np.arange(n)[k]) for n, k in zip(self.shape, key, strict=True))
        traces = np.empty((len(rows), len(receivers), len(times)), np.float32)
        step = max(1, 2**20 // (self.shape[1] * self.shape[2]))
        wanted = [k if isinstance(k, slice) else picked for k, picked in ((key[1], receivers), (key[2], times))]
        for at in range(0, len(rows), step):
            traces[at : at + step] = self.read(self.rows[rows[at : at + step]])[:, wanted[0]][:, :, wanted[1]]
        return traces[tuple(0 if isinstance(k, int | np.integer) else slice(None) for k in key)]


def metres_per(unit: str, path: Path, attrs: Attrs) -> float:
    """The length of a depth column's unit. With no unit, metres are assumed, and ``attrs`` says so."""
    unit = unit.strip().lower()
    lengths = {"f": FOOT, "ft": FOOT, "feet": FOOT, "in": 0.0254, "0.1 in": 0.00254, "cm": 0.01, "mm": 0.001}
    if unit in lengths:
        return lengths[unit]
    if not unit:
        remark(attrs, "assumed", "Depths are in metres: the file gives no unit.")
    elif unit.split()[0] not in ("m", "mbsf", "mbrf", "mcd", "meter", "meters", "metre", "metres"):
        raise InputError(f"{path.name} gives depth in {unit!r}, which is not a length known here. Use m or ft.")
    return 1.0


def to_dataset(recording: Recording, offsets: Sequence[float] | None, depth_shift: float | None) -> xr.Dataset:
    """Sort a recording by depth, name it, and give it its geometry."""
    path, depth = recording.path, recording.depth
    name = parse_name(path)
    attrs = {
        "name": name.hole or file_stem(path.name),
        "source": str(path.resolve()),
        "tool": "unknown",
        "mode": name.mode or "mono",
        "pass": name.pass_ or "main",
        "simulated": False,
        "depth_shift": 0.0,
        **({"hole": name.hole} if name.hole else {}),
        **({"variant": name.variant} if name.variant else {}),
        **recording.attrs,
    }
    if not name.mode and "mode" not in recording.attrs:
        remark(attrs, "assumed", "Monopole source: neither the file nor its name gives a mode.")
    usable = (np.abs(depth) < 1e5) & ~np.isclose(depth, -999.25) & ~np.isclose(depth, -999.25 * FOOT)
    if not usable.any():
        raise InputError(f"{path.name} has no usable depth. Check that it is a waveform file, and undamaged.")
    if not usable.all():
        lost = np.flatnonzero(~usable) + 1
        report(
            attrs,
            f"{path.name}: dropped {counted(len(lost), 'record')} with no depth (record {listed(lost)}).",
        )
    rows = np.flatnonzero(usable)[np.argsort(depth[usable], kind="stable")]
    if repeats := int((np.diff(depth[rows]) == 0).sum()):
        remark(attrs, "notes", f"{counted(repeats, 'depth')} recorded more than once; every record is kept.")
    if depth_shift is not None and not np.isfinite(depth_shift):
        raise InputError(f"{path.name}: the depth shift is {depth_shift}. Give it in metres.")
    attrs["depth_shift"] += float(depth_shift or 0)
    traces = indexing.LazilyIndexedArray(_LazyTraces(recording, rows))
    dataset = xr.Dataset(
        {
            "waveform": xr.Variable(("depth", "receiver", "time"), traces, described("amplitude")),
            **{label: curve[rows] for label, curve in recording.curves.items()},
        },
        {
            "depth": (
                "depth",
                (depth[rows] + (depth_shift or 0)).round(6),
                described("depth", "m", positive="down"),
            ),
            "receiver": ("receiver", np.arange(1, recording.receivers + 1), described("receiver")),
            "time": ("time", recording.time, described("time since the source fired", "µs")),
        },
        attrs,
    )
    if offsets is not None:
        return with_offsets(dataset, offsets)
    if recording.offsets is not None and attrs.get("geometry") == "file":
        return with_declared_offsets(dataset, recording.offsets)
    return with_offsets(dataset, recording.offsets, assumed=attrs.get("geometry") == "assumed")
