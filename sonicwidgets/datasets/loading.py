"""Data sets by name: the user's real files if there are any, and simulated data otherwise."""

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

import xarray as xr

from ..core.history import append_step
from ..core.metadata import one_dataset
from ..core.settings import Setting, applicable, reject_unknown, warn_unused
from ..core.units import magnitude
from ..cruise.settings import DEFAULTS, ReductionOptions
from ..cruise.streams import streams_of
from ..errors import InputError
from ..io.edits_file import edits_in
from ..io.files import Paths
from ..io.open_grid import open_grid
from ..io.read_logs import read_logs
from ..io.underway.daily_files import standard_stream_name
from ..io.waveforms.ldeo_names import pass_name
from .catalogue import add_context, entry_for
from .named_cruises import load_streams, open_reduction
from .named_holes import load_hole, select_listed
from .real_files import lookup, real_files


class ReadingOptions(TypedDict, total=False):
    """The arguments of `open_waveforms` for files whose headers are incomplete, and for reading in chunks."""

    partial: bool
    extra_column: str | None
    receivers: int | None
    dt: float | None
    channel: str | Sequence[str] | None
    chunks: int | str | dict[str, int] | None


class LoadOptions(ReadingOptions, ReductionOptions, total=False):
    """The reading options, and the settings of `reduce_cruise`."""


WAVEFORM_OPTIONS = ("pass_", "mode", "offsets", "depth_shift", *ReadingOptions.__annotations__)
LOAD_ARGUMENTS = (*WAVEFORM_OPTIONS, *DEFAULTS, "stream", "path", "simulated")
_DEPTH_SHIFT = Setting("depth_shift", "The depth shift", "Added to every depth.", unit="m")


def load(
    name: str,
    pass_: str | None = None,
    mode: str | None = None,
    *,
    stream: str | None = None,
    path: Paths | None = None,
    simulated: bool | None = None,
    offsets: Sequence[float] | None = None,
    depth_shift: float | None = None,
    **options: Unpack[LoadOptions],
) -> xr.Dataset | xr.DataTree:
    """Load a hole, a cruise or another data set of the `catalogue`. ``attrs["simulated"]`` is False if it is real.

    Parameters
    ----------
    name
        Such as ``"U1499B"``, ``"EW9907"`` or ``"grimsel"``; or any hole whose files are in the `data_directory`.
    pass_, mode
        A hole's logging pass and source mode. Default: the main pass and the monopole. ``"all"`` gives a DataTree of them.
    stream
        One raw log of a cruise, such as ``"vc"``, to return in place of the reduction. ``"all"`` gives a DataTree.
    path
        The real files, if they are not in the `data_directory`.
    simulated
        True insists on simulated data, and False on real files.
    offsets
        The distances of a hole's receivers from the source, in m: ``(first, spacing)``, or one for each.
    depth_shift
        Added to every depth of a hole or of well logs, in m. Default: the catalogue's shift, which puts the
        sea floor at zero.
    **options
        The other arguments of `open_waveforms` for a hole, or of `reduce_cruise` for a cruise. One that does not apply
        to this data set gives a warning.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        For a hole, the waveforms of one run. For a cruise, its reduction, one row a minute. Well logs are on
        ``depth``, and a grid of relief can be given to `sample_grid`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.load("U1499B", simulated=True)
    >>> dict(run.waveform.sizes)
    {'depth': 2426, 'receiver': 8, 'time': 512}
    """
    given: dict[str, Any] = {"pass_": pass_, "mode": mode, "stream": stream, "offsets": offsets, **options}
    if "pass" in given:  # as the attributes spell it
        given["pass_"] = given.pop("pass")
    reject_unknown(given, LOAD_ARGUMENTS, "load")
    given["depth_shift"] = _DEPTH_SHIFT.validate(magnitude(depth_shift, "m", "depth_shift"))
    given = {name: value for name, value in given.items() if value is not None}
    entry = lookup(name) or entry_for(name)
    files = real_files(entry, path, simulated)
    if entry.kind == "logs":
        logs = one_dataset(read_logs(files))
        for curve, units in entry.units.items():
            if curve in logs and not logs[curve].attrs.get("units"):
                logs[curve].attrs["units"] = units
        add_context(logs.attrs, entry)
        return shift_depths(logs, **applicable(given, ["depth_shift"], f"the well logs {entry.name}"))
    if entry.kind == "grid":
        warn_unused(given, f"the grid {entry.name}")
        grid = open_grid(files[0])
        return grid.assign_attrs(
            units=entry.height_unit, positive="up", credit=entry.credit, catalogue=entry.name, simulated=False
        ).to_dataset(promote_attrs=True)
    if entry.kind in ("hole", "waveforms"):
        valid = WAVEFORM_OPTIONS if files else ("pass_", "mode", "offsets", "depth_shift", "partial")
        owner = f"the {'' if files else 'simulated '}waveforms of {entry.name}"
        return load_hole(entry, files, **applicable(given, valid, owner))
    if offsets is not None or depth_shift is not None:
        raise InputError(f"offsets and depth_shift are for a hole, and {name} is a cruise. Leave them out.")
    if stream is None:
        given["edits"] = edits_in(given.get("edits", ()))
        return open_reduction(entry, files)(**applicable(given, DEFAULTS, f"the cruise {entry.name}"))
    applicable(given, ["stream"], f"the raw logs of {entry.name}")
    stream = standard_stream_name(stream)
    cruise = load_streams(entry, files, stream)
    if stream != "all" and stream not in (streams := streams_of(cruise)):
        raise InputError(f"{name} has no stream {stream!r}. Choose from {', '.join(streams)}, or all.")
    return cruise if stream == "all" else streams[stream]


def shift_depths(logs: xr.Dataset, depth_shift: float | None = None) -> xr.Dataset:
    """Add a shift in m to every depth of some well logs."""
    if not (shift := _DEPTH_SHIFT.validate(magnitude(depth_shift, "m", "depth_shift"))):
        return logs
    logs = logs.assign_coords(depth=logs.depth.variable.copy(data=(logs.depth.values + shift).round(6)))
    logs.attrs = logs.attrs | {"depth_shift": logs.attrs.get("depth_shift", 0) + shift}
    append_step(logs.attrs, "shift_depths", depth_shift=shift)
    return logs


def truth(name: str, pass_: str = "main") -> xr.Dataset:
    """Return the values that simulated data were made from, to check an answer against. They say nothing of the real place.

    Parameters
    ----------
    name
        ``"982B"``, ``"U1499B"`` or ``"EW9907"``.
    pass_
        The logging pass, for a hole.

    Returns
    -------
    xarray.Dataset
        A hole's ``vp`` and ``vs`` in m/s and ``density`` in kg/m³, on ``depth``; or a cruise's position, ``depth`` in m,
        and ``faa``, ``eotvos``, ``dc_shift`` and ``meter_drift`` in mGal, for each minute.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> rock = sw.truth("U1499B").sel(depth=850, method="nearest")
    >>> bool(rock.vs < 1520 < rock.vp)  # shear is slower than sound in the water
    True
    """
    from .synthetic.hole_waveforms import hole_truth
    from .synthetic.voyage import cruise_truth

    entry = entry_for(name)
    if entry.simulation is None:
        raise InputError(f"{name} is real, so its true values are unknown. Only simulated data have them.")
    if entry.kind == "cruise":
        warn_unused([] if pass_ == "main" else ["pass_"], f"the cruise {entry.name}")
        return cruise_truth(entry)
    return hole_truth(entry, select_listed(entry, "passes", pass_name(pass_))[0])
