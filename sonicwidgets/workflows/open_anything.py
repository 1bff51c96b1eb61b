"""Detect what a name or a path holds, and open it."""

from pathlib import Path
from typing import Any

import xarray as xr

from ..core.metadata import Data, format_list, one_dataset
from ..core.settings import applicable, reject_unknown, suggest
from ..datasets.catalogue import entries
from ..datasets.loading import LOAD_ARGUMENTS, WAVEFORM_OPTIONS, load, shift_depths
from ..datasets.real_files import lookup
from ..errors import InputError
from ..io.files import Paths, as_paths, files_in
from ..io.formats import LOGS, UNDERWAY, WAVEFORMS, describe_content, holds
from ..io.open_waveforms import open_waveforms
from ..io.read_logs import read_logs
from ..io.read_underway import read_underway

_KIND_OF_ENTRY = {"hole": "waveforms", "cruise": "underway"}
_LOAD_EVERYTHING: dict[str, dict[str, Any]] = {"waveforms": {"mode": "all"}, "underway": {"stream": "all"}}


def is_name(source: object) -> bool:
    """Test whether this names a data set. A file or folder of that name takes priority."""
    return isinstance(source, str) and not Path(source).exists() and lookup(source) is not None


def kind_of(source: Paths | Data) -> str:
    """Classify a name, a path, several paths or data as ``waveforms``, ``underway``, ``logs`` or ``grid``."""
    if isinstance(source, Data):
        return _kind_of_data(source)
    if is_name(source) and (entry := lookup(source)):
        return _KIND_OF_ENTRY.get(entry.kind, entry.kind)
    return _kind_of_files(source)


def _kind_of_data(data: Data) -> str:
    nodes = list(data.subtree) if isinstance(data, xr.DataTree) else [data]
    if any("waveform" in node.data_vars for node in nodes):
        return WAVEFORMS
    return UNDERWAY if any("time" in node.dims for node in nodes) else LOGS


def _kind_of_files(source: Paths) -> str:
    """Classify files. Waveforms take priority, and a folder's own files come before those in its subfolders."""
    for path in as_paths(source):
        if not path.exists():
            raise InputError(
                f"{path} does not exist, and is not the name of a data set. {suggest(path.name, entries())}"
            )
    found, failure = set(), None
    for deep in (False, True):
        for file in files_in(source, deep):
            try:
                found.add(holds(file))
            except InputError as error:
                failure = failure or error
            if WAVEFORMS in found:
                break
        for kind in (WAVEFORMS, UNDERWAY, LOGS):
            if kind in found:
                return kind
    if failure:
        raise failure
    descriptions = [f" {file.name} looks like {describe_content(file)}." for file in files_in(source, deep=True)[:3]]
    raise InputError(
        f"{', '.join(path.name for path in as_paths(source))} holds nothing that can be read.{''.join(descriptions)} "
        "Give sonic waveforms (LDEO, DLIS, WellCAD), well logs with a depth column, or ship's logs with time, lat and lon."
    )


def open_source(source: Paths | Data, **options: Any) -> Data:
    """Open waveforms with all their modes, a cruise with all its streams, or well logs."""
    if isinstance(source, Data):
        if options:
            raise InputError(
                f"These data are already open, so {', '.join(options)} cannot apply. Use it when opening them."
            )
        return source.to_dataset() if isinstance(source, xr.DataTree) and source.is_leaf else source
    reject_unknown(options, [*LOAD_ARGUMENTS, "dayfirst"], "The reader")
    source = source if isinstance(source, str) else as_paths(source)  # An iterator could be read only once.
    kind = kind_of(source)
    if is_name(source):
        return load(str(source), **_LOAD_EVERYTHING.get(kind, {}) | applicable(options, LOAD_ARGUMENTS, str(source)))
    file_names = format_list([path.name for path in as_paths(source)], 3)
    if options.get("path") is not None:
        raise InputError(f"A path goes with the name of a data set, and {file_names} is not one. Leave it out.")
    if kind == WAVEFORMS:
        return open_waveforms(source, **applicable(options, WAVEFORM_OPTIONS, file_names))
    if kind == UNDERWAY:
        return read_underway(source, **applicable(options, ["dayfirst"], file_names))
    logs, shift = read_logs(source), applicable(options, ["depth_shift"], file_names)
    return shift_depths(one_dataset(logs), **shift) if shift else logs
