"""The rock units that the catalogue lists for a hole, and its casing."""

import numpy as np
from bokeh import models as bk

from ....datasets.catalogue import rock_units
from ....plots.palette import ROCK_COLOURS
from ...screen import Screen
from .. import style
from .base import TrackDefinition, TrackFigure

# This JavaScript centres each name on the visible part of its rock unit, and hides it if its letters, each about 1.5 %
# of the axis, do not fit.
_MIDDLE = """const {top, bottom, name} = source.data, shown = range.start - range.end
return xs.map((_, at) => {
  const [from, to] = [Math.max(top[at], range.end), Math.min(bottom[at], range.start)]
  return to - from > 0.015 * shown * name[at].length ? (from + to) / 2 : NaN
})"""


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    state = screen.state
    track = TrackFigure(screen, None, width=38, name="rock track", min_border_right=4)
    plot, source = track.figure, style.source("top", "bottom", "name", "about", "colour", name="rock")
    track.set_heading("Rock")
    plot.grid.visible = False
    blocks = plot.quad(0, 1, "top", "bottom", source=source, color="colour", line_color="white")
    middle = bk.CustomJSTransform(args={"source": source, "range": plot.y_range}, v_func=_MIDDLE)
    for end in ("start", "end"):
        plot.y_range.js_on_change(end, bk.CustomJS(args={"middle": middle}, code="middle.change.emit()"))
    place = {"x": 0.5, "y": {"field": "top", "transform": middle}, "angle": np.pi / 2}
    style.labels(plot, source, text="name", text_align="center", text_baseline="middle", **place)
    style.hover(plot, [blocks], [("", "@about"), ("Depth", "@top{0} to @bottom{0} m")], attachment="right")

    def show() -> None:
        rows = [[*unit, ROCK_COLOURS.get(unit[2], style.BLANK)] for unit in rock_units(state.run.attrs)]
        if (casing := state.run.attrs.get("casing_depth")) and casing > state.depth_range[0]:
            rows.append([state.depth_range[0], casing, "", "Steel casing", style.INK])
        source.data = style.columns(source.data, rows)

    screen.watch(show, "depth_range")
    return track


TRACK = TrackDefinition("rock", "Rock", order=1, draw=draw, applies_to=lambda state: bool(rock_units(state.run.attrs)))
