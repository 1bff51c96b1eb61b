"""The state that holes and well logs share: a displayed depth interval, and a synthetic seismogram."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from ...core.settings import Setting, by_name
from ...errors import InputError, quietly
from ...sonic.curves import BOTTOM_DEPTH, align_curves
from ...sonic.seismic import synthetic_seismogram
from .base import Draft, Result, State, Unavailable, parameter

DEPTH_SETTINGS = by_name(
    Setting("interval", "Interval", "The top and bottom displayed. None shows the whole hole.", "range", "m"),
    Setting("synthetic", "Show the synthetic seismogram", "Add it to the tracks and exports.", "switch", default=False),
    # The bounds of the frequency run from the air guns of a deep seismic survey to a high-resolution sparker.
    Setting("frequency", "Wavelet frequency", "The Ricker wavelet's peak.", unit="Hz", bounds=(5, 250), default=40),
)


class DepthState(State):
    """A state whose log tracks share a depth axis."""

    interval = parameter(DEPTH_SETTINGS["interval"])
    synthetic = parameter(DEPTH_SETTINGS["synthetic"])
    frequency = parameter(DEPTH_SETTINGS["frequency"])

    depth_range = Result((0.0, 1.0), doc="The top and bottom of the data, in m.")
    seismogram = Result(doc="The log with its synthetic seismogram, while that is displayed.")
    seismogram_problem = Result("", doc="Why there is no synthetic seismogram, though one was asked for.")

    @property
    def displayed_depths(self) -> tuple[float, float]:
        """The top and bottom displayed, in m."""
        return self.interval or self.depth_range

    def _validate(self, name: str, value: Any) -> Any:
        is_numbers = isinstance(value, tuple | list) and all(isinstance(end, int | float) for end in value)
        if name == "interval" and is_numbers:
            value = sorted(value)  # depth axes run downward, so either order is natural
        return super()._validate(name, value)


def fit_interval(new: Draft, requested: set[str]) -> None:
    """Reject an interval that misses the data, and drop one that a change of pass has left outside them."""
    top, bottom = new.depth_range
    if new.interval and not (new.interval[0] < bottom and new.interval[1] > top):
        if "interval" in requested:
            raise Unavailable(outside_data(new.interval, new.depth_range), "interval", None)
        new.interval = None


def outside_data(interval: Sequence[float], depth_range: Sequence[float]) -> str:
    """Return the error message for a depth interval that misses the data."""
    advice = f"Choose an interval within {depth_range[0]:.2f} to {depth_range[1]:.2f} m."
    return f"Nothing was recorded from {interval[0]:g} to {interval[1]:g} m. {advice}"


def make_seismogram(log: xr.Dataset | None, frequency: float) -> dict[str, Any]:
    """Return the results ``seismogram`` and ``seismogram_problem`` for a log."""
    try:
        with quietly():  # the Notes show the problems
            made = None if log is None else synthetic_seismogram(log, frequency)
    except InputError as error:
        return {"seismogram": None, "seismogram_problem": str(error)}
    return {"seismogram": made, "seismogram_problem": ""}


def curve_names(logs: xr.Dataset) -> list[str]:
    """List the curves that can be drawn."""
    on_depth = {str(name): curve for name, curve in logs.items() if curve.dims == ("depth",) and name != BOTTOM_DEPTH}
    return [name for name, curve in on_depth.items() if curve.dtype.kind in "fiu" and curve.count()]


def checked_logs(logs: xr.Dataset) -> xr.Dataset:
    """Put well logs on one depth basis in metres, or raise an error if they hold no curve to draw."""
    if not curve_names(logs):
        raise InputError(
            f"{logs.attrs.get('name', 'These data')} holds no numeric curve against depth. Give a LAS file, or a table with a depth column."
        )
    return align_curves(logs)
