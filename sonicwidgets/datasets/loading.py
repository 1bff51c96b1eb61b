"""Data sets by name: the user's real files if there are any, and stand-ins otherwise."""

import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .. import __version__
from ..cruise.pipeline import Reduction
from ..cruise.streams import Underway, streams_of
from ..errors import InputError
from ..io.files import Paths, as_paths, files_in
from ..io.formats import LDEO_TEXT, identify
from ..io.open_grid import open_grid
from ..io.open_waveforms import is_text_twin, open_waveforms, select_runs
from ..io.read_logs import read_logs
from ..io.read_underway import read_underway
from ..io.underway.tape import as_cruise, usual_name
from ..io.waveforms.ldeo_names import mode_name, parse_name, pass_name
from ..metadata import remark, report
from ..sonic.geometry import with_offsets
from ..sonic.runs import Waveforms, join_runs, runs_of
from .catalogue import add_context, entry_for, fact, find_entry
from .directories import cache_directory, cached, data_directory
from .downloads import local_files
from .entry import Entry
from .failed_gravity import without_failed_gravity
from .load_options import LoadOptions
from .stand_ins.snapshot import load_streams, save_streams
from .zenodo import HOLE_NAME

_STAND_INS = "stand-ins-2"  # the number goes up whenever what is generated changes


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
    """A hole, a cruise or another data set of the `catalogue`. ``attrs["simulated"]`` says whether it is real.

    Parameters
    ----------
    name
        Such as ``"U1499B"``, ``"EW9907"`` or ``"grimsel"``; or any hole whose files are in the `data_directory`.
    pass_, mode
        Of a hole. Default: the main pass and the monopole. ``"all"`` gives a DataTree of them.
    stream
        Of a cruise, such as ``"vc"``, for that raw log. ``"all"`` gives a DataTree of every one.
    path
        The real files, if they are not in the `data_directory`.
    simulated
        True insists on the stand-in, and False on real files.
    offsets
        Of a hole's receivers: ``(first, spacing)``, or each one's distance from the source, in m.
    depth_shift
        Added to every depth of a hole, in m. Default: what puts the sea floor at zero, if the catalogue knows.
    **options
        The other arguments of `open_waveforms` for a hole, or of `reduce_cruise` for a cruise.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        For a hole, the waveforms of one run. For a cruise, its reduction, one row a minute. Well logs are on
        ``depth``, and a grid is for `sample_grid`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.load("U1499B", simulated=True)
    >>> dict(run.waveform.sizes)
    {'depth': 2426, 'receiver': 8, 'time': 512}
    """
    settings: dict[str, Any] = dict(options)
    pass_ = settings.pop("pass", pass_)  # as the attributes spell it
    entry = lookup(name) or entry_for(name)
    if entry.kind == "logs":
        logs = read_logs(path or local_files(entry))
        for curve, units in entry.units.items():
            logs[curve].attrs["units"] = units
        add_context(logs.attrs, entry)
        return logs
    if entry.kind == "grid":
        grid = open_grid(as_paths(path or local_files(entry))[0])
        return grid.assign_attrs(
            units=entry.heights, positive="up", credit=entry.credit, catalogue=entry.name, simulated=False
        ).to_dataset(promote_attrs=True)
    if entry.kind in ("hole", "waveforms"):
        return _hole(
            entry, pass_, mode, _real_files(entry, path, simulated), depth_shift, settings | {"offsets": offsets}
        )
    if offsets is not None or depth_shift is not None:
        raise InputError(f"offsets and depth_shift are for a hole, and {name} is a cruise. Leave them out.")
    if stream is None:
        return reduction_of(entry, path, simulated)(**settings)
    stream = usual_name(stream)
    cruise = _cruise(entry, _real_files(entry, path, simulated), stream)
    if stream != "all" and stream not in (streams := streams_of(cruise)):
        raise InputError(f"{name} has no stream {stream!r}. Choose from {', '.join(streams)}, or all.")
    return cruise if stream == "all" else streams[stream]


def reduction_of(entry: Entry, path: Paths | None = None, simulated: bool | None = None) -> Reduction:
    """A catalogued cruise, ready to reduce. For a stand-in, the slow steps come from the cache."""
    reduction = Reduction(_cruise(entry, files := _real_files(entry, path, simulated), None))
    if not files:
        part = f"-reduced-by-{__version__}"
        reduction.resume(_stand_in(entry, part, lambda to: save_streams(reduction.progress(), to), load_streams))
    return reduction


def lookup(name: object) -> Entry | None:
    """A catalogue entry, or a bare one for another hole whose files the user has."""
    if (entry := find_entry(name)) or not (isinstance(name, str) and HOLE_NAME.fullmatch(name)):
        return entry
    entry = Entry(name.upper(), "hole")
    return entry if own_files(entry) else None


