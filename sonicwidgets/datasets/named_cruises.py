"""A named cruise's logs: its real files checked against the catalogue, or else simulated ones."""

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
from ..io.files import Paths
from ..io.read_underway import read_underway
from ..io.underway.tape import as_cruise
from .catalogue import Entry, add_context, fact
from .real_files import real_files
from .synthetic.cache import load_streams, read_cached, save_streams

_NEEDED = ("gp1", "fu", "vc", "hb")  # GPS, speed log, gravimeter and sounder
_FILTER_REACH = np.timedelta64(180 + 240 + 30, "s")  # half of each of the ship's filters, and of its one-minute mean
_GRAVITY = ("counts", "raw_gravity", "gravity", "faa")


def load_logs(entry: Entry, files: Paths, stream: str | None) -> Data:
    """Load a named cruise's logs. With no ``files``, they are simulated, and only ``stream`` is read if it names one."""
    if files:
        streams = streams_of(read_underway(files))
        if fact(entry, "voyage"):
            _report_differences(entry, streams)
    else:
        read = partial(load_streams, only=stream)
        streams = read_cached(f"{entry.name}-read-by-{__version__}", partial(_parse_simulated_logs, entry), read)
    streams = {name: _without_failed_gravity(entry, data) for name, data in streams.items()}
    for data in streams.values():
        if entry.scale and "counts" in data:
            data.attrs["scale"] = entry.scale
        add_context(data.attrs, entry)
    return as_cruise(streams)


def reduction_of(entry: Entry, path: Paths | None = None, simulated: bool | None = None) -> Reduction:
    """Return a catalogued cruise, ready to reduce. For simulated data, the slow steps come from the cache."""
    files = real_files(entry, path, simulated)
    reduction = Reduction(load_logs(entry, files, None))
    if not files:
        name = f"{entry.name}-stages-by-{__version__}"
        reduction.resume(read_cached(name, lambda folder: save_streams(reduction.progress(), folder), load_streams))
    return reduction


def _parse_simulated_logs(entry: Entry, folder: Path) -> None:
    from .synthetic.cruise_logs import write_cruise  # slow to import, and needed only once

    logs = read_cached(entry.name, partial(write_cruise, entry), read_underway)
    save_streams(streams_of(logs), folder)


def _report_differences(entry: Entry, streams: dict[str, xr.Dataset]) -> None:
    attrs = next(iter(streams.values())).attrs
    absent = [name for name in _NEEDED if not any(stream.startswith(name) for stream in streams)]
    if absent:
        warn_problem(
            attrs, "catalogue_mismatch", f"This {entry.name} has no stream {', '.join(absent)}, unlike the catalogue's."
        )
    start, end = fact(entry, "voyage")
    day = np.timedelta64(1, "D")
    first, last = np.datetime64(start) - day, np.datetime64(end) + 2 * day  # a whole day of grace at each end
    outside = [
        name for name, data in streams.items() if not first <= data.time.values[0] <= data.time.values[-1] <= last
    ]
    if outside:
        warn_problem(
            attrs,
            "catalogue_mismatch",
            f"This {entry.name} has times outside {start} to {end} in {', '.join(outside)}, unlike the catalogue's.",
        )


def _without_failed_gravity(entry: Entry, stream: xr.Dataset) -> xr.Dataset:
    """Empty a stream's gravity from the time that the catalogue says the meter failed, whatever its status says.

    Gravity that is already filtered is emptied earlier, from when its filters first reached the failure.
    """
    failure, names = fact(entry, "gravimeter"), [name for name in _GRAVITY if name in stream]
    if not failure or not names:
        return stream
    start = parse_time(f"{fact(entry, 'voyage')[0][:4]}+{failure}")
    if stream.attrs.get("kind") != "gravimeter":
        start -= _FILTER_REACH
    failed = stream.time.values >= start
    lost = failed & np.any([np.isfinite(stream[name].values) for name in names], axis=0)
    if not lost.any():
        return stream
    stream = stream.assign({n: stream[n].copy(data=np.where(failed, np.nan, stream[n].values)) for n in names})
    add_note(
        stream.attrs,
        "gravimeter_failed",
        f"{stream.attrs.get('stream')}: gravity is left empty in {pluralize(int(lost.sum()), 'record')} from "
        f"{pd.Timestamp(start):%j:%H:%M:%S}, because the meter failed at {failure}.",
    )
    return stream
