"""One function for each command. Modules are imported only when a command runs, so that ``--help`` is instant."""

import gc
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sonicwidgets as sw

from ..core.settings import warn_unused
from ..cruise.settings import DEFAULTS
from ..datasets import warm_up
from ..errors import DataWarning, InputError, printable
from ..sonic.settings import BOREHOLE_SETTINGS, SEARCH_SETTINGS

_READING_OPTIONS = ("offsets", "depth_shift", "partial", "extra_column", "receivers", "dt", "channel")
_EXPLORER_OPTIONS = (*_READING_OPTIONS, "dayfirst", "path", "logs", "grid")
_PICKING_OPTIONS = (*BOREHOLE_SETTINGS, *SEARCH_SETTINGS)


def print_error(error: object) -> None:
    print(printable(f"sonicwidgets: {error}"), file=sys.stderr)


def _given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the options with these names that the user gave."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


@contextmanager
def _problems_printed() -> Iterator[None]:
    """Print the warnings of a step after it ends, for a step that returns no result to hold them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, DataWarning):
            print(f"  problem   {warning.message}")


def lab(args: Namespace) -> int:
    """Open the notebooks in JupyterLab."""
    from .lab import launch

    with warm_up.in_background():
        return launch(args.folder, args.extra)


def serve(args: Namespace) -> None:
    """Show the explorers as a web app."""
    with warm_up.in_background(args.source):
        gc.disable()  # importing makes many objects and no garbage
        try:
            if args.own_process:
                _start_xarray_without_dask()
            from ..ui.explorers import app
        finally:
            gc.freeze()  # so that no later collection walks through every library
            gc.enable()
        app.serve(args.source, _given(args, _EXPLORER_OPTIONS), args.port, args.address, not args.no_browser)


def _start_xarray_without_dask() -> None:
    """Stop xarray's first array from importing Dask, which takes half a second and which the app does not use."""
    if "dask" not in sys.modules:
        sys.modules["dask"] = None  # type: ignore[assignment]
        try:
            import xarray

            xarray.Variable("x", [0])
        finally:
            del sys.modules["dask"]


def share(args: Namespace) -> None:
    """Write a hole or a cruise as one web page that works offline."""
    from ..io.waveforms.ldeo_names import pass_name
    from ..ui.export.page import check_page_path
    from ..ui.state.what_if import WHAT_IF
    from ..workflows.open_anything import kind_of

    check_page_path(args.output)
    source = args.source[0] if len(args.source) == 1 else args.source
    source_names = ", ".join(args.source)
    if source_names.lower() == WHAT_IF or (kind := kind_of(source)) == "logs":
        raise InputError(
            f"{source_names} cannot be shared: share takes waveforms or a cruise. Add well logs to waveforms with --logs."
        )
    if kind != "waveforms" and _given(args, ("interval", "pass_")):
        raise InputError(f"--interval and --pass are for a hole, and {source_names} is a cruise. Leave them out.")
    explorer = sw.explore(source, **_given(args, (*_EXPLORER_OPTIONS, "pass_")))
    if args.pass_ and explorer.pass_ != pass_name(args.pass_):
        raise InputError(f"{source_names} has no pass {args.pass_!r}. Run sonicwidgets info on it to see its passes.")
    with _problems_printed():
        path = explorer.save(args.output, **_given(args, ("interval",)))
        print(f"{path}: {path.stat().st_size / 1e6:.1f} MB. Open it in a browser; it needs no server.")


def info(args: Namespace) -> int:
    """Say what a file is, what was assumed, and what is wrong with it."""
    from ..workflows.open_anything import open_source
    from .summary import describe_data

    failed = False
    for file in args.files:
        try:
            print(describe_data(open_source(file, **_given(args, (*_READING_OPTIONS, "dayfirst")))))
        except InputError as error:
            print_error(error)
            failed = True
    return int(failed)


