"""Helpers that write the Python script in an explorer's Code tab."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ...core.metadata import Attrs, Data, attr_lines
from ...datasets.catalogue import find_entry
from ...io.files import as_paths
from ...plots.inputs import variable_name
from ...workflows.open_anything import is_name

_READERS = {"waveforms": "open_waveforms", "underway": "read_underway", "logs": "read_logs"}
_MOST_FILES = 8  # a longer list of files is replaced by their folder, to keep the line readable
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
        path = os.path.commonpath(files) if len(files) == 1 or len(files) > _MOST_FILES else files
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
