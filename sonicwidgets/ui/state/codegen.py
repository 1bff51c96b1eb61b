"""Writing the Python script in an explorer's Code tab."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ...core.metadata import Attrs, Data, attr_lines
from ...datasets.catalogue import find_entry
from ...io.files import as_paths
from ...plots.inputs import as_data, variable_name
from ...workflows.open_anything import is_name
from .base import to_plain

_READERS = {"waveforms": "open_waveforms", "underway": "read_underway", "logs": "read_logs"}
_MAX_FILES = 8  # a longer list of files is replaced by their folder, to keep the line readable
UPLOAD_FOLDER = "Your upload"  # uploads are put in a folder of this name, which becomes a cruise's title


class Variable(str):
    """A name that is written into code without quotation marks."""

    __repr__ = str.__str__


class DataSource:
    """The origin of a state's data: a catalogue name, files, or an xarray object that the user passed in.

    Parameters
    ----------
    source, options
        What was opened, and the reader's arguments.
    kind
        ``"waveforms"``, ``"underway"`` or ``"logs"``.
    variable
        The script's name for the data, if the user passed in an xarray object.
    """

    def __init__(
        self, source: Any, kind: str, options: Mapping[str, Any] | None = None, variable: str = "data"
    ) -> None:
        self.kind, self.variable = kind, Variable(variable)
        self.options = {name: _paths(value) if name == "path" else value for name, value in (options or {}).items()}
        self.user_data = source if isinstance(source, Data | xr.DataArray) else None
        self.catalogued = self.user_data is None and is_name(source)
        self.source = self.variable if self.user_data is not None else _paths(source)
        self.uploaded = self.user_data is None and any(path.parent.name == UPLOAD_FOLDER for path in as_paths(source))
        frame = inspect.currentframe()
        while frame is not None and frame.f_globals.get("__name__", "").startswith("sonicwidgets."):
            frame = frame.f_back
        self._user_variables = {} if frame is None else frame.f_globals

    def open_expression(self, **selection: object) -> str:
        """Return the expression that opens the data."""
        if self.user_data is not None:
            return self.variable
        return call("load" if self.catalogued else _READERS[self.kind], repr(self.source), **self.options, **selection)

    def preamble(self) -> str:
        """Return the line that must precede `open_expression` in a script, or an empty string."""
        if self.uploaded:
            return "# Put the files that you uploaded in the folder where this runs."
        if isinstance(self.user_data, xr.DataArray):
            promotion = f".to_dataset(name={variable_name(self.user_data)!r}, promote_attrs=True)"
            return self.assignment(self.variable, self.user_data, promotion)
        return "" if self.user_data is None else self.assignment(self.variable, self.user_data)

    def assignment(self, target: str, user_data: Data | xr.DataArray, suffix: str = "") -> str:
        """Return the line that assigns the user's object to the variable ``target``, or an empty string."""
        # Search the user's variables each time, because a name may have been rebound since the explorer opened.
        names = [name for name, value in self._user_variables.items() if value is user_data and name[0] != "_"]
        if names:
            return "" if target in names and not suffix else f"{target} = {names[0]}{suffix}"
        if isinstance(user_data, Data) and (expression := self._reopen_expression(user_data)):
            return f"{target} = {expression}  # read from the file again, so repeat any change that you made"
        return f"{target} = ...  # replace the dots with the data that you gave to the explorer"

    def _reopen_expression(self, data: Data) -> str:
        """Return the call that reads the user's data from their files again, or an empty string if there are none."""
        parts = [leaf.attrs for leaf in data.leaves] if isinstance(data, xr.DataTree) else [data.attrs]
        attrs = parts[0]
        is_reduced = "keep_turns" in attrs  # a setting that every reduction records
        files = list(dict.fromkeys(file for part in parts for file in attr_lines(part, "source")))
        path = os.path.commonpath(files) if len(files) == 1 or len(files) > _MAX_FILES else files
        entry = find_entry(attrs.get("catalogue"))
        if entry is None:
            return call("reduce_cruise" if is_reduced else _READERS[self.kind], repr(path)) if files else ""
        options: dict[str, object] = {}
        if self.kind == "waveforms":
            options = {"pass_": _one_or_all(parts, "pass"), "mode": _one_or_all(parts, "mode")}
        elif self.kind == "underway" and not is_reduced:
            options = {"stream": "all" if isinstance(data, xr.DataTree) else attrs.get("stream")}
        if entry.simulation:
            options |= {"simulated": True} if attrs.get("simulated") else {"path": path}
        return call("load", repr(entry.name), **options)