def velocity(args: Namespace) -> int:
    """Pick Vp and Vs from sonic waveforms."""
    from ..core.metadata import one_dataset
    from ..io.export import writer_for
    from ..io.files import check_output
    from ..workflows.open_anything import is_name, open_source
    from .summary import describe_result

    if not Path(args.output).suffix or Path(args.output).is_dir():
        return _pick_archive(args)
    warn_unused([f"--{name}" for name in _given(args, ("format", "scheduler"))], "one output file")
    writer_for(args.output, "depth")  # refuses an unknown ending before the slow work
    check_output(args.output, filter(None, [args.corrections]))
    reading = _given(args, (*_READING_OPTIONS, "pass_"))
    is_data_set = len(args.files) == 1 and is_name(args.files[0])
    waveforms = open_source(args.files[0], **reading) if is_data_set else sw.open_waveforms(args.files, **reading)
    corrections = sw.read_corrections(args.corrections, waveforms.attrs["name"]) if args.corrections else []
    logs = sw.read_logs(args.logs) if args.logs else None
    if logs is not None and "depth" not in logs.dims:  # a table of several holes
        logs = sw.read_logs(args.logs, hole=waveforms.attrs["name"])
    logs = None if logs is None else one_dataset(logs)
    log = sw.slowness_log(waveforms, logs=logs, progress=sys.stderr.isatty(), **_given(args, _PICKING_OPTIONS))
    log = sw.apply_corrections(log, corrections)
    print(describe_result(log, sw.export(log, args.output), ("vp", "vs"), waveforms))
    return 0


def _pick_archive(args: Namespace) -> int:
    def report(name: str, outcome: str) -> None:
        if outcome.startswith("failed"):
            print_error(f"{name}: {outcome}")
        else:
            print(f"{name}: {outcome}")

    if _given(args, ("corrections", "logs", "pass_")):
        raise InputError("--corrections, --logs and --pass are for one hole. Leave them out, or name a file with -o.")
    settings = {"reading": _given(args, _READING_OPTIONS), "picking": _given(args, _PICKING_OPTIONS)}
    outcomes = sw.pick_archive(
        args.files, args.output, f".{args.format or 'csv'}", scheduler=args.scheduler, told=report, **settings
    )
    return int(any(outcome.startswith("failed") for outcome in outcomes.values()))


def reduce(args: Namespace) -> None:
    """Reduce a ship's logs to a gravity anomaly."""
    from ..cruise.streams import streams_of
    from ..io.export import writer_for
    from ..io.files import check_output
    from ..workflows.open_anything import is_name, open_source
    from .summary import describe_result

    writer_for(args.output, "time")  # refuses an unknown ending before the slow work
    check_output(args.output, filter(None, [args.edits]))
    is_data_set = len(args.folder) == 1 and is_name(args.folder[0])
    reading = _given(args, ["dayfirst"])
    logs = open_source(args.folder[0], **reading) if is_data_set else sw.read_underway(args.folder, **reading)
    shots = next((stream for stream in streams_of(logs).values() if stream.attrs.get("kind") == "shots"), None)
    if args.shots and shots is None:
        raise InputError(f"{', '.join(args.folder)} holds no shot file (ts.n). Leave out --shots.")
    if args.columns:
        logs = sw.name_columns(logs, **dict(args.columns))
    cruise = sw.reduce_cruise(logs, **_given(args, DEFAULTS))
    print(describe_result(cruise, sw.export(cruise, args.output), ("lat", "faa", "depth"), logs))
    if args.shots and shots is not None:
        sw.write_shots(shots.assign_attrs(source=logs.attrs["source"]), args.shots)
        print(f"{args.shots} and {args.shots}.status: the shots, with the missing ones interpolated")
    if args.products:
        with _problems_printed():
            files = sw.write_products(cruise, args.products, logs)
            print(f"{args.products}: {len(files):,} daily files and tables")


def assignment(args: Namespace) -> None:
    """Write a mystery hole and cruise for a student, and the key for the lecturer."""
    from ..workflows.assignment.handout import write_assignment

    folder = write_assignment(args.output, args.seed)
    print(f"{folder / 'student'}: zip this, and hand it out")
    print(f"{folder / 'key.md'} and key.json: the answers and the seed; keep these to yourself")


def fetch(args: Namespace) -> None:
    """Download a real data set, or a hole's waveforms from Zenodo."""
    from ..datasets.catalogue import find_entry

    print(sw.fetch(args.name, record=args.record))
    if (entry := find_entry(args.name)) and entry.credit:
        print(entry.credit)
