"""The right explorer for whatever the user has, as a notebook shows it."""

from collections.abc import Sequence
from typing import Unpack

import xarray as xr

from ..errors import quietly
from ..io.files import PathLike, Paths
from .chooser import Chooser
from .explore_options import ExploreOptions
from .live.notebook_widget import Explorer
from .preparing import prepare


def explore(
    source: Paths | xr.Dataset | xr.DataTree | None = None,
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
    """A live panel for waveforms, well logs or a cruise.

    Parameters
    ----------
    source
        A name in the `catalogue`, a file, a folder, a list of files, or data already opened. ``"what-if"`` is a
        borehole to experiment with. With none, the panel offers the data sets, the current folder and an upload.
    pass_, mode
        The run of a hole to start on, such as ``"repeat"`` and ``"udip"``.
    depth
        Where a hole's cursor starts, in m.
    time
        Where a cruise's cursor starts, in UTC, such as ``"1999-06-20 22:00"``.
    interval
        The top and bottom on show, in m; or a cruise's first and last time.
    only, without
        The parts to keep, or to leave out, by their labels: for a lesson that needs only some.
    logs
        Well logs to lay beside waveforms.
    grid
        Relief or gravity to lay under a cruise. False for none.
    path
        The real files of a named hole or cruise, if they are not in the `data_directory`.
    depth_shift
        Added to every depth of a hole, in m.
    **options
        The panel's other parameters, such as ``gain`` in dB; and the other arguments of `load`.

    Returns
    -------
    Explorer
        An ipywidget, which also fits in a Panel layout. Its parameters are attributes: set one, and the panel follows.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> explorer = sw.explore("what-if", vp=3500, vs=1900)
    >>> explorer.vs = 1400
    >>> explorer
    WhatIf(vp=3500, vs=1400)
    """
    if source is None:
        return Explorer(Chooser())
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
    given = {name: value for name, value in named.items() if value is not None}
    with quietly():  # the explorer shows the problems itself
        return Explorer(prepare(source, **given, **options)())
