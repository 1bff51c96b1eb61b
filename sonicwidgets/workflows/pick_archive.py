"""Velocity logs for a whole archive of holes, on Dask."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, quietly, require
from ..io.export import export, writer_for
from ..io.files import PathLike, Paths, as_paths, atomic, files_in
from ..io.formats import GRIMSEL, WAVEFORMS, identify
from ..io.open_waveforms import is_text_twin, open_waveforms
from ..io.waveforms.ldeo_names import parse_name
from ..sonic.runs import file_stem, join_runs, runs_of


def pick_archive(
    archive: Paths,
    folder: PathLike,
    ending: str = ".csv",
    *,
    scheduler: str | None = None,
    reading: dict[str, Any] | None = None,
    picking: dict[str, Any] | None = None,
    told: Callable[[str, str], None] = lambda name, outcome: None,
) -> dict[str, str]:
    """Write a velocity log into ``folder`` for each pass of each hole under ``archive``.

    Returns what became of each: ``done``, ``skipped`` (finished before, from the same files and settings), or a
    message that starts with ``failed``. One failure does not stop the rest.

    Parameters
    ----------
    ending : ``.csv``, ``.nc`` or ``.las``.
    scheduler : the address of a Dask cluster whose workers see the same files. Default: this machine.
    reading, picking : arguments for `open_waveforms` and `slowness_log`.
    told : called with each name and outcome as it comes.
    """
    dask, folder = require("dask", "dask"), Path(folder).expanduser().resolve()
    passes, outcomes = _passes(archive)
    if not passes and not outcomes:
        raise InputError(f"There are no waveform files under {archive}. Name the folder that holds them.")
    folder.mkdir(parents=True, exist_ok=True)
    writer_for(folder / f"log{ending}", "depth")
    jobs = {
        name: (files, folder / f"{name}{ending}", options, picking or {})
        for label, files in passes.items()
        for name, options in _inner_passes(label, files, reading or {}).items()
    }
    outcomes |= {name: "skipped" for name, job in jobs.items() if _is_finished(*job)}
    for name, outcome in outcomes.items():
        told(name, outcome)

    def note(name: str, outcome: str) -> None:
        outcomes[name] = outcome
        told(name, outcome)

    waiting = {name: job for name, job in jobs.items() if name not in outcomes}
    if scheduler is None:  # picking fills the cores by itself; a second thread covers the reading
        tasks = [dask.delayed(lambda name: note(name, _pick(*waiting[name])))(name) for name in waiting]
        dask.compute(*tasks, scheduler="threads", num_workers=2)
        return outcomes
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address, or leave it out.") from None
    with client:
        futures = {client.submit(_pick, *job, pure=False): name for name, job in waiting.items()}
        for future in distributed.as_completed(futures, loop=client.loop):
            note(futures[future], future.result() if future.status == "finished" else f"failed: {future.exception()!r}")
    return outcomes


def _passes(archive: Paths) -> tuple[dict[str, list[Path]], dict[str, str]]:
    """The files of each pass by the name of its log, and the files that could not even be looked at."""
    groups: dict[tuple[Path, str], list[Path]] = {}
    failures = {}
    for file in (file.resolve() for file in files_in(archive, deep=True)):
        try:
            format_ = identify(file)
        except InputError as error:
            if file in as_paths(archive) or file.suffix.lower() in (".bin", ".dlis", ".waf", ".tfd"):
                failures[file.name] = f"failed: {error}"
            continue
        if format_ and format_.holds == WAVEFORMS and not is_text_twin(file, format_):
            name = parse_name(file)
            hole = file.parent.name if format_ is GRIMSEL else name.hole or file_stem(file.name)
            groups.setdefault((file.parent, f"{hole}_{name.pass_ or 'main'}"), []).append(file)
    passes: dict[str, list[Path]] = {}
    for (parent, label), files in groups.items():
        for part in parent.parts[::-1]:
            label = f"{part}_{label}" if label in passes else label
        passes[label] = files
    return passes, failures


def _inner_passes(label: str, files: list[Path], reading: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """How to read each log that these files give, by its name. Only a DLIS file can hold several passes."""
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


def _receipt(files: list[Path], output: Path, reading: dict[str, Any], picking: dict[str, Any]) -> tuple[Path, str]:
    """Where it is noted that an output is finished, and what that note says."""
    inputs = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in (*files, output)]
    return output.with_name(f".{output.name}.done"), json.dumps([__version__, inputs, reading, picking], default=repr)


def _is_finished(files: list[Path], output: Path, *settings: Any) -> bool:
    try:
        path, text = _receipt(files, output, *settings)
        return path.read_text() == text
    except OSError:
        return False


@quietly()  # the problems are returned instead
def _pick(files: list[Path], output: Path, reading: dict[str, Any], picking: dict[str, Any]) -> str:
    from ..sonic.picking.velocity_log import slowness_log

    runs, failures = list[Any](), []
    for source in [files] if files[0].suffix.lower() == ".tfd" else files:
        try:
            runs += runs_of(open_waveforms(source, **reading)).values()
        except InputError as error:
            failures.append(str(error))
    try:
        if runs:
            log = slowness_log(join_runs(runs), progress=False, **picking)
            export(log, output)
    except Exception as error:  # whatever it was, the other holes go on
        return f"failed: {error}"
    if failures:
        return f"failed: {' '.join(failures)}" + " The log was made from the other modes." * bool(runs)
    path, text = _receipt(files, output, reading, picking)
    with atomic(path) as scratch:
        scratch.write_text(text)
    return ": ".join(filter(None, ["done", log.attrs.get("problems", "").replace("\n", " ")]))
