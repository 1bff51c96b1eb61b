"""The slowness-time coherence of one depth."""

from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models as bk
from bokeh.events import Tap

from ...core.metadata import Array
from ...plots.palette import COHERENCE, COHERENCE_RANGE, PINK
from ...sonic.runs import is_dipole
from ..cursor import Frames
from ..screen import Screen
from ..state.picks import Arrival, Record
from . import style
from .style import Change
from .traces import TimeAxis
from .velocity_units import UNITS, Unit, label_slowness_axis

COHERENCE_BAR = style.colour_bar(COHERENCE, *(f"{end:g}" for end in COHERENCE_RANGE))
VISIBLE = 0.5  # the coherence at which a patch stands out from the background
_SNAP_FRACTION = 0.06  # a click snaps to a peak within this fraction of the slowness axis
_SAVED_STEP = 2  # a saved page rounds coherence to this many per cent, which the eye cannot distinguish
_DIPOLE_LIMITS = (1000, 1400, 2000, 2800)  # the limits, in µs/m, that a dipole's slowness axis can take
_DIPOLE_AXIS_FACTOR = 1.3  # the axis takes the first limit above this multiple of the slowest nearby pick
_NOTICE_WIDTH = 45  # the number of letters that fit across the map
_NEARBY_METRES = 4  # picks within this many metres count as nearby


def to_percent(coherence: Array, saved: bool) -> Array:
    """Convert coherence to whole per cent, one byte a pixel. A ``saved`` page has coarser steps, which compress better."""
    if saved:
        clipped = np.fmax(100 * coherence, 100 * COHERENCE_RANGE[0])
        return (np.round(clipped / _SAVED_STEP) * _SAVED_STEP).astype(np.uint8)
    return (100 * np.nan_to_num(coherence) + 0.5).astype(np.uint8)


def coherence_colours() -> bk.LinearColorMapper:
    """Return the colour mapper for coherence in per cent."""
    low, high = (100 * end for end in COHERENCE_RANGE)
    return bk.LinearColorMapper(palette=COHERENCE, low=low, high=high, nan_color="#00000000")


def snap_to_peak(coherence: xr.DataArray, time: float, slowness: float, reach: float) -> float:
    """Return the slowness of the peak within ``reach`` µs/m of a click, or the click's slowness if there is none."""
    column, grid = coherence.sel(time=time, method="nearest").values, coherence.slowness.values
    is_peak = np.r_[False, (column[1:-1] >= column[:-2]) & (column[1:-1] > column[2:]), False]
    (peaks,) = np.nonzero(is_peak & (column >= VISIBLE) & (np.abs(grid - slowness) <= reach))
    if not len(peaks):
        return slowness
    best = peaks[np.abs(grid[peaks] - slowness).argmin()]
    # Refine the peak with a parabola through three samples.
    before, top, after = column[best - 1 : best + 2]
    return float(grid[best] + (grid[1] - grid[0]) * (before - after) / (2 * (before - 2 * top + after)))


