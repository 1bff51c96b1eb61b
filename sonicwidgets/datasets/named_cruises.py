"""A named cruise's logs: its real files checked against the catalogue, or else simulated ones."""

import json
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .. import __version__
from ..core.history import add_note, warn_problem
from ..core.metadata import Data, pluralize
from ..cruise.pipeline import Reduction
from ..cruise.streams import streams_of
from ..cruise.times import parse_time
from ..errors import InputError
from ..io.files import Paths
from ..io.read_underway import read_underway
from ..io.underway.daily_files import as_cruise
from .catalogue import Entry, add_context, fact
from .directories import read_cached

_EXPECTED_STREAMS = ("gp1", "fu", "vc", "hb")  # GPS, speed log, gravimeter and sounder
# Filtered gravity depends on readings this far ahead: half of each of the ship's two filters and of its one-minute mean.
_FILTER_HALF_WIDTH = np.timedelta64(180 + 240 + 30, "s")
_GRAVITY_VARIABLES = ("counts", "raw_gravity", "gravity", "faa")


def load_streams(entry: Entry, files: Paths, stream: str | None = None) -> Data:
    """Load a named cruise's logs. With no ``files``, they are simulated, and only ``stream`` is read if it names one."""
    if files:
        streams = streams_of(read_underway(files))
        if fact(entry, "voyage"):
            _check_against_catalogue(entry, streams)
    else:
        write, read = partial(_parse_simulated_logs, entry), partial(_read_npz, only=stream)
        streams = read_cached(f"{entry.name}-read-by-{__version__}", write, read)
    streams = {name: _blank_failed_gravity(entry, data) for name, data in streams.items()}
    for data in streams.values():
        if entry.scale and "counts" in data:
            data.attrs["scale"] = entry.scale
        add_context(data.attrs, entry)
    return as_cruise(streams)


def open_reduction(entry: Entry, files: Paths) -> Reduction:
    """Return a named cruise, ready to reduce. With no ``files`` it is simulated, and its slow steps are cached."""
    reduction = Reduction(load_streams(entry, files))
    if not files:
        name = f"{entry.name}-stages-by-{__version__}"
        reduction.resume(read_cached(name, lambda folder: _write_npz(reduction.progress(), folder), _read_npz))
    return reduction


def _parse_simulated_logs(entry: Entry, folder: Path) -> None:
    from .synthetic.cruise_logs import write_cruise  # slow to import, and needed only once

    logs = read_cached(entry.name, partial(write_cruise, entry), read_underway)
    _write_npz(streams_of(logs), folder)


def _check_against_catalogue(entry: Entry, streams: dict[str, xr.Dataset]) -> None:
    """Report streams that are missing, and streams whose times are more than a day outside the voyage."""
    start, end = fact(entry, "voyage")
    first, last = np.datetime64(start) - np.timedelta64(1, "D"), np.datetime64(end) + np.timedelta64(2, "D")
    absent = [name for name in _EXPECTED_STREAMS if not any(stream.startswith(name) for stream in streams)]
    outside = [name for name, log in streams.items() if not first <= log.time.values[0] <= log.time.values[-1] <= last]
    attrs = next(iter(streams.values())).attrs
    for fault, names in (("no stream", absent), (f"times outside {start} to {end} in", outside)):
        if names:
            text = f"This {entry.name} has {fault} {', '.join(names)}, unlike the catalogue's. Check its files."
            warn_problem(attrs, "catalogue_mismatch", text)


def _blank_failed_gravity(entry: Entry, stream: xr.Dataset) -> xr.Dataset:
    """Blank a stream's gravity from the time that the catalogue says the meter failed, whatever its status says.

    Gravity that is already filtered is blanked earlier, from the first time at which its filters include the failure.
    """
    failure, names = fact(entry, "gravimeter"), [name for name in _GRAVITY_VARIABLES if name in stream]
    if not failure or not names:
        return stream
    start = parse_time(f"{fact(entry, 'voyage')[0][:4]}+{failure}")
    if stream.attrs.get("kind") != "gravimeter":
        start -= _FILTER_HALF_WIDTH
    failed = stream.time.values >= start
    is_blanked = failed & np.any([np.isfinite(stream[name].values) for name in names], axis=0)
    if not is_blanked.any():
        return stream
    stream = stream.assign({n: stream[n].copy(data=np.where(failed, np.nan, stream[n].values)) for n in names})
    add_note(
        stream.attrs,
        "gravimeter_failed",
        f"{stream.attrs.get('stream')}: gravity is left empty in {pluralize(int(is_blanked.sum()), 'record')} from "
        f"{pd.Timestamp(start):%j:%H:%M:%S}, because the meter failed at {failure}.",
    )
    return stream


def _write_npz(streams: dict[str, xr.Dataset], folder: Path) -> None:
    """Store parsed streams, so that a cruise's three million lines are parsed only once."""
    for name, stream in streams.items():
        arrays = {
            str(key): v.values.astype(str) if v.dtype == object else v.values for key, v in stream.variables.items()
        }
        metadata = {"attrs": stream.attrs, "variables": {key: (v.dims, v.attrs) for key, v in stream.variables.items()}}
        np.savez(folder / name, allow_pickle=False, about=json.dumps(metadata, default=np.ndarray.tolist), **arrays)
    (folder / "streams").write_text(" ".join(streams))


def _read_npz(folder: Path, only: str | None = None) -> dict[str, xr.Dataset]:
    """Load what `_write_npz` stored: every stream, or the one that ``only`` names."""
    streams = {}
    try:
        names = (folder / "streams").read_text().split()
        for name in [only] if only in names else names:
            with np.load(folder / f"{name}.npz") as stored:
                metadata = json.loads(stored["about"].item())
                variables = {key: (dims, stored[key], attrs) for key, (dims, attrs) in metadata["variables"].items()}
                for _, values, attrs in variables.values():
                    if "flag_masks" in attrs:
                        attrs["flag_masks"] = np.array(attrs["flag_masks"], values.dtype)
            streams[str(name)] = xr.Dataset(variables, attrs=metadata["attrs"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{folder} is damaged. Delete it, and it will be made again.") from None
    return streams
