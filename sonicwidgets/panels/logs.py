"""Well logs on their own."""

from typing import Any

import xarray as xr
from bokeh import models as bk

from ..errors import InputError
from ..plots import style
from ..plots.tracks import LogTrack, curve_names
from .live import widgets
from .live.base import LivePanel
from .live.recipes import Origin, script

_HINTS = "Drag down a track to zoom, and double-click to zoom out. Point at a curve to read it."


class LogExplorer(LivePanel):
    """Up to five curves side by side, each with a menu of the others."""

    def __init__(self, logs: xr.Dataset, origin: Origin | None = None, **state: Any) -> None:
        super().__init__(origin, **state)
        if not (names := curve_names(logs)):
            raise InputError(
                f"{logs.attrs.get('name', 'These data')} holds no curve of numbers on depth. Check the file."
            )
        top, bottom = logs.depth.values.min() - 0.1, logs.depth.values.max() + 0.1
        depth_range, columns = bk.Range1d(bottom, top, bounds=(top, bottom)), []
        for at, name in enumerate(names[:5]):
            track, menu = LogTrack(depth_range, None if at else "Depth (m)"), widgets.select("", {n: n for n in names})
            menu.update(value=name, sizing_mode="stretch_width", width=None, visible=len(names) > 5)
            self.on_change(menu, "value", lambda chosen, track=track: track.show(logs[chosen]))  # type: ignore[misc]
            track.show(logs[name])
            style.mark_simulated([track.figure], bool(logs.attrs.get("simulated")))
            columns.append(widgets.share(widgets.column(menu, track.figure), 1 if at else 1.25))
        self.describe(logs.attrs, _HINTS, "well logs")
        tracks = widgets.share(widgets.row(*columns, sizing_mode="stretch_both"), len(columns) + 0.25)
        self.start(
            self.heading,
            widgets.reflowing((tracks, 500), (widgets.share(self._notes, 1.3), None)),
            self.status,
        )

    def refresh(self, changed: set[str]) -> None:
        """There is no state to follow."""

    def code(self) -> str:
        return script(self.origin, {}, f"logs = {self.origin.opening('read_logs')}")