def truth(name: str, pass_: str = "main") -> xr.Dataset:
    """The values that a stand-in was made from, to check an answer against. They say nothing of the real place.

    Parameters
    ----------
    name
        ``"982B"``, ``"U1499B"`` or ``"EW9907"``.
    pass_
        Of a hole.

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
    from .stand_ins.hole_waveforms import hole_truth
    from .stand_ins.voyage import cruise_truth

    entry = entry_for(name)
    if entry.stand_in is None:
        raise InputError(f"{name} is real, so nobody knows its true values. Only stand-ins have them.")
    if entry.kind == "cruise":
        return cruise_truth(entry)
    return hole_truth(entry, _chosen(entry, "passes", pass_name(pass_))[0])


def own_files(entry: Entry) -> list[Path]:
    """The real files of a hole or a cruise that are in the data directory, or were fetched."""
    names = [name.upper() for name in (entry.name, *entry.aliases)]
    if entry.kind == "cruise":
        return [
            path for path in data_directory().glob("*/") if path.name.upper() in names and files_in(path, deep=True)
        ]
    for folder in (data_directory(), cache_directory() / "downloads" / entry.name):
        files = files_in(folder, deep=True) if folder.is_dir() else []
        files = [file for file in files if parse_name(file).hole in names]
        binary = [file for file in files if file.suffix.lower() == ".bin"]
        twinned = {parse_name(file) for file in binary}
        if files := binary + [file for file in files if parse_name(file) not in twinned and _is_text_run(file)]:
            return files
    return []


def _is_text_run(file: Path) -> bool:
    """Whether this is waveforms as text, and not one of the hole's other logs."""
    try:
        return identify(file) is LDEO_TEXT
    except InputError:
        return False


def _open_hole(entry: Entry, files: Paths, **options: Any) -> Waveforms:
    """Open a hole's real files. Text files do not give their layout, so the catalogue does."""
    paths, shape, intervals = as_paths(files), fact(entry, "shape"), fact(entry, "modes", {})
    text = [file for file in files_in(paths) if _is_text_run(file) and not is_text_twin(file, LDEO_TEXT)]
    if not text or not shape:
        return open_waveforms(files, **options)
    runs = []
    for file in text:
        layout = {"receivers": shape[0], "dt": intervals.get(parse_name(file).mode or "mono")}
        given = {name: value for name, value in options.items() if value is not None}
        (run,) = runs_of(open_waveforms(file, **(layout | given))).values()
        run.attrs["tool"] = fact(entry, "tool", run.attrs["tool"])
        if not given.keys() >= layout.keys():
            taken = f"{run.sizes['receiver']} receivers sampled every {float(run.time[1]):g} µs"
            remark(run.attrs, "assumed", f"{file.name} has {taken}, as the catalogue says: text files do not.")
        runs.append(with_offsets(run, options.get("offsets")))
    if others := [file for file in files_in(paths) if file.suffix.lower() in (".bin", ".dlis")]:
        runs += runs_of(open_waveforms(others, **options)).values()
    return join_runs(runs)


def passes_of(entry: Entry, path: Paths | None = None, simulated: bool | None = None) -> list[str]:
    """The passes that can be loaded, without making any."""
    if files := _real_files(entry, path, simulated):
        return list(dict.fromkeys(pass_ for pass_, _ in runs_of(_open_hole(entry, files, partial=True))))
    return list(fact(entry, "passes"))


def _real_files(entry: Entry, path: Paths | None, simulated: bool | None) -> Paths:
    if simulated and not entry.stand_in:
        raise InputError(f"{entry.name} has no stand-in. Leave out simulated=True.")
    files = [] if simulated else path or (local_files(entry) if entry.address else own_files(entry))
    if not files and simulated is False:
        raise InputError(
            f"The real {entry.name} is not here. Get {entry.files} from {entry.where}, into {data_directory()}."
        )
    return files


def _chosen(entry: Entry, kind: str, wanted: str | None) -> list[str]:
    known = list(fact(entry, kind))
    if wanted not in (None, "all", *known):
        raise InputError(f"{entry.name} has no {wanted!r} among its {kind}. Choose from {', '.join(known)}, or all.")
    return known if wanted == "all" else [wanted or known[0]]


def _stand_in(entry: Entry, part: str, write: Callable[[Path], None], read: Callable[[Path], Any]) -> Any:
    folder = cache_directory() / _STAND_INS / f"{entry.name}{part}"
    try:
        return read(cached(folder, write))
    except InputError:  # damaged since it was made
        shutil.rmtree(folder, ignore_errors=True)
        return read(cached(folder, write))


def _context(entry: Entry, data: xr.Dataset) -> xr.Dataset:
    if data.attrs["simulated"] and entry.files:
        remark(
            data.attrs,
            "notes",
            f"These are simulated data. To see the real ones, put {entry.files} in the data directory.",
        )
    add_context(data.attrs, entry)
    return data


