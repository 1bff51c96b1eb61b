"""The depth track of the greatest coherence at each slowness, with the picks drawn on it."""

import numpy as np

from ....plots.palette import WAVES
from ....sonic.images import pixel_rows
from ....sonic.runs import is_dipole
from ...screen import Screen
from .. import style
from ..coherence import COHERENCE_BAR, coherence_colours, to_percent
from ..velocity_units import UNITS, label_slowness_axis
from .base import TrackDefinition, TrackFigure

_AXIS_FACTOR = 1.3  # the axis ends at this multiple of the greatest P slowness, or S for a dipole
_MIN_AXIS_END = 800  # µs/m; the axis always includes the fluid's slowness, about 660


def draw(screen: Screen) -> TrackFigure:
    """Draw the track, and keep it up to date."""
    state = screen.state
    track = TrackFigure(screen, "", share=1.3, name="coherence track")
    source, hover = track.add_image(
        coherence_colours(), [("", ""), ("Coherence", "@image{0} %")], "coherence track image"
    )
    picks = style.source("slowness", "depth", "colour")
    track.figure.scatter("slowness", "depth", source=picks, color="colour", size=2.5, marker="square", line_color=None)

    def show_image() -> None:
        if not state.picks or (scan := state.picks.scans.get(state.mode)) is None:
            return
        depths, records = pixel_rows(scan.depth.values, *track.image_rows())
        image = to_percent(scan.coherence_track.values[records] / 255, screen.saved)  # the scan holds bytes
        if (records < 0).any():
            image = np.where(records[:, None] < 0, np.float32("nan"), image)
        source.data = style.image_data(image, scan.slowness.values, depths)

    def show_picks() -> None:
        scan = state.picks.scans.get(state.mode) if state.picks else None
        track.show_notice("No picks yet" if scan is None else "")
        curves = ["vs"] if is_dipole(state.run) else list(WAVES)
        if scan is not None:
            log = state.picks.log
            slowness = np.array([1e6 / log[curve].values for curve in curves], np.float32)
            which, row = np.nonzero(np.isfinite(slowness))
            colours = np.array([WAVES[curve].colour for curve in curves])[which].tolist()
            picks.data = {"slowness": slowness[which, row], "depth": log.depth.values[row], "colour": colours}
            curves = [curves[at] for at in np.unique(which)]
            searched, reach = scan.slowness.values, np.nanmax(np.append(_AXIS_FACTOR * slowness[0], _MIN_AXIS_END))
            style.set_span(track.figure.x_range, *UNITS[state.units].span(searched[0], min(searched[-1], reach)))
        names = style.legend({WAVES[curve].label: WAVES[curve].colour for curve in curves}, "■")
        track.set_heading("Coherence", names, COHERENCE_BAR)

    screen.watch(lambda: label_slowness_axis(track.figure.xaxis[0], hover, "$x", UNITS[state.units]), "units")
    screen.watch(show_picks, "run", "picks", "units")
    screen.watch(show_image, "run", "picks", "interval")
    return track


TRACK = TrackDefinition("coherence", "Coherence track", order=3, draw=draw, applies_to=lambda state: state.has_array)
