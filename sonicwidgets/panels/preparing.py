"""Opening a source, and choosing the explorer for its kind."""

from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from ..cruise.grid_sampling import sample_grid
from ..cruise.pipeline import Reduction
from ..datasets.named_cruises import reduction_of
from ..datasets.named_holes import passes_of
from ..datasets.own_files import lookup
from ..errors import InputError
from ..io.files import as_paths
from ..io.read_logs import read_logs
from ..metadata import report
from ..workflows.open_anything import is_name, kind_of, open_source
from .cruise.cruise_explorer import CruiseExplorer
from .cruise.geology import opened_grid
from .live.base import LivePanel
from .live.recipes import Held, Origin
from .log_explorer import LogExplorer
from .waveforms.waveform_explorer import WaveformExplorer
from .what_if import WhatIf

WHAT_IF = "what-if"
_EXPLORERS: dict[str, Any] = {"waveforms": WaveformExplorer, "underway": CruiseExplorer, "logs": LogExplorer}


def prepare(source: Any, /, **options: Any) -> Callable[..., LivePanel]:
    """Do the slow part of `explore`, which needs no page. The result makes explorers, each with state of its own."""
    if isinstance(source, str) and source.lower() == WHAT_IF:
        return partial(WhatIf, **options)
    kind, named = kind_of(source), is_name(source)
    if kind == "grid":
        raise InputError(f"{source} is a grid, which lies under a cruise. Explore the cruise, with grid={source!r}.")
    explorer, logs = _EXPLORERS[kind], options.pop("logs", None)
    grid = options.pop("grid", None)
    if kind != "underway" and grid is not None:
        raise InputError("A grid goes under a cruise, and this is something else. Leave out grid=.")
    state = {name: options.pop(name) for name in list(options) if name in explorer.param and name != "name"}
    written = None if isinstance(source, xr.Dataset | xr.DataTree) else _written(source)
    origin = Origin(written, {k: _written(v) if k == "path" else v for k, v in options.items()}, named)
    if written is None:
        origin = origin._replace(held=Held(source, kind))
    data: Any
    if kind == "waveforms" and named and (entry := lookup(source)) and entry.kind == "hole":
        # One run is enough for a first picture. The rest of a pass is fetched, or made, when it is chosen.
        passes = passes_of(entry, options.get("path"), options.get("simulated"))
        data = open_source(source, pass_=state.get("pass_") or None, mode=state.get("mode") or None, **options)
        state["more"] = {name: partial(open_source, source, pass_=name, **options) for name in passes}
    elif kind == "underway" and named and (entry := lookup(source)):
        data = reduction_of(entry, options.get("path"), options.get("simulated"))
    else:
        data = open_source(source, **options)
    if logs is not None:
        if kind != "waveforms":
            raise InputError("Well logs go beside sonic waveforms, and this is something else. Leave out logs=.")
        if not isinstance(logs, xr.Dataset):
            origin = origin._replace(logs=_written(logs))
            logs = open_source(logs) if is_name(logs) else read_logs(logs)
        state["logs"] = logs
    if kind == "underway":
        reduction = data if isinstance(data, Reduction) else Reduction(data)
        reduction()
        if grid is None and named and (entry := lookup(source)) and entry.grid:
            try:
                grid = opened_grid(entry.grid)
            except InputError as error:  # the cruise is still worth seeing
                report(reduction.track.attrs, f"The map has no relief. {error}")
        state["grid"] = grid = opened_grid(grid)
        if grid is not None:
            sample_grid(reduction(), grid)  # to refuse a wrong grid before any page is served
        return lambda **view: explorer(reduction.copy(), origin, **state | view)
    return partial(explorer, data, origin, **state)


def _written(source: Any) -> Any:
    paths = [str(path) for path in as_paths(source)]
    return paths[0] if len(paths) == 1 else paths
