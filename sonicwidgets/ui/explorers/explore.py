"""`explore`, which opens the explorer that matches the kind of data."""

from collections.abc import Sequence
from typing import Any, Unpack

import xarray as xr

from ...core.settings import reject_unknown
from ...errors import warn
from ...io.files import PathLike, Paths
from ..state.base import State
from .chooser import Chooser
from .factory import open_state
from .options import ExploreOptions
from .widget import Explorer


def explore(
    source: Paths | xr.DataArray | xr.Dataset | xr.DataTree | State | None = None,
    *,
    pass_: str | None = None,
    mode: str | None = None,
    depth: float | None = None,
    time: str | None = None,
    interval: tuple[float, float] | tuple[str, str] | None = None,
    only: str | Sequence[str] | None = None,
    without: str | Sequence[str] | None = None,
    logs: Paths | xr.Dataset | None = None,
    grid: PathLike | xr.DataArray | xr.Dataset | bool | None = None,
    path: Paths | None = None,
    depth_shift: float | None = None,
    **options: Unpack[ExploreOptions],
) -> Explorer:
    """Open the explorer for waveforms, well logs or a cruise.

    Parameters
    ----------
    source
        A name in the `catalogue`, a file, a folder, a list of files, data that are already open, or a `HoleState`
        or `CruiseState`. ``"what-if"`` is a borehole to experiment with. With none, the explorer offers the data sets,
        the current folder and an upload.
    pass_, mode
        The run of a hole to start on, such as ``"repeat"`` and ``"udip"``.
    depth
        Where a hole's cursor starts, in m.
    time
        Where a cruise's cursor starts, in UTC, such as ``"1999-06-20 22:00"``.
    interval
        The top and bottom displayed, in m; or a cruise's first and last time.
    only, without
        The labels of the parts to keep, or to leave out, such as ``"Velocity"`` or ``"Code"``.
    logs
        Well logs to draw beside the waveforms.
    grid
        A grid of relief or gravity to draw under a cruise's map. False shows none.
    path
        The real files of a named hole or cruise, if they are not in the `data_directory`.
    depth_shift
        Added to every depth of a hole, in m.
    **options
        The explorer's other settings, such as ``gain`` in dB; and the other arguments of `load`.

    Returns
    -------
    Explorer
        An ipywidget, which also fits in a Panel layout. Each setting is a trait: set one, and the view follows.
        Its ``state`` can drive parts such as `DepthSlider`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> explorer = sw.explore("what-if", vp=3500, vs=1900)
    >>> explorer.vs = 1400
    >>> explorer
    WhatIf(vp=3500, vs=1400)
    """
    named = {
        "pass_": pass_,
        "mode": mode,
        "depth": depth,
        "time": time,
        "interval": interval,
        "only": only,
        "without": without,
        "logs": logs,
        "grid": grid,
        "path": path,
        "depth_shift": depth_shift,
    }
    given: dict[str, Any] = {name: value for name, value in named.items() if value is not None} | dict(options)
    if source is None:
        reject_unknown(given, [*named, *ExploreOptions.__annotations__], "explore")
        if given:
            warn(f"With no source, {', '.join(given)} cannot apply. Name the data to explore first.")
        return Explorer(Chooser())
    if isinstance(source, State):
        source.update_or_warn(**given)
        return Explorer(source)
    return Explorer(open_state(source, **given))
