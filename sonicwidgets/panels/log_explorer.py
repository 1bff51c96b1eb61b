"""Well logs on their own."""

from typing import Any

import param
import xarray as xr
from bokeh import models as bk

from ..errors import InputError, quietly
from ..metadata import inherited
from ..plots import style
from ..plots.depth_tracks import LogTrack, SyntheticTrack, curve_names
from ..sonic.seismic import has_speed, synthetic_seismogram
from .live import widgets
from .live.base import LivePanel
from .live.parts import left_out
from .live.recipes import Origin, call, script
from .live.synthetic_controls import FREQUENCIES, HINT, seismic_controls
from .live.transfer import exports

_HINTS = "Drag down a track to zoom, and double-click to zoom out. Point at a curve to read it."


class LogExplorer(LivePanel):
    """Up to five curves side by side, each with a menu of the others, and the synthetic seismogram if there is a Vp."""

    synthetic = param.Boolean(False, doc="whether the synthetic seismogram is on show")
    frequency = param.Number(40, bounds=FREQUENCIES, doc="of its Ricker wavelet, in Hz")
    view = param.String("Notes", doc="Notes or Code")
    without = param.Parameter((), constant=True, doc="the curves to leave out, and any of Seismic, Export, Notes, Code")
    only = param.Parameter(None, constant=True, doc="or else those to keep")

    def __init__(self, logs: xr.Dataset, origin: Origin | None = None, **state: Any) -> None:
        super().__init__(origin, **state)
        if not (names := curve_names(logs)):
            raise InputError(
                f"{logs.attrs.get('name', 'These data')} holds no curve of numbers on depth. Check the file."
            )
        hidden = left_out([*names, "Seismic", "Export", "Notes", "Code"], self.without, self.only)
        if not (names := [name for name in names if name not in hidden]):
            raise InputError(f"That leaves no curve to show. Keep one of {', '.join(curve_names(logs))}.")
        top, bottom = logs.depth.values.min() - 0.1, logs.depth.values.max() + 0.1
        depth_range, columns = bk.Range1d(bottom, top, bounds=(top, bottom)), []
        for at, name in enumerate(names[:5]):
            track, menu = LogTrack(depth_range, None if at else "Depth (m)"), widgets.select("", {n: n for n in names})
            menu.update(value=name, sizing_mode="stretch_width", width=None, visible=len(names) > 5)
            self.on_change(menu, "value", lambda chosen, track=track: track.show(logs[chosen]))  # type: ignore[misc]
            track.show(logs[name])
            style.mark_simulated([track.figure], bool(logs.attrs.get("simulated")))
            columns.append(widgets.share(widgets.column(menu, track.figure), 1 if at else 1.25))
        self.logs = self.log = logs  # `log` has the synthetic too, while that is on show
        self._track = SyntheticTrack(depth_range)
        style.mark_simulated([self._track.figure], bool(logs.attrs.get("simulated")))
        above = bk.Spacer(height=30, visible=len(names) > 5)  # as high as the others' menus
        self._column = widgets.share(widgets.column(above, self._track.figure, visible=False), 1)
        controls = []
        if has_speed(logs) and "Seismic" not in hidden:
            controls += seismic_controls(self)
        if has_speed(logs) and "Export" not in hidden:
            controls += exports(self, lambda: self.log.assign_attrs({"pass": "logs"}), (".csv", ".las", ".nc"))
        tracks = widgets.share(widgets.row(*columns, self._column, sizing_mode="stretch_both"), len(columns) + 0.25)
        parts = [(tracks, 500)]
        if pages := {name: page for name, page in self.text_pages().items() if name not in hidden}:
            views = widgets.Switcher(self, "view", pages)
            parts.append((widgets.share(widgets.column(views.buttons, views.body), 1.3), 260))
        self.start(
            self.heading,
            widgets.reflowing(*parts),
            *([widgets.wrapping(widgets.row(*controls))] if controls else []),
            self.status,
            height=470 if hidden else 570,
        )

    def refresh(self, changed: set[str]) -> None:
        if not changed & {"synthetic", "frequency"}:
            return
        self.log = self.logs
        try:
            if self.synthetic:
                with quietly():  # the Notes show the problems
                    self.log = synthetic_seismogram(self.logs, self.frequency)
                self._track.show(self.log, self.frequency)
        finally:
            self._column.visible = shown = self.log is not self.logs
            self.describe(inherited([self.log.attrs]), f"{_HINTS}\n{HINT}" if shown else _HINTS, "well logs")

    def code(self) -> str:
        return script(
            self.origin,
            self.view_state(),
            f"logs = {self.origin.opening('read_logs')}",
            f"synthetic = {call('synthetic_seismogram', 'logs', frequency=self.frequency)}" if self.synthetic else "",
        )
