"""The script in a cruise's Code tab."""

from typing import Any

import xarray as xr

from ...plots.inputs import as_data
from .base import to_plain
from .codegen import Variable, call, script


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
