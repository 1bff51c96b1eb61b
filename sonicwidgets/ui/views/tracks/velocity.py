"""The depth track of Vp and Vs, with the logging company's velocities if the file has them."""

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....core.history import messages
from ....plots.palette import AMBER, PINK, WAVES
from ....sonic.flags import PickFlag
from ....sonic.runs import VENDOR_CURVES
from ...screen import Screen
from .. import style
from ..readout import describe_flags
from ..velocity_units import UNITS
from .base import TrackDefinition, TrackFigure, break_at_gaps

_LABELS = {"vp": "Vp", "vs": "Vs"} | VENDOR_CURVES
# Flag markers are drawn at these fractions of the track's width, where they do not hide the curves.
_MARKER_POSITIONS = {"vs": 0.02, "vp": 0.98}
_MARKER_COLOURS = {"flagged": AMBER, "edited": PINK}
_VENDOR_STYLE = {"color": style.INK, "line_dash": [3, 2]}


def _flag_markers(log: xr.Dataset) -> list[tuple[float, float, str, str]]:
    """Return the depth, position, colour and tooltip of a marker for each flagged pick, and for each one that was deleted."""
    markers, depth = [], log.depth.values
    for curve, position in _MARKER_POSITIONS.items():
        flags = log[f"{curve}_flags"].values
        is_edited = flags & PickFlag.EDITED > 0
        for row in np.flatnonzero(is_edited | (flags > 0) & np.isfinite(log[curve].values)):
            colour = _MARKER_COLOURS["edited" if is_edited[row] else "flagged"]
            markers.append((depth[row], position, colour, f"{_LABELS[curve]}: {describe_flags(int(flags[row]))}"))
    return markers


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    state = screen.state
    track = TrackFigure(screen, "", share=1.3, name="velocity track", extra_x_ranges={"edges": bk.Range1d(0, 1)})
    plot, source = track.figure, style.source("depth", "recorded_at", *_LABELS, name="velocities")
    hovers = {}
    for curve in _LABELS:
        look = {"color": WAVES[curve].colour, "line_width": 1.5} if curve in WAVES else _VENDOR_STYLE
        line = plot.line(curve, "depth", source=source, **look)
        # Each curve has its own tooltip, so that none shows a missing value.
        hovers[curve] = style.hover(plot, [line], [], mode="hline", attachment="vertical")
    flagged = style.source("depth", "place", "colour", "why", name="flagged picks")
    markers = plot.scatter(
        "place", "depth", source=flagged, color="colour", marker="dash", size=7, line_width=2, x_range_name="edges"
    )
    style.hover(plot, [markers], [("Depth", "@depth{0.00} m"), ("Flag", "@why")])

    def show() -> None:
        unit, log = UNITS[state.units], state.picks.log if state.picks else None
        plot.xaxis.axis_label = unit.label
        track.set_heading(unit.quantity)
        if log is None:
            track.show_notice("No picks yet")
            return
        depth = log.depth.values
        values = {curve: unit.from_velocity(log[curve].values) if curve in log else depth * np.nan for curve in _LABELS}
        # The line's corners are at the edges of depth cells, so the tooltip is given each record's true depth
        # separately.
        source.data = break_at_gaps(depth, values | {"recorded_at": depth}, steps=True)
        for curve, hover in hovers.items():
            hover.tooltips = [
                (_LABELS[curve], f"@{curve}{{0.{'0' * unit.digits}}} {unit.symbol} at @recorded_at{{0.00}} m")
            ]
        flagged.data = style.columns(flagged.data, _flag_markers(log))
        present = [curve for curve in _LABELS if np.isfinite(values[curve]).any()]
        names = style.legend({_LABELS[curve]: WAVES[curve].colour for curve in present if curve in WAVES})
        names += style.legend({"vendor": style.INK}, "┅") if set(present) & set(VENDOR_CURVES) else ""
        kinds = {name: colour for name, colour in _MARKER_COLOURS.items() if colour in flagged.data["colour"]}
        track.set_heading(unit.quantity, names, style.legend(kinds, "▪") or "&nbsp;")
        reasons = [message.text for message in messages(log.attrs) if message.code == "empty_log"]
        track.show_notice("" if present else " ".join(reasons) or "No arrival could be picked.")
        track.fit(np.concatenate(list(values.values())))

    screen.watch(show, "picks", "units")
    return track


TRACK = TrackDefinition("velocity", "Velocity", order=4, draw=draw, applies_to=lambda state: state.has_array)
