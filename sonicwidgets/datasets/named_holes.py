"""A named hole's waveforms: its real files checked against the catalogue, or else simulated ones."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..core.history import add_assumption, add_note, warn_problem
from ..core.metadata import Array, one_dataset
from ..errors import InputError
from ..io.files import Paths, as_paths, files_in
from ..io.formats import LDEO_TEXT, is_text_twin
from ..io.open_waveforms import open_waveforms, select_runs
from ..io.waveforms.ldeo_names import mode_name, parse_name, pass_name
from ..sonic.geometry import with_offsets
from ..sonic.runs import Waveforms, join_runs, runs_of
from .catalogue import Entry, add_context, fact
from .directories import read_cached
from .real_files import is_text_run

_RANGE_TOLERANCE_M = 3  # The catalogue gives the top and bottom of each pass only as round figures.


def load_hole(
    entry: Entry,
    files: Paths,
    pass_: str | None = None,
    mode: str | None = None,
    depth_shift: float | None = None,
    **options: Any,
) -> Waveforms:
    """Load a named hole's waveforms, which are simulated if there are no ``files``. ``options`` go to `open_waveforms`."""
    pass_, mode = pass_ and pass_name(pass_), mode and mode_name(mode)
    if files:
        runs = _select_real_runs(_open_hole(entry, files, **options), pass_, mode)
    else:
        wanted = product(select_listed(entry, "passes", pass_), select_listed(entry, "modes", mode))
        runs = [_simulated_run(entry, *pass_and_mode, options.get("offsets")) for pass_and_mode in wanted]
    return join_runs([_apply_catalogue(entry, run, depth_shift) for run in runs])


def select_listed(entry: Entry, kind: str, wanted: str | None) -> list[str]:
    """Select from the passes or the modes that the catalogue lists: the one wanted, all, or by default the first."""
    known = list(fact(entry, kind))
    if wanted and wanted not in ("all", *known):
        raise InputError(f"{entry.name} has no {wanted!r} among its {kind}. Choose from {', '.join(known)}, or all.")
    return known if wanted == "all" else [wanted or known[0]]


def _select_real_runs(hole: Waveforms, pass_: str | None, mode: str | None) -> list[xr.Dataset]:
    if pass_ != "all":
        first_pass, _ = next(iter(runs_of(hole)))
        hole = select_runs(hole, pass_ or first_pass, None)
    if mode != "all":
        _, first_mode = next(iter(runs_of(hole)))
        hole = select_runs(hole, None, mode or first_mode)
    return list(runs_of(hole).values())


def _simulated_run(entry: Entry, pass_: str, mode: str, offsets: Sequence[float] | None) -> xr.Dataset:
    def write(folder: Path) -> None:
        from .synthetic.hole_waveforms import hole_truth, write_run  # slow to import, and needed only once

        write_run(entry, hole_truth(entry, pass_), mode, folder)

    run = one_dataset(read_cached(f"{entry.name}-{pass_}-{mode}", write, open_waveforms))
    return run if offsets is None else with_offsets(run, offsets)


def _open_hole(entry: Entry, files: Paths, **options: Any) -> Waveforms:
    """Open a hole's real files. Text files do not give their layout, so the catalogue does."""
    paths, shape, intervals = as_paths(files), fact(entry, "shape"), fact(entry, "modes", {})
    text_files = [file for file in files_in(paths) if is_text_run(file) and not is_text_twin(file, LDEO_TEXT)]
    if not text_files or not shape:
        return open_waveforms(files, **options)
    runs = []
    for file in text_files:
        layout = {"receivers": shape[0], "dt": intervals.get(parse_name(file).mode or "mono")}
        (run,) = runs_of(open_waveforms(file, **(layout | options))).values()
        run.attrs["tool"] = fact(entry, "tool", run.attrs["tool"])
        if not options.keys() >= layout.keys():
            assumed = f"{run.sizes['receiver']} receivers sampled every {float(run.time[1]):g} µs"
            message = f"{file.name} has {assumed}, as the catalogue says. A text file does not record these."
            add_assumption(run.attrs, "catalogue_layout", message)
        runs.append(with_offsets(run, options.get("offsets")))
    if others := [file for file in files_in(paths) if file.suffix.lower() in (".bin", ".dlis")]:
        runs += runs_of(open_waveforms(others, **options)).values()
    return join_runs(runs)


def _apply_catalogue(entry: Entry, run: xr.Dataset, shift: float | None) -> xr.Dataset:
    """Check a run against the catalogue, add the hole's facts, and shift its depths unless they are already shifted."""
    listed_shift, applied_shift = fact(entry, "depth_shift", 0.0), run.attrs["depth_shift"]
    if shift is None and not applied_shift and _is_below_sea_floor(entry, run):
        applied_shift = listed_shift
        message = f"The file's depths are already below the sea floor, so {listed_shift:g} m was not added."
        add_note(run.attrs, "already_shifted", message)
    if fact(entry, "passes"):
        _check_against_catalogue(entry, run, run.depth.values - applied_shift)
    if shift is None:
        shift = 0.0 if applied_shift else listed_shift
    run = run.assign_coords(depth=run.depth.variable.copy(data=(run.depth.values + shift).round(6)))
    run.attrs["depth_shift"] = applied_shift + shift
    if casing := fact(entry, "casing"):
        run.attrs["casing_depth"] = casing + run.attrs["depth_shift"] - listed_shift
    add_context(run.attrs, entry)
    return run


def _check_against_catalogue(entry: Entry, run: xr.Dataset, depth: Array) -> None:
    extent = fact(entry, "passes").get(run.attrs["pass"], {})
    checks = [
        ("receivers and samples", list(run.waveform.shape[1:]), fact(entry, "shape")),
        ("sample interval", float(run.time[1] - run.time[0]), fact(entry, "modes").get(run.attrs["mode"])),
        ("depths", len(depth), extent.get("rows")),
    ]
    if extent and not np.allclose(depth[[0, -1]], [extent["top"], extent["bottom"]], rtol=0, atol=_RANGE_TOLERANCE_M):
        checks.append(("range", depth[[0, -1]].round().tolist(), [extent["top"], extent["bottom"]]))
    differences = "; ".join(
        f"{what} {found}, not {listed or 'listed'}" for what, found, listed in checks if found != listed
    )
    if differences:
        file = Path(run.attrs["source"]).name
        message = f"{file} differs from the catalogue's {entry.name}: {differences}. The file is used as it is."
        warn_problem(run.attrs, "catalogue_mismatch", message)


def _is_below_sea_floor(entry: Entry, run: xr.Dataset) -> bool:
    """Test whether a run's depths fit the logged interval better as they are than with the catalogue's shift."""
    shift, passes = fact(entry, "depth_shift", 0.0), fact(entry, "passes")
    if not shift or not passes:
        return False
    top = min(extent["top"] for extent in passes.values()) + shift
    bottom = max(extent["bottom"] for extent in passes.values()) + shift
    middle = float(np.median(run.depth.values))
    return bool(top <= middle <= bottom and not top <= middle + shift <= bottom)
