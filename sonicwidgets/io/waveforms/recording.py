"""What every waveform reader returns, and how that becomes a Dataset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ...core.metadata import Array, Attrs, pluralize, variable_attrs
from ...core.units import FOOT
from ...errors import InputError
from ...sonic.geometry import set_offsets_from_file, with_offsets
from ...sonic.runs import file_stem, label_waveform
from ..input_file import InputFile
from ..text.missing import NULL
from .ldeo_names import parse_name

_MAX_DEPTH = 1e5  # m; a depth beyond this is damage
_SAMPLES_AT_ONCE = 2**20  # so that reading one receiver of a whole hole does not hold all the others in memory


@dataclass
class Recording:
    """One pass in one mode, in the file's own order."""

    file: InputFile
    depth: Array  # metres
    time: Array  # microseconds
    receivers: int
    # Given row numbers, this returns traces on (row, receiver, time). It keeps no file open, so threads can share it.
    read: Callable[[Array], Array]
    offsets: Sequence[float] | None = None
    # Logs with one value per row, such as the vendor's velocities.
    curves: dict[str, xr.Variable] = field(default_factory=dict)


class _LazyTraces(BackendArray):
    """Rows in order of depth, read only when asked for."""

    def __init__(self, recording: Recording, rows: Array) -> None:
        self.read, self.rows = recording.read, rows
        self.shape = (len(rows), recording.receivers, len(recording.time))
        self.dtype = np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._get)

    def _get(self, key: tuple) -> Array:
        """Read the traces for a key of depths, receivers and times. Each part is a number, a slice or an array."""
        rows = np.atleast_1d(self.rows[key[0]])
        # A slice is kept as it is, since it needs no copy.
        receivers, times = (part if isinstance(part, slice) else np.atleast_1d(part) for part in key[1:])
        shape = len(rows), np.arange(self.shape[1])[receivers].size, np.arange(self.shape[2])[times].size
        traces = np.empty(shape, np.float32)
        step = max(1, _SAMPLES_AT_ONCE // (self.shape[1] * self.shape[2]))
        for at in range(0, len(rows), step):
            traces[at : at + step] = self.read(rows[at : at + step])[:, receivers][:, :, times]
        return traces.squeeze(tuple(axis for axis, part in enumerate(key) if isinstance(part, int | np.integer)))


def to_dataset(recording: Recording, offsets: Sequence[float] | None, depth_shift: float | None) -> xr.Dataset:
    """Sort a recording by depth, name it, and give it its geometry."""
    file, depth = recording.file, recording.depth
    attrs = file.attrs = _with_default_attrs(file)
    rows = _in_order_of_depth(file, depth)
    if depth_shift is not None and not np.isfinite(depth_shift):
        raise InputError(f"{file.name}: the depth shift is {depth_shift}. Give it in metres.")
    attrs["depth_shift"] += float(depth_shift or 0)
    traces = indexing.LazilyIndexedArray(_LazyTraces(recording, rows))
    variables = {"waveform": xr.Variable(("depth", "receiver", "time"), traces, variable_attrs("amplitude"))}
    variables |= {label: curve[rows] for label, curve in recording.curves.items()}
    coords = {
        "depth": ("depth", (depth[rows] + (depth_shift or 0)).round(6), variable_attrs("depth", "m", positive="down")),
        "receiver": ("receiver", np.arange(1, recording.receivers + 1), variable_attrs("receiver")),
        "time": ("time", recording.time, variable_attrs("time since the source fired", "µs")),
    }
    dataset = label_waveform(xr.Dataset(variables, coords, attrs))
    if offsets is not None:
        return with_offsets(dataset, offsets)
    if recording.offsets is not None and attrs.get("geometry") == "file":
        return set_offsets_from_file(dataset, recording.offsets)
    return with_offsets(dataset, recording.offsets, assumed=attrs.get("geometry") == "assumed")


def _with_default_attrs(file: InputFile) -> Attrs:
    """Complete the attributes that a file gave with those in its name, and then with the defaults."""
    name = parse_name(file.path)
    if not name.mode and "mode" not in file.attrs:
        file.assume("assumed_mode", "Monopole source: neither the file nor its name gives a mode.")
    named = {"name": name.hole, "mode": name.mode, "pass": name.pass_, "hole": name.hole, "variant": name.variant}
    defaults: Attrs = {
        "name": file_stem(file.name),
        "source": str(file.path.resolve()),
        "tool": "unknown",
        "mode": "mono",
    }
    defaults |= {"pass": "main", "simulated": False, "depth_shift": 0.0}
    return defaults | {key: value for key, value in named.items() if value} | file.attrs


def _in_order_of_depth(file: InputFile, depth: Array) -> Array:
    """List the rows that have a depth, from the top down."""
    usable = (np.abs(depth) < _MAX_DEPTH) & ~np.isclose(depth, NULL) & ~np.isclose(depth, NULL * FOOT)
    if not usable.any():
        raise InputError(f"{file.name} has no usable depth. Check that it is a waveform file, and undamaged.")
    file.report_dropped(np.flatnonzero(~usable) + 1, "with no depth", "record", "record")
    rows = np.flatnonzero(usable)[np.argsort(depth[usable], kind="stable")]
    if repeats := int((np.diff(depth[rows]) == 0).sum()):
        file.note("repeated_depths", f"{pluralize(repeats, 'depth')} recorded more than once; every record is kept.")
    return rows
