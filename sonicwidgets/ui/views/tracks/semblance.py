"""The best coherence at each slowness and depth, with the picks on it."""

import numpy as np

from ....plots.palette import WAVES
from ....sonic.images import pixel_rows
from ....sonic.runs import is_dipole
from ...screen import Screen
from .. import style
from ..coherence import COHERENCE_BAR, coherence_colours, percent
from ..velocity_units import UNITS, label_slowness_axis
from .base import TrackDefinition, TrackFigure

_ROOM = 1.3  # times the slowest pick: how far the axis reaches
_LEAST_REACH = 800  # µs/m: past sound in the fluid, however fast the rock


def draw(screen: Screen) -> TrackFigure:
    state = screen.state
    track = TrackFigure(screen, "", 1.3, name="coherence track")
    source, hover = track.add_image(
        coherence_colours(), [("", ""), ("Coherence", "@image{0} %")], "coherence track image"
    )
    picks = style.source("slowness", "depth", "colour")
    track.figure.scatter("slowness", "depth", source=picks, color="colour", size=2.5, marker="square", line_color=None)

    def show_image() -> None:
        if not state.picks or (scan := state.picks.scans.get(state.mode)) is None:
            return
        depths, records = pixel_rows(scan.depth.values, *track.image_rows())
        image = percent(scan.coherence_track.values[records] / 255, screen.saved)
        if (records < 0).any():
            image = np.where(records[:, None] < 0, np.float32("nan"), image)
        source.data = style.image_data(image, scan.slowness.values, depths)

    def show_picks() -> None:
        scan = state.picks.scans.get(state.mode) if state.picks else None
        track.explain("No picks yet" if scan is None else "")
        curves = ["vs"] if is_dipole(state.run) else list(WAVES)
        if scan is not None:
            log = state.picks.log
            slowness = np.array([1e6 / log[curve].values for curve in curves], np.float32)
            which, row = np.nonzero(np.isfinite(slowness))
            colours = np.array([WAVES[curve].colour for curve in curves])[which].tolist()
            picks.data = {"slowness": slowness[which, row], "depth": log.depth.values[row], "colour": colours}
            curves = [curves[at] for at in np.unique(which)]
            searched, reach = scan.slowness.values, np.nanmax(np.append(_ROOM * slowness[0], _LEAST_REACH))
            style.set_span(track.figure.x_range, *UNITS[state.units].span(searched[0], min(searched[-1], reach)))
        names = style.legend({WAVES[curve].label: WAVES[curve].colour for curve in curves}, "■")
        track.set_heading("Coherence", names, COHERENCE_BAR)

    screen.watch(lambda: label_slowness_axis(track.figure.xaxis[0], hover, "$x", UNITS[state.units]), "units")
    screen.watch(show_picks, "run", "picks", "units")
    screen.watch(show_image, "run", "picks", "interval")
    return track


TRACK = TrackDefinition("coherence", "Coherence track", 3, draw, lambda state: state.has_array)
