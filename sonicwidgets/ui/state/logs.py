"""The state of well logs that are shown without waveforms."""

from collections.abc import Sequence
from typing import Any

import param
import xarray as xr

from ...core.metadata import Attrs, inherit_attrs, one_dataset
from ...core.settings import choose
from ...plots.inputs import as_data
from ...workflows.open_anything import open_source
from .base import Draft, Result, tabs, to_plain, tool_groups
from .codegen import DataSource, call, script
from .depths import DEPTH_SETTINGS, DepthState, checked_logs, curve_names, fit_interval, make_seismogram

_MARGIN = 0.1  # m of depth axis above the first sample and below the last


class LogState(DepthState):
    """Well logs, the displayed curves, and their synthetic seismogram."""

    SETTINGS = DEPTH_SETTINGS
    OPEN_OPTIONS = ("path", "simulated", "depth_shift")
    _DATA = ("origin", "logs")

    curves = param.Parameter((), doc="The displayed curves, from left to right. By default they are the first five.")
    view = tabs("Notes", "Code")
    controls = tool_groups("Curves", "Seismic", "Export")
    log = Result(doc="The logs, with the synthetic seismogram while that is displayed.")

    def _open(self, source: Any, options: dict[str, Any], settings: dict[str, Any]) -> None:
        self.origin = DataSource(source, "logs", options)
        self.logs = checked_logs(one_dataset(open_source(as_data(source), **options)))

    def _resolve(self, new: Draft, requested: set[str]) -> None:
        depths = self.logs.depth.values
        new.depth_range = float(depths.min()) - _MARGIN, float(depths.max()) + _MARGIN
        fit_interval(new, requested)
        names = new.curves if isinstance(new.curves, tuple | list) else [new.curves]
        new.curves = tuple(choose(name, curve_names(self.logs), "A curve") for name in names)
        if requested & {"synthetic", "frequency"}:
            vars(new).update(make_seismogram(self.logs if new.synthetic else None, new.frequency))
            new.log = self.logs if new.seismogram is None else new.seismogram

    @property
    def result(self) -> xr.Dataset:
        """What Export saves."""
        return self.log

    @property
    def attrs(self) -> Attrs:
        return inherit_attrs([self.log.attrs])

    @property
    def details(self) -> Sequence[str]:
        return ["well logs"]

    def code(self) -> str:
        synthetic = call("synthetic_seismogram", "logs", frequency=to_plain(self.frequency))
        lines = (
            f"logs = {self.origin.open_expression()}",
            f"synthetic = {synthetic}" if self.seismogram is not None else "",
        )
        return script(self.origin, self.view_state(), *lines)