class CoherenceFigure:
    """A slowness-time coherence map, with a label on each picked peak."""

    def __init__(self, screen: Screen, time_range: bk.Range1d) -> None:
        self.figure = plot = style.figure(style.TIME_LABEL, "", x_range=time_range, name="coherence")
        plot.update(background_fill_color=COHERENCE[0], min_border_left=style.LEFT)
        plot.grid.visible = False
        self._saved = screen.saved
        self._image = style.source(*style.IMAGE_COLUMNS, name="coherence image")
        self._peaks = style.source(*Arrival._fields, "edge", "anchor", name="peaks")
        image = plot.image(*style.IMAGE_COLUMNS, source=self._image, color_mapper=coherence_colours(), level="overlay")
        on_top = {"source": self._peaks, "level": "overlay"}
        plot.scatter("time", "slowness", size=10, fill_color="colour", line_color="white", line_width=1.5, **on_top)
        # Each label is at an edge, where it covers no peak, and a faint line joins it to its peak.
        plot.extra_x_ranges = {"edges": bk.Range1d(0, 1)}
        plot.hspan("slowness", line_color="white", line_alpha=0.5, line_dash="dotted", **on_top)
        place = {"x": "edge", "y": "slowness", "anchor": "anchor", "x_range_name": "edges"}
        look = {"text_color": "colour", "text_font_style": "bold", "background_fill_color": "white", "padding": 2}
        style.labels(plot, text="label", **place, **look, **on_top)
        tooltips = [("Time", "$x{0} µs"), ("", ""), ("Coherence", "@image %")]
        self._hover = style.hover(plot, [image], tooltips)
        self._notice = style.notice(plot)
        self._title = style.title("Coherence of the traces") + COHERENCE_BAR
        self.heading = style.caption(self._title)
        self.layout = style.captioned(self.heading, plot)

    def set_unit(self, unit: Unit) -> None:
        self._unit = unit
        label_slowness_axis(self.figure.yaxis[0], self._hover, "$y", unit)

    def set_remark(self, words: str) -> None:
        self.heading.text = style.line(self._title, words)

    def snap_distance(self) -> float:
        """Return how near to a peak, in µs/m, a click must be to snap to it."""
        return _SNAP_FRACTION * abs(self.figure.y_range.end - self.figure.y_range.start)

    def changes(
        self, values: Array, time: Array, slowness: Array, slowest: float, arrivals: list[Arrival]
    ) -> list[Change]:
        """Return the changes that draw a map on (slowness, time), as far as the ``slowest`` slowness."""
        rows = slice(np.searchsorted(slowness, slowest) + 1)
        on_left = [arrival.label in ("P", "S", "flexural") for arrival in arrivals]
        places = {
            "edge": [0.005 if left else 0.995 for left in on_left],
            "anchor": ["center_left" if left else "center_right" for left in on_left],
        }
        return [
            Change(self.figure.y_range, "span", self._unit.span(slowness[0], min(slowest, slowness[-1]))),
            Change(self._image, "data", style.image_data(to_percent(values[rows], self._saved), time, slowness[rows])),
            Change(self._peaks, "data", style.columns(Arrival._fields, arrivals) | places),
            Change(self._notice, "text", ""),
        ]

    def blank(self, reason: str) -> list[Change]:
        """Return the changes that clear the map and show the reason."""
        return [style.emptied(self._image), style.emptied(self._peaks), Change(self._notice, "text", reason)]


def why_no_coherence(state: Any) -> str:
    """Return the message that takes the place of a coherence map or a dispersion plot."""
    if state.can_pick:
        return "Computing the coherence…"
    return fill(state.progress, _NOTICE_WIDTH)


def coherence_view(screen: Screen, tab: str | None = None) -> bk.Column:
    """Draw a hole's coherence at the cursor, and only while ``tab`` is selected if that is given.

    A click on the map draws that moveout across the traces.
    """
    state, time = screen.state, screen.singleton(TimeAxis)
    view = CoherenceFigure(screen, time.range)

    def slowest(record: Record) -> float:
        """Return the end of the slowness axis. Only a dipole's is shortened, to suit the picks near this depth."""
        if not (state.picks and is_dipole(state.run)):
            return np.inf
        log = state.picks.log.variables
        nearby = log["vs"].values[np.abs(log["depth"].values - record.depth) <= _NEARBY_METRES]
        if np.isnan(nearby).all():
            return np.inf
        reach = _DIPOLE_AXIS_FACTOR * max([1e6 / np.nanmin(nearby), *(arrival.slowness for arrival in record.arrivals)])
        return next((limit for limit in _DIPOLE_LIMITS if limit >= reach), np.inf)

    def changes(record: Record) -> list[Change]:
        span = Change(time.range, "span", time.at(record.depth))
        if tab not in (None, state.view):
            return []
        if not (window := state.peek("window")):
            return [span, *view.blank(why_no_coherence(state))]
        found = record.block.coherence(window)
        axes = found.indexes["time"].values, found.indexes["slowness"].values
        return [span, *view.changes(found.values[record.row], *axes, slowest(record), record.arrivals)]

    def try_moveout(click: Tap) -> None:
        if state.peek("window") and click.y is not None and click.y > 0:
            (record,) = state.records([state.index])
            slowness = snap_to_peak(record.block.coherence(state.window)[0], click.x, click.y, view.snap_distance())
            label = f"{UNITS[state.units].text(1e6 / slowness)} {state.units}"
            state.try_moveout(Arrival(label, PINK, click.x, slowness))

    screen.watch(lambda: view.set_unit(UNITS[state.units]), "units")
    screen.singleton(Frames).add(
        view.figure, changes, "run", "band", "picks", "preview", "trial", "window", "diagnosis", "units", "view"
    )
    screen.link_zoom(view.figure, "x", "time_interval", round)
    screen.on_event(view.figure, "tap", try_moveout)
    screen.on_event(view.figure, "doubletap", lambda _: state.try_moveout(None))
    return view.layout