def _hole(
    entry: Entry, pass_: str | None, mode: str | None, files: Paths, shift: float | None, options: dict[str, Any]
) -> Waveforms:
    pass_, mode = pass_ and pass_name(pass_), mode and mode_name(mode)
    if files:
        hole = _open_hole(entry, files, **options)
        hole = select_runs(hole, None if pass_ == "all" else pass_ or next(iter(runs_of(hole)))[0], None)
        runs = list(
            runs_of(select_runs(hole, None, None if mode == "all" else mode or next(iter(runs_of(hole)))[1])).values()
        )
    else:
        runs = [
            _stand_in(entry, f"-{p}-{m}", partial(_write_hole, entry, p, m), open_waveforms)
            for p in _chosen(entry, "passes", pass_)
            for m in _chosen(entry, "modes", mode)
        ]
        runs = [run if options.get("offsets") is None else with_offsets(run, options["offsets"]) for run in runs]
    return join_runs([_context(entry, _placed(entry, run, shift)) for run in runs])


def _write_hole(entry: Entry, pass_: str, mode: str, folder: Path) -> None:
    from .stand_ins.hole_waveforms import write_hole

    write_hole(entry, pass_, mode, folder)


def _placed(entry: Entry, run: xr.Dataset, shift: float | None) -> xr.Dataset:
    """Check a run against the catalogue, and give it the hole's depth shift unless it already has one."""
    attrs, done = run.attrs, run.attrs["depth_shift"]
    if shift is None and not done and _is_below_sea_floor(entry, run):
        done = fact(entry, "depth_shift")
        remark(attrs, "notes", f"The file's depths are already below the sea floor, so {done:g} m was not added.")
    if passes := fact(entry, "passes"):
        span, depth, file = passes.get(attrs["pass"]), run.depth.values - done, Path(attrs["source"]).name
        found = {
            "receivers and samples": list(run.waveform.shape[1:]),
            "sample interval": float(run.time[1] - run.time[0]),
        }
        listed = {
            "receivers and samples": fact(entry, "shape"),
            "sample interval": fact(entry, "modes").get(attrs["mode"]),
        }
        found["depths"], listed["depths"] = len(depth), span and span["rows"]
        if span and not np.allclose(depth[[0, -1]], [span["top"], span["bottom"]], 0, 3):
            found["range"], listed["range"] = depth[[0, -1]].round().tolist(), [span["top"], span["bottom"]]
        if differences := [f"{key} {found[key]}, not {listed[key]}" for key in found if found[key] != listed[key]]:
            report(
                attrs,
                f"{file} differs from the catalogue's {entry.name}: {'; '.join(differences)}. The file is used as it is.",
            )
    if shift is None:
        shift = 0.0 if done else fact(entry, "depth_shift", 0.0)
    run = run.assign_coords(depth=run.depth.variable.copy(data=(run.depth.values + shift).round(6)))
    run.attrs["depth_shift"] = done + shift
    if casing := fact(entry, "casing"):
        run.attrs["casing_depth"] = casing + run.attrs["depth_shift"] - fact(entry, "depth_shift")
    return run


def _is_below_sea_floor(entry: Entry, run: xr.Dataset) -> bool:
    """Whether a run's depths fit the logged interval better as they are than with the catalogue's shift."""
    shift, passes = fact(entry, "depth_shift", 0.0), fact(entry, "passes")
    if not shift or not passes:
        return False
    top = min(span["top"] for span in passes.values()) + shift
    bottom = max(span["bottom"] for span in passes.values()) + shift
    middle = float(np.median(run.depth.values))
    return bool(top <= middle <= bottom and not top <= middle + shift <= bottom)


def _cruise(entry: Entry, files: Paths, stream: str | None) -> Underway:
    def write(folder: Path) -> None:
        from .stand_ins.cruise_logs import write_cruise

        write_cruise(entry, folder)

    def parse(folder: Path) -> None:
        save_streams(streams_of(_stand_in(entry, "", write, read_underway)), folder)

    if files:
        streams = streams_of(read_underway(files))
    else:
        streams = _stand_in(entry, f"-read-by-{__version__}", parse, partial(load_streams, only=stream))
    if files and (dates := fact(entry, "voyage")):
        first, last = np.array(dates, "M8[D]") + [-1, 2]
        absent = [name for name in ("gp1", "fu", "vc", "hb") if not any(s.startswith(name) for s in streams)]
        astray = [name for name, s in streams.items() if not first <= s.time.values[0] <= s.time.values[-1] <= last]
        for names, what in ((absent, "has no stream"), (astray, f"has times outside {dates[0]} to {dates[1]} in")):
            if names:
                report(
                    next(iter(streams.values())).attrs,
                    f"This {entry.name} {what} {', '.join(names)}, unlike the catalogue's.",
                )
    streams = {name: without_failed_gravity(entry, data) for name, data in streams.items()}
    for data in streams.values():
        if entry.scale and "counts" in data:
            data.attrs["scale"] = entry.scale
        _context(entry, data)
    return as_cruise(streams)
