"""From a view back to the Python that makes it."""

import inspect
import os
from typing import Any, NamedTuple

import xarray as xr

from ...datasets.catalogue import find_entry
from ...metadata import remarks

_READERS = {"waveforms": "open_waveforms", "underway": "read_underway", "logs": "read_logs"}
_MOST_FILES = 8  # more than this are named by their folder, to keep the line readable


class Held:
    """Data that were already open when the explorer was made, and how the user's code can get at them."""

    def __init__(self, data: xr.Dataset | xr.DataTree, kind: str) -> None:
        self._data, self._kind = data, kind
        frame = inspect.currentframe()
        while frame is not None and frame.f_globals.get("__name__", "").startswith("sonicwidgets."):
            frame = frame.f_back
        self._variables = {} if frame is None else frame.f_globals

    def assignment(self, target: str) -> str:
        """A line that puts these data in the variable ``target``."""
        # Looked for now, since a name may have been given to something else meanwhile.
        names = [name for name, value in self._variables.items() if value is self._data and not name.startswith("_")]
        if names:
            return "" if target in names else f"{target} = {names[0]}"
        if opening := self._opening():
            return f"{target} = {opening}  # opened afresh: repeat any change that you made"
        return f"{target} = ...  # what you gave to sw.explore, which is in no variable or file"

    def _opening(self) -> str:
        data = self._data
        whole = isinstance(data, xr.DataTree)
        parts = [leaf.attrs for leaf in data.leaves] if isinstance(data, xr.DataTree) else [data.attrs]
        attrs, reduced = parts[0], "keep_turns" in parts[0]
        files = list(dict.fromkeys(file for part in parts for file in remarks(part, "source")))
        path = os.path.commonpath(files) if len(files) == 1 or len(files) > _MOST_FILES else files
        if (entry := find_entry(attrs.get("catalogue"))) is None:
            return call("reduce_cruise" if reduced else _READERS[self._kind], repr(path)) if files else ""
        options: dict[str, Any] = {}
        if self._kind == "waveforms":
            for argument, key in (("pass_", "pass"), ("mode", "mode")):
                options[argument] = "all" if len({part.get(key) for part in parts}) > 1 else attrs.get(key)
        elif self._kind == "underway" and not reduced:
            options["stream"] = "all" if whole else attrs.get("stream")
        if entry.stand_in:
            options |= {"simulated": True} if attrs.get("simulated") else {"path": path}
        return call("load", repr(entry.name), **options)


class Origin(NamedTuple):
    """Where an explorer's data came from. With no ``source`` they were ``held``, and the code calls them data."""

    source: str | list[str] | None = None
    options: dict[str, Any] = {}
    catalogued: bool = False
    logs: str | list[str] | None = None
    held: Held | None = None

    def opening(self, reader: str, **selection: Any) -> str:
        if self.source is None:
            return "data"
        return call("load" if self.catalogued else reader, repr(self.source), **self.options, **selection)


def call(function: str, *arguments: str, **keywords: Any) -> str:
    """A call into the package, as text.

    >>> call("bandpass", "frame", band=(5, 15))
    'sw.bandpass(frame, band=(5, 15))'
    """
    return f"sw.{function}({', '.join([*arguments, *(f'{name}={value!r}' for name, value in keywords.items())])})"


def script(origin: Origin, state: dict[str, Any], *lines: str) -> str:
    """The lines that give the numbers, and then one that gives the view."""
    state = state | ({"logs": origin.logs} if origin.logs else {})
    source = "data" if origin.source is None else repr(origin.source)
    if origin.held is not None:
        first = origin.held.assignment("data")
        pointless = f"{first.removeprefix('data = ')} = data"  # as in data = logs, and then logs = data
        lines = (first, *(line for line in lines if line != pointless))
    return "\n".join(
        ["import sonicwidgets as sw", "", *filter(None, lines), call("explore", source, **origin.options | state)]
    )