def _paths(source: Any) -> str | list[str]:
    """Format paths as text. Uploaded files are given without their folder, which is temporary."""
    paths = [path.name if path.parent.name == UPLOAD_FOLDER else str(path) for path in map(Path, as_paths(source))]
    return paths[0] if len(paths) == 1 else paths


def _one_or_all(parts: list[Attrs], key: str) -> object:
    """Return the value of an attribute if all the runs agree on it, and otherwise ``"all"``."""
    values = {part.get(key) for part in parts}
    return values.pop() if len(values) == 1 else "all"


def call(function: str, *arguments: str, **keywords: object) -> str:
    """Format a call into the package.

    >>> call("bandpass", "frame", band=(5, 15))
    'sw.bandpass(frame, band=(5, 15))'
    """
    named = [f"{name}={value!r}" for name, value in keywords.items()]
    return f"sw.{function}({', '.join([*arguments, *named])})"


def script(origin: DataSource | str, settings: Mapping[str, object], *lines: str) -> str:
    """Return a script of the given lines, followed by the `explore` call that reproduces the view."""
    if isinstance(origin, str):
        last = call("explore", repr(origin), **settings)
    else:
        lines = (origin.preamble(), *lines)
        last = call("explore", repr(origin.source), **{**origin.options, **settings})
    return "\n".join(["import sonicwidgets as sw", "", *dict.fromkeys(filter(None, lines)), last])


def hole_code(state: Any) -> str:
    """Return the script that reproduces a `HoleState`'s view and numbers."""
    view = state.view_state()
    options = {name: to_plain(value) for name, value in state.picking_options.items()}
    lines = []
    for name in ("radius", "density"):
        if isinstance(log := getattr(state, name), xr.DataArray):
            lines.append(state.origin.assignment(name, log))
            options[name] = view[name] = Variable(name)
    if (logs := state.logs_origin) is not None:
        lines += [logs.preamble(), f"logs = {logs.open_expression()}" if logs.user_data is None else ""]
        options["logs"] = Variable("logs")
        view["logs"] = logs.source
    lines += [f"run = {_open_expression(state, state.pass_, state.mode)}", f"frame = sw.at_depth(run, {view['depth']})"]
    if state.band:
        lines.append(f"frame = sw.bandpass(frame, {view['band']})")
    if not state.can_pick:
        return script(state.origin, view, *lines)

    def picking(pass_: str) -> str:
        chosen = {"pass_": pass_} if state.origin.user_data is not None and len(state.runs.modes) > 1 else {}
        whole = "run" if state.runs.modes == {pass_: [state.mode]} else _open_expression(state, pass_, None)
        log = call("slowness_log", whole, **chosen, **options)
        return call("apply_corrections", log, "corrections") if state.corrections else log

    if state.corrections:
        lines.append(f"corrections = {view['corrections']}")
        view["corrections"] = Variable("corrections")
    window, measured = state.window, "frame"
    if state.faulty_receivers:
        chosen = {name: options[name] for name in ("drop_receivers", "flip_receivers") if name in options}
        measured = f"sw.at_depth({call('repair_waveforms', 'run', **chosen)}, {view['depth']})"
        measured = f"sw.bandpass({measured}, {view['band']})" if state.band else measured
    lines += [f"coherence = sw.coherence({measured}, window={window})", f"log = {picking(state.pass_)}"]
    merging = state.comparing and state.compare == "merged"
    if state.comparing:
        others = [picking(name) for name in state.runs.modes if name != state.pass_]
        lines.append(f"passes = [{', '.join(['log', *others])}]")
        lines.append("" if state.compare == "overlaid" else "matched = sw.align_passes(passes)")
        lines.append("merged = sw.merge_passes(passes)" if merging else "")
    if state.synthetic and not state.seismogram_problem:
        log = "merged" if merging else "log"
        lines.append(f"synthetic = {call('synthetic_seismogram', log, frequency=to_plain(state.frequency))}")
    return script(state.origin, view, *lines)


