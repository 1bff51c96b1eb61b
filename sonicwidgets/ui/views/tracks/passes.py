"""The depth track that compares the Vp of every pass and of their merged log. Picks of casing are left out."""

from itertools import cycle

import numpy as np

from ....plots.palette import AMBER, BLUE, GREEN, PINK, SKY
from ....sonic.flags import PickFlag
from ...screen import Screen
from ...state.picks import MERGED
from .. import style
from ..velocity_units import UNITS
from .base import TrackDefinition, TrackFigure, break_at_gaps


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    state = screen.state
    track = TrackFigure(screen, "", share=1.6, name="passes track")
    colours = dict(zip(state.runs.modes, cycle((BLUE, PINK, AMBER, GREEN, SKY)))) | {MERGED: style.INK}
    sources = {name: style.source("depth", "vp", name=f"{name} pass") for name in colours}
    lines = [
        track.figure.line("vp", "depth", source=sources[name], color=colour, line_join="bevel", name=name)
        for name, colour in colours.items()
    ]
    hover = style.hover(track.figure, lines, [])

    def show() -> None:
        track.layout.visible = state.comparing
        unit = UNITS[state.units]
        logs = state.comparison.logs(state.compare) if state.comparison and state.comparing else {}
        for name, source in sources.items():
            if (log := logs.get(name)) is None:
                source.data = {"depth": [], "vp": []}
            else:
                in_rock = np.where(log.vp_flags.values & int(PickFlag.CASING), np.nan, log.vp.values)
                source.data = break_at_gaps(log.depth.values, {"vp": unit.from_velocity(in_rock)})
        names = [style.legend({name: colours[name]}) for name in logs]
        track.set_heading("Vp of each pass", "".join(names[:2]), "".join(names[2:]))
        track.show_notice("" if logs else state.progress or "Comparing the passes…")
        track.figure.xaxis.axis_label = unit.label
        hover.tooltips = [("Pass", "$name"), ("Depth", "@depth{0.00} m"), ("Vp", f"@vp{{0.00}} {unit.symbol}")]

    def fit() -> None:
        """Fit the axis to the displayed depths, since the passes would overlap on the whole hole's scale."""
        depth, values = (np.concatenate([source.data[name] for source in sources.values()]) for name in ("depth", "vp"))
        track.fit(values[(depth >= state.displayed_depths[0]) & (depth <= state.displayed_depths[1])])

    screen.watch(show, "compare", "comparison", "units", "progress")
    screen.watch(fit, "compare", "comparison", "units", "interval")
    return track


TRACK = TrackDefinition("passes", "Passes track", order=5, draw=draw, applies_to=lambda state: state.can_compare)
