"""One curve on depth: a well log, or any DataArray of the user's."""

from collections.abc import Callable
from html import escape

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....plots.inputs import checked_curve, curve_unit
from ....sonic.curves import BOTTOM_DEPTH
from ...screen import Screen
from .. import style
from .base import TrackDefinition, TrackFigure, break_at_gaps

_OUTLIERS = 0.2  # the percentage of a curve's values, at each extreme, that may lie off the axis


def curve_track(screen: Screen, curve: Callable[[], xr.DataArray], *names: str) -> TrackFigure:
    """Draw ``curve()``, and draw it again when one of the parameters named changes."""
    track = TrackFigure(screen, "", name="curve track")
    source = style.source("depth", "value", name="curve")
    line = track.figure.line("value", "depth", source=source, color=style.INK, line_join="bevel")
    hover = style.hover(track.figure, [line], [], mode="hline")

    def show() -> None:
        values = checked_curve(curve(), "A track")
        known = values[np.isfinite(values.values)]
        unit = curve_unit(known) or "unit not given"
        unit = "ratio" if unit == "1" else unit
        name = str(values.name or values.attrs.get("long_name", "Your curve"))
        about = str(values.attrs.get("long_name", name))
        track.set_heading(name, "" if about.startswith(name) else f"<span>{escape(about)}</span>")
        track.figure.xaxis.axis_label = style.plain(unit)
        hover.tooltips = [
            ("Depth", "@depth{0.00} m"),
            (name, f"@value {escape(unit).replace('@', '').replace('$', '')}"),
        ]
        top, bottom = screen.state.depth_range
        is_inside = (known.depth.values >= top) & (known.depth.values <= bottom)
        track.show_notice("" if is_inside.any() else "No values at these depths")
        if known.size:
            source.data = break_at_gaps(known.depth.values, {"value": known.values})
            track.fit(np.percentile(known.values.astype(float), [_OUTLIERS, 100 - _OUTLIERS]))

    screen.watch(show, "depth_range", *names)
    return track


def intervals_track(screen: Screen, logs: xr.Dataset) -> TrackFigure:
    """Draw where a table of intervals, such as core descriptions, has a row."""
    track = TrackFigure(screen, None, share=0.5, name="intervals track")
    source = bk.ColumnDataSource({"top": logs.depth.values, "bottom": logs[BOTTOM_DEPTH].values}, syncable=False)
    blocks = track.figure.quad(0, 1, "top", "bottom", source=source, color=style.MUTED)
    style.hover(track.figure, [blocks], [("Interval", "@top{0.00} to @bottom{0.00} m")])
    track.figure.xgrid.visible = False
    track.set_heading("Intervals", style.legend({"in the table": style.MUTED}, "■"))
    return track


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    return curve_track(screen, lambda: screen.state.logs[screen.state.curve], "curve")


TRACK = TrackDefinition("log", "Well log", order=7, draw=draw, applies_to=lambda state: state.logs is not None)