def _open_expression(state: Any, pass_: str, mode: str | None) -> str:
    """Return the expression that opens one mode of a pass or, with None, all of them."""
    origin, offsets = state.origin, state.offsets
    if origin.user_data is None:
        # A file reader returns every mode by default, but `load` does not.
        every_mode = "all" if origin.catalogued else None
        chosen = {"pass_": pass_, "mode": mode or every_mode, "offsets": offsets}
        return origin.open_expression(**{name: value for name, value in chosen.items() if value})
    is_tree = isinstance(origin.user_data, xr.DataTree) and not origin.user_data.is_leaf
    if is_tree and not mode:
        if offsets is None:
            return "data"
        return f"data.map_over_datasets(lambda run: {call('with_offsets', 'run', repr(offsets))} if run else run)"
    run = f"data['{pass_}/{mode}'].to_dataset()" if is_tree else "data"
    return run if offsets is None else call("with_offsets", run, repr(offsets))


def lacks_positions(data: Any) -> bool:
    """Test for a time series with no positions. It needs empty ``lat`` and ``lon`` before it can be reduced."""
    is_series = isinstance(data, xr.Dataset) and "time" in data.coords and data.time.dtype.kind == "M"
    return is_series and not {"lat", "counts", "raw_gravity", "depth"} & set(data.variables)


def cruise_code(state: Any) -> str:
    """Return the script that reproduces a `CruiseState`'s view and numbers."""
    view, origin = state.view_state(), state.origin
    settings = {name: to_plain(value) for name, value in state.reduction_settings.items()}
    every_stream = {"stream": "all"} if origin.catalogued and "stream" not in origin.options else {}
    lines = [f"logs = {origin.open_expression(**every_stream)}"]
    if lacks_positions(as_data(origin.user_data)):
        lines.append("# These data have no positions, so add empty ones.")
        lines.append("logs = logs.assign(lat=float('nan') * logs.time.dt.day, lon=float('nan') * logs.time.dt.day)")
    if state.edits:
        lines.append("edits = [\n" + "".join(f"    sw.{edit!r},\n" for edit in state.edits) + "]")
        settings["edits"] = view["edits"] = Variable("edits")
    lines.append(f"cruise = {call('reduce_cruise', 'logs', **settings)}")
    if state.grid is not None:
        attrs = state.grid.attrs
        open_expression = call("load", repr(attrs["catalogue"])) if "catalogue" in attrs else attrs.get("opening")
        lines.append(f"grid = {open_expression or '...  # the grid that you gave to the explorer'}")
        lines.append("cruise = sw.sample_grid(cruise, grid)")
        view["grid"] = Variable("grid")
    if state.line:
        lines.append(f"line = sw.select_line(cruise, {state.line!r})")
    lines.append("gaps = sw.find_gaps(logs)")
    if state.crossings is not None:
        lines.append(f"crossings = sw.crossovers(cruise, {state.crossings.attrs['quantity']!r})")
    if state.view == "Streamer":
        lines.append(f"# streamer = sw.streamer_shape(logs, {state.time!r})  # where a shot was fired near that time")
    return script(origin, view, *lines)
