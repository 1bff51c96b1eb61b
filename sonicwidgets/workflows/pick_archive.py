"""Velocity logs for a whole archive of holes, on this machine or on a Dask cluster."""

import json
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from .. import __version__
from ..core.history import messages
from ..core.metadata import format_list
from ..errors import InputError, quietly, require
from ..io.export import export, writer_for
from ..io.files import PathLike, Paths, as_paths, atomic, files_in
from ..io.formats import GRIMSEL, WAVEFORMS, identify, is_text_twin
from ..io.open_waveforms import open_waveforms
from ..io.waveforms.ldeo_names import parse_name
from ..sonic.runs import file_stem, join_runs, runs_of

Settings = dict[str, Any]  # keyword arguments


class Job(NamedTuple):
    """One velocity log to write, with the arguments for `open_waveforms` and for `slowness_log`."""

    files: list[Path]
    output: Path
    reading: Settings
    picking: Settings

    @property
    def receipt_file(self) -> Path:
        """The path of the file that records that the output is complete."""
        return self.output.with_name(f".{self.output.name}.done")

    def receipt(self) -> str:
        """Return the content of `receipt_file`, which changes if any input or setting does."""
        files = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in (*self.files, self.output)]
        return json.dumps([__version__, files, self.reading, self.picking], default=repr)

    def is_up_to_date(self) -> bool:
        try:
            return self.receipt_file.read_text() == self.receipt()
        except OSError:
            return False


def pick_archive(
    archive: Paths,
    folder: PathLike,
    ending: str = ".csv",
    *,
    scheduler: str | None = None,
    reading: Settings | None = None,
    picking: Settings | None = None,
    told: Callable[[str, str], None] = lambda name, outcome: None,
) -> dict[str, str]:
    """Write a velocity log for each pass of each hole in an archive. One failure does not stop the rest.

    Parameters
    ----------
    archive
        A folder, searched to any depth; or a list of files.
    folder
        Where to write the logs. It is made if need be.
    ending
        ``".csv"``, ``".nc"`` or ``".las"``.
    scheduler
        The address of a Dask cluster whose workers see the same files. Default: this machine.
    reading, picking
        Arguments for `open_waveforms` and `slowness_log`.
    told
        A function that is called with each log's name and outcome, as soon as that is known.

    Returns
    -------
    dict
        What became of each log: ``done``, ``skipped`` (finished before, from the same files and settings), or a
        message that starts with ``failed``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> _ = sw.write_waveforms(sw.load("U1499B").sel(depth=slice(800, 805)), "U1499B_mono_main.bin")
    >>> sw.pick_archive(".", "logs")
    {'U1499B_main': 'done'}
    >>> sw.pick_archive(".", "logs")
    {'U1499B_main': 'skipped'}
    """
    paths = as_paths(archive)
    passes, outcomes = _find_passes(paths)
    if not passes and not (outcomes and any(path.exists() for path in paths)):
        raise InputError(f"There are no waveform files under {format_list(paths)}. Name the folder that holds them.")
    folder = Path(folder).expanduser().resolve()
    folder.mkdir(parents=True, exist_ok=True)
    writer_for(folder / f"log{ending}", "depth")  # refuses an unknown ending before any picking

    pending_jobs = {}
    for label, files in passes.items():
        for name, options in _reading_options(label, files, reading or {}).items():
            job = Job(files, folder / f"{name}{ending}", options, picking or {})
            if job.is_up_to_date():
                outcomes[name] = "skipped"
            else:
                pending_jobs[name] = job
    for name, outcome in outcomes.items():
        told(name, outcome)
    with ExitStack() as stack:
        executor = _start_executor(scheduler, stack)
        names = {executor.submit(_pick, job): name for name, job in pending_jobs.items()}
        for future in names:
            stack.callback(future.cancel)  # so that Ctrl+C does not wait for the whole archive
        for future in as_completed(names):
            name, error = names[future], future.exception()
            outcomes[name] = f"failed: {error}" if error else future.result()
            told(name, outcomes[name])
    return outcomes


def _start_executor(scheduler: str | None, stack: ExitStack) -> Executor:
    """Start threads on this machine, or connect to a Dask cluster, until ``stack`` is closed."""
    if scheduler is None:
        return stack.enter_context(ThreadPoolExecutor(2))  # One thread picks, using every core, while the other reads.
    distributed = require("distributed", "dask")
    try:
        client = stack.enter_context(distributed.Client(scheduler, timeout=10, set_as_default=False))
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address, or leave it out.") from None
    return client.get_executor(pure=False)


def _find_passes(paths: list[Path]) -> tuple[dict[str, list[Path]], dict[str, str]]:
    """Return the files of each pass by the name of its log, and the outcome for each file that cannot be identified."""
    groups: dict[tuple[Path, str], list[Path]] = {}
    failures = {}
    for found in files_in(paths, deep=True):
        file = found.parent.resolve() / found.name  # A link keeps its own name, which gives the hole and the pass.
        try:
            format_ = identify(file)
        except InputError as error:
            if found in paths or file.suffix.lower() in (".bin", ".dlis", ".waf", ".tfd"):
                failures[str(found) if file.name in failures else file.name] = f"failed: {error}"
            continue
        if format_ and format_.holds == WAVEFORMS and not is_text_twin(file, format_):
            name = parse_name(file)
            hole = file.parent.name if format_ is GRIMSEL else name.hole or file_stem(file.name)
            groups.setdefault((file.parent, f"{hole}_{name.pass_ or 'main'}"), []).append(file)
    passes: dict[str, list[Path]] = {}
    for (parent, label), files in groups.items():
        for part in reversed(parent.parts):
            if label in passes:  # the same pass in another folder
                label = f"{part}_{label}"
        passes[label] = files
    return passes, failures


def _reading_options(label: str, files: list[Path], reading: Settings) -> dict[str, Settings]:
    """Return the reading options of each log that the files give. Only a DLIS file can hold several passes."""
    if len(files) > 1 or files[0].suffix.lower() != ".dlis":
        return {label: reading}
    try:
        with quietly():
            passes = dict.fromkeys(name for name, _ in runs_of(open_waveforms(files, **reading)))
    except InputError:  # picking it will say why
        return {label: reading}
    if len(passes) == 1:
        return {label: reading}
    return {f"{label.removesuffix('_main')}_{name}": reading | {"pass_": name} for name in passes}


@quietly()  # Warnings are silenced, because the outcome lists the problems.
def _pick(job: Job) -> str:
    """Write one log from whichever of its files can be read, and return the outcome."""
    from ..sonic.picking.velocity_log import slowness_log

    runs: list[xr.Dataset] = []
    failures = []
    # Each .tfd file holds one station, and together they make one run.
    is_station_files = job.files[0].suffix.lower() == ".tfd"
    for source in [job.files] if is_station_files else job.files:
        try:
            runs += runs_of(open_waveforms(source, **job.reading)).values()
        except InputError as error:
            failures.append(str(error))
    if not runs:
        return f"failed: {' '.join(failures)}"
    log = slowness_log(join_runs(runs), progress=False, **job.picking)
    export(log, job.output)
    if failures:
        return f"failed: {' '.join(failures)} The log was made from the other modes."
    with atomic(job.receipt_file) as scratch:
        scratch.write_text(job.receipt())
    problems = [message.text for message in messages(log.attrs, "problem")]
    return f"done: {' '.join(problems)}" if problems else "done"
