"""Opening a hole's runs on demand, and picking them. A run is one mode of one pass."""

import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import xarray as xr

from ...core.metadata import Array, attr_lines
from ...core.units import with_units
from ...datasets.catalogue import fact
from ...datasets.real_files import lookup, real_files
from ...errors import InputError
from ...sonic.filters import Band, bandpass
from ...sonic.geometry import with_offsets
from ...sonic.parameters import BoreholeParameters, SearchSettings
from ...sonic.picking.interpretation import interpret
from ...sonic.runs import runs_of
from ...workflows.open_anything import is_name, open_source

Scans = dict[str, xr.Dataset]  # for each mode of one pass, the candidate arrivals at every depth
# A callback that takes the fraction done, and raises an exception to cancel the work.
Progress = Callable[[float], None]

_CACHED_SCANS = 8  # the number of passes whose scans are cached, at about 3 MB each
_POLL_INTERVAL = 0.3  # s between progress reports, while one state waits for a scan that another has started


class Runs:
    """The runs of one hole. ``modes`` lists the modes of each pass.

    A simulated run takes seconds to make the first time, so it is not made until it is asked for.
    """

    def __init__(self, source: Any, options: dict[str, Any]) -> None:
        self._source, self._options = source, options
        self._opened: dict[tuple[str, str], xr.Dataset] = {}
        self._token = uuid.uuid4().hex
        self.modes: dict[str, list[str]] = {}
        entry = lookup(source) if is_name(source) else None
        if entry and entry.kind == "hole" and not real_files(entry, options.get("path"), options.get("simulated")):
            self.modes = {name: list(fact(entry, "modes")) for name in fact(entry, "passes")}
            return
        waveforms = open_source(source, **({"pass_": "all"} if entry else {}), **options)
        for (pass_, mode), run in runs_of(waveforms).items():
            self.modes.setdefault(pass_, []).append(mode)
            self._opened[pass_, mode] = _standardised(run)

    def is_open(self, pass_: str, mode: str) -> bool:
        return (pass_, mode) in self._opened

    def get(self, pass_: str, mode: str, offsets: Sequence[float] | None = None) -> xr.Dataset:
        """Return one run, with these offsets in place of its own."""
        if not self.is_open(pass_, mode):
            (run,) = runs_of(open_source(self._source, pass_=pass_, mode=mode, **self._options)).values()
            self._opened.setdefault((pass_, mode), run)
        run = self._opened[pass_, mode]
        return run if offsets is None else with_offsets(run, offsets)

    def of_pass(self, pass_: str, offsets: Sequence[float] | None = None) -> list[xr.Dataset]:
        """Return the run of every mode of one pass."""
        return [self.get(pass_, mode, offsets) for mode in self.modes[pass_]]

    def excerpt(self, pass_: str, records: Mapping[str, Array]) -> "Runs":
        """Return one pass, with only these records of each mode."""
        part = copy(self)
        part.modes = {pass_: list(records)}
        part._opened = {(pass_, mode): self.get(pass_, mode).isel(depth=rows) for mode, rows in records.items()}
        return part

    def identity(self, runs: Iterable[xr.Dataset]) -> str:
        """Return a cache key for these runs. Explorers of the same unchanged catalogue files get the same key."""
        files = [Path(file) for run in runs for file in attr_lines(run.attrs, "source")]
        if not is_name(self._source) or not all(file.is_file() for file in files):
            return self._token  # the user may have changed data that we did not open
        return repr((self._source, self._options, [(file, file.stat().st_mtime_ns) for file in files]))


def _standardised(run: xr.Dataset) -> xr.Dataset:
    """Return a run with dimensions (depth, receiver, time), increasing depths, and units of m and µs."""
    if "depth" not in run.dims:
        run = run.expand_dims("depth") if "depth" in run.coords else run.expand_dims(depth=[0.0])
    if not run.sizes["depth"]:
        raise InputError("These waveforms hold no depths. Select with a slice that lies inside the hole.")
    if "receiver" not in run.dims:
        run = run.expand_dims("receiver").assign_coords(offset=("receiver", [float(run.get("offset", "nan"))]))
    if "offset" not in run.coords:
        run = with_offsets(run, None)
    run = with_units(run, depth="m", time="µs", offset="m").transpose("depth", "receiver", "time", ...)
    return run if run.indexes["depth"].is_monotonic_increasing else run.sortby("depth")


class Block:
    """A few records of a run, which are filtered and measured together because that is quicker."""

    def __init__(self, raw: xr.Dataset, band: Band | None, repair: Callable[[xr.Dataset], xr.Dataset] | None) -> None:
        self.raw, self.filtered = raw, bandpass(raw, band) if band else raw
        self._band, self._repair = band, repair
        self._coherence: xr.DataArray | None = None

    @cached_property
    def repaired(self) -> xr.Dataset:
        """The traces to measure: filtered, and with any faulty receiver repaired as it is for picking."""
        return self.filtered if self._repair is None else bandpass(self._repair(self.raw), self._band)

    def coherence(self, window: float) -> xr.DataArray:
        """Return the slowness-time coherence of every record. It is computed once, with the first window given."""
        from ...sonic.coherence import coherence  # Numba loads only once a map is wanted

        if self._coherence is None:
            self._coherence = coherence(self.repaired, window=window)
        return self._coherence


@dataclass
class _SharedScan:
    """The scans of one pass, or the progress toward them, shared by all the states that have the same settings."""

    busy: Lock = field(default_factory=Lock)
    fraction: float = 0
    scans: Scans | None = None


@lru_cache(_CACHED_SCANS)
def _shared_scan(key: str) -> _SharedScan:
    return _SharedScan()


class Picker(NamedTuple):
    """An immutable snapshot of the picking settings, which a background thread can safely use to pick any pass."""

    runs: Runs
    offsets: Sequence[float] | None
    borehole: BoreholeParameters
    rules: SearchSettings

    def pick(self, pass_: str, progress: Progress) -> tuple[xr.Dataset, Scans]:
        """Return a pass's velocity log before any corrections, and the coherence scans from which it was picked."""
        scans = self._scan(pass_, progress)
        return interpret(scans, self.borehole, self.rules), scans

    def preview(self, pass_: str, depth: float) -> tuple[xr.Dataset, Scans]:
        """Pick only the records around one depth, which needs no compiled code."""
        from ...sonic.picking.velocity_log import scan_runs

        scans = scan_runs(self.runs.of_pass(pass_, self.offsets), self.borehole.fluid, False, self.rules, near=depth)
        return interpret(scans, self.borehole, self.rules), scans

    def _scan(self, pass_: str, progress: Progress) -> Scans:
        """Search every record for arrivals, or wait for another state that is doing the same search."""
        from ...sonic.picking.velocity_log import scan_runs  # Numba loads here, in the background

        runs = self.runs.of_pass(pass_, self.offsets)
        shared = _shared_scan(repr((self.runs.identity(runs), pass_, self.offsets, self.borehole.fluid, self.rules)))

        def report(fraction: float) -> None:
            shared.fraction = fraction
            progress(fraction)

        while not shared.busy.acquire(timeout=_POLL_INTERVAL):
            progress(shared.fraction)
        try:
            if shared.scans is None:
                shared.scans = scan_runs(runs, self.borehole.fluid, report, self.rules)
            return shared.scans
        finally:
            shared.busy.release()
